//! A program's callbacks for progress and for incumbents. They run on the thread that called the
//! solver.

use std::{cell::RefCell, ops::ControlFlow, sync::Arc};

use billhook_mip::guarded;
use billhook_shared::{Instance, Stop};

use super::Progress;
use crate::{
    outcome::{Incumbent, Outcome},
    watch::{Moment, Observer, table::Table},
};

type OnProgress<'a> = Box<dyn FnMut(Progress) -> ControlFlow<()> + 'a>;
type OnIncumbent<'a> = Box<dyn FnMut(&Incumbent) -> ControlFlow<()> + 'a>;

#[derive(Default)]
pub(super) struct Watchers<'a> {
    pub on_progress: Vec<OnProgress<'a>>,
    pub on_incumbent: Option<OnIncumbent<'a>>,
    pub table: Option<Table>,
    /// It ends the run. The program's own flag is not set, since it may serve further runs.
    pub stop: Stop,
    /// The message of the first panic in a callback.
    pub failure: Option<String>,
    pub latest: Progress,
    /// The objective of the last incumbent that was shown, as a minimum.
    shown: Option<f64>,
}

impl Watchers<'_> {
    fn heed(&mut self, answer: Result<ControlFlow<()>, String>) {
        if answer != Ok(ControlFlow::Continue(())) {
            self.stop.set();
        }
        if let Err(cause) = answer {
            (self.on_progress, self.on_incumbent) = (Vec::new(), None);
            self.failure.get_or_insert(cause);
        }
    }

    pub fn show_progress(&mut self, progress: Progress) {
        self.latest = progress;
        let mut callbacks = self.on_progress.iter_mut();
        let answer = guarded("progress", || {
            Ok(callbacks.try_for_each(|callback| callback(progress)))
        });
        self.heed(answer);
    }

    fn show_incumbent(&mut self, incumbent: &Incumbent, instance: &dyn Instance) {
        let objective = instance.sense().apply(incumbent.objective);
        if let Some(callback) = &mut self.on_incumbent
            && self.shown.is_none_or(|shown| objective < shown)
        {
            self.shown = Some(objective);
            let answer = guarded("incumbents", || Ok(callback(incumbent)));
            self.heed(answer);
        }
    }

    /// Shows the result, unless its solution has been shown.
    pub fn show_outcome(&mut self, outcome: &Outcome, instance: &dyn Instance) {
        let Outcome {
            seconds,
            objective,
            bound,
            nodes,
            ..
        } = *outcome;
        self.show_progress(Progress {
            seconds,
            objective,
            bound,
            nodes,
        });
        if self.on_incumbent.is_some()
            && let Some((objective, solution)) = objective.zip(outcome.solution.clone())
        {
            self.show_incumbent(
                &Incumbent {
                    objective,
                    solution,
                },
                instance,
            );
        }
    }
}

/// The face of the watchers to a run.
pub(super) struct Watching<'a, 'b> {
    pub watchers: &'b RefCell<Watchers<'a>>,
    pub instance: Arc<dyn Instance>,
}

impl Observer for Watching<'_, '_> {
    fn moment(&mut self, moment: &Moment) {
        let watchers = &mut *self.watchers.borrow_mut();
        watchers
            .table
            .iter_mut()
            .for_each(|table| table.show(moment));
        let Moment {
            seconds,
            objective,
            bound,
            ..
        } = *moment;
        if watchers.on_incumbent.is_some()
            && objective != watchers.latest.objective
            && let Some(Ok(solution)) = moment
                .best
                .as_ref()
                .map(|best| best.answer(&*self.instance))
            && let Ok(objective) = self.instance.check(&solution)
        {
            watchers.show_incumbent(
                &Incumbent {
                    objective,
                    solution,
                },
                &*self.instance,
            );
        }
        let nodes = moment.summary.counters.nodes;
        watchers.show_progress(Progress {
            seconds,
            objective,
            bound,
            nodes,
        });
    }

    fn searches(&mut self, instance: &Arc<dyn Instance>) {
        self.instance = Arc::clone(instance);
    }

    fn follows_incumbents(&self) -> bool {
        self.watchers.borrow().on_incumbent.is_some()
    }
}
