//! Bottleneck Steiner distances, and the tests that delete or fix an edge by its alternatives.
//!
//! The tests are from Duin and Volgenant, "Reduction tests for the Steiner problem in graphs", in
//! the fast forms of Polzin and Vahdati Daneshmand, "Improved algorithms for the Steiner problem in
//! networks". Cut a walk at its terminals: the bottleneck Steiner distance of two vertices is the
//! least, over all walks between them, of the longest piece. A tree that has fallen apart between
//! the two can be joined again at that price.
//!
//! Ties are where such tests go wrong, so deletions never decide one. They work on [`tilted`]
//! costs, and delete only what no optimal tree under those costs holds. All of a pass's findings
//! therefore hold together, in any order, and each optimum under the tilted costs is a true one.

use std::collections::BinaryHeap;

use rayon::prelude::*;

use crate::{
    graph::{Keyed, ShortestPaths},
    steiner::{
        bottleneck::Bottlenecks,
        graph::{Cost, FAR, Graph, MAX_TOTAL, NONE},
    },
};

/// The terminals that each vertex remembers. More find hardly any shorter walks.
const NEAREST: usize = 3;

/// The arcs that the search for a path shorter than an edge may look at, from each of its ends.
const PATH_EFFORT: usize = 120;

/// The fewest items that are worth a task of their own.
pub const GRAIN: usize = 256;

/// The costs, scaled up, each plus a share of `penalty` too small for a whole tree's to outweigh
/// one unit. Costs that leave no room for that stay as they are.
pub fn tilted(graph: &Graph, penalty: impl FnMut(usize) -> f64) -> Vec<Cost> {
    let total = graph
        .costs
        .iter()
        .fold(graph.edges() as Cost + 1, |total, &cost| {
            total.saturating_add(cost)
        });
    let scale = (MAX_TOTAL / total).max(1);
    let room = (scale - 1) / graph.vertices().max(1) as Cost;
    let penalties: Vec<f64> = (0..graph.edges()).map(penalty).collect();
    let factor = room as f64
        / penalties
            .iter()
            .fold(f64::MIN_POSITIVE, |most, &penalty| most.max(penalty));
    let tilt =
        |(&cost, penalty): (&Cost, f64)| cost * scale + ((penalty * factor) as Cost).clamp(0, room);
    graph.costs.iter().zip(penalties).map(tilt).collect()
}

/// For each vertex, the `N` nearest terminals that it reaches without passing another: the distance
/// and the terminal's index, nearest first. A terminal is its own nearest. Missing ones are
/// [`FAR`].
pub fn nearest_terminals<const N: usize>(graph: &Graph, costs: &[Cost]) -> Vec<[(Cost, u32); N]> {
    let mut nearest = vec![[(FAR, NONE); N]; graph.vertices()];
    let mut queue = BinaryHeap::new();
    for (index, &terminal) in (0..).zip(&graph.terminals) {
        nearest[terminal as usize][0] = (0, index);
        queue.push(Keyed(0, (terminal, index)));
    }
    while let Some(Keyed(distance, (vertex, base))) = queue.pop() {
        if !nearest[vertex as usize].contains(&(distance as Cost, base)) {
            continue;
        }
        for next in graph.around(vertex) {
            let (labels, distance) = (
                &mut nearest[next.vertex as usize],
                distance as Cost + costs[next.edge as usize],
            );
            let mut at = labels
                .iter()
                .position(|label| label.1 == base)
                .unwrap_or(N - 1);
            if distance < labels[at].0 {
                while at > 0 && labels[at - 1].0 > distance {
                    labels[at] = labels[at - 1];
                    at -= 1;
                }
                labels[at] = (distance, base);
                if !graph.is_terminal[next.vertex as usize] {
                    queue.push(Keyed(distance as u64, (next.vertex, base)));
                }
            }
        }
    }
    nearest
}

/// Upper bounds on bottleneck Steiner distances, from walks by way of the nearest terminals.
pub struct SteinerDistances {
    /// As [`nearest_terminals`], with each terminal's place in `bottlenecks`.
    nearest: Vec<[(Cost, u32); NEAREST]>,
    bottlenecks: Bottlenecks,
}

impl SteinerDistances {
    pub fn new(graph: &Graph, costs: &[Cost]) -> Self {
        let mut nearest = nearest_terminals::<NEAREST>(graph, costs);
        let link = |(ends, cost): (&[u32; 2], &Cost)| {
            let [a, b] = ends.map(|end| nearest[end as usize][0]);
            (a.1 != b.1 && a.0.max(b.0) < FAR).then(|| (a.0 + cost + b.0, a.1, b.1))
        };
        let links = graph.ends.iter().zip(costs).filter_map(link).collect();
        let bottlenecks = Bottlenecks::new(graph.terminals.len(), links);
        for label in nearest.iter_mut().flatten().filter(|label| label.1 != NONE) {
            label.1 = bottlenecks.place(label.1);
        }
        Self {
            nearest,
            bottlenecks,
        }
    }

    /// The bound for `u` and `v`, or `limit` if that is less.
    #[inline]
    pub fn between(&self, u: u32, v: u32, mut limit: Cost) -> Cost {
        for a in &self.nearest[u as usize] {
            for b in &self.nearest[v as usize] {
                if a.0.max(b.0) >= limit {
                    break;
                }
                limit = limit.min(self.bottlenecks.between(a.1, b.1).max(a.0).max(b.0));
            }
        }
        limit
    }
}

/// Searches from `source` within `radius`, until it has looked at about `effort` arcs.
pub fn explore(
    graph: &Graph,
    costs: &[Cost],
    paths: &mut ShortestPaths<Cost>,
    source: u32,
    radius: Cost,
    effort: usize,
) {
    paths.reset();
    paths.relax(source, 0, NONE);
    let mut left = effort + graph.around(source).len();
    while let Some((vertex, distance)) = paths.pop()
        && left > 0
    {
        let around = &graph.around(vertex)[..left.min(graph.around(vertex).len())];
        left -= around.len();
        for next in around
            .iter()
            .filter(|next| distance + costs[next.edge as usize] < radius)
        {
            paths.relax(next.vertex, distance + costs[next.edge as usize], NONE);
        }
    }
}

/// Flags the edges that are longer than the bottleneck Steiner distance of their ends.
pub fn long_edges(graph: &Graph, costs: &[Cost]) -> Vec<bool> {
    let distances = SteinerDistances::new(graph, costs);
    let is_long = |(&[u, v], &cost): (&[u32; 2], &Cost)| distances.between(u, v, cost) < cost;
    let mut long: Vec<bool> = graph.ends.iter().zip(costs).map(is_long).collect();
    let beaten = |paths: &mut ShortestPaths<Cost>, vertex: u32| {
        let open = graph
            .around(vertex)
            .iter()
            .filter(|next| !long[next.edge as usize]);
        let radius = open
            .clone()
            .map(|next| costs[next.edge as usize])
            .max()
            .unwrap_or(0);
        explore(graph, costs, paths, vertex, radius, PATH_EFFORT);
        open.filter(|next| paths.distance(next.vertex) < costs[next.edge as usize])
            .map(|next| next.edge)
            .collect()
    };
    let vertices = (0..graph.vertices() as u32)
        .into_par_iter()
        .with_min_len(4 * GRAIN);
    let found: Vec<Vec<u32>> = vertices
        .map_init(|| ShortestPaths::new(graph.vertices()), beaten)
        .collect();
    found
        .into_iter()
        .flatten()
        .for_each(|edge| long[edge as usize] = true);
    long
}

/// The two cheapest edges out of a set round one terminal.
#[derive(Clone, Copy)]
struct Exits {
    cheapest: Cost,
    second: Cost,
    edge: u32,
    /// The length of a walk from the terminal over `edge` to another terminal.
    walk: Cost,
}

impl Exits {
    const NONE: Self = Self {
        cheapest: FAR,
        second: FAR,
        edge: NONE,
        walk: FAR,
    };

    fn offer(&mut self, edge: u32, cost: Cost, walk: Cost) {
        if (cost, walk) < (self.cheapest, self.walk) {
            *self = Self {
                cheapest: cost,
                second: self.cheapest,
                edge,
                walk,
            };
        } else {
            self.second = self.second.min(cost);
        }
    }
}

/// Edges that some optimal tree holds all of: the nearest-vertex and short-link tests.
///
/// Every tree leaves a terminal, and its Voronoi region. If each way out but one costs at least as
/// much as a whole walk over that one to another terminal, the walk can take its place. No set is
/// used after an edge out of it was chosen, so each argument survives the contractions before it.
pub fn short_links(graph: &Graph) -> Vec<u32> {
    let nearest = nearest_terminals::<2>(graph, &graph.costs);
    let mut exits = vec![[Exits::NONE; 2]; graph.terminals.len()];
    for arc in 0..2 * graph.edges() {
        let (tail, cost) = (graph.tail(arc) as usize, graph.costs[arc / 2]);
        let ((distance, base), onward) = (nearest[tail][0], nearest[graph.head(arc) as usize]);
        let Some([of_terminal, of_region]) = exits.get_mut(base as usize) else {
            continue;
        };
        if graph.is_terminal[tail] {
            of_terminal.offer(
                arc as u32 / 2,
                cost,
                cost + onward[usize::from(onward[0].1 == base)].0,
            );
        }
        if onward[0].1 != base {
            of_region.offer(arc as u32 / 2, cost, distance + cost + onward[0].0);
        }
    }
    let (mut touched, mut forced) = (vec![false; graph.terminals.len()], Vec::new());
    for (base, sets) in exits.iter().enumerate() {
        let found = sets
            .iter()
            .find(|exits| exits.walk < FAR && exits.walk <= exits.second);
        if let Some(exits) = found.filter(|_| !touched[base]) {
            graph.ends[exits.edge as usize]
                .iter()
                .for_each(|&end| touched[nearest[end as usize][0].1 as usize] = true);
            forced.push(exits.edge);
        }
    }
    forced
}

/// Flags the edges that no tree cheaper than `upper` holds, by the radii of the Voronoi regions.
///
/// A tree through an edge, or through a vertex that is no terminal, holds paths from there to two
/// terminals, and apart from those a path out of the region of each other terminal.
pub fn remote_edges(graph: &Graph, upper: Cost) -> Vec<bool> {
    let nearest = nearest_terminals::<2>(graph, &graph.costs);
    let mut radii = vec![FAR; graph.terminals.len()];
    for arc in 0..2 * graph.edges() {
        let (distance, base) = nearest[graph.tail(arc) as usize][0];
        if let Some(radius) = radii
            .get_mut(base as usize)
            .filter(|_| nearest[graph.head(arc) as usize][0].1 != base)
        {
            *radius = (distance + graph.costs[arc / 2]).min(*radius);
        }
    }
    radii.sort_unstable();
    let others = radii
        .iter()
        .rev()
        .skip(2)
        .fold(0, |sum, radius| FAR.min(sum + radius));
    let is_remote = |(ends, cost): (&[u32; 2], &Cost)| {
        let [a, b] = ends.map(|end| nearest[end as usize]);
        let paths = if a[0].1 == b[0].1 {
            (a[0].0 + b[1].0).min(a[1].0 + b[0].0)
        } else {
            a[0].0 + b[0].0
        };
        cost + paths + others >= upper
    };
    graph.ends.iter().zip(&graph.costs).map(is_remote).collect()
}
