//! Penalties that can all be avoided at once, whatever their sizes.
//!
//! Call a term *content* if it counts and is negative, or does not count and is positive. The
//! objective is a constant plus the *regret*: the magnitudes of the terms that are not content.
//! Given one point with the regret `r`, every term above `r` is content in every optimum, and stays
//! so when it is cut down to anything above `r`.

use super::step::{LEAST_GAIN, Step};
use crate::{
    maxcut::{
        graph::Edge,
        objective::{Form, Objective},
        parity::Ties,
    },
    weights::{WeightRange, power_of_two_above},
};

pub(super) fn clip(objective: &Objective, range: &WeightRange) -> Option<Step> {
    if range.largest < LEAST_GAIN * range.small {
        return None;
    }
    let mut terms: Vec<Edge> = objective
        .terms
        .iter()
        .copied()
        .filter(|term| term.2 != 0.0)
        .collect();
    terms.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let point = match objective.form {
        Form::Cut => content_cut(objective.vertices, &terms),
        Form::Product => content_products(objective.vertices, &terms),
    };
    let discontent = terms
        .iter()
        .filter(|term| objective.counts(term, &point) == (term.2 > 0.0));
    let regret: f64 = discontent.map(|term| term.2.abs()).sum();
    // Twice the regret leaves room for its own rounding, and for the gap.
    let cap = power_of_two_above((2.0 * regret).max(range.small));
    if range.largest < LEAST_GAIN * cap {
        return None;
    }
    let mut clipped = objective.with_costs(|cost| cost.clamp(-cap, cap));
    clipped.constants = objective
        .costs()
        .filter(|&cost| cost < -cap)
        .flat_map(|cost| [cost, cap])
        .collect();
    Some(Step {
        objective: clipped,
        point,
    })
}

/// Sides that content each of the `terms` in turn, unless those before it rule that out.
fn content_cut(vertices: usize, terms: &[Edge]) -> Vec<bool> {
    let mut ties = Ties::new(vertices);
    for &(u, v, cost) in terms {
        ties.tie(u, v, cost < 0.0);
    }
    (0..vertices as u32)
        .map(|vertex| ties.find(vertex).1)
        .collect()
}

/// Variables that content as many of the first `terms` as can be. Only a negative term needs any to
/// be 1.
fn content_products(vertices: usize, terms: &[Edge]) -> Vec<bool> {
    let ranked = || terms.iter().enumerate();
    // The rank of the first term that needs each variable.
    let mut needed = vec![usize::MAX; vertices];
    for (rank, &(u, v, _)) in ranked().rev().filter(|(_, term)| term.2 < 0.0) {
        needed[u as usize] = rank;
        needed[v as usize] = rank;
    }
    let positive = ranked().filter(|(_, term)| term.2 > 0.0);
    let clashes =
        positive.map(|(rank, &(u, v, _))| rank.max(needed[u as usize]).max(needed[v as usize]));
    let first_clash = clashes.min().unwrap_or(usize::MAX);
    needed.iter().map(|&rank| rank < first_clash).collect()
}
