//! Drops the sides that no point within the bounds can violate, and finds those that none can meet.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.redundant_rows.enabled",
        true,
        "Drop the sides of rows that the bounds already keep.",
    ),
    tier: Tier::Fast,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 50,
    run,
};

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for row in pass.take_changed_rows() {
        pass.spend(1)?;
        if !pass.has_row(row) {
            continue;
        } else if pass.is_row_infeasible(row) {
            return Err(Halt::Infeasible);
        } else if pass.terms(row).is_empty() || pass.sides(row).next().is_none() {
            pass.commit([Reduction::RemoveRow { row }])?;
            continue;
        }
        for side in pass.sides(row) {
            if pass.excess(side, None).is_at_most(0.0) {
                pass.commit([Reduction::SetLimit {
                    side,
                    limit: f64::INFINITY,
                }])?;
            }
        }
    }
    Ok(())
}
