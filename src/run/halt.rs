//! The limits and the user's interrupt, and how they reach work that runs before the search.

use std::time::{Duration, Instant};

use billhook_coordinator::Status;
use billhook_shared::{Stop, resident_memory};
use billhook_worker::Stacks;
use tokio::{sync::oneshot, time::timeout};

use crate::error::Error;

/// How often a waiting run looks at the clock and the interrupt.
const POLL: Duration = Duration::from_millis(5);

/// Work that has not returned this long after it was told to stop is left behind.
const GRACE: Duration = Duration::from_millis(600);

/// When a run has to end.
#[derive(Clone, Debug)]
pub(crate) struct Halt {
    pub started: Instant,
    pub time_limit: Option<f64>,
    /// The most resident bytes before the search, whose coordinator then keeps the limit.
    pub memory_limit: Option<u64>,
    pub interrupt: Stop,
}

impl Halt {
    /// The wall time since the start.
    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// The status to end with, if it is time.
    pub fn status(&self) -> Option<Status> {
        let is_late = self.time_limit.is_some_and(|limit| self.seconds() >= limit);
        self.interrupt
            .is_set()
            .then_some(Status::Interrupted)
            .or(is_late.then_some(Status::TimeLimit))
    }

    /// Runs `job` on a rayon pool of its own. When it is time the job's flag is set, and if the job
    /// does not then return soon, the result is the status to end with.
    pub async fn run<T: Send + 'static>(
        &self,
        threads: usize,
        job: impl FnOnce(&Stop) -> T + Send + 'static,
    ) -> Result<Result<T, Status>, Error> {
        let (stop, (sender, mut result)) = (Stop::default(), oneshot::channel());
        let flag = stop.clone();
        on_threads(threads)?.spawn(move || _ = sender.send(job(&flag)));
        let mut ending = None;
        loop {
            if let Ok(result) = timeout(POLL, &mut result).await {
                return result
                    .map(Ok)
                    .map_err(|_| Error::failed("internal error: a thread panicked"));
            }
            if self
                .memory_limit
                .is_some_and(|limit| resident_memory() >= limit)
            {
                // Memory would go on growing while the job winds up.
                stop.set();
                return Ok(Err(Status::MemoryLimit));
            }
            match ending {
                Some((status, deadline)) if Instant::now() >= deadline => return Ok(Err(status)),
                Some(_) => {}
                None => {
                    let status = self.status().inspect(|_| stop.set());
                    ending = status.map(|status| (status, Instant::now() + GRACE));
                }
            }
        }
    }
}

/// A rayon pool whose spawned jobs may panic without ending the process.
fn on_threads(threads: usize) -> Result<rayon::ThreadPool, Error> {
    let Stacks { threads, bytes } = Stacks::for_threads(threads);
    let builder = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(bytes)
        .panic_handler(drop);
    builder
        .build()
        .map_err(|error| Error::failed(format!("cannot start threads: {error}")))
}
