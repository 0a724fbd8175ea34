//! A depth-first search on bitsets, without LPs.
//!
//! A node is a set of candidates for each shore. A candidate conflicts with itself and its
//! neighbours among the other shore's, and one without a conflict is as good as placed. The
//! candidates, less a maximum matching on the conflicts, bound the size of the shores.
//!
//! Shores may grow past their limit, and are cut down to their dearest vertices at a leaf, where no
//! two candidates conflict. The search looks only for solutions in which B is at least as large as
//! A, since the shores can be swapped.

mod ascent;
mod branch;
mod costs;
mod node;
mod packing;
mod sizes;

use std::sync::Arc;

use billhook_shared::{Context, Explored, Search, Settings, Subproblem, codec};

use self::{
    costs::CostRules,
    node::{Candidates, Node},
    sizes::SizeRules,
};
use super::{model::Separation, tabu::TabuSearch};
use crate::{
    graph::{Bitset, Matching, Words, with_bit_instructions},
    with_words,
};

/// The work that the tree does before it asks whether the heuristic is due: about 0.3 ms.
const SLICE: u64 = 300_000;

/// The heuristic gets as much work as the tree up to here, and a shrinking share from then on.
const HEURISTIC_PARITY: f64 = 5e6;

/// The heuristic's work grows with this power of the tree's: a sixth of it at 0.5 s, a thirtieth at
/// 30 s.
const HEURISTIC_GROWTH: f64 = 0.62;

/// A lease that ends among several workers first branches this often on its largest nodes.
const SPREAD_BRANCHINGS: u64 = 24;

/// How a search goes through its tree.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// Looks for separators below the cutoff, and hands its open nodes back as subproblems.
    DepthFirst,
    /// Keeps its whole tree in one subproblem, and looks in rounds for a separator a little above
    /// the bound. Failing raises the bound, which depth-first search is slow to do.
    BoundAscent,
}

/// The search for `model`, on bitsets of the width that fits it.
pub(super) fn new(model: Arc<Separation>, settings: &Settings, mode: Mode) -> Box<dyn Search> {
    with_words!(model.vertices(), W => Box::new(Tree::<W>::new(model, settings, mode)))
}

struct Tree<W> {
    model: Arc<Separation>,
    mode: Mode,
    /// The cost of every vertex, if they are equal. Otherwise `costs` is set.
    unit: Option<f64>,
    sizes: SizeRules<W>,
    costs: Option<CostRules>,
    /// The seed of the heuristic, if one is to run. It is made with the first lease, so workers
    /// differ.
    seed: Option<u64>,
    heuristic: Option<TabuSearch>,
    /// The open nodes are `stack[..open]`. The rest is room to reuse.
    stack: Vec<Node<W>>,
    open: usize,
    /// Working memory of the branching rule.
    joiners: Vec<usize>,
    work: u64,
}

impl<W: Words> Tree<W> {
    fn new(model: Arc<Separation>, settings: &Settings, mode: Mode) -> Self {
        Self {
            mode,
            unit: model.uniform_cost(),
            sizes: SizeRules::new(model.graph.closed_neighbour_sets(), model.max_shore),
            costs: model
                .uniform_cost()
                .is_none()
                .then(|| CostRules::new(Arc::clone(&model))),
            seed: (settings.heuristics && mode == Mode::DepthFirst).then_some(settings.seed),
            heuristic: None,
            stack: Vec::new(),
            open: 0,
            joiners: Vec::new(),
            work: 0,
            model,
        }
    }

    /// Pushes the node with these candidates, or with all.
    fn push(&mut self, words: Option<&Candidates>, bound: f64, depth: u32) -> Result<(), String> {
        let count = self.model.vertices();
        let set = |shore: usize| match words {
            Some(words) => {
                Bitset::from_words(count, &words[shore]).ok_or("a candidate is not in the graph")
            }
            None => Ok(Bitset::full(count)),
        };
        self.stack.truncate(self.open);
        self.stack.push(Node {
            shores: Matching::new(count, [set(0)?, set(1)?]),
            bound,
            depth,
        });
        self.open += 1;
        Ok(())
    }

    /// Works on the stack until it is empty or the lease ends, for separators that cost `ceiling`
    /// or less.
    fn run(&mut self, ceiling: f64, context: &Context) {
        // An operation on a bitset takes about this many nanoseconds.
        let work_per_operation = 3 + self.sizes.closed[0].words().len() as u64 / 2;
        loop {
            if let Some(heuristic) = &mut self.heuristic {
                // The share follows the work of all workers, so that more of them do not spend more
                // on it.
                let parity = HEURISTIC_PARITY / f64::from(context.workers());
                let earned = parity * (self.work as f64 / parity).powf(HEURISTIC_GROWTH);
                if heuristic.work() as f64 <= earned {
                    context.time("tabu search", || heuristic.run(4 * SLICE, context));
                }
            }
            with_bit_instructions(
                #[inline(always)]
                || {
                    let end = self.work + SLICE;
                    while self.open > 0 && self.work < end {
                        self.expand(ceiling.min(context.threshold()), context);
                        let work = 60 + work_per_operation * std::mem::take(&mut self.sizes.work);
                        self.work += work;
                        context.count_nodes(1);
                        context.charge(work);
                        if context.should_yield() {
                            break;
                        }
                    }
                },
            );
            if self.open == 0 || context.should_yield() {
                return;
            }
        }
    }

    /// Branches on the nodes with the most candidates. The tree is like a comb, so the stack holds
    /// one large node and a few tiny ones, which would not keep another worker busy.
    fn spread(&mut self, context: &Context) {
        for _ in 0..SPREAD_BRANCHINGS.min(context.nodes_left()) {
            let size = |&at: &usize| {
                self.stack[at]
                    .shores
                    .candidates
                    .iter()
                    .map(Bitset::len)
                    .sum::<usize>()
            };
            let Some(largest) = (0..self.open)
                .max_by_key(size)
                .filter(|_| !context.is_interrupted())
            else {
                return;
            };
            self.stack.swap(largest, self.open - 1);
            self.expand(context.threshold(), context);
            context.count_nodes(1);
        }
    }

    fn open_nodes(&self) -> &[Node<W>] {
        &self.stack[..self.open]
    }

    /// One lease of [`Mode::DepthFirst`]. Returns the nodes that stay open.
    fn descend(&mut self, start: Subproblem, context: &Context) -> Result<Vec<Subproblem>, String> {
        let words = if start.decisions.is_empty() {
            None
        } else {
            Some(codec::decode(&start.decisions)?)
        };
        self.push(words.as_ref(), start.bound.max(0.0), start.depth)?;
        if let Some(seed) = self.seed.take() {
            let seed = start.decisions.iter().fold(seed, |seed, &byte| {
                seed.wrapping_mul(31).wrapping_add(byte.into())
            });
            self.heuristic = Some(TabuSearch::new(Arc::clone(&self.model), seed));
        }
        self.run(f64::INFINITY, context);
        if context.workers() > 1 {
            self.spread(context);
        }
        let subproblem = |node: &Node<W>| Subproblem {
            // The shallowest goes first. It is the largest, so it keeps a worker busy and the queue
            // stocked.
            estimate: node.depth.into(),
            depth: node.depth,
            decisions: codec::encode(&node.candidates()),
            ..Subproblem::root(node.bound)
        };
        Ok(self.open_nodes().iter().map(subproblem).collect())
    }
}

impl<W: Words> Search for Tree<W> {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        self.open = 0;
        let open = match self.mode {
            Mode::DepthFirst => self.descend(node, context)?,
            Mode::BoundAscent => self.ascend(node, context)?,
        };
        Ok(Explored::Open(open))
    }
}
