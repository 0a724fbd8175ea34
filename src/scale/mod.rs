//! Scaling experiments: runs with several numbers of workers, real or simulated, as a table and a
//! plot.

mod plot;
mod replay;
mod trace;

pub(crate) use plot::svg;
pub(crate) use replay::{Network, replay};
use serde::Serialize;
pub(crate) use trace::{GRAIN, Recorder, Trace};

use crate::outcome::Outcome;

/// One run. The fields are the columns of the CSV file.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Run {
    /// `real` or `simulated`.
    pub mode: &'static str,
    pub workers: usize,
    pub seed: u64,
    pub status: &'static str,
    pub seconds: f64,
    /// Against the run of the same seed with the fewest workers.
    pub speed_up: f64,
    pub efficiency: f64,
    pub nodes: u64,
    /// The time until every worker had a node; empty if that never came.
    pub ramp_up_seconds: Option<f64>,
    pub idle_share: f64,
    pub coordinator_cpu_seconds: f64,
    pub bytes_sent: u64,
    /// The work units of all workers together. A replay has none.
    pub work: Option<f64>,
    /// These two are against the same run as the speed-up.
    pub nodes_ratio: f64,
    pub work_ratio: Option<f64>,
    /// What a simulation has run: `searches` or `replay`.
    pub simulation: Option<&'static str>,
}

impl Run {
    pub fn real(seed: u64, outcome: &Outcome) -> Self {
        let statistics = outcome.statistics;
        Self {
            mode: "real",
            workers: outcome.workers,
            seed,
            status: outcome.status.name(),
            seconds: outcome.seconds,
            speed_up: 1.0,
            efficiency: 1.0,
            nodes: outcome.nodes,
            ramp_up_seconds: statistics.counters.ramp_up,
            idle_share: 1.0
                - statistics.counters.busy_seconds / (outcome.workers as f64 * outcome.seconds),
            coordinator_cpu_seconds: statistics.coordinator_cpu_seconds,
            bytes_sent: statistics.bytes_sent + statistics.bytes_received,
            work: Some(statistics.counters.work),
            nodes_ratio: 1.0,
            work_ratio: Some(1.0),
            simulation: None,
        }
    }

    /// A run of logical workers, with the times of its clock of work. Only the reduction before it
    /// has its real time.
    pub fn of_searches(seed: u64, outcome: &Outcome) -> Self {
        let statistics = outcome.statistics;
        let (usage, before) = (
            statistics.usage.unwrap_or_default(),
            statistics.reduction_seconds,
        );
        let seconds = before + usage.elapsed;
        Self {
            mode: "simulated",
            seconds,
            ramp_up_seconds: statistics.counters.ramp_up.map(|time| before + time),
            idle_share: 1.0 - usage.worked / (outcome.workers as f64 * seconds),
            coordinator_cpu_seconds: usage.coordinator,
            bytes_sent: usage.traffic.sent + usage.traffic.received,
            work: Some(usage.worked),
            simulation: Some("searches"),
            ..Self::real(seed, outcome)
        }
    }

    /// Sets the speed-up, the efficiency and the ratios against `base`.
    pub fn compare(&mut self, base: &Self) {
        self.speed_up = base.seconds / self.seconds;
        self.efficiency = self.speed_up * base.workers as f64 / self.workers as f64;
        self.nodes_ratio = self.nodes.max(1) as f64 / base.nodes.max(1) as f64;
        self.work_ratio = (self.work.zip(base.work))
            .filter(|&(_, base)| base > 0.0)
            .map(|(own, base)| own / base);
    }

    pub const HEADER: &str = "mode      workers  seed    seconds speed-up efficiency        nodes  ramp-up   idle  coord. CPU    MB sent  x nodes   x work  status";

    pub fn line(&self) -> String {
        let Self {
            mode,
            workers,
            seed,
            status,
            seconds,
            speed_up,
            efficiency,
            nodes,
            nodes_ratio,
            coordinator_cpu_seconds: cpu,
            ..
        } = self;
        let ramp_up = self
            .ramp_up_seconds
            .map_or("-".to_owned(), |seconds| format!("{seconds:.3}"));
        let work_ratio = (self.work_ratio).map_or("-".to_owned(), |ratio| format!("{ratio:.2}"));
        let (idle, megabytes) = (100.0 * self.idle_share, self.bytes_sent as f64 / 1e6);
        format!(
            "{mode:<9} {workers:7} {seed:5} {seconds:10.3} {speed_up:8.2} {efficiency:10.2} {nodes:12} {ramp_up:>8} {idle:5.1}% {cpu:11.3} {megabytes:10.2} {nodes_ratio:8.2} {work_ratio:>8}  {status}"
        )
    }
}

pub(crate) fn csv(runs: &[Run]) -> Result<String, Box<dyn std::error::Error>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    runs.iter().try_for_each(|run| writer.serialize(run))?;
    Ok(String::from_utf8(writer.into_inner()?)?)
}
