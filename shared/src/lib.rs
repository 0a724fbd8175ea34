//! The vocabulary of Billhook, and the traits through which a problem meets the engine.
//!
//! An instance goes this way: a [`Problem`] reads a [`Source`] into an [`Instance`], which reduces
//! itself to independent [`Part`]s. Each part travels as bytes, and a worker decodes it into a
//! [`Model`]. The model offers a [`Search`] of its own, or a [`Formulation`] for branch-and-cut.
//!
//! Everything after reduction minimises. The user's sense returns at the edge.
//!
//! Items that this documentation leaves out serve Billhook's own crates, and may change in any
//! release.

#[doc(hidden)]
pub mod bitset;
pub mod codec;
mod context;
mod cut;
mod domain;
#[doc(hidden)]
pub mod files;
mod formulation;
mod goal;
#[doc(hidden)]
pub mod matrix;
#[doc(hidden)]
pub mod message;
mod options;
#[doc(hidden)]
pub mod parameter;
mod picture;
mod problem;
mod profile;
mod search;
mod settings;
#[doc(hidden)]
pub mod solution_file;
mod source;
#[doc(hidden)]
pub mod summation;
pub mod tolerance;
#[doc(hidden)]
pub mod trail;
mod warnings;
#[doc(hidden)]
pub mod work_clock;

use std::sync::{Mutex, MutexGuard, PoisonError};

#[doc(hidden)]
pub use context::Finding;
pub use context::{Context, Stop};
pub use cut::{Cut, CutId, Row};
pub use domain::{BoundChange, Domain};
pub use formulation::{Columns, Formulation, Oracle, Point, Tableau, Tuning};
pub use goal::{Gap, Goal};
#[doc(inline)]
pub use message::{Knowledge, Pseudocost};
pub use options::{Flag, Options};
pub use picture::{Ink, Picture, Shape};
pub use problem::{
    Combine, Engine, Generator, Instance, Model, Part, Problem, Reduction, Sense, Solution,
    Strategy,
};
pub use profile::{Activity, Profile};
pub use search::{Explored, Search, Subproblem};
#[doc(hidden)]
pub use search::{RootBound, UNSETTLED_NODE};
pub use settings::{Method, Settings};
pub use source::{InputError, Line, MAX_ITEMS, Source};
#[doc(hidden)]
pub use warnings::Warnings;

/// A solution in the user's own labels: the `solution` field of the JSON result.
pub type Answer = serde_json::Value;

/// The random generator of every seeded choice.
pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// The stack of a thread that reduces or searches, since either may recurse as deep as an instance
/// has vertices. Untouched stack costs no memory.
#[doc(hidden)]
pub const STACK_BYTES: usize = 256 << 20;

/// Locks `mutex`, even after a panic under it: a search that panics is reported, and the run goes
/// on.
#[doc(hidden)]
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A JSON number, written without a fraction if it has none.
#[doc(hidden)]
pub fn number(value: f64) -> serde_json::Value {
    if value.fract() == 0.0 && value.abs() < 2_f64.powi(53) {
        (value as i64).into()
    } else {
        value.into()
    }
}

/// A generator whose stream depends on `seed` alone.
pub fn random(seed: u64) -> Random {
    rand::SeedableRng::seed_from_u64(seed)
}

/// The bytes of memory that this process occupies, or 0 if the system does not say.
#[doc(hidden)]
pub fn resident_memory() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// An error's message followed by those of its causes, which transport errors need to make sense.
#[doc(hidden)]
pub fn causes(error: &dyn std::error::Error) -> String {
    let mut messages = vec![error.to_string()];
    messages.extend(
        std::iter::successors(error.source(), |cause| cause.source()).map(ToString::to_string),
    );
    messages.dedup();
    messages.join(": ")
}

/// An integer that orders as `value` does, for use as a key.
#[doc(hidden)]
#[inline]
pub fn ordered(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}
