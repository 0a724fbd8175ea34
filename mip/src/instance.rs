//! A model as it was read, and its way to the part that is searched and back.

use std::sync::{
    Arc, Mutex,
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
    Answer, Gap, InputError, Instance, Options, Part, Reduction, Sense, Settings, Source, Stop,
    codec, lock, number, tolerance::AGREEMENT,
};
use serde_json::{Map, json};

use super::{
    callbacks::{Callbacks, Separations, Strictness},
    check,
    completion::solution_near,
    constraints::{lazy::Route, switches::Switch},
    early_solution,
    linear::{Acceptance, Linear},
    numerics,
    open_model::OpenModel,
    polish::polish,
    presolve,
    recipe::{PresolveRecord, Recipe},
    reformulation, standard_form, version_1_presolve,
};

/// The gaps that MIP solvers stop at by default.
const GAP: Gap = Gap {
    relative: 1e-4,
    absolute: 1e-6,
};

/// A MILP, with what the command line and the library can ask of it beside a solve.
pub struct MipInstance {
    model: LinearModel,
    /// Those that it was read with, until a run brings its own.
    tolerances: Mutex<Tolerances>,
    /// The new units of its standard form.
    scaling: Mutex<Option<Scaling>>,
    callbacks: Mutex<Option<Arc<Callbacks>>>,
    /// Whether the search under way rests on a presolve that may have rounded.
    is_presolve_inexact: AtomicBool,
    /// How to undo the presolve of a version 1 checkpoint.
    presolved_by_highs: Mutex<Option<Presolved>>,
}

impl MipInstance {
    pub(crate) fn new(model: LinearModel, tolerances: Tolerances) -> Self {
        Self {
            model,
            tolerances: Mutex::new(tolerances),
            scaling: Mutex::new(None),
            callbacks: Mutex::new(None),
            is_presolve_inexact: AtomicBool::new(false),
            presolved_by_highs: Mutex::new(None),
        }
    }

    /// `instance`, if it is a MILP.
    pub fn of(instance: &dyn Instance) -> Option<&Self> {
        instance.as_any()?.downcast_ref()
    }

    /// The model as it was read.
    pub fn model(&self) -> &LinearModel {
        &self.model
    }

    /// The number of coefficients in its rows and indicators.
    pub fn nonzeros(&self) -> usize {
        let conditional = self.model.indicators.iter().map(|indicator| &indicator.row);
        self.model
            .rows
            .iter()
            .chain(conditional)
            .map(|row| row.columns.len())
            .sum()
    }

    /// Whether it is a plain LP.
    pub fn is_lp(&self) -> bool {
        let mut columns = self.model.columns.iter();
        !columns.any(|column| column.is_integer || column.is_semi)
            && self.model.is_linear()
            && self.callbacks().is_none()
    }

    /// Has every later solve and check ask `separations`. If one of them fails, `stop` is set.
    pub fn attach(
        &self,
        separations: Separations,
        options: &Options,
        stop: &Stop,
    ) -> Result<Arc<Callbacks>, InputError> {
        let mut form = standard_form::new(&self.model);
        reformulation::extend(&self.model, &mut form, None, options);
        let tolerance = Tolerances::new(options).feasibility;
        if separations.lazy_constraints.is_some()
            && !standard_form::is_plainly_infeasible(&form, tolerance)
            && has_improving_ray(&form.0, &form.1)
        {
            return Err(InputError::usage(
                "without its lazy constraints the model's objective has no bound, so there is no point to show the callback; give the columns bounds",
            ));
        }
        let callbacks = Callbacks::register(separations, self.model.columns.len(), tolerance, stop);
        self.share_callbacks(Some(Arc::clone(&callbacks)));
        Ok(callbacks)
    }

    pub(crate) fn share_callbacks(&self, callbacks: Option<Arc<Callbacks>>) {
        *lock(&self.callbacks) = callbacks;
    }

    pub(crate) fn callbacks(&self) -> Option<Arc<Callbacks>> {
        lock(&self.callbacks).clone()
    }

    /// The value of each column in `answer`.
    pub fn values(&self, answer: &Answer) -> Result<Vec<f64>, String> {
        check::values(&self.model, answer)
    }

    pub(crate) fn tolerances(&self) -> Tolerances {
        *lock(&self.tolerances)
    }

    /// The answer in which the columns have these `values`.
    pub fn named(&self, values: &[f64]) -> Answer {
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

    /// The recipe of parts that were made from the scaled standard `form`.
    fn recipe(
        &self,
        form: &Smaller,
        switches: &[Switch],
        scaling: &Scaling,
        record: Option<PresolveRecord>,
    ) -> Vec<u8> {
        let (scaling, presolve) = (scaling.clone(), record.map(Box::new));
        codec::encode(&match self.model.is_linear() {
            true => Recipe::Scaled { scaling, presolve },
            false => Recipe::Extended {
                form: form.clone(),
                switches: switches.to_vec(),
                scaling,
                presolve,
            },
        })
    }

    /// The one part of a scaled standard `form` whose rows do not say all.
    fn open(
        &self,
        form: &Smaller,
        switches: &[Switch],
        guess: Option<Vec<f64>>,
        scaling: &Scaling,
        settings: &Settings,
        stop: &Stop,
    ) -> Reduction {
        let route = self.callbacks().map(|callbacks| Route {
            callbacks: callbacks.number,
            integer: form.0.integer[..callbacks.width].to_vec(),
            scaling: scaling.clone(),
            postsolve: None,
        });
        let tolerance = self.tolerances().feasibility;
        let open = OpenModel {
            form,
            scaling,
            switches,
            route,
            tolerance,
        }
        .into_part(guess, settings, stop);
        let is_inexact = open.record.is_some() && !numerics::is_exact(&form.0, &form.1);
        self.is_presolve_inexact.store(is_inexact, Relaxed);
        Reduction::new(
            vec![open.part],
            open.offset,
            self.recipe(form, switches, scaling, open.record),
        )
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
        Reduction::new(parts, offset, self.recipe(&form, &[], scaling, None))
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
        let presolve = || presolve::run(&form, &settings.options, acceptance.tolerance, stop);
        let (early, verdict) = if is_wanted {
            rayon::join(search, presolve)
        } else {
            (None, presolve())
        };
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
                Reduction::new(
                    parts,
                    offset,
                    self.recipe(&form, &[], scaling, Some(record)),
                )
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

/// Whether `form` has an improving ray that no switch can stop.
fn is_unbounded_if_feasible((columns, rows): &Smaller, switches: &[Switch]) -> bool {
    if switches.is_empty() {
        return has_improving_ray(columns, rows);
    }
    let mut held = columns.clone();
    for j in switches.iter().map(|switch| switch.column as usize) {
        (held.lower[j], held.upper[j]) = (0.0, 0.0);
    }
    has_improving_ray(&held, rows)
}

impl Instance for MipInstance {
    fn describe(&self) -> String {
        let LinearModel { columns, rows, .. } = &self.model;
        let integers = columns.iter().filter(|column| column.is_integer).count();
        let others = [
            (self.model.indicators.len(), "indicators"),
            (self.model.sets.len(), "SOS"),
            (self.model.products.len(), "quadratic terms"),
        ];
        let others: String = (others.iter().filter(|other| other.0 > 0))
            .map(|(count, kind)| format!(", {count} {kind}"))
            .collect();
        format!(
            "{} rows, {} columns ({integers} integer), {} nonzeros{others}",
            rows.len(),
            columns.len(),
            self.nonzeros()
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
        let mut identity = codec::encode(&(*sense == Sense::Maximise, constant, columns, rows));
        if !self.model.is_linear() {
            let LinearModel {
                indicators,
                sets,
                products,
                ..
            } = &self.model;
            let indicators: Vec<_> = indicators
                .iter()
                .map(|one| (one.column, one.value, &one.row))
                .collect();
            let sets: Vec<_> = sets
                .iter()
                .map(|set| (set.kind.number(), &set.columns))
                .collect();
            let products: Vec<_> = products.iter().map(|one| (one.columns, one.cost)).collect();
            identity.extend(codec::encode(&(indicators, sets, products)));
        }
        identity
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
            .filter(|_| !self.is_lp())
            .and_then(|answer| check::values(&self.model, answer).ok())
            .map(|values| standard_form::with_indicators(&self.model, &form.1, values));
        let switches =
            reformulation::extend(&self.model, &mut form, guess.as_mut(), &settings.options);
        let scaling = &Scaling::where_needed(&form.0, &form.1);
        *lock(&self.scaling) = Some(scaling.clone());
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

        if is_unbounded_if_feasible(&form, &switches) {
            // With rational data the model is then unbounded if it has any solution.
            form.0.costs.fill(0.0);
            form.0.constant = f64::NEG_INFINITY;
        }
        if !form.0.costs.is_empty() && (!switches.is_empty() || self.callbacks().is_some()) {
            self.open(&form, &switches, guess, scaling, settings, stop)
        } else if settings.reductions && presolve::ENABLED.get(&settings.options) {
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
            Recipe::Scaled { presolve, .. } | Recipe::Extended { presolve, .. } => {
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
            }
            | Recipe::Extended {
                presolve: Some(record),
                ..
            } => record.restore(parts),
            Recipe::Version1Plain | Recipe::Scaled { .. } | Recipe::Extended { .. } => {
                Some(found.to_vec())
            }
        };
        let values = values.filter(|values| values.len() == form.0.costs.len());
        let mut values =
            values.ok_or("the solution cannot be carried back to the model's own columns")?;
        if self.callbacks().is_some() {
            // Polishing would give a point that the callbacks have not seen.
            recipe.unscale(&mut values);
            for (value, column) in values.iter_mut().zip(&self.model.columns) {
                *value = if column.is_integer {
                    value.round()
                } else {
                    *value
                };
            }
            return Ok(self.named(&values));
        }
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
        self.is_lp()
    }

    fn as_any(&self) -> Option<&dyn std::any::Any> {
        Some(self)
    }

    fn warnings(&self) -> Vec<String> {
        numerics::warnings(&self.model)
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        let values = self.values(answer)?;
        let objective = check::objective(&self.model, &values, self.tolerances())?;
        match self.callbacks().is_none_or(|callbacks| {
            callbacks.accept(&values[..callbacks.width], Strictness::WithinTolerance)
        }) {
            true => Ok(objective),
            false => Err("it violates a lazy constraint".to_owned()),
        }
    }

    fn write_solution(&self, answer: &Answer, objective: f64) -> Option<String> {
        Some(solution_file::write(answer, objective))
    }

    fn read_solution(&self, source: &Source) -> Result<Answer, InputError> {
        solution_file::read(source)
    }

    fn label_point(&self, _settings: &Settings, parts: &[&[f64]]) -> Answer {
        let mut values = parts.concat();
        lock(&self.scaling)
            .iter()
            .for_each(|scaling| scaling.unscale_point(&mut values));
        self.named(&values)
    }
}
