//! The connection to the coordinator: joining, heartbeats, reconnecting and leaving.
//!
//! It runs on tokio, apart from the search, so a long LP never counts as silence. Each connection
//! gets a fresh mailbox, and nothing is assumed of a coordinator that may have restarted.

use std::{
    path::PathBuf,
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use billhook_proto::{
    Assembler, CoordinatorClient, Frame, NAME_KEY, Outbox, PROTOCOL, PROTOCOL_KEY, TOKEN_KEY,
};
use billhook_shared::{
    Problem, causes,
    message::{ToCoordinator, ToWorker},
    resident_memory,
};
use tokio::{
    sync::{oneshot, watch},
    time::{sleep, timeout},
};
use tonic::{Code, Request, Streaming, metadata::MetadataValue, transport::Endpoint};

use crate::{Host, Mailbox, SolvingThread, Threads, Tls, tls};

/// The coordinator hears of the worker's bound and memory at least this often.
pub const HEARTBEAT: Duration = Duration::from_millis(200);

/// Under a memory limit, the worker looks at its memory this often.
const MEMORY_POLL: Duration = Duration::from_millis(5);

/// It tells of growth by one part in this many at once, and not with the next heartbeat.
const GROWTH_PARTS: u64 = 64;

/// A coordinator that is silent for this long is taken for lost. It speaks every second.
const SILENCE: Duration = Duration::from_secs(10);

/// The wait between attempts to connect starts at this, and doubles up to [`LONGEST_WAIT`].
const FIRST_WAIT: Duration = Duration::from_millis(20);
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// How long a leaving worker waits for its search to stop, and then for its report to arrive.
const FAREWELL: Duration = Duration::from_secs(5);

/// Where the coordinator is.
#[derive(Clone, Debug)]
pub enum Address {
    /// At this `host:port`.
    Fixed(String),
    /// Where this file says, which is read again at each attempt.
    File(PathBuf),
}

/// How a worker joins.
pub struct Config {
    /// Where the coordinator is.
    pub address: Address,
    /// The worker's name in the coordinator's log.
    pub name: String,
    /// The secret to show.
    pub token: Option<Vec<u8>>,
    /// Whom to trust, if the connection uses TLS.
    pub tls: Option<Tls>,
    /// The bytes that the system leaves to it, if they are few.
    pub memory: Option<u64>,
    /// How long to go without a coordinator before giving up.
    pub patience: Duration,
    /// The problems that it can solve.
    pub problems: Vec<&'static dyn Problem>,
}

/// Why a worker ended before the run did.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WorkerError {
    /// The coordinator turned it away.
    #[error("the coordinator refused this worker: {0}")]
    Refused(String),
    /// It could not reach a coordinator for too long.
    #[error("gave up after {seconds} s without a coordinator; the last attempt said: {cause}")]
    GaveUp {
        /// How long it tried.
        seconds: f64,
        /// Why the last attempt failed.
        cause: String,
    },
    /// It cannot do its part.
    #[error("{0}")]
    Unable(String),
}

/// How a connection ended, short of an error that ends the worker.
enum Parting {
    Done,
    Broken { cause: String, was_admitted: bool },
}

/// Why an attempt to join failed.
enum Setback {
    /// The next one may do better.
    Passing(String),
    Lasting(WorkerError),
}

/// Works for a coordinator until its run ends. Once `leave` turns true, the worker hands its open
/// nodes back and returns.
pub async fn run(
    config: Config,
    threads: Threads,
    mut leave: watch::Receiver<bool>,
) -> Result<(), WorkerError> {
    let thread = SolvingThread::spawn(threads).map_err(|error| {
        WorkerError::Unable(format!("cannot start the solving thread: {error}"))
    })?;

    let (mut alone_since, mut wait) = (Instant::now(), FIRST_WAIT);
    let mut last_cause = String::new();
    loop {
        let Parting::Broken {
            cause,
            was_admitted,
        } = attend(&config, &thread, &mut leave).await?
        else {
            return Ok(());
        };
        if was_admitted {
            tracing::warn!("the connection to the coordinator broke ({cause}); trying again");
            alone_since = Instant::now();
            wait = FIRST_WAIT;
        } else if cause != last_cause {
            tracing::info!("cannot join yet ({cause}); trying again");
        }
        last_cause.clone_from(&cause);
        if alone_since.elapsed() >= config.patience {
            return Err(WorkerError::GaveUp {
                seconds: config.patience.as_secs_f64(),
                cause,
            });
        }
        // The clock's nanoseconds spread out the workers that lost one coordinator together.
        let jitter = 0.5 + f64::from(alone_since.elapsed().subsec_nanos() % 1000) / 2000.0;
        tokio::select! {
            () = sleep(wait.mul_f64(jitter)) => wait = (2 * wait).min(LONGEST_WAIT),
            () = asked_to(&mut leave) => return Ok(()),
        }
    }
}

/// Decodes models on another thread, so that heartbeats go on meanwhile.
async fn decode_aside<T: Send + 'static>(
    decode: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, WorkerError> {
    tokio::task::spawn_blocking(decode)
        .await
        .unwrap_or_else(|panic| Err(panic.to_string()))
        .map_err(|cause| WorkerError::Unable(format!("cannot decode the job: {cause}")))
}

async fn asked_to(leave: &mut watch::Receiver<bool>) {
    if leave.wait_for(|&leave| leave).await.is_err() {
        std::future::pending().await
    }
}

/// One connection, from the attempt to make it to its end.
async fn attend(
    config: &Config,
    thread: &SolvingThread,
    leave: &mut watch::Receiver<bool>,
) -> Result<Parting, WorkerError> {
    let mut session = Session {
        outbox: Outbox::new(),
        mailbox: Arc::default(),
        solver_done: None,
    };
    let mut frames = tokio::select! {
        joined = timeout(SILENCE, session.join(config)) => match joined {
            Ok(Ok(frames)) => frames,
            Ok(Err(Setback::Lasting(error))) => return Err(error),
            Ok(Err(Setback::Passing(cause))) => return Ok(Parting::Broken { cause, was_admitted: false }),
            Err(_) => return Ok(Parting::Broken { cause: "no answer".to_owned(), was_admitted: false }),
        },
        () = asked_to(leave) => return Ok(Parting::Done),
    };
    tracing::info!("joined the coordinator");
    let growth = report_growth(Arc::clone(&session.outbox), Arc::clone(&session.mailbox));
    tokio::select! {
        parting = session.listen(&mut frames, config, thread) => return parting,
        () = growth => {}
        () = asked_to(leave) => {}
    }
    session.take_leave(&mut frames).await;
    Ok(Parting::Done)
}

/// Sends a heartbeat whenever memory has grown, so that the coordinator can keep the run's limit.
/// It never returns.
async fn report_growth(outbox: Arc<Outbox<ToCoordinator>>, mailbox: Arc<OnceLock<Arc<Mailbox>>>) {
    let mut told = 0;
    loop {
        // Decoding the job comes before any lease that could name a limit.
        if mailbox.get().is_some_and(|mailbox| mailbox.is_unlimited()) {
            sleep(HEARTBEAT).await;
            continue;
        }
        let memory = resident_memory();
        if memory > told + told / GROWTH_PARTS {
            told = memory;
            let progress = None;
            outbox.send(ToCoordinator::Heartbeat { progress, memory });
        }
        told = told.min(memory);
        sleep(MEMORY_POLL).await;
    }
}

struct Session {
    outbox: Arc<Outbox<ToCoordinator>>,
    mailbox: Arc<OnceLock<Arc<Mailbox>>>,
    solver_done: Option<oneshot::Receiver<()>>,
}

impl Session {
    /// Asks to be admitted, and returns what the coordinator sends from then on.
    async fn join(&self, config: &Config) -> Result<Streaming<Frame>, Setback> {
        let address = match &config.address {
            Address::Fixed(address) => address.clone(),
            Address::File(path) => std::fs::read_to_string(path)
                .map_err(|error| Setback::Passing(format!("{}: {error}", path.display())))?,
        };
        let (address, scheme) = (
            address.trim(),
            if config.tls.is_some() {
                "https"
            } else {
                "http"
            },
        );
        let failed = |error: tonic::transport::Error| match tls::lasting_failure(&error) {
            Some(cause) => Setback::Lasting(WorkerError::Unable(format!("{address}: {cause}"))),
            None => Setback::Passing(format!("{address}: {}", causes(&error))),
        };
        let mut endpoint =
            Endpoint::from_shared(format!("{scheme}://{address}")).map_err(failed)?;
        if let Some(tls) = &config.tls {
            endpoint = tls.secure(endpoint).map_err(failed)?;
        }
        let channel = endpoint.connect().await.map_err(failed)?;

        let mailbox = Arc::clone(&self.mailbox);
        let heartbeat = move || ToCoordinator::Heartbeat {
            progress: mailbox.get().and_then(|mailbox| mailbox.progress()),
            memory: resident_memory(),
        };
        let mut request =
            Request::new(Arc::clone(&self.outbox).stream(HEARTBEAT, heartbeat, |_| {}));
        let metadata = request.metadata_mut();
        metadata.insert(PROTOCOL_KEY, MetadataValue::from_static(PROTOCOL));
        metadata.insert_bin(NAME_KEY, MetadataValue::from_bytes(config.name.as_bytes()));
        if let Some(token) = &config.token {
            let mut token = MetadataValue::from_bytes(token);
            token.set_sensitive(true);
            metadata.insert_bin(TOKEN_KEY, token);
        }
        let answer = CoordinatorClient::new(channel).work(request).await;
        answer
            .map(tonic::Response::into_inner)
            .map_err(|status| match status.code() {
                Code::Unauthenticated | Code::FailedPrecondition | Code::Unimplemented => {
                    Setback::Lasting(WorkerError::Refused(status.message().to_owned()))
                }
                _ => Setback::Passing(status.message().to_owned()),
            })
    }

    async fn listen(
        &mut self,
        frames: &mut Streaming<Frame>,
        config: &Config,
        thread: &SolvingThread,
    ) -> Result<Parting, WorkerError> {
        let mut assembler = Assembler::default();
        let outbox = Arc::clone(&self.outbox);
        let mut host = Host::new(config.problems.clone(), move |update| {
            outbox.send(ToCoordinator::Logical(update));
        });
        let cause = loop {
            let message = match timeout(SILENCE, frames.message()).await {
                Ok(Ok(Some(frame))) => assembler.push(frame),
                Ok(Ok(None)) => break "the coordinator hung up".to_owned(),
                Ok(Err(status)) => break status.message().to_owned(),
                Err(_) => break "the coordinator fell silent".to_owned(),
            };
            match (message, self.mailbox.get()) {
                (Err(malformed), _) => break malformed.to_string(),
                (Ok(Some(ToWorker::Finish)), _) => return Ok(Parting::Done),
                (Ok(Some(ToWorker::Logical(instruction))), _) => {
                    host.receive(instruction).map_err(WorkerError::Unable)?;
                }
                (
                    Ok(Some(ToWorker::NewEpoch {
                        part,
                        epoch,
                        strategies,
                    })),
                    Some(mailbox),
                ) => {
                    let mailbox = Arc::clone(mailbox);
                    decode_aside(move || mailbox.enter_epoch(part, &epoch, &strategies)).await?;
                }
                (Ok(Some(message)), Some(mailbox)) => mailbox.receive(message),
                (Ok(Some(ToWorker::Welcome(job))), None) => {
                    let problem = config
                        .problems
                        .iter()
                        .find(|problem| problem.name() == job.problem);
                    let &problem = problem.ok_or_else(|| {
                        WorkerError::Unable(format!("this program cannot solve `{}`", job.problem))
                    })?;
                    let outbox = Arc::clone(&self.outbox);
                    let mailbox = decode_aside(move || {
                        Mailbox::open(problem, job, move |message| outbox.send(message))
                    })
                    .await?;
                    config
                        .memory
                        .into_iter()
                        .for_each(|bytes| mailbox.limit_memory(bytes));
                    let mailbox = Arc::clone(self.mailbox.get_or_init(|| mailbox));
                    let served = thread
                        .serve(mailbox)
                        .map_err(|died| WorkerError::Unable(died.to_string()))?;
                    self.solver_done = Some(served);
                }
                (Ok(_), _) => {}
            }
        };
        Ok(Parting::Broken {
            cause,
            was_admitted: true,
        })
    }

    /// Hands the open nodes back, and waits until the coordinator has them.
    async fn take_leave(&mut self, frames: &mut Streaming<Frame>) {
        self.outbox.send(ToCoordinator::Leaving);
        self.mailbox.get().inspect(|mailbox| mailbox.close());
        if let Some(done) = self.solver_done.take() {
            // If the search does not stop in time, the coordinator queues its lease again.
            let _ = timeout(FAREWELL, done).await;
        }
        self.outbox.close();
        let _ = timeout(FAREWELL, async {
            while let Ok(Some(_)) = frames.message().await {}
        })
        .await;
        tracing::info!("handed back the open nodes, and left");
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.outbox.close();
        self.mailbox.get().inspect(|mailbox| mailbox.close());
    }
}
