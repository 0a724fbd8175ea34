//! One round of separation as a separator sees it: the point, and sums of rows.
//!
//! The *variables* are the columns, then the slacks of the model's rows, and then those of the LP's
//! cuts.

use std::sync::Arc;

use billhook_search::plugin::SeparationRequest;
use billhook_shared::{
    Context, Cut, Domain, Point, Tableau,
    matrix::RowView,
    tolerance::{FEASIBILITY, INTEGRALITY, fractionality},
};

use super::substitution::NearestBounds;
use crate::{
    implications::Implications,
    linear::{Linear, Side},
};

/// A sum of coefficients below this share of their magnitudes has more error than the relaxation
/// of the final cut covers.
const CANCELLED: f64 = 1e-3;

/// Below this share it is nothing but error.
const NOISE: f64 = 1e-13;

/// The work of an entry that a separator looks at, and of a nonzero when a round is set up.
const ENTRY_WORK: u64 = 25;
const SETUP_WORK: u64 = 10;

/// A separator's allowance follows the model's nonzeros between these limits.
const LEAST_NONZEROS: usize = 500;
const MOST_NONZEROS: usize = 50_000;

/// A round in the tree has this many times less.
const TREE_DIVISOR: usize = 4;

/// The cuts that earn the whole allowance, and those that a separator is credited with.
const CUTS_FOR_ALL: usize = 100;
const CUTS_ON_CREDIT: usize = 15;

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

    /// The other half of a sum that holds with equality.
    pub fn negated(&self) -> Self {
        let terms = self
            .terms
            .iter()
            .map(|&(variable, value)| (variable, -value));
        Self {
            terms: terms.collect(),
            limit: -self.limit,
            error: self.error,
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
    pub is_equality: bool,
    /// Whether it is whole, and all its coefficients are 1 or -1. By itself it then gives no cut.
    pub is_unit: bool,
    pub norm: f64,
    /// The slack over the norm.
    pub looseness: f64,
}

impl Equation {
    fn new(row: RowView, values: &[f64], integer: &[bool]) -> Self {
        let activity = row.activity(values);
        let slack = |side: &Side| side.limit - side.sign * activity;
        let side = Side::all(row)
            .min_by(|a, b| slack(a).total_cmp(&slack(b)))
            .unwrap_or(Side::upper(row));
        let is_equality = row.lower == row.upper;
        let slack = if is_equality {
            0.0
        } else {
            slack(&side).max(0.0)
        };
        let squares: f64 = row.coefficients.iter().map(|value| value * value).sum();
        let is_integer = side.limit.fract() == 0.0
            && row
                .terms()
                .all(|(j, value)| integer[j] && fractionality(value) == 0.0);
        Self {
            is_unit: is_integer && squares == row.columns.len() as f64,
            sign: side.sign,
            limit: side.limit,
            slack,
            norm: squares.sqrt(),
            looseness: slack / squares.sqrt().max(f64::MIN_POSITIVE),
            is_integer,
            is_equality,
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

impl Variable {
    fn column(column: usize, model: &Linear, request: &SeparationRequest) -> Self {
        let mut lower = request.global.lower()[column];
        let mut upper = request.global.upper()[column];
        let is_integer = model.columns.integer[column];
        // Rounding measures an integer column from a bound, and takes the distance to be whole.
        if is_integer && fractionality(lower) + fractionality(upper) > 0.0 {
            lower = (lower - INTEGRALITY).ceil();
            upper = (upper + INTEGRALITY).floor();
        }
        Self {
            lower,
            upper,
            value: request.point.values[column],
            is_integer,
        }
    }

    fn slack(equation: &Equation) -> Self {
        Self {
            lower: 0.0,
            upper: f64::INFINITY,
            value: equation.slack,
            is_integer: equation.is_integer,
        }
    }

    pub fn is_fractional(&self) -> bool {
        self.is_integer && fractionality(self.value) > FEASIBILITY
    }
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
    variables: Vec<Variable>,
    /// For each variable; zero between merges.
    totals: Vec<Total>,
    nearest: Vec<NearestBounds>,
}

pub(super) struct Round<'a> {
    pub model: &'a Linear,
    pub global: &'a Domain,
    pub implications: &'a Implications,
    pub point: &'a Point<'a>,
    pub tableau: Option<&'a dyn Tableau>,
    /// One for each of the model's rows, and then for each of the LP's cuts.
    pub equations: &'a [Equation],
    /// For each column.
    pub nearest: &'a [NearestBounds],
    /// Whether a cut may have any number of terms.
    pub allows_dense_cuts: bool,
    /// The entries that this separator has looked at.
    pub work: usize,
    cuts: &'a [Arc<Cut>],
    totals: &'a mut [Total],
    variables: &'a [Variable],
    pub found: Vec<Cut>,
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
            let columns = (0..model.width()).map(|column| Variable::column(column, model, request));
            cache.variables.clear();
            cache
                .variables
                .extend(columns.chain(cache.equations.iter().map(Variable::slack)));
            let bounds = implications.bounds.iter().enumerate();
            cache.nearest.clear();
            cache.nearest.extend(
                bounds.map(|(column, bounds)| NearestBounds::new(column, bounds, &cache.variables)),
            );
            let entries = model.nonzeros()
                + cache.variables.len()
                + cuts.iter().map(|cut| cut.columns().len()).sum::<usize>()
                + implications.bounds.iter().map(Vec::len).sum::<usize>();
            context.charge(SETUP_WORK * entries as u64);
        }
        Self {
            model,
            global: request.global,
            implications,
            point: request.point,
            tableau: request.tableau,
            equations: &cache.equations,
            nearest: &cache.nearest,
            variables: &cache.variables,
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

    /// The work after which a separator stops, if it may have so much for each nonzero at the root.
    pub fn allowance(&self, per_nonzero: usize) -> usize {
        let at_root = per_nonzero * self.model.nonzeros().clamp(LEAST_NONZEROS, MOST_NONZEROS);
        if self.point.depth == 0 {
            at_root
        } else {
            at_root / TREE_DIVISOR
        }
    }

    /// Whether a separator with this effort has to stop. It starts with a part of its allowance, and
    /// earns the rest by finding cuts.
    pub fn is_spent(&self, per_nonzero: usize) -> bool {
        let earned = (CUTS_ON_CREDIT + self.found.len()).min(CUTS_FOR_ALL);
        self.work > self.allowance(per_nonzero) * earned / CUTS_FOR_ALL
    }

    /// The numbers below `count`, from one that differs between rounds. So a limit on the work
    /// leaves none out for ever.
    pub fn rotation(&self, count: usize) -> impl Iterator<Item = usize> + use<> {
        let golden_ratio = 0.618_033_988_75;
        let first = ((f64::from(self.point.round) * golden_ratio).fract() * count as f64) as usize;
        (first..count).chain(0..first)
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
        self.variables[index]
    }

    /// How large a variable can get. Without a bound, the size that it has at the point has to do.
    pub fn reach(&self, variable: usize) -> f64 {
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
}
