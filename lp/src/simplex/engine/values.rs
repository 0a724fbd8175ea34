//! Keeps the values, the multipliers and the reduced costs in step with the basis and the bounds.

use billhook_shared::summation::Sum;

use super::{Engine, NONE, Variable};
use crate::{
    highs::{AT_LOWER, AT_UPPER, BASIC},
    simplex::{
        factor::TINY,
        indexed::{WORD, clear_bit, set_bit},
        sparse::dot,
    },
};

/// What pricing a column costs beside its entries.
const COLUMN_WORK: usize = 3;

/// Which of its two bounds a nonbasic variable goes to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placement {
    /// The one that its reduced cost asks for, which keeps the basis dual feasible.
    ByCost,
    /// The one that it was at, which keeps the basis primal feasible.
    ByStatus,
}

/// The way that a nonbasic variable can move and its value, at its lower bound if it `prefers` that
/// or has no other.
#[inline(always)]
fn position(variable: &Variable, prefers_lower: bool) -> (f64, f64) {
    let Variable { lower, upper, .. } = *variable;
    if lower == upper {
        (0.0, lower)
    } else if lower > f64::NEG_INFINITY && (prefers_lower || upper == f64::INFINITY) {
        (1.0, lower)
    } else if upper < f64::INFINITY {
        (-1.0, upper)
    } else {
        (1.0, 0.0)
    }
}

/// The status of a nonbasic variable that can move this `way`. A logical variable is the negative
/// of its row's activity.
#[inline(always)]
pub(super) fn status(is_column: bool, way: f64) -> u8 {
    if (way > 0.0) == is_column {
        AT_LOWER
    } else {
        AT_UPPER
    }
}

impl Engine {
    pub(super) fn recomputation_work(&self) -> usize {
        2 * self.lp.nonzeros() + 8 * self.lp.width + 25 * self.lp.height()
    }

    /// Computes everything afresh from the factors, and lists the suspects.
    pub(super) fn recompute(&mut self, placement: Placement) {
        self.compute_prices();
        self.place_nonbasics(placement);
    }

    fn compute_prices(&mut self) {
        let vector = &mut self.scratch.single;
        for (slot, &owner) in self.owners.iter().enumerate() {
            if owner != NONE && self.variables[owner as usize].cost != 0.0 {
                *vector.at(slot) = [self.variables[owner as usize].cost];
            }
        }
        self.prices.reset(self.lp.height(), 0.0);
        self.add_solved_prices();
    }

    /// Solves with the transposed basis for the scratch vector, and adds that to the multipliers.
    fn add_solved_prices(&mut self) {
        self.work += self.factor.solve_transposed(&mut self.scratch.single);
        let prices = self.prices.all_mut();
        self.scratch.single.drain(prices.len(), |slot, [price]| {
            prices[self.factor.row_of(slot)] += price;
        });
    }

    /// Computes the reduced costs, puts each nonbasic variable at a bound, and solves for the rest.
    fn place_nonbasics(&mut self, placement: Placement) {
        let (count, width) = (self.count(), self.lp.width);
        self.ways.reset(count, 0.0);
        self.reduced.reset(count, 0.0);
        self.movable.reset(count.div_ceil(WORD), 0);
        self.suspects.clear();
        self.scratch.has_moves = false;
        let moves = &mut self.scratch.moves;
        moves.clear();
        moves.is_dense = true;
        let (variables, statuses) = (self.variables.all_mut(), self.statuses.all_mut());
        let (ways, reduced) = (self.ways.all_mut(), self.reduced.all_mut());
        let movable = self.movable.all_mut();
        let (mut objective, mut nonzeros, mut has_free) = (0.0, 0, false);
        for (j, variable) in variables.iter_mut().enumerate() {
            if statuses[j] == BASIC {
                continue;
            }
            variable.setting = variable.lower;
            if variable.lower < variable.upper {
                let column = self.lp.column(j);
                let cost = variable.cost - dot(column, &self.prices);
                let is_told = placement == Placement::ByCost && cost.abs() > self.tolerances.harris;
                let was_lower = statuses[j] == status(j < width, 1.0);
                let (way, setting) =
                    position(variable, if is_told { cost > 0.0 } else { was_lower });
                variable.setting = setting;
                ways[j] = way;
                reduced[j] = cost;
                statuses[j] = status(j < width, way);
                set_bit(movable, j);
                nonzeros += if j < width {
                    column.len() + COLUMN_WORK
                } else {
                    0
                };
                has_free |= variable.is_free();
                if way * cost < -self.tolerances.unboxed_dual || variable.is_free() {
                    self.suspects.push(j as u32);
                }
            }
            if variable.setting != 0.0 {
                objective += variable.cost * variable.setting;
                for entry in self.lp.column(j) {
                    moves.values[self.factor.slot_of(entry.at())][0] -=
                        variable.setting * entry.value;
                }
            }
        }
        self.work +=
            self.factor.solve(moves) + 2 * nonzeros + 4 * width + 20 * self.lp.height() + 300;
        self.merits.reset(self.factor.capacity());
        let basics = self.basics.all_mut();
        moves.drain(basics.len(), |slot, [value]| basics[slot].value = value);
        for slot in 0..self.owners.len() {
            if self.owners[slot] != NONE {
                let owner = self.owners[slot] as usize;
                objective += self.variables[owner].cost * self.basics[slot].value;
                self.limit_basic(slot, owner);
            }
        }
        self.summary.objective = objective;
        self.summary.movable_nonzeros = nonzeros;
        self.summary.has_free = has_free;
        self.summary.is_current = true;
    }

    /// Recomputes everything, with a step of iterative refinement on residuals in twice the
    /// precision.
    pub(super) fn refine(&mut self, placement: Placement) {
        self.compute_prices();
        let mut residuals = vec![0.0; self.owners.len()];
        for (residual, &owner) in residuals.iter_mut().zip(&*self.owners) {
            if owner != NONE {
                let mut sum = Sum::default();
                sum.add(self.variables[owner as usize].cost);
                for entry in self.lp.column(owner as usize) {
                    sum.add_product(-entry.value, self.prices[entry.at()]);
                }
                *residual = sum.value();
            }
        }
        // The solves drop what is tiny, so the residuals are magnified for them.
        const LENS: f64 = (1_u64 << 40) as f64;
        for (slot, residual) in residuals.into_iter().enumerate() {
            *self.scratch.single.at(slot) = [LENS * residual];
        }
        self.prices
            .all_mut()
            .iter_mut()
            .for_each(|price| *price *= LENS);
        self.add_solved_prices();
        self.prices
            .all_mut()
            .iter_mut()
            .for_each(|price| *price /= LENS);
        self.place_nonbasics(placement);

        for row in 0..self.lp.height() {
            let mut sum = Sum::default();
            sum.add(self.value(self.lp.width + row));
            for entry in self.lp.rows.get(row) {
                sum.add_product(entry.value, self.value(entry.at()));
            }
            *self.scratch.moves.at(self.factor.slot_of(row)) = [-sum.value()];
        }
        self.scratch.has_moves = true;
        self.settle_moves();
        self.work += 10 * self.lp.nonzeros();
    }

    /// A variable's scaled value.
    #[inline(always)]
    pub(super) fn value(&self, variable: usize) -> f64 {
        match self.slots[variable] {
            NONE => self.variables[variable].setting,
            slot => self.basics[slot as usize].value,
        }
    }

    /// By how much a basic variable may violate its bounds.
    #[inline(always)]
    pub(super) fn primal_tolerance(&self, variable: usize) -> f64 {
        let own = &self.variables[variable];
        let tolerance = self.lp.tolerance(variable, self.tolerances.least_primal);
        match variable < self.lp.width && own.lower == own.upper {
            true => tolerance.min(self.tolerances.fixed_primal),
            false => tolerance,
        }
    }

    /// Gives every slot its bounds again, after a change of the tolerances.
    pub(super) fn limit_basics(&mut self) {
        for slot in 0..self.owners.len() {
            if self.owners[slot] != NONE {
                self.limit_basic(slot, self.owners[slot] as usize);
            }
        }
    }

    /// Gives a slot the bounds of its `variable`.
    #[inline(always)]
    pub(super) fn limit_basic(&mut self, slot: usize, variable: usize) {
        let tolerance = self.primal_tolerance(variable);
        let basic = &mut self.basics[slot];
        basic.floor = self.variables[variable].lower - tolerance;
        basic.ceiling = self.variables[variable].upper + tolerance;
        self.merits.set(slot, basic.merit());
    }

    #[inline(always)]
    pub(super) fn set_way(&mut self, variable: usize, way: f64) {
        let could_move = std::mem::replace(&mut self.ways[variable], way) != 0.0;
        if could_move == (way != 0.0) {
            return;
        }
        let is_column = variable < self.lp.width;
        let nonzeros = usize::from(is_column) * (self.lp.column(variable).len() + COLUMN_WORK);
        let word = std::slice::from_mut(&mut self.movable[variable / WORD]);
        if could_move {
            clear_bit(word, variable % WORD);
            self.summary.movable_nonzeros -= nonzeros;
        } else {
            set_bit(word, variable % WORD);
            self.summary.movable_nonzeros += nonzeros;
        }
    }

    /// Changes a variable's scaled bounds. If it is nonbasic, it goes where its reduced cost asks.
    pub(super) fn change_bounds(&mut self, variable: usize, lower: f64, upper: f64) {
        let old = self.variables[variable];
        if old.lower == lower && old.upper == upper {
            return;
        }
        let new = Variable {
            lower,
            upper,
            ..old
        };
        self.variables[variable] = new;
        if !self.summary.is_current {
            return;
        } else if self.slots[variable] != NONE {
            return self.limit_basic(self.slots[variable] as usize, variable);
        }
        if self.ways[variable] == 0.0 {
            self.reduced[variable] = new.cost - dot(self.lp.column(variable), &self.prices);
        }
        let cost = self.reduced[variable];
        let prefers_lower = match cost.abs() > self.tolerances.boxed_dual {
            true => cost > 0.0,
            false => old.setting - lower <= upper - old.setting,
        };
        let (way, setting) = position(&new, prefers_lower);
        self.move_nonbasic(variable, way, setting);
        self.summary.has_free |= new.is_free();
        if way * cost < -self.tolerances.unboxed_dual || new.is_free() {
            self.suspects.push(variable as u32);
        }
        self.work += 30;
    }

    /// Puts a nonbasic variable at `setting`. The basic ones follow in
    /// [`settle_moves`](Self::settle_moves).
    #[inline]
    pub(super) fn move_nonbasic(&mut self, variable: usize, way: f64, setting: f64) {
        self.set_way(variable, way);
        if way != 0.0 {
            self.statuses[variable] = status(variable < self.lp.width, way);
        }
        let change = setting - std::mem::replace(&mut self.variables[variable].setting, setting);
        if change != 0.0 {
            self.summary.objective += change * self.reduced[variable];
            self.scratch.has_moves = true;
            for entry in self.lp.column(variable) {
                self.scratch.moves.at(self.factor.slot_of(entry.at()))[0] -= change * entry.value;
            }
        }
    }

    /// Moves a nonbasic variable to its other bound.
    #[inline]
    pub(super) fn flip(&mut self, variable: usize) {
        let (way, setting) = position(&self.variables[variable], self.ways[variable] < 0.0);
        self.move_nonbasic(variable, way, setting);
    }

    /// Has the basic variables follow the moves of the nonbasic ones, by one solve for them all.
    pub(super) fn settle_moves(&mut self) {
        if !std::mem::take(&mut self.scratch.has_moves) {
            return;
        }
        self.scratch.moves.is_dense = self.scratch.moves_density.is_dense();
        self.work += 2 * self.factor.solve(&mut self.scratch.moves);
        let mut moved = 0;
        self.scratch
            .moves
            .drain(self.factor.len(), |slot, [change]| {
                if change.abs() > TINY {
                    let basic = &mut self.basics[slot];
                    basic.value += change;
                    self.merits.set(slot, basic.merit());
                    moved += 1;
                }
            });
        self.scratch.moves_density.note(moved, self.factor.len());
    }
}
