//! One run, from an instance to its outcome: reduce, gather workers, and drive the coordinator.

mod certificate;
mod checkpoints;
mod driver;
mod halt;
mod heap;
mod inline;
mod local_host;
mod resume;
mod root;
mod second_search;
mod whole;
mod worker_pool;
mod worker_processes;
mod worker_threads;

use std::{path::Path, sync::Arc};

use billhook_coordinator::{
    Command, Coordinator, Event, Known, Limits, Snapshot, Status,
    schedule::{Plan, Timing},
};
use billhook_lp::highs;
use billhook_shared::{Answer, Gap, Instance, Problem, Profile, Settings, Stop, Warnings};
pub(crate) use certificate::{CertificatePlan, open_certificate, solve_with_certificate};
pub(crate) use checkpoints::CheckpointPlan;
use checkpoints::Checkpoints;
use driver::Driver;
pub(crate) use halt::Halt;
pub(crate) use inline::{is_tiny, solve_inline};
pub(crate) use root::bound;
pub(crate) use whole::{Extras, solve_whole};
pub(crate) use worker_pool::WorkerPool;
pub(crate) use worker_processes::{LAUNCHER, LocalWorkers, TOKEN_VARIABLE};

use crate::{
    error::Error,
    outcome::Outcome,
    watch::{Moment, Observer},
};

/// With nobody watching local workers, a node that ends in an error this often ends the run.
const LOCAL_ERRORS: u32 = 4;

/// The limits that suit `workers` on the coordinator's own machine.
pub(crate) fn local_limits(workers: usize) -> Limits {
    let mut limits = Limits::default();
    (limits.local_workers, limits.errors) = (Some(workers), Some(LOCAL_ERRORS));
    limits
}

/// The plan of a run that has to repeat, on so many logical `workers` in this process.
pub(crate) fn repeatable(workers: usize, work_limit: Option<f64>) -> Plan {
    Plan {
        workers,
        timing: Timing::REPEATABLE,
        work_limit,
        silence: None,
    }
}

/// A solution that has been checked against the instance.
#[derive(Clone)]
pub(crate) struct Start {
    pub answer: Answer,
    pub objective: f64,
}

/// What to solve, and how.
#[derive(Clone)]
pub(crate) struct Request {
    pub problem: &'static dyn Problem,
    pub instance: Arc<dyn Instance>,
    pub settings: Settings,
    pub gap: Gap,
    pub limits: Limits,
    pub start: Option<Start>,
    pub checkpoints: Option<CheckpointPlan>,
    /// The threads that reduction may use.
    pub threads: usize,
    /// What reading raised. Whatever else is raised here is logged, and is listed in the outcome
    /// too.
    pub warnings: Warnings,
}

impl Request {
    /// The search to go on with: the one in the file `saved` if there is one, or a new one on the
    /// reduced instance.
    fn prepare(&self, saved: Option<&Path>, stop: &Stop) -> Result<Snapshot, Error> {
        let instance = &*self.instance;
        let identity = if self.checkpoints.is_some() {
            instance.identity()
        } else {
            Vec::new()
        };
        let saved = saved.map(|path| self.resume(path, &identity)).transpose()?;
        let mut known = self.start.clone().into_iter().collect::<Vec<_>>();
        let mut snapshot = match saved.flatten() {
            Some(saved) => saved,
            None => {
                let mut reduction = instance.reduce(
                    &self.settings,
                    self.start.as_ref().map(|start| &start.answer),
                    stop,
                );
                if let Some(answer) = reduction.known.take() {
                    let objective = instance.check(&answer).map_err(|cause| {
                        Error::failed(format!("reduction's solution does not check: {cause}"))
                    })?;
                    known.push(Start { answer, objective });
                }
                tracing::debug!("reduction leaves {} parts", reduction.parts.len());
                Snapshot::new(
                    self.problem,
                    &identity,
                    self.settings.clone(),
                    self.gap,
                    reduction,
                )
                .map_err(Error::Failed)?
            }
        };
        for Start { answer, objective } in known {
            snapshot.offer(Known::new(instance.sense().apply(objective), &answer));
        }
        Ok(snapshot)
    }
}

/// Solves `request` with `pool`, showing each moment to `watch`.
pub(crate) async fn solve(
    mut request: Request,
    pool: &mut WorkerPool,
    halt: &Halt,
    watch: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let mut result = search(&request, Beginning::FromCheckpoint, pool, halt, watch).await?;
    if let Some(doubt) = result.doubt(&*request.instance) {
        result.prepare_second_search(&mut request);
        pool.execute(result.disconnections);
        let highs_calls = result.outcome.as_ref().map_or(0, Outcome::highs_calls);
        result = search(&request, Beginning::Afresh, pool, halt, watch).await?;
        if let Ok(outcome) = &mut result.outcome {
            outcome.add_highs_calls(highs_calls);
        }
        doubt.review(&result, &request.warnings);
    }
    pool.dismiss(result.will_resume).await;
    let outcome = result.outcome?;
    if outcome.profile.get(Profile::LENIENT_BOUNDS).count > 0 {
        let warning = "the model's LPs are ill-conditioned, so the bound takes reduced costs below 2e-8 of \
                       their terms for zero";
        request.warnings.raise(warning.to_owned());
    }
    if outcome.status == Status::NumericalLimit {
        request.warnings.raise(
            "some nodes have numbers too hard to settle, so the gap stays open. Other units may help".to_owned(),
        );
    }
    Ok(Outcome {
        seconds: halt.seconds(),
        ..outcome.warned(&request.warnings, &*request.instance)
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Beginning {
    FromCheckpoint,
    Afresh,
}

/// What one search of the instance came to.
struct Searched {
    outcome: Result<Outcome, Error>,
    /// Whether it ran on a reduced instance, and ended with a solution that fails the final check
    /// or beats the bound.
    has_failed_reduction: bool,
    /// Whether remote workers should wait for a coordinator that resumes it.
    will_resume: bool,
    /// What frees its workers for another search.
    disconnections: Vec<Command>,
}

/// Reduces the instance and searches it. An error says that the search could not begin.
async fn search(
    request: &Request,
    beginning: Beginning,
    pool: &mut WorkerPool,
    halt: &Halt,
    watch: &mut dyn Observer,
) -> Result<Searched, Error> {
    let (name, instance, own) = (request.problem.name(), &*request.instance, request.clone());
    let prepared = halt.run(request.threads, move |stop| {
        let saved = own
            .checkpoints
            .as_ref()
            .filter(|_| beginning == Beginning::FromCheckpoint);
        let snapshot = own.prepare(saved.map(|plan| &*plan.path), stop)?;
        let (is_reduced, mut limits) = (snapshot.settings().reductions, own.limits);
        limits.gap = own.gap;
        Ok::<_, Error>((
            Coordinator::new(own.problem, snapshot, limits).map_err(Error::Failed)?,
            is_reduced,
            highs::take_calls(),
        ))
    });
    let (mut coordinator, is_reduced, highs_calls) = match prepared.await? {
        Ok(prepared) => prepared?,
        Err(status) => {
            let outcome = Ok(Outcome::empty(name, status, request.settings.method));
            let will_resume = request.checkpoints.is_some() && status == Status::Interrupted;
            return Ok(Searched {
                outcome,
                has_failed_reduction: false,
                will_resume,
                disconnections: Vec::new(),
            });
        }
    };
    heap::release_free_pages();
    let (reduced, cpu_before) = (halt.seconds(), cpu_seconds());
    if let Some(status) = halt.status() {
        coordinator.handle(reduced, Event::Stop(status));
    }
    let mut checkpoints = request.checkpoints.clone().map(Checkpoints::new);
    let mut driver = Driver::new(request.limits.schedule, &mut coordinator);
    let driven = driver
        .drive(
            &mut coordinator,
            pool,
            &mut checkpoints,
            halt,
            instance,
            watch,
        )
        .await;
    let ending = driven.and_then(|()| {
        coordinator
            .ending()
            .cloned()
            .expect("driving ends with the run")
            .map_err(Error::Failed)
    });
    if ending == Ok(Status::MemoryLimit) {
        // Local workers would go on growing while the checkpoint is written.
        pool.dismiss(true).await;
    }
    if let Some(cause) = coordinator.store_failure() {
        request.warnings.raise(cause.to_owned());
    }
    let saved = checkpoints.map(|checkpoints| checkpoints.finish(&coordinator));
    let (has_ended, will_resume) = (
        ending.is_ok(),
        saved.is_some() && ending == Ok(Status::Interrupted),
    );

    let mut outcome = ending.and_then(|status| Outcome::of(name, instance, &coordinator, status));
    if let Ok(outcome) = &mut outcome {
        // Restoring the solution may have called HiGHS on this thread.
        outcome.add_highs_calls(highs_calls + highs::take_calls());
        outcome.workers = pool.size().unwrap_or(outcome.workers);
        let (statistics, traffic) = (&mut outcome.statistics, pool.traffic());
        statistics.reduction_seconds = reduced;
        statistics.coordinator_cpu_seconds = cpu_seconds() - cpu_before;
        statistics.bytes_sent = traffic.sent;
        statistics.bytes_received = traffic.received;
        statistics.checkpoint_saved = saved;
        statistics.usage = driver.usage();
        statistics.counters.workers_lost += driver.usage().map_or(0, |usage| usage.hosts_lost);
        watch.moment(&Moment::new(
            halt.seconds(),
            instance.sense(),
            &coordinator,
            traffic,
        ));
    }
    let refutes_bound = |outcome: &Outcome| {
        outcome.status == Status::NumericalLimit
            && outcome.solution.is_some()
            && outcome.bound.is_none()
    };
    let has_failed_reduction =
        is_reduced && has_ended && outcome.as_ref().map_or(true, refutes_bound);
    Ok(Searched {
        outcome,
        has_failed_reduction,
        will_resume,
        disconnections: driver.disconnect_all(&coordinator),
    })
}

/// The processor time that this process has used.
pub(crate) fn cpu_seconds() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}
