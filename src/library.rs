//! Solving from a Rust program, on threads of its own process.

use std::{
    collections::BTreeMap,
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use billhook_shared::{
    Gap, InputError, Instance, Method, Options, Problem, Settings, Source, Stop, Warnings,
};

use crate::{
    catalogue,
    error::Error,
    outcome::Outcome,
    parameters::Registry,
    run::{self, Halt, Request, WorkerPool},
    watch::Moment,
};

/// A run under way, in the user's sense and units.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The wall time so far.
    pub seconds: f64,
    /// The best solution's value.
    pub objective: Option<f64>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    /// The nodes explored.
    pub nodes: u64,
}

/// One solve, with its settings. Solving blocks, so call it outside any async runtime.
///
/// ```
/// use billhook::{Solver, Status, problems::pathwidth::Pathwidth};
///
/// let outcome = Solver::new(&Pathwidth).workers(1).solve_text("a b\nb c\nc a\n")?;
/// assert_eq!((outcome.status, outcome.objective), (Status::Optimal, Some(2.0)));
/// # Ok::<(), billhook::Error>(())
/// ```
#[must_use]
pub struct Solver<'a> {
    problem: &'static dyn Problem,
    settings: Settings,
    /// What `set` was given, which is checked when the solve begins.
    parameters: BTreeMap<String, String>,
    workers: usize,
    gap: Option<Gap>,
    time_limit: Option<Duration>,
    interrupt: Stop,
    progress: Box<dyn FnMut(Progress) + 'a>,
}

impl<'a> Solver<'a> {
    /// A solver for one of [`problems`](crate::problems), or for a problem of your own.
    pub fn new(problem: &'static dyn Problem) -> Self {
        let workers = std::thread::available_parallelism().map_or(1, usize::from);
        let (settings, gap, time_limit, interrupt) = Default::default();
        Self {
            problem,
            settings,
            parameters: BTreeMap::new(),
            workers,
            gap,
            time_limit,
            interrupt,
            progress: Box::new(|_| {}),
        }
    }

    /// How to bound. The default is [`Method::Auto`].
    pub fn method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// The seed of every random choice. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Sets one of the problem's own flags, such as `max-shore`.
    pub fn option(mut self, name: &str, value: impl ToString) -> Self {
        self.settings.options = self.settings.options.with(name, value);
        self
    }

    /// Sets one of the [`parameters`](crate::parameters()). An unknown name or a bad value makes
    /// the solve fail with [`Error::Input`].
    pub fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.parameters.insert(name.to_owned(), value.to_string());
        self
    }

    /// The number of solving threads. The default fills the cores.
    pub fn workers(self, workers: usize) -> Self {
        Self {
            workers: workers.max(1),
            ..self
        }
    }

    /// The gap to stop at. The default is the problem's.
    pub fn gap(self, gap: Gap) -> Self {
        Self {
            gap: Some(gap),
            ..self
        }
    }

    /// The most wall time, reading included. The default is none.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self {
            time_limit: Some(limit),
            ..self
        }
    }

    /// Once any thread sets `stop`, the run ends with what it has, as interrupted.
    pub fn cancel_on(self, stop: &Stop) -> Self {
        Self {
            interrupt: stop.clone(),
            ..self
        }
    }

    /// Calls `report` on this thread many times a second. The workers wait for it, so it should be
    /// quick.
    pub fn on_progress(self, report: impl FnMut(Progress) + 'a) -> Self {
        Self {
            progress: Box::new(report),
            ..self
        }
    }

    /// Solves the instance in a file.
    pub fn solve_file(self, path: impl AsRef<Path>) -> Result<Outcome, Error> {
        self.solve_source(|| Source::open(path.as_ref()))
    }

    /// Solves the instance whose file would hold `text`.
    pub fn solve_text(self, text: &str) -> Result<Outcome, Error> {
        self.solve_source(|| Source::from_bytes("the text", text))
    }

    /// Solves a graph problem on these edges, each with its two vertices and its weight.
    pub fn solve_edges(
        self,
        edges: impl IntoIterator<Item = (u64, u64, f64)>,
    ) -> Result<Outcome, Error> {
        let rows: String = edges
            .into_iter()
            .map(|(u, v, weight)| format!("{u},{v},{weight:e}\n"))
            .collect();
        self.solve_source(|| Source::from_bytes("the edges", rows))
    }

    /// Solves an instance of the problem that was built in memory, as by
    /// [`Mip::instance`](crate::problems::mip::Mip::instance).
    pub fn solve(self, instance: Box<dyn Instance>) -> Result<Outcome, Error> {
        self.run(|_, _| Ok(instance))
    }

    fn solve_source(
        self,
        open: impl FnOnce() -> Result<Source, InputError>,
    ) -> Result<Outcome, Error> {
        let problem = self.problem;
        self.run(|options, warnings| problem.read(&open()?.warning_into(warnings), options))
    }

    fn run(
        self,
        read: impl FnOnce(&Options, &Warnings) -> Result<Box<dyn Instance>, InputError>,
    ) -> Result<Outcome, Error> {
        let Self {
            problem,
            mut settings,
            parameters,
            workers,
            gap,
            time_limit,
            interrupt,
            mut progress,
        } = self;
        let halt = Halt {
            started: Instant::now(),
            time_limit: time_limit.map(|limit| limit.as_secs_f64()),
            memory_limit: None,
            interrupt,
        };
        let is_stray = |name: &&str| !catalogue::has_flag(problem, name);
        if let Some(stray) = settings.options.names().find(is_stray) {
            return Err(Error::usage(format!(
                "{} has no option {stray}",
                problem.name()
            )));
        }
        let registry = Registry::of(&[catalogue::PROBLEMS, &[problem]].concat());
        for (name, text) in &parameters {
            let value = registry.value(name, text).map_err(Error::usage)?;
            settings.options = settings.options.with(name, value);
        }
        if settings.method != Method::Auto && !problem.methods().contains(&settings.method) {
            return Err(Error::usage(format!(
                "{} has no method {}",
                problem.name(),
                settings.method
            )));
        }
        let warnings = Warnings::default();
        let instance: Arc<dyn Instance> = read(&settings.options, &warnings)?.into();
        warnings.raise_all(instance.warnings());
        let limits = run::local_limits(workers);
        let gap = gap.unwrap_or_else(|| instance.default_gap());
        let request = Request {
            problem,
            instance,
            settings,
            gap,
            limits,
            start: None,
            checkpoints: None,
            threads: workers,
            warnings,
        };
        let mut watch = |moment: &Moment| {
            let Moment {
                seconds,
                objective,
                bound,
                ..
            } = *moment;
            progress(Progress {
                seconds,
                objective,
                bound,
                nodes: moment.summary.counters.nodes,
            });
        };
        // Without the I/O driver, which would open a pair of sockets.
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build();
        let runtime = runtime.map_err(|error| Error::failed(format!("cannot start: {error}")))?;
        runtime.block_on(async {
            run::solve(
                request,
                &mut WorkerPool::in_process(problem, workers),
                &halt,
                &mut watch,
            )
            .await
        })
    }
}
