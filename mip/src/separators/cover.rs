//! Lifted cover inequalities, by the procedure of Letchford and Souli, "On lifted cover
//! inequalities: a new lifting procedure with unusual properties".
//!
//! Not all binaries of a cover, whose weights exceed the capacity, can be 1. Cap the cover's
//! weights at the level at which they just fill the capacity. Any other item then counts as `h` if
//! it is heavier than the `h` largest capped weights together, and so does a member that was
//! capped.

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::parameter::Parameter;

use super::{
    aggregation::aggregate,
    is_large_set_problem, on_rounds,
    round::{Inequality, Round},
    rounding::Shifted,
};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.cover.enabled",
        true,
        "Lifted cover cuts, from single rows.",
    ),
    parameters: &[],
    create,
};

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if is_large_set_problem(setup.problem) {
        return None;
    }
    on_rounds(setup, &["lifted covers"], |round, context| {
        aggregate(round, 1, context, cover)
    })
}

fn cover(round: &mut Round, sum: &Inequality) -> bool {
    let Some((mut items, mut capacity)) = round.shift(sum) else {
        return false;
    };
    // Every other variable takes the value that leaves most room.
    for item in items.iter_mut().filter(|item| item.coefficient < 0.0) {
        capacity += item.complement();
    }
    items.retain(|item| item.is_integer && item.range == 1.0);
    if !(0.0..1e9).contains(&capacity) || items.len() < 3 {
        return false;
    }
    let margin = 1e-6 * capacity.max(1.0);
    items.sort_by(|a, b| {
        ((1.0 - a.value) / a.coefficient)
            .total_cmp(&((1.0 - b.value) / b.coefficient))
            .then(b.coefficient.total_cmp(&a.coefficient))
    });
    let mut weight = 0.0;
    let fills = |item: &Shifted| {
        weight += item.coefficient;
        weight > capacity + 2.0 * margin
    };
    let Some(last) = items.iter().position(fills) else {
        return false;
    };
    let mut members: Vec<usize> = (0..=last).collect();
    members.sort_by(|&a, &b| items[a].value.total_cmp(&items[b].value));
    members.retain(|&at| {
        let is_needed = weight - items[at].coefficient <= capacity + 2.0 * margin;
        weight -= if is_needed {
            0.0
        } else {
            items[at].coefficient
        };
        is_needed
    });
    members.sort_by(|&a, &b| items[b].coefficient.total_cmp(&items[a].coefficient));

    // The capacity is taken a little larger, so that no tie is decided by rounding.
    let (mut lighter, mut level) = (weight, 0.0);
    for (capped, &at) in members.iter().enumerate() {
        lighter -= items[at].coefficient;
        level = (capacity + margin - lighter) / (capped + 1) as f64;
        if members
            .get(capped + 1)
            .is_none_or(|&next| items[next].coefficient <= level)
        {
            break;
        }
    }
    let totals: Vec<f64> = members
        .iter()
        .scan(0.0, |total, &at| {
            Some(*total + items[at].coefficient.min(level)).inspect(|sum| *total = *sum)
        })
        .collect();
    let mut cut = Inequality::new(Vec::new(), (members.len() - 1) as f64);
    for (at, item) in items.iter().enumerate() {
        let count = totals.partition_point(|&total| total < item.coefficient - margin / 10.0);
        item.add_to(
            &mut cut,
            if members.contains(&at) {
                count.max(1)
            } else {
                count
            } as f64,
        );
    }
    round.emit(cut)
}
