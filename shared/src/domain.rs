//! The bounds of the columns at a node, with a trail to undo changes.

use serde::{Deserialize, Serialize};

/// New bounds for one column.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoundChange {
    /// The column.
    pub column: u32,
    /// Its lower bound.
    pub lower: f64,
    /// Its upper bound.
    pub upper: f64,
}

/// Column bounds that only tighten, until they are undone to an earlier mark.
#[derive(Clone, Debug, Default)]
pub struct Domain {
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The bounds that each change replaced, oldest first.
    trail: Vec<BoundChange>,
}

impl Domain {
    /// A domain with these bounds and an empty trail.
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self {
            lower,
            upper,
            trail: Vec::new(),
        }
    }

    /// Every column's lower bound.
    #[inline]
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// Every column's upper bound.
    #[inline]
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// Whether `column` has a single value left.
    #[inline]
    pub fn is_fixed(&self, column: usize) -> bool {
        self.lower[column] == self.upper[column]
    }

    /// Intersects the bounds of `column` with these. If nothing is left, it changes nothing and
    /// returns false.
    #[must_use]
    #[inline]
    pub fn tighten(&mut self, column: usize, lower: f64, upper: f64) -> bool {
        let old = BoundChange {
            column: column as u32,
            lower: self.lower[column],
            upper: self.upper[column],
        };
        let (lower, upper) = (lower.max(old.lower), upper.min(old.upper));
        if lower > upper {
            return false;
        }
        if lower > old.lower || upper < old.upper {
            self.trail.push(old);
            (self.lower[column], self.upper[column]) = (lower, upper);
        }
        true
    }

    /// Fixes `column` at `value`; false if its bounds exclude that.
    #[must_use]
    #[inline]
    pub fn fix(&mut self, column: usize, value: f64) -> bool {
        self.tighten(column, value, value)
    }

    /// The present state, for [`undo`](Self::undo) and [`changed_since`](Self::changed_since).
    #[inline]
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// The columns changed after `mark`, in order, once for each change.
    pub fn changed_since(&self, mark: usize) -> impl Iterator<Item = usize> + '_ {
        self.trail[mark..]
            .iter()
            .map(|change| change.column as usize)
    }

    /// Goes back to the state at `mark`.
    pub fn undo(&mut self, mark: usize) {
        for old in self.trail.drain(mark..).rev() {
            self.lower[old.column as usize] = old.lower;
            self.upper[old.column as usize] = old.upper;
        }
    }

    /// Whether `point` lies within the bounds, give or take `slack`.
    pub fn contains(&self, point: &[f64], slack: f64) -> bool {
        (0..point.len())
            .all(|j| self.lower[j] - slack <= point[j] && point[j] <= self.upper[j] + slack)
    }
}
