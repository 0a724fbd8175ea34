//! Finds automorphisms of a graph, by colour refinement and individualising one vertex at a time.
//!
//! It gives up after a fixed amount of work, and each map that it returns has been checked on every
//! edge. So a missed automorphism costs time, and never an answer.

use rustc_hash::{FxHashMap, FxHashSet};

use super::search::hash;
use crate::graph::SimpleGraph;

/// The most automorphisms kept. Each costs a table entry for every set that was hard to refute.
const MAX_AUTOMORPHISMS: usize = 63;

/// The most edges that refinement looks at, which is some 10 ms.
const MAX_WORK: usize = 4_000_000;

/// The image of each vertex.
pub(super) type Automorphism = Vec<u16>;

struct Finder<'a> {
    graph: &'a SimpleGraph,
    work: usize,
}

impl Finder<'_> {
    /// Mixes each vertex's colour with its neighbours' until no class splits.
    fn refine(&mut self, mut colours: Vec<u64>) -> Vec<u64> {
        let mut classes = 0;
        while self.work < MAX_WORK {
            let around = |vertex: usize| {
                self.graph
                    .neighbours(vertex)
                    .fold(0, |sum: u64, other| sum.wrapping_add(colours[other]))
            };
            colours = (0..colours.len())
                .map(|vertex| hash(&[colours[vertex], around(vertex)]))
                .collect();
            self.work += 2 * self.graph.edge_count() + 10 * colours.len();
            let count = colours.iter().collect::<FxHashSet<_>>().len();
            if count <= classes {
                break;
            }
            classes = count;
        }
        colours
    }

    /// Gives `vertex` a colour of its own, and refines.
    fn individualise(&mut self, colours: &[u64], vertex: usize) -> Vec<u64> {
        let mut colours = colours.to_vec();
        colours[vertex] = hash(&[colours[vertex]]);
        self.refine(colours)
    }

    /// An automorphism that takes the colours `from` to the colours `to`.
    fn map(&mut self, from: &[u64], to: &[u64]) -> Option<Automorphism> {
        let sum = |colours: &[u64]| {
            colours
                .iter()
                .fold(0, |sum: u64, &colour| sum.wrapping_add(colour))
        };
        if sum(from) != sum(to) || self.work >= MAX_WORK {
            return None;
        }
        if let Some(vertex) = ambiguous_vertex(self.graph, from) {
            let next = self.individualise(from, vertex);
            let mut images = (0..to.len()).filter(|&image| to[image] == from[vertex]);
            return images.find_map(|image| {
                let target = self.individualise(to, image);
                self.map(&next, &target)
            });
        }
        // Only twins share a colour now, so any pairing within each colour will do.
        let mut classes = FxHashMap::<u64, Vec<u16>>::default();
        for vertex in (0..to.len()).rev() {
            classes.entry(to[vertex]).or_default().push(vertex as u16);
        }
        let map: Automorphism = from
            .iter()
            .map(|colour| classes.get_mut(colour)?.pop())
            .collect::<Option<_>>()?;
        let keeps = |(u, v): (u32, u32)| {
            self.graph
                .has_edge(map[u as usize].into(), map[v as usize].into())
        };
        self.graph.edges().all(keeps).then_some(map)
    }
}

/// A vertex that shares its colour with one that is not its twin. Swapping twins is of no use,
/// since the search places them together.
fn ambiguous_vertex(graph: &SimpleGraph, colours: &[u64]) -> Option<usize> {
    let mut first = FxHashMap::default();
    (0..colours.len()).find(|&vertex| {
        !are_twins(
            graph,
            *first.entry(colours[vertex]).or_insert(vertex),
            vertex,
        )
    })
}

fn are_twins(graph: &SimpleGraph, u: usize, v: usize) -> bool {
    graph
        .neighbours(u)
        .filter(|&other| other != v)
        .eq(graph.neighbours(v).filter(|&other| other != u))
}

/// Some automorphisms other than the identity: all of them if they are few and quickly found.
pub(super) fn automorphisms(graph: &SimpleGraph) -> Vec<Automorphism> {
    let mut finder = Finder { graph, work: 0 };
    let mut colours = finder.refine(vec![1; graph.vertices()]);
    let mut group: Vec<Automorphism> = vec![(0..graph.vertices() as u16).collect()];
    let mut generators: Vec<Automorphism> = Vec::new();
    // Each level fixes one more vertex, and looks for maps that move it.
    while let Some(vertex) = ambiguous_vertex(graph, &colours).filter(|_| finder.work < MAX_WORK) {
        let fixed = finder.individualise(&colours, vertex);
        let mut reached = vec![vertex];
        for image in (0..colours.len()).filter(|&image| colours[image] == colours[vertex]) {
            if group.len() > MAX_AUTOMORPHISMS
                || reached.iter().any(|&known| are_twins(graph, known, image))
            {
                continue;
            }
            let target = finder.individualise(&colours, image);
            if let Some(map) = finder.map(&fixed, &target) {
                reached.push(image);
                generators.push(map);
                close_under_products(&mut group, &generators);
            }
        }
        colours = fixed;
    }
    group.split_off(1)
}

/// Adds the products of the group's members with the generators, as far as there is room.
fn close_under_products(group: &mut Vec<Automorphism>, generators: &[Automorphism]) {
    let mut next = 0;
    while next < group.len() {
        for generator in generators {
            let product = group[next]
                .iter()
                .map(|&image| generator[usize::from(image)])
                .collect();
            if group.len() <= MAX_AUTOMORPHISMS && !group.contains(&product) {
                group.push(product);
            }
        }
        next += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_groups_are_found_whole() {
        let cycle = (0..7).map(|vertex| (vertex, (vertex + 1) % 7));
        assert_eq!(automorphisms(&SimpleGraph::new(7, cycle.clone())).len(), 13);
        assert_eq!(
            automorphisms(&SimpleGraph::new(8, cycle.clone().chain([(0, 7)]))).len(),
            1
        );
        assert_eq!(
            automorphisms(&SimpleGraph::new(8, cycle.chain([(0, 7), (0, 2)]))).len(),
            0
        );
    }
}
