//! The order of the commodities, and their bundles.

use super::kernel::LANES;
use crate::steiner::{
    ascent::Ascent,
    graph::{Graph, NONE, Tree},
};

/// Commodity `k` flows to the terminal of rank `k + 1`, from those of a lower rank.
pub struct Commodities {
    /// The terminals by rank, the root first.
    pub order: Vec<u32>,
    /// The rank of each vertex, or [`NONE`].
    pub ranks: Vec<u32>,
    /// The commodities in the order of their lanes. Each run of [`LANES`] is a bundle.
    pub by_lane: Vec<u32>,
    /// The place of each commodity in that list.
    lanes: Vec<u32>,
    /// The vertex before each on its way from the root in a good tree.
    parents: Vec<u32>,
}

impl Commodities {
    /// In the order in which each moat of `ascent` avoids the sources of its commodity.
    pub fn new(graph: &Graph, ascent: &Ascent, guide: &Tree) -> Self {
        let sinks = ascent.finished.iter().rev().copied();
        let order: Vec<u32> = [ascent.root].into_iter().chain(sinks).collect();
        assert_eq!(
            order.len(),
            graph.terminals.len(),
            "the ascent has stopped early"
        );
        let mut ranks = vec![NONE; graph.vertices()];
        for (rank, &terminal) in (0..).zip(&order) {
            ranks[terminal as usize] = rank;
        }
        let (mut parents, mut by_lane) = (vec![NONE; graph.vertices()], Vec::new());
        for arc in guide.arcs_from(graph, ascent.root) {
            let head = graph.head(arc) as usize;
            parents[head] = graph.tail(arc);
            by_lane.extend(graph.is_terminal[head].then(|| ranks[head] - 1));
        }
        // Commodities of about the same rank travel about as far. Among those, the order of a walk
        // round the tree keeps neighbours together.
        by_lane.sort_by_key(|&commodity| (commodity as usize / LANES + 1).ilog2() / 2);
        let mut lanes = vec![0; by_lane.len()];
        for (lane, &commodity) in (0..).zip(&by_lane) {
            lanes[commodity as usize] = lane;
        }
        Self {
            order,
            ranks,
            by_lane,
            lanes,
            parents,
        }
    }

    pub fn count(&self) -> usize {
        self.by_lane.len()
    }

    pub fn sink(&self, commodity: usize) -> u32 {
        self.order[commodity + 1]
    }

    pub fn is_source(&self, vertex: u32, commodity: usize) -> bool {
        self.ranks[vertex as usize] as usize <= commodity
    }

    /// The bundle of `commodity`, and its lane there.
    pub fn lane(&self, commodity: usize) -> (u32, usize) {
        let lane = self.lanes[commodity];
        (lane / LANES as u32, lane as usize % LANES)
    }

    /// For each bundle, the vertices on the tree's paths from its sources to its sinks.
    pub fn paths(&self) -> Vec<Vec<u32>> {
        let path = |&commodity: &u32| {
            let commodity = commodity as usize;
            let before = move |&vertex: &u32| {
                (!self.is_source(vertex, commodity)).then(|| self.parents[vertex as usize])
            };
            std::iter::successors(Some(self.sink(commodity)), before)
        };
        let bundles = self.by_lane.chunks(LANES);
        bundles
            .map(|bundle| bundle.iter().flat_map(path).collect())
            .collect()
    }
}
