//! Fix and propagate, after Gamrath, Berthold, Heinz and Winkler, "Structure-driven
//! fix-and-propagate heuristics for mixed integer programming".
//!
//! It rounds the integer columns one by one, surest first, and propagates after each. Then it takes
//! back the roundings that cost something and that no row needs.

use std::sync::Arc;

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{
    Context, Domain,
    matrix::{ColumnEntry, PerRow},
    parameter::Parameter,
    tolerance::{INTEGRALITY, fractionality},
    trail::Reason,
};

use super::covering;
use crate::{
    completion::submit_best_completion, linear::Linear, propagators::RowPropagator,
    shared_data::Shared,
};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.rounding.share",
    0.05,
    [0.0, 1.0],
    "Its share of the work, while one call in three succeeds.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.rounding.enabled",
        true,
        "Round the LP's point column by column, with propagation.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

/// The rounding is given up after looking at this many times the nonzeros.
const EFFORT: u64 = 30;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    // The greedy heuristic does the same job better there.
    if covering::applies(setup.problem) {
        return None;
    }
    let model = Arc::clone(&setup.problem.model);
    Some(Box::new(Rounding {
        rows: RowPropagator::new(Arc::clone(&model)),
        model,
        share: SHARE.get(setup.options),
    }))
}

struct Rounding {
    model: Arc<Linear>,
    /// Its own, since the search's other propagators would cost too much after every column.
    rows: RowPropagator,
    share: f64,
}

impl Heuristic for Rounding {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        call.record.is_within_share(self.share, state.work(context))
    }

    fn run(&mut self, state: &mut SearchState, _call: Call, context: &Context) {
        let (values, domain) = (state.relaxation.primal(), &mut state.domain);
        let mark = domain.mark();
        let is_rounded =
            self.round_all(values, &state.relaxation.safe_bound().reduced_costs, domain);
        self.rows.charge(context);
        context.charge(50 * self.model.width() as u64);
        if is_rounded {
            self.submit(values, domain, context);
        }
        domain.undo(mark);
    }
}

impl Rounding {
    /// Whether no row can object when `column` moves this `way`, which is 1 or -1.
    fn is_unlocked(&self, column: usize, way: f64) -> bool {
        let is_harmless = |entry: &ColumnEntry| {
            self.model
                .row(entry.row)
                .side(-way * entry.value)
                .is_infinite()
        };
        self.model.column(column).iter().all(is_harmless)
    }

    /// The two whole values to try for `column`, in order.
    fn choices(&self, column: usize, value: f64, domain: &Domain) -> [f64; 2] {
        let value = value.clamp(domain.lower()[column], domain.upper()[column]);
        let is_fractional = fractionality(value) > INTEGRALITY;
        let first = match [-1.0, 1.0].map(|way| is_fractional && self.is_unlocked(column, way)) {
            [true, false] => value.floor(),
            [false, true] => value.ceil(),
            _ => value.round(),
        };
        let is_low = first < value || first == domain.lower()[column];
        [first + 0.0, if is_low { first + 1.0 } else { first - 1.0 }]
    }

    /// Fixes every integer column; false if that fails.
    fn round_all(&mut self, values: &[f64], reduced_costs: &[f64], domain: &mut Domain) -> bool {
        let integer = &self.model.columns.integer;
        let mut columns: Vec<usize> = (0..values.len())
            .filter(|&j| integer[j] && !domain.is_fixed(j))
            .collect();
        // Columns at their lower bound come last: most are, and they say least about the solution.
        let doubt = |j: usize| {
            if values[j] <= domain.lower()[j] + INTEGRALITY {
                2.0
            } else {
                values[j].ceil() - values[j]
            }
        };
        columns.sort_by(|&a, &b| {
            doubt(a)
                .total_cmp(&doubt(b))
                .then(reduced_costs[b].total_cmp(&reduced_costs[a]))
        });
        let most_entries = EFFORT * self.model.nonzeros() as u64 + 1000;
        columns.into_iter().all(|column| {
            let mark = domain.mark();
            self.rows.entries_seen() < most_entries
                && self
                    .choices(column, values[column], domain)
                    .into_iter()
                    .any(|value| {
                        domain.undo(mark);
                        domain.tighten_because(column, value, value, Reason::Branching)
                            && self.rows.run(domain, mark)
                    })
        })
    }

    fn submit(&self, values: &[f64], domain: &Domain, context: &Context) {
        let (model, lower, upper) = (&*self.model, domain.lower(), domain.upper());
        let mut rounded: Vec<f64> = (0..values.len())
            .map(|j| values[j].clamp(lower[j], upper[j]))
            .collect();
        trim(model, values, &mut rounded);
        let least_cost = |j: usize| match (model.columns.costs[j], model.columns.integer[j]) {
            (cost, true) | (cost @ 0.0, _) => cost * rounded[j],
            (cost, false) => (cost * lower[j]).min(cost * upper[j]),
        };
        context.charge(4 * model.nonzeros() as u64);
        let least: f64 = (0..values.len()).map(least_cost).sum();
        if model.columns.constant + least < context.cutoff() {
            submit_best_completion(model, &rounded, context);
        }
    }
}

/// Moves integer columns one step the cheaper way where every row allows it, the furthest from
/// `values` first.
fn trim(model: &Linear, values: &[f64], rounded: &mut [f64]) {
    let step = |j: usize| -model.columns.costs[j].signum();
    let overshoot = |j: usize| step(j) * (values[j] - rounded[j]);
    let is_dear = |&j: &usize| {
        model.columns.integer[j] && model.columns.costs[j] != 0.0 && overshoot(j) > INTEGRALITY
    };
    let mut columns: Vec<usize> = (0..model.width()).filter(is_dear).collect();
    columns.sort_by(|&a, &b| overshoot(b).total_cmp(&overshoot(a)));
    let mut activities: PerRow<f64> = model
        .rows()
        .iter()
        .map(|row| row.activity(rounded))
        .collect();
    for column in columns {
        let (step, entries) = (step(column), model.column(column));
        let allows = |entry: &ColumnEntry| {
            let (row, change) = (model.row(entry.row), step * entry.value);
            let activity = activities[entry.row] + change;
            if change > 0.0 {
                activity <= row.upper
            } else {
                activity >= row.lower
            }
        };
        if entries.iter().all(allows) {
            rounded[column] += step;
            for entry in entries {
                activities[entry.row] += step * entry.value;
            }
        }
    }
}
