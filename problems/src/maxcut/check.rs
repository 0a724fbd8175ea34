//! The objective of an answer, from the entries as they were read.

use billhook_shared::Answer;
use rustc_hash::FxHashSet;

use super::read::Entries;
use crate::sum::exact_sum;

/// The weight of the edges with exactly one end in `side`.
pub(super) fn cut(entries: &Entries, answer: &Answer) -> Result<f64, String> {
    let side: FxHashSet<u32> = entries
        .labels
        .distinct(answer, "side")?
        .into_iter()
        .collect();
    let crossing = entries
        .pairs
        .iter()
        .filter(|(u, v, _)| side.contains(u) != side.contains(v));
    Ok(exact_sum(crossing.map(|pair| pair.2)))
}

/// `x' Q x`, where each entry off the diagonal counts `factor` times.
pub(super) fn qubo(entries: &Entries, factor: f64, answer: &Answer) -> Result<f64, String> {
    let ones: FxHashSet<u32> = entries
        .labels
        .distinct(answer, "ones")?
        .into_iter()
        .collect();
    let present = entries
        .pairs
        .iter()
        .filter(|(i, j, _)| ones.contains(i) && ones.contains(j));
    Ok(exact_sum(present.map(|&(i, j, value)| {
        if i == j { value } else { factor * value }
    })))
}

/// The energy of the spins, of which `ones` are 1 and the others -1. An entry on the diagonal is a
/// field.
pub(super) fn ising(entries: &Entries, factor: f64, answer: &Answer) -> Result<f64, String> {
    let ones: FxHashSet<u32> = entries
        .labels
        .distinct(answer, "ones")?
        .into_iter()
        .collect();
    let spin = |variable: u32| if ones.contains(&variable) { 1.0 } else { -1.0 };
    let energy = |&(i, j, value): &(u32, u32, f64)| {
        value * spin(i) * if i == j { 1.0 } else { factor * spin(j) }
    };
    Ok(exact_sum(entries.pairs.iter().map(energy)))
}
