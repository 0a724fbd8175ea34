//! Nearly optimal duals of the directed cut relaxation, without cuts and without simplex.
//!
//! The relaxation equals Wong's multicommodity flow formulation ("A dual ascent approach for Steiner
//! tree problems on a directed graph"). Its dual gives each terminal a potential on the vertices, and
//! the rises of all potentials along an arc may add up to the arc's cost. The level sets of a
//! potential are a moat, so every test that works with a dual ascent works with this dual too.
//!
//! The terminals are put in an order, and each draws its flow from the root and the terminals before
//! it. That loses no cut, since each set has a first terminal, and it keeps most moats small.
//!
//! The solver is the restarted, reflected Halpern form of PDHG, from Lu and Yang, "Restarted Halpern
//! PDHG for linear programming". It runs in single precision, and nothing rests on its accuracy:
//! `rounding` makes an exactly feasible dual in whole numbers from whatever potentials it is given.

mod kernel;
mod rounding;

use self::kernel::{Blend, Iterate, Kernel, LANES, Lanes, Link};
pub use self::rounding::Slack;
use super::{
    ascent::Ascent,
    graph::{Cost, Graph, NONE, arc_in, arc_out},
    halt::Halt,
};

/// The steps between two restarts: this many, or this share of all steps so far if that is more.
const SHORTEST_RUN: u32 = 50;
const RUN_DIVISOR: u32 = 4;

/// The primal weight aims at this share of PDLP's, within these limits. Dual steps that are a little
/// short give the better bound after rounding.
const WEIGHT_SHARE: f64 = 0.6;
const LEAST_WEIGHT: f64 = 0.02;
const GREATEST_WEIGHT: f64 = 30.0;

/// An edge's step is the inverse of its cost plus this, in units of the median cost.
const STEP_OFFSET: f64 = 0.5;

/// The root's arcs keep the cost of the rest of a tree, divided by this.
const ROOT_COST_DIVISOR: Cost = 4;

/// The work of a step for each edge, and for each vector of an edge, in about nanoseconds.
const EDGE_WORK: u64 = 30;
const VECTOR_WORK: u64 = 6;

/// The flow formulation of one graph, and the solver's state.
pub struct FlowDual<'a> {
    graph: &'a Graph,
    /// The root, and then the sink of each commodity.
    order: Vec<u32>,
    shift: Shift,
    /// The cost that is 1 to the kernel.
    unit: f64,
    kernel: Kernel,
    point: Iterate,
    /// The point of the last restart.
    anchor: Iterate,
    weight: f32,
    steps: u32,
}

impl<'a> FlowDual<'a> {
    /// The bytes that the solver takes for `graph`.
    pub fn bytes(graph: &Graph) -> usize {
        let rows = 2 * graph.edges() + 3 * graph.vertices();
        rows * graph.terminals.len().div_ceil(LANES) * size_of::<Lanes>()
    }

    /// Starts from a dual ascent. The graph is connected, and has at least two terminals.
    pub fn new(graph: &'a Graph, root: u32) -> Self {
        let shift = Shift::new(graph, root);
        let ascent = Ascent::on_arcs(graph, root, &shift.costs);
        // In this order, each of the ascent's moats avoids the sources of its commodity.
        let sinks = ascent.finished.iter().rev().copied();
        let order: Vec<u32> = [root].into_iter().chain(sinks).collect();
        assert_eq!(
            order.len(),
            graph.terminals.len(),
            "the ascent has stopped early"
        );
        let (kernel, unit) = kernel_for(graph, &order, &shift.costs);
        let mut point = Iterate {
            flows: vec![[0.0; LANES]; graph.edges() * kernel.width],
            potentials: vec![[0.0; LANES]; graph.vertices() * kernel.width],
        };
        let potentials = point.potentials.as_flattened_mut();
        for (moat, &sink) in ascent.moats.iter().zip(&graph.terminals) {
            for (vertex, depth) in moat.depths() {
                let commodity = kernel.first_supplied[sink as usize] as usize - 1;
                let row = vertex as usize * kernel.width * LANES;
                potentials[row + commodity] = (depth as f64 / unit) as f32;
            }
        }
        Self {
            graph,
            order,
            shift,
            unit,
            kernel,
            anchor: point.clone(),
            point,
            weight: 1.0,
            steps: 0,
        }
    }

    /// The work of all steps so far.
    pub fn work(&self) -> u64 {
        u64::from(self.steps)
            * self.graph.edges() as u64
            * (EDGE_WORK + VECTOR_WORK * self.kernel.width as u64)
    }

    /// Goes on until it has taken so many `steps` in all.
    pub fn run_until(&mut self, steps: u32, halt: Halt) {
        while self.steps < steps && !halt() {
            let left = steps - self.steps;
            let length = (self.steps / RUN_DIVISOR).max(SHORTEST_RUN);
            let length = left / (left / length).max(1);
            let reflected = (0..length - 1)
                .take_while(|_| !halt())
                .map(Blend::reflected);
            for blend in reflected.chain([Blend::PLAIN]) {
                self.kernel
                    .step(&mut self.point, &self.anchor, blend, self.weight);
            }
            self.steps += length;
            self.balance();
            self.anchor.flows.copy_from_slice(&self.point.flows);
            self.anchor
                .potentials
                .copy_from_slice(&self.point.potentials);
        }
    }

    /// Moves the primal weight towards the ratio of how far the two sides have come, as PDLP does.
    fn balance(&mut self) {
        let (point, anchor, kernel) = (&self.point, &self.anchor, &self.kernel);
        let edge_steps = kernel.links.iter().map(|link| link.step);
        let primal = distance(&point.flows, &anchor.flows, edge_steps);
        let dual = distance(
            &point.potentials,
            &anchor.potentials,
            kernel.steps.iter().copied(),
        );
        if primal > 0.0 && dual > 0.0 {
            let mean = (f64::from(self.weight) * WEIGHT_SHARE * dual / primal).sqrt();
            self.weight = mean.clamp(LEAST_WEIGHT, GREATEST_WEIGHT) as f32;
        }
    }

    /// How much of `edge` the relaxation uses.
    pub fn usage(&self, edge: usize) -> f64 {
        let [forward, backward] = self.kernel.links[edge].levels;
        f64::from(forward + backward).clamp(0.0, 1.0)
    }
}

/// The distance of two matrices, in the norm that the `steps` of their rows define.
fn distance(new: &[Lanes], old: &[Lanes], steps: impl ExactSizeIterator<Item = f32>) -> f64 {
    let width = new.len() / steps.len();
    let mut sum = 0.0;
    for ((new, old), step) in new
        .chunks_exact(width)
        .zip(old.chunks_exact(width))
        .zip(steps)
    {
        let pairs = new.as_flattened().iter().zip(old.as_flattened());
        let squares: f32 = pairs.map(|(new, old)| (new - old) * (new - old)).sum();
        sum += f64::from(squares / step);
    }
    sum.sqrt()
}

/// The kernel for these arc `costs`, and the cost that is 1 to it.
fn kernel_for(graph: &Graph, order: &[u32], costs: &[Cost]) -> (Kernel, f64) {
    let length = |edge: usize| costs[2 * edge].min(costs[2 * edge + 1]);
    let mut lengths: Vec<Cost> = (0..graph.edges()).map(length).collect();
    lengths.retain(|&length| length > 0);
    lengths.sort_unstable();
    let unit = lengths
        .get(lengths.len() / 2)
        .map_or(1.0, |&median| median as f64);
    let link = |edge: usize| Link {
        ends: graph.ends[edge],
        costs: [0, 1].map(|side| (costs[2 * edge + side] as f64 / unit) as f32),
        step: (length(edge) as f64 / unit + STEP_OFFSET).recip() as f32,
        levels: [0.0; 2],
    };
    let links: Vec<Link> = (0..graph.edges()).map(link).collect();
    // A graph's Laplacian is at most twice its diagonal, which makes these steps safe.
    let step = |vertex: u32| {
        let around = graph.around(vertex).iter();
        0.499
            / around
                .map(|next| links[next.edge as usize].step)
                .sum::<f32>()
    };
    let mut first_supplied = vec![NONE; graph.vertices()];
    for (place, &terminal) in (0..).zip(order) {
        first_supplied[terminal as usize] = place;
    }
    let width = (order.len() - 1).div_ceil(LANES);
    let kernel = Kernel {
        width,
        steps: (0..graph.vertices() as u32).map(step).collect(),
        links,
        first_supplied,
        inflows: vec![[0.0; LANES]; graph.vertices() * width],
    };
    (kernel, unit)
}

/// Multipliers that are fixed in advance: on each terminal alone, and on all vertices but the root.
///
/// A group Steiner problem has one huge constant on the edges of each terminal. These multipliers
/// take it away, or it would take the digits of all other costs.
struct Shift {
    /// The cost of each arc after them.
    costs: Vec<Cost>,
    /// The multiplier for each vertex. The root's is that of the set of all others.
    paid: Vec<Cost>,
}

impl Shift {
    fn new(graph: &Graph, root: u32) -> Self {
        let mut costs: Vec<Cost> = graph.costs.iter().flat_map(|&cost| [cost; 2]).collect();
        let mut paid = vec![0; graph.vertices()];
        // The relaxation enters a terminal just once, so this loses nothing.
        for &terminal in graph.terminals.iter().filter(|&&terminal| terminal != root) {
            let entering = graph
                .around(terminal)
                .iter()
                .map(|&tail| arc_in(terminal, tail));
            let least = entering.clone().map(|arc| costs[arc]).min().unwrap_or(0);
            entering.for_each(|arc| costs[arc] -= least);
            paid[terminal as usize] = least;
        }
        // It may leave the root more than once, so those arcs must stay dear enough to deter it.
        let leaving = graph.around(root).iter().map(|&head| arc_out(root, head));
        let least = leaving.clone().map(|arc| costs[arc]).min().unwrap_or(0);
        let rest = Ascent::on_arcs(graph, root, &costs).value - least;
        paid[root as usize] = (least - rest / ROOT_COST_DIVISOR).clamp(0, least);
        leaving.for_each(|arc| costs[arc] -= paid[root as usize]);
        Self { costs, paid }
    }
}
