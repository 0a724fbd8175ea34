//! What becomes of a node whose LP is unbounded.

use billhook_shared::{BoundChange, Context};

use crate::{
    BranchAndCut,
    cut_loop::Verdict,
    plugin::{Child, RayReview},
    tree_node::Node,
};

impl BranchAndCut {
    /// `None` if the node has to be branched on instead, as it must until a solution is known.
    pub(crate) fn follow_ray(&mut self, node: &Node, context: &Context) -> Option<Verdict> {
        let state = &mut self.state;
        // Nothing here can tell whether a lazy row that is yet to come would stop the ray.
        if (state.constraint_handlers.iter()).any(|slot| slot.plugin.has_lazy_rows()) {
            return None;
        }
        let handlers = state.constraint_handlers.iter_mut();
        let mut reviews = handlers.map(|slot| slot.plugin.review_ray(&state.domain, context));
        match reviews.find(|&review| review != RayReview::NoObjection) {
            None | Some(RayReview::NoObjection) => context.incumbent().map(|_| Verdict::Unbounded),
            Some(RayReview::Unbounded) => Some(Verdict::Unbounded),
            Some(RayReview::Infeasible) => Some(Verdict::Closed),
            Some(RayReview::Unsettled) if context.is_interrupted() => Some(Verdict::Interrupted),
            Some(RayReview::Unsettled) => Some(Verdict::Unsettled),
            Some(RayReview::Branch(column)) => {
                Some(Verdict::Split([0.0, 1.0].map(|value| Child {
                    change: BoundChange {
                        column,
                        lower: value,
                        upper: value,
                    },
                    bound: node.bound,
                    gain: 0.0,
                    estimate: 0.0,
                    distance: None,
                })))
            }
        }
    }
}
