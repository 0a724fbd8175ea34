//! The unit of work, and the trait of anything that can do it.

use serde::{Deserialize, Serialize};

use crate::{Context, Gap};

/// The error of a search whose leased node has nothing left to branch on, and numbers too hard to
/// either bound it or solve it. The coordinator sets such a node aside with its bound, and the run
/// goes on.
pub const UNSETTLED_NODE: &str =
    "with every integer column fixed, simplex finds neither a bound nor a solution to meet it";

/// An open node of a search tree. The coordinator orders nodes and never looks inside them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Subproblem {
    /// No solution of the node is worth less.
    pub bound: f64,
    /// Among nodes of equal bound the least estimate goes first, and then the deepest.
    pub estimate: f64,
    /// The number of branchings above it.
    pub depth: u32,
    /// The branching decisions, in the search's own encoding. Empty at the root.
    pub decisions: Vec<u8>,
    /// Whatever speeds up the start. It may be dropped at any time.
    pub warm_start: Vec<u8>,
}

impl Subproblem {
    /// The whole search space, with a known `bound`.
    pub fn root(bound: f64) -> Self {
        Self {
            bound,
            estimate: 0.0,
            depth: 0,
            decisions: Vec::new(),
            warm_start: Vec::new(),
        }
    }

    /// About how many bytes it occupies.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + 32 + self.decisions.len() + self.warm_start.len()
    }
}

/// What became of a subproblem.
#[derive(Clone, Debug, PartialEq)]
pub enum Explored {
    /// These nodes hold every solution of it that is below the cutoff. None: it is finished.
    Open(Vec<Subproblem>),
    /// The strategy has nothing more to offer, and leaves the part to the others. Never the answer
    /// of a model's first strategy.
    GaveUp,
    /// It has solutions of any value, however low.
    Unbounded,
}

/// What the root relaxation gives.
#[derive(Clone, Debug)]
pub struct RootBound {
    /// No solution below the cutoff is worth less. Infinite if the relaxation is infeasible or
    /// unbounded.
    pub bound: f64,
    /// The last primal point, projected if the formulation can do that.
    pub point: Vec<f64>,
    /// The value of `point`, if it satisfies the whole relaxation, whose optimum is then no higher.
    pub feasible_value: Option<f64>,
    /// Whether simplex gave the bound.
    pub uses_simplex: bool,
}

/// Explores subtrees. A worker keeps one for each strategy that it meets, on one thread, so tables
/// and pools last from one lease to the next.
pub trait Search {
    /// Explores below `node`, submitting solutions to `context` and charging it for the work.
    ///
    /// It returns soon after [`Context::should_yield`], having made some progress, and within a
    /// tenth of a second after [`Context::is_interrupted`], with or without progress. An error says
    /// why `node` could not be explored at all, and the node is then tried again elsewhere.
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String>;

    /// Solves the root relaxation alone to about `accuracy`, if the search has one. If it
    /// `may_cross_over`, simplex finishes what another method cannot.
    #[doc(hidden)]
    fn bound_root(
        &mut self,
        _accuracy: Gap,
        _may_cross_over: bool,
        _context: &Context,
    ) -> Option<Result<RootBound, String>> {
        None
    }

    /// How many columns its cuts and pseudocosts may refer to, if it keeps any.
    #[doc(hidden)]
    fn column_count(&self) -> Option<usize> {
        None
    }
}
