//! Primal heuristics, and when each runs. Diving is the node loop's own.

mod covering;
mod jump;
mod neighbourhood;
mod rounding;

use std::sync::Arc;

use billhook_lp::{
    Relaxation, Status,
    highs::{Ending, Highs},
    scaling::cost_factor,
};
use billhook_shared::{
    Columns, Context, Domain, Explored, Method, Point, Random, Row, Search, Subproblem,
};

use super::{linear::Linear, presolve, propagate::Propagator};

/// The share of the search's work that each heuristic may have, while it succeeds as often as not.
struct Shares {
    covering: f64,
    rounding: f64,
    jump: f64,
    neighbourhoods: f64,
}

const SHARES: Shares = Shares {
    covering: 0.3,
    rounding: 0.05,
    jump: 0.2,
    neighbourhoods: 0.1,
};

/// A sub-MIP costs HiGHS tens of milliseconds however small it is, so a search does without for this much work.
const NEIGHBOURHOOD_DELAY: u64 = 2_000_000_000;

/// The best solution with the integer columns of `values`, rounded, if so many simplex `iterations` find it.
pub(crate) fn complete(
    columns: &Columns,
    rows: &[Row],
    values: &[f64],
    iterations: Option<u32>,
) -> Option<Vec<f64>> {
    let whole = || (0..values.len()).filter(|&j| columns.integer[j]);
    if !columns.integer.contains(&false) {
        return None;
    }
    let mut fixed = Columns {
        integer: vec![false; values.len()],
        ..columns.clone()
    };
    whole().for_each(|j| (fixed.lower[j], fixed.upper[j]) = (values[j].round(), values[j].round()));
    whole().for_each(|j| fixed.costs[j] = 0.0);
    let factor = cost_factor(&fixed.costs);
    presolve::scale_objective(&mut fixed, factor);
    let mut highs = Highs::with_model(&fixed, rows)?;
    highs.set_whole(c"simplex_iteration_limit", iterations.unwrap_or(u32::MAX));
    highs.set_real(c"primal_feasibility_tolerance", 1e-8);
    let mut solution = (highs.run(&|| false) == Ending::Optimal).then(|| highs.solution().0)?;
    whole().for_each(|j| solution[j] = values[j].round() + 0.0);
    Some(solution)
}

/// Submits `values` with the integer columns rounded, or failing that with the others solved for again.
pub(crate) fn submit_completed(model: &Linear, values: &[f64], context: &Context) {
    let rounded: Vec<f64> = values
        .iter()
        .zip(&model.columns.integer)
        .map(|(&value, &integer)| if integer { value.round() + 0.0 } else { value })
        .collect();
    if rounded.len() == model.width() && context.submit(rounded.clone()).is_err() {
        context.charge(300_000 + 300 * model.nonzeros as u64);
        complete(&model.columns, &model.rows, &rounded, None)
            .into_iter()
            .for_each(|values| _ = context.submit(values));
    }
}

/// Solves for the continuous columns, with the integer ones at their `values`. It gives up at the cutoff.
fn submit_best_completion(model: &Linear, values: &[f64], context: &Context) {
    let (mut domain, mut point) = (model.domain(), values.to_vec());
    let mut integers = (0..model.width()).filter(|&j| model.columns.integer[j]);
    if model.columns.integer.contains(&false)
        && integers.all(|j| domain.fix(j, values[j].round() + 0.0))
    {
        let mut relaxation = Relaxation::new(
            Method::Simplex,
            model.columns.clone(),
            model.rows.clone(),
            None,
        );
        relaxation.remove_fixed(&domain, 0.0);
        context.charge(100 * model.nonzeros as u64);
        if relaxation.solve(&domain, 0, context) == Status::Optimal {
            point = relaxation.primal().to_vec();
        }
    }
    // A heuristic may fail.
    let _ = context.submit(point);
}

/// A heuristic's account. It may run while its work is below a share of the search's, which grows
/// with each success.
#[derive(Clone, Copy, Default)]
struct Account {
    work: u64,
    calls: u32,
    successes: u32,
}

impl Account {
    fn run(
        &mut self,
        share: f64,
        search_work: u64,
        context: &Context,
        heuristic: impl FnOnce(u32),
    ) {
        let luck = f64::from(3 * self.successes + 3) / f64::from(self.calls + 3);
        if self.work as f64 <= share * luck * search_work as f64 {
            let (work, cutoff) = (context.work(), context.cutoff());
            heuristic(self.calls);
            *self = Self {
                work: self.work + context.work() - work,
                calls: self.calls + 1,
                successes: self.successes + u32::from(context.cutoff() < cutoff),
            };
        }
    }
}

pub(crate) struct Heuristics {
    model: Arc<Linear>,
    is_covering: bool,
    random: Random,
    accounts: [Account; 3],
    /// The search's work so far, and the lease's at the last call.
    work: (u64, u64),
}

impl Heuristics {
    pub fn new(model: Arc<Linear>, seed: u64) -> Self {
        Self {
            is_covering: model.is_covering(),
            model,
            random: billhook_shared::random(seed),
            accounts: Default::default(),
            work: (0, 0),
        }
    }

    pub fn run(
        &mut self,
        point: &Point,
        global: &Domain,
        propagator: &mut Propagator,
        context: &Context,
    ) {
        self.work.0 += context
            .work()
            .checked_sub(self.work.1)
            .unwrap_or(context.work());
        let (model, random, work, [roundings, jumps, neighbourhoods]) = (
            &*self.model,
            &mut self.random,
            self.work.0,
            &mut self.accounts,
        );
        roundings.run(
            if self.is_covering {
                SHARES.covering
            } else {
                SHARES.rounding
            },
            work,
            context,
            |_| match self.is_covering {
                true => context.time("heuristics: Lagrangian", || {
                    covering::greedy(model, point, context)
                }),
                false => context.time("heuristics: rounding", || {
                    rounding::fix_and_propagate(model, point, propagator, context)
                }),
            },
        );
        if context.incumbent().is_none() {
            jumps.run(SHARES.jump, work, context, |_| {
                context.time("heuristics: feasibility jump", || {
                    jump::search(model, global, Some(point.values), random, context)
                })
            });
        }
        if work > NEIGHBOURHOOD_DELAY {
            neighbourhoods.run(SHARES.neighbourhoods, work, context, |call| {
                context.time("heuristics: RINS and RENS", || {
                    neighbourhood::near_point(model, global, point.values, call, random, context)
                });
            });
        }
        self.work.1 = context.work();
    }
}

/// What an idle worker does while the root runs: it looks for a first solution, and then near the incumbent.
pub(crate) struct Scout {
    model: Arc<Linear>,
    random: Random,
    failures: u32,
}

/// The scout gives up after this many tries in a row that found nothing.
const SCOUT_FAILURES: u32 = 30;

impl Scout {
    pub fn new(model: Arc<Linear>, seed: u64) -> Self {
        Self {
            model,
            random: billhook_shared::random(seed ^ 0x5c07),
            failures: 0,
        }
    }
}

impl Search for Scout {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let (cutoff, domain) = (context.cutoff(), self.model.domain());
        context.time("heuristics: on idle workers", || {
            match context.incumbent() {
                Some(incumbent) => neighbourhood::near_incumbent(
                    &self.model,
                    &domain,
                    &incumbent.values,
                    &mut self.random,
                    context,
                ),
                None => jump::search(&self.model, &domain, None, &mut self.random, context),
            }
        });
        self.failures = if context.cutoff() < cutoff {
            0
        } else {
            self.failures + 1
        };
        Ok(if self.failures < SCOUT_FAILURES {
            Explored::Open(vec![node])
        } else {
            Explored::GaveUp
        })
    }
}
