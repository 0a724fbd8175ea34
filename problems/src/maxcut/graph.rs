//! A weighted graph without loops or parallel edges, and its cuts.

use billhook_shared::tolerance::common_step;

use crate::graph::{Adjacency, Neighbour, UnionFind};

/// The ends of an edge, the lower first, and its weight.
pub(super) type Edge = (u32, u32, f64);

#[derive(Clone, Debug)]
pub(super) struct Graph {
    edges: Vec<Edge>,
    adjacency: Adjacency,
}

impl Graph {
    /// The graph with exactly these edges, which ascend. So do the neighbours of each vertex.
    pub fn new(vertices: usize, edges: Vec<Edge>) -> Self {
        Self {
            adjacency: Adjacency::new(vertices, edges.iter().map(|edge| (edge.0, edge.1))),
            edges,
        }
    }

    /// The graph with the same cuts as `edges`, which may hold anything.
    pub fn merged(vertices: usize, edges: Vec<Edge>) -> Self {
        Self::merge(vertices, edges, false)
    }

    /// The same, keeping edges of weight zero.
    pub fn merged_with_zeros(vertices: usize, edges: Vec<Edge>) -> Self {
        Self::merge(vertices, edges, true)
    }

    fn merge(vertices: usize, mut edges: Vec<Edge>, keep_zeros: bool) -> Self {
        edges
            .iter_mut()
            .for_each(|edge| (edge.0, edge.1) = (edge.0.min(edge.1), edge.0.max(edge.1)));
        edges.sort_by_key(|edge| u64::from(edge.0) << 32 | u64::from(edge.1));
        edges.dedup_by(|later, kept| {
            let is_parallel = (later.0, later.1) == (kept.0, kept.1);
            kept.2 += if is_parallel { later.2 } else { 0.0 };
            is_parallel
        });
        edges.retain(|edge| edge.0 != edge.1 && (keep_zeros || edge.2 != 0.0));
        Self::new(vertices, edges)
    }

    #[inline]
    pub fn vertices(&self) -> usize {
        self.adjacency.vertices()
    }

    #[inline]
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    #[inline]
    pub fn adjacency(&self) -> &Adjacency {
        &self.adjacency
    }

    #[inline]
    pub fn around(&self, vertex: u32) -> &[Neighbour] {
        self.adjacency.of(vertex as usize)
    }

    /// Each neighbour of `vertex`, with the weight of the edge to it.
    #[inline]
    pub fn weights_at(&self, vertex: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.adjacency
            .of(vertex)
            .iter()
            .map(|next| (next.vertex as usize, self.edges[next.edge as usize].2))
    }

    #[inline]
    pub fn is_cut(&self, edge: usize, sides: &[bool]) -> bool {
        let (u, v, _) = self.edges[edge];
        sides[u as usize] != sides[v as usize]
    }

    /// The weight of the cut between the two `sides`.
    pub fn weight(&self, sides: &[bool]) -> f64 {
        // A product, since a branch on the sides could not be predicted.
        let part = |&(u, v, weight): &Edge| {
            weight * f64::from(u8::from(sides[u as usize] != sides[v as usize]))
        };
        self.edges.iter().map(part).sum::<f64>() + 0.0
    }

    /// What moving `vertex` to the other side adds to the cut.
    pub fn gain(&self, vertex: usize, sides: &[bool]) -> f64 {
        self.weights_at(vertex)
            .map(|(other, weight)| {
                if sides[other] == sides[vertex] {
                    weight
                } else {
                    -weight
                }
            })
            .sum()
    }

    /// Each edge with the cost of the product of its ends' spins, as the semidefinite relaxation
    /// takes it. An edge of weight `w` adds `w (1 - s s) / 2` to a cut.
    pub fn spin_costs(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (self.edges.iter()).map(|&(u, v, weight)| (u as usize, v as usize, weight / 2.0))
    }

    /// No cut weighs more, even with the sum's rounding.
    pub fn positive_weight(&self) -> f64 {
        let total: f64 = self.edges.iter().map(|edge| edge.2.max(0.0)).sum();
        total * (1.0 + self.edges.len() as f64 * f64::EPSILON)
    }

    /// The greatest whole number that divides every cut's weight, or 0. The cut of a set is the sum
    /// of its vertices' weighted degrees, less twice the weight inside it.
    pub fn step(&self) -> f64 {
        let degrees =
            (0..self.vertices()).map(|vertex| self.weights_at(vertex).map(|pair| pair.1).sum());
        common_step(degrees.chain(self.edges.iter().map(|edge| 2.0 * edge.2)))
    }

    /// Improves `sides` by each region in which `other` differs from it and does no worse: a
    /// partition crossover.
    pub fn fuse(&self, sides: &mut [bool], other: &[bool]) {
        // A cut is its own mirror image, so the smaller set of differing vertices is the one to
        // move.
        let differs = |vertex: u32| sides[vertex as usize] != other[vertex as usize];
        let moved = (0..self.vertices() as u32)
            .filter(|&vertex| differs(vertex))
            .count();
        let minority = 2 * moved <= self.vertices();
        let moves = |vertex: u32| differs(vertex) == minority;
        let mut regions = UnionFind::new(self.vertices());
        self.edges
            .iter()
            .filter(|edge| moves(edge.0) && moves(edge.1))
            .for_each(|edge| _ = regions.union(edge.0, edge.1));
        let mut gains = vec![0.0; self.vertices()];
        for &(u, v, weight) in self
            .edges
            .iter()
            .filter(|edge| moves(edge.0) != moves(edge.1))
        {
            gains[regions.find(if moves(u) { u } else { v }) as usize] +=
                if sides[u as usize] == sides[v as usize] {
                    weight
                } else {
                    -weight
                };
        }
        let flips: Vec<bool> = (0..self.vertices() as u32)
            .map(|vertex| moves(vertex) && gains[regions.find(vertex) as usize] >= 0.0)
            .collect();
        sides
            .iter_mut()
            .zip(flips)
            .for_each(|(side, flip)| *side ^= flip);
    }
}
