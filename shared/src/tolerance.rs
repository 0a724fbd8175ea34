//! Every numerical tolerance of the solver.

/// A value this close to a whole number counts as one.
pub const INTEGRALITY: f64 = 1e-6;

/// A row or bound violated by no more than this counts as satisfied.
pub const FEASIBILITY: f64 = 1e-6;

/// A reduced cost of the wrong sign may count as zero up to this, where the data are scaled to
/// about one.
pub const DUAL_FEASIBILITY: f64 = 1e-6;

/// A magnitude below this counts as zero, where the data are scaled to about one.
pub const ZERO: f64 = 1e-9;

/// The least violation that makes a cut worth adding at an exact LP solution.
pub const EXACT_VIOLATION: f64 = 1e-5;

/// The same at the volume algorithm's primal estimate, which is itself off by about this much.
pub const ESTIMATE_VIOLATION: f64 = 0.02;

/// Rounding error of an f64 sum, relative to the sum of its terms' magnitudes. A bound is lowered
/// by this much before anything is pruned on it. It allows for 4,500 unit round-offs, all one way.
pub const ROUNDING: f64 = 5e-13;

/// Whole numbers below this are summed exactly and leave room for [`ROUNDING`], so an objective
/// within it is proved with no gap at all.
pub const EXACT_OBJECTIVE: f64 = 1e12;

/// The default relative and absolute gap where an objective cannot be proved exactly.
pub const REAL_GAP: f64 = 1e-9;

/// The gap that a search prunes on while it leaves the user's unused. It only has to exceed the
/// margin for rounding in a bound, so that a node that ties with the incumbent is pruned.
pub(crate) const NARROW_GAP: f64 = 1e-11;

/// The default relative accuracy of `billhook bound`.
pub const RELAXATION_ACCURACY: f64 = 1e-7;

/// Two evaluations of one solution may differ by this much, relative to its value.
pub const AGREEMENT: f64 = 1e-7;

/// How far `value` lies from the nearest whole number.
#[inline]
pub fn fractionality(value: f64) -> f64 {
    // Adding this pushes the fraction out of the mantissa, where `round` would be a call into libm.
    const SHIFT: f64 = (1_u64 << 52) as f64;
    let size = value.abs();
    if size >= SHIFT {
        0.0
    } else {
        (size - ((size + SHIFT) - SHIFT)).abs()
    }
}

/// The largest whole number that divides all `values`, so that every sum of them is a multiple of
/// it. Zero if one is not whole, or all are zero, or their total is past exact arithmetic.
pub fn common_step(values: impl IntoIterator<Item = f64>) -> f64 {
    let (mut step, mut total) = (0_u64, 0.0);
    for value in values {
        total += value.abs();
        if value.fract() != 0.0 || total >= 2_f64.powi(53) {
            return 0.0;
        }
        let mut other = value.abs() as u64;
        while other != 0 {
            (step, other) = (other, step % other);
        }
    }
    step as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fractionality_is_the_distance_to_the_rounded_value() {
        for value in [
            0.0,
            0.5,
            -1.5,
            2.25,
            -0.999_999_9,
            1e-20,
            3e15 + 0.5,
            -9e15 - 1.0,
            1e300_f64,
        ] {
            assert_eq!(
                fractionality(value),
                (value - value.round()).abs(),
                "{value}"
            );
        }
    }

    #[test]
    fn the_step_is_the_gcd_of_whole_numbers_only() {
        assert_eq!(common_step([6.0, -9.0, 0.0]), 3.0);
        assert_eq!(common_step([6.0, 0.5]), 0.0);
        assert_eq!(common_step([1e16, 2.0]), 0.0);
        assert_eq!(common_step([]), 0.0);
    }
}
