//! A model as it was read, and its way to the part that is searched and back.

use std::sync::{
    Mutex, OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use billhook_formats::{LinearModel, solution_file};
use billhook_lp::{
    has_improving_ray,
    highs::{Presolved, Smaller},
    scaling::Scaling,
};
use billhook_presolve::{Postsolve, Reduced, Verdict};
use billhook_search::Tolerances;
use billhook_shared::{
    Answer, Gap, InputError, Instance, Part, Reduction, Sense, Settings, Source, Stop, codec, lock,
    number, tolerance::AGREEMENT,
};
use serde_json::{Map, json};

use super::{
    check,
    completion::solution_near,
    early_solution,
    linear::{Acceptance, Linear},
    numerics,
    polish::polish,
    presolve,
    recipe::Recipe,
    standard_form, version_1_presolve,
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
    /// Whether the search under way rests on a presolve that may have rounded.
    is_presolve_inexact: AtomicBool,
    /// How to undo the presolve of a version 1 checkpoint.
    presolved_by_highs: Mutex<Option<Presolved>>,
}

impl MipInstance {
    pub fn new(model: LinearModel, tolerances: Tolerances) -> Self {
        Self {
            model,
            tolerances: Mutex::new(tolerances),
            scaling: OnceLock::new(),
            is_presolve_inexact: AtomicBool::new(false),
            presolved_by_highs: Mutex::new(None),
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

    /// The model's solution for one of the scaled standard form, if it passes the check.
    fn checked(&self, mut values: Vec<f64>, scaling: &Scaling) -> Option<(Vec<f64>, f64)> {
        scaling.unscale_point(&mut values);
        values.truncate(self.model.columns.len());
        let objective = check::objective(&self.model, &values, self.tolerances()).ok()?;
        Some((values, objective))
    }

    /// Whether a presolve that leaves no column gives a solution, of the value that it claims. No
    /// search will look at it again.
    fn is_confirmed(&self, (reduced, postsolve): &(Reduced, Postsolve), scaling: &Scaling) -> bool {
        let claimed = reduced.columns.constant;
        let agrees = |(_, value): (Vec<f64>, f64)| {
            claimed == f64::NEG_INFINITY
                || (self.model.sense.apply(value) - claimed).abs()
                    <= AGREEMENT * claimed.abs().max(1.0)
        };
        self.checked(postsolve.restore(&[]), scaling)
            .is_some_and(agrees)
    }

    /// The scaled standard `form` as one part, which begins from `guess`.
    fn as_it_is(&self, mut form: Smaller, guess: Option<Vec<f64>>, scaling: &Scaling) -> Reduction {
        let offset = std::mem::take(&mut form.0.constant);
        let acceptance = Acceptance {
            tolerance: self.tolerances().feasibility,
            scaling: Some(scaling.clone()).filter(|scaling| !scaling.is_identity()),
        };
        let mut parts = Vec::new();
        if !form.0.costs.is_empty() {
            let mut part = Part::new(Linear::encode(&form.0, &form.1, &acceptance, None));
            part.solution = guess.and_then(|guess| solution_near(&part.model, guess));
            parts.push(part);
        }
        let recipe = Recipe::Scaled {
            scaling: scaling.clone(),
            presolve: None,
        };
        Reduction::new(parts, offset, codec::encode(&recipe))
    }

    /// The parts that presolve leaves of the scaled standard `form`, which begin from `guess`.
    fn presolved(
        &self,
        form: Smaller,
        guess: Option<Vec<f64>>,
        scaling: &Scaling,
        settings: &Settings,
        stop: &Stop,
    ) -> Reduction {
        let acceptance = Acceptance {
            tolerance: self.tolerances().feasibility,
            scaling: None,
        };
        let is_wanted = guess.is_none() && early_solution::is_wanted(&form, settings);
        let search = || early_solution::search(&form, acceptance.clone(), settings.seed, stop);
        // On one thread, the first of the two runs first.
        let (early, verdict) = rayon::join(
            || is_wanted.then(search).flatten(),
            || presolve::run(&form, &settings.options, acceptance.tolerance, stop),
        );
        let known = early
            .clone()
            .and_then(|values| self.checked(values, scaling));
        let (has_start, guess) = (guess.is_some(), guess.or(early));
        let is_inexact = !numerics::is_exact(&form.0, &form.1);
        let mut reduction = match verdict {
            Verdict::Reduced(presolved)
                if !presolved.0.columns.costs.is_empty()
                    || self.is_confirmed(&presolved, scaling) =>
            {
                self.is_presolve_inexact.store(is_inexact, Relaxed);
                let (offset, left) = (presolved.0.columns.constant, &presolved.0);
                tracing::debug!(
                    "presolve leaves {} rows, {} columns and {} nonzeros",
                    left.rows.len(),
                    left.columns.costs.len(),
                    left.nonzeros()
                );
                let (parts, record) = presolve::into_parts(
                    *presolved,
                    guess.as_deref(),
                    &acceptance,
                    &settings.options,
                );
                if has_start && parts.iter().any(|part| part.solution.is_none()) {
                    tracing::info!("presolve has dropped the start, so it only sets the cutoff");
                }
                let recipe = Recipe::Scaled {
                    scaling: scaling.clone(),
                    presolve: Some(Box::new(record)),
                };
                Reduction::new(parts, offset, codec::encode(&recipe))
            }
            Verdict::Infeasible if !is_inexact && guess.is_none() => Reduction::settled(None),
            // Any other verdict is for the search to prove.
            _ => self.as_it_is(form, guess.filter(|_| !stop.is_set()), scaling),
        };
        if reduction.offset.is_finite() {
            reduction.known = known.map(|(values, _)| self.named(&values));
        }
        reduction
    }

    /// Undoes the presolve of a version 1 checkpoint.
    fn postsolve_by_highs(
        &self,
        form: &Smaller,
        hash: u128,
        found: &[f64],
    ) -> Result<Option<Vec<f64>>, String> {
        Ok(match &mut *lock(&self.presolved_by_highs) {
            Some(presolved) => presolved.postsolve(found),
            empty => empty
                .insert(version_1_presolve::repeat(form, hash)?)
                .postsolve(found),
        })
    }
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

    fn reduce(&self, settings: &Settings, start: Option<&Answer>, stop: &Stop) -> Reduction {
        self.is_presolve_inexact.store(false, Relaxed);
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

        if has_improving_ray(&form.0, &form.1) {
            // With rational data the model is then unbounded if it has any solution.
            form.0.costs.fill(0.0);
            form.0.constant = f64::NEG_INFINITY;
        }
        if settings.reductions && presolve::ENABLED.get(&settings.options) {
            self.presolved(form, guess, scaling, settings, stop)
        } else {
            self.as_it_is(form, guess, scaling)
        }
    }

    fn check_recipe(&self, recipe: &[u8]) -> Result<(), String> {
        // A reduction that settled the model has no recipe.
        if recipe.is_empty() {
            return Ok(());
        }
        let recipe: Recipe = codec::decode(recipe)?;
        let form = recipe.form(&self.model)?;
        let is_inexact = match recipe {
            Recipe::Version1Plain => false,
            Recipe::Version1Presolved(hash) => {
                *lock(&self.presolved_by_highs) = Some(version_1_presolve::repeat(&form, hash)?);
                true
            }
            Recipe::Scaled { presolve, .. } => {
                presolve.is_some() && !numerics::is_exact(&form.0, &form.1)
            }
        };
        self.is_presolve_inexact.store(is_inexact, Relaxed);
        Ok(())
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let recipe: Recipe = codec::decode(recipe)?;
        let (form, found) = (
            recipe.form(&self.model)?,
            parts.first().copied().unwrap_or_default(),
        );
        let values = match &recipe {
            Recipe::Version1Presolved(hash) => self.postsolve_by_highs(&form, *hash, found)?,
            Recipe::Scaled {
                presolve: Some(record),
                ..
            } => record.restore(parts),
            Recipe::Version1Plain | Recipe::Scaled { presolve: None, .. } => Some(found.to_vec()),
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

    fn has_inexact_reduction(&self) -> bool {
        self.is_presolve_inexact.load(Relaxed)
    }

    fn is_one_node(&self) -> bool {
        let mut columns = self.model.columns.iter();
        !columns.any(|column| column.is_integer || column.is_semi)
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
