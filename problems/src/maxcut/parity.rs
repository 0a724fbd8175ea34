//! Disjoint sets of vertices whose sides are tied to each other.

use super::graph::{Edge, Graph};

#[derive(Clone, Debug)]
pub(super) struct Ties {
    /// Each vertex's parent, and whether it lies opposite it.
    parents: Vec<(u32, bool)>,
    sizes: Vec<u32>,
}

impl Ties {
    pub fn new(vertices: usize) -> Self {
        Self {
            parents: (0..vertices as u32).map(|vertex| (vertex, false)).collect(),
            sizes: vec![1; vertices],
        }
    }

    /// The vertex that stands for the set, and whether `vertex` lies opposite it.
    #[inline]
    pub fn find(&mut self, mut vertex: u32) -> (u32, bool) {
        let mut opposite = false;
        loop {
            let (parent, first) = self.parents[vertex as usize];
            if parent == vertex {
                return (vertex, opposite);
            }
            let (grandparent, second) = self.parents[parent as usize];
            self.parents[vertex as usize] = (grandparent, first ^ second);
            (vertex, opposite) = (grandparent, opposite ^ first ^ second);
        }
    }

    /// Ties `u` and `v` to opposite sides or to the same. If they were tied already, nothing
    /// changes and the result says whether they are opposite.
    #[inline]
    pub fn tie(&mut self, u: u32, v: u32, opposite: bool) -> Option<bool> {
        let ((a, first), (b, second)) = (self.find(u), self.find(v));
        if a == b {
            return Some(first ^ second);
        }
        let (small, large) = if self.sizes[a as usize] < self.sizes[b as usize] {
            (a, b)
        } else {
            (b, a)
        };
        self.parents[small as usize] = (large, first ^ second ^ opposite);
        self.sizes[large as usize] += self.sizes[small as usize];
        None
    }

    /// The number of sets, and for each vertex its set and whether it lies opposite that set's
    /// leader.
    pub fn sets(&mut self) -> (usize, Vec<(u32, bool)>) {
        let vertices = self.parents.len();
        let (mut numbers, mut count) = (vec![u32::MAX; vertices], 0);
        let place = |vertex: u32| {
            let (leader, opposite) = self.find(vertex);
            if numbers[leader as usize] == u32::MAX {
                (numbers[leader as usize], count) = (count, count + 1);
            }
            (numbers[leader as usize], opposite)
        };
        let places = (0..vertices as u32).map(place).collect();
        (count as usize, places)
    }

    /// The graph with a vertex for each set, and where each vertex went. Its cuts weigh as much as
    /// those of `graph` that keep the ties, less a constant.
    pub fn contract(&mut self, graph: &Graph) -> (Graph, Vec<(u32, bool)>) {
        let (count, places) = self.sets();
        let edge = |&(u, v, weight): &Edge| {
            let ((a, first), (b, second)) = (places[u as usize], places[v as usize]);
            (a != b).then_some((a, b, if first == second { weight } else { -weight }))
        };
        (
            Graph::merged(count, graph.edges().iter().filter_map(edge).collect()),
            places,
        )
    }
}
