//! Rows of cells, as spreadsheets, scripts and people write them.
//!
//! A cell may be in double quotes, with `""` for a quote inside. A delimiter in brackets, as in
//! Python's `(0, 1)`, is part of its cell. Cells are trimmed. Empty rows, empty cells at a row's
//! end, and lines that begin with `#` or `%` are left out.

use std::borrow::Cow;

use billhook_shared::{InputError, Source};

use super::brackets::{masked, name_length};

/// How many lines decide the delimiter.
const SAMPLE_LINES: usize = 200;

/// The delimiter that stands for any run of white space.
pub(super) const SPACE: char = ' ';

/// A row that is not empty.
#[derive(Clone, Debug, Default)]
pub(super) struct Record<'a> {
    pub line: usize,
    pub cells: Vec<Cow<'a, str>>,
}

impl Record<'_> {
    /// The cell at `index`, which is empty beyond the row's end.
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| cell)
    }
}

/// The delimiter that Excel's first line `sep=;` declares.
fn declared(source: &Source) -> Option<char> {
    let mut letters = source
        .text()
        .lines()
        .next()?
        .trim_matches('"')
        .strip_prefix("sep=")?
        .chars();
    letters
        .next()
        .filter(|_| letters.as_str().trim().is_empty())
}

/// The delimiter of a table whose rows have at least `width` cells.
pub(super) fn detect_delimiter(source: &Source, width: usize) -> char {
    let sample = sample_lines(source);
    // A title may hold anything, so the later lines decide.
    let body = &sample[sample.len() / 2..];
    let is_common = |&delimiter: &char| {
        let separated = body.iter().filter(|line| separates(delimiter, line, width));
        2 * separated.count() > body.len()
    };
    let delimiter = declared(source)
        .or_else(|| ['\t', ';', '|', ','].into_iter().find(is_common))
        .unwrap_or(SPACE);
    // Between numbers, tabs that are doubled or mixed with spaces only align the columns.
    let tabs_only_align = delimiter == '\t'
        && body
            .iter()
            .all(|line| line.split_whitespace().all(is_numeric))
        && body
            .iter()
            .any(|line| line.contains(' ') || line.contains("\t\t"));
    if tabs_only_align { SPACE } else { delimiter }
}

/// The first lines, less what says nothing about the delimiter: quoted text, and what is in
/// brackets, such as NetworkX's `{'weight': 2, ...}`.
fn sample_lines(source: &Source) -> Vec<String> {
    let records = source.records("#%").take(SAMPLE_LINES);
    let text = Vec::from_iter(records.map(|line| line.rest())).join("\n");
    // Every second piece lies between quotes, and a letter takes its place.
    let unquoted = Vec::from_iter(text.split('"').step_by(2)).join("q");
    unquoted
        .lines()
        .filter_map(|line| line.split(" {").next())
        .map(masked)
        .collect()
}

/// Whether `word` has only the characters of a number.
fn is_numeric(word: &str) -> bool {
    word.chars()
        .all(|letter| letter.is_ascii_digit() || "+-.,eE".contains(letter))
}

/// Whether `delimiter` seems to separate the cells of `line`, which has at least `width` of them.
fn separates(delimiter: char, line: &str, width: usize) -> bool {
    match delimiter {
        // Tabs and spaces mix freely between numbers, and either may pad another delimiter.
        '\t' => line.contains('\t') && !line.contains(",\t") && !line.contains(";\t"),
        // In `a b 0,5` the comma is a decimal one.
        ',' => {
            let is_decimal = |word: &str| {
                is_numeric(word) && word.matches(',').count() == 1 && !word.ends_with(',')
            };
            line.split_whitespace()
                .enumerate()
                .filter(|(_, word)| word.contains(','))
                .any(|(index, word)| index + 1 < width.max(2) || !is_decimal(word))
        }
        _ => line.contains(delimiter),
    }
}

/// The rows of a file, one at a time.
#[derive(Clone)]
pub(super) struct Records<'a> {
    source: &'a Source,
    delimiter: char,
    rest: &'a str,
    line: usize,
}

impl<'a> Records<'a> {
    pub fn new(source: &'a Source, delimiter: char) -> Self {
        let mut records = Self {
            source,
            delimiter,
            rest: source.text(),
            line: 1,
        };
        if declared(source).is_some() {
            records.skip_to_line_end();
        }
        records
    }

    fn skip_to_line_end(&mut self) {
        self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
    }

    /// Skips white space other than a line's end or the delimiter.
    fn skip_padding(&mut self) {
        let kept = if self.delimiter == SPACE {
            '\n'
        } else {
            self.delimiter
        };
        self.rest = self.rest.trim_start_matches(|letter: char| {
            letter.is_whitespace() && letter != '\n' && letter != kept
        });
    }

    fn ends_cell(&self, letter: char) -> bool {
        letter == '\n'
            || letter == self.delimiter
            || self.delimiter == SPACE && letter.is_whitespace()
    }

    /// Reads a cell that begins with a quote. It may span lines.
    fn quoted_cell(&mut self) -> Result<Cow<'a, str>, InputError> {
        let inside = &self.rest[1..];
        let mut end = 0;
        loop {
            end += inside[end..]
                .find('"')
                .ok_or_else(|| self.source.error_at(self.line, "a quote is never closed"))?;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let text = inside[..end].trim();
        self.rest = &inside[end + 1..];
        if self.delimiter != SPACE {
            self.skip_padding();
        }
        if self.rest.starts_with(|letter| !self.ends_cell(letter)) {
            return Err(self.source.error_at(
                self.line,
                "text follows a closing quote; write a quote in a name as \"\"",
            ));
        }
        self.line += inside[..end].matches('\n').count();
        Ok(if text.contains('"') {
            text.replace("\"\"", "\"").into()
        } else {
            text.into()
        })
    }

    /// Reads a cell without quotes. Between spaces, a dictionary takes the rest of the line.
    fn plain_cell(&mut self) -> Cow<'a, str> {
        let ends_line = |letter| letter == '\n';
        let end = if self.delimiter == SPACE && self.rest.starts_with('{') {
            self.rest.find(ends_line).unwrap_or(self.rest.len())
        } else {
            name_length(self.rest, |letter| self.ends_cell(letter), ends_line)
        };
        let (cell, rest) = self.rest.split_at(end);
        self.rest = rest;
        cell.trim().into()
    }

    /// Reads the next row, which may be empty.
    fn record(&mut self) -> Result<Record<'a>, InputError> {
        let mut record = Record {
            line: self.line,
            cells: Vec::new(),
        };
        loop {
            self.skip_padding();
            let may_be_comment =
                record.cells.is_empty() || self.delimiter == SPACE && self.rest.starts_with("# ");
            if may_be_comment && self.rest.starts_with(['#', '%']) {
                self.skip_to_line_end();
            }
            let cell = if self.rest.starts_with('"') {
                self.quoted_cell()?
            } else {
                self.plain_cell()
            };
            record.cells.push(cell);
            let mut letters = self.rest.chars();
            let separator = letters.next();
            self.rest = letters.as_str();
            if separator.is_none_or(|separator| separator == '\n') {
                self.line += 1;
                while record.cells.last().is_some_and(|cell| cell.is_empty()) {
                    record.cells.pop();
                }
                return Ok(record);
            }
        }
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.record() {
                Ok(record) if record.cells.is_empty() => {}
                Ok(record) => return Some(Ok(record)),
                Err(error) => {
                    self.rest = "";
                    return Some(Err(error));
                }
            }
        }
        None
    }
}
