//! Clause learning against plain backtracking.

use super::*;
use crate::{
    conflict_tree::propagate::{ConflictRows, Propagator},
    graph::{SimpleGraph, random_connected_graph},
};

fn has_tree(state: &mut Propagator, rows: &ConflictRows) -> bool {
    let (Some(&edge), mark) = (state.free().first(), state.trail.len()) else {
        return true;
    };
    [true, false].into_iter().any(|is_taken| {
        state.undo(mark);
        state.apply([literal(edge, is_taken)], rows) && has_tree(state, rows)
    })
}

#[test]
fn it_agrees_with_plain_backtracking_on_both_sides_of_feasibility() {
    let mut random = billhook_shared::random(7);
    let mut feasible = 0;
    let mut dead_ends = 0;
    for seed in 0..400 {
        let edges = random_connected_graph(18, Some(54), &mut random).unwrap();
        let ends = edges
            .into_iter()
            .map(|(u, v)| [u as u32, v as u32])
            .collect();
        let pairs =
            (0..160 + seed / 3).map(|_| (random.random_range(0..54), random.random_range(0..54)));
        let graph = ConflictGraph {
            vertices: 18,
            ends,
            costs: vec![0.0; 54],
            conflicts: SimpleGraph::new(54, pairs),
        };
        let mut learner = Learner::new(&graph, seed);
        // Restarts and reductions come as early as they can.
        learner.next_restart = 5;
        learner.clause_limit = 0;
        let tree = match learner.run(&graph, |_| false) {
            Verdict::Tree(tree) => Some(tree),
            _ => None,
        };
        assert_eq!(
            tree.is_some(),
            has_tree(
                &mut Propagator::new(&graph),
                &ConflictRows::new(&graph.conflicts)
            )
        );
        assert!(tree.iter().all(|tree| graph.is_solution(tree)));
        feasible += u64::from(tree.is_some());
        dead_ends += learner.dead_ends;
    }
    assert!(
        (40..360).contains(&feasible) && dead_ends > 4_000,
        "{feasible} feasible, {dead_ends} dead ends"
    );
}
