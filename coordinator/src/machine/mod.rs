//! The coordinator as a state machine: events in, commands out, with no I/O and no clock of its
//! own.
//!
//! It is safe under any loss, repetition or delay of messages. A report counts only if its lease is
//! still out to the same worker, and only if the cutoff that it pruned on is one that the
//! coordinator has a solution for. A restart ends every lease of its part, so no report crosses
//! epochs.

mod faults;
mod leasing;
mod messages;
mod racing;
mod restart;
mod root_race;
mod spilling;
mod summary;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use billhook_shared::{
    Combine, Gap, Problem, Profile,
    message::{Job, LeaseId, ToCoordinator, ToWorker, TreeId},
};
use rustc_hash::FxHashMap;
pub use summary::{Best, Counters, Status, Summary, WorkerSummary};

use crate::{
    Snapshot,
    part::Part,
    schedule::Plan,
    snapshot::{Frame, Known},
    store::{Spool, Store},
    tree::Tree,
};

/// Names one connection of a worker. A worker that reconnects gets a new number.
pub type WorkerId = u64;

/// Something that happened.
#[derive(Clone, Debug)]
pub enum Event {
    /// A worker with this name was admitted.
    Joined(WorkerId, String),
    /// A worker sent a message.
    Message(WorkerId, ToCoordinator),
    /// A piece of a long message arrived.
    Alive(WorkerId),
    /// A worker's connection ended.
    Lost(WorkerId),
    /// Some time has passed. It should come many times a second.
    Tick,
    /// The coordinator's process occupies this many bytes.
    Memory(u64),
    /// The run is to end with this status, once the workers have handed back their nodes.
    Stop(Status),
}

/// Something to do.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Send a message.
    Send(WorkerId, ToWorker),
    /// End a connection.
    Disconnect(WorkerId),
}

/// The limits and time-outs of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The gap to stop at, if it is wider than the one that the search prunes on.
    pub gap: Gap,
    /// The most nodes, earlier runs included.
    pub nodes: Option<u64>,
    /// The most bytes.
    pub memory: Option<u64>,
    /// The most bytes of the coordinator and its local workers together. Remote workers do not
    /// count.
    pub machine_memory: Option<u64>,
    /// The most bytes of the coordinator, and of each local worker.
    pub process_memory: Option<u64>,
    /// Where open nodes go that do not fit in memory.
    pub store: Option<Arc<dyn Store>>,
    /// Where the fragments of a proof go, if one is being made.
    pub spool: Option<Arc<dyn Spool>>,
    /// The number of workers on the coordinator's machine, if all are. They then share `memory`
    /// with it. Otherwise each process may use that much.
    pub local_workers: Option<usize>,
    /// The seconds of silence after which a worker is taken for lost.
    pub silence: f64,
    /// The work in one lease, on a small cluster: about this many nanoseconds.
    pub lease_work: u64,
    /// The run fails once a node has ended in an error this many times in a row.
    pub errors: Option<u32>,
    /// Present if a [`Schedule`](crate::schedule::Schedule) is to drive the run. That watches for
    /// silence itself.
    pub schedule: Option<Plan>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            gap: Gap::default(),
            nodes: None,
            memory: None,
            machine_memory: None,
            process_memory: None,
            store: None,
            spool: None,
            local_workers: None,
            silence: 5.0,
            lease_work: 200_000_000,
            errors: None,
            schedule: None,
        }
    }
}

struct Worker {
    name: String,
    ready: bool,
    leaving: bool,
    /// The lease that it is working on, and perhaps the next.
    leases: Vec<LeaseId>,
    /// When it was last heard, and when it last spoke of its first lease or began it.
    heard: f64,
    confirmed: f64,
    memory: u64,
    /// How far it has read each tree's pool.
    cursors: FxHashMap<TreeId, u64>,
    /// When it was last sent news of a pool.
    briefed: f64,
    /// Its rank in each tree in which it has had a lease.
    ranks: FxHashMap<TreeId, u32>,
}

/// What the scheduler remembers of a lease that is out.
struct LeaseRecord {
    worker: WorkerId,
    tree: TreeId,
    depth: u32,
    is_background: bool,
    is_divisible: bool,
    /// Whether its worker was told of a crowd.
    is_in_crowd: bool,
    /// If it is of a copy of the root, the root's own lease.
    original: Option<LeaseId>,
    granted_at: f64,
    node_budget: u64,
    /// The nodes that the worker has begun under it, so far as is known.
    nodes: u64,
    recalled: bool,
}

/// A run that waits for its leases before it ends.
#[derive(Clone, Copy)]
struct Stopping {
    status: Status,
    /// The time after which no report is waited for.
    deadline: f64,
}

/// The global tree, the incumbents and the cut pools.
pub struct Coordinator {
    frame: Arc<Frame>,
    job: Arc<Job>,
    known: Option<Known>,
    parts: Vec<Part>,
    limits: Limits,
    workers: BTreeMap<WorkerId, Worker>,
    leases: FxHashMap<LeaseId, LeaseRecord>,
    index: leasing::SchedulerIndex,
    open_parts: BTreeSet<u32>,
    now: f64,
    /// Whether memory is short, so that the search goes without warm starts.
    is_saving_memory: bool,
    /// The bytes that the coordinator's process last occupied.
    own_memory: u64,
    store_failure: Option<String>,
    /// The fragments in the spool.
    fragments: u64,
    stopping: Option<Stopping>,
    ending: Option<Result<Status, String>>,
    counters: Counters,
    profile: Profile,
    commands: Vec<Command>,
}

/// How long a stopping run waits for its leases, in seconds.
const GRACE: f64 = 0.4;

impl Coordinator {
    /// A coordinator that takes up `snapshot`, which is of an instance of `problem`.
    pub fn new(problem: &dyn Problem, snapshot: Snapshot, limits: Limits) -> Result<Self, String> {
        let models = snapshot.models(problem)?;
        let Snapshot {
            frame,
            job,
            parts,
            known,
            nodes,
            unbounded,
            fragments,
            ..
        } = snapshot;
        if let Some(spool) = &limits.spool {
            let rewound = spool.rewind(fragments);
            rewound.map_err(|error| format!("the proof's spool cannot be used: {error}"))?;
        }
        let trees = parts.iter().flat_map(|part| &part.trees);
        let spilled_nodes = trees.map(|tree| tree.spilled.len() as u64).sum();
        let parts = models
            .into_iter()
            .zip(&job.parts)
            .zip(parts)
            .map(|((model, spec), saved)| Part::new(model, spec, saved, &job.settings));
        let mut coordinator = Self {
            parts: parts.collect(),
            open_parts: (0..job.parts.len() as u32).collect(),
            frame,
            job,
            known,
            limits,
            workers: BTreeMap::new(),
            leases: FxHashMap::default(),
            index: leasing::SchedulerIndex::default(),
            now: f64::NAN,
            is_saving_memory: false,
            own_memory: 0,
            store_failure: None,
            fragments,
            stopping: None,
            ending: unbounded.then_some(Ok(Status::Unbounded)),
            counters: Counters {
                nodes,
                spilled_nodes,
                ..Counters::default()
            },
            profile: Profile::default(),
            commands: Vec::new(),
        };
        // A checkpoint may come from a run with more memory.
        coordinator.apply_caps();
        coordinator.conclude();
        Ok(coordinator)
    }

    /// Takes in an event that happened at `now`, in seconds on any clock that does not go back.
    pub fn handle(&mut self, now: f64, event: Event) -> Vec<Command> {
        if self.ending.is_some() {
            return Vec::new();
        }
        self.advance_clock(now);
        match event {
            Event::Joined(worker, name) => self.join(worker, name),
            Event::Message(worker, message) => self.receive(worker, message),
            Event::Alive(worker) => self.hear(worker, true),
            Event::Lost(worker) => self.lose(worker, "its connection ended"),
            Event::Tick => self.tick(),
            Event::Memory(bytes) => self.watch_memory(bytes),
            Event::Stop(status) => self.stop(status),
        }
        self.conclude();
        if self.ending.is_none() && self.stopping.is_none() {
            self.dispatch();
        }
        std::mem::take(&mut self.commands)
    }

    /// Takes [`Event::Memory`] without scheduling anything, so that a run with enough memory does
    /// not depend on when that is measured.
    pub(crate) fn take_memory(&mut self, bytes: u64) -> Vec<Command> {
        self.watch_memory(bytes);
        std::mem::take(&mut self.commands)
    }

    /// How the run ended, or why it failed, once it has.
    pub fn ending(&self) -> Option<&Result<Status, String>> {
        self.ending.as_ref()
    }

    /// The search as it stands. Nodes are shared and not copied, so this is quick.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            frame: Arc::clone(&self.frame),
            job: Arc::clone(&self.job),
            parts: self.parts.iter().map(Part::save).collect(),
            known: self.known.clone(),
            nodes: self.nodes(),
            fragments: self.fragments,
            spool: self.limits.spool.clone(),
            unbounded: self.ending == Some(Ok(Status::Unbounded)),
        }
    }

    /// The tree `id`, which must be of its part's present epoch.
    fn tree(&self, id: TreeId) -> &Tree {
        let part = &self.parts[id.part as usize];
        assert_eq!(id.epoch, part.epoch, "a tree outlives its epoch");
        &part.trees[id.strategy as usize]
    }

    fn tree_mut(&mut self, id: TreeId) -> &mut Tree {
        let part = &mut self.parts[id.part as usize];
        assert_eq!(id.epoch, part.epoch, "a tree outlives its epoch");
        &mut part.trees[id.strategy as usize]
    }

    /// The trees of a part's present epoch.
    fn trees_of(&self, part: u32) -> impl Iterator<Item = TreeId> + use<> {
        let Part {
            epoch, ref trees, ..
        } = self.parts[part as usize];
        (0..trees.len() as u32).map(move |strategy| TreeId {
            part,
            epoch,
            strategy,
        })
    }

    /// The trees of the parts that are open.
    fn open_trees(&self) -> impl Iterator<Item = (TreeId, &Tree)> {
        let ids = self.open_parts.iter().flat_map(|&part| self.trees_of(part));
        ids.map(|id| (id, self.tree(id)))
    }

    fn send(&mut self, worker: WorkerId, message: ToWorker) {
        self.commands.push(Command::Send(worker, message));
    }

    fn broadcast(&mut self, message: &ToWorker, except: Option<WorkerId>) {
        let others = self
            .workers
            .iter()
            .filter(|(id, worker)| worker.ready && Some(**id) != except);
        self.commands
            .extend(others.map(|(&id, _)| Command::Send(id, message.clone())));
    }

    fn stop(&mut self, status: Status) {
        if self.stopping.is_none() {
            self.stopping = Some(Stopping {
                status,
                deadline: self.now + GRACE,
            });
            let leases: Vec<LeaseId> = self
                .workers
                .values()
                .flat_map(|worker| worker.leases.iter().rev().copied())
                .collect();
            leases
                .into_iter()
                .for_each(|lease| self.recall(lease, true));
        }
    }

    /// Closes the parts that are done, and ends the run if it is over.
    fn conclude(&mut self) {
        let (objective, bound) = (self.objective(), self.bound());
        // Where the largest part decides, a part need only get as low as another must be.
        let enough = if self.frame.combine == Combine::Max {
            bound
        } else {
            f64::NEG_INFINITY
        };
        let is_done = |part: &Part| part.is_exhausted() || part.objective() <= enough;
        let done: Vec<u32> = self
            .open_parts
            .iter()
            .copied()
            .filter(|&part| is_done(&self.parts[part as usize]))
            .collect();
        done.into_iter().for_each(|part| self.close(part));

        let is_within_gap =
            objective.is_finite() && self.open_gap() <= self.gap().allowance(objective);
        let status = if self.open_parts.is_empty() || bound == f64::INFINITY || is_within_gap {
            match objective {
                f64::INFINITY => Status::Infeasible,
                f64::NEG_INFINITY => Status::Unbounded,
                _ => Status::Optimal,
            }
        } else if let Some(Stopping { status, .. }) = self
            .stopping
            .filter(|stop| self.leases.is_empty() || self.now >= stop.deadline)
        {
            status
        } else if self.leases.is_empty()
            && self
                .limits
                .nodes
                .is_some_and(|limit| self.counters.nodes >= limit)
        {
            Status::NodeLimit
        } else if self
            .open_parts
            .iter()
            .all(|&part| self.parts[part as usize].is_stuck())
        {
            Status::NumericalLimit
        } else {
            return;
        };
        self.ending.get_or_insert(Ok(status));
    }

    fn close(&mut self, part: u32) {
        self.open_parts.remove(&part);
        self.parts[part as usize].closed = true;
        self.trees_of(part).for_each(|tree| self.abandon(tree));
        if !self.open_parts.is_empty() {
            self.broadcast(&ToWorker::Closed(part), None);
        }
    }

    /// Ends all work on a tree.
    fn abandon(&mut self, id: TreeId) {
        let mut leases: Vec<LeaseId> = self.tree(id).leases().collect();
        leases.extend(self.copies_in(id));
        self.tree_mut(id).abandon();
        for lease in leases {
            self.recall(lease, true);
            self.settle(lease);
        }
    }
}
