//! Finds where a table's edges begin, and which columns hold their ends and weights.

use billhook_shared::{InputError, Options, Source};

use super::matrix::{MATRIX_HINT, is_matrix};
use crate::input::{
    cells::{Record, Records},
    flags::{COLUMNS, HEADER},
    numbers::is_number,
    weights::Weights,
};

/// How many rows may stand above the edges, and how many edges show what an edge looks like.
const SAMPLE_ROWS: usize = 200;

pub(in crate::input) const FROM_NAMES: &[&str] = &[
    "source", "from", "src", "tail", "start", "origin", "u", "i", "von", "de", "first",
];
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
pub(in crate::input) const VERTEX_NAMES: &[&str] = &[
    "node", "vertex", "id", "name", "point", "endpoint", "end", "city", "knoten",
];
/// Headings of columns that may hold numbers, but no weights.
pub(in crate::input) const LABEL_NAMES: &[&str] = &[
    "id", "index", "nr", "no", "row", "label", "name", "type", "key", "year",
];
pub(in crate::input) const WEIGHT_NAMES: &[&str] = &[
    "weight", "cost", "length", "distance", "w", "value", "price", "gewicht", "kosten",
];

/// Where a table has its edges.
pub(super) struct Layout<'a> {
    /// The number of rows above the first edge.
    pub start: usize,
    pub header: Option<Record<'a>>,
    /// The first edges.
    pub rows: Vec<Record<'a>>,
    /// The columns of the two ends, and of the weight.
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// The most cells that a row may have.
    pub width: usize,
    /// Whether `--columns` named the columns.
    pub is_given: bool,
}

impl<'a> Layout<'a> {
    pub fn find(
        source: &'a Source,
        options: &'a Options,
        records: Records<'a>,
        weights: Weights,
    ) -> Result<Self, InputError> {
        let sample = records
            .clone()
            .take(SAMPLE_ROWS)
            .collect::<Result<_, _>>()?;
        let table = Table {
            source,
            options,
            records,
            sample,
        };
        let start = table.first_edge()?;
        let (ends, weight, width) = table.columns(start, weights)?;
        let header = table.header(start).cloned();
        let rows = table.sample[start..].to_vec();
        Ok(Self {
            start,
            header,
            rows,
            ends,
            weight,
            width,
            is_given: options.has(COLUMNS.name),
        })
    }
}

/// The words of a heading in lower case, so that `Source_ID` and `Cost (EUR)` are understood.
fn heading_words(cell: &str) -> Vec<String> {
    cell.split(|letter: char| !letter.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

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

struct Table<'a> {
    source: &'a Source,
    options: &'a Options,
    records: Records<'a>,
    sample: Vec<Record<'a>>,
}

impl<'a> Table<'a> {
    /// The row above the first edge, unless it is too short to head the columns.
    fn header(&self, start: usize) -> Option<&Record<'a>> {
        let first = self.sample.get(start)?;
        self.sample[..start]
            .last()
            .filter(|row| row.cells.len() >= first.cells.len())
    }

    /// Whether a cell of row `index` that is no number comes up again further down.
    fn has_recurring_name(&self, index: usize) -> bool {
        let names: Vec<_> = self.sample[index]
            .cells
            .iter()
            .filter(|cell| !cell.is_empty() && !is_number(cell))
            .take(4)
            .collect();
        let mut later = self.records.clone().skip(index + 1).flatten();
        !names.is_empty()
            && later.any(|record| record.cells.iter().any(|cell| names.contains(&cell)))
    }

    /// Whether the first row is `n m`: m rows follow, with numbered vertices up to n.
    fn begins_with_counts(&self) -> bool {
        let whole = |record: &Record, column: usize| record.cell(column).parse::<usize>().ok();
        let (Some(n), Some(m)) = (whole(&self.sample[0], 0), whole(&self.sample[0], 1)) else {
            return false;
        };
        let mut rows = self.records.clone().skip(1).flatten();
        let fits = |record: Record| {
            (0..2).all(|column| whole(&record, column).is_some_and(|vertex| vertex <= n))
        };
        self.sample[0].cells.len() == 2
            && m > 0
            && rows.clone().all(fits)
            && rows.nth(m - 1).is_some()
            && rows.count() == 0
    }

    /// The index of the first row that is an edge.
    fn first_edge(&self) -> Result<usize, InputError> {
        let filled = |record: &Record| record.cells.iter().filter(|cell| !cell.is_empty()).count();
        let first = self.sample.iter().position(|record| filled(record) > 1);
        if self.sample.is_empty() {
            return Err(self.source.error("the file is empty"));
        }
        let first = first.ok_or_else(|| {
            self.source
                .error("no row has two vertices; if the delimiter is unusual, give --delimiter")
        })?;
        let has_header = match self.options.text(HEADER.name) {
            None => None,
            Some("yes") => Some(true),
            Some("no") => return Ok(first),
            Some(other) => {
                return Err(InputError::usage(format!(
                    "--header {other}: expected yes or no"
                )));
            }
        };
        let body = &self.sample[self.sample.len() / 2..];
        let is_numeric = |column: usize| {
            2 * body
                .iter()
                .filter(|row| is_number(row.cell(column)))
                .count()
                > body.len()
        };
        let numeric: Vec<usize> = (0..body[0].cells.len())
            .filter(|&column| is_numeric(column))
            .collect();
        // A header has words where the edges have numbers, or the usual names for the two ends.
        let is_header = |index: usize| {
            let row = &self.sample[index];
            let has_words = numeric.iter().any(|&column| !row.cell(column).is_empty())
                && !row.cells.iter().any(|cell| is_number(cell));
            let is_known = named_ends(row).is_some() && numeric.is_empty();
            filled(row) > 1
                && (has_words && named_ends(row).is_some()
                    || (has_words || is_known) && !self.has_recurring_name(index))
        };
        // A title is free text, so it is told by the header below it, or by having no edge's shape.
        let is_title = |row: &Record| {
            let fits = row.cells.len() == body[0].cells.len()
                && numeric.iter().any(|&column| is_number(row.cell(column)));
            filled(row) == 1 || !fits && numeric.contains(&0) && !is_number(row.cell(0))
        };
        let could_be_edge = |row: &Record| {
            !numeric.is_empty() && numeric.iter().all(|&column| is_number(row.cell(column)))
        };
        let above = self
            .sample
            .iter()
            .take(10)
            .take_while(|row| !could_be_edge(row))
            .count();
        let header = (first..above)
            .filter(|&index| index + 1 < self.sample.len() || index == 0)
            .rfind(|&index| is_header(index));
        let start = header.map_or(0, |header| header + 1);
        let start = start
            + self.sample[start..]
                .iter()
                .take_while(|row| header.is_none() && is_title(row))
                .count();
        if start == self.sample.len() {
            return Err(self.source.error("the table has no edges"));
        }
        if header.is_some() || has_header == Some(true) {
            return Ok(start + usize::from(header.is_none()));
        }
        let row = &self.sample[start];
        let is_tuple = row.cell(0).starts_with('(');
        let doubt = if start == 0 && self.begins_with_counts() {
            "the numbers of vertices and edges"
        } else if numeric.is_empty()
            && start + 1 < self.sample.len()
            && !is_tuple
            && !self.has_recurring_name(start)
        {
            "a header"
        } else {
            return Ok(start);
        };
        let cause = format!(
            "this row may be an edge or {doubt}: say --header no for an edge, else --header yes"
        );
        Err(self.source.error_at(row.line, cause))
    }

    /// The columns of the two ends and of the weight, and the most cells that a row may have.
    fn columns(
        &self,
        start: usize,
        weights: Weights,
    ) -> Result<([usize; 2], Option<usize>, usize), InputError> {
        let body = &self.sample[start..];
        let first = body
            .first()
            .ok_or_else(|| self.source.error("the table has no edges"))?;
        let header = self.header(start);
        let width = header.map_or(first.cells.len(), |header| header.cells.len());
        if let Some(list) = self.options.text(COLUMNS.name) {
            let find = |name: &str| {
                let named = header.and_then(|row| {
                    row.cells
                        .iter()
                        .position(|cell| cell.eq_ignore_ascii_case(name))
                });
                let numbered = name
                    .parse()
                    .ok()
                    .filter(|number| (1..=width).contains(number))
                    .map(|number: usize| number - 1);
                named.or(numbered).ok_or_else(|| {
                    self.source
                        .error(format!("--columns: the table has no column {name}"))
                })
            };
            return match list
                .split(',')
                .map(|name| find(name.trim()))
                .collect::<Result<Vec<_>, _>>()?[..]
            {
                [from, to] => Ok(([from, to], None, usize::MAX)),
                [from, to, weight] => Ok((
                    [from, to],
                    Some(weight).filter(|_| weights == Weights::Read),
                    usize::MAX,
                )),
                _ => Err(InputError::usage(format!(
                    "--columns {list}: expected FROM,TO or FROM,TO,WEIGHT"
                ))),
            };
        }
        // Spreadsheets leave empty columns, and pandas writes its row numbers under an empty
        // heading.
        let is_index =
            |column: usize| column == 0 && header.is_some_and(|row| row.cell(0).is_empty());
        let is_used = |&column: &usize| {
            !is_index(column) && body.iter().any(|row| !row.cell(column).is_empty())
        };
        let used: Vec<usize> = (0..width).filter(is_used).collect();
        let unclear = |what: &str| {
            let mut cause = format!(
                "the table has {} columns: say which hold {what} with --columns FROM,TO,WEIGHT",
                used.len()
            );
            if is_matrix(header, body) || is_matrix(Some(first), &body[1..]) {
                cause += &format!("; if it is a matrix, {MATRIX_HINT}");
            }
            self.source.error_at(header.unwrap_or(first).line, cause)
        };
        let ends = match (header.and_then(named_ends), &used[..]) {
            (Some(ends), _) => ends,
            (None, &[from, to] | &[from, to, _]) => [from, to],
            (None, [_] | []) => {
                return Err(self.source.error_at(first.line, "expected two vertices"));
            }
            (None, _) => return Err(unclear("the edges")),
        };
        let is_label =
            |column: usize| header.is_some_and(|header| has_word(header.cell(column), LABEL_NAMES));
        let others: Vec<usize> = used
            .iter()
            .copied()
            .filter(|&column| !ends.contains(&column) && !is_label(column))
            .collect();
        let has_numbers = |&column: &usize| body.iter().any(|row| is_number(row.cell(column)));
        let numeric: Vec<usize> = others.iter().copied().filter(has_numbers).collect();
        let named = header
            .and_then(|header| column_named(header, WEIGHT_NAMES))
            .filter(|column| !ends.contains(column));
        let weight = match (weights, named, &others[..], &numeric[..]) {
            (Weights::Ignored, ..) | (_, None, [], _) => None,
            (_, Some(column), ..) | (_, None, &[column], _) | (_, None, _, &[column]) => {
                Some(column)
            }
            _ => return Err(unclear("the edges and their weights")),
        };
        Ok((ends, weight, width))
    }
}
