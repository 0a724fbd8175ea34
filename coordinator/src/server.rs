//! The gRPC shell: admits workers, turns their streams into events, and carries out commands.
//!
//! Each connection has a task that reads and one that writes. Neither ever blocks the state
//! machine.

use std::{
    convert::Infallible,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use billhook_proto::{
    Assembler, CoordinatorServer, Frame, NAME_KEY, Outbox, PROTOCOL, PROTOCOL_KEY, Service,
    TOKEN_KEY,
};
use billhook_shared::message::{ToCoordinator, ToWorker};
use dashmap::DashMap;
use subtle::ConstantTimeEq;
use tokio::{net::TcpListener, sync::mpsc, task::JoinHandle};
use tokio_stream::{Stream, StreamExt, wrappers::ReceiverStream};
use tonic::{
    Request, Response, Status, Streaming,
    metadata::MetadataMap,
    transport::{Identity, ServerTlsConfig, server::TlsConnectInfo},
};

use crate::{
    Command, Event, WorkerId,
    connections::{self, Peer},
    open_files,
};

/// A worker hears from the coordinator at least this often.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// Events that wait for the state machine. When it is full, readers wait and TCP slows the senders.
const EVENT_QUEUE: usize = 1024;

/// A peer that does not answer an HTTP/2 ping within this time loses its socket.
const DEAD_SOCKET: Duration = Duration::from_secs(60);

/// Who may join, and how.
#[derive(Clone, Default)]
pub struct Access {
    /// The secret that a worker must show.
    pub token: Option<Vec<u8>>,
    /// What the coordinator shows, if connections use TLS.
    pub tls: Option<Credentials>,
}

/// The coordinator's side of TLS, as PEM.
#[derive(Clone)]
pub struct Credentials {
    /// The certificate chain.
    pub certificate: Vec<u8>,
    /// Its private key.
    pub key: Vec<u8>,
}

/// The bytes of all messages so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// To the workers.
    pub sent: u64,
    /// From them.
    pub received: u64,
}

struct Hub {
    token: Option<Vec<u8>>,
    events: mpsc::Sender<Event>,
    outboxes: DashMap<WorkerId, Arc<Outbox<ToWorker>>>,
    connections: AtomicU64,
    sent: AtomicU64,
    received: AtomicU64,
}

/// A listening coordinator. Workers that join before events are taken wait for their job.
pub struct Server {
    hub: Arc<Hub>,
    events: mpsc::Receiver<Event>,
    task: JoinHandle<()>,
}

impl Server {
    /// Starts to serve on `listener`, with the standard gRPC health service beside.
    pub async fn start(listener: TcpListener, access: Access) -> Result<Self, String> {
        let (sender, events) = mpsc::channel(EVENT_QUEUE);
        let [connections, sent, received] = [0; 3].map(AtomicU64::new);
        let hub = Arc::new(Hub {
            token: access.token,
            events: sender,
            outboxes: DashMap::new(),
            connections,
            sent,
            received,
        });
        let mut builder = tonic::transport::Server::builder()
            .http2_keepalive_interval(Some(DEAD_SOCKET))
            .http2_keepalive_timeout(Some(DEAD_SOCKET));
        if let Some(Credentials { certificate, key }) = access.tls {
            let config = ServerTlsConfig::new().identity(Identity::from_pem(certificate, key));
            builder = builder
                .tls_config(config)
                .map_err(|error| billhook_shared::causes(&error))?;
        }
        let (reporter, health) = tonic_health::server::health_reporter();
        reporter.set_serving::<CoordinatorServer<Gate>>().await;
        let router = builder
            .add_service(health)
            .add_service(CoordinatorServer::new(Gate(Arc::clone(&hub))));
        let incoming =
            ReceiverStream::new(connections::accept(listener, open_files::for_workers()));
        let task = tokio::spawn(async {
            if let Err(error) = router
                .serve_with_incoming(incoming.map(Ok::<_, Infallible>))
                .await
            {
                tracing::error!("the coordinator no longer accepts workers: {error}");
            }
        });
        Ok(Self { hub, events, task })
    }

    /// The next event from a worker.
    pub async fn event(&mut self) -> Event {
        self.events.recv().await.expect("the hub holds a sender")
    }

    /// Carries out the state machine's commands, without waiting.
    pub fn execute(&self, commands: Vec<Command>) {
        for command in commands {
            match command {
                Command::Send(worker, message) => self
                    .hub
                    .outboxes
                    .get(&worker)
                    .into_iter()
                    .for_each(|outbox| outbox.send(message.clone())),
                Command::Disconnect(worker) => self
                    .hub
                    .outboxes
                    .remove(&worker)
                    .into_iter()
                    .for_each(|(_, outbox)| outbox.close()),
            }
        }
    }

    /// The bytes exchanged so far.
    pub fn traffic(&self) -> Traffic {
        Traffic {
            sent: self.hub.sent.load(Relaxed),
            received: self.hub.received.load(Relaxed),
        }
    }

    /// Tells the workers that the run is over, and waits up to `patience` for them to hang up.
    pub async fn dismiss(&mut self, patience: Duration) {
        let deadline = tokio::time::Instant::now() + patience;
        self.hub
            .outboxes
            .iter()
            .for_each(|outbox| outbox.send(ToWorker::Finish));
        while !self.hub.outboxes.is_empty()
            && let Ok(event) = tokio::time::timeout_at(deadline, self.event()).await
        {
            match event {
                Event::Joined(worker, _) => {
                    self.execute(vec![Command::Send(worker, ToWorker::Finish)])
                }
                Event::Lost(worker) => self.execute(vec![Command::Disconnect(worker)]),
                _ => {}
            }
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
        self.hub.outboxes.iter().for_each(|outbox| outbox.close());
    }
}

struct Gate(Arc<Hub>);

impl Gate {
    /// The worker's name, if it may join.
    fn admit(&self, metadata: &MetadataMap) -> Result<String, Status> {
        let binary = |key| {
            metadata
                .get_bin(key)
                .and_then(|value| value.to_bytes().ok())
                .unwrap_or_default()
        };
        if self
            .0
            .token
            .as_ref()
            .is_some_and(|token| !bool::from(token.ct_eq(&binary(TOKEN_KEY))))
        {
            return Err(Status::unauthenticated("the token is missing or wrong"));
        }
        let printable = |text: &str| {
            text.chars()
                .filter(|letter| !letter.is_control())
                .take(80)
                .collect::<String>()
        };
        let name = printable(&String::from_utf8_lossy(&binary(NAME_KEY)));
        match metadata
            .get(PROTOCOL_KEY)
            .and_then(|value| value.to_str().ok())
            .unwrap_or("none")
        {
            PROTOCOL => Ok(name),
            other => Err(Status::failed_precondition(format!(
                "worker {name} speaks protocol version {}, and the coordinator speaks {PROTOCOL}: run one release on both",
                printable(other)
            ))),
        }
    }
}

#[tonic::async_trait]
impl Service for Gate {
    type WorkStream = Pin<Box<dyn Stream<Item = Result<Frame, Status>> + Send>>;

    async fn work(
        &self,
        request: Request<Streaming<Frame>>,
    ) -> Result<Response<Self::WorkStream>, Status> {
        let extensions = request.extensions();
        let connection = extensions
            .get::<Peer>()
            .or_else(|| extensions.get().map(TlsConnectInfo::<Peer>::get_ref));
        let peer = connection.map(|connection| connection.address().to_string());
        let name = self.admit(request.metadata()).inspect_err(|refusal| {
            tracing::warn!(peer, "a worker was refused: {}", refusal.message())
        })?;
        connection.into_iter().for_each(Peer::admit);
        let (hub, outbox) = (Arc::clone(&self.0), Outbox::new());
        let id = hub.connections.fetch_add(1, Relaxed);
        hub.outboxes.insert(id, Arc::clone(&outbox));
        tokio::spawn(read(Arc::clone(&hub), id, name, request.into_inner()));
        let count = move |frame: &Frame| _ = hub.sent.fetch_add(frame.data.len() as u64, Relaxed);
        Ok(Response::new(Box::pin(
            outbox
                .stream(HEARTBEAT, || ToWorker::Heartbeat, count)
                .map(Ok),
        )))
    }
}

/// Passes on what one worker sends, until it ends, is disconnected or sends something malformed.
async fn read(hub: Arc<Hub>, id: WorkerId, name: String, mut frames: Streaming<Frame>) {
    let mut assembler = Assembler::default();
    let mut event = Event::Joined(id, name.clone());
    loop {
        if matches!(
            event,
            Event::Message(_, ToCoordinator::Heartbeat { progress: None, .. })
        ) {
            // While the instance is being reduced nobody takes events, and idle workers must not
            // pile up.
            let _ = hub.events.try_send(event);
        } else if hub.events.send(event).await.is_err() {
            return;
        }
        let Some(Ok(frame)) = frames
            .next()
            .await
            .filter(|_| hub.outboxes.contains_key(&id))
        else {
            break;
        };
        hub.received.fetch_add(frame.data.len() as u64, Relaxed);
        event = match assembler.push(frame) {
            Ok(message) => message.map_or(Event::Alive(id), |message| Event::Message(id, message)),
            Err(malformed) => {
                tracing::warn!(worker = name, "a worker sent {malformed}");
                break;
            }
        };
    }
    // An error here means that the run is over.
    let _ = hub.events.send(Event::Lost(id)).await;
}
