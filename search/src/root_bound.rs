//! The root relaxation alone, solved to a given accuracy: no propagation, no fixing and no
//! branching.

use billhook_lp::Status;
use billhook_shared::{
    Context, Gap, RootBound,
    tolerance::{ESTIMATE_VIOLATION, FEASIBILITY},
};

use crate::{BranchAndCut, error::SearchError, separation::Round};

/// The bound has settled once the last third of the rounds, and at least this many, have gained
/// less than this share of the accuracy.
const SETTLING_ROUNDS: usize = 12;
const SETTLED_SHARE: f64 = 0.1;

/// It is also done once the point has been worth as much as the bound for this many rounds, with no
/// cut violated by this much.
const AGREEING_ROUNDS: u32 = 2;
const AGREED_VIOLATION: f64 = 1e-4;

/// The least violation of a cut falls by this factor whenever a round adds less than one cut for
/// each so many in use.
const SHARPENING: f64 = 0.3;
const CUTS_IN_USE_PER_NEW: usize = 50;

/// An idle cut stays for this many rounds. Dropping it early only makes it come back.
const CUT_AGE: u32 = 6;

impl BranchAndCut {
    /// Solves and separates until the bound is within about `accuracy` of the relaxation's optimum,
    /// or is as close as the method gets.
    pub(crate) fn solve_root_relaxation(
        &mut self,
        accuracy: Gap,
        may_cross_over: bool,
        context: &Context,
    ) -> Result<RootBound, SearchError> {
        let is_bundle = self.state.relaxation.is_bundle();
        if !is_bundle {
            self.separation.cut_age = CUT_AGE;
        }
        self.separation
            .add_initial_cuts(&mut self.state, self.debug_solution.as_ref(), context)?;
        let mut bounds: Vec<f64> = Vec::new();
        let mut min_violation = ESTIMATE_VIOLATION;
        let mut agreements = 0;
        let status = loop {
            let round = bounds.len();
            // Late rounds change few cuts, and the first-order methods converge best when left
            // alone.
            let patience = if is_bundle {
                1
            } else {
                (1 + round as u32 / 15).min(5)
            };
            let steps = self.root_limits.steps * patience;
            let status = self.solve_root_lp(None, steps, context);
            let state = &self.state;
            let latest = state.relaxation.safe_bound().bound;
            let bound = latest.max(bounds.last().copied().unwrap_or(f64::NEG_INFINITY));
            // In a race that was cut short, another method may have had the better bound.
            let bound = if state.relaxation.is_racing() {
                bound.max(context.bound())
            } else {
                bound
            };
            let primal = state.relaxation.objective(state.relaxation.primal());
            bounds.push(bound);
            context.raise_bound(bound);
            tracing::trace!(
                round,
                bound = latest,
                primal,
                cuts = state.relaxation.cuts().len(),
                min_violation
            );
            if !status.has_point() || bound == f64::INFINITY || context.is_interrupted() {
                break status;
            }
            if round.is_power_of_two() {
                self.run_heuristics_after_lp(0, round as u32, context);
            }

            let state = &mut self.state;
            let allowance = accuracy.allowance(bound);
            // The bundle's rounds are short, and its bound stands still during null steps.
            let window = (SETTLING_ROUNDS * if is_bundle { 3 } else { 1 }).max(round / 3);
            let earlier = bounds.iter().rev().nth(window);
            let least_gain =
                SETTLED_SHARE * allowance.max(state.relaxation.resolution() * bound.abs());
            let has_settled = earlier.is_some_and(|earlier| bound - earlier <= least_gain);
            if status == Status::Optimal {
                min_violation = FEASIBILITY;
            }
            let this_round = Round {
                depth: 0,
                number: round as u32,
                min_violation,
                must_enforce: false,
            };
            let added = self.separation.run_round(
                this_round,
                state,
                self.debug_solution.as_ref(),
                context,
            )?;
            let is_converged = (primal - bound).abs().max(bound - latest) <= allowance / 2.0;
            let is_agreed = is_converged && added == 0 && min_violation < AGREED_VIOLATION;
            agreements = if is_agreed { agreements + 1 } else { 0 };
            if agreements == AGREEING_ROUNDS
                || context.cutoff() - bound <= allowance
                || round as u32 >= self.root_limits.rounds
            {
                break status;
            }

            let relaxation = &mut state.relaxation;
            if status == Status::Optimal {
                let is_cycling = earlier
                    .is_some_and(|&earlier| bound <= earlier && round > relaxation.primal().len());
                if added == 0 || is_cycling {
                    break status;
                }
            } else if has_settled {
                let crosses_over = may_cross_over
                    && !is_converged
                    && relaxation.cross_over(&state.domain, context);
                if !crosses_over && !relaxation.cross_over_if_hybrid(&state.domain, context) {
                    break status;
                }
            }
            if added <= relaxation.cuts().len() / CUTS_IN_USE_PER_NEW {
                min_violation = (SHARPENING * min_violation).max(FEASIBILITY);
            }
        };
        if status == Status::Failed {
            return Err(SearchError::RootLpFailed);
        }
        Ok(self.root_bound(bounds[bounds.len() - 1], context))
    }

    fn root_bound(&mut self, bound: f64, context: &Context) -> RootBound {
        let state = &mut self.state;
        let mut point = state.relaxation.primal().to_vec();
        let mut handlers = state.constraint_handlers.iter_mut();
        let is_feasible = bound.is_finite()
            && context.time("projection", || {
                handlers.any(|slot| slot.plugin.project(&mut point, context))
            });
        RootBound {
            bound,
            uses_simplex: state.relaxation.uses_simplex(),
            feasible_value: is_feasible.then(|| state.relaxation.objective(&point)),
            point,
        }
    }
}
