//! Conflicts: sets of bounds that no solution below the cutoff has all of.
//!
//! [`Analysis`] derives them from the trail, and [`Store`] propagates them. The search's own
//! propagator and the clause-learning heuristic each have a pair.

mod analysis;
mod history;
mod store;
#[cfg(test)]
mod tests;

use billhook_shared::{Domain, trail::Reason};
use serde::{Deserialize, Serialize};

pub(crate) use self::{
    analysis::{Analysis, Cause, Learnt},
    store::Store,
};

/// `column <= value`, or `column >= value`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bound {
    pub column: u32,
    pub is_upper: bool,
    pub value: f64,
}

impl Bound {
    /// Numbers the two bounds of each column.
    #[inline]
    fn slot(self) -> usize {
        2 * self.column as usize + usize::from(self.is_upper)
    }

    /// Whether every point of `domain` is within it.
    #[inline]
    pub fn holds(self, domain: &Domain) -> bool {
        match self.is_upper {
            true => domain.upper()[self.column as usize] <= self.value,
            false => domain.lower()[self.column as usize] >= self.value,
        }
    }

    /// The opposite, for an integer column.
    #[inline]
    pub fn negated(self) -> Self {
        Self {
            column: self.column,
            is_upper: !self.is_upper,
            value: self.value + if self.is_upper { 1.0 } else { -1.0 },
        }
    }

    /// Tightens `domain` to it; false if nothing is left.
    #[must_use]
    pub fn impose(self, domain: &mut Domain, reason: Reason) -> bool {
        let (lower, upper) = match self.is_upper {
            true => (f64::NEG_INFINITY, self.value),
            false => (self.value, f64::INFINITY),
        };
        domain.tighten_because(self.column as usize, lower, upper, reason)
    }
}
