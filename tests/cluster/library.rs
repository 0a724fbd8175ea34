//! Solving from a Rust program.

use std::time::Duration;

use billhook::{
    Error, Solver, Status,
    framework::{Sense, Stop},
    problems::{input::LinearModel, mip::Mip, separator::Separator},
};

#[test]
fn edges_in_memory_are_solved_with_options() {
    let path = || (10..16).map(|vertex| (vertex, vertex + 1, 1.0));
    let outcome = Solver::new(&Separator)
        .workers(2)
        .option("max-shore", 3)
        .solve_edges(path())
        .unwrap();
    assert_eq!(
        (outcome.status, &outcome.solution.unwrap()["separator"][0]),
        (Status::Optimal, &13.into())
    );
    assert!(matches!(
        Solver::new(&Separator)
            .option("max-shores", 3)
            .solve_edges(path()),
        Err(Error::Input(_))
    ));
}

#[test]
fn progress_is_reported_and_a_run_can_be_cancelled() {
    let edges = (0..3_000).map(|edge: u64| (edge % 400, edge * edge % 397, 1.0));
    let stop = Stop::default();
    let solver = Solver::new(&Separator)
        .workers(2)
        .time_limit(Duration::from_secs(60))
        .cancel_on(&stop);
    let solver = solver.on_progress(|progress| progress.objective.iter().for_each(|_| stop.set()));
    let outcome = solver.solve_edges(edges).unwrap();
    assert!(outcome.status == Status::Interrupted && outcome.objective.is_some());
}

/// A knapsack whose best filling is not the greedy one.
fn knapsack() -> LinearModel {
    let mut model = LinearModel::new(Sense::Maximise);
    let items = [
        ("gold", 60.0, 10.0),
        ("silk", 100.0, 20.0),
        ("tea", 120.0, 30.0),
    ];
    let weights =
        items.map(|(name, value, weight)| (model.add_integer(name, value, 0.0..=1.0), weight));
    model.add_row("weight", weights, ..=50.0);
    model
}

#[test]
fn a_linear_model_is_built_in_memory() {
    let mut model = knapsack();
    let sand = model.add_continuous("sand", 1.0, 0.0..);
    model.add_row("terms add up", [(sand, 1.0), (0, 0.0), (sand, 3.0)], ..=2.0);
    let outcome = Solver::new(&Mip)
        .workers(1)
        .solve(Mip::instance(model).unwrap())
        .unwrap();
    assert_eq!(
        (outcome.status, outcome.objective),
        (Status::Optimal, Some(220.5))
    );
    assert_eq!(
        outcome.solution,
        Some(serde_json::json!({"values": {"silk": 1, "tea": 1, "sand": 0.5}}))
    );
}

#[test]
fn a_faulty_model_is_refused_with_the_name_of_its_row_or_column() {
    let refusal = |spoil: fn(&mut LinearModel)| {
        let mut model = knapsack();
        spoil(&mut model);
        Mip::instance(model).err().unwrap().to_string()
    };
    assert!(
        refusal(|model| model.add_row("far", [(7, 1.0)], 0.0..))
            .starts_with("row far: it names a column")
    );
    assert!(refusal(|model| model.add_row("open", [(0, 1.0)], ..1.0)).contains("write `..=4.0`"));
    assert!(
        refusal(|model| model.add_row("odd", [(0, f64::NAN)], 0.0..))
            .starts_with("row odd: a coefficient")
    );
    assert!(
        refusal(|model| _ = model.add_integer("tea", 1.0, ..))
            .starts_with("column tea: another column")
    );
}
