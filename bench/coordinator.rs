//! The real coordinator under load: 256 gRPC clients that do no work, and a million open nodes.

use std::time::{Duration, Instant};

use billhook::framework::{
    Explored, Gap, Options, Profile, Settings, Source, Stop, Subproblem,
    message::{Lease, Progress, Report, ToCoordinator, ToWorker},
    resident_memory,
};
use billhook_coordinator::{
    Access, Command, Coordinator, Event, Limits, Server, Snapshot, checkpoint,
};
use billhook_proto::{Assembler, CoordinatorClient, Outbox, PROTOCOL, PROTOCOL_KEY};

const CLIENTS: usize = 256;
const LOAD_TIME: Duration = Duration::from_secs(5);
const OPEN_NODES: usize = 1_000_000;

/// The decisions of a node about 100 levels deep.
const NODE_BYTES: usize = 300;

fn coordinator() -> Coordinator {
    let problem = billhook::PROBLEMS
        .iter()
        .find(|problem| problem.name() == "maxcut")
        .unwrap();
    let text = (problem.generators()[0].write)(&Options::default(), 0).unwrap();
    let instance = problem
        .read(
            &Source::from_bytes("torus", text).unwrap(),
            &Options::default(),
        )
        .unwrap();
    let reduction = instance.reduce(&Settings::default(), None, &Stop::default());
    Coordinator::new(
        *problem,
        Snapshot::new(
            *problem,
            &[],
            Settings::default(),
            Gap::default(),
            reduction,
        )
        .unwrap(),
        Limits::default(),
    )
    .unwrap()
}

/// A report that replaces the leased node by this many.
fn report(lease: &Lease, children: usize) -> ToCoordinator {
    let child = |at: usize| Subproblem {
        estimate: (at * 7919 % 1000) as f64,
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
        work: 1,
        seconds: 0.0,
        profile: Profile::default(),
    })
}

/// Holds each lease for `pause`, hands one node back, and returns how long it waited for each next
/// lease.
async fn client(address: String, pause: Duration, end: Instant) -> Vec<Duration> {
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
    while let Ok(Ok(Some(frame))) = tokio::time::timeout_at(end.into(), frames.message()).await
        && Instant::now() < end
    {
        match assembler.push(frame).unwrap() {
            Some(ToWorker::Welcome(_)) => outbox.send(ToCoordinator::Ready),
            Some(ToWorker::Lease(lease)) => {
                waits.extend(reported.map(|time| time.elapsed()));
                if !pause.is_zero() {
                    tokio::time::sleep(pause).await;
                }
                // With a few more nodes than clients, no lease is sent ahead, and each wait is a
                // round trip.
                outbox.send(report(&lease, if lease.id == 1 { CLIENTS + 8 } else { 1 }));
                reported = Some(Instant::now());
            }
            _ => {}
        }
    }
    waits
}

async fn load(pause: Duration) {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    let (mut server, mut coordinator) = (
        Server::start(listener, Access::default()).await.unwrap(),
        coordinator(),
    );
    let (start, end) = (Instant::now(), Instant::now() + LOAD_TIME);
    let clients: Vec<_> = (0..CLIENTS)
        .map(|_| tokio::spawn(client(address.clone(), pause, end)))
        .collect();
    while let Ok(event) = tokio::time::timeout_at(end.into(), server.event()).await
        && Instant::now() < end
    {
        server.execute(coordinator.handle(start.elapsed().as_secs_f64(), event));
    }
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
        "{CLIENTS} clients holding each lease for {pause:?}: {rate:.0} leases a second; report to next lease {median:.2?} median, {tail:.2?} at 99%"
    );
}

fn million_nodes() {
    let mut coordinator = coordinator();
    coordinator.handle(0.0, Event::Joined(0, String::new()));
    let mut commands = coordinator.handle(0.0, Event::Message(0, ToCoordinator::Ready));
    while coordinator.summary().open < OPEN_NODES {
        if let Command::Send(_, ToWorker::Lease(lease)) = commands.remove(0) {
            commands.extend(coordinator.handle(0.0, Event::Message(0, report(&lease, 101))));
        }
    }
    let (folder, start) = (tempfile::tempdir().unwrap(), Instant::now());
    let snapshot = coordinator.snapshot();
    let pause = start.elapsed();
    checkpoint::write(&folder.path().join("saved"), &snapshot).unwrap();
    let (megabytes, writing) = (resident_memory() >> 20, start.elapsed() - pause);
    println!(
        "{OPEN_NODES} open nodes of {NODE_BYTES} bytes: {megabytes} MB; a checkpoint pauses leasing for {pause:.2?}, and is written in {writing:.2?}"
    );
}

#[tokio::main]
async fn main() {
    load(Duration::ZERO).await;
    load(Duration::from_millis(200)).await;
    million_nodes();
}
