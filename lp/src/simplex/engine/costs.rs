//! Shifts and perturbs costs, and takes that back.
//!
//! A shift makes one reduced cost feasible. A perturbation breaks the ties that make the dual
//! simplex stall. Both leave an LP that is not the caller's, so the primal simplex may have to
//! finish the solve.

use super::{Engine, NONE, values::Placement};
use crate::{highs::BASIC, simplex::indexed::bits};

/// A cost is perturbed by about this share for each entry of its column, up to so many entries.
/// Ties then go to the short columns, which keep the factors sparse.
const PERTURBATION: f64 = 2e-6;
const LONG_COLUMN: usize = 20;

/// Harris's tolerance while all costs are perturbed. It is wide, for the sake of large pivots.
const PERTURBED_HARRIS: f64 = 5e-8;

/// Costs are taken back one by one while fewer than one in so many are shifted.
const FEW_SHIFTS: usize = 16;

impl Engine {
    pub(super) fn has_false_costs(&self) -> bool {
        self.summary.is_all_perturbed || !self.shifted.is_empty()
    }

    /// Goes back to the LP's costs, and leaves all else to be computed again.
    pub(super) fn reset_costs(&mut self) {
        for (variable, &cost) in self.variables.all_mut().iter_mut().zip(&self.lp.costs) {
            variable.cost = cost;
        }
        self.shifted.clear();
        self.summary.is_all_perturbed = false;
        self.summary.is_current = false;
    }

    /// Adds to the cost of a nonbasic variable.
    #[inline]
    pub(super) fn shift_cost(&mut self, variable: usize, change: f64) {
        let own = &mut self.variables[variable];
        if own.cost == self.lp.costs[variable] && !self.summary.is_all_perturbed {
            self.shifted.push(variable as u32);
        }
        own.cost += change;
        self.reduced[variable] += change;
        self.summary.objective += change * own.setting;
    }

    /// Raises a nonbasic variable's reduced cost by a small random amount.
    pub(super) fn perturb(&mut self, variable: usize, strength: f64) {
        if !self.variables[variable].is_free() {
            let length = self.lp.column(variable).len().clamp(1, LONG_COLUMN) as f64;
            let size = strength * PERTURBATION * length * (1.0 + self.lp.costs[variable].abs());
            let change = self.ways[variable] * size * self.noise();
            self.shift_cost(variable, change);
        }
    }

    pub(super) fn perturb_all(&mut self, strength: f64) {
        self.summary.is_all_perturbed = true;
        for word in 0..self.movable.len() {
            for variable in bits(word, self.movable[word]) {
                self.perturb(variable, strength);
            }
        }
        self.work += 5 * self.count();
    }

    /// How far the ratio test may take a reduced cost past zero.
    pub(super) fn harris_tolerance(&self) -> f64 {
        match self.summary.is_all_perturbed {
            true => PERTURBED_HARRIS,
            false => self.tolerances.harris,
        }
    }

    /// By how much a variable's reduced cost has the wrong sign, or zero if that is tolerated.
    #[inline(always)]
    pub(super) fn dual_infeasibility(&self, variable: usize) -> f64 {
        let slack = self.ways[variable] * self.reduced[variable];
        if slack >= -self.tolerances.unboxed_dual && !self.summary.has_free {
            return 0.0;
        }
        let own = &self.variables[variable];
        let wrong = if own.is_free() { slack.abs() } else { -slack };
        let tolerance = match own.is_boxed() {
            true => self.tolerances.boxed_dual,
            false => self.tolerances.unboxed_dual,
        };
        if wrong > tolerance { wrong } else { 0.0 }
    }

    /// Keeps the suspects that are dual infeasible, and says whether there are any.
    pub(super) fn confirm_suspects(&mut self) -> bool {
        let mut suspects = std::mem::take(&mut self.suspects);
        suspects.retain(|&variable| self.dual_infeasibility(variable as usize) > 0.0);
        self.suspects = suspects;
        !self.suspects.is_empty()
    }

    /// Flips the dual infeasible variables that have both bounds. The others stay suspects.
    pub(super) fn flip_suspects(&mut self) {
        let mut suspects = std::mem::take(&mut self.suspects);
        suspects.retain(|&variable| {
            let variable = variable as usize;
            let is_wrong = self.dual_infeasibility(variable) > 0.0;
            let is_boxed = self.variables[variable].is_boxed();
            if is_wrong && is_boxed {
                self.flip(variable);
            }
            is_wrong && !is_boxed
        });
        self.suspects = suspects;
        self.settle_moves();
    }

    /// Makes the suspects dual feasible by shifting their costs.
    pub(super) fn shift_suspects(&mut self) {
        while let Some(variable) = self.suspects.pop() {
            let variable = variable as usize;
            if self.dual_infeasibility(variable) > 0.0 {
                self.shift_cost(variable, -self.reduced[variable]);
                // At exactly zero it would block the next step that meets it.
                self.perturb(variable, 0.05);
            }
        }
    }

    /// Goes back to the LP's costs without moving the point, and lists the suspects.
    pub(super) fn restore_costs(&mut self) {
        if !self.has_false_costs() {
            return;
        }
        if self.summary.is_all_perturbed || FEW_SHIFTS * self.shifted.len() > self.count() {
            self.reset_costs();
            return self.recompute(Placement::ByStatus);
        }
        while let Some(variable) = self.shifted.pop() {
            let j = variable as usize;
            let change = self.lp.costs[j] - self.variables[j].cost;
            self.variables[j].cost = self.lp.costs[j];
            self.summary.objective += change * self.value(j);
            if self.slots[j] == NONE {
                self.reduced[j] += change;
                self.suspects.push(variable);
            } else {
                debug_assert_eq!(self.statuses[j], BASIC);
                self.scratch.single.at(self.slots[j] as usize)[0] += change;
            }
        }
        // The basic variables' costs reach the others through the multipliers.
        self.work += self.factor.solve_transposed(&mut self.scratch.single);
        self.gather_inverse_row();
        self.compute_pivot_row(true);
        self.move_duals(1.0);
        let moved = self.scratch.pivot_row.entries.iter();
        self.suspects.extend(moved.map(|entry| entry.index));
    }
}
