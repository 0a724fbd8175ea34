//! Scaling experiments: runs with several numbers of workers, real or simulated, as a table and a
//! plot.

mod plot;
mod simulation;
mod trace;

pub(crate) use plot::svg;
use serde::Serialize;
pub(crate) use simulation::{Network, simulate};
pub(crate) use trace::{GRAIN, Recorder};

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
        }
    }

    /// Sets the speed-up and the efficiency against `base`.
    pub fn compare(&mut self, base: &Self) {
        self.speed_up = base.seconds / self.seconds;
        self.efficiency = self.speed_up * base.workers as f64 / self.workers as f64;
    }

    pub const HEADER: &str = "mode      workers  seed    seconds speed-up efficiency        nodes  ramp-up   idle  coord. CPU    MB sent  status";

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
            coordinator_cpu_seconds: cpu,
            ..
        } = self;
        let ramp_up = self
            .ramp_up_seconds
            .map_or("-".to_owned(), |seconds| format!("{seconds:.3}"));
        let (idle, megabytes) = (100.0 * self.idle_share, self.bytes_sent as f64 / 1e6);
        format!(
            "{mode:<9} {workers:7} {seed:5} {seconds:10.3} {speed_up:8.2} {efficiency:10.2} {nodes:12} {ramp_up:>8} {idle:5.1}% {cpu:11.3} {megabytes:10.2}  {status}"
        )
    }
}

pub(crate) fn csv(runs: &[Run]) -> Result<String, Box<dyn std::error::Error>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    runs.iter().try_for_each(|run| writer.serialize(run))?;
    Ok(String::from_utf8(writer.into_inner()?)?)
}
