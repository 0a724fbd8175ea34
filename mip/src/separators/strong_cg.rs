//! Strong Chvátal-Gomory rounding, after Letchford and Lodi, "Strengthening Chvátal-Gomory cuts and
//! Gomory fractional cuts".
//!
//! Let the limit's fraction `f` lie in `[1 / (k + 1), 1 / k)`. The fractions above `f` fall into `k`
//! classes of equal width, and a coefficient in the `p`-th becomes `floor(a) + p / (k + 1)`. That is
//! neither weaker nor stronger than mixed-integer rounding, and its coefficients are small ratios.

use super::{
    rounding::{Rounding, floor},
    substitution::{Candidate, Knapsack},
};

/// The function has steps. So the limit is raised by this much, which covers the error of the
/// division, and no step is decided by rounding.
const MARGIN: f64 = 1e-7;

/// The margin covers terms that can sum to this much.
const LARGEST_SIZE: f64 = 1e8;

impl Knapsack {
    /// Its strong rounding by `divisor`, if it has no reals and that is deeper than `least_depth`.
    pub fn strongly_rounded(&self, divisor: f64, least_depth: f64) -> Option<Candidate> {
        let rounding = Rounding::new(self.limit, divisor).filter(|_| self.reals.is_empty())?;
        let fraction = rounding.fraction + MARGIN;
        let classes = fraction.recip().ceil() - 1.0;
        let mut size = 0.0;
        let mut coefficients = Vec::with_capacity(self.integers.len());
        for term in &self.integers {
            let mut scaled = term.coefficient * rounding.multiplier;
            if term.range.is_finite() {
                size += scaled.abs() * term.range;
            } else {
                // No margin covers an error here, so the coefficient itself gives way.
                scaled -= 2.0 * f64::EPSILON * scaled.abs();
            }
            let whole = floor(scaled);
            let class = classes * (scaled - whole - fraction) / (1.0 - fraction);
            coefficients.push(whole + (class - 1e-9).ceil().max(0.0) / (classes + 1.0));
        }
        if size > LARGEST_SIZE {
            return None;
        }
        self.candidate(&coefficients, 0.0, rounding.limit, least_depth)
    }
}
