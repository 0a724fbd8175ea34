//! Whether a row may be used to substitute a column, and at what cost in nonzeros.

use crate::{
    numerics::{is_same, nearly_cancels},
    problem::{Problem, Sign},
    reduction::Reduction,
};

/// A pivot must be this share of the largest coefficient in its row or in its column.
const PIVOT_SHARE: f64 = 0.01;

/// A new coefficient must lie in this range, unless it is only an old one in a new place.
const SMALLEST: f64 = 1e-6;
const LARGEST: f64 = 1e8;

/// The objective's constant may grow to this many times the least cost. Beyond that, the terms
/// that cancel it would hide that cost in their rounding.
const LARGEST_CONSTANT: f64 = 1e9;

/// `column`, whose coefficient in `row` is `pivot`, in terms of the row's other columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Substitution {
    pub row: usize,
    pub column: usize,
    pub pivot: f64,
}

impl Substitution {
    /// Whether the column comes out whole, if it must.
    pub fn keeps_integrality(self, problem: &Problem) -> bool {
        !problem.column(self.column).is_integer()
            || problem.is_whole_when_tight(self.row, self.column, self.pivot)
    }

    fn others(self, problem: &Problem) -> impl Iterator<Item = (usize, f64)> {
        let terms = problem.terms(self.row).iter();
        terms.filter(move |term| term.0 != self.column)
    }

    fn is_stable(self, problem: &Problem) -> bool {
        let size = self.pivot.abs() / PIVOT_SHARE;
        // Dividing by a small pivot would turn the row's tolerance into a large error.
        size >= problem.terms(self.row).largest()
            || (size >= 1.0 && size >= problem.entries(self.column).largest())
    }

    fn suits_objective(self, problem: &Problem) -> bool {
        let factor = -problem.column(self.column).cost / self.pivot;
        let is_tame =
            |side| (factor * problem.limit(side)).abs() <= LARGEST_CONSTANT * problem.least_cost;
        let is_clean = |(other, value)| !nearly_cancels(problem.column(other).cost, factor * value);
        factor == 0.0
            || (problem.sides(self.row).all(is_tame) && self.others(problem).all(is_clean))
    }

    /// The nonzeros that it adds to the other rows, less those that it cancels. `None` if that is
    /// more than `most`, or if the numbers would suffer.
    pub fn fill(self, problem: &Problem, most: usize) -> Option<isize> {
        if !self.is_stable(problem) || !self.suits_objective(problem) {
            return None;
        }
        let mut fill = 0_isize;
        for (target, entry) in problem.entries(self.column).iter() {
            if target == self.row {
                continue;
            }
            for (other, value) in self.others(problem) {
                let (old, added) = (
                    problem.coefficient(target, other),
                    -entry / self.pivot * value,
                );
                let is_tame =
                    value.abs() == self.pivot.abs() || (SMALLEST..=LARGEST).contains(&added.abs());
                if !is_tame || nearly_cancels(old, added) {
                    return None;
                }
                fill += isize::from(old == 0.0) - isize::from(is_same(old, -added));
            }
            if usize::try_from(fill).is_ok_and(|fill| fill > most) {
                return None;
            }
        }
        Some(fill)
    }

    /// Substitutes the column, without its `implied` bounds.
    pub fn transaction(self, implied: &[Sign]) -> impl Iterator<Item = Reduction> {
        let Self { row, column, .. } = self;
        let drops = (implied.iter()).map(move |&sign| Reduction::DropBound { column, sign });
        drops.chain([Reduction::Eliminate { column, row }])
    }
}
