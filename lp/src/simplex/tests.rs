//! Our simplex against HiGHS, through the changes that a search makes.

use billhook_shared::{Columns, Random, Row, random};
use rand::Rng;

use super::{Engine, Limits, Start};
use crate::highs::{Ending, Highs};

/// A row of any sense and scale, which `hidden` satisfies as a rule.
fn row(hidden: &[f64], density: f64, random: &mut Random) -> Row {
    let scale = [1.0, 1.0, 0.01, 300.0][random.random_range(0..4)];
    let mut terms: Vec<_> = (0..hidden.len() as u32)
        .map(|j| (j, scale * f64::from(random.random_range(-4..8))))
        .collect();
    terms.retain(|term| term.1 != 0.0 && random.random_bool(density));
    let mut row = Row::new(terms, f64::NEG_INFINITY, f64::INFINITY);
    let (activity, room) = (
        row.activity(hidden),
        scale * f64::from(random.random_range(0..4)),
    );
    match random.random_range(0..6) {
        0 => (row.lower, row.upper) = (activity, activity),
        1 => (row.lower, row.upper) = (activity - room, activity + scale),
        2 | 3 => row.lower = activity - room,
        _ => row.upper = activity + room,
    }
    row
}

/// Solves, and returns the ending once HiGHS, the rows and the tableau agree with it.
fn solve_and_compare(
    engine: &mut Engine,
    start: Start,
    columns: &Columns,
    rows: &[Row],
    seed: u64,
) -> Ending {
    for (column, (&lower, &upper)) in columns.lower.iter().zip(&columns.upper).enumerate() {
        engine.set_bounds(column, lower, upper);
    }
    let ending = engine.solve(
        start,
        Limits {
            iterations: 10_000,
            ..Limits::NONE
        },
    );
    let mut highs = Highs::with_model(columns, rows).unwrap();
    highs.set_option(c"presolve", c"off");
    match highs.run(&|| false) {
        Ending::Optimal => assert_eq!(ending, Ending::Optimal, "seed {seed}"),
        Ending::Infeasible => assert_eq!(ending, Ending::Infeasible, "seed {seed}"),
        _ => assert!(
            matches!(ending, Ending::Unbounded | Ending::Infeasible),
            "seed {seed}"
        ),
    }
    if ending == Ending::Unbounded {
        let ray = engine.improving_ray();
        let rows = rows.iter().map(Into::into);
        assert!(
            crate::ray::descends_within_rows(&ray, &columns.costs, rows),
            "seed {seed}"
        );
    }
    if ending == Ending::Optimal {
        let point: Vec<f64> = engine.point().collect();
        let objective: f64 = point
            .iter()
            .zip(&columns.costs)
            .map(|(value, cost)| value * cost)
            .sum();
        assert!(
            (objective - highs.objective()).abs() < 1e-6 * (1.0 + objective.abs()),
            "seed {seed}"
        );
        assert!(
            (objective - engine.objective()).abs() < 1e-6 * (1.0 + objective.abs()),
            "seed {seed}"
        );
        assert!(
            rows.iter()
                .all(|row| (row.lower - 1e-6..=row.upper + 1e-6).contains(&row.activity(&point)))
        );
        let basics: Vec<_> = engine.basic_columns().collect();
        for &(place, column) in basics.iter().take(3) {
            let mut sum = vec![0.0; point.len()];
            for (row, weight) in engine.row_weights(place) {
                rows[row]
                    .terms()
                    .for_each(|(j, value)| sum[j] += weight * value);
            }
            assert!(
                basics
                    .iter()
                    .all(|&(_, j)| (sum[j] - f64::from(j == column)).abs() < 1e-6),
                "seed {seed}"
            );
        }
    }
    ending
}

/// Fixes and frees some columns, with a solve after each, and checks that nothing of it stays.
fn dive_and_roll_back(
    engine: &mut Engine,
    columns: &Columns,
    rows: &[Row],
    random: &mut Random,
    seed: u64,
) {
    engine.save();
    let state = |engine: &Engine| {
        let values: Vec<f64> = engine.point().chain(engine.multipliers()).collect();
        let tableau: Vec<_> = engine
            .basic_columns()
            .map(|(slot, _)| engine.row_weights(slot))
            .collect();
        (engine.statuses().to_vec(), values, tableau)
    };
    let (before, mut narrowed) = (state(engine), columns.clone());
    for step in 0..4 {
        let column = random.random_range(0..columns.costs.len());
        let value = f64::from(random.random_range(0..3));
        if step == 2 {
            narrowed = columns.clone();
        }
        narrowed.lower[column] = value;
        narrowed.upper[column] = value;
        let start = if random.random_bool(0.1) {
            Start::Sharp
        } else {
            Start::Dual
        };
        solve_and_compare(engine, start, &narrowed, rows, seed);
    }
    assert!(engine.roll_back());
    assert!(state(engine) == before, "seed {seed}");
}

#[test]
fn it_agrees_with_highs_as_bounds_rows_and_bases_change() {
    let (mut optimal, mut infeasible, mut unbounded) = (0, 0, 0);
    for seed in 0..300 {
        let random = &mut random(seed);
        let (width, density) = (random.random_range(2..60), random.random_range(0.08..0.6));
        let hidden: Vec<f64> = (0..width)
            .map(|_| f64::from(random.random_range(0..3)))
            .collect();
        let mut columns = Columns::binary(
            (0..width)
                .map(|_| f64::from(random.random_range(-3..6)))
                .collect(),
        );
        columns.integer.fill(false);
        for j in 0..width {
            let open = f64::INFINITY;
            let kinds = [
                (-open, open),
                (-open, 2.0),
                (0.0, open),
                (0.0, open),
                (-1.0, 3.0),
                (0.0, 2.0),
                (0.0, 2.0),
            ];
            (columns.lower[j], columns.upper[j]) =
                kinds[random.random_range(4 * (seed as usize % 2)..7)];
        }
        let first = random.random_range(1..2 * width);
        let mut rows: Vec<Row> = (0..first).map(|_| row(&hidden, density, random)).collect();
        let mut engine = Engine::new(&columns.costs, &rows.iter().collect());
        for _ in 0..6 {
            let ending = solve_and_compare(&mut engine, Start::Dual, &columns, &rows, seed);
            unbounded += u32::from(ending == Ending::Unbounded);
            if ending == Ending::Optimal {
                dive_and_roll_back(&mut engine, &columns, &rows, random, seed);
                columns.costs[random.random_range(0..width)] =
                    f64::from(random.random_range(-3..6));
                engine.change_costs(&columns.costs);
                solve_and_compare(&mut engine, Start::Primal, &columns, &rows, seed);
                solve_and_compare(&mut engine, Start::Sharp, &columns, &rows, seed);
            }
            optimal += u32::from(ending == Ending::Optimal);
            infeasible += u32::from(ending == Ending::Infeasible);
            let keep: Vec<bool> = (first..rows.len())
                .map(|_| random.random_bool(0.7))
                .collect();
            let more: Vec<Row> = (0..random.random_range(0..4))
                .map(|_| row(&hidden, density, random))
                .collect();
            engine.change_rows(&keep, &more.iter().collect());
            crate::program::retain_tail(&mut rows, &keep);
            rows.extend(more);
            let (column, value) = (
                random.random_range(0..width),
                f64::from(random.random_range(0..3)),
            );
            (columns.lower[column], columns.upper[column]) = (value, value);
            if random.random_bool(0.3) {
                engine.load(
                    &(0..width + rows.len())
                        .map(|_| random.random_range(0..3))
                        .collect::<Vec<u8>>(),
                );
            }
        }
    }
    assert!(
        optimal > 500 && infeasible > 100 && unbounded > 20,
        "{optimal} optimal, {infeasible} infeasible, {unbounded} unbounded"
    );
}
