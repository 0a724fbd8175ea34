//! Workers that are child processes, and join a gRPC server on loopback.

use std::{
    ffi::OsString,
    net::{Ipv4Addr, SocketAddr},
    process::{Child, Command, Stdio},
    sync::OnceLock,
};

use billhook_coordinator::{Access, Server, open_files};
use tokio::net::TcpListener;

use crate::error::Error;

/// The environment variable that may hold the token.
pub(crate) const TOKEN_VARIABLE: &str = "BILLHOOK_TOKEN";

/// The run fails once each worker has died this often with no lease finished in between.
const DEATHS: usize = 8;

/// Worker processes to start on this machine.
#[derive(Clone, Debug)]
pub(crate) struct LocalWorkers {
    pub workers: usize,
    /// The arguments of each, after `worker`.
    pub arguments: Vec<String>,
}

/// The server that the children join.
struct Endpoint {
    server: Server,
    address: SocketAddr,
    /// Made for this run alone.
    secret: String,
}

/// The children are killed when this is dropped, and end by themselves if this process is killed.
pub(crate) struct WorkerProcesses {
    plan: LocalWorkers,
    endpoint: Option<Endpoint>,
    children: Vec<Child>,
    /// The workers' busy time when it was last seen to grow.
    busy_seconds: f64,
    /// The deaths since then.
    deaths: usize,
}

impl WorkerProcesses {
    pub fn new(plan: LocalWorkers) -> Self {
        Self {
            plan,
            endpoint: None,
            children: Vec::new(),
            busy_seconds: 0.0,
            deaths: 0,
        }
    }

    pub fn size(&self) -> usize {
        self.plan.workers
    }

    /// The server, once the workers have been started.
    pub fn server(&mut self) -> Option<&mut Server> {
        self.endpoint.as_mut().map(|endpoint| &mut endpoint.server)
    }

    /// Starts the server and the workers, unless they have been started.
    pub async fn start(&mut self) -> Result<(), Error> {
        if self.endpoint.is_some() {
            return Ok(());
        }
        let workers = self.plan.workers;
        // Each has a socket here, and also a pipe.
        let room = open_files::for_workers() / 2;
        if workers > room {
            return Err(Error::failed(format!(
                "the limit on open files leaves room for {room} of {workers} workers; raise it with `ulimit -n`"
            )));
        }
        self.endpoint = Some(listen().await?);
        (0..workers).try_for_each(|_| self.start_worker())
    }

    fn start_worker(&mut self) -> Result<(), Error> {
        let Endpoint {
            address, secret, ..
        } = self.endpoint.as_ref().expect("the server starts first");
        let spawned = this_program().and_then(|mut program| {
            program
                .args(["worker", "--child", "--connect", &address.to_string()])
                .arg(format!("--local-workers={}", self.plan.workers))
                .args(&self.plan.arguments)
                .env(TOKEN_VARIABLE, secret)
                // The worker ends when this end of its standard input closes.
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .spawn()
        });
        let child =
            spawned.map_err(|error| Error::failed(format!("cannot start a worker: {error}")))?;
        self.children.push(child);
        Ok(())
    }

    /// Starts a new worker for each that has died. `busy_seconds` tells whether any get work done.
    pub fn supervise(&mut self, busy_seconds: f64) -> Result<(), Error> {
        if busy_seconds > self.busy_seconds {
            self.busy_seconds = busy_seconds;
            self.deaths = 0;
        }
        let mut endings = Vec::new();
        self.children.retain_mut(|child| {
            let ending = child.try_wait().ok().flatten();
            endings.extend(ending);
            ending.is_none()
        });
        for ending in endings {
            self.deaths += 1;
            if self.deaths > DEATHS * self.plan.workers {
                return Err(Error::failed(format!(
                    "the workers keep dying; the last one ended with {ending}"
                )));
            }
            self.start_worker()?;
        }
        Ok(())
    }

    pub fn kill(&mut self) {
        // Killing fails only for a child that has ended already.
        self.children.iter_mut().for_each(|child| _ = child.kill());
    }
}

impl Drop for WorkerProcesses {
    fn drop(&mut self) {
        for child in &mut self.children {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

async fn listen() -> Result<Endpoint, Error> {
    let failed = |error| Error::failed(format!("cannot listen on loopback: {error}"));
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
        .await
        .map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    let mut secret = [0_u8; 32];
    getrandom::fill(&mut secret)
        .map_err(|error| Error::failed(format!("cannot make a secret: {error}")))?;
    let secret: String = secret.iter().map(|byte| format!("{byte:02x}")).collect();
    let access = Access {
        token: Some(secret.clone().into_bytes()),
        tls: None,
    };
    let server = Server::start(listener, access)
        .await
        .map_err(Error::Failed)?;
    Ok(Endpoint {
        server,
        address,
        secret,
    })
}

/// The words that start this program, where its executable alone does not, as inside Python.
pub(crate) static LAUNCHER: OnceLock<Vec<OsString>> = OnceLock::new();

fn this_program() -> std::io::Result<Command> {
    let Some((program, arguments)) = LAUNCHER.get().and_then(|words| words.split_first()) else {
        return std::env::current_exe().map(Command::new);
    };
    let mut command = Command::new(program);
    command.args(arguments);
    Ok(command)
}
