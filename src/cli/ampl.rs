//! `billhook STUB -AMPL`: AMPL's solver protocol, after Gay, "Hooking your solver to AMPL". Pyomo,
//! JuMP and MiniZinc speak it too.

use std::{
    ffi::OsString,
    fmt::Write,
    path::{Path, PathBuf},
    time::Duration,
};

use billhook_coordinator::Status;
use billhook_formats::NlFile;
use billhook_mip::Mip;
use billhook_shared::{Answer, Gap};
use serde_json::json;
use tracing::Level;

use super::{
    arguments::{amount, count},
    block_on, exit_status, files, interrupt,
};
use crate::{
    Solver,
    error::Error,
    outcome::Outcome,
    watch::{self, table::figure},
};

const NAME: &str = concat!("billhook ", env!("CARGO_PKG_VERSION"));

/// The environment variable in which AMPL passes options.
const VARIABLE: &str = "billhook_options";

const OPTIONS: &str = "time_limit, gap, abs_gap, node_limit, workers, seed, method, outlev";

/// Answers the command line `arguments`, if they are those of AMPL's protocol.
pub(super) fn answer(arguments: &[OsString]) -> Option<u8> {
    if arguments == ["-v"] {
        return Some(exit_status(files::write(
            Path::new("-"),
            &format!("{NAME}\n"),
        )));
    }
    let flag = arguments.iter().position(|argument| argument == "-AMPL")?;
    // Some clients put `-s` before the stub, which asks for the same file.
    let stub = arguments[..flag]
        .iter()
        .find(|argument| *argument != "-s")?;
    let from_environment = std::env::var(VARIABLE).unwrap_or_default();
    let given = arguments[flag + 1..]
        .iter()
        .map(|argument| argument.to_string_lossy());
    let options = assignments(&given.fold(from_environment, |all, next| format!("{all} {next}")));
    let is_quiet = options
        .iter()
        .rfind(|option| option.0 == "outlev")
        .is_none_or(|option| option.1 == "0");
    watch::log::start(if is_quiet { Level::ERROR } else { Level::INFO }, false);
    Some(exit_status(block_on(
        false,
        solve(Path::new(stub), options),
    )))
}

/// The pairs in `text`, which are written `name=value` or `name value`.
fn assignments(text: &str) -> Vec<(String, String)> {
    let mut words = text
        .split([' ', '\t', '\n', '='])
        .filter(|word| !word.is_empty())
        .map(|word| word.trim_matches(['"', '\'']));
    std::iter::from_fn(|| {
        Some((
            words.next()?.to_owned(),
            words.next().unwrap_or_default().to_owned(),
        ))
    })
    .collect()
}

fn configure<'a>(
    mut solver: Solver<'a>,
    options: &[(String, String)],
    mut gap: Gap,
) -> Result<Solver<'a>, Error> {
    for (name, value) in options {
        let refuse = |cause: &str| Error::usage(format!("option {name}={value}: {cause}"));
        let whole = || {
            value
                .parse::<u64>()
                .map_err(|_| refuse("expected a whole number"))
        };
        match &*name.to_lowercase() {
            "time_limit" | "timelimit" | "timelim" | "lim:time" => {
                let seconds = amount(value).map_err(refuse)?;
                solver = solver
                    .time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
            }
            "gap" | "mipgap" | "mip:gap" => gap.relative = amount(value).map_err(refuse)?,
            "abs_gap" | "absmipgap" | "mip:gapabs" => {
                gap.absolute = amount(value).map_err(refuse)?
            }
            "node_limit" | "nodelim" => solver = solver.node_limit(whole()?),
            "workers" | "threads" => {
                solver = solver.workers(count(value).map_err(|cause| refuse(&cause))?)
            }
            "seed" => solver = solver.seed(whole()?),
            "method" => {
                solver = solver.method(value.parse().map_err(|cause: String| refuse(&cause))?)
            }
            "outlev" => solver = solver.log_progress(whole()? > 0),
            // The file is always written.
            "wantsol" => {}
            _ if name.contains('.') => solver = solver.set(name, value),
            _ => {
                return Err(refuse(&format!(
                    "the options are {OPTIONS}, and those of `billhook parameters`"
                )));
            }
        }
    }
    Ok(solver.gap(gap))
}

async fn solve(stub: &Path, options: Vec<(String, String)>) -> Result<(), Error> {
    let stem = match stub.extension().is_some_and(|extension| extension == "nl") {
        true => stub.with_extension(""),
        false => stub.to_owned(),
    };
    let [model_path, answer_path] = [".nl", ".sol"].map(|extension| {
        let mut path = stem.clone().into_os_string();
        path.push(extension);
        PathBuf::from(path)
    });
    let (file, stop) = (NlFile::open(&model_path)?, interrupt()?);
    let (instance, start) = (Mip::instance(file.model.clone())?, start(&file));
    let run = move || {
        let solver = configure(
            Solver::new(&Mip).cancel_on(&stop),
            &options,
            instance.default_gap(),
        )?;
        start
            .into_iter()
            .fold(solver, Solver::start)
            .solve(instance)
    };
    let outcome = tokio::task::spawn_blocking(run)
        .await
        .map_err(Error::failed)??;
    let message = message(&outcome, &file, &model_path);
    files::write(&answer_path, &solution_file(&message, &outcome, &file))?;
    files::write(Path::new("-"), &format!("{message}\n"))
}

/// The file's first guess, which only a search with a tree gains by.
fn start(file: &NlFile) -> Option<Answer> {
    let columns = &file.model.columns;
    let has_tree = !file.model.is_linear() || columns.iter().any(|column| column.is_integer);
    let named =
        |&(column, value): &(u32, f64)| (columns[column as usize].name.clone(), json!(value));
    let values: serde_json::Map<_, _> = file
        .guess
        .iter()
        .filter(|guess| guess.1.is_finite())
        .map(named)
        .collect();
    (has_tree && !values.is_empty()).then(|| json!({"values": values}))
}

/// The lines that the client shows. None is empty, since an empty one ends them.
fn message(outcome: &Outcome, file: &NlFile, path: &Path) -> String {
    let mut text = format!("{NAME}: {}", outcome.status.name().replace('_', " "));
    if outcome.objective.is_some() {
        let _ = write!(text, "; objective {}", figure(outcome.objective));
    }
    let _ = write!(
        text,
        "\n{} nodes, bound {}",
        outcome.nodes,
        figure(outcome.bound)
    );
    for warning in outcome.warnings.iter().cloned().chain(file.warning()) {
        let _ = write!(text, "\nwarning: {warning}");
    }
    if outcome.status == Status::Infeasible {
        let _ = write!(
            text,
            "\n`billhook iis {}` lists constraints that conflict",
            path.display()
        );
    }
    text
}

/// AMPL's `solve_result_num`, whose hundreds say solved, infeasible, unbounded, limit or failure.
fn result_number(outcome: &Outcome) -> u32 {
    let limit = match outcome.status {
        Status::Optimal => return 0,
        Status::Infeasible => return 200,
        Status::Unbounded => return 300,
        Status::NumericalLimit => return 500,
        Status::TimeLimit => 2,
        Status::NodeLimit => 3,
        _ => 1,
    };
    limit + if outcome.solution.is_some() { 400 } else { 470 }
}

fn solution_file(message: &str, outcome: &Outcome, file: &NlFile) -> String {
    let model = &file.model;
    let duals = outcome.duals.as_deref().unwrap_or_default();
    let values: Vec<f64> = (outcome.solution.iter())
        .flat_map(|solution| {
            model
                .columns
                .iter()
                .map(|column| solution["values"][&column.name].as_f64().unwrap_or(0.0))
        })
        .collect();
    // A second option of 3 would announce a tolerance for the basis, which is not sent.
    let options = (0..)
        .zip(&file.options)
        .map(|(place, &option)| if (place, option) == (1, 3) { 1 } else { option });
    let mut lines = vec![
        format!("{message}\n\nOptions"),
        file.options.len().to_string(),
    ];
    lines.extend(options.map(|option| option.to_string()));
    let counts = [
        model.rows.len(),
        duals.len(),
        model.columns.len(),
        values.len(),
    ];
    lines.extend(counts.map(|count| count.to_string()));
    lines.extend(
        duals
            .iter()
            .map(|dual| dual.1)
            .chain(values)
            .map(|value| format!("{value:?}")),
    );
    lines.push(format!("objno 0 {}", result_number(outcome)));
    if let Some(costs) = &outcome.reduced_costs {
        // Real values on columns, under a name of two letters and a zero byte.
        lines.push(format!("suffix 4 {} 3 0 0\nrc", costs.len()));
        lines.extend(
            costs
                .iter()
                .enumerate()
                .map(|(column, cost)| format!("{column} {:?}", cost.1)),
        );
    }
    lines.join("\n") + "\n"
}
