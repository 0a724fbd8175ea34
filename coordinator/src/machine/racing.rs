//! Among few workers, a strategy that keeps one to itself has to earn it.
//!
//! Such a racer is benched if, after its trial, its bound is behind that of the part's first tree. It
//! starts again later with a longer trial, so it is never out for good.

use billhook_shared::message::{LeaseId, TreeId};

use super::{Coordinator, Loan};

/// With more workers than this, one more would gain the first tree too little.
const FEW: usize = 3;

/// The seconds of the first trial, and the factor from each trial to the next.
const TRIAL: (f64, f64) = (3.0, 4.0);

/// A racer sits out this many times its trial.
const PAUSE: f64 = 10.0;

impl Coordinator {
    pub(super) fn bench_trailing_racers(&mut self) {
        if self.roster.serving() > FEW {
            return;
        }
        let mut trailing: Vec<LeaseId> = self
            .loans
            .iter()
            .filter(|pair| self.trails(pair.1))
            .map(|pair| *pair.0)
            .collect();
        trailing.sort_unstable();
        for lease in trailing {
            let tree = self.loans[&lease].tree;
            tracing::debug!(
                "{:?} trails, and hands its worker over for a while",
                self.tree(tree).strategy.method
            );
            let until = self.now + PAUSE * self.trial(tree);
            let bench = &mut self.tree_mut(tree).bench;
            (bench.times, bench.until) = (bench.times + 1, until);
            self.recall(lease, true);
        }
    }

    fn trial(&self, tree: TreeId) -> f64 {
        TRIAL.0 * TRIAL.1.powi(self.tree(tree).bench.times)
    }

    /// Whether a racer is behind after its trial, while the first tree has nodes for its worker.
    fn trails(&self, loan: &Loan) -> bool {
        let [own, first] = [
            loan.tree,
            TreeId {
                strategy: 0,
                ..loan.tree
            },
        ]
        .map(|id| self.tree(id));
        !loan.is_divisible
            && !loan.recalled
            && self.now - loan.lent >= self.trial(loan.tree)
            && own.bound() < first.bound()
            && first.queue.available() > self.roster.serving()
    }
}
