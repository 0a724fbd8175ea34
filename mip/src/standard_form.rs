//! A model as a minimisation without semi-continuous columns, and what can be seen in it at a
//! glance.

use billhook_formats::{Column, LinearModel};
use billhook_lp::highs::Smaller;
use billhook_shared::{
    Columns, Row,
    tolerance::{FEASIBILITY, INTEGRALITY, ROUNDING, common_step},
};

/// A semi-continuous column gets a binary indicator if its far bound is at most this many times its
/// near one. A larger big M would let an indicator that is zero within the tolerance pay for a real
/// value.
const LARGEST_BIG_M: f64 = 1e5;

/// The model's own columns come first, and then an indicator for each semi-continuous one.
pub(crate) fn new(model: &LinearModel) -> Smaller {
    with_big_m(model, LARGEST_BIG_M)
}

/// The form that the recipes of version 1 checkpoints rest on, but do not store. It must never
/// change.
pub(crate) fn of_version_1(model: &LinearModel) -> Smaller {
    with_big_m(model, f64::INFINITY)
}

fn with_big_m(model: &LinearModel, largest_big_m: f64) -> Smaller {
    let mut columns = Columns {
        constant: model.sense.apply(model.constant),
        ..Columns::default()
    };
    let (mut rows, mut indicators) = (model.rows.clone(), Vec::new());
    for (index, column) in (0..).zip(&model.columns) {
        let &Column {
            mut lower,
            mut upper,
            is_integer,
            is_semi,
            ..
        } = column;
        if is_integer {
            (lower, upper) = (
                (lower - INTEGRALITY).ceil() + 0.0,
                (upper + INTEGRALITY).floor(),
            );
        }
        if is_semi && lower > upper {
            (lower, upper) = (0.0, 0.0);
        } else if is_semi && (lower > 0.0 || upper < 0.0) {
            // An indicator `k` gives `near k <= x <= far k`. If `far` is too far, `k` is any whole
            // number from 0, and the ranges from `near k` to `2 near k` cover all that lies beyond
            // `near`.
            let (near, far) = if lower > 0.0 {
                (lower, upper)
            } else {
                (upper, lower)
            };
            let is_open = far.is_infinite() || far / near > largest_big_m;
            let far = if is_open { 2.0 * near } else { far };
            let indicator = (model.columns.len() + indicators.len()) as u32;
            rows.push(Row::new(
                [(index, 1.0), (indicator, -near.min(far))],
                0.0,
                f64::INFINITY,
            ));
            rows.push(Row::new(
                [(index, 1.0), (indicator, -near.max(far))],
                f64::NEG_INFINITY,
                0.0,
            ));
            indicators.push(if is_open { f64::INFINITY } else { 1.0 });
            (lower, upper) = (lower.min(0.0), upper.max(0.0));
        }
        push(
            &mut columns,
            model.sense.apply(column.cost),
            lower,
            upper,
            is_integer,
        );
    }
    indicators
        .into_iter()
        .for_each(|upper| push(&mut columns, 0.0, 0.0, upper, true));
    (columns, rows)
}

/// A solution of `model` as one of its standard form, whose rows are `rows`.
pub(crate) fn with_indicators(model: &LinearModel, rows: &[Row], mut values: Vec<f64>) -> Vec<f64> {
    for pair in rows[model.rows.len()..].chunks(2) {
        let reach = pair
            .iter()
            .map(|row| row.coefficients[1].abs())
            .fold(0.0, f64::max);
        values.push((values[pair[0].columns[0] as usize].abs() / reach - FEASIBILITY).ceil() + 0.0);
    }
    values
}

pub(crate) fn push(columns: &mut Columns, cost: f64, lower: f64, upper: f64, is_integer: bool) {
    columns.costs.push(cost);
    columns.lower.push(lower);
    columns.upper.push(upper);
    columns.integer.push(is_integer);
}

/// Whether bounds cross, or a row of whole terms has no multiple of their gcd between its sides.
/// Branching would never finish proving the second on unbounded columns.
pub(crate) fn is_plainly_infeasible((columns, rows): &Smaller, tolerance: f64) -> bool {
    let misses = |row: &Row| {
        let is_integer = row
            .columns
            .iter()
            .all(|&column| columns.integer[column as usize]);
        let step = if is_integer {
            common_step(row.coefficients.iter().copied())
        } else {
            0.0
        };
        let lower = row.lower - tolerance - ROUNDING * row.lower.abs();
        let upper = row.upper + tolerance + ROUNDING * row.upper.abs();
        lower > upper
            || (row.columns.is_empty() && !(lower..=upper).contains(&0.0))
            || (step > 0.0 && (lower / step).ceil() > (upper / step).floor())
    };
    columns
        .lower
        .iter()
        .zip(&columns.upper)
        .any(|(lower, upper)| lower > upper)
        || rows.iter().any(misses)
}
