//! The root: prepare, cut, search for solutions, restart while that pays, and branch.
//!
//! Whatever is deduced here holds in the whole tree, and goes to the other workers.

use billhook_shared::Context;

use crate::{
    BranchAndCut,
    cut_loop::{Rounds, Step, Verdict},
    error::SearchError,
    restart::Outcome,
    separation::LpChange,
    tree_node::Node,
};

impl BranchAndCut {
    fn run_heuristics_before_lp(&mut self, context: &Context) {
        for slot in &mut self.heuristics {
            if slot.plugin.runs_before_lp() && context.cutoff().is_infinite() {
                slot.call(context, |heuristic| {
                    heuristic.run_before_lp(&mut self.state, context)
                });
                slot.note_success(context.cutoff().is_finite());
            }
        }
    }

    pub(crate) fn solve_root(
        &mut self,
        node: &mut Node,
        since: usize,
        context: &Context,
    ) -> Result<Verdict, SearchError> {
        debug_assert_eq!(self.state.domain.level(), 0);
        let mut rounds = Rounds::new(node, since, f64::INFINITY, self.root_limits);
        // A root that was interrupted comes back with its cuts.
        if node.warm_start.is_none() {
            if !self
                .propagate_node(node, &mut rounds, context)
                .is_feasible()
            {
                return Ok(Verdict::Closed);
            }
            self.run_heuristics_before_lp(context);
            self.separation.add_initial_cuts(
                &mut self.state,
                self.debug_solution.as_ref(),
                context,
            )?;
        }
        loop {
            let status = match self.cut_loop(node, &mut rounds, context)? {
                Step::Next(status) => status,
                Step::End(verdict) => return Ok(verdict),
            };
            // A crowd waits for the root, and finds solutions faster in the tree.
            let is_hurried = context.is_in_crowd() && context.cutoff().is_finite();
            if !is_hurried
                && self.run_heuristics_before_branching(node, &mut rounds, status, context)
                    == LpChange::Changed
            {
                continue;
            }
            if status.has_point() {
                if self
                    .separation
                    .review_root_cuts(rounds.first_bound, &mut self.state, context)
                    == LpChange::Changed
                {
                    continue;
                }
                match self.restart_at_root(context) {
                    Outcome::Declined => {}
                    // The root comes back as it is, in case the request is lost.
                    Outcome::Requested => return Ok(Verdict::Interrupted),
                    Outcome::Solved => return Ok(Verdict::Closed),
                }
                if self.remove_fixed_columns(context) == LpChange::Changed {
                    if !self.restart_propagators(context).is_feasible() {
                        return Ok(Verdict::Closed);
                    }
                    rounds.separate_afresh();
                    continue;
                }
            }
            if let Some(verdict) = self.branch(node, &mut rounds, status, context) {
                self.global_bounds
                    .keep_root_bound(self.state.relaxation.safe_bound(), context);
                return Ok(verdict);
            }
        }
    }
}
