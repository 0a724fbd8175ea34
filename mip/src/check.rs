//! Checks an answer against the model as it was read.

use billhook_formats::LinearModel;
use billhook_search::Tolerances;
use billhook_shared::{Answer, Row, summation::dot};
use rustc_hash::FxHashMap;

/// Beyond the tolerance, a row may be off by these shares of its continuous and of its integer
/// terms. Floating point cannot make terms in the billions cancel to within 1e-6.
const CONTINUOUS_ROUNDING: f64 = 1e-11;
const INTEGER_ROUNDING: f64 = 1e-13;

/// In a row with integer columns, that allowance stays below this share of one step of any of them.
/// Huge values that cancel would otherwise excuse any violation.
const STEP_SHARE: f64 = 0.01;

/// The value of each column. One that the answer leaves out is zero.
pub(crate) fn values(model: &LinearModel, answer: &Answer) -> Result<Vec<f64>, String> {
    let mut values = vec![0.0; model.columns.len()];
    for (column, value) in listed(model, answer)? {
        values[column] = value;
    }
    Ok(values)
}

/// The columns that the answer lists, each with its value.
pub(crate) fn listed(model: &LinearModel, answer: &Answer) -> Result<Vec<(usize, f64)>, String> {
    let listed = answer["values"]
        .as_object()
        .ok_or("the solution has no object \"values\"")?;
    let places: FxHashMap<&str, usize> = model
        .columns
        .iter()
        .map(|column| column.name.as_str())
        .zip(0..)
        .collect();
    let mut values = Vec::new();
    for (name, value) in listed {
        let place = places
            .get(name.as_str())
            .ok_or_else(|| format!("column {name} is not in the model"))?;
        let value = value
            .as_f64()
            .ok_or_else(|| format!("the value of {name} is no number"))?;
        values.push((*place, value));
    }
    Ok(values)
}

/// By how much `value` lies outside the limits, if that is more than the tolerance and `slack`
/// allow.
fn excess(value: f64, lower: f64, upper: f64, tolerance: f64, slack: f64) -> Option<f64> {
    [(lower - value, lower), (value - upper, upper)]
        .into_iter()
        .find(|&(by, limit)| by > slack + tolerance * limit.abs().max(1.0) || by.is_nan())
        .map(|pair| pair.0)
}

/// A violation to six digits, without the noise of its subtraction.
fn amount(by: f64) -> f64 {
    format!("{by:.5e}").parse().unwrap_or(by)
}

/// The objective of `values`. Integer columns are rounded before the rows are checked, so that a
/// large coefficient cannot turn their tolerance into a solution.
pub(crate) fn objective(
    model: &LinearModel,
    values: &[f64],
    tolerances: Tolerances,
) -> Result<f64, String> {
    let mut values = values.to_vec();
    for (column, value) in model.columns.iter().zip(&mut values) {
        if column.is_integer && (*value - value.round()).abs() > tolerances.integrality {
            let by = amount((*value - value.round()).abs());
            return Err(format!(
                "column {} is {value}, which is not whole by {by}",
                column.name
            ));
        }
        *value = if column.is_integer {
            value.round()
        } else {
            *value
        };
        if let Some(by) = excess(
            *value,
            column.lower,
            column.upper,
            tolerances.feasibility,
            0.0,
        )
        .filter(|_| !column.is_semi || value.abs() > tolerances.feasibility)
        {
            return Err(format!(
                "column {} is {value}, outside its bounds [{}, {}] by {}",
                column.name,
                column.lower,
                column.upper,
                amount(by)
            ));
        }
    }
    for (row, name) in model.rows.iter().zip(&model.row_names) {
        check_row(model, row, name, &values, tolerances)?;
    }
    logical(model, &values, tolerances)?;
    Ok(value(model, &values))
}

fn check_row(
    model: &LinearModel,
    row: &Row,
    name: &str,
    values: &[f64],
    tolerances: Tolerances,
) -> Result<(), String> {
    let sum = dot(row.terms().map(|(column, value)| (value, values[column]))).value();
    let rounding = |(column, value): (usize, f64)| {
        let share = if model.columns[column].is_integer {
            INTEGER_ROUNDING
        } else {
            CONTINUOUS_ROUNDING
        };
        share * (value * values[column]).abs()
    };
    let integer = row.terms().filter(|term| model.columns[term.0].is_integer);
    let step = integer.fold(f64::INFINITY, |step, term| step.min(term.1.abs()));
    let allowance: f64 = row.terms().map(rounding).sum();
    if let Some(by) = excess(
        sum,
        row.lower,
        row.upper,
        tolerances.feasibility,
        allowance.min(STEP_SHARE * step.max(1.0)),
    ) {
        return Err(format!(
            "row {name} is {sum}, outside [{}, {}] by {}",
            row.lower,
            row.upper,
            amount(by)
        ));
    }
    Ok(())
}

/// Says which indicator or set `values` violate, if any.
pub(crate) fn logical(
    model: &LinearModel,
    values: &[f64],
    tolerances: Tolerances,
) -> Result<(), String> {
    for indicator in &model.indicators {
        let (column, value) = (indicator.column as usize, f64::from(indicator.value));
        if values[column].round() == value {
            check_row(model, &indicator.row, &indicator.name, values, tolerances).map_err(
                |cause| format!("{cause}, while {} is {value}", model.columns[column].name),
            )?;
        }
    }
    for set in &model.sets {
        let is_nonzero = |&column: &u32| values[column as usize].abs() > tolerances.feasibility;
        if let Some(first) = set.columns.iter().position(is_nonzero)
            && let Some(last) = set.columns.iter().rposition(is_nonzero)
            && last - first >= set.kind.number()
        {
            let [first, last] =
                [first, last].map(|at| &model.columns[set.columns[at] as usize].name);
            return Err(format!(
                "in the SOS{} {}, neither {first} nor {last} is zero",
                set.kind.number(),
                set.name
            ));
        }
    }
    Ok(())
}

/// The objective of `values`, whether or not they are a solution.
pub(crate) fn value(model: &LinearModel, values: &[f64]) -> f64 {
    let costs = model.columns.iter().map(|column| column.cost);
    let terms = costs.zip(values.iter().copied());
    let products = model.products.iter().map(|product| {
        (
            product.cost,
            product
                .columns
                .iter()
                .map(|&column| values[column as usize])
                .product(),
        )
    });
    dot(terms.chain(products).chain([(model.constant, 1.0)])).value()
}
