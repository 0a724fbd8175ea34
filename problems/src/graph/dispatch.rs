//! Runs a loop over bitsets with the best instructions that the processor has.

/// Calls `job` in a copy compiled for this processor's bit counts and vectors. Only what is inlined
/// into `job` gains, so it and its hot callees are marked `#[inline(always)]`.
#[inline(always)]
pub fn with_bit_instructions<T>(job: impl FnOnce() -> T) -> T {
    // AVX-512 lowers the clock, and gains nothing on sets of a few words.
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(job);
    }
    job()
}
