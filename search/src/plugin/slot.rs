//! A plug-in in use, with the count of its calls, time, work and successes.

use std::time::Instant;

use billhook_shared::{Activity, Context, Profile};

/// What a plug-in has done in this search. It has no clock in it, so decisions may rest on it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record {
    /// How often it has run.
    pub calls: u64,
    /// How often that achieved something.
    pub successes: u64,
    /// The work that it has charged.
    pub work: u64,
}

impl Record {
    /// Whether it has had less than `share` of the rest of the search's `work`. The share grows
    /// threefold if every call succeeds, and shrinks with each call that does not.
    pub fn is_within_share(&self, share: f64, work: u64) -> bool {
        let luck = (3 * self.successes + 3) as f64 / (self.calls + 3) as f64;
        let others = work.saturating_sub(self.work);
        self.work as f64 <= share * luck * others as f64
    }
}

pub(crate) struct Slot<T: ?Sized> {
    name: &'static str,
    pub plugin: Box<T>,
    pub record: Record,
    /// The record as it was last reported, and the time spent since.
    reported: Record,
    seconds: f64,
}

impl<T: ?Sized> Slot<T> {
    pub fn new(name: &'static str, plugin: Box<T>) -> Self {
        Self {
            name,
            plugin,
            record: Record::default(),
            reported: Record::default(),
            seconds: 0.0,
        }
    }

    /// Runs `job` on the plug-in, and counts that as a call.
    #[inline]
    pub fn call<R>(&mut self, context: &Context, job: impl FnOnce(&mut T) -> R) -> R {
        let (start, work) = (Instant::now(), context.work());
        let result = job(&mut self.plugin);
        self.seconds += start.elapsed().as_secs_f64();
        self.record.calls += 1;
        self.record.work += context.work() - work;
        result
    }

    /// Says whether the last call achieved something.
    #[inline]
    pub fn note_success(&mut self, is_success: bool) {
        self.record.successes += u64::from(is_success);
    }

    /// Adds to the run's profile what has happened since the last report.
    pub fn report(&mut self, context: &Context) {
        let before = std::mem::replace(&mut self.reported, self.record);
        let calls = Activity {
            seconds: std::mem::take(&mut self.seconds),
            count: self.record.calls - before.calls,
        };
        if calls.count > 0 {
            context.record(&format!("{}{}", Profile::PLUGIN, self.name), calls);
            let successes = self.record.successes - before.successes;
            context.tally(
                &format!("{}{}", Profile::PLUGIN_SUCCESSES, self.name),
                successes,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn success_earns_a_larger_share_than_failure() {
        let record = |successes| Record {
            calls: 9,
            successes,
            work: 100,
        };
        assert!(record(9).is_within_share(0.1, 1100));
        assert!(!record(0).is_within_share(0.1, 1100));
        assert!(Record::default().is_within_share(0.1, 0));
    }
}
