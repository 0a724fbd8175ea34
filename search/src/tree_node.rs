//! An open node, and the bytes in which it travels and rests in checkpoints.
//!
//! Within a lease, a node is its parent and its own changes, so siblings share all that is above
//! them.

use std::rc::Rc;

use billhook_lp::WarmStart;
use billhook_shared::{BoundChange, Domain, Subproblem, codec, trail::Reason};
use serde::{Deserialize, Serialize};

use crate::{branchings::Branchings, error::SearchError, plugin::Direction};

/// A node that has more bound changes than this travels with its decisions alone. The rest follow
/// from those and the cutoff, and are deduced again.
const MOST_ENCODED_CHANGES: usize = 1024;

/// The same for a node in a bundle.
const MOST_BUNDLED_CHANGES: usize = 100;

/// New bounds for a column, and why.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub bounds: BoundChange,
    pub reason: Reason,
}

impl Change {
    pub fn of_present_level(domain: &Domain) -> Vec<Self> {
        let entries = domain.trail()[domain.level_start()..].iter();
        entries
            .map(|entry| Self {
                bounds: entry.new,
                reason: entry.reason,
            })
            .collect()
    }
}

/// A node that has been split: its branching, and all that was deduced there.
pub(crate) struct Ancestor {
    pub parent: Option<Rc<Ancestor>>,
    /// Its level in the domain: one more than its parent's, or 1.
    pub level: usize,
    pub changes: Vec<Change>,
}

impl Drop for Ancestor {
    /// Frees a long line of ancestors in a loop, where recursion would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut ancestor) = next.and_then(Rc::into_inner) {
            next = ancestor.parent.take();
        }
    }
}

/// The branching that made a node, for the pseudocost of the column of its last change. Checkpoints
/// store the fields by position.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub direction: Direction,
    /// How far the column was moved.
    pub distance: f64,
    pub parent_bound: f64,
}

pub(crate) struct Node {
    pub bound: f64,
    pub estimate: f64,
    pub depth: u32,
    /// `None` for the root, for its children, and for a leased node.
    pub parent: Option<Rc<Ancestor>>,
    pub branchings: Branchings,
    /// Where its bounds differ from its parent's.
    pub changes: Vec<Change>,
    pub warm_start: Option<Rc<WarmStart>>,
    pub origin: Option<Origin>,
}

/// A bound change in two or three bytes, for the common cases. Checkpoints store the variants by
/// position.
#[derive(Serialize, Deserialize)]
enum Decision {
    Zero(u32),
    One(u32),
    Range(u32, f64, f64),
    /// No bound, but the column of the next branching from the root down.
    Branched(u32),
}

impl From<BoundChange> for Decision {
    fn from(
        BoundChange {
            column,
            lower,
            upper,
        }: BoundChange,
    ) -> Self {
        match (lower, upper) {
            (0.0, 0.0) => Self::Zero(column),
            (1.0, 1.0) => Self::One(column),
            _ => Self::Range(column, lower, upper),
        }
    }
}

impl From<Decision> for BoundChange {
    fn from(decision: Decision) -> Self {
        let (column, lower, upper) = match decision {
            Decision::Zero(column) => (column, 0.0, 0.0),
            Decision::One(column) => (column, 1.0, 1.0),
            Decision::Range(column, lower, upper) => (column, lower, upper),
            Decision::Branched(column) => (column, f64::NEG_INFINITY, f64::INFINITY),
        };
        Self {
            column,
            lower,
            upper,
        }
    }
}

impl Node {
    /// Its parent, that one's, and so on.
    pub fn ancestors(&self) -> impl Iterator<Item = &Rc<Ancestor>> + Clone {
        std::iter::successors(self.parent.as_ref(), |ancestor| ancestor.parent.as_ref())
    }

    /// Where its bounds are tighter than `global`, with its own last change at the end.
    fn flatten(&self, global: &Domain, most: usize) -> Vec<BoundChange> {
        let Some((last, earlier)) = self.changes.split_last() else {
            return self.flatten_changes(&[], global, most);
        };
        let mut bounds = self.flatten_changes(earlier, global, most);
        bounds.push(last.bounds);
        bounds
    }

    /// The same for the ancestors' changes and `own`, with each column once.
    fn flatten_changes(&self, own: &[Change], global: &Domain, most: usize) -> Vec<BoundChange> {
        let lists = || {
            self.ancestors()
                .map(|ancestor| &ancestor.changes[..])
                .chain([own])
        };
        let keeps_deductions = lists().map(<[Change]>::len).sum::<usize>() <= most;
        let is_needed = |change: &&Change| {
            let BoundChange {
                column,
                lower,
                upper,
            } = change.bounds;
            let is_tighter =
                lower > global.lower()[column as usize] || upper < global.upper()[column as usize];
            is_tighter && (keeps_deductions || change.reason.is_decision())
        };
        let mut bounds: Vec<BoundChange> = lists()
            .flatten()
            .filter(is_needed)
            .map(|change| change.bounds)
            .collect();
        bounds.sort_unstable_by_key(|change| change.column);
        bounds.dedup_by(|other, kept| {
            let is_same = other.column == kept.column;
            if is_same {
                kept.lower = kept.lower.max(other.lower);
                kept.upper = kept.upper.min(other.upper);
            }
            is_same
        });
        bounds
    }

    /// The node as it travels. It leaves out what the `global` bounds say.
    pub fn encode(&self, global: &Domain) -> Subproblem {
        self.encode_within(global, MOST_ENCODED_CHANGES)
    }

    /// The same in fewer bytes.
    pub fn encode_for_bundle(&self, global: &Domain) -> Subproblem {
        self.encode_within(global, MOST_BUNDLED_CHANGES)
    }

    /// It keeps its deductions if it has at `most` so many changes.
    fn encode_within(&self, global: &Domain, most: usize) -> Subproblem {
        let decisions: Vec<Decision> = self
            .flatten(global, most)
            .into_iter()
            .map(Decision::from)
            .chain(
                self.branchings
                    .columns()
                    .into_iter()
                    .map(Decision::Branched),
            )
            .collect();
        let warm_start = self
            .warm_start
            .as_deref()
            .map(|start| codec::encode(&(self.origin, start)));
        Subproblem {
            bound: self.bound,
            estimate: self.estimate,
            depth: self.depth,
            decisions: if decisions.is_empty() {
                Vec::new()
            } else {
                codec::encode(&decisions)
            },
            warm_start: warm_start.unwrap_or_default(),
        }
    }

    /// The node of a model with this many `columns`.
    pub fn decode(leased: &Subproblem, columns: usize) -> Result<Self, SearchError> {
        let decisions: Vec<Decision> = match leased.decisions.is_empty() {
            true => Vec::new(),
            false => codec::decode(&leased.decisions).map_err(SearchError::CorruptNode)?,
        };
        let mut changes = Vec::with_capacity(decisions.len());
        let mut branchings = Branchings::default();
        for decision in decisions {
            let is_bound = !matches!(decision, Decision::Branched(_));
            let bounds = BoundChange::from(decision);
            let is_sound = (bounds.column as usize) < columns && bounds.lower <= bounds.upper;
            if !is_sound {
                return Err(SearchError::CorruptNode(format!(
                    "it has no sound bounds for column {}",
                    bounds.column
                )));
            }
            if is_bound {
                changes.push(Change {
                    bounds,
                    reason: Reason::Leased,
                });
            } else {
                branchings = branchings.then(bounds.column);
            }
        }
        // A warm start is only a help, so one that cannot be read is left out.
        let (origin, warm_start) = match codec::decode(&leased.warm_start) {
            Ok((origin, start)) => (origin, Some(Rc::new(start))),
            Err(_) => (None, None),
        };
        Ok(Self {
            bound: leased.bound,
            estimate: leased.estimate,
            depth: leased.depth,
            parent: None,
            branchings,
            changes,
            warm_start,
            origin,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fixing(column: usize, reason: Reason) -> Change {
        Change {
            bounds: BoundChange {
                column: column as u32,
                lower: 0.0,
                upper: 0.0,
            },
            reason,
        }
    }

    #[test]
    fn a_node_with_very_many_deductions_travels_without_them() {
        for (deductions, travelling) in [(10, 12), (5000, 2)] {
            let width = deductions + 2;
            let mut changes = vec![fixing(0, Reason::Branching)];
            changes.extend((2..width).map(|column| fixing(column, Reason::ReducedCost)));
            let node = Node {
                parent: Some(Rc::new(Ancestor {
                    parent: None,
                    level: 1,
                    changes,
                })),
                changes: vec![fixing(1, Reason::Branching)],
                ..Node::decode(&Subproblem::root(0.0), width).unwrap()
            };
            let leased = node.encode(&Domain::new(vec![0.0; width], vec![1.0; width]));
            let changes = Node::decode(&leased, width).unwrap().changes;
            assert_eq!(changes.len(), travelling);
            assert_eq!(
                [
                    changes[0].bounds.column,
                    changes[travelling - 1].bounds.column
                ],
                [0, 1]
            );
        }
    }
}
