//! A run that ends in a certificate.
//!
//! Solutions need no proof, so the ordinary solver goes first for a while, with presolve and all its
//! heuristics. The search that proves its steps then starts from the best solution.

use std::{
    fs,
    io::{self, BufRead, BufReader, BufWriter, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use billhook_certify::{Assembly, CertifiedInstance, CertifiedMip, Fragments};
use billhook_coordinator::{Status, store::FileSpool};
use billhook_proof::{Proved, Verified, verify};
use billhook_shared::{Instance, Method, Sense, files, tolerance::REAL_GAP};
use flate2::{Compression, bufread::MultiGzDecoder, write::GzEncoder};

use super::{Beginning, Halt, Request, Start, WorkerPool, search};
use crate::{error::Error, outcome::Outcome, watch::Observer};

/// The ordinary solver gets at most this many nodes, and this share of a time limit.
const HEURISTIC_NODES: u64 = 20_000;
const HEURISTIC_SHARE: f64 = 0.25;

const BUFFER_BYTES: usize = 1 << 18;

/// Where a certificate goes, and the instance that it is about.
pub(crate) struct CertificatePlan {
    pub path: PathBuf,
    pub instance: Arc<CertifiedInstance>,
}

struct Spooled(Arc<FileSpool>);

impl Fragments for Spooled {
    fn count(&self) -> usize {
        self.0.count()
    }

    fn read(&self, index: usize) -> io::Result<Vec<u8>> {
        self.0.read(index)
    }
}

/// The file in which the proof so far lies beside a `checkpoint`.
fn spool_path(checkpoint: &Path) -> PathBuf {
    let mut path = checkpoint.as_os_str().to_owned();
    path.push(".proof");
    path.into()
}

/// The text of the certificate at `path`, which may be gzipped.
pub(crate) fn open_certificate(path: &Path) -> io::Result<Box<dyn BufRead>> {
    let mut file = BufReader::with_capacity(BUFFER_BYTES, fs::File::open(path)?);
    Ok(if file.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
        Box::new(BufReader::with_capacity(
            BUFFER_BYTES,
            MultiGzDecoder::new(file),
        ))
    } else {
        Box::new(file)
    })
}

impl CertificatePlan {
    fn open_spool(&self, request: &Request) -> Result<FileSpool, Error> {
        match &request.checkpoints {
            Some(plan) => {
                let path = spool_path(&plan.path);
                FileSpool::open(&path).map_err(|error| Error::writing(&path, error))
            }
            None => {
                let beside = Path::new(".").join(self.path.parent().unwrap_or(Path::new(".")));
                FileSpool::temporary(&beside)
                    .or_else(|_| FileSpool::temporary(&std::env::temp_dir()))
                    .map_err(|error| Error::writing(&self.path, error))
            }
        }
    }

    fn write(&self, assembly: &Assembly) -> io::Result<()> {
        let buffered = |out: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
            assembly.write(&mut out).and_then(|()| out.flush())
        };
        files::replace(&self.path, |file| {
            if self
                .path
                .extension()
                .is_none_or(|extension| extension != "gz")
            {
                return buffered(file);
            }
            let mut packed = GzEncoder::new(file, Compression::fast());
            buffered(&mut packed).and_then(|()| packed.try_finish())
        })
    }

    /// Checks the file that was written, and removes it if it is false.
    fn check(&self) -> Result<Verified, Error> {
        let text =
            open_certificate(&self.path).map_err(|error| Error::writing(&self.path, error))?;
        verify(self.instance.model(), text).map_err(|refusal| {
            let _ = fs::remove_file(&self.path);
            Error::failed(format!(
                "the workers' proof does not hold, so no result is given: {}, {refusal}",
                self.path.display()
            ))
        })
    }
}

/// Runs the ordinary solver for its solutions. Returns its outcome if that leaves nothing to prove.
async fn find_start(
    request: &mut Request,
    pool: &mut WorkerPool,
    halt: &Halt,
    watch: &mut dyn Observer,
) -> Result<Option<Outcome>, Error> {
    tracing::info!("Looking for a good solution, without proof");
    let (mut brief, mut halt) = (request.clone(), halt.clone());
    brief.checkpoints = None;
    brief.limits.nodes = Some(HEURISTIC_NODES.min(request.limits.nodes.unwrap_or(u64::MAX)));
    halt.time_limit = halt.time_limit.map(|limit| HEURISTIC_SHARE * limit);
    let searched = search(&brief, Beginning::Afresh, pool, &halt, watch).await?;
    pool.execute(searched.disconnections);
    match searched.outcome {
        Ok(outcome) if outcome.status == Status::Unbounded => return Ok(Some(outcome)),
        Ok(Outcome {
            solution: Some(answer),
            objective: Some(objective),
            ..
        }) => {
            request.start = Some(Start { answer, objective });
        }
        Ok(_) => {}
        Err(error) => tracing::debug!("{error}"),
    }
    Ok(None)
}

/// Solves `request`, which is of a MILP, and writes the certificate of `plan`.
pub(crate) async fn solve_with_certificate(
    mut request: Request,
    plan: CertificatePlan,
    pool: &mut WorkerPool,
    halt: &Halt,
    watch: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let (name, ordinary) = (request.problem.name(), Arc::clone(&request.instance));
    let is_resumed = request
        .checkpoints
        .as_ref()
        .is_some_and(|plan| plan.path.exists());
    let spool = Arc::new(plan.open_spool(&request)?);
    let mut settled = None;
    if request.settings.heuristics && !is_resumed {
        settled = find_start(&mut request, pool, halt, watch).await?;
    }
    let (outcome, will_resume) = match settled {
        Some(outcome) => (Ok(outcome), false),
        None => {
            tracing::info!("Searching with proof");
            (request.problem, request.instance) = (&CertifiedMip, plan.instance.clone());
            (request.settings.method, request.settings.reductions) = (Method::Auto, false);
            request.limits.spool = Some(spool.clone());
            let searched = search(&request, Beginning::FromCheckpoint, pool, halt, watch).await?;
            (searched.outcome, searched.will_resume)
        }
    };
    pool.dismiss(will_resume).await;
    let mut outcome = Outcome {
        problem: name,
        ..outcome?
    };
    if outcome.status == Status::Unbounded {
        let warning = "a certificate cannot state that a model is unbounded, so none is written";
        request.warnings.raise(warning.to_owned());
    } else {
        let fragments = Spooled(spool);
        let assembly = Assembly::new(plan.instance.model(), &fragments, outcome.solution.as_ref());
        let written =
            assembly.and_then(|assembly| plan.write(&assembly).map(|()| assembly.claim()));
        let claim = written.map_err(|error| Error::writing(&plan.path, error))?;
        // Workers that the run has not started itself are not taken at their word.
        if pool.size().is_none() && plan.path.is_file() {
            tracing::info!("Checking the certificate");
            plan.check()?;
        }
        confine(&mut outcome, &claim, &request, plan.instance.sense());
    }
    Ok(Outcome {
        seconds: halt.seconds(),
        ..outcome.warned(&request.warnings, &*ordinary)
    })
}

/// Has `outcome` say no more than the certificate's `claim`.
fn confine(outcome: &mut Outcome, claim: &Proved, request: &Request, sense: Sense) {
    let Proved::Range { lower, upper } = claim else {
        return;
    };
    let (bound, reached) = match sense {
        Sense::Minimise => (lower, upper),
        Sense::Maximise => (upper, lower),
    };
    if outcome.solution.is_some() && reached.is_none() {
        request.warnings.raise(
            "the solution is feasible only within the tolerances, so the certificate proves the bound alone".to_owned(),
        );
    }
    let proved = (bound.as_ref()).map_or(f64::NEG_INFINITY, |bound| {
        sense.apply(bound.to_f64().value())
    });
    let objective = outcome.objective.map(|objective| sense.apply(objective));
    let is_closed = objective.is_some_and(|objective| {
        objective - proved
            <= request
                .gap
                .allowance(objective)
                .max(REAL_GAP * objective.abs().max(1.0))
    });
    if matches!(outcome.status, Status::Optimal | Status::Infeasible) && !is_closed {
        outcome.status = Status::NumericalLimit;
        request.warnings.raise(
            "some nodes have numbers too hard to prove, so the certificate leaves a gap".to_owned(),
        );
    }
    let bound = proved.min(objective.unwrap_or(f64::INFINITY));
    outcome.bound = bound.is_finite().then(|| sense.apply(bound));
}
