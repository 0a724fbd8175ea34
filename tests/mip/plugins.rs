//! No answer depends on any one plug-in, and the tolerances are the user's.

use billhook::{
    Solver,
    framework::{Method, Options, Profile},
    problems::mip::Mip,
};

use crate::{
    assert_solves, mip,
    models::{mixed, structured},
    support::{Status, generate, problem, settings, solve},
};

/// The names of all plug-ins, and of the other parts that have a switch.
fn switches() -> Vec<&'static str> {
    let declared = [mip().parameters(), billhook_search::parameters()].concat();
    let mut names: Vec<_> = declared
        .iter()
        .filter_map(|one| one.name.strip_suffix(".enabled"))
        .collect();
    names.sort_unstable();
    names.dedup();
    names
}

fn without(names: &[&str]) -> Options {
    names.iter().fold(Options::default(), |options, name| {
        options.with(&format!("{name}.enabled"), false)
    })
}

#[test]
fn any_one_plug_in_can_be_switched_off_and_so_can_all() {
    let cases: Vec<_> = (0..24)
        .map(|seed| {
            if seed % 2 == 0 {
                structured(seed / 2)
            } else {
                mixed(seed)
            }
        })
        .map(|model| (model.text(), model.by_highs().map(|optimum| optimum.0)))
        .collect();
    let (switches, mut all_runs) = (switches(), Profile::default());
    for off in switches.chunks(1).chain([&switches[..]]) {
        let mut profile = Profile::default();
        for (seed, (text, optimum)) in cases.iter().enumerate() {
            let mut settings = settings(Method::Simplex, true, seed % 4 < 2);
            settings.options = without(off);
            profile.merge(&assert_solves(
                text,
                &settings,
                *optimum,
                &format!("without {off:?}"),
            ));
        }
        for name in off {
            assert_eq!(
                profile.get(&format!("{}{name}", Profile::PLUGIN)).count,
                0,
                "{name} has run"
            );
        }
        all_runs.merge(&profile);
    }
    for name in [
        "separating.gomory",
        "propagating.probing",
        "heuristics.diving",
        "branching.most_fractional",
    ] {
        assert!(
            all_runs
                .get(&format!("{}{name}", Profile::PLUGIN_SUCCESSES))
                .count
                > 0,
            "{name} never succeeds"
        );
    }
}

#[test]
fn a_graph_problem_does_not_depend_on_its_plug_ins_either() {
    let small = Options::default()
        .with("vertices", 9)
        .with("edges", 16)
        .with("conflicts", 8)
        .with("terminals", 4)
        .with("density", 0.4);
    for (name, kind) in [
        ("steiner", "steiner"),
        ("maxcut", "weighted-graph"),
        ("conflict-tree", "conflict-tree"),
        ("separator", "random-graph"),
    ] {
        let text = generate(problem(name), kind, &small, 3);
        let optimum = solve(problem(name), &text, &settings(Method::Auto, true, true)).objective;
        for off in [
            "separating.formulation",
            "propagating.formulation",
            "propagating.reduced_costs",
            "branching.reliability",
            "node_selection.best_bound",
        ] {
            let mut settings = settings(Method::Simplex, false, false);
            settings.options = without(&[off]);
            assert_eq!(
                solve(problem(name), &text, &settings).objective,
                optimum,
                "{name} without {off}"
            );
        }
    }
}

#[test]
fn the_feasibility_tolerance_decides_what_is_a_solution() {
    // With both items the knapsack is overfull by `excess`.
    for (excess, tolerance, best) in [
        (1e-5, 1e-6, 3.0),
        (1e-5, 1e-3, 5.0),
        (5e-8, 1e-6, 5.0),
        (5e-8, 1e-9, 3.0),
    ] {
        let text = format!(
            "Max\n 2 a + 3 b\nst\n 0.5 a + {} b <= 1\nBinary\n a b\nEnd",
            0.5 + excess
        );
        for presolves in [true, false] {
            let solver = Solver::new(&Mip)
                .workers(1)
                .set("numerics.feasibility_tolerance", tolerance);
            let outcome = solver
                .set("presolving.enabled", presolves)
                .solve_text(&text)
                .unwrap();
            assert_eq!(
                (outcome.status, outcome.objective),
                (Status::Optimal, Some(best)),
                "{excess} under {tolerance}"
            );
        }
    }
}

#[test]
fn a_loose_tolerance_keeps_highs_from_proving_the_bound() {
    let text = structured(0).text();
    for (tolerance, method) in [(1e-6, Method::Highs), (1e-3, Method::Simplex)] {
        let outcome = Solver::new(&Mip)
            .workers(1)
            .method(Method::Highs)
            .set("presolving.enabled", false)
            .set("numerics.feasibility_tolerance", tolerance)
            .solve_text(&text)
            .unwrap();
        assert_eq!(outcome.method, method, "under {tolerance}");
    }
}

#[test]
fn every_number_may_be_at_either_end_of_its_range() {
    let cases = (0..4).map(structured);
    let cases: Vec<_> = cases
        .map(|model| (model.text(), model.by_highs().map(|optimum| optimum.0)))
        .collect();
    let declared = [mip().parameters(), billhook_search::parameters()].concat();
    // Another tolerance is another problem.
    let numbers = declared
        .iter()
        .filter(|one| !one.name.ends_with(".enabled") && !one.name.starts_with("numerics."));
    for (name, value) in numbers.flat_map(|one| [(one.name, one.least), (one.name, one.most)]) {
        for (text, optimum) in &cases {
            let mut settings = settings(Method::Simplex, true, false);
            settings.options = Options::default().with(name, value);
            assert_solves(text, &settings, *optimum, &format!("{name} = {value}"));
        }
    }
}

#[test]
fn workers_that_race_the_root_with_their_own_settings_reach_the_optimum() {
    for seed in 0..60 {
        let model = if seed % 2 == 0 {
            structured(seed / 2)
        } else {
            mixed(seed)
        };
        let Some((optimum, _)) = model.by_highs() else {
            continue;
        };
        let outcome = Solver::new(&Mip)
            .workers(2 + seed as usize % 19)
            .seed(seed)
            .set("presolving.enabled", seed % 4 < 2)
            .deterministic()
            .solve_text(&model.text())
            .unwrap();
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
        let error = (outcome.objective.unwrap() - optimum).abs();
        assert!(error <= 2e-4 * optimum.abs().max(1.0), "seed {seed}");
    }
}
