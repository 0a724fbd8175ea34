//! A program's own lazy constraints and cuts, and the way by which they reach the workers.
//!
//! A part travels as bytes, which cannot hold a closure. They hold a number instead, under which
//! the workers of the same process find it.

use std::{
    collections::BTreeMap,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, OnceLock, PoisonError, RwLock, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use billhook_formats::LinearModel;
use billhook_shared::{Row, Stop, codec, lock, summation::dot};
use rustc_hash::FxHashSet;

/// A lazy row may be off by this share of its terms, beyond the tolerance. An LP cannot meet it
/// more nearly.
const ROUNDING: f64 = 1e-9;

/// The most times that the callback is asked about one point.
const MOST_QUESTIONS: u32 = 100;

/// A point is moved this many times as far as a row needs, so that rounding does not leave it out.
const OVERSHOOT: f64 = 1.5;

/// How nearly a point has to satisfy a lazy row.
///
/// A heuristic's points often lie at the edge of the tolerance, so they get none.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Strictness {
    /// For an LP's vertex, which can be no better.
    WithinTolerance,
    WithinRounding,
}

/// Takes the value of each column, and answers with rows or with why it has failed.
pub type Separation = Box<dyn Fn(&[f64]) -> Result<Vec<Row>, String> + Send + Sync>;

/// What a program adds to a model.
#[derive(Default)]
pub struct Separations {
    /// Answers a solution of the model's own constraints with the rows that rule it out.
    pub lazy_constraints: Option<Separation>,
    /// Answers a fractional point with rows that every solution satisfies.
    pub user_cuts: Option<Separation>,
}

static REGISTRY: Mutex<BTreeMap<u64, Weak<Callbacks>>> = Mutex::new(BTreeMap::new());

/// The callbacks of one solve, with what they have answered so far. All its threads share them.
pub struct Callbacks {
    pub(crate) number: u64,
    /// Each call holds this for reading, so that closing can wait for those under way.
    separations: RwLock<Option<Separations>>,
    pub(crate) width: usize,
    tolerance: f64,
    lazy_rows: RwLock<Vec<Row>>,
    /// The hashes of the points that have passed. The coordinator and the final check ask again.
    accepted: Mutex<FxHashSet<u128>>,
    failure: OnceLock<String>,
    stop: Stop,
}

/// Runs a program's `callback`, which is for `what`. A panic in it becomes an error.
pub fn guarded<T>(what: &str, callback: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    match catch_unwind(AssertUnwindSafe(callback)) {
        Ok(answer) => answer.map_err(|cause| format!("the callback for {what} failed: {cause}")),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied());
            Err(format!(
                "the callback for {what} panicked: {}",
                text.unwrap_or("no message")
            ))
        }
    }
}

/// Moves the values of `point` that are not whole just inside `row`, if it is outside. Says whether
/// any has moved.
fn move_onto(row: &Row, point: &mut [f64]) -> bool {
    let activity = dot(row.terms().map(|(column, value)| (value, point[column]))).value();
    let shortfall = (row.lower - activity).max(0.0) - (activity - row.upper).max(0.0);
    let free: Vec<_> = (row.terms().filter(|term| point[term.0].fract() != 0.0)).collect();
    let norm: f64 = free.iter().map(|term| term.1 * term.1).sum();
    let mut has_moved = false;
    for (column, value) in free {
        let before = point[column];
        point[column] += OVERSHOOT * shortfall * value / norm;
        has_moved |= point[column] != before;
    }
    has_moved
}

impl Callbacks {
    /// Callbacks on a model of this `width`. If one fails, `stop` is set.
    pub(crate) fn register(
        separations: Separations,
        width: usize,
        tolerance: f64,
        stop: &Stop,
    ) -> Arc<Self> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let callbacks = Arc::new(Self {
            number: NEXT.fetch_add(1, Relaxed),
            separations: RwLock::new(Some(separations)),
            width,
            tolerance,
            lazy_rows: RwLock::default(),
            accepted: Mutex::default(),
            failure: OnceLock::new(),
            stop: stop.clone(),
        });
        let mut registry = lock(&REGISTRY);
        registry.retain(|_, earlier| earlier.strong_count() > 0);
        registry.insert(callbacks.number, Arc::downgrade(&callbacks));
        callbacks
    }

    pub(crate) fn find(number: u64) -> Result<Arc<Self>, String> {
        let found = lock(&REGISTRY).get(&number).and_then(Weak::upgrade);
        found.ok_or_else(|| "the model's callbacks are in another process".to_owned())
    }

    /// Waits for the calls under way, and allows no more. It fails if any call has.
    pub fn close(&self) -> Result<(), String> {
        *self
            .separations
            .write()
            .unwrap_or_else(PoisonError::into_inner) = None;
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// The rows of the callback that `pick` chooses. `None` once one has failed, or all are closed.
    fn ask(
        &self,
        what: &str,
        pick: fn(&Separations) -> &Option<Separation>,
        point: &[f64],
    ) -> Option<Vec<Row>> {
        let separations = self
            .separations
            .read()
            .unwrap_or_else(PoisonError::into_inner);
        let Some(callback) = pick(
            separations
                .as_ref()
                .filter(|_| self.failure.get().is_none())?,
        ) else {
            return Some(Vec::new());
        };
        let tidy = |row: &Row| {
            LinearModel::normal_row(row, self.width)
                .map_err(|cause| format!("one of its rows is refused: {cause}"))
        };
        let answer = guarded(what, || callback(point)?.iter().map(tidy).collect());
        let fail = |cause: String| {
            self.failure.get_or_init(|| cause);
            self.stop.set();
        };
        answer.map_err(fail).ok()
    }

    fn is_violated(&self, row: &Row, point: &[f64], strictness: Strictness) -> bool {
        let tolerance = if strictness == Strictness::WithinTolerance {
            self.tolerance
        } else {
            ROUNDING
        };
        let activity = dot(row.terms().map(|(column, value)| (value, point[column])));
        let unit = row
            .coefficients
            .iter()
            .map(|value| value.abs())
            .reduce(f64::max);
        let unit = unit.unwrap_or(1.0).min(1.0);
        let slack = |side: f64| tolerance * side.abs().max(unit) + ROUNDING * activity.magnitude();
        activity.value() < row.lower - slack(row.lower)
            || activity.value() > row.upper + slack(row.upper)
    }

    /// The callback's rows that rule `point` out. `None` if it has failed.
    ///
    /// It may have stopped at a violation that is tolerated, and not have looked further. So it is
    /// asked again at a point that is moved onto those rows. If it never stops objecting, it has
    /// the last word.
    fn objections(&self, point: &[f64], strictness: Strictness) -> Option<Vec<Row>> {
        let (mut probe, mut questions) = (point.to_vec(), 0);
        loop {
            let mut rows = self.ask("lazy constraints", |all| &all.lazy_constraints, &probe)?;
            questions += 1;
            let rules_out = |row: &Row| self.is_violated(row, point, strictness);
            if rows.iter().any(rules_out) {
                rows.retain(rules_out);
                return Some(rows);
            }
            let mut has_moved = false;
            for row in rows.iter().filter(|_| questions < MOST_QUESTIONS) {
                has_moved |= move_onto(row, &mut probe);
            }
            if !has_moved {
                rows.retain(|row| self.is_violated(row, &probe, Strictness::WithinRounding));
                return Some(rows);
            }
        }
    }

    /// Whether `point`, which satisfies the model, satisfies the lazy constraints too.
    pub(crate) fn accept(&self, point: &[f64], strictness: Strictness) -> bool {
        let point: Vec<f64> = point.iter().map(|value| value + 0.0).collect();
        let hash = codec::hash(&point);
        if lock(&self.accepted).contains(&hash) {
            return true;
        } else if self.with_lazy_rows(|rows| {
            rows.iter()
                .rev()
                .any(|row| self.is_violated(row, &point, strictness))
        }) {
            return false;
        }
        let Some(rows) = self.objections(&point, strictness) else {
            return false;
        };
        if rows.is_empty() {
            lock(&self.accepted).insert(hash);
            return true;
        }
        (self
            .lazy_rows
            .write()
            .unwrap_or_else(PoisonError::into_inner))
        .extend(rows);
        false
    }

    /// Shows `read` the lazy rows that have ruled out a point so far, oldest first.
    pub(crate) fn with_lazy_rows<T>(&self, read: impl FnOnce(&[Row]) -> T) -> T {
        read(
            &self
                .lazy_rows
                .read()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    pub(crate) fn has_user_cuts(&self) -> bool {
        let separations = self
            .separations
            .read()
            .unwrap_or_else(PoisonError::into_inner);
        separations
            .as_ref()
            .is_some_and(|all| all.user_cuts.is_some())
    }

    pub(crate) fn user_cuts(&self, point: &[f64]) -> Vec<Row> {
        self.ask("user cuts", |all| &all.user_cuts, point)
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slight_violation_is_tolerated_at_a_vertex_alone() {
        let separations = Separations {
            lazy_constraints: Some(Box::new(|_| Ok(vec![Row::new([(0, 1.0)], 0.0, 1.0)]))),
            user_cuts: None,
        };
        let callbacks = Callbacks::register(separations, 1, 1e-6, &Stop::default());
        assert!(!callbacks.accept(&[1.0 + 5e-7], Strictness::WithinRounding));
        assert!(callbacks.accept(&[1.0 + 5e-7], Strictness::WithinTolerance));
        assert!(!callbacks.accept(&[1.0 + 5e-6], Strictness::WithinTolerance));
        // The coordinator has to agree with the worker that let it pass.
        assert!(callbacks.accept(&[1.0 + 5e-7], Strictness::WithinRounding));
    }

    #[test]
    fn a_tolerated_violation_does_not_hide_a_real_one_behind_it() {
        let accepts = |point: [f64; 2]| {
            let first_violated = |point: &[f64]| {
                let column = (0..2).find(|&j| point[j as usize] > 0.5 + 1e-8);
                Ok(Vec::from_iter(
                    column.map(|j| Row::new([(j, 1.0)], f64::NEG_INFINITY, 0.5)),
                ))
            };
            let separations = Separations {
                lazy_constraints: Some(Box::new(first_violated)),
                user_cuts: None,
            };
            Callbacks::register(separations, 2, 1e-6, &Stop::default())
                .accept(&point, Strictness::WithinTolerance)
        };
        assert!(accepts([0.5 + 3e-7, 0.5 + 3e-7]));
        assert!(!accepts([0.5 + 3e-7, 0.9]));
    }
}
