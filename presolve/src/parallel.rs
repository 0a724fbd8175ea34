//! Finds the rows, or the columns, that are multiples of each other.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::{
    numerics::{is_same, scatter},
    pass::{Halt, Pass},
    problem::{Line, Problem},
};

/// So many lines are hashed between two looks at the budget.
const BATCH: usize = 1 << 14;

/// The coefficient with the least index. The line must not be empty.
pub(crate) fn lead(line: Line) -> f64 {
    line.iter()
        .min_by_key(|entry| entry.0)
        .map_or(1.0, |entry| entry.1)
}

/// The same for all multiples of a line. Single precision hides the rounding in the ratios.
fn hash(line: Line) -> u64 {
    let lead = lead(line);
    let key = |(index, value): (usize, f64)| {
        scatter((index as u64) << 32 | u64::from(((value / lead) as f32).to_bits()))
    };
    line.iter().map(key).fold(0, u64::wrapping_add)
}

/// Those of the first `count` lines that have the same hash as another, in groups.
pub(crate) fn groups(
    pass: &mut Pass,
    count: usize,
    line: fn(&Problem, usize) -> Line<'_>,
) -> Result<Vec<Vec<usize>>, Halt> {
    let mut first_with = FxHashMap::default();
    let mut group_of = FxHashMap::default();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for start in (0..count).step_by(BATCH) {
        let (batch, problem) = (start..count.min(start + BATCH), &**pass);
        let hashes: Vec<(usize, u64)> = (batch.into_par_iter().with_min_len(BATCH / 4))
            .filter(|&index| !line(problem, index).is_empty())
            .map(|index| (index, hash(line(problem, index))))
            .collect();
        for (index, hash) in hashes {
            pass.spend(line(pass, index).len())?;
            let first = *first_with.entry(hash).or_insert(index);
            if first != index {
                let group = *group_of.entry(first).or_insert(groups.len());
                if group == groups.len() {
                    groups.push(vec![first]);
                }
                groups[group].push(index);
            }
        }
    }
    Ok(groups)
}

/// The number by which `first` must be multiplied to give `second`, if there is one.
pub(crate) fn ratio(first: Line, second: Line) -> Option<f64> {
    if first.len() != second.len() || first.is_empty() {
        return None;
    }
    let [first, second] = [first, second].map(|line| {
        let mut entries = line.to_vec();
        entries.sort_unstable_by_key(|entry| entry.0);
        entries
    });
    let ratio = second[0].1 / first[0].1;
    let mut pairs = first.iter().zip(&second);
    pairs
        .all(|(a, b)| a.0 == b.0 && is_same(ratio * a.1, b.1))
        .then_some(ratio)
}
