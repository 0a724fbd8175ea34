//! The core problem of Caprara, Fischetti and Toth, "A heuristic method for the set covering
//! problem", as a sub-MIP: of a wide model's columns, only those with low reduced costs.
//!
//! It needs no vertex, so it runs on the first-order estimate while the root LP is still raced.

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{Context, Domain, parameter::Parameter, trail::Reason};

use super::{
    covering,
    sub_mip::{self, Ending},
};
use crate::{linear::Linear, shared_data::Shared};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.core_problem.share",
    0.2,
    [0.0, 1.0],
    "Its share of the race's work, while one call in three succeeds.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.core_problem.enabled",
        true,
        "While the root LP of a wide partitioning or packing model is raced, search its cheapest columns as a sub-MIP.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

/// A model is wide from this many columns for each row.
const WIDE: usize = 8;

/// The first core has this many columns for each row.
const FIRST_PER_ROW: usize = 4;

/// A column is in the core if the estimate gives it this much.
const IN_USE: f64 = 0.02;

/// The estimate has had this many turns to settle before the first call.
const FIRST_ROUND: u32 = 4;

/// Each call may take this many times its share of the work so far.
const EFFORT: f64 = 2.0;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    let (shared, model) = (setup.problem, &setup.problem.model);
    // On a covering model's core, local search does better than a tree.
    let applies = shared.is_set_problem
        && model.width() >= WIDE * model.rows().len()
        && !covering::applies(shared);
    applies.then(|| {
        Box::new(CoreProblem {
            shared: Shared::clone(shared),
            share: SHARE.get(setup.options),
            per_row: FIRST_PER_ROW,
        }) as _
    })
}

/// Flags the columns that the point uses, and for each row so many with the least reduced costs.
pub(super) fn core(
    model: &Linear,
    domain: &Domain,
    values: &[f64],
    reduced_costs: &[f64],
    per_row: usize,
) -> Vec<bool> {
    let mut is_in_core: Vec<bool> = values.iter().map(|&value| value >= IN_USE).collect();
    let mut open = Vec::new();
    for row in model.rows().iter() {
        open.clear();
        open.extend(
            row.terms()
                .map(|term| term.0)
                .filter(|&j| !domain.is_fixed(j)),
        );
        if open.len() > per_row {
            open.select_nth_unstable_by(per_row, |&a, &b| {
                reduced_costs[a].total_cmp(&reduced_costs[b])
            });
        }
        open.iter()
            .take(per_row)
            .for_each(|&column| is_in_core[column] = true);
    }
    is_in_core
}

struct CoreProblem {
    shared: Shared,
    share: f64,
    per_row: usize,
}

impl Heuristic for CoreProblem {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        state.relaxation.is_racing()
            && call.round >= FIRST_ROUND
            && call.record.is_within_share(self.share, state.work(context))
    }

    fn run(&mut self, state: &mut SearchState, _call: Call, context: &Context) {
        let (model, relaxation) = (&*self.shared.model, &state.relaxation);
        let reduced_costs = &relaxation.safe_bound().reduced_costs;
        let is_in_core = core(
            model,
            &state.domain,
            relaxation.primal(),
            reduced_costs,
            self.per_row,
        );
        context.charge(10 * model.nonzeros() as u64);
        let work = (EFFORT * self.share * state.work(context) as f64) as u64;
        let (mark, domain) = (state.domain.mark(), &mut state.domain);
        let is_narrowed = (0..model.width()).filter(|&j| !is_in_core[j]).all(|j| {
            let lower = domain.lower()[j];
            domain.tighten_because(j, lower, lower, Reason::Branching)
        });
        if is_narrowed
            && sub_mip::search(&self.shared, domain, &[], work, context) == Ending::Exhausted
        {
            self.per_row = (2 * self.per_row).min(model.width());
        }
        domain.undo(mark);
    }
}
