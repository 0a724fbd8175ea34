//! Violated inequalities of the stable sets of the conflict graph: cliques and odd cycles.
//!
//! An odd cycle C allows (|C| - 1) / 2 of its edges. With the length 1 - x(e) - x(f) on each
//! conflict, it is violated just if it is shorter than 1, and the shortest one through an edge is a
//! shortest path in the bipartite double cover (Gerards and Schrijver, "Matrices with the
//! Edmonds-Johnson property").

use crate::graph::{ShortestPaths, SimpleGraph, extend_clique};

/// Each conflict is at least this long, so that of two violated cycles the one with fewer edges
/// wins.
const STEP: f64 = 1e-4;

/// The conflicts among the edges that a point uses.
pub struct Support<'a> {
    conflicts: &'a SimpleGraph,
    /// The value of each edge, or something negative if no inequality should hold it.
    values: &'a [f64],
    violation: f64,
    /// The edges with a value, largest first, and for each the places of those that it conflicts
    /// with.
    edges: Vec<u32>,
    starts: Vec<u32>,
    neighbours: Vec<(u32, f64)>,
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
        (0..)
            .zip(&edges)
            .for_each(|(place, &edge)| places[edge as usize] = place);
        let (mut starts, mut neighbours, mut work) = (vec![0], Vec::new(), 0);
        for &edge in &edges {
            let used = conflicts
                .neighbours(edge as usize)
                .filter(|&other| places[other] != u32::MAX);
            neighbours.extend(
                used.map(|other| (places[other], 1.0 - values[edge as usize] - values[other])),
            );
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
    fn around(&self, place: usize) -> &[(u32, f64)] {
        &self.neighbours[self.starts[place] as usize..self.starts[place + 1] as usize]
    }

    /// The violated conflicts.
    pub fn pairs(&self) -> Vec<Vec<u32>> {
        let later = |place: usize| {
            let violated = self
                .around(place)
                .iter()
                .filter(move |next| next.0 as usize > place && -next.1 > self.violation);
            violated.map(move |next| vec![self.edges[place], self.edges[next.0 as usize]])
        };
        (0..self.edges.len()).flat_map(later).collect()
    }

    /// Violated maximal cliques, grown greedily from each conflict. None is missed that has two or
    /// three edges with a value.
    pub fn cliques(&mut self) -> Vec<Vec<u32>> {
        let value = |edge: u32| self.values[edge as usize];
        let (mut cliques, mut beside) = (Vec::new(), vec![usize::MAX; self.edges.len()]);
        for first in 0..self.edges.len() {
            self.around(first)
                .iter()
                .for_each(|next| beside[next.0 as usize] = first);
            for &(second, slack) in self
                .around(first)
                .iter()
                .filter(|next| next.0 as usize > first)
            {
                let common = self
                    .around(second as usize)
                    .iter()
                    .filter(|third| beside[third.0 as usize] == first);
                if common
                    .map(|third| value(self.edges[third.0 as usize]))
                    .sum::<f64>()
                    - slack
                    > self.violation
                {
                    let mut clique = vec![self.edges[first], self.edges[second as usize]];
                    extend_clique(self.conflicts, &mut clique, |edge| {
                        Some(self.values[edge]).filter(|&value| value >= 0.0)
                    });
                    if clique.iter().map(|&edge| value(edge)).sum::<f64>() > 1.0 + self.violation {
                        cliques.push(clique);
                    }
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
        let (count, limit) = (self.edges.len(), 1.0 - 2.0 * self.violation);
        let mut paths = ShortestPaths::<f64>::new(2 * count);
        let (mut cycles, mut covered, mut work) = (Vec::new(), vec![0; count], 0);
        for source in 0..count {
            let value = self.values[self.edges[source] as usize];
            if covered[source] >= cover
                || value > 1.0 - self.violation
                || self.around(source).len() < 2
            {
                continue;
            }
            // Node 2 * place + parity. A cycle is two paths of different parity to one edge.
            let (mut shortest, mut meeting) = (limit, None);
            paths.reset();
            paths.relax(2 * source as u32, 0.0, u32::MAX);
            while let Some((node, distance)) = paths.pop().filter(|next| 2.0 * next.1 < shortest) {
                work += 40 + 6 * self.around(node as usize / 2).len() as u64;
                for &(place, slack) in self.around(node as usize / 2) {
                    let (next, distance) =
                        (2 * place + (node + 1) % 2, distance + slack.max(0.0) + STEP);
                    if distance + paths.distance(next ^ 1) < shortest {
                        (shortest, meeting) =
                            (distance + paths.distance(next ^ 1), Some([node, next ^ 1]));
                    }
                    if 2.0 * distance < shortest {
                        paths.relax(next, distance, node);
                    }
                }
            }
            let Some(ends) = meeting else { continue };
            let back = |end| {
                std::iter::successors(Some(end), |&node| {
                    Some(paths.via(node)).filter(|&via| via != u32::MAX)
                })
            };
            let mut walk: Vec<u32> = back(ends[0]).map(|node| node / 2).collect();
            walk.reverse();
            walk.extend(back(ends[1]).map(|node| node / 2));
            let cycle = odd_cycle_within(&walk);
            cycle.iter().for_each(|&place| covered[place as usize] += 1);
            cycles.push(
                cycle
                    .into_iter()
                    .map(|place| self.edges[place as usize])
                    .collect(),
            );
        }
        self.work += work;
        cycles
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
