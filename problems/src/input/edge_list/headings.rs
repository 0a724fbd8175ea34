//! What the headings of a table say about its columns.

use crate::input::cells::Record;

/// Headings of an edge's first end.
pub(in crate::input) const FROM_NAMES: &[&str] = &[
    "source", "from", "src", "tail", "start", "origin", "u", "i", "von", "de", "first",
];
/// Headings of its second end.
pub(in crate::input) const TO_NAMES: &[&str] = &[
    "target",
    "to",
    "dst",
    "dest",
    "destination",
    "head",
    "end",
    "v",
    "j",
    "nach",
    "vers",
    "second",
];
/// Headings of a vertex, which may be either end.
pub(in crate::input) const VERTEX_NAMES: &[&str] = &[
    "node", "vertex", "id", "name", "point", "endpoint", "end", "city", "knoten",
];
/// Headings of columns that may hold numbers, but no weights.
pub(in crate::input) const LABEL_NAMES: &[&str] = &[
    "id", "index", "nr", "no", "row", "label", "name", "type", "key", "year",
];
/// Headings of the weight.
pub(in crate::input) const WEIGHT_NAMES: &[&str] = &[
    "weight", "cost", "length", "distance", "w", "value", "price", "gewicht", "kosten",
];

/// The words of a heading in lower case, so that `Source_ID` and `Cost (EUR)` are understood.
fn heading_words(cell: &str) -> Vec<String> {
    cell.split(|letter: char| !letter.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// Whether the heading `cell` has one of these lower-case `words`.
pub(in crate::input) fn has_word(cell: &str, words: &[&str]) -> bool {
    heading_words(cell)
        .iter()
        .any(|word| words.contains(&&**word))
}

/// The only column whose heading has one of these words.
pub(in crate::input) fn column_named(header: &Record, names: &[&str]) -> Option<usize> {
    let is_named = |&column: &usize| has_word(header.cell(column), names);
    let mut found = (0..header.cells.len()).filter(is_named);
    found.next().filter(|_| found.next().is_none())
}

/// The columns that a header calls the two ends: `from` and `to`, or a pair like `node1` and
/// `node2`.
pub(super) fn named_ends(header: &Record) -> Option<[usize; 2]> {
    let directed = column_named(header, FROM_NAMES).zip(column_named(header, TO_NAMES));
    directed
        .map(<[usize; 2]>::from)
        .filter(|[from, to]| from != to)
        .or_else(|| {
            let is_end = |column: usize, marks: [char; 3]| {
                let stem = header.cell(column).strip_suffix(marks).map(heading_words);
                stem.is_some_and(|words| words.len() == 1 && VERTEX_NAMES.contains(&&*words[0]))
            };
            let second = (1..header.cells.len())
                .find(|&at| is_end(at - 1, ['1', 'a', 'A']) && is_end(at, ['2', 'b', 'B']));
            second.map(|second| [second - 1, second])
        })
}
