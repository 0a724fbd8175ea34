//! The handler of linear rows, in the sense of Achterberg, "Constraint Integer Programming".
//!
//! The LP holds every row, so there is nothing to enforce. But rounding the integer columns of its
//! point can break a row, and the handler then mends the continuous ones.

use std::{cell::Cell, sync::Arc};

use billhook_search::plugin::{Check, ConstraintHandler, Plugin};
use billhook_shared::{parameter::Parameter, tolerance::ZERO};

use super::switches::zeroed;
use crate::{completion::complete_in, linear::Linear, shared_data::Shared};

/// A whole point that violates a switch is common, and mending it takes a new LP. So of such points,
/// the first few are mended, and then one in so many.
const FIRST_REPAIRS: u32 = 10;
const REPAIR_INTERVAL: u32 = 50;

pub(crate) const PLUGIN: Plugin<dyn ConstraintHandler, Shared> = Plugin {
    enabled: Parameter::switch(
        "constraints.linear.enabled",
        true,
        "Mend a whole LP point that violates a row once it is rounded. Every solution is checked in any case.",
    ),
    parameters: &[],
    create: |setup| {
        Some(Box::new(LinearRows {
            model: Arc::clone(&setup.problem.model),
            violations: Cell::new(0),
        }))
    },
};

struct LinearRows {
    model: Arc<Linear>,
    /// How many points have violated a switch.
    violations: Cell<u32>,
}

impl ConstraintHandler for LinearRows {
    fn check(&self, point: &[f64]) -> Check {
        let model = &*self.model;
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
        let mut cleaned: Vec<f64> = (0..point.len()).map(clean).collect();
        let mut is_far_off = false;
        for j in zeroed(&model.switches, point) {
            is_far_off |= std::mem::take(&mut cleaned[j]).abs() > model.acceptance.tolerance;
        }
        if model.check(&cleaned).is_ok() {
            return Check::Replaced(cleaned);
        }
        if is_far_off {
            let count = self
                .violations
                .replace(self.violations.get().wrapping_add(1));
            if count >= FIRST_REPAIRS && !count.is_multiple_of(REPAIR_INTERVAL) {
                return Check::Violated;
            }
        }
        complete_in(model, point).map_or(Check::Violated, Check::Replaced)
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        Some(solution.to_vec())
    }
}
