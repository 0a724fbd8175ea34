//! The pivot row, and the variables in it that the ratio test has to look at.

use super::{Dual, Scratch};
use crate::simplex::{
    ratio::{Candidate, discard_far},
    sparse::{Entry, LANES, add_to, dot},
};

/// An entry of the pivot row below the first is zero, and one below the second is no pivot.
const NEGLIGIBLE: f64 = 1e-12;
const PIVOT: f64 = 1e-8;

/// Whether a variable with this `entry`, which can move this `way`, blocks a step of length
/// `reach`.
#[inline(always)]
fn blocks(entry: f64, way: f64, reduced: f64, reach: f64) -> bool {
    (way * entry > PIVOT) & (way * reduced <= reach * (way * entry))
}

impl Dual {
    /// The tableau row's entries for the variables that can move: by rows or by columns, whichever
    /// is less work.
    pub(super) fn compute_pivot_row(&mut self) {
        let (
            Scratch {
                by_row,
                by_column,
                is_dense,
                inverse_row,
                pivot_row,
                ..
            },
            lp,
        ) = (&mut self.scratch, &self.lp);
        if std::mem::take(is_dense) {
            by_column.fill(0.0);
        }
        let by_rows: usize = inverse_row
            .iter()
            .map(|entry| lp.rows.get(entry.at()).len() + 4)
            .sum();
        let is_by_rows = by_rows + by_rows.min(lp.width) < 2 * self.open_nonzeros;
        *is_dense = is_by_rows && 4 * by_rows > lp.width && !self.has_free;
        let room = if *is_dense {
            0
        } else if is_by_rows {
            by_rows
        } else {
            self.open.len()
        };
        pivot_row.resize(room + inverse_row.len(), Entry::default());
        let mut count = 0;
        let mut keep = |variable: usize, value: f64| {
            pivot_row[count] = Entry::new(variable, value);
            count += usize::from((value * self.ways[variable]).abs() > NEGLIGIBLE);
        };
        if is_by_rows {
            inverse_row
                .iter()
                .for_each(|entry| lp.add_row_to(by_column, entry.value, entry.at()));
            for row in inverse_row
                .iter()
                .take(if *is_dense { 0 } else { usize::MAX })
            {
                for entry in lp.rows.get(row.at()) {
                    keep(entry.at(), std::mem::take(&mut by_column[entry.at()]));
                }
            }
        } else {
            self.open.iter().for_each(|&column| {
                keep(
                    column as usize,
                    dot(lp.columns.get(column as usize), by_row),
                )
            });
        }
        inverse_row
            .iter()
            .for_each(|entry| keep(lp.width + entry.at(), entry.value));
        pivot_row.truncate(count);
        self.work += by_rows.min(2 * self.open_nonzeros)
            + if *is_dense { 2 * lp.width } else { 0 }
            + 6 * count;
    }

    /// Lists the variables that the ratio test may stop at or flip.
    pub(super) fn list_candidates(&mut self, sign: f64, infeasibility: f64) {
        let (
            Scratch {
                by_column,
                is_dense,
                pivot_row,
                candidates,
                ..
            },
            lp,
        ) = (&mut self.scratch, &self.lp);
        for entry in pivot_row
            .iter()
            .take(if self.has_free { usize::MAX } else { 0 })
        {
            let variable = entry.at();
            if lp.lower[variable].is_infinite()
                && lp.upper[variable].is_infinite()
                && self.settings[variable] == 0.0
            {
                self.ways[variable] = (sign * entry.value).signum();
            }
        }
        candidates.clear();
        let (ways, reduced) = (&self.ways[..], &self.reduced[..]);
        // No step goes beyond the variables whose flips would be enough.
        let (mut reach, mut due) = (f64::MAX, 2 * LANES);
        let mut consider = |variable: usize, value: f64, reach: &mut f64| {
            let (way, entry) = (ways[variable], sign * value);
            if blocks(entry, way, reduced[variable], *reach) {
                let (size, slack) = (way * entry, way * reduced[variable]);
                let relief = size * (lp.upper[variable] - lp.lower[variable]);
                let candidate = Candidate {
                    variable: variable as u32,
                    size,
                    ratio: slack.max(0.0) / size,
                    relief,
                };
                *reach = if relief >= infeasibility {
                    reach.min(candidate.reach())
                } else {
                    *reach
                };
                candidates.push(candidate);
                if candidates.len() == due {
                    *reach = discard_far(candidates, infeasibility, *reach);
                    due = 2 * (candidates.len() + LANES);
                }
            }
        };
        pivot_row
            .iter()
            .for_each(|entry| consider(entry.at(), entry.value, &mut reach));
        if *is_dense {
            let (groups, rest) = by_column.as_chunks::<LANES>();
            let others = ways
                .as_chunks::<LANES>()
                .0
                .iter()
                .zip(reduced.as_chunks::<LANES>().0);
            for (group, (values, (ways, reduced))) in groups.iter().zip(others).enumerate() {
                let blocking =
                    |lane: usize| blocks(sign * values[lane], ways[lane], reduced[lane], reach);
                let mut mask =
                    (0..LANES).fold(0_u32, |mask, lane| mask | u32::from(blocking(lane)) << lane);
                while mask != 0 {
                    let lane = mask.trailing_zeros() as usize % LANES;
                    consider(LANES * group + lane, values[lane], &mut reach);
                    mask &= mask - 1;
                }
            }
            (LANES * groups.len()..)
                .zip(rest)
                .for_each(|(column, &value)| consider(column, value, &mut reach));
        }
        self.work += 40 * candidates.len();
        candidates.retain(|candidate| candidate.ratio <= reach);
    }

    /// Lowers the reduced costs by `step` times the pivot row.
    pub(super) fn subtract_pivot_row(&mut self, step: f64) {
        add_to(&mut self.reduced, -step, &self.scratch.pivot_row);
        if std::mem::take(&mut self.scratch.is_dense) {
            let pairs = self.reduced.iter_mut().zip(&mut self.scratch.by_column);
            pairs.for_each(|(reduced, entry)| *reduced -= step * std::mem::take(entry));
        }
    }
}
