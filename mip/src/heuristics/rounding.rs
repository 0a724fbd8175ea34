//! Rounds the integer columns one by one, surest first, and propagates after each. Then it takes back
//! the roundings that cost something and that no row needs.

use billhook_shared::{
    Context, Domain, Point,
    tolerance::{INTEGRALITY, fractionality},
};

use super::submit_best_completion;
use crate::{linear::Linear, propagate::Propagator};

/// The rounding is given up after looking at this many times the nonzeros.
const EFFORT: u64 = 30;

/// Whether no row can object when `column` goes down, and when it goes up.
fn free_ways(model: &Linear, column: usize) -> [bool; 2] {
    [-1.0, 1.0].map(|way| {
        model.entries[column].iter().all(|&(row, value)| {
            if way * value > 0.0 {
                model.rows[row as usize].upper
            } else {
                model.rows[row as usize].lower
            }
            .is_infinite()
        })
    })
}

pub(crate) fn fix_and_propagate(
    model: &Linear,
    point: &Point,
    propagator: &mut Propagator,
    context: &Context,
) {
    let (values, mut domain) = (
        point.values,
        Domain::new(point.domain.lower().to_vec(), point.domain.upper().to_vec()),
    );
    let mut columns: Vec<usize> = (0..model.width())
        .filter(|&j| model.columns.integer[j] && !domain.is_fixed(j))
        .collect();
    // Columns at their lower bound come last: most are, and they say least about the solution.
    let key = |j: usize| {
        if values[j] <= domain.lower()[j] + INTEGRALITY {
            2.0
        } else {
            values[j].ceil() - values[j]
        }
    };
    columns.sort_by(|&a, &b| {
        key(a)
            .total_cmp(&key(b))
            .then(point.reduced_costs[b].total_cmp(&point.reduced_costs[a]))
    });
    let end = propagator.work + EFFORT * model.nonzeros as u64;
    let is_rounded = columns.into_iter().all(|column| {
        let (mark, value) = (
            domain.mark(),
            values[column].clamp(domain.lower()[column], domain.upper()[column]),
        );
        let first = match if fractionality(value) > INTEGRALITY {
            free_ways(model, column)
        } else {
            [false; 2]
        } {
            [true, false] => value.floor(),
            [false, true] => value.ceil(),
            _ => value.round(),
        };
        let second = if first < value || first == domain.lower()[column] {
            first + 1.0
        } else {
            first - 1.0
        };
        propagator.work < end
            && [first, second].into_iter().any(|value| {
                domain.undo(mark);
                domain.fix(column, value + 0.0) && propagator.run(model, &mut domain, mark)
            })
    });
    context.charge(4 * std::mem::take(&mut propagator.work) + 50 * model.width() as u64);
    if !is_rounded {
        return;
    }
    let mut rounded: Vec<f64> = (0..model.width())
        .map(|j| values[j].clamp(domain.lower()[j], domain.upper()[j]))
        .collect();
    trim(model, point, &mut rounded);
    let least = |j: usize| match (model.columns.costs[j], model.columns.integer[j]) {
        (cost, true) | (cost @ 0.0, _) => cost * rounded[j],
        (cost, false) => (cost * domain.lower()[j]).min(cost * domain.upper()[j]),
    };
    context.charge(4 * model.nonzeros as u64);
    if (0..model.width()).map(least).sum::<f64>() < context.cutoff() {
        submit_best_completion(model, &rounded, context);
    }
}

/// Moves integer columns one step the cheaper way where every row allows it, the furthest from the point first.
fn trim(model: &Linear, point: &Point, rounded: &mut [f64]) {
    let step = |j: usize| -model.columns.costs[j].signum();
    let overshoot = |j: usize| step(j) * (point.values[j] - rounded[j]);
    let is_dear = |&j: &usize| {
        model.columns.integer[j] && model.columns.costs[j] != 0.0 && overshoot(j) > INTEGRALITY
    };
    let mut columns: Vec<usize> = (0..model.width()).filter(is_dear).collect();
    columns.sort_by(|&a, &b| overshoot(b).total_cmp(&overshoot(a)));
    let mut activities: Vec<f64> = model.rows.iter().map(|row| row.activity(rounded)).collect();
    for column in columns {
        let (step, entries) = (step(column), &model.entries[column]);
        let allows = |&(row, value): &(u32, f64)| {
            let (sides, activity) = (
                &model.rows[row as usize],
                activities[row as usize] + step * value,
            );
            if step * value > 0.0 {
                activity <= sides.upper
            } else {
                activity >= sides.lower
            }
        };
        if entries.iter().all(allows) {
            rounded[column] += step;
            entries
                .iter()
                .for_each(|&(row, value)| activities[row as usize] += step * value);
        }
    }
}
