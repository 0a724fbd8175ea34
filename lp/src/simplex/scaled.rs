//! The LP as the dual simplex sees it: `A x + s = 0`, with every number near one.
//!
//! The variables are the columns and then the logical variables `s`, each the negative of its row's
//! activity. Scales are powers of two, so scaling rounds nothing.

use billhook_shared::Row;

use super::sparse::{Entry, Packed, add_to};
use crate::program::retain_tail;

/// Rounds of geometric scaling, and the largest scale of a column.
const PASSES: usize = 3;
const MOST_SCALE: f64 = 4096.0;

/// The tolerance in the scaled LP never falls below this, where rounding would decide.
const LEAST_TOLERANCE: f64 = 1e-10;

/// A row has a pattern from this length on.
const LONG_ROW: usize = 16;

#[derive(Default)]
pub(super) struct Scaled {
    pub width: usize,
    pub rows: Packed,
    /// Each row's columns again, and its one coefficient, if it has only one. These are a third of
    /// the bytes.
    patterns: Vec<Option<(Box<[u32]>, f64)>>,
    /// Those of the logical variables too.
    pub columns: Packed,
    /// A variable is its scale times its scaled value, and the objective is `unit` times its own.
    pub scales: Vec<f64>,
    pub reciprocals: Vec<f64>,
    pub unit: f64,
    /// A bound may be violated by this much, in the scaled LP and in the original alike.
    pub primal_tolerance: f64,
    pub costs: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

fn power_of_two(value: f64) -> f64 {
    value.log2().round().exp2()
}

/// The least and the largest magnitude among some numbers.
#[derive(Clone, Copy)]
struct Spread(f64, f64);

impl Spread {
    const EMPTY: Self = Self(f64::INFINITY, 0.0);

    fn with(self, value: f64) -> Self {
        Self(self.0.min(value.abs()), self.1.max(value.abs()))
    }

    fn of(row: &Row, scales: &[f64]) -> Self {
        row.terms().fold(Self::EMPTY, |spread, (column, value)| {
            spread.with(value * scales[column])
        })
    }

    /// Their geometric mean, with outliers below left out.
    fn middle(self) -> f64 {
        if self.1 > 0.0 {
            (self.0.max(1e-4 * self.1) * self.1).sqrt()
        } else {
            1.0
        }
    }
}

impl Scaled {
    /// The LP with these `costs` and `rows`. The columns' bounds come with each solve.
    pub fn new(costs: &[f64], rows: &[Row]) -> Self {
        let (width, mut scales) = (costs.len(), vec![1.0; costs.len()]);
        for _ in 0..PASSES {
            let mut spreads = vec![Spread::EMPTY; width];
            for row in rows {
                let middle = Spread::of(row, &scales).middle();
                row.terms().for_each(|(column, value)| {
                    spreads[column] = spreads[column].with(value / middle)
                });
            }
            scales = spreads
                .iter()
                .map(|spread| spread.middle().recip().clamp(1.0 / MOST_SCALE, MOST_SCALE))
                .collect();
        }
        scales
            .iter_mut()
            .for_each(|scale| *scale = power_of_two(*scale));
        let sizes = || {
            costs
                .iter()
                .zip(&scales)
                .map(|(cost, scale)| (cost * scale).abs())
                .filter(|&size| size > 0.0)
        };
        let unit = (sizes().map(f64::log2).sum::<f64>() / sizes().count().max(1) as f64)
            .round()
            .exp2();
        let mut scaled = Self {
            width,
            unit,
            primal_tolerance: 1e-7,
            costs: costs
                .iter()
                .zip(&scales)
                .map(|(cost, scale)| cost * scale / unit)
                .collect(),
            reciprocals: scales.iter().map(|scale| scale.recip()).collect(),
            scales,
            lower: vec![0.0; width],
            upper: vec![0.0; width],
            ..Self::default()
        };
        scaled.change_rows(&[], rows);
        scaled
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn tolerance(&self, variable: usize) -> f64 {
        let in_original = self.primal_tolerance * self.reciprocals[variable];
        in_original.min(self.primal_tolerance).max(LEAST_TOLERANCE)
    }

    /// `dense += factor * row`.
    #[inline(always)]
    pub fn add_row_to(&self, dense: &mut [f64], factor: f64, row: usize) {
        let Some((columns, value)) = &self.patterns[row] else {
            return add_to(dense, factor, self.rows.get(row));
        };
        let (term, (fours, rest)) = (factor * value, columns.as_chunks::<4>());
        fours.iter().for_each(|four| {
            four.iter()
                .for_each(|&column| dense[column as usize] += term)
        });
        rest.iter()
            .for_each(|&column| dense[column as usize] += term);
    }

    /// Keeps those of the last rows that `keep` says, and appends `more`.
    pub fn change_rows(&mut self, keep: &[bool], more: &[Row]) {
        if keep.contains(&false) {
            let (old, first) = (
                std::mem::take(&mut self.rows),
                self.scales.len() - self.width - keep.len(),
            );
            for row in (0..old.len()).filter(|&row| row < first || keep[row - first]) {
                self.rows.entries.extend(old.get(row));
                self.rows.close();
            }
            retain_tail(&mut self.patterns, keep);
            for values in [
                &mut self.scales,
                &mut self.reciprocals,
                &mut self.costs,
                &mut self.lower,
                &mut self.upper,
            ] {
                retain_tail(values, keep);
            }
        }
        for row in more {
            let scale = power_of_two(Spread::of(row, &self.scales).middle());
            let entries = row
                .terms()
                .map(|(column, value)| Entry::new(column, value * self.scales[column] / scale));
            self.rows.entries.extend(entries);
            self.rows.close();
            let entries = self.rows.get(self.rows.len() - 1);
            let is_uniform = entries.len() >= LONG_ROW
                && entries.iter().all(|entry| entry.value == entries[0].value);
            self.patterns.push(is_uniform.then(|| {
                (
                    entries.iter().map(|entry| entry.index).collect(),
                    entries[0].value,
                )
            }));
            self.scales.push(scale);
            self.reciprocals.push(scale.recip());
            self.costs.push(0.0);
            self.lower.push(-row.upper / scale);
            self.upper.push(-row.lower / scale);
        }
        let logicals = (0..self.rows.len()).map(|row| (self.width + row, Entry::new(row, 1.0)));
        self.columns
            .sort_from(self.scales.len(), self.rows.transposed().chain(logicals));
    }
}
