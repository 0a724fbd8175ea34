//! Removes a column that is in one row only, and is its slack or is implied free.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    problem::Sign,
    substitution::Substitution,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.column_singletons.enabled",
        true,
        "Remove slack columns, and implied free columns that are in one equation.",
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
        if pass.entries(column).len() != 1 {
            continue;
        }
        let (row, pivot) = pass.entries(column).at(0);
        // In a row with one side it is a case for the dual reductions.
        if pass.terms(row).len() == 1 || pass.sides(row).count() < 2 {
            continue;
        }
        let is_implied = |&sign: &Sign| pass.is_bound_implied(column, sign);
        let implied: Vec<Sign> = Sign::BOTH.into_iter().filter(is_implied).collect();
        let is_slack = pass.column(column).cost == 0.0;
        if !is_slack && (implied.len() < 2 || !pass.is_equation(row)) {
            continue;
        }
        let substitution = Substitution { row, column, pivot };
        pass.spend(pass.terms(row).len())?;
        if substitution.keeps_integrality(pass) && substitution.fill(pass, 0).is_some() {
            // A slack keeps its bounds, by which postsolve chooses its value.
            let dropped = if is_slack { &[][..] } else { &implied };
            pass.commit(substitution.transaction(dropped))?;
        }
    }
    Ok(())
}
