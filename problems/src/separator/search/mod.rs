//! A depth-first search on bitsets, without LPs.
//!
//! A node is a set of candidates for each shore. A candidate conflicts with itself and its
//! neighbours among the other shore's, and one without a conflict is as good as placed. The
//! candidates, less a maximum matching on the conflicts, bound the size of the shores.
//!
//! Shores may grow past their limit, and are cut down
//! to their dearest vertices at a leaf, where no two candidates conflict. The search looks only for
//! solutions in which B is at least as large as A, since the shores can be swapped.

mod branch;
mod costs;
mod packing;
mod sizes;

use std::sync::Arc;

use billhook_shared::{Context, Explored, Search, Settings, Subproblem, codec};

use self::{
    costs::CostRules,
    sizes::{Demand, SizeRules},
};
use super::{heuristics::Heuristic, model::Separation};
use crate::{
    graph::{Bitset, Matching, Words, with_bit_instructions},
    with_words,
};

/// The work between two looks at the heuristic's account, and the heuristic's turn: about 0.3 ms.
const SLICE: u64 = 300_000;

/// The heuristic gets as much work as the tree up to here, and a shrinking share from then on.
const HEURISTIC_PARITY: f64 = 5e6;

/// The heuristic's work grows with this power of the tree's: a sixth of it at 0.5 s, a thirtieth at
/// 30 s.
const HEURISTIC_GROWTH: f64 = 0.62;

/// Conflicts of a candidate for B count this much in the choice of a pivot. The smaller shore has
/// fewer ways to be filled, so deciding it first gives smaller trees.
const LARGER_SHORE_WEIGHT: f64 = 0.7;

/// A lease that ends among several workers first branches this often on its largest nodes.
const SPREAD: u64 = 24;

/// Each round of the ascent aims this share of the way from the bound to the cutoff.
const ASCENT_STEP: f64 = 0.04;

/// The search for `model`. An ascent keeps its whole tree in one subproblem, and looks in rounds
/// for a separator a little above the bound. Failing raises the bound, which depth-first search is
/// slow to do.
pub(super) fn new(model: Arc<Separation>, settings: &Settings, is_ascent: bool) -> Box<dyn Search> {
    with_words!(model.vertices(), W => Box::new(Tree::<W>::new(model, settings, is_ascent)))
}

/// The words of each shore's candidates.
type Candidates = [Vec<u64>; 2];

#[derive(Clone)]
struct Node<W> {
    /// The candidates for each shore, and a matching on their conflicts.
    shores: Matching<W>,
    bound: f64,
    depth: u32,
}

struct Tree<W> {
    model: Arc<Separation>,
    is_ascent: bool,
    unit: Option<f64>,
    sizes: SizeRules<W>,
    costs: Option<CostRules>,
    /// The seed of the heuristic, if one is to run. It is made with the first lease, so workers
    /// differ.
    seed: Option<u64>,
    heuristic: Option<Heuristic>,
    /// The open nodes are `stack[..open]`. The rest is room to reuse.
    stack: Vec<Node<W>>,
    open: usize,
    companions: Vec<usize>,
    work: u64,
}

impl<W: Words> Tree<W> {
    fn new(model: Arc<Separation>, settings: &Settings, is_ascent: bool) -> Self {
        Self {
            is_ascent,
            unit: model.unit(),
            sizes: SizeRules::new(model.graph.closed_neighbour_sets(), model.max_shore),
            costs: model
                .unit()
                .is_none()
                .then(|| CostRules::new(Arc::clone(&model))),
            seed: (settings.heuristics && !is_ascent).then_some(settings.seed),
            heuristic: None,
            stack: Vec::new(),
            open: 0,
            companions: Vec::new(),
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

    /// Bounds the top node and replaces it by its children. Separators that cost above `limit` are
    /// of no interest.
    #[inline(always)]
    fn expand(&mut self, limit: f64, context: &Context) -> Option<()> {
        self.open -= 1;
        let (node, count) = (&mut self.stack[self.open], self.model.vertices());
        if node.bound > limit {
            return None;
        }
        let demand = match (&mut self.costs, self.unit) {
            (Some(rules), _) => {
                rules.demand(&node.shores, limit)?;
                node.bound = node.bound.max(rules.tighten(
                    &mut node.shores,
                    &self.sizes.closed,
                    limit,
                    &mut self.sizes.work,
                )?);
                rules.demand(&node.shores, limit)?
            }
            (None, unit) => Demand {
                total: count - self.model.most_vertices(limit, unit?),
                least: [1; 2],
            },
        };
        let open = self.sizes.tighten(&mut node.shores, demand)?;
        if let Some(unit) = self.unit.filter(|unit| unit.fract() == 0.0) {
            node.bound = node.bound.max(unit * (count - open.most) as f64);
        }
        let shore =
            usize::from(open.busiest[1].0 as f64 * LARGER_SHORE_WEIGHT > open.busiest[0].0 as f64);
        let (conflicts, pivot) = open.busiest[shore];
        if conflicts == 0 {
            let submitted = context.submit(
                self.model.solution(
                    node.shores
                        .candidates
                        .each_ref()
                        .map(|set| set.iter().collect()),
                ),
            );
            debug_assert!(submitted.is_ok());
            return None;
        }
        let sets = branch::biclique(
            &node.shores,
            &self.sizes.closed,
            (shore, pivot),
            &mut self.companions,
            &mut self.sizes.work,
        );
        node.depth += 1;
        if self.stack.len() == self.open + 1 {
            self.stack.push(self.stack[self.open].clone());
        }
        let [later, sooner] = self
            .stack
            .get_disjoint_mut([self.open, self.open + 1])
            .ok()?;
        sooner.shores.copy(&later.shores);
        (sooner.bound, sooner.depth) = (later.bound, later.depth);
        sets[shore]
            .iter()
            .for_each(|vertex| later.shores.exclude(shore, vertex));
        sets[1 - shore]
            .iter()
            .for_each(|vertex| sooner.shores.exclude(1 - shore, vertex));
        self.open += 2;
        Some(())
    }

    /// Works on the stack until it is empty or the lease ends, for separators that cost `ceiling`
    /// or less.
    fn run(&mut self, ceiling: f64, context: &Context) {
        // An operation on a bitset takes about this many nanoseconds.
        let pace = 3 + self.sizes.closed[0].words().len() as u64 / 2;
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
                        let work = 60 + pace * std::mem::take(&mut self.sizes.work);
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
        for _ in 0..SPREAD.min(context.nodes_left()) {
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

    fn open_nodes(&self) -> impl Iterator<Item = (&Node<W>, Candidates)> {
        self.stack[..self.open].iter().map(|node| {
            (
                node,
                node.shores
                    .candidates
                    .each_ref()
                    .map(|set| set.words().to_vec()),
            )
        })
    }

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
            self.heuristic = Some(Heuristic::new(Arc::clone(&self.model), seed));
        }
        self.run(f64::INFINITY, context);
        if context.workers() > 1 {
            self.spread(context);
        }
        let subproblem = |(node, words): (&Node<W>, Candidates)| Subproblem {
            // The shallowest goes first. It is the largest, so it keeps a worker busy and the queue
            // stocked.
            estimate: node.depth.into(),
            depth: node.depth,
            decisions: codec::encode(&words),
            ..Subproblem::root(node.bound)
        };
        Ok(self.open_nodes().map(subproblem).collect())
    }

    fn ascend(&mut self, start: Subproblem, context: &Context) -> Result<Vec<Subproblem>, String> {
        let (mut ceiling, open): (f64, Vec<Candidates>) = if start.decisions.is_empty() {
            (0.0, Vec::new())
        } else {
            codec::decode(&start.decisions)?
        };
        open.iter()
            .try_for_each(|words| self.push(Some(words), 0.0, 0))?;
        let mut bound = start.bound.max(0.0);
        while !context.prunes(bound) {
            if self.open == 0 {
                let room = context.cutoff().min(self.model.total_cost()) - bound;
                let aim = bound + (ASCENT_STEP * room).max(ASCENT_STEP * ASCENT_STEP * bound);
                ceiling = context.goal().threshold(aim.next_up()).max(bound);
                self.push(None, 0.0, 0)?;
            }
            self.run(ceiling, context);
            if self.open == 0 {
                // Any separator up to the ceiling has been found, and is no longer below the
                // cutoff.
                bound = context.goal().round_up(ceiling.next_up());
                context.raise_bound(bound);
            }
            if context.should_yield() && !context.prunes(bound) {
                let open: Vec<Candidates> = self.open_nodes().map(|node| node.1).collect();
                return Ok(vec![Subproblem {
                    decisions: codec::encode(&(ceiling, open)),
                    ..Subproblem::root(bound)
                }]);
            }
        }
        Ok(Vec::new())
    }
}

impl<W: Words> Search for Tree<W> {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        self.open = 0;
        if self.is_ascent {
            self.ascend(node, context)
        } else {
            self.descend(node, context)
        }
        .map(Explored::Open)
    }
}
