//! The preprocessed graph as the workers hold it. A solution lists its tree's edges.

use billhook_shared::Context;
use serde::{Deserialize, Serialize};

use super::{graph::ConflictGraph, tabu::Tabu};

#[derive(Serialize, Deserialize)]
pub struct TreeModel {
    /// It is connected, and has at least two vertices.
    pub graph: ConflictGraph,
    /// Whether preprocessing came with a conflict-free tree.
    pub has_tree: bool,
}

impl TreeModel {
    pub fn encode(edges: &[u32]) -> Vec<f64> {
        edges.iter().map(|&edge| f64::from(edge)).collect()
    }

    /// The edges in `values`, if they are a solution.
    pub fn decode(&self, values: &[f64]) -> Option<Vec<u32>> {
        let edge = |&value: &f64| {
            Some(value as u32)
                .filter(|&edge| f64::from(edge) == value && (edge as usize) < self.graph.edges())
        };
        values
            .iter()
            .map(edge)
            .collect::<Option<Vec<u32>>>()
            .filter(|edges| self.graph.is_solution(edges))
    }

    /// Submits the spanning tree `edges` if it beats the incumbent and has no conflict.
    pub fn offer(&self, edges: &[u32], context: &Context) {
        if self.graph.cost(edges) < context.cutoff() {
            // The model turns down a tree with a conflict, which is all that can be wrong here.
            let _ = context.submit(Self::encode(edges));
        }
    }

    /// Runs `tabu` from the spanning tree `start`, submits what it finds, and returns its work.
    pub fn run_tabu(&self, tabu: &mut Tabu, start: &[u32], steps: u64, context: &Context) -> u64 {
        let should_stop = || context.is_interrupted();
        let found = context.time("tabu search", || {
            tabu.run(&self.graph, start, steps, context.cutoff(), &should_stop)
        });
        if let Some(tree) = found {
            self.offer(&tree, context);
        }
        context.charge(tabu.work);
        std::mem::take(&mut tabu.work)
    }
}
