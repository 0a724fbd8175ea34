//! The best solutions of a run, beside the very best.

use std::{collections::VecDeque, sync::Arc};

use billhook_coordinator::{Best, Command, Event, Status};
use billhook_mip::MipInstance;
use billhook_shared::{Answer, Instance, Options, Stop};

use crate::{
    outcome::{Incumbent, Outcome},
    watch::{Moment, Observer},
};

/// The last incumbents of a search, as the coordinator holds them.
pub(crate) struct SolutionPool {
    size: usize,
    incumbents: VecDeque<Best>,
    objective: Option<f64>,
    /// What restores them, and what the user has posed. They differ if a QUBO stands in for a MILP.
    searched: Arc<dyn Instance>,
    posed: Arc<dyn Instance>,
}

impl SolutionPool {
    pub fn new(size: usize, searched: &Arc<dyn Instance>, posed: &Arc<dyn Instance>) -> Self {
        Self {
            size,
            incumbents: VecDeque::new(),
            objective: None,
            searched: Arc::clone(searched),
            posed: Arc::clone(posed),
        }
    }

    fn note(&mut self, moment: &Moment) {
        if std::mem::replace(&mut self.objective, moment.objective) != moment.objective {
            self.incumbents.extend(moment.best.clone());
            if self.incumbents.len() > self.size {
                self.incumbents.pop_front();
            }
        }
    }

    /// Gives `outcome` its solutions. For a MILP that is solved, it looks for the next best too.
    pub fn fill(self, outcome: &mut Outcome, options: &Options, stop: &Stop) {
        let (milp, sense) = (MipInstance::of(&*self.posed), self.posed.sense());
        let Some(best) = outcome.solution.clone() else {
            outcome.solutions = Some(Vec::new());
            return;
        };
        let runners_up = (milp.filter(|_| outcome.status == Status::Optimal))
            .map(|milp| milp.runners_up(&best, self.size - 1, options, stop));
        let earlier = self.incumbents.iter().rev().take_while(|_| !stop.is_set());
        let earlier = earlier.filter_map(|incumbent| incumbent.answer(&*self.searched).ok());
        let checked = |solution: Answer| {
            Some(Incumbent {
                objective: self.posed.check(&solution).ok()?,
                solution,
            })
        };
        let all = [best]
            .into_iter()
            .chain(runners_up.into_iter().flatten())
            .chain(earlier);
        let mut all: Vec<Incumbent> = all.filter_map(checked).collect();
        all.sort_by(|a, b| {
            sense
                .apply(a.objective)
                .total_cmp(&sense.apply(b.objective))
        });

        let mut seen = std::collections::HashSet::new();
        all.retain(|one| seen.insert(identity(&one.solution, milp)));
        all.truncate(self.size);
        // Within the gap, a runner-up can beat the solution that ended the search.
        if let Some(first) = all.first() {
            (outcome.objective, outcome.solution) =
                (Some(first.objective), Some(first.solution.clone()));
            outcome.bound = (outcome.bound)
                .map(|bound| sense.apply(sense.apply(bound).min(sense.apply(first.objective))));
        }
        outcome.solutions = Some(all);
    }
}

/// What tells solutions apart: for a MILP its integer columns, if it has any.
fn identity(solution: &Answer, milp: Option<&MipInstance>) -> String {
    let columns = milp.map_or(&[][..], |milp| &milp.model().columns);
    let integers = columns.iter().filter(|column| column.is_integer);
    let values: Vec<i64> = integers
        .map(|column| {
            solution["values"][&column.name]
                .as_f64()
                .unwrap_or(0.0)
                .round() as i64
        })
        .collect();
    if values.is_empty() {
        solution.to_string()
    } else {
        format!("{values:?}")
    }
}

/// Shows a run to `inner`, and each of its incumbents to the pool, if there is one.
pub(crate) struct Pooling<'a> {
    pub pool: Option<SolutionPool>,
    pub inner: &'a mut dyn Observer,
}

impl Observer for Pooling<'_> {
    fn moment(&mut self, moment: &Moment) {
        self.pool.iter_mut().for_each(|pool| pool.note(moment));
        self.inner.moment(moment);
    }

    fn follows_incumbents(&self) -> bool {
        self.pool.is_some() || self.inner.follows_incumbents()
    }

    fn event(&mut self, event: &Event) {
        self.inner.event(event);
    }

    fn commands(&mut self, seconds: f64, commands: &[Command]) {
        self.inner.commands(seconds, commands);
    }
}
