//! Reads mixed-integer linear models from MPS and LP files, and their solutions.
//!
//! Users reach [`LinearModel`] and [`Column`] through the `billhook` crate. The modules serve
//! Billhook's own crates, and may change in any release.

pub mod brackets;
mod builder;
pub mod decimals;
mod linear;
mod lp;
mod mps;
pub mod solution_file;
pub mod spelling;
#[cfg(test)]
mod tests;

pub use linear::{Column, LinearModel};
