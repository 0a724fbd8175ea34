//! What a reader's floating-point numbers lose of the file, for those who need the model exactly.
//!
//! The readers pass each number and each sum through here. Nothing is kept unless the reading runs
//! under [`noting`].

use std::cell::RefCell;

/// Any decimal of up to this many digits can be told from its `f64`, in the normal range.
const SAFE_DIGITS: usize = 15;

/// A number that a reader has come by.
#[derive(Clone, Debug, PartialEq)]
pub enum Note {
    /// One that is the shortest decimal of its value.
    Short {
        /// Its value.
        value: f64,
    },
    /// One that may have more digits than its value keeps.
    Long {
        /// Its value.
        value: f64,
        /// How the file has it.
        text: String,
    },
    /// The sum of two earlier ones, or of their opposites.
    Sum {
        /// Those two.
        terms: [f64; 2],
    },
    /// A quadratic term. Those are rounded as they are merged, and a square leaves no other trace.
    Product,
}

thread_local! {
    static NOTES: RefCell<Option<Vec<Note>>> = const { RefCell::new(None) };
}

/// Runs a reader on this thread, and returns its result with the notes.
pub fn noting<T>(read: impl FnOnce() -> T) -> (T, Vec<Note>) {
    NOTES.set(Some(Vec::new()));
    let result = read();
    let mut notes = NOTES.take().unwrap_or_default();
    // Short numbers matter only where another has the same value.
    if notes.iter().all(|note| matches!(note, Note::Short { .. })) {
        notes = Vec::new();
    }
    (result, notes)
}

pub(crate) fn note(make: impl FnOnce() -> Note) {
    NOTES.with_borrow_mut(|notes| {
        if let Some(notes) = notes {
            notes.push(make());
        }
    });
}

/// Notes that `text` was read as `value`, and returns that.
pub(crate) fn literal(text: &str, value: f64) -> f64 {
    if value.is_finite() {
        note(|| {
            let has_exponent = text.contains(['e', 'E', 'd', 'D']);
            if text.len() <= SAFE_DIGITS && (value.is_normal() || !has_exponent) {
                Note::Short { value }
            } else {
                let text = text.to_owned();
                Note::Long { value, text }
            }
        });
    }
    value
}

/// `one + other`, noted.
pub(crate) fn sum(one: f64, other: f64) -> f64 {
    if one != 0.0 && other != 0.0 && (one + other).is_finite() {
        note(|| Note::Sum {
            terms: [one, other],
        });
    }
    one + other
}
