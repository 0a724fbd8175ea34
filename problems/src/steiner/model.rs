//! A reduced piece as the workers hold it.
//!
//! A solution lists the edges of a subgraph that joins the terminals. The empty list stands for the
//! best tree that reduction found, whose edges the piece may have lost.

use billhook_shared::Context;
use serde::{Deserialize, Serialize};

use super::graph::{Cost, FAR, Graph, Tree};

#[derive(Serialize, Deserialize)]
pub struct SteinerModel {
    /// It is connected, and has at least two terminals.
    pub graph: Graph,
    /// What a cost of 1 is worth to the user.
    pub unit: f64,
    /// The cost of the tree that reduction found.
    pub known: Option<Cost>,
}

impl SteinerModel {
    pub fn value(&self, cost: Cost) -> f64 {
        cost as f64 * self.unit
    }

    /// The least cost that is of no interest any more.
    pub fn ceiling(&self, context: &Context) -> Cost {
        let cutoff = context.cutoff();
        let near = (cutoff / self.unit).round().min(FAR as f64) as Cost;
        if near == FAR {
            FAR
        } else {
            near + Cost::from(self.value(near) < cutoff)
        }
    }

    /// The solution that holds these edges.
    pub fn encode(edges: &[u32]) -> Vec<f64> {
        edges.iter().map(|&edge| f64::from(edge)).collect()
    }

    /// The tree within a solution, unless that is the one from reduction or no solution at all.
    pub fn decode(&self, values: &[f64]) -> Option<Tree> {
        let is_edge =
            |value: &f64| value.fract() == 0.0 && (0.0..self.graph.edges() as f64).contains(value);
        values.iter().all(is_edge).then(|| {
            self.graph
                .tree_within(values.iter().map(|&edge| edge as u32))
        })?
    }

    /// Submits `tree` if it beats the incumbent.
    pub fn offer(&self, tree: Option<&Tree>, context: &Context) {
        if let Some(tree) = tree.filter(|tree| tree.cost < self.ceiling(context)) {
            let accepted = context.submit(Self::encode(&tree.edges));
            debug_assert!(accepted.is_ok());
        }
    }
}
