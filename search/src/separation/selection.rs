//! Chooses among a round's cuts: deep and sparse ones, no two of them alike, as in Wesselmann and Suhl,
//! "Implementing cutting plane management and selection techniques".

use std::sync::Arc;

use billhook_shared::{Cut, parameter::Parameter};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::plugin::Setup;

pub(super) const CUTS_PER_ROUND: Parameter<u32> = Parameter::count(
    "separating.cuts_per_round",
    300,
    [1, 1_000_000],
    "The most cuts that a round adds. Deep and sparse ones come first.",
);

pub(super) const MAX_PARALLELISM: Parameter<f64> = Parameter::real(
    "separating.max_parallelism",
    0.8,
    [0.0, 1.0],
    "A cut is passed over if its cosine with a better one of the round exceeds this.",
);

pub(super) struct Selection {
    cuts_per_round: usize,
    max_parallelism: f64,
    prefers_sparse: bool,
}

#[derive(Clone, Copy)]
struct Ranked {
    index: usize,
    norm: f64,
    /// The distance by which it cuts off the point, over its burden.
    score: f64,
}

impl Selection {
    pub fn new<P>(setup: &Setup<P>) -> Self {
        let cuts_per_round = setup.tuned(&CUTS_PER_ROUND, |tuning| {
            tuning.cuts_per_round.try_into().unwrap_or(u32::MAX)
        });
        Self {
            cuts_per_round: cuts_per_round as usize,
            max_parallelism: setup.tuned(&MAX_PARALLELISM, |tuning| tuning.max_parallelism),
            prefers_sparse: setup.tuning.is_none_or(|tuning| tuning.rations_cuts),
        }
    }

    /// A dense cut slows the LP, and makes the cuts that are derived from it dense too.
    fn burden(&self, cut: &Cut) -> f64 {
        if self.prefers_sparse {
            (cut.columns().len().max(1) as f64).sqrt()
        } else {
            1.0
        }
    }

    /// The places in `found` of the cuts to add.
    pub fn choose(&self, found: &[Arc<Cut>], point: &[f64]) -> Vec<usize> {
        let mut seen = FxHashSet::default();
        let mut ranked = Vec::new();
        for (index, cut) in found
            .iter()
            .enumerate()
            .filter(|(_, cut)| seen.insert(cut.id()))
        {
            let (violation, norm) = (cut.violation(point), cut.norm().max(f64::MIN_POSITIVE));
            if violation > 0.0 {
                ranked.push(Ranked {
                    index,
                    norm,
                    score: violation / norm / self.burden(cut),
                });
            }
        }
        let filters_parallel = self.max_parallelism < 1.0;
        if filters_parallel || ranked.len() > self.cuts_per_round {
            ranked.sort_by(|a, b| b.score.total_cmp(&a.score));
        }
        if filters_parallel {
            ranked = self.without_parallel(found, ranked);
        }
        ranked
            .iter()
            .take(self.cuts_per_round)
            .map(|cut| cut.index)
            .collect()
    }

    fn without_parallel(&self, found: &[Arc<Cut>], ranked: Vec<Ranked>) -> Vec<Ranked> {
        let mut chosen: Vec<Ranked> = Vec::new();
        // For each column, its coefficients in the chosen cuts at unit length. So a candidate meets
        // only those that it shares a column with.
        let mut entries = FxHashMap::<u32, Vec<(usize, f64)>>::default();
        let mut cosines = Vec::new();
        for candidate in ranked {
            let cut = &found[candidate.index];
            let terms = cut.columns().iter().zip(cut.coefficients());
            let terms = terms.map(|(&column, value)| (column, value / candidate.norm));
            cosines.clear();
            cosines.resize(chosen.len(), 0.0);
            for (column, value) in terms.clone() {
                for &(other, entry) in entries.get(&column).into_iter().flatten() {
                    cosines[other] += value * entry;
                }
            }
            if cosines.iter().all(|&cosine| cosine <= self.max_parallelism) {
                for (column, value) in terms {
                    entries
                        .entry(column)
                        .or_default()
                        .push((chosen.len(), value));
                }
                chosen.push(candidate);
            }
            if chosen.len() == self.cuts_per_round {
                break;
            }
        }
        chosen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deeper_of_two_nearly_parallel_cuts_is_chosen() {
        let found = [
            Cut::at_least(0, [(0, 1.0)], 1.0),
            Cut::at_least(0, [(0, 10.0), (1, 1.0)], 20.0),
            Cut::at_least(0, [(1, 1.0)], 0.5),
            Cut::at_least(0, [(2, 1.0)], -1.0),
        ];
        let selection = Selection {
            cuts_per_round: 9,
            max_parallelism: 0.8,
            prefers_sparse: false,
        };
        assert_eq!(selection.choose(&found.map(Arc::new), &[0.0; 3]), [1, 2]);
    }
}
