//! An open node, and the bytes in which it travels and rests in checkpoints.

use std::rc::Rc;

use billhook_lp::WarmStart;
use billhook_shared::{BoundChange, Domain, Subproblem, codec};
use serde::{Deserialize, Serialize};

/// The branching that made a node, for the pseudocost of its last decision's column.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Origin {
    /// 0 for down, 1 for up.
    pub side: u8,
    /// How far the column was pushed.
    pub distance: f64,
    /// The parent's bound.
    pub bound: f64,
}

pub(crate) struct Node {
    pub bound: f64,
    pub estimate: f64,
    pub depth: u32,
    /// Where its bounds differ from the root's, by branching or by what followed from it.
    pub decisions: Vec<BoundChange>,
    pub warm_start: Option<Rc<WarmStart>>,
    pub origin: Option<Origin>,
}

/// A bound change in two or three bytes, for the common cases.
#[derive(Serialize, Deserialize)]
enum Decision {
    Zero(u32),
    One(u32),
    Range(u32, f64, f64),
}

/// The present bounds of the columns that changed after `mark`.
pub(crate) fn decisions(domain: &Domain, mark: usize) -> Vec<BoundChange> {
    let mut columns: Vec<usize> = domain.changed_since(mark).collect();
    columns.sort_unstable();
    columns.dedup();
    columns
        .iter()
        .map(|&j| BoundChange {
            column: j as u32,
            lower: domain.lower()[j],
            upper: domain.upper()[j],
        })
        .collect()
}

impl Node {
    pub fn encode(&self) -> Subproblem {
        let decision = |&BoundChange {
                            column,
                            lower,
                            upper,
                        }: &BoundChange| match (lower, upper) {
            (0.0, 0.0) => Decision::Zero(column),
            (1.0, 1.0) => Decision::One(column),
            _ => Decision::Range(column, lower, upper),
        };
        let decisions: Vec<Decision> = self.decisions.iter().map(decision).collect();
        Subproblem {
            bound: self.bound,
            estimate: self.estimate,
            depth: self.depth,
            decisions: if decisions.is_empty() {
                Vec::new()
            } else {
                codec::encode(&decisions)
            },
            warm_start: self
                .warm_start
                .as_deref()
                .map(|start| codec::encode(&(self.origin, start)))
                .unwrap_or_default(),
        }
    }

    /// The node of a formulation with this many `columns`.
    pub fn decode(node: &Subproblem, columns: usize) -> Result<Self, String> {
        let decisions: Vec<Decision> = if node.decisions.is_empty() {
            Vec::new()
        } else {
            codec::decode(&node.decisions)?
        };
        let change = |decision: Decision| {
            let (column, lower, upper) = match decision {
                Decision::Zero(column) => (column, 0.0, 0.0),
                Decision::One(column) => (column, 1.0, 1.0),
                Decision::Range(column, lower, upper) => (column, lower, upper),
            };
            let sound = (column as usize) < columns && lower <= upper;
            sound
                .then_some(BoundChange {
                    column,
                    lower,
                    upper,
                })
                .ok_or_else(|| format!("a node has no sound bounds for column {column}"))
        };
        // A warm start is only a help, so one that cannot be read is left out.
        let (origin, warm_start) = codec::decode(&node.warm_start)
            .map_or((None, None), |(origin, start)| {
                (origin, Some(Rc::new(start)))
            });
        let decisions = decisions
            .into_iter()
            .map(change)
            .collect::<Result<_, _>>()?;
        Ok(Self {
            bound: node.bound,
            estimate: node.estimate,
            depth: node.depth,
            decisions,
            warm_start,
            origin,
        })
    }
}
