//! Zero-half cuts, by Gaussian elimination modulo two as in Koster, Zymolka and Kutschka, "Algorithms
//! to separate {0, 1/2}-Chvátal-Gomory cuts".
//!
//! Half the sum of some whole rows rounds to a violated cut if its limit is odd, and the rows' slacks
//! and the distances from their bounds of the columns with an odd sum come to less than one.

use billhook_shared::tolerance::FEASIBILITY;

use super::{Inequality, Round, ZERO_HALF};
use billhook_shared::bitset::Bitset;

/// The most rows in the elimination, and the most sums that are tried.
const ROWS: usize = 1000;
const SUMS: usize = 100;

#[derive(Clone)]
struct Parities {
    columns: Bitset,
    rows: Bitset,
    is_odd: bool,
}

impl Round<'_> {
    pub(crate) fn zero_half(&mut self) {
        // Each column's nearer bound, and its distance from there.
        let nearest = |column: usize| {
            let (lower, upper, value, _) = self.variable(column);
            if value - lower <= upper - value {
                (lower, value - lower)
            } else {
                (upper, upper - value)
            }
        };
        let mut columns: Vec<usize> = (0..self.model.width())
            .filter(|&j| self.model.columns.integer[j] && nearest(j).1 > FEASIBILITY)
            .collect();
        columns.sort_by(|&a, &b| nearest(b).1.total_cmp(&nearest(a).1));
        let places: rustc_hash::FxHashMap<usize, usize> =
            columns.iter().copied().zip(0..).collect();
        let is_usable = |&row: &usize| {
            let equation = &self.equations[row];
            equation.is_whole
                && equation.slack < 0.5
                && self
                    .row(row)
                    .terms()
                    .any(|term| places.contains_key(&term.0))
                && self
                    .row(row)
                    .terms()
                    .all(|term| nearest(term.0).0.is_finite())
        };
        let mut rows: Vec<usize> = (0..self.equations.len()).filter(is_usable).collect();
        rows.sort_by(|&a, &b| {
            self.equations[a]
                .slack
                .total_cmp(&self.equations[b].slack)
                .then(self.row(a).columns.len().cmp(&self.row(b).columns.len()))
        });
        rows.truncate(ROWS);
        let parities = |(place, &row): (usize, &usize)| {
            let odd = || {
                self.row(row)
                    .terms()
                    .filter(|term| term.1 % 2.0 != 0.0)
                    .map(|term| term.0)
            };
            let is_odd = (self.equations[row].limit
                + odd().map(|column| nearest(column).0).sum::<f64>())
                % 2.0
                != 0.0;
            Parities {
                columns: Bitset::of(
                    columns.len(),
                    odd().filter_map(|column| places.get(&column).copied()),
                ),
                rows: Bitset::of(rows.len(), [place]),
                is_odd,
            }
        };
        let mut sums: Vec<Parities> = rows.iter().enumerate().map(parities).collect();
        let loss = |sum: &Parities| {
            sum.rows
                .iter()
                .map(|place| self.equations[rows[place]].slack)
                .chain(sum.columns.iter().map(|place| nearest(columns[place]).1))
                .sum::<f64>()
        };
        let mut is_pivot = vec![false; sums.len()];
        for column in 0..columns.len() {
            let Some(pivot) =
                (0..sums.len()).find(|&at| !is_pivot[at] && sums[at].columns.contains(column))
            else {
                continue;
            };
            is_pivot[pivot] = true;
            let source = sums[pivot].clone();
            for (_, sum) in sums
                .iter_mut()
                .enumerate()
                .filter(|(at, sum)| *at != pivot && sum.columns.contains(column))
            {
                sum.columns.toggle(&source.columns);
                sum.rows.toggle(&source.rows);
                sum.is_odd ^= source.is_odd;
            }
        }
        let mut violated: Vec<(f64, &Parities)> = sums
            .iter()
            .filter(|sum| sum.is_odd)
            .map(|sum| (loss(sum), sum))
            .filter(|pair| pair.0 < 0.95)
            .collect();
        violated.sort_by(|a, b| {
            (a.0 + 0.01 * a.1.rows.iter().count() as f64)
                .total_cmp(&(b.0 + 0.01 * b.1.rows.iter().count() as f64))
        });
        self.work += rows.len() * columns.len() / 8;
        let end = self.work + 20 * self.model.nonzeros + 100_000;
        for (_, parities) in violated.into_iter().take(SUMS) {
            if self.work < end {
                let mut sum = Inequality::default();
                parities.rows.iter().for_each(|place| {
                    self.add_row(
                        &mut sum,
                        rows[place],
                        self.equations[rows[place]].sign / 2.0,
                    )
                });
                self.merge(&mut sum);
                self.round(ZERO_HALF, &sum);
            }
        }
    }
}
