//! Among many workers, nodes travel in bundles and with cuts of their own.

use billhook::framework::{Method, Row, random};
use rand::Rng;

use crate::{
    assert_solved, mip, models,
    models::Model,
    support::{settings, solve_in_crowd},
    symmetry::symmetric,
    witness,
};

/// Knapsack rows that may be overfilled at a price, which makes for a tree of some size.
fn knapsacks(seed: u64) -> Model {
    let (mut random, mut model) = (random(seed), Model::default());
    let mut draw = |low: i32, high: i32| f64::from(random.random_range(low..=high));
    let unit = [1.0, 1e-3, 1e3][seed as usize % 3];
    let items: Vec<u32> = (0..22)
        .map(|_| model.column(-draw(90, 110), 0.0, 1.0, true))
        .collect();
    for _ in 0..4 {
        let mut terms: Vec<_> = items.iter().map(|&j| (j, unit * draw(20, 99))).collect();
        terms.push((model.column(draw(3, 9), 0.0, 50.0, false), -unit));
        let limit = unit * draw(500, 600);
        model.rows.push(Row::new(terms, f64::NEG_INFINITY, limit));
    }
    model
}

#[test]
fn no_bundle_loses_the_optimum() {
    let mut largest_tree = 0;
    for seed in 0..models() / 20 {
        let is_symmetric = seed % 2 == 1;
        let model = match is_symmetric {
            true => symmetric(seed / 2),
            false => knapsacks(seed / 2),
        };
        let (text, optimum) = (model.text(), model.by_highs());
        let mut settings = settings(Method::Simplex, seed % 5 == 0, seed % 4 < 2);
        settings.options = settings.options.with("separating.budget.small_tree", 0);
        settings.witness =
            (optimum.as_ref()).and_then(|optimum| witness(&text, &optimum.1, &settings));
        let solved = solve_in_crowd(mip(), &text, &settings);
        largest_tree = largest_tree.max(solved.nodes);
        let expected = optimum.map(|optimum| optimum.0);
        assert_solved(solved, &text, &settings, expected, &format!("seed {seed}"));
    }
    assert!(
        largest_tree > 300,
        "the largest tree had {largest_tree} nodes"
    );
}
