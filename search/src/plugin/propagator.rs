//! A propagator tightens bounds without an LP.

use std::sync::Arc;

use billhook_shared::{Context, Cut, Domain, Row};

use super::SymmetryBreaker;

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

    /// What it has learnt, for a restart to carry over.
    fn conflicts(&self) -> Vec<Cut> {
        Vec::new()
    }
}
