//! Branch-and-bound on Lagrangian bounds, with no LP.
//!
//! It relaxes the same rows over the same spanning trees as the volume method, but each node works
//! on its own contracted graph and its own rows, for about a hundred steps. That gives up a little
//! of each bound for many times the nodes.

mod ascent;
mod dual;
mod node;

use std::{collections::BinaryHeap, rc::Rc, sync::Arc};

use billhook_shared::{Context, Explored, Search, Settings, Subproblem, tolerance::ROUNDING};

use self::{
    dual::Dual,
    node::{Node, Parent},
};
use super::{
    literal::{Literal, literal},
    model::TreeModel,
    propagate::{ConflictRows, Propagator},
    tabu::Tabu,
};
use crate::graph::Keyed;

/// How hard a node works on its bound. A round separates, and then ascends.
#[derive(Clone, Copy)]
struct Effort {
    rounds: usize,
    steps: u32,
    /// The least violation of a new row. The average tree is only about this exact.
    violation: f64,
    /// The rounds end when the last `window` of them gained less than `tailing` of the way to the
    /// target.
    window: usize,
    tailing: f64,
}

/// For the root, or a node that has lost its warm start.
const COLD: Effort = Effort {
    rounds: 100,
    steps: 60,
    violation: 0.04,
    window: 5,
    tailing: 0.02,
};

/// For a node that starts from its parent's multipliers.
const WARM: Effort = Effort {
    rounds: 3,
    steps: 35,
    violation: 0.07,
    window: 1,
    tailing: 0.15,
};

/// The steps aim at most this many typical exchanges higher, for each vertex. Root gaps are about
/// that.
const REACH: f64 = 0.03;

/// The target of the steps lies this many times as far as the cutoff, so that they do not die out
/// before it.
const OVERSHOOT: f64 = 1.5;

/// Each tabu search takes this many steps for each vertex.
const TABU_STEPS: u64 = 40;

/// Its share of the work starts at 1, and falls to this while it finds nothing.
const LEAST_TABU_SHARE: f64 = 0.05;
const TABU_SHARE_DECAY: f64 = 0.9;

/// A node goes depth first once its bound is within this many typical exchanges of the cutoff. Its
/// subtree is then small, and need not take memory.
const DIVE_GAP: f64 = 1.0;

/// Nodes further below the cutoff go best first. A lease ends after it has made this many, since
/// the best of the whole tree is soon elsewhere.
const QUEUED_NODES: usize = 6;

/// What propagation leaves of a node.
#[derive(PartialEq)]
enum Propagated {
    Open,
    /// It is infeasible, or has a single tree, which has been submitted.
    Closed,
}

pub struct LagrangianSearch {
    model: Arc<TreeModel>,
    rows: ConflictRows,
    state: Propagator,
    dual: Dual,
    tabu: Option<Tabu>,
    /// The work that the tabu search may still do.
    tabu_credit: f64,
    /// How much credit it earns for each unit of other work.
    tabu_share: f64,
    /// The typical cost of exchanging two edges.
    unit: f64,
    /// An upper bound on the cost of every spanning tree.
    dearest: f64,
}

impl LagrangianSearch {
    pub fn new(model: Arc<TreeModel>, settings: &Settings) -> Self {
        let graph = &model.graph;
        let dearest = graph.cheapest_forest(|edge| -graph.costs[edge]);
        Self {
            rows: ConflictRows::new(&graph.conflicts),
            state: Propagator::new(graph),
            dual: Dual::default(),
            tabu: settings.heuristics.then(|| Tabu::new(graph, settings.seed)),
            tabu_credit: 0.0,
            tabu_share: 1.0,
            unit: graph.cost_scale(),
            dearest: graph.cost(&dearest) + ROUNDING * graph.magnitude(&dearest),
            model,
        }
    }

    /// The value that a bound must exceed to close a node. Without an incumbent, it is that of
    /// every tree.
    fn threshold(&self, context: &Context) -> f64 {
        context.threshold().min(self.dearest)
    }

    /// How far above `bound` the steps aim.
    fn distance(&self, bound: f64, context: &Context) -> f64 {
        let reach = REACH * self.unit * self.model.graph.vertices as f64;
        (OVERSHOOT * (self.threshold(context) - bound).max(0.0) + reach / 20.0).min(reach)
    }

    /// The taken edges with the dual's edges at `places`.
    fn full_tree(&self, places: &[u32]) -> Vec<u32> {
        let taken = self.state.taken.iter().map(|edge| edge as u32);
        taken
            .chain(places.iter().map(|&place| self.dual.edges[place as usize]))
            .collect()
    }

    /// Makes these decisions and propagates them.
    fn decide(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
        context: &Context,
    ) -> Propagated {
        if !self.state.apply(literals, &self.rows) {
            return Propagated::Closed;
        }
        if self.state.alive == self.state.taken {
            self.model.offer(&self.full_tree(&[]), context);
            return Propagated::Closed;
        }
        Propagated::Open
    }

    /// Improves the multipliers of the loaded node, whose bound is about `bound`.
    fn ascend(&mut self, mut bound: f64, effort: Effort, context: &Context) {
        let mut bounds = Vec::new();
        while bounds.len() < effort.rounds
            && bound <= self.threshold(context)
            && !context.is_interrupted()
        {
            if !bounds.is_empty() {
                self.dual.separate(&self.model.graph, effort.violation);
            }
            let distance = self.distance(bound, context);
            bound = self
                .dual
                .ascend(effort.steps, distance, self.threshold(context));
            if let Some(candidate) = self.dual.candidate.take() {
                self.model.offer(&self.full_tree(&candidate), context);
            }
            bounds.push(bound);
            self.charge_and_run_tabu(bound, context);
            let earlier = bounds.iter().rev().nth(effort.window);
            if earlier.is_some_and(|earlier| bound - earlier < effort.tailing * distance) {
                break;
            }
        }
    }

    /// Charges the work done, and runs the tabu search from the Lagrangian tree if that has earned
    /// it a turn.
    fn charge_and_run_tabu(&mut self, bound: f64, context: &Context) {
        let work = std::mem::take(&mut self.dual.work) + std::mem::take(&mut self.state.work);
        context.charge(work);
        self.tabu_credit += self.tabu_share * work as f64;
        let is_due = self.tabu_credit > 0.0 && bound <= self.threshold(context);
        let start = is_due.then(|| self.full_tree(&self.dual.kruskal.tree));
        if let (Some(tabu), Some(start)) = (&mut self.tabu, start) {
            let cutoff = context.cutoff();
            let steps = TABU_STEPS * self.model.graph.vertices as u64;
            self.tabu_credit -= self.model.run_tabu(tabu, &start, steps, context) as f64;
            self.tabu_share = if context.cutoff() < cutoff {
                1.0
            } else {
                LEAST_TABU_SHARE.max(TABU_SHARE_DECAY * self.tabu_share)
            };
        }
    }

    /// The edges that cannot change sides in the Lagrangian tree for `gap` or less.
    fn reduced_cost_fixings(&self, gap: f64) -> Vec<Literal> {
        let mut in_tree = vec![false; self.dual.edges.len()];
        for &place in &self.dual.kruskal.tree {
            in_tree[place as usize] = true;
        }
        let fixed = (0..in_tree.len()).filter(|&place| self.dual.exchange[place] > gap);
        fixed
            .map(|place| literal(self.dual.edges[place] as usize, in_tree[place]))
            .collect()
    }

    /// The free edge to branch on: fractional, dearly priced, and with much of the average among
    /// its conflicts. Without an incumbent, those are also the edges that fail soonest.
    /// This did better than pseudocosts, and than strong branching for the same work.
    fn branching_edge(&self) -> Option<usize> {
        let values = self.dual.values();
        let prices = self.dual.multiplier_sums();
        let score = |(&edge, price): (&u32, f64)| {
            let edge = edge as usize;
            let value = values[edge].clamp(1e-3, 1.0 - 1e-3);
            let conflicting: f64 = self
                .rows
                .of(edge, &self.state.alive)
                .map(|other| values[other])
                .sum();
            (
                value * (1.0 - value) * (price + 0.01) * (conflicting + 0.1),
                edge,
            )
        };
        let free = self
            .dual
            .edges
            .iter()
            .zip(prices)
            .filter(|(edge, _)| self.state.is_free(**edge as usize));
        free.map(score)
            .max_by(|(a, _), (b, _)| a.total_cmp(b))
            .map(|(_, edge)| edge)
    }

    /// Propagates, bounds and fixes. Returns the children of `node`, unless that closes it.
    fn process(&mut self, node: &Node, context: &Context) -> Option<[Node; 2]> {
        let parent = &node.parent;
        self.state.undo(0);
        if self.decide(node.literals(), context) == Propagated::Closed {
            return None;
        }
        self.dual.load(
            &self.model.graph,
            &mut self.state,
            &parent.warm_start,
            self.unit,
        );
        self.ascend(
            parent.bound,
            if parent.warm_start.is_empty() {
                COLD
            } else {
                WARM
            },
            context,
        );
        let safe_bound = self
            .dual
            .safe_bound(&self.model.graph, self.state.taken.iter());
        let gap = Some(self.threshold(context) - safe_bound).filter(|&gap| gap >= 0.0)?;
        let fixings = self.reduced_cost_fixings(gap);
        if !fixings.is_empty() && self.decide(fixings, context) == Propagated::Closed {
            return None;
        }
        let edge = self.branching_edge()?;
        let bound = safe_bound.max(parent.bound);
        let literals = self.state.trail.clone();
        let warm_start = self.dual.warm_start();
        let parent = Rc::new(Parent {
            literals,
            warm_start,
            bound,
            depth: parent.depth + 1,
        });
        Some([false, true].map(|is_taken| Node {
            parent: Rc::clone(&parent),
            branching: Some(literal(edge, is_taken)),
        }))
    }
}

impl Search for LagrangianSearch {
    fn explore(&mut self, start: Subproblem, context: &Context) -> Result<Explored, String> {
        let first = Node::from_subproblem(&start, self.model.graph.edges())?;
        let mut queue = BinaryHeap::new();
        let mut stack = vec![first];
        let mut queued = 0;
        while let Some(node) = stack
            .pop()
            .or_else(|| queue.pop().map(|Keyed(_, node)| node))
        {
            if node.parent.bound <= self.threshold(context) {
                context.count_nodes(1);
                for child in self.process(&node, context).into_iter().flatten() {
                    if context.cutoff() - child.parent.bound < DIVE_GAP * self.unit {
                        stack.push(child);
                    } else {
                        queued += 1;
                        // The difference is not negative, so its bits sort as it does.
                        queue.push(Keyed((child.parent.bound - start.bound).to_bits(), child));
                    }
                }
            }
            if context.should_yield() || (queued >= QUEUED_NODES && stack.is_empty()) {
                break;
            }
        }
        let open = stack
            .into_iter()
            .chain(queue.into_iter().map(|Keyed(_, node)| node));
        Ok(Explored::Open(
            open.map(|node| node.to_subproblem()).collect(),
        ))
    }
}
