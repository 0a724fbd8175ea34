//! Ways to watch a run: the log, the progress table and Prometheus metrics.

pub(crate) mod log;
pub(crate) mod metrics;
pub(crate) mod table;

use billhook_coordinator::{Coordinator, Summary, Traffic};
use billhook_shared::{Gap, Sense};

use crate::outcome::in_users_sense;

/// The run at one moment.
#[derive(Clone, Debug)]
pub(crate) struct Moment {
    pub seconds: f64,
    /// These two are in the user's sense.
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub summary: Summary,
    pub traffic: Traffic,
    pub is_last: bool,
}

impl Moment {
    pub fn new(seconds: f64, sense: Sense, coordinator: &Coordinator, traffic: Traffic) -> Self {
        let summary = coordinator.summary();
        let [objective, bound] = [summary.objective, summary.bound].map(|value| in_users_sense(sense, value));
        Self { seconds, objective, bound, summary, traffic, is_last: coordinator.ending().is_some() }
    }

    pub fn gap(&self) -> Option<f64> {
        Some(Gap::between(self.objective?, self.bound?))
    }
}
