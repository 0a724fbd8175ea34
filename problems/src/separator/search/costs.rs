//! The rules for unequal costs, where the matching becomes a flow and cutting a shore down is not
//! free.

use std::sync::Arc;

use billhook_shared::tolerance::ROUNDING;

use super::sizes::Demand;
use crate::{
    graph::{Bitset, Matching, Network, Words},
    separator::model::Separation,
};

/// The dearest vertex gets a capacity of about this, far above what the flow takes for zero.
const CAPACITY: f64 = (1_u64 << 20) as f64;

pub(super) struct CostRules {
    model: Arc<Separation>,
    /// The vertices, dearest first.
    by_cost: Vec<usize>,
    /// Link `2 * vertex + shore` has the candidate's cost, and the later links are the conflicts.
    network: Network,
    /// A power of two, so that scaling is exact.
    scale: f64,
    total: f64,
    /// What rounding may have added to a bound.
    margin: f64,
}

impl CostRules {
    pub fn new(model: Arc<Separation>) -> Self {
        let count = model.vertices() as u32;
        let source = 2 * count;
        let sink = 2 * count + 1;
        let ends = (0..count).flat_map(|vertex| [(source, 2 * vertex), (2 * vertex + 1, sink)]);
        let pairs = model
            .graph
            .edges()
            .flat_map(|(u, v)| [(u, v), (v, u)])
            .chain((0..count).map(|v| (v, v)));
        let links: Vec<(u32, u32)> = ends.chain(pairs.map(|(u, v)| (2 * u, 2 * v + 1))).collect();
        let mut network = Network::new(sink as usize + 1, links.iter().copied());
        for link in 2 * count as usize..links.len() {
            network.set_capacity(2 * link, f64::INFINITY);
        }
        let mut by_cost: Vec<usize> = (0..model.vertices()).collect();
        by_cost.sort_by(|&u, &v| model.costs[v].total_cmp(&model.costs[u]));
        let scale = (CAPACITY / model.costs[by_cost[0]])
            .log2()
            .floor()
            .clamp(-1000.0, 1000.0)
            .exp2();
        let total = model.total_cost();
        let has_exact_sums = billhook_shared::Model::step(&*model) > 0.0
            && total < billhook_shared::tolerance::EXACT_OBJECTIVE;
        Self {
            model,
            by_cost,
            network,
            scale,
            total,
            margin: if has_exact_sums {
                0.0
            } else {
                4.0 * ROUNDING * total
            },
        }
    }

    /// The running totals of the costs of a shore's candidates, dearest first, as far as the
    /// shore's limit.
    fn dearest<'a, W: Words>(
        &'a self,
        candidates: &'a Bitset<W>,
    ) -> impl Iterator<Item = f64> + 'a {
        let members = self
            .by_cost
            .iter()
            .filter(|&&vertex| candidates.contains(vertex))
            .take(self.model.max_shore);
        members.scan(0.0, |sum, &vertex| {
            *sum += self.model.costs[vertex];
            Some(*sum)
        })
    }

    /// How many vertices the shores need for the separator to cost `limit` or less, if they can
    /// have them.
    pub fn demand<W: Words>(&self, node: &Matching<W>, limit: f64) -> Option<Demand> {
        let needed = self.total - limit - self.margin;
        let most = [0, 1].map(|shore| self.dearest(&node.candidates[shore]).last().unwrap_or(0.0));
        let least = |shore: usize| {
            self.dearest(&node.candidates[shore])
                .position(|sum| sum + most[1 - shore] >= needed)
        };
        let either = node.candidates[0].or(&node.candidates[1]);
        let mut sum = 0.0;
        let mut total = 0;
        for &vertex in self
            .by_cost
            .iter()
            .filter(|&&vertex| either.contains(vertex))
        {
            if sum < needed {
                sum += self.model.costs[vertex];
                total += 1;
            }
        }
        Some(Demand {
            total,
            least: [least(0)? + 1, least(1)? + 1],
        })
    }

    /// A bound from the cheapest cover of the conflicts, unless it exceeds `limit`. It also rules
    /// out each candidate whose conflicts have too much residual capacity.
    pub fn tighten<W: Words>(
        &mut self,
        node: &mut Matching<W>,
        closed: &[Bitset<W>],
        limit: f64,
        work: &mut u64,
    ) -> Option<f64> {
        let count = self.model.vertices();
        self.network.clear_flow();
        let mut candidate_cost = 0.0;
        for link in 0..2 * count {
            let cost = if node.candidates[link % 2].contains(link / 2) {
                self.model.costs[link / 2]
            } else {
                0.0
            };
            self.network.set_capacity(2 * link, self.scale * cost);
            candidate_cost += cost;
        }
        let flow = self.network.augment(
            |vertex| vertex == 2 * count as u32,
            2 * count as u32 + 1,
            f64::INFINITY,
        );
        *work += self.network.take_work() + 8 * count as u64;
        // The shores hold the candidates less a cover of their conflicts, and the cheapest cover
        // costs as much as the maximum flow.
        let bound = self.total - candidate_cost + flow / self.scale - self.margin;
        if bound > limit {
            return None;
        }
        let residual = |link: usize| {
            (self.network.capacity(2 * link) - self.network.flow(2 * link)) / self.scale
        };
        for shore in 0..2 {
            // Residuals of the other shore only count while they are candidates, as all were when
            // the flow was found.
            let unsaturated = node.candidates[1 - shore]
                .iter()
                .filter(|&other| residual(2 * other + 1 - shore) > 0.0);
            let unsaturated = Bitset::<W>::of(count, unsaturated);
            for vertex in node.candidates[shore].clone().iter() {
                let lost: f64 = closed[vertex]
                    .and(&unsaturated)
                    .iter()
                    .map(|other| residual(2 * other + 1 - shore))
                    .sum();
                if bound + lost > limit {
                    node.exclude(shore, vertex);
                }
            }
        }
        Some(bound)
    }
}
