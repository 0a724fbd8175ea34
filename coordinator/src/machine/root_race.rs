//! Racing ramp-up, after Shinano, Heinz, Vigerske and Winkler, "FiberSCIP: a shared memory
//! parallelization of SCIP": while one worker has the root on lease, idle ones solve copies of it.
//!
//! They have other seeds and settings, and share what they find through the tree's pool. A copy's
//! lease holds no node, so nothing is lost with it. But its claims are about the whole root, and its
//! report may stand in for that of the root's own lease.

use std::sync::Arc;

use billhook_shared::{
    Explored, Subproblem, UNSETTLED_NODE,
    message::{LeaseId, Report, TreeId},
};

use super::{Coordinator, WorkerId};

impl Coordinator {
    /// The lease of a root that `worker` could race.
    pub(super) fn root_to_race(&self, worker: WorkerId) -> Option<LeaseId> {
        // A copy's nodes would not count against the limit.
        if self.limits.nodes.is_some() {
            return None;
        }
        self.open_trees().find_map(|(id, tree)| {
            let is_wanted = id.strategy == 0
                && tree.racers < self.parts[id.part as usize].most_racers
                && tree.open() == 1
                && !self.workers[&worker].ranks.contains_key(&id);
            let lease = tree.leases().next().filter(|_| is_wanted)?;
            (self.leases[&lease].depth == 0).then_some(lease)
        })
    }

    /// Gives `worker` a copy of the root that is out on the lease `original`.
    pub(super) fn lend_copy(&mut self, worker: WorkerId, original: LeaseId) {
        let id = self.leases[&original].tree;
        let tree = self.tree_mut(id);
        tree.racers += 1;
        let root = tree.leased(original).expect("its lease is out");
        // From the same basis it would only repeat the original's work.
        let copy = Subproblem {
            warm_start: Vec::new(),
            ..(*root.node).clone()
        };
        self.grant(worker, id, Arc::new(copy), Some(original));
    }

    /// The leases of copies of the root of the tree `id`.
    pub(super) fn copies_in(&self, id: TreeId) -> Vec<LeaseId> {
        if self.tree(id).racers == 0 {
            return Vec::new();
        }
        let copies = (self.leases.iter())
            .filter(|(_, record)| record.tree == id && record.original.is_some());
        let mut copies: Vec<LeaseId> = copies.map(|(&lease, _)| lease).collect();
        copies.sort_unstable();
        copies
    }

    /// Ends the lease of a copy. Returns the report as one on the `original` lease, if it has won:
    /// the root is still open, and the copy has closed it, restarted it, or branched at a bound that
    /// no rival has passed.
    pub(super) fn judge_copy(
        &mut self,
        tree: TreeId,
        original: LeaseId,
        mut report: Report,
    ) -> Option<Report> {
        let is_in_crowd = self.leases[&report.progress.lease].is_in_crowd;
        self.settle(report.progress.lease);
        let leading_bound = self.tree(tree).leased(original)?.bound;
        let goal = self.parts[tree.part as usize].goal;
        let leads =
            |node: &Subproblem| node.depth > 0 && goal.round_up(node.bound) >= leading_bound;
        let has_won = match &report.explored {
            Ok(Explored::Open(nodes)) => report.restart.is_some() || nodes.iter().all(leads),
            Ok(Explored::Unbounded) => true,
            Ok(Explored::GaveUp) => false,
            Err(cause) => {
                if cause != UNSETTLED_NODE {
                    tracing::warn!("a worker failed on a copy of the root: {cause}");
                }
                false
            }
        };
        if !has_won {
            return None;
        }
        self.recall(original, true);
        let record = self.leases.get_mut(&original)?;
        record.nodes = record.nodes.max(report.progress.nodes);
        record.is_in_crowd = is_in_crowd;
        report.progress.lease = original;
        Some(report)
    }
}
