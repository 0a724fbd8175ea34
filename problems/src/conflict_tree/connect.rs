//! Exact separation of the rows that make a point a spanning tree, by maximum flows.

use billhook_shared::tolerance::ZERO;

use super::graph::ConflictGraph;
use crate::graph::Network;

/// The outcome of a separation.
pub struct ViolatedSets {
    /// The vertex set of each violated row.
    pub sets: Vec<Vec<u32>>,
    pub work: u64,
}

/// Vertex sets S with x(E(S)) > |S| - 1 + `violation`, where `values` has one for each edge.
///
/// After Padberg and Wolsey, "Trees and cuts": |S| - x(E(S)) is half the cut round S plus, for each
/// of its vertices, 1 less half the degree. Each vertex in turn is forced in, and those before it
/// out.
pub fn subtours(graph: &ConflictGraph, values: &[f64], violation: f64) -> ViolatedSets {
    let count = graph.vertices;
    let support = Vec::from_iter((0..graph.edges()).filter(|&edge| values[edge] > ZERO));
    let source = count as u32;
    let sink = source + 1;
    // Link `l` of the network has the arcs `2 l` and `2 l + 1`. Each vertex has a link from the
    // source and one to the sink, and the edges of the support follow. S is the sink's side.
    let from_source = |vertex: usize| 4 * vertex;
    let to_sink = |vertex: usize| 4 * vertex + 2;
    let terminal_links = (0..source).flat_map(|vertex| [(source, vertex), (vertex, sink)]);
    let edge_links = support.iter().map(|&edge| graph.ends[edge].into());
    let mut network = Network::new(count + 2, terminal_links.chain(edge_links));

    // A vertex's balance is 1 less half its degree.
    let mut balances = vec![1.0; count];
    for (link, &edge) in (2 * count..).zip(&support) {
        let half = values[edge] / 2.0;
        network.set_capacity(2 * link, half);
        network.set_capacity(2 * link + 1, half);
        for end in graph.ends[edge] {
            balances[end as usize] -= half;
        }
    }
    // A positive balance is paid if the vertex is in S. A negative one is granted in advance, and
    // paid back if the vertex stays out.
    for (vertex, &balance) in balances.iter().enumerate() {
        let arc = if balance > 0.0 {
            from_source(vertex)
        } else {
            to_sink(vertex)
        };
        network.set_capacity(arc, balance.abs());
    }
    let granted: f64 = balances.iter().map(|balance| balance.min(0.0)).sum();
    let violated_below = 1.0 - violation - granted;

    // Capacities only rise, so each flow goes on from the last. A vertex that was forced in and is
    // now forced out adds the same to every cut, which `offset` counts.
    let forcing = 2.0 * violated_below.max(1.0);
    let mut offset = 0.0;
    let mut flow = 0.0;
    let mut sets = Vec::new();
    for vertex in 0..count {
        let force_in = network.capacity(to_sink(vertex)) + forcing;
        network.set_capacity(to_sink(vertex), force_in);
        flow += network.augment(|other| other == source, sink, f64::INFINITY);
        if flow - offset < violated_below {
            let side = network.sink_side(sink).iter().copied();
            sets.push(side.filter(|&other| other != sink).collect());
        }
        let force_out = network.capacity(from_source(vertex)) + 2.0 * forcing + 2.0 * count as f64;
        network.set_capacity(from_source(vertex), force_out);
        offset += forcing;
    }
    ViolatedSets {
        sets,
        work: 4 * network.take_work(),
    }
}

/// Vertex sets without vertex 0 that the arcs enter by less than 1 - `violation`. `values` has two
/// for each edge: from its first end to its second, and back.
pub fn cutsets(graph: &ConflictGraph, values: &[f64], violation: f64) -> ViolatedSets {
    let mut network = Network::new(graph.vertices, graph.ends.iter().map(|&ends| ends.into()));
    for (arc, value) in values.iter().enumerate() {
        network.set_capacity(arc, value.max(0.0));
    }
    let mut sets = Vec::new();
    // A violated set holds a least vertex, so the earlier ones can all be sources.
    for sink in 1..graph.vertices as u32 {
        if network.augment(|vertex| vertex < sink, sink, 1.0) < 1.0 - violation {
            sets.push(network.sink_side(sink).to_vec());
        }
        network.clear_flow();
    }
    ViolatedSets {
        sets,
        work: 4 * network.take_work(),
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::graph::SimpleGraph;

    #[test]
    fn a_subtour_is_found_just_when_one_is_violated() {
        let mut random = billhook_shared::random(6);
        let ends: Vec<[u32; 2]> = (0..7).flat_map(|u| (0..u).map(move |v| [u, v])).collect();
        let graph = ConflictGraph {
            vertices: 7,
            costs: vec![0.0; 21],
            conflicts: SimpleGraph::new(21, []),
            ends,
        };
        for _ in 0..500 {
            let values: Vec<f64> = (0..21)
                .map(|_| f64::from(random.random_range(-3..5).max(0)) / 4.0)
                .collect();
            let is_violated = |set: u32| {
                let inside =
                    (0..21).filter(|&edge| graph.ends[edge].iter().all(|end| set >> end & 1 == 1));
                inside.map(|edge| values[edge]).sum::<f64>() > f64::from(set.count_ones()) - 0.99
            };
            let sets = subtours(&graph, &values, 0.01).sets;
            assert_eq!(sets.is_empty(), !(1..128).any(is_violated));
            assert!(
                sets.iter()
                    .all(|set| is_violated(set.iter().map(|vertex| 1 << vertex).sum()))
            );
        }
    }
}
