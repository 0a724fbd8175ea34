//! The workers of a run, and the server that they join.

use std::{
    net::{Ipv4Addr, SocketAddr},
    process::{Child, Command as Process, Stdio},
    time::Duration,
};

use billhook_coordinator::{Access, Command, Event, Server, Traffic, open_files};
use billhook_shared::Problem;
use billhook_worker::{Address, Config, Threads};
use tokio::net::TcpListener;

use crate::error::Error;

/// The environment variable that may hold the token.
pub(crate) const TOKEN_VARIABLE: &str = "BILLHOOK_TOKEN";

/// The run fails once each local worker has died this often with no lease finished in between.
const DEATHS: usize = 8;

/// How long a finished coordinator waits for its workers to take note.
const FAREWELL: Duration = Duration::from_millis(500);

/// Worker processes to start on this machine.
#[derive(Clone, Debug)]
pub(crate) struct LocalWorkers {
    pub workers: usize,
    /// The arguments of each, after `worker`.
    pub arguments: Vec<String>,
}

/// Local workers are killed when this is dropped, and end by themselves if this process is killed.
pub(crate) struct WorkerPool {
    server: Option<Server>,
    local: Option<LocalWorkers>,
    /// The problem, if the local workers are threads of this process.
    embedded: Option<&'static dyn Problem>,
    /// The address and the one-time secret of a local run.
    door: Option<(SocketAddr, String)>,
    children: Vec<Child>,
    threads: Vec<tokio::task::JoinHandle<Result<(), billhook_worker::WorkerError>>>,
    /// The deaths since the workers' busy time last grew, and that time.
    deaths: (usize, f64),
}

impl WorkerPool {
    /// Whoever joins `server`.
    pub fn remote(server: Server) -> Self {
        Self {
            server: Some(server),
            local: None,
            embedded: None,
            door: None,
            children: Vec::new(),
            threads: Vec::new(),
            deaths: (0, 0.0),
        }
    }

    /// Processes on this machine, which start only if reduction leaves something to search.
    pub fn local(local: LocalWorkers) -> Self {
        Self {
            server: None,
            local: Some(local),
            embedded: None,
            door: None,
            children: Vec::new(),
            threads: Vec::new(),
            deaths: (0, 0.0),
        }
    }

    /// Threads of this process, which end with the runtime.
    pub fn in_process(problem: &'static dyn Problem, workers: usize) -> Self {
        let mut pool = Self::local(LocalWorkers {
            workers,
            arguments: Vec::new(),
        });
        pool.embedded = Some(problem);
        pool
    }

    /// The number of workers, if it is fixed.
    pub fn size(&self) -> Option<usize> {
        self.local.as_ref().map(|local| local.workers)
    }

    /// Starts the local workers, unless they have been started.
    pub async fn gather(&mut self) -> Result<(), Error> {
        let Some(workers) = self.size().filter(|_| self.door.is_none()) else {
            return Ok(());
        };
        // Each has a socket here, and also a pipe or the socket's other end.
        let room = open_files::for_workers() / 2;
        if workers > room {
            return Err(Error::failed(format!(
                "the limit on open files leaves room for {room} of {workers} workers; raise it with `ulimit -n`"
            )));
        }
        let failed =
            |error: std::io::Error| Error::failed(format!("cannot listen on loopback: {error}"));
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .await
            .map_err(failed)?;
        let mut secret = [0_u8; 32];
        getrandom::fill(&mut secret)
            .map_err(|error| Error::failed(format!("cannot make a secret: {error}")))?;
        let secret: String = secret.iter().map(|byte| format!("{byte:02x}")).collect();
        let access = Access {
            token: Some(secret.clone().into_bytes()),
            tls: None,
        };
        self.door = Some((listener.local_addr().map_err(failed)?, secret));
        self.server = Some(
            Server::start(listener, access)
                .await
                .map_err(Error::Failed)?,
        );
        (0..workers).try_for_each(|_| self.start_worker())
    }

    fn start_worker(&mut self) -> Result<(), Error> {
        let (Some(local), Some((address, secret))) = (&self.local, &self.door) else {
            return Ok(());
        };
        if let Some(problem) = self.embedded {
            let config = Config {
                address: Address::Fixed(address.to_string()),
                name: "thread".to_owned(),
                token: Some(secret.clone().into_bytes()),
                tls: None,
                memory: None,
                patience: Duration::MAX,
                problems: vec![problem],
            };
            self.threads.push(tokio::spawn(billhook_worker::run(
                config,
                Threads::shared(local.workers),
                tokio::sync::watch::channel(false).1,
            )));
            return Ok(());
        }
        let spawned = std::env::current_exe().and_then(|program| {
            let mut process = Process::new(program);
            process.args(["worker", "--child", "--connect", &address.to_string()]);
            process
                .arg(format!("--local-workers={}", local.workers))
                .args(&local.arguments);
            // The worker ends when this end of its standard input closes.
            process
                .env(TOKEN_VARIABLE, secret)
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .spawn()
        });
        self.children.push(
            spawned.map_err(|error| Error::failed(format!("cannot start a worker: {error}")))?,
        );
        Ok(())
    }

    /// Starts a new local worker for each that has died. `busy_seconds` tells whether any get work done.
    pub fn replace_the_dead(&mut self, busy_seconds: f64) -> Result<(), Error> {
        if busy_seconds > self.deaths.1 {
            self.deaths = (0, busy_seconds);
        }
        if !self.threads.is_empty() && self.threads.iter().all(|thread| thread.is_finished()) {
            return Err(Error::failed("the solving threads have ended"));
        }
        let mut endings = Vec::new();
        self.children.retain_mut(|child| {
            child
                .try_wait()
                .ok()
                .flatten()
                .map(|ending| endings.push(ending))
                .is_none()
        });
        for ending in endings {
            self.deaths.0 += 1;
            if self.deaths.0 > DEATHS * self.size().unwrap_or(1) {
                return Err(Error::failed(format!(
                    "the workers keep dying; the last one ended with {ending}"
                )));
            }
            self.start_worker()?;
        }
        Ok(())
    }

    pub async fn event(&mut self) -> Event {
        match &mut self.server {
            Some(server) => server.event().await,
            None => std::future::pending().await,
        }
    }

    pub fn execute(&self, commands: Vec<Command>) {
        if let Some(server) = &self.server {
            server.execute(commands);
        }
    }

    pub fn traffic(&self) -> Traffic {
        self.server
            .as_ref()
            .map(Server::traffic)
            .unwrap_or_default()
    }

    /// Ends the workers. If the run `will_resume`, remote ones are left to find the next coordinator.
    pub async fn dismiss(&mut self, will_resume: bool) {
        // Killing fails only for a child that has ended already.
        self.children.iter_mut().for_each(|child| _ = child.kill());
        if let Some(server) = self
            .server
            .as_mut()
            .filter(|_| self.local.is_none() && !will_resume)
        {
            server.dismiss(FAREWELL).await;
        }
    }
}

impl Drop for WorkerPool {
    fn drop(&mut self) {
        self.children
            .iter_mut()
            .for_each(|child| _ = child.kill().and_then(|()| child.wait()));
    }
}
