//! The course of a solve: the dual phase 1, the dual simplex, and the primal clean-up.

use super::{Engine, Step, Tolerances, values::Placement};
use crate::highs::Ending;

/// A solve of at most this many iterations is never perturbed, since it must end with true
/// multipliers. Nor does it stop to factorise unless it must.
const SHORT: u64 = 200;

/// How often the dual and the primal simplex may hand over to each other.
const ROUNDS: u32 = 10;

/// A solve fails after this many losses of accuracy, and one more for each so many iterations.
const TROUBLES: u64 = 20;
const ITERATIONS_PER_TROUBLE: u64 = 20;

/// After this many, the factorisation looks for larger pivots.
const TROUBLES_PER_THRESHOLD: u64 = 4;

/// Up to this many dual infeasibilities in a warm basis are shifted away, without a phase 1.
const FEW_INFEASIBILITIES: usize = 10;

/// In phase 1 a free variable has this range each way, so that it is the first to become basic.
const FREE_RANGE: f64 = 1000.0;

/// A wrong sign below this is not worth a phase 1, nor a further round late in a solve.
const SLIGHT: f64 = 1e-7;

/// When a solve stops.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    pub iterations: u64,
    pub work: usize,
    /// A dual feasible basis that is worth more ends the solve.
    pub objective: f64,
    /// Is asked before each iteration, with the engine's work so far.
    pub should_stop: &'a dyn Fn(usize) -> bool,
}

impl Limits<'_> {
    pub const NONE: Self = Self {
        iterations: u64::MAX,
        work: usize::MAX,
        objective: f64::INFINITY,
        should_stop: &|_| false,
    };
}

/// How a solve begins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Start {
    /// With the dual simplex, from the values at hand.
    Dual,
    /// With the primal simplex, if the basis is primal feasible.
    Primal,
    /// With new factors, refined values and tight tolerances, after an answer that did not check.
    Sharp,
}

/// The state of one solve.
pub(super) struct Run<'a> {
    first_iteration: u64,
    last_iteration: u64,
    last_work: usize,
    should_stop: &'a dyn Fn(usize) -> bool,
    troubles: u64,
    pub may_perturb: bool,
    /// The size of perturbations, as a share of the usual.
    pub strength: f64,
}

impl Run<'_> {
    #[inline]
    pub fn is_over(&self, engine: &Engine) -> bool {
        engine.iterations >= self.last_iteration
            || engine.work >= self.last_work
            || (self.should_stop)(engine.work)
    }
}

impl Engine {
    /// Solves from the present basis. After [`Ending::Stopped`], another call goes on from there.
    pub fn solve(&mut self, start: Start, limits: Limits) -> Ending {
        let mut run = Run {
            first_iteration: self.iterations,
            last_iteration: self.iterations.saturating_add(limits.iterations),
            last_work: self.work.saturating_add(limits.work),
            should_stop: limits.should_stop,
            troubles: 0,
            may_perturb: limits.iterations > SHORT,
            strength: 1.0,
        };
        let was_cold = std::mem::take(&mut self.is_cold);
        self.begin(start, was_cold, &mut run);
        let ending = self.run_phases(start, was_cold, &mut run, limits.objective / self.lp.unit);
        if start == Start::Sharp && ending == Ending::Optimal {
            self.refine(Placement::ByStatus);
        }
        // A long solve that has only paused keeps its perturbation.
        if ending != Ending::Stopped || !run.may_perturb {
            self.restore_costs();
        }
        if run.troubles == 0 {
            self.elimination.reset_threshold();
        }
        self.tolerances = Tolerances::USUAL;
        if start == Start::Sharp && self.summary.is_current {
            self.limit_basics();
        }
        ending
    }

    fn begin(&mut self, start: Start, is_cold: bool, run: &mut Run) {
        if is_cold {
            self.crash();
        }
        if start == Start::Sharp {
            self.tolerances = Tolerances::SHARP;
            run.strength = 0.01;
            self.reset_costs();
            self.elimination.raise_threshold();
            self.factorise();
            return self.refine(Placement::ByStatus);
        }
        let is_due = self.factor.is_full() || (run.may_perturb && self.factor.is_worn());
        if !self.summary.is_factorised || is_due {
            self.factorise();
        }
        if self.summary.is_current {
            self.settle_moves();
        } else if start == Start::Primal {
            self.recompute(Placement::ByStatus);
        } else {
            self.recompute(Placement::ByCost);
        }
    }

    fn run_phases(&mut self, start: Start, is_cold: bool, run: &mut Run, limit: f64) -> Ending {
        let mut prefers_primal = start != Start::Dual;
        for round in 0..ROUNDS {
            if prefers_primal && self.merits.best().is_none() {
                self.restore_costs();
                if round >= ROUNDS / 2 {
                    // What is left by now is noise, which no number of pivots will remove.
                    self.tolerances.boxed_dual = SLIGHT;
                    self.tolerances.unboxed_dual = SLIGHT;
                }
                if !self.confirm_suspects() {
                    return Ending::Optimal;
                }
                match self.run_primal(run) {
                    Ending::Optimal if self.merits.best().is_none() && !self.confirm_suspects() => {
                        return Ending::Optimal;
                    }
                    Ending::Optimal => {}
                    ending => return ending,
                }
                // Each round perturbs less, so that taking it back leaves less to do.
                run.strength /= 4.0;
            }
            // A basis that is nearly primal feasible stays so if costs are shifted, and not if bounds
            // are flipped.
            let keeps_point = round == 0 && start == Start::Primal;
            if !keeps_point {
                self.flip_suspects();
            }
            if round == 0 && !keeps_point && self.needs_phase_one(is_cold, run) {
                match self.run_phase_one(run) {
                    Ending::Stopped => return Ending::Stopped,
                    _ => self.flip_suspects(),
                }
            }
            // Shifts that are not small make the objective say little about the true LP.
            let is_dual_feasible = self.suspects.is_empty();
            self.shift_suspects();
            if round == 0 && is_cold && run.may_perturb && !self.summary.is_all_perturbed {
                self.perturb_all(run.strength);
            }
            let heeds_limit = is_dual_feasible && round < ROUNDS / 3;
            match self.run_dual(run, if heeds_limit { limit } else { f64::INFINITY }) {
                Ending::Optimal => prefers_primal = true,
                Ending::BoundReached if self.has_false_costs() => {
                    self.restore_costs();
                    self.flip_suspects();
                    if self.suspects.is_empty() && self.summary.objective > limit {
                        return Ending::BoundReached;
                    }
                    run.strength /= 4.0;
                }
                ending => return ending,
            }
        }
        Ending::Failed
    }

    fn needs_phase_one(&self, is_cold: bool, run: &Run) -> bool {
        let suspects = self.suspects.iter();
        let serious = suspects.filter(|&&j| self.dual_infeasibility(j as usize) > SLIGHT);
        run.may_perturb && serious.count() > if is_cold { 0 } else { FEW_INFEASIBILITIES }
    }

    /// Minimises the sum of the dual infeasibilities, as Koberstein's subproblem approach does: it
    /// solves the LP with small boxes in place of the bounds. If any is left, the LP is unbounded
    /// or infeasible.
    fn run_phase_one(&mut self, run: &mut Run) -> Ending {
        let true_variables = self.variables.to_vec();
        for variable in self.variables.all_mut() {
            let range = if variable.is_free() { FREE_RANGE } else { 1.0 };
            variable.lower = if variable.lower.is_finite() {
                0.0
            } else {
                -range
            };
            variable.upper = if variable.upper.is_finite() {
                0.0
            } else {
                range
            };
        }
        self.recompute(Placement::ByCost);
        self.perturb_all(run.strength);
        let ending = self.run_dual(run, f64::INFINITY);
        for (variable, old) in self.variables.all_mut().iter_mut().zip(true_variables) {
            variable.lower = old.lower;
            variable.upper = old.upper;
        }
        self.reset_costs();
        self.recompute(Placement::ByCost);
        ending
    }

    /// Whether to factorise again after this `step`.
    #[inline]
    pub(super) fn needs_factors(&self, step: Step, run: &Run) -> bool {
        step == Step::Troubled
            || self.factor.is_full()
            || (run.may_perturb && self.factor.is_worn())
    }

    /// Factorises again after this `step`, and says whether the solve may go on.
    pub(super) fn refactorise(&mut self, step: Step, run: &mut Run) -> bool {
        let was_singular = self.factorise();
        if was_singular || step == Step::Troubled {
            run.troubles += 1;
            if was_singular || run.troubles.is_multiple_of(TROUBLES_PER_THRESHOLD) {
                self.elimination.raise_threshold();
            }
        }
        run.troubles <= TROUBLES + (self.iterations - run.first_iteration) / ITERATIONS_PER_TROUBLE
    }
}
