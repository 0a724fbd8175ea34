//! What presolve takes for rounding, and what for a real difference.

use billhook_shared::summation::two_sum;

/// A few operations on a number change it by no more than this share.
pub(crate) const ROUND_OFF: f64 = 4.0 * f64::EPSILON;

/// Two terms whose sum is below this share of their size have cancelled.
const CANCELLED: f64 = 2e-14;

/// A sum that keeps less than this share of its terms has too few good digits to build on.
const NEARLY_CANCELLED: f64 = 1e-7;

/// Whole numbers below this are exact, and so are their sums.
pub(crate) const EXACT: f64 = 1e15;

/// An error of this size in the scaled model is far below every tolerance of the search.
pub(crate) const NEGLIGIBLE: f64 = 1e-9;

/// A number with a larger error than this is not rounded to a whole one.
pub(crate) const MOST_INTEGER_ERROR: f64 = 1e-3;

/// A bound beyond this is not worth deriving, and would make the LP harder.
pub(crate) const LARGEST_BOUND: f64 = 1e9;

#[inline]
pub(crate) fn is_whole(value: f64) -> bool {
    value.abs() < EXACT && (value as i64) as f64 == value
}

/// The whole number that `value` is but for rounding.
pub(crate) fn as_whole(value: f64) -> Option<f64> {
    if is_whole(value) {
        return Some(value + 0.0);
    }
    let whole = value.round();
    let error = (CANCELLED * value.abs()).min(NEGLIGIBLE);
    (whole.abs() < EXACT && (value - whole).abs() <= error).then_some(whole + 0.0)
}

/// Whether two numbers differ by rounding at most. Whole numbers have none.
#[inline]
pub(crate) fn is_same(a: f64, b: f64) -> bool {
    a == b || ((a - b).abs() <= CANCELLED * a.abs().min(b.abs()) && !(is_whole(a) && is_whole(b)))
}

/// `a + b`, without the noise that is left when they cancel or add up to a whole number.
pub(crate) fn clean_sum(a: f64, b: f64) -> f64 {
    if is_same(a, -b) {
        return 0.0;
    }
    let sum = a + b;
    let whole = sum.round();
    let is_noise = (sum - whole).abs() <= ROUND_OFF * sum.abs().min(1e3);
    if is_noise { whole } else { sum }
}

/// Whether `a + b` is neither zero nor known to enough digits.
pub(crate) fn nearly_cancels(a: f64, b: f64) -> bool {
    !is_same(a, -b) && (a + b).abs() < NEARLY_CANCELLED * a.abs()
}

/// A bound on the rounding error of `a * b`.
#[inline]
pub(crate) fn product_error(a: f64, b: f64) -> f64 {
    let size = (a * b).abs();
    if size < EXACT && is_whole(a) && is_whole(b) {
        0.0
    } else {
        ROUND_OFF * size
    }
}

/// The decimal within `error` of `value` that has at least three digits fewer than the error allows,
/// if there is one. That is hardly chance, so it is what the data meant.
pub(crate) fn short_decimal(value: f64, error: f64) -> Option<f64> {
    if value.abs() <= error {
        return (error <= 1.0).then_some(0.0);
    }
    let places = (-error.log10()).floor() - 3.0;
    // Powers of ten are exact up to the 22nd.
    let scale = 10_f64.powi(places.min(22.0) as i32);
    let decimal = (value * scale).round() / scale;
    (places >= 0.0 && (decimal - value).abs() <= error).then_some(decimal)
}

/// The greatest common divisor of two whole numbers.
pub(crate) fn gcd(a: f64, b: f64) -> f64 {
    let (mut a, mut b) = (a.abs() as u64, b.abs() as u64);
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a as f64
}

/// A running total in twice the precision. A large term that is added and later taken away leaves
/// the small ones intact.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Total {
    rounded: f64,
    lost: f64,
}

impl Total {
    pub fn new(value: f64) -> Self {
        Self {
            rounded: value,
            lost: 0.0,
        }
    }

    /// Adds a finite term.
    #[inline]
    pub fn add(&mut self, term: f64) {
        if self.rounded.is_finite() {
            let (sum, lost) = two_sum(self.rounded, term);
            (self.rounded, self.lost) = two_sum(sum, self.lost + lost);
        }
    }

    /// The difference of two totals, the second of which is finite.
    #[inline]
    pub fn minus(mut self, other: Self) -> Self {
        self.add(-other.rounded);
        self.add(-other.lost);
        self
    }

    #[inline]
    pub fn value(self) -> f64 {
        self.rounded
    }
}

/// Scatters the bits of `key`, for hashes that are summed in any order.
#[inline]
pub(crate) fn scatter(key: u64) -> u64 {
    let mixed = (key ^ (key >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// The bit that stands for `key` in the signature of a set.
#[inline]
pub(crate) fn signature_bit(key: usize) -> u64 {
    1 << (scatter(key as u64 + 1) >> 58)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_rounding_noise_cancels() {
        assert_eq!(clean_sum(0.1 + 0.2, -0.3), 0.0);
        assert_eq!(clean_sum(1e14 + 1.0, -1e14), 1.0);
        assert_eq!(clean_sum(1e-20, 1e-20), 2e-20);
        assert!(nearly_cancels(1.0, -0.999_999_999));
        assert!(!nearly_cancels(0.1 + 0.2, -0.3));
        assert!(!is_same(f64::INFINITY, 1.0));
    }

    #[test]
    fn a_short_decimal_is_recovered_after_a_cancellation() {
        assert_eq!(short_decimal(20000.1 - 20000.0, 2e-11), Some(0.1));
        assert_eq!(short_decimal(1.0 / 3.0, 2e-11), None);
    }

    #[test]
    fn a_total_keeps_small_terms_beside_large_ones() {
        let mut total = Total::new(0.1);
        total.add(1e14);
        total.add(-1e14);
        assert_eq!(total.value(), 0.1);
    }
}
