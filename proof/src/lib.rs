//! A file's model in exact arithmetic, and the checker of certificates about it.
//!
//! Certificates are in the VIPR format of Cheung, Gleixner and Steffy, "Verifying integer
//! programming results". Of the solver, this crate uses only the file readers and their errors.
//!
//! This crate is internal to Billhook, and may change in any release.

mod decimals;
mod model;
mod vector;
mod verify;

pub use model::{ExactModel, Relation, Stated};
pub use vector::{Vector, lcm};
pub use verify::{Proved, Refusal, Verified, verify};
