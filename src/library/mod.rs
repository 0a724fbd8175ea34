//! Solving from a Rust program, on threads of its own process.

mod watchers;

use std::{
    cell::RefCell,
    collections::BTreeMap,
    ops::ControlFlow,
    path::Path,
    sync::{Arc, LazyLock},
    time::{Duration, Instant},
};

use billhook_formats::{LinearModel, NlFile};
use billhook_mip::{Diagnosis, Mip, MipInstance, Separation, Separations};
use billhook_shared::{
    Answer, Gap, InputError, Instance, Method, Options, Problem, Row, Settings, Source, Stop,
    Warnings,
};

use self::watchers::{Watchers, Watching};
use crate::{
    catalogue,
    error::Error,
    milp,
    outcome::{Incumbent, Outcome},
    parameters::Registry,
    run::{self, Extras, Halt, Request, WorkerPool},
    watch::table::Table,
};

/// How often the program's flag is looked at.
const POLL: Duration = Duration::from_millis(5);

/// Progress is shown after this many seconds at the latest.
const SILENCE: f64 = 0.05;

/// Asking the system takes longer than a tiny solve.
static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// Why a callback for lazy constraints or cuts has failed.
pub type CallbackError = Box<dyn std::error::Error + Send + Sync>;

/// A run under way, in the user's sense and units.
#[derive(Clone, Copy, Debug, Default)]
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
    node_limit: Option<u64>,
    is_deterministic: bool,
    work_limit: Option<f64>,
    start: Option<Answer>,
    pool: Option<usize>,
    separations: Option<Separations>,
    watchers: Watchers<'a>,
}

impl<'a> Solver<'a> {
    /// A solver for one of [`problems`](crate::problems), or for a problem of your own.
    pub fn new(problem: &'static dyn Problem) -> Self {
        let (settings, gap, time_limit, interrupt) = Default::default();
        Self {
            problem,
            settings,
            parameters: BTreeMap::new(),
            workers: *CORES,
            gap,
            time_limit,
            interrupt,
            node_limit: None,
            is_deterministic: false,
            work_limit: None,
            start: None,
            pool: None,
            separations: None,
            watchers: Watchers::default(),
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

    /// Gives the same nodes, bound and solution in every solve with this seed, these parameters and
    /// this number of workers, unless the time limit or a callback decides otherwise.
    pub fn deterministic(self) -> Self {
        Self {
            is_deterministic: true,
            ..self
        }
    }

    /// The most work units, of about a second each. It makes the solve
    /// [`deterministic`](Self::deterministic), and unlike a time limit it repeats.
    pub fn work_limit(self, units: f64) -> Self {
        Self {
            work_limit: Some(units),
            ..self.deterministic()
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
    pub fn on_progress(self, mut report: impl FnMut(Progress) + 'a) -> Self {
        self.stop_when(move |progress| {
            report(progress);
            false
        })
    }

    /// Calls `is_enough` in the same way. Once it says so, the run ends with what it has, as
    /// interrupted.
    pub fn stop_when(mut self, mut is_enough: impl FnMut(Progress) -> bool + 'a) -> Self {
        self.watchers
            .on_progress
            .push(Box::new(move |progress| match is_enough(progress) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }));
        self
    }

    /// Calls `take` on this thread with each solution that is better than all before it. `Break`
    /// ends the run, as interrupted.
    pub fn on_incumbent(mut self, take: impl FnMut(&Incumbent) -> ControlFlow<()> + 'a) -> Self {
        self.watchers.on_incumbent = Some(Box::new(take));
        self
    }

    /// Whether to log the progress table.
    pub(crate) fn log_progress(mut self, is_logged: bool) -> Self {
        self.watchers.table = is_logged.then(|| Table::new(false));
        self
    }

    /// Stops after this many nodes.
    pub fn node_limit(self, nodes: u64) -> Self {
        Self {
            node_limit: Some(nodes),
            ..self
        }
    }

    /// Starts from a solution, in the form of [`Outcome::solution`]. That of a MILP may give only
    /// some columns, and is completed or repaired.
    pub fn start(self, solution: Answer) -> Self {
        Self {
            start: Some(solution),
            ..self
        }
    }

    /// Keeps the best `size` distinct solutions, in [`Outcome::solutions`].
    pub fn pool(self, size: usize) -> Self {
        Self {
            pool: Some(size.max(1)),
            ..self
        }
    }

    /// Gives a MILP constraints that are too many to list. `separate` gets the value of each column
    /// at a point that satisfies the model. It answers with constraints that the point violates, and
    /// with none if it is a solution.
    ///
    /// The workers call it, several at once. An error or a panic in it makes the solve return
    /// [`Error::Failed`].
    pub fn lazy_constraints(
        mut self,
        separate: impl Fn(&[f64]) -> Result<Vec<Row>, CallbackError> + Send + Sync + 'static,
    ) -> Self {
        self.separations.get_or_insert_default().lazy_constraints = separation(separate);
        self
    }

    /// The same for fractional points of a MILP. Every solution must satisfy the rows, which only
    /// tighten the relaxation.
    pub fn user_cuts(
        mut self,
        separate: impl Fn(&[f64]) -> Result<Vec<Row>, CallbackError> + Send + Sync + 'static,
    ) -> Self {
        self.separations.get_or_insert_default().user_cuts = separation(separate);
        self
    }

    /// Solves the instance in a file.
    pub fn solve_file(self, path: impl AsRef<Path>) -> Result<Outcome, Error> {
        let path = path.as_ref();
        if self.problem.name() == Mip.name() && NlFile::is_binary(path) {
            return self
                .run(|_, warnings| milp::open_binary(path, warnings).and_then(Mip::instance));
        }
        self.solve_source(|| Source::open(path))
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

    /// The settings with the parameters, once all are known to fit the problem.
    fn checked_settings(&self) -> Result<Settings, Error> {
        let (problem, mut settings) = (self.problem, self.settings.clone());
        let is_stray = |name: &&str| !catalogue::has_flag(problem, name);
        if let Some(stray) = settings.options.names().find(is_stray) {
            return Err(Error::usage(format!(
                "{} has no option {stray}",
                problem.name()
            )));
        }
        if !self.parameters.is_empty() {
            let registry = Registry::of(&[catalogue::PROBLEMS, &[problem]].concat());
            for (name, text) in &self.parameters {
                let value = registry.value(name, text).map_err(Error::usage)?;
                settings.options = settings.options.with(name, value);
            }
        }
        if settings.method != Method::Auto && !problem.methods().contains(&settings.method) {
            return Err(Error::usage(format!(
                "{} has no method {}",
                problem.name(),
                settings.method
            )));
        }
        Ok(settings)
    }

    fn halt(&self) -> Halt {
        let interrupt = self.watchers.stop.clone();
        if self.interrupt.is_set() {
            interrupt.set();
        }
        Halt {
            started: Instant::now(),
            time_limit: self.time_limit.map(|limit| limit.as_secs_f64()),
            memory_limit: None,
            interrupt,
        }
    }

    /// Looks for an irreducible infeasible subsystem of `model`. The parameters, the time limit and
    /// the ways to stop apply, and a search that is stopped gives the smallest subsystem that it has.
    pub fn iis(self, model: LinearModel) -> Result<Diagnosis, Error> {
        let (halt, options, model) = (
            self.halt(),
            self.checked_settings()?.options,
            model.validated()?,
        );
        let watchers = RefCell::new(self.watchers);
        let search = halt.run(1, move |stop| {
            billhook_mip::find_iis(&model, &options, stop)
        });
        let diagnosis = block_on(search, &watchers, &self.interrupt, &halt)?;
        Ok(diagnosis.unwrap_or(Diagnosis::Unknown))
    }

    fn run(
        mut self,
        read: impl FnOnce(&Options, &Warnings) -> Result<Box<dyn Instance>, InputError>,
    ) -> Result<Outcome, Error> {
        let (halt, settings, warnings) =
            (self.halt(), self.checked_settings()?, Warnings::default());
        let instance: Arc<dyn Instance> = read(&settings.options, &warnings)?.into();
        warnings.raise_all(instance.warnings());
        let attach = |separations| match MipInstance::of(&*instance) {
            Some(milp) => milp.attach(separations, &settings.options, &halt.interrupt),
            None => Err(InputError::usage(
                "only a MILP takes lazy constraints and user cuts",
            )),
        };
        let callbacks = self.separations.take().map(attach).transpose()?;
        let mut limits = run::local_limits(self.workers);
        limits.nodes = self.node_limit;
        let plan = run::repeatable(self.workers, self.work_limit);
        limits.schedule = self.is_deterministic.then_some(plan);
        let request = Request {
            problem: self.problem,
            instance: Arc::clone(&instance),
            settings,
            gap: self.gap.unwrap_or_else(|| instance.default_gap()),
            limits,
            start: None,
            checkpoints: None,
            threads: self.workers,
            warnings,
        };
        let outcome = match callbacks {
            None => self.search(request, false, &halt),
            Some(callbacks) => {
                let outcome = self.search(request, true, &halt);
                // After a failure all points are refused, so the outcome means nothing.
                callbacks.close().map_err(Error::Failed).and(outcome)
            }
        };
        let mut outcome = Outcome {
            seconds: halt.seconds(),
            ..outcome?
        };
        milp::add_hint(&mut outcome, &*instance, "Solver::iis");
        Ok(outcome)
    }

    fn search(
        mut self,
        mut request: Request,
        has_callbacks: bool,
        halt: &Halt,
    ) -> Result<Outcome, Error> {
        let (instance, workers) = (Arc::clone(&request.instance), self.workers);
        let is_plain = !has_callbacks
            && request.settings.method == Method::Auto
            && self.start.is_none()
            && self.pool.is_none()
            && self.node_limit.is_none()
            && !self.is_deterministic
            && self.watchers.on_incumbent.is_none()
            && self.watchers.table.is_none();
        if is_plain
            && run::is_tiny(&*instance)
            && halt.status().is_none()
            && let Some(mut outcome) = run::solve_inline(&request, halt)
        {
            outcome.workers = workers;
            milp::add_duals(&mut outcome, &*instance, &halt.interrupt);
            self.watchers.show_outcome(&outcome, &*instance);
            return self
                .watchers
                .failure
                .map_or(Ok(outcome), |cause| Err(Error::Failed(cause)));
        }
        let watchers = RefCell::new(self.watchers);
        let extras = Extras {
            pool: self.pool,
            duals: true,
            has_callbacks,
            certificate: None,
        };
        let search = async {
            if let Some(start) = self.start {
                milp::set_start(&mut request, start, "the start", halt).await?;
            }
            let gather = |request: &Request| match request.limits.schedule {
                Some(_) => WorkerPool::logical(request.problem, workers),
                None => WorkerPool::in_process(request.problem, workers),
            };
            let mut watch = Watching {
                watchers: &watchers,
                instance: Arc::clone(&instance),
            };
            let outcome = run::solve_whole(request, extras, gather, halt, &mut watch).await?;
            watchers.borrow_mut().show_outcome(&outcome, &*instance);
            Ok(outcome)
        };
        block_on(search, &watchers, &self.interrupt, halt)
    }
}

/// Runs `job`. Meanwhile it passes the program's `interrupt` on, and shows progress even where
/// the job itself is silent, as in presolve.
fn block_on<T>(
    job: impl Future<Output = Result<T, Error>>,
    watchers: &RefCell<Watchers>,
    interrupt: &Stop,
    halt: &Halt,
) -> Result<T, Error> {
    let attend = async {
        loop {
            tokio::time::sleep(POLL).await;
            if interrupt.is_set() {
                halt.interrupt.set();
            }
            let (mut watchers, seconds) = (watchers.borrow_mut(), halt.seconds());
            if seconds - watchers.latest.seconds >= SILENCE {
                let progress = Progress {
                    seconds,
                    ..watchers.latest
                };
                watchers.show_progress(progress);
            }
        }
    };
    // Without the I/O driver, which would open a pair of sockets.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build();
    let runtime = runtime.map_err(|error| Error::failed(format!("cannot start: {error}")))?;
    let result = runtime.block_on(async {
        tokio::select! {
            result = job => result,
            never = attend => never,
        }
    });
    (watchers.borrow_mut().failure.take()).map_or(result, |cause| Err(Error::Failed(cause)))
}

fn separation(
    callback: impl Fn(&[f64]) -> Result<Vec<Row>, CallbackError> + Send + Sync + 'static,
) -> Option<Separation> {
    Some(Box::new(move |point| {
        callback(point).map_err(|error| error.to_string())
    }))
}
