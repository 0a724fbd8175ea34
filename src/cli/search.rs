//! `billhook solve` and `billhook coordinator`.

use std::path::Path;

use billhook_coordinator::{Limits, Status, schedule::Plan};
use billhook_shared::{Gap, Method, Settings, Source, solution_file};

use super::{
    Invocation, access,
    arguments::{Listening, LogFormat, Run, Search, Task},
    cores,
    files::{self, Posed},
    interrupt, system, verify,
};
use crate::{
    error::Error,
    milp,
    outcome::Outcome,
    parameters::{Registry, saved},
    run::{self, CheckpointPlan, Extras, Halt, LocalWorkers, Request, WorkerPool},
    watch::{
        Moment,
        history::{Recorder, SharedHistory},
        listener::{Viewers, admitting},
        metrics,
        page::{self, Dashboard},
        table,
    },
};

pub(super) async fn solve(
    invocation: &Invocation,
    search: Search,
    workers: Option<usize>,
    threads: Option<usize>,
) -> Result<(), Error> {
    let cores = cores();
    let workers = workers.unwrap_or((cores / threads.unwrap_or(1)).max(1));
    let threads = threads.unwrap_or((cores / workers).max(1));
    check_outputs(invocation, &search, None)?;
    let (pool, mut limits, all_threads) = local_pool(invocation, workers, threads);
    limits.schedule =
        (search.is_deterministic()).then(|| run::repeatable(workers, search.work_limit));
    conduct(invocation, search, pool, limits, all_threads)
        .await
        .map(drop)
}

/// Workers on this machine, the limits that suit them, and the threads that they have in all.
pub(super) fn local_pool(
    invocation: &Invocation,
    workers: usize,
    threads: usize,
) -> (WorkerPool, Limits, usize) {
    let all_threads = (workers * threads).min(cores());
    let mut arguments = vec![
        format!("--threads={threads}"),
        format!("--root-threads={all_threads}"),
    ];
    arguments.push(
        if invocation.log.verbose > 1 {
            "-vv"
        } else {
            "--quiet"
        }
        .to_owned(),
    );
    arguments.extend(
        (invocation.log.log_format == LogFormat::Json).then(|| "--log-format=json".to_owned()),
    );
    (
        WorkerPool::local(LocalWorkers { workers, arguments }),
        run::local_limits(workers),
        all_threads,
    )
}

pub(super) async fn coordinate(
    invocation: &Invocation,
    search: Search,
    listening: Listening,
    logical_workers: Option<usize>,
) -> Result<(), Error> {
    let mut limits = Limits::default();
    match (search.is_deterministic(), logical_workers) {
        (true, Some(workers)) => {
            limits.errors = run::local_limits(workers).errors;
            limits.schedule = Some(Plan {
                silence: Some(listening.worker_timeout),
                ..run::repeatable(workers, search.work_limit)
            });
        }
        (true, None) => {
            return Err(Error::usage(
                "a deterministic run needs --workers, the number of logical workers",
            ));
        }
        (false, Some(_)) => {
            return Err(Error::usage(
                "--workers needs --deterministic; otherwise the workers are those that join",
            ));
        }
        (false, None) => {}
    }
    limits.silence = listening.worker_timeout;
    check_outputs(invocation, &search, listening.address_file.as_deref())?;
    let pool = WorkerPool::remote(access::listen(&listening).await?);
    match conduct(
        invocation,
        search,
        pool,
        limits,
        listening.threads.unwrap_or_else(cores),
    )
    .await?
    {
        Status::Interrupted if listening.fail_if_interrupted => {
            Err(Error::failed("interrupted before the search ended"))
        }
        _ => Ok(()),
    }
}

fn check_outputs(
    invocation: &Invocation,
    search: &Search,
    address_file: Option<&Path>,
) -> Result<(), Error> {
    let own = [
        ("json", &search.run.json),
        ("solution", &search.solution),
        ("checkpoint", &search.checkpoint),
        ("report", &search.report),
        ("certificate", &search.certificate),
    ];
    let mut outputs = invocation.exports();
    outputs.extend(files::named(&own));
    outputs.extend(address_file.map(|path| ("address-file", path)));
    files::check_outputs(&invocation.inputs(&search.run.task.input), &outputs)
}

/// `invocation`, with the parameters of the search that it resumes, where it does not give them
/// anew.
async fn with_saved_parameters(
    invocation: &Invocation,
    checkpoint: Option<&Path>,
    halt: &Halt,
) -> Result<Invocation, Error> {
    let mut invocation = invocation.clone();
    if let Some(path) = checkpoint.filter(|path| path.is_file()) {
        let path = path.to_owned();
        let given = invocation.options.clone();
        let registry = Registry::of(&invocation.problems);
        let inherit = move |_: &_| saved::inherit(&path, given, &registry);
        // If it is time to stop, the next step finds that too, and gives the result.
        if let Ok(options) = halt.run(1, inherit).await? {
            invocation.options = options?;
        }
    }
    Ok(invocation)
}

/// Reads the instance, unless it is time to stop first. In that case it gives the result.
pub(super) async fn pose(
    invocation: &Invocation,
    task: &Task,
    halt: &Halt,
) -> Result<Result<Posed, Box<Outcome>>, Error> {
    let input = &task.input;
    let (problems, file, options) = (
        invocation.problems.clone(),
        input.clone(),
        invocation.options.clone(),
    );
    let warnings = invocation.warnings.clone();
    let read = move |_: &_| files::read_instance(&problems, &file, &options, &warnings);
    let (problem, instance) = match halt.run(1, read).await? {
        Ok(read) => read?,
        Err(status) => {
            let named = invocation
                .problems
                .iter()
                .map(|problem| problem.name())
                .find(|&name| Some(name) == input.problem.as_deref());
            let outcome = Outcome {
                seconds: halt.seconds(),
                ..Outcome::empty(named.unwrap_or("unknown"), status, task.method)
            };
            return Ok(Err(Box::new(Outcome {
                warnings: invocation.warnings.list(),
                ..outcome
            })));
        }
    };
    if task.method != Method::Auto && !problem.methods().contains(&task.method) {
        let methods: Vec<_> = problem
            .methods()
            .iter()
            .map(|method| method.name())
            .collect();
        return Err(Error::usage(format!(
            "--method {}: the methods of {} are auto, {}",
            task.method,
            problem.name(),
            methods.join(", ")
        )));
    }
    tracing::info!(
        "Billhook {}: {}, {}",
        env!("CARGO_PKG_VERSION"),
        problem.name(),
        instance.describe()
    );
    for (name, value) in saved::among(&invocation.options) {
        tracing::info!("Parameter {name} = {value}");
    }
    Ok(Ok((problem, instance)))
}

pub(super) fn request(
    invocation: &Invocation,
    (problem, instance): &Posed,
    task: &Task,
    limits: Limits,
    threads: usize,
) -> Request {
    let (mut settings, usual) = (Settings::default(), instance.default_gap());
    (settings.method, settings.seed, settings.options) =
        (task.method, task.seed, invocation.options.clone());
    let gap = Gap {
        relative: task.gap.unwrap_or(usual.relative),
        absolute: task.abs_gap.unwrap_or(usual.absolute),
    };
    Request {
        problem: *problem,
        instance: instance.clone(),
        settings,
        gap,
        limits,
        start: None,
        checkpoints: None,
        threads,
        warnings: invocation.warnings.clone(),
    }
}

async fn conduct(
    invocation: &Invocation,
    search: Search,
    pool: WorkerPool,
    mut limits: Limits,
    threads: usize,
) -> Result<Status, Error> {
    let Run { task, json } = &search.run;
    let halt = Halt {
        started: invocation.started,
        time_limit: task.time_limit,
        memory_limit: search.memory_limit,
        interrupt: interrupt()?,
    };
    system::limit_memory(&mut limits, search.memory_limit);
    system::choose_store(
        &mut limits,
        search.spill_dir.as_deref(),
        search.checkpoint.as_deref(),
    )?;
    let (latest, watched) = tokio::sync::watch::channel(None);
    if let Some(address) = &search.metrics {
        let (listener, address) = access::bind("metrics", address).await?;
        tracing::info!("Metrics at http://{address}/metrics");
        tokio::spawn(
            axum::serve(
                Viewers::new(listener, address),
                admitting(metrics::routes(watched)),
            )
            .into_future(),
        );
    }
    let history = SharedHistory::default();
    history.lock().title = task.input.file.display().to_string();
    history.lock().command = invocation.command.clone();
    history.lock().seed = task.seed;
    let mut dashboard = None;
    if let Some(address) = &search.dashboard {
        let (listener, address) = access::bind("dashboard", address).await?;
        tracing::info!("Dashboard at http://{address}/");
        dashboard = Some(Dashboard::serve(
            Viewers::new(listener, address),
            history.clone(),
        ));
    }
    let invocation =
        &with_saved_parameters(invocation, search.checkpoint.as_deref(), &halt).await?;
    let posed = match pose(invocation, task, &halt).await? {
        Ok(posed) => posed,
        Err(outcome) => return publish(&outcome, json.as_deref(), false).map(|()| outcome.status),
    };
    let certificate = (search.certificate.as_deref())
        .map(|path| verify::plan_certificate(invocation, &task.input, path))
        .transpose()?;
    limits.nodes = search.node_limit;
    let (mut request, (problem, instance)) =
        (request(invocation, &posed, task, limits, threads), posed);
    (request.settings.heuristics, request.settings.reductions) =
        (!search.no_heuristics, !search.no_reductions);
    if let Some(path) = &search.start {
        let start = solution_file::read(&Source::open(path)?, problem.name(), &*instance)?;
        milp::set_start(
            &mut request,
            start,
            &format!("--start {}", path.display()),
            &halt,
        )
        .await?;
    }
    request.checkpoints = search.checkpoint.clone().map(|path| CheckpointPlan {
        path,
        every: search.checkpoint_every,
    });
    let gather = |request: &Request| match pool.size() {
        Some(workers) if search.is_deterministic() => WorkerPool::logical(request.problem, workers),
        // With no tree to save from a crash, starting processes would only cost time.
        Some(workers)
            if instance.is_one_node()
                && search.checkpoint.is_none()
                && search.memory_limit.is_none()
                && search.certificate.is_none() =>
        {
            WorkerPool::in_process(request.problem, workers)
        }
        _ => pool,
    };
    let mut table = table::Table::new(invocation.log.log_format == LogFormat::Json);
    history.lock().pose(problem.name(), &instance);
    let also = |moment: &Moment| {
        table.show(moment);
        latest.send_replace(search.metrics.is_some().then(|| moment.clone()));
    };
    let is_recorded = search.report.is_some() || search.dashboard.is_some();
    let mut watch = Recorder {
        history: is_recorded.then(|| history.clone()),
        also,
    };
    let extras = Extras {
        pool: search.pool,
        duals: json.is_some(),
        has_callbacks: false,
        certificate,
    };
    let mut outcome = run::solve_whole(request, extras, gather, &halt, &mut watch).await;
    if let Ok(outcome) = &mut outcome {
        milp::add_hint(
            outcome,
            &*instance,
            &format!("billhook iis {}", task.input.file.display()),
        );
        history.lock().conclude(outcome);
    }
    history.lock().ending = Some(
        outcome
            .as_ref()
            .map_or("failed", |outcome| outcome.status.name()),
    );
    let written = outcome.and_then(|outcome| {
        write_outputs(
            invocation,
            &search,
            &(problem, instance),
            &history,
            &outcome,
        )
    });
    if let Some(dashboard) = dashboard {
        dashboard.close().await;
    }
    written
}

/// Each file is tried, so that one that cannot be written does not cost the others.
fn write_outputs(
    invocation: &Invocation,
    search: &Search,
    (problem, instance): &Posed,
    history: &SharedHistory,
    outcome: &Outcome,
) -> Result<Status, Error> {
    let mut written = Vec::new();
    let mut outputs = invocation.exports();
    outputs.extend(search.solution.as_deref().map(|path| ("solution", path)));
    for &(flag, path) in &outputs {
        let Some((answer, objective)) = outcome.solution.as_ref().zip(outcome.objective) else {
            tracing::warn!("there is no solution, so {} is not written", path.display());
            continue;
        };
        let text = if flag == "solution" {
            Ok(solution_file::text(
                problem.name(),
                &**instance,
                answer,
                objective,
            ))
        } else {
            instance.export(flag, answer)
        };
        written.push(
            text.map_err(|cause| Error::writing(path, cause))
                .and_then(|text| files::write(path, &text)),
        );
    }
    if let Some(path) = search.report.as_deref() {
        written.push(files::write(path, &page::report(&history.lock())));
        outputs.push(("report", path));
    }
    written.push(publish(
        outcome,
        search.run.json.as_deref(),
        outputs.iter().any(|output| output.1 == Path::new("-")),
    ));
    if let Some(path) = search
        .checkpoint
        .as_deref()
        .filter(|_| outcome.statistics.checkpoint_saved == Some(false))
    {
        written.push(Err(Error::writing(
            path,
            "the last checkpoint was not saved",
        )));
    }
    written
        .into_iter()
        .collect::<Result<(), _>>()
        .map(|()| outcome.status)
}

/// Writes the JSON result, and the closing lines: on standard output, unless that `is_taken`.
pub(super) fn publish(outcome: &Outcome, json: Option<&Path>, is_taken: bool) -> Result<(), Error> {
    let standard_output = Path::new("-");
    tracing::debug!("{}", table::profile_lines(outcome));
    let written = json
        .iter()
        .try_for_each(|path| files::write(path, &format!("{}\n", outcome.to_json())));
    if is_taken || json == Some(standard_output) {
        tracing::info!("{}", table::closing_lines(outcome).trim_end());
    } else {
        files::write(standard_output, &table::closing_lines(outcome))?;
    }
    written
}
