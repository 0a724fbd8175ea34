//! Cuts that have to earn their cost, since each one slows every node below it.
//!
//! The root's are weighed against the gap. In the tree, separation gets a share of the work that grows
//! with what a round gains beside a branching, and shallow nodes have the first call on it.

use billhook_lp::Status;
use billhook_shared::{Context, tolerance::EXACT_VIOLATION};

use super::{BranchAndCut, node::Node};

/// Cuts that double the nonzeros must close this share of the root's gap, and fewer in proportion.
const ROOT_PRICE: f64 = 0.08;

/// With no incumbent, the gap is taken to be this share of the bound, which keeps all but useless cuts.
const LEAST_GAP: f64 = 1e-3;

/// A round in the tree is taken back if it gains less than this share of a branching's mean gain.
const TREE_PRICE: f64 = 0.05;

/// Separation's share of the work is the first number if a round gains as much as a branching, and
/// stays within the other two.
const SHARE: (f64, f64, f64) = (1.5, 0.02, 0.5);

/// At this depth a node has half the share that one below the root has.
const HALF_DEPTH: f64 = 15.0;

/// A tree is left to branching alone for this many nodes, in which most end.
const SMALL_TREE: u32 = 300;

#[derive(Clone, Copy, Default)]
struct Mean {
    total: f64,
    count: u32,
}

impl Mean {
    fn add(&mut self, gain: f64) {
        if gain.is_finite() {
            *self = Self {
                total: self.total + gain.max(0.0),
                count: self.count + 1,
            };
        }
    }

    fn value(self) -> f64 {
        self.total / f64::from(self.count.max(1))
    }
}

/// What branchings and rounds in the tree have gained, and the work of the rounds.
#[derive(Default)]
pub(crate) struct Ration {
    branchings: Mean,
    rounds: Mean,
    work: u64,
}

impl Ration {
    pub fn note_branching(&mut self, gain: f64) {
        self.branchings.add(gain);
    }
}

impl BranchAndCut {
    /// Takes all cuts out if they have raised the root too little above its `first` bound, and says so.
    pub(crate) fn drop_weak_cuts(&mut self, first: f64, context: &Context) -> bool {
        let (cuts, bound) = (self.relaxation.cuts(), self.relaxation.safe_bound().bound);
        let added: usize = cuts.iter().map(|cut| cut.columns().len()).sum();
        let growth = added as f64 / (self.relaxation.nonzeros() - added).max(1) as f64;
        let gap = if context.cutoff().is_finite() {
            context.cutoff() - first
        } else {
            LEAST_GAP * (1.0 + first.abs())
        };
        let is_weak = added > 0
            && self.relaxation.uses_simplex()
            && bound - first < ROOT_PRICE * growth.min(2.0) * gap;
        if is_weak {
            cuts.iter().for_each(|cut| self.pool.keep(cut, false));
            self.retain_cuts(&vec![false; self.relaxation.cuts().len()]);
        }
        is_weak
    }

    /// One round at the optimum of `node`, if separation has not had its share. True if the node must then
    /// be bounded again.
    pub(crate) fn cut_in_tree(&mut self, node: &Node, context: &Context) -> Result<bool, String> {
        let (before, usual) = (context.work(), self.ration.branchings.value());
        let worth = if self.ration.rounds.count == 0 {
            1.0
        } else {
            self.ration.rounds.value() / usual.max(f64::MIN_POSITIVE)
        };
        let share = (SHARE.0 * worth).clamp(SHARE.1, SHARE.2) * HALF_DEPTH
            / (HALF_DEPTH + f64::from(node.depth));
        let is_spent = self.ration.work as f64 >= share * self.work(context) as f64;
        if is_spent || self.neighbourhoods.is_inside || self.ration.branchings.count < SMALL_TREE {
            return Ok(false);
        }
        let (start, old) = (
            self.relaxation.warm_start(),
            self.relaxation.safe_bound().bound,
        );
        let is_changed = self.separate(
            node.depth,
            self.ration.rounds.count,
            EXACT_VIOLATION,
            context,
        )? > 0;
        let status = is_changed.then(|| {
            context.time("bounding", || {
                self.relaxation.solve(&self.domain, 0, context)
            })
        });
        let bound = self.relaxation.safe_bound().bound;
        let gain = bound.min(context.cutoff()) - old;
        if status == Some(Status::Optimal) && gain > TREE_PRICE * usual {
            self.settle_cuts();
            context.tally("rounds kept in the tree", 1);
        } else if is_changed && !context.prunes(bound) {
            self.restore(&start);
        }
        self.ration.rounds.add(gain);
        self.ration.work += context.work() - before;
        Ok(is_changed)
    }
}
