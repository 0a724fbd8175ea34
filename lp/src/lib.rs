//! The relaxation solvers, behind one interface: [`Relaxation`].
//!
//! Whichever solver runs, its multipliers pass through the same certificate, a Lagrangian value
//! summed with a margin for rounding.

mod bundle;
mod certificate;
mod crossover;
mod first_order;
pub mod highs;
mod lanes;
mod program;
mod ray;
mod relaxation;
pub mod scaling;
pub mod semidefinite;
mod simplex;

pub use certificate::Certificate;
#[doc(hidden)]
pub use first_order::StepBench;
pub use ray::has_improving_ray;
pub use relaxation::{Effort, Relaxation, Status, WarmStart};
