//! Clique inequalities, which cycles do not imply. With `X_uv = 1 - 2 x_uv` the product of two
//! spins, an odd number `k` of spins with any signs `b` cannot sum to zero, so
//! `sum over pairs of b_u b_v X_uv >= (1 - k) / 2`. Each fractional edge grows a clique greedily.

use billhook_shared::{Context, Cut, Point};

use super::families::CLIQUE;
use crate::maxcut::graph::Graph;

/// Larger cliques give rows too dense for what they add.
const LARGEST: usize = 15;

/// An edge is a seed if its value is this far from whole.
const DOUBT: f64 = 0.1;

/// The search may look at this many times the graph's edges.
const EFFORT: usize = 200;

/// Whether the graph has a clique of five that greedy search finds. Grids and planar graphs have
/// none.
pub(super) fn exist(graph: &Graph) -> bool {
    let are_adjacent = |u: u32, v: u32| {
        graph
            .around(u)
            .binary_search_by_key(&v, |next| next.vertex)
            .is_ok()
    };
    graph.edges().iter().any(|&(u, v, _)| {
        let (u, v) = if graph.around(u).len() <= graph.around(v).len() {
            (u, v)
        } else {
            (v, u)
        };
        let mut members = vec![v];
        graph.around(u).iter().any(|next| {
            members.extend(
                members
                    .iter()
                    .all(|&member| are_adjacent(next.vertex, member))
                    .then_some(next.vertex),
            );
            members.len() == 4
        })
    })
}

pub(super) fn separate(
    graph: &Graph,
    point: &Point,
    first_seed: usize,
    cuts: &mut Vec<Cut>,
    context: &Context,
) {
    let (count, mut work) = (graph.edges().len(), 0);
    let (mut edge_to, mut used) = (vec![u32::MAX; graph.vertices()], vec![false; count]);
    for seed in (first_seed..count)
        .chain(0..first_seed)
        .filter(|&edge| (DOUBT..1.0 - DOUBT).contains(&point.values[edge]))
    {
        if work > EFFORT * count {
            break;
        } else if used[seed] {
            continue;
        }
        let (u, v, _) = graph.edges()[seed];
        // The vertices adjacent to all members, each with the sum of the members' signed products
        // with it.
        let mut candidates: Vec<(u32, f64)> = graph
            .around(u)
            .iter()
            .map(|next| (next.vertex, 1.0 - 2.0 * point.values[next.edge as usize]))
            .collect();
        let (mut members, mut terms, mut total) = (vec![(u, 1.0)], Vec::new(), 0.0);
        let mut best = (0.0, 0, 0);
        let mut next = candidates.iter().position(|candidate| candidate.0 == v);
        while let Some(place) = next.filter(|_| members.len() < LARGEST) {
            let (vertex, pull) = candidates.swap_remove(place);
            let sign = -pull.signum();
            graph
                .around(vertex)
                .iter()
                .for_each(|next| edge_to[next.vertex as usize] = next.edge);
            terms.extend(
                members
                    .iter()
                    .map(|&(member, other): &(u32, f64)| (edge_to[member as usize], sign * other)),
            );
            candidates.retain_mut(|(other, pull)| {
                let value = point.values.get(edge_to[*other as usize] as usize);
                value
                    .inspect(|&value| *pull += sign * (1.0 - 2.0 * value))
                    .is_some()
            });
            graph
                .around(vertex)
                .iter()
                .for_each(|next| edge_to[next.vertex as usize] = u32::MAX);
            work += graph.around(vertex).len();
            members.push((vertex, sign));
            total -= pull.abs();
            let violation = ((1.0 - members.len() as f64) / 2.0 - total) / 2.0;
            let depth = violation / (terms.len() as f64).sqrt();
            if members.len() >= 5
                && members.len() % 2 == 1
                && violation > point.min_violation
                && depth > best.0
            {
                best = (depth, members.len(), terms.len());
            }
            next = (0..candidates.len())
                .max_by(|&a, &b| candidates[a].1.abs().total_cmp(&candidates[b].1.abs()));
        }
        if let (_, size @ 5.., length) = best {
            let terms = &terms[..length];
            terms[..3]
                .iter()
                .for_each(|term| used[term.0 as usize] = true);
            let signs: f64 = terms.iter().map(|term| term.1).sum();
            cuts.push(Cut::at_most(
                CLIQUE,
                terms.iter().copied(),
                (signs + (size - 1) as f64 / 2.0) / 2.0,
            ));
        }
    }
    context.charge(6 * work as u64);
}
