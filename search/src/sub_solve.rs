//! The search calls itself on a smaller model, for a heuristic.

use std::sync::Arc;

use billhook_shared::{Context, Model, Solution, Subproblem};

use crate::{BranchAndCut, open_nodes::OpenNodes, tree::Stop, tree_node::Node};

/// What a sub-solve came to. Nothing in it is a claim about the real problem.
#[derive(Clone, Debug)]
pub struct SubSolve {
    /// Its best solution below the cutoff, in the smaller model's columns.
    pub best: Option<Arc<Solution>>,
    /// Whether the whole tree was searched within the budget.
    pub is_complete: bool,
}

/// Runs `search` on `model` for about so much `work`, which is charged to `context`. The model's
/// objective leaves out `offset`.
pub fn sub_solve(
    mut search: BranchAndCut,
    model: Arc<dyn Model>,
    offset: f64,
    work: u64,
    context: &Context,
) -> SubSolve {
    let own = context.for_sub_solve(model, offset, work);
    let mut open = OpenNodes::default();
    open.push(
        Node::decode(&Subproblem::root(f64::NEG_INFINITY), 0).expect("the root has no decisions"),
    );
    let stop = search.search_subtree(&mut open, &own);
    context.charge_budget(own.work());
    context.tally("nodes in sub-solves", own.nodes());
    SubSolve {
        best: own.incumbent(),
        is_complete: matches!(stop, Ok(Stop::Exhausted)),
    }
}
