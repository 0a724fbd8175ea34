//! Between floating point, rationals and the text of a certificate.

use std::fmt::Write;

use billhook_proof::Vector;
use dashu_int::{IBig, UBig, ops::Gcd};
use dashu_ratio::RBig;

/// The value of a finite number.
pub(crate) fn exact(value: f64) -> RBig {
    if value.fract() == 0.0 && value.abs() < 1e18 {
        return RBig::from(value as i64);
    }
    RBig::try_from(value).expect("only finite numbers are made exact")
}

/// The integer nearest to a finite number.
pub(crate) fn nearest_integer(value: f64) -> IBig {
    if value.abs() < 1e18 {
        return IBig::from(value.round() as i64);
    }
    exact(value).into_parts().0
}

pub(crate) fn approximate(value: &RBig) -> f64 {
    value.to_f64().value()
}

/// The greatest finite `f64` that is at most `value`, or minus infinity.
pub(crate) fn round_down(value: &RBig) -> f64 {
    match approximate(value).min(f64::MAX) {
        f64::NEG_INFINITY => f64::NEG_INFINITY,
        near if exact(near) > *value => near.next_down(),
        near => near,
    }
}

/// The greatest power of two that is at most the positive `value`.
pub(crate) fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.max(f64::MIN_POSITIVE).to_bits() & (0x7ff << 52))
}

/// A number with few digits that is at most `value`, and less than `loss` below it.
pub(crate) fn shorten(value: f64, loss: f64) -> f64 {
    let grid = power_of_two(loss).min(1.0);
    let short = (value / grid).floor() * grid;
    if short <= value { short } else { value }
}

/// The positive number that turns `vector`, which is not zero, into coprime integers.
pub(crate) fn primitive_factor(vector: &Vector) -> RBig {
    let numerators = vector.terms().iter().map(|term| &term.1);
    let divisor = numerators.fold(UBig::ZERO, |common, value| IBig::from(common).gcd(value));
    RBig::from_parts(vector.denominator().clone().into(), divisor)
}

pub(crate) fn scaled(vector: &Vector, factor: &RBig) -> Vector {
    let factor = factor / vector.denominator();
    Vector::new((vector.terms().iter()).map(|(column, value)| (*column, &factor * value)))
}

/// The vector of finite `terms`.
pub(crate) fn vector(terms: impl IntoIterator<Item = (u32, f64)>) -> Vector {
    Vector::new((terms.into_iter()).map(|(column, value)| (column, exact(value))))
}

/// Appends a space and an integer.
pub(crate) fn push_integer(text: &mut String, value: impl itoa::Integer) {
    text.push(' ');
    text.push_str(itoa::Buffer::new().format(value));
}

/// Appends a space and a fraction, in lowest terms.
pub(crate) fn push_fraction(text: &mut String, numerator: &IBig, denominator: &UBig) {
    let (Ok(mut above), Ok(mut below)) = (i128::try_from(numerator), u128::try_from(denominator))
    else {
        let fraction = RBig::from_parts(numerator.clone(), denominator.clone());
        return write!(text, " {fraction}").expect("a string takes any text");
    };
    if above == 0 {
        return text.push_str(" 0");
    }
    // Most denominators are a power of two, or that times a small number.
    let twos = above.trailing_zeros().min(below.trailing_zeros());
    (above, below) = (above >> twos, below >> twos);
    let odd = below >> below.trailing_zeros();
    if odd > 1 {
        let common = odd.gcd(above.unsigned_abs() % odd);
        (above, below) = (above / common as i128, below / common);
    }
    match i64::try_from(above) {
        Ok(short) => push_integer(text, short),
        Err(_) => push_integer(text, above),
    }
    if below > 1 {
        text.push('/');
        match u64::try_from(below) {
            Ok(short) => text.push_str(itoa::Buffer::new().format(short)),
            Err(_) => text.push_str(itoa::Buffer::new().format(below)),
        }
    }
}

pub(crate) fn push_rational(text: &mut String, value: &RBig) {
    push_fraction(text, value.numerator(), value.denominator());
}

pub(crate) fn push_vector(text: &mut String, vector: &Vector) {
    push_integer(text, vector.terms().len());
    for (column, value) in vector.terms() {
        push_integer(text, *column);
        push_fraction(text, value, vector.denominator());
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn a_fraction_is_written_in_lowest_terms_at_any_size() {
        let mut random = billhook_shared::random(0);
        for _ in 0..2000 {
            let mut draw =
                |least| IBig::from(random.random_range(least..40)) << random.random_range(0..140);
            let (numerator, denominator) = (draw(-40), UBig::try_from(draw(1)).unwrap());
            let mut text = String::new();
            push_fraction(&mut text, &numerator, &denominator);
            assert_eq!(
                text,
                format!(" {}", RBig::from_parts(numerator, denominator))
            );
        }
    }

    #[test]
    fn rounding_down_never_gains() {
        let tenth = RBig::from_parts(IBig::ONE, UBig::from(10_u8));
        assert_eq!(round_down(&tenth), 0.1_f64.next_down());
        assert_eq!(round_down(&-tenth), -0.1);
        assert_eq!(
            [shorten(2.7, 0.3), shorten(-2.7, 0.3), shorten(1e300, 0.0)],
            [2.5, -2.75, 1e300]
        );
    }
}
