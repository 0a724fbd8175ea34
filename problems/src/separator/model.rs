//! The graph that workers get.

use serde::{Deserialize, Serialize};

use crate::graph::SimpleGraph;

/// Where a vertex lies: in shore 0 (A), in shore 1 (B), or in the separator.
pub(super) type Place = u8;
pub(super) const SEPARATOR: Place = 2;

/// Graphs with a larger share of all possible edges count as dense, as in the paper.
pub(super) const DENSE: f64 = 0.2;

/// A vertex separator problem. A solution is the [`Place`] of each vertex.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Separation {
    pub graph: SimpleGraph,
    pub costs: Vec<f64>,
    pub max_shore: usize,
}

impl Separation {
    pub fn vertices(&self) -> usize {
        self.costs.len()
    }

    pub fn density(&self) -> f64 {
        2.0 * self.graph.edge_count() as f64 / (self.vertices() * (self.vertices() - 1)) as f64
    }

    pub fn total_cost(&self) -> f64 {
        self.costs.iter().sum()
    }

    /// The cost of every vertex, if they all have the same and it is not zero.
    pub fn uniform_cost(&self) -> Option<f64> {
        self.costs
            .first()
            .copied()
            .filter(|&first| first > 0.0 && self.costs.iter().all(|&cost| cost == first))
    }

    /// The most vertices in a separator that costs `limit` or less, with equal costs of `unit`.
    pub fn most_vertices(&self, limit: f64, unit: f64) -> usize {
        // Rounding up a hair only ever lets a solution through.
        ((limit / unit * (1.0 + billhook_shared::tolerance::ROUNDING)) as usize)
            .min(self.vertices())
    }

    /// The fewest vertices in the smaller and in the larger shore of a solution that costs `limit`
    /// or less. With unequal costs, it is only known that neither is empty.
    pub fn least_sizes(&self, limit: f64) -> [usize; 2] {
        let total = self
            .uniform_cost()
            .map_or(0, |unit| self.vertices() - self.most_vertices(limit, unit));
        [
            total.saturating_sub(self.max_shore).max(1),
            total.div_ceil(2).max(1),
        ]
    }

    /// The solution with these shores, each cut down to its `max_shore` dearest vertices.
    pub fn solution(&self, shores: [Vec<usize>; 2]) -> Vec<f64> {
        let mut values = vec![f64::from(SEPARATOR); self.vertices()];
        for (place, mut shore) in (0..).zip(shores) {
            shore.sort_by(|&u, &v| self.costs[v].total_cmp(&self.costs[u]));
            for &vertex in shore.iter().take(self.max_shore) {
                values[vertex] = f64::from(place);
            }
        }
        values
    }
}
