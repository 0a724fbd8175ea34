//! What a solve has found, in the caller's units.

use super::Engine;
use crate::simplex::indexed::Indexed;

/// A scaled multiplier below this is noise.
const NOISE: f64 = 1e-14;

/// The same for a weight of a row in the tableau.
const TABLEAU_NOISE: f64 = 1e-11;

impl Engine {
    /// The rows' multipliers.
    pub fn multipliers(&self) -> impl Iterator<Item = f64> {
        let reciprocals = &self.lp.reciprocals[self.lp.width..];
        self.prices
            .iter()
            .zip(reciprocals)
            .map(|(&price, reciprocal)| {
                if price.abs() > NOISE {
                    price * reciprocal * self.lp.unit
                } else {
                    0.0
                }
            })
    }

    /// After an infeasible solve, the multipliers by which the rows add up to a contradiction.
    pub fn farkas_ray(&self) -> Vec<f64> {
        let mut ray = vec![0.0; self.lp.height()];
        for entry in &self.ray {
            ray[entry.at()] = entry.value * self.lp.reciprocals[self.lp.width + entry.at()];
        }
        ray
    }

    /// After an unbounded solve, a direction of the columns along which the objective falls.
    pub fn improving_ray(&self) -> Vec<f64> {
        let mut ray = vec![0.0; self.lp.width];
        for entry in self.ray.iter().filter(|entry| entry.at() < self.lp.width) {
            ray[entry.at()] = entry.value * self.lp.scales[entry.at()];
        }
        ray
    }

    /// Whether every basic variable is within its bounds.
    pub fn is_primal_feasible(&mut self) -> bool {
        self.merits.best().is_none()
    }

    /// The value of one column.
    #[inline]
    pub fn column_value(&self, column: usize) -> f64 {
        self.value(column) * self.lp.scales[column]
    }

    /// The value of each column.
    pub fn point(&self) -> impl Iterator<Item = f64> {
        (0..self.lp.width).map(|column| self.column_value(column))
    }

    /// The objective with the costs in use, which is only a guide while they are perturbed.
    pub fn objective(&self) -> f64 {
        self.summary.objective * self.lp.unit
    }

    /// The basic columns, each after its slot. There are none unless the basis is factorised.
    pub fn basic_columns(&self) -> impl Iterator<Item = (usize, usize)> {
        let owners = self.owners.iter().map(|&owner| owner as usize).enumerate();
        owners.filter(|pair| pair.1 < self.lp.width && self.summary.is_factorised)
    }

    /// The weights by which the rows add up to one whose basic variable at `slot` has the
    /// coefficient one, by ascending row.
    pub fn row_weights(&self, slot: usize) -> Vec<(usize, f64)> {
        let mut vector = Indexed::default();
        vector.fit(self.factor.len());
        self.factor.inverse_row(slot, &mut vector, &mut Vec::new());
        let scale = self.lp.scales[self.owners[slot] as usize];
        let mut weights = Vec::new();
        vector.for_each(self.lp.height(), |slot, [weight]| {
            if weight.abs() > TABLEAU_NOISE {
                let row = self.factor.row_of(slot);
                weights.push((
                    row,
                    weight * scale * self.lp.reciprocals[self.lp.width + row],
                ));
            }
        });
        weights.sort_unstable_by_key(|weight| weight.0);
        weights
    }
}
