//! Solves in this process, through the real coordinator and worker, with no network in between.

#![allow(dead_code, reason = "each test binary uses a part")]

use std::{collections::VecDeque, sync::mpsc};

use billhook::framework::{
    Answer, Instance, Method, Options, Problem, Profile, Settings, Source, Stop, message::ToWorker,
};
pub use billhook_coordinator::Status;
use billhook_coordinator::{Command, Coordinator, Event, Known, Limits, Snapshot};
use billhook_worker::{Mailbox, Solver};

/// Values are in the user's sense, and `objective` is what `Instance::check` says of `answer`.
#[derive(Debug)]
pub struct Solved {
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: f64,
    pub answer: Option<Answer>,
    pub nodes: u64,
    pub method: Method,
    pub profile: Profile,
}

pub fn problem(name: &str) -> &'static dyn Problem {
    *billhook::PROBLEMS
        .iter()
        .find(|problem| problem.name() == name)
        .unwrap()
}

pub fn settings(method: Method, heuristics: bool, reductions: bool) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.heuristics, settings.reductions) = (method, heuristics, reductions);
    settings
}

pub fn read(problem: &dyn Problem, text: &str, options: &Options) -> Box<dyn Instance> {
    problem
        .read(&Source::from_bytes("test", text).unwrap(), options)
        .unwrap()
}

pub fn generate(problem: &dyn Problem, kind: &str, options: &Options, seed: u64) -> String {
    (problem
        .generators()
        .iter()
        .find(|generator| generator.name == kind)
        .unwrap()
        .write)(options, seed)
    .unwrap()
}

pub fn snapshot(problem: &dyn Problem, instance: &dyn Instance, settings: &Settings) -> Snapshot {
    snapshot_from(problem, instance, settings, None)
}

pub fn snapshot_from(
    problem: &dyn Problem,
    instance: &dyn Instance,
    settings: &Settings,
    start: Option<&Answer>,
) -> Snapshot {
    let reduction = instance.reduce(settings, start, &Stop::default());
    let known = reduction.known.clone();
    let mut snapshot = Snapshot::new(
        problem,
        &instance.identity(),
        settings.clone(),
        instance.default_gap(),
        reduction,
    )
    .unwrap();
    for answer in known.into_iter().chain(start.cloned()) {
        snapshot.offer(Known::new(
            instance.sense().apply(instance.check(&answer).unwrap()),
            &answer,
        ));
    }
    snapshot
}

/// Solves the instance in `text` with two workers that take turns, on leases so short that nodes
/// travel between them. Any error of a search, such as a lost witness, fails the test.
pub fn solve(problem: &dyn Problem, text: &str, settings: &Settings) -> Solved {
    let instance = read(problem, text, &settings.options);
    resume(
        problem,
        &*instance,
        snapshot(problem, &*instance, settings),
        2,
        200_000,
    )
}

/// The same on so many workers that open nodes travel in bundles.
pub fn solve_in_crowd(problem: &dyn Problem, text: &str, settings: &Settings) -> Solved {
    let instance = read(problem, text, &settings.options);
    let snapshot = snapshot(problem, &*instance, settings);
    resume(problem, &*instance, snapshot, 17, 600_000)
}

pub fn resume(
    problem: &dyn Problem,
    instance: &dyn Instance,
    snapshot: Snapshot,
    workers: u64,
    lease_work: u64,
) -> Solved {
    let mut limits = Limits::default();
    (limits.lease_work, limits.errors) = (lease_work, Some(1));
    let mut coordinator = Coordinator::new(problem, snapshot, limits).unwrap();
    let (post, posted) = mpsc::channel();
    let mut pool = Vec::new();
    let mut events: VecDeque<_> = (0..workers)
        .map(|id| Event::Joined(id, id.to_string()))
        .collect();
    for turn in 0.. {
        while let Some(event) = events.pop_front().or_else(|| posted.try_recv().ok()) {
            for command in coordinator.handle(0.0, event) {
                match command {
                    Command::Send(id, ToWorker::Welcome(job)) => {
                        let post = post.clone();
                        let mailbox = Mailbox::open(problem, job, move |message| {
                            _ = post.send(Event::Message(id, message))
                        })
                        .unwrap();
                        pool.push((mailbox.clone(), Solver::new(mailbox)));
                    }
                    Command::Send(id, message) => pool[id as usize].0.receive(message),
                    Command::Disconnect(id) => panic!("the coordinator dropped worker {id}"),
                }
            }
        }
        if coordinator.ending().is_some() {
            break;
        }
        assert!(
            (0..pool.len()).any(|next| pool[(turn + next) % workers as usize].1.step()),
            "no worker has a lease"
        );
        events.push_back(Event::Tick);
    }
    let status = coordinator.ending().cloned().unwrap().unwrap();
    let answer = coordinator
        .answer(instance)
        .unwrap()
        .filter(|_| status != Status::Unbounded);
    Solved {
        status,
        objective: answer
            .as_ref()
            .map(|answer| instance.check(answer).unwrap()),
        bound: instance.sense().apply(coordinator.bound()),
        answer,
        nodes: coordinator.summary().counters.nodes,
        method: coordinator.method(),
        profile: coordinator.profile().clone(),
    }
}
