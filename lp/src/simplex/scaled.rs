//! The LP as our simplex sees it: `A x + s = 0`, with every number near one.
//!
//! The variables are the columns and then the logical variables `s`, each the negative of its row's
//! activity. Scales are powers of two, so scaling rounds nothing.

use billhook_shared::matrix::{RowView, Rows};

use super::sparse::{Entry, Lists, Packed, add_to};
use crate::program::retain_tail;

/// The largest scale of a column.
const MOST_SCALE: f64 = 4096.0;

/// A row is divided by its largest entry only up to this. Beyond it, as with a big M, the tolerance
/// in the scaled LP would have to fall below the least.
const PLAIN_ROW_SCALE: f64 = 1024.0;

/// Once one nonzero in so many changes, a new transpose is quicker than growing the columns, and
/// takes less memory.
const WHOLESALE: usize = 3;

/// A row has a pattern from this length on.
const LONG_ROW: usize = 16;

#[derive(Default)]
pub(super) struct Scaled {
    pub width: usize,
    pub rows: Packed,
    /// Each row's columns again, and its one coefficient, if it has only one. These are a third of
    /// the bytes.
    patterns: Vec<Option<(Box<[u32]>, f64)>>,
    /// Each by ascending row, so that the entries of the last rows can be popped.
    columns: Lists,
    /// The columns of the logical variables.
    units: Vec<Entry>,
    /// A variable is its scale times its scaled value, and the objective is `unit` times its own.
    pub scales: Vec<f64>,
    pub reciprocals: Vec<f64>,
    pub unit: f64,
    /// A bound may be violated by this much, in the scaled LP and in the original alike.
    pub primal_tolerance: f64,
    pub costs: Vec<f64>,
}

/// The power of two that is nearest to `value` by ratio.
fn power_of_two(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits((value * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
}

/// What `row` is divided by, with its columns multiplied by `scale`.
fn row_scale(row: RowView, scale: impl Fn(usize) -> f64) -> f64 {
    let (mut least, mut largest) = (f64::INFINITY, 0.0);
    for (column, value) in row.terms() {
        let size = (value * scale(column)).abs();
        // Comparisons are single instructions, which `f64::min` and `f64::max` are not.
        least = if size < least { size } else { least };
        largest = if size > largest { size } else { largest };
    }
    if largest == 0.0 {
        return 1.0;
    }
    // The geometric mean, with outliers below left out.
    let middle = (least.max(1e-4 * largest) * largest).sqrt();
    power_of_two(largest.min(middle.max(PLAIN_ROW_SCALE)))
}

/// The columns' scales, by equilibration: each row's largest entry becomes about one, and then each
/// column's. On Netlib and MIPLIB that takes a seventh fewer iterations than geometric scaling.
fn column_scales(width: usize, rows: &Rows) -> Vec<f64> {
    let mut largest = vec![0.0; width];
    for row in rows.iter() {
        let factor = row_scale(row, |_| 1.0).recip();
        for (column, value) in row.terms() {
            let size = (value * factor).abs();
            largest[column] = if size > largest[column] {
                size
            } else {
                largest[column]
            };
        }
    }
    let scale = |largest: f64| match largest > 0.0 {
        true => power_of_two(largest.recip().clamp(1.0 / MOST_SCALE, MOST_SCALE)),
        false => 1.0,
    };
    largest.into_iter().map(scale).collect()
}

impl Scaled {
    /// The LP with these `costs` and `rows`. The engine holds the bounds.
    pub fn new(costs: &[f64], rows: &Rows) -> Self {
        let width = costs.len();
        let scales = column_scales(width, rows);
        let mut scaled = Self {
            width,
            primal_tolerance: 1e-7,
            costs: vec![0.0; width],
            reciprocals: scales.iter().map(|scale| scale.recip()).collect(),
            scales,
            ..Self::default()
        };
        scaled.set_costs(costs);
        scaled.rows.entries.reserve_exact(rows.nonzeros());
        rows.iter().for_each(|row| scaled.push_row(row));
        scaled.columns.transpose(&scaled.rows, width, 0);
        scaled
    }

    /// Takes new costs, in a unit near their geometric mean.
    pub fn set_costs(&mut self, costs: &[f64]) {
        let scaled = || costs.iter().zip(&self.scales).map(|pair| pair.0 * pair.1);
        let sizes = || scaled().map(f64::abs).filter(|&size| size > 0.0);
        let mean = sizes().map(f64::log2).sum::<f64>() / sizes().count().max(1) as f64;
        self.unit = mean.round().exp2();
        for (own, cost) in self.costs.iter_mut().zip(scaled()) {
            *own = cost / self.unit;
        }
    }

    #[inline(always)]
    pub fn column(&self, variable: usize) -> &[Entry] {
        match variable.checked_sub(self.width) {
            None => self.columns.get(variable),
            Some(row) => std::slice::from_ref(&self.units[row]),
        }
    }

    pub fn nonzeros(&self) -> usize {
        self.rows.entries.len()
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// The violation of a bound that is allowed, which is at least `least`.
    pub fn tolerance(&self, variable: usize, least: f64) -> f64 {
        let in_original = self.primal_tolerance * self.reciprocals[variable];
        in_original.min(self.primal_tolerance).max(least)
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

    fn push_row(&mut self, row: RowView) {
        let index = self.height();
        let scale = row_scale(row, |column| self.scales[column]);
        let reciprocal = scale.recip();
        let terms = row.terms().filter(|term| term.1 != 0.0);
        self.rows.entries.extend(
            terms.map(|(column, value)| {
                Entry::new(column, value * self.scales[column] * reciprocal)
            }),
        );
        self.rows.close();
        let entries = self.rows.get(index);
        let is_uniform = entries.len() >= LONG_ROW
            && entries.iter().all(|entry| entry.value == entries[0].value);
        self.patterns.push(is_uniform.then(|| {
            let columns = entries.iter().map(|entry| entry.index).collect();
            (columns, entries[0].value)
        }));
        self.units.push(Entry::new(index, 1.0));
        self.scales.push(scale);
        self.reciprocals.push(reciprocal);
        self.costs.push(0.0);
    }

    /// Keeps those of the last rows that `keep` says, and appends `more`. It touches only the rows
    /// from the first that goes, unless those are much of the matrix. Returns the nonzeros touched.
    pub fn change_rows(&mut self, keep: &[bool], more: &Rows) -> usize {
        let keep = &keep[keep.iter().take_while(|&&stays| stays).count()..];
        let first = self.height() - keep.len();
        let old: usize = (first..self.height())
            .map(|row| self.rows.get(row).len())
            .sum();
        let is_wholesale = WHOLESALE * (old + more.nonzeros()) > self.nonzeros();
        let mut staying = Packed::default();
        for (row, &stays) in (first..).zip(keep) {
            if !is_wholesale {
                for entry in self.rows.get(row) {
                    self.columns.pop(entry.at());
                }
            }
            if stays {
                staying.entries.extend(self.rows.get(row));
                staying.close();
            }
        }
        self.rows.truncate(first);
        let untouched = self.nonzeros();
        for row in 0..staying.len() {
            self.rows.entries.extend(staying.get(row));
            self.rows.close();
        }
        self.units.truncate(self.rows.len());
        retain_tail(&mut self.patterns, keep);
        for values in [&mut self.scales, &mut self.reciprocals, &mut self.costs] {
            retain_tail(values, keep);
        }
        self.rows.entries.reserve(more.nonzeros());
        more.iter().for_each(|row| self.push_row(row));
        if is_wholesale {
            self.columns.transpose(&self.rows, self.width, 0);
            return self.nonzeros();
        }
        for (column, entry) in self.rows.transposed(first) {
            self.columns.push(column, entry);
        }
        self.nonzeros() - untouched
    }
}
