//! The duals and the reduced costs of an LP.
//!
//! The search gives a point alone, whichever process or checkpoint it came from. Simplex starts
//! from the basis that the point suggests, and only has degenerate pivots left to make.

use billhook_lp::{
    LinearProgram,
    highs::{Ending, Highs, Smaller},
    scaling::{Scaling, cost_factor},
};
use billhook_shared::{Answer, Stop, summation::dot};

use crate::{check, instance::MipInstance, numerics::scale_objective, standard_form};

/// Simplex gets this many iterations for each row and column.
const PATIENCE: u64 = 20;

/// A reduced cost below this share of its terms is zero but for rounding.
const CANCELLED: f64 = 1e-11;

/// The change of the model's own objective for a unit more of each side and each bound.
#[derive(Clone, Debug, PartialEq)]
pub struct Duals {
    /// One for each row.
    pub rows: Vec<f64>,
    /// One for each column.
    pub reduced_costs: Vec<f64>,
}

impl MipInstance {
    /// The duals that go with `optimum`, if the model is an LP and a solver finds them.
    pub fn duals(&self, optimum: &Answer, stop: &Stop) -> Option<Duals> {
        let model = Some(self.model()).filter(|_| self.is_lp())?;
        let (mut form, mut point) = (
            standard_form::new(model),
            check::values(model, optimum).ok()?,
        );
        let scaling = Scaling::where_needed(&form.0, &form.1);
        scaling.apply(&mut form.0, &mut form.1);
        scaling.scale_point(&mut point);
        let factor = cost_factor(&form.0.costs);
        scale_objective(&mut form.0, factor);
        let unscale =
            |(row, dual): (usize, f64)| model.sense.apply(dual * scaling.row_factor(row) / factor);
        let rows: Vec<f64> = multipliers(&form, &point, stop)?
            .into_iter()
            .enumerate()
            .map(unscale)
            .collect();

        let mut terms: Vec<_> = model
            .columns
            .iter()
            .map(|column| vec![(column.cost, 1.0)])
            .collect();
        for (row, &dual) in model.rows.iter().zip(&rows).filter(|pair| *pair.1 != 0.0) {
            row.terms()
                .for_each(|(column, value)| terms[column].push((-dual, value)));
        }
        let reduced_cost = |terms: Vec<(f64, f64)>| {
            let sum = dot(terms);
            if sum.value().abs() <= CANCELLED * sum.magnitude() {
                0.0
            } else {
                sum.value()
            }
        };
        Some(Duals {
            reduced_costs: terms.into_iter().map(reduced_cost).collect(),
            rows,
        })
    }
}

fn multipliers((columns, rows): &Smaller, optimum: &[f64], stop: &Stop) -> Option<Vec<f64>> {
    if rows.is_empty() || optimum.is_empty() {
        return Some(vec![0.0; rows.len()]);
    }
    let (matrix, patience) = (
        rows.iter().collect(),
        1000 + PATIENCE * (rows.len() + optimum.len()) as u64,
    );
    let mut lp = LinearProgram::new(columns, &matrix).stopped_by(stop);
    lp.start_from(optimum, columns, &matrix);
    if lp.solve(patience) == Ending::Optimal && lp.sharpen(patience) == Ending::Optimal {
        return Some(lp.multipliers());
    }
    let mut highs = Highs::with_model(columns, rows).filter(|_| !stop.is_set())?;
    (highs.run(&|| stop.is_set()) == Ending::Optimal).then(|| highs.solution().1)
}
