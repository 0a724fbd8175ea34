//! Ties a column to the binary that switches its only lock on and off.
//!
//! One value of the binary makes the side redundant, so the column goes to its better bound. The
//! other forces it to its worse bound.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    problem::{Estimate, Problem, Side, Sign},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.dual_substitution.enabled",
        true,
        "Tie a column to the binary that switches the only row in its way on and off.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AnOptimum,
    suits_lp: false,
    effort: 30,
    run,
};

/// A column with a wider range would bring a big M into its other rows.
const WIDEST_RANGE: f64 = 1e4;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let mut is_sole_lock = vec![false; pass.height()];
    for column in 0..pass.width() {
        pass.spend(1)?;
        for sign in Sign::BOTH {
            if is_held_by_one_side(pass, column, sign)
                && let Some((side, _)) = pass.locking_sides(column, sign).next()
            {
                is_sole_lock[side.row] = true;
            }
        }
    }
    for row in (0..is_sole_lock.len()).filter(|&row| is_sole_lock[row]) {
        let Some(side) = pass.only_side(row) else {
            continue;
        };
        if pass.excess(side, None).value > pass.widest(row) {
            continue;
        }
        pass.spend(pass.terms(row).len())?;
        let transaction = equations(pass, side);
        if !transaction.is_empty() {
            pass.commit(transaction)?;
        }
    }
    Ok(())
}

fn equations(problem: &Problem, side: Side) -> Vec<Reduction> {
    let binaries = (problem.signed_terms(side)).filter(|term| problem.column(term.0).is_binary());
    // Among equals, the switch should be one that cannot itself be tied.
    let rank = |&(column, value): &(usize, f64)| {
        (
            value.abs(),
            !is_held_by_one_side(problem, column, Sign::of(value)),
        )
    };
    let heaviest = binaries.reduce(|best, term| {
        if rank(&term) > rank(&best) {
            term
        } else {
            best
        }
    });
    let Some((switch, weight)) = heaviest else {
        return Vec::new();
    };
    if !problem.excess(side, None).is_at_most(weight.abs()) {
        return Vec::new();
    }
    let slack = problem.slack(side);
    // The room that is left with the switch on.
    let room = Estimate {
        value: slack.value - weight.abs(),
        error: slack.error,
    };
    let equation = |(column, value): (usize, f64)| {
        let (data, sign) = (problem.column(column), Sign::of(value));
        let is_forced = match data.is_integer() {
            true => room.value + room.error + problem.tolerance < value.abs(),
            false => room.value + room.error <= 0.0,
        };
        let is_tied = column != switch
            && is_forced
            && data.range() <= WIDEST_RANGE
            && is_held_by_one_side(problem, column, sign);
        let (off, on) = (data.bound(sign), data.bound(sign.opposite()));
        let (at_zero, at_one) = if weight > 0.0 { (off, on) } else { (on, off) };
        is_tied.then(|| Reduction::AddRow {
            terms: vec![(column, 1.0), (switch, at_zero - at_one)],
            lower: at_zero,
            upper: at_zero,
        })
    };
    problem.signed_terms(side).filter_map(equation).collect()
}

/// Whether nothing but one side keeps `column` from moving in this direction.
fn is_held_by_one_side(problem: &Problem, column: usize, sign: Sign) -> bool {
    let data = problem.column(column);
    data.locks(sign) == 1 && sign.times(data.cost) <= 0.0
}
