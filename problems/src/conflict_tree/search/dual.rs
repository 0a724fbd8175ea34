//! The Lagrangian dual of one node, on the graph that its decisions leave.
//!
//! The rows are cliques and odd cycles, x(R) <= rhs, and the easy set is the spanning trees. For
//! any multipliers, the minimum tree under the priced costs, less the priced right-hand sides, is a
//! bound.

use billhook_shared::tolerance::ROUNDING;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::conflict_tree::{
    graph::ConflictGraph, propagate::Propagator, spanning::Kruskal, stable::Support,
};

const NONE: u32 = u32::MAX;

/// What a node leaves to its children, in the part's own edges.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Prices {
    /// For each row: its size, its right-hand side and its multiplier.
    rows: Vec<(u32, u32, f32)>,
    members: Vec<u32>,
    /// The average tree, in 255ths.
    average: Vec<u8>,
    length: f32,
}

impl Prices {
    pub fn is_empty(&self) -> bool {
        self.average.is_empty()
    }
    /// Whether it can be read as prices of a graph with this many edges.
    pub fn fits(&self, edges: usize) -> bool {
        self.rows.iter().map(|row| row.0 as usize).sum::<usize>() == self.members.len()
            && self.members.iter().all(|&edge| (edge as usize) < edges)
    }
}

#[derive(Default)]
pub struct Dual {
    /// The free edges. Everything below numbers them by their place here.
    pub edges: Vec<u32>,
    places: Vec<u32>,
    pub kruskal: Kruskal,
    /// The costs less the least of them, in `unit`s; and what that leaves out, with the taken
    /// edges.
    pub(super) costs: Vec<f32>,
    pub(super) unit: f64,
    pub(super) constant: f64,
    /// The entries of the rows, row by row: the row and the edge.
    pub(super) entries: Vec<(u32, u32)>,
    pub(super) rhs: Vec<f32>,
    /// One over each row's size.
    pub(super) weights: Vec<f32>,
    pub(super) multipliers: Vec<f32>,
    /// The hashes of the rows.
    known: FxHashSet<u64>,
    pub(super) average: Vec<f32>,
    /// The share of the way to the target that a step aims for.
    pub(super) length: f32,
    /// After [`certify`](Self::certify): what each edge adds to the bound by changing sides.
    pub exchange: Vec<f64>,
    /// The last tree that broke no row.
    pub candidate: Option<Vec<u32>>,
    /// About how many nanoseconds it has worked.
    pub work: u64,
}

impl Dual {
    /// Takes up the node that `state` has settled on. `unit` is about the size of a cost.
    pub fn load(
        &mut self,
        graph: &ConflictGraph,
        state: &mut Propagator,
        prices: &Prices,
        unit: f64,
    ) {
        self.edges = state.free().into_iter().map(|edge| edge as u32).collect();
        self.places = vec![NONE; graph.edges()];
        (0..)
            .zip(&self.edges)
            .for_each(|(place, &edge)| self.places[edge as usize] = place);
        let (mut numbers, mut count) = (vec![NONE; graph.vertices], 0);
        let mut number = |vertex: u32| {
            let number = &mut numbers[state.components.find(vertex) as usize];
            if *number == NONE {
                (*number, count) = (count, count + 1);
            }
            *number
        };
        let ends = self
            .edges
            .iter()
            .map(|&edge| graph.ends[edge as usize].map(&mut number))
            .collect();
        self.kruskal = Kruskal::new(count as usize, ends);
        self.kruskal.choose();
        self.length = if prices.is_empty() {
            1.0
        } else {
            prices.length
        };
        let costs = self.edges.iter().map(|&edge| graph.costs[edge as usize]);
        let least = costs.clone().fold(f64::INFINITY, f64::min);
        self.costs = costs
            .map(|cost| ((cost - least) / unit).min(1e30) as f32)
            .collect();
        self.unit = unit;
        self.constant = state
            .taken
            .iter()
            .map(|edge| graph.costs[edge])
            .sum::<f64>()
            + least * f64::from(count - 1);
        let share = |&edge: &u32| {
            prices
                .average
                .get(edge as usize)
                .map_or(0.0, |&share| f32::from(share) / 255.0)
        };
        self.average = self.edges.iter().map(share).collect();
        self.entries.clear();
        self.known.clear();
        [&mut self.rhs, &mut self.weights, &mut self.multipliers]
            .into_iter()
            .for_each(Vec::clear);
        let mut members = &prices.members[..];
        for &(size, rhs, multiplier) in &prices.rows {
            let (row, rest) = members.split_at(size as usize);
            let taken = row
                .iter()
                .filter(|&&edge| state.taken.contains(edge as usize))
                .count();
            self.add_row(row, rhs.saturating_sub(taken as u32), multiplier);
            members = rest;
        }
        self.work += 70 * (graph.edges() + prices.rows.len()) as u64;
    }

    /// Adds the row that allows `rhs` of the free edges among `members`, unless it says nothing.
    fn add_row(&mut self, members: &[u32], rhs: u32, multiplier: f32) {
        let (start, row) = (self.entries.len(), self.rhs.len() as u32);
        let free = members
            .iter()
            .map(|&edge| self.places[edge as usize])
            .filter(|&place| place != NONE);
        self.entries.extend(free.map(|place| (row, place)));
        let scramble = |entry: &(u32, u32)| {
            (u64::from(entry.1) + 1)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .wrapping_pow(3)
                .rotate_left(29)
        };
        let name = self.entries[start..]
            .iter()
            .map(scramble)
            .fold(u64::from(rhs), u64::wrapping_add);
        let size = self.entries.len() - start;
        if size <= rhs as usize || !(self.known.insert(name) || multiplier > 0.0) {
            return self.entries.truncate(start);
        }
        self.rhs.push(rhs as f32);
        self.weights.push(1.0 / size as f32);
        self.multipliers.push(multiplier.max(0.0));
    }

    /// The rows with a multiplier, and the average.
    pub fn prices(&self) -> Prices {
        let mut prices = Prices {
            average: vec![0; self.places.len()],
            length: self.length,
            ..Prices::default()
        };
        for (&edge, share) in self.edges.iter().zip(&self.average) {
            prices.average[edge as usize] = (255.0 * share + 0.5) as u8;
        }
        for row in self.entries.chunk_by(|a, b| a.0 == b.0) {
            let (rhs, multiplier) = (
                self.rhs[row[0].0 as usize],
                self.multipliers[row[0].0 as usize],
            );
            if multiplier > 0.0 {
                prices.rows.push((row.len() as u32, rhs as u32, multiplier));
                prices
                    .members
                    .extend(row.iter().map(|entry| self.edges[entry.1 as usize]));
            }
        }
        prices
    }

    /// For each edge, the sum of the multipliers of its rows.
    pub fn pull(&self) -> Vec<f64> {
        let mut pull = vec![0.0; self.edges.len()];
        self.entries.iter().for_each(|&(row, edge)| {
            pull[edge as usize] += f64::from(self.multipliers[row as usize])
        });
        pull
    }

    /// The average, by the part's edges. Those that are not free have -1.
    pub fn values(&self) -> Vec<f64> {
        self.places
            .iter()
            .map(|&place| {
                self.average
                    .get(place as usize)
                    .map_or(-1.0, |&share| f64::from(share))
            })
            .collect()
    }

    /// Adds the rows that the average violates.
    pub fn separate(&mut self, graph: &ConflictGraph, violation: f64) {
        let values = self.values();
        let mut support = Support::new(&graph.conflicts, &values, violation);
        support
            .cliques()
            .iter()
            .for_each(|clique| self.add_row(clique, 1, 0.0));
        support
            .odd_cycles(1)
            .iter()
            .for_each(|cycle| self.add_row(cycle, cycle.len() as u32 / 2, 0.0));
        self.work += 3 * support.work;
    }

    /// A valid bound from the present multipliers, given the edges that are `taken`. It leaves
    /// their minimum tree in `kruskal`, and its exchange costs.
    pub fn certify(&mut self, graph: &ConflictGraph, taken: impl Iterator<Item = usize>) -> f64 {
        let price = |(pull, &edge): (f64, &u32)| graph.costs[edge as usize] + pull * self.unit;
        let priced: Vec<f64> = self
            .pull()
            .into_iter()
            .zip(&self.edges)
            .map(price)
            .collect();
        self.kruskal.sort(&priced);
        self.kruskal.choose();
        self.exchange.resize(priced.len(), 0.0);
        self.kruskal.exchange_costs(&priced, &mut self.exchange);
        let owed = self
            .multipliers
            .iter()
            .zip(&self.rhs)
            .map(|(&multiplier, &rhs)| -f64::from(multiplier) * f64::from(rhs) * self.unit);
        let terms = self
            .kruskal
            .tree
            .iter()
            .map(|&edge| priced[edge as usize])
            .chain(taken.map(|edge| graph.costs[edge]))
            .chain(owed);
        let (sum, magnitude) = terms.fold((0.0, 0.0), |(sum, magnitude), term| {
            (sum + term, magnitude + term.abs())
        });
        self.exchange
            .iter_mut()
            .for_each(|exchange| *exchange *= 1.0 - ROUNDING);
        self.work += 200 * self.edges.len() as u64;
        sum - ROUNDING * magnitude
    }
}
