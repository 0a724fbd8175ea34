//! Drops the terms of an inequality that cannot decide whether it holds.
//!
//! The large terms move in steps of their gcd. If the limit less the other terms stays between the
//! same two steps whatever those terms are, they do not matter.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{NEGLIGIBLE, ROUND_OFF, gcd, is_whole},
    pass::{Halt, Pass},
    problem::{Problem, Side, Sign},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.minor_terms.enabled",
        true,
        "Drop terms of an inequality that together are too small to make up one step of the others.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 30,
    run,
};

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for row in pass.take_changed_rows() {
        pass.spend(1)?;
        let Some(side) = pass.only_side(row) else {
            continue;
        };
        pass.spend(pass.terms(row).len())?;
        if let Some(transaction) = simplify(pass, side) {
            pass.commit(transaction)?;
        }
    }
    Ok(())
}

/// The least and the largest value of some terms.
#[derive(Clone, Copy, Default)]
struct Span {
    least: f64,
    most: f64,
    magnitude: f64,
}

fn simplify(problem: &Problem, side: Side) -> Option<Vec<Reduction>> {
    let step = |&(column, value): &(usize, f64)| {
        let is_stepped = problem.column(column).is_integer() && is_whole(value);
        if is_stepped { value.abs() } else { 0.0 }
    };
    let largest = problem
        .signed_terms(side)
        .map(|term| step(&term))
        .fold(0.0, f64::max);
    let is_minor =
        |(column, value): (usize, f64)| value.abs() * problem.column(column).range() < largest;
    if !problem.signed_terms(side).any(is_minor) {
        return None;
    }
    let mut terms: Vec<(usize, f64)> = problem.signed_terms(side).collect();
    terms.sort_by(|a, b| step(b).total_cmp(&step(a)));
    // What the terms from each position on can add up to.
    let mut spans = vec![Span::default(); terms.len() + 1];
    for (position, &(column, value)) in terms.iter().enumerate().rev() {
        let data = problem.column(column);
        let [least, most] = [-value, value].map(|towards| value * data.bound(Sign::of(towards)));
        spans[position] = Span {
            least: spans[position + 1].least + least,
            most: spans[position + 1].most + most,
            magnitude: spans[position + 1].magnitude + least.abs().max(most.abs()),
        };
    }
    let (limit, mut divisor) = (problem.limit_estimate(side), 0.0);
    for kept in 1..terms.len() {
        if step(&terms[kept - 1]) == 0.0 {
            return None;
        }
        divisor = gcd(divisor, step(&terms[kept - 1]));
        let rest = spans[kept];
        let steps = ((limit.value - rest.most) / divisor).floor();
        let error = limit.error + ROUND_OFF * (rest.magnitude + limit.value.abs());
        if error <= NEGLIGIBLE
            && (steps + 1.0) * divisor + rest.least > limit.value + 2.0 * problem.tolerance
        {
            let drop = |&(column, _): &(usize, f64)| Reduction::SetCoefficient {
                row: side.row,
                column,
                value: 0.0,
            };
            let limit = steps * divisor;
            let drops = terms[kept..].iter().map(drop);
            return Some(drops.chain([Reduction::SetLimit { side, limit }]).collect());
        }
    }
    None
}
