//! The course of a run in bounded memory, for the dashboard and the report.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
};

use billhook_coordinator::{Event, WorkerId};
use billhook_shared::{Answer, Instance, Profile, lock, message::ToCoordinator};

use super::{Moment, Observer};
use crate::outcome::Outcome;

/// About the width of a chart in pixels. Finer detail is merged away.
const RESOLUTION: usize = 800;

/// The most workers on record, so that a pool that churns for days does not fill the memory.
const MAX_LANES: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub seconds: f64,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub open: usize,
}

/// How a worker's stay ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Exit {
    Left,
    Lost,
}

/// One worker's stay.
#[derive(Clone, Debug)]
pub(crate) struct Lane {
    pub name: String,
    pub joined: f64,
    pub last_seen: f64,
    pub exit: Option<Exit>,
    /// When it held a lease, and for how long in all.
    pub busy: Vec<(f64, f64)>,
    pub busy_seconds: f64,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    /// The file's name, and the instance in a few words.
    pub title: String,
    pub subtitle: String,
    pub command: String,
    pub seed: u64,
    /// Once a MILP's run has ended, the columns of its solution that are not zero.
    pub values: Option<Arc<Vec<(String, f64)>>>,
    pub instance: Option<Arc<dyn Instance>>,
    /// How the run ended, once it has.
    pub ending: Option<&'static str>,
    pub latest: Option<Moment>,
    pub samples: Vec<Sample>,
    pub lanes: BTreeMap<WorkerId, Lane>,
    pub profile: Profile,
    /// The least time between two samples.
    spacing: f64,
}

/// A history that the coordinator's thread writes and the dashboard reads.
#[derive(Clone, Default)]
pub(crate) struct SharedHistory(Arc<Mutex<History>>);

impl SharedHistory {
    pub fn lock(&self) -> MutexGuard<'_, History> {
        lock(&self.0)
    }
}

/// Keeps the history, if one is wanted, and shows each moment to `also`.
pub(crate) struct Recorder<F> {
    pub history: Option<SharedHistory>,
    pub also: F,
}

impl<F: FnMut(&Moment)> Observer for Recorder<F> {
    fn moment(&mut self, moment: &Moment) {
        (self.also)(moment);
        self.history
            .iter()
            .for_each(|history| history.lock().record(moment));
    }

    fn event(&mut self, event: &Event) {
        self.history
            .iter()
            .for_each(|history| history.lock().note(event));
    }
}

impl History {
    /// Takes note of what is being solved.
    pub fn pose(&mut self, problem: &str, instance: &Arc<dyn Instance>) {
        self.subtitle = format!("{problem}, {}", instance.describe());
        self.instance = Some(Arc::clone(instance));
    }

    /// Takes note of the result.
    pub fn conclude(&mut self, outcome: &Outcome) {
        let values = outcome
            .solution
            .as_ref()
            .and_then(|solution| solution.get("values")?.as_object());
        let entry = |(name, value): (&String, &Answer)| Some((name.clone(), value.as_f64()?));
        self.values = values.map(|values| Arc::new(values.iter().filter_map(entry).collect()));
    }

    fn note(&mut self, event: &Event) {
        if let Event::Message(_, ToCoordinator::Report(report)) = event {
            self.profile.merge(&report.profile);
        }
    }

    fn record(&mut self, moment: &Moment) {
        let Moment {
            seconds,
            objective,
            bound,
            ..
        } = *moment;
        if moment.is_last
            || self
                .samples
                .last()
                .is_none_or(|last| seconds - last.seconds >= self.spacing)
        {
            self.samples.push(Sample {
                seconds,
                objective,
                bound,
                open: moment.summary.open,
            });
        }
        if self.samples.len() > 2 * RESOLUTION {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.spacing = seconds / RESOLUTION as f64;
        }
        self.follow_workers(moment);
        self.latest = Some(moment.clone());
    }

    fn follow_workers(&mut self, moment: &Moment) {
        let now = moment.seconds;
        for worker in &moment.summary.workers {
            if self.lanes.len() == MAX_LANES && !self.lanes.contains_key(&worker.id) {
                let Some((&gone, _)) = self.lanes.iter().find(|entry| entry.1.exit.is_some())
                else {
                    continue;
                };
                self.lanes.remove(&gone);
            }
            let lane = self.lanes.entry(worker.id).or_insert_with(|| Lane {
                name: worker.name.clone(),
                joined: now,
                last_seen: now,
                exit: None,
                busy: Vec::new(),
                busy_seconds: 0.0,
            });
            let before = std::mem::replace(&mut lane.last_seen, now);
            if worker.is_busy {
                lane.busy_seconds += now - before;
                match lane
                    .busy
                    .last_mut()
                    .filter(|span| before - span.1 <= now / RESOLUTION as f64)
                {
                    Some(span) => span.1 = now,
                    None => lane.busy.push((before, now)),
                }
            }
        }
        let losses = |moment: &Moment| moment.summary.counters.workers_lost;
        let is_loss = losses(moment) > self.latest.as_ref().map_or(0, losses);
        for lane in self.lanes.values_mut().filter(|lane| lane.last_seen < now) {
            lane.exit
                .get_or_insert(if is_loss { Exit::Lost } else { Exit::Left });
        }
    }
}
