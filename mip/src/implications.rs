//! What each binary column implies: the clique table and the variable bounds.
//!
//! A *literal* is twice a binary column, plus the value that it says the column has.

use billhook_shared::{Domain, matrix::RowView, tolerance::ROUNDING};

use crate::linear::{Linear, Side};

/// `sign * column <= constant + slope * indicator`, where `indicator` is binary.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct VariableBound {
    pub sign: f64,
    pub indicator: usize,
    pub constant: f64,
    pub slope: f64,
}

pub(crate) struct Implications {
    /// Sets of literals of which at most one is true.
    pub cliques: Vec<Vec<u32>>,
    /// So many of them, the first, are stated by single rows.
    pub stated: usize,
    /// For each literal, the cliques that have it, ascending.
    pub cliques_of: Vec<Vec<u32>>,
    /// For each column that is not binary.
    pub bounds: Vec<Vec<VariableBound>>,
}

/// The literal which says that `column` has this value.
pub(crate) fn literal(column: usize, is_one: bool) -> u32 {
    2 * column as u32 + u32::from(is_one)
}

impl Implications {
    /// None yet, for so many columns.
    pub fn new(width: usize) -> Self {
        Self {
            cliques: Vec::new(),
            stated: 0,
            cliques_of: vec![Vec::new(); 2 * width],
            bounds: vec![Vec::new(); width],
        }
    }

    /// Those that single rows state, and those that presolve has found.
    pub fn of_rows(model: &Linear, global: &Domain) -> Self {
        let mut found = Self::new(model.width());
        for row in model.rows().iter() {
            for side in Side::all(row) {
                found.read_side(model, row, side, global);
            }
        }
        found.stated = found.cliques.len();
        if let Some(inheritance) = &model.inheritance {
            found.inherit(&inheritance.implications, model, global);
        }
        found
    }

    fn inherit(
        &mut self,
        given: &billhook_presolve::Implications,
        model: &Linear,
        global: &Domain,
    ) {
        let is_open = |column: usize| model.is_binary(column, global);
        for pair in &given.conflicts {
            if pair.iter().all(|literal| is_open(literal.column())) {
                self.add_conflict(pair.map(|literal| literal.0));
            }
        }
        for bound in &given.variable_bounds {
            if is_open(bound.indicator as usize) && !is_open(bound.column as usize) {
                self.bounds[bound.column as usize].push(VariableBound {
                    sign: if bound.is_upper { 1.0 } else { -1.0 },
                    indicator: bound.indicator as usize,
                    constant: bound.constant,
                    slope: bound.slope,
                });
            }
        }
    }

    fn add_clique(&mut self, literals: Vec<u32>) {
        for &literal in &literals {
            self.cliques_of[literal as usize].push(self.cliques.len() as u32);
        }
        self.cliques.push(literals);
    }

    /// Adds a clique of two, unless one of the first few cliques of one holds the other too.
    pub fn add_conflict(&mut self, pair: [u32; 2]) {
        let [first, second] = pair.map(|literal| &self.cliques_of[literal as usize]);
        if !first
            .iter()
            .take(32)
            .any(|clique| second.binary_search(clique).is_ok())
        {
            self.add_clique(pair.into());
        }
    }

    /// The clique of a row's heaviest binaries, and the variable bound that a row of two columns
    /// is.
    fn read_side(&mut self, model: &Linear, row: RowView, side: Side, global: &Domain) {
        let terms = || {
            row.terms()
                .map(|(column, value)| (column, side.sign * value))
        };
        let least =
            || terms().map(|(j, value)| (value * global.lower()[j]).min(value * global.upper()[j]));
        let room =
            side.limit - least().sum::<f64>() + ROUNDING * least().map(f64::abs).sum::<f64>();
        let mut binaries: Vec<(usize, f64)> = terms()
            .filter(|term| model.is_binary(term.0, global))
            .collect();
        binaries.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));

        let margin = model.acceptance.tolerance * room.abs().max(1.0);
        let overflows = |pair: &&[(usize, f64)]| pair[0].1.abs() + pair[1].1.abs() > room + margin;
        let size = 1 + binaries.windows(2).take_while(overflows).count();
        if size > 1 {
            let heavy = |&(column, value): &(usize, f64)| literal(column, value > 0.0);
            self.add_clique(binaries[..size].iter().map(heavy).collect());
        }

        if let (2, &[(indicator, weight)]) = (row.columns.len(), &binaries[..])
            && let Some((column, value)) = terms().find(|term| term.0 != indicator)
        {
            self.bounds[column].push(VariableBound {
                sign: value.signum(),
                indicator,
                constant: side.limit / value.abs(),
                slope: -weight / value.abs(),
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{Columns, Row};

    use super::*;

    #[test]
    fn rows_give_their_cliques_and_variable_bounds() {
        let mut columns = Columns::binary(vec![0.0; 5]);
        (columns.upper[4], columns.integer[4]) = (9.0, false);
        let rows = [
            Row::new(
                [(0, 5.0), (1, -4.0), (2, 3.0), (3, 1.0)],
                f64::NEG_INFINITY,
                2.0,
            ),
            Row::new([(0, 6.0), (4, -2.0)], 0.0, f64::INFINITY),
        ];
        let model = Linear::for_tests(columns, &rows);
        let found = Implications::of_rows(&model, &model.domain());
        assert_eq!(
            found.cliques,
            [[literal(0, true), literal(1, false), literal(2, true)]]
        );
        assert_eq!(
            found.bounds[4],
            [VariableBound {
                sign: 1.0,
                indicator: 0,
                constant: 0.0,
                slope: 3.0
            }]
        );
    }
}
