//! The rooted semimetric polytope as the easy set: the triangle inequalities through one root,
//! which is adjacent to every vertex. See Frangioni, Lodi and Rinaldi, "Optimizing over semimetric
//! polytopes".
//!
//! With `s_i` the value of the edge from the root to `i`, an edge `ij` of positive cost falls to
//! `|s_i - s_j|`, and one of negative cost rises to `1 - |s_i - (1 - s_j)|`. Give each vertex a
//! twin that stands for `1 - s_i`, and the minimum is a minimum cut: the roof dual. Its `s_i` are
//! 0, 1/2 or 1.

use std::sync::Arc;

use billhook_shared::{Domain, Oracle, Row};

use super::graph::Graph;
use crate::graph::Network;

/// Capacities are scaled to this mean, at which what the flow takes for zero is below rounding.
const MEAN_CAPACITY: f64 = 1e7;

/// The vertex with the most weight on its edges, which the paper found a good root.
pub(super) fn heaviest(graph: &Graph) -> u32 {
    let weight = |&vertex: &u32| {
        graph
            .weights_at(vertex as usize)
            .map(|pair| pair.1.abs())
            .sum::<f64>()
    };
    (0..graph.vertices() as u32)
        .max_by(|a, b| weight(a).total_cmp(&weight(b)))
        .unwrap_or(0)
}

/// The graph with edges of weight zero from `root` to the vertices that had none.
pub(super) fn with_star(graph: &Graph, root: u32) -> Graph {
    let star = (0..graph.vertices() as u32).map(|vertex| (root, vertex, 0.0));
    Graph::merged_with_zeros(
        graph.vertices(),
        graph.edges().iter().copied().chain(star).collect(),
    )
}

pub(super) struct RootedOracle {
    graph: Arc<Graph>,
    /// The edge from the root to each vertex, and the edges that do not touch the root.
    spokes: Vec<Option<usize>>,
    rim: Vec<usize>,
    /// Vertex `i` and its twin are `2 i` and `2 i + 1`, and the source and the sink come last. A
    /// rim edge has four links, of which two are in use, and then each node has one from the source
    /// and one to the sink.
    network: Network,
    /// The last flow on each rim link, in units of cost. The next starts from as much of it as
    /// fits.
    flows: Vec<f64>,
}

impl RootedOracle {
    pub fn new(graph: Arc<Graph>, root: u32) -> Self {
        let mut spokes = vec![None; graph.vertices()];
        graph
            .around(root)
            .iter()
            .for_each(|next| spokes[next.vertex as usize] = Some(next.edge as usize));
        let rim: Vec<usize> = (0..graph.edges().len())
            .filter(|&edge| graph.edges()[edge].0 != root && graph.edges()[edge].1 != root)
            .collect();
        let source = 2 * graph.vertices() as u32;
        let inner = rim
            .iter()
            .flat_map(|&edge| (0..4).map(move |kind| (edge, kind)))
            .map(|(edge, kind)| link(&graph, edge, kind));
        let links = inner.chain((0..source).flat_map(|node| [(source, node), (node, source + 1)]));
        Self {
            network: Network::new(source as usize + 2, links),
            flows: vec![0.0; 4 * rim.len()],
            graph,
            spokes,
            rim,
        }
    }
}

/// The links of kinds 0 and 1 pull an edge's ends together, and those of kinds 2 and 3 apart.
fn link(graph: &Graph, edge: usize, kind: u32) -> (u32, u32) {
    let (u, v, _) = graph.edges()[edge];
    (2 * u + kind % 2, 2 * v + ((kind % 2) ^ (kind / 2)))
}

impl Oracle for RootedOracle {
    fn minimise(&mut self, costs: &[f64], domain: &Domain, point: &mut [f64]) -> bool {
        let total: f64 = costs.iter().map(|cost| cost.abs()).sum();
        let unit = if total > 0.0 {
            MEAN_CAPACITY * costs.len() as f64 / total
        } else {
            1.0
        };
        // A fixed edge is one whose cost forbids anything else.
        let cost = |edge: usize| {
            if domain.is_fixed(edge) {
                f64::INFINITY.copysign(0.5 - domain.lower()[edge])
            } else {
                unit * costs[edge]
            }
        };
        // A node on the source's side has the value 1. What it gains by that is its supply.
        let supply =
            |spoke: &Option<usize>| spoke.map_or([0.0; 2], |edge| [-cost(edge), cost(edge)]);
        let mut supplies: Vec<f64> = self.spokes.iter().flat_map(supply).collect();
        let mut enough = 8.0 * unit * total + 1.0;
        self.network.clear_flow();
        for (at, flow) in self.flows.iter_mut().enumerate() {
            let (edge, kind) = (self.rim[at / 4], at as u32 % 4);
            let capacity = if kind < 2 { cost(edge) } else { -cost(edge) }.max(0.0);
            // An unbounded link would let a stale flow grow from call to call.
            let room = if capacity.is_finite() { capacity } else { 0.0 };
            *flow = (unit * *flow).clamp(-room, room);
            let (tail, head) = link(&self.graph, edge, kind);
            supplies[tail as usize] -= *flow;
            supplies[head as usize] += *flow;
            self.network.set_capacity(2 * at, capacity - *flow);
            self.network.set_capacity(2 * at + 1, capacity + *flow);
            enough += 2.0 * flow.abs();
        }
        for (arc, supply) in (2 * self.flows.len()..).step_by(4).zip(&supplies) {
            self.network.set_capacity(arc, supply.max(0.0));
            self.network.set_capacity(arc + 2, (-supply).max(0.0));
        }
        let source = supplies.len() as u32;
        let is_feasible = self
            .network
            .augment(|node| node == source, source + 1, enough)
            < 0.9 * enough;
        self.flows
            .iter_mut()
            .enumerate()
            .for_each(|(at, flow)| *flow = (*flow + self.network.flow(2 * at)) / unit);

        self.network.source_side(&[source]);
        let is_high = |node: u32| f64::from(self.network.is_in_side(node));
        let value = |vertex: u32| (is_high(2 * vertex) + 1.0 - is_high(2 * vertex + 1)) / 2.0;
        (0..)
            .zip(&self.spokes)
            .for_each(|(vertex, spoke)| spoke.iter().for_each(|&edge| point[edge] = value(vertex)));
        for &edge in &self.rim {
            let (u, v, _) = self.graph.edges()[edge];
            point[edge] = if cost(edge) >= 0.0 {
                (value(u) - value(v)).abs()
            } else {
                1.0 - (value(u) + value(v) - 1.0).abs()
            };
        }
        is_feasible
    }

    fn rows(&self) -> Vec<Row> {
        let triangle = |&edge: &usize| {
            let (u, v, _) = self.graph.edges()[edge];
            let sides = [Some(edge), self.spokes[u as usize], self.spokes[v as usize]]
                .map(|edge| edge.expect("the root is adjacent to all") as u32);
            let row = move |signs: [f64; 3], most: f64| {
                Row::new(sides.into_iter().zip(signs), f64::NEG_INFINITY, most)
            };
            [
                row([1.0, 1.0, 1.0], 2.0),
                row([1.0, -1.0, -1.0], 0.0),
                row([-1.0, 1.0, -1.0], 0.0),
                row([-1.0, -1.0, 1.0], 0.0),
            ]
        };
        self.rim.iter().flat_map(triangle).collect()
    }
}

#[cfg(test)]
mod tests {
    use billhook_lp::highs::{Ending, Highs, RowBatch};
    use rand::Rng;

    use super::*;

    #[test]
    fn it_agrees_with_highs_as_costs_and_fixings_change() {
        let mut infeasible = 0;
        for seed in 0..30 {
            let mut random = billhook_shared::random(seed);
            let edges = (0..10 + seed)
                .map(|_| (random.random_range(0..9), random.random_range(0..9), 1.0))
                .collect();
            let graph = Arc::new(with_star(&Graph::merged(9, edges), seed as u32 % 9));
            let (count, mut oracle) = (
                graph.edges().len(),
                RootedOracle::new(Arc::clone(&graph), seed as u32 % 9),
            );
            let (rows, mut batch) = (oracle.rows(), RowBatch::default());
            rows.iter().for_each(|row| {
                batch.push(
                    row.columns
                        .iter()
                        .map(|&j| j as usize)
                        .zip(row.coefficients.iter().copied()),
                    row.lower,
                    row.upper,
                )
            });
            for round in 0..12 {
                let costs: Vec<f64> = (0..count)
                    .map(|_| random.random_range(-3.0..3.0_f64))
                    .map(|cost| if round % 2 == 0 { cost } else { cost.round() })
                    .collect();
                let mut domain = Domain::new(vec![0.0; count], vec![1.0; count]);
                (0..round).for_each(|_| {
                    _ = domain.fix(
                        random.random_range(0..count),
                        f64::from(random.random::<bool>()),
                    )
                });
                let (mut highs, mut point) = (
                    Highs::new(&costs, domain.lower(), domain.upper()),
                    vec![0.0; count],
                );
                assert!(highs.add_rows(&batch));
                let is_feasible = highs.run(&|| false) == Ending::Optimal;
                assert_eq!(
                    oracle.minimise(&costs, &domain, &mut point),
                    is_feasible,
                    "seed {seed}, round {round}"
                );
                infeasible += u32::from(!is_feasible);
                if is_feasible {
                    let value: f64 = costs
                        .iter()
                        .zip(&point)
                        .map(|(cost, value)| cost * value)
                        .sum();
                    assert!(
                        (value - highs.objective()).abs() < 1e-9,
                        "seed {seed}, round {round}"
                    );
                    assert!(
                        domain.contains(&point, 0.0)
                            && rows.iter().all(|row| row.activity(&point) <= row.upper)
                    );
                }
            }
        }
        assert!(infeasible > 0);
    }
}
