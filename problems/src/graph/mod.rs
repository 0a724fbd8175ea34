//! Graph structures and algorithms that more than one problem uses.

mod adjacency;
mod cliques;
mod dispatch;
mod elimination;
mod flow;
mod labels;
mod matching;
mod paths;
mod random;
mod simple;
mod union_find;

pub use adjacency::{Adjacency, Neighbour};
#[doc(inline)]
pub use billhook_shared::bitset::{Bitset, Members, Words};
pub use cliques::{extend_clique, maximal_cliques};
pub use dispatch::with_bit_instructions;
pub use elimination::Elimination;
pub use flow::Network;
pub use labels::Labels;
pub use matching::{AugmentingPaths, Matching};
pub use paths::{Keyed, Length, ShortestPaths};
pub use random::random_connected_graph;
pub use simple::SimpleGraph;
pub use union_find::UnionFind;
