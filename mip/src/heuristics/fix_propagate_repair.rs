//! Fix, propagate and repair, after Salvagnin, Roberti and Fischetti, "A fix-propagate-repair
//! heuristic for mixed integer programming".
//!
//! It fixes the integer columns in some order, and propagates after each. Where both values of a
//! column fail, it goes on all the same. The few rows that end up violated are then repaired by the
//! feasibility jump. It needs no LP, and each call takes the next order and rule.

use std::{cmp::Reverse, sync::Arc};

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{Context, Domain, Random, parameter::Parameter, trail::Reason};
use rand::seq::SliceRandom;

use super::jump;
use crate::{linear::Linear, propagators::RowPropagator, shared_data::Shared};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.fix_propagate_repair.share",
    0.1,
    [0.0, 1.0],
    "Its share of the work at first. Each failure lowers that.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.fix_propagate_repair.enabled",
        true,
        "Until there is a solution, fix the columns one by one with propagation, and repair the rows that stay violated.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

/// Propagation ends after looking at this many times the nonzeros.
const EFFORT: u64 = 40;

/// An unbounded column is fixed no further than this from its other bound, or from zero.
const REACH: f64 = 1e4;

#[derive(Clone, Copy)]
enum Order {
    /// As in the model, where the main decisions tend to come first.
    AsGiven,
    /// Those in the most rows first.
    Longest,
    Random,
}

#[derive(Clone, Copy)]
enum Rule {
    /// The bound towards which fewer rows object.
    Loose,
    /// The upper bound, which decides most in an assignment.
    Up,
    /// The bound that costs more, which tends to open facilities.
    Dear,
    /// The whole value next to the LP's, once there is an LP.
    Relaxed,
}

/// The first two run before the LP.
const STRATEGIES: [(Order, Rule); 6] = [
    (Order::AsGiven, Rule::Loose),
    (Order::Longest, Rule::Up),
    (Order::Longest, Rule::Relaxed),
    (Order::AsGiven, Rule::Dear),
    (Order::Random, Rule::Relaxed),
    (Order::Random, Rule::Up),
];
const BEFORE_LP: usize = 2;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    let model = Arc::clone(&setup.problem.model);
    model.columns.integer.contains(&true).then(|| {
        Box::new(FixPropagateRepair {
            model,
            share: SHARE.get(setup.options),
            random: billhook_shared::random(setup.seed ^ 0xf9),
            attempts: 0,
        }) as _
    })
}

struct FixPropagateRepair {
    model: Arc<Linear>,
    share: f64,
    random: Random,
    attempts: usize,
}

impl Heuristic for FixPropagateRepair {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        context.cutoff().is_infinite()
            && call.record.is_within_share(self.share, state.work(context))
    }

    fn runs_before_lp(&self) -> bool {
        true
    }

    fn run_before_lp(&mut self, state: &mut SearchState, context: &Context) {
        while self.attempts < BEFORE_LP && context.cutoff().is_infinite() {
            self.attempt(&state.global, None, context);
        }
    }

    fn run(&mut self, state: &mut SearchState, _call: Call, context: &Context) {
        self.attempt(&state.global, Some(state.relaxation.primal()), context);
    }
}

impl FixPropagateRepair {
    fn ordered_columns(&mut self, order: Order) -> Vec<usize> {
        let model = &*self.model;
        let integers = (0..model.width()).filter(|&j| model.columns.integer[j]);
        let mut columns: Vec<usize> = integers.collect();
        match order {
            Order::AsGiven => {}
            Order::Longest => columns.sort_by_key(|&j| Reverse(model.column(j).len())),
            Order::Random => columns.shuffle(&mut self.random),
        }
        // The binaries usually decide the general integers.
        columns.sort_by_key(|&j| model.columns.upper[j] - model.columns.lower[j] > 1.0);
        columns
    }

    /// How many more rows object when `column` rises than when it falls.
    fn lock_balance(&self, column: usize) -> i32 {
        let balance = self.model.column(column).iter().map(|entry| {
            let row = self.model.row(entry.row);
            let sides = i32::from(row.upper.is_finite()) - i32::from(row.lower.is_finite());
            if entry.value > 0.0 { sides } else { -sides }
        });
        balance.sum()
    }

    /// The two values to try for `column`, in order.
    fn choices(&self, j: usize, rule: Rule, point: Option<&[f64]>, domain: &Domain) -> [f64; 2] {
        let centre = 0.0_f64.clamp(domain.lower()[j], domain.upper()[j]);
        let lower = domain.lower()[j].max(centre - REACH);
        let upper = domain.upper()[j].min(centre + REACH);
        let is_up = match (rule, point) {
            (Rule::Relaxed, Some(point)) => {
                let first = point[j].round().clamp(lower, upper) + 0.0;
                return [first, first + if first < upper { 1.0 } else { -1.0 }];
            }
            (Rule::Loose | Rule::Relaxed, _) => self.lock_balance(j) < 0,
            (Rule::Up, _) => true,
            (Rule::Dear, _) => self.model.columns.costs[j] > 0.0,
        };
        if is_up {
            [upper, lower]
        } else {
            [lower, upper]
        }
    }

    fn attempt(&mut self, global: &Domain, point: Option<&[f64]>, context: &Context) {
        let (order, rule) = STRATEGIES[self.attempts % STRATEGIES.len()];
        self.attempts += 1;
        let columns = self.ordered_columns(order);
        let model = &*self.model;
        let (mut domain, mut rows) = (model.domain(), RowPropagator::new(Arc::clone(&self.model)));
        for j in 0..model.width() {
            let is_within = domain.tighten(j, global.lower()[j], global.upper()[j]);
            debug_assert!(is_within, "the global bounds are within the model's");
        }
        let most_entries = EFFORT * model.nonzeros() as u64 + 1000;
        for column in columns {
            if domain.is_fixed(column) {
                continue;
            } else if context.is_interrupted() {
                return;
            }
            let (mark, choices) = (domain.mark(), self.choices(column, rule, point, &domain));
            let is_fixed = rows.entries_seen() < most_entries
                && choices.into_iter().any(|value| {
                    domain.undo(mark);
                    domain.tighten_because(column, value, value, Reason::Branching)
                        && rows.run(&mut domain, mark)
                });
            if !is_fixed {
                // What this violates is left for the repair.
                domain.undo(mark);
                let _ = domain.fix(column, choices[0]);
            }
        }
        rows.charge(context);
        context.charge(20 * model.nonzeros() as u64 + 100 * model.width() as u64);
        let value = |j: usize| {
            let wanted = point.map_or(0.0, |point| point[j]);
            wanted.clamp(domain.lower()[j], domain.upper()[j])
        };
        let start: Vec<f64> = (0..model.width()).map(value).collect();
        jump::search(model, global, Some(&start), &mut self.random, context);
    }
}
