//! What the coordinator and the workers say to each other, apart from any wire format.
//!
//! A worker's claims rest on its cutoff, so each carries the cutoff that it assumed. The
//! coordinator believes a claim only if its own cutoff is at least as low. A lost or rejected
//! solution can therefore cost work, and never the optimum.

mod encoded_model;
mod epoch;
mod logical;

use std::sync::Arc;

pub use encoded_model::EncodedModel;
pub use epoch::{Epoch, LaterEpoch, OriginalSolution, OriginalValues, Restart, RestartedValues};
pub use logical::{Instruction, Span, Start, Timed, Update};
use serde::{Deserialize, Serialize};

use crate::{Cut, Explored, Goal, Profile, Settings, Strategy, Subproblem};

/// The most shared knowledge that waits for one search; about a full cut pool.
pub(crate) const MAX_INBOX_BYTES: usize = 128 << 20;

/// So many workers are a crowd. The coordinator's time is then scarce, and all say less to it.
pub const CROWD: usize = 16;

/// Names a lease. A coordinator never uses a number twice.
pub type LeaseId = u64;

/// Names the tree of one strategy on one part, in one epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TreeId {
    /// The part's index.
    pub part: u32,
    /// The part's epoch.
    pub epoch: Epoch,
    /// The strategy's index within that epoch.
    pub strategy: u32,
}

/// Observed gains of the bound for each unit that branching moved a column: down, then up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pseudocost {
    /// The column.
    pub column: u32,
    /// The sums of the gains.
    pub gains: [f64; 2],
    /// The numbers of observations.
    pub counts: [u32; 2],
}

impl Pseudocost {
    /// Adds the observations of `other`.
    pub fn merge(&mut self, other: &Self) {
        for side in 0..2 {
            self.gains[side] += other.gains[side];
            self.counts[side] = self.counts[side].saturating_add(other.counts[side]);
        }
    }
}

/// What one worker learned that helps the others on the same tree.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Knowledge {
    /// Cuts that proved useful.
    pub cuts: Vec<Arc<Cut>>,
    /// New branching observations.
    pub pseudocosts: Vec<Pseudocost>,
    /// Facts in a search's own encoding, such as refuted states. They are relayed, and not stored.
    pub notes: Vec<Vec<u8>>,
}

impl Knowledge {
    /// Knowledge that is a single note.
    pub fn note(bytes: Vec<u8>) -> Self {
        Self {
            notes: vec![bytes],
            ..Self::default()
        }
    }

    /// Whether it holds nothing.
    pub fn is_empty(&self) -> bool {
        self.cuts.is_empty() && self.pseudocosts.is_empty() && self.notes.is_empty()
    }

    /// About how many bytes it occupies.
    pub fn bytes(&self) -> usize {
        self.cuts.iter().map(|cut| cut.bytes()).sum::<usize>()
            + self.pseudocosts.len() * size_of::<Pseudocost>()
            + self.notes.iter().map(Vec::len).sum::<usize>()
    }
}

/// A part as workers get it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PartSpec {
    /// The model of its first epoch.
    pub model: EncodedModel,
    /// How its incumbent becomes its cutoff.
    pub goal: Goal,
    /// The strategies of its present epoch.
    pub strategies: Vec<Strategy>,
    /// Its present epoch, if it has been restarted.
    pub later: Option<LaterEpoch>,
}

impl PartSpec {
    /// The number of its present epoch.
    pub fn epoch(&self) -> Epoch {
        self.later
            .as_ref()
            .map_or(Epoch::FIRST, |later| later.number)
    }
}

/// All that a worker needs to take part in a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// The problem's name.
    pub problem: String,
    /// How to solve it.
    pub settings: Settings,
    /// The parts of the reduced instance.
    pub parts: Vec<PartSpec>,
}

/// A subtree that a worker is to explore.
#[derive(Clone, Debug, PartialEq)]
pub struct Lease {
    /// Its number.
    pub id: LeaseId,
    /// The tree that the node belongs to.
    pub tree: TreeId,
    /// The subtree's root.
    pub node: Arc<Subproblem>,
    /// The coordinator's cutoff for the part.
    pub cutoff: f64,
    /// The work after which to report.
    pub work: u64,
    /// The nodes after which to report.
    pub nodes: u64,
    /// The bytes that the worker may use; 0 for no limit.
    pub memory: u64,
    /// The workers that are connected or expected, this one included.
    pub workers: u32,
    /// How many workers had a lease in this tree before this one first did.
    pub rank: u32,
}

/// How far a lease has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    /// The lease.
    pub lease: LeaseId,
    /// A bound on all that is still open in it.
    pub bound: f64,
    /// The cutoff that the worker has pruned on.
    pub cutoff: f64,
    /// The nodes begun since the lease started.
    pub nodes: u64,
}

/// The end of a lease.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    /// The lease's final figures.
    pub progress: Progress,
    /// What replaces the leased node, or why the worker failed on it.
    pub explored: Result<Explored, String>,
    /// The new epoch that the search asks for, if any.
    pub restart: Option<Restart>,
    /// What it adds to a certificate, in the search's own encoding. Empty if none is being made.
    pub proof: Vec<u8>,
    /// The work done.
    pub work: u64,
    /// The wall time that it took.
    pub seconds: f64,
    /// Where that time went.
    pub profile: Profile,
}

/// From the coordinator to a worker.
#[derive(Clone, Debug, PartialEq)]
pub enum ToWorker {
    /// The job, with each part in its present epoch. It comes first, and once.
    Welcome(Arc<Job>),
    /// Work, to be done after the leases that the worker already holds.
    Lease(Lease),
    /// A part's new incumbent.
    Incumbent {
        /// The part.
        part: u32,
        /// The solution.
        solution: OriginalSolution,
    },
    /// What other workers have learned about a tree.
    Knowledge {
        /// The tree.
        tree: TreeId,
        /// The cutoff that it assumes.
        cutoff: f64,
        /// The knowledge.
        knowledge: Knowledge,
    },
    /// Report on a lease early.
    Recall {
        /// The lease.
        lease: LeaseId,
        /// Whether to stop even in the middle of a node.
        at_once: bool,
    },
    /// A part has been restarted, and the searches of its earlier epochs can be dropped.
    NewEpoch {
        /// The part.
        part: u32,
        /// The epoch that it is in now.
        epoch: LaterEpoch,
        /// The strategies of that epoch.
        strategies: Vec<Strategy>,
    },
    /// A part is finished, and its searches can be dropped.
    Closed(u32),
    /// The coordinator is alive.
    Heartbeat,
    /// The run is over.
    Finish,
    /// Under the deterministic schedule, something for one of the process's logical workers.
    Logical(Instruction),
}

/// From a worker to the coordinator.
#[derive(Clone, Debug, PartialEq)]
pub enum ToCoordinator {
    /// The worker has decoded the job, and wants leases.
    Ready,
    /// The worker is alive.
    Heartbeat {
        /// The state of the lease that it is working on.
        progress: Option<Progress>,
        /// The bytes that its process occupies.
        memory: u64,
    },
    /// A solution, not yet believed.
    Solution {
        /// The part.
        part: u32,
        /// The solution, whichever epoch it was found in.
        values: OriginalValues,
        /// The state of the lease in which it was found.
        progress: Option<Progress>,
    },
    /// Something for the other workers on a tree.
    Knowledge {
        /// The tree.
        tree: TreeId,
        /// The cutoff that it assumes.
        cutoff: f64,
        /// The knowledge.
        knowledge: Knowledge,
    },
    /// A warm start for the node of a lease that goes on.
    WarmStart {
        /// The state of that lease.
        progress: Progress,
        /// In the form of [`Subproblem::warm_start`].
        warm_start: Vec<u8>,
    },
    /// The end of a lease.
    Report(Report),
    /// The worker will report on its leases and go, and wants no more.
    Leaving,
    /// Under the deterministic schedule, news of one of the process's logical workers.
    Logical(Update),
}
