//! Drops a side that follows from one other side and the bounds.
//!
//! It compares rows of which one has all the columns of the other. That covers a covering row with
//! a shorter one inside it, and a packing row inside a longer one.

use billhook_shared::parameter::Parameter;
use rayon::prelude::*;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::signature_bit,
    pass::{Halt, Pass},
    problem::{Problem, Side},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.dominated_rows.enabled",
        true,
        "Drop sides that follow from one other row and the bounds.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: true,
    effort: 40,
    run,
};

/// So many rows are searched, on all threads, before their findings are applied.
const BATCH: usize = 1024;

/// A side is derived from at most this many times another.
const LARGEST_FACTOR: f64 = 1e3;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let mut signatures = Vec::with_capacity(pass.height());
    for row in 0..pass.height() {
        pass.spend(pass.terms(row).len())?;
        let bits = pass.terms(row).indices().map(signature_bit);
        signatures.push(bits.fold(0, |all, bit| all | bit));
    }
    let rows: Vec<usize> = pass.rows().collect();
    for batch in rows.chunks(BATCH) {
        let (problem, stop) = (&**pass, pass.stop());
        let found: Vec<(Vec<[Side; 2]>, usize)> = (batch.par_iter().with_min_len(BATCH / 8))
            .filter(|_| !stop.is_set())
            .map(|&row| search(problem, &signatures, row))
            .collect();
        let work = found.iter().map(|one| one.1).sum();
        for [side, source] in found.into_iter().flat_map(|one| one.0) {
            // Of two sides that imply each other, one must stay.
            if pass.limit(side).is_finite() && pass.limit(source).is_finite() {
                pass.commit([Reduction::SetLimit {
                    side,
                    limit: f64::INFINITY,
                }])?;
            }
        }
        pass.spend(work)?;
    }
    Ok(())
}

/// Each side that is implied, with the one that implies it, among `inner` and the rows that have
/// all its columns. Also the entries looked at.
fn search(problem: &Problem, signatures: &[u64], inner: usize) -> (Vec<[Side; 2]>, usize) {
    let terms = problem.terms(inner);
    let shortest = terms.indices().min_by_key(|&j| problem.entries(j).len());
    let Some(shortest) = shortest.filter(|_| terms.len() > 1) else {
        return (Vec::new(), 1);
    };
    let mut work = terms.len() + problem.entries(shortest).len() / 2;
    let (mut found, mut common) = (Vec::new(), Vec::new());
    for outer in problem.entries(shortest).indices() {
        if signatures[inner] & !signatures[outer] != 0
            || outer == inner
            || problem.terms(outer).len() < terms.len()
        {
            continue;
        }
        common.clear();
        for (column, value) in terms.iter() {
            work += 1 + problem
                .entries(column)
                .len()
                .min(problem.terms(outer).len())
                / 4;
            match problem.coefficient(outer, column) {
                0.0 => break,
                other => common.push((column, [value, other])),
            }
        }
        if common.len() < terms.len() {
            continue;
        }
        for pair in problem
            .sides(inner)
            .flat_map(|a| problem.sides(outer).map(move |b| [a, b]))
        {
            work += 2 * terms.len();
            found.extend([0, 1].into_iter().find_map(|target| {
                is_implied(problem, pair, target, &common)
                    .then_some([pair[target], pair[1 - target]])
            }));
        }
    }
    (found, work)
}

/// Whether `pair[target]` follows from the other side. `common` has the coefficients of both rows.
fn is_implied(
    problem: &Problem,
    pair: [Side; 2],
    target: usize,
    common: &[(usize, [f64; 2])],
) -> bool {
    // An equation is worth more than the inequality that would be left of it.
    if problem.is_equation(pair[target].row) {
        return false;
    }
    let signed = |&(column, values): &(usize, [f64; 2])| {
        (
            column,
            [target, 1 - target].map(|k| pair[k].sign.times(values[k])),
        )
    };
    let ratios = common.iter().map(signed).map(|(_, [a, b])| a / b);
    let ratios = ratios.filter(|&ratio| ratio > 0.0);
    let Some(least) = ratios.clone().reduce(f64::min) else {
        return false;
    };
    let (largest, common) = (
        ratios.fold(least, f64::max),
        Vec::from_iter(common.iter().map(signed)),
    );
    let holds = |factor: f64| {
        // The factor multiplies the other side's tolerance too.
        factor <= LARGEST_FACTOR
            && (problem.excess_given(pair[target], pair[1 - target], factor, &common))
                .is_at_most(0.0)
    };
    holds(least) || (largest > least && holds(largest))
}
