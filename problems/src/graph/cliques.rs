//! Maximal cliques: all of them, or a heavy one.
//!
//! The listing is that of Tomita, Tanaka and Takahashi, "The worst-case time complexity for
//! generating all maximal cliques and computational experiments", on bitsets over one vertex's
//! neighbours at a time.

use super::{Bitset, SimpleGraph};

/// The maximal cliques with at least two vertices, unless listing them takes more than `limit`
/// steps.
pub fn maximal_cliques(graph: &SimpleGraph, limit: usize) -> Option<Vec<Vec<u32>>> {
    let mut listing = Listing {
        cliques: Vec::new(),
        steps_left: limit,
        ..Listing::default()
    };
    let mut places = vec![usize::MAX; graph.vertices()];
    for first in (0..graph.vertices()).filter(|&vertex| graph.degree(vertex) > 0) {
        let count = graph.degree(first);
        listing.steps_left = listing.steps_left.checked_sub(count * count / 64)?;
        for (place, vertex) in graph.neighbours(first).enumerate() {
            places[vertex] = place;
        }
        let row = |vertex| {
            Bitset::of(
                count,
                graph
                    .neighbours(vertex)
                    .map(|other| places[other])
                    .filter(|&at| at < count),
            )
        };
        listing.rows = graph.neighbours(first).map(row).collect();
        listing.vertices = graph
            .neighbours(first)
            .map(|vertex| vertex as u32)
            .collect();
        for vertex in graph.neighbours(first) {
            places[vertex] = usize::MAX;
        }
        // Each clique is listed from its least vertex, so the earlier neighbours are excluded.
        let earlier = graph
            .neighbours(first)
            .take_while(|&vertex| vertex < first)
            .count();
        listing.expand(
            &mut vec![first as u32],
            Bitset::of(count, earlier..count),
            Bitset::of(count, 0..earlier),
        )?;
    }
    Some(listing.cliques)
}

#[derive(Default)]
struct Listing {
    /// The adjacency matrix of the first vertex's neighbours, which are numbered from 0 here.
    rows: Vec<Bitset>,
    /// The graph's own number for each of them.
    vertices: Vec<u32>,
    cliques: Vec<Vec<u32>>,
    steps_left: usize,
}

impl Listing {
    /// Lists the maximal cliques that extend `clique` by `candidates` and by none of `excluded`.
    /// `None` once the steps are used up.
    fn expand(
        &mut self,
        clique: &mut Vec<u32>,
        mut candidates: Bitset,
        mut excluded: Bitset,
    ) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        // A maximal clique holds the pivot or a vertex that is not adjacent to it.
        let pivot = candidates
            .iter()
            .chain(excluded.iter())
            .max_by_key(|&pivot| self.rows[pivot].count_common(&candidates));
        let Some(pivot) = pivot else {
            self.cliques.push(clique.clone());
            return Some(());
        };
        for vertex in candidates.without(&self.rows[pivot]).iter() {
            clique.push(self.vertices[vertex]);
            self.expand(
                clique,
                candidates.and(&self.rows[vertex]),
                excluded.and(&self.rows[vertex]),
            )?;
            clique.pop();
            candidates.remove(vertex);
            excluded.insert(vertex);
        }
        Some(())
    }
}

/// Makes the non-empty `clique` maximal among the vertices that have a `weight`, heaviest first.
pub fn extend_clique(
    graph: &SimpleGraph,
    clique: &mut Vec<u32>,
    weight: impl Fn(usize) -> Option<f64>,
) {
    let fits = |&vertex: &usize| {
        clique[1..]
            .iter()
            .all(|&member| graph.has_edge(member as usize, vertex))
    };
    let weighed = graph
        .neighbours(clique[0] as usize)
        .filter_map(|vertex| Some((vertex, weight(vertex)?)));
    let mut candidates: Vec<(usize, f64)> = weighed.filter(|(vertex, _)| fits(vertex)).collect();
    while let Some(&(vertex, _)) = candidates.iter().max_by(|(_, a), (_, b)| a.total_cmp(b)) {
        clique.push(vertex as u32);
        candidates.retain(|&(other, _)| graph.has_edge(vertex, other));
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn the_list_is_that_of_all_subsets_and_holds_each_extended_edge() {
        let mut random = billhook_shared::random(4);
        let mask = |clique: &Vec<u32>| clique.iter().map(|vertex| 1 << vertex).sum::<u32>();
        for count in 0..80 {
            let graph = SimpleGraph::new(
                9,
                (0..count).map(|_| (random.random_range(0..9), random.random_range(0..9))),
            );
            let joins = |set: u32, v: usize| {
                (0..9).all(|u| set >> u & 1 == 0 || u == v || graph.has_edge(u, v))
            };
            let is_maximal = |&set: &u32| {
                set.count_ones() > 1 && (0..9).all(|v| joins(set, v) == (set >> v & 1 == 1))
            };
            let mut listed: Vec<u32> = maximal_cliques(&graph, 10_000)
                .unwrap()
                .iter()
                .map(mask)
                .collect();
            listed.sort_unstable();
            assert_eq!(listed, Vec::from_iter((0..512).filter(is_maximal)));
            for (u, v) in graph.edges() {
                let mut clique = vec![u, v];
                extend_clique(&graph, &mut clique, |vertex| Some(vertex as f64));
                assert!(listed.contains(&mask(&clique)));
            }
            assert!(listed.is_empty() || maximal_cliques(&graph, listed.len() - 1).is_none());
        }
    }
}
