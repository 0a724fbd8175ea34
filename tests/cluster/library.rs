//! The library, and a problem from outside the core.

use std::time::Duration;

use billhook::{
    Error, Solver, Status,
    framework::{Method, Stop},
    problems::separator::Separator,
};

#[allow(dead_code, reason = "its `main` is not called here")]
#[path = "../../examples/tsp.rs"]
mod tsp;

#[test]
fn edges_in_memory_are_solved_with_options() {
    let path = || (10..16).map(|vertex| (vertex, vertex + 1, 1.0));
    let outcome = Solver::new(&Separator).workers(2).option("max-shore", 3).solve_edges(path()).unwrap();
    assert_eq!((outcome.status, &outcome.solution.unwrap()["separator"][0]), (Status::Optimal, &13.into()));
    assert!(matches!(Solver::new(&Separator).option("max-shores", 3).solve_edges(path()), Err(Error::Input(_))));
}

#[test]
fn progress_is_reported_and_a_run_can_be_cancelled() {
    let edges = (0..3_000).map(|edge: u64| (edge % 400, edge * edge % 397, 1.0));
    let stop = Stop::default();
    let solver = Solver::new(&Separator).workers(2).time_limit(Duration::from_secs(60)).cancel_on(&stop);
    let solver = solver.on_progress(|progress| progress.objective.iter().for_each(|_| stop.set()));
    let outcome = solver.solve_edges(edges).unwrap();
    assert!(outcome.status == Status::Interrupted && outcome.objective.is_some());
}

#[test]
fn the_salesman_walks_a_lattice_without_a_diagonal() {
    let cities: String =
        (0..36).map(|city| format!("{} {}\n", 10 * (city * 5 % 36 / 6), 10 * (city * 5 % 6))).collect();
    for method in [Method::Simplex, Method::Volume] {
        let outcome = Solver::new(&tsp::Salesman).method(method).workers(2).solve_text(&cities).unwrap();
        assert_eq!((outcome.status, outcome.objective), (Status::Optimal, Some(360.0)));
    }
}
