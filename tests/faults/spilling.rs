//! Open nodes in a store: their order, checkpoints of them, and a store that fails.

use std::{
    collections::VecDeque,
    io::{self, Cursor},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use billhook::framework::{
    Gap, Subproblem,
    message::{Lease, ToCoordinator, ToWorker},
    random,
};
use billhook_coordinator::{
    Command, Coordinator, Event, Limits, Status, checkpoint,
    store::{Store, Stored},
};
use rand::Rng;

use crate::{report, toy};

/// A store in memory, which fails when it is told to.
#[derive(Debug, Default)]
pub struct TestStore {
    is_full: AtomicBool,
    is_unreadable: Arc<AtomicBool>,
}

#[derive(Debug)]
struct Kept {
    bytes: Vec<u8>,
    is_unreadable: Arc<AtomicBool>,
}

impl TestStore {
    pub fn fail_writes(&self, is_full: bool) {
        self.is_full.store(is_full, Relaxed);
    }
}

impl Store for TestStore {
    fn put(&self, bytes: &[u8]) -> io::Result<Arc<dyn Stored>> {
        if self.is_full.load(Relaxed) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(Arc::new(Kept {
            bytes: bytes.to_vec(),
            is_unreadable: Arc::clone(&self.is_unreadable),
        }))
    }
}

impl Stored for Kept {
    fn get(&self) -> io::Result<Vec<u8>> {
        if self.is_unreadable.load(Relaxed) {
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(self.bytes.clone())
    }
}

/// Room for about a hundred nodes.
fn limits(store: &Arc<TestStore>) -> Limits {
    let mut limits = Limits::default();
    limits.memory = Some(100_000);
    limits.store = Some(store.clone());
    limits
}

fn coordinator(limits: Limits) -> Coordinator {
    let (start, _) = toy::single(vec![100.0, 130.0], 200.0, Gap::default());
    Coordinator::new(&toy::Toy, start, limits).unwrap()
}

/// The leases of the first tree among `commands`.
fn leases(commands: Vec<Command>) -> impl Iterator<Item = Lease> {
    commands.into_iter().filter_map(|command| match command {
        Command::Send(_, ToWorker::Lease(lease)) if lease.tree.strategy == 0 => Some(lease),
        _ => None,
    })
}

/// Plays one worker until the run ends, and returns the nodes that it was leased. `children` says
/// how many replace the nth of them. Each is named by its decisions.
fn play(coordinator: &mut Coordinator, mut children: impl FnMut(usize) -> u32) -> Vec<Subproblem> {
    let mut random = random(5);
    let mut held = VecDeque::new();
    for event in [
        Event::Joined(1, String::new()),
        Event::Message(1, ToCoordinator::Ready),
    ] {
        held.extend(leases(coordinator.handle(0.0, event)));
    }
    let (mut leased, mut names) = (Vec::new(), 0_u32..);
    while let Some(lease) = held.pop_front() {
        let child = |name: u32| Subproblem {
            decisions: name.to_le_bytes().to_vec(),
            depth: lease.node.depth + 1,
            ..Subproblem::root(lease.node.bound.max(0.0) + f64::from(random.random_range(0..4)))
        };
        let count = children(leased.len()) as usize;
        let open = names.by_ref().take(count).map(child).collect();
        leased.push((*lease.node).clone());
        for event in [report(&lease, lease.cutoff, open), Event::Tick] {
            held.extend(leases(coordinator.handle(0.0, event)));
        }
    }
    coordinator.handle(0.5, Event::Tick);
    leased
}

#[test]
fn nodes_are_leased_in_the_same_order_whether_or_not_they_spill() {
    let children = |leased| if leased < 300 { 20 } else { 0 };
    let mut spilling = coordinator(limits(&Arc::default()));
    let order = play(&mut spilling, children);
    assert_eq!(order.len(), 6001);
    assert!(order == play(&mut coordinator(Limits::default()), children));
    assert!(spilling.summary().counters.spilled_nodes > 5000);
}

#[test]
fn a_full_store_stops_the_run_and_the_checkpoint_holds_every_node() {
    let store = Arc::new(TestStore::default());
    let mut first = coordinator(limits(&store));
    let before = play(&mut first, |leased| {
        store.fail_writes(leased >= 100);
        20
    });
    assert_eq!(first.ending(), Some(&Ok(Status::MemoryLimit)));
    assert!(first.store_failure().unwrap().contains("cannot be written"));
    let mut saved = Vec::new();
    checkpoint::encode(&first.snapshot(), &mut saved).unwrap();
    let refusal = checkpoint::stream(Cursor::new(&saved), &limits(&store)).unwrap_err();
    assert!(refusal.contains("cannot be written") && !refusal.contains("damaged"));

    store.fail_writes(false);
    let snapshot = checkpoint::stream(Cursor::new(&saved), &limits(&store)).unwrap();
    let mut second = Coordinator::new(&toy::Toy, snapshot, limits(&store)).unwrap();
    assert_eq!(second.bound(), first.bound());
    assert!(second.summary().counters.spilled_nodes > 1500);
    let after = play(&mut second, |_| 0);
    assert!(after.is_sorted_by_key(|node| node.bound));
    let mut names: Vec<_> = before
        .iter()
        .chain(&after)
        .map(|node| &node.decisions)
        .collect();
    names.sort();
    names.dedup();
    assert_eq!(names.len(), 1 + 20 * before.len());
    assert_eq!(names.len(), before.len() + after.len());
}

#[test]
fn under_the_systems_own_limit_a_full_store_does_not_stop_the_run() {
    let store = Arc::new(TestStore::default());
    let mut limits = limits(&store);
    limits.machine_memory = limits.memory.take();
    let leased = play(&mut coordinator(limits), |leased| {
        store.fail_writes(leased >= 20);
        if leased < 50 { 20 } else { 0 }
    });
    assert_eq!(leased.len(), 1001);
}

#[test]
fn nodes_that_cannot_be_read_back_stay_in_the_bound_and_no_checkpoint_lacks_them() {
    let store = Arc::new(TestStore::default());
    let mut coordinator = coordinator(limits(&store));
    let leased = play(&mut coordinator, |leased| {
        store.is_unreadable.store(leased >= 50, Relaxed);
        if leased < 50 { 20 } else { 0 }
    });
    assert_eq!(coordinator.ending(), Some(&Ok(Status::MemoryLimit)));
    assert!(coordinator.store_failure().unwrap().contains("read back"));
    // The root of the toy's racing strategy is open too.
    assert_eq!(coordinator.summary().open, 1002 - leased.len());
    assert!(coordinator.bound().is_finite());
    assert!(checkpoint::encode(&coordinator.snapshot(), &mut Vec::new()).is_err());
}
