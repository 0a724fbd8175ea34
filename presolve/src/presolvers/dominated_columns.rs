//! Fixes a column whose work another can do as well and as cheaply, after Gamrath, Koch, Martin,
//! Miltenberger and Weninger, "Progress in presolving for mixed integer programming".
//!
//! A move dominates another if it costs no more, and uses no more of any side. Trading the second
//! for the first then never harms, and goes on until one of the two columns is at a bound. If the
//! dominant one has no bound that matters, the other ends at its own.

use billhook_shared::parameter::Parameter;
use rayon::prelude::*;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{LARGEST_BOUND, signature_bit},
    pass::{Halt, Pass},
    problem::{Problem, Sign},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.dominated_columns.enabled",
        true,
        "Fix columns whose work another column can do as well and as cheaply.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AnOptimum,
    suits_lp: true,
    effort: 60,
    run,
};

/// So many columns are searched, on all threads, before their findings are applied.
const BATCH: usize = 512;

/// A column in one direction.
#[derive(Clone, Copy, PartialEq)]
struct Move {
    column: usize,
    sign: Sign,
}

impl Move {
    fn reversed(self) -> Self {
        Self {
            sign: self.sign.opposite(),
            ..self
        }
    }
}

/// What the search needs to know about a column. The arrays are indexed by [`Sign`].
#[derive(Clone, Copy, Default)]
struct Summary {
    cost: f64,
    /// A signature of the sides that lock each direction.
    locks: [u64; 2],
    is_free: [bool; 2],
}

/// A dominant move that seems free, and the one that it dominates.
type Pair = [Move; 2];

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let mut summaries = Vec::with_capacity(pass.width());
    for column in 0..pass.width() {
        pass.spend(2 * pass.entries(column).len())?;
        summaries.push(summarise(pass, column));
    }
    if !summaries.iter().any(|one| one.is_free.contains(&true)) {
        return Ok(());
    }
    let columns: Vec<usize> = pass.columns().collect();
    for batch in columns.chunks(BATCH) {
        let (problem, stop) = (&**pass, pass.stop());
        let moves = (batch.par_iter().with_min_len(BATCH / 8))
            .flat_map_iter(|&column| Sign::BOTH.map(|sign| Move { column, sign }));
        let moves = moves.filter(|_| !stop.is_set());
        let found: Vec<(Vec<Pair>, usize)> =
            moves.map(|one| search(problem, &summaries, one)).collect();
        let work = found.iter().map(|one| one.1).sum();
        for pair in found.into_iter().flat_map(|one| one.0) {
            fix_if_dominated(pass, pair)?;
        }
        pass.spend(work)?;
    }
    Ok(())
}

fn summarise(pass: &Pass, column: usize) -> Summary {
    let signature = |sign| {
        let sides = pass.locking_sides(column, sign);
        sides.fold(0, |bits, (side, _)| {
            bits | signature_bit(2 * side.row + side.sign as usize)
        })
    };
    Summary {
        cost: pass.column(column).cost,
        locks: Sign::BOTH.map(signature),
        is_free: Sign::BOTH
            .map(|sign| pass.has_column(column) && pass.is_free_to_move(column, sign)),
    }
}

/// The pairs that follow from what `first` dominates, and the entries looked at. Whatever it
/// dominates is locked by all its sides, so the shortest of them holds every candidate.
fn search(problem: &Problem, summaries: &[Summary], first: Move) -> (Vec<Pair>, usize) {
    let sides = problem.locking_sides(first.column, first.sign);
    let Some((side, weight)) = sides.min_by_key(|lock| problem.terms(lock.0.row).len()) else {
        return (Vec::new(), 1);
    };
    let (own, forwards, backwards) = (
        &summaries[first.column],
        first.sign as usize,
        first.sign.opposite() as usize,
    );
    let mut work = problem.entries(first.column).len() + problem.terms(side.row).len() / 2;
    let mut pairs = Vec::new();
    for (column, value) in problem.signed_terms(side) {
        let (other, sign) = (&summaries[column], Sign::of(value));
        let is_reverse_free = other.is_free[sign.opposite() as usize];
        if own.locks[forwards] & !other.locks[sign as usize] != 0
            || other.locks[sign.opposite() as usize] & !own.locks[backwards] != 0
            || !(own.is_free[forwards] || is_reverse_free)
            || value.abs() < weight.abs()
            || first.sign.times(own.cost) > sign.times(other.cost)
            || column == first.column
        {
            continue;
        }
        let second = Move { column, sign };
        if !dominates(problem, [first, second], &mut work) {
            continue;
        } else if is_reverse_free {
            // Then the reverse of the second dominates the reverse of the first.
            pairs.push([second.reversed(), first.reversed()]);
            break;
        }
        pairs.push([first, second]);
    }
    (pairs, work)
}

fn dominates(problem: &Problem, [first, second]: Pair, work: &mut usize) -> bool {
    let lengths = [first, second].map(|one| problem.entries(one.column).len());
    // Each side that `one` uses must be used at least as much by `other`.
    let mut uses_no_more = |one: Move, other: Move| {
        (problem.locking_sides(one.column, one.sign)).all(|(side, value)| {
            *work += 1 + lengths[0]
                .max(lengths[1])
                .min(problem.terms(side.row).len())
                / 4;
            let coefficient = problem.coefficient(side.row, other.column);
            value.abs() <= other.sign.times(side.sign.times(coefficient))
        })
    };
    uses_no_more(first, second) && uses_no_more(second.reversed(), first.reversed())
}

/// The fixings so far have changed no coefficient and no cost, so the dominance still holds.
fn fix_if_dominated(pass: &mut Pass, [dominant, dominated]: Pair) -> Result<(), Halt> {
    let (one, other) = (pass.column(dominant.column), pass.column(dominated.column));
    if one.is_removed
        || other.is_removed
        || (one.is_integer() && !other.is_integer())
        || other.bound(dominated.sign.opposite()).abs() >= LARGEST_BOUND
        || !pass.is_free_to_move(dominant.column, dominant.sign)
    {
        return Ok(());
    }
    pass.commit([Reduction::FixDominated {
        dominated: dominated.column,
        sign: dominated.sign,
        dominant: dominant.column,
        ratio: -dominant.sign.times(dominated.sign.times(1.0)),
    }])
}
