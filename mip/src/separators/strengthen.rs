//! From a sum of rows to the deepest cut that rounding or lifting makes of it.

use super::{
    round::{Inequality, Round},
    substitution::Candidate,
};

/// A cut of a knapsack must be this deep.
const LEAST_DEPTH: f64 = 1e-5;

/// A cut with whole coefficients is preferred unless the other is this many times deeper.
const PREFERENCE: f64 = 1.001;

/// A longer sum is too dear to lift in sequence, unless it is a row of the model.
const MOST_ITEMS: usize = 50;

fn depth(best: &Option<Candidate>) -> f64 {
    best.as_ref()
        .map_or(LEAST_DEPTH, |best| best.depth / PREFERENCE)
}

impl Round<'_> {
    /// Adds the deepest of the mixed-integer rounding, the strong Chvátal-Gomory rounding and the
    /// lifted cover of `sum`; false if it gives no cut.
    pub(super) fn emit_strengthened(&mut self, sum: &Inequality) -> bool {
        let Some(mut knapsack) = self.knapsack(sum) else {
            return false;
        };
        // Most of the terms stay in the cut.
        if knapsack.reals.len() + knapsack.integers.len() / 3 > self.most_terms() {
            return false;
        }
        let mut best = None;
        if let Some(divisor) = knapsack.best_divisor(&mut self.work) {
            best = knapsack.rounded(divisor, LEAST_DEPTH);
            best = knapsack.strongly_rounded(divisor, depth(&best)).or(best);
            self.work += 2 * knapsack.integers.len();
        }
        if knapsack.integers.len() <= MOST_ITEMS || !knapsack.reals.is_empty() {
            best = knapsack.lifted_cover(depth(&best), &mut self.work).or(best);
        }
        best.is_some_and(|best| self.emit(best.cut))
    }

    /// Adds the lifted cover of `sum`; false if it gives none.
    pub(super) fn emit_cover(&mut self, sum: &Inequality) -> bool {
        let knapsack = self.knapsack(sum);
        let cover =
            knapsack.and_then(|knapsack| knapsack.lifted_cover(LEAST_DEPTH, &mut self.work));
        cover.is_some_and(|cover| self.emit(cover.cut))
    }

    /// Adds the rounding of `sum` as it is scaled; false if it gives no cut.
    pub(super) fn emit_rounded(&mut self, sum: &Inequality) -> bool {
        let rounded = self
            .knapsack(sum)
            .and_then(|knapsack| knapsack.rounded(1.0, LEAST_DEPTH));
        rounded.is_some_and(|rounded| self.emit(rounded.cut))
    }
}
