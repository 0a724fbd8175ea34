//! The clock of the deterministic schedule. It counts the work that is charged on one thread, in
//! whichever context, and so stands in for nanoseconds.
//!
//! A logical worker sets an alarm on it, and takes in its messages when that rings. So it does so at
//! the same points of its search in every run.

use std::cell::Cell;

/// The ticks in a work unit, which is meant to take about a second.
pub const PER_UNIT: f64 = 1e9;

/// Is given the time, and returns that of the next alarm.
type Handler = Box<dyn FnMut(u64) -> u64>;

thread_local! {
    static NOW: Cell<u64> = const { Cell::new(0) };
    static ALARM: Cell<u64> = const { Cell::new(u64::MAX) };
    static HANDLER: Cell<Option<Handler>> = const { Cell::new(None) };
}

/// The time on this thread.
pub fn now() -> u64 {
    NOW.get()
}

/// Whether this thread is a logical worker, whose search must not depend on the wall clock, on other
/// threads or on the machine.
pub fn is_in_use() -> bool {
    ALARM.get() < u64::MAX
}

/// Has `handler` called at each alarm.
pub fn on_alarm(handler: impl FnMut(u64) -> u64 + 'static) {
    HANDLER.set(Some(Box::new(handler)));
}

/// Sets the time and the next alarm.
pub fn set(now: u64, alarm: u64) {
    NOW.set(now);
    ALARM.set(alarm);
}

/// Moves the clock on by `work`.
#[inline]
pub fn advance(work: u64) {
    // The last value is left out, so that a thread without an alarm never reaches it.
    let now = NOW.get().saturating_add(work).min(u64::MAX - 1);
    NOW.set(now);
    if now >= ALARM.get() {
        ring(now);
    }
}

#[cold]
fn ring(now: u64) {
    // While it is out, work that the handler itself charges rings nothing.
    if let Some(mut handler) = HANDLER.take() {
        ALARM.set(handler(now));
        HANDLER.set(Some(handler));
    }
}

#[cfg(test)]
mod tests {
    use std::{cell::RefCell, rc::Rc};

    use super::*;

    #[test]
    fn the_alarm_rings_at_the_first_charge_that_reaches_it() {
        let times = Rc::new(RefCell::new(Vec::new()));
        let noted = Rc::clone(&times);
        on_alarm(move |now| {
            noted.borrow_mut().push(now);
            now + 10
        });
        set(0, 10);
        [4, 4, 4, 9, 1, 30].into_iter().for_each(advance);
        assert_eq!(*times.borrow(), [12, 22, 52]);
    }
}
