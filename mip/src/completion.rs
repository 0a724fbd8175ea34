//! Solves for the continuous columns, once the integer ones have values.

use std::sync::Arc;

use billhook_lp::{
    LinearProgram, Relaxation, Status,
    highs::{Ending, Highs},
    scaling::cost_factor,
};
use billhook_shared::{
    Columns, Context, Method, Model,
    matrix::{RowView, Rows},
    summation::dot,
};

use crate::{
    constraints::switches::{imposed, zeroed},
    linear::Linear,
    numerics::scale_objective,
};

/// Beyond this many nonzeros, a start that is a solution already is not improved by an LP.
const LARGE_MODEL: usize = 100_000;

/// The violation that a completion may have.
const TOLERANCE: f64 = 1e-8;

/// A heuristic's completion may take half of the lease's work so far, and at least this much. With
/// few integer columns it is as hard as the root LP, which may not be solved yet.
const LEAST_WORK: u64 = 500_000_000;

/// Without a limit, our simplex gets this many iterations for each row and column.
const PATIENCE: u64 = 50;

/// The best solution with the integer columns of `values`, rounded, if so many simplex `iterations`
/// find it. It is solved to a tighter tolerance than the search's.
pub(crate) fn complete<'a>(
    columns: &Columns,
    rows: impl IntoIterator<Item = impl Into<RowView<'a>>>,
    values: &[f64],
    iterations: Option<u32>,
) -> Option<Vec<f64>> {
    if !columns.integer.contains(&false) {
        return None;
    }
    let integers = || (0..values.len()).filter(|&j| columns.integer[j]);
    let mut fixed = Columns {
        integer: vec![false; values.len()],
        ..columns.clone()
    };
    for j in integers() {
        fixed.lower[j] = values[j].round();
        fixed.upper[j] = values[j].round();
        fixed.costs[j] = 0.0;
    }
    let factor = cost_factor(&fixed.costs);
    scale_objective(&mut fixed, factor);
    let rows: Rows = rows.into_iter().collect();
    let mut solution = solve(&fixed, &rows, iterations)?;
    for j in integers() {
        solution[j] = values[j].round() + 0.0;
    }
    Some(solution)
}

/// The same in `model`, whose switches hold.
pub(crate) fn complete_in(model: &Linear, values: &[f64]) -> Option<Vec<f64>> {
    let columns = imposed(&model.switches, &model.columns, values)?;
    let mut solution = complete(&columns, model.rows().iter(), values, None)?;
    // A basic column is at its bound only within the tolerance.
    for j in zeroed(&model.switches, values).filter(|&j| !columns.integer[j]) {
        solution[j] = 0.0;
    }
    Some(solution)
}

/// A solution of the encoded `model` with the integer columns of `guess`, rounded into their bounds,
/// if there is one.
pub(crate) fn solution_near(model: &[u8], mut guess: Vec<f64>) -> Option<Vec<f64>> {
    let model = Linear::decode(model).ok()?;
    model.round_integers(&mut guess);
    for (j, value) in guess.iter_mut().enumerate() {
        *value = value
            .max(model.columns.lower[j])
            .min(model.columns.upper[j]);
    }
    if model.nonzeros() > LARGE_MODEL && model.evaluate(&guess).is_ok() {
        return Some(guess);
    }
    let completed = complete_in(&model, &guess);
    completed
        .into_iter()
        .chain([guess])
        .find(|values| model.evaluate(values).is_ok())
}

/// An optimal point of the LP, by our simplex. If that ends with none that satisfies the rows, HiGHS
/// tries.
fn solve(columns: &Columns, rows: &Rows, iterations: Option<u32>) -> Option<Vec<f64>> {
    let patience = 1000 + PATIENCE * (rows.len() + columns.costs.len()) as u64;
    let most = iterations.map_or(patience, u64::from);
    let mut lp = LinearProgram::new(columns, rows);
    lp.set_primal_tolerance(TOLERANCE);
    match lp.solve(most) {
        Ending::Optimal if lp.sharpen(most) == Ending::Optimal => {
            let point = lp.point();
            let holds = |row: RowView| {
                let activity = dot(row.terms().map(|(column, value)| (value, point[column])));
                let slack = TOLERANCE + 4.0 * f64::EPSILON * activity.magnitude();
                (row.lower - slack..=row.upper + slack).contains(&activity.value())
            };
            let is_within = |j: usize| {
                (columns.lower[j] - TOLERANCE..=columns.upper[j] + TOLERANCE).contains(&point[j])
            };
            if rows.iter().all(holds) && (0..point.len()).all(is_within) {
                return Some(point);
            }
        }
        Ending::Stopped if iterations.is_some() => return None,
        _ => {}
    }
    let mut highs = Highs::with_model(columns, rows.iter())?;
    highs.set_whole(c"simplex_iteration_limit", iterations.unwrap_or(u32::MAX));
    highs.set_real(c"primal_feasibility_tolerance", TOLERANCE);
    (highs.run(&|| false) == Ending::Optimal).then(|| highs.solution().0)
}

/// Submits `values` with the integer columns rounded, or failing that with the others solved for
/// again.
pub(crate) fn submit_completed(model: &Linear, values: &[f64], context: &Context) {
    let mut rounded = values.to_vec();
    model.round_integers(&mut rounded);
    if rounded.len() == model.width() && context.submit(rounded.clone()).is_err() {
        context.charge(300_000 + 300 * model.nonzeros() as u64);
        if let Some(values) = complete_in(model, &rounded) {
            // A heuristic may fail.
            let _ = context.submit(values);
        }
    }
}

/// Submits the best solution with the integer columns at their `values`. Our own simplex looks for
/// it, and gives up at the cutoff.
pub(crate) fn submit_best_completion(model: &Linear, values: &[f64], context: &Context) {
    let (mut domain, mut point) = (model.domain(), values.to_vec());
    let mut integers = (0..model.width()).filter(|&j| model.columns.integer[j]);
    if model.columns.integer.contains(&false)
        && integers.all(|j| domain.fix(j, values[j].round() + 0.0))
        && zeroed(&model.switches, values).all(|j| domain.fix(j, 0.0))
    {
        let mut relaxation = Relaxation::on_shared_rows(
            Method::Simplex,
            model.columns.clone(),
            Arc::clone(model.rows()),
        );
        relaxation.remove_fixed(&domain, 0.0);
        context.charge(100 * model.nonzeros() as u64);
        let work = LEAST_WORK.max(context.work() / 2);
        if relaxation.solve_for(&domain, work, context) == Some(Status::Optimal) {
            point = relaxation.primal().to_vec();
            zeroed(&model.switches, values).for_each(|j| point[j] = 0.0);
        }
    }
    // A heuristic may fail.
    let _ = context.submit(point);
}
