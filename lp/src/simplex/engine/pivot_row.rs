//! The pivot row, and the variables in it that the dual ratio test has to look at.

use super::Engine;
use crate::{
    lanes::vectorised,
    simplex::{
        factor::TINY,
        indexed::{WORD, bits},
        ratio::{Candidate, discard_far},
        sparse::{Entry, Gathered, dot},
    },
};

/// An entry of the pivot row below this is zero.
const NEGLIGIBLE: f64 = 1e-14;

/// The row is left dense once it takes an entry of the matrix for every so many columns.
const DENSE_SPACING: usize = 6;

/// A dense row is screened this many entries at a time.
const LANES: usize = 16;

/// A row of the tableau, for the variables that can move.
#[derive(Default)]
pub(super) struct PivotRow {
    /// The logical variables' entries, and unless it is dense the columns' too.
    pub entries: Gathered<Entry>,
    /// The columns' entries if it is dense, and otherwise zero.
    dense: Vec<f64>,
    is_dense: bool,
    /// The row of the inverse while the columns are priced one by one, and otherwise zero.
    by_row: Vec<f64>,
}

impl PivotRow {
    pub fn fit(&mut self, width: usize, height: usize) {
        self.dense.resize(width, 0.0);
        self.by_row.resize(height, 0.0);
    }

    fn clear(&mut self) {
        self.entries.clear();
        if std::mem::take(&mut self.is_dense) {
            self.dense.fill(0.0);
        }
    }
}

/// The first pass of the ratio test, which keeps the variables that it may stop at or flip.
struct Screen<'a> {
    engine: &'a Engine,
    candidates: &'a mut Vec<Candidate>,
    /// Whether the leaving variable is above its bounds (1) or below (-1), and how far.
    sign: f64,
    infeasibility: f64,
    least_pivot: f64,
    tolerance: f64,
    /// No step goes beyond the variables whose flips would be enough.
    reach: f64,
    /// The far candidates are dropped when there are this many.
    due: usize,
}

impl Screen<'_> {
    #[inline(always)]
    fn blocks(&self, value: f64, way: f64, reduced: f64) -> bool {
        let size = way * self.sign * value;
        (size > self.least_pivot) & (way * reduced <= self.reach * size)
    }

    #[inline(always)]
    fn consider(&mut self, variable: usize, value: f64) {
        let (way, reduced) = (self.engine.ways[variable], self.engine.reduced[variable]);
        if self.blocks(value, way, reduced) {
            self.admit(variable, value.abs(), way * reduced);
        }
    }

    fn admit(&mut self, variable: usize, size: f64, slack: f64) {
        let own = &self.engine.variables[variable];
        let reciprocal = size.recip();
        let ratio = if slack > 0.0 { slack * reciprocal } else { 0.0 };
        let room = (slack + self.tolerance) * reciprocal;
        let candidate = Candidate {
            variable: variable as u32,
            size,
            ratio,
            relief: size * (own.upper - own.lower),
            // One that has used up its tolerance still lets noise be a tie.
            reach: room.max(0.01 * self.tolerance * reciprocal),
        };
        if candidate.relief >= self.infeasibility && candidate.reach < self.reach {
            self.reach = candidate.reach;
        }
        self.candidates.push(candidate);
        if self.candidates.len() == self.due {
            self.reach = discard_far(self.candidates, self.infeasibility, self.reach);
            self.due = 2 * self.candidates.len() + LANES;
        }
    }

    #[inline(always)]
    fn consider_dense(&mut self, dense: &[f64]) {
        let (groups, rest) = dense.as_chunks::<LANES>();
        let ways = self.engine.ways.as_chunks::<LANES>().0;
        let reduced = self.engine.reduced.as_chunks::<LANES>().0;
        for (group, (values, (ways, reduced))) in
            groups.iter().zip(ways.iter().zip(reduced)).enumerate()
        {
            let mut mask = 0_u16;
            for lane in 0..LANES {
                mask |= u16::from(self.blocks(values[lane], ways[lane], reduced[lane])) << lane;
            }
            while mask != 0 {
                let lane = mask.trailing_zeros() as usize % LANES;
                self.consider(LANES * group + lane, values[lane]);
                mask &= mask - 1;
            }
        }
        for (column, &value) in (LANES * groups.len()..).zip(rest) {
            self.consider(column, value);
        }
    }
}

impl Engine {
    /// Computes the row of the inverse at `slot`, and returns its squared norm.
    pub(super) fn compute_inverse_row(&mut self, slot: usize) -> f64 {
        let scratch = &mut self.scratch;
        scratch.single.is_dense = scratch.row_density.is_dense();
        self.work += self
            .factor
            .inverse_row(slot, &mut scratch.single, &mut scratch.halfway)
            + 300;
        self.gather_inverse_row();
        let entries = self.scratch.inverse_row.iter();
        entries.map(|entry| entry.value * entry.value).sum()
    }

    /// Takes the result of a transposed solve as the row of the inverse.
    pub(super) fn gather_inverse_row(&mut self) {
        let (scratch, height) = (&mut self.scratch, self.lp.height());
        self.work += if scratch.single.is_dense { height } else { 0 };
        scratch.inverse_row.clear();
        scratch.inverse_row.append(height, |list| {
            scratch.single.drain(height, |slot, [value]| {
                list.offer(
                    Entry::new(self.factor.row_of(slot), value),
                    value.abs() > TINY,
                );
            });
        });
        scratch.row_density.note(scratch.inverse_row.len(), height);
        self.work += 10 * scratch.inverse_row.len();
    }

    /// Multiplies the row of the inverse by the matrix: by rows or by columns, whichever is less
    /// work. With `must_list`, the result is not left dense.
    pub(super) fn compute_pivot_row(&mut self, must_list: bool) {
        let (lp, ways) = (&self.lp, &*self.ways);
        let (inverse_row, row) = (&*self.scratch.inverse_row, &mut self.scratch.pivot_row);
        row.clear();
        let by_rows: usize = inverse_row
            .iter()
            .map(|entry| lp.rows.get(entry.at()).len() + 4)
            .sum();
        let by_columns = 3 * self.summary.movable_nonzeros / 2;
        let is_by_rows = by_rows + by_rows.min(lp.width / 2) < by_columns;
        let is_dense = is_by_rows && DENSE_SPACING * by_rows > lp.width;
        row.is_dense = is_dense && !must_list && !self.summary.has_free;
        let (dense, by_row) = (&mut row.dense[..], &mut row.by_row[..]);
        row.entries.append(lp.width + inverse_row.len(), |list| {
            let mut offer = |variable: usize, value: f64| {
                let is_wanted = (value * ways[variable]).abs() > NEGLIGIBLE;
                list.offer(Entry::new(variable, value), is_wanted);
            };
            for entry in inverse_row {
                offer(lp.width + entry.at(), entry.value);
            }
            if !is_by_rows {
                inverse_row
                    .iter()
                    .for_each(|entry| by_row[entry.at()] = entry.value);
                for (word, &movable) in self
                    .movable
                    .iter()
                    .enumerate()
                    .take(lp.width.div_ceil(WORD))
                {
                    for column in bits(word, movable).take_while(|&j| j < lp.width) {
                        offer(column, dot(lp.column(column), by_row));
                    }
                }
                inverse_row
                    .iter()
                    .for_each(|entry| by_row[entry.at()] = 0.0);
                return;
            }
            for entry in inverse_row {
                lp.add_row_to(dense, entry.value, entry.at());
            }
            if !is_dense {
                for entry in inverse_row.iter().flat_map(|entry| lp.rows.get(entry.at())) {
                    offer(entry.at(), std::mem::take(&mut dense[entry.at()]));
                }
            } else if !row.is_dense {
                for (column, value) in dense.iter_mut().enumerate() {
                    offer(column, std::mem::take(value));
                }
            }
        });
        self.work += by_rows.min(by_columns) + 6 * row.entries.len();
        self.work += if is_dense { lp.width } else { 0 };
    }

    /// Lists the variables that the ratio test may stop at or flip.
    pub(super) fn list_candidates(&mut self, sign: f64, infeasibility: f64) {
        if self.summary.has_free {
            // A free variable blocks whichever way its reduced cost moves.
            for entry in self.scratch.pivot_row.entries.iter() {
                if self.variables[entry.at()].is_free() {
                    self.ways[entry.at()] = (sign * entry.value).signum();
                }
            }
        }
        let mut candidates = std::mem::take(&mut self.scratch.candidates);
        candidates.clear();
        let mut screen = Screen {
            engine: self,
            candidates: &mut candidates,
            sign,
            infeasibility,
            least_pivot: self.tolerances.pivot,
            tolerance: self.harris_tolerance(),
            reach: f64::MAX,
            due: LANES,
        };
        let row = &self.scratch.pivot_row;
        for entry in row.entries.iter() {
            screen.consider(entry.at(), entry.value);
        }
        if row.is_dense {
            vectorised(
                #[inline(always)]
                || screen.consider_dense(&row.dense),
            );
        }
        let reach = screen.reach;
        self.work += 40 * candidates.len();
        candidates.retain(|candidate| candidate.ratio <= reach);
        self.scratch.candidates = candidates;
    }

    /// Adds `step` times the row of the inverse to the multipliers, and has the reduced costs
    /// follow.
    pub(super) fn move_duals(&mut self, step: f64) {
        for entry in self.scratch.inverse_row.iter() {
            self.prices[entry.at()] += step * entry.value;
        }
        let row = &mut self.scratch.pivot_row;
        for entry in row.entries.iter() {
            self.reduced[entry.at()] -= step * entry.value;
        }
        if std::mem::take(&mut row.is_dense) {
            let reduced = self.reduced.all_mut();
            vectorised(
                #[inline(always)]
                || {
                    for (reduced, entry) in reduced.iter_mut().zip(&mut row.dense) {
                        *reduced -= step * std::mem::take(entry);
                    }
                },
            );
        }
    }
}
