//! Network cut-set inequalities, after Achterberg and Raack, "The MCF-separator: detecting and
//! exploiting multi-commodity flow structures in MIPs": the arcs into a set of nodes must be able
//! to carry its demand.
//!
//! The modules here only choose sets. The cut comes from the sum of the set's rows, as a
//! [path inequality](super::path_inequality) or by rounding, so a wrong guess at the network cannot
//! make it invalid.

mod capacitated;
mod growth;
mod min_cut;
mod network;
mod sites;
mod support;

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, parameter::Parameter, tolerance::FEASIBILITY};
use rustc_hash::FxHashSet;

use self::{growth::Growth, min_cut::MinCuts, network::Network, sites::Sites, support::Support};
use super::{
    on_rounds,
    path_inequality::PathInequality,
    round::{Inequality, Round},
};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.cut_set.enabled",
        true,
        "Find a flow network in the rows, and cuts on the arcs that enter a set of its nodes.",
    ),
    parameters: &[],
    create,
};

/// The work for each nonzero, for each of the two kinds of set and each direction.
const EFFORT: usize = 60;

/// Until a kind has given a cut, it has this many times less.
const FRUITLESS_DIVISOR: usize = 10;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    let mut found = None;
    on_rounds(setup, &["cut-sets"], move |round, context| {
        if round.tableau.is_none() {
            return;
        }
        let (network, sites) = found.get_or_insert_with(|| {
            round.work += 2 * round.model.nonzeros();
            let network = Network::new(round.model, round.global);
            let sites = Sites::new(round.model, &network);
            (network, sites)
        });
        if !sites.links.is_empty() {
            capacitated::separate(network, sites, round, context);
        }
        let is_switched = |column: usize| {
            round
                .indicator_of(column)
                .is_some_and(|j| j != column && round.variable(j).is_fractional())
        };
        if network.arcs.iter().any(|arc| is_switched(arc.column)) {
            separate(network, 1.0, round, context);
            separate(network, -1.0, round, context);
        }
    })
}

fn separate(network: &Network, direction: f64, round: &mut Round, context: &Context) {
    let support = Support::new(network, direction, round);
    let sinks = round.rotation(network.nodes.len());
    let sinks: Vec<usize> = sinks
        .filter(|&node| support.demands[node] > FEASIBILITY)
        .collect();
    let mut seen = FxHashSet::default();
    let mut try_sets =
        |round: &mut Round, sets_of: &mut dyn FnMut(usize, &mut usize) -> Vec<Vec<usize>>| {
            let (work_before, known) = (round.work, round.found.len());
            for &sink in &sinks {
                let share = if round.found.len() > known {
                    1
                } else {
                    FRUITLESS_DIVISOR
                };
                if round.work > work_before + round.allowance(EFFORT) / share
                    || context.is_interrupted()
                {
                    break;
                }
                for mut set in sets_of(sink, &mut round.work) {
                    set.sort_unstable();
                    if seen.insert(set.clone()) {
                        emit(network, &set, direction, round);
                    }
                }
            }
        };
    let mut min_cuts = MinCuts::new(&support);
    try_sets(round, &mut |sink, work| min_cuts.around(sink, work));
    let mut growth = Growth::new(&support);
    try_sets(round, &mut |sink, work| {
        Vec::from_iter(growth.best_from(sink, work))
    });
}

/// Adds the cuts of `set`, whose rows sum to `outflow - inflow = -demand`.
fn emit(network: &Network, set: &[usize], direction: f64, round: &mut Round) {
    let mut sum = Inequality::default();
    for node in set.iter().map(|&node| &network.nodes[node]) {
        round.add_row(&mut sum, node.row, -direction * node.weight);
    }
    round.merge(&mut sum);
    let mut path = PathInequality::default();
    if path.push(round, &sum)
        && let Some(cut) = path.violated(round)
    {
        round.emit(cut);
    }
    // Rounding also sees the arcs' capacities.
    round.emit_strengthened(&sum);
}
