//! The volume algorithm, after Barahona and Ladányi, "Branch and cut based on the volume algorithm:
//! Steiner trees in graphs and max-cut", section 2.
//!
//! It is a subgradient ascent whose direction is the residual `v = b - A x̄` of a running average
//! `x̄` of the Lagrangian minimisers. In the paper's symbols, `shift` is the change of π̄, `trial`
//! that of πᵗ, `primal` is x̄, `vertex` is xᵗ, `direction` is v, `Pace::length` is λ and `memory`
//! is u.
//!
//! Three things differ from the paper. Rows are scaled to unit norm. Rows whose multiplier is stuck
//! at zero stay out of every norm. The target is the cutoff, or a share of the bound's magnitude
//! above it.

use billhook_shared::{Context, Domain, Oracle};

use super::compact::{Compact, Scale, Shifted};
use crate::lanes::{Lanes, WIDTH, max, total, vectorised};

/// The target lies at most this share of the bound's magnitude above it.
const REACH: f64 = 0.05;
/// λ grows by this after a green step or two yellow ones, and shrinks after a run of red ones.
const GROWTH: f64 = 1.1;
const SHRINKAGE: f64 = 0.66;
const RED_RUN: u32 = 10;
const LENGTHS: (f64, f64) = (5e-4, 2.0);
/// A call starts with at least this λ, since new cuts and bounds make room for longer steps.
const FRESH_LENGTH: f64 = 0.05;
/// The ceiling of α starts at the first, and halves down to the second while the bound is slow.
const MEMORIES: (f64, f64) = (0.1, 0.01);
/// Progress is judged after this many steps, and is slow below this share of the way to the target.
const REVIEW_STEPS: u32 = 50;
const SLOW: f64 = 0.05;

/// What carries over from one call to the next.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    length: f64,
}

impl Default for Pace {
    fn default() -> Self {
        Self { length: 0.1 }
    }
}

/// What a step finds. With `r` the residual of the trial's minimiser, the products are weighted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    pub gain: f64,
    pub direction_squared: f64,
    pub direction_by_residual: f64,
    pub residual_squared: f64,
}

/// The vector work of a step, which the tuned code and its plain twin both provide.
pub(super) trait Stepper {
    fn scale(&self) -> Scale;

    /// Moves `length` along the direction, and minimises the Lagrangian there.
    fn try_step(&mut self, length: f64) -> Trial;

    /// Keeps the trial's multipliers if `accept`, and mixes its minimiser into the average by
    /// `alpha`. Returns the squared norm of the new direction.
    fn blend(&mut self, accept: bool, alpha: f64) -> f64;
}

/// Takes up to `steps` steps, and returns how many it took.
pub(super) fn ascend(
    stepper: &mut impl Stepper,
    pace: &mut Pace,
    steps: u32,
    context: &Context,
) -> u32 {
    let scale = stepper.scale();
    let mut length = pace.length.max(FRESH_LENGTH);
    let (mut gain, mut reviewed, mut memory) = (0.0, 0.0, MEMORIES.0);
    let (mut reds, mut yellows, mut taken) = (0, 0, 0);
    stepper.try_step(0.0);
    let mut norm = stepper.blend(false, memory);
    while taken < steps && gain <= scale.needed(context) && !context.is_interrupted() {
        taken += 1;
        let reach = REACH * (scale.level / scale.unit + gain).abs().max(1.0 / REACH);
        let distance = (scale.room(context) - gain).min(reach);
        let trial = stepper.try_step(if norm > 1e-12 {
            length * distance / norm
        } else {
            0.0
        });
        let improved = trial.gain > gain;
        if improved {
            gain = trial.gain;
            reds = 0;
            yellows += 1;
            if trial.direction_by_residual >= 0.0 || yellows == 2 {
                (length, yellows) = ((length * GROWTH).min(LENGTHS.1), 0);
            }
        } else {
            (reds, yellows) = (reds + 1, 0);
            if reds == RED_RUN {
                (length, reds) = ((length * SHRINKAGE).max(LENGTHS.0), 0);
            }
        }
        norm = stepper.blend(improved, shortest_mix(&trial, memory));
        if taken % REVIEW_STEPS == 0 {
            if gain - reviewed < SLOW * distance {
                memory = (memory / 2.0).max(MEMORIES.1);
            }
            reviewed = gain;
        }
    }
    pace.length = length;
    taken
}

/// The α in `[memory / 10, memory]` that makes the next direction shortest.
fn shortest_mix(trial: &Trial, memory: f64) -> f64 {
    let spread =
        trial.direction_squared - 2.0 * trial.direction_by_residual + trial.residual_squared;
    let best = if spread > 0.0 {
        (trial.direction_squared - trial.direction_by_residual) / spread
    } else {
        memory
    };
    best.max(memory / 10.0).min(memory)
}

/// The step in f32, with fused passes on vector instructions.
pub(super) struct Tuned<'a, 'oracle> {
    compact: &'a Compact,
    dual: &'a mut Shifted,
    oracle: Option<OracleCall<'a, 'oracle>>,
    trial: Vec<Lanes>,
    direction: Vec<Lanes>,
    residual: Vec<Lanes>,
    vertex: Vec<Lanes>,
}

/// An oracle, and its arguments in the program's own column order.
struct OracleCall<'a, 'oracle> {
    oracle: &'a mut (dyn Oracle + 'oracle),
    domain: &'a Domain,
    costs: Vec<f64>,
    point: Vec<f64>,
}

impl<'a, 'oracle> Tuned<'a, 'oracle> {
    pub fn new(
        compact: &'a Compact,
        dual: &'a mut Shifted,
        oracle: Option<&'a mut (dyn Oracle + 'oracle)>,
        domain: &'a Domain,
    ) -> Self {
        let mut direction = dual.shift.clone();
        compact.by_row.multiply(&dual.primal, &mut direction);
        for (slot, rhs) in direction
            .as_flattened_mut()
            .iter_mut()
            .zip(compact.rhs.as_flattened())
        {
            *slot = rhs - *slot;
        }
        let zeros = || vec![0.0; compact.columns.len()];
        let oracle = oracle.map(|oracle| OracleCall {
            oracle,
            domain,
            costs: zeros(),
            point: zeros(),
        });
        let (trial, residual, vertex) =
            (dual.shift.clone(), dual.shift.clone(), dual.primal.clone());
        Self {
            compact,
            dual,
            oracle,
            trial,
            direction,
            residual,
            vertex,
        }
    }

    /// Turns the multipliers' pull in `vertex` into the minimiser, and returns its cost over the
    /// anchor's.
    #[inline(always)]
    fn minimise(&mut self) -> f64 {
        let dual = &*self.dual;
        let blocks = self.vertex.len();
        let (costs, anchor) = (&dual.costs[..blocks], &dual.anchor[..blocks]);
        if let Some(call) = &mut self.oracle {
            let (vertex, columns) = (self.vertex.as_flattened_mut(), &self.compact.columns);
            for ((&column, pull), cost) in columns.iter().zip(&*vertex).zip(costs.as_flattened()) {
                call.costs[column as usize] = f64::from(cost - pull) * dual.scale.unit;
            }
            // The set is not empty, or the first safe bound would have ended the call.
            call.oracle
                .minimise(&call.costs, call.domain, &mut call.point);
            columns
                .iter()
                .zip(vertex)
                .for_each(|(&column, slot)| *slot = call.point[column as usize] as f32);
        } else {
            let (lower, upper) = (&dual.lower[..blocks], &dual.upper[..blocks]);
            for (block, vertex) in self.vertex.iter_mut().enumerate() {
                let (pull, costs, lower, upper) =
                    (*vertex, costs[block], lower[block], upper[block]);
                *vertex = std::array::from_fn(|lane| {
                    if costs[lane] < pull[lane] {
                        upper[lane]
                    } else {
                        lower[lane]
                    }
                });
            }
        }
        let mut sum = [0.0; WIDTH];
        for ((vertex, costs), anchor) in self.vertex.iter().zip(costs).zip(anchor) {
            for lane in 0..WIDTH {
                sum[lane] += costs[lane] * (vertex[lane] - anchor[lane]);
            }
        }
        total(sum)
    }

    #[inline(always)]
    fn step(&mut self, length: f32) -> Trial {
        let blocks = self.trial.len();
        let (weights, rhs) = (
            &self.compact.row_weights[..blocks],
            &self.compact.rhs[..blocks],
        );
        for (block, trial) in self.trial.iter_mut().enumerate() {
            let (shift, floor) = (self.dual.shift[block], self.dual.floor[block]);
            let (weight, direction) = (weights[block], self.direction[block]);
            *trial = std::array::from_fn(|lane| {
                max(
                    shift[lane] + length * weight[lane] * direction[lane],
                    floor[lane],
                )
            });
        }
        self.compact
            .by_column
            .multiply(&self.trial, &mut self.vertex);
        let cost = self.minimise();
        self.compact
            .by_row
            .multiply(&self.vertex, &mut self.residual);
        let mut sums = [[0.0; WIDTH]; 4];
        for (block, slot) in self.residual.iter_mut().enumerate() {
            let (trial, floor, direction) = (
                self.trial[block],
                self.dual.floor[block],
                self.direction[block],
            );
            let (weights, rhs, activity) = (weights[block], rhs[block], *slot);
            let residual: Lanes = std::array::from_fn(|lane| rhs[lane] - activity[lane]);
            *slot = residual;
            let weight: Lanes = std::array::from_fn(|lane| {
                if trial[lane] > floor[lane] {
                    weights[lane]
                } else {
                    0.0
                }
            });
            for lane in 0..WIDTH {
                sums[0][lane] += trial[lane] * residual[lane];
            }
            for lane in 0..WIDTH {
                sums[1][lane] += weight[lane] * direction[lane] * direction[lane];
            }
            for lane in 0..WIDTH {
                sums[2][lane] += weight[lane] * direction[lane] * residual[lane];
            }
            for lane in 0..WIDTH {
                sums[3][lane] += weight[lane] * residual[lane] * residual[lane];
            }
        }
        let [
            priced,
            direction_squared,
            direction_by_residual,
            residual_squared,
        ] = sums.map(total);
        Trial {
            gain: cost + priced,
            direction_squared,
            direction_by_residual,
            residual_squared,
        }
    }

    #[inline(always)]
    fn mix(&mut self, alpha: f32) -> f64 {
        // Adding and removing this flushes a decaying average to zero before it turns subnormal.
        const FLUSH: f32 = 1e-10;
        let towards = |old: f32, new: f32| (old + alpha * (new - old) + FLUSH) - FLUSH;
        for (primal, vertex) in self.dual.primal.iter_mut().zip(&self.vertex) {
            let (old, vertex) = (*primal, *vertex);
            *primal = std::array::from_fn(|lane| towards(old[lane], vertex[lane]));
        }
        let mut norm = [0.0; WIDTH];
        for (block, slot) in self.direction.iter_mut().enumerate() {
            let (old, residual, weights) =
                (*slot, self.residual[block], self.compact.row_weights[block]);
            let (shift, floor) = (self.dual.shift[block], self.dual.floor[block]);
            let direction: Lanes = std::array::from_fn(|lane| towards(old[lane], residual[lane]));
            *slot = direction;
            let moving: Lanes = std::array::from_fn(|lane| {
                if shift[lane] > floor[lane] {
                    direction[lane]
                } else {
                    max(direction[lane], 0.0)
                }
            });
            for lane in 0..WIDTH {
                norm[lane] += weights[lane] * moving[lane] * moving[lane];
            }
        }
        total(norm)
    }
}

impl Stepper for Tuned<'_, '_> {
    fn scale(&self) -> Scale {
        self.dual.scale
    }

    fn try_step(&mut self, length: f64) -> Trial {
        vectorised(
            #[inline(always)]
            || self.step(length as f32),
        )
    }

    fn blend(&mut self, accept: bool, alpha: f64) -> f64 {
        if accept {
            std::mem::swap(&mut self.dual.shift, &mut self.trial);
        }
        vectorised(
            #[inline(always)]
            || self.mix(alpha as f32),
        )
    }
}
