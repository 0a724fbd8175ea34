//! Billhook, a distributed branch-and-cut solver.
//!
//! [`Solver`] solves a file or an instance from a Rust program, with progress and cancellation.
//!
//! [`main`] is the whole command line, over any list of problems. To add a problem, implement the
//! traits in [`framework`], and call it with your problem beside [`PROBLEMS`].

mod catalogue;
mod cli;
mod error;
mod library;
mod milp;
mod outcome;
mod parameters;
mod plugin_statistics;
mod run;
mod scale;
mod solution_pool;
mod watch;

pub use billhook_coordinator::Status;
/// The problems that come with Billhook, and their graph tools and readers.
pub mod problems {
    #[doc(inline)]
    pub use billhook_mip as mip;
    #[doc(inline)]
    pub use billhook_problems::*;
}
pub use catalogue::PROBLEMS;
pub use cli::main;
#[doc(hidden)]
pub use cli::main_as;
pub use error::Error;
pub use library::{CallbackError, Progress, Solver};
pub use outcome::{Incumbent, Outcome};
pub use parameters::{Parameter, ParameterValue, parameters};

/// The traits through which a problem meets the engine, and their vocabulary.
pub use billhook_shared as framework;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/extending.md")]
struct Manual;
