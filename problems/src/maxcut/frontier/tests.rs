//! The dynamic program against enumeration, and against the semidefinite search on wider graphs.

use rand::Rng;

use super::*;
use crate::maxcut::{dense::DenseSearch, model, reduce::enumerate};

/// Edges between vertices at most `band` apart, and from vertex 0 to some. The seed picks weights
/// that need each type of entry.
fn banded(seed: u64, vertices: u32, band: u32, edges: u32) -> Arc<Graph> {
    let random = &mut billhook_shared::random(seed);
    let edge = |_| {
        let weight = match seed % 5 {
            0 => f64::from(random.random_range(-1..=1)),
            1 => f64::from(random.random_range(-40..=40)) / 8.0,
            2 => f64::from(random.random_range(-90_000..=90_000)),
            3 => f64::from(random.random_range(-90_000..=90_000)) * 1e6,
            _ => random.random_range(-1.0..2.0) * 1e-3,
        };
        let v = random.random_range(0..vertices);
        let u = match random.random_ratio(1, 10) {
            true => 0,
            false => v.saturating_sub(random.random_range(1..=band)),
        };
        (u, v, weight)
    };
    let edges = (0..edges).map(edge).collect();
    Arc::new(Graph::merged(vertices as usize, edges))
}

/// The weight of the cut that `search` proves best, starting from the empty one.
fn proved(graph: &Arc<Graph>, search: &mut dyn Search) -> f64 {
    let context = Context::standalone(model::of(Arc::clone(graph)));
    context.submit(vec![0.0; graph.vertices()]).unwrap();
    let explored = search.explore(Subproblem::root(f64::NEG_INFINITY), &context);
    assert_eq!(explored, Ok(Explored::Open(Vec::new())));
    -context.incumbent().unwrap().objective
}

fn assert_finds(graph: &Arc<Graph>, expected: f64, seed: u64) {
    let found = proved(
        graph,
        &mut FrontierSearch::new(Arc::clone(graph), false, seed),
    );
    let is_equal = (found - expected).abs() <= 1e-8 * expected.abs();
    assert!(is_equal, "seed {seed}: {found} against {expected}");
}

#[test]
fn it_matches_enumeration_on_connected_and_scattered_graphs() {
    for seed in 0..600 {
        let vertices = 2 + seed as u32 % 16;
        let graph = banded(seed, vertices, vertices, seed as u32 % 7 * vertices);
        assert_finds(&graph, graph.weight(&enumerate(&graph)), seed);
    }
}

#[test]
fn it_matches_the_semidefinite_search_where_the_high_slots_are_used() {
    let mut widest = 0;
    for seed in 0..15 {
        let graph = banded(seed, 60, 18, 300);
        widest = widest.max(first_order(&graph).unwrap().width);
        let mut rival = DenseSearch::new(Arc::clone(&graph), true, seed);
        assert_finds(&graph, proved(&graph, &mut rival), seed);
    }
    assert!(widest >= 14, "the widest frontier had {widest} vertices");
}

#[test]
fn weights_at_the_limit_of_a_type_do_not_overflow() {
    for (weight, precision) in [(248.0, Precision::Short), (249.0, Precision::Long)] {
        for sign in [1.0, -1.0] {
            let pairs = (0..12).flat_map(|u| (u + 1..12).map(move |v| (u, v, sign * weight)));
            let graph = Arc::new(Graph::new(12, pairs.collect()));
            assert_eq!(Arithmetic::of(&graph).precision, precision);
            assert_finds(&graph, (36.0 * sign * weight).max(0.0), 0);
        }
    }
}

#[test]
fn it_gives_up_on_tables_beyond_the_memory_limit() {
    let graph = banded(2, 200, 26, 2000);
    let context = Context::standalone(model::of(Arc::clone(&graph)));
    context.set_surroundings(1 << 20, 1);
    let explored = FrontierSearch::new(graph, true, 0).explore(Subproblem::root(-1e18), &context);
    assert_eq!(explored, Ok(Explored::GaveUp));
}
