//! A heuristic looks for solutions.

use billhook_shared::Context;

use super::Record;
use crate::SearchState;

/// Where in a node a heuristic runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// After each solve of the relaxation, whose point may be an estimate. The heuristic must leave
    /// the relaxation alone.
    AfterEachLp,
    /// Once separation has ended at an optimal vertex. The heuristic may solve other LPs if it then
    /// restores the basis, since the node's own is solved again afterwards.
    BeforeBranching,
}

/// The moment of a call.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    /// The node's depth; the root has 0.
    pub depth: u32,
    /// How many rounds of separation the node has had.
    pub round: u32,
    /// How often this heuristic has run at this node.
    pub repeats: u32,
    /// What it has done in the whole search.
    pub record: Record,
}

/// Submits solutions to the context. A call is a success if the incumbent improves.
pub trait Heuristic {
    /// Where in a node it runs.
    fn timing(&self) -> Timing;

    /// Whether it should run now. Before branching, it is asked again after each run.
    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool;

    /// Whether it also runs once before the root's first LP, if there is no solution by then.
    fn runs_before_lp(&self) -> bool {
        false
    }

    /// That run, in which the relaxation has no point.
    fn run_before_lp(&mut self, _state: &mut SearchState, _context: &Context) {}

    /// Looks for solutions. It undoes its changes to the domain before it returns.
    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context);
}
