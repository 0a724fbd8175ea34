//! Tree decompositions, as orders in which to eliminate the vertices.
//!
//! Eliminating a vertex removes it and makes a clique of its neighbours, its *separator*. The
//! vertex and its separator are a bag, whose parent is the bag of the separator's first vertex to
//! go. The order is greedy by fill-in, as in Bodlaender and Koster, "Treewidth computations I.
//! Upper bounds". Ties are broken at random, and the widths of two runs often differ by a tenth or
//! more.

use std::{cmp::Reverse, collections::BinaryHeap};

use billhook_shared::Random;
use rand::Rng;
use rustc_hash::FxHashSet;

/// An elimination order.
#[derive(Clone, Debug)]
pub struct Elimination {
    /// The vertices, in the order in which they go.
    pub order: Vec<u32>,
    /// For each vertex, its neighbours as it goes, ascending.
    pub separators: Vec<Vec<u32>>,
}

impl Elimination {
    /// A greedy order for the graph with these `edges` that ends in the vertex `last`, unless it
    /// needs a separator of more than `max_width` vertices. Adds the set operations that it took to
    /// `work`.
    pub fn greedy(
        vertices: usize,
        edges: &[[u32; 2]],
        last: u32,
        max_width: usize,
        random: &mut Random,
        work: &mut u64,
    ) -> Option<Self> {
        let mut graph = FilledGraph::new(vertices);
        for &[u, v] in edges.iter().filter(|[u, v]| u != v) {
            graph.connect(u, v);
            graph.changed.clear();
            if graph.edges > max_width * vertices {
                *work += graph.work;
                return None;
            }
        }
        let found = graph.eliminate_all(last, max_width, random);
        *work += graph.work;
        found
    }

    /// The size of the largest separator.
    pub fn width(&self) -> usize {
        self.separators.iter().map(Vec::len).max().unwrap_or(0)
    }
}

/// The vertices that are left, with the edges filled in so far.
struct FilledGraph {
    neighbours: Vec<FxHashSet<u32>>,
    /// For each vertex, the number of edges among its neighbours.
    triangles: Vec<usize>,
    /// The vertices whose fill-in may have changed.
    changed: Vec<u32>,
    /// The edges ever added.
    edges: usize,
    work: u64,
}

impl FilledGraph {
    fn new(vertices: usize) -> Self {
        Self {
            neighbours: vec![FxHashSet::default(); vertices],
            triangles: vec![0; vertices],
            changed: Vec::new(),
            edges: 0,
            work: 0,
        }
    }

    fn connect(&mut self, u: u32, v: u32) {
        self.work += 1;
        if !self.neighbours[u as usize].insert(v) {
            return;
        }
        self.neighbours[v as usize].insert(u);
        self.edges += 1;
        let (of_u, of_v) = (&self.neighbours[u as usize], &self.neighbours[v as usize]);
        self.work += of_u.len().min(of_v.len()) as u64;
        for &common in of_u.intersection(of_v) {
            for corner in [u, v, common] {
                self.triangles[corner as usize] += 1;
            }
            self.changed.push(common);
        }
    }

    /// Removes `vertex`, and returns its separator.
    fn eliminate(&mut self, vertex: u32) -> Vec<u32> {
        let mut separator = Vec::from_iter(self.neighbours[vertex as usize].iter().copied());
        separator.sort_unstable();
        for (at, &u) in separator.iter().enumerate() {
            for &v in &separator[..at] {
                self.connect(u, v);
            }
        }
        for &other in &separator {
            self.neighbours[other as usize].remove(&vertex);
            self.triangles[other as usize] -= separator.len() - 1;
            self.changed.push(other);
        }
        separator
    }

    fn eliminate_all(
        &mut self,
        last: u32,
        max_width: usize,
        random: &mut Random,
    ) -> Option<Elimination> {
        let vertices = self.neighbours.len();
        // Subtracting the degree counts the net change in edges. Each run weighs it differently.
        let degree_weight: i64 = random.random_range(-4..=2);
        let ties: Vec<u32> = (0..vertices).map(|_| random.random()).collect();
        let score = |graph: &Self, vertex: u32| {
            let degree = graph.neighbours[vertex as usize].len();
            let fill = degree * degree.saturating_sub(1) / 2 - graph.triangles[vertex as usize];
            (degree <= max_width && vertex != last)
                .then_some(4 * fill as i64 + degree_weight * degree as i64)
        };
        let mut found = Elimination {
            order: Vec::with_capacity(vertices),
            separators: vec![Vec::new(); vertices],
        };
        let mut is_gone = vec![false; vertices];
        let mut scores = vec![None; vertices];
        let mut queue = BinaryHeap::new();
        self.changed.extend(0..vertices as u32);
        while found.order.len() + 1 < vertices {
            while let Some(vertex) = self.changed.pop() {
                let at = vertex as usize;
                let new = if is_gone[at] {
                    None
                } else {
                    score(self, vertex)
                };
                if std::mem::replace(&mut scores[at], new) != new {
                    queue.extend(new.map(|score| Reverse((score, ties[at], vertex))));
                }
            }
            let Reverse((queued, _, vertex)) = queue.pop()?;
            self.work += 4;
            if !is_gone[vertex as usize] && scores[vertex as usize] == Some(queued) {
                is_gone[vertex as usize] = true;
                found.order.push(vertex);
                found.separators[vertex as usize] = self.eliminate(vertex);
            }
        }
        found.order.push(last);
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(rows: u32, columns: u32) -> Vec<[u32; 2]> {
        let across = (0..rows * columns).filter(|vertex| vertex % columns > 0);
        let down = columns..rows * columns;
        across
            .map(|vertex| [vertex - 1, vertex])
            .chain(down.map(|vertex| [vertex - columns, vertex]))
            .collect()
    }

    #[test]
    fn every_edge_and_every_separator_lies_in_a_bag() {
        for seed in 0..200 {
            let random = &mut billhook_shared::random(seed);
            let edges: Vec<[u32; 2]> = (0..random.random_range(0..70))
                .map(|_| [random.random_range(0..30), random.random_range(0..30)])
                .collect();
            let found = Elimination::greedy(30, &edges, 7, 30, random, &mut 0).unwrap();
            assert_eq!((found.order.len(), found.order[29]), (30, 7));
            let place = |vertex: u32| found.order.iter().position(|&at| at == vertex).unwrap();
            let pairs = edges.iter().map(|ends| ends.to_vec());
            for clique in pairs.chain(found.separators.clone()) {
                let Some(&first) = clique.iter().min_by_key(|&&vertex| place(vertex)) else {
                    continue;
                };
                let bag = &found.separators[first as usize];
                assert!(clique.iter().all(|at| *at == first || bag.contains(at)));
            }
        }
    }

    #[test]
    fn a_narrow_grid_gets_its_treewidth_and_no_less() {
        let (edges, random) = (grid(4, 30), &mut billhook_shared::random(0));
        let mut least = |limit| {
            (0..20)
                .filter_map(|_| Elimination::greedy(120, &edges, 0, limit, random, &mut 0))
                .map(|found| found.width())
                .min()
        };
        assert_eq!(least(10), Some(4));
        assert_eq!(least(3), None);
    }
}
