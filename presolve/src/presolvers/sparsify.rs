//! Adds a multiple of an equation to another row, if that cancels more nonzeros than it adds.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{is_same, is_whole, nearly_cancels},
    pass::{Halt, Pass},
    problem::Problem,
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.sparsify.enabled",
        true,
        "Add multiples of equations to other rows, where that cancels nonzeros.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 60,
    run,
};

/// An equation is multiplied by at most this, and by at least its inverse.
const LARGEST_FACTOR: f64 = 1e3;

/// At most so many of its terms may fail to cancel.
const MOST_MISSES: usize = 2;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let mut equations: Vec<usize> = pass.rows().filter(|&row| pass.is_equation(row)).collect();
    // Long ones cancel most, and would no longer fit after a short one.
    equations.sort_by_key(|&row| std::cmp::Reverse(pass.terms(row).len()));
    for equation in equations {
        let mut terms = pass.terms(equation).to_vec();
        pass.spend(terms.len())?;
        if terms.len() < 2 || !pass.is_equation(equation) {
            continue;
        }
        // The short columns come first, since they rule most rows out.
        terms.sort_by_key(|term| pass.entries(term.0).len());
        let misses = MOST_MISSES.min((terms.len() - 1) / 2);
        for &(column, pivot) in &terms[..=misses] {
            for (target, value) in pass.entries(column).to_vec() {
                let (factor, mut work) = (-value / pivot, 1);
                if target != equation && gains(pass, &terms, target, factor, &mut work) {
                    pass.commit([Reduction::AddEquation {
                        target,
                        equation,
                        factor,
                    }])?;
                }
                pass.spend(work)?;
            }
        }
    }
    Ok(())
}

/// Whether `factor` times the `terms` leave `target` shorter, and no harder.
fn gains(
    problem: &Problem,
    terms: &[(usize, f64)],
    target: usize,
    factor: f64,
    work: &mut usize,
) -> bool {
    let length = problem.terms(target).len();
    if !(LARGEST_FACTOR.recip()..=LARGEST_FACTOR).contains(&factor.abs())
        || length + MOST_MISSES < terms.len()
    {
        return false;
    }
    let is_pure = problem.continuous_count(target) == 0;
    let (mut misses, mut fill) = (0, 0);
    for &(column, value) in terms {
        *work += 1 + length.min(problem.entries(column).len()) / 4;
        let (old, added) = (problem.coefficient(target, column), factor * value);
        if is_same(old, -added) {
            continue;
        }
        misses += 1;
        fill += usize::from(old == 0.0);
        // Cuts and propagation thrive on rows of integer columns with whole coefficients.
        let spoils = is_pure
            && !(problem.column(column).is_integer()
                && (is_whole(added) || !is_whole(factor * terms[0].1)));
        if misses > MOST_MISSES || spoils || nearly_cancels(old, added) {
            return false;
        }
    }
    terms.len() - misses > fill
}
