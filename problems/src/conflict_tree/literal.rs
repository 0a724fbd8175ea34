//! Decisions on edges, as the literals of a satisfiability solver.

/// A decision on an edge: twice its number, plus one if it is taken. Nodes are stored in this form.
pub type Literal = u32;

/// The decision to take `edge` into the tree, or to drop it.
#[inline]
pub fn literal(edge: usize, is_taken: bool) -> Literal {
    2 * edge as u32 + u32::from(is_taken)
}

/// The edge that `literal` decides.
#[inline]
pub fn edge_of(literal: Literal) -> usize {
    literal as usize / 2
}

/// Whether `literal` takes its edge. If not, it drops it.
#[inline]
pub fn takes_edge(literal: Literal) -> bool {
    literal % 2 == 1
}

/// The opposite decision on the same edge.
#[inline]
pub fn negation(literal: Literal) -> Literal {
    literal ^ 1
}
