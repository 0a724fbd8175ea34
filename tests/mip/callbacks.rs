//! Lazy constraints, cuts, starts and pools through the library, against enumeration.

use std::{
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use billhook::{
    Error, Outcome, Solver, Status,
    framework::{Row, Sense, Stop, random},
    problems::{input::LinearModel, mip::Mip},
};
use rand::Rng;
use serde_json::json;

const WIDTH: u32 = 9;

/// Integers from 0 to 2 with few distinct costs, so that the rows alone are symmetric, and so that
/// presolve would fix columns by their costs. The second model is the same with its lazy rows.
fn models(seed: u64) -> (LinearModel, LinearModel) {
    let random = &mut random(seed);
    let mut model = LinearModel::new(Sense::Maximise);
    for j in 0..WIDTH {
        model.add_integer(
            &format!("x{j}"),
            [3.0, 3.0, 2.0, -1.0][random.random_range(0..4)],
            0.0..=2.0,
        );
    }
    model.add_row("most", (0..6).map(|j| (j, 2.0)), ..=11.0);
    match seed % 3 {
        0 => model.add_row("tie", [(7, 1.0), (8, 1.0)], 2.0..=2.0),
        1 => model.add_row("fixed", [(6, 1.0)], 1.0..=1.0),
        _ => {}
    }
    let mut whole = model.clone();
    for index in 0..8 {
        let terms: Vec<_> = (0..WIDTH)
            .map(|j| (j, f64::from(random.random_range(-2..4))))
            .collect();
        whole.add_row(
            &format!("lazy{index}"),
            terms,
            -1.0..=f64::from(random.random_range(2..12)),
        );
    }
    (model, whole)
}

fn holds(row: &Row, point: &[f64]) -> bool {
    (row.lower - 1e-9..=row.upper + 1e-9).contains(&row.activity(point))
}

/// The objectives of all solutions, best first.
fn objectives(model: &LinearModel) -> Vec<f64> {
    let point = |code: u32| {
        (0..WIDTH)
            .map(|j| f64::from(code / 3_u32.pow(j) % 3))
            .collect::<Vec<_>>()
    };
    let solutions = (0..3_u32.pow(WIDTH))
        .map(point)
        .filter(|x| model.rows.iter().all(|row| holds(row, x)));
    let mut all: Vec<f64> = solutions
        .map(|x| {
            x.iter()
                .zip(&model.columns)
                .map(|(x, one)| x * one.cost)
                .sum()
        })
        .collect();
    all.sort_by(|a, b| b.total_cmp(a));
    all
}

fn solve(solver: Solver, model: &LinearModel) -> Result<Outcome, Error> {
    solver.solve(Mip::instance(model.clone())?)
}

fn first_violated(rows: &[Row], point: &[f64]) -> Vec<Row> {
    rows.iter()
        .find(|row| !holds(row, point))
        .cloned()
        .into_iter()
        .collect()
}

#[test]
fn lazy_constraints_give_the_optimum_of_the_whole_model() {
    let (mut infeasible, cut_calls) = (0, Arc::new(AtomicU32::new(0)));
    for seed in 0..60 {
        let (model, whole) = models(seed);
        let expected = objectives(&whole).first().copied();
        infeasible += u32::from(expected.is_none());
        let (own, lazy, cuts, calls) = (
            model.rows.clone(),
            whole.rows.clone(),
            whole.rows.clone(),
            cut_calls.clone(),
        );
        let mut solver = Solver::new(&Mip)
            .seed(seed)
            .workers(1 + seed as usize % 4)
            .lazy_constraints(move |point| {
                assert!(
                    point.iter().all(|x| x.fract() == 0.0)
                        && own.iter().all(|row| holds(row, point))
                );
                Ok(first_violated(&lazy, point))
            });
        if seed % 2 == 0 {
            solver = solver.user_cuts(move |point| {
                calls.fetch_add(1, Relaxed);
                Ok(first_violated(&cuts, point))
            });
        }
        let outcome = solve(solver.set("presolving.enabled", seed % 5 != 0), &model).unwrap();
        let status = if expected.is_some() {
            Status::Optimal
        } else {
            Status::Infeasible
        };
        assert_eq!(
            (outcome.status, outcome.objective),
            (status, expected),
            "seed {seed}"
        );
    }
    assert!(infeasible < 30 && cut_calls.load(Relaxed) > 0);
}

#[test]
fn lazy_tangents_close_in_on_a_disc_in_any_units() {
    for radius in [1.0, 1e7] {
        let mut model = LinearModel::new(Sense::Maximise);
        model.add_continuous("x", 3.0, 0.0..=2.0 * radius);
        model.add_continuous("y", 4.0, 0.0..=2.0 * radius);
        let solver = Solver::new(&Mip).lazy_constraints(move |point| {
            let length = point[0].hypot(point[1]).max(radius);
            Ok(vec![Row::new(
                [(0, point[0] / length), (1, point[1] / length)],
                f64::NEG_INFINITY,
                radius,
            )])
        });
        let outcome = solve(solver, &model).unwrap();
        assert_eq!(outcome.status, Status::Optimal);
        assert!((outcome.objective.unwrap() / radius - 5.0).abs() < 1e-3);
    }
}

#[test]
fn a_callback_that_fails_ends_the_solve_and_leaves_the_programs_flag_alone() {
    let (model, stop) = (models(0).0, Stop::default());
    let solver = || Solver::new(&Mip).workers(3).cancel_on(&stop);
    let cases = [
        (
            solver().lazy_constraints(|_| Err("no database".into())),
            "lazy constraints failed: no database",
        ),
        (
            solver().lazy_constraints(|_| panic!("a slip")),
            "lazy constraints panicked: a slip",
        ),
        (
            solver().lazy_constraints(|_| Ok(vec![Row::new([(99, 1.0)], 0.0, 0.0)])),
            "a column that the model lacks",
        ),
        (
            solver().on_incumbent(|_| panic!("a slip")),
            "incumbents panicked: a slip",
        ),
        (
            solver().on_progress(|_| panic!("a slip")),
            "progress panicked: a slip",
        ),
    ];
    for (solver, expected) in cases {
        let Err(Error::Failed(cause)) = solve(solver, &model) else {
            panic!("{expected}: the solve has not failed");
        };
        assert!(cause.contains(expected) && !stop.is_set(), "{cause}");
    }
    let mut open = LinearModel::new(Sense::Maximise);
    open.add_integer("x", 1.0, 0.0..);
    let refusal = solve(solver().lazy_constraints(|_| Ok(Vec::new())), &open).unwrap_err();
    assert!(refusal.to_string().contains("give the columns bounds"));
}

/// A market split, which no search here would finish, with a slack on each row.
fn endless() -> LinearModel {
    let (mut model, random) = (LinearModel::new(Sense::Minimise), &mut random(1));
    (0..60).for_each(|j| _ = model.add_integer(&format!("x{j}"), 0.0, 0.0..=1.0));
    for index in 0..7 {
        let terms: Vec<_> = (0..60)
            .map(|j| (j, f64::from(random.random_range(0..100))))
            .collect();
        let half = (terms.iter().map(|term| term.1).sum::<f64>() / 2.0).floor();
        let slack = model.add_continuous(&format!("slack{index}"), 1.0, 0.0..);
        model.add_row(
            &format!("split{index}"),
            terms.into_iter().chain([(slack, 1.0)]),
            half..=half,
        );
    }
    model
}

#[test]
fn the_callbacks_for_incumbents_and_for_progress_can_stop_a_run() {
    let mut seen = Vec::new();
    let solver = Solver::new(&Mip).on_incumbent(|incumbent| {
        seen.push(incumbent.objective);
        if seen.len() < 2 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    let outcome = solve(solver, &endless()).unwrap();
    assert_eq!(
        (outcome.status, outcome.objective),
        (Status::Interrupted, seen.last().copied())
    );
    assert!(seen.len() >= 2 && seen.is_sorted_by(|a, b| a > b));

    let outcome = solve(
        Solver::new(&Mip).stop_when(|now| now.nodes >= 10),
        &endless(),
    )
    .unwrap();
    assert!(outcome.status == Status::Interrupted && outcome.nodes >= 10);
}

#[test]
fn the_pool_of_a_small_model_holds_its_best_solutions() {
    for seed in 0..8 {
        let (model, whole) = models(seed);
        let expected: Vec<f64> = objectives(&whole).into_iter().take(6).collect();
        let rows = whole.rows.clone();
        let lazily =
            Solver::new(&Mip).lazy_constraints(move |point| Ok(first_violated(&rows, point)));
        for (solver, model) in [(Solver::new(&Mip), &whole), (lazily, &model)] {
            let pool = solve(solver.pool(6), model).unwrap().solutions.unwrap();
            assert_eq!(
                pool.iter().map(|one| one.objective).collect::<Vec<_>>(),
                expected,
                "seed {seed}"
            );
            assert!((0..pool.len()).all(|at| !pool[..at].contains(&pool[at])));
        }
    }
}

#[test]
fn a_start_is_completed_or_repaired_or_left_out_with_a_warning() {
    let mut model = LinearModel::new(Sense::Minimise);
    let [a, b, c] = [("a", 5.0), ("b", 2.0), ("c", 1.0)]
        .map(|(name, cost)| model.add_integer(name, cost, 0.0..=1.0));
    let flow = model.add_continuous("flow", 1.0, 0.0..);
    model.add_row("pick", [(a, 1.0), (b, 1.0), (c, 1.0)], 2.0..=2.0);
    model.add_row("carry", [(flow, 1.0), (a, -4.0)], 1.0..);
    let start = |model: &LinearModel, values| {
        let solver = Solver::new(&Mip)
            .set("presolving.enabled", false)
            .node_limit(0);
        solve(solver.start(json!({"values": values})), model)
    };
    let completed = start(&model, json!({"a": 1})).unwrap();
    assert_eq!(
        (completed.objective, &completed.warnings[..]),
        (Some(11.0), &[][..])
    );

    let repaired = start(&model, json!({"a": 1, "b": 1, "c": 1})).unwrap();
    assert!(repaired.objective.is_some());
    assert_eq!(
        repaired.warnings,
        ["the start was repaired by changing 1 of its values: row pick is at least 3, above 2"]
    );

    assert!(
        start(&model, json!({"d": 1}))
            .unwrap_err()
            .to_string()
            .contains("column d is not in the model")
    );
    model.add_row("odd", [(a, 2.0), (b, 2.0)], 1.0..=1.0);
    let warnings = start(&model, json!({"a": 1})).unwrap().warnings;
    assert!(
        warnings[0].starts_with("the start is left out") && warnings[0].contains("row odd"),
        "{warnings:?}"
    );
}
