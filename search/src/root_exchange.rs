//! Workers that race the root trade their cuts and fixings while they separate. Each has its own
//! vertex of a degenerate LP, so each finds cuts that the others do not.

use billhook_shared::{
    Context,
    parameter::{Declaration, Parameter},
};

use crate::{
    BranchAndCut,
    error::SearchError,
    plugin::{Propagation, Setup},
};

const ENABLED: Parameter<bool> = Parameter::switch(
    "racing.roots.share_cuts",
    true,
    "Let the workers that race a MILP's root trade cuts and fixings between rounds.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[ENABLED.declaration];

/// Between two exchanges lies this much work, and one part in so many of all so far.
const LEAST_INTERVAL: u64 = 10_000_000;
const INTERVAL_PARTS: u64 = 12;

pub(crate) struct RootExchange {
    /// The search's work from which the next is due.
    due_at: u64,
}

impl RootExchange {
    pub fn new<P>(setup: &Setup<P>) -> Self {
        let is_enabled = setup.tuning.is_none() && ENABLED.get(setup.options);
        Self {
            due_at: if is_enabled { LEAST_INTERVAL } else { u64::MAX },
        }
    }
}

impl BranchAndCut {
    /// Sends the cuts that bear on the root's bound, and takes in the others', if that is due. The
    /// LP has to be solved afterwards.
    pub(crate) fn exchange_at_root(
        &mut self,
        context: &Context,
    ) -> Result<Propagation, SearchError> {
        let work = self.state.work(context);
        if context.workers() == 1 || work < self.root_exchange.due_at {
            return Ok(Propagation::Done);
        }
        self.root_exchange.due_at = work + LEAST_INTERVAL + work / INTERVAL_PARTS;
        let relaxation = &self.state.relaxation;
        for (cut, &multiplier) in relaxation.cuts().iter().zip(relaxation.cut_multipliers()) {
            if multiplier != 0.0 {
                self.separation.pool.share(cut);
            }
        }
        let knowledge = self.export();
        if !knowledge.is_empty() {
            context.share(knowledge);
        }
        self.import(context);
        self.update_global_bounds(context)
    }
}
