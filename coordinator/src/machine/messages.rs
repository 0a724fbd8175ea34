//! What the coordinator makes of each message from a worker.

use std::sync::Arc;

use billhook_shared::{
    Explored, Subproblem,
    message::{
        CROWD, Knowledge, OriginalSolution, OriginalValues, Progress, Report, ToCoordinator,
        ToWorker, TreeId,
    },
};
use rustc_hash::FxHashMap;

use super::{Coordinator, Status, Worker, WorkerId};

/// In a crowd, the pseudocosts of one report from each worker enter the pool as so many batches.
const BATCHES_PER_ROUND: usize = 4;

impl Coordinator {
    pub(super) fn join(&mut self, id: WorkerId, name: String) {
        tracing::debug!(worker = name, "a worker joined");
        let worker = Worker {
            name,
            ready: false,
            leaving: false,
            leases: Vec::new(),
            heard: self.now,
            confirmed: self.now,
            memory: 0,
            cursors: FxHashMap::default(),
            briefed: f64::NEG_INFINITY,
            ranks: FxHashMap::default(),
        };
        self.workers.entry(id).or_insert(worker);
        self.send(id, ToWorker::Welcome(Arc::clone(&self.job)));
    }

    pub(super) fn receive(&mut self, id: WorkerId, message: ToCoordinator) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        worker.heard = self.now;
        match message {
            ToCoordinator::Ready if worker.ready => {}
            ToCoordinator::Ready => {
                worker.ready = true;
                self.admit(id);
            }
            ToCoordinator::Heartbeat { progress, memory } => {
                self.note_memory(id, memory);
                progress
                    .into_iter()
                    .for_each(|progress| self.note_progress(id, progress));
            }
            ToCoordinator::Solution {
                part,
                values,
                progress,
            } => {
                self.take_solution(id, part, values);
                progress
                    .into_iter()
                    .for_each(|progress| self.note_progress(id, progress));
            }
            ToCoordinator::Knowledge {
                tree,
                cutoff,
                knowledge,
            } => self.take_knowledge(id, tree, cutoff, knowledge),
            ToCoordinator::WarmStart {
                progress,
                warm_start,
            } => self.take_warm_start(id, progress, warm_start),
            ToCoordinator::Report(report) => self.take_report(id, report),
            ToCoordinator::Logical(_) => self.lose(id, "it spoke of a logical worker"),
            ToCoordinator::Leaving => {
                worker.leaving = true;
                self.reindex(id);
            }
        }
    }

    fn admit(&mut self, id: WorkerId) {
        self.reindex(id);
        self.counters.most_workers = self.counters.most_workers.max(self.index.serving());
        for part in self.open_parts.clone() {
            if let Some(solution) = self.parts[part as usize].incumbent.clone() {
                let solution = OriginalSolution(solution);
                self.send(id, ToWorker::Incumbent { part, solution });
            }
        }
    }

    fn take_solution(&mut self, id: WorkerId, index: u32, values: OriginalValues) {
        let verdict = match self.parts.get_mut(index as usize) {
            Some(part) if part.closed => Ok(None),
            Some(part) => part.consider(values),
            None => Err("there is no such part".to_owned()),
        };
        match verdict {
            Ok(None) => {}
            Ok(Some(solution)) => {
                self.counters.solutions += 1;
                self.broadcast(
                    &ToWorker::Incumbent {
                        part: index,
                        solution,
                    },
                    Some(id),
                );
            }
            Err(cause) => self.lose(
                id,
                &format!("it sent a solution that does not check: {cause}"),
            ),
        }
    }

    /// The tree of the lease that `progress` is about, if that lease is out to this worker.
    fn lease_tree(&self, id: WorkerId, progress: &Progress) -> Option<TreeId> {
        self.leases
            .get(&progress.lease)
            .filter(|record| record.worker == id)
            .map(|record| record.tree)
    }

    /// Whether a claim about `tree` is of the present epoch and, having assumed `cutoff`, holds for
    /// everything below the coordinator's own.
    fn believes(&self, tree: TreeId, cutoff: f64) -> bool {
        self.parts
            .get(tree.part as usize)
            .is_some_and(|part| part.epoch == tree.epoch && part.cutoff <= cutoff)
    }

    fn note_progress(&mut self, id: WorkerId, progress: Progress) {
        let Some(tree) = self.lease_tree(id, &progress) else {
            if self.workers.contains_key(&id) {
                self.send(
                    id,
                    ToWorker::Recall {
                        lease: progress.lease,
                        at_once: true,
                    },
                );
            }
            return;
        };
        self.hear(
            id,
            self.workers[&id].leases.first() == Some(&progress.lease),
        );
        if let Some(record) = self
            .leases
            .get_mut(&progress.lease)
            .filter(|record| !record.is_background)
        {
            record.nodes = record.nodes.max(progress.nodes);
        }
        let bound = self.parts[tree.part as usize].goal.round_up(progress.bound);
        if !self.believes(tree, progress.cutoff) {
            return;
        }
        // What holds for a copy of the root holds for the root.
        let lease = self.leases[&progress.lease].original;
        let (lease, tree) = (lease.unwrap_or(progress.lease), self.tree_mut(tree));
        tree.assume(progress.cutoff);
        if let Some(mut entry) = tree.reclaim(lease) {
            entry.bound = entry.bound.max(bound);
            tree.lend(lease, entry);
        }
    }

    /// Keeps a leased node's new warm start, for checkpoints and for the node's next lease.
    fn take_warm_start(&mut self, id: WorkerId, progress: Progress, warm_start: Vec<u8>) {
        self.note_progress(id, progress);
        if let Some(tree) = self.lease_tree(id, &progress)
            && let Some(mut entry) = self.tree_mut(tree).reclaim(progress.lease)
        {
            Arc::make_mut(&mut entry.node).warm_start = warm_start;
            self.tree_mut(tree).lend(progress.lease, entry);
        }
    }

    fn take_knowledge(
        &mut self,
        id: WorkerId,
        tree: TreeId,
        cutoff: f64,
        mut knowledge: Knowledge,
    ) {
        let (cap, workers) = (self.pool_cap(), self.index.serving());
        if self.believes(tree, cutoff)
            && let Some(tree) = self.parts[tree.part as usize]
                .trees
                .get_mut(tree.strategy as usize)
            && tree.abandoned.is_none()
        {
            self.counters.cuts_received += knowledge.cuts.len() as u64;
            tree.assume(cutoff);
            if workers >= CROWD {
                let pseudocosts = std::mem::take(&mut knowledge.pseudocosts);
                tree.pool.hold(&pseudocosts, workers / BATCHES_PER_ROUND);
            }
            tree.pool.add(Some(id), knowledge, cap);
        }
    }

    fn take_report(&mut self, id: WorkerId, report: Report) {
        self.profile.merge(&report.profile);
        self.counters.work += report.work as f64 / billhook_shared::work_clock::PER_UNIT;
        let Some(tree) = self.lease_tree(id, &report.progress) else {
            return;
        };
        if !self.believes(tree, report.progress.cutoff) {
            return self.lose(id, "it pruned on a solution that never arrived");
        }
        if report.explored == Ok(Explored::GaveUp) && tree.strategy == 0 {
            return self.lose(id, "it gave up on the strategy that must finish");
        }
        if !self.keep_fragment(&report.proof) {
            return;
        }
        self.counters.busy_seconds += report.seconds;
        self.tree_mut(tree).work = self.tree(tree).work.saturating_add(report.work);
        let failed = report.explored.is_err();
        self.note_progress(
            id,
            Progress {
                bound: if failed {
                    f64::NEG_INFINITY
                } else {
                    report.progress.bound
                },
                ..report.progress
            },
        );
        let report = match self.leases[&report.progress.lease].original {
            Some(original) => self.judge_copy(tree, original, report),
            None => Some(report),
        };
        let Some(report) = report else {
            return;
        };
        match report.explored {
            Ok(Explored::Open(nodes)) => self.replace(report.progress, nodes),
            Ok(Explored::GaveUp) => self.abandon(tree),
            Ok(Explored::Unbounded) => {
                self.ending = Some(Ok(Status::Unbounded));
                return;
            }
            Err(cause) => return self.fail(report.progress.lease, &cause),
        }
        if let Some(request) = report.restart {
            self.restart(tree, request);
        }
    }

    /// Replaces a leased node by its open descendants.
    fn replace(&mut self, progress: Progress, nodes: Vec<Subproblem>) {
        let record = self.leases.get(&progress.lease);
        let is_in_crowd = record.is_some_and(|record| record.is_in_crowd);
        let Some((id, parent)) = self.settle(progress.lease) else {
            return;
        };
        let warm_start_cap = self.warm_start_cap();
        let is_depth_first = self.is_depth_first();
        let has_root_branched = parent.node.depth == 0 && nodes.iter().any(|node| node.depth > 0);
        if has_root_branched && is_in_crowd {
            // Every worker is about to be sent the pool, and needs only the root's last cuts,
            // which its worker has sent twice.
            self.tree_mut(id).pool.keep_confirmed();
        }
        let part = &mut self.parts[id.part as usize];
        let entries = nodes.into_iter().map(|node| part.entry(node, parent.bound));
        let (mut entries, pruned): (Vec<_>, Vec<_>) =
            entries.partition(|entry| entry.bound < part.cutoff);
        let tree = &mut part.trees[id.strategy as usize];
        pruned.iter().for_each(|entry| tree.forgo(entry.bound));
        tree.size.close(parent.node.depth);
        for entry in &entries {
            tree.size.open(entry.node.depth, entry.bound);
        }
        let queue = &mut tree.queue;
        if is_depth_first {
            entries.sort_by_key(|entry| entry.node.depth);
            entries.iter_mut().for_each(|entry| entry.shrink());
            entries.into_iter().for_each(|entry| queue.stack(entry));
        } else {
            if warm_start_cap == 0 {
                entries.iter_mut().for_each(|entry| entry.shrink());
            }
            entries.into_iter().for_each(|entry| queue.push(entry));
            queue.limit_warm_starts(warm_start_cap);
            self.spill();
        }
    }
}
