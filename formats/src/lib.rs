//! Reads mixed-integer linear models from MPS, LP and NL files, and their solutions.
//!
//! Users reach [`LinearModel`] and [`Column`] through the `billhook` crate. The modules serve
//! Billhook's own crates, and may change in any release.

pub mod brackets;
mod builder;
pub mod decimals;
mod linear;
mod logical;
mod lp;
mod mps;
mod nl;
pub mod solution_file;
pub mod spelling;
#[cfg(test)]
mod tests;

pub use linear::{Column, LinearModel};
pub use logical::{Indicator, Product, Sos, SosKind};
pub use nl::NlFile;
