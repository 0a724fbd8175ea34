//! Minors, made by contracting edges. No minor has a larger pathwidth than its graph, and no
//! graph's is below its least degree. See Bodlaender, Koster and Wolle, "Contraction and treewidth
//! lower bounds".

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{SimpleGraph, UnionFind};

/// The most neighbours that a vertex is tried against, which keeps dense graphs from taking cubic
/// time.
const MAX_PARTNERS: usize = 8;

/// Contractions that take a connected graph down to one vertex.
pub(super) struct Contraction {
    /// The ends of each contracted edge, in order.
    steps: Vec<(u32, u32)>,
    /// The greatest degree of a vertex when it was contracted. Without a bias it bounds the
    /// pathwidth.
    pub greatest_degree: usize,
    pub work: u64,
}

impl Contraction {
    /// Contracts the vertex of least degree plus `bias`, again and again, into the neighbour with
    /// which it has fewest in common. It ends early once `is_stopped` says so of its work.
    pub fn new(
        graph: &SimpleGraph,
        bias: impl Fn(usize) -> usize,
        is_stopped: impl Fn(u64) -> bool,
    ) -> Self {
        let mut around: Vec<FxHashSet<usize>> = (0..graph.vertices())
            .map(|vertex| graph.neighbours(vertex).collect())
            .collect();
        let key = |around: &[FxHashSet<usize>], vertex: usize| {
            (around[vertex].len() + bias(vertex), vertex)
        };
        let mut queue: BTreeSet<(usize, usize)> = (0..around.len())
            .map(|vertex| key(&around, vertex))
            .collect();
        let mut contraction = Self {
            steps: Vec::new(),
            greatest_degree: 0,
            work: 0,
        };
        while let Some((_, vertex)) = queue.pop_first().filter(|_| !is_stopped(contraction.work)) {
            let own = std::mem::take(&mut around[vertex]);
            let mut neighbours: Vec<usize> = own.iter().copied().collect();
            neighbours.sort_unstable_by_key(|&other| (around[other].len(), other));
            let common = |&&other: &&usize| own.intersection(&around[other]).count();
            let Some(&partner) = neighbours.iter().take(MAX_PARTNERS).min_by_key(common) else {
                continue;
            };
            // The neighbours' degrees change, so they leave the queue and come back.
            for &other in &neighbours {
                queue.remove(&key(&around, other));
            }
            for &other in &neighbours {
                around[other].remove(&vertex);
                if other != partner {
                    around[other].insert(partner);
                    around[partner].insert(other);
                }
            }
            queue.extend(neighbours.iter().map(|&other| key(&around, other)));
            contraction.steps.push((vertex as u32, partner as u32));
            contraction.greatest_degree = contraction.greatest_degree.max(own.len());
            contraction.work += 300 * own.len() as u64;
        }
        contraction
    }

    /// The minor that is left when `vertices` remain.
    pub fn minor(&self, graph: &SimpleGraph, vertices: usize) -> SimpleGraph {
        let mut merged = UnionFind::new(graph.vertices());
        for &(u, v) in self.steps.iter().take(graph.vertices() - vertices) {
            merged.union(u, v);
        }
        let mut numbers = FxHashMap::default();
        let number = |vertex: u32| {
            let next = numbers.len() as u32;
            *numbers.entry(merged.find(vertex)).or_insert(next)
        };
        let images: Vec<u32> = (0..graph.vertices() as u32).map(number).collect();
        SimpleGraph::new(
            numbers.len(),
            graph
                .edges()
                .map(|(u, v)| (images[u as usize], images[v as usize])),
        )
    }
}
