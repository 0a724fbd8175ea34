//! The tree of one strategy on one part: its open nodes, its pool, and the bound that it has
//! proved.
//!
//! The invariant of the whole coordinator: in each tree that is not abandoned, every solution below
//! the tree's cutoff lies under a node that is queued or leased.
//!
//! So at any moment no solution is worth less than the lesser of that cutoff and the open nodes'
//! bounds. A node's bound alone says nothing beyond the cutoff, since fixings and cuts have removed
//! what lies there.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use billhook_shared::{
    Strategy,
    message::{Knowledge, LeaseId},
    ordered,
};

use crate::{
    pool::{POOL_BYTES, Pool},
    queue::{Entry, Queue},
    snapshot::{SavedNode, SavedTree},
    tree_size::TreeSize,
};

pub(crate) struct Tree {
    pub strategy: Strategy,
    pub queue: Queue,
    /// The nodes that workers hold.
    leased: BTreeMap<LeaseId, Entry>,
    /// Their leases, the one with the least bound first.
    leased_bounds: BTreeSet<(i64, LeaseId)>,
    pub pool: Pool,
    pub work: u64,
    /// The least cutoff that anything in the tree rests on. It is never below the part's.
    cutoff: f64,
    /// The best bound that the tree had proved under earlier, higher cutoffs.
    proved: f64,
    /// The bound at which the strategy gave up, if it has.
    pub abandoned: Option<f64>,
    pub suspension: Suspension,
    /// The workers that have had a lease in it, and those of them that have had a copy of its root.
    pub workers: u32,
    pub racers: u32,
    pub size: TreeSize,
}

/// How often a strategy has been made to pause, and until when it last was.
#[derive(Default)]
pub(crate) struct Suspension {
    pub times: i32,
    pub until: f64,
}

impl Suspension {
    pub fn holds(&self, now: f64) -> bool {
        self.times > 0 && now < self.until
    }
}

impl Tree {
    pub fn new(strategy: Strategy, saved: SavedTree) -> Self {
        let queue = Queue::new(saved.spilled, saved.nodes.into_iter().map(Entry::from));
        let mut pool = Pool::default();
        pool.add(
            None,
            Knowledge {
                cuts: saved.cuts,
                pseudocosts: saved.pseudocosts,
                notes: Vec::new(),
            },
            POOL_BYTES,
        );
        let (leased, leased_bounds) = Default::default();
        Self {
            strategy,
            workers: 0,
            racers: 0,
            size: TreeSize::new(queue.entries().map(|entry| entry.node.depth)),
            queue,
            leased,
            leased_bounds,
            pool,
            work: saved.work,
            cutoff: saved.cutoff,
            proved: saved.proved,
            abandoned: saved.abandoned,
            suspension: Suspension::default(),
        }
    }

    pub fn save(&self) -> SavedTree {
        let entries: Vec<&Entry> = self.queue.entries().chain(self.leased.values()).collect();
        let Knowledge {
            cuts, pseudocosts, ..
        } = self.pool.since(0, None);
        let mut nodes = Vec::with_capacity(entries.len());
        for batch in entries.chunks(256) {
            // Plain reads wait for memory together, where atomic increments would wait one by one.
            std::hint::black_box(
                batch
                    .iter()
                    .map(|entry| Arc::strong_count(&entry.node))
                    .sum::<usize>(),
            );
            nodes.extend(batch.iter().map(|entry| SavedNode {
                bound: entry.bound,
                node: Arc::clone(&entry.node),
            }));
        }
        SavedTree {
            nodes,
            spilled: self.queue.spilled().clone(),
            cutoff: self.cutoff,
            proved: self.proved(),
            abandoned: self.abandoned,
            work: self.work,
            cuts,
            pseudocosts,
        }
    }

    /// No solution below the cutoff is worth less.
    pub fn bound(&self) -> f64 {
        let leased = self
            .leased_bounds
            .first()
            .map_or(f64::INFINITY, |(_, lease)| self.leased[lease].bound);
        self.abandoned
            .unwrap_or_else(|| self.queue.bound().min(leased))
    }

    /// No solution at all is worth less. It never falls.
    pub fn proved(&self) -> f64 {
        self.proved.max(self.bound().min(self.cutoff))
    }

    /// Whether its strategy is `strategy`, which may be of another epoch and have another share
    /// there.
    pub fn runs(&self, strategy: &Strategy) -> bool {
        self.strategy.method == strategy.method && self.strategy.variant == strategy.variant
    }

    pub fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// Lets the tree rest on `cutoff` from now on. Call it before taking in anything that assumed
    /// it, and while every open node is queued or leased.
    pub fn assume(&mut self, cutoff: f64) {
        if cutoff < self.cutoff {
            self.proved = self.proved();
            self.cutoff = cutoff;
        }
    }

    /// Accounts for a node with this `bound` that is dropped unexplored, being within the gap.
    pub fn forgo(&mut self, bound: f64) {
        self.cutoff = self.cutoff.min(bound);
    }

    /// Drops the queued nodes whose bound has reached `cutoff`.
    pub fn prune(&mut self, cutoff: f64) {
        for entry in self.queue.entries().filter(|entry| entry.bound >= cutoff) {
            self.size.close(entry.node.depth);
        }
        let least = self.queue.prune(cutoff);
        self.forgo(least);
    }

    pub fn open(&self) -> usize {
        self.queue.len() + self.leased.len()
    }

    pub fn leases(&self) -> impl ExactSizeIterator<Item = LeaseId> + '_ {
        self.leased.keys().copied()
    }

    /// The node that is out on `lease`.
    pub fn leased(&self, lease: LeaseId) -> Option<&Entry> {
        self.leased.get(&lease)
    }

    /// Records that `entry` is out on `lease`.
    pub fn lend(&mut self, lease: LeaseId, entry: Entry) {
        self.leased_bounds.insert((ordered(entry.bound), lease));
        self.leased.insert(lease, entry);
    }

    /// Ends `lease`. The caller must put the node, or what replaces it, back in the tree.
    pub fn reclaim(&mut self, lease: LeaseId) -> Option<Entry> {
        let entry = self.leased.remove(&lease)?;
        self.leased_bounds.remove(&(ordered(entry.bound), lease));
        Some(entry)
    }

    /// Drops the nodes and the pool, and remembers only the bound.
    pub fn abandon(&mut self) {
        self.abandoned = Some(self.bound());
        self.queue = Queue::default();
        self.pool = Pool::default();
        self.leased.clear();
        self.leased_bounds.clear();
    }
}
