//! A propagator tightens bounds without an LP.

use std::sync::Arc;

use billhook_shared::{Context, Cut, Domain, Row};

use super::SymmetryBreaker;
use crate::BranchingHistory;

/// Bounds that hold no solution below the cutoff.
#[derive(Clone, Copy)]
pub struct Failure<'a> {
    /// Those bounds, with the trail that led to them.
    pub local: &'a Domain,
    /// The bounds that hold in the whole tree.
    pub global: &'a Domain,
    /// If an LP has found it, its dual proof. Otherwise a propagator has.
    pub proof: Option<&'a Row>,
}

/// How propagation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Propagation {
    /// The domain may still hold a solution below the cutoff.
    Done,
    /// It holds none. Its bounds mean nothing until they are undone.
    Infeasible,
}

impl Propagation {
    /// `Done` if something is left, as [`Domain::tighten`] says it.
    pub fn from_feasible(is_feasible: bool) -> Self {
        if is_feasible {
            Self::Done
        } else {
            Self::Infeasible
        }
    }

    /// Whether it is `Done`.
    pub fn is_feasible(self) -> bool {
        self == Self::Done
    }
}

/// Tightens bounds, and keeps every solution below the cutoff. It gives each change its
/// [`Reason`](billhook_shared::trail::Reason). A call is a success if it changes or refutes
/// anything.
pub trait Propagator {
    /// Runs once on each worker before its first node, on the bounds that hold in the whole tree.
    fn prepare(&mut self, _global: &mut Domain, _context: &Context) -> Propagation {
        Propagation::Done
    }

    /// Runs when the root has fixed so many columns that what was derived from the bounds is worth
    /// deriving again.
    fn restart(&mut self, global: &mut Domain, context: &Context) -> Propagation {
        self.prepare(global, context)
    }

    /// Whether it has anything to do at a node, beyond `prepare` and `restart`.
    fn runs_at_nodes(&self) -> bool {
        true
    }

    /// Follows the changes after the mark `since`. The domain is always the search's own.
    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> Propagation;

    /// Says that the bounds that hold in the whole tree have tightened to these.
    fn restrict(&mut self, _global: &Domain) {}

    /// Whether it wants the dual proofs of pruned nodes, which take time to write down.
    fn learns(&self) -> bool {
        false
    }

    /// Takes a row that every solution below the cutoff satisfies, and no point of `local` does.
    fn learn(&mut self, _proof: &Row, _global: &Domain, _local: &Domain) {}

    /// Takes the cuts that are tight in the LP, at the root and after a round in the tree.
    fn take_cuts(&mut self, _cuts: &[Arc<Cut>]) {}

    /// Itself, if it breaks symmetry and the model may have some.
    fn as_symmetry_breaker(&mut self) -> Option<&mut dyn SymmetryBreaker> {
        None
    }

    /// Looks into a failure, and notes the columns that are to blame.
    fn analyse(&mut self, _failure: Failure, _history: &mut BranchingHistory, _context: &Context) {}

    /// What it has learnt lately, for its twins on the other workers.
    fn take_note(&mut self) -> Option<Vec<u8>> {
        None
    }

    /// Takes such a note.
    fn read_note(&mut self, _note: &[u8]) {}

    /// What it has learnt, for a restart to carry over.
    fn conflicts(&self) -> Vec<Cut> {
        Vec::new()
    }
}
