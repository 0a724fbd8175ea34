//! Ways to watch a run: the log, the progress table, Prometheus metrics, the dashboard and the
//! report.

pub(crate) mod history;
pub(crate) mod listener;
pub(crate) mod log;
pub(crate) mod metrics;
pub(crate) mod page;
pub(crate) mod table;

use std::sync::Arc;

use billhook_coordinator::{Best, Command, Coordinator, Event, Summary, Traffic};
use billhook_shared::{Gap, Instance, Sense};

use crate::outcome::in_users_sense;

/// Whatever follows a run. It is called on the coordinator's thread, so it must be quick.
pub(crate) trait Observer {
    /// Called many times a second, and once at the end.
    fn moment(&mut self, moment: &Moment);

    /// Called once, with the instance that can restore the moments' solutions.
    fn searches(&mut self, _instance: &Arc<dyn Instance>) {}

    /// Whether it wants a further moment for each new incumbent.
    fn follows_incumbents(&self) -> bool {
        false
    }

    /// Called with each event before the coordinator takes it.
    fn event(&mut self, _event: &Event) {}

    /// Called with what the coordinator makes of it, and the time.
    fn commands(&mut self, _seconds: f64, _commands: &[Command]) {}
}

impl<F: FnMut(&Moment)> Observer for F {
    fn moment(&mut self, moment: &Moment) {
        self(moment);
    }
}

/// The run at one moment.
#[derive(Clone, Debug)]
pub(crate) struct Moment {
    pub seconds: f64,
    /// These two are in the user's sense.
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub best: Option<Best>,
    pub summary: Summary,
    pub traffic: Traffic,
    pub is_last: bool,
}

impl Moment {
    pub fn new(seconds: f64, sense: Sense, coordinator: &Coordinator, traffic: Traffic) -> Self {
        let summary = coordinator.summary();
        let [objective, bound] =
            [summary.objective, summary.bound].map(|value| in_users_sense(sense, value));
        Self {
            seconds,
            objective,
            bound,
            best: coordinator.best(),
            summary,
            traffic,
            is_last: coordinator.ending().is_some(),
        }
    }

    pub fn gap(&self) -> Option<f64> {
        Some(Gap::between(self.objective?, self.bound?))
    }
}
