//! Processes one node: its bounds, its reductions and its branching.

use billhook_shared::Context;

use super::{
    Tree, branch,
    sizes::{Demand, Open},
};
use crate::graph::{Matching, Words};

/// Conflicts of a candidate for B count this much in the choice of a pivot. The smaller shore has
/// fewer ways to be filled, so deciding it first gives smaller trees.
const LARGER_SHORE_WEIGHT: f64 = 0.7;

/// The words of each shore's candidates.
pub(super) type Candidates = [Vec<u64>; 2];

#[derive(Clone)]
pub(super) struct Node<W> {
    /// The candidates for each shore, and a matching on their conflicts.
    pub shores: Matching<W>,
    pub bound: f64,
    pub depth: u32,
}

impl<W: Words> Node<W> {
    pub fn candidates(&self) -> Candidates {
        self.shores
            .candidates
            .each_ref()
            .map(|set| set.words().to_vec())
    }
}

impl<W: Words> Tree<W> {
    /// Bounds the top node and replaces it by its children. Separators that cost above `limit` are
    /// of no interest.
    #[inline(always)]
    pub(super) fn expand(&mut self, limit: f64, context: &Context) {
        self.open -= 1;
        let Some(open) = self.tighten(limit) else {
            return;
        };
        let [a, b] = open.pivots.map(|pivot| pivot.conflicts as f64);
        let shore = usize::from(b * LARGER_SHORE_WEIGHT > a);
        let pivot = open.pivots[shore];
        if pivot.conflicts > 0 {
            self.branch(shore, pivot.vertex);
            return;
        }
        // No two candidates conflict, so they are the shores.
        let candidates = self.stack[self.open].shores.candidates.each_ref();
        let shores = candidates.map(|set| set.iter().collect());
        let submitted = context.submit(self.model.solution(shores));
        debug_assert!(submitted.is_ok());
    }

    /// Raises the bound of the node just popped, and rules out candidates. `None` if it holds no
    /// separator that costs `limit` or less.
    #[inline(always)]
    fn tighten(&mut self, limit: f64) -> Option<Open> {
        let node = &mut self.stack[self.open];
        let count = self.model.vertices();
        if node.bound > limit {
            return None;
        }
        let demand = if let Some(rules) = &mut self.costs {
            // The demand is cheap, and may spare the flow.
            rules.demand(&node.shores, limit)?;
            let sizes = &mut self.sizes;
            let bound = rules.tighten(&mut node.shores, &sizes.closed, limit, &mut sizes.work)?;
            node.bound = node.bound.max(bound);
            rules.demand(&node.shores, limit)?
        } else {
            Demand {
                total: count - self.model.most_vertices(limit, self.unit?),
                least: [1; 2],
            }
        };
        let open = self.sizes.tighten(&mut node.shores, demand)?;
        // Only with an integer cost is the product free of rounding.
        if let Some(unit) = self.unit.filter(|unit| unit.fract() == 0.0) {
            node.bound = node.bound.max(unit * (count - open.most) as f64);
        }
        Some(open)
    }

    /// Replaces the node just popped by its two children. The one that keeps `pivot` as a candidate
    /// for `shore` goes on top.
    #[inline(always)]
    fn branch(&mut self, shore: usize, pivot: usize) {
        let node = &mut self.stack[self.open];
        let sets = branch::biclique(
            &node.shores,
            &self.sizes.closed,
            shore,
            pivot,
            &mut self.joiners,
            &mut self.sizes.work,
        );
        node.depth += 1;
        if self.stack.len() == self.open + 1 {
            self.stack.push(self.stack[self.open].clone());
        }
        let [later, sooner, ..] = &mut self.stack[self.open..] else {
            unreachable!("the stack has room for both children");
        };
        sooner.shores.copy(&later.shores);
        sooner.bound = later.bound;
        sooner.depth = later.depth;
        for vertex in sets[shore].iter() {
            later.shores.exclude(shore, vertex);
        }
        for vertex in sets[1 - shore].iter() {
            sooner.shores.exclude(1 - shore, vertex);
        }
        self.open += 2;
    }
}
