//! CSV and plain edge lists, with numbered or named vertices.
//!
//! The file is a table of edges, perhaps below a title and a header. A row is left out only if it
//! cannot be an edge. Where a file has two readings, the error names the flag that picks one.

use billhook_shared::{Flag, InputError, Options, Source};
use rustc_hash::FxHashMap;
use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::{
    cells::{Record, Records, SPACE, detect_delimiter},
    numbers::{NumberColumn, is_number, label, shown},
};
use crate::graph::Labels;

/// `--header`. A problem that reads edge lists offers this flag and the next three.
pub const HEADER: Flag = Flag::new("header", "yes|no", "Whether an edge list has a header row [default: detected]");
/// `--delimiter`.
pub const DELIMITER: Flag =
    Flag::new("delimiter", "NAME", "Between an edge list's cells: comma, semicolon, tab or space [default: detected]");
/// `--decimal`.
pub const DECIMAL: Flag = Flag::new("decimal", "point|comma", "The decimal mark in tables [default: detected]");
/// `--columns`.
pub const COLUMNS: Flag =
    Flag::new("columns", "FROM,TO[,WEIGHT]", "An edge list's columns, by name or from 1 [default: detected]");

/// How many rows may stand above the edges, and how many edges show what an edge looks like.
const SAMPLE_ROWS: usize = 200;

const FROM_NAMES: &[&str] = &["source", "from", "src", "tail", "start", "origin", "u", "i", "von", "de", "first"];
const TO_NAMES: &[&str] =
    &["target", "to", "dst", "dest", "destination", "head", "end", "v", "j", "nach", "vers", "second"];
const VERTEX_NAMES: &[&str] = &["node", "vertex", "id", "name", "point", "endpoint", "end", "city", "knoten"];
/// Headings of columns that may hold numbers, but no weights.
const LABEL_NAMES: &[&str] = &["id", "index", "nr", "no", "row", "label", "name", "type", "key", "year"];
pub(super) const WEIGHT_NAMES: &[&str] =
    &["weight", "cost", "length", "distance", "w", "value", "price", "gewicht", "kosten"];

/// Whether a problem has a use for edge weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// The third column holds them. Without one, each edge weighs 1.
    Read,
    /// Further columns are passed over, and each edge weighs 1.
    Ignored,
}

/// The rows of an edge list. Loops and parallel edges are kept.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EdgeList {
    /// The vertices that the rows mention: ascending if all are numbers, else by first mention.
    pub labels: Labels,
    /// The ends of each edge.
    pub edges: Vec<(u32, u32)>,
    /// The weight of each edge, which is finite.
    pub weights: Vec<f64>,
    /// The line of each edge, for messages.
    pub lines: Vec<usize>,
}

impl EdgeList {
    /// Whether the file shows itself to be a table, by its extension, its delimiter or a flag. Rows
    /// of words between spaces do not show it, since other formats look the same.
    pub fn recognises(source: &Source, options: &Options) -> bool {
        [HEADER, DELIMITER, COLUMNS].iter().any(|flag| options.has(flag.name))
            || matches!(&*source.extension(), "csv" | "tsv" | "edges" | "edgelist")
            || !matches!(detect_delimiter(source, 3), SPACE | '\t')
    }

    /// Reads the table.
    pub fn read(source: &Source, options: &Options, weights: Weights) -> Result<Self, InputError> {
        let delimiter = delimiter(source, options)?;
        let records = Records::new(source, delimiter);
        let sample: Vec<Record> = records.clone().take(SAMPLE_ROWS).collect::<Result<_, _>>()?;
        let table = Table { source, options, records: records.clone(), sample };
        let start = table.first_edge()?;
        let (ends, weight, width) = table.columns(start, weights)?;

        let mut vertices = FxHashMap::<Value, u32>::default();
        let mut numbers = NumberColumn::new(source, options, delimiter)?;
        let (mut edges, mut lines) = (Vec::new(), Vec::new());
        let quotes_hashes = source.text().contains("\"#");
        for record in records.skip(start) {
            let record = record?;
            if record.cells.len() > width {
                let count = record.cells.len();
                let cause =
                    format!("the row has {count} cells, and the table {width}; quote a cell that holds the delimiter");
                return Err(source.error_at(record.line, cause));
            }
            let mut vertex = |column: usize| match record.cell(column) {
                "" => Err(source.error_at(record.line, format!("expected a vertex in column {}", column + 1))),
                cell if cell.starts_with('#') && !quotes_hashes => Err(source.error_at(
                    record.line,
                    format!("put names like {} in quotes, since # also begins a comment", shown(cell)),
                )),
                cell => {
                    let next = vertices.len() as u32;
                    Ok(*vertices.entry(label(cell)).or_insert(next))
                }
            };
            edges.push((vertex(ends[0])?, vertex(ends[1])?));
            lines.push(record.line);
            if let Some(column) = weight {
                numbers.push(record.line, record.cell(column), "a weight")?;
            }
        }
        let weights = if weight.is_some() { numbers.finish()? } else { vec![1.0; edges.len()] };
        let list = Self { labels: number_vertices(vertices, &mut edges), edges, weights, lines };
        source.warn_each(list.look_alikes());
        Ok(list)
    }

    /// The first two names that differ only in case, spacing, a closing full stop or the form of a letter.
    fn look_alikes(&self) -> Option<(usize, String)> {
        let Labels::Listed { labels, .. } = &self.labels else { return None };
        let plain = |name: &str| {
            let letters = name.nfkc().flat_map(char::to_lowercase).collect::<String>();
            letters.trim_end_matches('.').split_whitespace().collect::<Vec<_>>().join(" ")
        };
        let mut seen = FxHashMap::default();
        let mut names = (0..).zip(labels).filter_map(|(vertex, label)| Some((vertex, label.as_str()?)));
        let (vertex, earlier, name) =
            names.find_map(|(vertex, name)| Some((vertex, seen.insert(plain(name), name)?, name)))?;
        let line = self.lines[self.edges.iter().position(|&(u, v)| u == vertex || v == vertex)?];
        let cause = format!("{} and {} look alike, but are read as two vertices", shown(earlier), shown(name));
        Some((line, cause))
    }
}

fn delimiter(source: &Source, options: &Options) -> Result<char, InputError> {
    Ok(match options.text(DELIMITER.name) {
        None => detect_delimiter(source, 3),
        Some("comma" | ",") => ',',
        Some("semicolon" | ";") => ';',
        Some("tab" | "\t" | "\\t") => '\t',
        Some("space" | " ") => SPACE,
        Some("|") => '|',
        Some(other) => {
            return Err(InputError::usage(format!("--delimiter {other}: expected comma, semicolon, tab or space")));
        }
    })
}

/// Puts numbered vertices in ascending order, so that the order of the rows does not matter.
fn number_vertices(vertices: FxHashMap<Value, u32>, edges: &mut [(u32, u32)]) -> Labels {
    let mut listed: Vec<(Value, u32)> = vertices.into_iter().collect();
    let is_numbered = listed.iter().all(|entry| entry.0.is_number());
    listed
        .sort_unstable_by_key(|(label, mention)| label.as_i64().filter(|_| is_numbered).unwrap_or(i64::from(*mention)));
    let mut renamed = vec![0; listed.len()];
    (0..).zip(&listed).for_each(|(vertex, entry)| renamed[entry.1 as usize] = vertex);
    edges.iter_mut().for_each(|(u, v)| (*u, *v) = (renamed[*u as usize], renamed[*v as usize]));
    let counts_from = |&first: &u64| (first..).zip(&listed).all(|(number, entry)| entry.0 == number);
    match [0, 1].into_iter().find(counts_from) {
        Some(first) => Labels::Numbered { first, count: listed.len() },
        None => Labels::listed(listed.into_iter().map(|entry| entry.0).collect()),
    }
}

/// The words of a heading in lower case, so that `Source_ID` and `Cost (EUR)` are understood.
fn heading_words(cell: &str) -> Vec<String> {
    cell.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

pub(super) fn has_word(cell: &str, words: &[&str]) -> bool {
    heading_words(cell).iter().any(|word| words.contains(&&**word))
}

/// The only column whose heading has one of these words.
pub(super) fn column_named(header: &Record, names: &[&str]) -> Option<usize> {
    let is_named = |&column: &usize| has_word(header.cell(column), names);
    let mut found = (0..header.cells.len()).filter(is_named);
    found.next().filter(|_| found.next().is_none())
}

/// The columns that a header calls the two ends: `from` and `to`, or a pair like `node1` and `node2`.
fn named_ends(header: &Record) -> Option<[usize; 2]> {
    let directed = column_named(header, FROM_NAMES).zip(column_named(header, TO_NAMES));
    directed.map(<[usize; 2]>::from).filter(|[from, to]| from != to).or_else(|| {
        let is_end = |column: usize, marks: [char; 3]| {
            let stem = header.cell(column).strip_suffix(marks).map(heading_words);
            stem.is_some_and(|words| words.len() == 1 && VERTEX_NAMES.contains(&&*words[0]))
        };
        let second = (1..header.cells.len()).find(|&at| is_end(at - 1, ['1', 'a', 'A']) && is_end(at, ['2', 'b', 'B']));
        second.map(|second| [second - 1, second])
    })
}

struct Table<'a> {
    source: &'a Source,
    options: &'a Options,
    records: Records<'a>,
    sample: Vec<Record<'a>>,
}

impl Table<'_> {
    /// Whether a cell of row `index` that is no number comes up again further down.
    fn has_recurring_name(&self, index: usize) -> bool {
        let names: Vec<_> =
            self.sample[index].cells.iter().filter(|cell| !cell.is_empty() && !is_number(cell)).take(4).collect();
        let mut later = self.records.clone().skip(index + 1).flatten();
        !names.is_empty() && later.any(|record| record.cells.iter().any(|cell| names.contains(&cell)))
    }

    /// Whether the first row is `n m`: m rows follow, with numbered vertices up to n.
    fn begins_with_counts(&self) -> bool {
        let whole = |record: &Record, column: usize| record.cell(column).parse::<usize>().ok();
        let (Some(n), Some(m)) = (whole(&self.sample[0], 0), whole(&self.sample[0], 1)) else { return false };
        let mut rows = self.records.clone().skip(1).flatten();
        let fits = |record: Record| (0..2).all(|column| whole(&record, column).is_some_and(|vertex| vertex <= n));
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
            self.source.error("no row has two vertices; if the delimiter is unusual, give --delimiter")
        })?;
        let has_header = match self.options.text(HEADER.name) {
            None => None,
            Some("yes") => Some(true),
            Some("no") => return Ok(first),
            Some(other) => return Err(InputError::usage(format!("--header {other}: expected yes or no"))),
        };
        let body = &self.sample[self.sample.len() / 2..];
        let is_numeric = |column: usize| 2 * body.iter().filter(|row| is_number(row.cell(column))).count() > body.len();
        let numeric: Vec<usize> = (0..body[0].cells.len()).filter(|&column| is_numeric(column)).collect();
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
            let fits =
                row.cells.len() == body[0].cells.len() && numeric.iter().any(|&column| is_number(row.cell(column)));
            filled(row) == 1 || !fits && numeric.contains(&0) && !is_number(row.cell(0))
        };
        let could_be_edge =
            |row: &Record| !numeric.is_empty() && numeric.iter().all(|&column| is_number(row.cell(column)));
        let above = self.sample.iter().take(10).take_while(|row| !could_be_edge(row)).count();
        let header = (first..above)
            .filter(|&index| index + 1 < self.sample.len() || index == 0)
            .rfind(|&index| is_header(index));
        let start = header.map_or(0, |header| header + 1);
        let start = start + self.sample[start..].iter().take_while(|row| header.is_none() && is_title(row)).count();
        if start == self.sample.len() {
            return Err(self.source.error("the table has no edges"));
        }
        if header.is_some() || has_header == Some(true) {
            return Ok(start + usize::from(header.is_none()));
        }
        let row = &self.sample[start];
        let doubt = if start == 0 && self.begins_with_counts() {
            "the numbers of vertices and edges"
        } else if numeric.is_empty() && start + 1 < self.sample.len() && !self.has_recurring_name(start) {
            "a header"
        } else {
            return Ok(start);
        };
        let cause = format!("this row may be an edge or {doubt}: say --header no for an edge, else --header yes");
        Err(self.source.error_at(row.line, cause))
    }

    /// The columns of the two ends and of the weight, and the most cells that a row may have.
    fn columns(&self, start: usize, weights: Weights) -> Result<([usize; 2], Option<usize>, usize), InputError> {
        let body = &self.sample[start..];
        let first = body.first().ok_or_else(|| self.source.error("the table has no edges"))?;
        let header = self.sample[..start].last().filter(|row| row.cells.len() >= first.cells.len());
        let width = header.map_or(first.cells.len(), |header| header.cells.len());
        if let Some(list) = self.options.text(COLUMNS.name) {
            let find = |name: &str| {
                let named = header.and_then(|row| row.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name)));
                let numbered =
                    name.parse().ok().filter(|number| (1..=width).contains(number)).map(|number: usize| number - 1);
                named
                    .or(numbered)
                    .ok_or_else(|| self.source.error(format!("--columns: the table has no column {name}")))
            };
            return match list.split(',').map(|name| find(name.trim())).collect::<Result<Vec<_>, _>>()?[..] {
                [from, to] => Ok(([from, to], None, usize::MAX)),
                [from, to, weight] => Ok(([from, to], Some(weight).filter(|_| weights == Weights::Read), usize::MAX)),
                _ => Err(InputError::usage(format!("--columns {list}: expected FROM,TO or FROM,TO,WEIGHT"))),
            };
        }
        // Spreadsheets leave empty columns, and pandas writes its row numbers under an empty heading.
        let is_index = |column: usize| column == 0 && header.is_some_and(|row| row.cell(0).is_empty());
        let is_used = |&column: &usize| !is_index(column) && body.iter().any(|row| !row.cell(column).is_empty());
        let used: Vec<usize> = (0..width).filter(is_used).collect();
        let unclear = |what: &str| {
            let cause =
                format!("the table has {} columns: say which hold {what} with --columns FROM,TO,WEIGHT", used.len());
            self.source.error_at(header.unwrap_or(first).line, cause)
        };
        let ends = match (header.and_then(named_ends), &used[..]) {
            (Some(ends), _) => ends,
            (None, &[from, to] | &[from, to, _]) => [from, to],
            (None, [_] | []) => return Err(self.source.error_at(first.line, "expected two vertices")),
            (None, _) => return Err(unclear("the edges")),
        };
        let is_label = |column: usize| header.is_some_and(|header| has_word(header.cell(column), LABEL_NAMES));
        let others: Vec<usize> =
            used.iter().copied().filter(|&column| !ends.contains(&column) && !is_label(column)).collect();
        let has_numbers = |&column: &usize| body.iter().any(|row| is_number(row.cell(column)));
        let numeric: Vec<usize> = others.iter().copied().filter(has_numbers).collect();
        let named =
            header.and_then(|header| column_named(header, WEIGHT_NAMES)).filter(|column| !ends.contains(column));
        let weight = match (weights, named, &others[..], &numeric[..]) {
            (Weights::Ignored, ..) | (_, None, [], _) => None,
            (_, Some(column), ..) | (_, None, &[column], _) | (_, None, _, &[column]) => Some(column),
            _ => return Err(unclear("the edges and their weights")),
        };
        Ok((ends, weight, width))
    }
}
