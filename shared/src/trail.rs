//! What a [`Domain`](crate::Domain) remembers about each change of its bounds.

use crate::{BoundChange, matrix::RowIndex};

/// Why a column's bounds changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The search chose it.
    Branching,
    /// It came with a leased node, which does not say whether it was chosen or deduced.
    Leased,
    /// This row of the model implies it.
    Row(RowIndex),
    /// Beyond it, the objective could not beat the cutoff.
    Cutoff,
    /// The column's other value is in a clique with this literal, which is true. A literal is twice
    /// a binary column, plus its value.
    Clique(u32),
    /// A dual proof that was learnt at another node implies it.
    DualProof,
    /// The learnt conflict with this number implies it, unless that has since been forgotten.
    Conflict(u32),
    /// Beyond it, the reduced cost would take the bound past the cutoff.
    ReducedCost,
    /// Strong branching or probing has refuted the other side.
    Lookahead,
    /// Another worker has found that it holds in the whole tree.
    Shared,
    /// Each solution beyond it has a symmetric image that the tree keeps. That rests on the order of
    /// the branchings, so nothing that is to hold in the whole tree may be derived through it.
    Symmetry,
    /// Whoever deduced it gave no reason.
    Unexplained,
}

impl Reason {
    /// Whether the change may have been chosen. Any other follows from the choices and the cutoff.
    pub fn is_decision(self) -> bool {
        matches!(self, Self::Branching | Self::Leased | Self::Symmetry)
    }
}

/// One change of a column's bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrailEntry {
    /// The column and its new bounds.
    pub new: BoundChange,
    /// The lower bound that it had before.
    pub old_lower: f64,
    /// The upper bound that it had before.
    pub old_upper: f64,
    /// Why they changed.
    pub reason: Reason,
    /// No other change of this domain has had this number. By it, whoever follows the trail can
    /// tell that an entry was undone and another took its place.
    pub serial: u64,
}
