//! The graph problems that Billhook solves, one folder each, and the graph tools and readers they
//! share.

pub mod conflict_tree;
pub mod graph;
pub mod input;
pub mod maxcut;
pub mod pathwidth;
pub mod separator;
pub mod steiner;
mod sum;
mod weights;

#[doc(hidden)]
pub use billhook_shared::with_words;
