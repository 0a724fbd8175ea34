//! Local search for set covering with weighted rows, after Gao, Yao, Weise and Li, "An efficient
//! local search heuristic with row weighting for the unicost set covering problem".
//!
//! It keeps a set of columns that is cheaper than the incumbent, and swaps columns to cover the
//! rows that this leaves short, which gain weight meanwhile. Here it is a Lagrangian heuristic: it
//! walks on a core of columns with low reduced costs, and the weights start from the multipliers.

mod walk;

use std::sync::Arc;

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{Context, Random, parameter::Parameter};

use self::walk::{Covering, Walk};
use super::{core_problem, covering};
use crate::{linear::Linear, shared_data::Shared};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.row_weighting.share",
    0.1,
    [0.0, 1.0],
    "Its share of the root's work, while one call in three succeeds. While the root LP is raced, it gets five times that.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.row_weighting.enabled",
        true,
        "Improve the cover of a set-covering model by local search on a core, weighted by the multipliers.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

const RACING_FACTOR: f64 = 5.0;

/// A call takes its share of the other work so far, divided by this.
const CALLS_PER_SHARE: f64 = 3.0;

/// The core has this many columns for each row, beyond those that the row demands.
const CORE_PER_ROW: usize = 4;

/// The weight of a row with the mean multiplier. Each step that it is short adds one.
const MEAN_WEIGHT: f64 = 100.0;

/// The walk starts again on a new core once the bound has closed this share of its gap.
const STALE_CORE: f64 = 0.05;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    covering::applies(setup.problem).then(|| {
        Box::new(RowWeighting {
            model: Arc::clone(&setup.problem.model),
            share: SHARE.get(setup.options),
            random: billhook_shared::random(setup.seed),
            core: None,
        }) as _
    })
}

struct RowWeighting {
    model: Arc<Linear>,
    share: f64,
    random: Random,
    core: Option<Core>,
}

/// A walk, and how it stands for the model.
struct Core {
    walk: Walk,
    /// The model's column behind each of the walk's, and the values of all the others.
    origins: Vec<usize>,
    base: Vec<f64>,
    /// The bound whose reduced costs chose it.
    bound: f64,
}

impl Core {
    /// `None` if the domain leaves some row too few columns.
    fn new(model: &Linear, state: &SearchState, incumbent: &[f64]) -> Option<Self> {
        let (relaxation, domain) = (&state.relaxation, &state.domain);
        let costs = &model.columns.costs;
        // A column that costs nothing can only help.
        let base_value = |j: usize| {
            if costs[j] > 0.0 {
                domain.lower()[j]
            } else {
                domain.upper()[j]
            }
        };
        let base: Vec<f64> = (0..model.width()).map(base_value).collect();
        let demands = covering::demands(model, &base);
        let most = model
            .rows()
            .indices()
            .fold(0.0_f64, |most, row| most.max(demands[row]));
        let reduced_costs = &relaxation.safe_bound().reduced_costs;
        let per_row = CORE_PER_ROW + most as usize;
        let is_in_core =
            core_problem::core(model, domain, relaxation.primal(), reduced_costs, per_row);
        let origins: Vec<usize> = (0..model.width())
            .filter(|&j| (is_in_core[j] || incumbent[j] > 0.0) && base[j] < domain.upper()[j])
            .collect();

        let (mut problem, mut multipliers) = (Covering::default(), Vec::new());
        let mut places = vec![None; model.rows().len()];
        for row in model.rows().indices().filter(|&row| demands[row] > 0.0) {
            places[row.get()] = Some(multipliers.len() as u32);
            multipliers.push(relaxation.multipliers()[row.get()].abs());
            problem.demands.push(demands[row].ceil() as i32);
            problem.columns_of.push(Vec::new());
        }
        for (place, &column) in (0..).zip(&origins) {
            let entries = model.column(column).iter();
            let rows: Vec<u32> = entries
                .filter_map(|entry| places[entry.row.get()])
                .collect();
            rows.iter()
                .for_each(|&row| problem.columns_of[row as usize].push(place));
            problem.rows_of.push(rows);
            problem.costs.push(costs[column]);
        }
        let mut rows = problem.columns_of.iter().zip(&problem.demands);
        if rows.any(|(columns, &demand)| columns.len() < demand as usize) {
            return None;
        }
        let mean = multipliers.iter().sum::<f64>() / multipliers.len() as f64;
        let weight = |multiplier: f64| 1 + (MEAN_WEIGHT * multiplier / mean) as i64;
        let start = (0..origins.len()).filter(|&place| incumbent[origins[place]] > 0.0);
        Some(Self {
            walk: Walk::new(
                problem,
                multipliers.into_iter().map(weight).collect(),
                start,
            ),
            origins,
            base,
            bound: relaxation.safe_bound().bound,
        })
    }
}

impl RowWeighting {
    fn share(&self, state: &SearchState) -> f64 {
        self.share
            * if state.relaxation.is_racing() {
                RACING_FACTOR
            } else {
                1.0
            }
    }
}

impl Heuristic for RowWeighting {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        call.depth == 0
            && context.incumbent().is_some()
            && call
                .record
                .is_within_share(self.share(state), state.work(context))
    }

    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context) {
        let (model, Some(incumbent)) = (&*self.model, context.incumbent()) else {
            return;
        };
        let others = state.work(context).saturating_sub(call.record.work);
        let work = (self.share(state) * others as f64 / CALLS_PER_SHARE) as u64;
        let bound = state.relaxation.safe_bound().bound;
        let is_stale =
            |core: &Core| bound - core.bound > STALE_CORE * (incumbent.objective - bound);
        if self.core.as_ref().is_none_or(is_stale) {
            self.core = Core::new(model, state, &incumbent.values);
            context.charge(20 * model.nonzeros() as u64);
        }
        let Some(core) = &mut self.core else {
            return;
        };
        let limit = incumbent.objective - model.objective(&core.base);
        let best = core
            .walk
            .run(limit, work, &mut self.random, || context.is_interrupted());
        context.charge(std::mem::take(&mut core.walk.work));
        if let Some(chosen) = best {
            let mut values = core.base.clone();
            chosen
                .into_iter()
                .for_each(|place| values[core.origins[place as usize]] = 1.0);
            // A heuristic may fail.
            let _ = context.submit(values);
        }
    }
}
