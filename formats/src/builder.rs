//! Building a linear model in memory, and holding it to the rules that the readers keep.

use std::ops::{Bound, RangeBounds};

use billhook_shared::{InputError, Row, Sense};
use rustc_hash::FxHashSet;

use super::{
    linear::{Column, LinearModel, bound, check_sides},
    logical::{Indicator, Product, Sos, SosKind},
};

/// The limits of a range. An open end has no meaning in a linear model, so it is NaN and is refused
/// later.
fn sides(range: impl RangeBounds<f64>) -> (f64, f64) {
    let side = |end: Bound<&f64>, none: f64| match end {
        Bound::Included(&value) => value,
        Bound::Excluded(_) => f64::NAN,
        Bound::Unbounded => none,
    };
    (
        side(range.start_bound(), f64::NEG_INFINITY),
        side(range.end_bound(), f64::INFINITY),
    )
}

fn checked_sides(lower: f64, upper: f64) -> Result<(f64, f64), &'static str> {
    if lower.is_nan() || upper.is_nan() {
        return Err(
            "a limit is not a number, or is left out of its range: write `..=4.0`, not `..4.0`",
        );
    }
    check_sides(bound(lower), bound(upper)).map(|()| (bound(lower), bound(upper)))
}

/// The row with ascending columns, in which terms of one column are added up and zeros are dropped.
fn normal_form(row: &Row, columns: usize) -> Result<Row, &'static str> {
    let mut terms: Vec<(usize, f64)> = row.terms().collect();
    terms.sort_by_key(|term| term.0);
    let sum = |run: &[(usize, f64)]| (run[0].0 as u32, run.iter().map(|term| term.1).sum::<f64>());
    let (lower, upper) = checked_sides(row.lower, row.upper)?;
    let normal = Row::new(
        terms
            .chunk_by(|a, b| a.0 == b.0)
            .map(sum)
            .filter(|term| term.1 != 0.0),
        lower,
        upper,
    );
    if row.columns.len() != row.coefficients.len() {
        Err("its columns and its coefficients differ in number")
    } else if terms.last().is_some_and(|term| term.0 >= columns) {
        Err("it names a column that the model lacks")
    } else if !normal.coefficients.iter().all(|value| value.is_finite()) {
        Err("a coefficient is not finite")
    } else {
        Ok(normal)
    }
}

impl LinearModel {
    /// A model without columns or rows.
    pub fn new(sense: Sense) -> Self {
        Self {
            sense,
            constant: 0.0,
            columns: Vec::new(),
            rows: Vec::new(),
            row_names: Vec::new(),
            indicators: Vec::new(),
            sets: Vec::new(),
            products: Vec::new(),
        }
    }

    /// Adds a continuous column within `range`, such as `0.0..` or `-1.0..=1.0`, and returns its
    /// number.
    pub fn add_continuous(&mut self, name: &str, cost: f64, range: impl RangeBounds<f64>) -> u32 {
        let (lower, upper) = sides(range);
        self.columns.push(Column {
            cost,
            lower,
            upper,
            ..Column::new(name)
        });
        self.columns.len() as u32 - 1
    }

    /// Adds a column that must be whole, and returns its number.
    pub fn add_integer(&mut self, name: &str, cost: f64, range: impl RangeBounds<f64>) -> u32 {
        let column = self.add_continuous(name, cost, range);
        self.columns[column as usize].is_integer = true;
        column
    }

    /// Adds the row that keeps the sum of `terms`, each a column and its coefficient, within
    /// `range`.
    pub fn add_row(
        &mut self,
        name: &str,
        terms: impl IntoIterator<Item = (u32, f64)>,
        range: impl RangeBounds<f64>,
    ) {
        let (lower, upper) = sides(range);
        self.rows.push(Row::new(terms, lower, upper));
        self.row_names.push(name.to_owned());
    }

    /// Adds a row that has to hold only while a binary column has a value. The `condition` is that
    /// column, and `true` for 1.
    pub fn add_indicator(
        &mut self,
        name: &str,
        condition: (u32, bool),
        terms: impl IntoIterator<Item = (u32, f64)>,
        range: impl RangeBounds<f64>,
    ) {
        let (lower, upper) = sides(range);
        self.indicators.push(Indicator {
            name: name.to_owned(),
            column: condition.0,
            value: condition.1,
            row: Row::new(terms, lower, upper),
        });
    }

    /// Adds a special ordered set of these `columns`, in this order.
    pub fn add_sos(&mut self, name: &str, kind: SosKind, columns: impl IntoIterator<Item = u32>) {
        self.sets.push(Sos {
            name: name.to_owned(),
            kind,
            columns: columns.into_iter().collect(),
        });
    }

    /// Adds `cost` times the product of two binary columns to the objective.
    pub fn add_product(&mut self, first: u32, second: u32, cost: f64) {
        self.products.push(Product {
            columns: [first, second],
            cost,
        });
    }

    /// `row` as a reader would give it in a model with so many `columns`, or what is wrong with it.
    #[doc(hidden)]
    pub fn normal_row(row: &Row, columns: usize) -> Result<Row, &'static str> {
        normal_form(row, columns)
    }

    /// The model as a reader would give it, or what is wrong with it.
    #[doc(hidden)]
    pub fn validated(mut self) -> Result<Self, InputError> {
        if !self.constant.is_finite() {
            return Err(InputError::usage("the objective's constant is not finite"));
        } else if self.rows.len() != self.row_names.len() {
            return Err(InputError::usage(
                "the rows and their names differ in number",
            ));
        }
        let mut names = FxHashSet::default();
        for Column {
            name,
            cost,
            lower,
            upper,
            ..
        } in &mut self.columns
        {
            let name = name.as_str();
            let refuse = |cause: &str| InputError::usage(format!("column {name}: {cause}"));
            if !names.insert(name) {
                return Err(refuse("another column has the same name"));
            } else if !cost.is_finite() {
                return Err(refuse("its cost is not finite"));
            }
            (*lower, *upper) = checked_sides(*lower, *upper).map_err(refuse)?;
        }
        for (row, name) in self.rows.iter_mut().zip(&self.row_names) {
            *row = normal_form(row, self.columns.len())
                .map_err(|cause| InputError::usage(format!("row {name}: {cause}")))?;
        }
        for Indicator { name, row, .. } in &mut self.indicators {
            *row = normal_form(row, self.columns.len())
                .map_err(|cause| InputError::usage(format!("indicator {name}: {cause}")))?;
        }
        (self
            .indicators
            .iter()
            .try_for_each(|one| self.check_indicator(one)))
        .and_then(|()| self.sets.iter().try_for_each(|set| self.check_set(set)))
        .and_then(|()| self.settle_products())
        .map_err(InputError::usage)?;
        Ok(self)
    }
}
