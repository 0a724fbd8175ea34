//! The primal-dual hybrid gradient method over the box, with Pock and Chambolle's diagonal steps
//! and the restarted, reflected Halpern iteration of Lu and Yang.
//!
//! A step costs the same two products as a volume step. The bound rises more slowly at first, but
//! both points converge to an optimum, linearly, which weights of many digits need.

use billhook_shared::Context;

use super::compact::{Compact, Shifted};
use crate::lanes::{Lanes, WIDTH, max, min, total, vectorised};

/// The bound and the residual are measured after this many steps.
const CHECK_STEPS: u32 = 16;
/// The iteration restarts when its residual has fallen to the first share, or to the second and is
/// rising again, or when it has run for the third share of all steps so far.
const RESTARTS: (f64, f64, f64) = (0.2, 0.8, 0.36);
/// How far the balance moves at a restart towards the ratio of the distances travelled.
const SMOOTHING: f64 = 0.3;
/// The balance stays within these, in units of the mean cost. Left free, it runs away once one side
/// has converged.
const BALANCES: (f64, f64) = (0.05, 5.0);

/// What carries over from one call to the next.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// Dual steps are multiplied by this, and primal steps divided.
    balance: f64,
}

impl Default for Pace {
    fn default() -> Self {
        Self { balance: 0.5 }
    }
}

/// The iterate of one side, its anchor, and its image under the last step.
struct Sequence {
    current: Vec<Lanes>,
    anchor: Vec<Lanes>,
    image: Vec<Lanes>,
    /// Holds the other side's product.
    scratch: Vec<Lanes>,
}

impl Sequence {
    fn new(start: &[Lanes]) -> Self {
        Self {
            current: start.to_vec(),
            anchor: start.to_vec(),
            image: start.to_vec(),
            scratch: start.to_vec(),
        }
    }

    fn restart(&mut self) {
        self.current.copy_from_slice(&self.image);
        self.anchor.copy_from_slice(&self.image);
    }
}

/// The squared distance of two vectors, in the norm that the step sizes define.
fn distance(a: &[Lanes], b: &[Lanes], steps: &[Lanes]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let mut sum = [0.0; WIDTH];
            for ((a, b), steps) in a.iter().zip(b).zip(steps) {
                for lane in 0..WIDTH {
                    sum[lane] +=
                        (a[lane] - b[lane]) * (a[lane] - b[lane]) / max(steps[lane], 1e-20);
                }
            }
            total(sum)
        },
    )
}

struct Iteration<'a> {
    compact: &'a Compact,
    dual: &'a Shifted,
    rhs: &'a [Lanes],
    x: Sequence,
    y: Sequence,
}

impl Iteration<'_> {
    /// One step, after which `keep` of the iterate is the reflection and the rest the anchor.
    #[inline(always)]
    fn step(&mut self, balance: f32, keep: f32) {
        let Self {
            compact,
            dual,
            x,
            y,
            ..
        } = self;
        compact.by_column.multiply(&y.current, &mut x.scratch);
        let primal_step = balance.recip();
        for block in 0..x.current.len() {
            let (current, pull, anchor) = (x.current[block], x.scratch[block], x.anchor[block]);
            let (costs, lower, upper) = (dual.costs[block], dual.lower[block], dual.upper[block]);
            let steps = compact.column_steps[block];
            let image: Lanes = std::array::from_fn(|lane| {
                let moved = current[lane] - primal_step * steps[lane] * (costs[lane] - pull[lane]);
                min(max(moved, lower[lane]), upper[lane])
            });
            let reflection: Lanes = std::array::from_fn(|lane| 2.0 * image[lane] - current[lane]);
            x.current[block] =
                std::array::from_fn(|lane| anchor[lane] + keep * (reflection[lane] - anchor[lane]));
            (x.image[block], x.scratch[block]) = (image, reflection);
        }
        compact.by_row.multiply(&x.scratch, &mut y.scratch);
        for block in 0..y.current.len() {
            let (current, activity, anchor) = (y.current[block], y.scratch[block], y.anchor[block]);
            let (rhs, floor, steps) =
                (self.rhs[block], dual.floor[block], compact.row_steps[block]);
            let image: Lanes = std::array::from_fn(|lane| {
                max(
                    current[lane] + balance * steps[lane] * (rhs[lane] - activity[lane]),
                    floor[lane],
                )
            });
            y.current[block] = std::array::from_fn(|lane| {
                anchor[lane] + keep * (2.0 * image[lane] - current[lane] - anchor[lane])
            });
            y.image[block] = image;
        }
    }

    /// The Lagrangian gain of the dual image. The terms are arranged to be small near the start.
    #[inline(always)]
    fn gain(&mut self, start_residual: &[Lanes]) -> f64 {
        let Self {
            compact,
            dual,
            x,
            y,
            ..
        } = self;
        compact.by_column.multiply(&y.image, &mut x.scratch);
        let mut sum = [0.0; WIDTH];
        for block in 0..x.scratch.len() {
            let (pull, costs, anchor) = (x.scratch[block], dual.costs[block], dual.anchor[block]);
            let (lower, upper) = (dual.lower[block], dual.upper[block]);
            for lane in 0..WIDTH {
                let cost = costs[lane] - pull[lane];
                sum[lane] += min(
                    cost * (lower[lane] - anchor[lane]),
                    cost * (upper[lane] - anchor[lane]),
                );
            }
        }
        for (shift, residual) in y.image.iter().zip(start_residual) {
            for lane in 0..WIDTH {
                sum[lane] += shift[lane] * residual[lane];
            }
        }
        total(sum)
    }
}

/// Takes up to `steps` steps, and returns how many it took.
pub(super) fn solve(
    compact: &Compact,
    dual: &mut Shifted,
    rhs: &[Lanes],
    pace: &mut Pace,
    steps: u32,
    context: &Context,
) -> u32 {
    let mut start_residual = dual.shift.clone();
    compact.by_row.multiply(&dual.anchor, &mut start_residual);
    for (slot, rhs) in start_residual
        .as_flattened_mut()
        .iter_mut()
        .zip(rhs.as_flattened())
    {
        *slot = rhs - *slot;
    }
    let mut run = Iteration {
        compact,
        dual,
        rhs,
        x: Sequence::new(&dual.primal),
        y: Sequence::new(&dual.shift),
    };
    let (mut taken, mut since_restart) = (0, 0);
    let (mut first_residual, mut last_residual) = (f64::INFINITY, f64::INFINITY);
    while taken < steps && !context.is_interrupted() {
        let gain = vectorised(
            #[inline(always)]
            || {
                for step in since_restart..since_restart + CHECK_STEPS {
                    run.step(pace.balance as f32, (step + 1) as f32 / (step + 2) as f32);
                }
                run.gain(&start_residual)
            },
        );
        (taken, since_restart) = (taken + CHECK_STEPS, since_restart + CHECK_STEPS);
        let Iteration { x, y, .. } = &mut run;
        let residual = (pace.balance * distance(&x.current, &x.image, &compact.column_steps)
            + distance(&y.current, &y.image, &compact.row_steps) / pace.balance)
            .sqrt();
        if gain > dual.scale.needed(context) || residual == 0.0 {
            break;
        }
        if residual <= RESTARTS.0 * first_residual
            || (residual <= RESTARTS.1 * first_residual && residual > last_residual)
            || f64::from(since_restart) >= RESTARTS.2 * f64::from(taken)
        {
            let primal_way = distance(&x.anchor, &x.image, &compact.column_steps);
            let dual_way = distance(&y.anchor, &y.image, &compact.row_steps);
            if primal_way > 0.0 && dual_way > 0.0 {
                let wanted = (dual_way / primal_way)
                    .sqrt()
                    .clamp(pace.balance / 10.0, pace.balance * 10.0);
                pace.balance = (pace.balance * (wanted / pace.balance).powf(SMOOTHING))
                    .clamp(BALANCES.0, BALANCES.1);
            }
            x.restart();
            y.restart();
            (since_restart, first_residual) = (0, residual);
        }
        last_residual = residual;
    }
    (dual.primal, dual.shift) = (run.x.image, run.y.image);
    taken
}
