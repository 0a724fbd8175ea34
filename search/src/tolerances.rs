//! The tolerances that a user may set.

use billhook_shared::{
    Options,
    parameter::{Declaration, Parameter},
    tolerance,
};

const FEASIBILITY: Parameter<f64> = Parameter::real(
    "numerics.feasibility_tolerance",
    tolerance::FEASIBILITY,
    [1e-9, 1e-3],
    "By how much a MILP's solution may violate a row or a bound. The final check multiplies it by \
     the limit's size, where that is above 1.",
);

const INTEGRALITY: Parameter<f64> = Parameter::real(
    "numerics.integrality_tolerance",
    tolerance::INTEGRALITY,
    [1e-9, 1e-2],
    "A value this close to a whole number counts as one. It is rounded before the rows are checked.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[FEASIBILITY.declaration, INTEGRALITY.declaration];

/// How nearly a point has to be a solution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerances {
    /// By how much it may violate a row or a bound.
    pub feasibility: f64,
    /// How far an integer column may be from a whole number.
    pub integrality: f64,
}

impl Tolerances {
    /// The user's, or the defaults.
    pub fn new(options: &Options) -> Self {
        Self {
            feasibility: FEASIBILITY.get(options),
            integrality: INTEGRALITY.get(options),
        }
    }

    /// Whether `value` is too far from a whole number to count as one.
    #[inline]
    pub fn is_fractional(&self, value: f64) -> bool {
        tolerance::fractionality(value) > self.integrality
    }
}
