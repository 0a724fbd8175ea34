//! A constraint handler says what a solution is, and enforces that where the LP does not.

use std::sync::Arc;

use billhook_shared::{Context, Cut, Domain, Point};

use super::SeparationRequest;

/// A handler's verdict on a point whose integer columns are whole.
#[derive(Clone, Debug, PartialEq)]
pub enum Check {
    /// It satisfies the handler's constraints.
    Feasible,
    /// This stands in for it from here on: the point repaired, or in the model's own encoding.
    Replaced(Vec<f64>),
    /// It violates one.
    Violated,
}

/// A handler's verdict on a node whose LP is unbounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RayReview {
    /// Its constraints stop no ray of the LP.
    NoObjection,
    /// They may, once this binary column is fixed.
    Branch(u32),
    /// The node has a solution, and a ray from it.
    Unbounded,
    /// The node has no solution.
    Infeasible,
    /// It could show neither.
    Unsettled,
}

/// Stands for one kind of constraint. A check is a success if it passes.
pub trait ConstraintHandler {
    /// Checks a point whose integer columns are whole.
    fn check(&self, point: &[f64]) -> Check;

    /// Cuts against a whole point that has failed the check, and that no separator cuts off.
    /// Without any, the node is branched on.
    fn enforce(&mut self, _request: &SeparationRequest, _context: &Context) -> Vec<Cut> {
        Vec::new()
    }

    /// Whether it keeps rows of the model outside the LP.
    fn has_lazy_rows(&self) -> bool {
        false
    }

    /// Those of them that an optimal point of the LP violates. If the point `is_whole`, it has been
    /// submitted.
    fn lazy_rows(&mut self, _point: &Point, _is_whole: bool, _context: &Context) -> Vec<Arc<Cut>> {
        Vec::new()
    }

    /// Judges the node with this `domain`, whose LP is unbounded.
    fn review_ray(&mut self, _domain: &Domain, _context: &Context) -> RayReview {
        RayReview::NoObjection
    }

    /// Integer columns to branch on, best first. Without any, all fractional ones are candidates.
    fn branching_candidates(&mut self, _point: &Point) -> Vec<u32> {
        Vec::new()
    }

    /// The point of a model's solution, if the handler knows it.
    fn point(&self, _solution: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Moves `point` to a nearby one that satisfies the whole relaxation; false if it cannot.
    fn project(&mut self, _point: &mut [f64], _context: &Context) -> bool {
        false
    }
}
