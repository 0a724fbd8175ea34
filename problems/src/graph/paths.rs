//! The working memory of Dijkstra's algorithm, for any graph.
//!
//! The caller owns the loop: it [`pop`](ShortestPaths::pop)s a vertex, and
//! [`relax`](ShortestPaths::relax)es the arcs that it sees fit. So one structure serves searches
//! with many sources, with a radius, or on a graph that is never built. A reset costs only as much
//! as the last search reached.

use std::{cmp::Ordering, collections::BinaryHeap};

/// The length of a path. It is never negative.
pub trait Length: Copy + PartialOrd {
    /// The distance of a vertex that has not been reached.
    const UNREACHED: Self;

    /// An integer that orders lengths as they order themselves.
    fn key(self) -> u64;
}

impl Length for f64 {
    const UNREACHED: Self = Self::INFINITY;

    #[inline]
    fn key(self) -> u64 {
        // The bits of floats that are not negative sort as the floats do. `abs` covers -0.
        self.abs().to_bits()
    }
}

impl Length for i64 {
    /// Small enough for eight of them to add up.
    const UNREACHED: Self = Self::MAX / 8;

    #[inline]
    fn key(self) -> u64 {
        self as u64
    }
}

/// An item in a [`BinaryHeap`] that yields the least key first. Only keys are compared.
#[derive(Clone, Copy, Debug)]
pub struct Keyed<T>(pub u64, pub T);

impl<T> Ord for Keyed<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl<T> PartialOrd for Keyed<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Keyed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Keyed<T> {}

/// Distances from a set of sources, and the queue of vertices still to scan.
#[derive(Clone, Debug, Default)]
pub struct ShortestPaths<L> {
    distances: Vec<L>,
    via: Vec<u32>,
    reached: Vec<u32>,
    queue: BinaryHeap<Keyed<u32>>,
}

impl<L: Length> ShortestPaths<L> {
    /// Memory for a graph with this many vertices, none of them reached.
    pub fn new(vertices: usize) -> Self {
        let distances = vec![L::UNREACHED; vertices];
        Self {
            distances,
            via: vec![0; vertices],
            reached: Vec::new(),
            queue: BinaryHeap::new(),
        }
    }

    /// Forgets the last search.
    pub fn reset(&mut self) {
        for vertex in self.reached.drain(..) {
            self.distances[vertex as usize] = L::UNREACHED;
        }
        self.queue.clear();
    }

    /// Offers a path to `vertex`, and says whether it is the shortest so far. `via` is whatever
    /// lets the caller trace the path back, such as its last arc. A source is offered like any
    /// vertex, and at any time: a vertex that gets closer after it was scanned is scanned again.
    #[inline]
    pub fn relax(&mut self, vertex: u32, distance: L, via: u32) -> bool {
        let known = &mut self.distances[vertex as usize];
        let shorter = distance < *known;
        if shorter {
            if *known == L::UNREACHED {
                self.reached.push(vertex);
            }
            *known = distance;
            self.via[vertex as usize] = via;
            self.queue.push(Keyed(distance.key(), vertex));
        }
        shorter
    }

    /// The nearest vertex that is still to be scanned, with its distance.
    #[inline]
    pub fn pop(&mut self) -> Option<(u32, L)> {
        while let Some(Keyed(key, vertex)) = self.queue.pop() {
            let distance = self.distances[vertex as usize];
            // An entry is stale if its vertex has come closer since.
            if distance.key() == key {
                return Some((vertex, distance));
            }
        }
        None
    }

    /// The length of the best path found to `vertex`, or [`Length::UNREACHED`].
    #[inline]
    pub fn distance(&self, vertex: u32) -> L {
        self.distances[vertex as usize]
    }

    /// The distance of every vertex.
    #[inline]
    pub fn distances(&self) -> &[L] {
        &self.distances
    }

    /// What came with the best path to `vertex`, which must have been reached.
    #[inline]
    pub fn via(&self, vertex: u32) -> u32 {
        self.via[vertex as usize]
    }

    /// The vertices reached since the last reset, scanned or not.
    #[inline]
    pub fn reached(&self) -> &[u32] {
        &self.reached
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn one_workspace_agrees_with_bellman_ford_on_graph_after_graph() {
        let mut random = billhook_shared::random(1);
        let mut paths = ShortestPaths::<f64>::new(12);
        for _ in 0..300 {
            let mut draw = |limit: u32| random.random_range(0..limit);
            let arcs: Vec<_> = (0..30)
                .map(|_| (draw(12), draw(12), f64::from(draw(5)) / 4.0))
                .collect();
            let mut expected = [f64::INFINITY; 12];
            expected[0] = 0.0;
            for &(tail, head, length) in arcs.iter().cycle().take(12 * arcs.len()) {
                expected[head as usize] =
                    expected[head as usize].min(expected[tail as usize] + length);
            }
            paths.reset();
            paths.relax(0, 0.0, u32::MAX);
            while let Some((vertex, distance)) = paths.pop() {
                for (index, arc) in (0..).zip(&arcs).filter(|(_, arc)| arc.0 == vertex) {
                    paths.relax(arc.1, distance + arc.2, index);
                }
            }
            assert_eq!(paths.distances(), expected);
            for &vertex in &paths.reached()[1..] {
                let (tail, _, length) = arcs[paths.via(vertex) as usize];
                assert_eq!(paths.distance(tail) + length, paths.distance(vertex));
            }
        }
    }
}
