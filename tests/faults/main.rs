//! The coordinator's state machine under lost, repeated and late messages, and dying processes.
//!
//! `BILLHOOK_SIMULATIONS` sets the number of seeded runs.

mod epochs;
mod network;
mod schedule;
mod spilling;
#[path = "../support/mod.rs"]
mod support;
mod toy;

use std::collections::VecDeque;

use billhook::framework::{
    Explored, Gap, Method, Options, Profile, Subproblem,
    message::{Lease, OriginalValues, Progress, Report, ToCoordinator, ToWorker},
};
use billhook_coordinator::{Command, Coordinator, Event, Limits, Status, WorkerId, checkpoint};
use network::Tally;

fn simulations() -> u64 {
    std::env::var("BILLHOOK_SIMULATIONS").map_or(1000, |count| count.parse().unwrap())
}

#[test]
fn every_simulated_run_ends_on_the_brute_force_optimum() {
    let mut tally = Tally::default();
    for seed in 0..simulations() {
        let (start, optimum) = toy::instance(seed, Gap::default());
        network::run(&toy::Toy, start, optimum, 1 + seed % 12, seed, &mut tally);
    }
    println!("{} runs: {tally:?}", simulations());
    assert!(
        tally.lost > 0 && tally.repeated > 0 && tally.kills > 0 && tally.resumptions > 0,
        "{tally:?}"
    );
    assert!(
        tally.spilled > simulations() && tally.store_failures > 0,
        "{tally:?}"
    );
}

#[test]
fn so_does_branch_and_cut_with_its_shared_cuts_and_fixings() {
    let (problem, mut tally) = (support::problem("maxcut"), Tally::default());
    for seed in 0..simulations() / 25 {
        let text = support::generate(
            problem,
            "clique",
            &Options::default()
                .with("vertices", 14)
                .with("weights", "0..9"),
            seed,
        );
        let edges: Vec<Vec<u32>> = text
            .lines()
            .skip(1)
            .map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect())
            .collect();
        let cut = |set: u32| {
            edges
                .iter()
                .filter(|edge| (set >> edge[0] ^ set >> edge[1]) & 1 == 1)
                .map(|edge| edge[2])
                .sum::<u32>()
        };
        let optimum = -f64::from((0..1 << 14).map(cut).max().unwrap());
        let settings = support::settings(
            [Method::Volume, Method::Simplex][seed as usize % 2],
            false,
            false,
        );
        let start = support::snapshot(
            problem,
            &*support::read(problem, &text, &Options::default()),
            &settings,
        );
        network::run(problem, start, optimum, 1, seed, &mut tally);
    }
    assert!(tally.kills > 0, "{tally:?}");
}

#[test]
fn under_a_gap_the_bound_never_passes_the_brute_force_optimum() {
    let mut tally = Tally::default();
    for seed in 0..simulations() {
        let relative = [0.002, 0.02, 0.2, 5.0][seed as usize % 4];
        let (start, optimum) = toy::instance(
            seed,
            Gap {
                relative,
                absolute: (seed % 3 * 10) as f64,
            },
        );
        network::run(&toy::Toy, start, optimum, 1 + seed % 12, seed, &mut tally);
    }
    assert!(
        tally.stopped_short > simulations() / 10 && tally.resumptions > 0,
        "{tally:?}"
    );
}

/// The gap closes on a solution that comes after the root, and the bound stays the root's.
#[test]
fn a_bound_outlives_the_cutoff_that_falls_below_it() {
    let (start, optimum) = toy::single(
        vec![100.0, 130.0, 170.0],
        200.0,
        Gap {
            relative: 0.9,
            absolute: 0.0,
        },
    );
    let mut coordinator = Coordinator::new(&toy::Toy, start, Limits::default()).unwrap();
    let root = join(&mut coordinator, 0.0, 1).unwrap();
    let child = lease_in(coordinator.handle(
        0.0,
        report(&root, root.cutoff, vec![Subproblem::root(200.0)]),
    ))
    .unwrap();
    // What the worker goes on to say holds only below its new cutoff, so the 390 is no bound.
    let progress = Some(Progress {
        lease: child.id,
        bound: 390.0,
        cutoff: 41.0,
        nodes: 1,
    });
    coordinator.handle(
        0.0,
        Event::Message(
            1,
            ToCoordinator::Solution {
                part: 0,
                values: OriginalValues(vec![1.0; 3]),
                progress,
            },
        ),
    );
    assert_eq!(coordinator.ending(), Some(&Ok(Status::Optimal)));
    assert_eq!(
        [coordinator.bound(), optimum, coordinator.objective()],
        [200.0, 230.0, 400.0]
    );
}

/// A coordinator of one max-cut root, to be driven by hand.
fn coordinator(limits: Limits) -> Coordinator {
    let problem = support::problem("maxcut");
    let instance = support::read(
        problem,
        &support::generate(problem, "torus", &Options::default().with("size", 6), 0),
        &Options::default(),
    );
    Coordinator::new(
        problem,
        support::snapshot(
            problem,
            &*instance,
            &support::settings(Method::Volume, true, false),
        ),
        limits,
    )
    .unwrap()
}

fn lease_in(commands: Vec<Command>) -> Option<Lease> {
    commands.into_iter().find_map(|command| {
        if let Command::Send(_, ToWorker::Lease(lease)) = command {
            Some(lease)
        } else {
            None
        }
    })
}

fn join(coordinator: &mut Coordinator, now: f64, id: WorkerId) -> Option<Lease> {
    coordinator.handle(now, Event::Joined(id, String::new()));
    lease_in(coordinator.handle(now, Event::Message(id, ToCoordinator::Ready)))
}

fn report(lease: &Lease, cutoff: f64, open: Vec<Subproblem>) -> Event {
    let progress = Progress {
        lease: lease.id,
        bound: lease.node.bound,
        cutoff,
        nodes: 1,
    };
    let report = Report {
        progress,
        explored: Ok(Explored::Open(open)),
        restart: None,
        proof: Vec::new(),
        work: 0,
        seconds: 0.0,
        profile: Profile::default(),
    };
    Event::Message(1, ToCoordinator::Report(report))
}

#[test]
fn heartbeats_keep_a_long_lease_and_silence_ends_it() {
    let mut coordinator = coordinator(Limits::default());
    let lease = join(&mut coordinator, 0.0, 1).unwrap();
    let progress = Some(Progress {
        lease: lease.id,
        bound: lease.node.bound,
        cutoff: lease.cutoff,
        nodes: 1,
    });
    for second in 0..1000 {
        coordinator.handle(
            f64::from(second),
            Event::Message(
                1,
                ToCoordinator::Heartbeat {
                    progress,
                    memory: 0,
                },
            ),
        );
        assert_eq!(coordinator.handle(f64::from(second), Event::Tick), []);
    }
    let dropped = (1000..1010).find(|&second| {
        coordinator.handle(f64::from(second), Event::Tick) == [Command::Disconnect(1)]
    });
    assert_eq!(dropped, Some(1005));
    assert_eq!(join(&mut coordinator, 1005.0, 2).unwrap().node, lease.node);
    coordinator.handle(1005.0, report(&lease, lease.cutoff, Vec::new()));
    assert_eq!(coordinator.ending(), None, "a late report counted");
}

#[test]
fn a_node_that_kills_its_workers_rests_ever_longer_and_is_never_dropped() {
    let (mut coordinator, mut now, mut rests) = (coordinator(Limits::default()), 0.0, Vec::new());
    let bound = coordinator.bound();
    for id in 0..12 {
        let (start, mut lease) = (now, join(&mut coordinator, now, id));
        while lease.is_none() {
            now += 0.25;
            coordinator.handle(
                now,
                Event::Message(
                    id,
                    ToCoordinator::Heartbeat {
                        progress: None,
                        memory: 0,
                    },
                ),
            );
            lease = lease_in(coordinator.handle(now, Event::Tick));
        }
        rests.push(now - start);
        coordinator.handle(now, Event::Lost(id));
        assert_eq!((coordinator.ending(), coordinator.bound()), (None, bound));
    }
    assert_eq!(
        rests,
        [
            0.0, 0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 60.0, 60.0
        ]
    );
}

#[test]
fn an_idle_worker_has_the_shallowest_lease_recalled() {
    let mut coordinator = coordinator(Limits::default());
    let root = join(&mut coordinator, 0.0, 1).unwrap();
    let node = |depth: u32, worse: f64| Subproblem {
        depth,
        ..Subproblem::root(root.node.bound + worse)
    };
    let deep = lease_in(coordinator.handle(
        0.0,
        report(&root, root.cutoff, vec![node(9, 0.0), node(2, 4.0)]),
    ))
    .unwrap();
    let shallow = join(&mut coordinator, 0.1, 2).unwrap();
    assert_eq!((deep.node.depth, shallow.node.depth), (9, 2));
    coordinator.handle(0.2, Event::Joined(3, String::new()));
    let commands = coordinator.handle(0.2, Event::Message(3, ToCoordinator::Ready));
    assert_eq!(
        commands.last(),
        Some(&Command::Send(
            2,
            ToWorker::Recall {
                lease: shallow.id,
                at_once: false
            }
        ))
    );
}

/// The seconds at which a racer with this `bound` is recalled, and then leased again, beside a tree
/// at 100.
fn racing(bound: f64) -> Vec<u32> {
    let problem = support::problem("mip");
    let text = support::generate(problem, "facilities", &Options::default(), 0);
    let instance = support::read(problem, &text, &Options::default());
    let mut settings = support::settings(Method::Auto, false, false);
    settings.options = settings.options.with("racing.highs.enabled", true);
    let start = support::snapshot(problem, &*instance, &settings);
    let mut coordinator = Coordinator::new(problem, start, Limits::default()).unwrap();
    let (root, racer) = (
        join(&mut coordinator, 0.0, 1).unwrap(),
        join(&mut coordinator, 0.0, 2).unwrap(),
    );
    let node = Subproblem {
        depth: 1,
        ..Subproblem::root(100.0)
    };
    let mut commands = coordinator.handle(0.0, report(&root, root.cutoff, vec![node; 200]));
    let (mut held, mut times) = (VecDeque::<Lease>::new(), Vec::new());
    for now in 0..40 {
        // The first worker finishes one lease each second, and the second only races.
        let progress = Some(Progress {
            lease: racer.id,
            bound,
            cutoff: racer.cutoff,
            nodes: 1,
        });
        let heartbeat = ToCoordinator::Heartbeat {
            progress: progress.filter(|_| times.is_empty()),
            memory: 0,
        };
        let finished = held
            .pop_front()
            .map(|lease| report(&lease, lease.cutoff, Vec::new()));
        for event in [Event::Message(2, heartbeat), Event::Tick]
            .into_iter()
            .chain(finished)
        {
            commands.extend(coordinator.handle(f64::from(now), event));
        }
        for command in std::mem::take(&mut commands) {
            match command {
                Command::Send(_, ToWorker::Lease(lease)) if lease.tree == racer.tree => {
                    return [times, vec![now]].concat();
                }
                Command::Send(1, ToWorker::Lease(lease)) => held.push_back(lease),
                Command::Send(
                    2,
                    ToWorker::Recall {
                        lease,
                        at_once: true,
                    },
                ) if lease == racer.id => {
                    let Event::Message(_, answer) =
                        report(&racer, racer.cutoff, vec![Subproblem::root(bound)])
                    else {
                        unreachable!()
                    };
                    let next =
                        lease_in(coordinator.handle(f64::from(now), Event::Message(2, answer)));
                    assert_eq!(next.unwrap().tree, root.tree);
                    times.push(now);
                }
                _ => {}
            }
        }
    }
    times
}

#[test]
fn a_racer_that_trails_hands_its_worker_over_and_comes_back() {
    assert!(
        matches!(racing(90.0)[..], [3, 33..=35]),
        "{:?}",
        racing(90.0)
    );
    assert_eq!(racing(110.0), [0; 0]);
}

#[test]
fn a_false_solution_and_pruning_on_an_unknown_one_change_nothing() {
    let mut coordinator = coordinator(Limits::default());
    let before = (coordinator.objective(), coordinator.bound());
    let lease = join(&mut coordinator, 0.0, 1).unwrap();
    assert_eq!(
        coordinator.handle(0.0, report(&lease, lease.cutoff - 2.0, Vec::new())),
        [Command::Disconnect(1)]
    );
    for (id, part, values) in [
        (2, 0, vec![0.5; 36]),
        (3, 0, vec![f64::NAN; 36]),
        (4, 0, vec![1.0]),
        (5, 9, vec![0.0; 36]),
    ] {
        join(&mut coordinator, 0.0, id);
        let commands = coordinator.handle(
            0.0,
            Event::Message(
                id,
                ToCoordinator::Solution {
                    part,
                    values: OriginalValues(values),
                    progress: None,
                },
            ),
        );
        assert_eq!(commands, [Command::Disconnect(id)]);
    }
    assert_eq!(
        (
            coordinator.ending(),
            (coordinator.objective(), coordinator.bound())
        ),
        (None, before)
    );
}

#[test]
fn short_memory_means_depth_first_without_warm_starts_and_then_an_orderly_end() {
    let mut limits = Limits::default();
    limits.memory = Some(1000);
    let mut coordinator = coordinator(limits);
    let root = join(&mut coordinator, 0.0, 1).unwrap();
    coordinator.handle(0.0, Event::Memory(750));
    let node = |depth: u32| Subproblem {
        depth,
        warm_start: vec![1; 99],
        ..Subproblem::root(root.node.bound + f64::from(2 * depth))
    };
    let next =
        lease_in(coordinator.handle(0.0, report(&root, root.cutoff, vec![node(1), node(3)])))
            .unwrap();
    assert_eq!((next.node.depth, next.node.warm_start.len()), (3, 0));
    assert!(coordinator.bound() < node(2).bound);
    coordinator.handle(0.0, Event::Memory(990));
    coordinator.handle(0.1, report(&next, next.cutoff, vec![node(4)]));
    assert_eq!(
        (coordinator.ending(), coordinator.summary().open),
        (Some(&Ok(Status::MemoryLimit)), 2)
    );
}

#[test]
fn under_a_memory_limit_only_the_next_nodes_keep_their_warm_starts() {
    let mut limits = Limits::default();
    limits.memory = Some(16 * 4000);
    let (start, _) = toy::single(vec![100.0, 130.0], 200.0, Gap::default());
    let mut coordinator = Coordinator::new(&toy::Toy, start, limits).unwrap();
    let root = join(&mut coordinator, 0.0, 1).unwrap();
    let node = |bound: u32| Subproblem {
        warm_start: vec![1; 1000],
        ..Subproblem::root(f64::from(bound))
    };
    let mut commands = VecDeque::from(coordinator.handle(
        0.0,
        report(&root, root.cutoff, (0..8).rev().map(node).collect()),
    ));
    let mut warm_bytes = Vec::new();
    while let Some(command) = commands.pop_front() {
        if let Command::Send(_, ToWorker::Lease(lease)) = command {
            warm_bytes.push(lease.node.warm_start.len());
            commands.extend(coordinator.handle(0.0, report(&lease, lease.cutoff, Vec::new())));
        }
    }
    assert_eq!(warm_bytes, [1000, 1000, 1000, 0, 0, 0, 0, 0]);
}

#[test]
fn the_limits_of_the_coordinators_machine_count_only_the_workers_on_it() {
    let stops = |local_workers, machine_memory, process_memory| {
        let mut limits = Limits::default();
        limits.local_workers = local_workers;
        limits.machine_memory = machine_memory;
        limits.process_memory = process_memory;
        let mut coordinator = coordinator(limits);
        join(&mut coordinator, 0.0, 1);
        coordinator.handle(
            0.0,
            Event::Message(
                1,
                ToCoordinator::Heartbeat {
                    progress: None,
                    memory: 600,
                },
            ),
        );
        coordinator.handle(0.0, Event::Memory(400));
        coordinator.handle(0.5, Event::Tick);
        coordinator.ending() == Some(&Ok(Status::MemoryLimit))
    };
    assert!(
        stops(Some(1), Some(1000), None)
            && !stops(None, Some(1000), None)
            && stops(None, Some(400), None)
    );
    assert!(
        stops(Some(1), None, Some(600))
            && !stops(Some(1), None, Some(1000))
            && !stops(None, None, Some(600))
    );
}

#[test]
fn any_damage_to_a_checkpoint_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved");
    checkpoint::write(&path, &coordinator(Limits::default()).snapshot()).unwrap();
    let whole = std::fs::read(&path).unwrap();
    assert!(checkpoint::decode(&whole).is_ok());
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(
            checkpoint::decode(&flipped).is_err() && checkpoint::decode(&whole[..at]).is_err(),
            "byte {at}"
        );
    }
}
