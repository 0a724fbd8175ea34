//! The factors `L U` of a basis, and the update of Forrest and Tomlin, "Updated triangular factors
//! of the basis to maintain sparsity in the product form simplex method".
//!
//! Rows and basic variables are numbered by their *slot*, which is their place in the pivot order,
//! so both factors are triangular as they stand. The logical variables come first.
//!
//! An update retires the leaving variable's slot and appends one for the entering variable. It
//! deletes nothing: a retired slot has a reciprocal pivot of zero, which silences its row and its
//! column. So an update is undone by taking away what it appended.

mod elimination;
mod solves;

pub(super) use self::elimination::Elimination;
use super::{
    indexed::{WORD, clear_bit, set_bit},
    sparse::{Entry, Lists, Packed},
};

/// An intermediate value below this is rounding error.
pub(super) const TINY: f64 = 1e-14;

/// The most updates, for accuracy's sake: one for so many rows, within these limits. A large basis
/// gets more, since each of its updates touches a smaller part of it.
const ROWS_PER_UPDATE: usize = 8;
const FEWEST_UPDATES: usize = 120;
const MOST_UPDATES: usize = 2500;

const NO_SLOT: u32 = u32::MAX;

/// What an update has overwritten.
#[derive(Clone, Copy, Debug)]
struct Retired {
    slot: u32,
    reciprocal: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Factor {
    /// Each row's slot, and the reverse, as the factorisation left them.
    slots: Vec<u32>,
    rows: Vec<u32>,
    /// The leading slots, whose columns are unit vectors.
    logicals: usize,
    /// The negative of `L` without its diagonal. The rows go on with one for each update.
    lower_columns: Packed,
    lower_rows: Packed,
    /// A bit for each of those vectors that is not empty.
    has_lower_column: Vec<u64>,
    has_lower_row: Vec<u64>,
    /// `U` without its diagonal.
    upper_columns: Packed,
    upper_rows: Lists,
    reciprocals: Vec<f64>,
    retired: Vec<Retired>,
    /// What a new factorisation would cost, and what the updates have cost the solves so far.
    price: usize,
    wear: usize,
}

/// What the factorisation calls.
impl Factor {
    /// Begins with the logical variables of the rows that are not open.
    fn begin(&mut self, is_open: &[bool]) {
        self.rows.clear();
        self.slots.clear();
        for (row, &is_open) in (0..).zip(is_open) {
            if is_open {
                self.slots.push(NO_SLOT);
            } else {
                self.slots.push(self.rows.len() as u32);
                self.rows.push(row);
            }
        }
        self.logicals = self.rows.len();
        for vectors in [&mut self.lower_columns, &mut self.upper_columns] {
            vectors.truncate(0);
            vectors.pad(self.logicals);
        }
        self.reciprocals.clear();
        self.reciprocals.resize(self.logicals, 1.0);
        self.retired.clear();
    }

    /// Appends a pivot, with its column's entries in the rows pivoted before it, and in the others.
    fn push(
        &mut self,
        pivot: Entry,
        above: impl Iterator<Item = Entry>,
        below: impl Iterator<Item = Entry>,
    ) {
        let reciprocal = pivot.value.recip();
        self.slots[pivot.at()] = self.rows.len() as u32;
        self.rows.push(pivot.index);
        self.reciprocals.push(reciprocal);
        self.upper_columns.entries.extend(above);
        self.upper_columns.close();
        let multipliers = below.map(|entry| Entry::new(entry.at(), -entry.value * reciprocal));
        self.lower_columns.entries.extend(multipliers);
        self.lower_columns.close();
    }

    /// Renumbers the entries by slot, and makes the copies by rows. The factorisation took this
    /// much `work`.
    fn finish(&mut self, work: usize) {
        let height = self.height();
        // A row that no column could be pivoted on gets its logical variable, after all others.
        for row in 0..height {
            if self.slots[row] == NO_SLOT {
                self.push(Entry::new(row, 1.0), [].into_iter(), [].into_iter());
            }
        }
        let (lower, upper) = (&mut self.lower_columns, &mut self.upper_columns);
        for entry in lower.entries.iter_mut().chain(&mut upper.entries) {
            entry.index = self.slots[entry.at()];
        }
        self.upper_rows.transpose(upper, height, 2);
        self.lower_rows
            .sort_from(height, lower.transposed(self.logicals));
        let words = self.capacity().div_ceil(WORD);
        for (mask, vectors) in [
            (&mut self.has_lower_column, &self.lower_columns),
            (&mut self.has_lower_row, &self.lower_rows),
        ] {
            mask.clear();
            mask.resize(words, 0);
            for slot in self.logicals..height {
                mask[slot / WORD] |= u64::from(!vectors.get(slot).is_empty()) << (slot % WORD);
            }
        }
        self.price = work;
        self.wear = 0;
    }
}

impl Factor {
    pub fn height(&self) -> usize {
        self.slots.len()
    }

    /// The number of slots, retired ones included.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.reciprocals.len()
    }

    /// The most slots that it can come to have.
    pub fn capacity(&self) -> usize {
        self.height() + (self.height() / ROWS_PER_UPDATE).clamp(FEWEST_UPDATES, MOST_UPDATES)
    }

    pub fn updates(&self) -> usize {
        self.retired.len()
    }

    /// Where a right-hand side has this row.
    #[inline(always)]
    pub fn slot_of(&self, row: usize) -> usize {
        self.slots[row] as usize
    }

    /// The row of a transposed solve's result at this slot.
    #[inline(always)]
    pub fn row_of(&self, slot: usize) -> usize {
        self.rows[slot] as usize
    }

    /// Counts `work` that must follow each factorisation as part of its price.
    pub fn add_to_price(&mut self, work: usize) {
        self.price += work;
    }

    /// Whether it takes no more updates.
    pub fn is_full(&self) -> bool {
        self.len() >= self.capacity()
    }

    /// Whether a new factorisation would pay by now.
    pub fn is_worn(&self) -> bool {
        (self.wear > self.price && self.updates() > 0) || self.is_full()
    }

    /// About how many bytes it occupies.
    pub fn bytes(&self) -> usize {
        let entries = 2 * self.lower_rows.entries.len() + self.upper_columns.entries.len();
        size_of::<Entry>() * entries + self.upper_rows.bytes() + 28 * self.len()
    }

    /// Replaces the column at `slot`, and returns the new one's slot. `spike` is that column after
    /// [`solve_lower`](Self::solve_lower), `pivot` its entry at `slot` after the whole solve, and
    /// `halfway` is from [`inverse_row`](Self::inverse_row).
    pub fn update(&mut self, slot: usize, pivot: f64, spike: &[Entry], halfway: &[Entry]) -> usize {
        debug_assert!(!self.is_full());
        let new = self.len();
        let reciprocal = std::mem::take(&mut self.reciprocals[slot]);
        self.retired.push(Retired {
            slot: slot as u32,
            reciprocal,
        });
        self.reciprocals.push(reciprocal / pivot);

        // This combination of the rows of `U` is zero but in the leaving column.
        let diagonal = reciprocal.recip();
        let weights = halfway
            .iter()
            .map(|entry| Entry::new(entry.at(), entry.value * diagonal));
        self.lower_rows.entries.extend(weights);
        self.lower_rows.close();
        set_bit(&mut self.has_lower_row, new);

        self.upper_rows.resize(new + 1);
        for &entry in spike.iter().filter(|entry| entry.at() != slot) {
            self.upper_columns.entries.push(entry);
            self.upper_rows
                .push(entry.at(), Entry::new(new, entry.value));
        }
        self.upper_columns.close();
        new
    }

    /// Undoes all but the first so many `updates`.
    pub fn roll_back(&mut self, updates: usize) {
        let length = self.height() + updates;
        for (new, retired) in (length..self.len()).zip(self.retired.drain(updates..)) {
            self.reciprocals[retired.slot as usize] = retired.reciprocal;
            clear_bit(&mut self.has_lower_row, new);
            for entry in self.upper_columns.get(new) {
                self.upper_rows.pop(entry.at());
            }
        }
        self.reciprocals.truncate(length);
        self.lower_rows.truncate(length);
        self.upper_columns.truncate(length);
        self.upper_rows.resize(length);
    }
}
