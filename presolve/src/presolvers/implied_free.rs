//! Substitutes a column whose bounds follow from its rows, if that adds few nonzeros.
//!
//! The row that defines it is an equation, or the only side that stands in the way of its better
//! direction. Some optimum has such a side tight.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    problem::{Problem, Side, Sign},
    reduction::Reduction,
    substitution::Substitution,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.implied_free.enabled",
        true,
        "Substitute columns whose bounds the rows imply, where that adds few nonzeros.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 60,
    run,
};

/// A substitution may add this many more nonzeros than it removes.
const MOST_NET_FILL: usize = 2;

/// It is not tried if it would update more entries than this.
const MOST_UPDATES: usize = 500;

/// So many of a column's shortest rows are tried.
const ROWS_TRIED: usize = 3;

/// A row that may define a column.
#[derive(Clone, Copy)]
struct Candidate {
    substitution: Substitution,
    /// The side to make tight, unless the row is an equation.
    tight: Option<Side>,
}

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let mut columns: Vec<usize> = pass.columns().collect();
    // Short columns make the least fill, and continuous ones hide no integrality.
    columns.sort_by_key(|&column| (pass.column(column).kind, pass.entries(column).len()));
    for column in columns {
        pass.spend(1 + pass.entries(column).len())?;
        let is_implied = |&sign: &Sign| pass.is_bound_implied(column, sign);
        if !pass.has_column(column) || !has_candidate(pass, column) {
            continue;
        }
        let implied: Vec<Sign> = Sign::BOTH.into_iter().filter(is_implied).collect();
        if implied.is_empty() {
            continue;
        }
        let mut candidates = candidates(pass, column);
        candidates.retain(|candidate| is_allowed(pass, candidate, &implied));
        candidates.sort_by_key(|candidate| pass.terms(candidate.substitution.row).len());
        for Candidate {
            substitution,
            tight,
        } in candidates.into_iter().take(ROWS_TRIED)
        {
            let (row_length, length) = (
                pass.terms(substitution.row).len(),
                pass.entries(column).len(),
            );
            if updates(length, row_length) > MOST_UPDATES {
                break;
            }
            let most_fill = length + row_length - 1 + MOST_NET_FILL;
            pass.spend(length * row_length)?;
            if substitution.keeps_integrality(pass) && substitution.fill(pass, most_fill).is_some()
            {
                let equation = tight.map(|side| Reduction::SetLimit {
                    side: side.opposite(),
                    limit: -pass.limit(side),
                });
                pass.commit(
                    equation
                        .into_iter()
                        .chain(substitution.transaction(&implied)),
                )?;
                break;
            }
        }
    }
    Ok(())
}

/// Whether some row may define `column`, and is short enough for it.
fn has_candidate(problem: &Problem, column: usize) -> bool {
    let (data, entries) = (problem.column(column), problem.entries(column));
    let is_short = |row: usize| updates(entries.len(), problem.terms(row).len()) <= MOST_UPDATES;
    Sign::BOTH.iter().any(|&sign| data.locks(sign) == 1)
        || entries
            .indices()
            .any(|row| problem.is_equation(row) && is_short(row))
}

/// The entries that a substitution touches, besides those of one row and one column.
fn updates(column_length: usize, row_length: usize) -> usize {
    column_length.saturating_sub(2) * row_length.saturating_sub(2)
}

fn candidates(pass: &Pass, column: usize) -> Vec<Candidate> {
    let candidate = |row, pivot, tight| Candidate {
        substitution: Substitution { row, column, pivot },
        tight,
    };
    let equations = (pass.entries(column).iter()).filter(|entry| pass.is_equation(entry.0));
    let mut candidates: Vec<Candidate> = equations
        .map(|(row, pivot)| candidate(row, pivot, None))
        .collect();
    let data = pass.column(column);
    for sign in Sign::BOTH {
        if pass.allows_dual_reductions
            && data.locks(sign) == 1
            && sign.times(data.cost) <= 0.0
            && let Some((side, value)) = pass.locking_sides(column, sign).next()
            && !pass.is_equation(side.row)
        {
            candidates.push(candidate(side.row, side.sign.times(value), Some(side)));
        }
    }
    candidates
}

/// Whether the `implied` bounds are those that the candidate needs.
fn is_allowed(problem: &Problem, candidate: &Candidate, implied: &[Sign]) -> bool {
    let Substitution { row, pivot, .. } = candidate.substitution;
    // The column reaches a tight side before its own bound. With two terms, what is left of the
    // row is only a bound.
    let is_doubleton_tight = |side: Side| {
        problem.terms(row).len() == 2 && implied.contains(&Sign::of(side.sign.times(pivot)))
    };
    implied.len() == 2 || candidate.tight.is_some_and(is_doubleton_tight)
}
