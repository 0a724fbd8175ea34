//! The deterministic schedule: it runs the state machine on a clock of work, with logical workers.
//!
//! It is a conservative parallel simulation of discrete events, after Chandy and Misra, "Distributed
//! simulation: a case study in design and verification of distributed programs". Each message takes
//! some time on that clock. The machine is given an event only once no logical worker can still send
//! an earlier one, and a logical worker goes past a time only once it has all that is due by then.
//! So the order of everything follows from the work that the searches charge, and from nothing else.
//!
//! The processes that join are only *hosts* of the logical workers. Like the machine, the schedule
//! has no I/O and no clock of its own.

mod costs;
mod hosts;
mod logical_workers;

use std::collections::BTreeMap;

use billhook_shared::{
    message::{Instruction, Span, ToCoordinator, Update},
    work_clock::PER_UNIT,
};

pub use self::costs::Costs;
use self::{hosts::Hosts, logical_workers::LogicalWorkers};
use crate::{Command, Coordinator, Event, Status, Traffic, WorkerId};

/// The period of the machine's tick, as in a run on the wall clock.
const TICK: u64 = 20_000_000;

/// One call handles no more events than this, so that the caller stays responsive.
const MOST_EVENTS: usize = 20_000;

/// What passes on the clock of work, besides the searches' own work.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// The time that a message takes. A logical worker may be twice that ahead of the slowest.
    pub latency: Span,
    /// The work between two looks of a busy worker at its messages.
    pub polling: Span,
    /// The coordinator's own time.
    pub costs: Costs,
}

impl Timing {
    /// For a run that only has to repeat. The delays are the slack that keeps the real cores busy,
    /// although a unit of work does not always take the same time.
    pub const REPEATABLE: Self = Self {
        latency: Span {
            least: 500_000,
            most: 16_000_000,
        },
        polling: Span {
            least: 1 << 19,
            most: 1 << 22,
        },
        costs: Costs::NONE,
    };
}

/// What a deterministic run is to be like.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// The number of logical workers.
    pub workers: usize,
    /// Its delays and costs.
    pub timing: Timing,
    /// The work units after which it stops.
    pub work_limit: Option<f64>,
    /// The seconds of silence after which a host is taken for lost. `None` if hosts cannot be lost,
    /// and then no deliveries are kept for a replay.
    pub silence: Option<f64>,
}

/// The totals of a run, in work units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The time on the clock of work.
    pub elapsed: f64,
    /// The work of all logical workers together.
    pub worked: f64,
    /// The part of the time in which the coordinator was busy.
    pub coordinator: f64,
    /// About how many bytes the messages of the logical workers have taken.
    pub traffic: Traffic,
    /// The hosts that went, and whose logical workers others had to replay.
    pub hosts_lost: u64,
}

#[allow(clippy::large_enum_variant, reason = "most happenings are messages")]
enum Happening {
    Message(ToCoordinator),
    /// A logical worker has done so much more work.
    Worked(u64),
    Tick,
    WorkLimit,
}

/// The agenda's order: by time, then by sender, then as sent.
type Place = (u64, WorkerId, u64);

/// The sender of what the schedule plans for itself.
const NOBODY: WorkerId = WorkerId::MAX;

/// The moment at which the wall clock ended the run, on both clocks.
#[derive(Clone, Copy)]
struct Release {
    seconds: f64,
    now: u64,
}

/// Stands between the state machine and the hosts.
pub struct Schedule {
    timing: Timing,
    agenda: BTreeMap<Place, Happening>,
    planned: u64,
    /// The time at which the coordinator is free for its next event.
    now: u64,
    workers: LogicalWorkers,
    hosts: Hosts,
    release: Option<Release>,
    usage: Usage,
}

fn units(time: u64) -> f64 {
    time as f64 / PER_UNIT
}

impl Schedule {
    /// Joins the logical workers to `machine`, which must have none yet, and `plan` in its limits.
    pub fn new(plan: Plan, machine: &mut Coordinator) -> Self {
        let mut schedule = Self {
            timing: plan.timing,
            agenda: BTreeMap::new(),
            planned: 0,
            now: 0,
            workers: LogicalWorkers::new(plan.workers, plan.timing.polling, plan.silence.is_some()),
            hosts: Hosts::new(plan.silence),
            release: None,
            usage: Usage::default(),
        };
        schedule.plan(TICK, NOBODY, Happening::Tick);
        if let Some(limit) = plan.work_limit {
            schedule.plan((limit * PER_UNIT) as u64, NOBODY, Happening::WorkLimit);
        }
        for _ in 0..plan.workers {
            schedule.join(machine);
        }
        schedule
    }

    /// Takes in an event of the real world, at `seconds` on the wall clock. Its workers are hosts,
    /// and so are those of the commands. An error ends the run.
    pub fn handle(
        &mut self,
        machine: &mut Coordinator,
        seconds: f64,
        event: Event,
    ) -> Result<Vec<Command>, String> {
        match event {
            Event::Joined(host, name) => self.hosts.join(host, name, seconds),
            Event::Message(host, ToCoordinator::Logical(update)) => {
                self.hosts.hear(host, seconds);
                self.take_update(update)?;
            }
            Event::Message(host, ToCoordinator::Leaving) | Event::Lost(host) => {
                self.hosts.lose(host, "its connection ended");
            }
            Event::Message(host, _) | Event::Alive(host) => self.hosts.hear(host, seconds),
            Event::Tick => self.tick_on_wall_clock(machine, seconds),
            Event::Memory(bytes) => {
                let commands = machine.take_memory(bytes);
                self.carry_out(machine, commands);
            }
            Event::Stop(status) => {
                let now = self.now;
                self.release.get_or_insert(Release { seconds, now });
                self.feed(machine, Event::Stop(status));
            }
        }
        self.advance(machine);
        let horizon = self.horizon();
        Ok(self.hosts.instruct(&mut self.workers, horizon))
    }

    /// The totals so far.
    pub fn usage(&self) -> Usage {
        Usage {
            elapsed: units(self.now),
            hosts_lost: self.hosts.lost(),
            ..self.usage
        }
    }

    /// The commands that hang up on every host.
    pub fn disconnect_all(&self) -> Vec<Command> {
        self.hosts.ids().map(Command::Disconnect).collect()
    }

    fn plan(&mut self, time: u64, sender: WorkerId, happening: Happening) {
        self.planned += 1;
        self.agenda.insert((time, sender, self.planned), happening);
    }

    fn join(&mut self, machine: &mut Coordinator) {
        let id = self.workers.add(self.now);
        self.feed(machine, Event::Joined(id, format!("logical {id}")));
    }

    fn take_update(&mut self, update: Update) -> Result<(), String> {
        if let Some(cause) = update.failure {
            return Err(format!("a worker cannot take up the job: {cause}"));
        }
        if !self.workers.accept(&update) {
            return Ok(());
        }
        let latency = self.timing.latency;
        for timed in update.messages {
            let happening = Happening::Message(timed.message);
            self.plan(latency.after(timed.time), update.worker, happening);
        }
        if update.worked > 0 {
            let happening = Happening::Worked(update.worked);
            self.plan(latency.after(update.clock), update.worker, happening);
        }
        Ok(())
    }

    fn tick_on_wall_clock(&mut self, machine: &mut Coordinator, seconds: f64) {
        self.hosts.drop_silent(seconds);
        if let Some(release) = self.release {
            // The machine waits only so long for the last reports.
            let waited = ((seconds - release.seconds) * PER_UNIT) as u64;
            self.now = self.now.max(release.now + waited);
            self.feed(machine, Event::Tick);
        }
    }

    /// No message that is not on the agenda yet can arrive before this time.
    fn earliest_arrival(&self) -> u64 {
        self.timing.latency.after(self.workers.earliest_time())
    }

    /// Every delivery that is due up to this time has been made.
    fn horizon(&self) -> u64 {
        if self.release.is_some() {
            return Instruction::RELEASED;
        }
        let planned = self.agenda.keys().next().map_or(u64::MAX, |place| place.0);
        let next_event = planned.min(self.earliest_arrival()).max(self.now);
        self.timing.latency.after(next_event) - 1
    }

    /// Gives the machine the events whose turn has come.
    fn advance(&mut self, machine: &mut Coordinator) {
        let is_released = self.release.is_some();
        for _ in 0..MOST_EVENTS {
            let certain_until = self.earliest_arrival();
            let Some(next) = self.agenda.first_entry() else {
                return;
            };
            if machine.ending().is_some() || (next.key().0 >= certain_until && !is_released) {
                return;
            }
            let ((time, sender, _), happening) = next.remove_entry();
            let start = if is_released { 0 } else { time }.max(self.now);
            match happening {
                Happening::Worked(work) => self.usage.worked += units(work),
                Happening::Message(message) => {
                    self.now = start;
                    let (bytes, cost) = self.timing.costs.of_receiving(&message, message.bytes());
                    self.usage.traffic.received += bytes as u64;
                    self.spend(cost);
                    self.feed(machine, Event::Message(sender, message));
                }
                Happening::Tick | Happening::WorkLimit if is_released => {}
                Happening::Tick => {
                    self.now = start;
                    self.plan(start + TICK, NOBODY, Happening::Tick);
                    self.feed(machine, Event::Tick);
                    self.renew_old_workers(machine);
                }
                Happening::WorkLimit => {
                    self.now = start;
                    self.feed(machine, Event::Stop(Status::WorkLimit));
                }
            }
        }
    }

    fn spend(&mut self, cost: u64) {
        self.now += cost;
        self.usage.coordinator += units(cost);
    }

    fn feed(&mut self, machine: &mut Coordinator, event: Event) {
        let now = units(self.now);
        let (commands, cost) = self.timing.costs.time(|| machine.handle(now, event));
        self.spend(cost);
        self.carry_out(machine, commands);
    }

    fn carry_out(&mut self, machine: &mut Coordinator, commands: Vec<Command>) {
        for command in commands {
            match command {
                Command::Send(id, message) => {
                    let (bytes, cost) = self.timing.costs.of_sending(&message, message.bytes());
                    self.usage.traffic.sent += bytes as u64;
                    self.spend(cost);
                    let due = self.timing.latency.after(self.now);
                    self.workers.deliver(id, due, message);
                }
                Command::Disconnect(id) => {
                    // How much more of it has come by now depends on the wall clock.
                    self.agenda.retain(|place, _| place.1 != id);
                    self.workers.remove(id);
                    self.join(machine);
                }
            }
        }
    }

    /// Replaces the logical workers whose replay would take too long, once their leases have ended.
    fn renew_old_workers(&mut self, machine: &mut Coordinator) {
        for id in self.workers.old(self.now) {
            self.feed(machine, Event::Message(id, ToCoordinator::Leaving));
            if !machine.is_busy(id) {
                self.feed(machine, Event::Lost(id));
            }
        }
    }
}
