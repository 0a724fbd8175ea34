//! Runs the learner on a worker, beside the search for the optimum.

use std::sync::Arc;

use billhook_shared::{Context, Explored, Search, Subproblem};

use super::{Learner, Verdict};
use crate::conflict_tree::model::TreeModel;

/// The learner as a strategy. It leaves the part to the others once a tree is known, or its work is
/// spent.
pub struct LearningSearch {
    pub model: Arc<TreeModel>,
    pub learner: Learner,
    pub work_left: u64,
}

impl Search for LearningSearch {
    fn explore(&mut self, root: Subproblem, context: &Context) -> Result<Explored, String> {
        let dead_ends = self.learner.dead_ends;
        let verdict = self.learner.run(&self.model.graph, |work| {
            context.charge(work);
            self.work_left = self.work_left.saturating_sub(work);
            context.should_yield() || self.work_left == 0
        });
        context.tally("dead ends learnt from", self.learner.dead_ends - dead_ends);
        Ok(match verdict {
            Verdict::Infeasible => Explored::Open(Vec::new()),
            Verdict::Undecided if self.work_left > 0 && context.incumbent().is_none() => {
                Explored::Open(vec![root])
            }
            Verdict::Undecided => Explored::GaveUp,
            Verdict::Tree(tree) => context
                .submit(TreeModel::encode(&tree))
                .map(|_| Explored::GaveUp)?,
        })
    }
}
