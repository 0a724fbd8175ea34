//! Joins rows that are multiples of each other.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::is_same,
    parallel,
    pass::{Halt, Pass},
    problem::{Problem, Side, Sign},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.parallel_rows.enabled",
        true,
        "Join rows that are multiples of each other.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 30,
    run,
};

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for mut group in parallel::groups(pass, pass.height(), Problem::terms)? {
        // The row with the largest coefficients stays, since its tolerance is the strictest.
        let size = |&row: &usize| parallel::lead(pass.terms(row)).abs();
        group.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let kept = group[0];
        for &row in &group[1..] {
            pass.spend(pass.terms(row).len())?;
            if let Some(ratio) = parallel::ratio(pass.terms(kept), pass.terms(row))
                && let Some(transaction) = join(pass, kept, row, ratio)?
            {
                pass.commit(transaction)?;
            }
        }
    }
    Ok(())
}

/// Moves the sides of `source`, which is `ratio` times `kept`, to that row.
fn join(
    problem: &Problem,
    kept: usize,
    source: usize,
    ratio: f64,
) -> Result<Option<Vec<Reduction>>, Halt> {
    let mut transaction = Vec::new();
    for given in problem.sides(source) {
        let side = Side {
            row: kept,
            sign: Sign::of(given.sign.times(ratio)),
        };
        let (mut limit, other) = (
            problem.limit(given) / ratio.abs(),
            0.0 - problem.limit(side.opposite()),
        );
        let crossing = other - limit;
        if is_same(limit, other) || (0.0..=problem.tolerance).contains(&crossing) {
            limit = other;
        } else if crossing * ratio.abs() > 2.0 * problem.tolerance * other.abs().max(1.0) {
            return Err(Halt::Infeasible);
        } else if crossing > 0.0 {
            // The tolerances will have to decide.
            return Ok(None);
        }
        if limit < problem.limit(side) && !is_same(limit, problem.limit(side)) {
            transaction.push(Reduction::TakeLimit {
                side,
                limit,
                source,
                ratio,
            });
        }
    }
    transaction.push(Reduction::RemoveRow { row: source });
    Ok(Some(transaction))
}
