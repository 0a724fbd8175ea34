//! The linear program that the solvers share, and their common iterate.

use std::sync::Arc;

pub(crate) use billhook_shared::matrix::RowView;
use billhook_shared::{Columns, Cut, Oracle, matrix::Rows};

use crate::safe_bound::{Transposes, Trust};

/// Minimise `constant + costs . x` over the easy set, subject to the rows and then the cuts.
pub(crate) struct Program {
    pub columns: Columns,
    /// The formulation's rows, and after them those that stand in for the oracle under simplex.
    pub rows: Arc<Rows>,
    /// How many of `rows` the Lagrangian methods relax.
    pub relaxed_rows: usize,
    pub cuts: Vec<Arc<Cut>>,
    pub oracle: Option<Box<dyn Oracle>>,
    /// The value of each column that has left the rows, being fixed in the whole tree.
    pub removed: Vec<Option<f64>>,
    /// The least magnitude of a cost that is not zero, or zero if all are.
    pub least_cost: f64,
    pub trust: Trust,
    /// By how much a solution may violate a row.
    pub feasibility_tolerance: f64,
    /// Changes whenever the rows or cuts do.
    pub version: u64,
    pub transposes: Transposes,
}

impl Program {
    /// The violation that simplex allows, which leaves room for rounding the integer columns.
    pub fn primal_tolerance(&self) -> f64 {
        self.feasibility_tolerance / 10.0
    }

    pub fn row_count(&self) -> usize {
        self.rows.len() + self.cuts.len()
    }

    #[inline]
    pub fn row(&self, index: usize) -> RowView<'_> {
        match index.checked_sub(self.rows.len()) {
            None => self.rows.get(index),
            Some(cut) => RowView::from(&*self.cuts[cut]),
        }
    }

    pub fn all_rows(&self) -> impl Iterator<Item = RowView<'_>> {
        (0..self.row_count()).map(|index| self.row(index))
    }

    pub fn nonzeros(&self) -> usize {
        let in_cuts: usize = self.cuts.iter().map(|cut| cut.columns().len()).sum();
        self.rows.nonzeros() + in_cuts
    }

    /// The mean magnitude of the costs that are not zero, or 1.
    pub fn cost_scale(&self) -> f64 {
        let nonzero = self.columns.costs.iter().filter(|&&cost| cost != 0.0);
        let count = nonzero.clone().count() as f64;
        if count == 0.0 {
            1.0
        } else {
            nonzero.map(|cost| cost.abs() / count).sum()
        }
    }
}

/// Keeps those of the last `items` that `keep` says, and all before them.
pub(crate) fn retain_tail<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = std::iter::repeat_n(&true, items.len() - keep.len()).chain(keep);
    items.retain(|_| keep.next() == Some(&true));
}

/// Where a solver starts from, and where it ends.
#[derive(Clone, Debug, Default)]
pub(crate) struct Iterate {
    pub primal: Vec<f64>,
    /// One for each row and cut. A positive one prices the lower side, a negative one the upper.
    pub multipliers: Vec<f64>,
}
