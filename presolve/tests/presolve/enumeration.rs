//! Solves a small model by trying every value of its integer columns. The continuous ones are
//! eliminated first, by the method of Fourier and Motzkin.

use crate::model::{Model, OPEN};

/// An integer column without a bound is tried this far.
const WINDOW: f64 = 50.0;

const NOISE: f64 = 1e-9;

/// `coefficients . (x, objective) <= side`.
#[derive(Clone)]
struct Inequality {
    coefficients: Vec<f64>,
    side: f64,
}

#[derive(Debug)]
pub enum Optimum {
    Infeasible,
    Unbounded,
    At(Vec<f64>),
}

fn inequalities(model: &Model) -> Vec<Inequality> {
    let (width, mut all) = (model.width(), Vec::new());
    let mut add = |terms: Vec<(usize, f64)>, lower: f64, upper: f64| {
        for (sign, side) in [(1.0, upper), (-1.0, -lower)] {
            let mut coefficients = vec![0.0; width + 1];
            terms.iter().for_each(|&(j, a)| coefficients[j] = sign * a);
            all.extend(side.is_finite().then(|| normalised(coefficients, side)));
        }
    };
    for row in &model.rows {
        add(row.terms().collect(), row.lower, row.upper);
    }
    for j in (0..width).filter(|&j| !model.columns.integer[j]) {
        add(
            vec![(j, 1.0)],
            model.columns.lower[j],
            model.columns.upper[j],
        );
    }
    let costs = model.columns.costs.iter().copied().enumerate();
    add(costs.chain([(width, -1.0)]).collect(), -OPEN, 0.0);
    all
}

fn normalised(coefficients: Vec<f64>, side: f64) -> Inequality {
    let largest = coefficients.iter().fold(0.0, |most, a| a.abs().max(most));
    let size = if largest > 0.0 { largest } else { 1.0 };
    Inequality {
        coefficients: coefficients.iter().map(|a| a / size).collect(),
        side: side / size,
    }
}

fn eliminate(system: &[Inequality], column: usize) -> Vec<Inequality> {
    let with = |sign: f64| {
        system
            .iter()
            .filter(move |one| sign * one.coefficients[column] > 0.0)
    };
    let mut left: Vec<Inequality> = system.to_vec();
    left.retain(|one| one.coefficients[column] == 0.0);
    for (up, down) in with(1.0).flat_map(|up| with(-1.0).map(move |down| (up, down))) {
        let add = |a: f64, b: f64| {
            let (a, b) = (a / up.coefficients[column], -b / down.coefficients[column]);
            if (a + b).abs() <= 1e-11 * a.abs() {
                0.0
            } else {
                a + b
            }
        };
        let pairs = up.coefficients.iter().zip(&down.coefficients);
        left.push(normalised(
            pairs.map(|(&a, &b)| add(a, b)).collect(),
            add(up.side, down.side),
        ));
    }
    left
}

/// The values that `system` leaves to `column`, at which `point` must be zero.
fn interval(system: &[Inequality], column: usize, point: &[f64]) -> Option<(f64, f64)> {
    let (mut least, mut most) = (-OPEN, OPEN);
    for Inequality { coefficients, side } in system {
        let room = side
            - coefficients
                .iter()
                .zip(point)
                .map(|(a, x)| a * x)
                .sum::<f64>();
        match coefficients[column] {
            0.0 if room < -NOISE => return None,
            0.0 => {}
            a if a > 0.0 => most = most.min(room / a),
            a => least = least.max(room / a),
        }
    }
    Some((least, most))
}

/// Calls `visit` with each choice of values for the integer columns.
pub fn each_integer_point(model: &Model, mut visit: impl FnMut(&[f64])) {
    let columns = &model.columns;
    let ends = |j: usize| match (columns.lower[j], columns.upper[j]) {
        _ if !columns.integer[j] => (0.0, 0.0),
        (lower, upper) if lower == -OPEN && upper == OPEN => (-WINDOW, WINDOW),
        (lower, upper) if lower == -OPEN => (upper - WINDOW, upper),
        (lower, OPEN) => (lower, lower + WINDOW),
        ends => ends,
    };
    let mut point: Vec<f64> = (0..model.width()).map(|j| ends(j).0).collect();
    loop {
        visit(&point);
        let Some(next) = (0..point.len()).find(|&j| point[j] < ends(j).1) else {
            return;
        };
        point[next] += 1.0;
        (0..next).for_each(|j| point[j] = ends(j).0);
    }
}

pub fn solve(model: &Model) -> Optimum {
    let width = model.width();
    let continuous: Vec<usize> = (0..width).filter(|&j| !model.columns.integer[j]).collect();
    let mut systems = vec![inequalities(model)];
    for (stage, &column) in continuous.iter().enumerate() {
        systems.push(eliminate(&systems[stage], column));
    }
    let mut best: Option<(f64, Vec<f64>)> = None;
    each_integer_point(model, |point| {
        if let Some((value, _)) = interval(&systems[continuous.len()], width, point)
            && best.as_ref().is_none_or(|best| value < best.0)
        {
            best = Some((value, point.to_vec()));
        }
    });
    let Some((value, mut point)) = best else {
        return Optimum::Infeasible;
    };
    if value == -OPEN {
        return Optimum::Unbounded;
    }
    point.push(value + NOISE / 100.0);
    for (system, &column) in systems.iter().zip(&continuous).rev() {
        let mut own = system.clone();
        own.retain(|one| one.coefficients[column] != 0.0);
        let (least, most) = interval(&own, column, &point).unwrap();
        point[column] = 0.0_f64.max(least).min(most);
    }
    point.pop();
    Optimum::At(point)
}
