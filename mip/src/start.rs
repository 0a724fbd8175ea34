//! Makes a solution of a start that gives only some columns, or that violates the model.

use billhook_formats::{Column, LinearModel};
use billhook_shared::{
    Answer, Instance, Options, Sense, Stop,
    tolerance::{FEASIBILITY, INTEGRALITY},
};

use crate::{
    check,
    direct::{DirectSolver, Solved},
    instance::MipInstance,
};

/// The work of each attempt: about two seconds.
const WORK: u64 = 2_000_000_000;

/// What has become of a start.
#[derive(Debug, Default)]
pub struct Completion {
    /// The solution, unless none was found.
    pub solution: Option<Answer>,
    /// What the user should know, if the start's own values could not be kept.
    pub warning: Option<String>,
}

impl MipInstance {
    /// The solution nearest to `start`. It fails if that names no columns of the model.
    pub fn complete_start(
        &self,
        start: &Answer,
        options: &Options,
        stop: &Stop,
    ) -> Result<Completion, String> {
        let model = self.model();
        let given = check::listed(model, start)?;
        // Solution files leave zeros out.
        let Err(fault) = self.check(start) else {
            return Ok(Completion {
                solution: Some(start.clone()),
                warning: None,
            });
        };
        let mut solver = DirectSolver::with_options(options, self.callbacks(), stop);
        let mut solve = |trial: LinearModel| match solver.solve(trial, WORK) {
            Solved::Found { mut values, .. } => {
                values.truncate(model.columns.len());
                Some(values)
            }
            Solved::Infeasible | Solved::Unknown => None,
        };
        let found = |values: &[f64], warning: Option<String>| {
            let solution = Some(self.named(values)).filter(|answer| self.check(answer).is_ok());
            Ok(Completion { solution, warning })
        };
        if let Some(values) = with_fixed(model, &given).and_then(&mut solve) {
            return found(&values, None);
        }
        let fault = match given.len() == model.columns.len() {
            true => fault,
            false => plain_conflict(model, &given)
                .unwrap_or_else(|| format!("with zero for the other columns, {fault}")),
        };
        let integers: Vec<_> = given
            .iter()
            .copied()
            .filter(|one| model.columns[one.0].is_integer)
            .collect();
        let repaired = (integers.len() < given.len() && !integers.is_empty())
            .then(|| with_fixed(model, &integers).and_then(&mut solve))
            .flatten()
            .or_else(|| {
                solve(with_distance(
                    model,
                    if integers.is_empty() {
                        &given
                    } else {
                        &integers
                    },
                ))
            });
        let Some(values) = repaired else {
            let warning = format!(
                "the start is left out, since it could be neither completed nor repaired: {fault}"
            );
            return Ok(Completion {
                solution: None,
                warning: Some(warning),
            });
        };
        let tolerance = self.tolerances().feasibility;
        let changed = given
            .iter()
            .filter(|&&(j, value)| (values[j] - value).abs() > tolerance)
            .count();
        found(
            &values,
            Some(format!(
                "the start was repaired by changing {changed} of its values: {fault}"
            )),
        )
    }
}

/// `model` with rows that hold the `given` columns at their values; `None` if an integer is given a
/// fraction.
fn with_fixed(model: &LinearModel, given: &[(usize, f64)]) -> Option<LinearModel> {
    let mut fixed = model.clone();
    for &(column, mut value) in given {
        if model.columns[column].is_integer {
            value = Some(value.round()).filter(|whole| (whole - value).abs() <= INTEGRALITY)?;
        }
        fixed.add_row("start", [(column as u32, 1.0)], value..=value);
    }
    Some(fixed)
}

/// `model` with the objective of moving the `given` columns as little as possible.
fn with_distance(model: &LinearModel, given: &[(usize, f64)]) -> LinearModel {
    let mut near = model.clone();
    (near.sense, near.constant) = (Sense::Minimise, 0.0);
    near.products.clear();
    near.columns.iter_mut().for_each(|column| column.cost = 0.0);
    for &(j, value) in given {
        let column = &mut near.columns[j];
        if !column.is_semi && (value <= column.lower || value >= column.upper) {
            column.cost = if value <= column.lower { 1.0 } else { -1.0 };
            continue;
        }
        // No file's name holds a zero byte.
        let [up, down] =
            ["up", "down"].map(|way| near.add_continuous(&format!("\0{way} {j}"), 1.0, 0.0..));
        near.add_row(
            "start",
            [(j as u32, 1.0), (up, -1.0), (down, 1.0)],
            value..=value,
        );
    }
    near
}

/// A row that the `given` values violate whatever the other columns are, within their bounds.
fn plain_conflict(model: &LinearModel, given: &[(usize, f64)]) -> Option<String> {
    let reach = |column: &Column| match column.is_semi {
        true => [column.lower.min(0.0), column.upper.max(0.0)],
        false => [column.lower, column.upper],
    };
    let mut ranges: Vec<[f64; 2]> = model.columns.iter().map(reach).collect();
    for &(j, value) in given {
        let [lower, upper] = std::mem::replace(&mut ranges[j], [value; 2]);
        if value < lower || value > upper {
            let name = &model.columns[j].name;
            return Some(format!(
                "column {name} is {value}, outside its bounds [{lower}, {upper}]"
            ));
        }
    }
    model
        .rows
        .iter()
        .zip(&model.row_names)
        .find_map(|(row, name)| {
            let end = |way: usize| {
                row.terms()
                    .map(|(j, a)| a * ranges[j][way ^ usize::from(a < 0.0)])
                    .sum::<f64>()
            };
            let slack = FEASIBILITY;
            match (end(0), end(1)) {
                (least, _) if least > row.upper + slack => Some(format!(
                    "row {name} is at least {least}, above {}",
                    row.upper
                )),
                (_, most) if most < row.lower - slack => {
                    Some(format!("row {name} is at most {most}, below {}", row.lower))
                }
                _ => None,
            }
        })
}
