//! Gomory's mixed-integer cuts, after Balas, Ceria, Cornuéjols and Natraj, "Gomory cuts revisited":
//! the rounding of the tableau rows of fractional columns.

use billhook_lp::scaling::Range;
use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, parameter::Parameter, tolerance::fractionality};

use super::{
    is_large_set_problem, on_rounds,
    round::{Inequality, Round},
};
use crate::shared_data::Shared;

const ROWS: Parameter<u32> = Parameter::count(
    "separating.gomory.rows",
    200,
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
const LEAST_FRACTIONALITY: f64 = 0.001;

/// Weights further apart than this come from an ill-conditioned basis.
const WIDEST_WEIGHTS: f64 = 1e7;

/// A weight below this share of the largest is an error of the factors.
const NOISE: f64 = 1e-11;

/// The work for each nonzero.
const EFFORT: usize = 100;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if is_large_set_problem(setup.problem) {
        return None;
    }
    let rows = ROWS.get(setup.options) as usize;
    on_rounds(setup, &["Gomory"], move |round, context| {
        separate(round, rows, context)
    })
}

/// A tableau row, as the weights of the LP's rows.
struct TableauRow {
    weights: Vec<(usize, f64)>,
    score: f64,
}

/// `None` if the row is too dense or too ill-conditioned to give a cut.
fn tableau_row(
    round: &mut Round,
    mut weights: Vec<(usize, f64)>,
    value: f64,
) -> Option<TableauRow> {
    round.work += 2 * weights.len() + round.equations.len() / 32;
    // Any weights give a valid sum, so those that are mere noise can go.
    let largest = Range::of(weights.iter().map(|pair| pair.1))?.largest;
    weights.retain(|pair| pair.1.abs() > NOISE * largest);
    let is_sound = Range::of(weights.iter().map(|pair| pair.1))?.ratio() <= WIDEST_WEIGHTS
        && weights
            .iter()
            .all(|pair| round.equations[pair.0].limit.is_finite());
    // Few rows with small weights give a sparse cut, and a deep one.
    let squares: f64 = weights
        .iter()
        .map(|&(row, weight)| (weight * round.equations[row].norm).powi(2))
        .sum();
    let fraction = fractionality(value);
    let score = fraction * (1.0 - fraction) / squares;
    (is_sound && weights.len() <= round.most_terms()).then_some(TableauRow { weights, score })
}

fn separate(round: &mut Round, most_rows: usize, context: &Context) {
    // Below the root the cut still rests on the global bounds, and so is less often violated.
    let Some(tableau) = round.tableau.filter(|_| round.point.depth == 0) else {
        return;
    };
    let (integer, values) = (&round.model.columns.integer, round.point.values);
    let mut basics = tableau.basic_columns();
    basics.retain(|&(_, column)| {
        integer[column] && fractionality(values[column]) > LEAST_FRACTIONALITY
    });
    let most_work = round.allowance(EFFORT);
    let mut rows = Vec::new();
    for (place, column) in round.rotation(basics.len()).map(|at| basics[at]) {
        if round.work > most_work / 10 || context.is_interrupted() {
            break;
        }
        rows.extend(tableau_row(
            round,
            tableau.row_weights(place),
            values[column],
        ));
    }
    rows.sort_by(|a, b| b.score.total_cmp(&a.score));
    for row in rows.into_iter().take(most_rows) {
        if round.is_spent(EFFORT) || context.is_interrupted() {
            break;
        }
        let mut sum = Inequality::default();
        for (index, weight) in row.weights {
            round.add_row(&mut sum, index, weight);
        }
        round.merge(&mut sum);
        let is_cut = round.emit_strengthened(&sum);
        // The two halves of an equation round alike, but measure from other bounds and have other
        // covers.
        if is_cut {
            round.emit_strengthened(&sum.negated());
        }
    }
}
