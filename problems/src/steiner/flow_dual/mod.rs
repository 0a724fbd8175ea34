//! Nearly optimal duals of the directed cut relaxation, without cuts and without simplex.
//!
//! The relaxation equals Wong's multicommodity flow formulation ("A dual ascent approach for
//! Steiner tree problems on a directed graph"). Its dual gives each terminal a potential on the
//! vertices, and the rises of all potentials along an arc may add up to the arc's cost. The level
//! sets of a potential are a moat, so every test that works with a dual ascent works with this dual
//! too.
//!
//! The terminals are put in an order, and each draws its flow from the root and the terminals
//! before it. That loses no cut, since each set has a first terminal, and it keeps most moats and
//! flows within a small region, which is all that `layout` stores.
//!
//! The solver is the restarted, reflected Halpern form of PDHG, from Lu and Yang, "Restarted
//! Halpern PDHG for linear programming". It runs in single precision, and nothing rests on its
//! accuracy: `rounding` makes an exactly feasible dual in whole numbers from whatever potentials it
//! is given.

mod commodities;
mod kernel;
mod layout;
mod rounding;
mod shift;

pub use self::rounding::Slack;
use self::{
    commodities::Commodities,
    kernel::{Blend, Iterate, Kernel, Lanes, Link},
    layout::{Layout, Rows, surround},
    shift::Shift,
};
use super::{
    ascent::Ascent,
    graph::{Cost, Graph, Tree, arc_in},
    halt::Halt,
};

/// The regions never take more memory than about this.
const MAX_BYTES: usize = 192 << 20;

/// The steps between two restarts: this many, or this share of all steps so far if that is more.
const SHORTEST_RUN: u32 = 50;
const RUN_DIVISOR: u32 = 4;

/// The primal weight aims at this share of PDLP's, within these limits. Dual steps that are a
/// little short give the better bound after rounding.
const WEIGHT_SHARE: f64 = 0.7;
const LEAST_WEIGHT: f64 = 0.3;
const GREATEST_WEIGHT: f64 = 30.0;

/// An edge's step is the inverse of its cost plus this, in units of the median cost.
const STEP_OFFSET: f64 = 0.5;

/// What a dive adds to an arc's cost, in the same units.
const DETERRENT: f32 = 0.5;

/// The work of a step for each edge, and for each vector of an edge, in about nanoseconds.
const EDGE_WORK: u64 = 30;
const VECTOR_WORK: u64 = 6;

/// The flow formulation of one graph, and the solver's state.
pub struct FlowDual<'a> {
    graph: &'a Graph,
    commodities: Commodities,
    shift: Shift,
    /// The cost that is 1 to the kernel.
    unit: f64,
    kernel: Kernel,
    point: Iterate,
    weight: f32,
    steps: u32,
    work: u64,
}

impl<'a> FlowDual<'a> {
    /// Starts from a dual ascent, with regions round its moats and round `guide`. `None` if those
    /// take too much memory. The graph is connected, and has at least two terminals.
    pub fn new(graph: &'a Graph, root: u32, guide: &Tree) -> Option<Self> {
        let shift = Shift::new(graph, root);
        let ascent = Ascent::on_arcs(graph, root, &shift.costs);
        let commodities = Commodities::new(graph, &ascent, guide);
        let moats = ascent.moats.iter().zip(&graph.terminals);
        let moats = moats
            .filter(|&(_, &sink)| sink != root)
            .map(|(moat, &sink)| {
                let commodity = commodities.ranks[sink as usize] as usize - 1;
                (moat, commodities.lane(commodity))
            });
        let mut regions = commodities.paths();
        for (moat, (bundle, _)) in moats.clone() {
            regions[bundle as usize].extend(moat.depths().map(|(vertex, _)| vertex));
        }
        surround(graph, &mut regions);
        let layout = Layout::new(graph, &regions, MAX_BYTES)?;
        let (links, unit) = links_for(graph, &shift.costs);
        let mut point = layout.origin();
        for (moat, (bundle, lane)) in moats {
            for (vertex, depth) in moat.depths() {
                let at = layout.vertices.find(vertex as usize, bundle);
                point.potentials[at.expect("a region holds its moats")][lane] =
                    (depth as f64 / unit) as f32;
            }
        }
        // A graph's Laplacian is at most twice its diagonal, which makes these steps safe.
        let step = |vertex: u32| {
            let around = graph.around(vertex).iter();
            0.499
                / around
                    .map(|next| links[next.edge as usize].step)
                    .sum::<f32>()
        };
        let steps = (0..graph.vertices() as u32).map(step).collect();
        Some(Self {
            graph,
            kernel: Kernel::new(links, steps, layout, &commodities),
            commodities,
            shift,
            unit,
            point,
            weight: 1.0,
            steps: 0,
            work: 0,
        })
    }

    /// The steps so far.
    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// The work of all steps so far.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Goes on until it has taken so many `steps` in all.
    pub fn run_until(&mut self, steps: u32, halt: Halt) {
        while self.steps < steps && !halt() {
            if self.steps > 0 {
                self.move_regions();
            }
            let left = steps - self.steps;
            let length = (self.steps / RUN_DIVISOR).max(SHORTEST_RUN);
            let length = left / (left / length).max(1);
            let anchor = self.point.clone();
            let reflected = (0..length - 1)
                .take_while(|_| !halt())
                .map(Blend::reflected);
            for blend in reflected.chain([Blend::PLAIN]) {
                self.kernel
                    .step(&mut self.point, &anchor, blend, self.weight);
            }
            self.balance(&anchor);
            self.steps += length;
            let (edges, vectors) = (self.graph.edges() as u64, self.point.flows.len() as u64);
            self.work += u64::from(length) * (EDGE_WORK * edges + VECTOR_WORK * vectors);
        }
    }

    /// Draws the regions anew round the point, unless they would outgrow their memory.
    fn move_regions(&mut self) {
        let (graph, kernel) = (self.graph, &mut self.kernel);
        let mut regions = self.commodities.paths();
        kernel
            .layout
            .follow(graph, &self.point, &kernel.links, &mut regions);
        surround(graph, &mut regions);
        if let Some(layout) = Layout::new(graph, &regions, MAX_BYTES) {
            self.point = layout.carry(&kernel.layout, &self.point);
            let links = std::mem::take(&mut kernel.links);
            let steps = std::mem::take(&mut kernel.steps);
            *kernel = Kernel::new(links, steps, layout, &self.commodities);
        }
    }

    /// Moves the primal weight towards the ratio of how far the two sides have come, as PDLP does.
    fn balance(&mut self, anchor: &Iterate) {
        let (point, kernel, layout) = (&self.point, &self.kernel, &self.kernel.layout);
        let edge_steps = kernel.links.iter().map(|link| link.step);
        let primal = distance(&point.flows, &anchor.flows, &layout.edges, edge_steps);
        let vertex_steps = kernel.steps.iter().copied();
        let dual = distance(
            &point.potentials,
            &anchor.potentials,
            &layout.vertices,
            vertex_steps,
        );
        if primal > 0.0 && dual > 0.0 {
            let mean = (f64::from(self.weight) * WEIGHT_SHARE * dual / primal).sqrt();
            self.weight = mean.clamp(LEAST_WEIGHT, GREATEST_WEIGHT) as f32;
        }
    }

    /// Makes the arcs into `vertex` dearer, for a dive. Duals stay valid, but get weaker.
    pub fn deter(&mut self, vertex: u32) {
        for &tail in self.graph.around(vertex) {
            let arc = arc_in(vertex, tail);
            self.kernel.links[arc / 2].costs[arc % 2] += DETERRENT;
        }
    }

    /// How much the relaxation enters `vertex`.
    pub fn entering(&self, vertex: u32) -> f64 {
        let arcs = self
            .graph
            .around(vertex)
            .iter()
            .map(|&tail| arc_in(vertex, tail));
        arcs.map(|arc| f64::from(self.kernel.links[arc / 2].levels[arc % 2]))
            .sum()
    }

    /// How much of `edge` the relaxation uses.
    pub fn usage(&self, edge: usize) -> f64 {
        let [forward, backward] = self.kernel.links[edge].levels;
        f64::from(forward + backward).clamp(0.0, 1.0)
    }
}

/// The distance of two points, in the norm that the `steps` of their `rows` define.
fn distance(new: &[Lanes], old: &[Lanes], rows: &Rows, steps: impl Iterator<Item = f32>) -> f64 {
    let mut sum = 0.0;
    for (row, step) in steps.enumerate() {
        let pairs = new[rows.of(row)]
            .as_flattened()
            .iter()
            .zip(old[rows.of(row)].as_flattened());
        let squares: f32 = pairs.map(|(new, old)| (new - old) * (new - old)).sum();
        sum += f64::from(squares / step);
    }
    sum.sqrt()
}

/// The kernel's edges for these arc `costs`, and the cost that is 1 to it.
fn links_for(graph: &Graph, costs: &[Cost]) -> (Vec<Link>, f64) {
    let length = |edge: usize| costs[2 * edge].min(costs[2 * edge + 1]);
    let mut lengths: Vec<Cost> = (0..graph.edges()).map(length).collect();
    lengths.retain(|&length| length > 0);
    lengths.sort_unstable();
    let unit = lengths
        .get(lengths.len() / 2)
        .map_or(1.0, |&median| median as f64);
    let link = |edge: usize| Link {
        costs: [0, 1].map(|side| (costs[2 * edge + side] as f64 / unit) as f32),
        step: (length(edge) as f64 / unit + STEP_OFFSET).recip() as f32,
        levels: [0.0; 2],
    };
    ((0..graph.edges()).map(link).collect(), unit)
}
