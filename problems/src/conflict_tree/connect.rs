//! Exact separation of the rows that make a point a spanning tree, by maximum flows.

use billhook_shared::tolerance::ZERO;

use super::graph::ConflictGraph;
use crate::graph::Network;

/// Vertex sets S with x(E(S)) > |S| - 1 + `violation`, where `values` has one for each edge.
///
/// After Padberg and Wolsey, "Trees and cuts": |S| - x(E(S)) is half the cut round S plus, for each
/// of its vertices, 1 less half the degree. Each vertex in turn is forced in, and those before it
/// out.
pub fn subtours(graph: &ConflictGraph, values: &[f64], violation: f64) -> (Vec<Vec<u32>>, u64) {
    let (count, used) = (
        graph.vertices,
        Vec::from_iter((0..graph.edges()).filter(|&edge| values[edge] > ZERO)),
    );
    let (source, sink) = (count as u32, count as u32 + 1);
    let outer = (0..source).flat_map(|vertex| [(source, vertex), (vertex, sink)]);
    let mut network = Network::new(
        count + 2,
        outer.chain(used.iter().map(|&edge| graph.ends[edge].into())),
    );
    let mut balances = vec![1.0; count];
    for (link, &edge) in (2 * count..).zip(&used) {
        (0..2).for_each(|back| network.set_capacity(2 * link + back, values[edge] / 2.0));
        graph.ends[edge]
            .iter()
            .for_each(|&end| balances[end as usize] -= values[edge] / 2.0);
    }
    for (vertex, &balance) in balances.iter().enumerate() {
        network.set_capacity(
            4 * vertex + if balance > 0.0 { 0 } else { 2 },
            balance.abs(),
        );
    }
    let enough = 1.0 - violation - balances.iter().map(|balance| balance.min(0.0)).sum::<f64>();
    let (mut sets, mut flow) = (Vec::new(), 0.0);
    // Capacities only rise, so each flow goes on from the last. A vertex that was forced in and is
    // now forced out adds the same to every cut, which `settled` counts.
    let (forcing, mut settled) = (2.0 * enough.max(1.0), 0.0);
    for vertex in 0..count {
        network.set_capacity(4 * vertex + 2, network.capacity(4 * vertex + 2) + forcing);
        flow += network.augment(|other| other == source, sink, f64::INFINITY);
        if flow - settled < enough {
            sets.push(
                network
                    .sink_side(sink)
                    .iter()
                    .copied()
                    .filter(|&other| other != sink)
                    .collect(),
            );
        }
        network.set_capacity(
            4 * vertex,
            network.capacity(4 * vertex) + 2.0 * forcing + 2.0 * count as f64,
        );
        settled += forcing;
    }
    (sets, 4 * network.take_work())
}

/// Vertex sets without vertex 0 that the arcs enter by less than 1 - `violation`. `values` has two
/// for each edge: from its first end to its second, and back.
pub fn cutsets(graph: &ConflictGraph, values: &[f64], violation: f64) -> (Vec<Vec<u32>>, u64) {
    let mut network = Network::new(graph.vertices, graph.ends.iter().map(|&ends| ends.into()));
    values
        .iter()
        .enumerate()
        .for_each(|(arc, value)| network.set_capacity(arc, value.max(0.0)));
    let mut sets = Vec::new();
    // A violated set holds a least vertex, so the earlier ones can all be sources.
    for sink in 1..graph.vertices as u32 {
        if network.augment(|vertex| vertex < sink, sink, 1.0) < 1.0 - violation {
            sets.push(network.sink_side(sink).to_vec());
        }
        network.clear_flow();
    }
    (sets, 4 * network.take_work())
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
            let (sets, _) = subtours(&graph, &values, 0.01);
            assert_eq!(sets.is_empty(), !(1..128).any(is_violated));
            assert!(
                sets.iter()
                    .all(|set| is_violated(set.iter().map(|vertex| 1 << vertex).sum()))
            );
        }
    }
}
