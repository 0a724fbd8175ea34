//! A branching rule splits a node.

use billhook_shared::{BoundChange, Context};
use serde::{Deserialize, Serialize};

use crate::SearchState;

/// The way in which a branching moves a column. Its position is stored in checkpoints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    /// To the whole number below, or less.
    Down,
    /// To the whole number above, or more.
    Up,
}

impl Direction {
    /// Both, in the order in which they index an array.
    pub const BOTH: [Self; 2] = [Self::Down, Self::Up];

    /// The other one.
    pub fn opposite(self) -> Self {
        match self {
            Self::Down => Self::Up,
            Self::Up => Self::Down,
        }
    }
}

/// The node to split.
#[derive(Clone, Copy, Debug)]
pub struct BranchingRequest {
    /// Its depth; the root has 0.
    pub depth: u32,
    /// Its bound, which the rule raises if it proves a better one.
    pub bound: f64,
    /// Whether the relaxation has a point. After a failed LP it has none.
    pub has_point: bool,
    /// Whether the rule may answer [`Branching::Tightened`].
    pub may_tighten: bool,
}

/// One side of a split.
#[derive(Clone, Copy, Debug)]
pub struct Child {
    /// What sets it apart from its parent.
    pub change: BoundChange,
    /// No solution in it is worth less.
    pub bound: f64,
    /// By how much its LP is expected to exceed the parent's.
    pub gain: f64,
    /// The expected value of its best solution.
    pub estimate: f64,
    /// How far the column is moved, if the child's first bound is to update the pseudocosts.
    pub distance: Option<f64>,
}

/// A rule's answer.
#[derive(Clone, Copy, Debug)]
pub enum Branching {
    /// The down child and the up child, which together hold all of the node's solutions.
    Children([Child; 2]),
    /// One side of a candidate holds nothing below the cutoff, and the domain is now the other's.
    Tightened,
    /// Neither side of a candidate does.
    Infeasible,
    /// The rule sees nothing to branch on.
    NoCandidate,
}

/// Chooses how to split a node. A call is a success unless it has no candidate.
pub trait BranchingRule {
    /// Splits the node whose LP has just been solved.
    fn branch(
        &mut self,
        state: &mut SearchState,
        request: &mut BranchingRequest,
        context: &Context,
    ) -> Branching;
}
