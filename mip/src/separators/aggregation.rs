//! Single rows, and short chains of rows that cancel continuous columns which lie between their
//! bounds, after Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs".

use billhook_shared::{
    Context,
    matrix::{ColumnEntry, PerRow, RowIndex},
    tolerance::{FEASIBILITY, fractionality},
};

use super::round::{Inequality, Round};

/// A row takes part in a chain if its slack is at most this share of its norm.
const TIGHT: f64 = 0.05;

/// It is tried by itself up to this share.
const LOOSE: f64 = 0.5;

/// A row's weight in a chain stays within this factor of one.
const WIDEST_WEIGHT: f64 = 1e4;

/// Gives `separate` sums of up to `most_rows` rows. Each chain grows until it says that it has
/// found a cut.
pub(super) fn aggregate(
    round: &mut Round,
    most_rows: usize,
    context: &Context,
    mut separate: impl FnMut(&mut Round, &Inequality) -> bool,
) {
    // An estimate is too rough to tell which rows are tight.
    if round.tableau.is_none() {
        return;
    }
    let model = round.model;
    let looseness = |row: RowIndex| {
        let squares: f64 = model
            .row(row)
            .coefficients
            .iter()
            .map(|value| value * value)
            .sum();
        round.equations[row.get()].slack / squares.sqrt()
    };
    let looseness: PerRow<f64> = model.rows().indices().map(looseness).collect();
    // Rounds begin at different rows, so that the limit on work leaves none out for ever.
    let count = model.rows().len();
    let first = round.point.round as usize * 7919 % count.max(1);
    let starts = (first..count)
        .chain(0..first)
        .map(|row| RowIndex(row as u32));
    let most_work = 40 * model.nonzeros() + 20_000;
    for start in starts.filter(|&row| looseness[row] <= LOOSE) {
        if round.work > most_work || context.is_interrupted() {
            break;
        } else if model
            .row(start)
            .terms()
            .all(|term| is_settled(round, term.0))
        {
            continue;
        }
        let (mut sum, mut used) = (Inequality::default(), Vec::new());
        let mut next = Some((start, round.equations[start.get()].sign));
        while let Some((row, weight)) = next {
            round.add_row(&mut sum, row.get(), weight);
            round.merge(&mut sum);
            used.push(row);
            let mut is_cut = separate(round, &sum);
            // One inequality read the other way round says nothing.
            let has_slack = sum.terms.last().is_some_and(|term| term.0 >= model.width());
            if used.len() > 1 || !has_slack {
                is_cut |= separate(round, &negated(&sum));
            }
            let goes_on = !is_cut && used.len() < most_rows && looseness[start] <= TIGHT;
            next = goes_on
                .then(|| next_row(round, &sum, &used, &looseness))
                .flatten();
        }
    }
}

/// Whether the column gives a cut nothing to work on.
fn is_settled(round: &Round, column: usize) -> bool {
    let variable = round.variable(column);
    match variable.is_integer {
        true => fractionality(variable.value) <= FEASIBILITY,
        false => variable.value <= variable.lower + FEASIBILITY,
    }
}

fn negated(sum: &Inequality) -> Inequality {
    Inequality {
        terms: sum
            .terms
            .iter()
            .map(|&(variable, value)| (variable, -value))
            .collect(),
        limit: -sum.limit,
        error: sum.error,
    }
}

/// The row and the weight that cancel the continuous term of `sum` which is furthest from its
/// bounds.
fn next_row(
    round: &mut Round,
    sum: &Inequality,
    used: &[RowIndex],
    looseness: &PerRow<f64>,
) -> Option<(RowIndex, f64)> {
    let model = round.model;
    let is_usable =
        |entry: &&ColumnEntry| looseness[entry.row] <= TIGHT && !used.contains(&entry.row);
    let cost = |entry: &ColumnEntry| {
        looseness[entry.row] + 1e-4 * model.row(entry.row).columns.len() as f64
    };
    let (mut best, mut furthest) = (None, 0.0);
    for &(column, value) in &sum.terms {
        if model.columns.integer.get(column) != Some(&false) {
            continue;
        }
        let distance = round.distance_from_bounds(column);
        if distance <= FEASIBILITY || distance * value.abs() < furthest {
            continue;
        }
        let entries = model.column(column).iter().filter(is_usable);
        if let Some(entry) = entries.min_by(|a, b| cost(a).total_cmp(&cost(b)))
            && (1.0 / WIDEST_WEIGHT..WIDEST_WEIGHT).contains(&(value / entry.value).abs())
        {
            best = Some((entry.row, -value / entry.value));
            furthest = distance * value.abs();
        }
    }
    best
}
