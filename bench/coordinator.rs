//! The real coordinator under load: gRPC clients on loopback that do no work, and millions of open
//! nodes. Arguments name the trials to run: `connections`, `nodes` and `spilling`.

use std::{
    fs,
    sync::Arc,
    time::{Duration, Instant},
};

use billhook::framework::{
    Explored, Gap, Options, Problem, Profile, Settings, Source, Stop, Subproblem,
    message::{Lease, Progress, Report, ToCoordinator, ToWorker},
    resident_memory,
};
use billhook_coordinator::{
    Access, Command, Coordinator, Event, Limits, Server, Snapshot, checkpoint, open_files,
    store::FileStore,
};
use billhook_proto::{Assembler, CoordinatorClient, Outbox, PROTOCOL, PROTOCOL_KEY};

const LOAD_TIME: Duration = Duration::from_secs(5);
const JOINING_TIME: Duration = Duration::from_secs(30);
const SPILLING_LIMIT: u64 = 1 << 30;

/// The decisions of a node about 100 levels deep.
const NODE_BYTES: usize = 300;

fn problem() -> &'static dyn Problem {
    let mut problems = billhook::PROBLEMS.iter();
    *problems.find(|problem| problem.name() == "maxcut").unwrap()
}

fn coordinator(limits: Limits) -> Coordinator {
    let problem = problem();
    let text = (problem.generators()[0].write)(&Options::default(), 0).unwrap();
    let instance = problem
        .read(
            &Source::from_bytes("torus", text).unwrap(),
            &Options::default(),
        )
        .unwrap();
    let reduction = instance.reduce(&Settings::default(), None, &Stop::default());
    Coordinator::new(
        problem,
        Snapshot::new(problem, &[], Settings::default(), Gap::default(), reduction).unwrap(),
        limits,
    )
    .unwrap()
}

/// A report that replaces the leased node by this many.
fn report(lease: &Lease, children: usize) -> ToCoordinator {
    let child = |at: usize| Subproblem {
        // Scattered, so that the nodes of one report are leased far apart.
        estimate: ((lease.id * 101 + at as u64) * 7919 % 1_000_003) as f64,
        decisions: vec![1; NODE_BYTES],
        ..(*lease.node).clone()
    };
    let progress = Progress {
        lease: lease.id,
        bound: lease.node.bound,
        cutoff: lease.cutoff,
        nodes: 1,
    };
    let explored = Ok(Explored::Open((0..children).map(child).collect()));
    ToCoordinator::Report(Report {
        progress,
        explored,
        restart: None,
        proof: Vec::new(),
        work: 1,
        seconds: 0.0,
        profile: Profile::default(),
    })
}

/// Holds each lease for `pause`, hands one node back, and returns how long it waited for each next
/// lease.
async fn client(address: String, clients: usize, pause: Duration) -> Vec<Duration> {
    let outbox = Outbox::new();
    let heartbeat = || ToCoordinator::Heartbeat {
        progress: None,
        memory: 0,
    };
    let mut request = tonic::Request::new(outbox.clone().stream(
        Duration::from_millis(200),
        heartbeat,
        |_| {},
    ));
    request
        .metadata_mut()
        .insert(PROTOCOL_KEY, PROTOCOL.parse().unwrap());
    let mut frames = CoordinatorClient::connect(address)
        .await
        .unwrap()
        .work(request)
        .await
        .unwrap()
        .into_inner();
    let (mut assembler, mut waits, mut reported) =
        (Assembler::default(), Vec::new(), None::<Instant>);
    let mut end = Instant::now() + JOINING_TIME;
    while let Ok(Ok(Some(frame))) = tokio::time::timeout_at(end.into(), frames.message()).await
        && Instant::now() < end
    {
        match assembler.push(frame).unwrap() {
            Some(ToWorker::Welcome(_)) => {
                end = Instant::now() + LOAD_TIME;
                outbox.send(ToCoordinator::Ready);
            }
            Some(ToWorker::Lease(lease)) => {
                waits.extend(reported.map(|time| time.elapsed()));
                if !pause.is_zero() {
                    tokio::time::sleep(pause).await;
                }
                // With a few more nodes than clients, no lease is sent ahead, and each wait is a
                // round trip.
                outbox.send(report(&lease, if lease.id == 1 { clients + 8 } else { 1 }));
                reported = Some(Instant::now());
            }
            _ => {}
        }
    }
    waits
}

async fn load(count: usize, pause: Duration) {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    let (mut server, mut coordinator) = (
        Server::start(listener, Access::default()).await.unwrap(),
        coordinator(Limits::default()),
    );
    let start = Instant::now();
    let clients: Vec<_> = (0..count)
        .map(|_| tokio::spawn(client(address.clone(), count, pause)))
        .collect();
    // The load begins once all are here.
    let mut welcomes = Vec::new();
    while welcomes.len() < count {
        let event = tokio::time::timeout_at((start + JOINING_TIME).into(), server.event()).await;
        welcomes.extend(coordinator.handle(0.0, event.expect("not every client has joined")));
    }
    server.execute(welcomes);
    let (joining, end) = (start.elapsed(), Instant::now() + LOAD_TIME);
    while let Ok(event) = tokio::time::timeout_at(end.into(), server.event()).await
        && Instant::now() < end
    {
        server.execute(coordinator.handle(start.elapsed().as_secs_f64(), event));
    }
    let counters = coordinator.summary().counters;
    assert_eq!(counters.most_workers, count, "not every client has joined");
    let mut waits = Vec::new();
    for client in clients {
        waits.extend(client.await.unwrap());
    }
    waits.sort();
    let (rate, median, tail) = (
        waits.len() as f64 / LOAD_TIME.as_secs_f64(),
        waits[waits.len() / 2],
        waits[waits.len() * 99 / 100],
    );
    println!(
        "{count} clients, joined in {joining:.2?}, holding each lease for {pause:?}: {rate:.0} leases a second; report to next lease {median:.2?} median, {tail:.2?} at 99%"
    );
}

/// The most megabytes that this process has had resident, where Linux tells.
fn peak_megabytes() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok());
    kilobytes.map_or(resident_memory() >> 20, |kilobytes| kilobytes >> 10)
}

/// Answers each lease with this many `children` until `is_done`. Returns the longest that the
/// coordinator took over a report.
fn answer_leases(
    coordinator: &mut Coordinator,
    children: usize,
    is_done: impl Fn(usize) -> bool,
) -> Duration {
    coordinator.handle(0.0, Event::Joined(0, String::new()));
    let mut commands = coordinator.handle(0.0, Event::Message(0, ToCoordinator::Ready));
    let mut longest = Duration::ZERO;
    while !is_done(coordinator.summary().open) {
        if let Command::Send(_, ToWorker::Lease(lease)) = commands.remove(0) {
            let (event, start) = (Event::Message(0, report(&lease, children)), Instant::now());
            commands.extend(coordinator.handle(0.0, event));
            longest = longest.max(start.elapsed());
        }
    }
    longest
}

/// Grows a tree of `count` open nodes, saves it, resumes it, and closes a tenth of them.
fn open_nodes(count: usize, memory: Option<u64>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved");
    let mut limits = Limits::default();
    limits.memory = memory;
    if memory.is_some() {
        limits.store = Some(Arc::new(FileStore::new(folder.path(), None).unwrap()));
    }
    let (mut first, start) = (coordinator(limits.clone()), Instant::now());
    let longest = answer_leases(&mut first, 101, |open| open >= count);
    let (open, spilled) = (first.summary().open, first.summary().counters.spilled_nodes);
    println!(
        "{open} open nodes of {NODE_BYTES} bytes in {:.2?}, {spilled} spilled; the longest pause was {longest:.2?}",
        start.elapsed()
    );
    let start = Instant::now();
    let snapshot = first.snapshot();
    let pause = start.elapsed();
    checkpoint::write(&path, &snapshot).unwrap();
    println!(
        "  a checkpoint of {} MB pauses leasing for {pause:.2?}, and is written in {:.2?}",
        fs::metadata(&path).unwrap().len() >> 20,
        start.elapsed() - pause
    );
    drop((first, snapshot));

    let start = Instant::now();
    let saved = checkpoint::read(&path, problem().name(), &[], &limits).unwrap();
    let mut second = Coordinator::new(problem(), saved.unwrap(), limits).unwrap();
    assert_eq!(second.summary().open, open);
    println!("  it is resumed in {:.2?}", start.elapsed());
    let start = Instant::now();
    answer_leases(&mut second, 0, |left| left <= open - open / 10);
    println!(
        "  then {:.0} leases a second; at most {} MB were resident",
        (open / 10) as f64 / start.elapsed().as_secs_f64(),
        peak_megabytes()
    );
}

#[tokio::main]
async fn main() {
    let names: Vec<String> = (std::env::args().skip(1))
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let is_wanted = |trial: &str| names.is_empty() || names.iter().any(|name| name == trial);
    if is_wanted("connections") {
        open_files::raise_limit();
        for count in [256, 1000] {
            load(count, Duration::ZERO).await;
            load(count, Duration::from_millis(200)).await;
        }
    }
    if is_wanted("spilling") {
        open_nodes(20_000_000, Some(SPILLING_LIMIT));
    }
    if is_wanted("nodes") {
        open_nodes(1_000_000, None);
    }
}
