//! The Lagrangian heuristic for set covering, after Caprara, Fischetti and Toth, "A heuristic
//! method for the set covering problem": greedy on the reduced costs, and then without redundant
//! columns.

use std::sync::Arc;

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{
    Context, Point,
    matrix::{PerRow, RowIndex, RowView},
    parameter::Parameter,
};

use crate::{linear::Linear, shared_data::Shared};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.covering.share",
    0.3,
    [0.0, 1.0],
    "Its share of the work, while one call in three succeeds.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.covering.enabled",
        true,
        "Cover the rows of a set-covering model greedily, by reduced costs.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

pub(super) fn applies(shared: &Shared) -> bool {
    shared.is_set_problem && shared.model.is_monotone()
}

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    let greedy = Greedy {
        model: Arc::clone(&setup.problem.model),
        share: SHARE.get(setup.options),
    };
    applies(setup.problem).then(|| Box::new(greedy) as _)
}

struct Greedy {
    model: Arc<Linear>,
    share: f64,
}

impl Heuristic for Greedy {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        call.record.is_within_share(self.share, state.work(context))
    }

    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context) {
        context.charge(15 * self.model.nonzeros() as u64);
        if let Some(values) = cover(&self.model, &state.point(call.depth, call.round)) {
            // A heuristic may fail.
            let _ = context.submit(values);
        }
    }
}

/// What `column` costs for each row that still needs it.
fn price(model: &Linear, point: &Point, needs: &PerRow<f64>, column: usize) -> f64 {
    let (cost, entries) = (model.columns.costs[column], model.column(column));
    let useful = entries
        .iter()
        .filter(|entry| needs[entry.row] > 0.0)
        .count() as f64;
    // The multipliers' pull counts only on the rows that still need the column.
    let earned = (cost - point.reduced_costs[column]) * useful / entries.len() as f64;
    (cost * (1.0 - point.values[column] / 2.0) - earned / 2.0) / useful
}

/// How many more columns each row needs at `values`.
pub(super) fn demands(model: &Linear, values: &[f64]) -> PerRow<f64> {
    let demand = |row: RowView| {
        let side = if row.lower.is_finite() {
            row.lower
        } else {
            -row.upper
        };
        side - row.activity(values).abs()
    };
    model.rows().iter().map(demand).collect()
}

fn cover(model: &Linear, point: &Point) -> Option<Vec<f64>> {
    let (costs, domain) = (&model.columns.costs, point.domain);
    let mut values = domain.lower().to_vec();
    let mut needs = demands(model, &values);
    // A row that the point covers by one column is decided before those that it spreads thin.
    let largest_value = |row: RowView| {
        row.terms()
            .fold(0.0, |most, term| point.values[term.0].max(most))
    };
    let sureness: PerRow<f64> = model.rows().iter().map(largest_value).collect();
    let mut order: Vec<RowIndex> = model.rows().indices().collect();
    order.sort_by(|&a, &b| sureness[b].total_cmp(&sureness[a]));

    let mut chosen = Vec::new();
    for row in order {
        while needs[row] > 0.0 {
            let open = model
                .row(row)
                .terms()
                .map(|term| term.0)
                .filter(|&j| values[j] < domain.upper()[j]);
            let priced = open.map(|column| (price(model, point, &needs, column), column));
            let (_, column) = priced.min_by(|a, b| a.0.total_cmp(&b.0))?;
            values[column] = 1.0;
            model
                .column(column)
                .iter()
                .for_each(|entry| needs[entry.row] -= 1.0);
            chosen.push(column);
        }
    }
    chosen.sort_by(|&a, &b| {
        costs[b]
            .total_cmp(&costs[a])
            .then(point.values[a].total_cmp(&point.values[b]))
    });
    for column in chosen {
        let entries = model.column(column);
        if costs[column] > 0.0 && entries.iter().all(|entry| needs[entry.row] <= -1.0) {
            values[column] = 0.0;
            entries.iter().for_each(|entry| needs[entry.row] += 1.0);
        }
    }
    Some(values)
}
