//! Postsolve turns HiGHS's multipliers for a presolved LP into optimal ones for the LP itself.

use billhook_lp::highs::{Ending, Highs};
use billhook_presolve::{LpSolution, Reduced, Verdict};
use billhook_shared::Options;

use crate::{
    generator,
    model::{Model, only, presolver_names},
    properties::models,
};

fn reduced_costs(costs: &[f64], rows: &[billhook_shared::Row], duals: &[f64]) -> Vec<f64> {
    let mut reduced_costs = costs.to_vec();
    for (row, dual) in rows.iter().zip(duals) {
        row.terms()
            .for_each(|(j, value)| reduced_costs[j] -= dual * value);
    }
    reduced_costs
}

fn solve(Reduced { columns, rows, .. }: &Reduced) -> Option<LpSolution> {
    let (mut values, mut duals) = (Vec::new(), vec![0.0; rows.len()]);
    if !columns.costs.is_empty() {
        let mut highs = Highs::with_model(columns, rows)?;
        (values, duals) = (highs.run(&|| false) == Ending::Optimal).then(|| highs.solution())?;
    }
    Some(LpSolution {
        reduced_costs: reduced_costs(&columns.costs, rows, &duals),
        values,
        duals,
    })
}

/// The conditions of Karush, Kuhn and Tucker.
fn is_optimal(model: &Model, solution: &LpSolution) -> bool {
    let is_complementary = |multiplier: f64, value: f64, lower: f64, upper: f64| {
        (multiplier < 1e-6 || value < lower + 1e-6) && (multiplier > -1e-6 || value > upper - 1e-6)
    };
    let expected = reduced_costs(&model.columns.costs, &model.rows, &solution.duals);
    let is_column_priced = |j: usize| {
        let (lower, upper) = (model.columns.lower[j], model.columns.upper[j]);
        (expected[j] - solution.reduced_costs[j]).abs() < 1e-6
            && is_complementary(expected[j], solution.values[j], lower, upper)
    };
    let mut rows = model.rows.iter().zip(&solution.duals);
    model.is_solution(&solution.values)
        && (0..model.width()).all(is_column_priced)
        && rows.all(|(row, &dual)| {
            is_complementary(dual, row.activity(&solution.values), row.lower, row.upper)
        })
}

#[test]
fn restored_duals_are_optimal() {
    let (names, mut checked) = (presolver_names(), 0);
    for seed in 0..3 * models() {
        let model = generator::model(seed, true);
        let model = if seed % 2 == 0 {
            model
        } else {
            generator::rescaled(&model, seed)
        };
        let alone = names[(seed / 2) as usize % names.len()];
        for options in [Options::default(), only(&[alone])] {
            if let (Verdict::Reduced(presolved), _) = model.presolve(&options)
                && let Some(small) = solve(&presolved.0)
            {
                let restored = presolved.1.restore_lp(&small).unwrap();
                assert!(
                    is_optimal(&model, &restored),
                    "{seed}: {model:?}\n{restored:?}\n{presolved:?}"
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 2 * models());
}
