//! Penalties that are whole multiples of one large unit, as `P (x + y + z - 1)^2` is once
//! multiplied out.
//!
//! Write each cost as `unit * multiple + rest`. If the rests together are less than the unit, an
//! optimum first minimises the multiples, and then the rests. Any smaller unit does the same, as
//! long as it is above the rests. The two objectives differ at an optimum by the change of the unit
//! times the least sum of multiples, so that sum has to be proved first. This is seldom hard, as
//! the semidefinite bound is tight for a sum of squares.

use std::sync::Arc;

use billhook_shared::{Context, Explored, Goal, Search, Stop, Subproblem};

use super::step::{LEAST_GAIN, Step};
use crate::maxcut::{
    dense::DenseSearch, graph::Graph, model, objective::Objective, reduce::reduce, solution,
};

/// The largest multiple, which keeps the sums of multiples exact.
const LARGEST_MULTIPLE: f64 = (1_u64 << 30) as f64;

/// The same for a unit that is no power of two or ten, and is found by trying each divisor.
const LARGEST_DIVISOR: u32 = 256;

/// The proof may take about this many nanoseconds, on blocks of up to this many vertices.
const PROOF_WORK: u64 = 1_000_000_000;
const PROOF_VERTICES: usize = 500;

#[derive(Clone, Copy)]
pub(super) struct Level {
    unit: f64,
    /// The sum of the rests' magnitudes.
    rests: f64,
}

impl Level {
    /// The unit that stands highest above its rests, of those that are tried.
    pub fn find(objective: &Objective, largest: f64) -> Option<Self> {
        let powers = |base: f64| {
            let exponents = (0..=largest.log(base).ceil() as i32).rev();
            exponents
                .map(move |exponent| base.powi(exponent))
                .take_while(|unit| unit * LARGEST_MULTIPLE >= largest)
        };
        let fit = |unit: f64| Self::fit(objective, unit);
        let candidates = [
            powers(10.0).find_map(fit),
            powers(2.0).find_map(fit),
            (1..=LARGEST_DIVISOR).find_map(|divisor| fit(largest / f64::from(divisor))),
        ];
        let real = candidates
            .into_iter()
            .flatten()
            .filter(|level| level.has_real_rests(objective));
        // A round unit leaves the rests as they were written, so another must be clearly better.
        real.map(|level| level.widened(objective))
            .reduce(|best, next| {
                if next.unit / next.rests > 2.0 * best.unit / best.rests {
                    next
                } else {
                    best
                }
            })
    }

    /// The level with this unit, if the rests are far below it.
    fn fit(objective: &Objective, unit: f64) -> Option<Self> {
        let mut level = Self { unit, rests: 0.0 };
        for cost in objective.costs() {
            level.rests += level.split(cost).1.abs();
            if 2.0 * LEAST_GAIN * level.rests > unit {
                return None;
            }
        }
        Some(level)
    }

    /// Whether some rest is more than rounding, such as that of 0.3 under the unit 0.1.
    fn has_real_rests(&self, objective: &Objective) -> bool {
        objective
            .costs()
            .any(|cost| self.split(cost).1.abs() > (4.0 * f64::EPSILON * cost.abs()).min(0.05))
    }

    /// The level whose multiples have no common divisor.
    fn widened(self, objective: &Objective) -> Self {
        let divisor = billhook_shared::tolerance::common_step(
            objective.costs().map(|cost| self.split(cost).0),
        );
        Self::fit(objective, self.unit * divisor.max(1.0)).unwrap_or(self)
    }

    /// The multiple and the rest.
    fn split(&self, cost: f64) -> (f64, f64) {
        let multiple = (cost / self.unit).round();
        (multiple, (-multiple).mul_add(self.unit, cost))
    }

    /// The large and the small part of a cost.
    pub fn pieces(&self, cost: f64) -> [f64; 2] {
        let (multiple, rest) = self.split(cost);
        [multiple * self.unit, rest]
    }

    pub fn lower(&self, objective: &Objective) -> Option<Step> {
        let multiples = objective.with_costs(|cost| self.split(cost).0);
        let point = proven_maximum_cut(&multiples.graph(Graph::merged))?;
        let least: f64 = multiples.paid(&point).sum();
        // A power of ten most likely shares a unit with any smaller penalties among the rests.
        let unit = 10_f64.powi((2.0 * self.rests).log10().ceil() as i32);
        let mut lowered = objective.with_costs(|cost| {
            let (multiple, rest) = self.split(cost);
            multiple.mul_add(unit, rest)
        });
        let before = least * self.unit;
        lowered.constants = vec![before, least.mul_add(self.unit, -before), -least * unit];
        Some(Step {
            objective: lowered,
            point,
        })
    }
}

/// A maximum cut of a graph whose cuts have whole weights, if a short search proves one.
fn proven_maximum_cut(graph: &Graph) -> Option<Vec<bool>> {
    let reduced = reduce(graph, &Stop::default());
    let mut work_left = PROOF_WORK;
    let solve = |part: Graph| {
        let (step, bound, vertices) = (part.step(), -part.positive_weight(), part.vertices());
        if step == 0.0 || vertices > PROOF_VERTICES || work_left == 0 {
            return None;
        }
        let part = Arc::new(part);
        let context = Context::new(
            model::of(Arc::clone(&part)),
            Goal {
                step,
                ..Goal::default()
            },
            |_, _| {},
        );
        context.begin(bound, work_left, u64::MAX);
        context.submit(vec![0.0; vertices]).ok()?;
        let explored = DenseSearch::new(part, true, 0)
            .explore(Subproblem::root(bound), &context)
            .ok()?;
        work_left = work_left.saturating_sub(context.work());
        let is_proved = matches!(explored, Explored::Open(open) if open.is_empty());
        context
            .incumbent()
            .filter(|_| is_proved)
            .map(|best| solution::sides(&best.values))
    };
    let parts: Option<Vec<_>> = reduced.parts.into_iter().map(solve).collect();
    Some(reduced.recipe.restore(&parts?))
}
