//! A node below the root: cut, search for solutions, and branch.

use billhook_shared::Context;

use crate::{
    BranchAndCut,
    cut_loop::{Rounds, Step, Verdict},
    error::SearchError,
    separation::LpChange,
    tree_node::Node,
};

impl BranchAndCut {
    pub(crate) fn solve_node(
        &mut self,
        node: &mut Node,
        since: usize,
        others: f64,
        context: &Context,
    ) -> Result<Verdict, SearchError> {
        debug_assert!(self.state.domain.level() > 0);
        let mut rounds = Rounds::new(node, since, others, self.node_limits);
        loop {
            let status = match self.cut_loop(node, &mut rounds, context)? {
                Step::Next(status) => status,
                Step::End(verdict) => return Ok(verdict),
            };
            if self.run_heuristics_before_branching(node, &mut rounds, status, context)
                == LpChange::Changed
            {
                continue;
            }
            // Strong branching may tighten a bound instead of splitting, and then the LP is solved
            // again.
            if let Some(verdict) = self.branch(node, &mut rounds, status, context) {
                return Ok(verdict);
            }
        }
    }
}
