//! The in-process transport: workers that are threads of the coordinator's process.
//!
//! They exchange the same messages as over gRPC, but as values. A message for a worker goes
//! straight into its mailbox, and those of all workers come back through one channel. Nothing is
//! encoded, and no socket is opened.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use billhook_coordinator::{Command, Event, WorkerId};
use billhook_shared::{
    Problem,
    message::{Job, ToCoordinator, ToWorker},
};
use billhook_worker::{HEARTBEAT, Mailbox, SolvingThread, Threads};
use tokio::{sync::mpsc, time::timeout};

use crate::error::Error;

/// How long the end of a run waits for its threads. A search is meant to return within half of this
/// once it is interrupted. One that does not ends later, by itself.
const FAREWELL: Duration = Duration::from_millis(200);

/// What stands for a connection. It begins anew whenever a coordinator hangs up.
struct Session {
    id: WorkerId,
    /// There from the coordinator's welcome on.
    mailbox: Option<Arc<Mailbox>>,
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(mailbox) = &self.mailbox {
            mailbox.close();
        }
    }
}

struct Worker {
    thread: SolvingThread,
    session: Session,
}

/// A fixed number of solving threads. Dropping this interrupts their searches, and lets them end.
pub(crate) struct WorkerThreads {
    problem: &'static dyn Problem,
    wanted: usize,
    workers: Vec<Worker>,
    sessions: WorkerId,
    /// The channel has no bound, since the coordinator's own thread sends on it too. A worker holds
    /// at most two leases, so it soon falls silent if the coordinator does not read.
    post: mpsc::UnboundedSender<Event>,
    events: mpsc::UnboundedReceiver<Event>,
    next_heartbeat: Instant,
    /// Why a worker could not take up its job.
    failure: Option<String>,
}

impl WorkerThreads {
    pub fn new(problem: &'static dyn Problem, wanted: usize) -> Self {
        let (post, events) = mpsc::unbounded_channel();
        Self {
            problem,
            wanted,
            workers: Vec::new(),
            sessions: 0,
            post,
            events,
            next_heartbeat: Instant::now(),
            failure: None,
        }
    }

    pub fn size(&self) -> usize {
        self.wanted
    }

    /// Starts the threads that are not running yet.
    pub fn start(&mut self) -> Result<(), Error> {
        while self.workers.len() < self.wanted {
            let thread = SolvingThread::spawn(Threads::shared(self.wanted)).map_err(|error| {
                Error::failed(format!("cannot start a solving thread: {error}"))
            })?;
            let session = self.join();
            self.workers.push(Worker { thread, session });
        }
        Ok(())
    }

    fn announce(&self, event: Event) {
        self.post
            .send(event)
            .expect("the receiver is held here too");
    }

    /// Opens a session under a new number, so that no coordinator heeds what an earlier one still
    /// sends.
    fn join(&mut self) -> Session {
        let id = self.sessions;
        self.sessions += 1;
        self.announce(Event::Joined(id, "thread".to_owned()));
        Session { id, mailbox: None }
    }

    /// The next event. Heartbeats are made here, as a thread that is deep in an LP cannot send its
    /// own.
    pub async fn event(&mut self) -> Event {
        if Instant::now() >= self.next_heartbeat {
            self.next_heartbeat = Instant::now() + HEARTBEAT;
            for Worker { session, .. } in &self.workers {
                let heartbeat = ToCoordinator::Heartbeat {
                    progress: session
                        .mailbox
                        .as_ref()
                        .and_then(|mailbox| mailbox.progress()),
                    // The coordinator counts the whole process as its own.
                    memory: 0,
                };
                self.announce(Event::Message(session.id, heartbeat));
            }
        }
        self.events.recv().await.expect("a sender is held here too")
    }

    /// Carries out the state machine's commands, without waiting for any search.
    pub fn execute(&mut self, commands: Vec<Command>) {
        for command in commands {
            let (Command::Send(id, _) | Command::Disconnect(id)) = command;
            let Some(place) = self
                .workers
                .iter()
                .position(|worker| worker.session.id == id)
            else {
                continue;
            };
            match command {
                Command::Send(_, ToWorker::Welcome(job)) => self.welcome(place, job),
                Command::Send(_, message) => {
                    if let Some(mailbox) = &self.workers[place].session.mailbox {
                        mailbox.receive(message);
                    }
                }
                // Like a remote worker, it comes back, to this coordinator or to the next.
                Command::Disconnect(_) => self.workers[place].session = self.join(),
            }
        }
    }

    fn welcome(&mut self, place: usize, job: Arc<Job>) {
        let Worker { thread, session } = &mut self.workers[place];
        let (id, post) = (session.id, self.post.clone());
        // Sending fails only after the run has ended.
        let post = move |message| _ = post.send(Event::Message(id, message));
        match Mailbox::open(self.problem, job, post) {
            Ok(mailbox) => {
                // If the thread has died, `supervise` finds out.
                let _ = thread.serve(Arc::clone(&mailbox));
                session.mailbox = Some(mailbox);
            }
            Err(cause) => self.failure = Some(format!("cannot decode the job: {cause}")),
        }
    }

    /// Reports dead threads as lost workers, and fails if the run cannot go on.
    pub fn supervise(&mut self) -> Result<(), Error> {
        let dead: Vec<Worker> = self
            .workers
            .extract_if(.., |worker| worker.thread.has_died())
            .collect();
        for worker in dead {
            self.announce(Event::Lost(worker.session.id));
        }
        match self.failure.take() {
            Some(cause) => Err(Error::Failed(cause)),
            None if self.workers.is_empty() => Err(Error::failed("the solving threads have ended")),
            None => Ok(()),
        }
    }

    /// Interrupts the searches, and waits for the threads to end.
    pub async fn dismiss(&mut self) {
        // Every session closes here, before the first thread is waited for.
        let threads: Vec<SolvingThread> =
            self.workers.drain(..).map(|worker| worker.thread).collect();
        let all_ended = async {
            for thread in threads {
                thread.join().await;
            }
        };
        if timeout(FAREWELL, all_ended).await.is_err() {
            tracing::debug!("a search has not stopped yet, and is left to end by itself");
        }
    }
}
