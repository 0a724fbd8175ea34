//! Cleans the final solution of the noise that cuts, presolve and tolerances leave in it.
//!
//! The continuous columns are solved for again on the model itself, with the integer ones fixed.
//! Then each value that is a bound or a short decimal but for its last digits becomes that number,
//! if no row minds, and the objective does not.

use billhook_formats::LinearModel;
use billhook_lp::highs::Smaller;
use billhook_search::Tolerances;
use billhook_shared::{Row, summation::dot};

use super::{check, completion::complete, constraints::switches::imposed, recipe::Recipe};

/// The LP gets this many iterations times nonzeros, about a second's worth, unless the solution
/// fails without it.
const LP_EFFORT: usize = 200_000_000;

/// Beyond this many nonzeros, merely setting the LP up would delay the result.
const LARGE_MODEL: usize = 500_000;

/// A value is snapped to a decimal of this many digits, from within the share `SNAP` of its size.
const DIGITS: usize = 9;
const SNAP: f64 = 1e-11;

/// A scaled value below this is noise.
const NOISE: f64 = 1e-11;

/// Polishing may cost this share of the objective, and this much besides. More would open the gap
/// again.
const RELATIVE_LOSS: f64 = 1e-6;
const ABSOLUTE_LOSS: f64 = 1e-7;

/// The model's solution for a solution of its `form`, which `recipe` made.
pub(crate) fn polish(
    model: &LinearModel,
    recipe: &Recipe,
    form: &Smaller,
    found: Vec<f64>,
    tolerances: Tolerances,
) -> Vec<f64> {
    let (columns, rows) = form;
    let finish = |mut values: Vec<f64>| {
        for (value, &is_integer) in values.iter_mut().zip(&columns.integer) {
            *value = if is_integer {
                value.round() + 0.0
            } else {
                *value
            };
        }
        let mut quiet: Vec<f64> = values
            .iter()
            .map(|&value| if value.abs() < NOISE { 0.0 } else { value })
            .collect();
        for values in [&mut values, &mut quiet] {
            recipe.unscale(values);
            values.truncate(model.columns.len());
        }
        let snapped = snap(model, quiet);
        // Where large terms of the objective cancel, their last digits are all of its value.
        if is_as_feasible(model, &snapped, &values)
            && check::logical(model, &snapped, tolerances).is_ok()
            && is_no_worse(cost(model, &snapped), cost(model, &values))
        {
            snapped
        } else {
            values
        }
    };
    let objective = |values: &[f64]| {
        check::objective(model, values, tolerances)
            .ok()
            .map(|value| model.sense.apply(value))
    };
    let plain = finish(found.clone());
    let before = objective(&plain);

    let nonzeros: usize = rows.iter().map(|row| row.columns.len()).sum();
    let is_mixed = columns.integer.contains(&true) && columns.integer.contains(&false);
    if before.is_some() && !(is_mixed && nonzeros <= LARGE_MODEL) {
        return plain;
    }
    let iterations = before.map(|_| (LP_EFFORT / (nonzeros + 1000)) as u32);
    let is_kept = |after: f64| before.is_none_or(|before| is_no_worse(after, before));
    let solved = imposed(recipe.switches(), columns, &found)
        .and_then(|columns| complete(&columns, rows, &found, iterations))
        .map(finish);
    solved
        .filter(|values| objective(values).is_some_and(is_kept))
        .unwrap_or(plain)
}

/// The objective of `values`, as a minimum.
fn cost(model: &LinearModel, values: &[f64]) -> f64 {
    model.sense.apply(check::value(model, values))
}

fn is_no_worse(after: f64, before: f64) -> bool {
    after <= before + RELATIVE_LOSS * before.abs() + ABSOLUTE_LOSS
}

/// `values` within their bounds, and as short decimals where they nearly are.
fn snap(model: &LinearModel, mut values: Vec<f64>) -> Vec<f64> {
    for (column, value) in model.columns.iter().zip(&mut values) {
        if column.is_integer || (*value == 0.0 && column.is_semi) {
            continue;
        }
        let short: f64 = format!("{value:.*e}", DIGITS - 1).parse().unwrap_or(*value);
        if (short - *value).abs() <= SNAP * value.abs() {
            *value = short;
        }
        if !column.is_semi {
            *value = value.max(column.lower).min(column.upper);
        }
    }
    values
}

/// Whether no row is violated more at `new` than at `old`, but for the rounding of its own terms.
fn is_as_feasible(model: &LinearModel, new: &[f64], old: &[f64]) -> bool {
    let violation = |row: &Row, values: &[f64]| {
        let activity = dot(row.terms().map(|(column, value)| (value, values[column])));
        (
            (row.lower - activity.value())
                .max(activity.value() - row.upper)
                .max(0.0),
            activity.magnitude(),
        )
    };
    model.rows.iter().all(|row| {
        let (by, magnitude) = violation(row, new);
        by <= violation(row, old).0 + 4.0 * f64::EPSILON * magnitude
    })
}
