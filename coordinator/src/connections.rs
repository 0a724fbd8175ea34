//! Accepts a limited number of connections, and closes those that do not show in time that they
//! belong.
//!
//! A connection is on probation until it is admitted. When all places are taken, probation is
//! short, so that idle sockets cannot keep a worker out.

use std::{
    collections::VecDeque,
    io,
    net::SocketAddr,
    pin::Pin,
    sync::{Arc, Mutex},
    task::{Context, Poll},
    time::Duration,
};

use billhook_shared::lock;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot},
    time::{Instant, sleep, sleep_until},
};
use tonic::transport::server::Connected;

/// How long a connection has to be admitted, its TLS handshake included.
const PROBATION: Duration = Duration::from_secs(10);

/// The same, while all places are taken.
const CROWDED_PROBATION: Duration = Duration::from_secs(1);

/// The connections that may wait to be accepted, as far as the system allows. A scheduler starts all
/// workers at once, and the usual 128 would have the rest reset.
const BACKLOG: i32 = 1 << 16;

/// The pause after a failed `accept`, which would most likely fail again at once.
const RETRY: Duration = Duration::from_millis(50);

/// The other end of a connection.
#[derive(Clone, Debug)]
pub struct Peer {
    address: SocketAddr,
    /// Sending on it closes the connection. It is there only during probation.
    eviction: Arc<Mutex<Option<oneshot::Sender<()>>>>,
}

impl Peer {
    /// Where it connects from.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Lets the connection stay for as long as it likes.
    pub fn admit(&self) {
        lock(&self.eviction).take();
    }

    fn is_on_probation(&self) -> bool {
        lock(&self.eviction)
            .as_ref()
            .is_some_and(|eviction| !eviction.is_closed())
    }

    fn evict(&self) {
        if lock(&self.eviction)
            .take()
            .is_some_and(|eviction| eviction.send(()).is_ok())
        {
            tracing::debug!(
                peer = self.address.to_string(),
                "closed a connection that was not admitted in time"
            );
        }
    }
}

enum Standing {
    OnProbation(oneshot::Receiver<()>),
    Admitted,
    Evicted,
}

/// A socket that holds one of its listener's places. Once it is evicted, reading and writing fail.
pub struct Connection {
    stream: TcpStream,
    peer: Peer,
    standing: Standing,
    _place: OwnedSemaphorePermit,
}

impl Connection {
    /// The other end.
    pub fn peer(&self) -> &Peer {
        &self.peer
    }

    /// The socket, unless the connection is evicted. An eviction wakes the task that asked.
    fn socket(&mut self, context: &mut Context<'_>) -> io::Result<Pin<&mut TcpStream>> {
        if let Standing::OnProbation(eviction) = &mut self.standing
            && let Poll::Ready(verdict) = Pin::new(eviction).poll(context)
        {
            self.standing = if verdict.is_ok() {
                Standing::Evicted
            } else {
                Standing::Admitted
            };
        }
        match self.standing {
            Standing::Evicted => Err(io::ErrorKind::TimedOut.into()),
            _ => Ok(Pin::new(&mut self.stream)),
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.get_mut().socket(context)?.poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.get_mut().socket(context)?.poll_write(context, bytes)
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.get_mut()
            .socket(context)?
            .poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().socket(context)?.poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.get_mut().stream).poll_shutdown(context)
    }
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.peer.clone()
    }
}

/// The connections to `listener`, at most `capacity` at a time. Listening ends when the receiver is
/// dropped.
pub fn accept(listener: TcpListener, capacity: usize) -> mpsc::Receiver<Connection> {
    // Listening again only lengthens the queue. If the system refuses, the short one still serves.
    let _ = rustix::net::listen(&listener, BACKLOG);
    let (accepted, connections) = mpsc::channel(1);
    tokio::spawn(async move {
        tokio::select! {
            () = accepted.closed() => {}
            () = keep_accepting(&listener, capacity, &accepted) => {}
        }
    });
    connections
}

async fn keep_accepting(
    listener: &TcpListener,
    capacity: usize,
    accepted: &mpsc::Sender<Connection>,
) {
    let places = Arc::new(Semaphore::new(capacity));
    // In the order of arrival, each with its time.
    let mut probationers = VecDeque::<(Instant, Peer)>::new();
    let mut next_place = None;
    let mut has_warned = false;
    loop {
        while probationers
            .front()
            .is_some_and(|(_, peer)| !peer.is_on_probation())
        {
            probationers.pop_front();
        }
        next_place = next_place.or_else(|| Arc::clone(&places).try_acquire_owned().ok());
        let is_full = next_place.is_none();
        if is_full && !std::mem::replace(&mut has_warned, true) {
            let port = listener.local_addr().map(|address| address.port()).ok();
            tracing::warn!(
                port,
                "all {capacity} connections that a port may hold are taken, so others have to wait"
            );
        }
        let probation = if is_full {
            CROWDED_PROBATION
        } else {
            PROBATION
        };
        let deadline = probationers
            .front()
            .map(|(arrival, _)| *arrival + probation);
        tokio::select! {
            () = sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() => {
                probationers.pop_front().inspect(|(_, peer)| peer.evict());
            }
            place = Arc::clone(&places).acquire_owned(), if is_full => next_place = place.ok(),
            arrival = listener.accept(), if !is_full => match (arrival, next_place.take()) {
                (Ok((stream, address)), Some(place)) => {
                    let connection = on_probation(stream, address, place);
                    probationers.push_back((Instant::now(), connection.peer.clone()));
                    // If nobody receives any more, the caller is about to end this loop.
                    let _ = accepted.send(connection).await;
                }
                _ => sleep(RETRY).await,
            },
        }
    }
}

fn on_probation(stream: TcpStream, address: SocketAddr, place: OwnedSemaphorePermit) -> Connection {
    // Without it the connection is only slower.
    let _ = stream.set_nodelay(true);
    let (eviction, verdict) = oneshot::channel();
    let peer = Peer {
        address,
        eviction: Arc::new(Mutex::new(Some(eviction))),
    };
    Connection {
        stream,
        peer,
        standing: Standing::OnProbation(verdict),
        _place: place,
    }
}
