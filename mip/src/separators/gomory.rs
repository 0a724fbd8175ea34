//! Gomory's mixed-integer cuts, after Balas, Ceria, Cornuéjols and Natraj, "Gomory cuts revisited":
//! the rounding of the tableau rows of fractional columns.

use billhook_lp::scaling::Range;
use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, parameter::Parameter, tolerance::fractionality};

use super::{
    is_large_set_problem, on_rounds,
    round::{Inequality, Round},
    rounding::Divisors,
};
use crate::shared_data::Shared;

const ROWS: Parameter<u32> = Parameter::count(
    "separating.gomory.rows",
    100,
    [1, 1_000_000],
    "The most tableau rows in a round.",
);

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.gomory.enabled",
        true,
        "Gomory's mixed-integer cuts, at the root.",
    ),
    parameters: &[ROWS.declaration],
    create,
};

/// A column closer than this to a whole number gives a cut that rounding errors decide.
const LEAST_FRACTIONALITY: f64 = 0.01;

/// Weights further apart than this come from an ill-conditioned basis.
const WIDEST_WEIGHTS: f64 = 1e7;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if is_large_set_problem(setup.problem) {
        return None;
    }
    let rows = ROWS.get(setup.options) as usize;
    on_rounds(setup, &["Gomory"], move |round, context| {
        separate(round, rows, context)
    })
}

fn separate(round: &mut Round, most_rows: usize, context: &Context) {
    // Below the root, a tableau row rests on bounds that a cut may not use.
    let Some(tableau) = round.tableau.filter(|_| round.point.depth == 0) else {
        return;
    };
    let (integer, values) = (&round.model.columns.integer, round.point.values);
    let mut basics = tableau.basic_columns();
    basics.retain(|&(_, column)| {
        integer[column] && fractionality(values[column]) > LEAST_FRACTIONALITY
    });
    basics.sort_by(|a, b| fractionality(values[b.1]).total_cmp(&fractionality(values[a.1])));
    let most_work = 30 * round.model.nonzeros() + 30_000;
    for &(place, _) in basics.iter().take(most_rows) {
        if round.work > most_work || context.is_interrupted() {
            break;
        }
        let weights = tableau.row_weights(place);
        let is_wide = Range::of(weights.iter().map(|pair| pair.1))
            .is_none_or(|range| range.ratio() > WIDEST_WEIGHTS);
        if is_wide
            || weights
                .iter()
                .any(|&(row, _)| round.equations[row].limit.is_infinite())
        {
            continue;
        }
        let mut sum = Inequality::default();
        for (row, weight) in weights {
            round.add_row(&mut sum, row, weight);
        }
        round.merge(&mut sum);
        round.emit_rounded(&sum, Divisors::Coefficients);
    }
}
