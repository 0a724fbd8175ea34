//! The feasibility pump of Fischetti, Glover and Lodi, "The feasibility pump": round the LP's point,
//! find the LP's point that is nearest to that, and so on until the two meet.
//!
//! The objective fades out as in Achterberg and Berthold, "Improving the feasibility pump", and the
//! rounding propagates as in Fischetti and Salvagnin, "Feasibility pump 2.0".

use std::sync::Arc;

use billhook_lp::{LinearProgram, highs::Ending};
use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{
    Columns, Context, Domain, Random, codec,
    parameter::Parameter,
    tolerance::{INTEGRALITY, fractionality},
    trail::Reason,
};
use rand::Rng;
use rustc_hash::FxHashSet;

use crate::{
    completion::submit_best_completion, linear::Linear, propagators::RowPropagator,
    shared_data::Shared,
};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.pump.share",
    0.1,
    [0.0, 1.0],
    "Its share of the work at first. Each failure lowers that.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.pump.enabled",
        true,
        "Until there is a solution, alternate between rounding and the nearest point of the LP.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

/// One call may take this share of all work so far, and at least this much.
const BUDGET_SHARE: f64 = 0.4;
const LEAST_BUDGET: f64 = 2e7;

/// An LP is solved in turns of about this much work, between which it can be interrupted.
const TURN: u64 = 100_000_000;

/// The objective keeps this share of its weight from one round to the next.
const FADING: f64 = 0.8;

/// When a rounding comes back, up to this many columns are pushed the other way.
const MOST_FLIPS: usize = 30;

const MOST_ROUNDS: usize = 300;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    Some(Box::new(Pump {
        model: Arc::clone(&setup.problem.model),
        share: SHARE.get(setup.options),
        random: billhook_shared::random(setup.seed),
        tools: None,
    }))
}

struct Pump {
    model: Arc<Linear>,
    share: f64,
    random: Random,
    /// Built on first use.
    tools: Option<Tools>,
}

struct Tools {
    lp: LinearProgram,
    domain: Domain,
    rows: RowPropagator,
}

impl Tools {
    /// Rounds the surest columns first, each within the bounds that the earlier ones leave it. Also
    /// says whether propagation has found nothing against the result.
    fn round(&mut self, model: &Linear, point: &[f64], context: &Context) -> (Vec<f64>, bool) {
        let mut order: Vec<usize> = (0..model.width())
            .filter(|&j| model.columns.integer[j])
            .collect();
        // Columns at zero say least, and many others follow from the rest.
        let doubt = |j: usize| fractionality(point[j]) + f64::from(point[j] < 0.5);
        order.sort_by(|&a, &b| doubt(a).total_cmp(&doubt(b)));
        let (mut rounded, mut is_consistent) = (point.to_vec(), true);
        for j in order {
            let (mark, domain) = (self.domain.mark(), &mut self.domain);
            rounded[j] = point[j].round().clamp(domain.lower()[j], domain.upper()[j]) + 0.0;
            if is_consistent
                && !(domain.tighten_because(j, rounded[j], rounded[j], Reason::Branching)
                    && self.rows.run(domain, mark))
            {
                domain.undo(mark);
                is_consistent = false;
            }
        }
        self.domain.undo(0);
        self.rows.charge(context);
        context.charge(60 * model.width() as u64);
        (rounded, is_consistent)
    }

    /// The LP's optimum for these `costs`, if it is found before the work reaches `end`.
    fn solve(
        &mut self,
        model: &Linear,
        costs: &[f64],
        end: u64,
        context: &Context,
    ) -> Option<Vec<f64>> {
        let iteration_work = (2_000 + model.nonzeros() + 4 * model.rows().len()) as u64;
        self.lp.change_costs(costs);
        while context.work() < end && !context.is_interrupted() {
            let before = self.lp.iterations();
            let ending = self.lp.solve(100 + TURN / iteration_work);
            context.charge((10 + self.lp.iterations() - before) * iteration_work);
            match ending {
                Ending::Optimal => return Some(self.lp.point()),
                Ending::Stopped => {}
                _ => break,
            }
        }
        None
    }
}

/// Costs that pull the integer columns to `rounded`, with this `weight` on the objective.
fn pulling_costs(columns: &Columns, point: &[f64], rounded: &[f64], weight: f64) -> Vec<f64> {
    let pull = |j: usize| match columns.integer[j] {
        true if rounded[j] == columns.lower[j] => 1.0,
        true if rounded[j] == columns.upper[j] => -1.0,
        // Inside its range, a column is pulled only while it is off, and only towards a bound.
        true if point[j] > rounded[j] + INTEGRALITY && columns.lower[j].is_finite() => 0.1,
        true if point[j] < rounded[j] - INTEGRALITY && columns.upper[j].is_finite() => -0.1,
        _ => 0.0,
    };
    let length = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>().sqrt();
    let pulls: Vec<f64> = (0..point.len()).map(pull).collect();
    let scale = weight * length(&pulls) / length(&columns.costs).max(f64::MIN_POSITIVE);
    let mixed = |(pull, &cost): (&f64, &f64)| {
        (1.0 - weight) * pull + if cost == 0.0 { 0.0 } else { scale * cost }
    };
    pulls.iter().zip(&columns.costs).map(mixed).collect()
}

/// Moves the columns that are furthest from `point`, give or take some chance, to their other side.
fn perturb(columns: &Columns, point: &[f64], rounded: &mut [f64], random: &mut Random) {
    let integers = (0..point.len()).filter(|&j| columns.integer[j]);
    let score = |j: usize| {
        (
            (point[j] - rounded[j]).abs() + 0.3 * random.random::<f64>(),
            j,
        )
    };
    let mut scored: Vec<(f64, usize)> = integers.map(score).collect();
    scored.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    for &(_, j) in scored.iter().take(random.random_range(1..=MOST_FLIPS)) {
        let is_up = point[j] > rounded[j] || rounded[j] == columns.lower[j];
        rounded[j] =
            (rounded[j] + if is_up { 1.0 } else { -1.0 }).clamp(columns.lower[j], columns.upper[j]);
    }
}

impl Heuristic for Pump {
    fn timing(&self) -> Timing {
        Timing::BeforeBranching
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        call.repeats == 0
            && context.cutoff().is_infinite()
            && call.record.is_within_share(self.share, state.work(context))
    }

    fn run(&mut self, state: &mut SearchState, _call: Call, context: &Context) {
        let model = &self.model;
        let tools = self.tools.get_or_insert_with(|| Tools {
            lp: LinearProgram::new(&model.columns, model.rows()),
            domain: model.domain(),
            rows: RowPropagator::new(Arc::clone(model)),
        });
        let budget = (BUDGET_SHARE * state.work(context) as f64).max(LEAST_BUDGET);
        let end = context.work() + budget as u64;
        let (mut point, mut seen) = (state.relaxation.primal().to_vec(), FxHashSet::default());
        let mut weight = 1.0;
        for _ in 0..MOST_ROUNDS {
            let (mut rounded, is_consistent) = tools.round(model, &point, context);
            let integers = (0..model.width()).filter(|&j| model.columns.integer[j]);
            if !seen.insert(codec::hash(&Vec::from_iter(integers.map(|j| rounded[j])))) {
                perturb(&model.columns, &point, &mut rounded, &mut self.random);
            } else if is_consistent {
                submit_best_completion(model, &rounded, context);
            }
            if context.cutoff().is_finite() {
                self.tools = None;
                return;
            }
            weight *= FADING;
            let costs = pulling_costs(&model.columns, &point, &rounded, weight);
            match tools.solve(model, &costs, end, context) {
                Some(nearest) => point = nearest,
                None => return,
            }
        }
    }
}
