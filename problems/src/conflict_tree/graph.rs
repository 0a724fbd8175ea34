//! A graph with its conflicts, as the solver sees it. It may have parallel edges, but no loops.

use serde::{Deserialize, Serialize};

use crate::graph::{Adjacency, SimpleGraph, UnionFind};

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
        [self.costs.len(), self.conflicts.vertices()] == [self.edges(); 2]
            && self.vertices <= self.edges() + 1
            && self.ends.iter().all(|&[u, v]| u != v && (u.max(v) as usize) < self.vertices)
            && self.costs.iter().all(|cost| cost.is_finite())
    }

    pub fn adjacency(&self) -> Adjacency {
        Adjacency::new(self.vertices, self.ends.iter().map(|&[u, v]| (u, v)))
    }

    pub fn cost(&self, edges: &[u32]) -> f64 {
        edges.iter().map(|&edge| self.costs[edge as usize]).sum()
    }

    /// The scale of the costs: their spread among the cheapest edges, twice as many as a tree has.
    pub fn typical_exchange(&self) -> f64 {
        let mut sorted = self.costs.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let dearer = sorted.iter().skip(sorted.len().saturating_sub(1).min(2 * self.vertices));
        dearer.map(|cost| cost - sorted[0]).find(|&spread| spread > 0.0).unwrap_or(1.0)
    }

    /// Those of `edges` that close no cycle with the ones before.
    pub fn forest(&self, edges: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut components = UnionFind::new(self.vertices);
        let joins = |&edge: &u32| components.union(self.ends[edge as usize][0], self.ends[edge as usize][1]);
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
        edges.iter().for_each(|&edge| chosen[edge as usize] = true);
        edges.len() + 1 == self.vertices
            && edges.iter().all(|&edge| self.conflicts.neighbours(edge as usize).all(|other| !chosen[other]))
            && self.forest(edges.iter().copied()).len() == edges.len()
    }
}
