//! One step of the primal-dual method, on all commodities at once.
//!
//! The primal problem is to minimise the sum over the arcs of the cost times the largest flow of any
//! commodity. Its proximal step cuts an arc's flows off at a common level, which is the arc's x.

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
    pub ends: [u32; 2],
    pub costs: [f32; 2],
    /// The step length of its flows, before the primal weight.
    pub step: f32,
    /// The x of its arcs.
    pub levels: [f32; 2],
}

/// A point of the method. Each edge and each vertex has a row of `width` vectors.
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
    /// The vectors in a row.
    pub width: usize,
    pub links: Vec<Link>,
    /// The step length of each vertex's potentials, before the primal weight.
    pub steps: Vec<f32>,
    /// For each vertex, the first commodity of which it is a source. It is the sink of the one before.
    pub first_supplied: Vec<u32>,
    /// The extrapolated flow into each vertex. All zero between steps.
    pub inflows: Vec<Lanes>,
}

impl Kernel {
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
        let width = self.width;
        let mut pushed = vec![[0.0; LANES]; width];
        let rows = point.flows.chunks_exact_mut(width);
        let rows = rows.zip(anchor.flows.chunks_exact(width));
        for (link, (flows, anchors)) in self.links.iter_mut().zip(rows) {
            let [low, high] = link.ends.map(|end| end as usize * width);
            let at_low = &point.potentials[low..][..width];
            let at_high = &point.potentials[high..][..width];
            let step = link.step / weight;
            for at in 0..width {
                let (flow, low, high) = (flows[at], at_low[at], at_high[at]);
                pushed[at] = lanes(|lane| flow[lane] + step * (high[lane] - low[lane]));
            }
            let forward = level(&pushed, 1.0, step * link.costs[0], link.levels[0]);
            let backward = level(&pushed, -1.0, step * link.costs[1], link.levels[1]);
            link.levels = [forward, backward];
            let (below, above) = self.inflows.split_at_mut(high);
            let (into_low, into_high) = (&mut below[low..][..width], &mut above[..width]);
            for at in 0..width {
                let (old, anchor, pushed) = (flows[at], anchors[at], pushed[at]);
                let new = lanes(|lane| smaller(larger(pushed[lane], -backward), forward));
                let ahead = lanes(|lane| new[lane] + new[lane] - old[lane]);
                let (low, high) = (into_low[at], into_high[at]);
                into_low[at] = lanes(|lane| low[lane] - ahead[lane]);
                into_high[at] = lanes(|lane| high[lane] + ahead[lane]);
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
        let width = self.width;
        for (vertex, &first_supplied) in self.first_supplied.iter().enumerate() {
            let row = vertex * width..(vertex + 1) * width;
            let inflows = self.inflows[row.clone()].as_flattened_mut();
            let anchors = anchor.potentials[row.clone()].as_flattened();
            let potentials = point.potentials[row].as_flattened_mut();
            let step = self.steps[vertex] * weight;
            if let Some(demand) = inflows.get_mut((first_supplied as usize).wrapping_sub(1)) {
                *demand -= 1.0;
            }
            for ((old, inflow), &anchor) in potentials.iter_mut().zip(inflows).zip(anchors) {
                let new = larger(*old - step * std::mem::take(inflow), 0.0);
                *old = flushed(blend.of(new, *old, anchor));
            }
            if let Some(supplied) = potentials.get_mut(first_supplied as usize..) {
                supplied.fill(0.0);
            }
        }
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
            // The function is flat here. The largest value alone gives a level that is not too high.
            let values = values.as_flattened().iter();
            let largest = values.fold(0.0, |largest, value| larger(largest, sign * value));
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
