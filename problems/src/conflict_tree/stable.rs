//! Violated inequalities of the stable sets of the conflict graph: cliques and odd cycles.
//!
//! An odd cycle C allows (|C| - 1) / 2 of its edges. With the length 1 - x(e) - x(f) on each
//! conflict, it is violated just if it is shorter than 1, and the shortest one through an edge is a
//! shortest path in the bipartite double cover (Gerards and Schrijver, "Matrices with the
//! Edmonds-Johnson property").

use crate::graph::{ShortestPaths, SimpleGraph, extend_clique};

/// Each conflict is at least this long, so that of two violated cycles the one with fewer edges
/// wins.
const MIN_LENGTH: f64 = 1e-4;

/// A conflict, seen from one of its edges.
#[derive(Clone, Copy)]
struct Conflict {
    /// The place of the other edge in the support.
    other: u32,
    /// 1 less the values of both edges.
    slack: f64,
}

/// The conflicts among the edges that a point uses.
pub struct Support<'a> {
    conflicts: &'a SimpleGraph,
    /// The value of each edge, or something negative if no inequality should hold it.
    values: &'a [f64],
    violation: f64,
    /// The edges with a value, largest first. An edge's index here is its place.
    edges: Vec<u32>,
    /// The conflicts of place `p` are `neighbours[starts[p]..starts[p + 1]]`.
    starts: Vec<u32>,
    neighbours: Vec<Conflict>,
    /// About how many nanoseconds it has worked.
    pub work: u64,
}

impl<'a> Support<'a> {
    /// For inequalities that `values` violate by more than `violation`.
    pub fn new(conflicts: &'a SimpleGraph, values: &'a [f64], violation: f64) -> Self {
        let mut edges: Vec<u32> = (0..values.len() as u32)
            .filter(|&edge| values[edge as usize] > violation)
            .collect();
        edges.sort_unstable_by(|&a, &b| values[b as usize].total_cmp(&values[a as usize]));
        let mut places = vec![u32::MAX; values.len()];
        for (place, &edge) in (0..).zip(&edges) {
            places[edge as usize] = place;
        }
        let mut starts = vec![0];
        let mut neighbours = Vec::new();
        let mut work = 0;
        for &edge in &edges {
            let used = conflicts
                .neighbours(edge as usize)
                .filter(|&other| places[other] != u32::MAX);
            neighbours.extend(used.map(|other| Conflict {
                other: places[other],
                slack: 1.0 - values[edge as usize] - values[other],
            }));
            starts.push(neighbours.len() as u32);
            work += 30 + 4 * conflicts.degree(edge as usize) as u64;
        }
        Self {
            conflicts,
            values,
            violation,
            edges,
            starts,
            neighbours,
            work,
        }
    }

    #[inline]
    fn around(&self, place: usize) -> &[Conflict] {
        &self.neighbours[self.starts[place] as usize..self.starts[place + 1] as usize]
    }

    /// The violated conflicts.
    pub fn pairs(&self) -> Vec<Vec<u32>> {
        let later = |place: usize| {
            let violated = self
                .around(place)
                .iter()
                .filter(move |next| next.other as usize > place && -next.slack > self.violation);
            violated.map(move |next| vec![self.edges[place], self.edges[next.other as usize]])
        };
        (0..self.edges.len()).flat_map(later).collect()
    }

    /// Violated maximal cliques, grown greedily from each conflict. None is missed that has two or
    /// three edges with a value.
    pub fn cliques(&mut self) -> Vec<Vec<u32>> {
        let value = |edge: u32| self.values[edge as usize];
        let mut cliques = Vec::new();
        let mut adjacent_to = vec![usize::MAX; self.edges.len()];
        for first in 0..self.edges.len() {
            for next in self.around(first) {
                adjacent_to[next.other as usize] = first;
            }
            for &Conflict {
                other: second,
                slack,
            } in self
                .around(first)
                .iter()
                .filter(|next| next.other as usize > first)
            {
                let common = self
                    .around(second as usize)
                    .iter()
                    .filter(|third| adjacent_to[third.other as usize] == first);
                // No clique round this conflict is heavier than it is with all common neighbours.
                let common_value: f64 = common
                    .map(|third| value(self.edges[third.other as usize]))
                    .sum();
                if common_value - slack <= self.violation {
                    continue;
                }
                let mut clique = vec![self.edges[first], self.edges[second as usize]];
                extend_clique(self.conflicts, &mut clique, |edge| {
                    Some(self.values[edge]).filter(|&value| value >= 0.0)
                });
                if clique.iter().map(|&edge| value(edge)).sum::<f64>() > 1.0 + self.violation {
                    cliques.push(clique);
                }
            }
        }
        self.work += 200 * cliques.len() as u64
            + (self.neighbours.len().pow(2) / self.edges.len().max(1)) as u64;
        cliques
    }

    /// Violated odd cycles. A search starts at each edge that is in fewer than `cover` of those
    /// found.
    pub fn odd_cycles(&mut self, cover: u32) -> Vec<Vec<u32>> {
        let count = self.edges.len();
        let mut paths = ShortestPaths::<f64>::new(2 * count);
        let mut cycles = Vec::new();
        let mut covered = vec![0; count];
        for source in 0..count {
            let value = self.values[self.edges[source] as usize];
            if covered[source] >= cover
                || value > 1.0 - self.violation
                || self.around(source).len() < 2
            {
                continue;
            }
            let Some(walk) = self.violated_odd_walk(source, &mut paths) else {
                continue;
            };
            let cycle = odd_cycle_within(&walk);
            for &place in &cycle {
                covered[place as usize] += 1;
            }
            cycles.push(
                cycle
                    .iter()
                    .map(|&place| self.edges[place as usize])
                    .collect(),
            );
        }
        cycles
    }

    /// The places along the shortest odd closed walk through `source`, if it is violated.
    fn violated_odd_walk(
        &mut self,
        source: usize,
        paths: &mut ShortestPaths<f64>,
    ) -> Option<Vec<u32>> {
        // The node of a place in the double cover is 2 * place + parity. An odd closed walk is two
        // paths of different parity to one place, so neither needs over half its length.
        // A cycle of length L is violated by (1 - L) / 2.
        let mut shortest = 1.0 - 2.0 * self.violation;
        let mut meeting = None;
        paths.reset();
        paths.relax(2 * source as u32, 0.0, u32::MAX);
        while let Some((node, distance)) = paths.pop()
            && 2.0 * distance < shortest
        {
            self.work += 40 + 6 * self.around(node as usize / 2).len() as u64;
            for conflict in self.around(node as usize / 2) {
                let next = 2 * conflict.other + (node + 1) % 2;
                let twin = next ^ 1;
                let distance = distance + conflict.slack.max(0.0) + MIN_LENGTH;
                if distance + paths.distance(twin) < shortest {
                    shortest = distance + paths.distance(twin);
                    meeting = Some([node, twin]);
                }
                if 2.0 * distance < shortest {
                    paths.relax(next, distance, node);
                }
            }
        }
        let [outward, homeward] = meeting?;
        let back_to_source = |end| {
            let previous = |&node: &u32| Some(paths.via(node)).filter(|&via| via != u32::MAX);
            std::iter::successors(Some(end), previous).map(|node| node / 2)
        };
        let mut walk: Vec<u32> = back_to_source(outward).collect();
        walk.reverse();
        walk.extend(back_to_source(homeward));
        Some(walk)
    }
}

/// An odd cycle within a closed walk of odd length, whose first vertex is listed again at its end.
fn odd_cycle_within(walk: &[u32]) -> Vec<u32> {
    let mut path: Vec<u32> = Vec::new();
    for &vertex in walk {
        match path.iter().position(|&earlier| earlier == vertex) {
            Some(at) if (path.len() - at) % 2 == 1 => return path.split_off(at),
            Some(at) => path.truncate(at + 1),
            None => path.push(vertex),
        }
    }
    unreachable!("cutting even cycles out of an odd closed walk leaves an odd one")
}
