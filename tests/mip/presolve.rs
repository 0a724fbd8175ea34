//! Presolve within a solve: parts, restarts and number theory.

use billhook::framework::{Method, Options, Row, Settings, Stop, random};
use rand::Rng;

use crate::{
    assert_solves, mip, models,
    models::{Model, mixed, structured},
    support::{read, settings},
};

/// Knapsacks over binaries, with a continuous overrun that is tied to a count. The root fixes many
/// columns by their reduced costs, and leaves a tree.
fn knapsacks(seed: u64) -> Model {
    let (mut random, mut model) = (random(seed), Model::default());
    let mut draw = |low: i32, high: i32| f64::from(random.random_range(low..=high));
    let items: Vec<u32> = (0..30)
        .map(|_| model.column(-draw(10, 99), 0.0, 1.0, true))
        .collect();
    let overrun = model.column(2.5, 0.0, 40.0, false);
    let trips = model.column(3.0, 0.0, 5.0, true);
    for _ in 0..3 {
        let terms = items.iter().map(|&item| (item, draw(10, 60)));
        let terms: Vec<_> = terms.chain([(overrun, -1.0)]).collect();
        model.rows.push(Row::new(terms, f64::NEG_INFINITY, 400.5));
    }
    let rows = [
        Row::new([(overrun, 1.0), (trips, -7.5)], f64::NEG_INFINITY, 0.0),
        Row::new(items[..4].iter().map(|&item| (item, 1.0)), 2.0, 2.0),
    ];
    model.rows.extend(rows);
    model
}

fn restarting(seed: u64, in_tree: bool) -> Settings {
    let mut settings = settings(Method::Simplex, !seed.is_multiple_of(3), true);
    settings.seed = seed;
    settings.options = Options::default()
        .with("restarts.root.fixed_share", u8::from(in_tree))
        .with("restarts.tree.fixed_share", 0)
        .with("restarts.tree.nodes", 2)
        .with("restarts.tree.factor", 0);
    settings
}

#[test]
fn restarts_at_every_chance_keep_the_optimum() {
    for in_tree in [false, true] {
        let mut epochs = 0;
        for seed in 0..models() / 10 {
            for model in [knapsacks(seed), structured(seed), mixed(seed)] {
                let expected = model.by_highs().map(|optimum| optimum.0);
                let case = format!("restarts {seed}");
                let profile =
                    assert_solves(&model.text(), &restarting(seed, in_tree), expected, &case);
                epochs += profile.get("epochs asked for").count;
            }
        }
        assert!(epochs > models() / 50, "{epochs} restarts, {in_tree}");
    }
}

#[test]
fn independent_models_in_one_file_become_parts() {
    for seed in 0..4 {
        let (mut whole, mut expected) = (Model::default(), 0.0);
        for model in (0..3).map(|part| knapsacks(3 * seed + part)) {
            expected += model.by_highs().unwrap().0;
            whole.append(model);
        }
        let settings = settings(Method::Simplex, true, true);
        let instance = read(mip(), &whole.text(), &Options::default());
        let reduction = instance.reduce(&settings, None, &Stop::default());
        assert_eq!(reduction.parts.len(), 3);
        assert_solves(&whole.text(), &settings, Some(expected), "parts");
    }
}

#[test]
fn congruences_on_unbounded_integers_are_solved() {
    let (moduli, least) = ([47, 59, 67, 73, 89], 987_654_321);
    let mut model = Model::default();
    let number = model.column(1.0, 0.0, f64::INFINITY, true);
    for modulus in moduli {
        let quotient = model.column(0.0, 0.0, f64::INFINITY, true);
        let terms = [(number, 1.0), (quotient, -f64::from(modulus))];
        let residue = f64::from(least % modulus);
        model.rows.push(Row::new(terms, residue, residue));
    }
    // By the Chinese remainder theorem, no other number below the moduli's product fits.
    let settings = settings(Method::Simplex, true, true);
    assert_solves(&model.text(), &settings, Some(least.into()), "congruences");
}

#[test]
fn an_equality_knapsack_is_refuted_at_its_frobenius_number() {
    // The instance cuww1 of Aardal and Lenstra, "Hard equality constrained integer knapsacks".
    let (weights, frobenius) = ([12223.0, 12224.0, 36674.0, 61119.0, 85569.0], 89_643_481.0);
    for (side, expected) in [(frobenius, None), (frobenius + 1.0, Some(0.0))] {
        let mut model = Model::default();
        let terms = weights.map(|weight| (model.column(0.0, 0.0, f64::INFINITY, true), weight));
        model.rows.push(Row::new(terms, side, side));
        let settings = settings(Method::Simplex, true, true);
        assert_solves(&model.text(), &settings, expected, "cuww1");
    }
}

/// A knapsack worth 16, so that presolve leaves something to search.
fn beside_a_knapsack(objective: &str, rows: &str, bounds: &str, integers: &str) -> String {
    format!(
        "Min\n {objective} - 7 p - 9 q - 5 r\nst\n 3 p + 5 q + 4 r <= 8\n 5 p + 2 q + 3 r <= 7\n {rows}\n\
         Bounds\n {bounds}\nGeneral\n p q r {integers}\nEnd"
    )
}

#[test]
fn digits_that_a_fixing_cancels_decide_nothing() {
    for (large, rest) in [(20_000_u64, 1), (1_000_000, 7), (3_000_000_000, 3)] {
        // Where z is least, y has just the room that b needs.
        let rows = format!("0.001 y + z <= {large}.{rest}\n 1000 y - {rest}00000 b >= 0");
        let text = beside_a_knapsack("- 100 b", &rows, &format!("z >= {large}\n b <= 1"), "b");
        assert_solves(
            &text,
            &settings(Method::Simplex, true, true),
            Some(-116.0),
            "digits",
        );
    }
}

#[test]
fn huge_bounds_and_a_big_m_need_no_second_search() {
    for (text, optimum) in [
        (
            beside_a_knapsack("- 3 x - 4 y", "2 x + 3 y + s = 17", "s <= 1e16", "x y"),
            -41.0,
        ),
        (
            beside_a_knapsack("- x", "2 x + s = 17", "s <= 1e18\n x <= 100", "x"),
            -24.0,
        ),
        (
            beside_a_knapsack("0 n", "p + q + r - 1e7 n <= 0", "n >= 0", "n"),
            -16.0,
        ),
    ] {
        assert_solves(
            &text,
            &settings(Method::Simplex, true, true),
            Some(optimum),
            "huge",
        );
    }
}

#[test]
fn huge_values_that_cancel_excuse_no_violation() {
    let text = "Min\n z\nst\n x + y + z >= 11\nBounds\n x free\n y free\nGeneral\n x y z\nEnd";
    let instance = read(mip(), text, &Options::default());
    let check =
        |z: f64| instance.check(&serde_json::json!({"values": {"x": 9e18, "y": -9e18, "z": z}}));
    assert_eq!(check(11.0), Ok(11.0));
    assert!(check(10.0).is_err());
}
