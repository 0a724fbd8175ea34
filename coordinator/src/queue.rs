//! The open nodes of one tree that no worker holds.

use std::{cmp::Ordering, collections::BinaryHeap, sync::Arc};

use billhook_shared::Subproblem;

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
    /// The bytes of all its warm starts.
    warm_bytes: usize,
}

impl Queue {
    pub fn push(&mut self, entry: Entry) {
        self.warm_bytes += entry.warm_bytes();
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
        self.warm_bytes += entry.warm_bytes();
        let least_bound = self
            .stack
            .last()
            .map_or(entry.bound, |below| below.least_bound.min(entry.bound));
        self.stack.push(Stacked { entry, least_bound });
    }

    /// Adds a node that counts for the bound, but is not handed out before `until`.
    pub fn rest(&mut self, entry: Entry, until: f64) {
        self.warm_bytes += entry.warm_bytes();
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
            self.warm_bytes -= entry.warm_bytes();
            self.push(entry);
        }
    }

    pub fn pop(&mut self) -> Option<Entry> {
        let entry = match self.stack.pop() {
            Some(top) => top.entry,
            None => self.heap.pop()?.entry,
        };
        self.warm_bytes -= entry.warm_bytes();
        Some(entry)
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
        self.warm_bytes = self.entries().map(Entry::warm_bytes).sum();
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
}
