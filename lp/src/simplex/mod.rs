//! Simplex, kept in step with the program so that each solve starts from the last basis.
//!
//! Our own dual simplex goes first, since it starts in microseconds. HiGHS takes the largest LPs,
//! and every one whose answer does not check. If its answer does not check either, the LP is solved
//! carefully.

mod careful;
mod dual;
mod elimination;
mod factor;
mod factor_cache;
mod fallback;
mod live;
mod ratio;
mod scaled;
mod sparse;
mod task;
#[cfg(test)]
mod tests;

use self::{
    dual::Dual,
    factor_cache::FactorCache,
    fallback::Fallback,
    live::{HeldCuts, Live},
};
pub(crate) use self::{
    factor_cache::Ticket,
    fallback::{charge, dual_simplex},
    live::cost_unit,
    task::Task,
};
use crate::{
    Status,
    highs::{BASIC, Ending},
    program::Program,
};

/// With more rows than this, HiGHS wins by never touching a whole vector.
const MOST_ROWS: usize = 20_000;

/// A solve is given up after the first number of iterations, and the second for each row.
const PATIENCE: (usize, usize) = (2_000, 20);

/// A solve that fails counts as this many that succeed, and at the second count HiGHS takes over
/// for good.
const FAILURE_COST: u32 = 3;
const FAILURES: u32 = 100;

pub(crate) struct Simplex {
    live: Live,
    /// It holds the basis, whichever solver found that.
    own: Dual,
    cuts: HeldCuts,
    factor_cache: FactorCache,
    failures: u32,
    fallback: Option<Fallback>,
    /// A basis to load before the next solve, for the program's rows as they will be then.
    pending_basis: Option<Vec<u8>>,
}

impl Simplex {
    pub fn new(program: &Program) -> Self {
        let live = Live::new(program);
        let mut own = Dual::new(
            &live.costs(program),
            &live.rows(program, 0..program.rows.len()),
        );
        own.set_primal_tolerance(program.primal_tolerance());
        Self {
            live,
            own,
            cuts: HeldCuts::default(),
            factor_cache: FactorCache::default(),
            failures: 0,
            fallback: None,
            pending_basis: None,
        }
    }

    pub fn basic_columns(&self) -> Vec<(usize, usize)> {
        self.own
            .basic_columns()
            .map(|(place, column)| (place, self.live.columns[column]))
            .collect()
    }

    pub fn row_weights(&self, place: usize) -> Vec<(usize, f64)> {
        self.own.row_weights(place)
    }

    /// The basis for the program's rows as they are now.
    pub fn basis(&self, program: &Program) -> Vec<u8> {
        self.pending_basis.clone().unwrap_or_else(|| {
            let mut basis = self.live.widen(self.own.statuses());
            if let Some(staying) = self.cuts.staying(program) {
                crate::program::retain_tail(&mut basis, &staying);
            }
            basis.resize(program.columns.costs.len() + program.row_count(), BASIC);
            basis
        })
    }

    pub fn pending_basis(&mut self) -> Option<&mut Vec<u8>> {
        self.pending_basis.as_mut()
    }

    pub fn set_basis(&mut self, basis: Option<Vec<u8>>) {
        self.pending_basis = basis;
    }

    /// Puts a copy of the basis aside with its factors, if that promises to pay.
    pub fn cache_factors(&mut self, program: &Program) -> Option<Ticket> {
        let is_current = self.pending_basis.is_none() && self.cuts.are_of(program);
        is_current
            .then(|| self.factor_cache.put(program.version, &self.own.basis))
            .flatten()
    }

    /// Goes back to that basis; false if it is gone.
    pub fn restore_factors(&mut self, ticket: Ticket, program: &Program) -> bool {
        let basis = self
            .factor_cache
            .take(ticket, program.version)
            .filter(|_| self.cuts.are_of(program));
        basis
            .map(|basis| (self.own.basis, self.pending_basis) = (basis, None))
            .is_some()
    }

    fn synchronise(&mut self, program: &Program) {
        if let Some((staying, added)) = self.cuts.follow(program) {
            self.own
                .change_rows(&staying, &self.live.rows(program, added));
        }
        if let Some(basis) = self.pending_basis.take() {
            self.own.load(&self.live.narrow(&basis));
        }
    }

    /// Solves the program over the domain. A probe leaves the basis as it was.
    pub fn solve(&mut self, mut task: Task) -> Status {
        self.synchronise(task.program);
        let is_own = task.program.row_count() <= MOST_ROWS && self.failures < FAILURES;
        let kept = task.iterations.map(|_| {
            if is_own {
                self.own.prepare();
            }
            self.own.basis.clone()
        });
        let status = is_own
            .then(|| self.solve_by_own(&mut task))
            .flatten()
            .unwrap_or_else(|| self.solve_by_highs(&mut task));
        if let Some(kept) = kept {
            self.own.basis = kept;
        }
        task.context
            .charge(std::mem::take(&mut self.own.work) as u64);
        status
    }

    /// Solves the program over the domain by the last resort alone.
    pub fn solve_carefully(&mut self, mut task: Task) -> Status {
        self.synchronise(task.program);
        self.last_resort(&mut task)
    }

    fn last_resort(&mut self, task: &mut Task) -> Status {
        let (status, statuses) = careful::solve(task, &self.live, self.own.statuses());
        if let Some(statuses) = statuses {
            self.own.load(&statuses);
        }
        self.own.prepare();
        status
    }

    /// `None` if the result does not check.
    fn solve_by_own(&mut self, task: &mut Task) -> Option<Status> {
        let (domain, context, live) = (task.domain, task.context, &self.live);
        let most = task
            .iterations
            .map_or(PATIENCE.0 + PATIENCE.1 * task.program.row_count(), |most| {
                most as usize
            });
        let bounds = || {
            live.columns
                .iter()
                .map(|&column| (domain.lower()[column], domain.upper()[column]))
        };
        // A bound that only just passes the limit may not survive its margin for rounding.
        for limit in [live.limit(context), f64::INFINITY] {
            let ending = self
                .own
                .solve(bounds(), most, limit + 1e-8 * limit.abs(), || {
                    context.is_interrupted()
                });
            context.tally(
                "simplex iterations",
                std::mem::take(&mut self.own.iterations),
            );
            let mut multipliers = std::mem::take(&mut task.iterate.multipliers);
            multipliers.clear();
            multipliers.extend(
                self.own
                    .multipliers()
                    .map(|multiplier| multiplier * live.unit),
            );
            let write_point = |point: &mut Vec<f64>| {
                point.clear();
                point.extend_from_slice(domain.lower());
                self.own
                    .point(|place, value| point[live.columns[place]] = value);
            };
            if ending == Ending::Infeasible {
                task.prove_infeasible(multipliers);
            } else if task.iterations.is_none() {
                write_point(&mut task.iterate.primal);
                task.prove_bound(multipliers);
            } else {
                task.prove_bound_near(multipliers, write_point);
            }
            let is_enough = task.iterations.is_some()
                || context.is_interrupted()
                || context.prunes(task.safe_bound.bound);
            let status = match ending {
                Ending::Infeasible if task.safe_bound.bound == f64::INFINITY => Status::Estimate,
                Ending::Optimal if task.iterations.is_none() && task.is_optimal() => {
                    Status::Optimal
                }
                Ending::Optimal | Ending::BoundReached | Ending::Stopped if is_enough => {
                    Status::Estimate
                }
                Ending::BoundReached => continue,
                _ => break,
            };
            self.failures = self.failures.saturating_sub(1);
            return Some(status);
        }
        self.failures += FAILURE_COST;
        None
    }

    fn solve_by_highs(&mut self, task: &mut Task) -> Status {
        task.context.tally("LPs solved by HiGHS", 1);
        let fallback = self
            .fallback
            .get_or_insert_with(|| Fallback::new(task.program, &self.live));
        let mut status = None;
        if fallback.synchronise(task, &self.live, self.own.statuses()) {
            status = fallback.solve(task, &self.live);
            if let Some(statuses) = fallback.statuses().filter(|_| task.iterations.is_none()) {
                self.own.load(statuses);
            }
        } else {
            self.fallback = None;
        }
        match status {
            // The tableau is read from our own factors.
            Some(Status::Optimal) if task.iterations.is_none() => self.own.prepare(),
            Some(_) => {}
            None if task.iterations.is_none() => return self.last_resort(task),
            None => task.safe_bound.bound = f64::NEG_INFINITY,
        }
        status.unwrap_or(Status::Failed)
    }
}
