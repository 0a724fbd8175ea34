//! The words and numbers of a certificate, one line in memory at a time.

use std::{fmt::Display, io::BufRead};

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::Refusal;
use crate::decimals;

/// A fraction that need not be in lowest terms.
pub(super) struct Fraction {
    pub numerator: IBig,
    pub denominator: UBig,
}

impl From<Fraction> for RBig {
    fn from(fraction: Fraction) -> Self {
        if fraction.denominator.is_one() {
            return Self::from(fraction.numerator);
        }
        Self::from_parts(fraction.numerator, fraction.denominator)
    }
}

pub(super) struct Tokens<R> {
    input: R,
    line: Vec<u8>,
    line_number: u64,
    /// The latest word is `line[start..end]`.
    start: usize,
    end: usize,
}

/// The value of up to 19 `digits`.
fn small(digits: &[u8]) -> Option<u64> {
    let add = |value: u64, digit: &u8| {
        (digit.is_ascii_digit()).then(|| 10 * value + u64::from(digit - b'0'))
    };
    let fits = (1..=19).contains(&digits.len());
    fits.then(|| digits.iter().try_fold(0, add))?
}

fn natural(digits: &[u8]) -> Option<UBig> {
    if let Some(value) = small(digits) {
        return Some(value.into());
    }
    let is_plain = digits.iter().all(u8::is_ascii_digit);
    is_plain.then(|| str::from_utf8(digits).ok()?.parse().ok())?
}

fn fraction(word: &[u8]) -> Option<Fraction> {
    let unsigned = word.strip_prefix(b"-").unwrap_or(word);
    let (above, denominator) = match unsigned.iter().position(|&byte| byte == b'/') {
        Some(slash) => (&unsigned[..slash], natural(&unsigned[slash + 1..])?),
        None => (unsigned, UBig::ONE),
    };
    let Some(magnitude) = natural(above).map(IBig::from) else {
        let (numerator, denominator) = decimals::parse(str::from_utf8(word).ok()?)?.into_parts();
        return Some(Fraction {
            numerator,
            denominator,
        });
    };
    let numerator = if unsigned.len() < word.len() {
        -magnitude
    } else {
        magnitude
    };
    (!denominator.is_zero()).then_some(Fraction {
        numerator,
        denominator,
    })
}

impl<R: BufRead> Tokens<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            line: Vec::new(),
            line_number: 0,
            start: 0,
            end: 0,
        }
    }

    /// The refusal of the present line.
    pub fn refusal(&self, cause: impl Display) -> Refusal {
        Refusal {
            line: self.line_number,
            cause: cause.to_string(),
        }
    }

    /// The same for its latest word, in place of which `what` should stand.
    pub fn unexpected(&self, what: &str) -> Refusal {
        let word = String::from_utf8_lossy(self.latest());
        let word: String = word.chars().take(40).flat_map(char::escape_debug).collect();
        self.refusal(format!("expected {what}, but found `{word}`"))
    }

    pub fn latest(&self) -> &[u8] {
        &self.line[self.start..self.end]
    }

    /// Moves on to the next word, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, Refusal> {
        loop {
            let rest = &self.line[self.end..];
            if let Some(gap) = rest.iter().position(|byte| !byte.is_ascii_whitespace()) {
                let length = rest[gap..].iter().position(u8::is_ascii_whitespace);
                self.start = self.end + gap;
                self.end = length.map_or(self.line.len(), |length| self.start + length);
                return Ok(true);
            }
            self.line.clear();
            (self.start, self.end) = (0, 0);
            match self.input.read_until(b'\n', &mut self.line) {
                Ok(0) => return Ok(false),
                Ok(_) => self.line_number += 1,
                Err(error) => return Err(self.refusal(error)),
            }
        }
    }

    pub fn skip_rest_of_line(&mut self) {
        self.end = self.line.len();
    }

    pub fn word(&mut self) -> Result<&[u8], Refusal> {
        if !self.advance()? {
            return Err(self.refusal("the certificate ends early"));
        }
        Ok(self.latest())
    }

    pub fn expect(&mut self, keyword: &str) -> Result<(), Refusal> {
        if self.word()? != keyword.as_bytes() {
            return Err(self.unexpected(&format!("`{keyword}`")));
        }
        Ok(())
    }

    /// The latest word as a count or an index.
    pub fn as_whole(&self) -> Result<u64, Refusal> {
        small(self.latest()).ok_or_else(|| self.unexpected("a whole number from 0"))
    }

    pub fn whole(&mut self) -> Result<u64, Refusal> {
        self.word()?;
        self.as_whole()
    }

    /// The latest word as a number.
    pub fn as_fraction(&self) -> Result<Fraction, Refusal> {
        fraction(self.latest()).ok_or_else(|| self.unexpected("a number"))
    }

    pub fn fraction(&mut self) -> Result<Fraction, Refusal> {
        self.word()?;
        self.as_fraction()
    }
}
