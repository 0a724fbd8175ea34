//! Moves a column to a bound if neither the objective nor any row objects to that direction.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    problem::Sign,
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.dual_fixing.enabled",
        true,
        "Fix columns that no row holds back from their better bound.",
    ),
    tier: Tier::Fast,
    keeps: Keeps::AnOptimum,
    suits_lp: true,
    effort: 50,
    run,
};

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for column in pass.take_changed_columns() {
        pass.spend(1)?;
        let data = *pass.column(column);
        let is_open = |&sign: &Sign| data.locks(sign) == 0 && sign.times(data.cost) <= 0.0;
        let mut open = Sign::BOTH.into_iter().filter(is_open);
        let Some(sign) = open.next().filter(|_| !data.is_removed) else {
            continue;
        };
        let value = match open.next() {
            Some(_) => 0.0_f64.max(data.lower).min(data.upper),
            None => data.bound(sign),
        };
        if value.is_finite() {
            pass.commit([Reduction::Fix { column, value }])?;
        } else if data.cost == 0.0 {
            pass.commit([Reduction::RemoveWithRows { column }])?;
        } else {
            return Err(Halt::Unbounded);
        }
    }
    Ok(())
}
