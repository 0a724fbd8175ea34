//! A MILP search that proves each of its steps, and the certificate that is made of them.
//!
//! [`CertifiedMip`] is a problem like any other, so leases, faults and checkpoints work as usual. Its
//! search runs in floating point on the file's own model, and hands in a *fragment* of the proof with
//! each report. [`Assembly`] joins the fragments to a certificate in the VIPR format.
//!
//! Nothing here has to be trusted: `billhook-proof` checks the result.
//!
//! This crate is internal to Billhook, and may change in any release.

mod assemble;
mod cuts;
mod elimination;
mod fragment;
mod numbers;
mod problem;
mod prover;
mod search;
mod solution;
mod switches;
#[cfg(test)]
mod tests;

pub use assemble::{Assembly, Fragments};
pub use problem::{CertifiedInstance, CertifiedMip};
