//! The entering column, and the exchange of two variables that both simplex methods end a step with.
//!
//! The edge weights are those of Forrest and Goldfarb, "Steepest-edge simplex algorithms for linear
//! programming".

use super::{Basic, ColumnEntry, Engine, NONE, values::status};
use crate::{
    highs::BASIC,
    simplex::{factor::TINY, sparse::Entry},
};

/// The pivot, as computed from its row and from its column, may differ by this share. With fresh
/// factors there is nothing better to be had, and the second applies.
const AGREEMENT: f64 = 1e-7;
const FRESH_AGREEMENT: f64 = 1e-3;

const LEAST_WEIGHT: f64 = 1e-4;

/// The weights need the inverse times its leaving row only where the entering column has entries.
/// That product is often far denser than the column, and then it is cheaper to *pull* those entries
/// through the rows of `U` than to sweep over its columns. This chooses between the two.
#[derive(Default)]
pub(super) struct Products {
    /// Running means over the latest sweeps: their work, the slots that they touched, and the
    /// column's entries.
    sweep_work: usize,
    touched: usize,
    entries: usize,
    /// The sweeps to make before the next pull, and that number after the next failure.
    wait: u32,
    penalty: u32,
    pulls: u32,
}

impl Products {
    /// A pull is tried if a sweep touches this many slots for each entry of the column.
    const WASTE: usize = 3;

    /// After so many pulls, a sweep brings the means up to date.
    const PULLS_PER_SWEEP: u32 = 32;

    const MOST_WAIT: u32 = 64;

    /// The work that a pull may take, if one is to be tried.
    fn budget(&self) -> Option<usize> {
        let is_wasteful = self.touched > Self::WASTE * self.entries + 100;
        (is_wasteful && self.wait == 0).then_some(self.sweep_work)
    }

    fn note_sweep(&mut self, work: usize, touched: usize, entries: usize) {
        let blend = |mean: &mut usize, new: usize| *mean = (7 * *mean + new) / 8;
        blend(&mut self.sweep_work, work);
        blend(&mut self.touched, touched);
        blend(&mut self.entries, entries);
        self.wait = self.wait.saturating_sub(1);
    }

    fn note_pull(&mut self, is_done: bool) {
        if is_done {
            self.penalty /= 4;
            self.pulls += 1;
            self.wait = u32::from(self.pulls.is_multiple_of(Self::PULLS_PER_SWEEP));
        } else {
            self.penalty = (2 * self.penalty + 1).min(Self::MOST_WAIT);
            self.wait = self.penalty;
        }
    }
}

/// A change of the basis.
pub(super) struct Pivot {
    pub slot: usize,
    pub entering: usize,
    /// The entering column's entry at the slot.
    pub value: f64,
    /// The bound that the leaving variable goes to, and the way that it can move from there.
    pub bound: f64,
    pub way: f64,
    /// The entering variable's reduced cost before the dual step, and the leaving one's after it.
    pub entering_cost: f64,
    pub leaving_cost: f64,
}

impl Engine {
    /// Solves for the entering column, and `with_weights` for the row of the inverse beside it.
    pub(super) fn compute_column(&mut self, variable: usize, with_weights: bool) {
        let (scratch, factor) = (&mut self.scratch, &mut self.factor);
        let pairs = &mut scratch.pairs;
        pairs.is_dense =
            scratch.column_density.is_dense() || (with_weights && scratch.row_density.is_dense());
        for entry in self.lp.column(variable) {
            pairs.at(factor.slot_of(entry.at()))[0] = entry.value;
        }
        if with_weights {
            for entry in scratch.inverse_row.iter() {
                pairs.at(factor.slot_of(entry.at()))[1] = entry.value;
            }
        }
        let length = factor.len();
        self.work += factor.solve_lower(pairs);
        scratch.spike.clear();
        scratch.spike.append(length, |list| {
            pairs.for_each(length, |slot, [value, _]| {
                list.offer(Entry::new(slot, value), value.abs() > TINY);
            });
        });
        self.work += 12 * scratch.spike.len();
        if !with_weights {
            self.finish_column_alone();
            self.scratch.pairs.clear();
        } else if let Some(budget) = self.products.budget() {
            let before = self.work;
            self.finish_column_alone();
            let is_done = self.pull_products(budget.saturating_sub(self.work - before));
            self.products.note_pull(is_done);
            if is_done {
                self.scratch.pairs.clear();
            } else {
                self.finish_both();
            }
        } else {
            self.finish_both();
        }
        let entries = self.scratch.column.len();
        self.scratch.column_density.note(entries, length);
        self.work += 6 * entries;
    }

    /// Finishes both solves in one sweep.
    fn finish_both(&mut self) {
        let (scratch, length) = (&mut self.scratch, self.factor.len());
        let work = self.factor.solve_upper(&mut scratch.pairs)
            + if scratch.pairs.is_dense {
                2 * length
            } else {
                0
            };
        let mut touched = 0;
        scratch.column.clear();
        scratch.column.append(length, |list| {
            scratch.pairs.drain(length, |slot, [value, product]| {
                let slot = slot as u32;
                touched += 1;
                list.offer(
                    ColumnEntry {
                        slot,
                        value,
                        product,
                    },
                    value.abs() > TINY,
                );
            });
        });
        self.products
            .note_sweep(work + 2 * touched, touched, scratch.column.len());
        self.work += work + 2 * touched;
    }

    fn finish_column_alone(&mut self) {
        let (scratch, length) = (&mut self.scratch, self.factor.len());
        scratch.single.is_dense = scratch.column_density.is_dense();
        scratch.single.add([1.0], &scratch.spike);
        self.work += self.factor.solve_upper(&mut scratch.single);
        scratch.column.clear();
        scratch.column.append(length, |list| {
            scratch.single.drain(length, |slot, [value]| {
                let (slot, product) = (slot as u32, 0.0);
                list.offer(
                    ColumnEntry {
                        slot,
                        value,
                        product,
                    },
                    value.abs() > TINY,
                );
            });
        });
    }

    /// Computes the products at the column's entries alone. False if that would take more than the
    /// `budget`.
    fn pull_products(&mut self, budget: usize) -> bool {
        let scratch = &mut self.scratch;
        for entry in scratch.column.iter() {
            scratch.single.at(entry.slot as usize);
        }
        let work = self
            .factor
            .solve_upper_at(&scratch.pairs, &mut scratch.single, budget);
        for entry in scratch.column.iter_mut() {
            [entry.product] = scratch.single.values[entry.slot as usize];
        }
        scratch.single.clear();
        self.work += work.unwrap_or(budget / 2);
        work.is_some()
    }

    /// The entering column's entry at `slot`.
    pub(super) fn column_entry(&self, slot: usize) -> f64 {
        let column = &self.scratch.column;
        column
            .binary_search_by_key(&(slot as u32), |entry| entry.slot)
            .map_or(0.0, |at| column[at].value)
    }

    /// Whether the two ways to the pivot agree well enough to go on with these factors.
    pub(super) fn is_accurate(&self, by_column: f64, by_row: f64) -> bool {
        let share = if self.factor.updates() == 0 {
            FRESH_AGREEMENT
        } else {
            AGREEMENT
        };
        by_row != 0.0 && (by_column - by_row).abs() <= share * by_row.abs()
    }

    /// Moves the basic variables as the entering one moves by `change`.
    pub(super) fn move_basics(&mut self, change: f64) {
        for entry in self.scratch.column.iter() {
            let basic = &mut self.basics[entry.slot as usize];
            basic.value -= change * entry.value;
            self.merits.set(entry.slot as usize, basic.merit());
        }
    }

    /// The same for a `pivot`, with the update of the edge weights.
    fn move_basics_and_weights(&mut self, change: f64, weight: f64, pivot: f64) {
        let twice = 2.0 / pivot;
        for entry in self.scratch.column.iter() {
            let basic = &mut self.basics[entry.slot as usize];
            basic.value -= change * entry.value;
            let new = basic.weight + entry.value * (weight * entry.value - twice * entry.product);
            basic.weight = if new > LEAST_WEIGHT {
                new
            } else {
                LEAST_WEIGHT
            };
            self.merits.set(entry.slot as usize, basic.merit());
        }
    }

    /// Makes the primal step, and changes the basis. `with_weights` is as the column was computed.
    pub(super) fn exchange(&mut self, pivot: &Pivot, with_weights: bool) {
        let Pivot { slot, entering, .. } = *pivot;
        let old = self.basics[slot];
        let change = (old.value - pivot.bound) / pivot.value;
        let weight = (old.weight / (pivot.value * pivot.value)).max(LEAST_WEIGHT);
        if with_weights {
            self.move_basics_and_weights(
                change,
                old.weight / (pivot.value * pivot.value),
                pivot.value,
            );
        } else {
            self.move_basics(change);
        }
        self.summary.objective += change * pivot.entering_cost;

        let leaving = std::mem::replace(&mut self.owners[slot], NONE) as usize;
        self.basics[slot] = Basic::ABSENT;
        self.merits.set(slot, 0.0);
        self.slots[leaving] = NONE;
        self.statuses[leaving] = status(leaving < self.lp.width, pivot.way);
        self.reduced[leaving] = pivot.leaving_cost;
        let own = &mut self.variables[leaving];
        own.setting = pivot.bound;
        let way = if own.lower < own.upper {
            pivot.way
        } else {
            0.0
        };
        self.set_way(leaving, way);

        let scratch = &self.scratch;
        let new = self
            .factor
            .update(slot, pivot.value, &scratch.spike, &scratch.halfway);
        self.owners.push(entering as u32);
        self.basics.push(Basic {
            value: self.variables[entering].setting + change,
            weight,
            ..Basic::ABSENT
        });
        self.limit_basic(new, entering);
        self.slots[entering] = new as u32;
        self.statuses[entering] = BASIC;
        self.reduced[entering] = 0.0;
        self.set_way(entering, 0.0);
        if let Some(row) = entering.checked_sub(self.lp.width) {
            // The step has brought the multiplier here but for rounding, which would stay.
            self.prices[row] = self.variables[entering].cost;
        }
        self.iterations += 1;
    }
}
