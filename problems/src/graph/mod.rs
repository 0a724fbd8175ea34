//! Graph structures and algorithms that more than one problem uses.

mod adjacency;
mod flow;
mod labels;
mod paths;
mod union_find;

pub use adjacency::{Adjacency, Neighbour};
pub use flow::Network;
pub use labels::Labels;
pub use paths::{Keyed, Length, ShortestPaths};
pub use union_find::UnionFind;
