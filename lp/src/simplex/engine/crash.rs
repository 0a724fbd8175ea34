//! A triangular starting basis, after Bixby, "Implementing the simplex method: the initial basis".
//!
//! The logical variable of an equation has to leave the basis sooner or later, and a free column
//! has to enter it. Here they do so without an iteration. Apart from the free columns only those
//! without a cost come in, which leaves the multipliers at zero and the reduced costs as they were.

use super::{Engine, NONE};
use crate::highs::{AT_LOWER, BASIC};

/// A pivot is at least this share of the largest entry of its column.
const THRESHOLD: f64 = 0.5;

/// Exact edge weights may cost this much for each nonzero and row.
const WEIGHT_EFFORT: usize = 100;

impl Engine {
    pub(super) fn crash(&mut self) {
        let (lp, width) = (&self.lp, self.lp.width);
        let mut columns: Vec<usize> = (0..width)
            .filter(|&j| {
                let own = &self.variables[j];
                own.is_free() || (own.cost == 0.0 && own.lower < own.upper)
            })
            .collect();
        columns.sort_by_key(|&j| (!self.variables[j].is_free(), lp.column(j).len()));
        // No later pivot lies in a row that a chosen column has, so the basis is triangular.
        let mut is_taken = vec![false; lp.height()];
        let mut has_changed = false;
        for j in columns {
            let column = lp.column(j);
            let largest = column
                .iter()
                .fold(0.0, |most, entry| entry.value.abs().max(most));
            let pivots = column.iter().filter(|entry| {
                let logical = &self.variables[width + entry.at()];
                !is_taken[entry.at()]
                    && logical.lower == logical.upper
                    && entry.value.abs() >= THRESHOLD * largest
            });
            if let Some(pivot) = pivots.min_by_key(|entry| lp.rows.get(entry.at()).len()) {
                self.statuses[j] = BASIC;
                self.statuses[width + pivot.at()] = AT_LOWER;
                column.iter().for_each(|entry| is_taken[entry.at()] = true);
                has_changed = true;
            }
        }
        if has_changed {
            self.factorise();
            self.compute_weights();
        }
    }

    /// Computes the edge weights from their definition, for as long as that is cheap.
    fn compute_weights(&mut self) {
        let end = self.work + WEIGHT_EFFORT * (self.lp.nonzeros() + 10 * self.lp.height());
        for slot in 0..self.owners.len() {
            if self.owners[slot] != NONE && self.work < end {
                self.basics[slot].weight = self.compute_inverse_row(slot);
            }
        }
    }
}
