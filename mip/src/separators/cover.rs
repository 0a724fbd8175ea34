//! Lifted cover inequalities from single rows, after Crowder, Johnson and Padberg, "Solving
//! large-scale zero-one linear programming problems".

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::parameter::Parameter;

use super::{aggregation::aggregate, is_large_set_problem, on_rounds};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.cover.enabled",
        true,
        "Lifted cover cuts, from single rows.",
    ),
    parameters: &[],
    create,
};

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if is_large_set_problem(setup.problem) {
        return None;
    }
    on_rounds(setup, &["lifted covers"], |round, context| {
        aggregate(round, 1, context, |round, sum| round.emit_cover(sum));
    })
}
