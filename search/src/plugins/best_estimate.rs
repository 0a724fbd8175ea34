//! Best-estimate search with plunging, as in Achterberg, "Constraint Integer Programming", chapter
//! 6.
//!
//! It suits a tree that has to find the solutions too. A plunge goes upwards first, or towards
//! the incumbent, and to the bottom. Then some of the nodes that it left behind are tried, before the next begins at a best
//! node.

use billhook_shared::{Context, parameter::Parameter};

use crate::plugin::{Child, Direction, NextNode, NodeSelector, Plugin, Setup};

const BEST_BOUND_PERIOD: Parameter<u32> = Parameter::count(
    "node_selection.best_estimate.best_bound_period",
    4,
    [1, 1_000_000],
    "One plunge in this many begins at the least bound, so that the bound moves too.",
);

const BACKTRACKS: Parameter<u32> = Parameter::count(
    "node_selection.best_estimate.backtracks",
    50,
    [0, 1_000_000],
    "The most nodes in a row that are taken from those which the last plunge left behind.",
);

const GUIDED_PERIOD: Parameter<u32> = Parameter::count(
    "node_selection.best_estimate.guided_period",
    3,
    [0, 1_000_000],
    "In a MILP, one plunge in this many goes towards the incumbent, and the others upwards. With 0, all go upwards.",
);

/// The plug-in.
pub const fn plugin<P>() -> Plugin<dyn NodeSelector, P> {
    Plugin {
        enabled: Parameter::switch(
            "node_selection.best_estimate.enabled",
            true,
            "Begin most plunges at the least estimate, and follow them to the bottom.",
        ),
        parameters: &[
            BEST_BOUND_PERIOD.declaration,
            BACKTRACKS.declaration,
            GUIDED_PERIOD.declaration,
        ],
        create,
    }
}

fn create<P>(setup: &Setup<P>) -> Option<Box<dyn NodeSelector>> {
    if setup.tuning.is_some_and(|tuning| !tuning.seeks_solutions) {
        return None;
    }
    Some(Box::new(BestEstimate {
        best_bound_period: BEST_BOUND_PERIOD.get(setup.options).into(),
        most_backtracks: BACKTRACKS.get(setup.options),
        // A formulation's solutions need not be in the LP's columns.
        guided_period: match setup.tuning {
            Some(_) => 0,
            None => GUIDED_PERIOD.get(setup.options).into(),
        },
        plunges: 0,
        backtracks: 0,
    }))
}

struct BestEstimate {
    best_bound_period: u64,
    most_backtracks: u32,
    guided_period: u64,
    /// The plunges begun at a best node, and the backtracks since the last of them.
    plunges: u64,
    backtracks: u32,
}

impl NodeSelector for BestEstimate {
    fn select(&mut self, has_latest: bool) -> NextNode {
        if has_latest && self.backtracks < self.most_backtracks {
            self.backtracks += 1;
            return NextNode::Latest;
        }
        self.plunges += 1;
        self.backtracks = 0;
        if self.plunges.is_multiple_of(self.best_bound_period) {
            NextNode::BestBound
        } else {
            NextNode::BestEstimate
        }
    }

    fn first_child(&self, [_, up]: &[Child; 2], context: &Context) -> Direction {
        let is_guided = self.guided_period > 0 && self.plunges.is_multiple_of(self.guided_period);
        let incumbent = is_guided.then(|| context.incumbent()).flatten();
        match incumbent {
            Some(best) if best.values[up.change.column as usize] < up.change.lower => {
                Direction::Down
            }
            // Setting a binary column to one usually decides far more than setting it to zero.
            _ => Direction::Up,
        }
    }

    fn continues_plunge(&self, _child: &Child, _best_bound: f64, _context: &Context) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backtracks_are_limited_and_the_bound_gets_its_turn() {
        let mut selector = BestEstimate {
            best_bound_period: 2,
            most_backtracks: 1,
            guided_period: 0,
            plunges: 0,
            backtracks: 0,
        };
        let order = [true, true, true, true, false].map(|has_latest| selector.select(has_latest));
        let (latest, estimate) = (NextNode::Latest, NextNode::BestEstimate);
        assert_eq!(
            order,
            [latest, estimate, latest, NextNode::BestBound, estimate]
        );
    }
}
