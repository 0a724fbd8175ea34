//! Symmetric models against HiGHS, on leases so short that nearly every node travels.

use billhook::framework::{Method, Options, Profile, Row, random};
use rand::Rng;

use crate::{
    assert_solves, mip, models,
    models::Model,
    support::{settings, solve},
};

const INFINITY: f64 = f64::INFINITY;

/// Items, each with a size and a demand, in `count` identical bins.
fn bins(sizes: &[f64], demands: &[f64], count: usize) -> Model {
    let mut model = Model::default();
    let mut shares = vec![Vec::new(); sizes.len()];
    for _ in 0..count {
        let mut load = vec![(model.column(1.0, 0.0, 1.0, true), -100.0)];
        for (item, &size) in sizes.iter().enumerate() {
            let column = model.column(0.0, 0.0, demands[item], true);
            load.push((column, size));
            shares[item].push((column, 1.0));
        }
        model.rows.push(Row::new(load, -INFINITY, 0.0));
    }
    for (terms, &demand) in shares.into_iter().zip(demands) {
        model.rows.push(Row::new(terms, demand, demand));
    }
    model
}

/// Bins, identical machines with a continuous makespan, or random rows in all their rotations.
pub fn symmetric(seed: u64) -> Model {
    let mut random = random(seed);
    let mut draw = |low: i32, high: i32| f64::from(random.random_range(low..=high));
    let mut model = Model::default();
    match seed % 3 {
        0 => {
            let sizes: Vec<f64> = (0..5).map(|_| 3.0 * draw(7, 20)).collect();
            let demands: Vec<f64> = (0..5).map(|_| draw(1, 2)).collect();
            return bins(&sizes, &demands, 4);
        }
        1 => {
            let makespan = model.column(1.0, 0.0, INFINITY, false);
            let mut loads = vec![vec![(makespan, -1.0)]; 3];
            for _ in 0..7 {
                let length = 7.3 * draw(3, 9) + draw(0, 1);
                let job = [(); 3].map(|()| model.column(0.0, 0.0, 1.0, true));
                for (load, column) in loads.iter_mut().zip(job) {
                    load.push((column, length));
                }
                model.rows.push(Row::new(job.map(|j| (j, 1.0)), 1.0, 1.0));
            }
            let rows = loads.into_iter().map(|load| Row::new(load, -INFINITY, 0.0));
            model.rows.extend(rows);
        }
        _ => {
            let length = draw(5, 7) as u32;
            for _ in 0..2 {
                let (cost, lower, upper) = (-draw(5, 9), draw(-1, 0), draw(1, 3));
                (0..length).for_each(|_| _ = model.column(cost, lower, upper, true));
            }
            for _ in 0..2 {
                let weights: Vec<f64> = (0..2 * length).map(|_| draw(-4, 12).max(0.0)).collect();
                let limit = draw(15, 40);
                for shift in 0..length {
                    let turned = |j: u32| j / length * length + (j + shift) % length;
                    let terms = (0..).zip(&weights).map(|(j, &weight)| (turned(j), weight));
                    let terms = terms.filter(|term| term.1 != 0.0);
                    model.rows.push(Row::new(terms, -INFINITY, limit));
                }
            }
        }
    }
    model
}

#[test]
fn symmetric_models_match_highs_and_no_step_loses_the_leading_optimum() {
    let mut profile = Profile::default();
    for seed in 0..models() / 8 {
        let model = symmetric(seed);
        let optimum = model.by_highs();
        let mut settings = settings(Method::Simplex, seed % 4 == 0, seed % 5 == 0);
        settings.seed = seed;
        if seed % 2 == 0 {
            // Without cuts the trees are larger.
            settings.options = Options::default().with("separating.root.rounds", 0);
        }
        let witness = optimum.as_ref().map(|optimum| &optimum.1);
        settings.witness =
            witness.and_then(|values| crate::witness(&model.text(), values, &settings));
        profile.merge(&assert_solves(
            &model.text(),
            &settings,
            optimum.map(|optimum| optimum.0),
            &format!("seed {seed}"),
        ));
    }
    let successes = profile.get("plug-in successes: propagating.symmetry");
    assert!(successes.count > models() / 8, "{profile:?}");
}

#[test]
fn identical_bins_take_a_fraction_of_the_nodes() {
    // No three items share a bin, which the LP does not see.
    let sizes: Vec<f64> = (34..41).map(f64::from).collect();
    let text = bins(&sizes, &[1.0; 7], 7).text();
    let [with, without] = [true, false].map(|is_on| {
        let mut settings = settings(Method::Simplex, false, false);
        settings.options = Options::default()
            .with("propagating.symmetry.enabled", is_on)
            .with("separating.budget.enabled", false)
            .with("separating.root.rounds", 0);
        let solved = solve(mip(), &text, &settings);
        assert_eq!(solved.objective, Some(4.0));
        solved.nodes
    });
    assert!(4 * with < without, "{with} and {without} nodes");
}
