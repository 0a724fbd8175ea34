//! One run, from an instance to its outcome: reduce, gather workers, and drive the coordinator.

mod checkpoints;
mod crew;
mod halt;
mod resume;
mod root;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use billhook_coordinator::{Coordinator, Event, Known, Limits, Snapshot, Status};
use billhook_shared::{Answer, Gap, Instance, Problem, Settings, Stop, Warnings, resident_memory};
pub(crate) use checkpoints::Checkpoints;
pub(crate) use crew::{Crew, Hiring, TOKEN_VARIABLE};
pub(crate) use halt::Halt;
pub(crate) use root::bound;

use crate::{
    error::Error,
    outcome::Outcome,
    watch::{Moment, Observer},
};

/// How often the coordinator relays cuts and looks at its limits.
const TICK: Duration = Duration::from_millis(20);

/// With nobody watching local workers, a node that ends in an error this often ends the run.
const LOCAL_ERRORS: u32 = 4;

/// The limits that suit `workers` on the coordinator's own machine.
pub(crate) fn local_limits(workers: usize) -> Limits {
    let mut limits = Limits::default();
    (limits.local_workers, limits.errors) = (Some(workers), Some(LOCAL_ERRORS));
    limits
}

/// What to solve, and how.
pub(crate) struct Request {
    pub problem: &'static dyn Problem,
    pub instance: Arc<dyn Instance>,
    pub settings: Settings,
    pub gap: Gap,
    pub limits: Limits,
    /// A checked solution to start from, with its objective.
    pub start: Option<(Answer, f64)>,
    pub checkpoints: Option<Checkpoints>,
    /// The threads that reduction may use.
    pub threads: usize,
    /// What reading raised. Whatever else is raised here is logged, and is listed in the outcome too.
    pub warnings: Warnings,
}

impl Request {
    /// The search to go on with: the checkpoint's, or a new one on the reduced instance.
    fn prepare(&self, stop: &Stop) -> Result<Snapshot, Error> {
        let instance = &*self.instance;
        let identity = if self.checkpoints.is_some() { instance.identity() } else { Vec::new() };
        let saved = self.checkpoints.as_ref().map(|file| self.resume(&file.path, &identity)).transpose()?;
        let mut known = self.start.clone().into_iter().collect::<Vec<_>>();
        let mut snapshot = match saved.flatten() {
            Some(saved) => saved,
            None => {
                let mut reduction = instance.reduce(&self.settings, self.start.as_ref().map(|start| &start.0), stop);
                if let Some(answer) = reduction.known.take() {
                    let objective = instance
                        .check(&answer)
                        .map_err(|cause| Error::failed(format!("reduction's solution does not check: {cause}")))?;
                    known.push((answer, objective));
                }
                tracing::debug!("reduction leaves {} parts", reduction.parts.len());
                Snapshot::new(self.problem, &identity, self.settings.clone(), self.gap, reduction)
                    .map_err(Error::Failed)?
            }
        };
        known
            .iter()
            .for_each(|(answer, objective)| snapshot.offer(Known::new(instance.sense().apply(*objective), answer)));
        Ok(snapshot)
    }
}

/// Solves `request` with `crew`, showing each moment to `watch`.
pub(crate) async fn solve(
    request: Request,
    crew: &mut Crew,
    halt: &Halt,
    watch: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let (name, instance, method) = (request.problem.name(), Arc::clone(&request.instance), request.settings.method);
    let warnings = request.warnings.clone();
    let prepared = halt.run(request.threads, move |stop| {
        let limits = {
            let mut limits = request.limits.clone();
            limits.gap = request.gap;
            limits
        };
        let coordinator = Coordinator::new(request.problem, request.prepare(stop)?, limits).map_err(Error::Failed)?;
        Ok::<_, Error>((coordinator, request.checkpoints))
    });
    let (mut coordinator, mut checkpoints) = match prepared.await? {
        Ok(prepared) => prepared?,
        Err(status) => {
            let outcome = Outcome { seconds: halt.seconds(), ..Outcome::empty(name, status, method) };
            return Ok(outcome.warned(&warnings, &*instance));
        }
    };
    let (reduced, cpu_before) = (halt.seconds(), cpu_seconds());
    if let Some(status) = halt.status() {
        coordinator.handle(reduced, Event::Stop(status));
    }
    let driven = drive(&mut coordinator, crew, &mut checkpoints, halt, &*instance, watch).await;
    let ending =
        driven.and_then(|()| coordinator.ending().cloned().expect("driving ends with the run").map_err(Error::Failed));
    let saved = checkpoints.map(|checkpoints| checkpoints.finish(&coordinator));
    let will_resume = saved.is_some() && ending == Ok(Status::Interrupted);
    crew.dismiss(will_resume).await;

    let mut outcome = Outcome::of(name, &*instance, &coordinator, ending?)?.warned(&warnings, &*instance);
    (outcome.seconds, outcome.workers) = (halt.seconds(), crew.size().unwrap_or(outcome.workers));
    let (statistics, traffic) = (&mut outcome.statistics, crew.traffic());
    (statistics.reduction_seconds, statistics.coordinator_cpu_seconds) = (reduced, cpu_seconds() - cpu_before);
    (statistics.bytes_sent, statistics.bytes_received, statistics.checkpoint_saved) =
        (traffic.sent, traffic.received, saved);
    watch.moment(&Moment::new(outcome.seconds, instance.sense(), &coordinator, crew.traffic()));
    Ok(outcome)
}

/// Feeds the coordinator events until it has an ending.
async fn drive(
    coordinator: &mut Coordinator,
    crew: &mut Crew,
    checkpoints: &mut Option<Checkpoints>,
    halt: &Halt,
    instance: &dyn Instance,
    watch: &mut dyn Observer,
) -> Result<(), Error> {
    if coordinator.ending().is_some() {
        return Ok(());
    }
    crew.gather().await?;
    let take = |coordinator: &mut Coordinator, crew: &Crew, watch: &mut dyn Observer, event: Event| {
        let seconds = halt.seconds();
        let commands = coordinator.handle(seconds, event);
        watch.commands(seconds, &commands);
        crew.execute(commands);
    };
    let mut next_tick = Instant::now();
    while coordinator.ending().is_none() {
        if Instant::now() >= next_tick {
            next_tick = Instant::now() + TICK;
            let stop = halt.status().map(Event::Stop);
            let is_stopping = stop.is_some();
            for event in [Event::Tick, Event::Memory(resident_memory())].into_iter().chain(stop) {
                take(coordinator, crew, watch, event);
            }
            let moment = Moment::new(halt.seconds(), instance.sense(), coordinator, crew.traffic());
            if !is_stopping {
                crew.replace_the_dead(moment.summary.counters.busy_seconds)?;
                checkpoints.iter_mut().for_each(|checkpoints| checkpoints.tend(coordinator));
            }
            watch.moment(&moment);
        } else if let Ok(event) = tokio::time::timeout_at(next_tick.into(), crew.event()).await {
            watch.event(&event);
            take(coordinator, crew, watch, event);
        }
    }
    Ok(())
}

/// The processor time that this process has used.
pub(crate) fn cpu_seconds() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}
