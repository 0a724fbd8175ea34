//! Constraint handlers.

pub(crate) mod lazy;
pub(crate) mod linear;
pub(crate) mod switches;
