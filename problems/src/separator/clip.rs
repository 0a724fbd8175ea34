//! Lowers costs that are so high that they only forbid a vertex.
//!
//! Every bound here is the total cost less what the shores can hold, so one cost of 1e15 takes the
//! digits of all others. A vertex that costs more than some solution is in no optimal separator,
//! and stays out of it at any cost above that.

use std::sync::Arc;

use billhook_shared::{Context, Model};

use super::{model::Separation, tabu::TabuSearch};
use crate::weights::{WeightRange, power_of_two_above};

/// The search for a solution sees no cost above this many small ones, since it keeps running
/// totals.
const VISIBLE_RANGE: f64 = 1e6;

/// Its work for each vertex, in about nanoseconds.
const WORK: u64 = 50_000;

/// Clips the costs of `model` if they lie far apart, and returns the solution to start from. The
/// search must start from it, since only a better one is sure to pay no clipped cost.
pub(super) fn clip_costs(
    model: &mut Separation,
    start: Option<Vec<f64>>,
    seed: u64,
) -> Option<Vec<f64>> {
    let range = WeightRange::of(model.costs.iter().copied());
    if !range.is_wide() {
        return start;
    }
    let costs = model
        .costs
        .iter()
        .map(|cost| cost.min(VISIBLE_RANGE * range.small))
        .collect();
    let visible = Arc::new(Separation {
        costs,
        ..model.clone()
    });
    let context = Context::standalone(visible.clone());
    TabuSearch::new(visible, seed).run(WORK * model.vertices() as u64, &context);
    let found = context.incumbent().map(|found| found.values.clone());
    let valued = start
        .into_iter()
        .chain(found)
        .filter_map(|values| Some((model.evaluate(&values).ok()?, values)));
    let (value, best) = valued.min_by(|(a, _), (b, _)| a.total_cmp(b))?;
    let cap = power_of_two_above((2.0 * value).max(range.small));
    for cost in model.costs.iter_mut() {
        *cost = cost.min(cap);
    }
    Some(best)
}
