//! Which process runs which logical worker. Nothing here bears on the result of a run.

use std::collections::{BTreeMap, BTreeSet};

use billhook_shared::message::{Instruction, ToWorker};

use super::logical_workers::LogicalWorkers;
use crate::{Command, WorkerId};

/// A logical worker moves to a host with fewer only if its replay takes less work than this, since
/// all the others wait for it. An older one stays until it gives way.
const MOST_REPLAY: u64 = 10_000_000_000;

/// A longer gap between two ticks, in seconds, means that the coordinator itself stood still.
const PAUSE: f64 = 1.0;

struct Host {
    name: String,
    heard: f64,
    guests: BTreeSet<WorkerId>,
}

pub(super) struct Hosts {
    hosts: BTreeMap<WorkerId, Host>,
    /// The host of each logical worker that has one.
    homes: BTreeMap<WorkerId, WorkerId>,
    homeless: Vec<WorkerId>,
    /// Whether a host has joined since the logical workers were last spread.
    is_uneven: bool,
    silence: Option<f64>,
    last_tick: f64,
    lost: u64,
    commands: Vec<Command>,
}

impl Hosts {
    pub fn new(silence: Option<f64>) -> Self {
        Self {
            hosts: BTreeMap::new(),
            homes: BTreeMap::new(),
            homeless: Vec::new(),
            is_uneven: false,
            silence,
            last_tick: f64::NEG_INFINITY,
            lost: 0,
            commands: Vec::new(),
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = WorkerId> {
        self.hosts.keys().copied()
    }

    pub fn lost(&self) -> u64 {
        self.lost
    }

    pub fn join(&mut self, id: WorkerId, name: String, seconds: f64) {
        tracing::debug!(worker = name, "a worker joined");
        let host = Host {
            name,
            heard: seconds,
            guests: BTreeSet::new(),
        };
        self.hosts.entry(id).or_insert(host);
        self.is_uneven = true;
    }

    pub fn hear(&mut self, id: WorkerId, seconds: f64) {
        if let Some(host) = self.hosts.get_mut(&id) {
            host.heard = seconds;
        }
    }

    pub fn lose(&mut self, id: WorkerId, cause: &str) {
        let Some(host) = self.hosts.remove(&id) else {
            return;
        };
        tracing::warn!(
            worker = host.name,
            logical_workers = host.guests.len(),
            "a worker was lost, and others will repeat its work: {cause}"
        );
        self.lost += 1;
        self.commands.push(Command::Disconnect(id));
        self.homes.retain(|_, home| *home != id);
        self.homeless.extend(host.guests);
    }

    pub fn drop_silent(&mut self, seconds: f64) {
        let Some(silence) = self.silence else {
            return;
        };
        if seconds - std::mem::replace(&mut self.last_tick, seconds) > PAUSE {
            // The hosts are not to blame for what the coordinator did not hear.
            (self.hosts.values_mut()).for_each(|host| host.heard = seconds);
        }
        let is_silent = |id: &WorkerId| seconds - self.hosts[id].heard > silence;
        for id in self.ids().filter(is_silent).collect::<Vec<_>>() {
            self.lose(id, "it fell silent");
        }
    }

    /// Finds each logical worker a host, and tells the hosts what is new.
    pub fn instruct(&mut self, workers: &mut LogicalWorkers, horizon: u64) -> Vec<Command> {
        for id in std::mem::take(&mut workers.removed) {
            self.evict(id);
        }
        self.homeless.append(&mut workers.added);
        self.place_homeless(workers, horizon);
        if std::mem::take(&mut self.is_uneven) {
            while let Some(id) = self.worth_moving(workers) {
                self.evict(id);
                self.homeless.push(id);
                self.place_homeless(workers, horizon);
            }
        }
        for id in workers.take_uninformed(horizon) {
            if let Some(&host) = self.homes.get(&id)
                && let Some(instruction) = workers.instruction(id, horizon, false)
            {
                self.send(host, instruction);
            }
        }
        std::mem::take(&mut self.commands)
    }

    fn send(&mut self, host: WorkerId, instruction: Instruction) {
        (self.commands).push(Command::Send(host, ToWorker::Logical(instruction)));
    }

    fn evict(&mut self, id: WorkerId) {
        let Some(home) = self.homes.remove(&id) else {
            return;
        };
        if let Some(host) = self.hosts.get_mut(&home) {
            host.guests.remove(&id);
        }
        let last = Instruction {
            worker: id,
            start: None,
            deliveries: Vec::new(),
            horizon: 0,
            is_last: true,
        };
        self.send(home, last);
    }

    fn place_homeless(&mut self, workers: &mut LogicalWorkers, horizon: u64) {
        while let Some(&id) = self.homeless.last()
            && let Some((&home, host)) =
                (self.hosts.iter_mut()).min_by_key(|(_, host)| host.guests.len())
        {
            self.homeless.pop();
            if let Some(instruction) = workers.instruction(id, horizon, true) {
                host.guests.insert(id);
                self.homes.insert(id, home);
                self.send(home, instruction);
            }
        }
    }

    /// A young logical worker of the host with the most, if another has at least two fewer.
    fn worth_moving(&self, workers: &LogicalWorkers) -> Option<WorkerId> {
        let fewest = self.hosts.values().map(|host| host.guests.len()).min()?;
        let fullest = self.hosts.values().max_by_key(|host| host.guests.len())?;
        let aged = (fullest.guests.iter()).filter_map(|&id| Some((workers.age(id)?, id)));
        let (age, id) = aged.min()?;
        (fullest.guests.len() > fewest + 1 && age < MOST_REPLAY).then_some(id)
    }
}
