//! The solving thread's rayon pool, which can borrow the cores of idle workers on its machine.
//!
//! The pool always has its widest size. The threads beyond the worker's own share are parked in a
//! job that blocks, and so take no work.

use std::sync::{OnceLock, mpsc};

use crate::Stacks;

/// The threads of one worker.
#[derive(Debug)]
pub struct Threads {
    own: usize,
    widest: usize,
    stack_bytes: usize,
    /// Dropping these lets the parked threads go.
    parked: Option<Vec<mpsc::Sender<()>>>,
}

impl Threads {
    /// `own` threads, and up to `widest` while the other workers wait for the root.
    pub fn new(own: usize, widest: usize) -> Self {
        let stacks = Stacks::for_threads(widest.max(own));
        if stacks.threads < own {
            tracing::warn!(
                "the limit on the address space leaves room for {} of {own} threads",
                stacks.threads
            );
        }
        Self {
            own: own.clamp(1, stacks.threads),
            widest: stacks.threads,
            stack_bytes: stacks.bytes,
            parked: None,
        }
    }

    /// No pool of its own: the worker is one of `workers` in a program whose rayon pool they share.
    pub fn shared(workers: usize) -> Self {
        Self {
            own: 0,
            widest: 0,
            stack_bytes: Stacks::for_threads(workers).bytes,
            parked: None,
        }
    }

    /// Whether this process is a fork of one that has asked this before. It then has that one's
    /// rayon pool, but none of its threads.
    pub fn is_forked() -> bool {
        static FIRST: OnceLock<u32> = OnceLock::new();
        *FIRST.get_or_init(std::process::id) != std::process::id()
    }

    /// The stack of each thread, the solving thread included.
    pub(crate) fn stack_bytes(&self) -> usize {
        self.stack_bytes
    }

    /// Makes the calling thread the first of the process's rayon pool.
    pub(crate) fn install(&mut self) {
        if self.own == 0 && Self::is_forked() {
            // The thread stays in this pool of one after the handle is gone.
            let alone = rayon::ThreadPoolBuilder::new()
                .num_threads(1)
                .use_current_thread();
            return std::mem::forget(alone.build());
        }
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(self.widest)
            .use_current_thread()
            .stack_size(self.stack_bytes);
        if self.own > 0 && builder.build_global().is_err() {
            // The program that embeds this worker has a pool already, which is not ours to narrow.
            self.widest = self.own;
        }
    }

    pub(crate) fn widen(&mut self, wide: bool) {
        if wide {
            self.parked = None;
        } else if self.parked.is_none() && self.widest > self.own {
            let (senders, receivers): (Vec<_>, Vec<_>) =
                (self.own..self.widest).map(|_| mpsc::channel()).unzip();
            let (own, receivers): (_, Vec<_>) = (
                self.own,
                receivers.into_iter().map(std::sync::Mutex::new).collect(),
            );
            rayon::spawn_broadcast(move |thread| {
                if let Some(Ok(receiver)) = thread
                    .index()
                    .checked_sub(own)
                    .map(|spare| receivers[spare].lock())
                {
                    // Nothing is ever sent: this returns when the sender is dropped.
                    let _ = receiver.recv();
                }
            });
            self.parked = Some(senders);
        }
    }
}
