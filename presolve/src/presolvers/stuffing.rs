//! Fixes continuous singletons that compete for the room in one row, after Gamrath, Koch, Martin,
//! Miltenberger and Weninger, "Progress in presolving for mixed integer programming".
//!
//! They fill the row in the order of their gain for each unit of room. One that always fits is
//! fixed at its better bound, and one for which the better ones never leave room at its other.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::product_error,
    pass::{Halt, Pass},
    problem::{Problem, Side, Sign},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.stuffing.enabled",
        true,
        "Fix continuous singletons that always, or never, find room in their row.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AnOptimum,
    suits_lp: false,
    effort: 30,
    run,
};

/// A singleton that gains by using the row.
struct Item {
    column: usize,
    sign: Sign,
    /// The room that its whole range takes.
    size: f64,
    /// Its cost for each unit of room, which is negative.
    price: f64,
}

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let is_singleton = |&j: &usize| pass.entries(j).len() == 1 && !pass.column(j).is_integer();
    let mut has_singleton = vec![false; pass.height()];
    for column in pass.columns().filter(is_singleton) {
        has_singleton[pass.entries(column).at(0).0] = true;
    }
    for row in (0..has_singleton.len()).filter(|&row| has_singleton[row]) {
        let Some(side) = pass.only_side(row) else {
            continue;
        };
        pass.spend(pass.terms(row).len())?;
        let transaction = stuff(pass, side);
        if !transaction.is_empty() {
            pass.commit(transaction)?;
        }
    }
    Ok(())
}

fn stuff(problem: &Problem, side: Side) -> Vec<Reduction> {
    let mut items = Vec::new();
    // The room for the items, with the other columns at their worst and at their best.
    let (mut least_room, mut most_room) = (problem.limit(side), problem.limit(side));
    let mut errors = [problem.limit_estimate(side).error; 2];
    for (column, value) in problem.signed_terms(side) {
        let (data, sign) = (problem.column(column), Sign::of(value));
        let (least, mut most) = (
            value * data.bound(sign.opposite()),
            value * data.bound(sign),
        );
        if problem.entries(column).len() == 1
            && !data.is_integer()
            && data.cost / value < 0.0
            && least.is_finite()
        {
            items.push(Item {
                column,
                sign,
                size: value.abs() * data.range(),
                price: data.cost / value,
            });
            most = least;
        }
        least_room -= most;
        most_room -= least;
        errors[0] += product_error(1.0, most);
        errors[1] += product_error(1.0, least);
    }
    least_room -= errors[0];
    most_room += errors[1];
    items.sort_by(|a, b| a.price.total_cmp(&b.price));
    let mut transaction = Vec::new();
    for Item {
        column, sign, size, ..
    } in items
    {
        let data = problem.column(column);
        if size <= least_room {
            let value = data.bound(sign);
            transaction.push(Reduction::Fix { column, value });
        } else if most_room <= 0.0 {
            let value = data.bound(sign.opposite());
            transaction.push(Reduction::Fix { column, value });
        }
        least_room -= size;
        // Infinite room stays so, even after an infinite item.
        if most_room.is_finite() {
            most_room -= size;
        }
    }
    transaction
}
