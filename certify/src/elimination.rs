//! Sparse Gaussian elimination in rational numbers, one equation at a time.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::ops::BitTest;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

/// `unknown + terms = side`, where no term is the unknown of an earlier pivot.
struct Pivot {
    unknown: u32,
    terms: Vec<(u32, RBig)>,
    side: RBig,
}

pub(crate) struct Elimination {
    pivots: Vec<Pivot>,
    /// The place of each unknown that has a pivot.
    places: FxHashMap<u32, usize>,
    /// Grows with the operations, and with the lengths of their numbers.
    pub work: u64,
}

impl Elimination {
    pub fn new() -> Self {
        Self {
            pivots: Vec::new(),
            places: FxHashMap::default(),
            work: 0,
        }
    }

    /// Takes in `terms = side`, unless earlier equations have settled its left side. It is solved for
    /// the unknown of the least `cost`.
    pub fn add(
        &mut self,
        terms: impl IntoIterator<Item = (u32, RBig)>,
        mut side: RBig,
        cost: impl Fn(u32) -> usize,
    ) {
        let mut row: BTreeMap<u32, RBig> = terms.into_iter().collect();
        let mut due: BTreeSet<usize> = (row.keys())
            .filter_map(|unknown| self.places.get(unknown).copied())
            .collect();
        while let Some(place) = due.pop_first() {
            let pivot = &self.pivots[place];
            let Some(factor) = row
                .remove(&pivot.unknown)
                .filter(|factor| !factor.is_zero())
            else {
                continue;
            };
            let words = 1 + (factor.numerator().bit_len() + factor.denominator().bit_len()) / 64;
            self.work += (200 * words * (1 + pivot.terms.len())) as u64;
            side -= &factor * &pivot.side;
            for (unknown, value) in &pivot.terms {
                *row.entry(*unknown).or_default() -= &factor * value;
                due.extend(self.places.get(unknown));
            }
        }
        row.retain(|_, value| !value.is_zero());
        let Some(unknown) = row.keys().copied().min_by_key(|&unknown| cost(unknown)) else {
            return;
        };
        let divisor = row.remove(&unknown).expect("it is one of the keys");
        self.places.insert(unknown, self.pivots.len());
        self.pivots.push(Pivot {
            unknown,
            side: side / &divisor,
            terms: row
                .into_iter()
                .map(|(other, value)| (other, value / &divisor))
                .collect(),
        });
    }

    /// Changes those `values` that the equations determine, and leaves the others.
    pub fn solve(&self, values: &mut [RBig]) {
        for pivot in self.pivots.iter().rev() {
            let mut value = pivot.side.clone();
            for (unknown, coefficient) in &pivot.terms {
                value -= coefficient * &values[*unknown as usize];
            }
            values[pivot.unknown as usize] = value;
        }
    }
}
