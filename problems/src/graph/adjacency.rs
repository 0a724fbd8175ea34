//! A fixed undirected graph as compressed adjacency lists.

/// One end of an edge, seen from the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Neighbour {
    /// The vertex at that end.
    pub vertex: u32,
    /// The edge's index.
    pub edge: u32,
}

/// The edges at each vertex, in the order of their indices.
#[derive(Clone, Debug, Default)]
pub struct Adjacency {
    starts: Vec<u32>,
    neighbours: Vec<Neighbour>,
}

impl Adjacency {
    /// The graph on `vertices` vertices whose edges have these ends, numbered in order.
    pub fn new(vertices: usize, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0_u32; vertices + 1];
        for (u, v) in edges.clone() {
            starts[u as usize + 1] += 1;
            starts[v as usize + 1] += 1;
        }
        for vertex in 0..vertices {
            starts[vertex + 1] += starts[vertex];
        }
        let mut neighbours = vec![Neighbour::default(); starts[vertices] as usize];
        let mut next = starts.clone();
        for (edge, (u, v)) in (0..).zip(edges) {
            for (from, vertex) in [(u, v), (v, u)] {
                neighbours[next[from as usize] as usize] = Neighbour { vertex, edge };
                next[from as usize] += 1;
            }
        }
        Self { starts, neighbours }
    }

    /// The number of vertices.
    #[inline]
    pub fn vertices(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// The edges at `vertex`.
    #[inline]
    pub fn of(&self, vertex: usize) -> &[Neighbour] {
        &self.neighbours[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }
}
