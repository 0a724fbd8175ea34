//! The proof of a rounded cut: it follows from the rows on each side of a split, as in Eifler and
//! Gleixner, "Safe and verified Gomory mixed integer cuts in a rational MIP framework".
//!
//! The coefficients are first made short. The side is then whatever both cases give exactly, so the
//! LP gets the very cut that is proved.

use std::{rc::Rc, sync::Arc};

use billhook_proof::Relation;
use billhook_shared::{Cut, matrix::RowView};

use super::{Candidate, Round};
use crate::{
    numbers::{exact, power_of_two, round_down, shorten, vector},
    prover::{Demand, Prover, Rule, Scope, Statement, Weights},
};

/// Coefficients are multiples of the largest over this.
const RESOLUTION: f64 = (1 << 22) as f64;

/// A cut whose coefficients are multiples of a common one is kept in integers up to this size.
const LARGEST_INTEGER: f64 = 1000.0;

/// The side may lose this share of the violation to the shortness of the proof.
const LOSS: f64 = 1e-4;

/// A split `terms <= limit` or `terms >= limit + 1`, with the rows' weights in each case.
pub(super) struct Split {
    pub terms: Vec<(u32, f64)>,
    pub limit: f64,
    pub fraction: f64,
    pub down: Vec<(usize, f64)>,
    pub up: Vec<(usize, f64)>,
}

/// The factor that makes all coefficients small integers, if the columns are integer and there is one.
fn integer_scale(terms: &[(u32, f64)], round: &Round) -> Option<f64> {
    let sizes = || terms.iter().map(|term| term.1.abs());
    let largest = sizes().fold(0.0, f64::max);
    let least = sizes()
        .filter(|&size| size > largest / RESOLUTION)
        .fold(largest, f64::min);
    let fits = |&scale: &f64| {
        scale * largest <= LARGEST_INTEGER
            && sizes().all(|size| (scale * size - (scale * size).round()).abs() < 1e-7)
    };
    let are_integer = terms.iter().all(|term| round.is_integer[term.0 as usize]);
    are_integer.then(|| {
        (1..=12)
            .map(|multiple| f64::from(multiple) / least)
            .find(fits)
    })?
}

/// A coefficient near `value` on a grid. Where the column lacks a bound, it moves to the side on which
/// none is needed.
fn snap(column: usize, value: f64, round: &Round) -> f64 {
    const MARGIN: f64 = 0.01;
    let steps = value * RESOLUTION;
    let snapped = match [round.lower[column], round.upper[column]].map(f64::is_finite) {
        _ if steps.abs() < MARGIN => 0.0,
        [true, false] => (steps + MARGIN).ceil(),
        [false, true] => (steps - MARGIN).floor(),
        // The far bound would weaken the cut at the point.
        _ if round.distances(column)[0] <= round.distances(column)[1] => {
            (steps - MARGIN * MARGIN).ceil()
        }
        _ => (steps + MARGIN * MARGIN).floor(),
    };
    snapped / RESOLUTION
}

impl Split {
    pub fn prove(&self, candidate: &Candidate, round: &Round, prover: &mut Prover) -> Option<Cut> {
        let integer_scale = integer_scale(&candidate.terms, round);
        let largest = candidate
            .terms
            .iter()
            .fold(0.0, |most, term| term.1.abs().max(most));
        let scale = integer_scale.unwrap_or(power_of_two(largest).recip());
        let short = |&(column, value): &(u32, f64)| match integer_scale {
            Some(_) => (column, (scale * value).round()),
            None => (column, snap(column as usize, scale * value, round)),
        };
        let terms: Vec<(u32, f64)> = candidate.terms.iter().map(short).collect();
        let (target, split) = (
            vector(terms.iter().copied()),
            Arc::new(vector(self.terms.iter().copied())),
        );
        if !split.is_integral(round.is_integer)
            || split.is_zero()
            || self.limit.fract() != 0.0
            || self.limit.abs() > 1e14
        {
            return None;
        }
        let violation = scale * candidate.depth * candidate.norm;
        let demand = Demand {
            mark: prover.trail.mark(),
            is_of_lp: false,
            slack: LOSS * violation,
        };
        let mut case = |relation, limit: f64, weight: f64, rows: &[(usize, f64)]| {
            let limit = exact(limit);
            let assumption = prover
                .steps
                .assume(Statement::new(&split, relation, &limit));
            let line = |&(row, weight): &(usize, f64)| {
                Some((
                    Rc::clone(round.equations[row].line.as_ref()?),
                    scale * weight,
                ))
            };
            let mut weights: Weights = rows.iter().map(line).collect::<Option<_>>()?;
            weights.push((
                prover.line(assumption.into(), Arc::clone(&split), relation, &limit),
                scale * weight,
            ));
            Some((prover.derive(&target, &weights, demand)?, assumption))
        };
        let down = case(Relation::AtMost, self.limit, -1.0, &self.down)?;
        let up = case(
            Relation::AtLeast,
            self.limit + 1.0,
            self.fraction / (1.0 - self.fraction),
            &self.up,
        )?;

        let proved = round_down((&down.0.side).min(&up.0.side));
        let side = if integer_scale.is_some() {
            proved.ceil()
        } else {
            shorten(proved, LOSS * violation)
        };
        let cut = Cut::at_least(candidate.family as u8, terms, side);
        let is_violated = side - RowView::from(&cut).activity(round.point) > violation / 2.0;
        if !is_violated || side.abs() > 1e12 {
            return None;
        }
        let rule = if integer_scale.is_some() {
            Rule::Rounding
        } else {
            Rule::Linear
        };
        let statement = || Statement::at_least(&target, &exact(side));
        let cases = [down, up].map(|(derived, assumption)| {
            [
                prover
                    .steps
                    .combine(statement(), rule, &derived.sum, Scope::Fragment)
                    .citation,
                assumption,
            ]
        });
        prover
            .steps
            .join(statement(), cases, Scope::Named(cut.id()));
        Some(cut)
    }
}
