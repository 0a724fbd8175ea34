//! What an idle worker does while the root runs: it looks for a first solution by the feasibility
//! jump, and then near the incumbent.
//!
//! The neighbourhoods free columns that lie close together in the constraint graph, as in Perron
//! and others' CP-SAT.

use std::sync::Arc;

use billhook_shared::{
    Context, Domain, Explored, Random, Search, Subproblem, parameter::Parameter,
};
use rand::{Rng, seq::IndexedRandom};

use super::{jump, sub_mip};
use crate::{propagators::RowPropagator, shared_data::Shared};

pub(crate) const ENABLED: Parameter<bool> = Parameter::switch(
    "heuristics.background.enabled",
    true,
    "Let workers that have no node search for solutions.",
);

/// It gives up after this many tries in a row that found nothing.
const PATIENCE: u32 = 30;

/// The work of one neighbourhood. It is short, since the worker cannot take a node meanwhile.
const WORK: u64 = 50_000_000;

pub(crate) struct BackgroundSearch {
    shared: Shared,
    domain: Domain,
    rows: RowPropagator,
    random: Random,
    failures: u32,
}

impl BackgroundSearch {
    pub fn new(shared: Shared) -> Self {
        Self {
            domain: shared.model.domain(),
            rows: RowPropagator::new(Arc::clone(&shared.model)),
            random: billhook_shared::random(shared.settings.seed ^ 0x5c07),
            failures: 0,
            shared,
        }
    }

    /// Flags some columns, by a random walk from row to row.
    fn connected_columns(&mut self) -> Vec<bool> {
        let (model, random) = (&*self.shared.model, &mut self.random);
        let integers = model
            .columns
            .integer
            .iter()
            .filter(|&&is_integer| is_integer)
            .count();
        let mut wanted = (integers as f64 * random.random_range(0.2..0.6)) as usize;
        let (mut is_free, mut reached) = (vec![false; model.width()], Vec::new());
        for _ in 0..4 * model.width() {
            // Now and then the walk starts anew, in case the model falls into pieces.
            let from = reached.get(random.random_range(0..=reached.len())).copied();
            let from = from.unwrap_or_else(|| random.random_range(0..model.width()));
            let row = model
                .column(from)
                .choose(random)
                .map(|entry| model.row(entry.row));
            for column in row
                .iter()
                .flat_map(|row| row.terms())
                .map(|term| term.0)
                .chain([from])
            {
                if wanted > 0
                    && random.random_bool(0.7)
                    && !std::mem::replace(&mut is_free[column], true)
                {
                    wanted -= usize::from(model.columns.integer[column]);
                    reached.push(column);
                }
            }
            if wanted == 0 {
                break;
            }
        }
        is_free
    }

    fn search_near(&mut self, incumbent: &[f64], context: &Context) {
        let is_free = self.connected_columns();
        let integer = &self.shared.model.columns.integer;
        let mut fixed = (0..is_free.len()).filter(|&j| integer[j] && !is_free[j]);
        if fixed.all(|j| self.domain.fix(j, incumbent[j])) && self.rows.run(&mut self.domain, 0) {
            sub_mip::search(&self.shared, &self.domain, &[], WORK, context);
        }
        self.domain.undo(0);
        self.rows.charge(context);
    }
}

impl Search for BackgroundSearch {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let cutoff = context.cutoff();
        context.time("heuristics: on idle workers", || {
            match context.incumbent() {
                Some(incumbent) => self.search_near(&incumbent.values, context),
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
        Ok(if self.failures < PATIENCE {
            Explored::Open(vec![node])
        } else {
            Explored::GaveUp
        })
    }
}
