//! Propagators, and the machinery that they share.

mod activities;
pub(crate) mod conflicts;
pub(crate) mod cuts;
pub(crate) mod dual_proofs;
pub(crate) mod implications;
pub(crate) mod linear;
pub(crate) mod objective;
pub(crate) mod probing;
mod rows;
mod tighten;

pub(crate) use rows::RowPropagator;
