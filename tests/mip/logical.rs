//! Indicators, sets and products, against an enumeration of all their cases.

use billhook::{
    Solver,
    framework::{Columns, Method, Random, Row, Sense, random},
    problems::{
        input::LinearModel,
        mip::{Mip, SosKind},
    },
};
use billhook_lp::highs::{Ending, Highs};
use rand::{Rng, seq::index::sample};

use crate::support::{self, Status};

const BINARIES: usize = 4;
const WIDTH: usize = 9;
const OPEN: f64 = f64::INFINITY;

fn terms(random: &mut Random, count: usize) -> Vec<(u32, f64)> {
    let columns = sample(random, WIDTH, count).into_iter();
    let values = [-3.0, -2.0, -1.0, -0.5, 0.7, 1.0, 1.0, 2.0, 5.0];
    columns
        .map(|j| (j as u32, values[random.random_range(0..values.len())]))
        .collect()
}

fn sides(random: &mut Random) -> std::ops::RangeInclusive<f64> {
    let side = f64::from(random.random_range(0..7));
    [
        -OPEN..=side,
        -OPEN..=side,
        1.0 - side..=OPEN,
        -2.0..=side,
        side..=side,
    ][random.random_range(0..5)]
    .clone()
}

/// Some of its continuous columns have no bounds, so it may be unbounded, or only its relaxation.
pub fn model(seed: u64) -> LinearModel {
    let random = &mut random(seed);
    let mut model = LinearModel::new([Sense::Minimise, Sense::Maximise][seed as usize % 2]);
    for j in 0..WIDTH {
        let (name, cost) = (format!("x{j}"), f64::from(random.random_range(-4..5)));
        let ranges = [
            0.0..=OPEN,
            -OPEN..=OPEN,
            -3.0..=6.0,
            0.0..=1.0,
            0.0..=8.5,
            0.0..=4.0,
            -5.0..=0.0,
            1.0..=3.0,
        ];
        match j < BINARIES {
            true => model.add_integer(&name, cost, 0.0..=1.0),
            false => model.add_continuous(
                &name,
                cost,
                ranges[random.random_range(0..ranges.len())].clone(),
            ),
        };
    }
    for index in 0..random.random_range(1..4) {
        let count = random.random_range(2..5);
        model.add_row(&format!("r{index}"), terms(random, count), sides(random));
    }
    for index in 0..random.random_range(0..6) {
        let condition = (
            random.random_range(0..BINARIES as u32),
            random.random_bool(0.5),
        );
        let count = random.random_range(1..4);
        model.add_indicator(
            &format!("i{index}"),
            condition,
            terms(random, count),
            sides(random),
        );
    }
    for index in 0..random.random_range(0..3) {
        let (kind, count) = (
            [SosKind::One, SosKind::Two][random.random_range(0..2)],
            random.random_range(2..6),
        );
        let members: Vec<u32> = terms(random, count).iter().map(|term| term.0).collect();
        if random.random_bool(0.3) {
            model.add_row(
                &format!("sum{index}"),
                members.iter().map(|&j| (j, 1.0)),
                1.0..=1.0,
            );
        }
        model.add_sos(&format!("s{index}"), kind, members);
    }
    for _ in 0..random.random_range(0..3) {
        let [first, second] = [0; 2].map(|_| random.random_range(0..BINARIES as u32));
        model.add_product(first, second, f64::from(random.random_range(-5..6)));
    }
    model.validated().unwrap()
}

/// The minimum of an LP, which is infinite if it is infeasible or unbounded.
fn minimum(columns: &Columns, rows: &[Row]) -> f64 {
    if columns
        .lower
        .iter()
        .zip(&columns.upper)
        .any(|(lower, upper)| lower > upper)
    {
        return OPEN;
    }
    let run = |columns: &Columns| {
        let mut highs = Highs::with_model(columns, rows).unwrap();
        let ending = highs.run(&|| false);
        let point = highs.solution().0;
        (ending == Ending::Optimal).then(|| {
            point
                .iter()
                .zip(&columns.costs)
                .map(|(x, cost)| x * cost)
                .sum()
        })
    };
    let without_costs = Columns {
        costs: vec![0.0; WIDTH],
        ..columns.clone()
    };
    run(columns)
        .or_else(|| run(&without_costs).map(|_: f64| -OPEN))
        .unwrap_or(OPEN)
}

/// The optimum as a minimum, by one LP for each value of the binaries and each choice in each set.
fn enumerate(model: &LinearModel) -> f64 {
    let choices: usize = model.sets.iter().map(|set| set.columns.len()).product();
    let case = |(mask, mut choice): (usize, usize)| {
        let is_one = |column: u32| mask >> column & 1 == 1;
        let mut columns = Columns {
            costs: model
                .columns
                .iter()
                .map(|column| model.sense.apply(column.cost))
                .collect(),
            lower: model.columns.iter().map(|column| column.lower).collect(),
            upper: model.columns.iter().map(|column| column.upper).collect(),
            integer: vec![false; WIDTH],
            constant: 0.0,
        };
        let mut fix = |j: usize, value: f64| {
            columns.lower[j] = columns.lower[j].max(value);
            columns.upper[j] = columns.upper[j].min(value);
        };
        (0..BINARIES).for_each(|j| fix(j, f64::from(is_one(j as u32))));
        for set in &model.sets {
            let first = choice % set.columns.len();
            choice /= set.columns.len();
            let outside = (0..set.columns.len())
                .filter(|at| !(first..first + set.kind.number()).contains(at));
            outside.for_each(|at| fix(set.columns[at] as usize, 0.0));
        }
        let active = model
            .indicators
            .iter()
            .filter(|one| is_one(one.column) == one.value);
        let rows: Vec<Row> = model
            .rows
            .iter()
            .chain(active.map(|one| &one.row))
            .cloned()
            .collect();
        let products = model
            .products
            .iter()
            .filter(|product| product.columns.into_iter().all(is_one));
        minimum(&columns, &rows)
            + model
                .sense
                .apply(products.map(|product| product.cost).sum())
    };
    let cases = (0..1 << BINARIES).flat_map(|mask| (0..choices).map(move |choice| (mask, choice)));
    cases.map(case).fold(OPEN, f64::min)
}

/// `model` with its continuous columns and its rows in other units.
fn rescaled(mut model: LinearModel, seed: u64) -> LinearModel {
    let random = &mut random(!seed);
    let mut units = [1.0; WIDTH];
    for (column, unit) in model.columns.iter_mut().zip(&mut units).skip(BINARIES) {
        *unit = [1e-5, 1e-3, 1.0, 10.0][random.random_range(0..4)];
        column.cost *= *unit;
        column.lower /= *unit;
        column.upper /= *unit;
    }
    for row in model
        .rows
        .iter_mut()
        .chain(model.indicators.iter_mut().map(|one| &mut one.row))
    {
        let factor = [0.1, 1.0, 1e3][random.random_range(0..3)];
        let terms = row
            .terms()
            .map(|(j, value)| (j as u32, value * units[j] * factor));
        *row = Row::new(terms, row.lower * factor, row.upper * factor);
    }
    model
}

#[test]
fn logical_models_have_the_optimum_of_their_best_case_with_and_without_big_m() {
    let seeds = crate::models() / 6;
    let mut endings = [0; 3];
    for seed in 0..seeds {
        let (model, expected) = (model(seed), enumerate(&model(seed)));
        let status = match expected {
            OPEN => Status::Infeasible,
            _ if expected == -OPEN => Status::Unbounded,
            _ => Status::Optimal,
        };
        endings[usize::from(expected.is_finite()) + 2 * usize::from(expected == OPEN)] += 1;
        for variant in 0..12 {
            let mut settings = support::settings(Method::Auto, variant & 1 == 0, variant & 2 == 0);
            settings.seed = seed;
            let largest = if variant / 4 == 1 { 0.0 } else { 1e5 };
            settings.options = (settings
                .options
                .with("constraints.logical.largest_big_m", largest))
            .with("racing.highs.enabled", false);
            let text = match variant / 4 {
                0 => model.to_lp(),
                1 => model.to_mps(),
                _ => rescaled(model.clone(), seed).to_lp(),
            };
            let solved = support::solve(&Mip, &text, &settings);
            assert_eq!(
                solved.status, status,
                "seed {seed}, variant {variant}:\n{text}"
            );
            if let Some(objective) = solved.objective {
                let slack = 2e-4 * expected.abs().max(1.0);
                let (objective, bound) = (
                    model.sense.apply(objective),
                    model.sense.apply(solved.bound),
                );
                assert!(
                    (objective - expected).abs() <= slack && bound <= expected + slack / 10.0,
                    "seed {seed}, variant {variant}: {objective} and {bound} for {expected}\n{text}"
                );
            }
        }
    }
    assert!(
        endings.iter().all(|&count| count > seeds / 20),
        "{endings:?}"
    );
}

#[test]
fn a_quadratic_model_without_rows_goes_to_the_qubo_solver_and_keeps_its_names() {
    for seed in 0..10 {
        let random = &mut random(seed);
        let mut model = LinearModel::new([Sense::Minimise, Sense::Maximise][seed as usize % 2]);
        model.constant = 2.5;
        for j in 0..10 {
            model.add_integer(
                &format!("b{j}"),
                f64::from(random.random_range(-5..6)),
                0.0..=1.0,
            );
            (0..j).for_each(|i| model.add_product(i, j, f64::from(random.random_range(-5..6))));
        }
        let value = |mask: u32| {
            let linear = (0..10).map(|j| model.columns[j].cost * f64::from(mask >> j & 1));
            let products = model
                .products
                .iter()
                .filter(|one| one.columns.iter().all(|j| mask >> j & 1 == 1));
            model
                .sense
                .apply(model.constant + linear.chain(products.map(|one| one.cost)).sum::<f64>())
        };
        let expected = model
            .sense
            .apply((0..1 << 10).map(value).fold(OPEN, f64::min));
        for method in [Method::Auto, Method::Simplex] {
            let outcome = Solver::new(&Mip)
                .method(method)
                .workers(2)
                .solve_text(&model.to_lp())
                .unwrap();
            assert_eq!(
                (outcome.problem, outcome.status, outcome.objective),
                ("mip", Status::Optimal, Some(expected))
            );
            let values = &outcome.solution.as_ref().unwrap()["values"];
            let mask = (0..10)
                .map(|j| u32::from(values[format!("b{j}")] == 1) << j)
                .sum();
            assert_eq!(model.sense.apply(value(mask)), expected);
            let is_linearised = outcome.to_json()["statistics"]["plugins"]
                .get("propagating.linear")
                .is_some();
            assert!(method != Method::Auto || !is_linearised);
        }
    }
}
