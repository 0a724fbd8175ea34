//! The instance's data as it was read, which the reductions and the check both start from.

use serde::Serialize;

use crate::graph::Labels;

#[derive(Serialize)]
pub struct SteinerInstance {
    pub labels: Labels,
    /// The lower end, the higher end and the cost, ascending. Of parallel edges only the cheapest
    /// is here.
    pub edges: Vec<(u32, u32, f64)>,
    /// Ascending.
    pub terminals: Vec<u32>,
    /// The position of each vertex, or none. They serve the picture alone, and are no part of the
    /// identity.
    #[serde(skip)]
    pub coordinates: Vec<[f64; 2]>,
}

impl SteinerInstance {
    /// Puts the edges and the terminals in order, without loops and repeats.
    pub fn normalise(&mut self) {
        self.edges.retain(|edge| edge.0 != edge.1);
        self.edges
            .iter_mut()
            .for_each(|edge| *edge = (edge.0.min(edge.1), edge.0.max(edge.1), edge.2));
        self.edges
            .sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        self.edges.dedup_by_key(|edge| (edge.0, edge.1));
        self.terminals.sort_unstable();
        self.terminals.dedup();
    }

    /// The index of the edge between `u` and `v`.
    pub fn edge(&self, u: u32, v: u32) -> Option<usize> {
        self.edges
            .binary_search_by_key(&(u.min(v), u.max(v)), |edge| (edge.0, edge.1))
            .ok()
    }
}
