//! The tree of a real run, recorded lease by lease, with what each piece and each message cost.

use std::collections::{HashMap, VecDeque};

use billhook_coordinator::{Command, Event};
use billhook_shared::{
    Explored,
    message::{LeaseId, ToCoordinator, ToWorker, TreeId},
};

use crate::{
    outcome::Outcome,
    watch::{Moment, Observer},
};

/// The work in a recorded lease: about 2 ms. A simulated worker can stop only between two of them.
pub(crate) const GRAIN: u64 = 2_000_000;

/// What one short lease did with its node.
#[derive(Clone, Debug, Default)]
pub(super) struct Piece {
    pub bound: f64,
    pub estimate: f64,
    pub depth: u32,
    /// The size of the node on the wire.
    pub bytes: u32,
    pub seconds: f64,
    pub nodes: u64,
    /// The pieces of the nodes that it left open. One that was never leased is empty.
    pub children: Vec<u32>,
}

/// A recorded run. Piece 0 costs nothing, and its children are the roots.
#[derive(Debug)]
pub(crate) struct Trace {
    pub(super) pieces: Vec<Piece>,
    /// The time before the first lease: reading, reducing and starting workers.
    pub(super) prelude: f64,
    /// The coordinator's processor time for each message in or out.
    pub message_seconds: f64,
    pub(super) status: &'static str,
}

/// One moment, in seconds of wall time and of processor time.
struct Clocks {
    wall: f64,
    cpu: f64,
}

impl Clocks {
    fn at(wall: f64) -> Self {
        Self {
            wall,
            cpu: crate::run::cpu_seconds(),
        }
    }
}

pub(crate) struct Recorder {
    pieces: Vec<Piece>,
    /// The pieces that wait to be leased, by tree and decisions.
    queued: HashMap<(TreeId, Vec<u8>), VecDeque<u32>>,
    leased: HashMap<LeaseId, (TreeId, u32)>,
    messages: u64,
    first_lease: Option<Clocks>,
}

impl Recorder {
    pub fn new() -> Self {
        Self {
            pieces: vec![Piece::default()],
            queued: HashMap::new(),
            leased: HashMap::new(),
            messages: 0,
            first_lease: None,
        }
    }

    fn add(&mut self, parent: u32, node: &billhook_shared::Subproblem) -> u32 {
        let (index, bytes) = (
            self.pieces.len() as u32,
            (node.decisions.len() + node.warm_start.len()) as u32,
        );
        self.pieces.push(Piece {
            bound: node.bound,
            estimate: node.estimate,
            depth: node.depth,
            bytes,
            ..Piece::default()
        });
        self.pieces[parent as usize].children.push(index);
        index
    }

    /// The trace of the run that ended in `outcome`.
    pub fn finish(mut self, outcome: &Outcome) -> Trace {
        // A node that was pruned in the queue cost nothing, and is left out.
        let was_explored: Vec<bool> = self
            .pieces
            .iter()
            .map(|piece| piece.seconds > 0.0)
            .collect();
        self.pieces
            .iter_mut()
            .for_each(|piece| piece.children.retain(|&child| was_explored[child as usize]));
        let Clocks { wall: prelude, cpu } = self
            .first_lease
            .unwrap_or_else(|| Clocks::at(outcome.seconds));
        let message_seconds = (crate::run::cpu_seconds() - cpu) / self.messages.max(1) as f64;
        Trace {
            pieces: self.pieces,
            prelude,
            message_seconds,
            status: outcome.status.name(),
        }
    }
}

impl Observer for Recorder {
    fn moment(&mut self, _moment: &Moment) {}

    fn event(&mut self, event: &Event) {
        self.messages += 1;
        let Event::Message(_, ToCoordinator::Report(report)) = event else {
            return;
        };
        let Some((tree, index)) = self.leased.remove(&report.progress.lease) else {
            return;
        };
        let piece = &mut self.pieces[index as usize];
        piece.seconds = report.seconds.max(f64::MIN_POSITIVE);
        piece.nodes = report.progress.nodes;
        if let Ok(Explored::Open(nodes)) = &report.explored {
            for node in nodes {
                let child = self.add(index, node);
                self.queued
                    .entry((tree, node.decisions.clone()))
                    .or_default()
                    .push_back(child);
            }
        }
    }

    fn commands(&mut self, seconds: f64, commands: &[Command]) {
        self.messages += commands.len() as u64;
        for command in commands {
            let Command::Send(_, ToWorker::Lease(lease)) = command else {
                continue;
            };
            self.first_lease.get_or_insert_with(|| Clocks::at(seconds));
            let key = (lease.tree, lease.node.decisions.clone());
            let waiting = self.queued.get_mut(&key).and_then(VecDeque::pop_front);
            if self.queued.get(&key).is_some_and(VecDeque::is_empty) {
                self.queued.remove(&key);
            }
            let index = waiting.unwrap_or_else(|| self.add(0, &lease.node));
            self.leased.insert(lease.id, (lease.tree, index));
        }
    }
}

impl Trace {
    /// One line on what was measured.
    pub fn describe(&self) -> String {
        let (pieces, seconds) = (
            self.pieces.len() - 1,
            self.pieces.iter().map(|piece| piece.seconds).sum::<f64>(),
        );
        format!(
            "{pieces} pieces that took {seconds:.2} s in all, and {:.0} µs of the coordinator's time for each message",
            1e6 * self.message_seconds
        )
    }
}
