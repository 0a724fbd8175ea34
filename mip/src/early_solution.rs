//! Looks for a first solution of a large model beside presolve, so that a run which ends early has
//! one.

use std::sync::Arc;

use billhook_lp::highs::Smaller;
use billhook_shared::{Context, Settings, Stop};

use crate::{
    heuristics::jump,
    linear::{Acceptance, Linear},
};

/// A smaller model is presolved before anyone would miss a solution.
const LEAST_NONZEROS: usize = 200_000;

pub(crate) fn is_wanted((columns, rows): &Smaller, settings: &Settings) -> bool {
    settings.heuristics
        && jump::PLUGIN.enabled.get(&settings.options)
        && columns.integer.contains(&true)
        && rows.iter().map(|row| row.columns.len()).sum::<usize>() >= LEAST_NONZEROS
}

/// A solution of `form` by the feasibility jump, if that finds one within its budget.
pub(crate) fn search(
    (columns, rows): &Smaller,
    acceptance: Acceptance,
    seed: u64,
    stop: &Stop,
) -> Option<Vec<f64>> {
    let model = Arc::new(Linear::new(
        columns.clone(),
        rows.iter().collect(),
        acceptance,
    ));
    let context = Context::standalone(Arc::clone(&model) as _).interrupted_by(stop);
    let random = &mut billhook_shared::random(seed);
    jump::search(&model, &model.domain(), None, random, &context);
    context.incumbent().map(|found| found.values.clone())
}
