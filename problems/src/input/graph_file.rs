//! What reading a graph without weights gives.

use crate::graph::Labels;

/// A graph as its file gives it. Loops and repeated edges are kept.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphFile {
    /// The vertices.
    pub labels: Labels,
    /// The ends of each edge.
    pub edges: Vec<(u32, u32)>,
    /// For an MPS or LP file, the name of each vertex's row.
    pub row_names: Option<Vec<String>>,
    /// For a row intersection graph, the rows of each column of its matrix.
    pub supports: Option<Vec<Vec<u32>>>,
}
