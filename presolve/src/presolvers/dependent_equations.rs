//! Drops equations that are combinations of others, found by Gaussian elimination.

use std::{cmp::Reverse, collections::BinaryHeap};

use billhook_shared::parameter::Parameter;
use rustc_hash::FxHashMap;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{NEGLIGIBLE, clean_sum, nearly_cancels},
    pass::{Halt, Pass},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.dependent_equations.enabled",
        true,
        "Drop equations that are combinations of others.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 20,
    run,
};

/// A pivot must be this share of the largest coefficient in its row.
const PIVOT_SHARE: f64 = 0.1;

/// An equation is dropped only if no other enters it with a larger factor, since that multiplies
/// the other's tolerance too.
const LARGEST_FACTOR: f64 = 1e3;

/// An equation from which the pivots of all earlier ones are eliminated, scaled to a pivot of one.
struct Echelon {
    pivot: usize,
    others: Vec<(usize, f64)>,
    side: f64,
}

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let (mut equations, counts) = core(pass)?;
    equations.sort_by_key(|&row| pass.terms(row).len());
    let mut echelons: Vec<Echelon> = Vec::new();
    let mut echelon_of = vec![None; pass.width()];
    for row in equations {
        let Some((terms, side)) = eliminate(pass, row, &echelons, &echelon_of)? else {
            continue;
        };
        let largest = terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
        let stable = terms
            .iter()
            .filter(|term| term.1.abs() >= PIVOT_SHARE * largest);
        match stable.min_by_key(|term| (counts[term.0], term.0)) {
            Some(&(pivot, value)) => {
                let others = terms.iter().filter(|term| term.0 != pivot);
                echelon_of[pivot] = Some(echelons.len());
                echelons.push(Echelon {
                    pivot,
                    others: others.map(|&(column, a)| (column, a / value)).collect(),
                    side: side / value,
                });
            }
            None if side.abs() <= NEGLIGIBLE => pass.commit([Reduction::RemoveRow { row }])?,
            // The equations contradict each other, which is for the LP to prove.
            None => {}
        }
    }
    Ok(())
}

/// The equations that may depend on others, and how many of them each column is in. One with a
/// column of its own cannot.
fn core(pass: &mut Pass) -> Result<(Vec<usize>, Vec<u32>), Halt> {
    let mut is_in: Vec<bool> = (0..pass.height())
        .map(|row| pass.is_equation(row))
        .collect();
    let mut counts = vec![0; pass.width()];
    for row in (0..pass.height()).filter(|&row| is_in[row]) {
        pass.spend(pass.terms(row).len())?;
        pass.terms(row).indices().for_each(|j| counts[j] += 1);
    }
    let mut singletons: Vec<usize> = (0..counts.len()).filter(|&j| counts[j] == 1).collect();
    while let Some(column) = singletons.pop() {
        pass.spend(pass.entries(column).len())?;
        if let Some(row) = pass.entries(column).indices().find(|&row| is_in[row]) {
            is_in[row] = false;
            for other in pass.terms(row).indices() {
                counts[other] -= 1;
                if counts[other] == 1 {
                    singletons.push(other);
                }
            }
        }
    }
    Ok(((0..is_in.len()).filter(|&row| is_in[row]).collect(), counts))
}

/// Terms, and the side that they add up to.
type Equation = (Vec<(usize, f64)>, f64);

/// What is left of `row` without the pivots of the `echelons`, unless too many digits are lost.
fn eliminate(
    pass: &mut Pass,
    row: usize,
    echelons: &[Echelon],
    echelon_of: &[Option<usize>],
) -> Result<Option<Equation>, Halt> {
    let mut terms: FxHashMap<usize, f64> = pass.terms(row).iter().collect();
    let (mut side, most) = (pass.upper(row), LARGEST_FACTOR * pass.terms(row).largest());
    let pivots = pass.terms(row).indices().filter_map(|j| echelon_of[j]);
    let mut pending: BinaryHeap<Reverse<usize>> = pivots.map(Reverse).collect();
    pass.spend(terms.len())?;
    while let Some(Reverse(next)) = pending.pop() {
        let echelon = &echelons[next];
        let factor = terms.remove(&echelon.pivot).unwrap_or(0.0);
        if factor == 0.0 {
            continue;
        } else if factor.abs() > most {
            return Ok(None);
        }
        pass.spend(2 * echelon.others.len() + 1)?;
        side = clean_sum(side, -factor * echelon.side);
        for &(column, value) in &echelon.others {
            let entry = terms.entry(column).or_insert_with(|| {
                pending.extend(echelon_of[column].map(Reverse));
                0.0
            });
            if nearly_cancels(*entry, -factor * value) {
                return Ok(None);
            }
            *entry = clean_sum(*entry, -factor * value);
        }
    }
    let left = terms.into_iter().filter(|term| term.1 != 0.0);
    Ok(Some((left.collect(), side)))
}
