//! Restarts: what crosses from one epoch to the next, and what must not.

use std::{
    sync::{Arc, mpsc},
    time::Duration,
};

use billhook::framework::{
    Cut, Gap, Knowledge, Subproblem, codec,
    message::{
        EncodedModel, Epoch, Lease, OriginalValues, Restart, ToCoordinator, ToWorker, TreeId,
    },
};
use billhook_coordinator::{
    Access, Command, Coordinator, Event, Limits, Server, Status, checkpoint,
};
use billhook_worker::{Address, Config, Mailbox, Solver, Threads};
use tokio::{net::TcpListener, sync::watch, time::timeout};

use crate::{
    join, lease_in,
    network::{self, Tally},
    report, simulations,
    toy::{self, Sums, Toy},
};

/// Runs the restarting toys under faults, each with the gap that `gap` gives its seed.
fn simulate(gap: impl Fn(u64) -> Gap) -> Tally {
    let mut tally = Tally::default();
    let runs = simulations() / 2;
    for seed in 0..runs {
        let (start, optimum) = toy::restarting(seed, gap(seed), 1 + (seed % 5) as u32);
        network::run(&Toy, start, optimum, 1 + seed % 12, seed, &mut tally);
    }
    println!("{runs} runs: {tally:?}");
    let often = simulations() / 10;
    assert!(
        tally.new_epochs > often && tally.late_joins > often && tally.resumptions > 0,
        "{tally:?}"
    );
    assert!(
        tally.spilled > often && tally.store_failures > 0,
        "{tally:?}"
    );
    tally
}

#[test]
fn with_restarts_every_run_ends_on_the_brute_force_optimum() {
    assert_eq!(simulate(|_| Gap::default()).stopped_short, 0);
}

#[test]
fn with_restarts_under_a_gap_the_bound_never_passes_the_optimum() {
    let tally = simulate(|seed| Gap {
        relative: [0.002, 0.02, 0.2, 5.0][seed as usize % 4],
        absolute: (seed % 3 * 10) as f64,
    });
    assert!(tally.stopped_short > simulations() / 10, "{tally:?}");
}

/// Solves a restarting toy on three workers that join over gRPC, and returns the restarts that they
/// were told of.
async fn solve_over_grpc(seed: u64) -> usize {
    let (start, optimum) = toy::restarting(seed, Gap::default(), 3);
    let mut limits = Limits::default();
    limits.lease_work = 3;
    limits.errors = Some(1);
    let mut coordinator = Coordinator::new(&Toy, start, limits).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let mut server = Server::start(listener, Access::default()).await.unwrap();
    let workers = [(); 3].map(|()| {
        let config = Config {
            address: Address::Fixed(address.clone()),
            name: String::new(),
            token: None,
            tls: None,
            memory: None,
            patience: Duration::MAX,
            problems: vec![&Toy],
        };
        tokio::spawn(billhook_worker::run(
            config,
            Threads::shared(3),
            watch::channel(false).1,
        ))
    });
    let mut new_epochs = 0;
    while coordinator.ending().is_none() {
        let commands = coordinator.handle(0.0, server.event().await);
        let is_new_epoch =
            |command: &&Command| matches!(command, Command::Send(_, ToWorker::NewEpoch { .. }));
        new_epochs += commands.iter().filter(is_new_epoch).count();
        server.execute(commands);
    }
    workers.iter().for_each(|worker| worker.abort());
    let summary = coordinator.summary();
    assert_eq!(
        (
            summary.objective,
            summary.bound,
            summary.counters.workers_lost
        ),
        (optimum, optimum, 0),
        "seed {seed}"
    );
    new_epochs
}

#[tokio::test]
async fn workers_on_threads_of_their_own_follow_restarts_over_grpc() {
    let mut new_epochs = 0;
    for seed in 0..20 {
        new_epochs += timeout(Duration::from_secs(60), solve_over_grpc(seed))
            .await
            .unwrap();
    }
    assert!(new_epochs > 0);
}

/// The optimum is 230, with the first and the third.
const ITEMS: [f64; 5] = [100.0, 900.0, 130.0, 170.0, 150.0];
const TARGET: f64 = 200.0;

fn solution(values: [u8; 5]) -> Event {
    let values = OriginalValues(values.map(f64::from).into());
    Event::Message(
        1,
        ToCoordinator::Solution {
            part: 0,
            values,
            progress: None,
        },
    )
}

/// A coordinator whose incumbent is worth 300, and the lease of its root, which worker 1 holds.
fn begun() -> (Coordinator, Lease) {
    let (start, _) = toy::single(ITEMS.into(), TARGET, Gap::default());
    let mut coordinator = Coordinator::new(&Toy, start, Limits::default()).unwrap();
    let root = join(&mut coordinator, 0.0, 1).unwrap();
    coordinator.handle(0.0, solution([0, 0, 1, 1, 0]));
    (coordinator, root)
}

fn cut(column: u32) -> Knowledge {
    Knowledge {
        cuts: vec![Arc::new(Cut::at_least(0, [(column, 1.0)], 0.0))],
        ..Knowledge::default()
    }
}

fn model_below(cutoff: f64) -> Vec<u8> {
    codec::encode(&Sums::new(ITEMS.into(), TARGET, 0).restarted(cutoff))
}

/// A report that leaves one node with the bound 210, and asks for a restart on `model`.
fn restart(lease: &Lease, cutoff: f64, model: Vec<u8>) -> Event {
    let mut event = report(lease, cutoff, vec![Subproblem::root(210.0)]);
    if let Event::Message(_, ToCoordinator::Report(report)) = &mut event {
        report.restart = Some(Restart {
            model: EncodedModel::new(model),
            knowledge: cut(1),
        });
    }
    event
}

/// Has a real worker join and finish the search, and returns the epochs of its leases.
fn finish(coordinator: &mut Coordinator) -> Vec<Epoch> {
    let (post, posted) = mpsc::channel();
    let welcome = coordinator.handle(0.0, Event::Joined(9, String::new()));
    let [Command::Send(9, ToWorker::Welcome(job))] = &welcome[..] else {
        panic!("{welcome:?} is no welcome");
    };
    let mailbox =
        Mailbox::open(&Toy, Arc::clone(job), move |message| _ = post.send(message)).unwrap();
    let mut solver = Solver::new(Arc::clone(&mailbox));
    let mut epochs = Vec::new();
    loop {
        for message in posted.try_iter() {
            for command in coordinator.handle(0.0, Event::Message(9, message)) {
                let Command::Send(9, message) = command else {
                    panic!("{command:?} is not for the worker")
                };
                if let ToWorker::Lease(lease) = &message {
                    epochs.push(lease.tree.epoch);
                }
                mailbox.receive(message);
            }
        }
        if !solver.step() {
            return epochs;
        }
    }
}

#[test]
fn a_restart_keeps_the_bound_and_the_incumbent_and_only_the_knowledge_that_it_brings() {
    let (mut coordinator, root) = begun();
    let old_cut = || {
        Event::Message(
            1,
            ToCoordinator::Knowledge {
                tree: root.tree,
                cutoff: 300.0,
                knowledge: cut(4),
            },
        )
    };
    coordinator.handle(0.0, old_cut());
    let commands = coordinator.handle(0.0, restart(&root, 300.0, model_below(300.0)));
    let tree = TreeId {
        epoch: Epoch(1),
        ..root.tree
    };
    assert!(matches!(
        commands[0],
        Command::Send(1, ToWorker::NewEpoch { .. })
    ));
    assert_eq!(
        commands[1],
        Command::Send(
            1,
            ToWorker::Knowledge {
                tree,
                cutoff: 300.0,
                knowledge: cut(1)
            }
        )
    );
    let fresh = lease_in(commands).unwrap();
    assert_eq!((fresh.tree, &*fresh.node), (tree, &Subproblem::root(210.0)));

    coordinator.handle(0.0, old_cut());
    let summary = coordinator.summary();
    assert_eq!(
        (summary.bound, summary.objective, summary.cuts),
        (210.0, 300.0, 1)
    );
}

#[test]
fn of_the_old_epoch_only_solutions_still_count() {
    let (mut coordinator, root) = begun();
    let children = vec![Subproblem::root(205.0); 9];
    let commands = coordinator.handle(0.0, report(&root, 300.0, children));
    let held: Vec<Lease> = commands
        .into_iter()
        .filter_map(|command| lease_in(vec![command]))
        .collect();
    let [asker, stale] = &held[..] else {
        panic!("{held:?} are not a lease and the next")
    };
    let commands = coordinator.handle(0.0, restart(asker, 300.0, model_below(300.0)));
    assert!(commands.contains(&Command::Send(
        1,
        ToWorker::Recall {
            lease: stale.id,
            at_once: true
        }
    )));

    let before = coordinator.summary();
    assert_eq!(before.bound, 205.0);
    for late in [
        report(stale, 300.0, Vec::new()),
        restart(stale, 300.0, model_below(300.0)),
        restart(asker, 300.0, model_below(300.0)),
    ] {
        assert_eq!(coordinator.handle(0.0, late), []);
        assert_eq!(coordinator.summary(), before);
    }
    coordinator.handle(0.0, solution([1, 0, 0, 0, 1]));
    assert_eq!(coordinator.objective(), 250.0);
}

#[test]
fn a_restart_on_an_unknown_cutoff_or_an_unreadable_model_leaves_the_old_tree() {
    // The first has lost the optimum, on the strength of a solution that never arrived.
    for (cutoff, model) in [(120.0, model_below(120.0)), (300.0, vec![0xff])] {
        let (mut coordinator, root) = begun();
        coordinator.handle(0.0, restart(&root, cutoff, model));
        coordinator.handle(0.0, Event::Lost(1));
        assert!(
            finish(&mut coordinator)
                .iter()
                .all(|&epoch| epoch == Epoch::FIRST)
        );
        assert_eq!(
            (coordinator.bound(), coordinator.objective()),
            (230.0, 230.0)
        );
    }
}

#[test]
fn a_checkpoint_resumes_in_its_epoch_and_solutions_come_back_in_the_first() {
    let (mut coordinator, root) = begun();
    coordinator.handle(0.0, restart(&root, 300.0, model_below(300.0)));
    let mut bytes = Vec::new();
    checkpoint::encode(&coordinator.snapshot(), &mut bytes).unwrap();
    let saved = checkpoint::decode(&bytes).unwrap();
    let mut resumed = Coordinator::new(&Toy, saved, Limits::default()).unwrap();
    assert_eq!((resumed.bound(), resumed.summary().cuts), (210.0, 1));
    assert_eq!(finish(&mut resumed), [Epoch(1)]);
    assert_eq!(
        (resumed.ending(), resumed.objective()),
        (Some(&Ok(Status::Optimal)), 230.0)
    );
}

#[test]
fn a_worker_that_is_still_decoding_its_job_hears_of_the_restart() {
    let (mut coordinator, root) = begun();
    coordinator.handle(0.0, Event::Joined(2, String::new()));
    let commands = coordinator.handle(0.0, restart(&root, 300.0, model_below(300.0)));
    let tells = |command: &Command| matches!(command, Command::Send(2, ToWorker::NewEpoch { .. }));
    assert!(commands.iter().any(tells));
}

/// Under a gap the new model may lack the optimum. Searching all of it then proves only its cutoff.
#[test]
fn the_bound_of_a_new_epoch_stops_at_the_cutoff_that_its_model_rests_on() {
    let gap = Gap {
        relative: 0.0,
        absolute: 80.0,
    };
    let (start, optimum) = toy::single(ITEMS.into(), TARGET, gap);
    let mut coordinator = Coordinator::new(&Toy, start, Limits::default()).unwrap();
    let root = join(&mut coordinator, 0.0, 1).unwrap();
    coordinator.handle(0.0, solution([0, 0, 1, 1, 0]));
    let fresh =
        lease_in(coordinator.handle(0.0, restart(&root, 225.0, model_below(225.0)))).unwrap();
    coordinator.handle(0.0, report(&fresh, 300.0, Vec::new()));
    assert_eq!(coordinator.ending(), Some(&Ok(Status::Optimal)));
    assert_eq!([coordinator.bound(), optimum], [225.0, 230.0]);
}
