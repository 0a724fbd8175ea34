//! Models whose numbers are large, small or far apart. Each takes its truth from a twin with tame
//! numbers, or from the way that it was built.

use std::panic::catch_unwind;

use billhook::framework::{Method, Options, Random, Row, random};
use rand::Rng;

use crate::{
    mip, models,
    models::{Model, mixed, structured},
    support::{Status, read, settings, solve},
};

const OPEN: f64 = f64::INFINITY;

/// The file, and its optimum: infinity if it is infeasible, and minus infinity if it is unbounded.
type Case = (String, f64);

fn optimum(model: &Model) -> f64 {
    model.by_highs().map_or(OPEN, |optimum| optimum.0)
}

/// Solves `count` seeded cases in varying ways, and lists all that go wrong.
fn assert_all_right(count: u64, case: fn(u64, &mut Random) -> Case) {
    let fault = |seed: u64| {
        let (text, expected) = case(seed, &mut random(seed ^ 0xfeed));
        let methods = [
            Method::Simplex,
            Method::Simplex,
            Method::Auto,
            Method::Simplex,
            Method::Hybrid,
            Method::Highs,
        ];
        let method = methods[(seed / 12 % 7) as usize % methods.len()];
        let mut settings = settings(method, seed % 4 < 2, seed.is_multiple_of(2));
        settings.seed = seed;
        let solved = catch_unwind(|| solve(mip(), &text, &settings));
        let noise = 1e-5 * expected.abs().max(1.0);
        let is_right = solved.as_ref().is_ok_and(|solved| match solved.status {
            Status::Infeasible => expected == OPEN,
            Status::Unbounded => expected == -OPEN,
            Status::Optimal if expected.is_finite() => {
                let excess = solved.objective.unwrap() - expected;
                (-noise..=1e-4 * expected.abs() + noise).contains(&excess)
                    && solved.bound <= expected + noise
                    && solved.bound >= expected - 1e-4 * expected.abs() - noise
            }
            _ => false,
        });
        let got = solved
            .ok()
            .map(|solved| (solved.status, solved.objective, solved.bound));
        (!is_right).then(|| {
            (
                format!("seed {seed}, {method}: expected {expected}, got {got:?}"),
                text,
            )
        })
    };
    let (faults, texts): (Vec<String>, Vec<String>) = (0..count).filter_map(fault).unzip();
    assert!(
        faults.is_empty(),
        "{} of {count} are wrong:\n{}\n{}",
        faults.len(),
        faults.join("\n"),
        texts[0]
    );
}

/// The same model with its rows and continuous columns multiplied by up to 1e9, or divided by as
/// much.
fn in_other_units(mut model: Model, random: &mut Random) -> Model {
    let [rows, columns] = [(); 2].map(|()| {
        [0.0..=9.0, -9.0..=0.0, -9.0..=9.0, 9.0..=9.0][random.random_range(0..4)].clone()
    });
    let is_decimal = random.random_bool(0.5);
    let mut factor = |exponents: &std::ops::RangeInclusive<f64>| {
        let exponent = random.random_range(exponents.clone());
        10_f64.powf(if is_decimal {
            exponent.round()
        } else {
            exponent
        })
    };
    let units: Vec<f64> = model
        .columns
        .integer
        .iter()
        .map(|&whole| if whole { 1.0 } else { factor(&columns) })
        .collect();
    for (j, unit) in units.iter().enumerate() {
        model.columns.costs[j] *= unit;
        model.columns.lower[j] /= unit;
        model.columns.upper[j] /= unit;
    }
    for row in &mut model.rows {
        let scale = factor(&rows);
        let terms = row
            .terms()
            .map(|(j, value)| (j as u32, value * units[j] * scale));
        *row = Row::new(terms, row.lower * scale, row.upper * scale);
    }
    model
}

/// Plants with fixed costs serve customers. No plant can use more than 200 of its `capacity`.
fn plants(capacity: f64, random: &mut Random) -> Model {
    let mut model = Model::default();
    let (sites, customers) = (random.random_range(3..7), random.random_range(2..6));
    let mut draw = |low: i32, high: i32| f64::from(random.random_range(low..=high));
    let mut served = vec![Vec::new(); customers];
    for _ in 0..sites {
        let mut terms = vec![(
            model.column(draw(100, 400), 0.0, 1.0, true),
            -capacity.max(draw(30, 60)),
        )];
        for flows in &mut served {
            let flow = model.column(draw(1, 20), 0.0, OPEN, false);
            flows.push((flow, 1.0));
            terms.push((flow, 1.0));
        }
        model.rows.push(Row::new(terms, -OPEN, 0.0));
    }
    for flows in served {
        let demand = draw(2, 30);
        model.rows.push(Row::new(flows, demand, demand));
    }
    model
}

#[test]
fn the_optimum_does_not_depend_on_the_units() {
    assert_all_right(models(), |seed, random| {
        let mut model = match seed / 4 % 4 {
            0 => structured(seed),
            1 => plants(0.0, random),
            _ => mixed(seed),
        };
        if seed / 4 % 8 == 7 {
            model.columns.integer.fill(false);
        }
        let expected = optimum(&model);
        (in_other_units(model, random).text(), expected)
    });
}

#[test]
fn a_big_m_may_be_as_big_as_it_likes() {
    assert_all_right(models() / 4, |seed, random| {
        let big_m = 10_f64.powi(random.random_range(4..16));
        let expected = optimum(&plants(200.0, &mut random.clone()));
        let model = plants(big_m, random);
        (
            if seed % 3 == 0 {
                in_other_units(model, random)
            } else {
                model
            }
            .text(),
            expected,
        )
    });
}

#[test]
fn bounds_that_stand_in_for_infinity_change_nothing() {
    assert_all_right(models() / 4, |seed, random| {
        let mut model = if seed % 3 == 0 {
            plants(0.0, random)
        } else {
            mixed(seed)
        };
        let (expected, huge) = (optimum(&model), 10_f64.powi(random.random_range(7..20)));
        let bounds = model
            .columns
            .lower
            .iter_mut()
            .chain(&mut model.columns.upper);
        bounds.for_each(|bound| *bound = bound.clamp(-huge, huge));
        (model.text(), expected)
    });
}

#[test]
fn an_unbounded_model_is_unbounded_in_all_units() {
    assert_all_right(models() / 4, |seed, random| {
        let mut model = structured(seed);
        let expected = if optimum(&model) == OPEN { OPEN } else { -OPEN };
        // Each link of a chain limits the one before, and nothing limits the last.
        let mut last = model.column(-1.0, 0.0, OPEN, seed % 5 == 0);
        for _ in 0..random.random_range(1..5) {
            let next = model.column(0.0, 0.0, OPEN, random.random_bool(0.2));
            let ratio = [1.0, 1e3, 1e-3, 1e6][random.random_range(0..4)];
            model.rows.push(Row::new(
                [(0, 1.0), (last, ratio), (next, -1.0)],
                -OPEN,
                3.0,
            ));
            last = next;
        }
        (in_other_units(model, random).text(), expected)
    });
}

#[test]
fn balanced_transports_in_billions_with_cents_are_feasible() {
    assert_all_right(models() / 4, |seed, random| {
        let (sources, sinks) = (random.random_range(2..7), random.random_range(2..7));
        let mut model = Model::default();
        let mut ends = vec![(Vec::new(), 0_i64); sources + sinks];
        let most_cents = 10_i64.pow(random.random_range(10..15));
        for (source, sink) in (0..sources * sinks).map(|arc| (arc / sinks, sources + arc % sinks)) {
            let flow = model.column(f64::from(random.random_range(1..10)), 0.0, OPEN, false);
            // Some models have one tiny customer beside the huge ones.
            let cents = random.random_range(
                1..if seed % 3 == 0 && sink == sources {
                    1000
                } else {
                    most_cents
                },
            );
            for end in [source, sink] {
                ends[end].0.push((flow, 1.0));
                ends[end].1 += cents;
            }
        }
        let in_unit = |cents_per_unit: f64| {
            let row = |(terms, cents): &(Vec<(u32, f64)>, i64)| {
                Row::new(
                    terms.clone(),
                    *cents as f64 / cents_per_unit,
                    *cents as f64 / cents_per_unit,
                )
            };
            Model {
                rows: ends.iter().map(row).collect(),
                ..model.clone()
            }
        };
        let unit = most_cents as f64;
        (
            in_unit(100.0).text(),
            optimum(&in_unit(unit)) * unit / 100.0,
        )
    });
}

#[test]
fn equations_with_huge_sides_keep_their_one_solution() {
    assert_all_right(models() / 4, |seed, random| {
        let (mut model, width) = (Model::default(), random.random_range(2..5));
        let most = 10_i64.pow(random.random_range(6..11));
        let point: Vec<f64> = (0..width)
            .map(|_| random.random_range(1..most) as f64)
            .collect();
        (0..width).for_each(|_| _ = model.column(1.0, 0.0, OPEN, seed % 3 > 0));
        for index in 0..width + random.random_range(0..3) {
            // A heavy diagonal makes the first rows independent, and any further ones are
            // redundant.
            let value =
                |j: u32| f64::from(random.random_range(1..20) + if j == index { 80 } else { 0 });
            let mut row = Row::new((0..width).zip((0..width).map(value)), 0.0, 0.0);
            row.lower = row.activity(&point);
            row.upper = row.lower;
            model.rows.push(row);
        }
        (model.text(), point.iter().sum())
    });
}

#[test]
fn a_tiny_cost_counts_on_a_column_that_reaches_far() {
    assert_all_right(models() / 4, |seed, random| {
        let mut model = structured(seed);
        let (reach, gain) = (
            10_f64.powi(random.random_range(7..13)),
            f64::from(random.random_range(20..900)),
        );
        // Each unit of the first column shortens the reach by one.
        let mut dearer = structured(seed);
        dearer.columns.costs[0] += gain / reach;
        let expected = optimum(&dearer) - gain;
        let far = model.column(
            -gain / reach,
            0.0,
            if seed % 3 == 0 { reach } else { OPEN },
            false,
        );
        let twin = model.column(0.0, 0.0, OPEN, false);
        model
            .rows
            .push(Row::new([(far, 1.0), (twin, -1.0)], -OPEN, 0.0));
        model
            .rows
            .push(Row::new([(0, 1.0), (far, -1.0), (twin, 1.0)], -OPEN, 100.0));
        model
            .rows
            .push(Row::new([(0, 1.0), (twin, 1.0)], -OPEN, reach));
        (model.text(), expected)
    });
}

#[test]
fn large_costs_that_cancel_leave_the_small_ones() {
    assert_all_right(models() / 10, |_, random| {
        let [a, b] = [(); 2].map(|()| random.random_range(1_000_000..9_000_000_000_i64));
        let (least, room, short) = (
            random.random_range(1..400_000_000),
            random.random_range(0..9),
            random.random_range(1..9),
        );
        let text = format!(
            "Min\n {a} u + {b} v - {} w + slack\nst\n u - w = 0\n v - w >= 0\n w + slack >= {}\n\
             Bounds\n {least} <= w <= {}\nEnd",
            a + b,
            least + room + short,
            least + room
        );
        (text, f64::from(short))
    });
}

#[test]
fn rates_that_nearly_cancel_still_pay_on_a_long_way() {
    assert_all_right(models() / 10, |seed, random| {
        // Buying at one rate and selling at the other gains the square of `spread` on each unit.
        let (spread, gain) = (
            10_f64.powi(-random.random_range(2..6)),
            f64::from(random.random_range(10..900)),
        );
        let limit = if seed % 3 == 0 {
            String::new()
        } else {
            format!("2 w - x <= {}\n", gain / spread / spread)
        };
        let text = format!(
            "Min\n z - x - b\nst\n y - {} x >= 0\n z - {} y >= 0\n b + x >= 1\n x - w <= 0\n {limit}{}\nEnd",
            1.0 + spread,
            1.0 - spread,
            if seed % 5 < 2 {
                "Binary\n b"
            } else {
                "Bounds\n b <= 1"
            }
        );
        (text, if limit.is_empty() { -OPEN } else { -1.0 - gain })
    });
}

#[test]
fn a_semi_continuous_column_may_have_any_far_bound() {
    assert_all_right(models() / 4, |seed, random| {
        let mut draw = |most: i32| f64::from(random.random_range(1..=most));
        let (near, need, own_cost, other_cost) = (draw(12), draw(40), draw(5), draw(9));
        let far = [
            "50",
            "1e6",
            "1e9",
            "1e15",
            "9223372036854775807",
            "1e19",
            "1e30",
        ][draw(7) as usize - 1];
        let (sign, bounds) = match seed % 3 {
            0 => ("-", format!("-{far} <= s <= -{near}")),
            _ => ("+", format!("{near} <= s <= {far}")),
        };
        let general = if seed % 5 < 2 { "General\n s\n" } else { "" };
        let text = format!(
            "Min\n {sign} {own_cost} s + {other_cost} t\nst\n {sign} s + t >= {need}\nBounds\n {bounds}\n{general}\
             Semi-continuous\n s\nEnd"
        );
        let cost = |amount: f64| own_cost * amount + other_cost * (need - amount).max(0.0);
        (text, cost(0.0).min(cost(near)).min(cost(need.max(near))))
    });
}

#[test]
fn the_final_solution_is_free_of_noise() {
    for seed in 0..models() / 10 {
        // With whole demands and capacities, a transport's vertices are whole.
        let solved = solve(
            mip(),
            &plants(0.0, &mut random(seed)).text(),
            &settings(Method::Simplex, true, seed % 2 == 0),
        );
        let values = solved
            .answer
            .iter()
            .flat_map(|answer| answer["values"].as_object().unwrap().values());
        assert!(
            values.into_iter().all(|value| value.is_u64()),
            "seed {seed}: {:?}",
            solved.answer
        );
    }
}

#[test]
fn risky_numbers_are_named_and_ordinary_ones_are_not() {
    let warnings = |objective: &str, row: &str| {
        read(
            mip(),
            &format!("Min\n {objective}\nst\n fine: x + y >= 1\n odd: {row}\nEnd"),
            &Options::default(),
        )
        .warnings()
    };
    assert_eq!(
        warnings("0.001 x + 5000 y", "x - 100000 y <= 7e8"),
        Vec::<String>::new()
    );
    for (objective, row, complaint) in [
        (
            "x + y",
            "x - 5e9 y <= 0",
            "row odd has coefficients from 1e0 (column x) to 5e9 (column y)",
        ),
        (
            "x + y",
            "2e-11 x + 3e-11 y <= 1",
            "row odd has a coefficient of size 2e-11",
        ),
        (
            "x + y",
            "x + 2 y = 3e12",
            "row odd is an equation with the side 3e12",
        ),
        (
            "1e-10 x + y",
            "x <= 4",
            "costs from 1e-10 (column x) to 1e0 (column y)",
        ),
    ] {
        let found = warnings(objective, row);
        assert!(
            found.len() == 1 && found[0].contains(complaint),
            "{found:?}"
        );
    }
}
