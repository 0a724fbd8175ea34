//! The program as the simplex solvers hold it: without its removed columns, and a step behind its
//! cuts.

use std::{ops::Range, sync::Arc};

use billhook_shared::{Context, CutId, matrix::Rows};

use crate::{highs::AT_LOWER, program::Program};

/// Costs are scaled so that the largest lies within these, where HiGHS's tolerances make sense.
const LARGEST_COST: (f64, f64) = (1.0, 1e6);

/// The power of two by which a solver's costs are smaller than the program's.
pub(crate) fn cost_unit(program: &Program) -> f64 {
    let largest = program
        .columns
        .costs
        .iter()
        .fold(0.0_f64, |largest, cost| largest.max(cost.abs()));
    if largest == 0.0 {
        1.0
    } else {
        (largest / largest.clamp(LARGEST_COST.0, LARGEST_COST.1))
            .log2()
            .round()
            .exp2()
    }
}

/// The columns that have not been removed.
pub(super) struct Live {
    /// The program's column for each of a solver's, and the reverse.
    pub columns: Vec<usize>,
    places: Vec<usize>,
    pub unit: f64,
    /// The objective's constant, with the costs of the removed columns.
    constant: f64,
}

impl Live {
    pub fn new(program: &Program) -> Self {
        let (costs, removed) = (&program.columns.costs, &program.removed);
        let columns: Vec<usize> = (0..costs.len())
            .filter(|&column| removed[column].is_none())
            .collect();
        let mut places = vec![0; costs.len()];
        columns
            .iter()
            .enumerate()
            .for_each(|(place, &column)| places[column] = place);
        let fixed: f64 = removed
            .iter()
            .zip(costs)
            .map(|(value, cost)| cost * value.unwrap_or(0.0))
            .sum();
        Self {
            columns,
            places,
            unit: cost_unit(program),
            constant: program.columns.constant + fixed,
        }
    }

    pub fn costs(&self, program: &Program) -> Vec<f64> {
        self.columns
            .iter()
            .map(|&column| program.columns.costs[column] / self.unit)
            .collect()
    }

    /// The solver's column for one of the program's, unless that has been removed.
    #[inline]
    pub fn place(&self, column: usize) -> Option<usize> {
        let place = self.places[column];
        (self.columns.get(place) == Some(&column)).then_some(place)
    }

    pub fn rows(&self, program: &Program, indices: Range<usize>) -> Arc<Rows> {
        if self.columns.len() == self.places.len() && indices == (0..program.rows.len()) {
            return Arc::clone(&program.rows);
        }
        let mut rows = Rows::default();
        for row in indices.map(|index| program.row(index)) {
            let fixed: f64 = row
                .terms()
                .map(|(column, value)| value * program.removed[column].unwrap_or(0.0))
                .sum();
            let terms = row
                .terms()
                .filter_map(|(column, value)| Some((self.place(column)?, value)));
            rows.push(terms, row.lower - fixed, row.upper - fixed);
        }
        Arc::new(rows)
    }

    /// A solver's statuses for a basis of the program.
    pub fn narrow(&self, basis: &[u8]) -> Vec<u8> {
        self.columns
            .iter()
            .map(|&column| basis[column])
            .chain(basis[self.places.len()..].iter().copied())
            .collect()
    }

    /// The reverse.
    pub fn widen(&self, statuses: &[u8]) -> Vec<u8> {
        if self.columns.len() == self.places.len() {
            return statuses.to_vec();
        }
        let mut basis = Vec::with_capacity(self.places.len() + statuses.len() - self.columns.len());
        basis.resize(self.places.len(), AT_LOWER);
        self.columns
            .iter()
            .zip(statuses)
            .for_each(|(&column, &status)| basis[column] = status);
        basis.extend(&statuses[self.columns.len()..]);
        basis
    }

    /// A solver's objective beyond which the node is pruned.
    pub fn limit(&self, context: &Context) -> f64 {
        let limit = (context.threshold() - self.constant) / self.unit;
        limit + 1e-9 * (1.0 + limit.abs())
    }
}

/// The cuts that a solver holds after the rows.
#[derive(Default)]
pub(super) struct HeldCuts {
    ids: Vec<CutId>,
    /// The version of the program that they are of.
    version: Option<u64>,
}

impl HeldCuts {
    pub fn are_of(&self, program: &Program) -> bool {
        self.version == Some(program.version)
    }

    /// Which are still the program's, or `None` if nothing has changed. Those that stay keep their
    /// order, because the program only deletes cuts and appends others.
    pub fn staying(&self, program: &Program) -> Option<Vec<bool>> {
        let mut wanted = program.cuts.iter().peekable();
        (!self.are_of(program)).then(|| {
            self.ids
                .iter()
                .map(|&id| wanted.next_if(|cut| cut.id() == id).is_some())
                .collect()
        })
    }

    /// Becomes the program's cuts. Returns which of the old ones stay and the rows to add, if any
    /// differ.
    pub fn follow(&mut self, program: &Program) -> Option<(Vec<bool>, Range<usize>)> {
        let staying = self.staying(program)?;
        let kept = staying.iter().filter(|&&stays| stays).count();
        *self = Self {
            ids: program.cuts.iter().map(|cut| cut.id()).collect(),
            version: Some(program.version),
        };
        (kept < staying.len().max(self.ids.len()))
            .then(|| (staying, program.rows.len() + kept..program.row_count()))
    }
}
