//! `billhook scale`.

use std::{path::Path, time::Instant};

use billhook_coordinator::{
    Status,
    schedule::{Costs, Plan, Timing},
};
use billhook_shared::{Stop, message::Span, work_clock::PER_UNIT};

use super::{
    Invocation,
    arguments::Scaling,
    cores,
    files::{self, Posed},
    interrupt,
    search::{local_pool, pose, request},
};
use crate::{
    error::Error,
    run::{self, Halt, Request, WorkerPool},
    scale::{self, GRAIN, Network, Recorder, Run, Trace},
    watch::Moment,
};

/// Beyond this many workers, a simulation replays a recorded tree.
const MOST_SEARCHES: usize = 1024;

/// The coordinator's nanoseconds in gRPC and the kernel for each message, when it has many. It is
/// an estimate: in `cargo bench --bench coordinator`, a lease and its report take 20 to 30 µs in all.
const TRANSPORT_COST: u64 = 5_000;

/// A simulated worker looks at its messages after so much work: about half a millisecond.
const POLLING: u64 = 1 << 19;

/// The coordinator's nanoseconds for each byte, which is about what a link of 10 Gbit/s allows.
const BYTE_COST: u64 = 1;

fn halt(time_limit: Option<f64>, interrupt: &Stop) -> Halt {
    Halt {
        started: Instant::now(),
        time_limit,
        memory_limit: None,
        interrupt: interrupt.clone(),
    }
}

fn thread_nanoseconds() -> u64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// The kinds of run that a study of one instance makes.
struct Study<'a> {
    invocation: &'a Invocation,
    scaling: &'a Scaling,
    posed: Posed,
    interrupt: Stop,
}

impl Study<'_> {
    /// Worker processes, and the request that suits them.
    fn prepare(&self, seed: u64, workers: usize) -> (WorkerPool, Request) {
        let (invocation, scaling) = (self.invocation, self.scaling);
        let (pool, limits, threads) = local_pool(invocation, workers, scaling.threads);
        let mut request = request(invocation, &self.posed, &scaling.task, limits, threads);
        request.settings.seed = seed;
        (pool, request)
    }

    async fn run(&self, seed: u64, workers: usize) -> Result<Run, Error> {
        let (mut pool, request) = self.prepare(seed, workers);
        let halt = halt(self.scaling.task.time_limit, &self.interrupt);
        let outcome = run::solve(request, &mut pool, &halt, &mut |_: &Moment| {}).await?;
        Ok(Run::real(seed, &outcome))
    }

    /// A real run of one worker, with short leases.
    async fn record(&self, seed: u64) -> Result<Trace, Error> {
        let (mut pool, mut request) = self.prepare(seed, 1);
        request.limits.lease_work = GRAIN;
        let (halt, mut recorder) = (
            halt(self.scaling.task.time_limit, &self.interrupt),
            Recorder::new(),
        );
        let outcome = run::solve(request, &mut pool, &halt, &mut recorder).await?;
        Ok(recorder.finish(&outcome))
    }

    /// A run of logical workers. The time limit applies to its clock of work.
    async fn simulate(&self, seed: u64, network: Network) -> Result<Run, Error> {
        let (_, mut request) = self.prepare(seed, network.workers);
        let fixed_cost = self.scaling.message_cost;
        let timing = Timing {
            latency: Span::fixed((network.latency * PER_UNIT) as u64),
            polling: Span::fixed(POLLING),
            costs: Costs {
                message: fixed_cost
                    .map_or(TRANSPORT_COST, |microseconds| (1e3 * microseconds) as u64),
                byte: BYTE_COST,
                stopwatch: fixed_cost.is_none().then_some(thread_nanoseconds),
            },
        };
        request.limits.schedule = Some(Plan {
            timing,
            ..run::repeatable(network.workers, self.scaling.task.time_limit)
        });
        let mut pool = WorkerPool::logical(request.problem, network.workers);
        let halt = halt(None, &self.interrupt);
        let outcome = run::solve(request, &mut pool, &halt, &mut |_: &Moment| {}).await?;
        Ok(Run::of_searches(seed, &outcome))
    }
}

pub(super) async fn scale(invocation: &Invocation, scaling: Scaling) -> Result<(), Error> {
    let (task, input) = (&scaling.task, &scaling.task.input);
    files::check_outputs(
        &invocation.inputs(input),
        &files::named(&[("csv", &scaling.csv), ("svg", &scaling.svg)]),
    )?;
    let mut counts = scaling.workers.clone();
    counts.sort_unstable();
    counts.dedup();
    if let Some(most) = counts
        .last()
        .filter(|&most| !scaling.simulate && most * scaling.threads > cores())
    {
        tracing::warn!(
            "{most} workers of {} threads outnumber the {} cores, so their times say little; see --simulate",
            scaling.threads,
            cores()
        );
    }
    let interrupt = interrupt()?;
    let halt = halt(task.time_limit, &interrupt);
    let Ok(posed) = pose(invocation, task, &halt).await? else {
        return Err(Error::failed("stopped while reading the instance"));
    };
    let study = Study {
        invocation,
        scaling: &scaling,
        posed,
        interrupt: interrupt.clone(),
    };
    let is_replay = scaling.replay || scaling.copies > 1 || counts.last() > Some(&MOST_SEARCHES);

    let show = |line: &str| {
        if scaling.csv.as_deref() == Some(Path::new("-")) {
            Ok(())
        } else {
            files::write(Path::new("-"), &format!("{line}\n"))
        }
    };
    show(Run::HEADER)?;
    let mut runs: Vec<Run> = Vec::new();
    for seed in (task.seed..)
        .take(scaling.seeds)
        .take_while(|_| !interrupt.is_set())
    {
        let mut trace = None;
        if scaling.simulate && is_replay {
            let recorded = trace.insert(study.record(seed).await?);
            if let Some(microseconds) = scaling.message_cost {
                recorded.message_seconds = microseconds / 1e6;
            }
            tracing::info!(
                "Simulating on the tree of one real run: {}",
                recorded.describe()
            );
        }
        let base = runs.len();
        for &workers in counts.iter().take_while(|_| !interrupt.is_set()) {
            let network = Network {
                workers,
                latency: scaling.latency / 1e3,
                copies: scaling.copies as u32,
            };
            let mut run = match &trace {
                Some(trace) => scale::replay(trace, network, seed).map_err(Error::Failed)?,
                None if scaling.simulate => study.simulate(seed, network).await?,
                None => study.run(seed, workers).await?,
            };
            runs.get(base)
                .into_iter()
                .for_each(|base| run.compare(base));
            show(&run.line())?;
            runs.extend((run.status != Status::Interrupted.name()).then_some(run));
        }
    }
    let name = input.file.file_name().unwrap_or_default().to_string_lossy();
    for (path, text) in [
        (&scaling.csv, scale::csv(&runs)),
        (&scaling.svg, scale::svg(&name, &runs)),
    ] {
        if let Some(path) = path {
            files::write(path, &text.map_err(|cause| Error::writing(path, cause))?)?;
        }
    }
    Ok(())
}
