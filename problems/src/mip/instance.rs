//! A model as it was read, and its way to the part that is searched and back.

use std::sync::Mutex;

use billhook_lp::highs::{Presolved, Smaller};
use billhook_shared::{
    Answer, Gap, InputError, Instance, Model, Part, Reduction, Sense, Settings, Source, Stop, codec, lock, number,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, json};

use super::{check, heuristics::complete, linear::Linear, presolve, solution_file};
use crate::input::LinearModel;

/// The gaps that MIP solvers stop at by default.
const GAP: Gap = Gap { relative: 1e-4, absolute: 1e-6 };

/// HiGHS cannot save how to undo its presolve. After a resume it presolves again, and must arrive at
/// the model with this hash.
#[derive(Serialize, Deserialize)]
enum Recipe {
    Plain,
    Presolved(u128),
}

pub(super) struct MipInstance {
    model: LinearModel,
    presolved: Mutex<Option<Presolved>>,
}

impl MipInstance {
    pub fn new(model: LinearModel) -> Self {
        Self { model, presolved: Mutex::new(None) }
    }

    fn named(&self, values: &[f64]) -> Answer {
        let listed = self.model.columns.iter().zip(values).filter(|pair| *pair.1 != 0.0);
        json!({"values": listed.map(|(column, &value)| (column.name.clone(), number(value))).collect::<Map<_, _>>()})
    }

    fn postsolve(&self, hash: u128, values: &[f64]) -> Result<Vec<f64>, String> {
        let mut presolved = lock(&self.presolved);
        if presolved.is_none() {
            let again = presolve::by_highs(&presolve::standard_form(&self.model), false).ok();
            *presolved = again.filter(|again| codec::hash(&again.1) == hash).map(|again| again.0);
        }
        let presolved = presolved.as_mut().ok_or("presolve no longer gives the model that the checkpoint holds")?;
        presolved.postsolve(values).ok_or_else(|| "HiGHS cannot postsolve the solution".to_owned())
    }
}

/// A solution with the integer columns of `guess`, rounded into their bounds, if there is one.
fn solution_near((columns, rows): Smaller, mut guess: Vec<f64>) -> Option<Vec<f64>> {
    for (j, value) in guess.iter_mut().enumerate() {
        let whole = if columns.integer[j] { value.round() + 0.0 } else { *value };
        *value = whole.max(columns.lower[j]).min(columns.upper[j]);
    }
    let model = Linear::new(columns, rows).ok()?;
    let completed = complete(&model.columns, &model.rows, &guess);
    completed.into_iter().chain([guess]).find(|values| model.evaluate(values).is_ok())
}

impl Instance for MipInstance {
    fn describe(&self) -> String {
        let LinearModel { columns, rows, .. } = &self.model;
        let (integers, nonzeros) = (
            columns.iter().filter(|column| column.is_integer).count(),
            rows.iter().map(|row| row.columns.len()).sum::<usize>(),
        );
        format!("{} rows, {} columns ({integers} integer), {nonzeros} nonzeros", rows.len(), columns.len())
    }

    fn sense(&self) -> Sense {
        self.model.sense
    }

    fn default_gap(&self) -> Gap {
        GAP
    }

    fn identity(&self) -> Vec<u8> {
        let LinearModel { sense, constant, columns, rows, .. } = &self.model;
        let columns: Vec<_> = columns
            .iter()
            .map(|one| (&one.name, one.cost, one.lower, one.upper, one.is_integer, one.is_semi))
            .collect();
        codec::encode(&(*sense == Sense::Maximise, constant, columns, rows))
    }

    fn reduce(&self, settings: &Settings, start: Option<&Answer>, _stop: &Stop) -> Reduction {
        let mut form = presolve::standard_form(&self.model);
        if presolve::is_plainly_infeasible(&form) {
            return Reduction::settled(None);
        }
        // Only branching and its heuristics gain by a start.
        let mut guess = start
            .filter(|_| form.0.integer.contains(&true))
            .and_then(|answer| check::values(&self.model, answer).ok())
            .map(|values| presolve::with_switches(&self.model, &form.1, values));
        let (mut recipe, is_unbounded) = (Recipe::Plain, presolve::has_falling_ray(&form));
        if is_unbounded {
            // With rational data the model is then unbounded if it has any solution.
            form.0.costs.fill(0.0);
            form.0.constant = f64::NEG_INFINITY;
        } else if settings.reductions && presolve::is_worthwhile(&form) {
            match presolve::by_highs(&form, guess.is_some()) {
                Ok((mut presolved, smaller)) => {
                    guess = guess.and_then(|values| presolved.image(&values));
                    *lock(&self.presolved) = Some(presolved);
                    (recipe, form) = (Recipe::Presolved(codec::hash(&smaller)), smaller);
                }
                Err(presolve::Refusal::Infeasible) if start.is_none() => return Reduction::settled(None),
                Err(_) => {}
            }
        }
        tracing::debug!("the search has {} rows and {} columns", form.1.len(), form.0.costs.len());
        let offset = std::mem::take(&mut form.0.constant);
        let mut parts = Vec::from_iter((!form.0.costs.is_empty()).then(|| Part::new(codec::encode(&form))));
        if let (Some(part), Some(guess)) = (parts.first_mut(), guess) {
            part.solution = solution_near(form, guess);
            if part.solution.is_none() {
                tracing::info!("presolve has dropped the start, so it only sets the cutoff");
            }
        }
        Reduction::new(parts, offset, codec::encode(&recipe))
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let found = parts.first().copied().unwrap_or_default();
        let mut values = match codec::decode(recipe)? {
            Recipe::Plain => found.to_vec(),
            Recipe::Presolved(hash) => self.postsolve(hash, found)?,
        };
        self.model
            .columns
            .iter()
            .zip(&mut values)
            .filter(|pair| pair.0.is_integer)
            .for_each(|(_, value)| *value = value.round());
        if check::objective(&self.model, &values).is_err() {
            // Postsolve can magnify what was within the tolerance, so the continuous columns are solved for again.
            let (columns, rows) = presolve::standard_form(&self.model);
            values = complete(&columns, &rows, &values).unwrap_or(values);
        }
        Ok(self.named(&values))
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        check::objective(&self.model, &check::values(&self.model, answer)?)
    }

    fn write_solution(&self, answer: &Answer, objective: f64) -> Option<String> {
        Some(solution_file::write(answer, objective))
    }

    fn read_solution(&self, source: &Source) -> Result<Answer, InputError> {
        solution_file::read(source)
    }

    fn label_point(&self, _settings: &Settings, parts: &[&[f64]]) -> Answer {
        self.named(&parts.concat())
    }
}
