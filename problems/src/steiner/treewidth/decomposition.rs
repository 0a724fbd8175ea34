//! The tree decomposition that the dynamic program runs on, with the root terminal at its top.

use std::ops::Range;

use billhook_shared::Random;

use super::partition::{SLOTS, Slots};
use crate::{
    graph::Elimination,
    steiner::{graph::Graph, halt::Halt},
};

/// The work of one of the elimination's set operations.
const SET_WORK: u64 = 25;

/// One more vertex in a bag is taken to multiply its table by this.
const GROWTH: f64 = 2.5;

/// An order that fails at this many tries in a row will hardly fit at a later one.
const FAILURES: u32 = 2;

/// A bag for each vertex: the vertex, which is forgotten there, and its separator.
pub struct Decomposition {
    pub root: u32,
    /// The edges that it leaves out.
    pub dead: Vec<bool>,
    /// The vertices, each right after all those below it.
    pub postorder: Vec<u32>,
    /// The place of each vertex in that order.
    pub places: Vec<u32>,
    pub parents: Vec<u32>,
    pub separators: Vec<Vec<u32>>,
    /// The slot of each vertex, which no other in any of its bags has.
    pub slots: Vec<u8>,
    pub width: usize,
}

/// How hard to look for a decomposition.
#[derive(Clone, Copy)]
pub struct Tries {
    pub max_width: usize,
    pub count: u32,
    /// No further try starts after this much work.
    pub work: u64,
}

impl Decomposition {
    /// The best of several greedy ones for the edges that are not `dead`, if any is narrow enough.
    pub fn search(
        graph: &Graph,
        dead: &[bool],
        root: u32,
        tries: Tries,
        random: &mut Random,
        halt: Halt,
    ) -> Option<Self> {
        let living = graph.ends.iter().zip(dead).filter(|(_, dead)| !**dead);
        let edges: Vec<[u32; 2]> = living.map(|(ends, _)| *ends).collect();
        let size = |order: &Elimination| -> f64 {
            let widths = order.separators.iter().map(Vec::len);
            widths
                .map(|width| (0..width).fold(1.0, |size, _| size * GROWTH))
                .sum()
        };
        let mut max_width = tries.max_width.min(SLOTS - 1);
        let mut best: Option<(f64, Elimination)> = None;
        let mut operations = 0;
        for tried in 0..tries.count {
            let is_hopeless = best.is_none() && tried >= FAILURES;
            if is_hopeless || operations * SET_WORK > tries.work || halt() {
                break;
            }
            let vertices = graph.vertices();
            let order =
                Elimination::greedy(vertices, &edges, root, max_width, random, &mut operations);
            if let Some(order) = order
                && best.as_ref().is_none_or(|(least, _)| size(&order) < *least)
            {
                max_width = max_width.min(order.width() + 1);
                best = Some((size(&order), order));
            }
        }
        best.map(|(_, order)| Self::new(order, root, dead.to_vec()))
    }

    fn new(elimination: Elimination, root: u32, dead: Vec<bool>) -> Self {
        let width = elimination.width();
        let Elimination { order, separators } = elimination;
        let mut places = vec![0; order.len()];
        for (place, &vertex) in (0..).zip(&order) {
            places[vertex as usize] = place;
        }
        let mut parents = vec![root; order.len()];
        let mut children = vec![Vec::new(); order.len()];
        let mut slots = vec![0; order.len()];
        for &vertex in order.iter().rev().filter(|&&vertex| vertex != root) {
            let separator = separators[vertex as usize].iter().copied();
            let taken: Slots = separator.clone().map(|at| 1 << slots[at as usize]).sum();
            slots[vertex as usize] = taken.trailing_ones() as u8;
            // A component without the root has no separator, and hangs from the root all the same.
            let parent = separator
                .min_by_key(|&at| places[at as usize])
                .unwrap_or(root);
            parents[vertex as usize] = parent;
            children[parent as usize].push(vertex);
        }
        // Narrow children come first, so that a large table takes part in few joins.
        let (mut postorder, mut stack) = (Vec::with_capacity(order.len()), vec![root]);
        while let Some(vertex) = stack.pop() {
            postorder.push(vertex);
            children[vertex as usize].sort_by_key(|&child| separators[child as usize].len());
            stack.extend(&children[vertex as usize]);
        }
        postorder.reverse();
        for (place, &vertex) in (0..).zip(&postorder) {
            places[vertex as usize] = place;
        }
        Self {
            root,
            dead,
            postorder,
            places,
            parents,
            separators,
            slots,
            width,
        }
    }

    /// The largest subtrees whose numbers of vertices are within `sizes`, as ascending ranges of
    /// places. None holds the root.
    pub fn subtrees(&self, sizes: Range<u32>) -> Vec<Range<u32>> {
        let mut below = vec![1; self.postorder.len()];
        let mut found = Vec::new();
        for &vertex in self.postorder.iter().filter(|&&vertex| vertex != self.root) {
            below[self.parents[vertex as usize] as usize] += below[vertex as usize];
        }
        for &vertex in self.postorder.iter().filter(|&&vertex| vertex != self.root) {
            let (size, parent) = (below[vertex as usize], self.parents[vertex as usize]);
            if sizes.contains(&size) && (parent == self.root || below[parent as usize] >= sizes.end)
            {
                let end = self.places[vertex as usize] + 1;
                found.push(end - size..end);
            }
        }
        found
    }

    /// The slots and the vertices of the bag of `vertex`, with that first.
    pub fn bag(&self, vertex: u32) -> Vec<(usize, u32)> {
        let vertices = [&vertex]
            .into_iter()
            .chain(&self.separators[vertex as usize]);
        vertices
            .map(|&at| (usize::from(self.slots[at as usize]), at))
            .collect()
    }
}
