//! A simulated cluster: the real coordinator and real workers, on a virtual clock and a bad
//! network.

use std::{collections::BTreeMap, io::Cursor, sync::Arc, sync::mpsc};

use billhook::framework::{
    Problem, Random,
    message::{ToCoordinator, ToWorker},
    random,
};
use billhook_coordinator::{
    Command, Coordinator, Event, Limits, Snapshot, Status, WorkerId, checkpoint,
};
use billhook_proto::Wire;
use billhook_worker::{Mailbox, Solver};
use rand::Rng;

use crate::spilling::TestStore;

/// The virtual seconds in a turn of the simulation.
const TURN: f64 = 0.1;

enum Parcel {
    Up(WorkerId, ToCoordinator),
    Down(WorkerId, ToWorker),
}

#[derive(Default)]
struct Machine {
    engine: Option<(Arc<Mailbox>, Solver)>,
    frozen_until: u64,
}

#[derive(Debug, Default)]
pub struct Tally {
    pub lost: u64,
    pub repeated: u64,
    pub kills: u64,
    /// The times that the coordinator was replaced by one from a checkpoint.
    pub resumptions: u64,
    /// The times that a worker was told of a restart.
    pub new_epochs: u64,
    /// The times that a worker joined a part that had been restarted.
    pub late_joins: u64,
    /// The runs that ended within their gap, on a solution that is not optimal.
    pub stopped_short: u64,
    /// The nodes written to the store.
    pub spilled: u64,
    /// The runs that a failing store stopped, and that went on from their last checkpoint.
    pub store_failures: u64,
}

impl Tally {
    fn count(&mut self, message: &ToWorker) {
        match message {
            ToWorker::NewEpoch { .. } => self.new_epochs += 1,
            ToWorker::Welcome(job) if job.parts.iter().any(|part| part.later.is_some()) => {
                self.late_joins += 1
            }
            _ => {}
        }
    }
}

/// A copy that shares nothing with `message`, as another process would get it.
fn over_the_wire<M: Wire>(message: &M) -> M {
    M::from_bytes(&message.to_bytes()).unwrap()
}

struct Cluster<'a> {
    problem: &'a dyn Problem,
    random: Random,
    turn: u64,
    /// By the turn of arrival, and then in no order that a sender could rely on.
    parcels: BTreeMap<(u64, u64), Parcel>,
    machines: BTreeMap<WorkerId, Machine>,
    post: mpsc::Sender<(WorkerId, ToCoordinator)>,
    loss: f64,
    tally: &'a mut Tally,
}

impl Cluster<'_> {
    fn send(&mut self, parcel: impl Fn() -> Parcel) {
        let copies = if self.random.random_bool(self.loss) {
            0
        } else {
            1 + usize::from(self.random.random_bool(self.loss))
        };
        self.tally.lost += u64::from(copies == 0);
        self.tally.repeated += u64::from(copies == 2);
        for _ in 0..copies {
            let longest = if self.random.random_bool(self.loss) {
                40
            } else {
                1
            };
            let arrival = self.turn + self.random.random_range(1..=longest);
            // Without faults, parcels keep their order.
            let order = if self.random.random_bool(self.loss) {
                self.random.random()
            } else {
                self.parcels
                    .range((arrival, 0)..(arrival, 1 << 32))
                    .next_back()
                    .map_or(0, |last| last.0.1 + 1)
            };
            self.parcels.insert((arrival, order), parcel());
        }
    }

    fn tell(&mut self, coordinator: &mut Coordinator, event: Event) {
        for command in coordinator.handle(self.turn as f64 * TURN, event) {
            match command {
                Command::Send(id, message) => {
                    self.tally.count(&message);
                    self.send(|| Parcel::Down(id, over_the_wire(&message)));
                }
                // The worker may not notice, and go on talking.
                Command::Disconnect(id) if self.random.random() => _ = self.machines.remove(&id),
                Command::Disconnect(_) => {}
            }
        }
    }

    fn deliver(&mut self, id: WorkerId, message: ToWorker) {
        match (
            self.machines
                .get_mut(&id)
                .map(|machine| &mut machine.engine),
            message,
        ) {
            (Some(Some((mailbox, _))), message) => mailbox.receive(message),
            (Some(engine), ToWorker::Welcome(job)) => {
                let post = self.post.clone();
                let mailbox = Mailbox::open(self.problem, job, move |message| {
                    _ = post.send((id, message))
                })
                .unwrap();
                *engine = Some((Arc::clone(&mailbox), Solver::new(mailbox)));
            }
            _ => {}
        }
    }

    fn run_machines(&mut self, coordinator: &mut Coordinator) {
        for id in self.machines.keys().copied().collect::<Vec<_>>() {
            let Some(machine) = self.machines.get_mut(&id) else {
                continue;
            };
            if self.random.random_bool(0.01) {
                self.machines.remove(&id);
                self.tally.kills += 1;
                if self.random.random() {
                    self.tell(coordinator, Event::Lost(id));
                }
            } else if self.random.random_bool(0.005) {
                machine.frozen_until = self.turn + self.random.random_range(1..40);
            } else if machine.frozen_until <= self.turn {
                if let Some((mailbox, solver)) = &mut machine.engine {
                    if self.random.random_bool(0.003) {
                        self.post.send((id, ToCoordinator::Leaving)).unwrap();
                        mailbox.close();
                    }
                    solver.step();
                }
                self.post
                    .send((
                        id,
                        ToCoordinator::Heartbeat {
                            progress: None,
                            memory: 0,
                        },
                    ))
                    .unwrap();
            }
        }
    }
}

fn save(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = Vec::new();
    checkpoint::encode(snapshot, &mut bytes).unwrap();
    bytes
}

/// Runs the search in `start` to its end, whose `optimum` is known, and checks the bound at each
/// turn.
pub fn run(
    problem: &dyn Problem,
    start: Snapshot,
    optimum: f64,
    lease_work: u64,
    seed: u64,
    tally: &mut Tally,
) {
    let mut random = random(seed);
    let mut limits = Limits::default();
    (limits.silence, limits.lease_work, limits.memory) = (1.0, lease_work, Some(1000));
    // No search fails here, not even once: a retry would hide a node or a solution of the wrong
    // epoch.
    limits.errors = Some(1);
    // Every other run spills all but the best node of each queue.
    let store = Arc::new(TestStore::default());
    if seed % 2 == 1 {
        limits.store = Some(store.clone());
    }
    let (size, loss) = (
        random.random_range(1..=6),
        [0.0, 0.02, 0.1][random.random_range(0..3)],
    );
    let (post, posted) = mpsc::channel();
    let mut cluster = Cluster {
        problem,
        random,
        turn: 0,
        parcels: BTreeMap::new(),
        machines: BTreeMap::new(),
        post,
        loss,
        tally,
    };
    let mut saved = save(&start);
    let mut coordinator = Coordinator::new(problem, start, limits.clone()).unwrap();
    let mut last_bound = f64::NEG_INFINITY;
    while coordinator.ending().is_none() {
        cluster.turn += 1;
        assert!(
            cluster.turn < 1_000_000,
            "seed {seed}: the run does not end"
        );
        if cluster.machines.len() < size && cluster.random.random_bool(0.3) {
            cluster.machines.insert(cluster.turn, Machine::default());
            cluster.tell(&mut coordinator, Event::Joined(cluster.turn, String::new()));
        }
        while let Some(parcel) = cluster
            .parcels
            .first_entry()
            .filter(|first| first.key().0 <= cluster.turn)
        {
            match parcel.remove() {
                Parcel::Up(id, message) => {
                    cluster.tell(&mut coordinator, Event::Message(id, message))
                }
                Parcel::Down(id, message) => cluster.deliver(id, message),
            }
            let (bound, objective) = (coordinator.bound(), coordinator.objective());
            assert!(
                bound <= optimum && optimum <= objective,
                "seed {seed}: {optimum} is not within {bound} and {objective}"
            );
            assert!(
                bound >= last_bound,
                "seed {seed}: the bound fell from {last_bound} to {bound}"
            );
            last_bound = bound;
        }
        cluster.run_machines(&mut coordinator);
        for (id, message) in posted.try_iter() {
            cluster.send(|| Parcel::Up(id, over_the_wire(&message)));
        }
        cluster.tell(&mut coordinator, Event::Tick);
        let mut is_replaced = false;
        match cluster.random.random_range(0..400) {
            0..20 => saved = save(&coordinator.snapshot()),
            20 => cluster.tell(&mut coordinator, Event::Memory(800)),
            21..24 if coordinator.ending().is_none() => is_replaced = true,
            24..28 => store.fail_writes(true),
            _ => {}
        }
        if coordinator.ending() == Some(&Ok(Status::MemoryLimit)) {
            assert!(coordinator.store_failure().is_some(), "seed {seed}");
            saved = save(&coordinator.snapshot());
            cluster.tally.store_failures += 1;
            is_replaced = true;
        }
        if is_replaced {
            cluster.tally.spilled += coordinator.summary().counters.spilled_nodes;
            store.fail_writes(false);
            let snapshot = checkpoint::stream(Cursor::new(&saved), &limits).unwrap();
            coordinator = Coordinator::new(problem, snapshot, limits.clone()).unwrap();
            last_bound = f64::NEG_INFINITY;
            cluster.machines.clear();
            cluster.tally.resumptions += 1;
        }
    }
    tally.spilled += coordinator.summary().counters.spilled_nodes;
    let expected = if optimum.is_finite() {
        Status::Optimal
    } else {
        Status::Infeasible
    };
    assert_eq!(coordinator.ending(), Some(&Ok(expected)), "seed {seed}");
    let (bound, objective) = (coordinator.bound(), coordinator.objective());
    let is_closed =
        bound == objective || objective - bound <= coordinator.gap().allowance(objective);
    assert!(
        is_closed && bound <= optimum && optimum <= objective,
        "seed {seed}: {bound}, {optimum}, {objective}"
    );
    tally.stopped_short += u64::from(objective > optimum);
}
