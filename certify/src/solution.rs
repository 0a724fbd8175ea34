//! Makes a floating-point solution exactly feasible.
//!
//! The integer columns are rounded. The constraints that the point nearly meets with equality are
//! then solved as equations in the others. At a degenerate point that can violate one which was left
//! out, and it then goes first in the next attempt.

use billhook_proof::{ExactModel, Relation, Stated};
use billhook_shared::tolerance::FEASIBILITY;
use dashu_int::ops::Abs;
use dashu_ratio::RBig;

use crate::{
    elimination::Elimination,
    numbers::{approximate, exact},
};

const ATTEMPTS: usize = 12;

/// A constraint counts as tight if its slack is within this share of its terms.
const TIGHT: f64 = 1e-9;

/// The repair gives up after this much work, which is about ten seconds.
const MOST_WORK: u64 = 10_000_000_000;

/// A point that satisfies the model exactly.
pub(crate) struct ExactSolution {
    pub values: Vec<RBig>,
    pub objective: RBig,
}

/// An exact solution near `point`, if one is found.
pub(crate) fn repair(model: &ExactModel, point: &[f64]) -> Option<ExactSolution> {
    if point.len() != model.names.len() || !point.iter().all(|value| value.is_finite()) {
        return None;
    }
    let start = |(&value, &is_integer): (&f64, &bool)| {
        if is_integer || (value - value.round()).abs() < TIGHT * TIGHT {
            return exact(value.round());
        }
        RBig::simplest_from_f64(value).expect("the value is finite")
    };
    let start: Vec<RBig> = point.iter().zip(&model.is_integer).map(start).collect();
    let mut occurrences = vec![0; point.len()];
    for (column, _) in model.constraints.iter().flat_map(|one| one.vector.terms()) {
        occurrences[*column as usize] += 1;
    }
    let mut order = tight_constraints(model, point);
    let (mut values, mut work) = (start.clone(), 0);
    for attempt in 0..=ATTEMPTS {
        let is_violated = |&index: &usize| {
            let one = &model.constraints[index];
            !one.relation.holds(&one.vector.dot(&values), &one.side)
        };
        let violated: Vec<usize> = (0..model.constraints.len()).filter(is_violated).collect();
        if violated.is_empty() {
            let objective = model.objective.dot(&values);
            let size = |value: &RBig| approximate(&value.clone().abs());
            let before = model.objective.dot(&start);
            // Another vertex altogether would not be the solution that the run reports.
            let is_near =
                size(&(&objective - &before)) <= 10.0 * FEASIBILITY * size(&before).max(1.0);
            return is_near.then_some(ExactSolution { values, objective });
        } else if attempt > 0 {
            order.retain(|index| violated.binary_search(index).is_err());
            order.splice(..0, violated);
        }
        let mut system = Elimination::new();
        for &index in &order {
            let (terms, side) = in_continuous_columns(model, &model.constraints[index], &start);
            system.add(terms, side, |column| occurrences[column as usize]);
            if work + system.work > MOST_WORK {
                return None;
            }
        }
        work += system.work;
        values.clone_from(&start);
        system.solve(&mut values);
    }
    None
}

/// The equations, and the inequalities that `point` violates or nearly meets. Bounds come first,
/// since they cost no elimination, and then the equations.
fn tight_constraints(model: &ExactModel, point: &[f64]) -> Vec<usize> {
    let is_tight = |&index: &usize| {
        let one = &model.constraints[index];
        let unit = one.vector.denominator().to_f64().value();
        let (mut excess, mut size) = (-approximate(&one.side), 0.0);
        for (column, value) in one.vector.terms() {
            let value = value.to_f64().value() / unit;
            excess += value * point[*column as usize];
            size += value.abs() * point[*column as usize].abs().max(1e-3);
        }
        match one.relation {
            Relation::Equal => true,
            Relation::AtLeast => excess <= TIGHT * size,
            Relation::AtMost => excess >= -TIGHT * size,
        }
    };
    let mut tight: Vec<usize> = (0..model.constraints.len()).filter(is_tight).collect();
    tight.sort_by_key(|&index| {
        let one = &model.constraints[index];
        (
            index >= model.bounds,
            one.relation != Relation::Equal,
            one.vector.terms().len(),
        )
    });
    tight
}

/// A constraint's equation, with the integer columns at their `values`.
fn in_continuous_columns(
    model: &ExactModel,
    one: &Stated,
    values: &[RBig],
) -> (Vec<(u32, RBig)>, RBig) {
    let (mut terms, mut side) = (Vec::new(), &one.side * one.vector.denominator());
    for (column, value) in one.vector.terms() {
        if !model.is_integer[*column as usize] {
            terms.push((*column, value.clone().into()));
        } else if !values[*column as usize].is_zero() {
            side -= &values[*column as usize] * value;
        }
    }
    (terms, side)
}
