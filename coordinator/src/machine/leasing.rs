//! Who works on what: hands out leases, and calls them back when workers are idle.

use std::{collections::BTreeSet, sync::Arc};

use billhook_shared::{
    Subproblem,
    message::{CROWD, Lease, LeaseId, ToWorker, TreeId},
};

use super::{Coordinator, LeaseRecord, WorkerId};
use crate::queue::Entry;

/// Of a memory limit that local workers share with the coordinator, they get this much.
const WORKERS_SHARE: f64 = 0.6;

/// Each report breaks a subtree into many leases. So that their rate stays the same on a large
/// cluster, a lease is as many times longer as there are crowds, up to this many.
const LONGEST: usize = 50;

/// A recall is expected to bring back at least this many nodes.
const NODES_PER_RECALL: usize = 2;

/// The seconds that a lease runs before it may be recalled, for each lease that is out.
const PREEMPTION_DELAY: f64 = 4e-5;

/// In a crowd, the seconds between two briefings of one worker, for each worker that there is.
const NEWS_PERIOD: f64 = 6e-4;

/// A recall goes to one of this many shallowest leases, whose subtrees are likely the largest.
const SHALLOWEST: usize = 64;

/// Workers and leases by state, so that no event has to look through them all.
#[derive(Default)]
pub(super) struct SchedulerIndex {
    /// The workers that take leases.
    serving: BTreeSet<WorkerId>,
    /// Those of them with no lease.
    idle: BTreeSet<WorkerId>,
    /// Those with one lease that will end soon, so that the next may be sent ahead.
    prefetching: BTreeSet<WorkerId>,
    /// Leases of background strategies. Like the next two sets, it holds none that has been
    /// recalled.
    background: BTreeSet<LeaseId>,
    /// The other leases that are under way, by their depth.
    running: BTreeSet<(u32, LeaseId)>,
    /// The other leases that their workers have not begun.
    waiting: BTreeSet<LeaseId>,

    recalls: Recalls,
    /// The node budgets of the leases that are out.
    reserved_nodes: u64,
}

/// The numbers of recalls that are not yet answered.
#[derive(Default)]
struct Recalls {
    foreground: usize,
    background: usize,
}

impl Recalls {
    /// The count that a recall of this lease belongs to.
    fn like(&mut self, record: &LeaseRecord) -> &mut usize {
        if record.is_background {
            &mut self.background
        } else {
            &mut self.foreground
        }
    }
}

impl SchedulerIndex {
    pub fn serving(&self) -> usize {
        self.serving.len()
    }
}

fn include(set: &mut BTreeSet<u64>, item: u64, member: bool) {
    if member {
        set.insert(item);
    } else {
        set.remove(&item);
    }
}

impl Coordinator {
    /// Brings the scheduler index up to date after a change to a worker.
    pub(super) fn reindex(&mut self, id: WorkerId) {
        let leases = self
            .workers
            .get(&id)
            .filter(|worker| worker.ready && !worker.leaving)
            .map(|worker| &worker.leases[..]);
        include(&mut self.index.serving, id, leases.is_some());
        include(&mut self.index.idle, id, matches!(leases, Some([])));
        include(
            &mut self.index.prefetching,
            id,
            matches!(leases, Some([only]) if !self.leases[only].is_background && self.leases[only].is_divisible),
        );
        if let Some(&first) = leases.and_then(<[_]>::first)
            && self.index.waiting.remove(&first)
        {
            self.index
                .running
                .insert((self.leases[&first].depth, first));
        }
    }

    pub(super) fn dispatch(&mut self) {
        while let Some(&worker) = self.index.idle.first() {
            if let Some(tree) = self.choose(worker, false) {
                self.lend(worker, tree);
            } else if let Some(root) = self.root_to_race(worker) {
                self.lend_copy(worker, root);
            } else if let Some(tree) = self.choose(worker, true) {
                self.lend(worker, tree);
            } else {
                break;
            }
        }
        let starving = self.index.idle.len() + self.index.background.len();
        if starving == 0 {
            // With nodes to spare, a worker gets its next lease before it needs it.
            while let Some(&worker) = self.index.prefetching.first()
                && let Some(tree) = self.choose(worker, false)
                && self.tree(tree).queue.available() > self.index.serving()
            {
                self.lend(worker, tree);
            }
            return;
        }
        let queued: usize = self
            .eligible(false)
            .map(|id| self.tree(id).queue.available())
            .sum();
        while self.index.recalls.background < queued
            && let Some(&lease) = self.index.background.first()
        {
            self.recall(lease, true);
        }
        while NODES_PER_RECALL * self.index.recalls.foreground + queued < starving
            && let Some(lease) = self
                .index
                .waiting
                .first()
                .copied()
                .or_else(|| self.largest_preemptible())
        {
            self.recall(lease, false);
        }
    }

    fn largest_preemptible(&self) -> Option<LeaseId> {
        self.index
            .running
            .iter()
            .take(SHALLOWEST)
            .map(|&(_, lease)| lease)
            .find(|&lease| self.is_preemptible(lease))
    }

    /// Whether a lease has run long enough to be recalled. Among many, splitting young ones would
    /// only bury the coordinator in small leases.
    fn is_preemptible(&self, lease: LeaseId) -> bool {
        self.leases.len() <= CROWD
            || self.now - self.leases[&lease].granted_at
                >= PREEMPTION_DELAY * self.leases.len() as f64
    }

    /// The trees that have a node to give, among the background strategies or among the others.
    fn eligible(&self, background: bool) -> impl Iterator<Item = TreeId> {
        let workers = self.index.serving();
        let affordable = self.node_budget() > 0;
        self.open_trees().filter_map(move |(id, tree)| {
            let wanted = (tree.strategy.share == 0) == background
                && tree.strategy.min_workers as usize <= workers
                && !tree.suspension.holds(self.now);
            (affordable && wanted && tree.queue.available() > 0 && !self.is_ahead(id)).then_some(id)
        })
    }

    /// Whether a tree is due less than half a worker beside its part's first tree, and has had its
    /// share of the work. It then gets no worker, not even an idle one: the first tree is split
    /// instead.
    fn is_ahead(&self, id: TreeId) -> bool {
        let [own, first] = [id, TreeId { strategy: 0, ..id }].map(|id| self.tree(id));
        let [share, first_share] = [own, first].map(|tree| f64::from(tree.strategy.share));
        let is_minor =
            share > 0.0 && 2.0 * share * (self.index.serving() as f64) < share + first_share;
        is_minor && own.work as f64 / share > first.work as f64 / first_share
    }

    /// The tree that is furthest below its share: first of the other workers, then of the work.
    fn choose(&self, worker: WorkerId, background: bool) -> Option<TreeId> {
        let load = |&id: &TreeId| {
            let tree = self.tree(id);
            let own = self.workers[&worker]
                .leases
                .iter()
                .filter(|lease| self.leases[lease].tree == id)
                .count();
            let share = f64::from(tree.strategy.share.max(1));
            (
                (tree.leases().len() - own) as f64 / share,
                tree.work as f64 / share,
            )
        };
        self.eligible(background)
            .min_by(|a, b| load(a).partial_cmp(&load(b)).expect("loads are numbers"))
    }

    /// The nodes that one more lease may explore.
    fn node_budget(&self) -> u64 {
        self.limits.nodes.map_or(u64::MAX, |limit| {
            let left = limit.saturating_sub(
                self.counters
                    .nodes
                    .saturating_add(self.index.reserved_nodes),
            );
            left.div_ceil(self.index.serving().max(1) as u64)
        })
    }

    fn lend(&mut self, worker: WorkerId, tree: TreeId) {
        let entry = self
            .tree_mut(tree)
            .queue
            .pop()
            .expect("only a tree with a node is chosen");
        let lease = self.grant(worker, tree, Arc::clone(&entry.node), None);
        self.tree_mut(tree).lend(lease, entry);
    }

    /// The workers that the run is known to have, although some may not be ready yet.
    fn expected_workers(&self) -> usize {
        let logical = self.limits.schedule.map(|plan| plan.workers);
        logical.or(self.limits.local_workers).unwrap_or(1)
    }

    /// The worker's rank in `tree`, which it gets with its first lease there.
    fn rank(&mut self, worker: WorkerId, tree: TreeId) -> u32 {
        let next = self.tree(tree).workers;
        let holder = self.workers.get_mut(&worker);
        let rank = holder.map_or(next, |holder| *holder.ranks.entry(tree).or_insert(next));
        self.tree_mut(tree).workers = next.max(rank + 1);
        rank
    }

    /// Sends `worker` a lease on `node`, which may be a copy of the root that `original` is on.
    pub(super) fn grant(
        &mut self,
        worker: WorkerId,
        tree: TreeId,
        node: Arc<Subproblem>,
        original: Option<LeaseId>,
    ) -> LeaseId {
        self.counters.leases += 1;
        let (id, depth) = (self.counters.leases, node.depth);
        let is_background = self.tree(tree).strategy.share == 0 || original.is_some();
        let is_divisible = self.tree(tree).strategy.is_divisible;
        let nodes = if is_background {
            u64::MAX
        } else {
            self.node_budget()
        };
        let share = self
            .limits
            .local_workers
            .map_or(1.0, |workers| WORKERS_SHARE / workers.max(1) as f64);
        let lease = Lease {
            id,
            tree,
            node,
            rank: self.rank(worker, tree),
            cutoff: self.parts[tree.part as usize].cutoff_for(tree.strategy),
            work: self
                .limits
                .lease_work
                .saturating_mul((self.index.serving() / CROWD).clamp(1, LONGEST) as u64),
            nodes,
            memory: self
                .limits
                .memory
                .map_or(0, |bytes| (bytes as f64 * share) as u64),
            workers: self.index.serving().max(self.expected_workers()) as u32,
        };
        let node_budget = if nodes == u64::MAX { 0 } else { nodes };
        self.index.reserved_nodes += node_budget;
        self.leases.insert(
            id,
            LeaseRecord {
                worker,
                tree,
                depth,
                is_background,
                is_divisible,
                is_in_crowd: lease.workers as usize >= CROWD,
                original,
                granted_at: self.now,
                node_budget,
                nodes: 0,
                recalled: false,
            },
        );
        include(
            if is_background {
                &mut self.index.background
            } else {
                &mut self.index.waiting
            },
            id,
            is_divisible,
        );
        let holder = self
            .workers
            .get_mut(&worker)
            .expect("the scheduler index lists only workers that are here");
        if holder.leases.is_empty() {
            holder.confirmed = self.now;
        }
        holder.leases.push(id);
        self.reindex(worker);
        if self.index.idle.is_empty()
            && self.index.background.is_empty()
            && self.index.serving() >= self.expected_workers()
        {
            self.counters.ramp_up.get_or_insert(self.now);
        }
        // The node's warm start may name any cut of the pool.
        let cursor = self.workers[&worker].cursors.get(&tree);
        let lacks_cuts = cursor.is_none_or(|&cursor| self.tree(tree).pool.has_cuts_since(cursor));
        if lacks_cuts || self.is_due_news(worker) {
            self.share_pool(worker, tree);
        }
        self.send(worker, ToWorker::Lease(lease));
        id
    }

    /// Whether it is a worker's turn for the news of its pool.
    pub(super) fn is_due_news(&self, id: WorkerId) -> bool {
        let workers = self.index.serving();
        workers < CROWD || self.now - self.workers[&id].briefed >= NEWS_PERIOD * workers as f64
    }

    /// Sends a worker what it lacks of a tree's pool.
    pub(super) fn share_pool(&mut self, id: WorkerId, tree: TreeId) {
        let part = &self.parts[tree.part as usize];
        let pool = &part.trees[tree.strategy as usize].pool;
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        worker.briefed = self.now;
        let cursor = worker.cursors.insert(tree, pool.end()).unwrap_or(0);
        let knowledge = pool.since(cursor, Some(id));
        if !knowledge.is_empty() {
            let cutoff = part.cutoff_for(tree.strategy);
            self.counters.cuts_relayed += knowledge.cuts.len() as u64;
            self.send(
                id,
                ToWorker::Knowledge {
                    tree,
                    cutoff,
                    knowledge,
                },
            );
        }
    }

    /// Asks for an early report.
    pub(super) fn recall(&mut self, lease: LeaseId, at_once: bool) {
        let Some(record) = self.leases.get_mut(&lease) else {
            return;
        };
        if !std::mem::replace(&mut record.recalled, true) {
            *self.index.recalls.like(record) += 1;
        }
        let (worker, depth) = (record.worker, record.depth);
        self.unlist(lease, depth);
        self.send(worker, ToWorker::Recall { lease, at_once });
    }

    fn unlist(&mut self, lease: LeaseId, depth: u32) {
        self.index.background.remove(&lease);
        self.index.running.remove(&(depth, lease));
        self.index.waiting.remove(&lease);
    }

    /// Ends a lease, and returns its node unless the tree is abandoned.
    pub(super) fn settle(&mut self, lease: LeaseId) -> Option<(TreeId, Entry)> {
        let record = self.leases.remove(&lease)?;
        self.unlist(lease, record.depth);
        *self.index.recalls.like(&record) -= usize::from(record.recalled);
        self.index.reserved_nodes -= record.node_budget;
        self.counters.nodes = self.counters.nodes.saturating_add(record.nodes);
        if let Some(worker) = self.workers.get_mut(&record.worker) {
            worker.leases.retain(|&held| held != lease);
            worker.confirmed = self.now;
        }
        self.reindex(record.worker);
        Some((record.tree, self.tree_mut(record.tree).reclaim(lease)?))
    }
}
