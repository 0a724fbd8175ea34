//! The open nodes of one tree that no worker holds.
//!
//! Some may be spilled to a store. The best of all is always in memory, so they come out in the
//! same order as if none were.

use std::{cmp::Ordering, collections::BinaryHeap, io, sync::Arc};

use billhook_shared::Subproblem;

use crate::store::{Spilled, Store};

/// The most bytes of warm starts in one queue, if memory is not limited.
pub(crate) const WARM_START_BYTES: usize = 256 << 20;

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
    fn warm_bytes(&self) -> usize {
        self.node.warm_start.len()
    }

    /// About how many bytes it occupies in a queue, apart from its warm start. The heap's vector
    /// may be half empty.
    pub fn cold_bytes(&self) -> usize {
        self.node.bytes() - self.warm_bytes() + 2 * size_of::<Ranked>()
    }

    /// Forgets the warm start, to save memory.
    pub fn shrink(&mut self) {
        if !self.node.warm_start.is_empty() {
            Arc::make_mut(&mut self.node).warm_start = Vec::new();
        }
    }
}

/// A node's place in its queue. The least is leased first, and no two are equal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rank {
    pub bound: f64,
    estimate: f64,
    depth: u32,
    pub arrival: u64,
}

impl Ord for Rank {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.bound.total_cmp(&other.bound))
            .then(self.estimate.total_cmp(&other.estimate))
            .then(other.depth.cmp(&self.depth))
            .then(self.arrival.cmp(&other.arrival))
    }
}

/// An entry in the heap, whose greatest is leased first.
pub(crate) struct Ranked {
    pub entry: Entry,
    pub rank: Rank,
}

impl Ranked {
    pub fn new(entry: Entry, arrival: u64) -> Self {
        let rank = Rank {
            bound: entry.bound,
            estimate: entry.node.estimate,
            depth: entry.node.depth,
            arrival,
        };
        Self { entry, rank }
    }
}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        other.rank.cmp(&self.rank)
    }
}

/// The other comparisons of a type that has `Ord`.
macro_rules! compare_by_ord {
    ($name:ty) => {
        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl Eq for $name {}
    };
}

compare_by_ord!(Rank);
compare_by_ord!(Ranked);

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
    /// The bytes of the warm starts in memory.
    warm_bytes: usize,
    /// The other bytes of the nodes in memory.
    cold_bytes: usize,
    spilled: Spilled,
    /// Why the spilled nodes are out of reach, if they are.
    read_failure: Option<String>,
}

impl Queue {
    /// A queue of the nodes that are `spilled`, and of `entries`.
    pub fn new(spilled: Spilled, entries: impl IntoIterator<Item = Entry>) -> Self {
        let mut queue = Self {
            arrivals: spilled.last_arrival(),
            spilled,
            ..Self::default()
        };
        entries.into_iter().for_each(|entry| queue.push(entry));
        queue.fetch_best();
        queue
    }

    fn count_in(&mut self, entry: &Entry) {
        self.warm_bytes += entry.warm_bytes();
        self.cold_bytes += entry.cold_bytes();
    }

    fn count_out(&mut self, entry: &Entry) {
        self.warm_bytes -= entry.warm_bytes();
        self.cold_bytes -= entry.cold_bytes();
    }

    pub fn push(&mut self, entry: Entry) {
        self.arrivals += 1;
        self.insert(Ranked::new(entry, self.arrivals));
    }

    fn insert(&mut self, ranked: Ranked) {
        self.count_in(&ranked.entry);
        self.heap.push(ranked);
    }

    /// Adds a node to be taken next. Stacking every new node makes the search depth-first.
    pub fn stack(&mut self, entry: Entry) {
        self.count_in(&entry);
        let least_bound = self
            .stack
            .last()
            .map_or(entry.bound, |below| below.least_bound.min(entry.bound));
        self.stack.push(Stacked { entry, least_bound });
    }

    /// Adds a node that counts for the bound, but is not handed out before `until`.
    pub fn rest(&mut self, entry: Entry, until: f64) {
        self.count_in(&entry);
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
        for Resting { entry, .. } in woken {
            self.count_out(&entry);
            self.push(entry);
        }
    }

    pub fn pop(&mut self) -> Option<Entry> {
        let entry = match self.stack.pop() {
            Some(top) => top.entry,
            None => self.heap.pop()?.entry,
        };
        self.count_out(&entry);
        self.fetch_best();
        Some(entry)
    }

    /// Reads a page back, if the best node is in it.
    fn fetch_best(&mut self) {
        let is_due = |first: &Rank| self.heap.peek().is_none_or(|top| *first < top.rank);
        if self.read_failure.is_some() || !self.spilled.first().is_some_and(is_due) {
            return;
        }
        match self.spilled.take_first_page() {
            Ok(page) => page.into_iter().for_each(|ranked| self.insert(ranked)),
            Err(error) => self.read_failure = Some(error.to_string()),
        }
    }

    /// Moves about this many `bytes` of the nodes that will be leased last to `store`. After an
    /// error, those that did not get there are still in memory.
    pub fn spill(&mut self, bytes: usize, store: &dyn Store) -> io::Result<()> {
        let share = bytes as f64 / self.bytes().max(1) as f64;
        let count = (share * self.heap.len() as f64).ceil() as usize;
        // The best node stays.
        let count = count.min(self.heap.len().saturating_sub(1));
        if count == 0 {
            return Ok(());
        }
        let mut heap = std::mem::take(&mut self.heap).into_vec();
        let kept = heap.len() - count;
        heap.select_nth_unstable_by_key(kept, |ranked| ranked.rank);
        let mut last = heap.split_off(kept);
        self.heap = heap.into();
        last.iter().for_each(|ranked| self.count_out(&ranked.entry));
        let written = self.spilled.write(&mut last, store);
        last.into_iter().for_each(|ranked| self.insert(ranked));
        written
    }

    pub fn spilled(&self) -> &Spilled {
        &self.spilled
    }

    pub fn read_failure(&self) -> Option<&str> {
        self.read_failure.as_deref()
    }

    /// About how many bytes the nodes in memory occupy.
    pub fn bytes(&self) -> usize {
        self.warm_bytes + self.cold_bytes
    }

    /// The number of nodes that could be handed out now.
    pub fn available(&self) -> usize {
        let in_reach = match self.read_failure {
            None => self.spilled.len(),
            Some(_) => 0,
        };
        self.heap.len() + self.stack.len() + in_reach
    }

    pub fn len(&self) -> usize {
        self.heap.len() + self.stack.len() + self.resting.len() + self.spilled.len()
    }

    /// The least bound of any node; infinity if there is none.
    pub fn bound(&self) -> f64 {
        let tops = self
            .heap
            .peek()
            .map(|top| top.entry.bound)
            .into_iter()
            .chain(self.spilled.first().map(|first| first.bound))
            .chain(self.stack.last().map(|top| top.least_bound));
        tops.chain(self.resting.iter().map(|rest| rest.entry.bound))
            .fold(f64::INFINITY, f64::min)
    }

    /// The nodes in memory.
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
        let mut least = self.spilled.prune(cutoff);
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
        self.warm_bytes = self.entries().map(Entry::warm_bytes).sum();
        self.cold_bytes = self.entries().map(Entry::cold_bytes).sum();
        self.fetch_best();
        least
    }

    /// Keeps the warm starts within `cap` bytes. The nodes that will be leased last lose theirs
    /// first: theirs would wait longest, and they are the likeliest to be pruned unexplored.
    pub fn limit_warm_starts(&mut self, cap: usize) {
        if self.warm_bytes <= cap {
            return;
        }
        // Going well below the cap spreads the cost of this pass over many reports.
        let target = cap - cap / 4;
        // No key changes, so making it a heap again moves nothing.
        let mut heap = std::mem::take(&mut self.heap).into_vec();
        let mut warm: Vec<&mut Ranked> = heap
            .iter_mut()
            .filter(|ranked| ranked.entry.warm_bytes() > 0)
            .collect();
        warm.sort_unstable();
        let resting = self.resting.iter_mut().map(|rest| &mut rest.entry);
        let ranked = warm.into_iter().map(|ranked| &mut ranked.entry);
        let stacked = self.stack.iter_mut().map(|stacked| &mut stacked.entry);
        for entry in resting.chain(ranked).chain(stacked) {
            if self.warm_bytes <= target {
                break;
            }
            self.warm_bytes -= entry.warm_bytes();
            entry.shrink();
        }
        self.heap = heap.into();
        assert!(self.warm_bytes <= target, "the warm starts are miscounted");
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::store::FileStore;

    fn entry(bound: f64, warm_bytes: usize) -> Entry {
        let node = Subproblem {
            warm_start: vec![1; warm_bytes],
            ..Subproblem::root(bound)
        };
        Entry {
            node: Arc::new(node),
            bound,
            failures: 0,
        }
    }

    #[test]
    fn the_nodes_that_are_leased_last_lose_their_warm_starts_first() {
        let mut queue = Queue::default();
        for bound in [4.0, 1.0, 5.0, 2.0, 3.0] {
            queue.push(entry(bound, 100));
        }
        queue.stack(entry(9.0, 100));
        queue.set_aside(entry(0.0, 100));
        queue.limit_warm_starts(700);
        assert_eq!(queue.warm_bytes, 700);
        queue.limit_warm_starts(400);
        let leased: Vec<_> = std::iter::from_fn(|| queue.pop())
            .map(|entry| (entry.bound, entry.warm_bytes()))
            .collect();
        assert_eq!(
            leased,
            [
                (9.0, 100),
                (1.0, 100),
                (2.0, 100),
                (3.0, 0),
                (4.0, 0),
                (5.0, 0)
            ]
        );
        assert_eq!((queue.len(), queue.warm_bytes), (1, 0));
    }

    #[test]
    fn the_count_of_bytes_follows_every_change_and_the_cap_loses_no_node() {
        let mut random = billhook_shared::random(1);
        let mut queue = Queue::default();
        for step in 0..3000 {
            let now = f64::from(step);
            let new = entry(random.random_range(0.0..100.0), random.random_range(0..50));
            match random.random_range(0..10) {
                0..4 => queue.push(new),
                4 => queue.stack(new),
                5 => queue.rest(new, now + 20.0),
                6 => queue.wake(now),
                7 => _ = queue.prune(random.random_range(80.0..100.0)),
                _ => _ = queue.pop(),
            }
            let before = (queue.len(), queue.bound());
            queue.limit_warm_starts(1000);
            assert_eq!((queue.len(), queue.bound()), before);
            let bytes: usize = queue.entries().map(Entry::warm_bytes).sum();
            assert!(bytes == queue.warm_bytes && bytes <= 1000, "step {step}");
        }
    }

    #[test]
    fn spilling_changes_neither_the_order_nor_the_bound_nor_the_count() {
        let folder = tempfile::tempdir().unwrap();
        let store = FileStore::new(folder.path(), None).unwrap();
        let mut random = billhook_shared::random(2);
        let [mut plain, mut spilling] = [(); 2].map(|()| Queue::default());
        let mut most_spilled = 0;
        for step in 0..20_000_u32 {
            // Few distinct bounds make ties, and the decisions tell tied nodes apart.
            let mut new = entry(
                f64::from(random.random_range(0..40)),
                step as usize % 3 * 900,
            );
            Arc::make_mut(&mut new.node).decisions = step.to_le_bytes().to_vec();
            let pushes = if step < 12_000 { 700 } else { 200 };
            match random.random_range(0..1000) {
                0 => {
                    let cutoff = f64::from(random.random_range(30..40));
                    assert_eq!(plain.prune(cutoff), spilling.prune(cutoff));
                }
                1..20 => spilling.spill(spilling.bytes() / 2, &store).unwrap(),
                draw if draw < pushes => {
                    plain.push(new.clone());
                    spilling.push(new);
                }
                _ => assert_eq!(
                    plain.pop().map(|entry| entry.node),
                    spilling.pop().map(|entry| entry.node)
                ),
            }
            let state = |queue: &Queue| (queue.len(), queue.available(), queue.bound());
            assert_eq!(state(&plain), state(&spilling), "step {step}");
            most_spilled = most_spilled.max(spilling.spilled().len());
        }
        assert!(most_spilled > 2000);
    }
}
