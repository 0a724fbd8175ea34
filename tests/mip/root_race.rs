//! A root whose LP is raced and saved gives the answers that HiGHS gives.

use billhook::framework::{Method, Options, Profile, Row, random};
use rand::Rng;

use crate::{
    assert_solves, mip, models,
    models::{Model, mixed, structured},
    support::{generate, settings, solve},
    witness,
};

/// The dual simplex has next to no head start, so that even the smallest root is raced.
fn racing() -> Options {
    Options::default()
        .with("relaxation.race.head_start", 1e-6)
        .with("relaxation.root_save_interval", 0.0)
}

#[test]
fn a_raced_root_loses_no_optimum() {
    let mut profile = Profile::default();
    for seed in 0..models() / 4 {
        let model = if seed % 2 == 0 {
            structured(seed / 2)
        } else {
            mixed(seed)
        };
        let (text, optimum) = (model.text(), model.by_highs());
        let mut settings = settings(Method::Auto, true, false);
        settings.options = racing().with("racing.highs.enabled", false);
        settings.witness = optimum
            .as_ref()
            .and_then(|optimum| witness(&text, &optimum.1, &settings));
        let expected = optimum.map(|optimum| optimum.0);
        profile.merge(&assert_solves(
            &text,
            &settings,
            expected,
            &format!("seed {seed}"),
        ));
    }
    for activity in ["first-order steps", "saves of the root"] {
        assert!(profile.get(activity).count > 0, "no {activity}");
    }
}

#[test]
fn a_set_cover_gets_solutions_from_the_volume_algorithm_and_ends_at_the_optimum() {
    let size = Options::default().with("elements", 60).with("sets", 900);
    for seed in 0..4 {
        let text = generate(mip(), "set-cover", &size, seed);
        let expected = solve(mip(), &text, &settings(Method::Highs, true, false)).objective;
        let mut settings = settings(Method::Auto, true, false);
        settings.options = racing().with("racing.highs.enabled", false);
        let profile = assert_solves(&text, &settings, expected, &format!("seed {seed}"));
        assert!(profile.get("first-order steps").count > 0);
        assert!(
            profile
                .get(&format!("{}heuristics.covering", Profile::PLUGIN_SUCCESSES))
                .count
                > 0
        );
    }
}

/// A wide partitioning model. Its first columns have one row each, so it has a solution.
fn partitioning(seed: u64) -> Model {
    const HEIGHT: usize = 80;
    let (mut random, mut model) = (random(seed), Model::default());
    let mut rows = vec![Vec::new(); HEIGHT];
    for column in 0..12 * HEIGHT {
        model.column(f64::from(random.random_range(20..100)), 0.0, 1.0, true);
        let mut row = column % HEIGHT;
        for _ in 0..if column < HEIGHT {
            1
        } else {
            random.random_range(2..4)
        } {
            rows[row].push((column as u32, 1.0));
            row = (row + random.random_range(1..6)) % HEIGHT;
        }
    }
    model
        .rows
        .extend(rows.into_iter().map(|terms| Row::new(terms, 1.0, 1.0)));
    model
}

#[test]
fn the_core_of_a_partitioning_model_holds_solutions() {
    let mut profile = Profile::default();
    for seed in 0..6 {
        let model = partitioning(seed);
        let mut settings = settings(Method::Auto, true, false);
        settings.options = racing()
            .with("racing.highs.enabled", false)
            .with("heuristics.core_problem.share", 1.0);
        let expected = model.by_highs().map(|optimum| optimum.0);
        profile.merge(&assert_solves(
            &model.text(),
            &settings,
            expected,
            &format!("seed {seed}"),
        ));
    }
    let successes = profile.get(&format!(
        "{}heuristics.core_problem",
        Profile::PLUGIN_SUCCESSES
    ));
    assert!(successes.count > 0);
}
