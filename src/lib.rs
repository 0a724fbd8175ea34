//! Billhook, a distributed branch-and-cut solver.
//!
//! [`main`] is the whole command line, over any list of problems. To add a problem, implement the
//! traits in [`framework`], and call it with your problem beside [`PROBLEMS`].

mod catalogue;
mod cli;
mod error;
mod outcome;
mod run;
mod scale;
mod solution_file;
mod watch;

/// The traits through which a problem meets the engine, and their vocabulary.
pub use billhook_shared as framework;
pub use catalogue::PROBLEMS;
pub use cli::main;
