//! The commands and their flags. Each problem adds its own flags and generators in
//! `catalogue_flags`.

use std::path::PathBuf;

use billhook_shared::Method;
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;

use super::examples;

/// A distributed branch-and-cut solver.
#[derive(Debug, Parser)]
#[command(name = "billhook", version, after_help = examples::FIRST)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub log: Log,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Solve an instance with a coordinator and worker processes on this machine
    #[command(after_help = examples::SOLVE)]
    Solve {
        #[command(flatten)]
        search: Search,
        /// Worker processes, or with --deterministic logical workers [default: fill the cores]
        #[arg(long, value_name = "N", value_parser = count)]
        workers: Option<usize>,
        /// Threads in each worker [default: fill the cores]
        #[arg(long, value_name = "T", value_parser = count)]
        threads: Option<usize>,
    },
    /// Solve an instance with the workers that join
    #[command(after_help = examples::CLUSTER)]
    Coordinator {
        #[command(flatten)]
        search: Search,
        #[command(flatten)]
        listening: Listening,
        /// With --deterministic, the logical workers, which are spread over those that join
        #[arg(long, value_name = "N", value_parser = count)]
        workers: Option<usize>,
    },
    /// Join a coordinator, and get the instance from it
    #[command(after_help = examples::CLUSTER)]
    Worker(Joining),
    /// Solve the root relaxation alone; --gap sets the accuracy [default: 1e-7]
    #[command(after_help = examples::BOUND)]
    Bound(Bounding),
    /// Presolve a MILP or an LP, and say what is left of it
    #[command(after_help = examples::PRESOLVE)]
    Presolve(Presolving),
    /// Find constraints of an infeasible MILP or LP that conflict, none of which can be spared
    #[command(after_help = examples::IIS)]
    Iis(Diagnosing),
    /// Verify a solution file, and print its objective
    #[command(after_help = examples::CHECK)]
    Check {
        #[command(flatten)]
        input: Input,
        /// A solution file, or a JSON result
        solution: PathBuf,
    },
    /// Check a certificate in exact arithmetic, and print what it proves
    #[command(after_help = examples::VERIFY)]
    Verify {
        #[command(flatten)]
        input: Input,
        /// A certificate in the VIPR 1.0 format, which may be gzipped
        #[arg(id = "checked_file", value_name = "CERTIFICATE")]
        certificate: PathBuf,
    },
    /// Write a seeded instance
    #[command(after_help = examples::GENERATE)]
    Generate {
        /// The seed
        #[arg(long, value_name = "N", default_value_t = 0, global = true)]
        seed: u64,
        /// The file to write [default: standard output]
        #[arg(long, short, value_name = "FILE", global = true)]
        output: Option<PathBuf>,
    },
    /// Measure how a search scales with the number of workers
    #[command(after_help = examples::SCALE)]
    Scale(Scaling),
    /// List the parameters that --set takes, with their defaults, ranges and meanings
    #[command(after_help = examples::PARAMETERS)]
    Parameters {
        /// List only those with this in their name or meaning
        word: Option<String>,
        /// Write the list as JSON; `-` is standard output
        #[arg(long, value_name = "FILE")]
        json: Option<PathBuf>,
    },
    /// Write a script that completes commands and flags in a shell
    #[command(after_help = examples::COMPLETIONS)]
    Completions {
        /// The shell
        shell: Shell,
    },
}

impl Command {
    /// The instance and its parameters, if the command reads one.
    pub fn input(&self) -> Option<&Input> {
        match self {
            Self::Solve { search, .. } | Self::Coordinator { search, .. } => {
                Some(&search.run.task.input)
            }
            Self::Bound(bounding) => Some(&bounding.run.task.input),
            Self::Presolve(presolving) => Some(&presolving.input),
            Self::Iis(diagnosing) => Some(&diagnosing.input),
            Self::Scale(scaling) => Some(&scaling.task.input),
            Self::Check { input, .. } | Self::Verify { input, .. } => Some(input),
            Self::Worker(_)
            | Self::Generate { .. }
            | Self::Parameters { .. }
            | Self::Completions { .. } => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(super) enum LogFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, Args)]
#[command(next_help_heading = "Log")]
pub(super) struct Log {
    /// Only errors on standard error
    #[arg(long, short, global = true, conflicts_with = "verbose")]
    pub quiet: bool,
    /// More on standard error, and at the end where the time went; twice for each round at the root
    #[arg(long, short, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    /// The form of the log
    #[arg(long, global = true, value_name = "FORM", default_value = "text")]
    pub log_format: LogFormat,
}

#[derive(Clone, Debug, Args)]
pub(super) struct Input {
    /// The instance, which may be gzipped; `-` is standard input
    pub file: PathBuf,
    /// The problem that the file poses [default: from the file, where it allows one reading]
    #[arg(long, value_name = "NAME")]
    pub problem: Option<String>,
    /// Set a parameter; may be repeated. `billhook parameters` lists them
    #[arg(id = "parameter_assignments", long = "set", value_name = "NAME=VALUE")]
    pub assignments: Vec<String>,
    /// Set the parameters in this TOML file; --set wins over it
    #[arg(long = "parameters", value_name = "FILE")]
    pub parameter_file: Option<PathBuf>,
}

/// The flags of every command that bounds an instance.
#[derive(Debug, Args)]
pub(super) struct Task {
    #[command(flatten)]
    pub input: Input,
    /// How to bound: auto, volume, simplex, hybrid, bundle, pdhg, sdp, search or highs
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub method: Method,
    /// Seconds of wall time, from the start of the process
    #[arg(long, value_name = "S", value_parser = amount)]
    pub time_limit: Option<f64>,
    /// Stop at this relative gap [default: by the problem]
    #[arg(long, value_name = "R", value_parser = amount)]
    pub gap: Option<f64>,
    /// Stop at this absolute gap [default: by the problem]
    #[arg(long, value_name = "A", value_parser = amount)]
    pub abs_gap: Option<f64>,
    /// The seed of every random choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

/// The flags of every command that ends in one result.
#[derive(Debug, Args)]
pub(super) struct Run {
    #[command(flatten)]
    pub task: Task,
    /// Write the result as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct Search {
    #[command(flatten)]
    pub run: Run,
    /// Stop after this many nodes
    #[arg(long, value_name = "N")]
    pub node_limit: Option<u64>,
    /// Give the same nodes, bound and solution in every run with these --workers
    #[arg(long)]
    pub deterministic: bool,
    /// Stop after this many work units, of about a second each; implies --deterministic
    #[arg(long, value_name = "W", value_parser = amount)]
    pub work_limit: Option<f64>,
    /// Memory, such as 500M or 4G: for `solve` in all, and for `coordinator` in each process
    /// [default: from the control group]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,
    /// Where open nodes go when memory is short [default: beside the checkpoint, or the temporary folder]
    #[arg(long, value_name = "DIR")]
    pub spill_dir: Option<PathBuf>,
    /// Write the best solution
    #[arg(long, value_name = "FILE")]
    pub solution: Option<PathBuf>,
    /// Write a proof of a MILP's result, in the VIPR format; gzipped if FILE ends in .gz
    #[arg(id = "certificate_file", long = "certificate", value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    /// Keep the K best distinct solutions found, in the JSON result
    #[arg(long, value_name = "K", value_parser = count, conflicts_with = "certificate_file")]
    pub pool: Option<usize>,
    /// Start from this solution. That of a MILP may be partial, and is completed or repaired
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// Save the search here, and resume from it if it exists
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// Seconds between checkpoints
    #[arg(long, value_name = "S", default_value_t = 60.0, value_parser = amount, requires = "checkpoint")]
    pub checkpoint_every: f64,
    /// Write a report of the run, as one HTML file that works offline
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Serve the same page live; a port alone means loopback
    #[arg(long, value_name = "ADDR")]
    pub dashboard: Option<String>,
    /// Serve Prometheus metrics at /metrics; a port alone means loopback
    #[arg(long, value_name = "ADDR")]
    pub metrics: Option<String>,
    /// Run no primal heuristics
    #[arg(long)]
    pub no_heuristics: bool,
    /// Search the instance as it is, without reductions
    #[arg(long)]
    pub no_reductions: bool,
}

impl Search {
    pub fn is_deterministic(&self) -> bool {
        self.deterministic || self.work_limit.is_some()
    }
}

#[derive(Debug, Args)]
pub(super) struct Bounding {
    #[command(flatten)]
    pub run: Run,
    /// Write the fractional point as JSON
    #[arg(long, value_name = "FILE")]
    pub point: Option<PathBuf>,
    /// Threads [default: the cores]
    #[arg(long, value_name = "T", value_parser = count)]
    pub threads: Option<usize>,
}

#[derive(Clone, Debug, Args)]
pub(super) struct Presolving {
    #[command(flatten)]
    pub input: Input,
    /// Write the presolved model as an MPS file; `-` is standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write the result as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Seconds of wall time, from the start of the process
    #[arg(long, value_name = "S", value_parser = amount)]
    pub time_limit: Option<f64>,
    /// Threads [default: the cores]
    #[arg(long, value_name = "T", value_parser = count)]
    pub threads: Option<usize>,
}

#[derive(Debug, Args)]
pub(super) struct Diagnosing {
    #[command(flatten)]
    pub input: Input,
    /// Write the subsystem as an LP file, or as an MPS file if the name ends so; `-` is standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write the result as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Seconds of wall time, after which the subsystem is given as far as it has shrunk
    #[arg(long, value_name = "S", value_parser = amount)]
    pub time_limit: Option<f64>,
}

#[derive(Debug, Args)]
pub(super) struct Scaling {
    #[command(flatten)]
    pub task: Task,
    /// The numbers of workers to try
    #[arg(long, value_name = "N,N,..", default_value = "1,2,4", value_delimiter = ',', value_parser = count)]
    pub workers: Vec<usize>,
    /// Threads in each worker
    #[arg(long, value_name = "T", default_value_t = 1, value_parser = count)]
    pub threads: usize,
    /// How many seeds to run, from --seed on
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = count)]
    pub seeds: usize,
    /// Write a row for each run
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Write a plot
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Run the workers' real searches on a clock of work, on the cores at hand
    #[arg(long)]
    pub simulate: bool,
    /// Simulate by replaying the tree of one real run, as is done beyond 1,024 workers
    #[arg(long, requires = "simulate")]
    pub replay: bool,
    /// The coordinator's simulated microseconds for each message, in all [default: measured]
    #[arg(long, value_name = "US", value_parser = amount, requires = "simulate")]
    pub message_cost: Option<f64>,
    /// The simulated milliseconds that a message takes, each way
    #[arg(long, value_name = "MS", default_value_t = 0.5, value_parser = amount, requires = "simulate")]
    pub latency: f64,
    /// Replay a tree this many times as large, made of copies of the recorded one
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count, requires = "simulate")]
    pub copies: usize,
}

const DEFAULT_ADDRESS: &str = "127.0.0.1:7171";

#[derive(Debug, Args)]
#[command(next_help_heading = "Cluster")]
pub(super) struct Listening {
    /// Where to listen; port 0 picks a free one. Anything but loopback needs a token
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    pub listen: String,
    /// Write the address here, for the workers to read
    #[arg(long, value_name = "FILE")]
    pub address_file: Option<PathBuf>,
    /// The host to name in the address file [default: that of --listen, or this machine's name]
    #[arg(long, value_name = "HOST", requires = "address_file")]
    pub advertise: Option<String>,
    /// A file with the secret that a worker must show [default: $BILLHOOK_TOKEN]
    #[arg(long, value_name = "FILE")]
    pub token_file: Option<PathBuf>,
    /// Admit anyone who can reach the address
    #[arg(long, conflicts_with = "token_file")]
    pub insecure_no_token: bool,
    /// Use TLS, with this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    /// Seconds of silence after which a worker's leases go to others
    #[arg(long, value_name = "S", default_value_t = 5.0, value_parser = silence)]
    pub worker_timeout: f64,
    /// Exit with status 1 after SIGINT or SIGTERM, for schedulers that restart only what failed
    #[arg(long)]
    pub fail_if_interrupted: bool,
    /// Threads for reduction [default: the cores]
    #[arg(long, value_name = "T", value_parser = count)]
    pub threads: Option<usize>,
}

#[derive(Debug, Args)]
pub(super) struct Joining {
    /// The coordinator's address
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS, conflicts_with = "address_file")]
    pub connect: String,
    /// Wait for this file, and read the coordinator's address from it at each attempt
    #[arg(long, value_name = "FILE")]
    pub address_file: Option<PathBuf>,
    /// A file with the secret to show [default: $BILLHOOK_TOKEN]
    #[arg(long, value_name = "FILE")]
    pub token_file: Option<PathBuf>,
    /// Use TLS, trusting this PEM certificate: the coordinator's own, or its issuer's
    #[arg(long, value_name = "FILE")]
    pub tls_ca: Option<PathBuf>,
    /// The name on the coordinator's certificate [default: its host]
    #[arg(long, value_name = "NAME", requires = "tls_ca")]
    pub tls_name: Option<String>,
    /// Threads [default: the cores]. One worker of one thread on each core usually does more
    #[arg(long, value_name = "T", value_parser = count)]
    pub threads: Option<usize>,
    /// Give up after this many seconds without a coordinator
    #[arg(long, value_name = "S", default_value_t = 120.0, value_parser = amount)]
    pub patience: f64,
    /// The worker's name in the coordinator's log [default: host and process id]
    #[arg(long, value_name = "NAME")]
    pub name: Option<String>,
    /// Exit with status 1 after SIGINT or SIGTERM, for schedulers that restart only what failed
    #[arg(long)]
    pub fail_if_interrupted: bool,
    /// Started by `solve`: ends with its parent
    #[arg(long, hide = true)]
    pub child: bool,
    /// The workers that `solve` has started, which share the machine's memory
    #[arg(long, hide = true, value_parser = count)]
    pub local_workers: Option<usize>,
    /// Threads to use while the other workers wait for the root
    #[arg(long, hide = true, default_value_t = 0)]
    pub root_threads: usize,
}

/// More workers or threads than this on one machine are a slip of the finger.
const MOST: usize = 16_384;

pub(super) fn count(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|count| (1..=MOST).contains(count))
        .ok_or_else(|| format!("expected a whole number from 1 to {MOST}"))
}

pub(super) fn amount(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|amount: &f64| *amount >= 0.0 && amount.is_finite())
        .ok_or("expected a number that is not negative")
}

fn silence(text: &str) -> Result<f64, &'static str> {
    amount(text)
        .ok()
        .filter(|&seconds| seconds >= 1.0)
        .ok_or("expected at least 1 second")
}

/// Bytes, with K, M, G or T for powers of 1024.
fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_lowercase();
    let (figure, unit) = text.split_at(
        text.find(|letter: char| letter.is_alphabetic())
            .unwrap_or(text.len()),
    );
    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|prefix| *prefix == unit.trim_end_matches('b').trim_end_matches('i'));
    let bytes = power
        .zip(amount(figure.trim()).ok())
        .map(|(power, figure)| figure * 1024_f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= f64::from(1 << 20))
        .map(|bytes| bytes as u64)
        .ok_or("expected a size of at least 1M, such as 500M or 4G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_the_usual_suffixes_and_a_bare_small_number_is_refused() {
        assert_eq!(
            ["2G", "2gb", "2 GiB", "2048M", "2147483648"].map(size),
            [Ok(2 << 30); 5]
        );
        assert!(
            ["500", "-1G", "G", "4X"]
                .map(size)
                .iter()
                .all(Result::is_err)
        );
    }
}
