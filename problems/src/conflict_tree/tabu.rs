//! Tabu search over spanning trees, which may break conflicts on the way.
//!
//! A move swaps one edge for another. The objective is the cost plus a weight for each broken
//! conflict. A conflict that stays broken gains weight, as in Morris, "The breakout method for
//! escaping from local minima", and whenever none is broken all weights shrink. So the search keeps
//! crossing the border of the feasible trees, and the weights become prices much like Lagrangian
//! multipliers.

use billhook_shared::{Random, tolerance::ZERO};
use rand::Rng;

use super::graph::ConflictGraph;

const NONE: u32 = u32::MAX;

/// A conflict's least weight, and what it gains when the search is stuck on it, in typical
/// exchanges.
const LEAST_WEIGHT: f64 = 0.4;
const RAISE: f64 = 0.1;

/// All weights fade by this share at a step with no improving swap: while a conflict is broken, and
/// while none is. If the first is ten times larger, tight instances never become feasible.
const FADING: (f64, f64) = (0.0002, 0.01);

/// Weights fade by a rise in the price of cost, which is folded into them once it is this high.
const RESCALING_PRICE: f64 = 1.1;

/// An edge that has left stays out for between one and two times this many steps.
const TENURE: u64 = 2;

/// The edges that a step tries for an improving swap.
const SAMPLE: usize = 24;

pub struct Tabu {
    random: Random,
    /// The costs, scaled so that a typical exchange is about 1.
    costs: Vec<f64>,
    /// The conflicts of each edge, with their weights.
    conflicts: Vec<Vec<(u32, f64)>>,
    /// What a unit of cost counts against the weights.
    price: f64,
    /// For each edge, the weight and the number of its conflicts with edges of the tree.
    pressures: Vec<f64>,
    counts: Vec<u32>,
    /// The tree's edges that have a conflict in it, and perhaps some that had.
    suspects: Vec<u32>,
    in_tree: Vec<bool>,
    /// For each vertex but the root, its parent and the edge to it.
    up: Vec<(u32, u32)>,
    /// The step from which each edge may change sides again.
    frozen_until: Vec<u64>,
    step: u64,
    cursor: usize,
    marks: Vec<u64>,
    mark: u64,
    /// The weight of the conflict with the edge under study, for each edge.
    shared: Vec<f64>,
    /// About how many nanoseconds it has worked.
    pub work: u64,
}

impl Tabu {
    pub fn new(graph: &ConflictGraph, seed: u64) -> Self {
        let (least, scale) = (
            graph.costs.iter().copied().fold(f64::INFINITY, f64::min),
            graph.typical_exchange(),
        );
        let count = graph.edges();
        let weighted = |edge| {
            graph
                .conflicts
                .neighbours(edge)
                .map(|other| (other as u32, 0.0))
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
            pressures: vec![0.0; count],
            counts: vec![0; count],
            suspects: Vec::new(),
            in_tree: vec![false; count],
            up: vec![(NONE, NONE); graph.vertices],
            frozen_until: vec![0; count],
            step: 0,
            cursor: 0,
            marks: vec![0; graph.vertices],
            mark: 0,
            shared: vec![0.0; count],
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
        halt: &dyn Fn() -> bool,
    ) -> Option<Vec<u32>> {
        self.load(graph, start);
        let (mut best, mut cost) = (None, graph.cost(start));
        for _ in (0..steps).take_while(|_| !halt()) {
            self.step += 1;
            let broken = self.broken_conflict();
            if broken.is_none() && cost < cutoff {
                let tree: Vec<u32> = self
                    .up
                    .iter()
                    .map(|up| up.1)
                    .filter(|&edge| edge != NONE)
                    .collect();
                (cutoff, cost) = (graph.cost(&tree), graph.cost(&tree));
                best = Some(tree);
            }
            let swap = self.improving_swap(graph).or_else(|| {
                self.price *= 1.0 + if broken.is_some() { FADING.0 } else { FADING.1 };
                let [a, b] = broken?;
                self.raise(a, b);
                let swaps = [a, b].map(|out| self.replacement(graph, out));
                let best = swaps
                    .into_iter()
                    .flatten()
                    .min_by(|a, b| a.0.total_cmp(&b.0));
                best.filter(|swap| swap.0 < 0.0).map(|swap| swap.1)
            });
            if let Some([entering, leaving]) = swap {
                self.swap(graph, entering, leaving);
                cost += graph.costs[entering as usize] - graph.costs[leaving as usize];
            }
            if self.price > RESCALING_PRICE {
                self.rescale();
            }
        }
        best
    }

    fn load(&mut self, graph: &ConflictGraph, tree: &[u32]) {
        self.in_tree.fill(false);
        self.up.fill((NONE, NONE));
        for &edge in tree {
            let [u, v] = graph.ends[edge as usize];
            self.hang(u, v, edge, NONE);
            self.in_tree[edge as usize] = true;
        }
        self.rescale();
    }

    /// Brings the price back to 1, lifts the weights that have faded, and counts afresh.
    fn rescale(&mut self) {
        let (factor, least) = (1.0 / std::mem::replace(&mut self.price, 1.0), LEAST_WEIGHT);
        self.suspects.clear();
        for (edge, conflicts) in self.conflicts.iter_mut().enumerate() {
            let (mut pressure, mut count) = (0.0, 0);
            for (other, weight) in conflicts.iter_mut() {
                *weight = least.max(*weight * factor);
                pressure += *weight * f64::from(self.in_tree[*other as usize]);
                count += u32::from(self.in_tree[*other as usize]);
            }
            (self.pressures[edge], self.counts[edge]) = (pressure, count);
            self.suspects
                .extend((count > 0 && self.in_tree[edge]).then_some(edge as u32));
            self.work += 5 + 2 * conflicts.len() as u64;
        }
    }

    /// Hangs `vertex` from `parent` by `edge`, turning the path above it round as far as the edge
    /// `cut`.
    fn hang(&mut self, mut vertex: u32, mut parent: u32, mut edge: u32, cut: u32) {
        loop {
            let (old_parent, old_edge) =
                std::mem::replace(&mut self.up[vertex as usize], (parent, edge));
            if old_edge == cut {
                return;
            }
            (vertex, parent, edge) = (old_parent, vertex, old_edge);
        }
    }

    fn swap(&mut self, graph: &ConflictGraph, entering: u32, leaving: u32) {
        let [u, v] = graph.ends[entering as usize];
        let is_below = self
            .ancestors(u)
            .any(|vertex| self.up[vertex as usize].1 == leaving);
        let (lower, upper) = if is_below { (u, v) } else { (v, u) };
        self.hang(lower, upper, entering, leaving);
        for (edge, is_in) in [(leaving as usize, false), (entering as usize, true)] {
            self.in_tree[edge] = is_in;
            let tenure = if is_in { 1 } else { TENURE };
            self.frozen_until[edge] = self.step + 1 + tenure + self.random.random_range(0..=tenure);
            for &(other, weight) in &self.conflicts[edge] {
                self.pressures[other as usize] += if is_in { weight } else { -weight };
                self.counts[other as usize] =
                    self.counts[other as usize].wrapping_add_signed(if is_in { 1 } else { -1 });
            }
            self.work += 50 + 3 * self.conflicts[edge].len() as u64;
        }
        // Each broken conflict has one of its edges among the suspects.
        self.suspects
            .extend((self.counts[entering as usize] > 0).then_some(entering));
    }

    fn ancestors(&self, vertex: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(vertex), |&vertex| {
            Some(self.up[vertex as usize].0).filter(|&parent| parent != NONE)
        })
    }

    /// A random broken conflict.
    fn broken_conflict(&mut self) -> Option<[u32; 2]> {
        while !self.suspects.is_empty() {
            let at = self.random.random_range(0..self.suspects.len());
            let edge = self.suspects[at] as usize;
            if self.in_tree[edge] && self.counts[edge] > 0 {
                let mut rivals = self.conflicts[edge]
                    .iter()
                    .filter(|rival| self.in_tree[rival.0 as usize]);
                return Some([
                    edge as u32,
                    rivals
                        .nth(self.random.random_range(0..self.counts[edge]) as usize)?
                        .0,
                ]);
            }
            self.suspects.swap_remove(at);
        }
        None
    }

    fn raise(&mut self, a: u32, b: u32) {
        let more = RAISE * self.price;
        for (edge, other) in [(a as usize, b), (b as usize, a)] {
            let at = self.conflicts[edge].partition_point(|rival| rival.0 < other);
            self.conflicts[edge][at].1 += more;
            self.pressures[edge] += more;
        }
    }

    /// What `edge` adds to the objective as a part of the tree.
    #[inline]
    fn score(&self, edge: usize) -> f64 {
        self.price * self.costs[edge] + self.pressures[edge]
    }

    fn study(&mut self, edge: usize, is_on: bool) {
        self.conflicts[edge]
            .iter()
            .for_each(|&(other, weight)| self.shared[other as usize] = weight * f64::from(is_on));
    }

    /// The first of the next few edges that pays for itself, with the edge that it replaces.
    fn improving_swap(&mut self, graph: &ConflictGraph) -> Option<[u32; 2]> {
        for _ in 0..SAMPLE {
            self.cursor = if self.cursor + 1 < graph.edges() {
                self.cursor + 1
            } else {
                0
            };
            let entering = self.cursor;
            if self.in_tree[entering]
                || self.counts[entering] > 1
                || self.frozen_until[entering] > self.step
            {
                continue;
            }
            let ([u, v], mut best) = (graph.ends[entering], (self.score(entering) + ZERO, NONE));
            self.mark += 1;
            let mut vertex = u;
            while vertex != NONE {
                self.marks[vertex as usize] = self.mark;
                vertex = self.up[vertex as usize].0;
            }
            let top = self
                .ancestors(v)
                .find(|&vertex| self.marks[vertex as usize] == self.mark)?;
            for mut vertex in [u, v] {
                while vertex != top {
                    let (parent, edge) = self.up[vertex as usize];
                    if self.score(edge as usize) > best.0
                        && self.frozen_until[edge as usize] <= self.step
                    {
                        best = (self.score(edge as usize), edge);
                    }
                    vertex = parent;
                }
            }
            self.work += 250;
            if best.1 != NONE {
                return Some([entering as u32, best.1]);
            }
        }
        None
    }

    /// The best swap that takes `leaving` out, with its change of the objective.
    fn replacement(&mut self, graph: &ConflictGraph, leaving: u32) -> Option<(f64, [u32; 2])> {
        if self.frozen_until[leaving as usize] > self.step {
            return None;
        }
        // Mark each vertex with its side: `mark` below the edge, and one more above it.
        self.mark += 2;
        let [u, v] = graph.ends[leaving as usize];
        self.marks[if self.up[u as usize].1 == leaving {
            u
        } else {
            v
        } as usize] = self.mark - 1;
        for start in 0..graph.vertices as u32 {
            let mut top = start;
            while top != NONE && self.marks[top as usize] + 1 < self.mark {
                top = self.up[top as usize].0;
            }
            let (side, mut vertex) = (
                self.marks.get(top as usize).copied().unwrap_or(self.mark),
                start,
            );
            while vertex != top {
                self.marks[vertex as usize] = side;
                vertex = self.up[vertex as usize].0;
            }
        }
        self.study(leaving as usize, true);
        let mut best = (f64::INFINITY, NONE);
        for (edge, &[u, v]) in graph.ends.iter().enumerate() {
            if self.marks[u as usize] != self.marks[v as usize] {
                let score = self.score(edge) - self.shared[edge];
                if score < best.0
                    && edge != leaving as usize
                    && self.frozen_until[edge] <= self.step
                {
                    best = (score, edge as u32);
                }
            }
        }
        self.study(leaving as usize, false);
        self.work += 25 * graph.vertices as u64 + 5 * graph.edges() as u64;
        (best.1 != NONE).then(|| (best.0 - self.score(leaving as usize), [best.1, leaving]))
    }
}
