//! Keeps the open nodes in memory within their share of the limit, and the rest in the store.
//!
//! What spills follows from the nodes' counted bytes, and not from the memory that the system
//! reports. The queues hand out the same nodes in the same order, whatever is spilled.

use super::{Coordinator, Status};

/// Open nodes take at most one part in this many of the memory limit. A checkpoint that is being
/// written can keep as many again alive.
const NODE_PARTS: usize = 5;

/// Once memory is short, they take this many times less.
const SHORTAGE: usize = 4;

/// The most bytes that go beyond what must, so that leasing never pauses for long.
const LARGEST_SPILL: usize = 64 << 20;

impl super::Limits {
    /// The bytes of the tightest limit on the coordinator's memory.
    pub(crate) fn least_memory(&self) -> usize {
        let limits = [self.memory, self.machine_memory, self.process_memory];
        let least = limits.into_iter().flatten().min();
        least
            .and_then(|bytes| bytes.try_into().ok())
            .unwrap_or(usize::MAX)
    }

    /// The most bytes of open nodes in memory, if there is a store for the others.
    pub(crate) fn node_bytes(&self) -> usize {
        self.least_memory() / NODE_PARTS
    }
}

impl Coordinator {
    /// Why the store has failed, if it has. No node is lost by that.
    pub fn store_failure(&self) -> Option<&str> {
        self.store_failure.as_deref()
    }

    /// Whether new nodes go before all others, which is what remains without a store.
    pub(super) fn is_depth_first(&self) -> bool {
        self.is_saving_memory && self.limits.store.is_none()
    }

    /// Spills from the largest queues until all are within the budget.
    pub(super) fn spill(&mut self) {
        let Some(store) = self.limits.store.clone() else {
            return;
        };
        let budget = self.limits.node_bytes() / if self.is_saving_memory { SHORTAGE } else { 1 };
        let total: usize = self.open_trees().map(|(_, tree)| tree.queue.bytes()).sum();
        if total <= budget {
            return;
        }
        let mut excess = total - budget + LARGEST_SPILL.min(budget / 4);
        let trees = self.parts.iter_mut().flat_map(|part| &mut part.trees);
        let mut queues: Vec<_> = trees.map(|tree| &mut tree.queue).collect();
        queues.sort_by_key(|queue| std::cmp::Reverse(queue.bytes()));
        for queue in queues {
            let (bytes, spilled) = (queue.bytes(), queue.spilled().len());
            let written = queue.spill(excess, &*store);
            self.counters.spilled_nodes += (queue.spilled().len() - spilled) as u64;
            excess = excess.saturating_sub(bytes - queue.bytes());
            if let Err(error) = written {
                return self.lose_store(format!("open nodes cannot be written to {error}"));
            }
        }
    }

    /// Spools the fragment of a proof that came with a report, and says whether the report may count.
    /// If not, the run ends with the node still on lease, so that a checkpoint has it.
    pub(super) fn keep_fragment(&mut self, fragment: &[u8]) -> bool {
        let Some(spool) = self.limits.spool.as_ref().filter(|_| !fragment.is_empty()) else {
            return true;
        };
        match spool.append(fragment) {
            Ok(()) => self.fragments += 1,
            Err(error) => self.ending = Some(Err(format!("the proof cannot be written: {error}"))),
        }
        self.ending.is_none()
    }

    fn lose_store(&mut self, cause: String) {
        self.limits.store = None;
        self.store_failure = Some(cause);
        // A limit that only the system has set asks for no order, so that search goes on in memory.
        if self.limits.memory.is_some() {
            self.stop(Status::MemoryLimit);
        }
    }

    /// Stops the run if a queue cannot get its next nodes back. They still count in the bound.
    pub(super) fn watch_store(&mut self) {
        let failure = self
            .open_trees()
            .find_map(|(_, tree)| tree.queue.read_failure());
        if let Some(cause) = failure {
            self.store_failure = Some(format!("open nodes cannot be read back from {cause}"));
            self.stop(Status::MemoryLimit);
        }
    }
}
