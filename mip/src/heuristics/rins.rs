//! RINS, after Danna, Rothberg and Le Pape, "Exploring relaxation induced neighborhoods to improve
//! MIP solutions": fix the columns on which the LP's point and the incumbent agree, and search the
//! rest.

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Timing},
};
use billhook_shared::{Context, parameter::Parameter};

use super::neighbourhood::{Neighbourhoods, Proposal, fixing};
use crate::shared_data::Shared;

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.rins.share",
    0.1,
    [0.0, 1.0],
    "Its share of the work, while one call in three succeeds.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.rins.enabled",
        true,
        "Search the sub-MIP in which the LP's point and the incumbent differ.",
    ),
    parameters: &[SHARE.declaration],
    create: |setup| {
        Some(Box::new(Rins(Neighbourhoods::new(
            setup,
            SHARE.get(setup.options),
        ))))
    },
};

/// The most searches at the root.
const AT_ROOT: u32 = 3;

/// Values this close agree.
const AGREEMENT: f64 = 0.1;

struct Rins(Neighbourhoods);

impl Heuristic for Rins {
    fn timing(&self) -> Timing {
        Timing::BeforeBranching
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        self.0.is_due(AT_ROOT, state, call, context) && context.incumbent().is_some()
    }

    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context) {
        let Some(incumbent) = context.incumbent() else {
            return;
        };
        let mut proposal = Proposal::default();
        for (column, value) in Neighbourhoods::open_columns(state) {
            let known = incumbent.values[column];
            let list = if (value - known).abs() <= AGREEMENT {
                &mut proposal.usual
            } else {
                &mut proposal.further
            };
            list.push(fixing(column, known));
        }
        self.0.search(proposal, state, call, context);
    }
}
