//! Covers of a knapsack, and two ways to lift them.
//!
//! Not all binaries of a cover, whose weights exceed the capacity, can be 1.
//!
//! - With real terms, the continuous cover inequality of Marchand and Wolsey, "The 0-1 knapsack
//!   problem with a single continuous variable". After bound substitution it is a lifted flow cover.
//! - Without, the sequential lifting of Gu, Nemhauser and Savelsbergh, "Lifted cover inequalities
//!   for 0-1 integer programs: computation", which is exact.

use billhook_shared::tolerance::FEASIBILITY;

use super::substitution::{Candidate, Knapsack, Shifted};

/// A cover's weight exceeds the capacity by twice this share of it, and a set of items counts as
/// fitting up to this share. So no tie is decided by rounding.
const MARGIN: f64 = 1e-6;

/// Sequential lifting is given up when the coefficients sum to more than this.
const MOST_TOTAL: usize = 500;

/// For each value of a cut's left side, the least weight of items that reach it.
struct LeastWeights(Vec<f64>);

impl LeastWeights {
    /// Adds an item. Values above `most` are of no further interest.
    fn add(&mut self, value: usize, weight: f64, most: usize) {
        let weights = &mut self.0;
        weights.resize((weights.len() + value).min(most + 1), f64::INFINITY);
        for total in (1..weights.len()).rev().filter(|_| value > 0) {
            weights[total] = weights[total].min(weights[total.saturating_sub(value)] + weight);
        }
    }

    /// The largest value that fits, and 0 if nothing does.
    fn best(&self, capacity: f64) -> usize {
        self.0
            .partition_point(|&weight| weight <= capacity)
            .saturating_sub(1)
    }
}

impl Knapsack {
    /// The same with positive weights alone. A general integer with a negative one becomes a real.
    fn with_positive_weights(&self) -> Self {
        let mut knapsack = self.clone();
        knapsack.integers.retain_mut(|item| {
            if item.coefficient < 0.0 && item.range == 1.0 {
                let change = item.complement();
                knapsack.limit += change + f64::EPSILON * (change + knapsack.limit.abs());
            }
            knapsack
                .reals
                .extend((item.coefficient < 0.0).then_some(*item));
            item.coefficient > 0.0
        });
        knapsack
    }

    /// The first binaries by `rank` that exceed the capacity, by their places.
    fn cover(&self, rank: impl Fn(&Shifted) -> f64) -> Option<Vec<usize>> {
        let items = &self.integers;
        let is_eligible = |&at: &usize| items[at].range == 1.0 && items[at].value > FEASIBILITY;
        let mut cover: Vec<usize> = (0..items.len()).filter(is_eligible).collect();
        cover.sort_by(|&a, &b| {
            let by_weight = items[b].coefficient.total_cmp(&items[a].coefficient);
            rank(&items[a]).total_cmp(&rank(&items[b])).then(by_weight)
        });
        let mut weight = 0.0;
        let last = cover.iter().position(|&at| {
            weight += items[at].coefficient;
            weight > self.limit + 2.0 * self.margin()
        })?;
        cover.truncate(last + 1);
        Some(cover)
    }

    fn margin(&self) -> f64 {
        MARGIN * self.limit.abs().max(1.0)
    }

    fn excess(&self, cover: &[usize]) -> f64 {
        let weights = cover.iter().map(|&at| self.integers[at].coefficient);
        weights.sum::<f64>() - self.limit
    }

    /// The deepest lifted cover that is found, if it is deeper than `least_depth`.
    pub fn lifted_cover(&self, mut least_depth: f64, work: &mut usize) -> Option<Candidate> {
        let knapsack = self.with_positive_weights();
        *work += 8 + self.integers.len();
        if !(0.0..1e9).contains(&knapsack.limit) {
            return None;
        }
        let by_value = knapsack.cover(|item| -item.value)?;
        let by_ratio = knapsack.cover(|item| (1.0 - item.value) / item.coefficient);
        let by_ratio = by_ratio.filter(|cover| *cover != by_value);
        let mut best = None;
        for cover in [by_value].into_iter().chain(by_ratio) {
            *work += 8 + self.integers.len() + 4 * cover.len();
            let found = if knapsack.reals.is_empty() {
                knapsack.lifted_in_sequence(cover, least_depth, work)
            } else {
                knapsack.continuous_cover(&cover, least_depth)
            };
            if let Some(found) = found {
                least_depth = found.depth;
                best = Some(found);
            }
        }
        best
    }

    /// A member of the cover gets `min(a, excess)`, and any other item a superadditive function of
    /// its weight, which rises by the excess just before each sum of the heaviest members.
    fn continuous_cover(&self, cover: &[usize], least_depth: f64) -> Option<Candidate> {
        let excess = self.excess(cover);
        let weights = cover.iter().map(|&at| self.integers[at].coefficient);
        let mut sums: Vec<f64> = weights.filter(|&weight| weight > excess).collect();
        sums.sort_by(|a, b| b.total_cmp(a));
        for at in 1..sums.len() {
            sums[at] += sums[at - 1];
        }
        let last = sums.len().checked_sub(1)?;
        let lifted = |item: &Shifted| {
            let step = sums
                .partition_point(|&sum| sum < item.coefficient)
                .min(last);
            step as f64 * excess + (item.coefficient - (sums[step] - excess)).max(0.0)
        };
        let mut coefficients: Vec<f64> = self.integers.iter().map(lifted).collect();
        let mut limit = -excess;
        for &at in cover {
            coefficients[at] = self.integers[at].coefficient.min(excess);
            limit += coefficients[at];
        }
        let mut candidate = self.candidate(&coefficients, 1.0, limit, least_depth)?;
        // The excess is a difference of sums as large as the capacity, and each term may hold it.
        let terms = (cover.len() + candidate.cut.terms.len()) as f64;
        candidate.cut.error += 4.0 * f64::EPSILON * (self.limit + excess) * terms;
        Some(candidate)
    }

    /// Starts from the fractional members of a minimal cover, with the other members held at 1. It
    /// lifts the fractional items up, then those members down, and then the rest up.
    fn lifted_in_sequence(
        &self,
        mut cover: Vec<usize>,
        least_depth: f64,
        work: &mut usize,
    ) -> Option<Candidate> {
        let items = &self.integers;
        let mut spare = self.excess(&cover) - 2.0 * self.margin();
        cover.sort_by(|&a, &b| items[a].value.total_cmp(&items[b].value));
        cover.retain(|&at| {
            let is_needed = items[at].coefficient >= spare;
            spare -= if is_needed {
                0.0
            } else {
                items[at].coefficient
            };
            is_needed
        });
        let fractional = cover.partition_point(|&at| items[at].value < 1.0 - FEASIBILITY);
        let (seed, held) = cover.split_at(fractional.max(2).min(cover.len()));
        if cover.len() > MOST_TOTAL {
            return None;
        }
        let mut coefficients = vec![0.0; items.len()];
        let mut table = LeastWeights(vec![0.0]);
        for &at in seed {
            coefficients[at] = 1.0;
            table.add(1, items[at].coefficient, usize::MAX - 1);
        }
        let mut limit = seed.len() - 1;
        let held_weight: f64 = held.iter().map(|&at| items[at].coefficient).sum();
        let mut capacity = self.limit + self.margin() - held_weight;

        // A general integer keeps the coefficient 0, which is valid since its weight is positive.
        let mut is_outside: Vec<bool> = items.iter().map(|item| item.range == 1.0).collect();
        cover.iter().for_each(|&at| is_outside[at] = false);
        let outside = (0..items.len()).filter(|&at| is_outside[at]);
        let (mut early, late): (Vec<usize>, Vec<usize>) = outside
            .partition(|&at| items[at].value > FEASIBILITY && items[at].coefficient <= capacity);
        early.sort_by(|&a, &b| items[b].value.total_cmp(&items[a].value));
        for at in early {
            let value = limit.saturating_sub(table.best(capacity - items[at].coefficient));
            coefficients[at] = value as f64;
            table.add(value, items[at].coefficient, usize::MAX - 1);
            *work += 1 + table.0.len() / 8;
            if table.0.len() > MOST_TOTAL {
                return None;
            }
        }
        for &at in held {
            capacity += items[at].coefficient;
            let value = table.best(capacity).saturating_sub(limit);
            coefficients[at] = value as f64;
            limit += value;
            table.add(value, items[at].coefficient, usize::MAX - 1);
            *work += 1 + table.0.len() / 8;
            if table.0.len() > MOST_TOTAL {
                return None;
            }
        }
        for at in late {
            let value = limit.saturating_sub(table.best(capacity - items[at].coefficient));
            coefficients[at] = value as f64;
            if value > 0 {
                table.add(value, items[at].coefficient, limit);
                *work += 1 + limit / 8;
            }
        }
        self.candidate(&coefficients, 0.0, limit as f64, least_depth)
    }
}
