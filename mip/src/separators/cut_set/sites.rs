//! The physical network behind several commodities, after Achterberg and Raack, "The MCF-separator:
//! detecting and exploiting multi-commodity flow structures in MIPs".
//!
//! Flows that share a capacity row run on the same *link*. Nodes of different commodities that lie
//! on the same links are the same *site*.

use std::cmp::Reverse;

use billhook_shared::matrix::ColumnEntry;
use rustc_hash::{FxHashMap, FxHashSet};

use super::network::Network;
use crate::linear::Linear;

pub(super) struct Commodity {
    /// Its nodes, each with its site.
    pub nodes: Vec<Located>,
    /// The site of the one node whose row the model lacks, since it follows from the others.
    pub outside: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Located {
    pub node: usize,
    pub site: usize,
}

pub(super) struct Link {
    pub row: usize,
    pub ends: [usize; 2],
}

pub(super) struct Sites {
    pub count: usize,
    pub commodities: Vec<Commodity>,
    pub links: Vec<Link>,
    /// For each column, the row that bounds it from above together with other columns.
    pub capacities: Vec<Option<ColumnEntry>>,
}

fn capacities(model: &Linear, network: &Network) -> Vec<Option<ColumnEntry>> {
    let mut is_eligible: Vec<bool> = model
        .rows()
        .iter()
        .map(|row| row.columns.len() > 2)
        .collect();
    // The row that totals a link's flows is an equation, and the one that buys capacity has integers.
    for (is_eligible, row) in is_eligible.iter_mut().zip(model.rows().iter()) {
        *is_eligible &=
            row.lower == row.upper || row.terms().any(|term| model.columns.integer[term.0]);
    }
    for node in &network.nodes {
        is_eligible[node.row] = false;
    }
    let capacity = |column: usize| {
        let bounds_it = |entry: &&ColumnEntry| {
            is_eligible[entry.row.get()] && model.row(entry.row).side(-entry.value).is_finite()
        };
        let is_equation =
            |entry: &&ColumnEntry| model.row(entry.row).lower == model.row(entry.row).upper;
        let entries = model.column(column).iter().filter(bounds_it);
        entries
            .min_by_key(is_equation)
            .copied()
            .filter(|_| !model.columns.integer[column] || network.arc_of[column].is_some())
    };
    (0..model.width()).map(capacity).collect()
}

impl Sites {
    pub fn new(model: &Linear, network: &Network) -> Self {
        let capacities = capacities(model, network);
        // For each commodity and each of its nodes, the links there. `None` is its outside.
        let mut incidences =
            vec![FxHashMap::<Option<usize>, Vec<usize>>::default(); network.nodes.len()];
        for arc in &network.arcs {
            if let (Some(capacity), Some(node)) = (capacities[arc.column], arc.tail.or(arc.head)) {
                for end in [arc.tail, arc.head] {
                    let links = incidences[network.nodes[node].commodity].entry(end);
                    links.or_default().push(capacity.row.get());
                }
            }
        }
        incidences.retain(|nodes| !nodes.is_empty());
        incidences.sort_by_key(|nodes| Reverse(nodes.len()));
        let mut sites = Self {
            count: 0,
            commodities: Vec::new(),
            links: Vec::new(),
            capacities,
        };
        let mut ends = vec![Vec::new(); model.rows().len()];
        for nodes in incidences {
            sites.add_commodity(nodes.into_iter().collect(), &mut ends);
        }
        for (row, ends) in ends.into_iter().enumerate() {
            sites
                .links
                .extend(ends.try_into().map(|ends| Link { row, ends }));
        }
        sites
    }

    /// Gives each node the free site that most of its links end at, or else a new one.
    fn add_commodity(
        &mut self,
        mut nodes: Vec<(Option<usize>, Vec<usize>)>,
        ends: &mut [Vec<usize>],
    ) {
        for (_, links) in &mut nodes {
            links.sort_unstable();
            links.dedup();
        }
        // A node with one link fits either end of it, so it has to wait for its neighbour.
        nodes.sort_by_key(|(node, links)| (Reverse(links.len()), *node));
        let mut commodity = Commodity {
            nodes: Vec::new(),
            outside: None,
        };
        let mut taken = FxHashSet::default();
        for (node, links) in nodes {
            let votes = links.iter().flat_map(|&link| &ends[link]);
            let mut votes: Vec<usize> = votes
                .copied()
                .filter(|site| !taken.contains(site))
                .collect();
            votes.sort_unstable();
            let winner = votes.chunk_by(|a, b| a == b).max_by_key(|run| run.len());
            let site = winner.map_or(self.count, |run| run[0]);
            self.count = self.count.max(site + 1);
            taken.insert(site);
            for link in links {
                if ends[link].len() < 2 && !ends[link].contains(&site) {
                    ends[link].push(site);
                }
            }
            match node {
                Some(node) => commodity.nodes.push(Located { node, site }),
                None => commodity.outside = Some(site),
            }
        }
        self.commodities.push(commodity);
    }
}
