//! Sets that grow greedily from one node, as in Ortega and Wolsey, "A branch-and-cut algorithm for
//! the single-commodity, uncapacitated, fixed-charge network flow problem".
//!
//! An arc into a set brings no more than the set's whole demand, and that only as far as it is
//! open. A set is wanted if its arcs then bring too little.

use billhook_shared::tolerance::FEASIBILITY;

use super::support::{Flow, Support};

/// Growth ends after this many nodes in a row that gave no better set, or with this many flows on
/// the set's border.
const PATIENCE: usize = 12;
const MOST_BORDER: usize = 40;

/// The least share of its demand by which a set has to fall short.
const LEAST_SHORTFALL: f64 = 0.01;

pub(super) struct Growth<'a> {
    support: &'a Support,
    is_member: Vec<bool>,
    members: Vec<usize>,
    demand: f64,
    /// The flows with one end in the set.
    entering: Vec<Flow>,
    leaving: Vec<Flow>,
}

impl<'a> Growth<'a> {
    pub fn new(support: &'a Support) -> Self {
        Self {
            support,
            is_member: vec![false; support.demands.len()],
            members: Vec::new(),
            demand: 0.0,
            entering: Vec::new(),
            leaving: Vec::new(),
        }
    }

    fn flows_from_outside(
        &self,
        flows: &'a [usize],
        end: fn(&Flow) -> Option<usize>,
    ) -> impl Iterator<Item = Flow> {
        let flows = flows.iter().map(|&at| self.support.flows[at]);
        flows.filter(move |flow| {
            flow.amount > FEASIBILITY && end(flow).is_none_or(|end| !self.is_member[end])
        })
    }

    /// The share of its demand that the set would lack with `node` in it.
    fn shortfall_with(&self, node: usize) -> f64 {
        let demand = self.demand + self.support.demands[node];
        if demand <= FEASIBILITY {
            return f64::NEG_INFINITY;
        }
        let old = self
            .entering
            .iter()
            .copied()
            .filter(|flow| flow.tail != Some(node));
        let new = self.flows_from_outside(&self.support.entering[node], |flow| flow.tail);
        let brought: f64 = old
            .chain(new)
            .map(|flow| flow.amount.min(demand * flow.openness))
            .sum();
        1.0 - brought / demand
    }

    fn add(&mut self, node: usize) {
        let entering: Vec<Flow> = self
            .flows_from_outside(&self.support.entering[node], |flow| flow.tail)
            .collect();
        let leaving: Vec<Flow> = self
            .flows_from_outside(&self.support.leaving[node], |flow| flow.head)
            .collect();
        self.entering.retain(|flow| flow.tail != Some(node));
        self.leaving.retain(|flow| flow.head != Some(node));
        self.entering.extend(entering);
        self.leaving.extend(leaving);
        self.is_member[node] = true;
        self.members.push(node);
        self.demand += self.support.demands[node];
    }

    /// The set that lacks most on the way from `seed`, if any lacks enough.
    pub fn best_from(&mut self, seed: usize, work: &mut usize) -> Option<Vec<usize>> {
        let (mut largest, mut size) = (LEAST_SHORTFALL, 0);
        let mut next = Some((self.shortfall_with(seed), seed));
        while let Some((shortfall, node)) = next {
            self.add(node);
            if shortfall > largest + FEASIBILITY {
                largest = shortfall;
                size = self.members.len();
            }
            let border = self.entering.len() + self.leaving.len();
            if self.members.len() >= size + PATIENCE || border > MOST_BORDER {
                break;
            }
            *work += 4 + border * (2 + self.entering.len()) / 2;
            let tails = self.entering.iter().filter_map(|flow| flow.tail);
            let neighbours = tails.chain(self.leaving.iter().filter_map(|flow| flow.head));
            let rated = neighbours.map(|other| (self.shortfall_with(other), other));
            next = rated
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|best| best.0.is_finite());
        }
        let best = (size > 0).then(|| self.members[..size].to_vec());
        for node in self.members.drain(..) {
            self.is_member[node] = false;
        }
        self.entering.clear();
        self.leaving.clear();
        self.demand = 0.0;
        best
    }
}
