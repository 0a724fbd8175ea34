//! Bound tightening on the model's rows, after Savelsbergh, "Preprocessing and probing techniques
//! for mixed integer programming problems".

use std::{rc::Rc, sync::Arc};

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
        Some(Box::new(LinearRows {
            rows: RowPropagator::new(Arc::clone(&setup.problem.model)),
            shared: Rc::clone(setup.problem),
        }))
    },
};

struct LinearRows {
    rows: RowPropagator,
    shared: Shared,
}

impl Propagator for LinearRows {
    fn prepare(&mut self, global: &mut Domain, context: &Context) -> Propagation {
        let is_feasible = self.rows.run_on_all_rows(global);
        self.rows.charge(context);
        Propagation::from_feasible(is_feasible)
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> Propagation {
        let is_feasible = self.rows.run(domain, since);
        self.rows.charge(context);
        self.shared.failed_row.set(self.rows.failure());
        Propagation::from_feasible(is_feasible)
    }
}
