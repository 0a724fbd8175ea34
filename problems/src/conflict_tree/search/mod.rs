//! Branch-and-bound on Lagrangian bounds, with no LP.
//!
//! It relaxes the same rows over the same spanning trees as the volume method, but each node works
//! on its own contracted graph and its own rows, for about a hundred steps. That gives up a little
//! of each bound for many times the nodes.

mod ascent;
mod dual;

use std::{collections::BinaryHeap, rc::Rc, sync::Arc};

use billhook_shared::{
    Context, Explored, Search, Settings, Subproblem, codec, tolerance::ROUNDING,
};

use self::dual::{Dual, Prices};
use super::{
    model::TreeModel,
    propagate::{ConflictRows, Literal, Propagator, literal},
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

/// For the root, or a node that has lost its warm start; and for the others.
const COLD: Effort = Effort {
    rounds: 100,
    steps: 60,
    violation: 0.04,
    window: 5,
    tailing: 0.02,
};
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
const TABU_FADING: f64 = 0.9;

/// A node goes depth first once its bound is within this many typical exchanges of the cutoff. Its
/// subtree is then small, and need not take memory.
const DIVE_GAP: f64 = 1.0;

/// Nodes further below the cutoff go best first. A lease ends after it has made this many, since
/// the best of the whole tree is soon elsewhere.
const QUEUED_NODES: usize = 6;

/// What two siblings share.
struct Parent {
    /// Everything that is decided there.
    literals: Vec<Literal>,
    prices: Prices,
    bound: f64,
    /// That of its children.
    depth: u32,
}

/// An open node: its parent, and its own decision.
struct Node(Rc<Parent>, Option<Literal>);

impl Node {
    fn literals(&self) -> impl Iterator<Item = Literal> {
        self.0.literals.iter().copied().chain(self.1)
    }
}

pub struct LagrangianSearch {
    model: Arc<TreeModel>,
    rows: ConflictRows,
    state: Propagator,
    dual: Dual,
    tabu: Option<Tabu>,
    /// The work that the tabu search may still do, and how much it earns for each unit of other
    /// work.
    tabu_credit: f64,
    tabu_share: f64,
    /// A typical exchange, and what the dearest spanning tree costs.
    unit: f64,
    dearest: f64,
}

impl LagrangianSearch {
    pub fn new(model: Arc<TreeModel>, settings: &Settings) -> Self {
        let graph = &model.graph;
        let dearest = graph.cheapest_forest(|edge| -graph.costs[edge]);
        let magnitude: f64 = dearest
            .iter()
            .map(|&edge| graph.costs[edge as usize].abs())
            .sum();
        Self {
            rows: ConflictRows::new(&graph.conflicts),
            state: Propagator::new(graph),
            dual: Dual::default(),
            tabu: settings.heuristics.then(|| Tabu::new(graph, settings.seed)),
            tabu_credit: 0.0,
            tabu_share: 1.0,
            unit: graph.typical_exchange(),
            dearest: graph.cost(&dearest) + ROUNDING * magnitude,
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
    fn whole_tree(&self, places: &[u32]) -> Vec<u32> {
        let taken = self.state.taken.iter().map(|edge| edge as u32);
        taken
            .chain(places.iter().map(|&place| self.dual.edges[place as usize]))
            .collect()
    }

    /// Makes these decisions. `None` at a dead end, or if they leave a single tree.
    fn decide(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
        context: &Context,
    ) -> Option<()> {
        self.state.apply(literals, &self.rows).then_some(())?;
        if self.state.alive == self.state.taken {
            self.model.offer(&self.whole_tree(&[]), context);
            return None;
        }
        Some(())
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
                self.model.offer(&self.whole_tree(&candidate), context);
            }
            bounds.push(bound);
            self.settle_accounts(bound, context);
            if bounds
                .iter()
                .rev()
                .nth(effort.window)
                .is_some_and(|earlier| bound - earlier < effort.tailing * distance)
            {
                break;
            }
        }
    }

    /// Charges the work done, and runs the tabu search from the Lagrangian tree if that has earned
    /// it a turn.
    fn settle_accounts(&mut self, bound: f64, context: &Context) {
        let work = std::mem::take(&mut self.dual.work) + std::mem::take(&mut self.state.work);
        context.charge(work);
        self.tabu_credit += self.tabu_share * work as f64;
        let is_due = self.tabu_credit > 0.0 && bound <= self.threshold(context);
        let start = is_due.then(|| self.whole_tree(&self.dual.kruskal.tree));
        if let (Some(tabu), Some(start)) = (&mut self.tabu, start) {
            let (cutoff, steps) = (
                context.cutoff(),
                TABU_STEPS * self.model.graph.vertices as u64,
            );
            self.tabu_credit -= self.model.run_tabu(tabu, &start, steps, context) as f64;
            self.tabu_share = if context.cutoff() < cutoff {
                1.0
            } else {
                LEAST_TABU_SHARE.max(TABU_FADING * self.tabu_share)
            };
        }
    }

    /// The edges that cannot change sides in the Lagrangian tree for `room` or less.
    fn fixings(&self, room: f64) -> Vec<Literal> {
        let mut in_tree = vec![false; self.dual.edges.len()];
        self.dual
            .kruskal
            .tree
            .iter()
            .for_each(|&place| in_tree[place as usize] = true);
        let fixed = (0..in_tree.len()).filter(|&place| self.dual.exchange[place] > room);
        fixed
            .map(|place| literal(self.dual.edges[place] as usize, in_tree[place]))
            .collect()
    }

    /// The free edge to branch on: fractional, dearly priced, and with much of the average among
    /// its rivals. Without an incumbent, those are also the edges that bring a dead end nearest.
    /// This did better than pseudocosts, and than strong branching for the same work.
    fn choose(&self) -> Option<usize> {
        let (values, pull) = (self.dual.values(), self.dual.pull());
        let score = |(&edge, pull): (&u32, f64)| {
            let (edge, value) = (edge as usize, values[edge as usize].clamp(1e-3, 1.0 - 1e-3));
            let rivals: f64 = self
                .rows
                .of(edge, &self.state.alive)
                .map(|rival| values[rival])
                .sum();
            (value * (1.0 - value) * (pull + 0.01) * (rivals + 0.1), edge)
        };
        let free = self
            .dual
            .edges
            .iter()
            .zip(pull)
            .filter(|(edge, _)| self.state.is_free(**edge as usize));
        free.map(score)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|best| best.1)
    }

    /// Propagates, bounds and fixes. Returns the children of `node`, unless that closes it.
    fn process(&mut self, node: &Node, context: &Context) -> Option<[Node; 2]> {
        let parent = &node.0;
        self.state.undo(0);
        self.decide(node.literals(), context)?;
        self.dual.load(
            &self.model.graph,
            &mut self.state,
            &parent.prices,
            self.unit,
        );
        self.ascend(
            parent.bound,
            if parent.prices.is_empty() { COLD } else { WARM },
            context,
        );
        let certified = self
            .dual
            .certify(&self.model.graph, self.state.taken.iter());
        let room = Some(self.threshold(context) - certified).filter(|&room| room >= 0.0)?;
        let fixings = self.fixings(room);
        if !fixings.is_empty() {
            self.decide(fixings, context)?;
        }
        let (edge, bound) = (self.choose()?, certified.max(parent.bound));
        let (literals, prices) = (self.state.trail.clone(), self.dual.prices());
        let parent = Rc::new(Parent {
            literals,
            prices,
            bound,
            depth: parent.depth + 1,
        });
        Some([false, true].map(|is_taken| Node(Rc::clone(&parent), Some(literal(edge, is_taken)))))
    }
}

impl Search for LagrangianSearch {
    fn explore(&mut self, start: Subproblem, context: &Context) -> Result<Explored, String> {
        let count = self.model.graph.edges();
        let literals: Vec<Literal> = if start.decisions.is_empty() {
            Vec::new()
        } else {
            codec::decode(&start.decisions)?
        };
        if literals
            .iter()
            .any(|&literal| literal as usize >= 2 * count)
        {
            return Err("a decision names no edge".to_owned());
        }
        let prices = codec::decode::<Prices>(&start.warm_start)
            .ok()
            .filter(|prices| prices.fits(count))
            .unwrap_or_default();
        let first = Node(
            Rc::new(Parent {
                literals,
                prices,
                bound: start.bound,
                depth: start.depth,
            }),
            None,
        );
        let (mut queue, mut stack, mut queued) = (BinaryHeap::new(), vec![first], 0);
        while let Some(node) = stack
            .pop()
            .or_else(|| queue.pop().map(|Keyed(_, node)| node))
        {
            if node.0.bound <= self.threshold(context) {
                context.count_nodes(1);
                for child in self.process(&node, context).into_iter().flatten() {
                    if context.cutoff() - child.0.bound < DIVE_GAP * self.unit {
                        stack.push(child);
                    } else {
                        queued += 1;
                        queue.push(Keyed((child.0.bound - start.bound).to_bits(), child));
                    }
                }
            }
            if context.should_yield() || (queued >= QUEUED_NODES && stack.is_empty()) {
                break;
            }
        }
        let hand_back = |node: Node| {
            let (decisions, warm_start) = (
                codec::encode(&Vec::from_iter(node.literals())),
                codec::encode(&node.0.prices),
            );
            Subproblem {
                depth: node.0.depth,
                decisions,
                warm_start,
                ..Subproblem::root(node.0.bound)
            }
        };
        Ok(Explored::Open(
            stack
                .into_iter()
                .chain(queue.into_iter().map(|Keyed(_, node)| node))
                .map(hand_back)
                .collect(),
        ))
    }
}
