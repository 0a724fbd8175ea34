//! Primal heuristics. Diving needs to know nothing of MILP, and is the search's own.

pub(crate) mod alns;
pub(crate) mod background;
pub(crate) mod clause_learning;
pub(crate) mod core_problem;
pub(crate) mod covering;
pub(crate) mod fix_propagate_repair;
pub(crate) mod jump;
pub(crate) mod local_search;
mod neighbourhood;
pub(crate) mod one_opt;
pub(crate) mod pump;
pub(crate) mod rens;
pub(crate) mod rins;
pub(crate) mod rounding;
pub(crate) mod row_weighting;
mod sub_mip;
