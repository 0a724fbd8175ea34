//! Branch-and-cut without a network: the search of one leased subtree.
//!
//! [`BranchAndCut`] walks the tree, and has one procedure for the root and one for every other
//! node. All that is particular to a problem comes from [plug-ins](plugin). MILP lists its own, and
//! a [`Formulation`](billhook_shared::Formulation) becomes plug-ins through an adapter.
//!
//! This crate is internal to Billhook, and may change in any release.

mod adapter;
mod branch;
mod branchings;
mod bundles;
mod cut_loop;
mod debug_solution;
mod error;
mod global_bounds;
mod history;
mod node;
mod open_nodes;
mod path;
pub mod plugin;
pub mod plugins;
mod pseudocosts;
mod ray;
mod reduced_costs;
pub mod restart;
mod root;
mod root_bound;
mod root_exchange;
mod root_lp;
mod search;
mod separation;
mod state;
mod sub_solve;
mod symmetry;
mod tolerances;
mod tree;
mod tree_node;

pub use billhook_lp::highs::take_calls as take_highs_calls;
use billhook_shared::parameter::Declaration;
pub use history::BranchingHistory;
pub use pseudocosts::Pseudocosts;
pub use search::BranchAndCut;
pub use state::SearchState;
pub use sub_solve::{SubSolve, sub_solve};
pub use tolerances::Tolerances;

/// The parameters of the search itself, which serve every problem that runs on it.
pub fn parameters() -> Vec<Declaration> {
    [
        tolerances::PARAMETERS,
        cut_loop::PARAMETERS,
        root_exchange::PARAMETERS,
        root_lp::PARAMETERS,
        separation::PARAMETERS,
        separation::BUDGET_PARAMETERS,
        reduced_costs::PARAMETERS,
        global_bounds::PARAMETERS,
        restart::PARAMETERS,
        &adapter::PLUGINS.parameters(),
    ]
    .concat()
}
