//! The factors `L U` of a basis, their solves, and the update of Forrest and Tomlin, "Updated
//! triangular factors of the basis to maintain sparsity in the product form simplex method".
//!
//! A basic variable's place is the row that it was pivoted on. A logical variable is a unit column
//! on its own row, and takes no part in the solves. Dense vectors have one spare entry at the end,
//! always zero, at which the pivots that an update has replaced point.

use super::sparse::{Entry, Lists, Packed, add_to, dot};

/// An intermediate value below this is rounding error.
pub(super) const TINY: f64 = 1e-14;

/// The most updates, for accuracy's sake.
const UPDATES: usize = 120;

/// Elementary transformations, each with its pivot row.
#[derive(Clone, Debug, Default)]
struct Etas {
    pivots: Vec<u32>,
    vectors: Packed,
}

impl Etas {
    fn clear(&mut self) {
        self.pivots.clear();
        self.vectors.clear();
    }

    fn push(&mut self, pivot: usize, entries: impl Iterator<Item = Entry>) {
        let before = self.vectors.entries.len();
        self.vectors.entries.extend(entries);
        if self.vectors.entries.len() > before {
            self.pivots.push(pivot as u32);
            self.vectors.close();
        }
    }

    #[inline(always)]
    fn iter(&self) -> impl DoubleEndedIterator<Item = (usize, &[Entry])> + Clone {
        self.pivots
            .iter()
            .enumerate()
            .map(|(at, &pivot)| (pivot as usize, self.vectors.get(at)))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Factor {
    /// `L` by columns and by rows, each in the order of its solve, and a row for each update.
    lower: Etas,
    lower_rows: Etas,
    updates: Etas,
    /// The pivot rows of `U` in order, without those of the logical variables.
    order: Vec<u32>,
    /// For each row, one more than its place in `order`, or zero.
    ranks: Vec<u32>,
    reciprocals: Vec<f64>,
    /// `U` without its diagonal.
    columns: Lists,
    rows: Lists,
    update_count: usize,
    /// The entries that updates have added, and what they have cost the solves beyond a new
    /// factorisation.
    growth: usize,
    debt: isize,
}

/// What the factorisation calls.
impl Factor {
    /// Becomes the identity.
    pub fn begin(&mut self, height: usize) {
        [&mut self.lower, &mut self.lower_rows, &mut self.updates]
            .into_iter()
            .for_each(Etas::clear);
        self.order.clear();
        self.ranks.clear();
        self.ranks.resize(height, 0);
        self.reciprocals.clear();
        self.reciprocals.resize(height, 1.0);
        self.columns.reset(std::iter::repeat_n(0, height));
        (self.update_count, self.growth) = (0, 0);
    }

    /// Appends a pivot, with its column's entries in the rows pivoted before it, and in the others.
    pub fn push(
        &mut self,
        pivot: Entry,
        above: impl Iterator<Item = Entry>,
        below: impl Iterator<Item = Entry>,
    ) {
        let reciprocal = pivot.value.recip();
        self.order.push(pivot.index);
        (self.ranks[pivot.at()], self.reciprocals[pivot.at()]) =
            (self.order.len() as u32, reciprocal);
        self.columns.set(pivot.at(), above);
        self.lower.push(
            pivot.at(),
            below.map(|entry| Entry::new(entry.at(), -entry.value * reciprocal)),
        );
    }

    /// Makes the copies by rows. The factorisation took this much `work`.
    pub fn finish(&mut self, work: usize, scratch: &mut Packed, counts: &mut Vec<u32>) {
        let height = self.ranks.len();
        counts.clear();
        counts.resize(height, 2);
        let columns = || {
            self.order
                .iter()
                .map(|&pivot| (pivot as usize, self.columns.get(pivot as usize)))
        };
        columns().for_each(|(_, column)| column.iter().for_each(|entry| counts[entry.at()] += 1));
        self.rows.reset(counts.iter().copied());
        for (pivot, column) in columns() {
            column
                .iter()
                .for_each(|entry| self.rows.push(entry.at(), Entry::new(pivot, entry.value)));
        }
        let pivots = &self.lower.pivots;
        let entries = self.lower.vectors.transposed();
        scratch.sort_from(
            height,
            entries.map(|(row, entry)| {
                (
                    row,
                    Entry {
                        index: pivots[entry.at()],
                        ..entry
                    },
                )
            }),
        );
        // A row that no column could be pivoted on comes after all others.
        let unpivoted = (0..height).filter(|&row| self.ranks[row] == 0);
        for row in unpivoted.chain(self.order.iter().rev().map(|&row| row as usize)) {
            self.lower_rows.push(row, scratch.get(row).iter().copied());
        }
        self.debt = -(work as isize);
    }
}

impl Factor {
    /// Whether a new factorisation would pay by now.
    pub fn is_worn(&self) -> bool {
        self.debt > 0 || self.update_count >= UPDATES
    }

    pub fn is_fresh(&self) -> bool {
        self.update_count == 0
    }

    /// The first half of solving `B x = b` in place, for `N` vectors at once. Returns the entries
    /// read.
    #[inline(always)]
    pub fn solve_lower<const N: usize>(&self, x: &mut [[f64; N]]) -> usize {
        let mut work = self.updates.vectors.entries.len() + self.lower.pivots.len();
        for (pivot, column) in self.lower.iter() {
            let factors = x[pivot];
            if is_significant(factors) {
                add_to_each(x, factors, column);
                work += column.len() + 4;
            }
        }
        for (pivot, row) in self.updates.iter() {
            let mut sums = x[pivot];
            for entry in row {
                let values = x[entry.at()];
                sums = std::array::from_fn(|lane| sums[lane] + entry.value * values[lane]);
            }
            x[pivot] = sums;
        }
        work
    }

    /// The second half.
    #[inline(always)]
    pub fn solve_upper<const N: usize>(&self, x: &mut [[f64; N]]) -> usize {
        let mut work = self.order.len();
        for &pivot in self.order.iter().rev() {
            let pivot = pivot as usize;
            if is_significant(x[pivot]) {
                let (reciprocal, column) = (self.reciprocals[pivot], self.columns.get(pivot));
                let values = x[pivot].map(|value| value * reciprocal);
                x[pivot] = values;
                add_to_each(x, values.map(|value| -value), column);
                work += column.len() + 6;
            }
        }
        work
    }

    pub fn solve(&self, x: &mut [f64]) -> usize {
        let x = x.as_chunks_mut::<1>().0;
        self.solve_lower(x) + self.solve_upper(x)
    }

    /// Solves `y B = c` in place.
    pub fn solve_transposed(&self, y: &mut [f64]) -> usize {
        let mut work = self.ranks.len();
        for &pivot in self
            .order
            .iter()
            .filter(|&&pivot| (pivot as usize) < self.ranks.len())
        {
            let (pivot, column) = (pivot as usize, self.columns.get(pivot as usize));
            y[pivot] = (y[pivot] - dot(column, y)) * self.reciprocals[pivot];
            work += column.len() + 6;
        }
        work + self.finish_transposed(y)
    }

    /// Writes into `y`, which is zero, the row of the inverse at `place`. `halfway` is for the
    /// update.
    pub fn inverse_row(&self, place: usize, y: &mut [f64], halfway: &mut Vec<Entry>) -> usize {
        let later = &self.order[self.ranks[place] as usize..];
        let mut work = later.len() + self.rows.get(place).len();
        y[place] = self.reciprocals[place];
        add_to(y, -self.reciprocals[place], self.rows.get(place));
        halfway.clear();
        for &pivot in later {
            let pivot = pivot as usize;
            if y[pivot].abs() > TINY {
                let (value, row) = (y[pivot] * self.reciprocals[pivot], self.rows.get(pivot));
                y[pivot] = value;
                halfway.push(Entry::new(pivot, value));
                add_to(y, -value, row);
                work += row.len() + 6;
            }
        }
        work + self.finish_transposed(y)
    }

    fn finish_transposed(&self, y: &mut [f64]) -> usize {
        let mut work = self.lower_rows.pivots.len();
        let mut apply = |(pivot, entries): (usize, &[Entry])| {
            let factor = y[pivot];
            if factor.abs() > TINY {
                add_to(y, factor, entries);
                work += entries.len() + 4;
            }
        };
        self.updates.iter().rev().for_each(&mut apply);
        self.lower_rows.iter().for_each(apply);
        work
    }

    /// Replaces the column at `place`. `spike` is the new one after
    /// [`solve_lower`](Self::solve_lower), `pivot` its entry at `place` after the whole solve, and
    /// `halfway` is from the inverse's row.
    pub fn update(&mut self, place: usize, pivot: f64, spike: &[Entry], halfway: &[Entry]) {
        let removed = self.rows.get(place).len() + self.columns.get(place).len();
        self.rows
            .get(place)
            .iter()
            .for_each(|entry| self.columns.remove(entry.at(), place));
        self.rows.empty(place);
        self.columns
            .get(place)
            .iter()
            .for_each(|entry| self.rows.remove(entry.at(), place));
        self.columns.set(
            place,
            spike.iter().copied().filter(|entry| entry.at() != place),
        );
        self.columns
            .get(place)
            .iter()
            .for_each(|entry| self.rows.push(entry.at(), Entry::new(place, entry.value)));

        let diagonal = self.reciprocals[place].recip();
        self.updates.push(
            place,
            halfway
                .iter()
                .map(|entry| Entry::new(entry.at(), entry.value * diagonal)),
        );
        self.reciprocals[place] /= pivot;
        if let Some(old) = self.ranks[place].checked_sub(1) {
            self.order[old as usize] = self.ranks.len() as u32;
        }
        self.order.push(place as u32);
        self.ranks[place] = self.order.len() as u32;
        self.update_count += 1;
        self.growth = (self.growth + spike.len() + 2 * halfway.len() + 8).saturating_sub(removed);
        self.debt += self.growth as isize;
    }
}

#[inline(always)]
fn is_significant<const N: usize>(values: [f64; N]) -> bool {
    values.iter().map(|value| value.abs()).sum::<f64>() > TINY
}

#[inline(always)]
fn add_to_each<const N: usize>(x: &mut [[f64; N]], factors: [f64; N], entries: &[Entry]) {
    for entry in entries {
        let (value, old) = (entry.value, &mut x[entry.at()]);
        *old = std::array::from_fn(|lane| old[lane] + value * factors[lane]);
    }
}
