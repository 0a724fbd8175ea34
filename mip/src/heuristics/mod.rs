//! Primal heuristics. Diving needs to know nothing of MILP, and is the search's own.

pub(crate) mod background;
pub(crate) mod covering;
pub(crate) mod jump;
mod neighbourhood;
pub(crate) mod rens;
pub(crate) mod rins;
pub(crate) mod rounding;
mod sub_mip;
