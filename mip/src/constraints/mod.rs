//! Constraint handlers.

pub(crate) mod linear;
