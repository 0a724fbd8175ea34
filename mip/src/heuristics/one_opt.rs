//! 1-opt, after Berthold, "Primal heuristics for mixed integer programs": move each integer column of
//! a new incumbent the cheaper way, as far as its rows allow. Then solve for the continuous columns
//! again.

use std::sync::Arc;

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Timing},
};
use billhook_shared::{
    Context,
    matrix::{ColumnEntry, PerRow},
    parameter::Parameter,
};

use crate::{completion::submit_best_completion, linear::Linear, shared_data::Shared};

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.one_opt.enabled",
        true,
        "Move single integer columns of each new incumbent the cheaper way.",
    ),
    parameters: &[],
    create: |setup| {
        Some(Box::new(OneOpt {
            model: Arc::clone(&setup.problem.model),
            last_cutoff: f64::INFINITY,
        }))
    },
};

/// A row may be this much short of room, as a share of the tolerance.
const SLACK_SHARE: f64 = 0.01;

struct OneOpt {
    model: Arc<Linear>,
    /// The cutoff when it last ran.
    last_cutoff: f64,
}

/// Improves `values`, and says whether it could.
fn improve(model: &Linear, values: &mut [f64]) -> bool {
    let (columns, slack) = (&model.columns, SLACK_SHARE * model.acceptance.tolerance);
    let mut activities: PerRow<f64> =
        (model.rows().iter().map(|row| row.activity(values))).collect();
    let has_cost = |&j: &usize| columns.integer[j] && columns.costs[j] != 0.0;
    let mut order: Vec<usize> = (0..model.width()).filter(has_cost).collect();
    order.sort_by(|&a, &b| columns.costs[b].abs().total_cmp(&columns.costs[a].abs()));
    let mut has_moved = false;
    for j in order {
        let way = -columns.costs[j].signum();
        let to_bound =
            (way * (columns.lower[j] - values[j])).max(way * (columns.upper[j] - values[j]));
        let room = |entry: &ColumnEntry| {
            let (row, rate) = (model.row(entry.row), way * entry.value);
            (row.side(-rate) - activities[entry.row]) / rate + slack / rate.abs()
        };
        let steps = model
            .column(j)
            .iter()
            .map(room)
            .fold(to_bound, f64::min)
            .floor();
        if steps >= 1.0 && steps.is_finite() {
            values[j] += way * steps;
            for entry in model.column(j) {
                activities[entry.row] += way * steps * entry.value;
            }
            has_moved = true;
        }
    }
    has_moved
}

impl Heuristic for OneOpt {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, _state: &SearchState, _call: Call, context: &Context) -> bool {
        context.cutoff() < self.last_cutoff
    }

    fn run(&mut self, _state: &mut SearchState, _call: Call, context: &Context) {
        self.last_cutoff = context.cutoff();
        let Some(mut values) = context.incumbent().map(|best| best.values.clone()) else {
            return;
        };
        context.charge(6 * self.model.nonzeros() as u64);
        if improve(&self.model, &mut values) {
            // A heuristic may fail.
            let _ = context.submit(values.clone());
            submit_best_completion(&self.model, &values, context);
        }
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{Columns, Row};

    use super::*;

    #[test]
    fn the_dearest_column_moves_first_and_as_far_as_it_can() {
        let mut columns = Columns::binary(vec![-1.0, -5.0, 2.0]);
        columns.upper.fill(9.0);
        let rows = [
            Row::new([(0, 1.0), (1, 3.0)], f64::NEG_INFINITY, 11.0),
            Row::new([(2, 2.0)], 3.0, f64::INFINITY),
        ];
        let mut values = [0.0, 0.0, 7.0];
        assert!(improve(&Linear::for_tests(columns, &rows), &mut values));
        assert_eq!(values, [2.0, 3.0, 2.0]);
    }
}
