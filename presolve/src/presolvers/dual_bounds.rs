//! Bounds a column where a further move would cost something, and help no row any more.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{LARGEST_BOUND, NEGLIGIBLE},
    pass::{Halt, Pass},
    problem::Sign,
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.dual_bounds.enabled",
        true,
        "Bound a column at the value from which on it helps no row.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AnOptimum,
    suits_lp: false,
    effort: 30,
    run,
};

/// A continuous column must lose this share of its range, and keep at least this much.
const LEAST_SHARE: f64 = 0.05;
const LEAST_RANGE: f64 = 1e-3;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for column in 0..pass.width() {
        for sign in Sign::BOTH {
            let data = *pass.column(column);
            // A binary column that helps no row is a case for dual fixing.
            if data.is_removed || data.is_binary() || sign.times(data.cost) < 0.0 {
                continue;
            }
            pass.spend(1 + pass.entries(column).len())?;
            let (useful, near) = (
                pass.useful_reach(column, sign),
                0.0 - data.reach(sign.opposite()),
            );
            let reach = match data.is_integer() {
                true if useful.error <= NEGLIGIBLE => (useful.value - useful.error).ceil(),
                true => (useful.value + useful.error).ceil(),
                false => useful.upper_bound(),
            };
            let (reach, gain) = (reach.max(near), data.reach(sign) - reach);
            let is_worthwhile = match data.is_integer() {
                true => gain > 0.0,
                false if near.is_finite() => {
                    gain > LEAST_SHARE * (reach - near) && reach - near >= LEAST_RANGE
                }
                false => gain > LEAST_SHARE * reach.abs().max(1.0),
            };
            if is_worthwhile && reach.abs() < LARGEST_BOUND {
                pass.commit([Reduction::Tighten {
                    column,
                    sign,
                    reach,
                }])?;
            }
        }
    }
    Ok(())
}
