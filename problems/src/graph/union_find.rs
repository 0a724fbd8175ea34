//! Disjoint sets, with union by size and path halving.

/// A partition of `0..count` that only gets coarser.
#[derive(Clone, Debug, Default)]
pub struct UnionFind {
    parent: Vec<u32>,
    size: Vec<u32>,
}

impl UnionFind {
    /// `count` sets of one element each.
    pub fn new(count: usize) -> Self {
        Self {
            parent: (0..count as u32).collect(),
            size: vec![1; count],
        }
    }

    /// Puts every element in a set of its own again.
    pub fn reset(&mut self) {
        for (element, parent) in (0..).zip(&mut self.parent) {
            *parent = element;
        }
        self.size.fill(1);
    }

    /// The element that stands for the set of `element`.
    #[inline]
    pub fn find(&mut self, mut element: u32) -> u32 {
        while self.parent[element as usize] != element {
            let grandparent = self.parent[self.parent[element as usize] as usize];
            self.parent[element as usize] = grandparent;
            element = grandparent;
        }
        element
    }

    /// Joins the sets of `a` and `b`; false if they were one already.
    #[inline]
    pub fn union(&mut self, a: u32, b: u32) -> bool {
        let a = self.find(a) as usize;
        let b = self.find(b) as usize;
        if a == b {
            return false;
        }
        let (small, large) = if self.size[a] < self.size[b] {
            (a, b)
        } else {
            (b, a)
        };
        self.parent[small] = large as u32;
        self.size[large] += self.size[small];
        true
    }
}
