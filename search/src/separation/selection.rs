//! Chooses among a round's cuts: deep ones, no two of them alike, as in Wesselmann and Suhl,
//! "Implementing cutting plane management and selection techniques".

use std::sync::Arc;

use billhook_shared::{Cut, parameter::Parameter};
use rustc_hash::FxHashSet;

use crate::plugin::Setup;

pub(super) const CUTS_PER_ROUND: Parameter<u32> = Parameter::count(
    "separating.cuts_per_round",
    200,
    [1, 1_000_000],
    "The most cuts that a round adds. The deepest come first.",
);

pub(super) const MAX_PARALLELISM: Parameter<f64> = Parameter::real(
    "separating.max_parallelism",
    0.8,
    [0.0, 1.0],
    "A cut is passed over if its cosine with a deeper one of the round exceeds this.",
);

pub(super) struct Selection {
    cuts_per_round: usize,
    max_parallelism: f64,
}

#[derive(Clone, Copy)]
struct Ranked {
    index: usize,
    norm: f64,
    /// The distance by which it cuts off the point.
    depth: f64,
}

impl Selection {
    pub fn new<P>(setup: &Setup<P>) -> Self {
        let cuts_per_round = setup.tuned(&CUTS_PER_ROUND, |tuning| {
            tuning.cuts_per_round.try_into().unwrap_or(u32::MAX)
        });
        Self {
            cuts_per_round: cuts_per_round as usize,
            max_parallelism: setup.tuned(&MAX_PARALLELISM, |tuning| tuning.max_parallelism),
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
                    depth: violation / norm,
                });
            }
        }
        let filters_parallel = self.max_parallelism < 1.0;
        if filters_parallel || ranked.len() > self.cuts_per_round {
            ranked.sort_by(|a, b| b.depth.total_cmp(&a.depth));
        }
        if filters_parallel {
            ranked = self.without_parallel(found, ranked, point.len());
        }
        ranked
            .iter()
            .take(self.cuts_per_round)
            .map(|cut| cut.index)
            .collect()
    }

    fn without_parallel(
        &self,
        found: &[Arc<Cut>],
        ranked: Vec<Ranked>,
        width: usize,
    ) -> Vec<Ranked> {
        let mut chosen: Vec<Ranked> = Vec::new();
        // The candidate at unit length, spread out over all columns.
        let mut dense = vec![0.0; width];
        for candidate in ranked {
            let cut = &found[candidate.index];
            for (&column, value) in cut.columns().iter().zip(cut.coefficients()) {
                dense[column as usize] = value / candidate.norm;
            }
            let cosine = |other: &Ranked| {
                (found[other.index].rhs() - found[other.index].violation(&dense)) / other.norm
            };
            if chosen
                .iter()
                .all(|other| cosine(other) <= self.max_parallelism)
            {
                chosen.push(candidate);
            }
            for &column in cut.columns() {
                dense[column as usize] = 0.0;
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
        };
        assert_eq!(selection.choose(&found.map(Arc::new), &[0.0; 3]), [1, 2]);
    }
}
