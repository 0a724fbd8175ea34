//! Turns a row with one column into bounds.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{EXACT, MOST_INTEGER_ERROR, is_whole},
    pass::{Halt, Pass},
    problem::{Side, Sign},
    reduction::{ImpliedReach, Reduction},
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.row_singletons.enabled",
        true,
        "Turn rows with one column into bounds.",
    ),
    tier: Tier::Fast,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 50,
    run,
};

/// The error of a continuous bound may take this share of another row's tolerance.
const TOLERANCE_SHARE: f64 = 0.1;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for row in pass.take_changed_rows() {
        pass.spend(1)?;
        if pass.terms(row).len() != 1 {
            continue;
        } else if pass.is_row_infeasible(row) {
            return Err(Halt::Infeasible);
        }
        let (column, coefficient) = pass.terms(row).at(0);
        let data = pass.column(column);
        // Activities leave out huge terms, so the test above has not seen such a bound.
        if coefficient.abs() * data.lower.max(-data.upper) >= EXACT {
            continue;
        }
        // A bound counts as exact. So the row stays if its error would show in another row, or
        // could move an integer column.
        let effect = pass.entries(column).largest().max(1.0);
        let is_blurred = |side: Side| {
            let reach = pass.implied_reach(side, column, side.sign.times(coefficient));
            match data.is_integer() {
                true => reach.error > MOST_INTEGER_ERROR,
                false => {
                    reach.error * effect > TOLERANCE_SHARE * pass.tolerance
                        && !is_whole(reach.value)
                }
            }
        };
        if pass.sides(row).any(is_blurred) {
            continue;
        }
        let as_bound = |side: Side| {
            let value = side.sign.times(coefficient);
            let reach = pass.implied_reach(side, column, value);
            let implied = ImpliedReach {
                column,
                sign: Sign::of(value),
                reach: match data.is_integer() {
                    true => pass.whole_reach(reach, value),
                    false => reach.value,
                },
            };
            Reduction::TightenBy {
                side,
                reaches: vec![implied],
            }
        };
        let mut transaction: Vec<Reduction> = pass.sides(row).map(as_bound).collect();
        transaction.push(Reduction::RemoveRow { row });
        pass.commit(transaction)?;
    }
    Ok(())
}
