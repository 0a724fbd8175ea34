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

/// A row of a [`WarmStart`].
#[derive(Clone, Copy, Serialize, Deserialize)]
struct StoredRow {
    size: u32,
    rhs: u32,
    multiplier: f32,
}

/// A coefficient 1 of the matrix.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub row: u32,
    pub edge: u32,
}

/// What a node leaves to its children, in the part's own edges.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct WarmStart {
    rows: Vec<StoredRow>,
    /// The edges of the rows, one row after the other.
    members: Vec<u32>,
    /// The average tree, in 255ths.
    average: Vec<u8>,
    step_factor: f32,
}

impl WarmStart {
    pub fn is_empty(&self) -> bool {
        self.average.is_empty()
    }

    /// Whether it can be a warm start for a graph with this many edges.
    pub fn fits(&self, edges: usize) -> bool {
        self.rows.iter().map(|row| row.size as usize).sum::<usize>() == self.members.len()
            && self.members.iter().all(|&edge| (edge as usize) < edges)
    }
}

#[derive(Default)]
pub struct Dual {
    /// The free edges. Everything below numbers them by their place here.
    pub edges: Vec<u32>,
    /// The place of each of the part's edges in `edges`, or `NONE` if it is not free.
    places: Vec<u32>,
    pub kruskal: Kruskal,
    /// The costs less the least of them, in `unit`s, so that single precision keeps their digits.
    pub(super) costs: Vec<f32>,
    pub(super) unit: f64,
    /// The cost of the taken edges, plus the least cost for each edge still to choose.
    pub(super) constant: f64,
    /// The matrix, row by row.
    pub(super) entries: Vec<Entry>,
    pub(super) rhs: Vec<f32>,
    /// One over each row's size.
    pub(super) weights: Vec<f32>,
    pub(super) multipliers: Vec<f32>,
    row_hashes: FxHashSet<u64>,
    /// The running average of the subproblem's trees, which stands in for an LP solution.
    pub(super) average: Vec<f32>,
    /// The share of the way to the target that a step aims for.
    pub(super) step_factor: f32,
    /// After [`safe_bound`](Self::safe_bound): what each edge adds to the bound by changing sides.
    pub exchange: Vec<f64>,
    /// The last tree that violated no row.
    pub candidate: Option<Vec<u32>>,
    /// About how many nanoseconds it has worked.
    pub work: u64,
}

impl Dual {
    /// Loads the node whose decisions `state` has propagated. `unit` is about the size of a cost.
    pub fn load(
        &mut self,
        graph: &ConflictGraph,
        state: &mut Propagator,
        warm_start: &WarmStart,
        unit: f64,
    ) {
        self.edges = state.free().into_iter().map(|edge| edge as u32).collect();
        self.places = vec![NONE; graph.edges()];
        for (place, &edge) in (0..).zip(&self.edges) {
            self.places[edge as usize] = place;
        }
        // Contract the taken edges: each of their components becomes a vertex.
        let mut numbers = vec![NONE; graph.vertices];
        let mut count = 0;
        let mut number = |vertex: u32| {
            let number = &mut numbers[state.components.find(vertex) as usize];
            if *number == NONE {
                *number = count;
                count += 1;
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
        self.step_factor = if warm_start.is_empty() {
            1.0
        } else {
            warm_start.step_factor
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
            warm_start
                .average
                .get(edge as usize)
                .map_or(0.0, |&share| f32::from(share) / 255.0)
        };
        self.average = self.edges.iter().map(share).collect();
        self.load_rows(warm_start, state);
        self.work += 70 * (graph.edges() + warm_start.rows.len()) as u64;
    }

    /// Replaces the rows by those of `warm_start`. Taken edges move to the right-hand side.
    fn load_rows(&mut self, warm_start: &WarmStart, state: &Propagator) {
        self.entries.clear();
        self.row_hashes.clear();
        self.rhs.clear();
        self.weights.clear();
        self.multipliers.clear();
        let mut members = &warm_start.members[..];
        for row in &warm_start.rows {
            let (edges, rest) = members.split_at(row.size as usize);
            let taken = edges
                .iter()
                .filter(|&&edge| state.taken.contains(edge as usize))
                .count();
            self.add_row(edges, row.rhs.saturating_sub(taken as u32), row.multiplier);
            members = rest;
        }
    }

    /// Adds the row that allows `rhs` of the free edges among `members`, unless it says nothing.
    fn add_row(&mut self, members: &[u32], rhs: u32, multiplier: f32) {
        let start = self.entries.len();
        let row = self.rhs.len() as u32;
        let free = members
            .iter()
            .map(|&edge| self.places[edge as usize])
            .filter(|&place| place != NONE);
        self.entries.extend(free.map(|edge| Entry { row, edge }));
        // The hash is a sum, so it does not depend on the order of the edges.
        let scramble = |entry: &Entry| {
            (u64::from(entry.edge) + 1)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .wrapping_pow(3)
                .rotate_left(29)
        };
        let hash = self.entries[start..]
            .iter()
            .map(scramble)
            .fold(u64::from(rhs), u64::wrapping_add);
        let size = self.entries.len() - start;
        // A duplicate stays if it has a multiplier, since the parent's bound rests on that.
        if size <= rhs as usize || !(self.row_hashes.insert(hash) || multiplier > 0.0) {
            self.entries.truncate(start);
            return;
        }
        self.rhs.push(rhs as f32);
        self.weights.push(1.0 / size as f32);
        self.multipliers.push(multiplier.max(0.0));
    }

    /// The rows with a multiplier, and the average.
    pub fn warm_start(&self) -> WarmStart {
        let mut warm_start = WarmStart {
            average: vec![0; self.places.len()],
            step_factor: self.step_factor,
            ..WarmStart::default()
        };
        for (&edge, share) in self.edges.iter().zip(&self.average) {
            warm_start.average[edge as usize] = (255.0 * share + 0.5) as u8;
        }
        for row in self.entries.chunk_by(|a, b| a.row == b.row) {
            let rhs = self.rhs[row[0].row as usize];
            let multiplier = self.multipliers[row[0].row as usize];
            if multiplier > 0.0 {
                warm_start.rows.push(StoredRow {
                    size: row.len() as u32,
                    rhs: rhs as u32,
                    multiplier,
                });
                warm_start
                    .members
                    .extend(row.iter().map(|entry| self.edges[entry.edge as usize]));
            }
        }
        warm_start
    }

    /// For each edge, the sum of the multipliers of its rows.
    pub fn multiplier_sums(&self) -> Vec<f64> {
        let mut multiplier_sums = vec![0.0; self.edges.len()];
        for &Entry { row, edge } in &self.entries {
            multiplier_sums[edge as usize] += f64::from(self.multipliers[row as usize]);
        }
        multiplier_sums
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
        for clique in support.cliques().iter() {
            self.add_row(clique, 1, 0.0);
        }
        for cycle in support.odd_cycles(1).iter() {
            self.add_row(cycle, cycle.len() as u32 / 2, 0.0);
        }
        self.work += 3 * support.work;
    }

    /// A valid bound from the present multipliers, given the edges that are `taken`. It leaves
    /// their minimum tree in `kruskal`, and its exchange costs.
    pub fn safe_bound(&mut self, graph: &ConflictGraph, taken: impl Iterator<Item = usize>) -> f64 {
        let price = |(sum, &edge): (f64, &u32)| graph.costs[edge as usize] + sum * self.unit;
        let priced: Vec<f64> = self
            .multiplier_sums()
            .into_iter()
            .zip(&self.edges)
            .map(price)
            .collect();
        self.kruskal.sort(&priced);
        self.kruskal.choose();
        self.exchange.resize(priced.len(), 0.0);
        self.kruskal.exchange_costs(&priced, &mut self.exchange);
        let priced_rhs = self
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
            .chain(priced_rhs);
        let mut sum = 0.0;
        let mut magnitude = 0.0;
        for term in terms {
            sum += term;
            magnitude += term.abs();
        }
        // The bound and the exchange costs are both lowered by what rounding may have added.
        for exchange in &mut self.exchange {
            *exchange *= 1.0 - ROUNDING;
        }
        self.work += 200 * self.edges.len() as u64;
        sum - ROUNDING * magnitude
    }
}
