//! Solves a model on the calling thread, within a budget of work and without a coordinator. It
//! serves the tools that ask many small questions, such as the search for an IIS.

use std::sync::Arc;

use billhook_formats::LinearModel;
use billhook_search::Tolerances;
use billhook_shared::{
    Context, Explored, Gap, Goal, Instance, Method, Model, Options, Part, Search, Settings, Stop,
    Subproblem, tolerance::REAL_GAP,
};

use crate::{
    callbacks::Callbacks, check, instance::MipInstance, linear::Linear, model::branch_and_cut,
};

/// The work counted for an entry of a model, for its presolve and for setting its search up.
const ENTRY_WORK: u64 = 1_000;

/// What a solve has come to.
pub(crate) enum Solved {
    /// The value of each column in the best solution found.
    Found {
        values: Vec<f64>,
        is_optimal: bool,
    },
    Infeasible,
    /// The budget has run out first, or the numbers are too hard.
    Unknown,
}

pub(crate) struct DirectSolver {
    settings: Settings,
    callbacks: Option<Arc<Callbacks>>,
    stop: Stop,
    /// The work of all its solves.
    pub work: u64,
}

impl DirectSolver {
    pub fn new(stop: &Stop) -> Self {
        Self::with_options(&Options::default(), None, stop)
    }

    /// The `callbacks` are for the first columns of each model.
    pub fn with_options(options: &Options, callbacks: Option<Arc<Callbacks>>, stop: &Stop) -> Self {
        let mut settings = Settings::default();
        // Only a coordinator can restart a search.
        settings.options = options.clone().with("restarts.most", 0);
        Self {
            settings,
            callbacks,
            stop: stop.clone(),
            work: 0,
        }
    }

    /// Solves `model`, which must be as a reader would give it, with about so much `work`.
    pub fn solve(&mut self, model: LinearModel, work: u64) -> Solved {
        let entries = model
            .rows
            .iter()
            .map(|row| row.columns.len())
            .sum::<usize>()
            + model.columns.len();
        self.work += ENTRY_WORK * (entries as u64 + 100);
        let instance = MipInstance::new(model, Tolerances::new(&self.settings.options));
        instance.share_callbacks(self.callbacks.clone());
        let (mut settings, end) = (self.settings.clone(), self.work.saturating_add(work));
        let solved = self.search(&instance, &settings, end);
        // As in a whole run, a presolve that may have rounded does not get the last word.
        if matches!(solved, Solved::Infeasible) && instance.has_inexact_reduction() {
            settings.reductions = false;
            return self.search(&instance, &settings, self.work.saturating_add(work));
        }
        solved
    }

    fn search(&mut self, instance: &MipInstance, settings: &Settings, end: u64) -> Solved {
        let reduction = instance.reduce(settings, None, &self.stop);
        if reduction.offset == f64::INFINITY {
            return Solved::Infeasible;
        }
        let (mut solutions, mut is_optimal) = (Vec::new(), reduction.offset.is_finite());
        for part in &reduction.parts {
            match self.search_part(part, settings, end) {
                Solved::Found {
                    values,
                    is_optimal: is_proved,
                } => {
                    solutions.push(values);
                    is_optimal &= is_proved;
                }
                other => return other,
            }
        }
        let solutions: Vec<&[f64]> = solutions.iter().map(Vec::as_slice).collect();
        let values = instance
            .restore(&reduction.recipe, &solutions)
            .and_then(|answer| {
                instance.check(&answer)?;
                check::values(instance.model(), &answer)
            });
        let values =
            values.inspect_err(|cause| tracing::debug!("a direct solve's solution fails: {cause}"));
        values.map_or(Solved::Unknown, |values| Solved::Found {
            values,
            is_optimal,
        })
    }

    fn search_part(&mut self, part: &Part, settings: &Settings, end: u64) -> Solved {
        let Some(model) = Linear::decode(&part.model)
            .ok()
            .filter(|_| !self.stop.is_set())
        else {
            return Solved::Unknown;
        };
        let model = Arc::new(model);
        let goal = Goal {
            gap: Gap {
                relative: REAL_GAP,
                absolute: REAL_GAP,
            },
            step: model.step(),
            offset: 0.0,
        };
        let context = Context::new(Arc::clone(&model) as _, goal, |_, _| {});
        // Beginning lowers the flag of interruption, so it comes before that is shared.
        context.begin(f64::NEG_INFINITY, end.saturating_sub(self.work), u64::MAX);
        let context = context.interrupted_by(&self.stop);
        let mut search = branch_and_cut(model, Method::Simplex, settings);
        let explored = search.explore(Subproblem::root(f64::NEG_INFINITY), &context);
        self.work += context.work();
        let is_complete = explored == Ok(Explored::Open(Vec::new()));
        match context.incumbent() {
            Some(best) => Solved::Found {
                values: best.values.clone(),
                is_optimal: is_complete,
            },
            None if is_complete => Solved::Infeasible,
            None => Solved::Unknown,
        }
    }
}
