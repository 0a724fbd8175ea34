//! A minimisation model as a worker holds it, and the test of its solutions.

use std::sync::Arc;

use billhook_lp::{
    highs::Smaller,
    scaling::{Range, Scaling},
};
use billhook_presolve::{Implications, Postsolve};
use billhook_shared::{
    Columns, Domain, Row, codec,
    matrix::{ColumnEntry, Matrix, RowIndex, RowView, Rows},
    summation::dot,
    tolerance::{FEASIBILITY, common_step},
};
use serde::{Deserialize, Serialize};

use crate::constraints::{
    lazy::{LazyConstraints, Route},
    switches::Switch,
};

/// A row's activity may be off by these shares of its continuous and of its integer terms. Both are
/// below what the final check allows.
const CONTINUOUS_ROUNDING: f64 = 5e-12;
const INTEGER_ROUNDING: f64 = 1e-14;

/// In a row with integer columns, they stay below this share of one step of any of those.
const STEP_SHARE: f64 = 0.005;

/// An error in a continuous column is harmless while it costs less than this share of the least
/// cost.
const HARMLESS_COST: f64 = 1e-4;

/// How nearly a point must satisfy the model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Acceptance {
    pub tolerance: f64,
    /// If the model is the file's own in other units, these. A solution must then be feasible in
    /// both.
    pub scaling: Option<Scaling>,
}

/// What presolve hands on to the search, besides the model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Inheritance {
    pub implied_integers: Vec<u32>,
    pub implications: Implications,
    /// The way back through each restart that has led to the model, the earliest first.
    pub restarts: Vec<Postsolve>,
}

impl Inheritance {
    fn fits(&self, columns: &Columns) -> bool {
        let is_integer = |&column: &u32| columns.integer.get(column as usize) == Some(&true);
        self.implied_integers.iter().all(is_integer) && self.implications.fits(columns.costs.len())
    }
}

pub(crate) struct Linear {
    pub columns: Columns,
    matrix: Matrix,
    pub acceptance: Acceptance,
    /// How far a continuous column may be off before the objective shows it.
    pub harmless_error: f64,
    /// Present if the model is presolved.
    pub inheritance: Option<Inheritance>,
    /// The constraints that the rows leave out.
    pub switches: Vec<Switch>,
    pub lazy: Option<Arc<LazyConstraints>>,
}

fn harmless_error(columns: &Columns) -> f64 {
    let costs = || columns.costs.iter().copied();
    let continuous = costs().zip(&columns.integer).filter(|pair| !pair.1);
    match (Range::of(costs()), Range::of(continuous.map(|pair| pair.0))) {
        (Some(all), Some(continuous)) => HARMLESS_COST * all.least / continuous.largest,
        _ => f64::INFINITY,
    }
}

impl Linear {
    pub fn new(columns: Columns, rows: Rows, acceptance: Acceptance) -> Self {
        Self {
            harmless_error: harmless_error(&columns),
            matrix: Matrix::new(rows, columns.costs.len()),
            columns,
            acceptance,
            inheritance: None,
            switches: Vec::new(),
            lazy: None,
        }
    }

    pub fn encode(
        columns: &Columns,
        rows: &[Row],
        acceptance: &Acceptance,
        inheritance: Option<&Inheritance>,
    ) -> Vec<u8> {
        codec::encode(&(columns, rows, acceptance, inheritance))
    }

    /// The same for a model that has constraints beside its rows.
    pub fn encode_open(
        form: &Smaller,
        acceptance: &Acceptance,
        switches: &[Switch],
        route: Option<&Route>,
    ) -> Vec<u8> {
        codec::encode(&(
            (&form.0, &form.1, acceptance, None::<Inheritance>),
            switches,
            route,
        ))
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let (mut switches, mut route) = (Vec::<Switch>::new(), None::<Route>);
        let of_open_model = |_| {
            let head;
            (head, switches, route) = codec::decode(bytes)?;
            Ok::<_, String>(head)
        };
        // Version 1 checkpoints end after the rows.
        let of_version_1 = |_| {
            let acceptance = Acceptance {
                tolerance: FEASIBILITY,
                scaling: None,
            };
            codec::decode(bytes).map(|(columns, rows)| (columns, rows, acceptance, None))
        };
        let (columns, rows, acceptance, inheritance): (
            Columns,
            Vec<Row>,
            Acceptance,
            Option<Inheritance>,
        ) = codec::decode(bytes)
            .or_else(of_version_1)
            .or_else(of_open_model)?;
        let width = columns.costs.len();
        let is_sound = |row: &Row| {
            row.columns.len() == row.coefficients.len()
                && row
                    .terms()
                    .all(|(column, value)| column < width && value.is_finite())
        };
        let fits = [
            columns.lower.len(),
            columns.upper.len(),
            columns.integer.len(),
        ] == [width; 3]
            && rows.iter().all(is_sound)
            && switches.iter().all(|switch| switch.fits(&columns))
            && inheritance.iter().all(|given| given.fits(&columns))
            && (acceptance.scaling.as_ref()).is_none_or(|scaling| scaling.fits(width, rows.len()));
        if !fits {
            return Err("the model's rows do not fit its columns".to_owned());
        }
        Ok(Self {
            inheritance,
            switches,
            lazy: route.map(LazyConstraints::new).transpose()?.map(Arc::new),
            ..Self::new(columns, rows.iter().collect(), acceptance)
        })
    }

    /// Whether it has constraints beside its rows.
    pub fn is_open(&self) -> bool {
        !self.switches.is_empty() || self.lazy.is_some()
    }

    /// The number of columns.
    #[inline]
    pub fn width(&self) -> usize {
        self.columns.costs.len()
    }

    #[inline]
    pub fn nonzeros(&self) -> usize {
        self.rows().nonzeros()
    }

    #[inline]
    pub fn rows(&self) -> &Arc<Rows> {
        self.matrix.rows()
    }

    #[inline]
    pub fn row(&self, row: RowIndex) -> RowView<'_> {
        self.matrix.row(row)
    }

    #[inline]
    pub fn column(&self, column: usize) -> &[ColumnEntry] {
        self.matrix.column(column)
    }

    pub fn domain(&self) -> Domain {
        Domain::new(self.columns.lower.clone(), self.columns.upper.clone())
    }

    pub fn objective(&self, values: &[f64]) -> f64 {
        let terms = (self.columns.costs.iter().copied()).zip(values.iter().copied());
        dot(terms.chain([(self.columns.constant, 1.0)])).value()
    }

    pub fn round_integers(&self, values: &mut [f64]) {
        for (value, &is_integer) in values.iter_mut().zip(&self.columns.integer) {
            if is_integer {
                *value = value.round() + 0.0;
            }
        }
    }

    /// Every solution's objective is a multiple of this; zero if nothing is known.
    pub fn objective_step(&self) -> f64 {
        let mut costs = self.columns.costs.iter().zip(&self.columns.integer);
        if costs.any(|(&cost, &is_integer)| !is_integer && cost != 0.0) {
            return 0.0;
        }
        // Halves and quarters are exact in floating point too.
        common_step(self.columns.costs.iter().map(|cost| 64.0 * cost)) / 64.0
    }

    /// Whether `column` is integer, and may be 0 or 1 and nothing else in `domain`.
    #[inline]
    pub fn is_binary(&self, column: usize, domain: &Domain) -> bool {
        self.columns.integer[column]
            && domain.lower()[column] == 0.0
            && domain.upper()[column] == 1.0
    }

    /// Whether every column is binary and every coefficient 1 or -1, as in covering, packing and
    /// partitioning.
    pub fn is_set_problem(&self) -> bool {
        let Columns {
            lower,
            upper,
            integer,
            ..
        } = &self.columns;
        let is_unit = |row: RowView| row.coefficients.iter().all(|value| value.abs() == 1.0);
        (0..self.width()).all(|j| integer[j] && lower[j] >= 0.0 && upper[j] <= 1.0)
            && self.rows().iter().all(is_unit)
    }

    /// Whether no row can object when a column rises.
    pub fn is_monotone(&self) -> bool {
        self.rows().iter().all(|row| {
            row.coefficients
                .iter()
                .all(|&value| row.side(-value).is_infinite())
        })
    }

    /// Says what `values` violate, if anything, apart from lazy constraints.
    pub fn check(&self, values: &[f64]) -> Result<(), String> {
        if values.len() != self.width() {
            return Err("it does not give each column a value".to_owned());
        }
        if let Some(column) = (0..values.len()).find(|&column| !self.admits(column, values[column]))
        {
            return Err(format!("column {column} cannot be {}", values[column]));
        }
        if let Some(switch) = self
            .switches
            .iter()
            .find(|switch| switch.is_violated(values))
        {
            return Err(format!("column {} has to be zero", switch.column));
        }
        match self
            .rows()
            .indices()
            .find(|&row| !self.satisfies(row, values))
        {
            Some(row) => Err(format!("it violates row {}", row.get())),
            None => Ok(()),
        }
    }

    /// Whether `value` lies within the limits, give or take `slack` and the tolerance. That is the
    /// stricter of the search's own and the final check's, in whose units one is worth `unit` here.
    fn is_within(&self, value: f64, [lower, upper]: [f64; 2], unit: f64, slack: f64) -> bool {
        let tolerance =
            |limit: f64| slack + self.acceptance.tolerance * unit.max(limit.abs()).min(1.0);
        value.is_finite() && value >= lower - tolerance(lower) && value <= upper + tolerance(upper)
    }

    fn admits(&self, column: usize, value: f64) -> bool {
        let bounds = [self.columns.lower[column], self.columns.upper[column]];
        let scaling = self.acceptance.scaling.as_ref();
        let unit = scaling.map_or(1.0, |scaling| scaling.column_factor(column).recip());
        self.is_within(value, bounds, unit, 0.0)
            && (!self.columns.integer[column] || value.fract() == 0.0)
    }

    fn satisfies(&self, index: RowIndex, values: &[f64]) -> bool {
        let row = self.row(index);
        let sides = [row.lower, row.upper];
        let (mut activity, mut magnitude) = (0.0, 0.0);
        for term in row.terms().map(|(column, value)| value * values[column]) {
            activity += term;
            magnitude += term.abs();
        }
        let scaling = self.acceptance.scaling.as_ref();
        let unit = scaling.map_or(1.0, |scaling| scaling.row_factor(index.get()));
        // Large terms cannot be summed to within the tolerance itself.
        let rounding = |(column, value): (usize, f64)| {
            let share = if self.columns.integer[column] {
                INTEGER_ROUNDING
            } else {
                CONTINUOUS_ROUNDING
            };
            share * (value * values[column]).abs()
        };
        if self.is_within(activity, sides, unit, -f64::EPSILON * magnitude) {
            return true;
        }
        let activity = dot(row.terms().map(|(column, value)| (value, values[column]))).value();
        let integer = row.terms().filter(|term| self.columns.integer[term.0]);
        let step = integer.fold(f64::INFINITY, |step, term| step.min(term.1.abs()));
        let allowance: f64 = row.terms().map(rounding).sum();
        self.is_within(
            activity,
            sides,
            unit,
            allowance.min(STEP_SHARE * step.max(unit.min(1.0))),
        )
    }
}

/// One side of a row, as `sign * row <= limit`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Side {
    pub sign: f64,
    pub limit: f64,
}

impl Side {
    pub fn upper(row: RowView) -> Self {
        Self {
            sign: 1.0,
            limit: row.upper,
        }
    }

    pub fn lower(row: RowView) -> Self {
        Self {
            sign: -1.0,
            limit: -row.lower,
        }
    }

    /// The finite sides of `row`.
    pub fn all(row: RowView) -> impl Iterator<Item = Self> + use<> {
        [Self::upper(row), Self::lower(row)]
            .into_iter()
            .filter(|side| side.limit.is_finite())
    }
}

#[cfg(test)]
impl Linear {
    /// A model with the usual tolerance.
    pub fn for_tests(columns: Columns, rows: &[Row]) -> Self {
        Self::new(
            columns,
            rows.iter().collect(),
            Acceptance {
                tolerance: FEASIBILITY,
                scaling: None,
            },
        )
    }
}
