//! A graph with its conflicts, as the solver sees it. It may have parallel edges, but no loops.

use serde::{Deserialize, Serialize};

use crate::{
    graph::{Adjacency, SimpleGraph, UnionFind},
    weights::power_of_two_above,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ConflictGraph {
    pub vertices: usize,
    pub ends: Vec<[u32; 2]>,
    pub costs: Vec<f64>,
    /// Its vertices are the edges.
    pub conflicts: SimpleGraph,
}

impl ConflictGraph {
    #[inline]
    pub fn edges(&self) -> usize {
        self.ends.len()
    }

    /// Whether the fields of a decoded graph fit each other, and a tree could span it.
    pub fn is_sound(&self) -> bool {
        self.costs.len() == self.edges()
            && self.conflicts.vertices() == self.edges()
            && self.vertices <= self.edges() + 1
            && self
                .ends
                .iter()
                .all(|&[u, v]| u != v && (u.max(v) as usize) < self.vertices)
            && self.costs.iter().all(|cost| cost.is_finite())
    }

    pub fn adjacency(&self) -> Adjacency {
        Adjacency::new(self.vertices, self.ends.iter().map(|&[u, v]| (u, v)))
    }

    pub fn cost(&self, edges: &[u32]) -> f64 {
        edges.iter().map(|&edge| self.costs[edge as usize]).sum()
    }

    /// The sum of the absolute costs of `edges`, which scales the rounding error of their cost.
    pub fn magnitude(&self, edges: &[u32]) -> f64 {
        edges
            .iter()
            .map(|&edge| self.costs[edge as usize].abs())
            .sum()
    }

    /// The typical cost of exchanging two edges: the spread of the cheapest ones, twice as many as
    /// a tree has. If those all cost the same, the spread reaches to the next higher cost.
    pub fn cost_scale(&self) -> f64 {
        let mut sorted = self.costs.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let dearer = sorted
            .iter()
            .skip(sorted.len().saturating_sub(1).min(2 * self.vertices));
        dearer
            .map(|cost| cost - sorted[0])
            .find(|&spread| spread > 0.0)
            .unwrap_or(1.0)
    }

    /// Lowers the costs that are too high for their edges to be in a tree as good as `tree`, so
    /// that they take no digits from the bounds. A tree with a given edge costs at least as much as
    /// the `cheapest` one does with that edge in place of its dearest. The search must start from
    /// `tree`.
    pub fn clip_costs(&mut self, tree: &[u32], cheapest: &[u32]) {
        // That argument needs no more than the trees' difference and one edge, and this is above
        // both with room to spare.
        let needed = 4.0 * (self.magnitude(tree) + self.magnitude(cheapest));
        if needed > 0.0 {
            let cap = power_of_two_above(needed);
            for cost in &mut self.costs {
                *cost = cost.min(cap);
            }
        }
    }

    /// Those of `edges` that close no cycle with the ones before.
    pub fn forest(&self, edges: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut components = UnionFind::new(self.vertices);
        let joins = |&edge: &u32| {
            components.union(self.ends[edge as usize][0], self.ends[edge as usize][1])
        };
        edges.into_iter().filter(joins).collect()
    }

    /// A minimum spanning forest under `costs`, whatever the conflicts.
    pub fn cheapest_forest(&self, costs: impl Fn(usize) -> f64) -> Vec<u32> {
        let mut order: Vec<u32> = (0..self.edges() as u32).collect();
        order.sort_by(|&a, &b| costs(a as usize).total_cmp(&costs(b as usize)));
        self.forest(order)
    }

    /// Whether `edges` are a spanning tree with no conflict.
    pub fn is_solution(&self, edges: &[u32]) -> bool {
        let mut chosen = vec![false; self.edges()];
        for &edge in edges.iter() {
            chosen[edge as usize] = true;
        }
        edges.len() + 1 == self.vertices
            && edges.iter().all(|&edge| {
                self.conflicts
                    .neighbours(edge as usize)
                    .all(|other| !chosen[other])
            })
            && self.forest(edges.iter().copied()).len() == edges.len()
    }
}
