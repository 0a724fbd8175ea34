//! How far apart an objective's weights lie, and what that means for the gap that can be proved.
//!
//! The usual gap of 1e-9 suits weights of about one size. Beside a penalty of 1e10 it would pass
//! over whole weights, and among weights of 1e-12 it would accept any solution.

use billhook_shared::{Gap, tolerance::REAL_GAP};

/// Weights are far apart if the largest is this many times the small ones.
const WIDE: f64 = 1e4;

/// Such a factor between two weights that are next in size sets the small ones apart.
const JUMP: f64 = 1e3;

/// Among more weights than this, a single small one is taken for chance.
const FEW: usize = 100;

/// Whole weights up to this total are added exactly, even in sixteenths.
const EXACT_TOTAL: f64 = (1_u64 << 47) as f64;

/// What long sums and safe bounds lose, relative to the weights in them, with a factor of ten to
/// spare.
const NOISE: f64 = 128.0 * f64::EPSILON;

/// The gap as a share of a small weight: what is asked for, and the most that large weights may
/// widen it to.
const FINE_SHARE: f64 = 1e-7;
const COARSE_SHARE: f64 = 1e-4;

/// The sizes of the weights that are not zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WeightRange {
    /// The size of a small weight, or of the weights' differences if those are much smaller.
    pub small: f64,
    pub largest: f64,
    /// The sum of the magnitudes.
    pub total: f64,
    is_whole: bool,
    /// The gap for weights of one size.
    usual: Gap,
}

impl WeightRange {
    pub fn of(weights: impl Iterator<Item = f64> + Clone) -> Self {
        let usual = Gap::for_weights(weights.clone());
        let mut sizes: Vec<f64> = weights.map(f64::abs).filter(|&size| size > 0.0).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let largest = sizes.last().copied().unwrap_or(1.0);
        let least_group = if sizes.len() > FEW { 2 } else { 1 };
        let lowest = (least_group..sizes.len())
            .find(|&at| sizes[at] >= JUMP * sizes[at - 1])
            .unwrap_or(sizes.len());
        let mut small = sizes.get(lowest / 10).copied().unwrap_or(1.0);
        // Weights that differ only in their last digits were meant to be equal.
        let spread = largest - sizes.first().unwrap_or(&largest);
        if spread > 4.0 * f64::EPSILON * largest && WIDE * spread < largest {
            small = spread;
        }
        let is_whole = sizes.iter().all(|size| size.fract() == 0.0);
        Self {
            small,
            largest,
            total: sizes.iter().sum(),
            is_whole,
            usual,
        }
    }

    pub fn is_wide(&self) -> bool {
        self.largest >= WIDE * self.small
    }

    fn is_exact(&self) -> bool {
        self.is_whole && self.total < EXACT_TOTAL
    }

    /// Whether a sum that holds the large weights loses the small ones.
    fn is_too_wide(&self) -> bool {
        self.is_wide() && !self.is_exact() && NOISE * self.total > COARSE_SHARE * self.small
    }

    /// The default gap. `cancelling` is the size of the terms that may cancel in an objective's
    /// value, whose rounding stays however small that value is.
    pub fn gap(&self, cancelling: f64) -> Gap {
        if self.usual == Gap::default() || self.is_wide() && self.is_exact() {
            return Gap::default();
        }
        let mut gap = self.usual;
        if !self.is_wide() {
            // This leaves the usual gap to weights from 1e-3 up.
            gap.absolute = gap.absolute.min(10.0 * FINE_SHARE * self.small);
        } else {
            gap.absolute = FINE_SHARE * self.small;
            if !self.is_too_wide() {
                gap.relative = gap.relative.min(COARSE_SHARE * self.small / self.total);
            }
        }
        gap.absolute = gap.absolute.max(NOISE * cancelling);
        gap
    }

    /// The warning that the small weights may be lost, if they may. `what` is the problem's word
    /// for weights.
    pub fn warning(&self, what: &str, cancelling: f64) -> Option<String> {
        let Self { small, largest, .. } = self;
        let absolute = self.gap(cancelling).absolute;
        self.is_too_wide().then(|| {
            format!(
                "{what} as large as {largest:.1e} stand beside {what} or differences as small as {small:.1e}, and double \
                 precision cannot hold both in one sum: by default, a solution counts as optimal within {absolute:.1e} or \
                 within {REAL_GAP:e} of its value; lower the largest {what} if that is too coarse"
            )
        })
    }
}

/// The least power of two above `value`, which is positive. It is whole if `value` is, and adds no
/// digits to a sum.
pub(crate) fn power_of_two_above(value: f64) -> f64 {
    (value.log2().floor() + 1.0).exp2()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn range(weights: &[f64]) -> WeightRange {
        WeightRange::of(weights.iter().copied())
    }

    #[test]
    fn weights_of_one_size_keep_the_usual_gap() {
        for weights in [
            &[1.0, -7.0][..],
            &[0.25, 3.5, -12.0],
            &[0.1 + 0.2, 0.3],
            &[],
        ] {
            assert_eq!(
                range(weights).gap(0.0),
                Gap::for_weights(weights.iter().copied())
            );
            assert_eq!(range(weights).warning("weights", 0.0), None);
        }
    }

    #[test]
    fn the_gap_is_far_below_the_small_weights_or_there_is_a_warning() {
        for unit in [1e-15, 1.0, 1e9] {
            for power in 0..20 {
                let range = range(&[1.5 * unit, 2.25 * unit, unit * 10_f64.powi(power)]);
                let is_fine = range.gap(range.total).allowance(range.total) <= 1e-3 * unit;
                assert!(
                    is_fine || range.warning("weights", range.total).is_some(),
                    "{range:?}"
                );
                assert!(is_fine || power > 9, "{range:?}");
            }
        }
    }
}
