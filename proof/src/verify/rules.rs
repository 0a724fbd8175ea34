//! The mathematics of a certificate: when one constraint follows from others.

use std::sync::Arc;

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::tokens::Fraction;
use crate::{Relation, Vector, lcm};

/// A constraint that holds wherever its open assumptions do.
#[derive(Clone, Debug)]
pub(super) struct Constraint {
    pub relation: Relation,
    pub side: RBig,
    pub vector: Arc<Vector>,
    /// Their numbers, ascending.
    pub assumptions: Vec<u64>,
}

/// Whether `v relation side` implies `v other.relation other.side`, for any vector `v`.
fn is_as_tight(relation: Relation, side: &RBig, other: &Constraint) -> bool {
    (relation == Relation::Equal || relation == other.relation)
        && other.relation.holds(side, &other.side)
}

impl Constraint {
    pub fn is_false(&self) -> bool {
        self.vector.is_zero() && !self.relation.holds(&RBig::ZERO, &self.side)
    }

    pub fn implies(&self, other: &Self) -> bool {
        // The pointers are compared first, which spares a long objective.
        self.is_false()
            || (self.vector == other.vector && is_as_tight(self.relation, &self.side, other))
    }
}

/// Whether every point with whole integer columns satisfies `one` or `other`.
pub(super) fn is_split(one: &Constraint, other: &Constraint, is_integer: &[bool]) -> bool {
    let (down, up) = match (one.relation, other.relation) {
        (Relation::AtMost, Relation::AtLeast) => (one, other),
        (Relation::AtLeast, Relation::AtMost) => (other, one),
        _ => return false,
    };
    down.vector == up.vector
        && down.vector.is_integral(is_integer)
        && down.side.denominator().is_one()
        && &down.side + RBig::ONE == up.side
}

/// A linear combination of constraints.
pub(super) struct Sum {
    relation: Relation,
    side: RBig,
    /// Ascending and without zeros, as numerators over `denominator`.
    terms: Vec<(u32, IBig)>,
    denominator: UBig,
}

/// Room in which to add up vectors. It is all zeros between two sums.
pub(super) struct Adder {
    totals: Vec<IBig>,
    touched: Vec<u32>,
}

impl Adder {
    pub fn new(columns: usize) -> Self {
        Self {
            totals: vec![IBig::ZERO; columns],
            touched: Vec::new(),
        }
    }

    /// The sum of `cited`, whose multipliers are not zero.
    pub fn add(&mut self, cited: &[(&Constraint, Fraction)]) -> Result<Sum, &'static str> {
        let mut relation = Relation::Equal;
        let mut denominator = UBig::ONE;
        for (constraint, multiplier) in cited {
            let own = match (constraint.relation, multiplier.numerator > IBig::ZERO) {
                (Relation::Equal, _) => relation,
                (Relation::AtLeast, true) | (Relation::AtMost, false) => Relation::AtLeast,
                (Relation::AtLeast, false) | (Relation::AtMost, true) => Relation::AtMost,
            };
            if relation != Relation::Equal && relation != own {
                return Err("the terms of the combination point both ways");
            }
            relation = own;
            for own in [
                constraint.vector.denominator(),
                constraint.side.denominator(),
            ] {
                denominator = lcm(denominator, &(own * &multiplier.denominator));
            }
        }
        let mut side = IBig::ZERO;
        for (constraint, multiplier) in cited {
            let factor = |own: &UBig| {
                &multiplier.numerator * (&denominator / (own * &multiplier.denominator))
            };
            if !constraint.side.is_zero() {
                side += factor(constraint.side.denominator()) * constraint.side.numerator();
            }
            let factor = factor(constraint.vector.denominator());
            for (column, value) in constraint.vector.terms() {
                let total = &mut self.totals[*column as usize];
                if total.is_zero() {
                    self.touched.push(*column);
                }
                *total += &factor * value;
            }
        }
        let mut terms: Vec<(u32, IBig)> = (self.touched.drain(..))
            .map(|column| (column, std::mem::take(&mut self.totals[column as usize])))
            .filter(|term| !term.1.is_zero())
            .collect();
        terms.sort_unstable_by_key(|term| term.0);
        Ok(Sum {
            relation,
            side: RBig::from_parts(side, denominator.clone()),
            terms,
            denominator,
        })
    }
}

impl Sum {
    /// Rounds the side. A sum of equations is rounded as the inequality that is `wanted`.
    pub fn round(&mut self, wanted: Relation, is_integer: &[bool]) -> Result<(), &'static str> {
        if self.terms.iter().any(|term| !is_integer[term.0 as usize]) {
            return Err("the rounded combination has a continuous variable");
        } else if self
            .terms
            .iter()
            .any(|term| !(&term.1 % &self.denominator).is_zero())
        {
            return Err("the rounded combination has a fractional coefficient");
        }
        if self.relation == Relation::Equal {
            self.relation = wanted;
        }
        self.side = match self.relation {
            Relation::AtLeast => self.side.ceil().into(),
            Relation::AtMost => self.side.floor().into(),
            Relation::Equal => return Err("an equation cannot be rounded"),
        };
        Ok(())
    }

    /// Fails unless it implies `claim`.
    pub fn check(&self, claim: &Constraint) -> Result<(), &'static str> {
        if self.terms.is_empty() && !self.relation.holds(&RBig::ZERO, &self.side) {
            return Ok(());
        }
        let is_same = |(own, stated): (&(u32, IBig), &(u32, IBig))| {
            own.0 == stated.0
                && &own.1 * claim.vector.denominator() == &stated.1 * &self.denominator
        };
        let stated = claim.vector.terms();
        if self.terms.len() != stated.len() || !self.terms.iter().zip(stated).all(is_same) {
            Err("the combination has other coefficients than the stated constraint")
        } else if !is_as_tight(self.relation, &self.side, claim) {
            Err("the combination is weaker than the stated constraint")
        } else {
            Ok(())
        }
    }
}
