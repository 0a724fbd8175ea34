//! The root relaxation alone, solved to a given accuracy: no propagation, no fixing and no branching.

use billhook_lp::Status;
use billhook_shared::{
    Context, Gap,
    tolerance::{ESTIMATE_VIOLATION, FEASIBILITY},
};

use super::{BranchAndCut, node_loop::point};

/// The bound has settled once the last third of the rounds, and at least this many, gained less than
/// the second's share of the accuracy.
const SETTLED: (usize, f64) = (12, 0.1);

/// It is also done once the point has been worth as much as the bound for the first number of rounds,
/// with no cut violated by the second.
const AGREED: (u32, f64) = (2, 1e-4);

/// The least violation of a cut falls by the first factor whenever a round adds less than one cut for each
/// second number in use.
const SHARPENING: (f64, usize) = (0.3, 50);

/// An idle cut stays for this many rounds. Dropping it early only makes it come back.
const CUT_AGE: u32 = 6;

/// What the root relaxation gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RootBound {
    /// No solution below the cutoff is worth less. Infinite if the relaxation is infeasible or unbounded.
    pub bound: f64,
    /// The last primal point, projected if the formulation can do that.
    pub point: Vec<f64>,
    /// The value of `point`, if it satisfies the whole relaxation, whose optimum is then no higher.
    pub feasible_value: Option<f64>,
    /// Whether simplex gave the bound.
    pub uses_simplex: bool,
}

impl BranchAndCut {
    /// Solves and separates until the bound is within about `accuracy` of the relaxation's optimum, or
    /// is as close as the method gets. If it `may_cross_over`, simplex finishes what another method cannot.
    pub fn bound_root(
        &mut self,
        accuracy: Gap,
        may_cross_over: bool,
        context: &Context,
    ) -> Result<RootBound, String> {
        let is_bundle = self.relaxation.is_bundle();
        self.tuning.cut_age = if is_bundle {
            self.tuning.cut_age
        } else {
            CUT_AGE
        };
        let mut agreements = 0;
        self.add_first_cuts(context)?;
        let (mut bounds, mut least_violation) = (Vec::<f64>::new(), ESTIMATE_VIOLATION);
        let status = loop {
            // Late rounds change few cuts, and the first-order methods converge best when left alone.
            let steps = self.tuning.root_steps
                * if is_bundle {
                    1
                } else {
                    (1 + bounds.len() as u32 / 15).min(5)
                };
            let status = context.time("bounding", || {
                self.relaxation.solve(&self.domain, steps, context)
            });
            let bound = self
                .relaxation
                .safe_bound()
                .bound
                .max(bounds.last().copied().unwrap_or(f64::NEG_INFINITY));
            let (round, allowance) = (bounds.len(), accuracy.allowance(bound));
            bounds.push(bound);
            context.raise_bound(bound);
            tracing::trace!(
                round,
                bound = self.relaxation.safe_bound().bound,
                primal = self.objective(self.relaxation.primal()),
                cuts = self.relaxation.cuts().len(),
                least_violation
            );
            if !matches!(status, Status::Optimal | Status::Estimate)
                || bound == f64::INFINITY
                || context.is_interrupted()
            {
                break status;
            }
            if self.heuristics && round.is_power_of_two() {
                self.formulation.heuristics(
                    &point(&self.relaxation, &self.domain, 0, round as u32),
                    context,
                );
            }
            // The bundle's rounds are short, and its bound stands still during null steps.
            let earlier = bounds
                .iter()
                .rev()
                .nth((SETTLED.0 * if is_bundle { 3 } else { 1 }).max(round / 3));
            let has_settled = earlier.is_some_and(|earlier| {
                bound - earlier
                    <= SETTLED.1 * allowance.max(self.relaxation.resolution() * bound.abs())
            });
            if status == Status::Optimal {
                least_violation = FEASIBILITY;
            }
            let added = self.separate(0, round as u32, least_violation, context)?;
            let disagreement = (self.objective(self.relaxation.primal()) - bound)
                .abs()
                .max(bound - self.relaxation.safe_bound().bound);
            let is_converged = disagreement <= allowance / 2.0;
            agreements = if is_converged && added == 0 && least_violation < AGREED.1 {
                agreements + 1
            } else {
                0
            };
            if agreements == AGREED.0
                || context.cutoff() - bound <= allowance
                || round as u32 >= self.tuning.root_rounds
            {
                break status;
            } else if status == Status::Optimal {
                if added == 0
                    || earlier.is_some_and(|&earlier| {
                        bound <= earlier && round > self.relaxation.primal().len()
                    })
                {
                    break status;
                }
            } else if has_settled {
                let crosses_over = may_cross_over
                    && !is_converged
                    && self.relaxation.cross_over(&self.domain, context);
                if !crosses_over && !self.relaxation.cross_over_if_hybrid(&self.domain, context) {
                    break status;
                }
            }
            if added <= self.relaxation.cuts().len() / SHARPENING.1 {
                least_violation = (SHARPENING.0 * least_violation).max(FEASIBILITY);
            }
        };
        if status == Status::Failed {
            return Err("simplex failed on the root relaxation".to_owned());
        }
        let (bound, mut point) = (bounds[bounds.len() - 1], self.relaxation.primal().to_vec());
        let is_feasible = bound.is_finite()
            && context.time("projection", || {
                self.formulation.project(&mut point, context)
            });
        Ok(RootBound {
            bound,
            uses_simplex: self.relaxation.uses_simplex(),
            feasible_value: is_feasible.then(|| self.objective(&point)),
            point,
        })
    }

    fn objective(&self, point: &[f64]) -> f64 {
        let columns = self.relaxation.columns();
        columns.constant
            + columns
                .costs
                .iter()
                .zip(point)
                .map(|(cost, value)| cost * value)
                .sum::<f64>()
    }
}
