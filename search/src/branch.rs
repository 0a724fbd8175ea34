//! The last step at a node: split it, or settle it if no integer column is left to split.

use billhook_lp::Status;
use billhook_shared::{Context, tolerance::FEASIBILITY};

use crate::{
    BranchAndCut,
    cut_loop::{Rounds, Verdict, meets_bound},
    plugin::{Branching, BranchingRequest, BranchingRule},
    plugins::most_fractional::MostFractional,
    tree_node::Node,
};

/// A branching rule may tighten a bound and have the node solved again this many times.
const MOST_TIGHTENINGS: u32 = 4;

impl BranchAndCut {
    /// The verdict on `node`, or `None` if its LP has to be solved again first.
    pub(crate) fn branch(
        &mut self,
        node: &mut Node,
        rounds: &mut Rounds,
        status: Status,
        context: &Context,
    ) -> Option<Verdict> {
        let mut request = BranchingRequest {
            depth: node.depth,
            bound: node.bound,
            has_point: status.has_point(),
            may_tighten: rounds.tightenings < MOST_TIGHTENINGS,
        };
        let branching = context.time("branching", || {
            self.ask_branching_rules(&mut request, context)
        });
        node.bound = request.bound;
        match branching {
            Branching::Children(children) => Some(Verdict::Split(children)),
            Branching::Infeasible => Some(Verdict::Closed),
            Branching::Tightened => {
                rounds.tightenings += 1;
                None
            }
            Branching::NoCandidate if !self.has_open_continuous_columns() => {
                // Every column is fixed, so the node is one point.
                self.state
                    .submit(self.state.domain.lower().to_vec(), context);
                Some(Verdict::Closed)
            }
            // An estimate cannot settle the continuous columns.
            Branching::NoCandidate
                if self
                    .state
                    .relaxation
                    .cross_over(&self.state.domain, context) =>
            {
                None
            }
            Branching::NoCandidate => Some(self.settle_leaf(node, status, context)),
        }
    }

    fn ask_branching_rules(
        &mut self,
        request: &mut BranchingRequest,
        context: &Context,
    ) -> Branching {
        for slot in &mut self.branching_rules {
            let answer = slot.call(context, |rule| {
                rule.branch(&mut self.state, request, context)
            });
            if !matches!(answer, Branching::NoCandidate) {
                slot.note_success(true);
                return answer;
            }
        }
        // Whichever rules are switched on, a node with an open integer column must be split.
        MostFractional.branch(&mut self.state, request, context)
    }

    fn has_open_continuous_columns(&self) -> bool {
        let integer = &self.state.relaxation.columns().integer;
        (0..integer.len()).any(|column| !integer[column] && !self.state.domain.is_fixed(column))
    }

    /// Closes a node whose integer columns are all fixed. If the LP's point and bound do not meet,
    /// it is solved again with more care.
    fn settle_leaf(&mut self, node: &mut Node, status: Status, context: &Context) -> Verdict {
        if self.is_leaf_solved(node, status, context) {
            return Verdict::Closed;
        }
        let state = &mut self.state;
        let status = context.time("bounding", || {
            state.relaxation.solve_carefully(&state.domain, context)
        });
        node.bound = node.bound.max(state.relaxation.safe_bound().bound);
        if self.is_leaf_solved(node, status, context) {
            Verdict::Closed
        } else if context.is_interrupted() {
            Verdict::Interrupted
        } else {
            Verdict::Unsettled
        }
    }

    fn is_leaf_solved(&mut self, node: &Node, status: Status, context: &Context) -> bool {
        let is_met = status == Status::Optimal
            && (self.state.submit_lp_point(0.5, context))
                .is_some_and(|objective| meets_bound(objective, node, FEASIBILITY, context));
        if is_met {
            context.concede(node.bound);
        }
        is_met || context.prunes(node.bound)
    }
}
