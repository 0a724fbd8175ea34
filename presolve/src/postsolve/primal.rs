//! Carries a solution back to the model's columns.

use billhook_shared::{summation::dot, tolerance::INTEGRALITY};

use super::{Postsolve, SavedColumn, SavedRow, Step, spread};

impl Postsolve {
    /// The model's solution for one of the presolved model. It has the same objective.
    pub fn restore(&self, presolved: &[f64]) -> Vec<f64> {
        let mut values = spread(presolved, &self.columns, self.extended.columns);
        for step in self.steps.iter().rev() {
            undo(step, &mut values);
        }
        values.truncate(self.original.columns);
        values
    }
}

fn undo(step: &Step, values: &mut [f64]) {
    match *step {
        Step::Fixed { column, value } => values[column as usize] = value,
        Step::Solved { column, ref rows } => {
            values[column.index as usize] = solve(column, rows, values);
        }
        Step::Merged {
            merged,
            first,
            second,
            ratio,
        } => {
            let sum = values[merged as usize];
            let ends = [first.lower, first.upper].map(|bound| (sum - bound) / ratio);
            let value = choose(second, ends[0].min(ends[1]), ends[0].max(ends[1]), ratio);
            let value = value.max(second.lower).min(second.upper);
            values[second.index as usize] = value;
            values[first.index as usize] = sum - ratio * value;
        }
        Step::Rescaled {
            old,
            new,
            offset,
            step,
        } => values[old as usize] = offset + step * values[new as usize],
        Step::Lattice { .. }
        | Step::Dominated { .. }
        | Step::Priced { .. }
        | Step::EquationAdded { .. }
        | Step::BoundsFromRow { .. }
        | Step::SideFromRow { .. } => {}
    }
}

/// A value of `column` that satisfies all `rows`.
fn solve(column: SavedColumn, rows: &[SavedRow], values: &[f64]) -> f64 {
    let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
    for row in rows {
        let others = row.others.iter();
        let rest = dot(others.map(|&(other, value)| (-value, values[other as usize])));
        let ends = [row.lower, row.upper].map(|side| {
            let mut room = rest;
            room.add(side);
            room.value() / row.pivot
        });
        least = least.max(ends[0].min(ends[1]));
        most = most.min(ends[0].max(ends[1]));
    }
    let weight = rows.iter().map(|row| row.pivot.abs()).fold(0.0, f64::max);
    choose(column, least, most, weight)
}

/// The value from `least` to `most` that is nearest to the column's bounds, and then to zero. Its
/// largest coefficient is `weight`.
fn choose(column: SavedColumn, least: f64, most: f64, weight: f64) -> f64 {
    let preferred = 0.0_f64.max(column.lower).min(column.upper);
    if !column.is_integer {
        return preferred.max(least).min(most) + 0.0;
    }
    let margin = INTEGRALITY / weight.abs().max(1.0);
    let (first, last) = ((least - margin).ceil(), (most + margin).floor());
    if first > last {
        // Noise in the other columns has moved the interval off its whole number.
        return f64::midpoint(least, most).round() + 0.0;
    }
    preferred.max(first).min(last) + 0.0
}
