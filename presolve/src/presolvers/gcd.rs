//! Gives a row of integer columns whole coefficients without a common divisor, and rounds its sides.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{MOST_INTEGER_ERROR, as_whole, gcd},
    pass::{Halt, Pass},
    problem::{Estimate, Problem, Side},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.gcd.enabled",
        true,
        "Divide rows of integer columns by the gcd of their coefficients, and round their sides.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 30,
    run,
};

/// Fractions are made whole only if no coefficient then exceeds this.
const LARGEST_SCALED: f64 = 1e5;

/// With a unit below this many tolerances, the row's sides are not sharp enough to be rounded.
const LEAST_UNIT: f64 = 100.0;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for row in pass.take_changed_rows() {
        pass.spend(1)?;
        if pass.continuous_count(row) > 0 || pass.terms(row).len() < 2 {
            continue;
        }
        pass.spend(pass.terms(row).len())?;
        if let Some(unit) = unit(pass, row).filter(|&unit| unit >= LEAST_UNIT * pass.tolerance) {
            let transaction = in_units(pass, row, unit)?;
            if !transaction.is_empty() {
                pass.commit(transaction)?;
            }
        }
    }
    Ok(())
}

/// The least whole number up to `most` that makes `value` whole, by its continued fraction.
fn denominator(value: f64, most: f64) -> Option<f64> {
    let (mut rest, mut previous, mut denominator) = (value.abs(), 0.0, 1.0);
    while as_whole(value * denominator).is_none() {
        rest = rest.fract().recip();
        // A term that rounding has left just short of a whole number is that number.
        let term = (rest + 1e-7).floor();
        (previous, denominator) = (denominator, term * denominator + previous);
        if denominator > most || denominator.is_nan() {
            return None;
        }
    }
    Some(denominator)
}

/// The largest number of which all coefficients are whole multiples.
fn unit(problem: &Problem, row: usize) -> Option<f64> {
    let values = || problem.terms(row).iter().map(|term| term.1.abs());
    let divisor = values().try_fold(0.0, |divisor, value| Some(gcd(divisor, as_whole(value)?)));
    if divisor.is_some() {
        return divisor;
    }
    let (least, largest) = (
        values().fold(f64::INFINITY, f64::min),
        problem.terms(row).largest(),
    );
    let mut parts = 1.0;
    for value in values() {
        let most = LARGEST_SCALED * least / largest / parts;
        parts *= denominator(value / least * parts, most)?;
    }
    (largest / least * parts <= LARGEST_SCALED).then_some(least / parts)
}

fn in_units(problem: &Problem, row: usize, unit: f64) -> Result<Vec<Reduction>, Halt> {
    let mut transaction = Vec::new();
    for (column, old) in problem.terms(row).iter() {
        let value = (old / unit).round();
        if value != old {
            transaction.push(Reduction::SetCoefficient { row, column, value });
        }
    }
    let rounded = |side: Side| {
        let limit = problem.limit_estimate(side);
        let scaled = Estimate {
            value: limit.value / unit,
            error: (limit.error + f64::EPSILON * limit.value.abs()) / unit,
        };
        match scaled.error <= MOST_INTEGER_ERROR {
            true => problem.whole_reach(scaled, unit),
            false => scaled.value,
        }
    };
    for side in problem.sides(row) {
        let limit = rounded(side);
        if limit + rounded(side.opposite()) < 0.0 {
            return Err(Halt::Infeasible);
        } else if limit != problem.limit(side) {
            transaction.push(Reduction::SetLimit { side, limit });
        }
    }
    Ok(transaction)
}
