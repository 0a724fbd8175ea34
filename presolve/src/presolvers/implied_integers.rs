//! Finds continuous columns that are whole in some optimum.
//!
//! An equation may make a column whole. Or each of its rows and bounds may stop it at a whole value
//! only, so that it loses nothing by moving on to one.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{LARGEST_BOUND, is_whole},
    pass::{Halt, Pass},
    problem::Sign,
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.implied_integers.enabled",
        true,
        "Mark continuous columns that are whole in some optimum. Cuts and propagation use that, and branching passes them over.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 20,
    run,
};

/// A row must not multiply the integrality tolerance of its other columns by more than this.
const LARGEST_RATIO: f64 = 1e4;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let is_continuous = |&column: &usize| !pass.column(column).is_integer();
    let mut pending: Vec<usize> = pass.columns().filter(is_continuous).collect();
    while let Some(column) = pending.pop() {
        if pass.column(column).is_integer() || !is_implied(pass, column)? {
            continue;
        }
        pass.commit([Reduction::MakeImpliedInteger { column }])?;
        for row in pass.entries(column).indices() {
            if pass.continuous_count(row) == 1 {
                let mut others = pass.terms(row).indices();
                pending.extend(others.find(|&other| !pass.column(other).is_integer()));
            }
        }
    }
    Ok(())
}

fn is_implied(pass: &mut Pass, column: usize) -> Result<bool, Halt> {
    let data = *pass.column(column);
    let bounds = Sign::BOTH.map(|sign| data.bound(sign));
    if bounds
        .iter()
        .any(|bound| bound.is_finite() && bound.abs() >= LARGEST_BOUND)
    {
        return Ok(false);
    }
    let mut stops_at_whole_values = pass.allows_dual_reductions
        && !pass.entries(column).is_empty()
        && bounds
            .iter()
            .all(|&bound| bound.is_infinite() || is_whole(bound));
    for position in 0..pass.entries(column).len() {
        let (row, pivot) = pass.entries(column).at(position);
        pass.spend(1)?;
        if pass.continuous_count(row) > 1 {
            stops_at_whole_values = false;
        } else if stops_at_whole_values || pass.is_equation(row) {
            pass.spend(pass.terms(row).len())?;
            let is_whole = pass.is_whole_when_tight(row, column, pivot)
                && pass.terms(row).largest() <= LARGEST_RATIO * pivot.abs();
            if is_whole && pass.is_equation(row) {
                return Ok(true);
            }
            stops_at_whole_values &= is_whole;
        }
    }
    Ok(stops_at_whole_values)
}
