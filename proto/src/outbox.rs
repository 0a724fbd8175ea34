//! The queue in front of a stream. Sending never waits, and a slow reader cannot make it grow for
//! ever.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use billhook_shared::message::{ToCoordinator, ToWorker};
use tokio::{
    sync::{Notify, mpsc},
    time::{Instant, timeout_at},
};
use tokio_stream::wrappers::ReceiverStream;

use crate::{Frame, Wire, frames};

/// Knowledge is dropped while this much of it is waiting: a full cut pool.
const BACKLOG_BYTES: usize = 96 << 20;

/// How a message behaves in a queue. The protocol itself limits the number of those that are
/// neither expendable nor replaceable: they come with leases, of which a worker holds two.
pub trait Queued: Wire + Send + 'static {
    /// Its size if it may be dropped, and otherwise 0.
    fn expendable_bytes(&self) -> usize;

    /// Whether it takes the place of `waiting`.
    fn replaces(&self, waiting: &Self) -> bool;
}

impl Queued for ToWorker {
    fn expendable_bytes(&self) -> usize {
        if let Self::Knowledge { knowledge, .. } = self {
            64 + knowledge.bytes()
        } else {
            0
        }
    }

    fn replaces(&self, waiting: &Self) -> bool {
        match (self, waiting) {
            (Self::Incumbent { part, .. }, Self::Incumbent { part: other, .. }) => part == other,
            // The leases of the epoch that is skipped have been revoked.
            (Self::NewEpoch { part, .. }, Self::NewEpoch { part: other, .. }) => part == other,
            (Self::Heartbeat | Self::Recall { .. }, _) => self == waiting,
            _ => false,
        }
    }
}

impl Queued for ToCoordinator {
    fn expendable_bytes(&self) -> usize {
        if let Self::Knowledge { knowledge, .. } = self {
            64 + knowledge.bytes()
        } else {
            0
        }
    }

    fn replaces(&self, waiting: &Self) -> bool {
        matches!(
            (self, waiting),
            (Self::Heartbeat { .. }, Self::Heartbeat { .. })
        )
    }
}

#[derive(Debug)]
struct Waiting<M> {
    messages: VecDeque<M>,
    expendable_bytes: usize,
    closed: bool,
}

/// The messages that wait for one peer.
#[derive(Debug)]
pub struct Outbox<M> {
    waiting: Mutex<Waiting<M>>,
    changed: Notify,
}

impl<M: Queued> Outbox<M> {
    /// An empty outbox.
    pub fn new() -> Arc<Self> {
        let waiting = Waiting {
            messages: VecDeque::new(),
            expendable_bytes: 0,
            closed: false,
        };
        Arc::new(Self {
            waiting: Mutex::new(waiting),
            changed: Notify::new(),
        })
    }

    fn lock(&self) -> MutexGuard<'_, Waiting<M>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Queues `message`, from any thread.
    pub fn send(&self, message: M) {
        let (mut waiting, bytes) = (self.lock(), message.expendable_bytes());
        if waiting.closed || (bytes > 0 && waiting.expendable_bytes > BACKLOG_BYTES) {
            return;
        }
        if bytes == 0 {
            waiting.messages.retain(|old| !message.replaces(old));
        }
        waiting.expendable_bytes += bytes;
        waiting.messages.push_back(message);
        self.changed.notify_one();
    }

    /// Ends the stream, after what is waiting.
    pub fn close(&self) {
        self.lock().closed = true;
        self.changed.notify_one();
    }

    async fn next(&self) -> Option<M> {
        loop {
            {
                let mut waiting = self.lock();
                if let Some(message) = waiting.messages.pop_front() {
                    waiting.expendable_bytes -= message.expendable_bytes();
                    return Some(message);
                } else if waiting.closed {
                    return None;
                }
            }
            self.changed.notified().await;
        }
    }

    /// The frames of the queued messages, each shown to `sent`. Once in each `period`, it also
    /// sends what `heartbeat` makes.
    pub fn stream(
        self: Arc<Self>,
        period: Duration,
        heartbeat: impl Fn() -> M + Send + 'static,
        sent: impl Fn(&Frame) + Send + 'static,
    ) -> ReceiverStream<Frame> {
        let (sender, receiver) = mpsc::channel(4);
        tokio::spawn(async move {
            let mut due = Instant::now() + period;
            loop {
                if Instant::now() >= due {
                    self.send(heartbeat());
                    due = Instant::now() + period;
                }
                let Ok(next) = timeout_at(due, self.next()).await else {
                    continue;
                };
                let Some(message) = next else { return };
                for frame in frames(&message) {
                    sent(&frame);
                    if sender.send(frame).await.is_err() {
                        return self.close();
                    }
                }
            }
        });
        ReceiverStream::new(receiver)
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{
        Solution,
        message::{Knowledge, OriginalSolution},
    };

    use super::*;

    #[test]
    fn a_reader_that_never_reads_leaves_a_bounded_queue_with_the_last_incumbent() {
        let outbox = Outbox::new();
        let incumbent = |objective| ToWorker::Incumbent {
            part: 0,
            solution: OriginalSolution(Arc::new(Solution {
                objective,
                values: vec![],
            })),
        };
        for round in 0..300 {
            let knowledge = Knowledge::note(vec![0; 1 << 20]);
            outbox.send(ToWorker::Knowledge {
                tree: Default::default(),
                cutoff: 0.0,
                knowledge,
            });
            outbox.send(incumbent(-f64::from(round)));
        }
        let waiting = outbox.lock();
        assert_eq!(waiting.messages.len(), (BACKLOG_BYTES >> 20) + 1);
        assert_eq!(waiting.messages.back(), Some(&incumbent(-299.0)));
    }
}
