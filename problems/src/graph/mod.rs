//! Graph structures and algorithms that more than one problem uses.

mod adjacency;
mod labels;
mod union_find;

pub use adjacency::{Adjacency, Neighbour};
pub use labels::Labels;
pub use union_find::UnionFind;
