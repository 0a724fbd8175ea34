//! What each way of lowering penalties gives.

use crate::maxcut::objective::Objective;

/// A step is taken only if it lowers the largest cost by this factor.
pub(super) const LEAST_GAIN: f64 = 100.0;

/// A lower objective with the same optima, and a point at which the penalties are at their least.
pub(super) struct Step {
    pub objective: Objective,
    pub point: Vec<bool>,
}
