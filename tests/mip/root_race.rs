//! A root whose LP is raced and saved gives the answers that HiGHS gives.

use billhook::framework::{Method, Options, Profile};

use crate::{
    assert_solves, mip, models,
    models::{mixed, structured},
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
        settings.reductions = false;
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
        settings.reductions = false;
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
