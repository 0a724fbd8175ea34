//! One round of separation as a separator sees it: sums of rows, and the exit that makes a cut
//! safe.
//!
//! The *variables* are the columns, then the slacks of the model's rows, and then those of the LP's
//! cuts.

use std::sync::Arc;

use billhook_search::plugin::SeparationRequest;
use billhook_shared::{
    Context, Cut, Domain, Point, Tableau, matrix::RowView, tolerance::FEASIBILITY,
};

use super::rounding::Shifted;
use crate::{
    implications::Implications,
    linear::{Linear, Side},
};

/// A coefficient below this share of a cut's largest is replaced by its column's bound.
const LEAST_COEFFICIENT: f64 = 1e-6;

/// A cut's right-hand side is relaxed by this share of its terms' size, for the rounding in its
/// derivation.
const RELAXATION: f64 = 1e-9;

/// A sum of coefficients below this share of their magnitudes has more error than that relaxation
/// covers.
const CANCELLED: f64 = 1e-3;

/// Below this share it is nothing but error.
const NOISE: f64 = 1e-13;

/// The least distance by which a cut must cut off the point.
const LEAST_DEPTH: f64 = 1e-4;

/// A cut may have this many terms, and one more for each so many columns.
const FREE_TERMS: usize = 40;
const COLUMNS_PER_TERM: usize = 7;

/// The work of an entry that a separator looks at, and of a nonzero when a round is set up.
const ENTRY_WORK: u64 = 30;
const SETUP_WORK: u64 = 10;

/// Terms, which may name a variable more than once, and a limit that their sum does not exceed.
#[derive(Clone, Debug, Default)]
pub(super) struct Inequality {
    pub terms: Vec<(usize, f64)>,
    pub limit: f64,
    /// How far the sum can exceed the limit, through rounding and through terms that cancelled.
    pub error: f64,
}

impl Inequality {
    pub fn new(terms: Vec<(usize, f64)>, limit: f64) -> Self {
        Self {
            terms,
            limit,
            error: 0.0,
        }
    }
}

/// A row of the LP as `sign * row + slack = limit`, by the side that the point is nearer to.
#[derive(Clone, Copy)]
pub(super) struct Equation {
    pub sign: f64,
    pub limit: f64,
    pub slack: f64,
    /// Whether every solution gives the slack a whole value.
    pub is_integer: bool,
    /// Whether the slack is always zero.
    is_equality: bool,
}

impl Equation {
    fn new(row: RowView, values: &[f64], integer: &[bool]) -> Self {
        let activity = row.activity(values);
        let slack = |side: &Side| side.limit - side.sign * activity;
        let side = Side::all(row)
            .min_by(|a, b| slack(a).total_cmp(&slack(b)))
            .unwrap_or(Side::upper(row));
        Self {
            sign: side.sign,
            limit: side.limit,
            slack: slack(&side).max(0.0),
            is_integer: side.limit.fract() == 0.0
                && row
                    .terms()
                    .all(|(j, value)| integer[j] && value.fract() == 0.0),
            is_equality: row.lower == row.upper,
        }
    }
}

/// A variable's global bounds, and its value at the point.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub lower: f64,
    pub upper: f64,
    pub value: f64,
    pub is_integer: bool,
}

/// The terms of one variable that have been added up.
#[derive(Clone, Copy, Default)]
struct Total {
    sum: f64,
    magnitude: f64,
}

/// What the first separator of a round works out for the others.
#[derive(Default)]
pub(crate) struct RoundCache {
    serial: Option<u64>,
    equations: Vec<Equation>,
    /// For each variable; zero between merges.
    totals: Vec<Total>,
    nearest: Vec<Option<Option<Shifted>>>,
}

pub(super) struct Round<'a> {
    pub model: &'a Linear,
    pub global: &'a Domain,
    pub implications: &'a Implications,
    pub point: &'a Point<'a>,
    pub tableau: Option<&'a dyn Tableau>,
    /// One for each of the model's rows, and then for each of the LP's cuts.
    pub equations: &'a [Equation],
    /// For each variable and each sign of its coefficient, its nearest bound, once that has been
    /// looked for. It is empty until the first is.
    pub nearest: &'a mut Vec<Option<Option<Shifted>>>,
    /// Whether a cut may have any number of terms.
    pub allows_dense_cuts: bool,
    /// The entries that this separator has looked at.
    pub work: usize,
    cuts: &'a [Arc<Cut>],
    totals: &'a mut [Total],
    found: Vec<Cut>,
}

impl<'a> Round<'a> {
    pub fn new(
        model: &'a Linear,
        implications: &'a Implications,
        request: &SeparationRequest<'a>,
        cache: &'a mut RoundCache,
        context: &Context,
    ) -> Self {
        let cuts = request.tableau.map_or(&[][..], |tableau| tableau.cuts());
        if cache.serial.replace(request.serial) != Some(request.serial) {
            let rows = model
                .rows()
                .iter()
                .chain(cuts.iter().map(|cut| RowView::from(&**cut)));
            cache.equations.clear();
            cache.equations.extend(
                rows.map(|row| Equation::new(row, request.point.values, &model.columns.integer)),
            );
            cache
                .totals
                .resize(model.width() + cache.equations.len(), Total::default());
            cache.nearest.clear();
            context.charge(SETUP_WORK * model.nonzeros() as u64);
        }
        Self {
            model,
            global: request.global,
            implications,
            point: request.point,
            tableau: request.tableau,
            equations: &cache.equations,
            nearest: &mut cache.nearest,
            allows_dense_cuts: false,
            work: 0,
            cuts,
            totals: &mut cache.totals,
            found: Vec::new(),
        }
    }

    pub fn finish(self, context: &Context) -> Vec<Cut> {
        context.charge(ENTRY_WORK * self.work as u64);
        self.found
    }

    pub fn variable_count(&self) -> usize {
        self.totals.len()
    }

    /// The row of the equation at this `index`.
    pub fn row(&self, index: usize) -> RowView<'a> {
        match index.checked_sub(self.model.rows().len()) {
            None => self.model.rows().get(index),
            Some(cut) => RowView::from(&*self.cuts[cut]),
        }
    }

    #[inline]
    pub fn variable(&self, index: usize) -> Variable {
        match index.checked_sub(self.model.width()) {
            Some(row) => Variable {
                lower: 0.0,
                upper: f64::INFINITY,
                value: self.equations[row].slack,
                is_integer: self.equations[row].is_integer,
            },
            None => Variable {
                lower: self.global.lower()[index],
                upper: self.global.upper()[index],
                value: self.point.values[index],
                is_integer: self.model.columns.integer[index],
            },
        }
    }

    /// How large a variable can get. Without a bound, the size that it has at the point has to do.
    fn reach(&self, variable: usize) -> f64 {
        let Variable {
            lower,
            upper,
            value,
            ..
        } = self.variable(variable);
        let reach = lower.abs().max(upper.abs());
        if reach.is_finite() {
            reach
        } else {
            1.0 + 2.0 * value.abs()
        }
    }

    /// Adds up the terms of each variable. A sum that cancels to rounding error becomes zero, and
    /// what it could have been worth goes into the error.
    pub fn merge(&mut self, sum: &mut Inequality) {
        sum.terms.retain(|&(variable, value)| {
            let total = &mut self.totals[variable];
            let is_first = total.magnitude == 0.0 && value != 0.0;
            total.sum += value;
            total.magnitude += value.abs();
            is_first
        });
        sum.terms.retain_mut(|(variable, value)| {
            let total = std::mem::take(&mut self.totals[*variable]);
            *value = total.sum;
            let is_kept = value.abs() > NOISE * total.magnitude;
            if value.abs() < CANCELLED * total.magnitude {
                let dropped = if is_kept { 0.0 } else { value.abs() };
                sum.error +=
                    (2.0 * f64::EPSILON * total.magnitude + dropped) * self.reach(*variable);
            }
            is_kept
        });
    }

    /// Adds `weight` times a row, with its slack, to a sum that holds with equality.
    pub fn add_row(&mut self, sum: &mut Inequality, index: usize, weight: f64) {
        let (equation, row) = (self.equations[index], self.row(index));
        sum.terms
            .extend(row.terms().map(|(column, value)| (column, weight * value)));
        if !equation.is_equality {
            sum.terms
                .push((self.model.width() + index, weight * equation.sign));
        }
        sum.limit += weight * equation.sign * equation.limit;
        sum.error += f64::EPSILON * ((weight * equation.limit).abs() + sum.limit.abs());
        self.work += row.columns.len();
    }

    fn replace_slacks(&mut self, cut: &mut Inequality) {
        for at in 0..cut.terms.len() {
            let (variable, weight) = cut.terms[at];
            if let Some(row) = variable.checked_sub(self.model.width()) {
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
        self.merge(cut);
    }

    /// Keeps `cut` if it can be made safe, and then still cuts off the point. Says whether it does.
    pub fn emit(&mut self, mut cut: Inequality) -> bool {
        self.replace_slacks(&mut cut);
        let global = self.global;
        let open = cut.terms.iter().filter(|term| !global.is_fixed(term.0));
        let largest = open.fold(0.0_f64, |largest, term| largest.max(term.1.abs()));
        let (mut limit, mut size) = (cut.limit, cut.limit.abs());
        cut.terms.retain(|&(column, value)| {
            size += (value * self.point.values[column]).abs();
            let is_kept = value.abs() >= LEAST_COEFFICIENT * largest && !global.is_fixed(column);
            if !is_kept {
                // No term is dropped for being small: its worst case moves into the limit.
                limit -= (value * global.lower()[column]).min(value * global.upper()[column]);
            }
            is_kept
        });
        let is_sparse = self.allows_dense_cuts
            || cut.terms.len() <= FREE_TERMS + self.model.width() / COLUMNS_PER_TERM;
        if !limit.is_finite() || largest == 0.0 || !is_sparse || limit.abs() > 1e7 * largest {
            return false;
        }
        // Whole terms cannot exceed a whole limit by less than one, so such a cut needs no
        // relaxation.
        let is_whole = |&(column, value): &(usize, f64)| {
            value.fract() == 0.0 && self.model.columns.integer[column]
        };
        let is_integer = limit.fract() == 0.0 && cut.error < 0.5 && cut.terms.iter().all(is_whole);
        if !is_integer {
            limit += cut.error + RELAXATION * size;
        }
        // A power of two brings the largest coefficient near one, and rounds nothing.
        let scale = if is_integer && largest < 1e3 {
            1.0
        } else {
            (-largest.log2().round()).exp2()
        };
        let terms = cut
            .terms
            .iter()
            .map(|&(column, value)| (column as u32, scale * value));
        let cut = Cut::at_most(0, terms, scale * limit);
        let violation = cut.violation(self.point.values);
        let is_deep = violation > self.point.min_violation.max(10.0 * FEASIBILITY)
            && violation > LEAST_DEPTH * cut.norm();
        if is_deep {
            self.found.push(cut);
        }
        is_deep
    }
}
