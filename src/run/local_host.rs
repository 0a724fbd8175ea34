//! The in-process transport of the deterministic schedule: one host, whose logical workers are
//! threads of the coordinator's process.

use billhook_certify::CertifiedMip;
use billhook_coordinator::{Command, Event, WorkerId};
use billhook_shared::{
    Problem,
    message::{ToCoordinator, ToWorker},
};
use billhook_worker::Host;
use tokio::sync::mpsc;

use crate::error::Error;

/// Dropping this interrupts the searches, and lets their threads end.
pub(crate) struct LocalHost {
    problem: &'static dyn Problem,
    workers: usize,
    /// The present host, and the number that stands for its connection.
    host: Option<Host>,
    id: WorkerId,
    post: mpsc::UnboundedSender<Event>,
    events: mpsc::UnboundedReceiver<Event>,
    failure: Option<String>,
}

impl LocalHost {
    pub fn new(problem: &'static dyn Problem, workers: usize) -> Self {
        let (post, events) = mpsc::unbounded_channel();
        Self {
            problem,
            workers,
            host: None,
            id: 0,
            post,
            events,
            failure: None,
        }
    }

    pub fn size(&self) -> usize {
        self.workers
    }

    /// Joins the schedule, unless it has.
    pub fn start(&mut self) {
        if self.host.is_some() {
            return;
        }
        self.id += 1;
        let (id, post) = (self.id, self.post.clone());
        // Sending fails only after the run has ended.
        let _ = post.send(Event::Joined(id, "this process".to_owned()));
        self.host = Some(Host::new(
            vec![self.problem, &CertifiedMip],
            move |update| {
                let _ = post.send(Event::Message(id, ToCoordinator::Logical(update)));
            },
        ));
    }

    pub async fn event(&mut self) -> Event {
        self.events.recv().await.expect("a sender is held here too")
    }

    pub fn execute(&mut self, commands: Vec<Command>) {
        for command in commands {
            match (command, &mut self.host) {
                (Command::Send(_, ToWorker::Logical(instruction)), Some(host)) => {
                    if let Err(cause) = host.receive(instruction) {
                        self.failure = Some(cause);
                    }
                }
                (Command::Disconnect(_), _) => self.dismiss(),
                (Command::Send(..), _) => {}
            }
        }
    }

    /// Fails if a logical worker could not be started.
    pub fn supervise(&mut self) -> Result<(), Error> {
        (self.failure.take()).map_or(Ok(()), |cause| Err(Error::Failed(cause)))
    }

    pub fn dismiss(&mut self) {
        self.host = None;
    }
}
