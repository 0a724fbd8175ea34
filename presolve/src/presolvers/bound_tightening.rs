//! Tightens the bounds of integer columns by the least activity of each side, and fixes the
//! continuous columns of a forcing row.
//!
//! Other bounds of continuous columns wait for a later tier, since an infinite bound helps the dual
//! reductions.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::LARGEST_BOUND,
    pass::{Halt, Pass},
    problem::{Column, Problem, Side, Sign},
    reduction::{ImpliedReach, Reduction},
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.bound_tightening.enabled",
        true,
        "Tighten the bounds of integer columns by single rows, and fix the columns of forcing rows.",
    ),
    tier: Tier::Fast,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 100,
    run,
};

/// Two rows can push a bound up a unit at a time for ever. So after this many tightenings, another
/// must take this share off the column's range.
const FREE_TIGHTENINGS: u32 = 40;
const LEAST_SHARE: f64 = 0.02;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for row in pass.take_changed_rows() {
        pass.spend(1)?;
        for side in pass.sides(row) {
            if !pass.may_tighten(side) {
                continue;
            } else if pass.is_violated(side) {
                return Err(Halt::Infeasible);
            }
            pass.spend(pass.terms(row).len())?;
            let terms = pass.signed_terms(side);
            let reaches: Vec<ImpliedReach> = terms
                .filter_map(|(column, value)| tighter_reach(pass, side, column, value))
                .collect();
            if !reaches.is_empty() {
                pass.commit([Reduction::TightenBy { side, reaches }])?;
            }
            pass.refresh_widest(row);
        }
    }
    Ok(())
}

fn tighter_reach(problem: &Problem, side: Side, column: usize, value: f64) -> Option<ImpliedReach> {
    let (data, sign) = (problem.column(column), Sign::of(value));
    let implied = problem.implied_reach(side, column, value);
    if implied.value >= data.reach(sign) {
        return None;
    }
    let reach = if data.is_integer() {
        Some(problem.whole_reach(implied, value)).filter(|&new| is_worthwhile(data, sign, new))
    } else {
        Some(0.0 - data.reach(sign.opposite())).filter(|&other| implied.is_at_most(other))
    };
    Some(ImpliedReach {
        column,
        sign,
        reach: reach?,
    })
}

fn is_worthwhile(column: &Column, sign: Sign, reach: f64) -> bool {
    let gain = column.reach(sign) - reach;
    gain > 0.0
        && reach.abs() < LARGEST_BOUND
        && (column.tightenings < FREE_TIGHTENINGS || gain >= LEAST_SHARE * column.range())
}
