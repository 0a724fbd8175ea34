//! The relaxation solvers, behind one interface: [`Relaxation`].
//!
//! Whichever solver runs, its multipliers pass through the same safe bound, a Lagrangian value
//! summed with a margin for rounding.
//!
//! This crate is internal to Billhook, and may change in any release.

mod bundle;
mod crossover;
mod first_order;
mod follower;
pub mod highs;
mod lanes;
mod linear_program;
mod program;
mod race;
mod ray;
mod relaxation;
mod safe_bound;
pub mod scaling;
pub mod semidefinite;
mod simplex;

#[doc(hidden)]
pub use first_order::StepBench;
pub use linear_program::LinearProgram;
pub use race::{Race, Turn};
pub use ray::has_improving_ray;
pub use relaxation::{Effort, Relaxation, Status, WarmStart};
pub use safe_bound::SafeBound;
