//! Cuts for general models. All rest on the global bounds, and so hold in the whole tree.
//!
//! Gomory, aggregation and zero-half separators only choose weights for the rows. The weighted sum,
//! with a slack variable for each row, is then rounded in one place, and each cut passes the same
//! numerical safeguards on its way out.

mod aggregation;
mod clique;
mod cover;
mod flow_cover;
mod mir;
mod zero_half;

use billhook_shared::{
    Context, Cut, Domain, Point, Row, Tableau,
    tolerance::{FEASIBILITY, fractionality},
};

use super::{
    linear::{Linear, sides},
    probing::Implications,
};

pub(crate) const FAMILIES: &[&str] = &[
    "Gomory",
    "MIR",
    "lifted covers",
    "flow covers",
    "cliques",
    "zero-half",
    "implied bounds",
];
const GOMORY: u8 = 0;
const MIR: u8 = 1;
const COVER: u8 = 2;
const FLOW_COVER: u8 = 3;
const CLIQUE: u8 = 4;
const ZERO_HALF: u8 = 5;
const IMPLIED: u8 = 6;

/// A coefficient below this share of a cut's largest is replaced by its column's bound.
const LEAST_COEFFICIENT: f64 = 1e-6;

/// A cut's right-hand side is relaxed by this share of its terms' size, for the rounding in its derivation.
const RELAXATION: f64 = 1e-9;

/// A sum of coefficients below this share of their magnitudes has more error than that relaxation covers.
const CANCELLED: f64 = 1e-3;

/// The least distance by which a cut must cut off the point.
const LEAST_DEPTH: f64 = 1e-4;

/// A cut may have the first number of terms, and one more for each second number of columns.
const DENSITY: (usize, usize) = (40, 7);

/// From this many nonzeros on, a set problem gets no cuts by rounding.
const LARGE_SET_PROBLEM: usize = 20_000;

/// The most tableau rows in a round.
const GOMORY_ROWS: usize = 100;

/// Terms, which may name a variable more than once, and a limit that their sum does not exceed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inequality {
    terms: Vec<(usize, f64)>,
    limit: f64,
    /// How far the sum can exceed the limit, through rounding and through terms that cancelled.
    error: f64,
}

impl Inequality {
    fn new(terms: Vec<(usize, f64)>, limit: f64) -> Self {
        Self {
            terms,
            limit,
            error: 0.0,
        }
    }
}

/// A row of the relaxation as `sign * row + slack = limit`, by the side that the point is nearer to.
struct Equation {
    sign: f64,
    limit: f64,
    slack: f64,
    /// Whether every solution gives the slack a whole value, and whether that value is always zero.
    is_whole: bool,
    is_exact: bool,
}

/// One round of separation. Variables beyond the columns are the slacks of the rows and then of the cuts.
pub(crate) struct Round<'a> {
    model: &'a Linear,
    global: &'a Domain,
    implications: &'a Implications,
    point: &'a Point<'a>,
    tableau: Option<&'a dyn Tableau>,
    cuts: Vec<Row>,
    equations: Vec<Equation>,
    found: Vec<Cut>,
    /// For each variable, zero between merges: the sum of its terms and of their magnitudes.
    totals: Vec<(f64, f64)>,
    /// For each variable and each sign of its coefficient, its nearest bound, once that has been looked for.
    nearest: Vec<Option<Option<mir::Shifted>>>,
    work: usize,
}

impl<'a> Round<'a> {
    pub fn new(
        model: &'a Linear,
        global: &'a Domain,
        implications: &'a Implications,
        point: &'a Point<'a>,
        tableau: Option<&'a dyn Tableau>,
    ) -> Self {
        let as_row = |cut: &std::sync::Arc<Cut>| Row {
            columns: cut.columns().into(),
            coefficients: cut.coefficients().into(),
            lower: cut.rhs(),
            upper: f64::INFINITY,
        };
        let cuts: Vec<Row> = tableau
            .iter()
            .flat_map(|tableau| tableau.cuts())
            .map(as_row)
            .collect();
        let equation = |row: &Row| {
            let activity = row.activity(point.values);
            let (sign, limit) = sides(row)
                .min_by(|a, b| (a.1 - a.0 * activity).total_cmp(&(b.1 - b.0 * activity)))
                .unwrap_or((1.0, f64::INFINITY));
            let is_whole = limit.fract() == 0.0
                && row
                    .terms()
                    .all(|(column, value)| model.columns.integer[column] && value.fract() == 0.0);
            Equation {
                sign,
                limit,
                slack: (limit - sign * activity).max(0.0),
                is_whole,
                is_exact: row.lower == row.upper,
            }
        };
        let equations = model.rows.iter().chain(&cuts).map(equation).collect();
        let totals = vec![(0.0, 0.0); model.width() + model.rows.len() + cuts.len()];
        let nearest = Vec::new();
        Self {
            model,
            global,
            implications,
            point,
            tableau,
            totals,
            nearest,
            cuts,
            equations,
            found: Vec::new(),
            work: 0,
        }
    }

    pub fn separate(mut self, cuts: &mut Vec<Cut>, context: &Context) {
        context.time("separation: implied bounds", || self.implied_bounds());
        context.time("separation: cliques", || self.cliques());
        // On a large set problem the rest gives only dense cuts that move the bound little.
        if self.model.nonzeros < LARGE_SET_PROBLEM || !self.model.is_set_problem() {
            self.nearest = vec![None; 2 * self.totals.len()];
            context.time("separation: zero-half", || self.zero_half());
        }
        if self.tableau.is_some() && !self.nearest.is_empty() {
            context.time("separation: aggregation", || self.aggregate(context));
            // Below the root, a tableau row rests on bounds that a cut may not use.
            if self.point.depth == 0 {
                context.time("separation: Gomory", || self.gomory(context));
            }
        }
        context.charge(30 * self.work as u64 + 10 * self.model.nonzeros as u64);
        cuts.append(&mut self.found);
    }

    fn row(&self, index: usize) -> &Row {
        self.model
            .rows
            .get(index)
            .unwrap_or_else(|| &self.cuts[index - self.model.rows.len()])
    }

    /// A variable's bounds, its value at the point, and whether it is whole.
    fn variable(&self, index: usize) -> (f64, f64, f64, bool) {
        match index.checked_sub(self.model.width()) {
            Some(row) => (
                0.0,
                f64::INFINITY,
                self.equations[row].slack,
                self.equations[row].is_whole,
            ),
            None => (
                self.global.lower()[index],
                self.global.upper()[index],
                self.point.values[index],
                self.model.columns.integer[index],
            ),
        }
    }

    /// How large a variable can get. Without a bound, the size that it has at the point has to do.
    fn reach(&self, variable: usize) -> f64 {
        let (lower, upper, value, _) = self.variable(variable);
        Some(lower.abs().max(upper.abs()))
            .filter(|reach| reach.is_finite())
            .unwrap_or(1.0 + 2.0 * value.abs())
    }

    /// Adds up the terms of each variable. A sum that cancels to rounding error becomes zero, and what it
    /// could have been worth goes into the error.
    fn merge(&mut self, sum: &mut Inequality) {
        sum.terms.retain(|&(variable, value)| {
            let (total, size) = self.totals[variable];
            self.totals[variable] = (total + value, size + value.abs());
            size == 0.0 && value != 0.0
        });
        sum.terms.retain_mut(|(variable, value)| {
            let size;
            (*value, size) = std::mem::take(&mut self.totals[*variable]);
            let is_kept = value.abs() > 1e-13 * size;
            if value.abs() < CANCELLED * size {
                let doubt = 2.0 * f64::EPSILON * size + if is_kept { 0.0 } else { value.abs() };
                sum.error += doubt * self.reach(*variable);
            }
            is_kept
        });
    }

    /// Adds `weight` times a row, with its slack, to a sum that holds with equality.
    fn add_row(&mut self, sum: &mut Inequality, index: usize, weight: f64) {
        let Equation {
            sign,
            limit,
            is_exact,
            ..
        } = self.equations[index];
        sum.terms.extend(
            self.row(index)
                .terms()
                .map(|(column, value)| (column, weight * value)),
        );
        sum.terms
            .extend((!is_exact).then_some((self.model.width() + index, weight * sign)));
        sum.limit += weight * sign * limit;
        sum.error += f64::EPSILON * ((weight * limit).abs() + sum.limit.abs());
        self.work += self.row(index).columns.len();
    }

    /// Replaces the slacks by their rows, and keeps the cut if it is safe and cuts off the point.
    fn emit(&mut self, family: u8, mut cut: Inequality) -> bool {
        for at in 0..cut.terms.len() {
            if let (Some(row), weight) = (
                cut.terms[at].0.checked_sub(self.model.width()),
                cut.terms[at].1,
            ) {
                let Equation { sign, limit, .. } = self.equations[row];
                cut.terms.extend(
                    self.row(row)
                        .terms()
                        .map(|(column, value)| (column, -weight * sign * value)),
                );
                cut.limit -= weight * limit;
                cut.error += f64::EPSILON * ((weight * limit).abs() + cut.limit.abs());
            }
        }
        cut.terms.retain(|term| term.0 < self.model.width());
        self.work += cut.terms.len();
        self.merge(&mut cut);
        let largest = cut
            .terms
            .iter()
            .filter(|term| !self.global.is_fixed(term.0))
            .fold(0.0_f64, |largest, term| largest.max(term.1.abs()));
        let (mut limit, mut size) = (cut.limit, cut.limit.abs());
        cut.terms.retain(|&(column, value)| {
            let is_kept =
                value.abs() >= LEAST_COEFFICIENT * largest && !self.global.is_fixed(column);
            let least =
                (value * self.global.lower()[column]).min(value * self.global.upper()[column]);
            limit -= if is_kept { 0.0 } else { least };
            size += (value * self.point.values[column]).abs();
            is_kept
        });
        // Whole terms cannot exceed a whole limit by less than one.
        let is_whole = limit.fract() == 0.0
            && cut.error < 0.5
            && cut
                .terms
                .iter()
                .all(|term| term.1.fract() == 0.0 && self.model.columns.integer[term.0]);
        let is_sparse =
            family == CLIQUE || cut.terms.len() <= DENSITY.0 + self.model.width() / DENSITY.1;
        if !limit.is_finite() || largest == 0.0 || !is_sparse || limit.abs() > 1e7 * largest {
            return false;
        }
        // A power of two brings the largest coefficient near one, and rounds nothing.
        let scale = if is_whole && largest < 1e3 {
            1.0
        } else {
            (-largest.log2().round()).exp2()
        };
        let limit = if is_whole {
            limit
        } else {
            limit + cut.error + RELAXATION * size
        };
        let cut = Cut::at_most(
            family,
            cut.terms
                .iter()
                .map(|&(column, value)| (column as u32, scale * value)),
            scale * limit,
        );
        let violation = cut.violation(self.point.values);
        let is_deep = violation > self.point.min_violation.max(10.0 * FEASIBILITY)
            && violation > LEAST_DEPTH * cut.norm();
        self.found.extend(is_deep.then_some(cut));
        is_deep
    }

    /// The variable bounds from probing, where the point violates them.
    fn implied_bounds(&mut self) {
        let (values, implications) = (self.point.values, self.implications);
        for (column, bounds) in implications.bounds.iter().enumerate() {
            for bound in bounds.iter().filter(|bound| {
                bound.sign * values[column]
                    > bound.constant + bound.slope * values[bound.switch] + FEASIBILITY
            }) {
                self.emit(
                    IMPLIED,
                    Inequality::new(
                        vec![(column, bound.sign), (bound.switch, -bound.slope)],
                        bound.constant,
                    ),
                );
            }
        }
    }

    /// Gomory's mixed-integer cuts: the rounding of the tableau rows of fractional columns.
    fn gomory(&mut self, context: &Context) {
        let Some(tableau) = self.tableau else { return };
        let doubt = |column: usize| {
            if self.model.columns.integer[column] {
                fractionality(self.point.values[column])
            } else {
                0.0
            }
        };
        let mut basics: Vec<(f64, usize)> = tableau
            .basic_columns()
            .into_iter()
            .map(|(place, column)| (doubt(column), place))
            .filter(|basic| basic.0 > 0.01)
            .collect();
        basics.sort_by(|a, b| b.0.total_cmp(&a.0));
        let end = self.work + 30 * self.model.nonzeros + 30_000;
        for &(_, place) in basics.iter().take(GOMORY_ROWS) {
            if self.work > end || context.is_interrupted() {
                break;
            }
            let weights = tableau.row_weights(place);
            let (least, most) = weights
                .iter()
                .fold((f64::INFINITY, 0.0_f64), |(least, most), weight| {
                    (least.min(weight.1.abs()), most.max(weight.1.abs()))
                });
            if most > 1e7 * least
                || weights
                    .iter()
                    .any(|weight| self.equations[weight.0].limit.is_infinite())
            {
                continue;
            }
            let mut sum = Inequality::default();
            weights
                .into_iter()
                .for_each(|(row, weight)| self.add_row(&mut sum, row, weight));
            self.merge(&mut sum);
            self.round(GOMORY, &sum);
        }
    }
}
