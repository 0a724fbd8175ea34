//! Looks for a direction along which the objective falls without end, and checks it.

use billhook_shared::{Columns, Row, summation::dot};

use crate::{
    highs::{Ending, Highs},
    scaling::{Scaling, sharp_cost_factor},
};

/// A ray may leave a row by this share of its terms there.
const ROW_SLACK: f64 = 1e-12;

/// The objective must fall by this share of its terms.
const LEAST_DESCENT: f64 = 1e-13;

/// An entry of a ray whose largest is about one is noise below this.
const NOISE: f64 = 1e-10;

/// The directions that never meet a row or a bound, in the columns that lack one.
fn recession_cone(columns: &Columns, rows: &[Row]) -> (Columns, Vec<Row>) {
    let limit = |side: f64| if side.is_infinite() { side } else { 0.0 };
    let (mut cone, mut places) = (Columns::default(), vec![None; columns.costs.len()]);
    for j in (0..places.len())
        .filter(|&j| columns.lower[j].is_infinite() || columns.upper[j].is_infinite())
    {
        places[j] = Some(cone.costs.len() as u32);
        cone.costs.push(columns.costs[j]);
        cone.lower.push(limit(columns.lower[j]));
        cone.upper.push(limit(columns.upper[j]));
        cone.integer.push(false);
    }
    let cone_row = |row: &Row| {
        let terms = row
            .terms()
            .filter_map(|(column, value)| Some((places[column]?, value)));
        Row::new(terms, limit(row.lower), limit(row.upper))
    };
    (
        cone,
        rows.iter()
            .map(cone_row)
            .filter(|row| !row.columns.is_empty())
            .collect(),
    )
}

/// Whether some direction lowers the objective and never meets a row or a bound. With rational
/// data, a model that has one is unbounded if it has any solution, whichever columns are integer.
pub fn has_improving_ray(columns: &Columns, rows: &[Row]) -> bool {
    let can_fall = |j: usize| match columns.costs[j] {
        0.0 => false,
        cost => if cost > 0.0 {
            columns.lower[j]
        } else {
            columns.upper[j]
        }
        .is_infinite(),
    };
    if !(0..columns.costs.len()).any(can_fall) {
        return false;
    }
    let (mut cone, mut rows) = recession_cone(columns, rows);
    // In the model's own units, a ray may move one column a million times as far as another.
    Scaling::throughout(&cone, &rows).apply(&mut cone, &mut rows);
    let factor = sharp_cost_factor(&cone.costs);
    cone.costs.iter_mut().for_each(|cost| *cost *= factor);
    cone.lower
        .iter_mut()
        .chain(&mut cone.upper)
        .for_each(|bound| *bound = bound.clamp(-1.0, 1.0));
    let Some(mut highs) = Highs::with_model(&cone, &rows) else {
        return false;
    };
    highs.set_real(c"primal_feasibility_tolerance", 1e-10);
    highs.set_real(c"dual_feasibility_tolerance", 1e-10);
    highs.run(&|| false) == Ending::Optimal && is_improving(highs.solution().0, &cone, &rows)
}

fn is_improving(mut ray: Vec<f64>, cone: &Columns, rows: &[Row]) -> bool {
    for (j, value) in ray.iter_mut().enumerate() {
        *value = if value.abs() < NOISE {
            0.0
        } else {
            value.clamp(cone.lower[j], cone.upper[j])
        };
    }
    // A row with tiny coefficients may stop the ray only far out, so each is held to its own terms.
    let holds = |row: &Row| {
        let activity = dot(row.terms().map(|(column, value)| (value, ray[column])));
        let slack = ROW_SLACK * activity.magnitude();
        (row.lower - slack..=row.upper + slack).contains(&activity.value())
    };
    let slope = dot(cone.costs.iter().copied().zip(ray.iter().copied()));
    -slope.value() > LEAST_DESCENT * slope.magnitude() && rows.iter().all(holds)
}

#[cfg(test)]
mod tests {
    use super::*;

    const OPEN: f64 = f64::INFINITY;

    #[test]
    fn a_chain_of_units_is_open_just_when_its_end_is() {
        for (ratio, length) in [(1.0, 2), (1e3, 4), (1e-3, 4), (1e6, 6)] {
            for (end, is_open) in [(OPEN, true), (1e18, false)] {
                let mut columns = Columns {
                    upper: vec![OPEN; length],
                    ..Columns::binary(vec![0.0; length])
                };
                (columns.costs[0], columns.upper[length - 1]) = (-1.0, end);
                let link = |j: u32| Row::new([(j - 1, ratio), (j, -1.0)], -OPEN, 0.0);
                let rows: Vec<Row> = (1..length as u32).map(link).collect();
                assert_eq!(
                    has_improving_ray(&columns, &rows),
                    is_open,
                    "{ratio} {length} {end}"
                );
            }
        }
    }
}
