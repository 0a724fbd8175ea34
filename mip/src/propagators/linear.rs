//! Bound tightening on the model's rows, after Savelsbergh, "Preprocessing and probing techniques
//! for mixed integer programming problems".

use std::sync::Arc;

use billhook_search::plugin::{Plugin, Propagation, Propagator};
use billhook_shared::{Context, Domain, parameter::Parameter};

use super::RowPropagator;
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Propagator, Shared> = Plugin {
    enabled: Parameter::switch(
        "propagating.linear.enabled",
        true,
        "Tighten bounds by the least activity of each row.",
    ),
    parameters: &[],
    create: |setup| {
        Some(Box::new(RowPropagator::new(Arc::clone(
            &setup.problem.model,
        ))))
    },
};

impl Propagator for RowPropagator {
    fn prepare(&mut self, global: &mut Domain, context: &Context) -> Propagation {
        let is_feasible = self.run_on_all_rows(global);
        self.charge(context);
        Propagation::from_feasible(is_feasible)
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> Propagation {
        let is_feasible = self.run(domain, since);
        self.charge(context);
        Propagation::from_feasible(is_feasible)
    }
}
