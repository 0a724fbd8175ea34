//! What happens to a model before the search. HiGHS's presolve does most. It does not take
//! semi-continuous columns, does not tell unbounded from infeasible, and is slow on very wide models.

use billhook_lp::highs::{Ending, Highs, Presolved, Smaller};
use billhook_shared::{
    Columns, Row,
    tolerance::{DUAL_FEASIBILITY, FEASIBILITY, INTEGRALITY, common_step},
};

use crate::input::{Column, LinearModel};

/// HiGHS's presolve is skipped on a model with more than the first number of nonzeros, and more than
/// the second number of columns for each row. There it costs more than the search that it shortens.
const TOO_WIDE: (usize, usize) = (50_000, 50);

/// The model as a minimisation without semi-continuous columns. Its own columns come first.
pub(super) fn standard_form(model: &LinearModel) -> Smaller {
    let mut columns = Columns { constant: model.sense.apply(model.constant), ..Columns::default() };
    let (mut rows, mut switches) = (model.rows.clone(), Vec::new());
    for (index, column) in (0..).zip(&model.columns) {
        let &Column { mut lower, mut upper, is_integer, is_semi, .. } = column;
        if is_integer {
            (lower, upper) = ((lower - INTEGRALITY).ceil() + 0.0, (upper + INTEGRALITY).floor());
        }
        if is_semi && lower > upper {
            (lower, upper) = (0.0, 0.0);
        } else if is_semi && (lower > 0.0 || upper < 0.0) {
            // A switch `k` gives `lower k <= x <= upper k`. Without an upper bound `k` is any whole number
            // from 0, and the ranges from `lower k` to `2 lower k` cover all the rest.
            let (switch, is_open) = ((model.columns.len() + switches.len()) as u32, (upper - lower).is_infinite());
            let (least, most) = (
                if lower.is_finite() { lower } else { 2.0 * upper },
                if upper.is_finite() { upper } else { 2.0 * lower },
            );
            rows.push(Row::new([(index, 1.0), (switch, -least)], 0.0, f64::INFINITY));
            rows.push(Row::new([(index, 1.0), (switch, -most)], f64::NEG_INFINITY, 0.0));
            switches.push(if is_open { f64::INFINITY } else { 1.0 });
            (lower, upper) = (lower.min(0.0), upper.max(0.0));
        }
        push(&mut columns, model.sense.apply(column.cost), lower, upper, is_integer);
    }
    switches.into_iter().for_each(|upper| push(&mut columns, 0.0, 0.0, upper, true));
    (columns, rows)
}

/// A solution of `model` as one of its standard form, whose rows are `rows`.
pub(super) fn with_switches(model: &LinearModel, rows: &[Row], mut values: Vec<f64>) -> Vec<f64> {
    for pair in rows[model.rows.len()..].chunks(2) {
        let reach = pair.iter().map(|row| row.coefficients[1].abs()).fold(0.0, f64::max);
        values.push((values[pair[0].columns[0] as usize].abs() / reach - FEASIBILITY).ceil() + 0.0);
    }
    values
}

fn push(columns: &mut Columns, cost: f64, lower: f64, upper: f64, is_integer: bool) {
    columns.costs.push(cost);
    columns.lower.push(lower);
    columns.upper.push(upper);
    columns.integer.push(is_integer);
}

/// Whether bounds cross, or a row of whole terms has no multiple of their gcd between its sides.
/// Branching would never finish proving the second on unbounded columns.
pub(super) fn is_plainly_infeasible((columns, rows): &Smaller) -> bool {
    let misses = |row: &Row| {
        let is_whole = row.columns.iter().all(|&column| columns.integer[column as usize]);
        let step = if is_whole { common_step(row.coefficients.iter().copied()) } else { 0.0 };
        let (lower, upper) = (row.lower - FEASIBILITY, row.upper + FEASIBILITY);
        lower > upper
            || (row.columns.is_empty() && !(lower..=upper).contains(&0.0))
            || (step > 0.0 && (lower / step).ceil() > (upper / step).floor())
    };
    columns.lower.iter().zip(&columns.upper).any(|(lower, upper)| lower > upper) || rows.iter().any(misses)
}

/// Whether some direction lowers the objective and never meets a row or a bound.
pub(super) fn has_falling_ray((columns, rows): &Smaller) -> bool {
    let open = |limit: f64, otherwise: f64| if limit.is_infinite() { otherwise } else { 0.0 };
    let (lower, upper): (Vec<f64>, Vec<f64>) =
        columns.lower.iter().zip(&columns.upper).map(|(&lower, &upper)| (open(lower, -1.0), open(upper, 1.0))).unzip();
    let falls = |j: usize| (columns.costs[j] * lower[j]).min(columns.costs[j] * upper[j]);
    let steepest = (0..lower.len()).map(falls).fold(0.0, f64::min);
    if steepest == 0.0 {
        return false;
    }
    let cone: Vec<Row> = rows
        .iter()
        .map(|row| Row { lower: open(row.lower, row.lower), upper: open(row.upper, row.upper), ..row.clone() })
        .collect();
    let costs = columns.costs.iter().map(|cost| cost / -steepest).collect();
    let directions = Columns { costs, constant: 0.0, integer: vec![false; lower.len()], lower, upper };
    Highs::with_model(&directions, &cone).is_some_and(|mut highs| {
        highs.set_real(c"primal_feasibility_tolerance", 1e-10);
        // A row with tiny coefficients may stop the ray only far out, so each is held to its own scale.
        let holds = |ray: &[f64], row: &Row| {
            let slack = 1e-9 * row.terms().map(|(column, value)| (value * ray[column]).abs()).sum::<f64>();
            (row.lower - slack..=row.upper + slack).contains(&row.activity(ray))
        };
        highs.run(&|| false) == Ending::Optimal && highs.objective() < -DUAL_FEASIBILITY && {
            let ray: Vec<f64> =
                highs.solution().0.iter().map(|&value| if value.abs() < 1e-13 { 0.0 } else { value }).collect();
            cone.iter().all(|row| holds(&ray, row))
        }
    })
}

pub(super) fn is_worthwhile((columns, rows): &Smaller) -> bool {
    let nonzeros: usize = rows.iter().map(|row| row.columns.len()).sum();
    !columns.costs.is_empty() && (nonzeros <= TOO_WIDE.0 || columns.costs.len() <= TOO_WIDE.1 * rows.len())
}

/// Why there is no presolved model.
pub(super) enum Refusal {
    Infeasible,
    Failed,
}

/// Presolves the model. Only if `is_traced` can a solution be carried over to the smaller one.
pub(super) fn by_highs((columns, rows): &Smaller, is_traced: bool) -> Result<(Presolved, Smaller), Refusal> {
    let mut highs = Highs::with_model(columns, rows).ok_or(Refusal::Failed)?;
    if is_traced {
        highs.number_columns();
    }
    Presolved::new(highs)
        .map_err(|ending| if ending == Ending::Infeasible { Refusal::Infeasible } else { Refusal::Failed })
}
