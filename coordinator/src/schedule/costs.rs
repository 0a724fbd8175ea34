//! What the coordinator's own work takes on the clock of work.

use std::hint::black_box;

use billhook_proto::Wire;

/// All are in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// For each message, in or out.
    pub message: u64,
    /// For each byte of one.
    pub byte: u64,
    /// Reads this thread's processor time. If it is there, each message is really encoded or
    /// decoded, and that and the state machine cost what they take. The run then does not repeat.
    pub stopwatch: Option<fn() -> u64>,
}

impl Costs {
    /// A coordinator that takes no time.
    pub const NONE: Self = Self {
        message: 0,
        byte: 0,
        stopwatch: None,
    };

    /// The result of `job`, and its time if there is a stopwatch.
    pub(super) fn time<T>(&self, job: impl FnOnce() -> T) -> (T, u64) {
        let Some(stopwatch) = self.stopwatch else {
            return (job(), 0);
        };
        // Reading it is a system call, whose own time is taken off.
        let (first, before) = (stopwatch(), stopwatch());
        let result = job();
        (
            result,
            (stopwatch() - before).saturating_sub(before - first),
        )
    }

    fn of_transport(&self, bytes: usize) -> u64 {
        self.message + self.byte * bytes as u64
    }

    /// The bytes of a message that is sent, which are about `estimate`, and its cost.
    pub(super) fn of_sending(&self, message: &impl Wire, estimate: usize) -> (usize, u64) {
        let (bytes, time) = match self.stopwatch {
            Some(_) => self.time(|| message.to_bytes().len()),
            None => (estimate, 0),
        };
        (bytes, time + self.of_transport(bytes))
    }

    /// The same for one that is received.
    pub(super) fn of_receiving<M: Wire>(&self, message: &M, estimate: usize) -> (usize, u64) {
        if self.stopwatch.is_none() {
            return (estimate, self.of_transport(estimate));
        }
        let encoded = message.to_bytes();
        let (_decoded, time) = self.time(|| black_box(M::from_bytes(&encoded)));
        (encoded.len(), time + self.of_transport(encoded.len()))
    }
}
