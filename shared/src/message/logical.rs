//! The messages of the deterministic schedule, between the coordinator and a *host*: a process that
//! runs some of the *logical workers*. They wrap the usual messages, each with its time on the clock
//! of work.
//!
//! All that a logical worker sends follows from its deliveries. So another host that is given the
//! same deliveries sends the same updates.

use super::{ToCoordinator, ToWorker};

/// A span on the clock of work that may grow with the time, so that a short run has short delays
/// and a long one few pauses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// Its length at the start. It is positive.
    pub least: u64,
    /// Its length in a long run.
    pub most: u64,
}

impl Span {
    /// The span is one part in this many of the time so far.
    const PARTS: u64 = 128;

    /// One that does not grow.
    pub const fn fixed(length: u64) -> Self {
        Self {
            least: length,
            most: length,
        }
    }

    /// Its length at the time `now`.
    pub fn at(self, now: u64) -> u64 {
        (now / Self::PARTS).min(self.most).max(self.least).max(1)
    }

    /// The time at which it ends, if it begins `now`. A later beginning never ends earlier.
    pub fn after(self, now: u64) -> u64 {
        now.saturating_add(self.at(now))
    }

    /// Its length, rounded down to a power of two, divides time into periods that are the same for
    /// all workers. This is the beginning of the one that `now` is in.
    pub fn last_multiple(self, now: u64) -> u64 {
        now - now % (1 << self.at(now).ilog2())
    }

    /// The end of that period.
    pub fn next_multiple(self, now: u64) -> u64 {
        (self.last_multiple(now)).saturating_add(1 << self.at(now).ilog2())
    }
}

/// A message, and when it is sent by a logical worker or is due at one.
#[derive(Clone, Debug, PartialEq)]
pub struct Timed<M> {
    /// The time on the clock of work.
    pub time: u64,
    /// The message.
    pub message: M,
}

/// Has a host begin a logical worker from the time zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Start {
    /// The work between two of its looks at its deliveries.
    pub polling: Span,
    /// The updates that the coordinator has from other hosts, and that need not be sent again.
    pub known_updates: u64,
}

/// From the coordinator to a host, about one logical worker.
#[derive(Clone, Debug, PartialEq)]
pub struct Instruction {
    /// The logical worker.
    pub worker: u64,
    /// Present if this host is to begin it.
    pub start: Option<Start>,
    /// Further messages for it, in the order of their times.
    pub deliveries: Vec<Timed<ToWorker>>,
    /// It now has every message that is due up to this time.
    pub horizon: u64,
    /// Whether this host is to drop it.
    pub is_last: bool,
}

impl Instruction {
    /// The horizon once the wall clock has ended the run: the worker hands back its nodes at once.
    pub const RELEASED: u64 = u64::MAX;
}

/// From a host to the coordinator, about one logical worker.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    /// The logical worker.
    pub worker: u64,
    /// The number of its earlier updates.
    pub serial: u64,
    /// What it has sent since the last.
    pub messages: Vec<Timed<ToCoordinator>>,
    /// Its time. It sends nothing earlier from here on.
    pub clock: u64,
    /// The part of the time since the last update in which it has worked.
    pub worked: u64,
    /// The number of deliveries that it has taken in.
    pub consumed: u64,
    /// Whether it does nothing until the next delivery.
    pub is_idle: bool,
    /// Why it cannot take up the job, if it cannot.
    pub failure: Option<String>,
}

/// The bytes of a message apart from what varies in it.
const OVERHEAD: usize = 40;

impl ToWorker {
    /// About how many bytes it takes.
    pub fn bytes(&self) -> usize {
        OVERHEAD
            + match self {
                Self::Lease(lease) => lease.node.bytes(),
                Self::Incumbent { solution, .. } => size_of_val(&solution.0.values[..]),
                Self::Knowledge { knowledge, .. } => knowledge.bytes(),
                Self::NewEpoch { epoch, .. } => epoch.model.bytes().len(),
                Self::Welcome(job) => job.parts.iter().map(|part| part.model.bytes().len()).sum(),
                _ => 0,
            }
    }
}

impl ToCoordinator {
    /// About how many bytes it takes.
    pub fn bytes(&self) -> usize {
        OVERHEAD
            + match self {
                Self::Solution { values, .. } => size_of_val(&values.0[..]),
                Self::Knowledge { knowledge, .. } => knowledge.bytes(),
                Self::WarmStart { warm_start, .. } => warm_start.len(),
                Self::Report(report) => match &report.explored {
                    Ok(crate::Explored::Open(nodes)) => nodes.iter().map(|node| node.bytes()).sum(),
                    _ => 0,
                },
                _ => 0,
            }
    }
}
