//! The feasibility jump of Luteberget and Sartor, "Feasibility Jump: an LP-free Lagrangian MIP
//! heuristic".
//!
//! It lowers a weighted sum of the rows' violations, one column at a time, each jumping to its best
//! value. At a local minimum the violated rows gain weight.

use std::sync::Arc;

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{
    Context, Domain, Random,
    matrix::{ColumnEntry, PerRow, RowIndex, RowView},
    parameter::Parameter,
    tolerance::FEASIBILITY,
};
use rand::seq::IndexedRandom;

use crate::{completion::submit_best_completion, linear::Linear, shared_data::Shared};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.feasibility_jump.share",
    0.2,
    [0.0, 1.0],
    "Its share of the work at first. Each failure lowers that.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.feasibility_jump.enabled",
        true,
        "Until there is a solution, walk from the LP's point towards one, without an LP.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

/// A search looks at this many entries, and so many for each nonzero.
const FREE_ENTRIES: usize = 100_000;
const ENTRIES_PER_NONZERO: usize = 60;

/// The columns that are compared for one move.
const SAMPLE: usize = 20;

/// A move must gain more than this.
const LEAST_GAIN: f64 = 1e-9;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    Some(Box::new(FeasibilityJump {
        model: Arc::clone(&setup.problem.model),
        share: SHARE.get(setup.options),
        random: billhook_shared::random(setup.seed),
    }))
}

struct FeasibilityJump {
    model: Arc<Linear>,
    share: f64,
    random: Random,
}

impl Heuristic for FeasibilityJump {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        call.record.is_within_share(self.share, state.work(context))
            && context.incumbent().is_none()
    }

    fn runs_before_lp(&self) -> bool {
        true
    }

    fn run_before_lp(&mut self, state: &mut SearchState, context: &Context) {
        search(&self.model, &state.global, None, &mut self.random, context);
    }

    fn run(&mut self, state: &mut SearchState, _call: Call, context: &Context) {
        search(
            &self.model,
            &state.global,
            Some(state.relaxation.primal()),
            &mut self.random,
            context,
        );
    }
}

/// A new value for a column, and by how much it lowers the weighted violation.
#[derive(Clone, Copy)]
struct Jump {
    column: usize,
    value: f64,
    gain: f64,
}

/// A value at which the weighted violation, as a function of one column, gets steeper.
struct Breakpoint {
    value: f64,
    steepness: f64,
}

struct Walk<'a> {
    model: &'a Linear,
    domain: &'a Domain,
    values: Vec<f64>,
    activities: PerRow<f64>,
    weights: PerRow<f64>,
    /// The violated rows, and some that no longer are.
    violated: Vec<RowIndex>,
    is_listed: PerRow<bool>,
    breakpoints: Vec<Breakpoint>,
    work: usize,
}

#[inline]
fn violation(row: RowView, activity: f64) -> f64 {
    let excess = (row.lower - activity).max(activity - row.upper);
    if excess > FEASIBILITY / 10.0 {
        excess
    } else {
        0.0
    }
}

/// A row's first weight, and each rise of it.
fn unit_weight(row: RowView) -> f64 {
    let first = row.coefficients.iter().take(8);
    first
        .fold(1e-9_f64, |largest, value| largest.max(value.abs()))
        .recip()
}

impl Walk<'_> {
    fn is_violated(&self, row: RowIndex) -> bool {
        violation(self.model.row(row), self.activities[row]) > 0.0
    }

    fn jump_to(&self, column: usize, value: f64) -> Jump {
        let gain = |entry: &ColumnEntry| {
            let (row, old) = (self.model.row(entry.row), self.activities[entry.row]);
            let new = old + entry.value * (value - self.values[column]);
            self.weights[entry.row] * (violation(row, old) - violation(row, new))
        };
        Jump {
            column,
            value,
            gain: self.model.column(column).iter().map(gain).sum(),
        }
    }

    /// The best other value of `column`.
    fn best_jump(&mut self, column: usize) -> Jump {
        let (lower, upper) = (self.domain.lower()[column], self.domain.upper()[column]);
        let (value, is_integer) = (self.values[column], self.model.columns.integer[column]);
        self.work += 2 * self.model.column(column).len() + 4;
        if is_integer && upper - lower <= 1.0 {
            return self.jump_to(column, lower + upper - value);
        }
        // The weighted violation is convex in the column, and least where its slope turns positive.
        let mut slope = 0.0;
        self.breakpoints.clear();
        for entry in self.model.column(column) {
            let (row, steepness) = (
                self.model.row(entry.row),
                self.weights[entry.row] * entry.value.abs(),
            );
            let [a, b] = [row.lower, row.upper]
                .map(|side| value + (side - self.activities[entry.row]) / entry.value);
            if a.min(b).is_finite() {
                slope -= steepness;
            }
            let finite = [a, b].into_iter().filter(|value| value.is_finite());
            self.breakpoints
                .extend(finite.map(|value| Breakpoint { value, steepness }));
        }
        self.breakpoints
            .sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
        let turn = self.breakpoints.iter().find(|point| {
            slope += point.steepness;
            slope >= -1e-12
        });
        let best = turn.map_or(value, |point| point.value).clamp(lower, upper);
        if !is_integer {
            return self.jump_to(column, best);
        }
        let [down, up] = [best.floor(), best.ceil()].map(|value| self.jump_to(column, value));
        if down.gain > up.gain { down } else { up }
    }

    fn list_if_violated(&mut self, row: RowIndex) {
        if self.is_violated(row) && !std::mem::replace(&mut self.is_listed[row], true) {
            self.violated.push(row);
        }
    }

    /// One move, or one rise of the weights; false once no row is violated.
    fn step(&mut self, random: &mut Random) -> bool {
        let mut violated = std::mem::take(&mut self.violated);
        violated.retain(|&row| {
            self.is_listed[row] = self.is_violated(row);
            self.is_listed[row]
        });
        self.work += violated.len() + 1;
        self.violated = violated;

        let mut best: Option<Jump> = None;
        for _ in 0..SAMPLE.min(8 * self.violated.len()) {
            let row = self.violated.choose(random).map(|&row| self.model.row(row));
            if let Some(&column) = row.and_then(|row| row.columns.choose(random)) {
                let jump = self.best_jump(column as usize);
                if jump.gain > best.map_or(LEAST_GAIN, |best| best.gain) {
                    best = Some(jump);
                }
            }
        }
        let Some(Jump { column, value, .. }) = best else {
            for &row in &self.violated {
                self.weights[row] += unit_weight(self.model.row(row));
            }
            return !self.violated.is_empty();
        };
        let change = value - std::mem::replace(&mut self.values[column], value + 0.0);
        for entry in self.model.column(column) {
            self.activities[entry.row] += entry.value * change;
            self.list_if_violated(entry.row);
        }
        true
    }
}

/// Looks for any solution, from `start` rounded or else from near zero.
pub(crate) fn search(
    model: &Linear,
    domain: &Domain,
    start: Option<&[f64]>,
    random: &mut Random,
    context: &Context,
) {
    let first_value = |j: usize| {
        let value = start.map_or(0.0, |start| start[j]);
        let value = if model.columns.integer[j] {
            value.round()
        } else {
            value
        };
        value.clamp(domain.lower()[j], domain.upper()[j]) + 0.0
    };
    let values: Vec<f64> = (0..model.width()).map(first_value).collect();
    let mut walk = Walk {
        model,
        domain,
        activities: model
            .rows()
            .iter()
            .map(|row| row.activity(&values))
            .collect(),
        values,
        weights: model.rows().iter().map(unit_weight).collect(),
        violated: Vec::new(),
        is_listed: model.rows().iter().map(|_| false).collect(),
        breakpoints: Vec::new(),
        work: 0,
    };
    model
        .rows()
        .indices()
        .for_each(|row| walk.list_if_violated(row));
    let most_work = FREE_ENTRIES + ENTRIES_PER_NONZERO * model.nonzeros();
    while walk.work < most_work && !context.is_interrupted() && walk.step(random) {}
    context.charge(6 * walk.work as u64);
    if walk.violated.is_empty() {
        submit_best_completion(model, &walk.values, context);
    }
}
