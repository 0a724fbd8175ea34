//! One step of the primal-dual method, on all commodities at once.
//!
//! The primal problem is to minimise the sum over the arcs of the cost times the largest flow of
//! any commodity. Its proximal step cuts an arc's flows off at a common level, which is the arc's
//! x.

use super::{commodities::Commodities, layout::Layout};
use crate::graph::with_bit_instructions;

/// The commodities in one vector.
pub const LANES: usize = 8;

/// A value for each of [`LANES`] commodities.
pub type Lanes = [f32; LANES];

/// A level is exact enough once what it cuts off is wrong by less than this share.
const LEVEL_TOLERANCE: f32 = 1e-3;

/// Newton's method on a piecewise linear function ends by itself, unless rounding makes it cycle.
const MAX_NEWTON_STEPS: usize = 12;

/// An edge, with the data of its arcs in the graph's order.
#[derive(Clone, Copy)]
pub struct Link {
    pub costs: [f32; 2],
    /// The step length of its flows, before the primal weight.
    pub step: f32,
    /// The x of its arcs.
    pub levels: [f32; 2],
}

/// A point of the method. A [`Layout`] says whose its vectors are.
#[derive(Clone, Default)]
pub struct Iterate {
    /// The net flow along each edge, from its lower end to its higher.
    pub flows: Vec<Lanes>,
    pub potentials: Vec<Lanes>,
}

/// How a step combines the proximal point `new`, the last point `old` and the anchor.
#[derive(Clone, Copy)]
pub struct Blend {
    new: f32,
    old: f32,
    anchor: f32,
}

impl Blend {
    /// The proximal point itself.
    pub const PLAIN: Self = Self {
        new: 1.0,
        old: 0.0,
        anchor: 0.0,
    };

    /// Halpern's average of the reflected point and the anchor, `steps` after a restart.
    pub fn reflected(steps: u32) -> Self {
        let anchor = 1.0 / (steps as f32 + 2.0);
        Self {
            new: 2.0 * (1.0 - anchor),
            old: anchor - 1.0,
            anchor,
        }
    }

    #[inline(always)]
    fn of(self, new: f32, old: f32, anchor: f32) -> f32 {
        self.new * new + self.old * old + self.anchor * anchor
    }
}

/// The flow problem, and the memory of a step.
pub struct Kernel {
    pub links: Vec<Link>,
    /// The step length of each vertex's potentials, before the primal weight.
    pub steps: Vec<f32>,
    pub layout: Layout,
    /// The vector and the lane of each commodity at its sink.
    sinks: Vec<(usize, usize)>,
    /// The vectors at terminals, each with 0 in the lanes that have a source there and 1 elsewhere.
    sources: Vec<(usize, Lanes)>,
    /// The extrapolated flow into each vertex. All zero between steps.
    inflows: Vec<Lanes>,
}

impl Kernel {
    pub fn new(
        links: Vec<Link>,
        steps: Vec<f32>,
        layout: Layout,
        commodities: &Commodities,
    ) -> Self {
        let rows = &layout.vertices;
        let sink = |commodity: usize| {
            let (bundle, lane) = commodities.lane(commodity);
            let at = rows.find(commodities.sink(commodity) as usize, bundle);
            (at.expect("a region holds its sinks"), lane)
        };
        let mut sources = Vec::new();
        for &terminal in &commodities.order {
            for at in rows.of(terminal as usize) {
                let bundle = &commodities.by_lane[rows.bundles[at] as usize * LANES..];
                let is_source = |lane: usize| {
                    bundle
                        .get(lane)
                        .is_none_or(|&own| commodities.is_source(terminal, own as usize))
                };
                sources.push((at, lanes(|lane| if is_source(lane) { 0.0 } else { 1.0 })));
            }
        }
        Self {
            links,
            steps,
            sinks: (0..commodities.count()).map(sink).collect(),
            sources,
            inflows: vec![[0.0; LANES]; rows.bundles.len() + 1],
            layout,
        }
    }

    /// Moves `point` on. A larger `weight` lengthens the dual steps and shortens the primal ones.
    pub fn step(&mut self, point: &mut Iterate, anchor: &Iterate, blend: Blend, weight: f32) {
        with_bit_instructions(
            #[inline(always)]
            || {
                self.move_flows(point, anchor, blend, weight);
                self.move_potentials(point, anchor, blend, weight);
            },
        );
    }

    #[inline(always)]
    fn move_flows(&mut self, point: &mut Iterate, anchor: &Iterate, blend: Blend, weight: f32) {
        let (potentials, inflows) = (&point.potentials[..], &mut self.inflows[..]);
        let mut buffer = vec![[0.0; LANES]; self.sinks.len().div_ceil(LANES)];
        for (edge, link) in self.links.iter_mut().enumerate() {
            let row = self.layout.edges.of(edge);
            let (ends, anchors) = (&self.layout.ends[row.clone()], &anchor.flows[row.clone()]);
            let (pushed, flows) = (&mut buffer[..row.len()], &mut point.flows[row]);
            let step = link.step / weight;
            for at in 0..ends.len() {
                let [low, high] = ends[at];
                let (flow, low, high) = (
                    flows[at],
                    potentials[low as usize],
                    potentials[high as usize],
                );
                pushed[at] = lanes(|lane| flow[lane] + step * (high[lane] - low[lane]));
            }
            let forward = level(pushed, 1.0, step * link.costs[0], link.levels[0]);
            let backward = level(pushed, -1.0, step * link.costs[1], link.levels[1]);
            link.levels = [forward, backward];
            for at in 0..ends.len() {
                let (old, anchor, pushed) = (flows[at], anchors[at], pushed[at]);
                let new = lanes(|lane| smaller(larger(pushed[lane], -backward), forward));
                let ahead = lanes(|lane| new[lane] + new[lane] - old[lane]);
                let [low, high] = ends[at];
                let into_low = inflows[low as usize];
                inflows[low as usize] = lanes(|lane| into_low[lane] - ahead[lane]);
                let into_high = inflows[high as usize];
                inflows[high as usize] = lanes(|lane| into_high[lane] + ahead[lane]);
                flows[at] = lanes(|lane| flushed(blend.of(new[lane], old[lane], anchor[lane])));
            }
        }
    }

    #[inline(always)]
    fn move_potentials(
        &mut self,
        point: &mut Iterate,
        anchor: &Iterate,
        blend: Blend,
        weight: f32,
    ) {
        for &(at, lane) in &self.sinks {
            self.inflows[at][lane] -= 1.0;
        }
        for (vertex, &step) in self.steps.iter().enumerate() {
            let step = step * weight;
            for at in self.layout.vertices.of(vertex) {
                let (old, anchor) = (point.potentials[at], anchor.potentials[at]);
                let inflow = std::mem::take(&mut self.inflows[at]);
                let new = lanes(|lane| larger(old[lane] - step * inflow[lane], 0.0));
                point.potentials[at] =
                    lanes(|lane| flushed(blend.of(new[lane], old[lane], anchor[lane])));
            }
        }
        for &(at, kept) in &self.sources {
            let potentials = point.potentials[at];
            point.potentials[at] = lanes(|lane| potentials[lane] * kept[lane]);
        }
        self.inflows[self.layout.vertices.bundles.len()] = [0.0; LANES];
    }
}

/// The least level, not below zero, above which the values times `sign` add up to at most `excess`.
/// It is found by Newton's method from `guess`.
#[inline(always)]
fn level(values: &[Lanes], sign: f32, excess: f32, guess: f32) -> f32 {
    let mut level = guess;
    for _ in 0..MAX_NEWTON_STEPS {
        let (mut sums, mut counts) = ([0.0; LANES], [0.0; LANES]);
        for value in values {
            let above = lanes(|lane| larger(sign * value[lane] - level, 0.0));
            sums = lanes(|lane| sums[lane] + above[lane]);
            counts = lanes(|lane| counts[lane] + if above[lane] > 0.0 { 1.0 } else { 0.0 });
        }
        let error = total(sums) - excess;
        if level == 0.0 && error <= 0.0 {
            break;
        }
        let count = total(counts);
        if count == 0.0 {
            // The function is flat here. The largest value alone gives a level that is not too
            // high.
            let most =
                |most: Lanes, value: &Lanes| lanes(|lane| larger(most[lane], sign * value[lane]));
            let largest = values
                .iter()
                .fold([0.0; LANES], most)
                .into_iter()
                .fold(0.0, larger);
            level = larger(largest - excess, 0.0);
            if level == largest {
                break;
            }
        } else {
            level = larger(level + error / count, 0.0);
            if error.abs() <= LEVEL_TOLERANCE * excess + f32::EPSILON * count {
                break;
            }
        }
    }
    level
}

#[inline(always)]
fn lanes(value: impl Fn(usize) -> f32) -> Lanes {
    let mut lanes = [0.0; LANES];
    for lane in 0..LANES {
        lanes[lane] = value(lane);
    }
    lanes
}

/// The sum, in an order that is the same on every processor.
#[inline(always)]
fn total(lanes: Lanes) -> f32 {
    // Seeing through this, the compiler would split the vectors of the loop before it.
    let lanes = std::hint::black_box(lanes);
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6]))
        + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
}

/// Unlike `f32::max`, this is one instruction.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// Zero in place of a tiny value. Values decay geometrically, and subnormal ones are slow.
#[inline(always)]
fn flushed(value: f32) -> f32 {
    if value.abs() > 1e-12 { value } else { 0.0 }
}
