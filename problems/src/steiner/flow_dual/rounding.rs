//! Turns approximate potentials into moats that fit the costs exactly.
//!
//! Each arc's cost is shared out among the commodities by how far their potentials rise along it.
//! A commodity's moat then grows from its terminal, by Dijkstra's algorithm with its shares as the
//! lengths, until it reaches one of its sources. All of this is in whole numbers.

use super::FlowDual;
use crate::{
    graph::ShortestPaths,
    steiner::{
        ascent::{Ascent, Moat},
        graph::{Cost, NONE, arc_in},
    },
};

/// What becomes of the part of an arc's cost that no potential asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slack {
    /// It stays in the reduced cost, where it serves to delete the arc.
    Kept,
    /// The moats may use it, which gives the better bound.
    Spent,
}

/// Shares are rounded down by this much more, so that errors of floating point cannot overload an
/// arc.
const MARGIN: f64 = 1e-9;

/// How far a potential rises along an arc.
#[inline]
fn rise(at_tail: f32, at_head: f32) -> f64 {
    f64::from((at_head - at_tail).max(0.0))
}

/// The state of one rounding. All its costs are scaled.
struct Rounding<'a> {
    dual: &'a FlowDual<'a>,
    slack: Slack,
    /// For each arc, the share that a rise of 1 earns.
    rates: Vec<f64>,
    /// For each arc, the cost that no moat has used and no later commodity has a claim to.
    unclaimed: Vec<Cost>,
    reduced: Vec<Cost>,
    paths: ShortestPaths<Cost>,
}

impl FlowDual<'_> {
    /// A feasible dual for the graph with its costs times `scale`.
    pub fn rounded(&self, scale: Cost, slack: Slack) -> Ascent {
        let (graph, root) = (self.graph, self.commodities.order[0]);
        let mut rounding = Rounding::new(self, scale, slack);
        let mut moats = vec![Moat::default(); graph.terminals.len()];
        // The early commodities have the large moats, which can use what the small ones have left.
        for commodity in (0..self.commodities.count()).rev() {
            let sink = self.commodities.sink(commodity);
            let mut moat = rounding.grow(commodity);
            moat.deepen_centre(sink, self.shift.paid[sink as usize] * scale);
            if commodity == 0 {
                moat.enclose_all_but(root, graph, self.shift.paid[root as usize] * scale);
            }
            let index = graph.terminals.binary_search(&sink);
            moats[index.expect("a sink is a terminal")] = moat;
        }
        let is_feasible = rounding.reduced.iter().all(|&cost| cost >= 0);
        assert!(is_feasible, "the moats overload an arc");
        Ascent::of_moats(root, rounding.reduced, moats)
    }
}

impl<'a> Rounding<'a> {
    fn new(dual: &'a FlowDual<'a>, scale: Cost, slack: Slack) -> Self {
        let graph = dual.graph;
        let reduced: Vec<Cost> = dual.shift.costs.iter().map(|&cost| cost * scale).collect();
        let (mut rates, mut unclaimed, mut rises) = (Vec::new(), Vec::new(), Vec::new());
        let (layout, potentials) = (&dual.kernel.layout, &dual.point.potentials);
        for (arc, &cost) in reduced.iter().enumerate() {
            rises.clear();
            for ends in &layout.ends[layout.edges.of(arc / 2)] {
                let [at_tail, at_head] =
                    [arc % 2, 1 - arc % 2].map(|side| potentials[ends[side] as usize]);
                let all = at_tail
                    .into_iter()
                    .zip(at_head)
                    .map(|(tail, head)| rise(tail, head));
                rises.extend(all.filter(|&rise| rise > 0.0));
            }
            let fitting = cost as f64 * (1.0 - MARGIN) / rises.iter().sum::<f64>();
            let rate = fitting.min(dual.unit * scale as f64);
            rates.push(rate);
            unclaimed.push(cost - rises.iter().map(|rise| (rise * rate) as Cost).sum::<Cost>());
        }
        Self {
            dual,
            slack,
            rates,
            unclaimed,
            reduced,
            paths: ShortestPaths::new(graph.vertices()),
        }
    }

    /// The part of the cost of `arc` that is kept for `commodity`.
    #[inline]
    fn share(&self, arc: usize, commodity: usize) -> Cost {
        let (bundle, lane) = self.dual.commodities.lane(commodity);
        let potential = |vertex: u32| {
            let at = self
                .dual
                .kernel
                .layout
                .vertices
                .find(vertex as usize, bundle);
            at.map_or(0.0, |at| self.dual.point.potentials[at][lane])
        };
        let graph = self.dual.graph;
        (rise(potential(graph.tail(arc)), potential(graph.head(arc))) * self.rates[arc]) as Cost
    }

    /// Makes the moat of `commodity`, and pays for it.
    fn grow(&mut self, commodity: usize) -> Moat {
        let (dual, graph) = (self.dual, self.dual.graph);
        self.paths.reset();
        self.paths.relax(dual.commodities.sink(commodity), 0, NONE);
        let mut members = Vec::new();
        let radius = loop {
            let (vertex, distance) = self.paths.pop().expect("the graph is connected");
            if dual.commodities.is_source(vertex, commodity) {
                break distance;
            }
            members.push((vertex, distance));
            for &tail in graph.around(vertex) {
                let arc = arc_in(vertex, tail);
                let more = match self.slack {
                    Slack::Kept => 0,
                    Slack::Spent => self.unclaimed[arc],
                };
                let length = self.share(arc, commodity) + more;
                self.paths.relax(tail.vertex, distance + length, NONE);
            }
        };
        members.retain(|&(_, distance)| distance < radius);
        for &(vertex, distance) in &members {
            for &tail in graph.around(vertex) {
                let arc = arc_in(vertex, tail);
                let used = (self.paths.distance(tail.vertex).min(radius) - distance).max(0);
                self.reduced[arc] -= used;
                self.unclaimed[arc] += self.share(arc, commodity) - used;
            }
        }
        Moat::of_ball(&members, radius)
    }
}
