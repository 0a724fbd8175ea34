//! Complemented mixed-integer rounding cuts on sums of rows, after Marchand and Wolsey,
//! "Aggregation and mixed integer rounding to solve MIPs".

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::parameter::Parameter;

use super::{aggregation::aggregate, is_large_set_problem, on_rounds};
use crate::shared_data::Shared;

const ROWS: Parameter<u32> = Parameter::count(
    "separating.mir.rows",
    6,
    [1, 100],
    "The most rows in a sum.",
);

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.mir.enabled",
        true,
        "Mixed-integer rounding cuts, from single rows and short sums of rows.",
    ),
    parameters: &[ROWS.declaration],
    create,
};

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if is_large_set_problem(setup.problem) {
        return None;
    }
    let rows = ROWS.get(setup.options) as usize;
    on_rounds(setup, &["MIR"], move |round, context| {
        aggregate(round, rows, context, |round, sum| {
            round.emit_strengthened(sum)
        });
    })
}
