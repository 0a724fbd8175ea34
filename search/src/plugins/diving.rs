//! Diving, after Berthold, "Primal heuristics for mixed integer programs".
//!
//! A dive rounds some columns, solves the LP, and goes on until the point is whole. When a step
//! fails, it tries the first of those columns the other way. Dives take four rules in turn.

use billhook_lp::Status;
use billhook_shared::{Context, parameter::Parameter, tolerance::fractionality, trail::Reason};

use crate::{
    SearchState,
    plugin::{Call, Direction, Heuristic, Plugin, Setup, Timing},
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
        parameters: &[SHARE.declaration, ROOT_DIVES.declaration],
        create,
    }
}

fn create<P>(setup: &Setup<P>) -> Option<Box<dyn Heuristic>> {
    let share = setup.tuned(&SHARE, |tuning| tuning.dive_share);
    let root_dives = ROOT_DIVES.get(setup.options);
    (share > 0.0).then(|| Box::new(Diving { share, root_dives }) as _)
}

struct Diving {
    share: f64,
    root_dives: u32,
}

/// Which column to round next, and which way.
#[derive(Clone, Copy)]
enum Rule {
    /// The one nearest to the whole value above, which suits covering and partitioning.
    Upward,
    /// The one whose pseudocosts favour one way most.
    Pseudocost,
    /// The one nearest to its value in the incumbent.
    Guided,
    /// The one nearest to a whole value.
    Nearest,
}

const RULES: [Rule; 4] = [Rule::Upward, Rule::Pseudocost, Rule::Guided, Rule::Nearest];

#[derive(Clone, Copy)]
struct Rounding {
    column: usize,
    value: f64,
    direction: Direction,
    /// The least goes first.
    rank: f64,
}

impl Rule {
    fn rounding(self, column: usize, guide: Option<&[f64]>, state: &SearchState) -> Rounding {
        let value = state.relaxation.primal()[column];
        let fraction = value - value.floor();
        let (rank, is_up) = match (self, guide) {
            (Self::Upward, _) => (1.0 - fraction, true),
            (Self::Pseudocost, _) => {
                let down = fraction * state.pseudocosts.rate(column, Direction::Down);
                let up = (1.0 - fraction) * state.pseudocosts.rate(column, Direction::Up);
                (down.min(up) / (down + up + 1e-12), up < down)
            }
            (Self::Guided, Some(guide)) => ((value - guide[column]).abs(), guide[column] > value),
            (Self::Guided | Self::Nearest, _) => (fractionality(value), fraction > 0.5),
        };
        let direction = if is_up {
            Direction::Up
        } else {
            Direction::Down
        };
        Rounding {
            column,
            value,
            direction,
            rank,
        }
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

    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context) {
        let mark = state.domain.mark();
        state.relaxation.save(&state.domain);
        let guide = state.incumbent_point(context);
        let rule = RULES[call.record.calls as usize % RULES.len()];
        let budget = (BUDGET_SHARE * state.work(context) as f64).max(LEAST_BUDGET) as u64;
        let work_before = context.work();
        while context.work() - work_before < budget && !context.is_interrupted() {
            let fractional = state
                .fractional_columns()
                .filter(|&column| !state.domain.is_fixed(column));
            let mut ranked: Vec<Rounding> = fractional
                .map(|column| rule.rounding(column, guide.as_deref(), state))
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
        state.domain.undo(mark);
        state.relaxation.roll_back();
    }
}
