//! Builds trees, and improves them by local search.
//!
//! Heuristics that solve a subgraph (ascend-and-prune, recombination) need the reductions, and live
//! with them.

mod exchange;
mod insertion;

use rand::Rng;

use super::{
    ascent::Ascent,
    graph::{Cost, FAR, Graph, NONE, Tree, arc_out},
};
use crate::graph::ShortestPaths;
use billhook_shared::Random;

/// Joins the nearest terminal to the tree until none is left, by the arc lengths `length`, and then
/// spans the tree's vertices anew by their costs. An arc of length [`FAR`] is closed.
///
/// From Takahashi and Matsuyama, "An approximate solution for the Steiner problem in graphs".
pub fn shortest_path_tree(
    graph: &Graph,
    start: u32,
    length: impl Fn(usize) -> Cost,
) -> Option<Tree> {
    let mut paths = ShortestPaths::new(graph.vertices());
    let mut chosen = vec![false; graph.vertices()];
    let mut missing = graph.terminals.len() - usize::from(graph.is_terminal[start as usize]);
    chosen[start as usize] = true;
    paths.relax(start, 0, NONE);
    while missing > 0 {
        let (mut vertex, mut distance) = paths.pop()?;
        let scanned = vertex;
        if graph.is_terminal[vertex as usize] {
            while !std::mem::replace(&mut chosen[vertex as usize], true) {
                missing -= usize::from(graph.is_terminal[vertex as usize]);
                let previous = paths.via(vertex);
                paths.relax(vertex, 0, NONE);
                vertex = previous;
            }
            distance = 0;
        }
        for &next in graph.around(scanned) {
            paths.relax(
                next.vertex,
                distance + length(arc_out(scanned, next)),
                scanned,
            );
        }
    }
    graph.span(&chosen)
}

/// A tree on the arcs that a finished `ascent` left without reduced cost.
pub fn saturated_tree(graph: &Graph, ascent: &Ascent) -> Option<Tree> {
    shortest_path_tree(graph, ascent.root, |arc| {
        if ascent.reduced[arc] == 0 {
            graph.costs[arc / 2]
        } else {
            FAR
        }
    })
}

/// A tree that keeps the edges flagged in `kept`, as far as they are of use.
pub fn completed_tree(graph: &Graph, kept: &[bool]) -> Option<Tree> {
    let edges = (0..graph.edges() as u32).filter(|&edge| kept[edge as usize]);
    graph.span(&graph.touched(edges)).or_else(|| {
        shortest_path_tree(graph, graph.terminals[0], |arc| {
            if kept[arc / 2] {
                0
            } else {
                graph.costs[arc / 2]
            }
        })
    })
}

/// A locally optimal tree from a random terminal, grown on costs with noise.
pub fn random_tree(graph: &Graph, random: &mut Random) -> Option<Tree> {
    /// Noise of up to a quarter of each cost varies the trees, and leaves them good.
    const NOISE: f64 = 0.25;
    let scale = length_scale(graph);
    let noisy =
        |&cost: &Cost| (cost as f64 * scale * (1.0 - NOISE * random.random::<f64>())) as Cost;
    let lengths: Vec<Cost> = graph.costs.iter().map(noisy).collect();
    let start = graph.terminals[random.random_range(0..graph.terminals.len())];
    shortest_path_tree(graph, start, |arc| lengths[arc / 2]).map(|tree| improve(graph, tree))
}

/// A factor for the costs after which fractions of them keep their digits, and sums still fit.
pub fn length_scale(graph: &Graph) -> f64 {
    super::graph::MAX_TOTAL as f64
        / graph
            .costs
            .iter()
            .map(|&cost| cost as f64)
            .sum::<f64>()
            .max(1.0)
}

/// Applies vertex insertion, key-path exchange and key-vertex elimination until none helps.
///
/// The neighbourhoods are those of Uchoa and Werneck, "Fast local search for Steiner trees in
/// graphs".
pub fn improve(graph: &Graph, mut tree: Tree) -> Tree {
    while !tree.edges.is_empty() {
        let before = tree.cost;
        for step in [insertion::insert_vertices, exchange::exchange_paths] {
            if let Some(better) = step(graph, &tree).filter(|found| found.cost < tree.cost) {
                tree = better;
            }
        }
        if tree.cost == before {
            break;
        }
    }
    tree
}
