//! A search without an LP, as in a SAT solver: decide, propagate, learn from each failure, jump
//! back, and now and then restart. It follows Eén and Sörensson, "An extensible SAT-solver", on the
//! model's own rows.
//!
//! It finds solutions of tightly constrained models, where an LP gives no guidance. The short
//! conflicts that it learns go to the tree, and so does a proof that there is no solution.

mod solver;

use std::rc::Rc;

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{Context, Domain, parameter::Parameter};

use self::solver::{Solver, Step};
use crate::{completion::submit_best_completion, shared_data::Shared};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.clause_learning.share",
    0.15,
    [0.0, 10.0],
    "Its work beside the rest of the search's. A model with next to no objective gives it four times that.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.clause_learning.enabled",
        true,
        "Until there is a solution, search for one without an LP, and learn from each dead end.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

/// The work of its first turn, before the root's LP, and for each nonzero.
const FIRST_TURN: u64 = 3_000_000;
const FIRST_TURN_PER_NONZERO: u64 = 400;

/// A model with at most this many costs, or one in so many columns, has next to no objective.
const FEW_COSTS: usize = 1;
const COLUMNS_PER_COST: usize = 100;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    let columns = &setup.problem.model.columns;
    let costs = columns.costs.iter().filter(|&&cost| cost != 0.0).count();
    let is_feasibility_model = costs <= FEW_COSTS.max(columns.costs.len() / COLUMNS_PER_COST);
    let heuristic = ClauseLearning {
        shared: Rc::clone(setup.problem),
        share: SHARE.get(setup.options) * if is_feasibility_model { 4.0 } else { 1.0 },
        seed: setup.seed,
        solver: None,
        dead_ends: 0,
    };
    columns
        .integer
        .contains(&true)
        .then(|| Box::new(heuristic) as _)
}

struct ClauseLearning {
    shared: Shared,
    share: f64,
    seed: u64,
    /// Built on first use, and dropped with the first solution.
    solver: Option<Solver>,
    /// How often the continuous columns could not be solved for, which propagation did not see.
    dead_ends: u32,
}

impl ClauseLearning {
    fn turn(&self) -> u64 {
        FIRST_TURN + FIRST_TURN_PER_NONZERO * self.shared.model.nonzeros() as u64
    }

    fn search(&mut self, global: &Domain, guide: Option<&[f64]>, context: &Context) {
        let (model, end) = (&self.shared.model, context.work() + self.turn());
        let solver = self
            .solver
            .get_or_insert_with(|| Solver::new(model, self.seed));
        solver.restart(global, guide);
        while context.work() < end && !context.is_interrupted() && !solver.is_refuted {
            if solver.step(context) == Step::Complete {
                submit_best_completion(model, &solver.point(), context);
                if context.incumbent().is_some() {
                    break;
                }
                self.dead_ends += 1;
                solver.shake();
                break;
            }
        }
        (self.shared.found_conflicts.borrow_mut()).append(&mut solver.for_tree);
        if context.incumbent().is_some() {
            self.solver = None;
        }
    }
}

impl Heuristic for ClauseLearning {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        let others = state.work(context).saturating_sub(call.record.work) as f64;
        let share = self.share / (1.0 + f64::from(self.dead_ends) / 4.0);
        context.cutoff().is_infinite() && call.record.work as f64 <= share * others
    }

    fn runs_before_lp(&self) -> bool {
        true
    }

    fn run_before_lp(&mut self, state: &mut SearchState, context: &Context) {
        self.search(&state.global, None, context);
    }

    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context) {
        // Every other turn goes on from where the last one was, and not from the LP's point.
        let guide = (call.record.calls % 2 == 1).then(|| state.relaxation.primal());
        self.search(&state.global, guide, context);
    }
}
