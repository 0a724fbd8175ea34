//! What an idle worker does while the root runs: it looks for a first solution by the feasibility
//! jump, and then searches the incumbent's neighbourhoods.

use std::rc::Rc;

use billhook_shared::{
    Context, Domain, Explored, Random, Search, Subproblem, parameter::Parameter,
};

use super::{alns::Alns, jump};
use crate::shared_data::Shared;

pub(crate) const ENABLED: Parameter<bool> = Parameter::switch(
    "heuristics.background.enabled",
    true,
    "Let workers that have no node search for solutions.",
);

/// It gives up after this many tries in a row that found nothing.
const PATIENCE: u32 = 30;

/// The work of one neighbourhood. It is short, since the worker cannot take a node meanwhile.
const WORK: u64 = 50_000_000;

/// One worker in this many may search at a time, up to so many.
const WORKERS_PER_PLACE: u32 = 2;
const MOST_PLACES: u32 = 16;

pub(crate) struct BackgroundSearch {
    shared: Shared,
    domain: Domain,
    neighbourhoods: Alns,
    random: Random,
    failures: u32,
}

impl BackgroundSearch {
    pub fn new(shared: Shared) -> Self {
        Self {
            domain: shared.model.domain(),
            neighbourhoods: Alns::new(Rc::clone(&shared), !shared.settings.own_seed()),
            random: billhook_shared::random(shared.settings.own_seed() ^ 0x5c07),
            failures: 0,
            shared,
        }
    }
}

impl Search for BackgroundSearch {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let cutoff = context.cutoff();
        context.time("heuristics: on idle workers", || {
            match context.incumbent() {
                Some(_) => (self.neighbourhoods).search(&self.domain, None, &[], WORK, context),
                None => jump::search(
                    &self.shared.model,
                    &self.domain,
                    None,
                    &mut self.random,
                    context,
                ),
            }
        });
        self.failures = if context.cutoff() < cutoff {
            0
        } else {
            self.failures + 1
        };
        if self.failures >= PATIENCE {
            return Ok(Explored::GaveUp);
        }
        // A node only stands for a place to search in. They double until there are enough.
        let places = (context.workers() / WORKERS_PER_PLACE).min(MOST_PLACES);
        if places >> node.depth.min(31) < 2 {
            return Ok(Explored::Open(vec![node]));
        }
        let child = Subproblem {
            depth: node.depth + 1,
            ..node
        };
        Ok(Explored::Open(vec![child; 2]))
    }
}
