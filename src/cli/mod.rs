//! The command line.

mod access;
mod ampl;
mod arguments;
mod bound;
mod catalogue_flags;
mod completions;
mod examples;
mod files;
mod iis;
mod parameters;
mod presolve;
mod scale;
mod search;
mod system;
mod verify;
mod worker;

use std::{ffi::OsString, path::Path, process::ExitCode, time::Instant};

use billhook_shared::{Flag, Options, Problem, Source, Stop, Warnings, number, solution_file};
use clap::{ArgMatches, CommandFactory, FromArgMatches};
use tokio::signal::unix::{SignalKind, signal};
use tracing::Level;

use self::arguments::{Arguments, Command, Input, Log, LogFormat};
use crate::{error::Error, run::LAUNCHER, watch};

/// What every command is given.
#[derive(Clone)]
struct Invocation {
    problems: Vec<&'static dyn Problem>,
    /// The flags of single problems, and the parameters.
    options: Options,
    log: Log,
    started: Instant,
    /// The command line, as a shell would take it.
    command: String,
    warnings: Warnings,
}

impl Invocation {
    /// The problems' flags that were given and that `is_wanted` picks, each with its value as a
    /// path.
    fn paths(&self, is_wanted: impl Fn(&Flag) -> bool) -> Vec<(&str, &Path)> {
        let flags = || self.problems.iter().flat_map(|problem| problem.flags());
        self.options
            .names()
            .filter(|&name| flags().any(|flag| flag.name == name && is_wanted(flag)))
            .filter_map(|name| Some((name, Path::new(self.options.text(name)?))))
            .collect()
    }

    /// The files that the problems' output flags name.
    fn exports(&self) -> Vec<(&str, &Path)> {
        self.paths(|flag| flag.is_output)
    }

    /// The files that describe the instance and its parameters, which no output may replace.
    fn inputs<'a>(&'a self, input: &'a Input) -> Vec<&'a Path> {
        self.paths(|flag| !flag.is_output)
            .into_iter()
            .map(|(_, path)| path)
            .filter(|path| path.is_file())
            .chain([input.file.as_path()])
            .chain(input.parameter_file.as_deref())
            .collect()
    }
}

/// Runs the command line of this process, over `problems`, and returns its exit status.
///
/// `solve` starts its workers by running this same program, so call it first thing in `main`.
pub fn main(problems: &[&'static dyn Problem]) -> ExitCode {
    main_as(problems, std::env::args_os().collect(), Vec::new()).into()
}

/// The same on the command line `words`, for a host such as Python. The words of `launcher` start
/// the program again, unless its executable does.
pub fn main_as(
    problems: &[&'static dyn Problem],
    words: Vec<OsString>,
    launcher: Vec<OsString>,
) -> u8 {
    let started = Instant::now();
    system::prepare();
    LAUNCHER.get_or_init(|| launcher);
    if let Some(status) = words.get(1..).and_then(ampl::answer) {
        return status;
    }
    let line = words
        .iter()
        .skip(1)
        .fold("billhook".to_owned(), |line, word| {
            line + " " + &quoted(&word.to_string_lossy())
        });
    let matches = catalogue_flags::offer(Arguments::command(), problems).get_matches_from(words);
    let Arguments { command, log } =
        Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let level = if log.quiet {
        Level::ERROR
    } else {
        [Level::INFO, Level::DEBUG, Level::TRACE][usize::from(log.verbose.min(2))]
    };
    watch::log::start(level, log.log_format == LogFormat::Json);
    let matches = matches.subcommand().map_or(&matches, |command| command.1);
    let options =
        catalogue_flags::given(matches, problems.iter().flat_map(|problem| problem.flags()));
    let invocation = Invocation {
        problems: problems.to_vec(),
        options,
        log,
        started,
        command: line,
        warnings: Warnings::default(),
    };
    exit_status(execute(command, matches, invocation))
}

fn quoted(word: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_./=:,+@".contains(letter);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', "'\\''")),
    }
}

fn exit_status(result: Result<(), Error>) -> u8 {
    match result.inspect_err(|error| tracing::error!("{error}")) {
        Ok(()) => 0,
        Err(Error::Input(_)) => 2,
        Err(_) => 1,
    }
}

fn execute(
    command: Command,
    matches: &ArgMatches,
    mut invocation: Invocation,
) -> Result<(), Error> {
    if let Some(input) = command.input() {
        invocation.options = parameters::given(&invocation.problems, input, invocation.options)?;
    }
    let invocation = &invocation;
    match command {
        Command::Solve {
            search,
            workers,
            threads,
        } => block_on(false, search::solve(invocation, search, workers, threads)),
        Command::Coordinator {
            search,
            listening,
            workers,
        } => block_on(
            true,
            search::coordinate(invocation, search, listening, workers),
        ),
        Command::Worker(joining) => block_on(false, worker::work(invocation, joining)),
        Command::Bound(bounding) => block_on(false, bound::bound(invocation, bounding)),
        Command::Presolve(presolving) => {
            block_on(false, presolve::presolve(invocation, presolving))
        }
        Command::Iis(diagnosing) => block_on(false, iis::iis(invocation, diagnosing)),
        Command::Scale(scaling) => block_on(false, scale::scale(invocation, scaling)),
        Command::Check { input, solution } => check(invocation, &input, &solution),
        Command::Verify { input, certificate } => verify::check(invocation, &input, &certificate),
        Command::Generate { seed, output } => {
            generate(invocation, matches, seed, output.as_deref())
        }
        Command::Parameters { word, json } => {
            parameters::list(&invocation.problems, word.as_deref(), json.as_deref())
        }
        Command::Completions { shell } => files::write(
            Path::new("-"),
            &completions::script(shell, &invocation.problems),
        ),
    }
}

/// Runs `job` on a runtime of one thread, or of several if it may have `many_connections`.
fn block_on(
    many_connections: bool,
    job: impl Future<Output = Result<(), Error>>,
) -> Result<(), Error> {
    let mut builder = if many_connections {
        tokio::runtime::Builder::new_multi_thread()
    } else {
        tokio::runtime::Builder::new_current_thread()
    };
    builder.worker_threads(system::network_threads(cores()));
    let runtime = builder
        .enable_all()
        .build()
        .map_err(|error| Error::failed(format!("cannot start: {error}")))?;
    let result = runtime.block_on(job);
    runtime.shutdown_background();
    result
}

/// The cores that this process may use.
fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// From now on, calls `react` for each signal of these kinds.
fn on_signals(
    kinds: &[SignalKind],
    react: impl Fn() + Clone + Send + 'static,
) -> Result<(), Error> {
    for &kind in kinds {
        let (mut signals, react) = (
            signal(kind)
                .map_err(|error| Error::failed(format!("cannot catch signals: {error}")))?,
            react.clone(),
        );
        tokio::spawn(async move {
            while signals.recv().await.is_some() {
                react();
            }
        });
    }
    Ok(())
}

/// A flag that Ctrl-C and SIGTERM raise.
fn interrupt() -> Result<Stop, Error> {
    let stop = Stop::default();
    let flag = stop.clone();
    on_signals(
        &[SignalKind::interrupt(), SignalKind::terminate()],
        move || flag.set(),
    )?;
    Ok(stop)
}

fn check(invocation: &Invocation, input: &Input, solution: &Path) -> Result<(), Error> {
    let (problem, instance) = files::read_instance(
        &invocation.problems,
        input,
        &invocation.options,
        &invocation.warnings,
    )?;
    let answer = solution_file::read(&Source::open(solution)?, problem.name(), &*instance)?;
    let objective = instance
        .check(&answer)
        .map_err(|cause| Error::failed(format!("{}: rejected: {cause}", solution.display())))?;
    files::write(Path::new("-"), &format!("{}\n", number(objective)))
}

fn generate(
    invocation: &Invocation,
    matches: &ArgMatches,
    seed: u64,
    output: Option<&Path>,
) -> Result<(), Error> {
    let (name, matches) = matches.subcommand().expect("clap insists on a kind");
    let kind = catalogue_flags::generators(&invocation.problems)
        .find(|kind| kind.name == name)
        .expect("clap offers only these");
    let output = output.unwrap_or(Path::new("-"));
    files::check_outputs(&[], &[("output", output)])?;
    files::write(
        output,
        &(kind.write)(&catalogue_flags::given(matches, kind.flags), seed)?,
    )
}
