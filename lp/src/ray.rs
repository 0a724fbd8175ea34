//! Looks for a direction along which the objective falls without end, and checks it.

use billhook_shared::{Columns, Row, matrix::RowView, summation::dot};

use crate::{
    LinearProgram,
    highs::{Ending, Highs},
    scaling::{Scaling, sharp_cost_factor},
};

/// A ray may leave a row by this share of its terms there.
const ROW_SLACK: f64 = 1e-12;

/// The objective must fall by this share of its terms.
const LEAST_DESCENT: f64 = 1e-13;

/// An entry of a ray whose largest is about one is noise below this.
const NOISE: f64 = 1e-10;

/// Our simplex gets this many iterations for each row and column of the cone.
const PATIENCE: u64 = 50;

/// The most passes in which the cone is reduced by its signs. The LP deals with what is left.
const PASSES: usize = 50;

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
            .filter(|term| term.1 != 0.0)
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

/// The cone's row as one or two limits of the form `sign * row <= 0`.
fn signs(row: &Row) -> impl Iterator<Item = f64> {
    let upper = row.upper.is_finite().then_some(1.0);
    let lower = row.lower.is_finite().then_some(-1.0);
    upper.into_iter().chain(lower)
}

/// Where no term of a limit can fall, none may rise. Takes the columns that this fixes out of the
/// rows, and says whether it has closed any direction.
fn close_forced_directions(cone: &mut Columns, rows: &mut [Row]) -> bool {
    let mut has_closed = false;
    for row in rows.iter() {
        for sign in signs(row) {
            let can_fall = |(j, value): (usize, f64)| match sign * value > 0.0 {
                true => cone.lower[j] < 0.0,
                false => cone.upper[j] > 0.0,
            };
            if row.terms().any(can_fall) {
                continue;
            }
            for (j, _) in row.terms() {
                has_closed |= cone.lower[j] < cone.upper[j];
                (cone.lower[j], cone.upper[j], cone.costs[j]) = (0.0, 0.0, 0.0);
            }
        }
    }
    if has_closed {
        for row in rows {
            let open = row.terms().filter(|&(j, _)| cone.lower[j] < cone.upper[j]);
            let open = open.map(|(j, value)| (j as u32, value));
            *row = Row::new(open, row.lower, row.upper);
        }
    }
    has_closed
}

/// A column that can move at no cost, in a direction that no row minds, satisfies all its rows.
/// Drops those, and says whether there were any.
fn drop_relieved_rows(cone: &Columns, rows: &mut Vec<Row>) -> bool {
    let width = cone.costs.len();
    let mut can_rise: Vec<bool> = (0..width)
        .map(|j| cone.upper[j] > 0.0 && cone.costs[j] <= 0.0)
        .collect();
    let mut can_sink: Vec<bool> = (0..width)
        .map(|j| cone.lower[j] < 0.0 && cone.costs[j] >= 0.0)
        .collect();
    for row in rows.iter() {
        for sign in signs(row) {
            for (j, value) in row.terms() {
                can_rise[j] &= sign * value < 0.0;
                can_sink[j] &= sign * value > 0.0;
            }
        }
    }
    let before = rows.len();
    rows.retain(|row| {
        !row.columns.is_empty() && !row.terms().any(|(j, _)| can_rise[j] || can_sink[j])
    });
    rows.len() < before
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
    // Signs are exact. They see through chains of rates that no choice of units makes tame.
    for _ in 0..PASSES {
        let has_closed = close_forced_directions(&mut cone, &mut rows);
        if !drop_relieved_rows(&cone, &mut rows) && !has_closed {
            break;
        }
    }
    // In the model's own units, a ray may move one column a million times as far as another.
    Scaling::throughout(&cone, &rows).apply(&mut cone, &mut rows);
    let factor = sharp_cost_factor(&cone.costs);
    cone.costs.iter_mut().for_each(|cost| *cost *= factor);
    cone.lower
        .iter_mut()
        .chain(&mut cone.upper)
        .for_each(|bound| *bound = bound.clamp(-1.0, 1.0));
    by_own_simplex(&cone, &rows).unwrap_or_else(|| by_highs(&cone, &rows))
}

/// Whether the `cone`, cut off by a box, has an improving ray. `None` if the answer is in doubt.
fn by_own_simplex(cone: &Columns, rows: &[Row]) -> Option<bool> {
    let mut lp = LinearProgram::new(cone, &rows.iter().collect());
    lp.set_primal_tolerance(1e-10);
    let iterations = 1000 + PATIENCE * (rows.len() + cone.costs.len()) as u64;
    if lp.solve(iterations) != Ending::Optimal || lp.sharpen(iterations) != Ending::Optimal {
        return None;
    }
    let point = lp.point();
    let slope = dot(cone.costs.iter().copied().zip(point.iter().copied()));
    let is_flat = -slope.value() <= LEAST_DESCENT * slope.magnitude()
        || point
            .iter()
            .zip(&cone.costs)
            .all(|(value, &cost)| cost == 0.0 || value.abs() < NOISE);
    match is_flat {
        true => Some(false),
        false => is_improving(point, cone, rows).then_some(true),
    }
}

fn by_highs(cone: &Columns, rows: &[Row]) -> bool {
    let Some(mut highs) = Highs::with_model(cone, rows) else {
        return false;
    };
    highs.set_real(c"primal_feasibility_tolerance", 1e-10);
    highs.set_real(c"dual_feasibility_tolerance", 1e-10);
    highs.run(&|| false) == Ending::Optimal && is_improving(highs.solution().0, cone, rows)
}

fn is_improving(mut ray: Vec<f64>, cone: &Columns, rows: &[Row]) -> bool {
    for (j, value) in ray.iter_mut().enumerate() {
        *value = if value.abs() < NOISE {
            0.0
        } else {
            value.clamp(cone.lower[j], cone.upper[j])
        };
    }
    descends_within_rows(&ray, &cone.costs, rows.iter().map(RowView::from))
}

/// Whether the objective falls along `ray`, and no row ever stops it.
pub(crate) fn descends_within_rows<'a>(
    ray: &[f64],
    costs: &[f64],
    mut rows: impl Iterator<Item = RowView<'a>>,
) -> bool {
    // A row with tiny coefficients may stop the ray only far out, so each is held to its own terms.
    let holds = |row: RowView| {
        let activity = dot(row.terms().map(|(column, value)| (value, ray[column])));
        let slack = ROW_SLACK * activity.magnitude();
        (row.lower.is_infinite() || activity.value() >= -slack)
            && (row.upper.is_infinite() || activity.value() <= slack)
    };
    let slope = dot(costs.iter().copied().zip(ray.iter().copied()));
    -slope.value() > LEAST_DESCENT * slope.magnitude() && rows.all(holds)
}

#[cfg(test)]
mod tests {
    use billhook_shared::Random;
    use rand::{Rng, SeedableRng};

    use super::*;

    const OPEN: f64 = f64::INFINITY;

    #[test]
    fn signs_alone_never_change_whether_there_is_a_ray() {
        let mut random = Random::seed_from_u64(5);
        let mut open = 0;
        for _ in 0..600 {
            let mut columns = Columns::default();
            for _ in 0..5 {
                columns.costs.push(f64::from(random.random_range(-1..3)));
                columns
                    .lower
                    .push([0.0, 0.0, -OPEN][random.random_range(0..3)]);
                columns
                    .upper
                    .push([OPEN, OPEN, 0.0][random.random_range(0..3)]);
                columns.integer.push(false);
            }
            let mut rows = Vec::new();
            for _ in 0..random.random_range(1..6) {
                let [lower, upper] =
                    [[-OPEN, 0.0], [0.0, OPEN], [0.0, 0.0]][random.random_range(0..3)];
                let values = [0.0, 0.0, 0.0, 1.0, -1.0, 2.0];
                let terms = (0..5).map(|j| (j, values[random.random_range(0..6)]));
                rows.push(Row::new(terms, lower, upper));
            }
            let has_ray = has_improving_ray(&columns, &rows);
            // The model is a cone already, so within a box its minimum is below zero or it is zero.
            for bound in columns.lower.iter_mut().chain(&mut columns.upper) {
                *bound = bound.clamp(-1.0, 1.0);
            }
            let mut highs = Highs::with_model(&columns, &rows).unwrap();
            assert_eq!(highs.run(&|| false), Ending::Optimal);
            let least = dot(columns.costs.iter().copied().zip(highs.solution().0)).value();
            assert_eq!(has_ray, least < -1e-6, "{columns:?} {rows:?}");
            open += usize::from(has_ray);
        }
        assert!((100..500).contains(&open), "{open} of the cones have a ray");
    }

    #[test]
    fn a_column_in_every_link_does_not_hide_a_steep_chain() {
        let mut columns = Columns {
            upper: vec![OPEN; 6],
            ..Columns::binary(vec![0.0; 6])
        };
        (columns.costs[0], columns.costs[1]) = (1.0, -1.0);
        let link = |j: u32| Row::new([(0, 1.0), (j - 1, 1e6), (j, -1.0)], -OPEN, 3.0);
        let rows: Vec<Row> = (2..6).map(link).collect();
        assert!(has_improving_ray(&columns, &rows));
    }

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
