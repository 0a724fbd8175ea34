//! Substitutes one column of an equation with two by the other.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    substitution::Substitution,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.doubleton_equations.enabled",
        true,
        "Substitute one column of each equation that has two.",
    ),
    tier: Tier::Fast,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 100,
    run,
};

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for row in pass.take_changed_rows() {
        pass.spend(1)?;
        if pass.terms(row).len() != 2 || !pass.is_equation(row) {
            continue;
        }
        let mut terms = [0, 1].map(|position| pass.terms(row).at(position));
        // Integrality should stay in sight, and the shorter column is less work.
        terms.sort_by_key(|&(column, _)| (pass.column(column).kind, pass.entries(column).len()));
        for (column, pivot) in terms {
            let substitution = Substitution { row, column, pivot };
            pass.spend(pass.entries(column).len())?;
            if substitution.keeps_integrality(pass) && substitution.fill(pass, usize::MAX).is_some()
            {
                pass.commit(substitution.transaction(&[]))?;
                break;
            }
        }
    }
    Ok(())
}
