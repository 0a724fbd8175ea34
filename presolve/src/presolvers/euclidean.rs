//! Finds the residue class that an equation leaves to an integer column.
//!
//! If all other coefficients are multiples of `d`, the column is fixed modulo `d`, and becomes
//! `r + d * new`.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{gcd, is_whole},
    pass::{Halt, Pass},
    problem::Problem,
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.euclidean.enabled",
        true,
        "Restrict an integer column to the residue class that an equation leaves it.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 30,
    run,
};

/// No coefficient of the new column may exceed this.
const LARGEST_COEFFICIENT: f64 = 1e7;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for row in pass.take_changed_rows() {
        pass.spend(1)?;
        if pass.terms(row).len() < 2 || !pass.is_equation(row) {
            continue;
        }
        pass.spend(pass.terms(row).len())?;
        if pass.is_diophantine(row)
            && let Some(reduction) = residue_class(pass, row)
        {
            pass.commit([reduction])?;
        }
    }
    Ok(())
}

/// The inverse of `value` modulo `modulus`, to which it is coprime.
fn inverse(value: i128, modulus: i128) -> i128 {
    let (mut remainders, mut factors) = ([modulus, value.rem_euclid(modulus)], [0, 1]);
    while remainders[1] != 0 {
        let quotient = remainders[0] / remainders[1];
        remainders = [remainders[1], remainders[0] - quotient * remainders[1]];
        factors = [factors[1], factors[0] - quotient * factors[1]];
    }
    factors[0]
}

fn residue_class(problem: &Problem, row: usize) -> Option<Reduction> {
    let terms = problem.terms(row);
    let mut from_here = vec![0.0; terms.len() + 1];
    for position in (0..terms.len()).rev() {
        from_here[position] = gcd(from_here[position + 1], terms.at(position).1);
    }
    if from_here[0] != 1.0 {
        return None;
    }
    let mut before = 0.0;
    for (position, (column, value)) in terms.iter().enumerate() {
        let step = gcd(before, from_here[position + 1]);
        before = gcd(before, value);
        let entries = problem.entries(column);
        // In this row the step is divided out again.
        let is_tame = |(other, entry): (usize, f64)| {
            is_whole(step * entry) && other == row || (step * entry).abs() <= LARGEST_COEFFICIENT
        };
        if step > 1.0 && entries.iter().all(is_tame) {
            let modulus = step as i128;
            let residue = problem.upper(row) as i128 * inverse(value as i128, modulus);
            return Some(Reduction::Rescale {
                column,
                offset: residue.rem_euclid(modulus) as f64,
                step,
            });
        }
    }
    None
}
