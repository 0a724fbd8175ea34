//! Among few workers, a strategy that keeps one to itself has to earn it.
//!
//! Such a racer is suspended if, after its trial, its bound is behind that of the part's first
//! tree. It starts again later with a longer trial, so it is never out for good.

use billhook_shared::{
    Method,
    message::{LeaseId, TreeId},
};

use super::{Coordinator, LeaseRecord};

/// With more workers than this, one more would gain the first tree too little.
const FEW: usize = 3;

/// The seconds of the first trial.
const FIRST_TRIAL: f64 = 3.0;

/// Each trial is this many times as long as the last.
const TRIAL_GROWTH: f64 = 4.0;

/// A racer sits out this many times its trial.
const PAUSE: f64 = 10.0;

impl Coordinator {
    pub(super) fn suspend_trailing_racers(&mut self) {
        if self.index.serving() > FEW {
            return;
        }
        let mut trailing: Vec<LeaseId> = self
            .leases
            .iter()
            .filter(|(_, record)| self.trails(record))
            .map(|(&lease, _)| lease)
            .collect();
        trailing.sort_unstable();
        for lease in trailing {
            let tree = self.leases[&lease].tree;
            tracing::debug!(
                "{:?} trails, and hands its worker over for a while",
                self.tree(tree).strategy.method
            );
            let until = self.now + PAUSE * self.trial(tree);
            let suspension = &mut self.tree_mut(tree).suspension;
            suspension.times += 1;
            suspension.until = until;
            self.recall(lease, true);
        }
    }

    fn trial(&self, tree: TreeId) -> f64 {
        FIRST_TRIAL * TRIAL_GROWTH.powi(self.tree(tree).suspension.times)
    }

    /// Whether a racer is behind after its trial, while the first tree has nodes for its worker.
    fn trails(&self, record: &LeaseRecord) -> bool {
        let [own, first] = [
            record.tree,
            TreeId {
                strategy: 0,
                ..record.tree
            },
        ]
        .map(|id| self.tree(id));
        // A combinatorial search, such as a dynamic program, may have no bound until it ends.
        !record.is_divisible
            && own.strategy.method != Method::Search
            && !record.recalled
            && self.now - record.granted_at >= self.trial(record.tree)
            && own.bound() < first.bound()
            && first.queue.available() > self.index.serving()
    }
}
