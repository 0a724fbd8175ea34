//! The cheap cycles: triangles, and those that one edge closes in the spanning forest.

use billhook_shared::Context;

use super::{
    cycle::{Cycles, Hop},
    families::{TREE, TRIANGLE},
};
use crate::graph::Adjacency;

/// The most triangles for one edge. More would crowd out the other edges'.
const TRIANGLES: usize = 3;

/// The longest path through the tree. Longer ones wander, and a shortest path gives a far sparser
/// row.
const LONGEST: usize = 30;

/// The most violated triangles that have an edge of `starts` in `F`.
pub(super) fn triangles(cycles: &mut Cycles, starts: &[u32], context: &Context) {
    let (point, graph) = (cycles.point, cycles.point.graph);
    // The end with more edges is spread out once for all its edges, and the other is scanned.
    let ends = |edge: u32| {
        let (u, v, _) = graph.edges()[edge as usize];
        if graph.around(u).len() >= graph.around(v).len() {
            (u, v, edge)
        } else {
            (v, u, edge)
        }
    };
    let mut starts: Vec<_> = starts.iter().map(|&edge| ends(edge)).collect();
    starts.sort_unstable();
    let (mut spread, mut found, mut work) = (vec![(f32::NAN, 0); graph.vertices()], Vec::new(), 0);
    for group in starts
        .chunk_by(|a, b| a.0 == b.0)
        .take_while(|_| !context.is_interrupted())
    {
        let around = graph.around(group[0].0);
        around.iter().for_each(|next| {
            spread[next.vertex as usize] = (point.values[next.edge as usize], next.edge)
        });
        for &(_, other, edge) in group {
            let room = point.values[edge as usize] - point.min_violation;
            for next in graph.around(other) {
                let (value, third) = spread[next.vertex as usize];
                let sum = value + point.values[next.edge as usize];
                // Both other edges are outside `F`, or both inside. Without a third edge the sum is
                // no number.
                if sum < room || 2.0 - sum < room {
                    found.push((sum.min(2.0 - sum), sum > 1.0, next.edge, third));
                }
            }
            work += graph.around(other).len();
            if found.len() > TRIANGLES {
                // Ties are broken by a hash, or every edge would take the same few vertices.
                let scatter = |other: u32| (other ^ edge).wrapping_mul(0x9e37_79b1);
                found.select_nth_unstable_by(TRIANGLES, |a, b| {
                    a.0.total_cmp(&b.0).then(scatter(a.2).cmp(&scatter(b.2)))
                });
            }
            for (_, is_odd, second, third) in found.drain(..).take(TRIANGLES) {
                cycles.add(
                    TRIANGLE,
                    [
                        Hop { edge, is_odd: true },
                        Hop {
                            edge: second,
                            is_odd,
                        },
                        Hop {
                            edge: third,
                            is_odd,
                        },
                    ]
                    .into_iter(),
                );
            }
        }
        around
            .iter()
            .for_each(|next| spread[next.vertex as usize].0 = f32::NAN);
    }
    context.charge(3 * work as u64);
}

/// Barahona and Ladányi's heuristic: each edge of `starts`, with the forest's path between its
/// ends.
pub(super) fn tree_cycles(cycles: &mut Cycles, starts: &[u32], context: &Context) {
    let (point, graph) = (cycles.point, cycles.point.graph);
    let ends = |&edge: &u32| {
        (
            graph.edges()[edge as usize].0,
            graph.edges()[edge as usize].1,
        )
    };
    let forest = Adjacency::new(graph.vertices(), point.forest.iter().map(ends));
    // Each vertex's depth from 1, its parent, and the edge to it.
    let (mut above, mut pending) = (vec![(0_u32, 0, 0); graph.vertices()], Vec::new());
    for root in 0..graph.vertices() {
        if above[root].0 == 0 {
            above[root].0 = 1;
            pending.push(root as u32);
        }
        while let Some(vertex) = pending.pop() {
            for next in forest.of(vertex as usize) {
                if above[next.vertex as usize].0 == 0 {
                    above[next.vertex as usize] = (
                        above[vertex as usize].0 + 1,
                        vertex,
                        point.forest[next.edge as usize],
                    );
                    pending.push(next.vertex);
                }
            }
        }
    }
    let (mut halves, mut work) = ([Vec::new(), Vec::new()], 0);

    for &edge in starts.iter().take_while(|_| !context.is_interrupted()) {
        let (mut tips, mut room) = (
            <[u32; 2]>::from(ends(&edge)),
            point.values[edge as usize] - point.min_violation,
        );
        halves.iter_mut().for_each(Vec::clear);
        while tips[0] != tips[1] && room > 0.0 && halves[0].len() + halves[1].len() < LONGEST {
            let deeper = usize::from(above[tips[1] as usize].0 > above[tips[0] as usize].0);
            let (_, parent, step) = above[tips[deeper] as usize];
            halves[deeper].push(Hop {
                edge: step,
                is_odd: false,
            });
            (tips[deeper], room, work) = (parent, room - point.values[step as usize], work + 1);
        }
        if room > 0.0 && tips[0] == tips[1] {
            let [hops, back] = &mut halves;
            hops.extend(back.iter().rev());
            cycles.add_split(TREE, edge, hops);
        }
    }
    context.charge(20 * work + 30 * graph.vertices() as u64);
}
