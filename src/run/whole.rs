//! A run as a user asks for it: the search, and then the pool and the duals.

use std::sync::Arc;

use super::{CertificatePlan, Halt, Request, WorkerPool};
use crate::{
    error::Error,
    milp,
    outcome::Outcome,
    solution_pool::{Pooling, SolutionPool},
    watch::Observer,
};

/// What is wanted beside the best solution.
pub(crate) struct Extras {
    /// How many solutions to keep.
    pub pool: Option<usize>,
    pub duals: bool,
    /// Whether a callback adds to the model, which only its own search can heed.
    pub has_callbacks: bool,
    pub certificate: Option<CertificatePlan>,
}

/// Solves `request` with the workers that `gather` gives for it.
pub(crate) async fn solve_whole(
    mut request: Request,
    extras: Extras,
    gather: impl FnOnce(&Request) -> WorkerPool,
    halt: &Halt,
    watch: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let (problem, posed) = (request.problem.name(), Arc::clone(&request.instance));
    if !extras.has_callbacks && extras.certificate.is_none() {
        milp::route(&mut request);
    }
    watch.searches(&request.instance);
    let (mut workers, options) = (gather(&request), request.settings.options.clone());
    let mut watch = Pooling {
        pool: (extras.pool).map(|size| SolutionPool::new(size, &request.instance, &posed)),
        inner: watch,
    };
    let outcome = match extras.certificate {
        Some(plan) => {
            super::solve_with_certificate(request, plan, &mut workers, halt, &mut watch).await?
        }
        None => super::solve(request, &mut workers, halt, &mut watch).await?,
    };
    let outcome = Outcome { problem, ..outcome };
    let (pool, wants_duals) = (
        watch.pool,
        extras.duals && milp::has_duals(&outcome, &*posed),
    );
    if pool.is_none() && !wants_duals {
        return Ok(outcome);
    }
    let mut fuller = outcome.clone();
    let finish = move |stop: &_| {
        if let Some(pool) = pool {
            pool.fill(&mut fuller, &options, stop);
        }
        if wants_duals {
            milp::add_duals(&mut fuller, &*posed, stop);
        }
        fuller
    };
    let outcome = halt.run(1, finish).await?.unwrap_or(outcome);
    Ok(Outcome {
        seconds: halt.seconds(),
        ..outcome
    })
}
