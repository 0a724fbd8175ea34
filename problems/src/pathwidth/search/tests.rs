//! Each rule of the depth-first search against the dynamic program over subsets.

use rand::Rng;

use super::depth_first::{DepthFirst, Outcome, Rules, split};
use crate::{
    graph::SimpleGraph,
    pathwidth::{model::width, symmetry::automorphisms},
};

fn dynamic_program(graph: &SimpleGraph) -> usize {
    let around: Vec<usize> = (0..graph.vertices())
        .map(|u| graph.neighbours(u).map(|v| 1 << v).sum())
        .collect();
    let mut best = vec![0; 1 << around.len()];
    for set in 1..best.len() {
        let members = (0..around.len()).filter(|vertex| set >> vertex & 1 == 1);
        let cut = members
            .clone()
            .filter(|&vertex| around[vertex] & !set != 0)
            .count();
        best[set] = cut.max(members.map(|last| best[set ^ 1 << last]).min().unwrap());
    }
    best[best.len() - 1]
}

/// Lowers the width as orders are found. The path is saved every few steps, and with `splits`
/// shared out.
fn least_width(graph: &SimpleGraph, rules: Rules, splits: bool, seed: u64) -> usize {
    let mut random = billhook_shared::random(seed);
    let mut search = DepthFirst::<[u64; 2]>::new(graph, rules, 1 << 20);
    search.automorphisms = automorphisms(graph);
    let mut open = vec![Vec::new()];
    let mut best = graph.vertices();
    while !open.is_empty() && best > 0 {
        search
            .load(&open.swap_remove(random.random_range(0..open.len())))
            .unwrap();
        match search
            .run(best - 1, random.random_range(1..2_000), u64::MAX)
            .0
        {
            Outcome::Found(order) => {
                let found = width(
                    graph,
                    &order.into_iter().rev().map(u32::from).collect::<Vec<_>>(),
                );
                assert!(found < best);
                best = found;
            }
            Outcome::Exhausted | Outcome::Paused => {}
        }
        let mut levels = search.save();
        open.extend(splits.then(|| split(&mut levels)).flatten());
        open.extend(Some(levels).filter(|levels| !levels.is_empty()));
    }
    best
}

#[test]
fn every_combination_of_rules_finds_the_least_width() {
    let mut random = billhook_shared::random(11);
    for seed in 0..3_200 {
        let on = |bit: u32| seed >> bit & 1 == 1;
        let rules = Rules {
            free_moves: on(0),
            table: on(1),
            dead_moves: on(2),
            commitments: on(3),
        };
        let count = random.random_range(
            2..if rules.table || rules.dead_moves {
                14
            } else {
                10
            },
        );
        let edges = random.random_range(count..3 * count);
        let graph = SimpleGraph::new(
            count as usize,
            (0..edges).map(|_| (random.random_range(0..count), random.random_range(0..count))),
        );
        assert_eq!(
            least_width(&graph, rules, on(4), seed),
            dynamic_program(&graph),
            "{rules:?} {graph:?}"
        );
    }
}

#[test]
fn symmetric_graphs_keep_their_width() {
    let mut random = billhook_shared::random(12);
    for seed in 0..60 {
        // Each edge comes with its rotations by a step that divides the number of vertices.
        let step = [1, 2, 4, 8][seed as usize % 4];
        let first: Vec<(u32, u32)> = (0..3 * step)
            .map(|_| (random.random_range(0..16), random.random_range(0..16)))
            .collect();
        let turned = |turn: u32| {
            first
                .iter()
                .map(move |(u, v)| ((u + turn) % 16, (v + turn) % 16))
        };
        let graph = SimpleGraph::new(16, (0..16).step_by(step).flat_map(turned));
        assert_eq!(
            least_width(&graph, Rules::ALL, false, seed),
            dynamic_program(&graph),
            "{graph:?}"
        );
    }
}
