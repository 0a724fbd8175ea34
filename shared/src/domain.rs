//! The bounds of the columns at a node, with a trail to undo changes.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use crate::trail::{Reason, TrailEntry};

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

/// A number that no other domain in this process has, not even a clone.
#[derive(Debug)]
struct Identity(u64);

impl Default for Identity {
    fn default() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

impl Clone for Identity {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// Column bounds that only tighten, until they are undone to an earlier mark.
#[derive(Clone, Debug, Default)]
pub struct Domain {
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// Every change, oldest first.
    trail: Vec<TrailEntry>,
    /// The mark at which each level after the first begins.
    level_starts: Vec<usize>,
    /// How many changes there have been, undone ones included.
    changes: u64,
    identity: Identity,
}

impl Domain {
    /// A domain with these bounds and an empty trail.
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self {
            lower,
            upper,
            ..Self::default()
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
        self.tighten_because(column, lower, upper, Reason::Unexplained)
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
            .map(|entry| entry.new.column as usize)
    }

    /// Goes back to the state at `mark`.
    pub fn undo(&mut self, mark: usize) {
        for entry in self.trail.drain(mark..).rev() {
            self.lower[entry.new.column as usize] = entry.old_lower;
            self.upper[entry.new.column as usize] = entry.old_upper;
        }
        while self.level_starts.pop_if(|start| *start > mark).is_some() {}
    }

    /// Whether `point` lies within the bounds, give or take `slack`.
    pub fn contains(&self, point: &[f64], slack: f64) -> bool {
        (0..point.len())
            .all(|j| self.lower[j] - slack <= point[j] && point[j] <= self.upper[j] + slack)
    }
}

/// Reasons and levels. Level 0 holds what is true in the whole tree, and each node on the way down
/// to the present one has a level of its own.
#[doc(hidden)]
impl Domain {
    /// As [`tighten`](Self::tighten), and says why.
    #[must_use]
    #[inline]
    pub fn tighten_because(
        &mut self,
        column: usize,
        lower: f64,
        upper: f64,
        reason: Reason,
    ) -> bool {
        let (old_lower, old_upper) = (self.lower[column], self.upper[column]);
        let (lower, upper) = (lower.max(old_lower), upper.min(old_upper));
        if lower > upper {
            return false;
        }
        if lower > old_lower || upper < old_upper {
            self.changes += 1;
            self.trail.push(TrailEntry {
                new: BoundChange {
                    column: column as u32,
                    lower,
                    upper,
                },
                old_lower,
                old_upper,
                reason,
                serial: self.changes,
            });
            self.lower[column] = lower;
            self.upper[column] = upper;
        }
        true
    }

    /// The same for a [`BoundChange`].
    #[must_use]
    #[inline]
    pub fn apply(&mut self, change: BoundChange, reason: Reason) -> bool {
        self.tighten_because(change.column as usize, change.lower, change.upper, reason)
    }

    /// Every change, oldest first. A mark is a position in it.
    #[inline]
    pub fn trail(&self) -> &[TrailEntry] {
        &self.trail
    }

    /// Tells this domain from every other, for whoever follows its trail.
    pub fn identity(&self) -> u64 {
        self.identity.0
    }

    /// The present level.
    pub fn level(&self) -> usize {
        self.level_starts.len()
    }

    /// The mark at which the present level begins.
    pub fn level_start(&self) -> usize {
        self.level_starts.last().copied().unwrap_or(0)
    }

    /// Begins the next level.
    pub fn open_level(&mut self) {
        self.level_starts.push(self.mark());
    }

    /// Undoes the levels after `level`.
    pub fn backtrack(&mut self, level: usize) {
        if let Some(&start) = self.level_starts.get(level) {
            self.level_starts.truncate(level);
            self.undo(start);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backtracking_undoes_the_later_levels_alone() {
        let mut domain = Domain::new(vec![0.0; 3], vec![9.0; 3]);
        for column in 0..3 {
            assert!(domain.tighten_because(column, 1.0, 5.0, Reason::Branching));
            domain.open_level();
        }
        let undone = domain.trail()[2].serial;
        domain.backtrack(1);
        assert_eq!((domain.level(), domain.upper()), (1, &[5.0, 5.0, 9.0][..]));
        assert!(domain.fix(2, 7.0) && !domain.fix(0, 7.0));
        assert_eq!(domain.trail()[2].reason, Reason::Unexplained);
        assert_ne!(domain.trail()[2].serial, undone);
    }
}
