//! The one exit through which every cut passes. It writes the cut in the columns, tames its range
//! of coefficients, allows for rounding, and checks that the point still violates it.

use billhook_shared::{
    Cut,
    tolerance::{FEASIBILITY, fractionality},
};

use super::round::{Equation, Inequality, Round, Variable};

/// No coefficient of a cut is below this share of its largest.
const LEAST_COEFFICIENT: f64 = 1e-6;

/// Nor is its limit more than this many times its largest coefficient.
const LARGEST_LIMIT: f64 = 1e7;

/// A cut's limit is relaxed by this share of its terms' size at the point, for the rounding in its
/// derivation.
const RELAXATION: f64 = 1e-9;

/// And by this share of the most that they can be, since a solution may lie far from the point.
const FAR_RELAXATION: f64 = 1e-14;

/// The least distance by which a cut must cut off the point.
const LEAST_DEPTH: f64 = 1e-5;

/// A cut may have this many terms, and one more for each so many columns.
const FREE_TERMS: usize = 100;
const COLUMNS_PER_TERM: usize = 7;

fn largest(cut: &Inequality) -> f64 {
    let sizes = cut.terms.iter().map(|term| term.1.abs());
    sizes.fold(0.0, f64::max)
}

impl Round<'_> {
    /// The most terms that a cut may have.
    pub(super) fn most_terms(&self) -> usize {
        if self.allows_dense_cuts {
            usize::MAX
        } else {
            FREE_TERMS + self.model.width() / COLUMNS_PER_TERM
        }
    }

    fn replace_slacks(&mut self, cut: &mut Inequality) {
        for at in 0..cut.terms.len() {
            let (variable, weight) = cut.terms[at];
            if let Some(row) = variable.checked_sub(self.model.width()) {
                let Equation { sign, limit, .. } = self.equations[row];
                let terms = self.row(row).terms();
                cut.terms
                    .extend(terms.map(|(column, value)| (column, -weight * sign * value)));
                cut.limit -= weight * limit;
                cut.error += f64::EPSILON * ((weight * limit).abs() + cut.limit.abs());
            }
        }
        cut.terms.retain(|term| term.0 < self.model.width());
        self.work += cut.terms.len();
        self.merge(cut);
    }

    /// Takes out the fixed columns, and the coefficients below `least`. No term is dropped for being
    /// small: its worst case moves into the limit, or else its coefficient grows to `least`.
    fn remove_small_terms(&self, cut: &mut Inequality, least: f64) {
        cut.terms.retain_mut(|(column, value)| {
            let Variable { lower, upper, .. } = self.variable(*column);
            if value.abs() >= least && lower < upper {
                return true;
            }
            let [helpful, harmful] = if *value > 0.0 {
                [upper, lower]
            } else {
                [lower, upper]
            };
            let is_kept = harmful.is_infinite();
            let change = if is_kept {
                // Measured from its one bound the term is at most zero, so more of it is weaker.
                let grown = least.copysign(*value);
                (grown - std::mem::replace(value, grown)) * helpful
            } else {
                -*value * harmful
            };
            cut.limit += change;
            cut.error += f64::EPSILON * (change.abs() + cut.limit.abs());
            is_kept
        });
    }

    /// Coefficient tightening, after Savelsbergh, "Preprocessing and probing techniques for mixed
    /// integer programming problems": one step of an integer column need not take away more than
    /// the most by which the cut can be violated.
    fn tighten_coefficients(&self, cut: &mut Inequality) {
        let best_bound = |column: usize, value: f64| {
            let Variable { lower, upper, .. } = self.variable(column);
            if value > 0.0 { upper } else { lower }
        };
        let (mut excess, mut magnitude) = (-cut.limit, cut.limit.abs());
        for &(column, value) in &cut.terms {
            let term = value * best_bound(column, value);
            excess += term;
            magnitude += term.abs();
        }
        // A small excess is a difference of large numbers, and would scale up their errors.
        let is_sound = excess.is_finite() && excess > 1e-4 * magnitude;
        for (column, value) in cut.terms.iter_mut().filter(|_| is_sound) {
            if self.variable(*column).is_integer && value.abs() > excess {
                let tightened = excess.copysign(*value);
                cut.limit -= (*value - tightened) * best_bound(*column, *value);
                cut.error += 4.0 * f64::EPSILON * magnitude;
                *value = tightened;
            }
        }
    }

    /// Keeps `cut` if it can be made safe, and then still cuts off the point. Says whether it does.
    pub(super) fn emit(&mut self, mut cut: Inequality) -> bool {
        self.replace_slacks(&mut cut);
        for &(column, value) in &cut.terms {
            cut.error += FAR_RELAXATION * value.abs() * self.reach(column);
        }
        self.remove_small_terms(&mut cut, 0.0);
        self.tighten_coefficients(&mut cut);
        let largest = largest(&cut);
        self.remove_small_terms(&mut cut, LEAST_COEFFICIENT * largest);
        let is_tame = largest > 0.0 && (cut.limit + cut.error).abs() <= LARGEST_LIMIT * largest;
        if !is_tame || cut.terms.len() > self.most_terms() {
            return false;
        }

        let values = self.point.values;
        let terms = cut
            .terms
            .iter()
            .map(|&(column, value)| value * values[column]);
        let size = cut.limit.abs() + terms.map(f64::abs).sum::<f64>();
        let mut limit = cut.limit + cut.error + RELAXATION * size;
        // A power of two brings the largest coefficient near one, and rounds nothing.
        let mut scale = (-largest.log2().round()).exp2();
        if let Some(factor) = self.make_whole(&mut cut, &mut limit) {
            // Its slack is then an integer variable for later rounds.
            scale = if factor * largest < 1e3 { 1.0 } else { scale };
        }
        let terms = cut
            .terms
            .iter()
            .map(|&(column, value)| (column as u32, scale * value));
        let cut = Cut::at_most(0, terms, scale * limit);
        self.work += 4 * cut.columns().len();
        let violation = cut.violation(values);
        let is_deep = violation > self.point.min_violation.max(10.0 * FEASIBILITY)
            && violation > LEAST_DEPTH * cut.norm();
        if is_deep {
            self.found.push(cut);
        }
        is_deep
    }

    /// Multiplies a cut on integer columns by a factor that makes its coefficients whole, if there
    /// is a small one, and rounds its `limit` down.
    fn make_whole(&self, cut: &mut Inequality, limit: &mut f64) -> Option<f64> {
        if !cut
            .terms
            .iter()
            .all(|term| self.variable(term.0).is_integer)
        {
            return None;
        }
        let least = cut
            .terms
            .iter()
            .fold(f64::INFINITY, |all, term| all.min(term.1.abs()));
        let fits = |factor: &f64| {
            let is_whole = |term: &(usize, f64)| fractionality(factor * term.1) < 1e-9;
            cut.terms.iter().all(is_whole)
        };
        let factors = (1..=6).map(|parts| f64::from(parts) / least);
        let factor = factors
            .filter(|factor| factor * largest(cut) < 1e3)
            .chain([1.0])
            .find(fits)?;
        // What rounding adds to a coefficient can add this much to the sum.
        let added = |&(column, value): &(usize, f64)| {
            let Variable { lower, upper, .. } = self.variable(column);
            match (factor * value).round() - factor * value {
                0.0 => 0.0,
                change => (change * lower).max(change * upper),
            }
        };
        let relaxed = factor * *limit + cut.terms.iter().map(added).sum::<f64>();
        if !relaxed.is_finite() || factor * least < 0.5 {
            return None;
        }
        // A sum that is whole but for the rounding of these products must not fall by one.
        *limit = (relaxed + FEASIBILITY).floor();
        for (_, value) in &mut cut.terms {
            *value = (factor * *value).round();
        }
        Some(factor)
    }
}
