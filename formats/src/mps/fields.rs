//! The fields of a line in the free and the fixed format, and the numbers in them.

use std::ops::Range;

use billhook_shared::{InputError, Line};

use crate::decimals;

/// The character positions of the six fields of a fixed line. A number may run on to the next
/// field.
const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..39, 39..47, 49..usize::MAX];

/// The positions that a fixed line leaves blank.
const FIXED_GAPS: [Range<usize>; 5] = [0..1, 3..4, 12..14, 22..24, 47..49];

/// How a line is cut into fields.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    /// At white space.
    Free,
    /// At fixed positions, or at white space if the line has text between them.
    Fixed,
}

impl Format {
    /// Replaces `fields` by those of `text` that are not empty.
    pub fn split<'a>(self, text: &'a str, fields: &mut Vec<&'a str>) {
        fields.clear();
        if self == Self::Fixed {
            let offset = |position: usize| {
                text.char_indices()
                    .nth(position)
                    .map_or(text.len(), |(offset, _)| offset)
            };
            let field = |range: &Range<usize>| text[offset(range.start)..offset(range.end)].trim();
            if FIXED_GAPS.iter().all(|gap| field(gap).is_empty()) {
                fields.extend(
                    FIXED_FIELDS
                        .iter()
                        .map(field)
                        .filter(|field| !field.is_empty()),
                );
            }
        }
        if fields.is_empty() {
            fields.extend(text.split_whitespace());
        }
    }
}

/// A number, which may be infinite, and may have Fortran's exponent as in `1.0D3`.
pub(super) fn number(line: Line, word: &str) -> Result<f64, InputError> {
    let parsed = word
        .parse()
        .or_else(|_| word.replace(['D', 'd'], "e").parse::<f64>());
    parsed
        .ok()
        .filter(|value| !value.is_nan())
        .map(|value| decimals::literal(word, value))
        .ok_or_else(|| line.unexpected(word, "a number"))
}

pub(super) fn finite(line: Line, word: &str) -> Result<f64, InputError> {
    Some(number(line, word)?)
        .filter(|value| value.is_finite())
        .ok_or_else(|| line.unexpected(word, "a finite number"))
}
