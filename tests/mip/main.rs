//! General MILP against enumeration and against HiGHS.
//!
//! `BILLHOOK_MODELS` sets the number of seeded models in each test.

mod callbacks;
mod crowd;
mod diagnostics;
mod logical;
mod models;
mod numerics;
mod plugins;
mod presolve;
mod root_race;
#[path = "../support/mod.rs"]
mod support;
mod symmetry;

use billhook::framework::{Method, Options, Problem, Profile, Row, Settings, Source, Stop, random};
use models::{Model, mixed, structured};
use rand::Rng;
use serde_json::json;
use support::{Status, generate, problem, read, settings, solve};

fn mip() -> &'static dyn Problem {
    problem("mip")
}

fn models() -> u64 {
    std::env::var("BILLHOOK_MODELS").map_or(1000, |count| count.parse().unwrap())
}

/// The optimum `values` in the units of the search, which only a model that is not presolved can
/// follow.
fn witness(text: &str, values: &[f64], settings: &Settings) -> Option<Vec<f64>> {
    if settings.reductions {
        return None;
    }
    let named: serde_json::Map<_, _> = (0..)
        .zip(values)
        .map(|(j, value)| (format!("x{j}"), json!(value)))
        .collect();
    let instance = read(mip(), text, &Options::default());
    instance
        .reduce(settings, Some(&json!({"values": named})), &Stop::default())
        .parts
        .pop()?
        .solution
}

fn assert_solves(text: &str, settings: &Settings, expected: Option<f64>, case: &str) -> Profile {
    assert_solved(solve(mip(), text, settings), text, settings, expected, case)
}

fn assert_solved(
    solved: support::Solved,
    text: &str,
    settings: &Settings,
    expected: Option<f64>,
    case: &str,
) -> Profile {
    let case = format!(
        "{case}, {}: expected {expected:?}, got {:?} {:?} {}\n{text}",
        settings.method, solved.status, solved.objective, solved.bound
    );
    assert_eq!(
        solved.status,
        if expected.is_some() {
            Status::Optimal
        } else {
            Status::Infeasible
        },
        "{case}"
    );
    if let Some(expected) = expected {
        let noise = 1e-5 * expected.abs().max(1.0);
        assert!(
            (solved.objective.unwrap() - expected).abs() <= 1e-4 * expected.abs() + noise
                && solved.bound <= expected + noise,
            "{case}"
        );
    }
    solved.profile
}

#[test]
fn pure_integer_models_match_enumeration_under_every_method() {
    let mut infeasible = 0;
    for seed in 0..models() {
        let (mut random, mut model) = (random(seed), Model::default());
        for _ in 0..8 {
            let (lower, upper) =
                [(0.0, 1.0), (0.0, 1.0), (0.0, 3.0), (-2.0, 1.0)][random.random_range(0..4)];
            model.column(
                f64::from(random.random_range(-20..=20)) * [1.0, 0.5, 0.37][seed as usize % 3],
                lower,
                upper,
                true,
            );
        }
        model.add_rows(random.random_range(2..7), &mut random);
        let expected = model.enumerate(&mut Vec::new());
        infeasible += u64::from(expected.is_none());
        let method = if seed % 2 == 0 {
            Method::Simplex
        } else {
            mip().methods()[seed as usize / 2 % mip().methods().len()]
        };
        assert_solves(
            &model.text(),
            &settings(method, seed % 5 == 0, seed % 7 < 2),
            expected,
            &format!("seed {seed}"),
        );
    }
    assert!(infeasible > 0);
}

#[test]
fn mixed_models_match_highs_and_no_step_loses_its_optimum() {
    for seed in 0..models() {
        let model = mixed(seed);
        let optimum = model.by_highs();
        let mut settings = settings(
            [Method::Simplex, Method::Auto][usize::from(seed % 20 == 0)],
            seed % 5 == 0,
            seed % 4 == 0,
        );
        settings.witness = optimum
            .as_ref()
            .and_then(|optimum| witness(&model.text(), &optimum.1, &settings));
        assert_solves(
            &model.text(),
            &settings,
            optimum.map(|optimum| optimum.0),
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn every_separator_runs_and_none_cuts_off_a_known_optimum() {
    let mut profile = Profile::default();
    for seed in 0..models() / 3 {
        let model = structured(seed);
        let (optimum, mut settings) = (model.by_highs(), settings(Method::Simplex, false, false));
        settings.witness = optimum.clone().map(|optimum| optimum.1);
        // Without these, the weaker separators have something left to do.
        for name in ["cut_set", "flow_path", "mir"]
            .iter()
            .filter(|_| seed % 2 == 1)
        {
            settings.options = settings
                .options
                .with(&format!("separating.{name}.enabled"), false);
        }
        profile.merge(&assert_solves(
            &model.text(),
            &settings,
            optimum.map(|optimum| optimum.0),
            &format!("seed {seed}"),
        ));
    }
    for family in [
        "Gomory",
        "MIR",
        "lifted covers",
        "flow covers",
        "cliques",
        "zero-half",
        "implied bounds",
    ] {
        assert!(
            profile.get(&format!("cuts: {family}")).count > 0,
            "no {family}: {profile:?}"
        );
    }
    assert!(profile.get("restarts").count > 0, "{profile:?}");
}

/// The best value of binary items within two capacities, and the items, by dynamic programming.
fn best_packing(values: &[f64], weights: &[[usize; 2]], capacities: [usize; 2]) -> (f64, Vec<f64>) {
    let mut best = vec![vec![(0.0, 0_u64); capacities[1] + 1]; capacities[0] + 1];
    for (item, (&value, &[first, second])) in values.iter().zip(weights).enumerate() {
        for (a, b) in (first..=capacities[0])
            .rev()
            .flat_map(|a| (second..=capacities[1]).map(move |b| (a, b)))
        {
            let (rest, items) = best[a - first][b - second];
            best[a][b] = if rest + value > best[a][b].0 {
                (rest + value, items | 1 << item)
            } else {
                best[a][b]
            };
        }
    }
    let (value, items) = best[capacities[0]][capacities[1]];
    (
        value,
        (0..values.len())
            .map(|item| (items >> item & 1) as f64)
            .collect(),
    )
}

#[test]
fn cuts_in_the_tree_and_neighbourhoods_lose_no_optimum() {
    let mut profile = Profile::default();
    for seed in 0..models() / 100 {
        // Three knapsacks side by side multiply their trees.
        let (mut random, mut model, mut optimum, mut witness) =
            (random(seed), Model::default(), 0.0, Vec::new());
        for _ in 0..3 {
            let weights: Vec<[usize; 2]> = (0..16)
                .map(|_| [(); 2].map(|()| random.random_range(10..60)))
                .collect();
            let values: Vec<f64> = weights
                .iter()
                .map(|[a, b]| (a + b + random.random_range(0..30)) as f64)
                .collect();
            let columns: Vec<u32> = values
                .iter()
                .map(|value| model.column(-value, 0.0, 1.0, true))
                .collect();
            let capacities = [(); 2].map(|()| random.random_range(180..300));
            for side in 0..2 {
                let terms = columns
                    .iter()
                    .zip(&weights)
                    .map(|(&column, weight)| (column, weight[side] as f64));
                model
                    .rows
                    .push(Row::new(terms, f64::NEG_INFINITY, capacities[side] as f64));
            }
            let (value, items) = best_packing(&values, &weights, capacities);
            optimum -= value;
            witness.extend(items);
        }
        let mut settings = settings(Method::Simplex, seed % 2 == 0, false);
        settings.witness = Some(witness);
        // A full root would leave too small a tree.
        settings.options = Options::default().with("separating.root.rounds", 1);
        profile.merge(&assert_solves(
            &model.text(),
            &settings,
            Some(optimum),
            &format!("seed {seed}"),
        ));
    }
    for activity in [
        "rounds kept in the tree",
        "plug-in successes: heuristics.rins",
    ] {
        assert!(
            profile.get(activity).count > 0,
            "no {activity}: {profile:?}"
        );
    }
}

#[test]
fn generated_models_give_one_optimum_under_our_tree_and_under_highs() {
    let cases = [
        (
            "facilities",
            Options::default().with("sites", 8).with("customers", 16),
        ),
        (
            "set-cover",
            Options::default().with("elements", 60).with("sets", 200),
        ),
    ];
    for (seed, (kind, options)) in (0..4).zip(cases.iter().cycle()) {
        let text = generate(mip(), kind, options, seed);
        let expected = solve(mip(), &text, &settings(Method::Highs, true, false)).objective;
        for method in [Method::Simplex, Method::Hybrid, Method::Volume]
            .into_iter()
            .take(if *kind == "set-cover" { 3 } else { 2 })
        {
            assert_solves(&text, &settings(method, true, seed < 2), expected, kind);
        }
    }
}

/// The objective of the solution with which the search begins, given `start`.
fn first_incumbent(text: &str, start: &serde_json::Value, reductions: bool) -> Option<f64> {
    let instance = read(mip(), text, &Options::default());
    let reduction = instance.reduce(
        &settings(Method::Simplex, true, reductions),
        Some(start),
        &Stop::default(),
    );
    let values = reduction.parts[0].solution.as_deref()?;
    Some(
        instance
            .check(&instance.restore(&reduction.recipe, &[values]).unwrap())
            .unwrap(),
    )
}

#[test]
fn a_start_becomes_the_incumbent_of_the_presolved_model() {
    for (seed, kind) in (0..6).zip(["facilities", "set-cover"].into_iter().cycle()) {
        let options = Options::default()
            .with("sites", 8)
            .with("customers", 16)
            .with("elements", 60)
            .with("sets", 200);
        let text = generate(mip(), kind, &options, seed);
        let solved = solve(mip(), &text, &settings(Method::Simplex, true, true));
        let found = first_incumbent(&text, &solved.answer.unwrap(), true);
        assert!(
            found.is_some_and(|found| found <= solved.objective.unwrap() + 1e-6),
            "{kind} {seed}: {found:?}"
        );
    }
    // Presolve drops `fixed` and shifts `b`, and `s` and `t` each get a switch.
    let text = "Min\n fixed - 3 a - 4 b - 5 c - 4 d + s - t\nst\n 3 a + 5 b + 7 c + 6 d - s <= 41\n 4 a + 3 b + 5 c + 2 d + t <= 27
        Bounds\n fixed = 2\n 7 <= b <= 8\n s >= 2\n -9 <= t <= -3\nGeneral\n b\nBinary\n a c d\nSemi-continuous\n s t\nEnd";
    let start = json!({"values": {"fixed": 2, "b": 8, "c": 1, "s": 6, "t": -3}});
    for reductions in [false, true] {
        assert_eq!(
            first_incumbent(text, &start, reductions).map(f64::round),
            Some(-26.0),
            "{reductions}"
        );
    }
}

#[test]
fn awkward_models_get_the_right_status_and_value() {
    let cases = [
        (
            "Min\n x + 2 y\nst\n x + y >= 1.5\n x - y <= 0.5\nEnd",
            Status::Optimal,
            Some(2.0),
        ),
        (
            "Min\n 70 on + x\nst\n x - 1e9 on <= 0\n x >= 2\nBinary\n on\nEnd",
            Status::Optimal,
            Some(72.0),
        ),
        (
            "Max\n a\nst\n a - b <= 1\nGeneral\n a b\nEnd",
            Status::Unbounded,
            None,
        ),
        (
            "Max\n a\nst\n a - b <= 1\n 2 c + 2 d = 1\nBinary\n c d\nEnd",
            Status::Infeasible,
            None,
        ),
        (
            "Max\n a\nst\n a - b <= 1\n c + d >= 1\n c - d = 0\n c + d <= 1\nBinary\n c d\nEnd",
            Status::Infeasible,
            None,
        ),
        (
            "Min\n a\nst\n 3 a + 9 b = 4\nBounds\n a free\n b free\nGeneral\n a b\nEnd",
            Status::Infeasible,
            None,
        ),
        ("Max\n a\nst\n 1e-9 a <= 1\nEnd", Status::Optimal, Some(1e9)),
        (
            "Min\n s + 3 t\nst\n s + t >= 1\nBounds\n 2 <= s <= 5\nSemi-continuous\n s\nEnd",
            Status::Optimal,
            Some(2.0),
        ),
        (
            "Min\n s + 3 t\nst\n s + t >= 1\nBounds\n s >= 4\nSemi-continuous\n s\nEnd",
            Status::Optimal,
            Some(3.0),
        ),
        (
            "Min\n s + 3 t - 1000000\nst\n s + t >= 1000001\nBounds\n s >= 4\nSemi-continuous\n s\nEnd",
            Status::Optimal,
            Some(1.0),
        ),
    ];
    for (text, status, objective) in cases {
        for (method, reductions) in [
            (Method::Auto, true),
            (Method::Simplex, false),
            (Method::Volume, false),
            (Method::Highs, false),
        ] {
            let solved = solve(mip(), text, &settings(method, true, reductions));
            assert_eq!(
                (solved.status, solved.objective.map(f64::round)),
                (status, objective),
                "{method}: {text}"
            );
        }
    }
}

#[test]
fn the_check_names_what_fails_and_a_solution_file_comes_back_whole() {
    let instance = read(
        mip(),
        "Min\n 70 on + x\nst\n link: x - 1e9 on <= 0\n need: x >= 2.5\nBinary\n on\nEnd",
        &Options::default(),
    );
    for (values, fault) in [
        (json!({"x": 2.5, "on": 1e-8}), "row link is 2.5"),
        (json!({"on": 0.5}), "not whole"),
        (json!({"on": 1}), "row need is 0"),
        (json!({"y": 1}), "column y"),
    ] {
        let message = instance.check(&json!({"values": values})).unwrap_err();
        assert!(message.contains(fault), "{message}");
    }
    let text = instance
        .write_solution(&json!({"values": {"on": 1, "x": 2.5}}), 72.5)
        .unwrap();
    assert_eq!(text, "=obj= 72.5\non 1\nx 2.5\n");
    let parse = |text: &str| instance.read_solution(&Source::from_bytes("a.sol", text).unwrap());
    assert_eq!(instance.check(&parse(&text).unwrap()), Ok(72.5));
    assert!(
        parse("on 1\nx two\n")
            .unwrap_err()
            .to_string()
            .starts_with("a.sol, line 2")
    );
}
