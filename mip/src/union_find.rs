//! Disjoint sets, after Tarjan, "Efficiency of a good but not linear set union algorithm".

pub(crate) struct UnionFind {
    parents: Vec<u32>,
    /// For each root.
    sizes: Vec<u32>,
}

impl UnionFind {
    pub fn new(count: usize) -> Self {
        Self {
            parents: (0..count as u32).collect(),
            sizes: vec![1; count],
        }
    }

    /// The member that stands for the set of `member`.
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    pub fn size(&mut self, member: u32) -> usize {
        let root = self.find(member);
        self.sizes[root as usize] as usize
    }

    pub fn join(&mut self, first: u32, second: u32) {
        let mut roots = [self.find(first), self.find(second)];
        roots.sort_by_key(|&root| self.sizes[root as usize]);
        let [smaller, larger] = roots;
        if smaller != larger {
            self.parents[smaller as usize] = larger;
            self.sizes[larger as usize] += self.sizes[smaller as usize];
        }
    }
}
