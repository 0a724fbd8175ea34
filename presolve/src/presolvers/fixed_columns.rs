//! Removes fixed columns, and shifts integer columns with two values to zero and one.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.fixed_columns.enabled",
        true,
        "Remove columns whose bounds meet, and make binaries of integer columns with two values.",
    ),
    tier: Tier::Fast,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 50,
    run,
};

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for column in pass.take_changed_columns() {
        pass.spend(1)?;
        let data = *pass.column(column);
        if data.is_removed {
            continue;
        } else if data.range() < 0.0 {
            return Err(Halt::Infeasible);
        } else if data.range() == 0.0 {
            pass.commit([Reduction::Fix {
                column,
                value: data.lower,
            }])?;
        } else if data.is_integer() && data.range() == 1.0 && data.lower != 0.0 {
            pass.commit([Reduction::Rescale {
                column,
                offset: data.lower,
                step: 1.0,
            }])?;
        }
    }
    Ok(())
}
