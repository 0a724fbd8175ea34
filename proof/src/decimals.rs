//! The rational number that each of a reader's floating-point numbers stands for.
//!
//! A decimal of up to 15 digits is the shortest one that rounds to its `f64`. The readers note the
//! longer ones, and every sum that they form, so those are exact too.

use billhook_formats::decimals::Note;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

/// No `f64` needs an exponent beyond this, and a larger one would only take time and memory.
const LARGEST_EXPONENT: u32 = 1000;

/// The value of text such as `-1.25e3`.
pub(crate) fn parse(text: &str) -> Option<RBig> {
    let (digits, exponent) = match text.split_once(['e', 'E', 'd', 'D']) {
        Some((digits, exponent)) => (digits, exponent.parse::<i32>().ok()?),
        None => (text, 0),
    };
    let unsigned = digits.strip_prefix(['+', '-']).unwrap_or(digits);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let joined = [whole, fraction].concat();
    let is_plain = joined.bytes().all(|byte| byte.is_ascii_digit());
    if !is_plain || exponent.unsigned_abs() > LARGEST_EXPONENT {
        return None;
    }
    let mut numerator = IBig::from(joined.parse::<UBig>().ok()?);
    if digits.starts_with('-') {
        numerator = -numerator;
    }
    let power = |exponent: usize| UBig::from(10_u8).pow(exponent);
    Some(RBig::from_parts(
        numerator * power(exponent.max(0) as usize),
        power(fraction.len() + (-exponent).max(0) as usize),
    ))
}

/// The values of those magnitudes that the reader has noted.
pub(crate) struct Decimals {
    /// `None` where one `f64` stands for several numbers.
    noted: FxHashMap<u64, Option<RBig>>,
}

fn shortest(value: f64) -> RBig {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        return RBig::from(value as i64);
    }
    parse(&format!("{value:e}")).expect("a finite number is printed as a decimal")
}

impl Decimals {
    /// From all that a reader has noted, in its order.
    pub fn new(notes: &[Note]) -> Self {
        let mut decimals = Self {
            // A reader supplies ones of its own, such as a binary's bound, and notes none of them.
            noted: FxHashMap::from_iter([(1.0_f64.to_bits(), Some(RBig::ONE))]),
        };
        for note in notes {
            let (value, exact) = match note {
                Note::Long { value, text } => (*value, parse(text)),
                Note::Product => continue,
                Note::Short { value } => (*value, Some(shortest(*value))),
                Note::Sum { terms } => {
                    let [one, other] = terms.map(|term| decimals.value(term).ok());
                    let sum = one.zip(other).map(|(one, other)| one + other);
                    (terms[0] + terms[1], sum)
                }
            };
            let exact = exact.map(|exact| if value < 0.0 { -exact } else { exact });
            let known = decimals.noted.entry(value.abs().to_bits());
            let known = known.or_insert_with(|| exact.clone());
            // A zero is not kept in a model, so nothing else may hide behind one.
            if *known != exact || (value == 0.0 && exact != Some(RBig::ZERO)) {
                *known = None;
            }
        }
        decimals
    }

    /// The number in the file that the finite `value` was read from.
    pub fn value(&self, value: f64) -> Result<RBig, String> {
        match self.noted.get(&value.abs().to_bits()) {
            None => Ok(shortest(value)),
            Some(Some(exact)) if value < 0.0 => Ok(-exact),
            Some(Some(exact)) => Ok(exact.clone()),
            Some(None) => Err(format!(
                "it has different numbers that floating point cannot tell from {value}, so it cannot be read exactly"
            )),
        }
    }
}
