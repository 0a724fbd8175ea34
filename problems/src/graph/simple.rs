//! A graph without weights, loops or parallel edges.

use serde::{Deserialize, Serialize};

use super::{Bitset, Words};

/// An undirected graph as ascending lists of neighbours.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Vec<u32>>")]
pub struct SimpleGraph(Vec<Vec<u32>>);

impl TryFrom<Vec<Vec<u32>>> for SimpleGraph {
    type Error = &'static str;

    fn try_from(lists: Vec<Vec<u32>>) -> Result<Self, Self::Error> {
        // Going through the vertices in order meets the entries of each list in order, from their
        // other ends.
        let mut unmet: Vec<_> = lists.iter().map(|list| list.iter()).collect();
        let is_sound = (0..).zip(&lists).all(|(u, list)| {
            list.is_sorted_by(|a, b| a < b)
                && list.iter().all(|&v| {
                    v != u && unmet.get_mut(v as usize).and_then(Iterator::next) == Some(&u)
                })
        });
        if is_sound {
            Ok(Self(lists))
        } else {
            Err("these are not the lists of a simple graph")
        }
    }
}

impl SimpleGraph {
    /// The graph on `vertices` vertices with these edges, less loops and repeats.
    pub fn new(vertices: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let mut lists = vec![Vec::new(); vertices];
        for (u, v) in edges.into_iter().filter(|(u, v)| u != v) {
            lists[u as usize].push(v);
            lists[v as usize].push(u);
        }
        for list in &mut lists {
            list.sort_unstable();
            list.dedup();
        }
        Self(lists)
    }

    /// The number of vertices.
    #[inline]
    pub fn vertices(&self) -> usize {
        self.0.len()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.0.iter().map(Vec::len).sum::<usize>() / 2
    }

    /// The neighbours of `vertex`, ascending.
    #[inline]
    pub fn neighbours(&self, vertex: usize) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        self.0[vertex].iter().map(|&other| other as usize)
    }

    /// The number of neighbours of `vertex`.
    #[inline]
    pub fn degree(&self, vertex: usize) -> usize {
        self.0[vertex].len()
    }

    /// Whether an edge joins `u` and `v`.
    pub fn has_edge(&self, u: usize, v: usize) -> bool {
        self.0[u].binary_search(&(v as u32)).is_ok()
    }

    /// Each edge once, with the lower end first.
    pub fn edges(&self) -> impl Iterator<Item = (u32, u32)> + Clone + '_ {
        (0..)
            .zip(&self.0)
            .flat_map(|(u, list)| list.iter().filter(move |&&v| u < v).map(move |&v| (u, v)))
    }

    /// The subgraph on `kept`, whose vertex `i` is `kept[i]`.
    pub fn induced(&self, kept: &[u32]) -> Self {
        let index: rustc_hash::FxHashMap<u32, u32> = kept.iter().copied().zip(0..).collect();
        let list = |&vertex: &u32| {
            let mut list: Vec<u32> = self.0[vertex as usize]
                .iter()
                .filter_map(|old| index.get(old).copied())
                .collect();
            list.sort_unstable();
            list
        };
        Self(kept.iter().map(list).collect())
    }

    /// The connected components, each in breadth-first order from its least vertex.
    pub fn components(&self) -> Vec<Vec<u32>> {
        let mut seen = vec![false; self.vertices()];
        let mut components = Vec::new();
        for start in 0..self.vertices() {
            if std::mem::replace(&mut seen[start], true) {
                continue;
            }
            let mut component = vec![start as u32];
            let mut next = 0;
            while let Some(&vertex) = component.get(next) {
                next += 1;
                for other in self.neighbours(vertex as usize) {
                    if !seen[other] {
                        seen[other] = true;
                        component.push(other as u32);
                    }
                }
            }
            components.push(component);
        }
        components
    }

    /// The neighbours of each vertex as a set.
    pub fn neighbour_sets<W: Words>(&self) -> Vec<Bitset<W>> {
        (0..self.vertices())
            .map(|vertex| Bitset::of(self.vertices(), self.neighbours(vertex)))
            .collect()
    }

    /// The same, each with the vertex itself.
    pub fn closed_neighbour_sets<W: Words>(&self) -> Vec<Bitset<W>> {
        let mut sets = self.neighbour_sets();
        for (vertex, set) in sets.iter_mut().enumerate() {
            set.insert(vertex);
        }
        sets
    }
}
