//! A symmetry breaker is a propagator that keeps only some of the solutions that are alike.

use billhook_shared::{Context, Domain};

use super::Propagation;

/// A node's *leaders* are its solutions below the cutoff whose values on the columns branched on,
/// from the root down, are lexicographically no less than those of any symmetric image.
///
/// The search calls it below the root, and only on the node's own bounds. So it may rely on the
/// domain holding every leader, as long as all other plug-ins keep every solution below the cutoff.
pub trait SymmetryBreaker {
    /// Tightens `domain`, whose changes after the mark `since` are new, and keeps every leader. It
    /// gives [`Reason::Symmetry`](billhook_shared::trail::Reason::Symmetry) for each change.
    fn keep_leaders(
        &mut self,
        branchings: &[u32],
        domain: &mut Domain,
        since: usize,
        context: &Context,
    ) -> Propagation;

    /// For the debug solution: `point` and all its images, unless they are more than `most`.
    fn images(&mut self, point: &[f64], most: usize, context: &Context) -> Option<Vec<Vec<f64>>>;
}
