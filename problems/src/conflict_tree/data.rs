//! The instance's data as it was read, which the reductions and the check both start from.

use serde::Serialize;

use crate::graph::Labels;

/// An edge between the vertices `low` and `high`, where `low < high`.
#[derive(Clone, Copy, Serialize)]
pub struct Edge {
    pub low: u32,
    pub high: u32,
    pub weight: f64,
}

impl Edge {
    pub fn ends(&self) -> [u32; 2] {
        [self.low, self.high]
    }
}

#[derive(Serialize)]
pub struct TreeInstance {
    pub labels: Labels,
    /// Sorted by their ends. Of parallel edges only the cheapest is here.
    pub edges: Vec<Edge>,
    /// Pairs of indices into `edges`, the lower first, ascending. An edge that conflicts with
    /// itself is forbidden.
    pub conflicts: Vec<(u32, u32)>,
}

impl TreeInstance {
    /// The index of the edge between `u` and `v`.
    pub fn edge(&self, u: u32, v: u32) -> Option<u32> {
        let found = self
            .edges
            .binary_search_by_key(&[u.min(v), u.max(v)], Edge::ends);
        found.ok().map(|index| index as u32)
    }
}
