//! What goes wrong: silent and lost workers, nodes that kill them, and memory that runs short.

use billhook_shared::{
    UNSETTLED_NODE,
    message::{LeaseId, TreeId},
};

use super::{Command, Coordinator, Status, WorkerId};
use crate::{
    pool::POOL_BYTES,
    queue::{Entry, WARM_START_BYTES},
    tree::Tree,
};

/// A worker that talks, but not of its lease, gets this many times the silence limit. The lease may
/// still be on its way, behind a whole cut pool.
const UNCONFIRMED: f64 = 12.0;

/// A longer gap between two events, in seconds, means that the coordinator itself stood still.
const PAUSE: f64 = 1.0;

/// From its second failure in a row a node rests: at first for these seconds, and then twice as
/// long each time.
const FIRST_REST: f64 = 0.25;
const LONGEST_REST: f64 = 60.0;

/// Failures in a row from which a node is reported.
const SUSPECT: u32 = 3;

/// The share of the memory limit at which the search enters memory-saving mode.
const SHORT: f64 = 0.7;

/// The share at which it stops.
const FULL: f64 = 0.95;

/// A tree's pool takes at most one part in this many of the memory limit, and so do its warm
/// starts.
const STORE_PARTS: usize = 16;

impl Coordinator {
    pub(super) fn advance_clock(&mut self, now: f64) {
        let gap = now - self.now;
        if gap > PAUSE {
            // The workers are not to blame for what the coordinator did not hear.
            for worker in self.workers.values_mut() {
                worker.heard += gap;
                worker.confirmed += gap;
            }
        }
        self.now = now;
    }

    /// Notes a sign of life, which may also show that the worker's first lease is in hand.
    pub(super) fn hear(&mut self, id: WorkerId, confirms: bool) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.heard = self.now;
            worker.confirmed = if confirms { self.now } else { worker.confirmed };
        }
    }

    pub(super) fn tick(&mut self) {
        let now = self.now;
        let silence = match self.limits.schedule {
            Some(_) => f64::INFINITY,
            None => self.limits.silence,
        };
        let (mut silent, mut readers) = (Vec::new(), Vec::new());
        for (&id, worker) in &self.workers {
            let first = worker.leases.first();
            if now - worker.heard > silence
                || (first.is_some() && now - worker.confirmed > UNCONFIRMED * silence)
            {
                silent.push(id);
            } else if let Some(lease) = first {
                let tree = self.leases[lease].tree;
                let is_behind = worker.cursors.get(&tree) != Some(&self.tree(tree).pool.end());
                readers.extend((is_behind && self.is_due_news(id)).then_some((id, tree)));
            }
        }
        readers
            .into_iter()
            .for_each(|(id, tree)| self.share_pool(id, tree));
        silent
            .into_iter()
            .for_each(|id| self.lose(id, "it fell silent"));
        self.suspend_trailing_racers();
        self.watch_store();
        for &part in &self.open_parts {
            for tree in &mut self.parts[part as usize].trees {
                tree.queue.wake(now);
                tree.pool.release();
            }
        }
    }

    /// Forgets a worker, and queues its nodes again.
    pub(super) fn lose(&mut self, id: WorkerId, cause: &str) {
        let Some(worker) = self.workers.remove(&id) else {
            return;
        };
        self.reindex(id);
        self.commands.push(Command::Disconnect(id));
        // Leases that were on their way when it took its leave were never begun, and are no loss.
        let is_untouched = |lease: &LeaseId| self.leases[lease].nodes == 0;
        if worker.leaving && worker.leases.iter().all(is_untouched) {
            for &lease in &worker.leases {
                if let Some((tree, entry)) = self.settle(lease) {
                    self.put_back(tree, entry);
                }
            }
            return tracing::info!(worker = worker.name, "a worker left");
        }
        self.counters.workers_lost += 1;
        tracing::warn!(
            worker = worker.name,
            leases = worker.leases.len(),
            "a worker was lost: {cause}"
        );
        for (place, &lease) in worker.leases.iter().enumerate() {
            if let Some((tree, mut entry)) = self.settle(lease) {
                entry.failures += u32::from(place == 0);
                self.requeue(tree, entry);
            }
        }
    }

    /// The commands that hang up on every worker, so that each joins the coordinator which follows
    /// this one.
    pub fn disconnect_all(&self) -> Vec<Command> {
        self.workers
            .keys()
            .map(|&id| Command::Disconnect(id))
            .collect()
    }

    /// Queues a node again that a worker could not explore.
    pub(super) fn fail(&mut self, lease: LeaseId, cause: &str) {
        let Some((tree, mut entry)) = self.settle(lease) else {
            return;
        };
        if cause == UNSETTLED_NODE && entry.bound < self.parts[tree.part as usize].cutoff {
            // Another try would end the same way. Its bound still counts, until an incumbent prunes
            // it.
            tracing::debug!(depth = entry.node.depth, "a node is set aside: {cause}");
            return self.tree_mut(tree).queue.set_aside(entry);
        }
        entry.failures += 1;
        tracing::warn!(
            depth = entry.node.depth,
            "a worker failed on a node: {cause}"
        );
        if self
            .limits
            .errors
            .is_some_and(|most| entry.failures >= most)
        {
            self.ending = Some(Err(format!(
                "the search failed {} times on one node: {cause}",
                entry.failures
            )));
        }
        self.requeue(tree, entry);
    }

    fn requeue(&mut self, tree: TreeId, entry: Entry) {
        self.counters.requeued += 1;
        self.put_back(tree, entry);
    }

    fn put_back(&mut self, tree: TreeId, mut entry: Entry) {
        if entry.bound >= self.parts[tree.part as usize].cutoff {
            return self.tree_mut(tree).forgo(entry.bound);
        } else if entry.failures < 2 {
            return self.tree_mut(tree).queue.push(entry);
        }
        // The warm start is the one thing about the node that can be changed.
        entry.shrink();
        let rest = (FIRST_REST * f64::from(entry.failures - 2).exp2()).min(LONGEST_REST);
        if entry.failures >= SUSPECT {
            let (failures, depth) = (entry.failures, entry.node.depth);
            tracing::warn!(
                part = tree.part,
                depth,
                "{failures} workers in a row went down on one node; next try in {rest} s"
            );
        }
        let until = self.now + rest;
        self.tree_mut(tree).queue.rest(entry, until);
    }

    /// The most bytes in one tree's pool.
    pub(super) fn pool_cap(&self) -> usize {
        let share = POOL_BYTES.min(self.limits.least_memory() / STORE_PARTS);
        if self.is_saving_memory {
            share / 4
        } else {
            share
        }
    }

    /// The most bytes of warm starts in one tree's queue.
    pub(super) fn warm_start_cap(&self) -> usize {
        if self.is_saving_memory {
            0
        } else {
            WARM_START_BYTES.min(self.limits.least_memory() / STORE_PARTS)
        }
    }

    /// Brings every tree within the caps.
    pub(super) fn apply_caps(&mut self) {
        let pool_cap = self.pool_cap();
        let warm_start_cap = self.warm_start_cap();
        for tree in self.parts.iter_mut().flat_map(|part| &mut part.trees) {
            tree.queue.limit_warm_starts(warm_start_cap);
            tree.pool.trim(pool_cap);
        }
        self.spill();
    }

    /// Notes the `bytes` that a worker occupies. Fast growth cannot wait for the next look at all.
    pub(super) fn note_memory(&mut self, id: WorkerId, bytes: u64) {
        if let Some(worker) = self.workers.get_mut(&id) {
            let before = std::mem::replace(&mut worker.memory, bytes);
            if bytes.saturating_sub(before) > before / 100 {
                self.watch_memory(self.own_memory);
            }
        }
    }

    pub(super) fn watch_memory(&mut self, own: u64) {
        self.own_memory = own;
        let workers = self.workers.values().map(|worker| worker.memory);
        let (total, largest) = (
            workers.clone().fold(own, u64::saturating_add),
            workers.fold(own, u64::max),
        );
        let are_local = self.limits.local_workers.is_some();
        let used = if are_local { total } else { largest };
        self.counters.peak_memory = self.counters.peak_memory.max(used);
        let share_of =
            |limit: Option<u64>, bytes: u64| limit.map_or(0.0, |limit| bytes as f64 / limit as f64);
        let share = share_of(self.limits.memory, used)
            .max(share_of(
                self.limits.machine_memory,
                if are_local { total } else { own },
            ))
            .max(share_of(
                self.limits.process_memory,
                if are_local { largest } else { own },
            ));
        if share >= FULL {
            self.stop(Status::MemoryLimit);
            // Past the limit itself no report is waited for. The leased nodes stay open as they are.
            if let Some(stopping) = self.stopping.as_mut().filter(|_| share >= 1.0) {
                stopping.deadline = self.now;
            }
        } else if share >= SHORT && !self.is_saving_memory {
            self.is_saving_memory = true;
            if self.is_depth_first() {
                tracing::info!("memory is short: the search goes depth-first, without warm starts");
            } else {
                tracing::info!("memory is short: the search goes on without warm starts");
            }
            self.apply_caps();
            self.abandon_racers();
        }
    }

    /// A racer holds its whole tree in one worker's memory, where none of it can spill.
    fn abandon_racers(&mut self) {
        let is_racer = |(id, tree): (TreeId, &Tree)| {
            let is_open = id.strategy > 0 && tree.abandoned.is_none();
            (is_open && !tree.strategy.is_divisible).then_some(id)
        };
        let racers: Vec<TreeId> = self.open_trees().filter_map(is_racer).collect();
        racers.into_iter().for_each(|id| self.abandon(id));
    }
}
