//! Solves LPs, or the relaxations of MILPs, by Billhook's simplex and by HiGHS's dual simplex, and
//! checks that the values agree. Neither presolves, and reading is not timed.
//!
//!     cargo bench --bench lp -- [FILE...] [--time-limit S]

use std::{
    error::Error,
    path::{Path, PathBuf},
    process::Command,
    time::{Duration, Instant},
};

use billhook_formats::LinearModel;
use billhook_lp::{
    LinearProgram,
    highs::{Ending, Highs},
    scaling::Scaling,
};
use billhook_shared::{Columns, Row, Source};
use clap::Parser;

const BILLHOOK: &str = env!("CARGO_BIN_EXE_billhook");

/// The arguments of `billhook generate`, for a run without files.
const GENERATED: &[&str] = &[
    "facilities --sites 100 --customers 500",
    "facilities --sites 300 --customers 1000",
    "set-cover --elements 500 --sets 5000",
    "set-cover --elements 1500 --sets 20000",
    "set-cover --elements 500 --sets 100000",
];

/// Times are shifted by this before their mean is taken, so that the smallest do not decide.
const SHIFT: f64 = 0.01;

/// Two optimal values may differ by this share.
const AGREEMENT: f64 = 1e-6;

#[derive(Parser)]
struct Arguments {
    /// MPS or LP files [default: generated ones]
    files: Vec<PathBuf>,
    #[arg(long, default_value = "30")]
    time_limit: f64,
}

struct Lp {
    name: String,
    columns: Columns,
    rows: Vec<Row>,
}

impl Lp {
    fn read(name: String, source: &Source) -> Result<Self, Box<dyn Error>> {
        let model = LinearModel::read(source)?;
        let mut columns = Columns::default();
        for column in &model.columns {
            let (lower, upper) = match column.is_semi {
                true => (column.lower.min(0.0), column.upper.max(0.0)),
                false => (column.lower, column.upper),
            };
            if lower > upper {
                return Err(format!("{name}: the bounds of {} cross", column.name).into());
            }
            columns.costs.push(model.sense.apply(column.cost));
            columns.lower.push(lower);
            columns.upper.push(upper);
            columns.integer.push(false);
        }
        let rows = model.rows;
        Ok(Self {
            name,
            columns,
            rows,
        })
    }

    fn open(path: &Path) -> Result<Self, Box<dyn Error>> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Self::read(name.into_owned(), &Source::open(path)?)
    }

    fn generate(arguments: &str) -> Result<Self, Box<dyn Error>> {
        let mut command = Command::new(BILLHOOK);
        let output = command
            .arg("generate")
            .args(arguments.split(' '))
            .output()?;
        Self::read(
            arguments.to_owned(),
            &Source::from_bytes("generated.lp", output.stdout)?,
        )
    }
}

struct Run {
    ending: Ending,
    objective: f64,
    iterations: u64,
    seconds: f64,
}

fn by_billhook(lp: &Lp, limit: Duration) -> Run {
    let (mut columns, mut rows) = (lp.columns.clone(), lp.rows.clone());
    let start = Instant::now();
    Scaling::where_needed(&columns, &rows).apply(&mut columns, &mut rows);
    let mut program = LinearProgram::new(&columns, &rows.iter().collect());
    let mut ending = Ending::Stopped;
    // The clock is read between stretches, each of which goes on where the last one paused.
    while ending == Ending::Stopped && start.elapsed() < limit {
        ending = program.solve(1000.max(program.iterations() / 4));
    }
    if !matches!(ending, Ending::Optimal | Ending::Stopped) {
        // The solver's second attempt at an answer that may not check.
        ending = program.sharpen(program.iterations().max(1000));
    }
    Run {
        ending,
        objective: program.objective(),
        iterations: program.iterations(),
        seconds: start.elapsed().min(limit).as_secs_f64(),
    }
}

fn by_highs(lp: &Lp, limit: Duration) -> Result<Run, Box<dyn Error>> {
    let mut highs = Highs::with_model(&lp.columns, &lp.rows).ok_or("HiGHS refuses the model")?;
    highs.set_option(c"presolve", c"off");
    highs.set_option(c"solver", c"simplex");
    let start = Instant::now();
    let ending = highs.run(&|| start.elapsed() >= limit);
    Ok(Run {
        ending,
        objective: highs.objective(),
        iterations: highs.iterations(),
        seconds: start.elapsed().min(limit).as_secs_f64(),
    })
}

fn mean(seconds: &[f64]) -> f64 {
    let logarithms = seconds.iter().map(|seconds| (seconds + SHIFT).ln());
    (logarithms.sum::<f64>() / seconds.len() as f64).exp() - SHIFT
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Arguments::parse_from(std::env::args().filter(|word| word != "--bench"));
    let limit = Duration::try_from_secs_f64(arguments.time_limit)?;
    let generated = GENERATED.iter().filter(|_| arguments.files.is_empty());
    let files = arguments.files.iter().map(|path| Lp::open(path));
    let (mut own_seconds, mut highs_seconds, mut differences) = (Vec::new(), Vec::new(), 0);
    println!(
        "{:40} {:>8} {:>8} | {:^29} | {:^29}",
        "", "rows", "columns", "Billhook", "HiGHS"
    );
    for lp in generated
        .map(|arguments| Lp::generate(arguments))
        .chain(files)
    {
        let lp = lp?;
        let (own, highs) = (by_billhook(&lp, limit), by_highs(&lp, limit)?);
        print!(
            "{:40} {:8} {:8}",
            lp.name,
            lp.rows.len(),
            lp.columns.costs.len()
        );
        for run in [&own, &highs] {
            print!(
                " | {:7.3} s {:8} {:10}",
                run.seconds,
                run.iterations,
                format!("{:?}", run.ending)
            );
        }
        let is_stopped = own.ending == Ending::Stopped || highs.ending == Ending::Stopped;
        let is_one_optimal = (own.ending == Ending::Optimal) != (highs.ending == Ending::Optimal);
        let are_apart = (own.ending, highs.ending) == (Ending::Optimal, Ending::Optimal)
            && (own.objective - highs.objective).abs() > AGREEMENT * highs.objective.abs().max(1.0);
        let differs = are_apart || (is_one_optimal && !is_stopped);
        println!("{}", if differs { " DIFFERS" } else { "" });
        differences += u32::from(differs);
        own_seconds.push(own.seconds);
        highs_seconds.push(highs.seconds);
    }
    let (own, highs) = (mean(&own_seconds), mean(&highs_seconds));
    println!(
        "mean {own:.3} s against {highs:.3} s, ratio {:.2}",
        own / highs
    );
    match differences {
        0 => Ok(()),
        count => Err(format!("{count} values differ").into()),
    }
}
