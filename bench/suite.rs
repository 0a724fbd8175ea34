//! Solves generated instances, or a folder of your own, under several methods. It records time,
//! nodes and peak memory, and draws performance profiles after Dolan and Moré.
//!
//!     cargo bench --bench suite -- [FOLDER] [--methods auto,simplex,highs] [--time-limit S] [-- FLAG...]
//!
//! A method that does not fit an instance is left out for it, so HiGHS runs just where it applies.

use std::{
    error::Error,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use clap::Parser;
use plotters::prelude::*;
use serde::{Deserialize, Serialize};

const BILLHOOK: &str = env!("CARGO_BIN_EXE_billhook");

/// The file's extension, and the arguments of `billhook generate`.
const GENERATED: &[(&str, &str)] = &[
    ("mc", "torus --size 30"),
    ("mc", "torus --size 6 --dimensions 3 --weights gaussian"),
    ("mc", "weighted-graph --vertices 60 --density 0.3"),
    ("lp", "facilities --sites 20 --customers 50"),
    ("lp", "set-cover --elements 400 --sets 3000"),
];

/// Times are shifted by this before they are compared, so that start-up does not decide.
const SHIFT: f64 = 0.1;

#[derive(Parser)]
struct Arguments {
    /// A folder of instances [default: generated ones]
    folder: Option<PathBuf>,
    #[arg(long, value_delimiter = ',', default_value = "auto,simplex,highs")]
    methods: Vec<String>,
    #[arg(long, default_value = "30")]
    time_limit: f64,
    /// Instances of each generated kind
    #[arg(long, default_value = "3")]
    seeds: u64,
    /// The folder for runs.csv and profile.svg
    #[arg(long, default_value = "target/suite")]
    output: PathBuf,
    /// Further flags of `billhook solve`
    #[arg(last = true)]
    flags: Vec<String>,
}

#[derive(Deserialize)]
struct Statistics {
    peak_memory: u64,
}

#[derive(Deserialize)]
struct Solved {
    status: String,
    objective: Option<f64>,
    bound: Option<f64>,
    nodes: u64,
    seconds: f64,
    statistics: Statistics,
}

#[derive(Serialize)]
struct Run {
    instance: String,
    method: String,
    status: String,
    objective: Option<f64>,
    bound: Option<f64>,
    nodes: u64,
    seconds: f64,
    peak_megabytes: u64,
}

impl Run {
    fn is_solved(&self) -> bool {
        matches!(&*self.status, "optimal" | "infeasible" | "unbounded")
    }
}

fn instances(arguments: &Arguments) -> Result<Vec<PathBuf>, Box<dyn Error>> {
    let mut paths = Vec::new();
    if let Some(folder) = &arguments.folder {
        paths = fs::read_dir(folder)?
            .map(|entry| Ok(entry?.path()))
            .collect::<Result<_, std::io::Error>>()?;
        paths.retain(|path| path.is_file());
        paths.sort();
        return Ok(paths);
    }
    for ((extension, kind), seed) in GENERATED
        .iter()
        .flat_map(|kind| (1..=arguments.seeds).map(move |seed| (kind, seed)))
    {
        let path = arguments.output.join(format!(
            "{}-{seed}.{extension}",
            kind.replace(" --", "-").replace(' ', "")
        ));
        let mut generate = Command::new(BILLHOOK);
        if !generate
            .arg("generate")
            .args(kind.split(' '))
            .arg(format!("--seed={seed}"))
            .arg("--output")
            .arg(&path)
            .status()?
            .success()
        {
            return Err(format!("cannot generate {kind}").into());
        }
        paths.push(path);
    }
    Ok(paths)
}

/// The run, or `None` if the method does not fit the instance.
fn solve(path: &Path, method: &str, arguments: &Arguments) -> Result<Option<Run>, Box<dyn Error>> {
    let mut command = Command::new(BILLHOOK);
    command
        .arg("solve")
        .arg(path)
        .args(["--quiet", "--json=-", "--method", method])
        .arg(format!("--time-limit={}", arguments.time_limit));
    let output = command.args(&arguments.flags).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        return if complaint.contains("the methods of") {
            Ok(None)
        } else {
            Err(complaint.into())
        };
    }
    let Solved {
        status,
        objective,
        bound,
        nodes,
        seconds,
        statistics,
    } = serde_json::from_slice(&output.stdout)?;
    let instance = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    Ok(Some(Run {
        instance,
        method: method.to_owned(),
        status,
        objective,
        bound,
        nodes,
        seconds,
        peak_megabytes: statistics.peak_memory >> 20,
    }))
}

/// For each method, the share of its instances that it solves within a factor of the fastest
/// method.
fn draw(path: &Path, methods: &[String], runs: &[Run]) -> Result<(), Box<dyn Error>> {
    let fastest = |run: &Run| {
        runs.iter()
            .filter(|other| other.instance == run.instance && other.is_solved())
            .fold(f64::INFINITY, |best, other| best.min(other.seconds))
    };
    let factor = |run: &Run| (run.seconds + SHIFT) / (fastest(run) + SHIFT);
    let widest = 1.1
        * runs
            .iter()
            .filter(|run| run.is_solved())
            .map(factor)
            .fold(2.0, f64::max);
    let page = SVGBackend::new(path, (720, 440)).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .margin(16)
        .x_label_area_size(40)
        .y_label_area_size(50)
        .build_cartesian_2d((1.0..widest).log_scale(), 0.0..1.02)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .x_desc("time, as a multiple of the fastest method's")
        .y_desc("share of instances solved")
        .draw()?;
    for (index, method) in methods.iter().enumerate() {
        let own = || runs.iter().filter(|run| run.method == *method);
        let (mut factors, count) = (
            own()
                .filter(|run| run.is_solved())
                .map(factor)
                .collect::<Vec<_>>(),
            own().count().max(1) as f64,
        );
        factors.sort_by(f64::total_cmp);
        let steps = (0..).zip(&factors).flat_map(|(done, &factor)| {
            [done, done + 1].map(|done| (factor, f64::from(done) / count))
        });
        let style = Palette99::pick(index).stroke_width(2);
        let line = chart.draw_series(LineSeries::new(
            steps.chain([(widest, factors.len() as f64 / count)]),
            style,
        ))?;
        line.label(method)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .background_style(WHITE)
        .draw()?;
    Ok(page.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    // Cargo passes `--bench` to every benchmark.
    let arguments =
        Arguments::parse_from(std::env::args().filter(|argument| argument != "--bench"));
    fs::create_dir_all(&arguments.output)?;
    let (mut table, mut runs) = (
        csv::Writer::from_path(arguments.output.join("runs.csv"))?,
        Vec::new(),
    );
    for path in instances(&arguments)? {
        for method in &arguments.methods {
            let Some(run) = solve(&path, method, &arguments)? else {
                continue;
            };
            println!(
                "{:<48} {method:<8} {:<11} {:8.2} s {:10} nodes {:6} MB",
                run.instance, run.status, run.seconds, run.nodes, run.peak_megabytes
            );
            table.serialize(&run)?;
            table.flush()?;
            runs.push(run);
        }
    }
    for method in &arguments.methods {
        let own: Vec<&Run> = runs.iter().filter(|run| run.method == *method).collect();
        let mean = (own
            .iter()
            .map(|run| (run.seconds + SHIFT).ln())
            .sum::<f64>()
            / own.len().max(1) as f64)
            .exp()
            - SHIFT;
        println!(
            "{method}: {} of {} solved, shifted geometric mean {mean:.2} s",
            own.iter().filter(|run| run.is_solved()).count(),
            own.len()
        );
    }
    draw(
        &arguments.output.join("profile.svg"),
        &arguments.methods,
        &runs,
    )
}
