//! A spanning tree as parent links, in which one edge can be swapped for another.

use crate::conflict_tree::graph::ConflictGraph;

const NONE: u32 = u32::MAX;

/// The way from a vertex towards the root of the tree.
#[derive(Clone, Copy)]
pub struct ParentLink {
    pub parent: u32,
    pub edge: u32,
}

const ROOT: ParentLink = ParentLink {
    parent: NONE,
    edge: NONE,
};

pub struct RootedTree {
    links: Vec<ParentLink>,
    /// A stamp for each vertex, and the newest stamp. Older ones count as unmarked.
    marks: Vec<u64>,
    mark: u64,
}

impl RootedTree {
    /// Memory for a tree on this many vertices.
    pub fn new(vertices: usize) -> Self {
        Self {
            links: vec![ROOT; vertices],
            marks: vec![0; vertices],
            mark: 0,
        }
    }

    /// Becomes the spanning tree with these `edges`.
    pub fn load(&mut self, graph: &ConflictGraph, edges: &[u32]) {
        self.links.fill(ROOT);
        for &edge in edges {
            let [u, v] = graph.ends[edge as usize];
            self.hang(u, v, edge, NONE);
        }
    }

    pub fn edges(&self) -> Vec<u32> {
        self.links
            .iter()
            .map(|link| link.edge)
            .filter(|&edge| edge != NONE)
            .collect()
    }

    /// The link of `vertex`, which is not the root.
    #[inline]
    pub fn link(&self, vertex: u32) -> ParentLink {
        self.links[vertex as usize]
    }

    /// Replaces `leaving` by `entering`, on whose cycle it lies.
    pub fn swap(&mut self, graph: &ConflictGraph, entering: u32, leaving: u32) {
        let [u, v] = graph.ends[entering as usize];
        let is_below = self
            .ancestors(u)
            .any(|vertex| self.links[vertex as usize].edge == leaving);
        let (lower, upper) = if is_below { (u, v) } else { (v, u) };
        self.hang(lower, upper, entering, leaving);
    }

    /// Whether `u` and `v` lie on different sides of the edge last given to
    /// [`mark_sides`](Self::mark_sides).
    #[inline]
    pub fn are_apart(&self, u: u32, v: u32) -> bool {
        self.marks[u as usize] != self.marks[v as usize]
    }

    /// The lowest common ancestor of `u` and `v`.
    pub fn common_ancestor(&mut self, u: u32, v: u32) -> Option<u32> {
        self.mark += 1;
        let mut vertex = u;
        while vertex != NONE {
            self.marks[vertex as usize] = self.mark;
            vertex = self.links[vertex as usize].parent;
        }
        self.ancestors(v)
            .find(|&vertex| self.marks[vertex as usize] == self.mark)
    }

    /// Marks each vertex with its side of the tree's `edge`: `mark - 1` below it, and `mark` above.
    pub fn mark_sides(&mut self, graph: &ConflictGraph, edge: u32) {
        self.mark += 2;
        let [u, v] = graph.ends[edge as usize];
        let lower_end = if self.links[u as usize].edge == edge {
            u
        } else {
            v
        };
        self.marks[lower_end as usize] = self.mark - 1;
        for start in 0..graph.vertices as u32 {
            // Climb to a vertex whose side is known, or past the root, which is above.
            let mut top = start;
            while top != NONE && self.marks[top as usize] + 1 < self.mark {
                top = self.links[top as usize].parent;
            }
            let side = self.marks.get(top as usize).copied().unwrap_or(self.mark);
            let mut vertex = start;
            while vertex != top {
                self.marks[vertex as usize] = side;
                vertex = self.links[vertex as usize].parent;
            }
        }
    }

    /// Hangs `vertex` from `parent` by `edge`, turning the path above it round as far as the edge
    /// `cut`.
    fn hang(&mut self, mut vertex: u32, mut parent: u32, mut edge: u32, cut: u32) {
        loop {
            let old = std::mem::replace(
                &mut self.links[vertex as usize],
                ParentLink { parent, edge },
            );
            if old.edge == cut {
                return;
            }
            parent = vertex;
            vertex = old.parent;
            edge = old.edge;
        }
    }

    /// The path from `vertex` up to the root, both included.
    fn ancestors(&self, vertex: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(vertex), |&vertex| {
            Some(self.links[vertex as usize].parent).filter(|&parent| parent != NONE)
        })
    }
}
