//! The deterministic schedule on hosts that join, lag and die. None of that may change anything.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::mpsc,
    time::Duration,
};

use billhook::framework::{
    Gap, Method, Options, Problem,
    message::{ToCoordinator, ToWorker},
    random,
};
use billhook_coordinator::{
    Command, Coordinator, Event, Limits, Snapshot, Status, WorkerId,
    schedule::{Plan, Schedule, Timing},
};
use billhook_proto::Wire;
use billhook_worker::Host;
use rand::{Rng, seq::IteratorRandom};

use crate::{simulations, support, toy};

#[derive(Debug, PartialEq)]
struct Ending {
    status: Status,
    objective: f64,
    bound: f64,
    nodes: u64,
    leases: u64,
    cuts: u64,
    elapsed: f64,
    worked: f64,
}

struct Trial {
    problem: &'static dyn Problem,
    start: Snapshot,
    workers: usize,
    lease_work: u64,
    work_limit: Option<f64>,
}

impl Trial {
    /// Runs on so many `hosts`, of which one dies with the chance `risk` at each step. Also returns
    /// how many have died.
    fn run(&self, hosts: usize, risk: f64, seed: u64) -> (Ending, u64) {
        let plan = Plan {
            workers: self.workers,
            timing: Timing::REPEATABLE,
            work_limit: self.work_limit,
            silence: Some(f64::INFINITY),
        };
        let mut limits = Limits::default();
        limits.lease_work = self.lease_work;
        limits.schedule = Some(plan);
        limits.errors = Some(1);
        let mut machine = Coordinator::new(self.problem, self.start.clone(), limits).unwrap();
        let mut schedule = Schedule::new(plan, &mut machine);
        let mut random = random(seed);
        let (post, posted) = mpsc::channel();
        // Each host's updates keep their order, but wait for a random time.
        let mut live: BTreeMap<WorkerId, (Host, VecDeque<ToCoordinator>)> = BTreeMap::new();
        let mut joined = 0;
        while machine.ending().is_none() {
            let is_waiting = live.values().all(|host| host.1.is_empty());
            let first = (is_waiting && !live.is_empty())
                .then(|| posted.recv_timeout(Duration::from_millis(20)).ok());
            for (id, message) in first.flatten().into_iter().chain(posted.try_iter()) {
                if let Some(host) = live.get_mut(&id) {
                    host.1.push_back(message);
                }
            }
            let talkative = live.iter_mut().filter(|(_, host)| !host.1.is_empty());
            let talker = talkative.choose(&mut random);
            let mut events: Vec<Event> = talker
                .and_then(|(&id, host)| Some(Event::Message(id, host.1.pop_front()?)))
                .into_iter()
                .collect();
            if live.is_empty() || (live.len() < hosts && random.random_bool(0.2)) {
                joined += 1;
                let (id, post) = (joined, post.clone());
                let host = Host::new(vec![self.problem], move |update| {
                    let bytes = ToCoordinator::Logical(update).to_bytes();
                    _ = post.send((id, ToCoordinator::from_bytes(&bytes).unwrap()));
                });
                live.insert(id, (host, VecDeque::new()));
                events.push(Event::Joined(id, String::new()));
            } else if schedule.usage().hosts_lost < 5 && random.random_bool(risk) {
                events.push(Event::Lost(*live.keys().choose(&mut random).unwrap()));
            } else {
                events.extend([Event::Tick, Event::Memory(1)]);
            }
            for event in events {
                for command in schedule.handle(&mut machine, 0.0, event).unwrap() {
                    match command {
                        Command::Disconnect(id) => _ = live.remove(&id),
                        Command::Send(id, message) => {
                            let ToWorker::Logical(instruction) =
                                ToWorker::from_bytes(&message.to_bytes()).unwrap()
                            else {
                                panic!("a host is sent {message:?}");
                            };
                            live.get_mut(&id).unwrap().0.receive(instruction).unwrap();
                        }
                    }
                }
            }
        }
        let (summary, usage) = (machine.summary(), schedule.usage());
        let ending = Ending {
            status: machine.ending().unwrap().clone().unwrap(),
            objective: summary.objective,
            bound: summary.bound,
            nodes: summary.counters.nodes,
            leases: summary.counters.leases,
            cuts: summary.counters.cuts_relayed,
            elapsed: usage.elapsed,
            worked: usage.worked,
        };
        (ending, usage.hosts_lost)
    }
}

#[test]
fn a_run_with_restarts_ends_alike_on_any_hosts_and_on_the_brute_force_optimum() {
    let mut deaths = 0;
    for seed in 0..simulations() / 10 {
        let (start, optimum) = toy::restarting(seed, Gap::default(), seed as u32 % 3);
        let trial = Trial {
            problem: &toy::Toy,
            start,
            workers: 1 + seed as usize % 7,
            lease_work: 1 + seed % 12,
            work_limit: None,
        };
        let (calm, _) = trial.run(1, 0.0, seed);
        let (rough, lost) = trial.run(3, 0.03, seed);
        assert_eq!(calm, rough, "seed {seed}");
        assert_eq!(calm.objective, optimum, "seed {seed}");
        deaths += lost;
    }
    assert!(deaths > simulations() / 10);
}

#[test]
fn so_does_branch_and_cut_that_a_work_limit_stops_in_mid_search() {
    let cases = [
        ("maxcut", "weighted-graph", "vertices", 70, Method::Volume),
        ("mip", "set-cover", "sets", 4000, Method::Auto),
    ];
    for (name, generator, flag, size, method) in cases {
        let problem = support::problem(name);
        let options = Options::default().with(flag, size).with("elements", 400);
        let text = support::generate(problem, generator, &options, 1);
        let instance = support::read(problem, &text, &Options::default());
        let trial = Trial {
            problem,
            start: support::snapshot(problem, &*instance, &support::settings(method, true, true)),
            workers: 3,
            lease_work: 10_000_000,
            work_limit: Some(0.12),
        };
        let (calm, _) = trial.run(1, 0.0, 0);
        let (rough, lost) = trial.run(2, 0.01, 1);
        assert_eq!(calm, rough, "{name}");
        assert!(
            calm.status == Status::WorkLimit && calm.cuts > 0 && lost > 0,
            "{name}: {calm:?}, {lost} lost"
        );
    }
}
