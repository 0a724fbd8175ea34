//! Bound tightening from the rows, and probing at the root.

use std::collections::VecDeque;

use billhook_shared::{
    Context,
    matrix::{Matrix, RowView},
    tolerance::INTEGRALITY,
};

use super::CertifyingSearch;
use crate::{
    fragment::Branching,
    prover::{Conflict, Proof, Prover, Reason, Side, Source},
};

/// The proof of a deduction has a term for each entry of its row. So a longer row than this only
/// gives bounds to columns that have none.
const LONG_ROW: usize = 200;

/// A row up to this length passes on to the LP even what that could find for itself.
const SHORT_ROW: usize = 12;

/// A continuous bound must move by this share of its column's range.
const LEAST_GAIN: f64 = 0.1;

/// A row is violated if it is off by this share of its terms.
const VIOLATION: f64 = 1e-9;

/// No bound beyond this is deduced, so that integer ones stay exact.
const LARGEST_BOUND: f64 = 1e15;

/// One call looks at each row about this often, at most.
const VISITS: usize = 10;

/// Probing takes at most this work for each nonzero, and this much in all.
const PROBING_WORK: u64 = 3000;
const MOST_PROBING_WORK: u64 = 300_000_000;

const ENTRY_WORK: u64 = 6;

/// The rows that wait to be looked at.
pub(super) struct RowQueue {
    waiting: VecDeque<usize>,
    is_waiting: Vec<bool>,
}

impl RowQueue {
    pub fn new(rows: usize) -> Self {
        Self {
            waiting: VecDeque::new(),
            is_waiting: vec![false; rows],
        }
    }

    pub fn push(&mut self, row: usize) {
        if !std::mem::replace(&mut self.is_waiting[row], true) {
            self.waiting.push_back(row);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        self.waiting
            .pop_front()
            .inspect(|&row| self.is_waiting[row] = false)
    }
}

/// Tightens bounds by one `side` of a row, which is `source` in the proof.
pub(super) fn tighten_by(
    prover: &mut Prover,
    row: RowView,
    side: Side,
    source: &Source,
) -> Option<Conflict> {
    let sign = side.sign();
    let limit = sign * row.side(sign);
    // As `terms >= limit`, with each column at the end that makes its term largest.
    let best_end = |prover: &Prover, column: usize, value: f64| {
        prover
            .trail
            .bound(column, Side::lower_if(sign * value < 0.0))
    };
    let (mut most, mut size, mut open) = (0.0, limit.abs(), 0);
    for (column, value) in row.terms() {
        match sign * value * best_end(prover, column, value) {
            f64::INFINITY => open += 1,
            term => (most, size) = (most + term, size + term.abs()),
        }
    }
    prover.work += ENTRY_WORK * row.columns.len() as u64;
    let room = most - limit;
    if open == 0 && room < -VIOLATION * size {
        return Some(Conflict::Row(source.clone(), side));
    } else if open > 1 {
        return None;
    }
    let mark = prover.trail.mark();
    for (column, value) in row.terms() {
        let (end, scale) = (best_end(prover, column, value), sign * value);
        let tightened = Side::lower_if(scale > 0.0);
        let old = prover.trail.bound(column, tightened);
        if (open == 1 && end.is_finite()) || (row.columns.len() > LONG_ROW && old.is_finite()) {
            continue;
        }
        // From here on as a lower bound on `direction * column`.
        let direction = tightened.sign();
        let from = if end.is_finite() {
            direction * end
        } else {
            0.0
        };
        let reached = from - room / scale.abs();
        let is_integer = prover.model.is_integer[column];
        let new = if is_integer {
            (reached - INTEGRALITY.max(VIOLATION * size / scale.abs())).ceil()
        } else {
            reached.min(direction * end)
        };
        let range = if end.is_finite() {
            (end - old).abs()
        } else {
            old.abs().max(1.0)
        };
        let least_gain = if is_integer && range < 100.0 {
            0.5
        } else {
            LEAST_GAIN * range
        };
        let is_gain =
            old.is_infinite() || new - direction * old > least_gain.max(VIOLATION * old.abs());
        if !is_gain || new.abs() >= LARGEST_BOUND || new.is_nan() {
            continue;
        }
        let is_implied = matches!(source, Source::Line(_)) && new - reached <= INTEGRALITY;
        let is_in_lp = is_integer && (!is_implied || row.columns.len() <= SHORT_ROW);
        let reason = Reason::Row(source.clone(), mark);
        prover
            .trail
            .tighten(column, tightened, direction * new + 0.0, reason, is_in_lp);
        if prover.trail.is_crossed(column) {
            return Some(Conflict::Column(column));
        }
    }
    None
}

/// Follows the changes from `mark` on, and the rows in `queue`.
fn propagate(
    prover: &mut Prover,
    matrix: &Matrix,
    queue: &mut RowQueue,
    mut mark: usize,
) -> Option<Conflict> {
    let is_global = prover.trail.is_global(prover.trail.mark());
    for _ in 0..VISITS * (matrix.rows().len() + 10) {
        for change in &prover.trail.changes[mark..] {
            for entry in matrix.column(change.column as usize) {
                if is_global || matrix.row(entry.row).columns.len() <= LONG_ROW {
                    queue.push(entry.row.get());
                }
            }
        }
        mark = prover.trail.mark();
        let row = queue.pop()?;
        for side in Side::BOTH {
            if let Some(line) = prover.rows[row][side as usize].clone()
                && let Some(conflict) =
                    tighten_by(prover, matrix.rows().get(row), side, &Source::Line(line))
            {
                return Some(conflict);
            }
        }
    }
    None
}

impl CertifyingSearch {
    /// Follows the changes from `mark` on. Returns the proof, if they leave no solution.
    pub(super) fn propagate(&mut self, mark: usize) -> Option<Proof> {
        let start = self.prover.trail.mark();
        let trail = &self.prover.trail;
        let mut changed = trail.changes[mark..]
            .iter()
            .map(|change| change.column as usize);
        let mut conflict = changed
            .find(|&column| trail.is_crossed(column))
            .map(Conflict::Column);
        if conflict.is_none() && !trail.is_global(start) {
            conflict = self.propagate_dual_proofs();
        }
        if conflict.is_none() && self.switches.propagation {
            conflict = propagate(&mut self.prover, &self.matrix, &mut self.queue, mark);
        }
        while self.queue.pop().is_some() {}
        let proof = self.prover.prove_conflict(conflict?);
        if proof.is_none() {
            // The deductions rest on rounding errors, and the LP does better without them.
            self.prover.trail.undo(start);
        }
        proof
    }

    /// Makes `branching` at a node of this `depth`.
    pub(super) fn assume(&mut self, branching: Branching, depth: usize) {
        let (column, side) = (branching.column as usize, Side::lower_if(branching.is_up));
        let trail = &mut self.prover.trail;
        let known = trail.bound(column, side);
        // A leased node comes from another worker, which may have known less at the root.
        if side.sign() * branching.value() >= side.sign() * known {
            let reason = Reason::Branching { branching, depth };
            trail.tighten(column, side, branching.value(), reason, true);
        } else {
            trail.show_to_lp(column, side);
        }
    }

    /// Tries both values of each binary column at the root, and fixes it if one of them fails. Returns
    /// the proof, if the model is infeasible.
    pub(super) fn probe(&mut self, context: &Context) -> Option<Proof> {
        let allowance =
            (PROBING_WORK * self.matrix.rows().nonzeros() as u64).min(MOST_PROBING_WORK);
        let limit = self.prover.work + allowance;
        for column in 0..self.prover.model.names.len() {
            for is_up in [true, false] {
                let [lower, upper] = Side::BOTH.map(|side| self.prover.trail.bound(column, side));
                if self.prover.work > limit || context.is_interrupted() {
                    return None;
                } else if !self.prover.model.is_integer[column] || upper - lower != 1.0 {
                    break;
                }
                let branching = Branching {
                    column: column as u32,
                    limit: lower,
                    is_up,
                };
                let mark = self.prover.trail.mark();
                self.assume(branching, 0);
                let refutation = self.propagate(mark);
                self.prover.trail.undo(mark);
                if let Some(proof) = refutation {
                    let reason = Reason::Proved(self.prover.prove_opposite(branching, proof));
                    let (side, value) = (Side::lower_if(!is_up), branching.opposite().value());
                    self.prover.trail.tighten(column, side, value, reason, true);
                    context.tally("columns fixed by probing, with proof", 1);
                    if let Some(proof) = self.propagate(mark) {
                        return Some(proof);
                    }
                }
            }
        }
        None
    }
}
