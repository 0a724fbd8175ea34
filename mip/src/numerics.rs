//! Judges a model's range of numbers: what to tell the user, and whether HiGHS can be given it.

use billhook_formats::LinearModel;
use billhook_lp::scaling::Range;
use billhook_shared::{Columns, Row, matrix::RowView, tolerance::EXACT_OBJECTIVE};

/// From this ratio on, the rounding error of the larger number is as large as the tolerance on the
/// smaller.
const RISKY_RATIO: f64 = 1e9;

/// From this size on, neighbouring floating-point numbers lie further apart than the tolerance.
const RISKY_SIZE: f64 = 1e10;

/// HiGHS has gone wrong on models with numbers beyond these.
const DOUBTFUL_RATIO: f64 = 1e6;
const DOUBTFUL_SIZE: f64 = 1e7;

/// A model with at most this many nonzeros gains too little from HiGHS to take any risk for it.
const SMALL_MODEL: usize = 1_000;

fn coefficients(row: RowView) -> Option<Range> {
    Range::of(row.coefficients.iter().copied())
}

/// Multiplies the objective by a power of two.
pub(crate) fn scale_objective(columns: &mut Columns, factor: f64) {
    columns.costs.iter_mut().for_each(|cost| *cost *= factor);
    columns.constant *= factor;
}

/// Whether all columns are integer and all rows have whole numbers only, so that presolve rounds
/// nothing.
pub(crate) fn is_exact(columns: &Columns, rows: &[Row]) -> bool {
    let is_whole = |value: &f64| {
        value.is_infinite() || (value.fract() == 0.0 && value.abs() < EXACT_OBJECTIVE)
    };
    let is_exact = |row: &Row| {
        row.coefficients
            .iter()
            .chain([&row.lower, &row.upper])
            .all(is_whole)
    };
    !columns.integer.contains(&false) && rows.iter().all(is_exact)
}

/// Whether the scaled model's numbers are tame enough to take HiGHS's word on it. Its tolerances
/// are absolute, and it drops what looks small.
pub(crate) fn is_tame<'a>(
    columns: &Columns,
    rows: impl Iterator<Item = RowView<'a>> + Clone,
) -> bool {
    let is_small = rows.clone().map(|row| row.columns.len()).sum::<usize>() <= SMALL_MODEL;
    let (ratio, size) = if is_small {
        (DOUBTFUL_RATIO, DOUBTFUL_SIZE)
    } else {
        (RISKY_RATIO, RISKY_SIZE)
    };
    let is_tame = |range: Range| range.ratio() < ratio && range.least > ratio.recip();
    // On a large model, a huge bound or one-sided limit is nearly always a stand-in for infinity.
    let sides = rows
        .clone()
        .filter(|row| is_small || row.lower == row.upper)
        .flat_map(|row| [row.lower, row.upper]);
    let bounds = columns
        .lower
        .iter()
        .chain(&columns.upper)
        .copied()
        .filter(|_| is_small);
    rows.clone().filter_map(coefficients).all(is_tame)
        && Range::of(columns.costs.iter().copied()).is_none_or(|costs| costs.ratio() < 10.0 * ratio)
        && Range::of(sides.chain(bounds)).is_none_or(|limits| limits.largest < size)
}

/// The item with the largest score, and how many items there are.
fn worst<T>(scored: impl Iterator<Item = (f64, T)>) -> Option<(T, usize)> {
    let mut count = 0;
    let found = scored
        .inspect(|_| count += 1)
        .reduce(|worst, other| if other.0 > worst.0 { other } else { worst });
    found.map(|(_, item)| (item, count))
}

fn and_others(count: usize, kind: &str) -> String {
    match count {
        1 => String::new(),
        2 => format!(" (1 more {kind} is like it)"),
        _ => format!(" ({} more {kind}s are like it)", count - 1),
    }
}

/// The least and the largest of `terms`, each with its column's name.
fn extremes(
    model: &LinearModel,
    terms: impl Iterator<Item = (usize, f64)> + Clone,
    range: Range,
) -> String {
    let name = |size: f64| {
        terms
            .clone()
            .find(|term| term.1.abs() == size)
            .map_or("", |term| &model.columns[term.0].name)
    };
    format!(
        "from {:e} (column {}) to {:e} (column {})",
        range.least,
        name(range.least),
        range.largest,
        name(range.largest)
    )
}

/// One warning for each kind of risky number in the model, which names the worst case.
pub(crate) fn warnings(model: &LinearModel) -> Vec<String> {
    const ADVICE: &str = "Other units or a smaller big M would be safer";
    let ranges = || {
        (0..model.rows.len())
            .filter_map(|row| Some((row, coefficients((&model.rows[row]).into())?)))
    };
    let mut warnings = Vec::new();

    let wide = ranges().filter(|(_, range)| range.ratio() >= RISKY_RATIO);
    if let Some(((row, range), count)) = worst(wide.map(|found| (found.1.ratio(), found))) {
        let (name, span) = (
            &model.row_names[row],
            extremes(model, model.rows[row].terms(), range),
        );
        warnings.push(format!(
            "row {name} has coefficients {span}{}. {ADVICE}",
            and_others(count, "row")
        ));
    }

    let distance = |range: Range| range.largest.max(range.least.recip());
    let extreme = ranges()
        .filter(|&(_, range)| range.ratio() < RISKY_RATIO && distance(range) >= RISKY_RATIO);
    if let Some(((row, range), count)) = worst(extreme.map(|found| (distance(found.1), found))) {
        let size = if range.largest >= RISKY_RATIO {
            range.largest
        } else {
            range.least
        };
        warnings.push(format!(
            "row {} has a coefficient of size {size:e}, beside which a tolerance of 1e-6 means little{}. {ADVICE}",
            model.row_names[row],
            and_others(count, "row")
        ));
    }

    let costs = model.columns.iter().map(|column| column.cost);
    if let Some(range) = Range::of(costs.clone()).filter(|range| range.ratio() >= RISKY_RATIO) {
        let span = extremes(model, costs.enumerate(), range);
        warnings.push(format!(
            "the objective has costs {span}. Other units or a smaller penalty would be safer"
        ));
    }

    let equations = model
        .rows
        .iter()
        .zip(&model.row_names)
        .filter(|(row, _)| row.lower == row.upper);
    let huge = equations.filter(|(row, _)| row.lower.abs() >= RISKY_SIZE);
    if let Some(((row, name), count)) = worst(huge.map(|found| (found.0.lower.abs(), found))) {
        warnings.push(format!(
            "row {name} is an equation with the side {:e}, at which floating point is coarser than 1e-6{}. \
             Larger units would be safer",
            row.lower,
            and_others(count, "row")
        ));
    }
    warnings
}
