//! Linear rows: those of a formulation, and the cuts that separation adds.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A row that stays in the relaxation: `lower <= coefficients . x <= upper`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// The columns with a coefficient, each at most once.
    pub columns: Vec<u32>,
    /// One for each of `columns`.
    pub coefficients: Vec<f64>,
    /// May be minus infinity.
    pub lower: f64,
    /// May be infinity.
    pub upper: f64,
}

impl Row {
    /// The row `lower <= terms . x <= upper`.
    pub fn new(terms: impl IntoIterator<Item = (u32, f64)>, lower: f64, upper: f64) -> Self {
        let (columns, coefficients) = terms.into_iter().unzip();
        Self {
            columns,
            coefficients,
            lower,
            upper,
        }
    }

    /// Each column with its coefficient.
    #[inline]
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.columns
            .iter()
            .zip(&self.coefficients)
            .map(|(&column, &value)| (column as usize, value))
    }

    /// The row's value at `point`.
    pub fn activity(&self, point: &[f64]) -> f64 {
        dot(&self.columns, &self.coefficients, point)
    }
}

/// The hash of a cut's normal form, which names it in every process.
///
/// A collision is harmless: one valid cut is then taken for another valid cut.
pub type CutId = u64;

/// An inequality `coefficients . x >= rhs` in normal form: columns ascending, no zero coefficient.
///
/// It holds in the whole tree, for every solution below the cutoff at the time it was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cut {
    id: CutId,
    family: u8,
    columns: Box<[u32]>,
    coefficients: Box<[f64]>,
    rhs: f64,
}

impl Cut {
    /// The cut `terms . x >= rhs`. Terms of one column add up. `family` indexes
    /// [`Formulation::families`](crate::Formulation::families).
    pub fn at_least(family: u8, terms: impl IntoIterator<Item = (u32, f64)>, rhs: f64) -> Self {
        let mut terms: Vec<(u32, f64)> = terms.into_iter().collect();
        terms.sort_unstable_by_key(|term| term.0);
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += later.1;
            }
            same
        });
        terms.retain(|term| term.1 != 0.0);
        let rhs = rhs + 0.0; // turns -0 into 0
        let mut bytes = Vec::with_capacity(12 * terms.len());
        for (column, coefficient) in &terms {
            bytes.extend_from_slice(&column.to_le_bytes());
            bytes.extend_from_slice(&coefficient.to_le_bytes());
        }
        Self {
            id: xxh3_64_with_seed(&bytes, rhs.to_bits()),
            family,
            columns: terms.iter().map(|term| term.0).collect(),
            coefficients: terms.iter().map(|term| term.1).collect(),
            rhs,
        }
    }

    /// The cut `terms . x <= rhs`, stored negated.
    pub fn at_most(family: u8, terms: impl IntoIterator<Item = (u32, f64)>, rhs: f64) -> Self {
        Self::at_least(
            family,
            terms.into_iter().map(|(column, value)| (column, -value)),
            -rhs,
        )
    }

    /// The same cut in another family.
    #[doc(hidden)]
    #[must_use]
    pub fn in_family(self, family: u8) -> Self {
        Self { family, ..self }
    }

    /// The cut's name.
    #[inline]
    pub fn id(&self) -> CutId {
        self.id
    }

    /// The index of its family, for statistics.
    #[inline]
    pub fn family(&self) -> u8 {
        self.family
    }

    /// The columns with a coefficient, ascending.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// One coefficient for each of the columns.
    #[inline]
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The right-hand side.
    #[inline]
    pub fn rhs(&self) -> f64 {
        self.rhs
    }

    /// By how much `point` violates the cut; negative if it has slack.
    #[inline]
    pub fn violation(&self, point: &[f64]) -> f64 {
        self.rhs - dot(&self.columns, &self.coefficients, point)
    }

    /// The Euclidean norm of the coefficients.
    pub fn norm(&self) -> f64 {
        self.coefficients
            .iter()
            .map(|value| value * value)
            .sum::<f64>()
            .sqrt()
    }

    /// About how many bytes it occupies.
    pub fn bytes(&self) -> usize {
        96 + 12 * self.columns.len()
    }
}

#[inline]
fn dot(columns: &[u32], coefficients: &[f64], point: &[f64]) -> f64 {
    columns
        .iter()
        .zip(coefficients)
        .map(|(&column, value)| value * point[column as usize])
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_inequality_has_one_name_however_it_is_written() {
        let plain = Cut::at_least(0, [(1, 1.0), (4, -2.0)], 0.0);
        let turned = Cut::at_most(3, [(4, 1.0), (7, 0.0), (1, -1.0), (4, 1.0)], 0.0);
        assert_eq!(plain.id(), turned.id());
        assert_ne!(
            plain.id(),
            Cut::at_least(0, [(1, 1.0), (4, -2.0)], 1.0).id()
        );
    }
}
