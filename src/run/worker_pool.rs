//! The workers of a run, behind one face whatever their transport.

use std::time::Duration;

use billhook_coordinator::{Command, Event, Server, Traffic};
use billhook_shared::Problem;

use super::{
    local_host::LocalHost,
    worker_processes::{LocalWorkers, WorkerProcesses},
    worker_threads::WorkerThreads,
};
use crate::error::Error;

/// How long a finished coordinator waits for remote workers to take note.
const FAREWELL: Duration = Duration::from_millis(500);

/// Local workers start only if reduction leaves something to search, and end when this is dropped.
pub(crate) enum WorkerPool {
    Remote(Server),
    Processes(WorkerProcesses),
    Threads(WorkerThreads),
    Logical(LocalHost),
}

impl WorkerPool {
    /// Whoever joins `server`.
    pub fn remote(server: Server) -> Self {
        Self::Remote(server)
    }

    /// Processes on this machine.
    pub fn local(workers: LocalWorkers) -> Self {
        Self::Processes(WorkerProcesses::new(workers))
    }

    /// Threads of this process. They need a runtime with timers, and none of its I/O.
    pub fn in_process(problem: &'static dyn Problem, workers: usize) -> Self {
        Self::Threads(WorkerThreads::new(problem, workers))
    }

    /// The logical workers of a deterministic run, as threads of this process.
    pub fn logical(problem: &'static dyn Problem, workers: usize) -> Self {
        Self::Logical(LocalHost::new(problem, workers))
    }

    /// The number of workers, if it is fixed.
    pub fn size(&self) -> Option<usize> {
        match self {
            Self::Remote(_) => None,
            Self::Processes(processes) => Some(processes.size()),
            Self::Threads(threads) => Some(threads.size()),
            Self::Logical(host) => Some(host.size()),
        }
    }

    fn server(&mut self) -> Option<&mut Server> {
        match self {
            Self::Remote(server) => Some(server),
            Self::Processes(processes) => processes.server(),
            Self::Threads(_) | Self::Logical(_) => None,
        }
    }

    /// Starts the local workers, unless they have been started.
    pub async fn start(&mut self) -> Result<(), Error> {
        match self {
            Self::Remote(_) => Ok(()),
            Self::Processes(processes) => processes.start().await,
            Self::Threads(threads) => threads.start(),
            Self::Logical(host) => {
                host.start();
                Ok(())
            }
        }
    }

    /// Deals with local workers that have died. `busy_seconds` tells whether any get work done.
    pub fn supervise(&mut self, busy_seconds: f64) -> Result<(), Error> {
        match self {
            Self::Remote(_) => Ok(()),
            Self::Processes(processes) => processes.supervise(busy_seconds),
            Self::Threads(threads) => threads.supervise(),
            Self::Logical(host) => host.supervise(),
        }
    }

    /// The next event from a worker. Dropping the future loses none.
    pub async fn event(&mut self) -> Event {
        if let Self::Threads(threads) = self {
            return threads.event().await;
        } else if let Self::Logical(host) = self {
            return host.event().await;
        }
        match self.server() {
            Some(server) => server.event().await,
            None => std::future::pending().await,
        }
    }

    /// Carries out the state machine's commands, without waiting.
    pub fn execute(&mut self, commands: Vec<Command>) {
        if let Self::Threads(threads) = self {
            threads.execute(commands);
        } else if let Self::Logical(host) = self {
            host.execute(commands);
        } else if let Some(server) = self.server() {
            server.execute(commands);
        }
    }

    /// The bytes exchanged so far. Threads exchange none.
    pub fn traffic(&mut self) -> Traffic {
        self.server()
            .map(|server| server.traffic())
            .unwrap_or_default()
    }

    /// Ends the workers. If the run `will_resume`, remote ones are left to find the next
    /// coordinator.
    pub async fn dismiss(&mut self, will_resume: bool) {
        match self {
            Self::Remote(_) if will_resume => {}
            Self::Remote(server) => server.dismiss(FAREWELL).await,
            Self::Processes(processes) => processes.kill(),
            Self::Threads(threads) => threads.dismiss().await,
            Self::Logical(host) => host.dismiss(),
        }
    }
}
