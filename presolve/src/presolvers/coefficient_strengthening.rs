//! Shrinks the coefficients of integer columns in an inequality, after Savelsbergh, "Preprocessing
//! and probing techniques for mixed integer programming problems".
//!
//! Let the largest activity exceed the limit by `e`. A column with a coefficient above `e` makes the
//! row redundant as soon as it is one step off its worst bound. It still does with the coefficient
//! `e`, and the LP gets tighter.

use billhook_shared::parameter::Parameter;
use billhook_shared::summation::Sum;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::as_whole,
    pass::{Halt, Pass},
    problem::{Problem, Side, Sign},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.coefficient_strengthening.enabled",
        true,
        "Shrink coefficients of integer columns, such as a big M, to what the row needs.",
    ),
    tier: Tier::Fast,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 100,
    run,
};

/// With an excess below this many tolerances, the new coefficients would be lost in them.
const LEAST_EXCESS: f64 = 1e3;

/// A coefficient must shrink by this share.
const LEAST_SHARE: f64 = 1e-3;

/// The excess must be known to this share of itself.
const PRECISION: f64 = 1e-10;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for row in pass.take_changed_rows() {
        pass.spend(1)?;
        let Some(side) = pass.only_side(row) else {
            continue;
        };
        let excess = pass.excess(side, None);
        if pass.continuous_count(row) == pass.terms(row).len()
            || !(LEAST_EXCESS * pass.tolerance..pass.widest(row)).contains(&excess.value)
            || excess.error > PRECISION * excess.value
        {
            continue;
        }
        pass.spend(pass.terms(row).len())?;
        let transaction = strengthen(pass, side, as_whole(excess.value).unwrap_or(excess.value));
        if !transaction.is_empty() {
            pass.commit(transaction)?;
        }
        pass.refresh_widest(row);
    }
    Ok(())
}

fn strengthen(problem: &Problem, side: Side, excess: f64) -> Vec<Reduction> {
    let mut transaction = Vec::new();
    let mut limit = Sum::default();
    limit.add(problem.limit(side));
    for (column, value) in problem.signed_terms(side) {
        let (data, sign) = (problem.column(column), Sign::of(value));
        if data.is_integer() && excess < (1.0 - LEAST_SHARE) * value.abs() {
            limit.add_product(-value.abs(), data.reach(sign));
            limit.add_product(excess, data.reach(sign));
            transaction.push(Reduction::SetCoefficient {
                row: side.row,
                column,
                value: side.sign.times(sign.times(excess)),
            });
        }
    }
    if !transaction.is_empty() {
        let is_noise = limit.value().abs() <= f64::EPSILON * excess;
        let limit = if is_noise { 0.0 } else { limit.value() };
        transaction.push(Reduction::SetLimit { side, limit });
    }
    transaction
}
