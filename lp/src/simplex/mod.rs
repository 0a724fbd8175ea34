//! Simplex, kept in step with the program so that each solve starts from the last basis.
//!
//! Our own engine goes first. If its answer does not check, it goes on with refined values and
//! tight tolerances, and then starts afresh. Only then does HiGHS get the LP, and if its answer does
//! not check either, the LP is solved carefully.

mod careful;
mod engine;
mod factor;
mod factor_cache;
mod fallback;
mod indexed;
mod live;
mod meter;
mod ratio;
mod scaled;
mod sparse;
mod task;
#[cfg(test)]
mod tests;
mod tracked;

use billhook_shared::Domain;

pub(crate) use self::{
    engine::{Engine, Limits, Start},
    factor_cache::Ticket,
    live::cost_unit,
    meter::Meter,
    sparse::{Entry, Packed},
    task::Task,
};
use self::{
    factor_cache::FactorCache,
    fallback::Fallback,
    live::{HeldCuts, Live},
};
use crate::{
    Status,
    follower::{Changes, Follower},
    highs::{BASIC, Ending},
    program::Program,
};

/// A solve is given up after this many iterations, and so many more for each row and column.
const PATIENCE: u64 = 5_000;
const PATIENCE_PER_ROW: u64 = 50;
const PATIENCE_PER_COLUMN: u64 = 2;

/// A solve that fails counts as this many that succeed, and at the second count HiGHS takes over
/// for good.
const FAILURE_COST: u32 = 3;
const FAILURES: u32 = 100;

/// The engine's tries at one LP.
#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    /// From the last basis, stopping at the cutoff.
    Warm,
    /// On from there, since a bound that only just passes the cutoff may not survive its margin.
    WithoutLimit,
    Sharp,
    /// From the basis of the logical variables.
    Cold,
}

pub(crate) struct Simplex {
    live: Live,
    /// It holds the basis, whichever solver found that.
    own: Engine,
    cuts: HeldCuts,
    follower: Follower,
    /// The columns whose bounds the engine may not have.
    stale: Vec<u32>,
    /// Those that it has been given since its state was saved.
    unsaved: Option<Vec<u32>>,
    factor_cache: FactorCache,
    failures: u32,
    fallback: Option<Fallback>,
    /// A basis to load before the next solve, for the program's rows as they will be then.
    pending_basis: Option<Vec<u8>>,
    start: Start,
    /// If the last solve has only paused, its iterations in all its turns.
    paused_after: Option<u64>,
}

impl Simplex {
    pub fn new(program: &Program) -> Self {
        let live = Live::new(program);
        let mut own = Engine::new(
            &live.costs(program),
            &live.rows(program, 0..program.rows.len()),
        );
        own.set_primal_tolerance(program.primal_tolerance());
        Self {
            live,
            own,
            cuts: HeldCuts::default(),
            follower: Follower::default(),
            stale: Vec::new(),
            unsaved: None,
            start: Start::Dual,
            paused_after: None,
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

    pub fn is_paused(&self) -> bool {
        self.paused_after.is_some()
    }

    pub fn factor_nonzeros(&self) -> usize {
        // Each is held twice, by rows and by columns.
        self.own.factored_bytes() / (2 * size_of::<Entry>())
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

    /// The same for a basis that is primal feasible, or nearly.
    pub fn set_primal_basis(&mut self, basis: Vec<u8>) {
        self.pending_basis = Some(basis);
        self.start = Start::Primal;
        self.paused_after = None;
    }

    /// Puts a copy of the basis aside with its factors, if that promises to pay.
    pub fn cache_factors(&mut self, program: &Program) -> Option<Ticket> {
        let is_current = self.pending_basis.is_none() && self.cuts.are_of(program);
        is_current
            .then(|| self.factor_cache.put(program.version, &self.own))
            .flatten()
    }

    /// Goes back to that basis; false if it is gone.
    pub fn restore_factors(&mut self, ticket: Ticket, program: &Program) -> bool {
        let basis = self
            .factor_cache
            .take(ticket, program.version)
            .filter(|_| self.cuts.are_of(program));
        let Some(basis) = basis else {
            return false;
        };
        self.own.load_factored(basis);
        self.pending_basis = None;
        true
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

    /// Gives the engine the bounds that have changed.
    pub fn follow(&mut self, domain: &Domain) {
        if self.follower.catch_up(domain, &mut self.stale) == Changes::All {
            self.stale.clear();
            self.stale
                .extend(self.live.columns.iter().map(|&column| column as u32));
        }
        if let Some(unsaved) = &mut self.unsaved {
            unsaved.extend(&self.stale);
        }
        for column in self.stale.drain(..).map(|column| column as usize) {
            if let Some(place) = self.live.place(column) {
                self.own
                    .set_bounds(place, domain.lower()[column], domain.upper()[column]);
            }
        }
    }

    /// Saves the engine's state, in place of any saved before.
    pub fn save(&mut self, program: &Program, domain: Option<&Domain>) {
        self.unsaved = None;
        self.synchronise(program);
        if let Some(domain) = domain {
            self.follow(domain);
        }
        self.own.save();
        self.unsaved = Some(Vec::new());
    }

    /// Goes back to the saved state, if the rows are still the same.
    pub fn roll_back(&mut self) {
        if let Some(unsaved) = self.unsaved.take()
            && self.own.roll_back()
        {
            self.stale.extend(unsaved);
        }
    }

    /// Solves the program over the domain. A probe leaves the basis as it was.
    pub fn solve(&mut self, mut task: Task) -> Status {
        let is_probe = task.iterations.is_some();
        if is_probe {
            self.save(task.program, None);
        }
        self.synchronise(task.program);
        self.follow(task.domain);
        let is_own = self.failures < FAILURES;
        let status = match is_own.then(|| self.solve_by_own(&mut task)).flatten() {
            Some(status) => status,
            // A probe is not worth a second solver.
            None if is_probe && is_own => {
                task.safe_bound.bound = f64::NEG_INFINITY;
                Status::Failed
            }
            None => self.solve_by_highs(&mut task),
        };
        if is_probe {
            self.roll_back();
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
        use Attempt::{Cold, Sharp, Warm, WithoutLimit};
        let attempts: &[Attempt] = match task.iterations {
            Some(_) => &[Warm, Sharp],
            None => &[Warm, WithoutLimit, Sharp, Cold, Sharp],
        };
        let mut ending = None;
        for &attempt in attempts {
            let is_due = match attempt {
                WithoutLimit => ending == Some(Ending::BoundReached),
                // A solve that has ended well needs better numbers, and not another path.
                Cold => ending != Some(Ending::Optimal),
                Warm | Sharp => true,
            };
            if !is_due {
                continue;
            }
            let reached = *ending.insert(self.run(attempt, task));
            if let Some(status) = self.check(reached, task) {
                self.failures = self.failures.saturating_sub(1);
                return Some(status);
            }
        }
        if task.iterations.is_none() {
            self.failures += FAILURE_COST;
        }
        None
    }

    fn run(&mut self, attempt: Attempt, task: &Task) -> Ending {
        let context = task.context;
        let patience = PATIENCE
            + PATIENCE_PER_ROW * task.program.row_count() as u64
            + PATIENCE_PER_COLUMN * self.live.columns.len() as u64;
        let limit = self.live.limit(context);
        // The later attempts could not be taken up again after a pause.
        let has_turn = task.turn.is_some() && attempt == Attempt::Warm;
        let meter = Meter::new(context);
        let limits = Limits {
            iterations: task.iterations.map_or(patience, u64::from),
            work: task.turn.filter(|_| has_turn).unwrap_or(usize::MAX),
            objective: match attempt {
                Attempt::Warm => limit + 1e-8 * limit.abs(),
                _ => f64::INFINITY,
            },
            should_stop: &|work| meter.should_stop(work),
        };
        let start = match attempt {
            Attempt::Warm => std::mem::replace(&mut self.start, Start::Dual),
            Attempt::WithoutLimit => Start::Dual,
            Attempt::Sharp => {
                context.tally("LPs solved again with refinement", 1);
                Start::Sharp
            }
            Attempt::Cold => {
                context.tally("LPs solved again from the start", 1);
                self.own.restart();
                Start::Dual
            }
        };
        let ending = self.own.solve(start, limits);
        meter.deduct_from(&mut self.own.work);
        let iterations = std::mem::take(&mut self.own.iterations);
        context.tally("simplex iterations", iterations);
        let total = self.paused_after.take().unwrap_or(0) + iterations;
        if ending == Ending::Stopped && has_turn && total < patience {
            self.paused_after = Some(total);
            if self.own.is_primal_feasible() {
                self.start = Start::Primal;
            }
        }
        ending
    }

    /// The status that the engine's answer earns, or `None` if it does not check.
    fn check(&mut self, ending: Ending, task: &mut Task) -> Option<Status> {
        let (domain, context) = (task.domain, task.context);
        let (live, own) = (&self.live, &self.own);
        match ending {
            Ending::Infeasible => {
                return task
                    .prove_infeasible(own.farkas_ray())
                    .then_some(Status::Estimate);
            }
            Ending::Failed => return None,
            Ending::Unbounded => {
                let mut ray = vec![0.0; domain.lower().len()];
                for (&column, value) in live.columns.iter().zip(own.improving_ray()) {
                    ray[column] = value;
                }
                task.iterate.primal.resize(ray.len(), 0.0);
                task.prove_bound(Vec::new());
                return task.is_improving(&ray).then_some(Status::Unbounded);
            }
            Ending::Optimal | Ending::BoundReached | Ending::Stopped => {}
        }
        let mut multipliers = std::mem::take(&mut task.iterate.multipliers);
        multipliers.clear();
        multipliers.extend(own.multipliers().map(|multiplier| multiplier * live.unit));
        if task.iterations.is_some() {
            let value = |j: usize| {
                live.place(j)
                    .map_or(domain.lower()[j], |place| own.column_value(place))
            };
            task.prove_bound_near(multipliers, value);
            return Some(Status::Estimate);
        }
        task.take_point(live, own.point());
        task.prove_bound(multipliers);
        if ending == Ending::Optimal && task.is_optimal() {
            Some(Status::Optimal)
        } else {
            (self.is_paused() || context.is_interrupted() || context.prunes(task.safe_bound.bound))
                .then_some(Status::Estimate)
        }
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
