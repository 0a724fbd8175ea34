//! Estimates how much of a tree has been searched, after Hendel, Anderson, Le Bodic and Pfetsch,
//! "Estimating the size of branch-and-bound trees".
//!
//! It has two measures. The *tree weight* takes each child for half of its parent, and sums the
//! closed leaves. That lags, since the small subtrees close last. The share of the root's gap that is
//! closed runs ahead, since the bound rises fastest at first.

pub(crate) struct TreeSize {
    /// The weight of the open nodes. Spilled nodes that are pruned stay in it.
    open_weight: f64,
    /// The bound at the first branching that this run has seen.
    first_bound: Option<f64>,
}

fn weight(depth: u32) -> f64 {
    (-f64::from(depth)).exp2()
}

impl TreeSize {
    /// A tree whose open nodes have these depths.
    pub fn new(depths: impl Iterator<Item = u32>) -> Self {
        Self {
            open_weight: depths.map(weight).sum(),
            first_bound: None,
        }
    }

    pub fn open(&mut self, depth: u32, bound: f64) {
        self.open_weight += weight(depth);
        if depth > 0 {
            self.first_bound = Some(self.first_bound.map_or(bound, |first| first.min(bound)));
        }
    }

    pub fn close(&mut self, depth: u32) {
        self.open_weight -= weight(depth);
    }

    /// The share of its nodes that have been searched, once it has branched. `None` also if its
    /// branchings are not in two.
    pub fn share_done(&self, bound: f64, cutoff: f64) -> Option<f64> {
        let first_bound = self
            .first_bound
            .filter(|_| self.open_weight <= 1.0 + 1e-9)?;
        let by_weight = (1.0 - self.open_weight).clamp(0.0, 1.0);
        let by_gap = (bound - first_bound) / (cutoff - first_bound);
        // Without an incumbent, or with a bound that never moves, the gap says nothing.
        Some(match by_gap > 0.0 {
            true => (by_weight * by_gap.min(1.0)).sqrt(),
            false => by_weight,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_estimate_begins_at_the_first_branching_and_ends_at_one() {
        let mut size = TreeSize::new([0].into_iter());
        assert_eq!(size.share_done(0.0, 8.0), None);
        size.close(0);
        [1, 2, 2]
            .into_iter()
            .for_each(|depth| size.open(depth, 0.0));
        assert_eq!(size.share_done(0.0, 8.0), Some(0.0));
        size.close(1);
        assert_eq!(size.share_done(4.0, 8.0), Some(0.5));
        [2, 2].into_iter().for_each(|depth| size.close(depth));
        assert_eq!(size.share_done(8.0, 8.0), Some(1.0));
    }
}
