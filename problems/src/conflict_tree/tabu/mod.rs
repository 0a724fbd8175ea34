//! Tabu search over spanning trees, which may violate conflicts on the way.
//!
//! A move swaps one edge for another. The objective is the cost plus a weight for each violated
//! conflict. A conflict that stays violated gains weight, as in Morris, "The breakout method for
//! escaping from local minima", and whenever none is violated all weights shrink. So the search
//! keeps crossing the border of the feasible trees, and the weights become prices much like
//! Lagrangian multipliers.

mod tree;

use billhook_shared::{Random, tolerance::ZERO};
use rand::Rng;

use self::tree::{ParentLink, RootedTree};
use super::graph::ConflictGraph;

const NONE: u32 = u32::MAX;

/// A conflict's least weight, and what it gains when the search is stuck on it, in typical
/// exchanges.
const LEAST_WEIGHT: f64 = 0.4;
const RAISE: f64 = 0.1;

/// All weights decay by this share at a step that has a violated conflict and no improving swap. At
/// ten times the rate, tight instances never become feasible.
const INFEASIBLE_DECAY: f64 = 0.0002;

/// The same at a step with no violated conflict.
const FEASIBLE_DECAY: f64 = 0.01;

/// Weights decay by a rise in the price of cost, which is folded into them once it is this high.
const RESCALING_PRICE: f64 = 1.1;

/// An edge that has left stays out for between one and two times this many steps.
const TENURE: u64 = 2;

/// The edges that a step tries for an improving swap.
const SAMPLE: usize = 24;

/// A conflict, seen from one of its edges.
#[derive(Clone, Copy)]
struct Conflict {
    other: u32,
    weight: f64,
}

#[derive(Clone, Copy)]
struct Swap {
    entering: u32,
    leaving: u32,
}

pub struct Tabu {
    random: Random,
    /// The costs, scaled so that a typical exchange is about 1.
    costs: Vec<f64>,
    /// The conflicts of each edge, with their weights.
    conflicts: Vec<Vec<Conflict>>,
    /// What a unit of cost counts against the weights.
    price: f64,
    /// For each edge, the weight and the number of its conflicts with edges of the tree.
    penalties: Vec<f64>,
    counts: Vec<u32>,
    /// The tree's edges that have a conflict in it, and perhaps some that had.
    suspects: Vec<u32>,
    in_tree: Vec<bool>,
    tree: RootedTree,
    /// The step from which each edge may change sides again.
    tabu_until: Vec<u64>,
    step: u64,
    /// The last edge that was tried for an improving swap.
    cursor: usize,
    /// For each edge, the weight of its conflict with the edge that is to leave. Otherwise zero.
    relief: Vec<f64>,
    /// About how many nanoseconds it has worked.
    pub work: u64,
}

impl Tabu {
    pub fn new(graph: &ConflictGraph, seed: u64) -> Self {
        let least = graph.costs.iter().copied().fold(f64::INFINITY, f64::min);
        let scale = graph.cost_scale();
        let count = graph.edges();
        let weighted = |edge| {
            graph
                .conflicts
                .neighbours(edge)
                .map(|other| Conflict {
                    other: other as u32,
                    weight: 0.0,
                })
                .collect()
        };
        Self {
            random: billhook_shared::random(seed),
            costs: graph
                .costs
                .iter()
                .map(|cost| (cost - least) / scale)
                .collect(),
            conflicts: (0..count).map(weighted).collect(),
            price: f64::INFINITY,
            penalties: vec![0.0; count],
            counts: vec![0; count],
            suspects: Vec::new(),
            in_tree: vec![false; count],
            tree: RootedTree::new(graph.vertices),
            tabu_until: vec![0; count],
            step: 0,
            cursor: 0,
            relief: vec![0.0; count],
            work: 0,
        }
    }

    /// Searches from the spanning tree `start`. Returns the best conflict-free tree below `cutoff`.
    pub fn run(
        &mut self,
        graph: &ConflictGraph,
        start: &[u32],
        steps: u64,
        mut cutoff: f64,
        should_stop: &dyn Fn() -> bool,
    ) -> Option<Vec<u32>> {
        self.load(graph, start);
        let mut best = None;
        let mut cost = graph.cost(start);
        for _ in 0..steps {
            if should_stop() {
                break;
            }
            self.step += 1;
            let violated = self.violated_conflict();
            if violated.is_none() && cost < cutoff {
                let tree = self.tree.edges();
                // Summing afresh drops the rounding errors of the updates.
                cost = graph.cost(&tree);
                cutoff = cost;
                best = Some(tree);
            }
            let swap = self
                .improving_swap(graph)
                .or_else(|| self.break_out(graph, violated));
            if let Some(swap) = swap {
                self.apply(graph, swap);
                cost += graph.costs[swap.entering as usize] - graph.costs[swap.leaving as usize];
            }
            if self.price > RESCALING_PRICE {
                self.rescale();
            }
        }
        best
    }

    /// Changes the weights at a local minimum. Returns a swap that repairs the `violated` conflict,
    /// if one improves the objective now.
    fn break_out(&mut self, graph: &ConflictGraph, violated: Option<[u32; 2]>) -> Option<Swap> {
        let Some([a, b]) = violated else {
            self.price *= 1.0 + FEASIBLE_DECAY;
            return None;
        };
        self.price *= 1.0 + INFEASIBLE_DECAY;
        self.raise_weight(a, b);
        let swaps = [a, b].map(|leaving| self.best_replacement(graph, leaving));
        let (change, swap) = swaps
            .into_iter()
            .flatten()
            .min_by(|(a, _), (b, _)| a.total_cmp(b))?;
        (change < 0.0).then_some(swap)
    }

    /// Makes `tree` the current tree.
    fn load(&mut self, graph: &ConflictGraph, tree: &[u32]) {
        self.in_tree.fill(false);
        self.tree.load(graph, tree);
        for &edge in tree {
            self.in_tree[edge as usize] = true;
        }
        self.rescale();
    }

    /// Brings the price back to 1, lifts the weights that have decayed, and counts afresh.
    fn rescale(&mut self) {
        let factor = 1.0 / self.price;
        self.price = 1.0;
        self.suspects.clear();
        for (edge, conflicts) in self.conflicts.iter_mut().enumerate() {
            let mut penalty = 0.0;
            let mut count = 0;
            for Conflict { other, weight } in conflicts.iter_mut() {
                *weight = LEAST_WEIGHT.max(*weight * factor);
                penalty += *weight * f64::from(self.in_tree[*other as usize]);
                count += u32::from(self.in_tree[*other as usize]);
            }
            self.penalties[edge] = penalty;
            self.counts[edge] = count;
            if count > 0 && self.in_tree[edge] {
                self.suspects.push(edge as u32);
            }
            self.work += 5 + 2 * conflicts.len() as u64;
        }
    }

    fn apply(&mut self, graph: &ConflictGraph, Swap { entering, leaving }: Swap) {
        debug_assert!(self.in_tree[leaving as usize] && !self.in_tree[entering as usize]);
        self.tree.swap(graph, entering, leaving);
        for (edge, is_in) in [(leaving as usize, false), (entering as usize, true)] {
            self.in_tree[edge] = is_in;
            let tenure = if is_in { 1 } else { TENURE };
            self.tabu_until[edge] = self.step + 1 + tenure + self.random.random_range(0..=tenure);
            for &Conflict { other, weight } in &self.conflicts[edge] {
                self.penalties[other as usize] += if is_in { weight } else { -weight };
                self.counts[other as usize] =
                    self.counts[other as usize].wrapping_add_signed(if is_in { 1 } else { -1 });
            }
            self.work += 50 + 3 * self.conflicts[edge].len() as u64;
        }
        // Each violated conflict has one of its edges among the suspects.
        if self.counts[entering as usize] > 0 {
            self.suspects.push(entering);
        }
    }

    /// A random violated conflict.
    fn violated_conflict(&mut self) -> Option<[u32; 2]> {
        while !self.suspects.is_empty() {
            let at = self.random.random_range(0..self.suspects.len());
            let edge = self.suspects[at] as usize;
            if self.in_tree[edge] && self.counts[edge] > 0 {
                let chosen = self.random.random_range(0..self.counts[edge]) as usize;
                let others = self.conflicts[edge].iter().map(|conflict| conflict.other);
                let other = others
                    .filter(|&other| self.in_tree[other as usize])
                    .nth(chosen)?;
                return Some([edge as u32, other]);
            }
            self.suspects.swap_remove(at);
        }
        None
    }

    fn raise_weight(&mut self, a: u32, b: u32) {
        let more = RAISE * self.price;
        for (edge, other) in [(a as usize, b), (b as usize, a)] {
            let at = self.conflicts[edge].partition_point(|conflict| conflict.other < other);
            self.conflicts[edge][at].weight += more;
            self.penalties[edge] += more;
        }
    }

    /// What `edge` adds to the objective as a part of the tree.
    #[inline]
    fn score(&self, edge: usize) -> f64 {
        self.price * self.costs[edge] + self.penalties[edge]
    }

    /// Fills `relief` for the edge `leaving`, or clears it again.
    fn set_relief(&mut self, leaving: usize, is_on: bool) {
        for conflict in &self.conflicts[leaving] {
            self.relief[conflict.other as usize] = conflict.weight * f64::from(is_on);
        }
    }

    /// The first of the next few edges that pays for itself, with the edge that it replaces.
    fn improving_swap(&mut self, graph: &ConflictGraph) -> Option<Swap> {
        for _ in 0..SAMPLE {
            self.cursor = if self.cursor + 1 < graph.edges() {
                self.cursor + 1
            } else {
                0
            };
            let entering = self.cursor;
            if self.in_tree[entering]
                || self.counts[entering] > 1
                || self.tabu_until[entering] > self.step
            {
                continue;
            }
            let [u, v] = graph.ends[entering];
            let top = self.tree.common_ancestor(u, v)?;
            // The edge of the cycle with the highest score leaves, if that beats the entering one.
            let mut highest = self.score(entering) + ZERO;
            let mut leaving = NONE;
            for mut vertex in [u, v] {
                while vertex != top {
                    let ParentLink { parent, edge } = self.tree.link(vertex);
                    let score = self.score(edge as usize);
                    if score > highest && self.tabu_until[edge as usize] <= self.step {
                        highest = score;
                        leaving = edge;
                    }
                    vertex = parent;
                }
            }
            self.work += 250;
            if leaving != NONE {
                return Some(Swap {
                    entering: entering as u32,
                    leaving,
                });
            }
        }
        None
    }

    /// The best swap that takes `leaving` out, with its change of the objective.
    fn best_replacement(&mut self, graph: &ConflictGraph, leaving: u32) -> Option<(f64, Swap)> {
        if self.tabu_until[leaving as usize] > self.step {
            return None;
        }
        self.tree.mark_sides(graph, leaving);
        self.set_relief(leaving as usize, true);
        let mut lowest = f64::INFINITY;
        let mut entering = NONE;
        for (edge, &[u, v]) in graph.ends.iter().enumerate() {
            if self.tree.are_apart(u, v) {
                let score = self.score(edge) - self.relief[edge];
                if score < lowest && edge != leaving as usize && self.tabu_until[edge] <= self.step
                {
                    lowest = score;
                    entering = edge as u32;
                }
            }
        }
        self.set_relief(leaving as usize, false);
        self.work += 25 * graph.vertices as u64 + 5 * graph.edges() as u64;
        let change = lowest - self.score(leaving as usize);
        (entering != NONE).then_some((change, Swap { entering, leaving }))
    }
}
