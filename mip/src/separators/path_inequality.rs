//! The path inequalities of Van Roy and Wolsey, "Valid inequalities and separation for
//! uncapacitated fixed charge networks". For lot sizing they are the (l, S) inequalities, and for a
//! single sum the mixed dicuts of Ortega and Wolsey, "A branch-and-cut algorithm for the
//! single-commodity, uncapacitated, fixed-charge network flow problem".
//!
//! Each sum says that some supplies meet a demand, and the demands rise from one sum to the next.
//! A supply either counts with its largest coefficient, or its indicator counts with the rises of
//! all sums that it is in. Take the last sum whose counted indicators are all 0: the counted
//! supplies meet its demand, and the indicators pay for each later rise.

use billhook_shared::tolerance::FEASIBILITY;
use rustc_hash::FxHashMap;

use super::round::{Inequality, Round};

/// `sign * (variable - base)`, which is at least zero.
#[derive(Clone, Copy)]
struct Supply {
    variable: usize,
    sign: f64,
    base: f64,
    /// An integer column whose lower bound is 0, and without which the supply is 0.
    indicator: Option<usize>,
    coefficient: f64,
    rises: f64,
}

#[derive(Default)]
pub(super) struct PathInequality {
    supplies: Vec<Supply>,
    places: FxHashMap<usize, usize>,
    demand: f64,
    error: f64,
}

impl Round<'_> {
    /// The binary column with the least value among those that hold `column` at its lower bound
    /// while they are 0.
    pub(super) fn indicator_of(&self, column: usize) -> Option<usize> {
        let known = self.variable(column);
        let bounds = self.implications.bounds.get(column)?.iter();
        let closing = bounds.filter(|bound| bound.sign > 0.0 && bound.constant <= known.lower);
        let own = (known.is_integer && known.lower == 0.0).then_some(column);
        let values = self.point.values;
        let indicators = closing.map(|bound| bound.indicator).chain(own);
        indicators.min_by(|&a, &b| values[a].total_cmp(&values[b]))
    }

    fn supply(&self, variable: usize) -> Supply {
        let known = self.variable(variable);
        let indicator = self.indicator_of(variable);
        let is_switched = indicator.is_some_and(|j| self.variable(j).value < 1.0 - FEASIBILITY);
        let is_upper = !is_switched && known.upper - known.value < known.value - known.lower;
        Supply {
            variable,
            sign: if is_upper { -1.0 } else { 1.0 },
            base: if is_upper { known.upper } else { known.lower },
            indicator: indicator.filter(|_| !is_upper),
            coefficient: 0.0,
            rises: 0.0,
        }
    }

    /// By how much leaving this term of a sum out of a path inequality weakens it at the point.
    pub(super) fn loss_on_path(&self, variable: usize, value: f64) -> f64 {
        let supply = self.supply(variable);
        (value * (self.variable(variable).value - supply.base)).max(0.0)
    }
}

impl PathInequality {
    /// Takes `sum` as the next, if its demand is above the last. Its negative terms are the supplies.
    pub fn push(&mut self, round: &mut Round, sum: &Inequality) -> bool {
        round.work += 2 * sum.terms.len();
        let (mut demand, mut magnitude) = (-sum.limit, sum.limit.abs());
        let mut members = Vec::new();
        for &(variable, value) in &sum.terms {
            let place = *self.places.entry(variable).or_insert_with(|| {
                self.supplies.push(round.supply(variable));
                self.supplies.len() - 1
            });
            let Supply { sign, base, .. } = self.supplies[place];
            demand += value * base;
            magnitude += (value * base).abs();
            members.extend((sign * value < 0.0).then_some((place, value.abs())));
        }
        let rise = demand - self.demand;
        if !magnitude.is_finite() || rise <= FEASIBILITY * magnitude.max(1.0) {
            return false;
        }
        for (place, coefficient) in members {
            let supply = &mut self.supplies[place];
            supply.coefficient = supply.coefficient.max(coefficient);
            supply.rises += rise;
        }
        self.demand = demand;
        self.error += sum.error + f64::EPSILON * magnitude * sum.terms.len() as f64;
        true
    }

    /// The inequality that is most violated for the sums so far, if any is.
    pub fn violated(&self, round: &mut Round) -> Option<Inequality> {
        round.work += self.supplies.len();
        let mut cut = Inequality::new(Vec::new(), -self.demand);
        cut.error = self.error;
        let mut shortfall = self.demand;
        for supply in self.supplies.iter().filter(|supply| supply.rises > 0.0) {
            let weight = supply.coefficient * supply.sign;
            let amount = weight * (round.variable(supply.variable).value - supply.base);
            let paid = |indicator: usize| supply.rises * round.variable(indicator).value;
            // In a tie the indicator is better, unless the supply can never be worth its rises.
            let known = round.variable(supply.variable);
            let is_large = supply.coefficient * (known.upper - known.lower) > supply.rises;
            match supply
                .indicator
                .filter(|&j| is_large && paid(j) <= amount + FEASIBILITY)
            {
                Some(indicator) => {
                    cut.terms.push((indicator, -supply.rises));
                    shortfall -= paid(indicator);
                }
                None => {
                    cut.terms.push((supply.variable, -weight));
                    cut.limit -= weight * supply.base;
                    cut.error += f64::EPSILON * ((weight * supply.base).abs() + cut.limit.abs());
                    shortfall -= amount;
                }
            }
        }
        (shortfall > 1e-3 * self.demand).then_some(cut)
    }
}
