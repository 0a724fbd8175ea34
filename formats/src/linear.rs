//! A mixed-integer linear model, just as a file or a program states it.

use std::path::Path;

use billhook_shared::{InputError, Row, Sense, Source};

use super::{
    logical::{Indicator, Product, Sos},
    lp, mps, nl,
};

/// By the convention of both formats, a bound of this magnitude or more is no bound.
const INFINITE_BOUND: f64 = 1e20;

/// A variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its name, which no other column has.
    pub name: String,
    /// Its objective coefficient, in the file's own sense.
    pub cost: f64,
    /// May be minus infinity, and may exceed `upper`: the model is then infeasible.
    pub lower: f64,
    /// May be infinity.
    pub upper: f64,
    /// Whether it must be whole.
    pub is_integer: bool,
    /// Whether it may be zero as well as within its bounds: semi-continuous or semi-integer.
    pub is_semi: bool,
}

impl Column {
    pub(super) fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            cost: 0.0,
            lower: 0.0,
            upper: f64::INFINITY,
            is_integer: false,
            is_semi: false,
        }
    }
}

/// Optimise `constant + costs . x`, and any products, over the columns' bounds, the rows and the
/// logical constraints.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinearModel {
    /// The direction of the objective.
    pub sense: Sense,
    /// The objective's constant term.
    pub constant: f64,
    /// The variables, in the order of their first mention.
    pub columns: Vec<Column>,
    /// The constraints in file order, without N rows. Each has ascending columns, and finite
    /// coefficients that are not zero.
    pub rows: Vec<Row>,
    /// The name of each row. A row that has none in an LP file is `R` and its number from 1.
    pub row_names: Vec<String>,
    /// The indicator constraints. Their rows are not among `rows`.
    pub indicators: Vec<Indicator>,
    /// The special ordered sets.
    pub sets: Vec<Sos>,
    /// The objective's quadratic terms, each of two different columns.
    pub products: Vec<Product>,
}

impl LinearModel {
    /// Whether the file is an MPS, LP or NL file, by its first lines or else by its extension.
    pub fn recognises(source: &Source) -> bool {
        mps::recognises(source)
            || lp::recognises(source)
            || nl::recognises(source)
            || matches!(&*source.extension(), "mps" | "lp" | "nl")
    }

    /// Whether [`read`](Self::read) takes the file for an NL file.
    #[doc(hidden)]
    pub fn is_nl(source: &Source) -> bool {
        nl::recognises(source)
    }

    /// Reads an MPS file, free or fixed, a CPLEX LP file, or an NL file in its text form.
    pub fn read(source: &Source) -> Result<Self, InputError> {
        let is_mps =
            mps::recognises(source) || !lp::recognises(source) && source.extension() == "mps";
        if is_mps {
            mps::read(source)
        } else if nl::recognises(source) || !lp::recognises(source) && source.extension() == "nl" {
            nl::read(source)
        } else {
            lp::read(source)
        }
    }

    /// The model as an MPS file if `path` has that extension, and otherwise as an LP file.
    #[doc(hidden)]
    pub fn to_text(&self, path: &Path) -> String {
        match path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("mps"))
        {
            true => self.to_mps(),
            false => self.to_lp(),
        }
    }

    /// For each column, the rows in which it has a coefficient, ascending.
    pub fn supports(&self) -> Vec<Vec<u32>> {
        let mut supports = vec![Vec::new(); self.columns.len()];
        for (index, row) in (0..).zip(&self.rows) {
            row.columns
                .iter()
                .for_each(|&column| supports[column as usize].push(index));
        }
        supports
    }
}

/// The bound that `value` stands for.
pub(super) fn bound(value: f64) -> f64 {
    if value.abs() >= INFINITE_BOUND {
        f64::INFINITY.copysign(value)
    } else {
        value
    }
}

/// Why no finite value could meet such bounds, if that is so.
pub(super) fn check_sides(lower: f64, upper: f64) -> Result<(), &'static str> {
    if lower == f64::INFINITY || upper == f64::NEG_INFINITY || lower.is_nan() || upper.is_nan() {
        return Err(
            "a lower limit of infinity, or an upper limit of minus infinity (1e20 counts as infinity)",
        );
    }
    Ok(())
}

/// The message for a part of a file that is beyond linear models.
pub(super) fn unsupported(what: &str) -> String {
    format!(
        "{what} are not supported: a model has linear rows, indicators and SOS, on continuous, integer or semi-continuous columns"
    )
}
