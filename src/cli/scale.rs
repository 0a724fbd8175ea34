//! `billhook scale`.

use std::{path::Path, time::Instant};

use billhook_coordinator::Status;

use super::{
    Invocation,
    arguments::Scaling,
    cores, files, interrupt,
    search::{local_pool, pose, request},
};
use crate::{
    error::Error,
    outcome::Outcome,
    run::{self, Halt},
    scale::{self, GRAIN, Network, Recorder, Run},
    watch::{Moment, Observer},
};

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
    let halt = || Halt {
        started: Instant::now(),
        time_limit: task.time_limit,
        memory_limit: None,
        interrupt: interrupt.clone(),
    };
    let Ok(posed) = pose(invocation, task, &halt()).await? else {
        return Err(Error::failed("stopped while reading the instance"));
    };
    let solve = async |seed: u64,
                       workers: usize,
                       grain: Option<u64>,
                       observer: &mut dyn Observer|
           -> Result<Outcome, Error> {
        let (mut pool, limits, threads) = local_pool(invocation, workers, scaling.threads);
        let mut request = request(invocation, &posed, task, limits, threads);
        (request.settings.seed, request.limits.lease_work) =
            (seed, grain.unwrap_or(request.limits.lease_work));
        run::solve(request, &mut pool, &halt(), observer).await
    };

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
        let mut recorder = Recorder::new();
        let trace = if scaling.simulate {
            Some(solve(seed, 1, Some(GRAIN), &mut recorder).await?)
        } else {
            None
        }
        .map(|outcome| recorder.finish(&outcome));
        trace.iter().for_each(|trace| {
            tracing::info!(
                "Simulating on the tree of one real run: {}",
                trace.describe()
            )
        });
        let base = runs.len();
        for &workers in counts.iter().take_while(|_| !interrupt.is_set()) {
            let network = Network {
                workers,
                latency: scaling.latency / 1e3,
                copies: scaling.copies as u32,
            };
            let mut run = match &trace {
                Some(trace) => scale::simulate(trace, network, seed).map_err(Error::Failed)?,
                None => Run::real(
                    seed,
                    &solve(seed, workers, None, &mut |_: &Moment| {}).await?,
                ),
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
