//! Tightens the bounds of continuous columns by the least activity of each side.
//!
//! That gives coefficient strengthening and probing more to work with.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    problem::{Problem, Side, Sign},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.continuous_bounds.enabled",
        true,
        "Tighten the bounds of continuous columns by single rows.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 20,
    run,
};

/// A new bound must take this share off the column's range, or off its own size if there is none.
const LEAST_SHARE: f64 = 0.05;

/// A narrower range than this would be lost in the tolerances.
const LEAST_RANGE: f64 = 1e-3;

/// A larger bound than this would only harm the numerics.
const LARGEST: f64 = 1e7;

/// A column's bounds are tightened at most so often.
const MOST_TIGHTENINGS: u32 = 12;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    loop {
        let rows = pass.take_changed_rows();
        if rows.is_empty() {
            return Ok(());
        }
        for row in rows {
            pass.spend(1)?;
            for side in pass.sides(row) {
                if pass.continuous_count(row) == 0 || !pass.may_tighten(side) {
                    continue;
                }
                pass.spend(pass.terms(row).len())?;
                let terms = pass.signed_terms(side);
                let transaction: Vec<Reduction> = terms
                    .filter_map(|(column, value)| tightening(pass, side, column, value))
                    .collect();
                if !transaction.is_empty() {
                    pass.commit(transaction)?;
                }
            }
        }
    }
}

fn tightening(problem: &Problem, side: Side, column: usize, value: f64) -> Option<Reduction> {
    let (data, sign) = (problem.column(column), Sign::of(value));
    if data.is_integer() || data.tightenings >= MOST_TIGHTENINGS {
        return None;
    }
    let reach = problem.implied_reach(side, column, value).upper_bound();
    let range = reach + data.reach(sign.opposite());
    let scale = if range.is_finite() {
        range
    } else {
        reach.abs().max(1.0)
    };
    let is_worthwhile = reach.abs() <= LARGEST
        && range >= LEAST_RANGE
        && data.reach(sign) - reach >= LEAST_SHARE * scale;
    is_worthwhile.then_some(Reduction::Tighten {
        column,
        sign,
        reach,
    })
}
