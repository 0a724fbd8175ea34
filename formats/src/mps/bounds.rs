//! The BOUNDS section of an MPS file.

use billhook_shared::{InputError, Line};

use super::{Reader, fields::number, warnings::Warning};
use crate::{
    linear::{bound, check_sides, unsupported},
    spelling::{near_twin, unused_columns},
};

/// How many columns without a bound to speak of are compared with all others, in case they are
/// misspelt.
const TWIN_SEARCHES: usize = 6;

/// Which of a column's data the file has given so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Given {
    pub cost: bool,
    lower: bool,
    /// The line of its last bound.
    line: Option<usize>,
    /// Whether its lower bound is minus infinity only because its upper bound is negative.
    is_lower_inferred: bool,
}

impl<'a> Reader<'a> {
    pub(super) fn read_bound(&mut self, line: Line, fields: &[&'a str]) -> Result<(), InputError> {
        let kind = fields[0].to_ascii_uppercase();
        let needs_value = match &*kind {
            "UP" | "LO" | "FX" | "LI" | "UI" => true,
            "FR" | "MI" | "PL" | "BV" | "SC" | "SI" => false,
            "PI" => return Err(line.error(unsupported("partial integers"))),
            _ => {
                return Err(line.unexpected(
                    fields[0],
                    "a bound type such as UP, LO, FX, FR, MI, PL or BV",
                ));
            }
        };
        let is_column = |name: &str| self.columns.contains_key(name);
        let (vector, name, value) = match fields[1..] {
            [vector, name, value] => (Some(vector), name, Some(value)),
            [vector, name] if !needs_value && (is_column(name) || !is_column(vector)) => {
                (Some(vector), name, None)
            }
            [name, value] if is_column(name) || !is_column(value) => (None, name, Some(value)),
            [name] if !needs_value => (None, name, None),
            _ => {
                return Err(line.unexpected(
                    line.rest(),
                    "a bound's type, a vector's name, a column and a value",
                ));
            }
        };
        let value = value.map_or(Ok(f64::INFINITY), |value| number(line, value).map(bound))?;
        if vector.is_some_and(|vector| !self.is_first_vector(line, vector)) {
            return Ok(());
        }
        if !self.columns.contains_key(name) {
            self.undeclared.push((line.number(), name));
        }
        let index = self.column_named(name);
        let (column, given) = (&mut self.model.columns[index], &mut self.given[index]);
        // A marker integer is binary only as long as it has no bound at all.
        if given.line.replace(line.number()).is_none() {
            column.upper = f64::INFINITY;
        }
        let infers_lower = matches!(&*kind, "UP" | "UI") && value < 0.0 && !given.lower;
        let (lower, upper) = match &*kind {
            _ if infers_lower => (Some(f64::NEG_INFINITY), Some(value)),
            "LO" | "LI" => (Some(value), None),
            "FX" => (Some(value), Some(value)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            // Gurobi and Xpress write a fixed binary as FX and then BV, so BV keeps the bounds
            // before it.
            "BV" => {
                let lower = if column.lower > 0.0 {
                    column.lower
                } else {
                    0.0
                };
                (Some(lower), Some(column.upper.min(1.0)))
            }
            _ => (None, Some(value)),
        };
        let loosens = upper.is_some_and(|upper| upper > column.upper)
            && matches!(&*kind, "UP" | "UI" | "FX")
            || given.lower
                && lower.is_some_and(|lower| lower < column.lower)
                && matches!(&*kind, "LO" | "LI" | "FX");
        if loosens {
            let cause = format!("this replaces a tighter bound that {name} was given");
            self.warnings.add(Warning::Replaced, line.number(), cause);
        }
        if lower.is_some() {
            given.lower = true;
            given.is_lower_inferred = infers_lower;
        }
        (column.lower, column.upper) =
            (lower.unwrap_or(column.lower), upper.unwrap_or(column.upper));
        column.is_integer |= matches!(&*kind, "LI" | "UI" | "BV" | "SI");
        column.is_semi |= matches!(&*kind, "SC" | "SI");
        check_sides(column.lower, column.upper)
            .map_err(|cause| line.error(format!("column {name} has {cause}")))
    }

    /// Settles what depends on all of a column's bounds, and notes the doubts about them.
    pub(super) fn finish_bounds(&mut self) {
        let is_from_xpress = self.is_written_by("Xpress");
        for (column, given) in self.model.columns.iter_mut().zip(&self.given) {
            // Xpress leaves out a threshold of 1, which is its default.
            if is_from_xpress && column.is_semi && !given.lower {
                column.lower = 1.0;
            }
            let (name, lower, upper) = (&column.name, column.lower, column.upper);
            let warning = if given.is_lower_inferred {
                format!("{name} has a negative upper bound, so its lower bound is minus infinity")
            } else if lower > upper {
                format!("the upper bound of {name} is {upper}, below its lower bound of {lower}")
            } else {
                continue;
            };
            if let Some(line) = given.line {
                self.warnings.add(Warning::Bounds, line, warning);
            }
        }
        // OR-Tools writes the bounds of every unused column, and `PL` for one that has none.
        if self.undeclared.is_empty() || self.is_written_by("MPModelProtoExporter") {
            return;
        }
        let declared = self.model.columns.len() - self.undeclared.len();
        let (declared, added) = self.model.columns.split_at(declared);
        let names = declared.iter().map(|column| column.name.as_str());
        let mut searches = 0..TWIN_SEARCHES;
        let mut doubtful = self.undeclared.clone();
        let mut says_nothing = added.iter().map(|column| {
            column.lower == 0.0 && column.upper == f64::INFINITY && !column.is_integer
        });
        doubtful.retain(|(_, name)| {
            says_nothing.next() == Some(false)
                || searches.next().is_some() && near_twin(name, names.clone()).is_some()
        });
        self.warnings
            .extend(Warning::Undeclared, unused_columns(&doubtful, names));
    }
}
