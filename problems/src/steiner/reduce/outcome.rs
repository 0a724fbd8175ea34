//! What reduction leaves, and the way back from it.

use serde::{Deserialize, Serialize};

use crate::steiner::graph::{Cost, Graph, Tree};

/// The edges of the unreduced graph behind the solutions of a [`Piece`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PostsolveMap {
    /// Behind each edge.
    pub edges: Vec<Vec<u32>>,
    /// Those that go with every tree of the piece.
    pub fixed: Vec<u32>,
    /// Those of the best tree found, which take the place of both.
    pub best: Vec<u32>,
}

/// A graph that is still to be solved.
pub struct Piece {
    pub graph: Graph,
    pub postsolve_map: PostsolveMap,
    /// What the best tree found is worth as a tree of `graph`, which need not hold it any more.
    pub upper: Option<Cost>,
    pub lower: Cost,
    /// A good tree that `graph` does hold.
    pub guide: Option<Tree>,
}

/// An optimal tree costs `offset` plus the pieces' optima, and lies within `fixed` and their trees.
#[derive(Default)]
pub struct Outcome {
    pub offset: Cost,
    pub fixed: Vec<u32>,
    pub pieces: Vec<Piece>,
}
