//! A model as it was read, and its way to the part that is searched and back.

use std::sync::{Mutex, OnceLock};

use billhook_formats::{LinearModel, solution_file};
use billhook_lp::{
    has_improving_ray,
    highs::{Presolved, Smaller},
    scaling::{Scaling, sharp_cost_factor},
};
use billhook_search::Tolerances;
use billhook_shared::{
    Answer, Gap, InputError, Instance, Model, Part, Reduction, Sense, Settings, Source, Stop,
    codec, lock, number, tolerance::AGREEMENT,
};
use serde_json::{Map, json};

use super::{
    check,
    completion::complete,
    linear::{Acceptance, Linear},
    numerics,
    polish::polish,
    presolve::{self, Presolve},
    recipe::{PresolveRecord, Recipe},
    standard_form,
};

/// The gaps that MIP solvers stop at by default.
const GAP: Gap = Gap {
    relative: 1e-4,
    absolute: 1e-6,
};

pub(crate) struct MipInstance {
    model: LinearModel,
    /// Those that it was read with, until a run brings its own.
    tolerances: Mutex<Tolerances>,
    /// The new units of its standard form.
    scaling: OnceLock<Scaling>,
    /// How to undo the presolve of the search that is under way, if it has one.
    presolved: Mutex<Option<Presolved>>,
}

impl MipInstance {
    pub fn new(model: LinearModel, tolerances: Tolerances) -> Self {
        Self {
            model,
            tolerances: Mutex::new(tolerances),
            scaling: OnceLock::new(),
            presolved: Mutex::new(None),
        }
    }

    fn tolerances(&self) -> Tolerances {
        *lock(&self.tolerances)
    }

    fn named(&self, values: &[f64]) -> Answer {
        let listed = self
            .model
            .columns
            .iter()
            .zip(values)
            .filter(|pair| *pair.1 != 0.0);
        json!({"values": listed.map(|(column, &value)| (column.name.clone(), number(value))).collect::<Map<_, _>>()})
    }

    /// Runs `job` on the postsolve that `record` describes, which a resumed run has to make again
    /// first.
    fn with_postsolve<T>(
        &self,
        record: PresolveRecord,
        form: &Smaller,
        job: impl FnOnce(&mut Presolved) -> T,
    ) -> Result<T, String> {
        match &mut *lock(&self.presolved) {
            Some(presolved) => Ok(job(presolved)),
            empty => Ok(job(empty.insert(record.repeat(form)?))),
        }
    }

    /// Whether a presolve that leaves no column gives a solution, of the value that it claims. No
    /// search will look at it again.
    fn is_confirmed(&self, presolve: &mut Presolve, scaling: &Scaling) -> bool {
        let claimed = presolve.reduced.0.constant;
        presolve.postsolve.postsolve(&[]).is_some_and(|mut values| {
            scaling.unscale_point(&mut values);
            check::objective(
                &self.model,
                &values[..self.model.columns.len()],
                self.tolerances(),
            )
            .is_ok_and(|value| {
                (self.model.sense.apply(value) - claimed).abs()
                    <= AGREEMENT * claimed.abs().max(1.0)
            })
        })
    }
}

/// A solution with the integer columns of `guess`, rounded into their bounds, if there is one.
fn solution_near(model: &[u8], mut guess: Vec<f64>) -> Option<Vec<f64>> {
    let model = Linear::decode(model).ok()?;
    for (j, value) in guess.iter_mut().enumerate() {
        let whole = if model.columns.integer[j] {
            value.round() + 0.0
        } else {
            *value
        };
        *value = whole
            .max(model.columns.lower[j])
            .min(model.columns.upper[j]);
    }
    let completed = complete(&model.columns, model.rows().iter(), &guess, None);
    completed
        .into_iter()
        .chain([guess])
        .find(|values| model.evaluate(values).is_ok())
}

impl Instance for MipInstance {
    fn describe(&self) -> String {
        let LinearModel { columns, rows, .. } = &self.model;
        let (integers, nonzeros) = (
            columns.iter().filter(|column| column.is_integer).count(),
            rows.iter().map(|row| row.columns.len()).sum::<usize>(),
        );
        format!(
            "{} rows, {} columns ({integers} integer), {nonzeros} nonzeros",
            rows.len(),
            columns.len()
        )
    }

    fn sense(&self) -> Sense {
        self.model.sense
    }

    fn default_gap(&self) -> Gap {
        GAP
    }

    fn identity(&self) -> Vec<u8> {
        let LinearModel {
            sense,
            constant,
            columns,
            rows,
            ..
        } = &self.model;
        let columns: Vec<_> = columns
            .iter()
            .map(|one| {
                (
                    &one.name,
                    one.cost,
                    one.lower,
                    one.upper,
                    one.is_integer,
                    one.is_semi,
                )
            })
            .collect();
        codec::encode(&(*sense == Sense::Maximise, constant, columns, rows))
    }

    fn reduce(&self, settings: &Settings, start: Option<&Answer>, _stop: &Stop) -> Reduction {
        *lock(&self.presolved) = None;
        let tolerances = Tolerances::new(&settings.options);
        *lock(&self.tolerances) = tolerances;
        let mut form = standard_form::new(&self.model);
        if standard_form::is_plainly_infeasible(&form, tolerances.feasibility) {
            return Reduction::settled(None);
        }
        // Only branching and its heuristics gain by a start.
        let mut guess = start
            .filter(|_| form.0.integer.contains(&true))
            .and_then(|answer| check::values(&self.model, answer).ok())
            .map(|values| standard_form::with_indicators(&self.model, &form.1, values));
        let scaling = self
            .scaling
            .get_or_init(|| Scaling::where_needed(&form.0, &form.1));
        scaling.apply(&mut form.0, &mut form.1);
        guess
            .iter_mut()
            .for_each(|values| scaling.scale_point(values));
        tracing::debug!(
            "the model {} its units",
            if scaling.is_identity() {
                "keeps"
            } else {
                "changes"
            }
        );

        let mut record = None;
        if has_improving_ray(&form.0, &form.1) {
            // With rational data the model is then unbounded if it has any solution.
            form.0.costs.fill(0.0);
            form.0.constant = f64::NEG_INFINITY;
        } else if settings.reductions
            && presolve::ENABLED.get(&settings.options)
            && presolve::is_worthwhile(&form)
        {
            let setup = presolve::Setup {
                cost_factor: sharp_cost_factor(&form.0.costs),
                tolerance: tolerances.feasibility,
            };
            if let Some(mut presolve) = presolve::by_highs(&form, setup, guess.is_some())
                && (!presolve.reduced.0.costs.is_empty()
                    || self.is_confirmed(&mut presolve, scaling))
            {
                guess = guess.and_then(|values| presolve.postsolve.image(&values));
                record = Some(PresolveRecord {
                    setup,
                    hash: presolve.hash,
                });
                form = presolve.reduced;
                *lock(&self.presolved) = Some(presolve.postsolve);
            }
        }
        let presolved = if record.is_some() {
            "presolved"
        } else {
            "not presolved"
        };
        tracing::debug!(
            "the search has {} rows and {} columns, {presolved}",
            form.1.len(),
            form.0.costs.len()
        );

        let offset = std::mem::take(&mut form.0.constant);
        let units = Some(scaling).filter(|scaling| record.is_none() && !scaling.is_identity());
        let mut parts = Vec::new();
        if !form.0.costs.is_empty() {
            let mut part = Part::new(Linear::encode(
                &form.0,
                &form.1,
                &Acceptance {
                    tolerance: tolerances.feasibility,
                    scaling: units.cloned(),
                },
            ));
            if let Some(guess) = guess {
                part.solution = solution_near(&part.model, guess);
                if part.solution.is_none() {
                    tracing::info!("presolve has dropped the start, so it only sets the cutoff");
                }
            }
            parts.push(part);
        }
        Reduction::new(
            parts,
            offset,
            codec::encode(&Recipe::Scaled {
                scaling: scaling.clone(),
                presolve: record,
            }),
        )
    }

    fn check_recipe(&self, recipe: &[u8]) -> Result<(), String> {
        // A reduction that settled the model has no recipe.
        if recipe.is_empty() {
            return Ok(());
        }
        let recipe: Recipe = codec::decode(recipe)?;
        let form = recipe.form(&self.model)?;
        *lock(&self.presolved) = recipe
            .presolve()
            .map(|record| record.repeat(&form))
            .transpose()?;
        Ok(())
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let recipe: Recipe = codec::decode(recipe)?;
        let (form, found) = (
            recipe.form(&self.model)?,
            parts.first().copied().unwrap_or_default(),
        );
        let values = match recipe.presolve() {
            Some(record) => {
                self.with_postsolve(record, &form, |presolved| presolved.postsolve(found))?
            }
            None => Some(found.to_vec()),
        };
        let values = values.filter(|values| values.len() == form.0.costs.len());
        let values =
            values.ok_or("the solution cannot be carried back to the model's own columns")?;
        Ok(self.named(&polish(
            &self.model,
            &recipe,
            &form,
            values,
            self.tolerances(),
        )))
    }

    fn has_borrowed_reduction(&self) -> bool {
        lock(&self.presolved).is_some()
    }

    fn warnings(&self) -> Vec<String> {
        numerics::warnings(&self.model)
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        check::objective(
            &self.model,
            &check::values(&self.model, answer)?,
            self.tolerances(),
        )
    }

    fn write_solution(&self, answer: &Answer, objective: f64) -> Option<String> {
        Some(solution_file::write(answer, objective))
    }

    fn read_solution(&self, source: &Source) -> Result<Answer, InputError> {
        solution_file::read(source)
    }

    fn label_point(&self, _settings: &Settings, parts: &[&[f64]]) -> Answer {
        let mut values = parts.concat();
        self.scaling
            .get()
            .into_iter()
            .for_each(|scaling| scaling.unscale_point(&mut values));
        self.named(&values)
    }
}
