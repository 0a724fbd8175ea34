//! What reading an edge list gives.

use crate::graph::Labels;

/// The rows of an edge list. Loops and parallel edges are kept.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EdgeList {
    /// The vertices that the rows mention: ascending if all are numbers, else by first mention.
    pub labels: Labels,
    /// The ends of each edge.
    pub edges: Vec<(u32, u32)>,
    /// The weight of each edge, which is finite.
    pub weights: Vec<f64>,
    /// The line of each edge, for messages.
    pub lines: Vec<usize>,
}
