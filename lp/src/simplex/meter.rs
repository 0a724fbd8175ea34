//! Charges a long solve's work while it runs, so that the clock of work keeps pace with it.

use std::cell::Cell;

use billhook_shared::Context;

/// Less work than this waits for the end of the solve.
const LEAST_CHARGE: usize = 500_000;

pub(crate) struct Meter<'a> {
    context: &'a Context,
    charged: Cell<usize>,
}

impl<'a> Meter<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self {
            context,
            charged: Cell::new(0),
        }
    }

    /// Whether the solve is interrupted, now that the engine has done so much `work`.
    pub fn should_stop(&self, work: usize) -> bool {
        let more = work.saturating_sub(self.charged.get());
        if more >= LEAST_CHARGE {
            self.charged.set(work);
            self.context.charge(more as u64);
        }
        self.context.is_interrupted()
    }

    /// Takes what has been charged off the engine's `work`.
    pub fn deduct_from(&self, work: &mut usize) {
        *work = work.saturating_sub(self.charged.take());
    }
}
