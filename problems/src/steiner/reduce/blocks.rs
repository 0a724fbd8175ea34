//! Splits a graph at its cut vertices, by Hopcroft and Tarjan's depth-first search.
//!
//! A cut vertex with terminals on both sides is in every tree, so each block is a problem of its
//! own.

use crate::steiner::graph::{Graph, NONE};

/// The blocks of a connected graph that a tree must enter, each with the edges that its own stand
/// for.
pub fn blocks(graph: &Graph) -> Vec<(Graph, Vec<u32>)> {
    let root = graph.terminals[0];
    let (mut order, mut low) = (vec![NONE; graph.vertices()], vec![0; graph.vertices()]);
    // Whether a terminal lies at or below each vertex, and whether a block has made it one.
    let (mut leads_on, mut is_terminal) = (graph.is_terminal.clone(), graph.is_terminal.clone());
    let (mut edges, mut found, mut seen) = (Vec::new(), Vec::new(), 1);
    let mut stack = vec![(root, NONE, graph.around(root).iter(), 0)];
    order[root as usize] = 0;
    while let Some((vertex, entry, onward, first_edge)) = stack.last_mut() {
        let (at, entry, first_edge) = (*vertex as usize, *entry, *first_edge);
        if let Some(next) = onward.next() {
            let other = next.vertex as usize;
            if order[other] == NONE {
                (order[other], low[other], seen) = (seen, seen, seen + 1);
                stack.push((
                    next.vertex,
                    next.edge,
                    graph.around(next.vertex).iter(),
                    edges.len(),
                ));
                edges.push(next.edge);
            } else if order[other] < order[at] && next.edge != entry {
                low[at] = low[at].min(order[other]);
                edges.push(next.edge);
            }
            continue;
        }
        stack.pop();
        let Some(parent) = stack.last().map(|frame| frame.0 as usize) else {
            break;
        };
        low[parent] = low[parent].min(low[at]);
        leads_on[parent] |= leads_on[at];
        if low[at] >= order[parent] {
            let block = edges.split_off(first_edge);
            if leads_on[at] {
                is_terminal[parent] = true;
                found.push(block);
            }
        }
    }
    let mut numbers = order;
    let induce = |block: Vec<u32>| {
        let mut vertices: Vec<u32> = block
            .iter()
            .flat_map(|&edge| graph.ends[edge as usize])
            .collect();
        vertices.sort_unstable();
        vertices.dedup();
        (0..)
            .zip(&vertices)
            .for_each(|(number, &vertex)| numbers[vertex as usize] = number);
        let ends = block
            .iter()
            .map(|&edge| graph.ends[edge as usize].map(|end| numbers[end as usize]))
            .collect();
        let costs = block.iter().map(|&edge| graph.cost(edge)).collect();
        (
            Graph::new(
                ends,
                costs,
                vertices
                    .iter()
                    .map(|&vertex| is_terminal[vertex as usize])
                    .collect(),
            ),
            block,
        )
    };
    found.into_iter().map(induce).collect()
}
