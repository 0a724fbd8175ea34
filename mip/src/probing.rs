//! What each binary column implies: by trying both of its values, and from the rows' largest coefficients.
//!
//! A *literal* is twice a binary column, plus the value that it says the column has.

use billhook_shared::{Context, Domain, tolerance::ROUNDING};

use super::{
    linear::{Linear, sides},
    propagate::Propagator,
};

/// Probing may look at the first number of nonzeros, and the second times the model's.
const EFFORT: (u64, u64) = (200_000, 100);

/// The most implications kept for one literal.
const MOST_IMPLIED: usize = 200;

/// `sign * column <= constant + slope * switch`, where `switch` is binary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct VariableBound {
    pub sign: f64,
    pub switch: usize,
    pub constant: f64,
    pub slope: f64,
}

#[derive(Default)]
pub(crate) struct Implications {
    /// Sets of literals of which at most one is true, and for each literal the sets that have it.
    pub cliques: Vec<Vec<u32>>,
    pub cliques_of: Vec<Vec<u32>>,
    /// For each column that is not binary.
    pub bounds: Vec<Vec<VariableBound>>,
}

impl Implications {
    /// Finds them, and tightens `global` by what both values of a column imply; `None` if that empties it.
    pub fn new(
        model: &Linear,
        global: &mut Domain,
        propagator: &mut Propagator,
        context: &Context,
    ) -> Option<Self> {
        let mut found = Self {
            cliques: Vec::new(),
            cliques_of: vec![Vec::new(); 2 * model.width()],
            bounds: vec![Vec::new(); model.width()],
        };
        model
            .rows
            .iter()
            .for_each(|row| sides(row).for_each(|side| found.read_row(model, row, side, global)));
        let mut binaries: Vec<usize> = (0..model.width())
            .filter(|&column| model.is_binary(column, global))
            .collect();
        binaries.sort_by_key(|&column| std::cmp::Reverse(model.entries[column].len()));
        let end = propagator.work + EFFORT.0 + EFFORT.1 * (model.nonzeros as u64).min(30_000);
        for column in binaries {
            if propagator.work > end || context.is_interrupted() {
                break;
            } else if model.is_binary(column, global)
                && !found.probe(model, column, global, propagator)
            {
                return None;
            }
        }
        Some(found)
    }

    fn add_clique(&mut self, literals: Vec<u32>) {
        literals
            .iter()
            .for_each(|&literal| self.cliques_of[literal as usize].push(self.cliques.len() as u32));
        self.cliques.push(literals);
    }

    /// The clique of a row's heaviest binaries, and the variable bound that a row of two columns is.
    fn read_row(
        &mut self,
        model: &Linear,
        row: &billhook_shared::Row,
        (sign, limit): (f64, f64),
        global: &Domain,
    ) {
        let terms = || row.terms().map(|(column, value)| (column, sign * value));
        let least =
            || terms().map(|(j, value)| (value * global.lower()[j]).min(value * global.upper()[j]));
        let room = limit - least().sum::<f64>() + ROUNDING * least().map(f64::abs).sum::<f64>();
        let mut weights: Vec<(f64, u32)> = terms()
            .filter(|term| model.is_binary(term.0, global))
            .map(|(column, value)| (value.abs(), 2 * column as u32 + u32::from(value > 0.0)))
            .collect();
        weights.sort_by(|a, b| b.0.total_cmp(&a.0));
        let size = 1 + weights
            .windows(2)
            .take_while(|pair| pair[0].0 + pair[1].0 > room + 1e-6 * room.abs().max(1.0))
            .count();
        if size > 1 {
            self.add_clique(weights[..size].iter().map(|weight| weight.1).collect());
        }
        if let (2, [(_, literal)]) = (row.columns.len(), &weights[..]) {
            let switch = *literal as usize / 2;
            let [Some((column, value)), Some((_, weight))] =
                [false, true].map(|is_switch| terms().find(|term| (term.0 == switch) == is_switch))
            else {
                return;
            };
            self.bounds[column].push(VariableBound {
                sign: value.signum(),
                switch,
                constant: limit / value.abs(),
                slope: -weight / value.abs(),
            });
        }
    }

    fn probe(
        &mut self,
        model: &Linear,
        column: usize,
        global: &mut Domain,
        propagator: &mut Propagator,
    ) -> bool {
        let mark = global.mark();
        let outcomes = [0.0, 1.0].map(|value| {
            let is_feasible = global.fix(column, value) && propagator.run(model, global, mark);
            let mut changes: Vec<_> = global
                .changed_since(mark)
                .filter(|&other| other != column)
                .map(|other| (other, global.lower()[other], global.upper()[other]))
                .collect();
            global.undo(mark);
            changes.sort_by_key(|change| change.0);
            changes.dedup();
            is_feasible.then_some(changes)
        });
        let [Some(at_zero), Some(at_one)] = &outcomes else {
            return outcomes.iter().any(Option::is_some)
                && global.fix(column, f64::from(outcomes[1].is_some()))
                && propagator.run(model, global, mark);
        };
        let bounds = |changes: &[(usize, f64, f64)], other: usize| {
            changes
                .binary_search_by_key(&other, |change| change.0)
                .map_or((global.lower()[other], global.upper()[other]), |at| {
                    (changes[at].1, changes[at].2)
                })
        };
        let mut common = Vec::new();
        for (value, changes) in [at_zero, at_one].into_iter().enumerate() {
            for &(other, lower, _) in changes.iter().take(MOST_IMPLIED) {
                let (zero, one) = (bounds(at_zero, other), bounds(at_one, other));
                common.push((other, zero.0.min(one.0), zero.1.max(one.1)));
                if model.is_binary(other, global) {
                    self.add_conflict(
                        [2 * column + value, 2 * other + usize::from(lower == 0.0)]
                            .map(|literal| literal as u32),
                    );
                    continue;
                }
                for (sign, zero, one) in [(1.0, zero.1, one.1), (-1.0, -zero.0, -one.0)] {
                    if (one - zero).is_finite()
                        && (one - zero).abs() > 1e-6
                        && (one < zero) == (value == 1)
                    {
                        self.bounds[other].push(VariableBound {
                            sign,
                            switch: column,
                            constant: zero,
                            slope: one - zero,
                        });
                    }
                }
            }
        }
        common
            .into_iter()
            .all(|(other, lower, upper)| global.tighten(other, lower, upper))
            && propagator.run(model, global, mark)
    }

    /// Adds a clique of two, unless one of the first few cliques of each holds both.
    fn add_conflict(&mut self, pair: [u32; 2]) {
        let [first, second] = pair.map(|literal| &self.cliques_of[literal as usize]);
        if !first
            .iter()
            .take(32)
            .any(|clique| second.binary_search(clique).is_ok())
        {
            self.add_clique(pair.into());
        }
    }
}
