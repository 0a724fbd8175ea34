//! The objective of an answer, from the entries as they were read.

use billhook_shared::Answer;
use rustc_hash::FxHashSet;

use super::read::Entries;

/// The weight of the edges with exactly one end in `side`.
pub(super) fn cut(entries: &Entries, answer: &Answer) -> Result<f64, String> {
    let side: FxHashSet<u32> = entries.labels.distinct(answer, "side")?.into_iter().collect();
    let crossing = entries.pairs.iter().filter(|(u, v, _)| side.contains(u) != side.contains(v));
    Ok(crossing.fold(0.0, |total, pair| total + pair.2))
}

/// `x' Q x`, where each entry off the diagonal counts `factor` times.
pub(super) fn qubo(entries: &Entries, factor: f64, answer: &Answer) -> Result<f64, String> {
    let ones: FxHashSet<u32> = entries.labels.distinct(answer, "ones")?.into_iter().collect();
    let present = entries.pairs.iter().filter(|(i, j, _)| ones.contains(i) && ones.contains(j));
    Ok(present.fold(0.0, |total, &(i, j, value)| total + if i == j { value } else { factor * value }))
}
