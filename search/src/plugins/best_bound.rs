//! Best-first search with plunging, as in Achterberg, "Constraint Integer Programming", chapter 6.
//!
//! It suits a problem whose heuristics find the optimum early, so that the tree only has to prove
//! it.

use billhook_shared::{Context, parameter::Parameter};

use crate::plugin::{Child, Direction, NextNode, NodeSelector, Plugin, Setup};

const PLUNGE_SHARE: Parameter<f64> = Parameter::real(
    "node_selection.best_bound.plunge_share",
    0.5,
    [0.0, 1.0],
    "A plunge ends at a child whose bound is beyond this share of the way from the best open bound \
     to the cutoff.",
);

/// The plug-in.
pub const fn plugin<P>() -> Plugin<dyn NodeSelector, P> {
    Plugin {
        enabled: Parameter::switch(
            "node_selection.best_bound.enabled",
            true,
            "Begin each plunge at the least bound. It is also what the search does with no selector.",
        ),
        parameters: &[PLUNGE_SHARE.declaration],
        create: |setup| Some(Box::new(BestBound::new(setup))),
    }
}

pub(crate) struct BestBound {
    plunge_share: f64,
}

impl BestBound {
    pub fn new<P>(setup: &Setup<P>) -> Self {
        Self {
            plunge_share: PLUNGE_SHARE.get(setup.options),
        }
    }
}

impl NodeSelector for BestBound {
    fn select(&mut self, _has_latest: bool) -> NextNode {
        NextNode::BestBound
    }

    fn first_child(&self, [down, up]: &[Child; 2], _: &Context) -> Direction {
        if up.gain <= down.gain {
            Direction::Up
        } else {
            Direction::Down
        }
    }

    fn continues_plunge(&self, child: &Child, best_bound: f64, context: &Context) -> bool {
        // Without a cutoff or a bound the comparison fails, and the plunge goes on.
        let is_poor =
            child.bound - best_bound > self.plunge_share * (context.cutoff() - best_bound);
        !is_poor
    }
}
