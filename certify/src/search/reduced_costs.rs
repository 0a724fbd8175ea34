//! Reduced-cost fixing. The duals and the cutoff add up to a *dual proof*, which is a knapsack row on
//! the nonbasic columns. Each fixing is that row's propagation.

use std::{cell::OnceCell, rc::Rc};

use billhook_shared::tolerance::INTEGRALITY;

use super::{CertifyingSearch, DualBound};
use crate::{
    numbers::power_of_two,
    prover::{Group, Premise, Reason, Side, Source},
};

/// A group has at most this many columns, or this many parts.
const GROUP_SIZE: usize = 6;

/// The dual proof's side may lose this share of the gap.
const LOSS: f64 = 0.03;

/// Its coefficients are cut off to this many steps of their leading bit.
const DIGITS: f64 = 64.0;

/// `value`, cut off to so many `digits` of its leading bit.
pub(super) fn truncate(value: f64, digits: f64) -> f64 {
    let grid = power_of_two(value.abs()) / digits;
    (value / grid).trunc() * grid
}

struct Fixing {
    column: u32,
    /// Its coefficient in the dual proof, as an inequality `>=`.
    coefficient: f64,
    value: f64,
}

impl CertifyingSearch {
    /// Tightens bounds by the last LP, whose duals are `lp`.
    pub(super) fn fix_by_reduced_costs(&mut self, lp: &DualBound) {
        let Some(cutoff) = self.cutoff.as_ref().filter(|_| self.switches.reduced_costs) else {
            return;
        };
        let gap = cutoff.value - lp.bound;
        if !(gap > 1e-9 * lp.bound.abs().max(1e-3) && gap.is_finite()) {
            return;
        }
        let trail = &self.prover.trail;
        let (mut fixings, mut least_side) = (Vec::new(), -(1.0 + LOSS) * gap);
        for (column, &cost) in self
            .relaxation
            .safe_bound()
            .reduced_costs
            .iter()
            .enumerate()
        {
            let [lower, upper] = [trail.domain.lower()[column], trail.domain.upper()[column]];
            let is_open = trail.bound(column, Side::Lower) < trail.bound(column, Side::Upper);
            if !self.prover.model.is_integer[column]
                || !is_open
                || cost.abs() * (upper - lower) <= gap
                || cost == 0.0
            {
                continue;
            }
            let coefficient = -truncate(cost, DIGITS);
            let steps = ((1.0 + LOSS) * gap / coefficient.abs() + INTEGRALITY).floor();
            let (value, known) = match cost > 0.0 {
                true => (lower + steps, trail.bound(column, Side::Upper)),
                false => (upper - steps, trail.bound(column, Side::Lower)),
            };
            if value.abs() < 1e9 && (value - known) * cost < 0.0 {
                least_side += coefficient * if cost > 0.0 { lower } else { upper };
                fixings.push(Fixing {
                    column: column as u32,
                    coefficient,
                    value,
                });
            }
        }
        if !fixings.is_empty() {
            let mut weights = lp.duals.clone();
            weights.push((Rc::clone(&cutoff.line), -1.0));
            let premise = Premise::Sum {
                weights,
                least_side,
                slack: LOSS * gap / 2.0,
            };
            self.fix(&fixings, premise, trail.mark());
        }
    }

    fn fix(&mut self, fixings: &[Fixing], premise: Premise, mark: usize) {
        let group = Rc::new(Group {
            premise,
            terms: fixings
                .iter()
                .map(|one| (one.column, one.coefficient))
                .collect(),
            mark,
            proved: OnceCell::new(),
        });
        if fixings.len() > GROUP_SIZE {
            for part in fixings.chunks(fixings.len().div_ceil(GROUP_SIZE).max(GROUP_SIZE)) {
                self.fix(part, Premise::Group(Rc::clone(&group)), mark);
            }
            return;
        }
        for one in fixings {
            let (side, reason) = (
                Side::lower_if(one.coefficient > 0.0),
                Reason::Row(Source::Group(Rc::clone(&group)), mark),
            );
            self.prover
                .trail
                .tighten(one.column as usize, side, one.value, reason, true);
        }
    }
}
