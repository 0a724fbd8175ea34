//! Solves with the factors, in time that follows the nonzeros of the result.
//!
//! Each returns about the nanoseconds that it took.

use super::{Factor, TINY};
use crate::simplex::{
    indexed::{Indexed, WORD, bits, clear_bit, set_bit},
    sparse::{Entry, dot},
};

/// A vector counts as dense once a solve has read this many entries for each slot.
const DENSE_WORK: usize = 5;

/// What a pivot costs beside its entries.
const PIVOT_WORK: usize = 6;

#[inline(always)]
fn is_significant<const N: usize>(values: [f64; N]) -> bool {
    values.iter().map(|value| value.abs()).sum::<f64>() > TINY
}

/// The bits of a `word` for the slots from `first` up to `end`.
#[inline(always)]
fn span(word: usize, first: usize, end: usize) -> u64 {
    let from = |slot: usize| {
        let shift = slot.saturating_sub(WORD * word).min(WORD);
        u64::MAX.checked_shl(shift as u32).unwrap_or(0)
    };
    from(first) & !from(end)
}

/// Gives `visit` each slot from `first` up to `end` that is in the `mask` and may be nonzero. A
/// visit may fill in later slots, and returns its work.
#[inline(always)]
fn ascend<const N: usize>(
    x: &mut Indexed<N>,
    (first, end): (usize, usize),
    mask: impl Fn(usize) -> u64,
    mut visit: impl FnMut(&mut Indexed<N>, usize) -> usize,
) -> usize {
    let mut work = 0;
    for word in first / WORD..end.div_ceil(WORD) {
        if x.is_dense {
            for slot in bits(word, mask(word) & span(word, first, end)) {
                work += 1 + visit(x, slot);
            }
        } else if x.marks[word] != 0 {
            let mut left = mask(word);
            while x.marks[word] & left != 0 {
                let bit = (x.marks[word] & left).trailing_zeros();
                left &= (u64::MAX << 1) << bit;
                work += 2 + visit(x, WORD * word + bit as usize);
            }
            x.is_dense = work > DENSE_WORK * end;
        }
    }
    work + end / WORD
}

/// The same from the last slot to the first.
#[inline(always)]
fn descend<const N: usize>(
    x: &mut Indexed<N>,
    (first, end): (usize, usize),
    mask: impl Fn(usize) -> u64,
    mut visit: impl FnMut(&mut Indexed<N>, usize) -> usize,
) -> usize {
    let mut work = 0;
    for word in (first / WORD..end.div_ceil(WORD)).rev() {
        if x.is_dense {
            // Stepping to the next higher bit is quicker than to the next lower.
            let mirrored = (mask(word) & span(word, first, end)).reverse_bits();
            for bit in bits(0, mirrored) {
                work += 1 + visit(x, WORD * word + WORD - 1 - bit);
            }
        } else if x.marks[word] != 0 {
            let mut left = mask(word) & span(word, first, end);
            while x.marks[word] & left != 0 {
                let bit = (x.marks[word] & left).ilog2();
                left &= (1 << bit) - 1;
                work += 2 + visit(x, WORD * word + bit as usize);
            }
            x.is_dense = work > DENSE_WORK * end;
        }
    }
    work + end / WORD
}

impl Factor {
    /// The first half of solving `B x = b` in place, for `N` vectors at once.
    pub fn solve_lower<const N: usize>(&mut self, x: &mut Indexed<N>) -> usize {
        let height = self.height();
        let work = ascend(
            x,
            (self.logicals, height),
            |word| self.has_lower_column[word],
            #[inline(always)]
            |x, slot| {
                let factors = x.values[slot];
                if !is_significant(factors) {
                    return 0;
                }
                let column = self.lower_columns.get(slot);
                x.add(factors, column);
                column.len() + PIVOT_WORK
            },
        );
        let mut in_updates = 0;
        for (new, retired) in (height..).zip(&self.retired) {
            let row = self.lower_rows.get(new);
            let mut sums = [0.0; N];
            for entry in row {
                let values = x.values[entry.at()];
                sums = std::array::from_fn(|lane| sums[lane] + entry.value * values[lane]);
            }
            x.values[retired.slot as usize] = [0.0; N];
            x.values[new] = sums;
            x.marks[new / WORD] |= u64::from(sums != [0.0; N]) << (new % WORD);
            in_updates += row.len() + 4;
        }
        self.wear += in_updates;
        work + in_updates
    }

    /// The second half.
    pub fn solve_upper<const N: usize>(&mut self, x: &mut Indexed<N>) -> usize {
        let (height, mut in_updates) = (self.height(), 0);
        let work = descend(
            x,
            (self.logicals, self.len()),
            |_| u64::MAX,
            #[inline(always)]
            |x, slot| {
                let reciprocal = self.reciprocals[slot];
                let values = x.values[slot].map(|value| value * reciprocal);
                x.values[slot] = values;
                if !is_significant(values) {
                    return 0;
                }
                let column = self.upper_columns.get(slot);
                x.add(values.map(|value| -value), column);
                in_updates += if slot < height { 0 } else { column.len() };
                column.len() + PIVOT_WORK
            },
        );
        // The sweep has not silenced the retired slots of logical variables.
        for retired in &self.retired {
            x.values[retired.slot as usize] = [0.0; N];
        }
        // The transposed solves meet the same entries by rows.
        self.wear += 2 * in_updates;
        work + self.retired.len()
    }

    /// The second half for the second vector of `halfway`, but only at the slots that `x` has
    /// marked, and at those that they depend on. `x` is zero, and gets the result. `None` if that
    /// would take more than the `budget`.
    pub fn solve_upper_at(
        &self,
        halfway: &Indexed<2>,
        x: &mut Indexed<1>,
        budget: usize,
    ) -> Option<usize> {
        let (words, mut work) = (self.len().div_ceil(WORD), 0);
        for word in 0..words {
            let mut left = u64::MAX;
            while x.marks[word] & left != 0 {
                let bit = (x.marks[word] & left).trailing_zeros();
                left &= (u64::MAX << 1) << bit;
                let slot = WORD * word + bit as usize;
                if self.reciprocals[slot] == 0.0 {
                    clear_bit(&mut x.marks, slot);
                    continue;
                }
                let row = self.upper_rows.get(slot);
                row.iter()
                    .for_each(|entry| set_bit(&mut x.marks, entry.at()));
                work += 2 * (row.len() + PIVOT_WORK);
                if work > budget {
                    return None;
                }
            }
        }
        let values = x.values.as_flattened_mut();
        for (word, &marks) in x.marks[..words].iter().enumerate().rev() {
            let mut left = marks;
            while left != 0 {
                let bit = left.ilog2();
                left ^= 1 << bit;
                let slot = WORD * word + bit as usize;
                let rest = halfway.values[slot][1] - dot(self.upper_rows.get(slot), values);
                values[slot] = rest * self.reciprocals[slot];
            }
        }
        Some(work + words)
    }

    pub fn solve(&mut self, x: &mut Indexed<1>) -> usize {
        self.solve_lower(x) + self.solve_upper(x)
    }

    /// Solves `y B = c` in place. The result lies in the first [`height`](Self::height) slots.
    pub fn solve_transposed(&self, y: &mut Indexed<1>) -> usize {
        self.solve_upper_transposed(y, 0, |_| {}) + self.solve_lower_transposed(y)
    }

    /// Writes into `y`, which is zero, the row of the inverse at `slot`. `halfway` is for the
    /// update.
    pub fn inverse_row(&self, slot: usize, y: &mut Indexed<1>, halfway: &mut Vec<Entry>) -> usize {
        *y.at(slot) = [1.0];
        halfway.clear();
        self.solve_upper_transposed(y, slot, |entry| halfway.push(entry))
            + self.solve_lower_transposed(y)
    }

    /// `y` is zero before the slot `first`. `note` sees each nonzero of the result.
    #[inline(always)]
    fn solve_upper_transposed(
        &self,
        y: &mut Indexed<1>,
        first: usize,
        mut note: impl FnMut(Entry),
    ) -> usize {
        ascend(
            y,
            (first, self.len()),
            |_| u64::MAX,
            #[inline(always)]
            |y, slot| {
                let value = y.values[slot][0] * self.reciprocals[slot];
                if !is_significant([value]) {
                    y.values[slot] = [0.0];
                    return 0;
                }
                y.values[slot] = [value];
                note(Entry::new(slot, value));
                let row = self.upper_rows.get(slot);
                y.add([-value], row);
                row.len() + PIVOT_WORK
            },
        )
    }

    fn solve_lower_transposed(&self, y: &mut Indexed<1>) -> usize {
        let work = descend(
            y,
            (0, self.len()),
            |word| self.has_lower_row[word],
            #[inline(always)]
            |y, slot| {
                let factors = y.values[slot];
                if !is_significant(factors) {
                    return 0;
                }
                let row = self.lower_rows.get(slot);
                y.add(factors, row);
                row.len() + PIVOT_WORK
            },
        );
        // Each update's slot has passed its value on to the one that it retired.
        let (height, end) = (self.height(), self.len());
        y.values[height..end].fill([0.0]);
        for word in height / WORD..end.div_ceil(WORD) {
            y.marks[word] &= span(word, 0, height);
        }
        work
    }
}
