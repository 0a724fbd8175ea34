//! Diving, after Berthold, "Primal heuristics for mixed integer programs".
//!
//! A dive rounds some columns, solves the LP, and goes on until the point is whole. When a step
//! fails, it tries the first of those columns the other way. Dives take the rules in turn, and
//! later favour those that find solutions.

use billhook_lp::Status;
use billhook_shared::{Context, parameter::Parameter, trail::Reason};

use super::dive_rules::{Guides, Rounding, Rule};
use crate::{
    SearchState,
    plugin::{Call, Direction, Heuristic, Plugin, Record, Setup, Timing},
};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.diving.share",
    0.05,
    [0.0, 1.0],
    "The share of the work that goes to diving. Until there is a solution, it gets four times that.",
);

const ROOT_DIVES: Parameter<u32> = Parameter::count(
    "heuristics.diving.root_dives",
    3,
    [0, 1000],
    "The most dives at the root.",
);

const MORE_RULES: Parameter<bool> = Parameter::switch(
    "heuristics.diving.more_rules",
    true,
    "In a MILP, also dive by locks, by column length, by conflicts and away from the root's point.",
);

/// A rule gets one more turn for each of its successes, up to this many.
const MOST_FAVOUR: u64 = 3;

/// A step rounds one column, and one more for each so many that are fractional.
const FRACTIONAL_PER_ROUNDING: usize = 30;

/// The same once half of the dive's budget is spent, so that it reaches the bottom.
const FRACTIONAL_PER_ROUNDING_WHEN_LATE: usize = 5;

/// A dive is given up after this share of all work so far, but not before the least budget.
const BUDGET_SHARE: f64 = 0.8;
const LEAST_BUDGET: f64 = 1e7;

/// The plug-in.
pub const fn plugin<P>() -> Plugin<dyn Heuristic, P> {
    Plugin {
        enabled: Parameter::switch(
            "heuristics.diving.enabled",
            true,
            "Round and solve the LP again, until its point is whole.",
        ),
        parameters: &[
            SHARE.declaration,
            ROOT_DIVES.declaration,
            MORE_RULES.declaration,
        ],
        create,
    }
}

fn create<P>(setup: &Setup<P>) -> Option<Box<dyn Heuristic>> {
    let share = setup.tuned(&SHARE, |tuning| tuning.dive_share);
    let root_dives = ROOT_DIVES.get(setup.options);
    let rules = match setup.tuning.is_none() && MORE_RULES.get(setup.options) {
        true => &Rule::ALL[..],
        false => &Rule::ALL[..Rule::GENERAL],
    };
    let diving = Diving {
        share,
        root_dives,
        rules,
        records: vec![Record::default(); rules.len()],
        guides: Guides::default(),
    };
    (share > 0.0).then(|| Box::new(diving) as _)
}

struct Diving {
    share: f64,
    root_dives: u32,
    rules: &'static [Rule],
    /// What each rule has done.
    records: Vec<Record>,
    guides: Guides,
}

impl Diving {
    /// The rule with the fewest dives for each success.
    fn next_rule(&self) -> usize {
        let is_adaptive = self.rules.len() > Rule::GENERAL;
        let turns = |record: &Record| match is_adaptive {
            true => record.calls / (1 + record.successes.min(MOST_FAVOUR)),
            false => record.calls,
        };
        (0..self.rules.len())
            .min_by_key(|&rule| turns(&self.records[rule]))
            .expect("there are rules")
    }
}

/// Applies those `roundings` that propagation allows, and solves the LP. False if that leads
/// nowhere.
fn descend(roundings: &[Rounding], state: &mut SearchState, context: &Context) -> bool {
    let start = state.domain.mark();
    for rounding in roundings {
        let mark = state.domain.mark();
        let (lower, upper) = match rounding.direction {
            Direction::Down => (f64::NEG_INFINITY, rounding.value.floor()),
            Direction::Up => (rounding.value.ceil(), f64::INFINITY),
        };
        let is_feasible =
            state
                .domain
                .tighten_because(rounding.column, lower, upper, Reason::Branching)
                && state.propagate(mark, context).is_feasible();
        if !is_feasible {
            state.domain.undo(mark);
        }
    }
    state.domain.mark() > start
        && state.relaxation.solve(&state.domain, 0, context) == Status::Optimal
        && !context.prunes(state.relaxation.safe_bound().bound)
}

impl Heuristic for Diving {
    fn timing(&self) -> Timing {
        Timing::BeforeBranching
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        let has_cutoff = context.cutoff().is_finite();
        let share = if has_cutoff {
            self.share
        } else {
            4.0 * self.share
        };
        let is_within_share = (call.record.work as f64) < share * state.work(context) as f64;
        match call.depth {
            0 => {
                call.repeats < self.root_dives
                    && (call.repeats == 0 || !has_cutoff || is_within_share)
            }
            _ => call.repeats == 0 && is_within_share,
        }
    }

    fn run(&mut self, state: &mut SearchState, _call: Call, context: &Context) {
        let mark = state.domain.mark();
        state.relaxation.save(&state.domain);
        let (turn, cutoff) = (self.next_rule(), context.cutoff());
        let rule = self.rules[turn];
        self.guides.prepare(rule, state, context);
        let budget = (BUDGET_SHARE * state.work(context) as f64).max(LEAST_BUDGET) as u64;
        let work_before = context.work();
        while context.work() - work_before < budget && !context.is_interrupted() {
            let fractional = state
                .fractional_columns()
                .filter(|&column| !state.domain.is_fixed(column));
            let mut ranked: Vec<Rounding> = fractional
                .map(|column| rule.rounding(column, &self.guides, state))
                .collect();
            if ranked.is_empty() {
                state.submit_lp_point(state.tolerances.integrality, context);
                break;
            }
            ranked.sort_by(|a, b| a.rank.total_cmp(&b.rank));
            let is_late = context.work() - work_before >= budget / 2;
            let per_rounding = if is_late {
                FRACTIONAL_PER_ROUNDING_WHEN_LATE
            } else {
                FRACTIONAL_PER_ROUNDING
            };
            let step = state.domain.mark();
            if !descend(&ranked[..1 + ranked.len() / per_rounding], state, context) {
                state.domain.undo(step);
                let other_way = Rounding {
                    direction: ranked[0].direction.opposite(),
                    ..ranked[0]
                };
                if !descend(&[other_way], state, context) {
                    break;
                }
            }
        }
        self.records[turn].calls += 1;
        self.records[turn].successes += u64::from(context.cutoff() < cutoff);
        state.domain.undo(mark);
        state.relaxation.roll_back();
    }
}
