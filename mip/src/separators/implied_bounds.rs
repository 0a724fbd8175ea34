//! Implied bound cuts, after Savelsbergh, "Preprocessing and probing techniques for mixed integer
//! programming problems": the variable bounds from probing, where the point violates them.

use billhook_search::plugin::{Plugin, Separator};
use billhook_shared::{Context, parameter::Parameter, tolerance::FEASIBILITY};

use super::{
    on_rounds,
    round::{Inequality, Round},
};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.implied_bounds.enabled",
        true,
        "Cuts that say how a column's bound depends on a binary one.",
    ),
    parameters: &[],
    create: |setup| on_rounds(setup, &["implied bounds"], separate),
};

fn separate(round: &mut Round, _context: &Context) {
    let (values, implications) = (round.point.values, round.implications);
    for (column, bounds) in implications.bounds.iter().enumerate() {
        for bound in bounds {
            let limit = bound.constant + bound.slope * values[bound.indicator];
            if bound.sign * values[column] > limit + FEASIBILITY {
                let terms = vec![(column, bound.sign), (bound.indicator, -bound.slope)];
                round.emit(Inequality::new(terms, bound.constant));
            }
        }
    }
}
