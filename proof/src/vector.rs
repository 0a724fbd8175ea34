//! A sparse vector of rationals, as integers over one denominator. Sums of such vectors need no
//! greatest common divisor for each term.

use dashu_int::{IBig, UBig, ops::Gcd};
use dashu_ratio::RBig;

/// Equal vectors have equal fields.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Vector {
    terms: Vec<(u32, IBig)>,
    denominator: UBig,
}

/// The least common multiple of two positive numbers.
pub fn lcm(one: UBig, other: &UBig) -> UBig {
    if other.is_one() || one == *other || (&one % other).is_zero() {
        return one;
    }
    let common = (&one).gcd(other);
    one / common * other
}

impl Vector {
    /// The vector of these `terms`, whose columns all differ.
    pub fn new(terms: impl IntoIterator<Item = (u32, RBig)>) -> Self {
        let mut terms: Vec<_> = terms.into_iter().filter(|term| !term.1.is_zero()).collect();
        terms.sort_unstable_by_key(|term| term.0);
        let denominators = terms.iter().map(|term| term.1.denominator());
        let denominator = denominators.fold(UBig::ONE, lcm);
        let scaled = |(column, value): (u32, RBig)| {
            let (numerator, own) = value.into_parts();
            (column, numerator * (&denominator / own))
        };
        Self {
            terms: terms.into_iter().map(scaled).collect(),
            denominator,
        }
    }

    /// The columns with a coefficient, ascending, each with its numerator.
    pub fn terms(&self) -> &[(u32, IBig)] {
        &self.terms
    }

    /// The least one that serves all coefficients.
    pub fn denominator(&self) -> &UBig {
        &self.denominator
    }

    /// Whether it has no coefficient.
    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether its product with any point is whole, if that point's integer columns are.
    pub fn is_integral(&self, is_integer: &[bool]) -> bool {
        self.denominator.is_one() && self.terms.iter().all(|term| is_integer[term.0 as usize])
    }

    /// The opposite vector.
    #[must_use]
    pub fn negated(&self) -> Self {
        Self {
            terms: (self.terms.iter())
                .map(|(column, value)| (*column, -value))
                .collect(),
            denominator: self.denominator.clone(),
        }
    }

    /// Its product with `point`.
    pub fn dot(&self, point: &[RBig]) -> RBig {
        let mut sum = RBig::ZERO;
        for (column, value) in &self.terms {
            if !point[*column as usize].is_zero() {
                sum += &point[*column as usize] * value;
            }
        }
        sum / &self.denominator
    }
}
