//! The dual simplex, with steepest-edge pricing and a ratio test that flips bounds.

use super::{DUAL, Engine, Step, exchange::Pivot, phases::Run, values::Placement};
use crate::{
    highs::Ending,
    simplex::{ratio, sparse::Entry},
};

/// Ties are perturbed after this many steps in a row that gain nothing.
const STALL: u32 = 12;

/// Once that has touched one variable in so many, all are perturbed.
const MANY_TIES: usize = 16;

/// A slot is priced again if its true edge weight is this many times its estimate.
const OVERRATED: f64 = 4.0;

/// A pivot below this is taken only with fresh factors.
const SMALL_PIVOT: f64 = 1e-6;

/// A row whose pivot fails with fresh factors has its weight raised by this, so that others go
/// first.
const SETBACK: f64 = 1e8;

/// A reduced cost of the wrong sign below this is rounding noise, and is simply dropped.
const NOISE: f64 = 1e-14;

impl Engine {
    /// Iterates from a dual feasible basis, until the objective passes `limit` at the latest.
    pub(super) fn run_dual(&mut self, run: &mut Run, limit: f64) -> Ending {
        let (mut stalls, mut breaks_ties) = (0, self.summary.is_all_perturbed);
        loop {
            let Some(slot) = self.merits.best() else {
                return Ending::Optimal;
            };
            if self.summary.objective > limit {
                return Ending::BoundReached;
            } else if run.is_over(self) {
                return Ending::Stopped;
            }
            let step = self.dual_step(slot, (breaks_ties && stalls > 0).then_some(run.strength));
            match step {
                Step::Gained if !breaks_ties || self.summary.is_all_perturbed => stalls = 0,
                Step::Gained | Step::Repriced | Step::Troubled => {}
                Step::Stalled => stalls += 1,
                Step::Ended(ending) => return ending,
            }
            breaks_ties |= stalls >= STALL && run.may_perturb;
            if breaks_ties
                && !self.summary.is_all_perturbed
                && MANY_TIES * self.shifted.len() > self.count()
            {
                self.perturb_all(run.strength);
            }
            if self.needs_factors(step, run) {
                if !self.refactorise(step, run) {
                    return Ending::Failed;
                }
                self.regain_dual_feasibility();
            }
        }
    }

    /// Recomputes all values, and mends the reduced costs that have drifted.
    fn regain_dual_feasibility(&mut self) {
        if self.summary.is_all_perturbed {
            // A flip would undo primal progress, and the costs are false already.
            self.recompute(Placement::ByStatus);
        } else {
            self.recompute(Placement::ByCost);
        }
        self.shift_suspects();
    }

    /// One iteration on the variable at `slot`. Ties at zero get a perturbation of this `strength`.
    fn dual_step(&mut self, slot: usize, strength: Option<f64>) -> Step {
        let weight = self.compute_inverse_row(slot);
        let basic = &mut self.basics[slot];
        if weight > OVERRATED * std::mem::replace(&mut basic.weight, weight) {
            self.merits.set(slot, basic.merit());
            return Step::Repriced;
        }
        let (value, leaving) = (basic.value, self.owners[slot] as usize);
        let own = self.variables[leaving];
        let (sign, bound) = if value > own.upper {
            (1.0, own.upper)
        } else {
            (-1.0, own.lower)
        };
        let infeasibility = (value - bound).abs();
        self.compute_pivot_row(false);
        self.list_candidates(sign, infeasibility);
        if strength.is_some_and(|strength| self.perturb_ties(strength)) {
            self.list_candidates(sign, infeasibility);
        }
        let tolerance = self.primal_tolerance(leaving);
        let Some(chosen) = ratio::choose(&mut self.scratch.candidates, infeasibility, tolerance)
        else {
            let signed = |entry: &Entry| Entry::new(entry.at(), sign * entry.value);
            self.ray.clear();
            self.ray.extend(self.scratch.inverse_row.iter().map(signed));
            return Step::Ended(Ending::Infeasible);
        };

        let entering = chosen.variable as usize;
        self.compute_column(entering, true);
        let pivot = self.column_entry(slot);
        let is_fresh = self.factor.updates() == 0;
        let is_accurate = self.is_accurate(pivot, sign * self.ways[entering] * chosen.size);
        if !is_accurate || (chosen.size < SMALL_PIVOT && !is_fresh && self.factor.updates() > 10) {
            if is_fresh {
                self.basics[slot].weight *= SETBACK;
            }
            return Step::Troubled;
        }
        for at in 0..self.scratch.candidates.len() {
            self.flip(self.scratch.candidates[at].variable as usize);
        }
        self.settle_moves();
        let entering_cost = self.reduced[entering];
        if chosen.ratio > 0.0 {
            self.move_duals(sign * chosen.ratio);
        } else if entering_cost.abs() > NOISE {
            // Its reduced cost is a little past zero, and the step must not go backwards.
            self.shift_cost(entering, -entering_cost);
        }
        let pivot = Pivot {
            slot,
            entering,
            value: pivot,
            bound,
            way: -sign,
            entering_cost: if chosen.ratio > 0.0 {
                entering_cost
            } else {
                0.0
            },
            leaving_cost: -sign * chosen.ratio,
        };
        self.exchange(&pivot, true);
        if chosen.ratio > DUAL {
            Step::Gained
        } else {
            Step::Stalled
        }
    }

    /// Perturbs the candidates whose reduced cost is zero, and says whether there were any.
    fn perturb_ties(&mut self, strength: f64) -> bool {
        let mut has_ties = false;
        for at in 0..self.scratch.candidates.len() {
            let candidate = self.scratch.candidates[at];
            if candidate.ratio * candidate.size <= DUAL {
                self.perturb(candidate.variable as usize, strength);
                has_ties = true;
            }
        }
        has_ties
    }
}
