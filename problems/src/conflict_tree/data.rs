//! The instance's data as it was read, which the reductions and the check both start from.

use serde::Serialize;

use crate::graph::Labels;

#[derive(Serialize)]
pub struct TreeInstance {
    pub labels: Labels,
    /// The lower end, the higher end and the weight, ascending. Of parallel edges only the cheapest
    /// is here.
    pub edges: Vec<(u32, u32, f64)>,
    /// Pairs of indices into `edges`, the lower first, ascending. An edge that conflicts with
    /// itself is barred.
    pub conflicts: Vec<(u32, u32)>,
}

impl TreeInstance {
    /// The index of the edge between `u` and `v`.
    pub fn edge(&self, u: u32, v: u32) -> Option<u32> {
        let found = self
            .edges
            .binary_search_by_key(&(u.min(v), u.max(v)), |edge| (edge.0, edge.1));
        found.ok().map(|index| index as u32)
    }
}
