//! The open nodes of one tree that no worker holds.

use std::{cmp::Ordering, collections::BinaryHeap, sync::Arc};

use billhook_shared::Subproblem;

/// A node, with what the coordinator remembers about it.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub node: Arc<Subproblem>,
    /// At least the node's own bound, and rounded.
    pub bound: f64,
    /// How many workers in a row were lost or failed while they had it.
    pub failures: u32,
}

impl Entry {
    /// Forgets the warm start, to save memory.
    pub fn shrink(&mut self) {
        if !self.node.warm_start.is_empty() {
            Arc::make_mut(&mut self.node).warm_start = Vec::new();
        }
    }
}

/// An entry in the heap, with the keys that order it close at hand.
struct Ranked {
    entry: Entry,
    estimate: f64,
    depth: u32,
    arrival: u64,
}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.entry.bound.total_cmp(&self.entry.bound))
            .then(other.estimate.total_cmp(&self.estimate))
            .then(self.depth.cmp(&other.depth))
            .then(other.arrival.cmp(&self.arrival))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ranked {}

/// An entry on the stack.
struct Stacked {
    entry: Entry,
    /// The least bound from the bottom of the stack up to this entry.
    least_bound: f64,
}

/// An entry that waits out a back-off.
struct Resting {
    entry: Entry,
    /// When it may be handed out again; infinity if it is set aside.
    until: f64,
}

/// Yields the best bound first, apart from stacked nodes, which go before all others.
#[derive(Default)]
pub(crate) struct Queue {
    heap: BinaryHeap<Ranked>,
    stack: Vec<Stacked>,
    resting: Vec<Resting>,
    arrivals: u64,
}

impl Queue {
    pub fn push(&mut self, entry: Entry) {
        self.arrivals += 1;
        self.heap.push(Ranked {
            estimate: entry.node.estimate,
            depth: entry.node.depth,
            arrival: self.arrivals,
            entry,
        });
    }

    /// Adds a node to be taken next. Stacking every new node makes the search depth-first.
    pub fn stack(&mut self, entry: Entry) {
        let least_bound = self
            .stack
            .last()
            .map_or(entry.bound, |below| below.least_bound.min(entry.bound));
        self.stack.push(Stacked { entry, least_bound });
    }

    /// Adds a node that counts for the bound, but is not handed out before `until`.
    pub fn rest(&mut self, entry: Entry, until: f64) {
        self.resting.push(Resting { entry, until });
    }

    /// Adds a node that counts for the bound, but is never handed out.
    pub fn set_aside(&mut self, entry: Entry) {
        self.rest(entry, f64::INFINITY);
    }

    /// Whether it has nodes, and all of them are set aside.
    pub fn is_stuck(&self) -> bool {
        self.available() == 0
            && !self.resting.is_empty()
            && self.resting.iter().all(|rest| rest.until == f64::INFINITY)
    }

    /// Makes available the nodes whose rest is over.
    pub fn wake(&mut self, now: f64) {
        let woken: Vec<_> = self
            .resting
            .extract_if(.., |rest| rest.until <= now)
            .collect();
        woken.into_iter().for_each(|rest| self.push(rest.entry));
    }

    pub fn pop(&mut self) -> Option<Entry> {
        self.stack
            .pop()
            .map(|top| top.entry)
            .or_else(|| self.heap.pop().map(|ranked| ranked.entry))
    }

    /// The number of nodes that could be handed out now.
    pub fn available(&self) -> usize {
        self.heap.len() + self.stack.len()
    }

    pub fn len(&self) -> usize {
        self.available() + self.resting.len()
    }

    /// The least bound of any node; infinity if there is none.
    pub fn bound(&self) -> f64 {
        let tops = self
            .heap
            .peek()
            .map(|top| top.entry.bound)
            .into_iter()
            .chain(self.stack.last().map(|top| top.least_bound));
        tops.chain(self.resting.iter().map(|rest| rest.entry.bound))
            .fold(f64::INFINITY, f64::min)
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        let stacked = self.stack.iter().map(|stacked| &stacked.entry);
        let resting = self.resting.iter().map(|rest| &rest.entry);
        self.heap
            .iter()
            .map(|ranked| &ranked.entry)
            .chain(stacked)
            .chain(resting)
    }

    /// Drops the nodes whose bound has reached `cutoff`, and returns the least of their bounds.
    pub fn prune(&mut self, cutoff: f64) -> f64 {
        let mut least = f64::INFINITY;
        let mut stays = |entry: &Entry| {
            if entry.bound >= cutoff {
                least = least.min(entry.bound);
            }
            entry.bound < cutoff
        };
        self.heap.retain(|ranked| stays(&ranked.entry));
        self.resting.retain(|rest| stays(&rest.entry));
        let stacked = std::mem::take(&mut self.stack);
        stacked
            .into_iter()
            .filter(|stacked| stays(&stacked.entry))
            .for_each(|stacked| self.stack(stacked.entry));
        least
    }

    pub fn drop_warm_starts(&mut self) {
        let mut ranked = std::mem::take(&mut self.heap).into_vec();
        ranked.iter_mut().for_each(|ranked| ranked.entry.shrink());
        self.heap = ranked.into();
    }
}
