//! The connected graph that workers get, and the width of an order.

use serde::{Deserialize, Serialize};

use crate::graph::SimpleGraph;

/// A component to be ordered. A solution lists its vertices in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Layout {
    pub graph: SimpleGraph,
    /// A lower bound on the width of the whole instance. A narrower order is worth no less than
    /// this.
    pub floor: usize,
}

/// `order` as the engine stores solutions.
pub(super) fn solution(order: &[u32]) -> Vec<f64> {
    order.iter().map(|&vertex| f64::from(vertex)).collect()
}

/// For each prefix of `order`, its number of vertices with a neighbour outside it.
pub(super) fn cut_values<'a>(
    graph: &'a SimpleGraph,
    order: &'a [u32],
) -> impl Iterator<Item = usize> + 'a {
    // For each vertex, its neighbours that are not placed yet.
    let mut waiting: Vec<usize> = (0..graph.vertices())
        .map(|vertex| graph.degree(vertex))
        .collect();
    let mut is_placed = vec![false; graph.vertices()];
    let mut open = 0;
    order.iter().map(move |&vertex| {
        for other in graph.neighbours(vertex as usize) {
            waiting[other] -= 1;
            open -= usize::from(is_placed[other] && waiting[other] == 0);
        }
        is_placed[vertex as usize] = true;
        open += usize::from(waiting[vertex as usize] > 0);
        open
    })
}

/// The vertex separation of `order`: its largest cut value.
pub(super) fn width(graph: &SimpleGraph, order: &[u32]) -> usize {
    cut_values(graph, order).max().unwrap_or(0)
}
