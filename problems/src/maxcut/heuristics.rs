//! Cuts from the relaxation's point.
//!
//! The cheap way is Barahona and Ladányi's: a spanning tree of the edges that the point is surest
//! of decides all sides. The dear way contracts the edges on which several such cuts and the
//! incumbent agree, reduces what is left exactly, and anneals the rest. Either result is fused with
//! the incumbent, so that a gain in one region is not lost to a slip in another.

use std::{collections::VecDeque, sync::Arc};

use billhook_shared::{Context, Point, Random, Stop};
use rand::Rng;

use super::{
    annealing::{Annealer, descend},
    graph::Graph,
    parity::Ties,
    reduce, solution,
};

/// The number of recent cuts that are recombined.
const PARENTS: usize = 4;

/// A value this close to another counts as the same.
const DOUBT: f64 = 0.05;

/// After failures, recombination also frees edges: those whose reduced cost is below up to the
/// first number times the mean, and the second's share of all.
const LOOSENING: (f64, f64) = (1.5, 0.3);

/// Each level of renormalisation anneals so many rivals for so many sweeps, so many times over.
const RIVALS: u32 = 2;
const SWEEPS: u32 = 60;
const GENERATIONS: u32 = 2;

/// Renormalisation goes on only if it leaves less than this share of the vertices.
const SHRINKAGE: f64 = 0.7;

/// Sureness is sorted into this many classes.
const CLASSES: usize = 1024;

/// The edges by how sure `values` is of them, surest first, give or take `noise`.
pub(super) fn by_sureness(values: &[f64], noise: f64, random: &mut Random) -> Vec<u32> {
    let class = |value: &f64| {
        ((value.min(1.0 - value).max(0.0) + noise * f64::from(random.random::<f32>()))
            / (0.5 + noise))
            .sqrt()
            * (CLASSES - 1) as f64
    };
    let classes: Vec<u16> = values.iter().map(class).map(|class| class as u16).collect();
    let mut starts = [0_u32; CLASSES + 1];
    classes
        .iter()
        .for_each(|&class| starts[usize::from(class) + 1] += 1);
    (0..CLASSES).for_each(|class| starts[class + 1] += starts[class]);
    let mut order = vec![0; values.len()];
    for (edge, &class) in (0..).zip(&classes) {
        order[starts[usize::from(class)] as usize] = edge;
        starts[usize::from(class)] += 1;
    }
    order
}

/// Improves `best` within the cuts that keep `ties`, which it keeps itself. This is the
/// renormalisation of Houdayer and Martin, "Renormalization for discrete optimization": anneal a
/// few cuts, contract what they all agree on, and do the same to the smaller graph.
fn refine(
    graph: &Graph,
    ties: &mut Ties,
    best: &mut [bool],
    random: &mut Random,
    context: &Context,
) {
    let (contracted, places) = ties.contract(graph);
    let reduced = reduce::reduce(&contracted, &Stop::default());
    context.charge(40 * graph.edges().len() as u64 + 500 * contracted.edges().len() as u64);
    let mut current = vec![false; contracted.vertices()];
    places
        .iter()
        .zip(&*best)
        .for_each(|(&(set, opposite), &side)| current[set as usize] = side ^ opposite);
    let solve = |(part, mut sides): (&Graph, Vec<bool>)| {
        let annealer = Annealer::new(part);
        for _ in (0..GENERATIONS).take_while(|_| !context.is_interrupted()) {
            let rivals: Vec<_> = (0..RIVALS).map(|_| annealer.run(SWEEPS, random)).collect();
            context.charge(rivals.len() as u64 * u64::from(SWEEPS) * annealer.sweep_work());
            rivals.iter().for_each(|rival| part.fuse(&mut sides, rival));
            let mut agreed = agreements(part, &sides, |edge| {
                rivals
                    .iter()
                    .all(|rival| part.is_cut(edge, rival) == part.is_cut(edge, &sides))
            });
            if (agreed.sets().0 as f64) < SHRINKAGE * part.vertices() as f64 {
                refine(part, &mut agreed, &mut sides, random, context);
            }
        }
        sides
    };
    let parts: Vec<_> = reduced
        .parts
        .iter()
        .zip(reduced.recipe.project(&current))
        .map(solve)
        .collect();
    let sides = reduced.recipe.restore(&parts);
    graph.fuse(
        best,
        &places
            .iter()
            .map(|&(set, opposite)| sides[set as usize] ^ opposite)
            .collect::<Vec<_>>(),
    );
}

/// Ties the ends of each edge that `is_agreed` as `sides` has them.
fn agreements(graph: &Graph, sides: &[bool], is_agreed: impl Fn(usize) -> bool) -> Ties {
    let mut ties = Ties::new(graph.vertices());
    for (edge, &(u, v, _)) in graph
        .edges()
        .iter()
        .enumerate()
        .filter(|pair| is_agreed(pair.0))
    {
        ties.tie(u, v, graph.is_cut(edge, sides));
    }
    ties
}

pub(super) struct Heuristics {
    graph: Arc<Graph>,
    random: Random,
    /// The best cut here. It drifts among cuts of equal weight, which the incumbent does not.
    best: Vec<bool>,
    weight: f64,
    recent: VecDeque<Vec<bool>>,
    calls: u64,
    /// The call at which to recombine next, and how often that has failed in a row.
    due: u64,
    failures: u64,
}

impl Heuristics {
    pub fn new(graph: Arc<Graph>, seed: u64) -> Self {
        let best = vec![false; graph.vertices()];
        Self {
            graph,
            random: billhook_shared::random(seed),
            best,
            weight: 0.0,
            recent: VecDeque::new(),
            calls: 0,
            due: 2,
            failures: 0,
        }
    }

    pub fn run(&mut self, point: &Point, context: &Context) {
        if point.depth > 0 && point.round > 0 {
            return;
        }
        if let Some(incumbent) = context
            .incumbent()
            .filter(|incumbent| -incumbent.objective > self.weight)
        {
            self.offer(&solution::sides(&incumbent.values), context);
        }
        self.calls += 1;
        let rounded = self.round(point.values);
        context.charge(100 * self.graph.edges().len() as u64);
        self.offer(&rounded, context);
        self.recent.truncate(PARENTS - 1);
        self.recent.push_front(rounded);
        if self.calls >= self.due {
            let child = context.time("heuristics: recombination", || {
                self.recombine(point, context)
            });
            self.failures = if self.offer(&child, context) {
                0
            } else {
                self.failures + 1
            };
            self.due = self.calls
                + 2
                + if point.depth == 0 {
                    self.failures / 2
                } else {
                    self.failures * 2
                };
        }
    }

    fn round(&mut self, values: &[f64]) -> Vec<bool> {
        let mut ties = Ties::new(self.graph.vertices());
        for edge in by_sureness(values, DOUBT, &mut self.random) {
            let (u, v, _) = self.graph.edges()[edge as usize];
            ties.tie(u, v, values[edge as usize] > 0.5);
        }
        let mut sides: Vec<bool> = (0..self.graph.vertices() as u32)
            .map(|vertex| ties.find(vertex).1)
            .collect();
        descend(&self.graph, &mut sides);
        sides
    }

    fn recombine(&mut self, point: &Point, context: &Context) -> Vec<bool> {
        let (graph, mut child) = (&self.graph, self.best.clone());
        // An edge is also set free if the relaxation prices it low, since the optimum may lie off
        // its face.
        let scale = point
            .reduced_costs
            .iter()
            .map(|cost| cost.abs())
            .sum::<f64>()
            / point.values.len() as f64;
        let boldness = (self.failures as f64 / 2.0).min(1.0) * self.random.random_range(0.5..1.5);
        let loosen = |cost: &f64| {
            cost.abs() < LOOSENING.0 * boldness * scale * self.random.random::<f64>()
                || self.random.random::<f64>() < LOOSENING.1 * boldness
        };
        let is_loose: Vec<bool> = point.reduced_costs.iter().map(loosen).collect();
        let is_agreed = |edge: usize| {
            let in_best = graph.is_cut(edge, &self.best);
            !is_loose[edge]
                && (point.values[edge] - f64::from(in_best)).abs() < DOUBT
                && self
                    .recent
                    .iter()
                    .all(|parent| graph.is_cut(edge, parent) == in_best)
        };
        let mut ties = agreements(graph, &self.best, is_agreed);
        refine(graph, &mut ties, &mut child, &mut self.random, context);
        child
    }

    /// Fuses a cut into the best, and says whether that gained anything.
    fn offer(&mut self, sides: &[bool], context: &Context) -> bool {
        self.graph.fuse(&mut self.best, sides);
        let weight = self.graph.weight(&self.best);
        let is_better = weight > std::mem::replace(&mut self.weight, weight);
        if is_better {
            // Any sides are a solution.
            let _ = context.submit(solution::values(&self.best));
        }
        is_better
    }
}
