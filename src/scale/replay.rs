//! Replays a recorded tree on the real coordinator, with virtual workers and a virtual clock.
//!
//! The coordinator is one server, and every message in or out costs it the measured time. The tree
//! is the recorded one whatever the number of workers, so the simulation shows the cost of sharing
//! out work. It shows neither the luck of an early incumbent nor the traffic of cuts.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use billhook_coordinator::{Command, Coordinator, Event, Limits, Snapshot};
use billhook_shared::{
    Engine, Explored, Gap, InputError, Instance, Method, Model, Options, Part, Problem, Profile,
    Reduction, Settings, Source, Strategy, Subproblem,
    message::{Lease, Progress, Report, ToCoordinator, ToWorker},
};

use serde::{Deserialize, Serialize};

use super::{Run, trace::Trace};

/// The periods of the coordinator's tick and of a worker's heartbeat, as in a real run.
const TICK: f64 = 0.02;
const HEARTBEAT: f64 = 0.2;

/// The bytes of a message apart from its nodes.
const MESSAGE_OVERHEAD: u64 = 40;

/// The bytes of a node apart from its own data.
const NODE_OVERHEAD: u64 = 30;

/// The simulated cluster.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Network {
    pub workers: usize,
    /// The seconds that a message takes, each way.
    pub latency: f64,
    /// The tree is this many copies of the recorded one, under a binary trunk.
    pub copies: u32,
}

/// The problem of a replay. It has no solutions, so the run ends when the tree does.
struct Replay;

impl Problem for Replay {
    fn name(&self) -> &'static str {
        "replay"
    }

    fn methods(&self) -> &'static [Method] {
        &[]
    }

    fn read(&self, source: &Source, _: &Options) -> Result<Box<dyn Instance>, InputError> {
        Err(source.error("a replay has no file"))
    }

    fn decode(&self, _: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(Self))
    }
}

impl Model for Replay {
    fn evaluate(&self, _: &[f64]) -> Result<f64, String> {
        Err("a replay has no solutions".to_owned())
    }

    fn strategies(&self, _: &Settings) -> Vec<Strategy> {
        vec![Strategy::new(Method::Search)]
    }

    fn engine(self: Arc<Self>, _: &Strategy, _: &Settings) -> Engine {
        unreachable!("virtual workers follow the trace")
    }
}

/// A node of the replay: some copies of one piece.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Task {
    copies: u32,
    piece: u32,
}

#[derive(Default)]
struct Worker {
    leases: VecDeque<Lease>,
    /// Of the first lease: the open tasks, the time and nodes so far, and whether it is recalled.
    open: Vec<Task>,
    seconds: f64,
    nodes: u64,
    is_recalled: bool,
}

enum Happening {
    AtCoordinator(Event),
    AtWorker(usize, ToWorker),
    PieceDone(usize),
    Heartbeat(usize),
}

struct Simulation<'a> {
    trace: &'a Trace,
    network: Network,
    /// By time, whose bits order as it does, and then by when they were planned.
    agenda: BTreeMap<(u64, u64), Happening>,
    planned: u64,
    now: f64,
    workers: Vec<Worker>,
    coordinator_free_at: f64,
    coordinator_busy_seconds: f64,
    bytes: u64,
}

impl Simulation<'_> {
    fn plan(&mut self, time: f64, happening: Happening) {
        self.planned += 1;
        self.agenda
            .insert((time.to_bits(), self.planned), happening);
    }

    fn post(&mut self, worker: usize, message: ToCoordinator) {
        self.bytes += MESSAGE_OVERHEAD;
        self.plan(
            self.now + self.network.latency,
            Happening::AtCoordinator(Event::Message(worker as u64, message)),
        );
    }

    fn task(&self, node: &Subproblem) -> Task {
        billhook_shared::codec::decode(&node.decisions).unwrap_or(Task {
            copies: self.network.copies,
            piece: 0,
        })
    }

    fn wire_bytes(&self, task: Task) -> u64 {
        NODE_OVERHEAD + u64::from(self.trace.pieces[task.piece as usize].bytes)
    }

    fn coordinate(&mut self, coordinator: &mut Coordinator, event: Event) {
        if matches!(event, Event::Tick) {
            self.plan(self.now + TICK, Happening::AtCoordinator(Event::Tick));
        }
        let start = self.now.max(self.coordinator_free_at);
        let mut time = start + self.trace.message_seconds;
        for command in coordinator.handle(time, event) {
            let Command::Send(worker, message) = command else {
                continue;
            };
            time += self.trace.message_seconds;
            self.bytes += MESSAGE_OVERHEAD
                + if let ToWorker::Lease(lease) = &message {
                    self.wire_bytes(self.task(&lease.node))
                } else {
                    0
                };
            self.plan(
                time + self.network.latency,
                Happening::AtWorker(worker as usize, message),
            );
        }
        self.coordinator_free_at = time;
        self.coordinator_busy_seconds += time - start;
    }

    fn receive(&mut self, id: usize, message: ToWorker) {
        let worker = &mut self.workers[id];
        match message {
            ToWorker::Welcome(_) => self.post(id, ToCoordinator::Ready),
            ToWorker::Lease(lease) => {
                worker.leases.push_back(lease);
                if worker.leases.len() == 1 {
                    self.begin(id);
                }
            }
            ToWorker::Recall { lease, .. } => {
                match worker.leases.iter().position(|held| held.id == lease) {
                    Some(0) => worker.is_recalled = true,
                    Some(place) => {
                        let Some(lease) = worker.leases.remove(place) else {
                            return;
                        };
                        self.report(id, &lease, vec![self.task(&lease.node)], (0.0, 0));
                    }
                    None => {}
                }
            }
            _ => {}
        }
    }

    fn begin(&mut self, id: usize) {
        let Some(first) = self.workers[id]
            .leases
            .front()
            .map(|lease| self.task(&lease.node))
        else {
            return;
        };
        let leases = std::mem::take(&mut self.workers[id].leases);
        self.workers[id] = Worker {
            leases,
            open: vec![first],
            ..Worker::default()
        };
        self.advance(id);
    }

    /// Starts on the next piece, depth first, or ends the lease.
    fn advance(&mut self, id: usize) {
        let worker = &mut self.workers[id];
        let is_spent = worker.is_recalled
            || worker
                .leases
                .front()
                .is_none_or(|lease| 1e9 * worker.seconds >= lease.work as f64);
        if let Some(Task {
            copies,
            piece: index,
        }) = if is_spent { None } else { worker.open.pop() }
        {
            let piece = &self.trace.pieces[index as usize];
            if copies > 1 {
                worker
                    .open
                    .extend([copies / 2, copies - copies / 2].map(|copies| Task {
                        copies,
                        piece: index,
                    }));
            } else {
                worker.open.extend(
                    piece
                        .children
                        .iter()
                        .map(|&piece| Task { copies: 1, piece }),
                );
            }
            worker.seconds += piece.seconds;
            worker.nodes += piece.nodes;
            return self.plan(self.now + piece.seconds, Happening::PieceDone(id));
        }
        let (open, done) = (
            std::mem::take(&mut worker.open),
            (worker.seconds, worker.nodes),
        );
        worker
            .leases
            .pop_front()
            .into_iter()
            .for_each(|lease| self.report(id, &lease, open.clone(), done));
        self.begin(id);
    }

    fn report(&mut self, id: usize, lease: &Lease, open: Vec<Task>, (seconds, nodes): (f64, u64)) {
        self.bytes += open.iter().map(|&task| self.wire_bytes(task)).sum::<u64>();
        let node = |task: Task| {
            let piece = &self.trace.pieces[task.piece as usize];
            let bound = if task.piece == 0 {
                f64::NEG_INFINITY
            } else {
                piece.bound
            };
            // The trunk's levels lie above the recorded ones.
            let depth = piece.depth
                + (self.network.copies / task.copies).ilog2()
                + u32::from(task.piece > 0);
            Subproblem {
                estimate: piece.estimate,
                depth,
                decisions: billhook_shared::codec::encode(&task),
                ..Subproblem::root(bound)
            }
        };
        let (explored, profile) = (
            Ok(Explored::Open(open.into_iter().map(node).collect())),
            Profile::default(),
        );
        let progress = Progress {
            lease: lease.id,
            bound: lease.node.bound,
            cutoff: lease.cutoff,
            nodes,
        };
        self.post(
            id,
            ToCoordinator::Report(Report {
                progress,
                explored,
                restart: None,
                proof: Vec::new(),
                work: (1e9 * seconds) as u64,
                seconds,
                profile,
            }),
        );
    }

    fn beat(&mut self, id: usize) {
        let progress = |lease: &Lease| Progress {
            lease: lease.id,
            bound: lease.node.bound,
            cutoff: lease.cutoff,
            nodes: 0,
        };
        self.post(
            id,
            ToCoordinator::Heartbeat {
                progress: self.workers[id].leases.front().map(progress),
                memory: 0,
            },
        );
        self.plan(self.now + HEARTBEAT, Happening::Heartbeat(id));
    }
}

/// The run that `trace` would be on `network`.
pub(crate) fn replay(trace: &Trace, network: Network, seed: u64) -> Result<Run, String> {
    let reduction = Reduction::new(vec![Part::new(Vec::new())], 0.0, Vec::new());
    let mut limits = Limits::default();
    (limits.local_workers, limits.silence) = (Some(network.workers), f64::INFINITY);
    let mut coordinator = Coordinator::new(
        &Replay,
        Snapshot::new(&Replay, &[], Settings::default(), Gap::default(), reduction)?,
        limits,
    )?;
    let workers = (0..network.workers).map(|_| Worker::default()).collect();
    let mut simulation = Simulation {
        trace,
        network,
        agenda: BTreeMap::new(),
        planned: 0,
        now: 0.0,
        workers,
        coordinator_free_at: 0.0,
        coordinator_busy_seconds: 0.0,
        bytes: 0,
    };
    simulation.plan(trace.prelude, Happening::AtCoordinator(Event::Tick));
    for id in 0..network.workers {
        simulation.plan(
            trace.prelude,
            Happening::AtCoordinator(Event::Joined(id as u64, String::new())),
        );
        simulation.plan(
            trace.prelude + HEARTBEAT * (1.0 + id as f64 / network.workers as f64),
            Happening::Heartbeat(id),
        );
    }
    while coordinator.ending().is_none()
        && let Some(((time, _), happening)) = simulation.agenda.pop_first()
    {
        simulation.now = f64::from_bits(time);
        match happening {
            Happening::AtCoordinator(event) => simulation.coordinate(&mut coordinator, event),
            Happening::AtWorker(id, message) => simulation.receive(id, message),
            Happening::PieceDone(id) => simulation.advance(id),
            Happening::Heartbeat(id) => simulation.beat(id),
        }
    }
    let (counters, seconds) = (
        coordinator.summary().counters,
        simulation.coordinator_free_at,
    );
    Ok(Run {
        mode: "simulated",
        workers: network.workers,
        seed,
        status: trace.status,
        seconds,
        speed_up: 1.0,
        efficiency: 1.0,
        nodes: counters.nodes,
        ramp_up_seconds: counters.ramp_up,
        idle_share: 1.0 - counters.busy_seconds / (network.workers as f64 * seconds),
        coordinator_cpu_seconds: simulation.coordinator_busy_seconds,
        bytes_sent: simulation.bytes,
        work: None,
        nodes_ratio: 1.0,
        work_ratio: None,
        simulation: Some("replay"),
    })
}
