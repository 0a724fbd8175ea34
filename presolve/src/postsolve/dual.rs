//! Carries the duals of an LP back, after Andersen and Andersen, "Presolving in linear programming".
//!
//! The reduced costs are `costs - duals . rows`. A positive dual belongs to a row's lower side, and
//! a positive reduced cost to a column's lower bound.

use super::{Postsolve, Step, spread};

/// An optimal solution of an LP, with its multipliers.
#[derive(Clone, Debug, PartialEq)]
pub struct LpSolution {
    /// One for each column.
    pub values: Vec<f64>,
    /// One for each row.
    pub duals: Vec<f64>,
    /// One for each column.
    pub reduced_costs: Vec<f64>,
}

impl Postsolve {
    /// The model's optimal solution for one of the presolved model, if the model is an LP.
    pub fn restore_lp(&self, presolved: &LpSolution) -> Option<LpSolution> {
        if !self.keeps_duals {
            return None;
        }
        let width = self.extended.columns;
        let mut duals = spread(&presolved.duals, &self.rows, self.extended.rows);
        let mut reduced_costs = spread(&presolved.reduced_costs, &self.columns, width);
        for step in self.steps.iter().rev() {
            undo(step, &mut duals, &mut reduced_costs);
        }
        duals.truncate(self.original.rows);
        reduced_costs.truncate(self.original.columns);
        Some(LpSolution {
            values: self.restore(&presolved.values),
            duals,
            reduced_costs,
        })
    }
}

fn undo(step: &Step, duals: &mut [f64], reduced_costs: &mut [f64]) {
    match *step {
        Step::Priced {
            column,
            cost,
            ref entries,
        } => {
            let pull = entries.iter().map(|&(row, a)| a * duals[row as usize]);
            reduced_costs[column as usize] = cost - pull.sum::<f64>();
        }
        Step::Solved { column, ref rows } => {
            let pull = rows.iter().map(|row| row.pivot * duals[row.index as usize]);
            reduced_costs[column.index as usize] = 0.0 - pull.sum::<f64>();
        }
        Step::Merged {
            merged,
            first,
            second,
            ratio,
        } => {
            reduced_costs[first.index as usize] = reduced_costs[merged as usize];
            reduced_costs[second.index as usize] = ratio * reduced_costs[merged as usize];
        }
        Step::EquationAdded {
            target,
            equation,
            factor,
        } => {
            // The objective counts as a row whose dual is -1.
            let dual = target.map_or(-1.0, |target| duals[target as usize]);
            duals[equation as usize] += factor * dual;
        }
        Step::BoundsFromRow {
            row,
            sign,
            ref terms,
            ref tightened,
        } => {
            // The side takes over just enough that no column presses on a bound that it gave.
            let pressure = |&(column, a): &(u32, f64)| -reduced_costs[column as usize] / (sign * a);
            let multiplier = tightened.iter().map(pressure).fold(0.0, f64::max);
            duals[row as usize] -= sign * multiplier;
            for &(column, value) in terms {
                reduced_costs[column as usize] += sign * multiplier * value;
            }
        }
        Step::SideFromRow {
            row,
            sign,
            source,
            ratio,
        } => {
            if sign * duals[row as usize] < 0.0 {
                duals[source as usize] += std::mem::take(&mut duals[row as usize]) / ratio;
            }
        }
        Step::Fixed { .. }
        | Step::Rescaled { .. }
        | Step::Lattice { .. }
        | Step::Dominated { .. } => {}
    }
}
