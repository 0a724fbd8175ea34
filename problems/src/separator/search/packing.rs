//! A bound from disjoint trees, which the shores' least sizes force to be cut.
//!
//! It carries the packing bound of Delling, Goldberg, Razenshteyn and Werneck, "Exact combinatorial
//! branch-and-bound for graph bisection", over to the conflicts between candidates.
//!
//! A solution reaches the matching bound only if it holds each unmatched candidate and one of each
//! matched pair, and `slack` is how many of these it may miss. To bound one shore, a tree starts at
//! an unmatched candidate for the other shore. It grows by a pair whose candidate for this shore
//! conflicts with a candidate for the other shore in the tree. If a tree misses nothing, it lies
//! wholly in the other shore. So this shore draws on at most `slack` trees, and avoids any
//! candidate that conflicts with more.

use crate::graph::{Bitset, Matching, Words};

struct Tree<W> {
    /// All that conflicts with the tree's candidates for the other shore.
    reach: Bitset<W>,
    /// Its number of pairs.
    size: usize,
}

pub(super) struct Packing<W> {
    trees: Vec<Tree<W>>,
    growing: Vec<usize>,
    sizes: Vec<usize>,
    /// Binary counters, one for each vertex, with the digits in separate sets.
    digits: Vec<Bitset<W>>,
}

impl<W: Words> Packing<W> {
    pub fn new() -> Self {
        Self {
            trees: Vec::new(),
            growing: Vec::new(),
            sizes: Vec::new(),
            digits: Vec::new(),
        }
    }

    /// Grows the trees in turns, which keeps them even, and returns the most vertices that `shore`
    /// can hold.
    #[inline(always)]
    pub fn largest_shore(
        &mut self,
        node: &Matching<W>,
        shore: usize,
        slack: usize,
        closed: &[Bitset<W>],
        work: &mut u64,
    ) -> usize {
        let mut free = node.candidates[shore].clone();
        self.trees.clear();
        self.trees
            .extend(node.unmatched[1 - shore].iter().map(|root| Tree {
                reach: closed[root].clone(),
                size: 0,
            }));
        self.growing.clear();
        self.growing.extend(0..self.trees.len());
        while !self.growing.is_empty() {
            *work += 3 * self.growing.len() as u64;
            let mut kept = 0;
            for at in 0..self.growing.len() {
                let index = self.growing[at];
                let tree = &mut self.trees[index];
                // The matching is a maximum one, so whatever a tree reaches has a partner.
                if let Some(vertex) = tree.reach.first_common(&free) {
                    free.remove(vertex);
                    tree.reach.unite(&closed[node.mate(shore, vertex)]);
                    tree.size += 1;
                    self.growing[kept] = index;
                    kept += 1;
                }
            }
            self.growing.truncate(kept);
        }
        self.sizes.clear();
        self.sizes.extend(self.trees.iter().map(|tree| tree.size));
        // The shore holds at most the candidates in no tree, and the `slack` largest trees.
        let unused = self.sizes.len().saturating_sub(slack);
        if unused > 0 {
            self.sizes.select_nth_unstable(unused - 1);
        }
        free.len() + self.sizes[unused..].iter().sum::<usize>()
    }

    /// The vertices that conflict with more than `slack` of the trees last grown.
    #[inline(always)]
    pub fn conflicting_beyond_slack(
        &mut self,
        vertices: usize,
        slack: usize,
        work: &mut u64,
    ) -> Bitset<W> {
        // Each counter starts so that it overflows on passing `slack`.
        let width = (slack + 1).next_power_of_two().ilog2() as usize;
        let start = (1 << width) - (slack + 1);
        let mut overflowed = Bitset::new(vertices);
        let mut all = overflowed.clone();
        for tree in &self.trees {
            all.unite(&tree.reach);
        }
        self.digits.clear();
        self.digits.extend((0..width).map(|digit| {
            if start >> digit & 1 == 1 {
                all.clone()
            } else {
                overflowed.clone()
            }
        }));
        for tree in &self.trees {
            let mut carry = tree.reach.clone();
            for digit in &mut self.digits {
                let next = digit.and(&carry);
                digit.toggle(&carry);
                carry = next;
            }
            overflowed.unite(&carry);
        }
        *work += (self.trees.len() * (width + 1)) as u64;
        overflowed
    }
}
