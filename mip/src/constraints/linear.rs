//! The handler of linear rows, in the sense of Achterberg, "Constraint Integer Programming".
//!
//! The LP holds every row, so there is nothing to enforce. But rounding the integer columns of its
//! point can break a row, and the handler then mends the continuous ones.

use std::sync::Arc;

use billhook_search::plugin::{Check, ConstraintHandler, Plugin};
use billhook_shared::{parameter::Parameter, tolerance::ZERO};

use crate::{completion::complete, linear::Linear, shared_data::Shared};

pub(crate) const PLUGIN: Plugin<dyn ConstraintHandler, Shared> = Plugin {
    enabled: Parameter::switch(
        "constraints.linear.enabled",
        true,
        "Mend a whole LP point that violates a row once it is rounded. Every solution is checked in any case.",
    ),
    parameters: &[],
    create: |setup| Some(Box::new(LinearRows(Arc::clone(&setup.problem.model)))),
};

struct LinearRows(Arc<Linear>);

impl ConstraintHandler for LinearRows {
    fn check(&self, point: &[f64]) -> Check {
        let model = &*self.0;
        if model.check(point).is_ok() {
            return Check::Feasible;
        }
        // Noise that is harmless here can be a real violation in the file's units.
        let clean = |j: usize| {
            let value = if point[j].abs() < ZERO { 0.0 } else { point[j] };
            value
                .max(model.columns.lower[j])
                .min(model.columns.upper[j])
        };
        let cleaned: Vec<f64> = (0..point.len()).map(clean).collect();
        if model.check(&cleaned).is_ok() {
            return Check::Replaced(cleaned);
        }
        complete(&model.columns, model.rows().iter(), point, None)
            .map_or(Check::Violated, Check::Replaced)
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        Some(solution.to_vec())
    }
}
