//! Cut-sets for commodities that share capacities, after Achterberg and Raack, "The MCF-separator:
//! detecting and exploiting multi-commodity flow structures in MIPs".
//!
//! Links with capacity to spare are contracted, until few clusters of sites are left. The sets are
//! the single sites, the clusters on the way, and all unions of the last ones.

use billhook_shared::{Context, tolerance::FEASIBILITY};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    network::Network,
    sites::{Commodity, Sites},
};
use crate::{
    separators::round::{Inequality, Round},
    union_find::UnionFind,
};

/// Contraction ends at this many clusters.
const CLUSTERS: usize = 5;

/// The work for each nonzero.
const EFFORT: usize = 100;

/// The units of capacity that are spare on a link. Whole capacities count as some, since rounding
/// gains nothing on them.
fn spare(row: usize, round: &Round) -> f64 {
    let terms = round.row(row).terms();
    let modules = terms.filter(|term| round.variable(term.0).is_integer);
    let unit = modules
        .clone()
        .map(|term| term.1.abs())
        .fold(f64::INFINITY, f64::min);
    let is_whole = modules
        .clone()
        .all(|term| !round.variable(term.0).is_fractional());
    let is_used = round
        .row(row)
        .terms()
        .any(|term| round.variable(term.0).value > FEASIBILITY);
    round.equations[row].slack / unit + if is_whole && is_used { 0.5 } else { 0.0 }
}

fn sets(sites: &Sites, round: &mut Round) -> Vec<Vec<usize>> {
    let mut links = Vec::new();
    for (place, link) in sites.links.iter().enumerate() {
        let flow: f64 = round
            .row(link.row)
            .terms()
            .map(|(j, value)| (value * round.variable(j).value).abs())
            .sum();
        // Chance decides among the like, so that later rounds have other clusters.
        let draw = (place + 1) * (round.point.round as usize + 1) * 7919 % 101;
        let chance = if flow > FEASIBILITY {
            0.005 * draw as f64
        } else {
            -1.0
        };
        links.push((spare(link.row, round) + chance, link.ends));
        round.work += round.row(link.row).columns.len();
    }
    links.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut clusters: Vec<Vec<usize>> = (0..sites.count).map(|site| vec![site]).collect();
    let mut sets = clusters.clone();
    let (mut joined, mut left) = (UnionFind::new(sites.count), sites.count);
    for (_, ends) in links {
        let [first, second] = ends.map(|site| joined.find(site as u32));
        if first != second && left > CLUSTERS && !round.is_spent(EFFORT / 2) {
            let members = [first, second]
                .map(|root| std::mem::take(&mut clusters[root as usize]))
                .concat();
            round.work += members.len() / 4;
            joined.join(first, second);
            sets.push(members.clone());
            clusters[joined.find(first) as usize] = members;
            left -= 1;
        }
    }
    clusters.retain(|members| !members.is_empty());
    if clusters.len() <= CLUSTERS {
        // A set and its complement have the same links, so the last cluster always stays out.
        for choice in (1..1_usize << (clusters.len() - 1)).filter(|choice| choice.count_ones() > 1)
        {
            let chosen = clusters
                .iter()
                .enumerate()
                .filter(|pair| choice >> pair.0 & 1 == 1);
            sets.push(chosen.flat_map(|pair| pair.1).copied().collect());
        }
    }
    sets
}

pub(super) fn separate(network: &Network, sites: &Sites, round: &mut Round, context: &Context) {
    let sets = sets(sites, round);
    for set in round.rotation(sets.len()).map(|at| &sets[at]) {
        if round.is_spent(EFFORT) || context.is_interrupted() {
            return;
        }
        let mut is_member = vec![false; sites.count];
        set.iter().for_each(|&site| is_member[site] = true);
        // On directed links, the commodities that enter the set and those that leave it use
        // different capacities, and give a cut each.
        let mut groups: Vec<(FxHashSet<usize>, Inequality)> = Vec::new();
        for commodity in &sites.commodities {
            let Some(sum) = crossing(network, commodity, &is_member, round) else {
                continue;
            };
            let links: Vec<usize> = needed_capacities(&sum, sites).into_keys().collect();
            let shares = |group: &(FxHashSet<usize>, Inequality)| {
                links.iter().any(|link| group.0.contains(link))
            };
            let place = groups.iter().position(shares).unwrap_or(groups.len());
            groups.resize_with(groups.len().max(place + 1), Default::default);
            let (known, total) = &mut groups[place];
            known.extend(links);
            total.terms.extend(sum.terms);
            total.limit += sum.limit;
            total.error += sum.error + f64::EPSILON * total.limit.abs();
        }
        for (_, sum) in groups {
            emit_with_capacities(sum, sites, round);
        }
    }
}

/// The commodity's rows on one side of the cut, summed with the sign that makes it a demand.
fn crossing(
    network: &Network,
    commodity: &Commodity,
    is_member: &[bool],
    round: &mut Round,
) -> Option<Inequality> {
    let side = commodity.outside.is_none_or(|site| !is_member[site]);
    let located = commodity
        .nodes
        .iter()
        .filter(|one| is_member[one.site] == side);
    let nodes = located.map(|one| &network.nodes[one.node]);
    let demand = |row: usize| round.equations[row].sign * round.equations[row].limit;
    let demand: f64 = nodes
        .clone()
        .map(|node| node.weight * demand(node.row))
        .sum();
    round.work += 1 + commodity.nodes.len() / 4;
    (demand.abs() > FEASIBILITY).then(|| {
        let mut sum = Inequality::default();
        for node in nodes {
            round.add_row(&mut sum, node.row, -demand.signum() * node.weight);
        }
        round.merge(&mut sum);
        sum
    })
}

/// The capacity rows of the flows that enter, each with the weight that cancels all of them.
fn needed_capacities(sum: &Inequality, sites: &Sites) -> FxHashMap<usize, f64> {
    let mut weights = FxHashMap::<usize, f64>::default();
    for &(column, value) in sum.terms.iter().filter(|term| term.1 < 0.0) {
        if let Some(&Some(capacity)) = sites.capacities.get(column) {
            let weight = weights.entry(capacity.row.get()).or_default();
            if (value / capacity.value).abs() > weight.abs() {
                *weight = -value / capacity.value;
            }
        }
    }
    weights
}

fn emit_with_capacities(mut sum: Inequality, sites: &Sites, round: &mut Round) {
    round.merge(&mut sum);
    let mut used = FxHashSet::default();
    // The second pass is for a link whose flows are first totalled in a column of their own.
    for _ in 0..2 {
        for (row, weight) in needed_capacities(&sum, sites) {
            // Where much is spare, the flows themselves are the better bound.
            if round.equations[row].looseness < 1.0 && used.insert(row) {
                round.add_row(&mut sum, row, weight);
            }
        }
        round.merge(&mut sum);
    }
    round.emit_strengthened(&sum);
}
