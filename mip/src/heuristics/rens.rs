//! RENS, after Berthold, "RENS: the optimal rounding": keep each integer column within the whole
//! values on either side of the LP's point, and search what is left.

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Timing},
};
use billhook_shared::{BoundChange, Context, parameter::Parameter};

use super::neighbourhood::{Neighbourhoods, Proposal, fixing};
use crate::shared_data::Shared;

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.rens.share",
    0.05,
    [0.0, 1.0],
    "Its share of the work until there is a solution. From then on it gets an eighth of that.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.rens.enabled",
        true,
        "Search the sub-MIP of all roundings of the LP's point.",
    ),
    parameters: &[SHARE.declaration],
    create: |setup| {
        Some(Box::new(Rens(Neighbourhoods::new(
            setup,
            SHARE.get(setup.options),
        ))))
    },
};

/// The most searches at the root while there is no solution. With one, it has a single search.
const AT_ROOT: u32 = 4;

/// With an incumbent RINS does better, so this one's work counts so many times.
const WEIGHT_WITH_INCUMBENT: u64 = 8;

struct Rens(Neighbourhoods);

impl Heuristic for Rens {
    fn timing(&self) -> Timing {
        Timing::BeforeBranching
    }

    fn is_due(&self, state: &SearchState, mut call: Call, context: &Context) -> bool {
        if context.cutoff().is_infinite() {
            return self.0.is_due(AT_ROOT, state, call, context);
        }
        call.record.work *= WEIGHT_WITH_INCUMBENT;
        self.0.is_due(1, state, call, context)
    }

    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context) {
        let mut proposal = Proposal::default();
        for (column, value) in Neighbourhoods::open_columns(state) {
            if state.tolerances.is_fractional(value) {
                proposal.always.push(BoundChange {
                    column: column as u32,
                    lower: value.floor() + 0.0,
                    upper: value.ceil() + 0.0,
                });
            } else {
                proposal.usual.push(fixing(column, value.round()));
            }
        }
        self.0.search(proposal, state, call, context);
    }
}
