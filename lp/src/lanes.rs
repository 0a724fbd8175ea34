//! Vectors as slices of [`Lanes`], and run-time dispatch for the passes over them.
//!
//! Sums run lane by lane and nothing is fused into a multiply-add, so AVX-512, AVX2, NEON and plain
//! code give the same bits.

use pulp::Arch;

pub(crate) const WIDTH: usize = 16;

/// The entries that one vector instruction handles.
pub(crate) type Lanes = [f32; WIDTH];

/// Runs `pass`, compiled for the best vector instructions of this processor. The closure must be
/// marked `#[inline(always)]`, or it is compiled for the baseline. So is whatever it calls that is
/// not inlined, which is why the passes use `for` loops and not `for_each`.
#[inline(always)]
pub(crate) fn vectorised<T>(pass: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(pass)
}

/// The larger of two numbers, as the one instruction that `f32::max` is not.
#[inline(always)]
pub(crate) fn max(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The smaller of two numbers.
#[inline(always)]
pub(crate) fn min(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// The sum of the lanes.
#[inline(always)]
pub(crate) fn total(lanes: Lanes) -> f64 {
    lanes.iter().map(|&lane| f64::from(lane)).sum()
}
