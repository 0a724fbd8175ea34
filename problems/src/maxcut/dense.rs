//! Branch-and-cut on the semidefinite relaxation, for graphs on which cycles bound too weakly.
//!
//! It follows Rendl, Rinaldi and Wiegele, "Solving max-cut to optimality by intersecting
//! semidefinite and polyhedral relaxations". A branching ties two vertices to the same side or to
//! opposite sides, so every node is the maximum cut of a contracted graph.

use std::sync::Arc;

use billhook_lp::semidefinite::Elliptope;
use billhook_shared::{Context, Explored, Random, Search, Subproblem, codec};

use super::{
    annealing::{Annealer, descend},
    graph::Graph,
    parity::Ties,
    reduce::enumerate,
    solution,
};

/// A graph of up to this many vertices is enumerated.
const ENUMERATED: usize = 12;

/// The evaluations of the augmented Lagrangian between two separations.
const EVALUATIONS: u32 = 25;

/// The first penalty, and its factor whenever the bound falls back, which shows that the
/// multipliers overshoot.
const FIRST_PENALTY: f64 = 0.4;
const PENALTY_DECAY: f64 = 0.7;

/// The most vertices in a clique inequality. The root begins with triangles alone.
const LARGEST_CLIQUE: usize = 9;

/// A node is branched on once this many rounds closed less than a share of its gap.
const WINDOW: usize = 3;
const ROOT_TAILING: f64 = 0.08;
const NODE_TAILING: f64 = 0.25;

/// Two vertices, and whether they lie on opposite sides.
type Decision = (u32, u32, bool);

pub(super) struct DenseSearch {
    graph: Arc<Graph>,
    heuristics: bool,
    random: Random,
}

/// The contracted graph of a node.
struct Node {
    graph: Graph,
    /// Where each vertex of the whole graph went.
    places: Vec<(u32, bool)>,
    /// The objective, less the relaxation's, rounded down.
    constant: f64,
}

impl DenseSearch {
    pub fn new(graph: Arc<Graph>, heuristics: bool, seed: u64) -> Self {
        Self {
            graph,
            heuristics,
            random: billhook_shared::random(seed),
        }
    }

    fn contract(&self, decisions: &[Decision]) -> Node {
        let mut ties = Ties::new(self.graph.vertices());
        decisions
            .iter()
            .for_each(|&(u, v, opposite)| _ = ties.tie(u, v, opposite));
        let (graph, places) = ties.contract(&self.graph);
        // An edge of weight `w` adds `w (s s - 1) / 2` to the objective.
        let base = self
            .graph
            .weight(&places.iter().map(|place| place.1).collect::<Vec<_>>());
        let halves: f64 = graph.edges().iter().map(|edge| edge.2 / 2.0).sum();
        let is_exact = self.graph.step() > 0.0;
        let magnitude: f64 = if is_exact {
            0.0
        } else {
            self.graph.edges().iter().map(|edge| edge.2.abs()).sum()
        };
        Node {
            constant: -base
                - halves
                - 4.0 * self.graph.edges().len() as f64 * f64::EPSILON * magnitude,
            graph,
            places,
        }
    }

    fn submit(&self, node: &Node, sides: &[bool], context: &Context) {
        let mut sides: Vec<bool> = node
            .places
            .iter()
            .map(|&(place, opposite)| sides[place as usize] ^ opposite)
            .collect();
        if self.heuristics {
            descend(&self.graph, &mut sides);
        }
        // Any sides are a solution.
        let _ = context.submit(solution::values(&sides));
    }

    fn anneal(&mut self, node: &Node, runs: u32, context: &Context) {
        const SWEEPS: u32 = 100;
        let annealer = Annealer::new(&node.graph);
        for _ in (0..runs).take_while(|_| !context.is_interrupted()) {
            let sides = annealer.run(SWEEPS, &mut self.random);
            self.submit(node, &sides, context);
            context.charge(u64::from(SWEEPS) * annealer.sweep_work());
        }
    }

    /// Tightens the relaxation until it prunes or slows down, and returns a valid bound.
    fn bound(
        &mut self,
        node: &Node,
        relaxation: &mut Elliptope,
        is_root: bool,
        context: &Context,
    ) -> f64 {
        let mut estimates = Vec::new();
        let share = if is_root { ROOT_TAILING } else { NODE_TAILING };
        let mut penalty = FIRST_PENALTY;
        loop {
            context.time("bounding", || {
                relaxation.improve(penalty, EVALUATIONS, context)
            });
            let wanted = context.threshold() - node.constant;
            let (estimate, bound) = context.time("bounding: certificate", || {
                relaxation.bound(wanted, context)
            });
            if is_root {
                tracing::trace!(
                    estimate = estimate + node.constant,
                    bound = bound + node.constant,
                    cutoff = context.cutoff(),
                    cuts = relaxation.inequalities()
                );
            }
            if context.prunes(bound + node.constant) {
                return bound + node.constant;
            }
            if estimates
                .last()
                .is_some_and(|&best| estimate.min(wanted) < best)
            {
                penalty *= PENALTY_DECAY;
            }
            estimates.push(
                estimate
                    .min(wanted)
                    .max(estimates.last().copied().unwrap_or(f64::NEG_INFINITY)),
            );
            let earlier = estimates.iter().rev().nth(WINDOW);
            let is_slow = earlier.is_some_and(|earlier| {
                estimates[estimates.len() - 1] - earlier <= share * (wanted - earlier)
            });
            if (is_slow && estimates.len() > 2 * WINDOW) || context.is_interrupted() {
                return context
                    .time("bounding: certificate", || {
                        relaxation.bound(f64::NEG_INFINITY, context)
                    })
                    .1
                    + node.constant;
            }
            // A long root may be interrupted, and should leave a bound behind.
            if is_root && estimates.len() > WINDOW && estimates.len().is_power_of_two() {
                let (_, bound) = relaxation.bound(f64::NEG_INFINITY, context);
                context.raise_bound(bound + node.constant);
            }
            let largest = if is_root && estimates.len() <= WINDOW {
                3
            } else {
                LARGEST_CLIQUE
            };
            let added = context.time("separation", || {
                relaxation.separate(largest, &mut self.random, context)
            });
            context.tally("cuts: cliques", added as u64);
        }
    }

    /// Two heavy vertices whose relation the relaxation leaves open.
    fn pair(node: &Node, relaxation: &Elliptope) -> (usize, usize) {
        let count = node.graph.vertices();

        let strength = |u: usize| {
            node.graph
                .weights_at(u)
                .map(|pair| pair.1 * pair.1)
                .sum::<f64>()
                .sqrt()
                * (0..count)
                    .map(|v| relaxation.product(u, v).powi(2))
                    .sum::<f64>()
        };
        let strengths: Vec<f64> = (0..count).map(strength).collect();

        let score = |&(u, v): &(usize, usize)| {
            (1.0 - relaxation.product(u, v).abs()).powi(2) * strengths[u] * strengths[v]
        };
        let pairs = (0..count).flat_map(|u| (0..u).map(move |v| (u, v)));
        pairs
            .max_by(|a, b| score(a).total_cmp(&score(b)))
            .expect("a graph of one vertex is enumerated")
    }

    /// The open nodes that replace `parent`.
    fn process(
        &mut self,
        parent: Subproblem,
        context: &Context,
    ) -> Result<Vec<Subproblem>, String> {
        let decisions: Vec<Decision> = if parent.decisions.is_empty() {
            Vec::new()
        } else {
            codec::decode(&parent.decisions)?
        };
        if decisions
            .iter()
            .any(|&(u, v, _)| u.max(v) as usize >= self.graph.vertices())
        {
            return Err("a node names a vertex that does not exist".to_owned());
        }
        context.count_nodes(1);
        let node = self.contract(&decisions);
        let count = node.graph.vertices();
        if count <= ENUMERATED {
            self.submit(&node, &enumerate(&node.graph), context);
            return Ok(Vec::new());
        } else if self.heuristics {
            context.time("heuristics", || {
                self.anneal(&node, if parent.depth == 0 { 20 } else { 1 }, context)
            });
        }
        let mut relaxation = Elliptope::new(count, node.graph.spin_costs(), &mut self.random);
        relaxation.restore(codec::decode(&parent.warm_start).unwrap_or_default());
        let bound = self
            .bound(&node, &mut relaxation, parent.depth == 0, context)
            .max(parent.bound)
            .max(context.bound());
        if self.heuristics && !context.prunes(bound) {
            for _ in 0..8 {
                let sides = relaxation.round(&mut self.random);
                self.submit(&node, &sides, context);
            }
        }
        if context.prunes(bound) {
            return Ok(Vec::new());
        } else if context.is_interrupted() {
            return Ok(vec![Subproblem { bound, ..parent }]);
        }
        let (u, v) = Self::pair(&node, &relaxation);
        let original = |spin: usize| {
            (0..)
                .zip(&node.places)
                .find(|(_, place)| place.0 as usize == spin)
                .map(|(vertex, place)| (vertex, place.1))
        };
        let ((first, first_opposite), (second, second_opposite)) = original(u)
            .zip(original(v))
            .ok_or("a spin stands for no vertex")?;
        let child = |opposite: bool| {
            let decisions = [
                &decisions[..],
                &[(first, second, opposite ^ first_opposite ^ second_opposite)],
            ]
            .concat();
            let mut places = vec![(0, false); count];
            for (old, new) in node.places.iter().zip(self.contract(&decisions).places) {
                places[old.0 as usize] = (new.0, old.1 ^ new.1);
            }
            let warm_start = codec::encode(&relaxation.warm_start(&places));
            let estimate = if opposite {
                relaxation.product(u, v)
            } else {
                -relaxation.product(u, v)
            };
            Subproblem {
                bound,
                estimate,
                depth: parent.depth + 1,
                decisions: codec::encode(&decisions),
                warm_start,
            }
        };
        Ok(vec![child(false), child(true)])
    }
}

impl Search for DenseSearch {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let mut open = vec![node];
        // A node takes milliseconds, so a lease holds few and a scan finds the best.
        while let Some(best) =
            (0..open.len()).min_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound))
        {
            context.raise_bound(open[best].bound);
            let children = self.process(open.swap_remove(best), context)?;
            open.extend(children);
            open.retain(|node| !context.prunes(node.bound));
            if context.should_yield() {
                break;
            }
        }
        Ok(Explored::Open(open))
    }
}
