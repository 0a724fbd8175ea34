//! The thread on which a worker searches. It outlives connections, and serves one mailbox after
//! another.

use std::{
    io,
    sync::{Arc, mpsc},
    thread::JoinHandle,
};

use tokio::sync::oneshot;

use crate::{Mailbox, Solver, Threads};

struct Assignment {
    mailbox: Arc<Mailbox>,
    /// Dropped when the mailbox is closed and its last lease is reported.
    done: oneshot::Sender<()>,
}

/// The solving thread has panicked outside a search.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the solving thread has died")]
pub struct ThreadDied;

/// A handle on the thread. Once it is dropped and the mailboxes are closed, the thread ends.
pub struct SolvingThread {
    assignments: mpsc::Sender<Assignment>,
    handle: JoinHandle<()>,
    /// Its sender is dropped as the thread ends.
    ended: oneshot::Receiver<()>,
}

impl SolvingThread {
    /// Starts a thread that searches with `threads`.
    pub fn spawn(mut threads: Threads) -> io::Result<Self> {
        let (assignments, assigned) = mpsc::channel();
        let (alive, ended) = oneshot::channel();
        let builder = std::thread::Builder::new()
            .name("solver".to_owned())
            .stack_size(threads.stack_bytes());
        let handle = builder.spawn(move || {
            threads.install();
            for Assignment { mailbox, done } in assigned {
                let mut solver = Solver::new(mailbox);
                solver.serve(&mut threads);
                drop(done);
            }
            drop(alive);
        })?;
        Ok(Self {
            assignments,
            handle,
            ended,
        })
    }

    /// Has the thread serve `mailbox` after those that it was given before. The receiver resolves
    /// when it has.
    pub fn serve(&self, mailbox: Arc<Mailbox>) -> Result<oneshot::Receiver<()>, ThreadDied> {
        let (done, served) = oneshot::channel();
        self.assignments
            .send(Assignment { mailbox, done })
            .map_err(|_| ThreadDied)?;
        Ok(served)
    }

    /// Whether the thread has ended while it was still wanted.
    pub fn has_died(&self) -> bool {
        self.handle.is_finished()
    }

    /// Lets the thread end, and waits until it has. Its mailboxes must be closed.
    pub async fn join(self) {
        drop(self.assignments);
        // Nothing is ever sent. Once the sender is gone the thread only has to return, so joining
        // does not block.
        let _ = self.ended.await;
        // A panic has been printed already, and the thread's leases went to others.
        let _ = self.handle.join();
    }
}
