//! The relaxation solvers, behind one interface: [`Relaxation`].
//!
//! Whichever solver runs, its multipliers pass through the same certificate, a Lagrangian value
//! summed with a margin for rounding. No bound rests on a solver's own word.

mod bundle;
mod certificate;
mod crossover;
mod first_order;
pub mod highs;
mod lanes;
mod program;
mod relaxation;
pub mod semidefinite;
mod simplex;

pub use certificate::Certificate;
#[doc(hidden)]
pub use first_order::StepBench;
pub use relaxation::{Effort, Relaxation, Status, WarmStart};
