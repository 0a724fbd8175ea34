//! Finds where a table's edges begin, and which columns hold their ends and weights.

use billhook_shared::{InputError, Options, Source};

use super::{
    headings::{LABEL_NAMES, WEIGHT_NAMES, column_named, has_word, named_ends},
    matrix::{MATRIX_HINT, is_matrix},
};
use crate::input::{
    cells::{Record, Records},
    flags::{COLUMNS, HEADER},
    numbers::is_number,
    weights::Weights,
};

/// How many rows may stand above the edges, and how many edges show what an edge looks like.
const SAMPLE_ROWS: usize = 200;

/// How many rows at the top may be a header.
const MAX_HEADER_ROW: usize = 10;

/// Which columns of a table hold the edges.
struct Columns {
    ends: [usize; 2],
    weight: Option<usize>,
    /// The most cells that a row may have.
    width: usize,
}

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
        let Columns {
            ends,
            weight,
            width,
        } = table.columns(start, weights)?;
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

/// The number of cells in `record` that are not empty.
fn filled(record: &Record) -> usize {
    record.cells.iter().filter(|cell| !cell.is_empty()).count()
}

/// What the edges of a table look like, judged from the second half of its sample.
struct EdgeShape {
    cells: usize,
    /// The columns that mostly hold numbers.
    numeric: Vec<usize>,
}

impl EdgeShape {
    fn of(sample: &[Record]) -> Self {
        let body = &sample[sample.len() / 2..];
        let is_numeric = |&column: &usize| {
            let numbers = body.iter().filter(|row| is_number(row.cell(column)));
            2 * numbers.count() > body.len()
        };
        let cells = body[0].cells.len();
        Self {
            cells,
            numeric: (0..cells).filter(is_numeric).collect(),
        }
    }

    /// Whether `row` has a number wherever the edges have one, and there is such a column.
    fn matches(&self, row: &Record) -> bool {
        !self.numeric.is_empty()
            && self
                .numeric
                .iter()
                .all(|&column| is_number(row.cell(column)))
    }

    /// Whether `row` is free text: a single cell, or of another shape with a word where the edges
    /// begin with a number.
    fn is_title(&self, row: &Record) -> bool {
        let fits = row.cells.len() == self.cells
            && self
                .numeric
                .iter()
                .any(|&column| is_number(row.cell(column)));
        filled(row) == 1 || !fits && self.numeric.contains(&0) && !is_number(row.cell(0))
    }
}

/// A table whose layout is still to be found.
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
        let integer = |record: &Record, column: usize| record.cell(column).parse::<usize>().ok();
        let (Some(n), Some(m)) = (integer(&self.sample[0], 0), integer(&self.sample[0], 1)) else {
            return false;
        };
        let mut rows = self.records.clone().skip(1).flatten();
        let fits = |record: Record| {
            (0..2).all(|column| integer(&record, column).is_some_and(|vertex| vertex <= n))
        };
        self.sample[0].cells.len() == 2
            && m > 0
            && rows.clone().all(fits)
            && rows.nth(m - 1).is_some()
            && rows.count() == 0
    }

    /// Whether row `index` has words where the edges have numbers, or the usual names for the two
    /// ends. Names of vertices are told from headings by coming up again.
    fn is_header(&self, index: usize, shape: &EdgeShape) -> bool {
        let row = &self.sample[index];
        let has_words = shape
            .numeric
            .iter()
            .any(|&column| !row.cell(column).is_empty())
            && !row.cells.iter().any(|cell| is_number(cell));
        let names_ends = named_ends(row).is_some();
        let may_be_header = has_words || names_ends && shape.numeric.is_empty();
        filled(row) > 1
            && (has_words && names_ends || may_be_header && !self.has_recurring_name(index))
    }

    /// The index of the last header above the edges, from row `first` on.
    fn find_header(&self, first: usize, shape: &EdgeShape) -> Option<usize> {
        let top = self.sample.iter().take(MAX_HEADER_ROW);
        let above_edges = top.take_while(|row| !shape.matches(row)).count();
        (first..above_edges)
            .filter(|&index| index + 1 < self.sample.len() || index == 0)
            .rfind(|&index| self.is_header(index, shape))
    }

    /// The index of the first row that is an edge.
    fn first_edge(&self) -> Result<usize, InputError> {
        if self.sample.is_empty() {
            return Err(self.source.error("the file is empty"));
        }
        let Some(first) = self.sample.iter().position(|record| filled(record) > 1) else {
            let cause = "no row has two vertices; if the delimiter is unusual, give --delimiter";
            return Err(self.source.error(cause));
        };
        let is_header_declared = match self.options.text(HEADER.name) {
            None => false,
            Some("yes") => true,
            Some("no") => return Ok(first),
            Some(other) => {
                return Err(InputError::usage(format!(
                    "--header {other}: expected yes or no"
                )));
            }
        };
        let shape = EdgeShape::of(&self.sample);
        let header = self.find_header(first, &shape);
        // A title is free text, so it is told by the header below it, or by having no edge's shape.
        let start = match header {
            Some(header) => header + 1,
            None => self
                .sample
                .iter()
                .take_while(|row| shape.is_title(row))
                .count(),
        };
        if start == self.sample.len() {
            return Err(self.source.error("the table has no edges"));
        }
        if header.is_some() {
            return Ok(start);
        }
        if is_header_declared {
            return Ok(start + 1);
        }
        let Some(other) = self.other_reading(start, &shape) else {
            return Ok(start);
        };
        let cause = format!(
            "this row may be an edge or {other}: say --header no for an edge, else --header yes"
        );
        Err(self.source.error_at(self.sample[start].line, cause))
    }

    /// What else than an edge the first row below the title, at `start`, may be.
    fn other_reading(&self, start: usize, shape: &EdgeShape) -> Option<&'static str> {
        if start == 0 && self.begins_with_counts() {
            return Some("the numbers of vertices and edges");
        }
        let is_tuple = self.sample[start].cell(0).starts_with('(');
        let may_be_header = shape.numeric.is_empty()
            && start + 1 < self.sample.len()
            && !is_tuple
            && !self.has_recurring_name(start);
        may_be_header.then_some("a header")
    }

    /// The columns of the table whose first edge is row `start`.
    fn columns(&self, start: usize, weights: Weights) -> Result<Columns, InputError> {
        let body = &self.sample[start..];
        let first = body
            .first()
            .ok_or_else(|| self.source.error("the table has no edges"))?;
        let header = self.header(start);
        let width = header.unwrap_or(first).cells.len();
        match self.options.text(COLUMNS.name) {
            Some(list) => self.given_columns(list, header, width, weights),
            None => self.detect_columns(body, header, width, weights),
        }
    }

    /// The columns in `list`, the value of `--columns`.
    fn given_columns(
        &self,
        list: &str,
        header: Option<&Record>,
        width: usize,
        weights: Weights,
    ) -> Result<Columns, InputError> {
        let headings = header.map_or(&[][..], |header| &header.cells);
        let mut columns = Vec::new();
        for name in list.split(',').map(str::trim) {
            let named = headings
                .iter()
                .position(|cell| cell.eq_ignore_ascii_case(name));
            let number = name
                .parse::<usize>()
                .ok()
                .filter(|number| (1..=width).contains(number));
            let Some(column) = named.or(number.map(|number| number - 1)) else {
                let cause = format!("--columns: the table has no column {name}");
                return Err(self.source.error(cause));
            };
            columns.push(column);
        }
        if !matches!(columns.len(), 2 | 3) {
            return Err(InputError::usage(format!(
                "--columns {list}: expected FROM,TO or FROM,TO,WEIGHT"
            )));
        }
        Ok(Columns {
            ends: [columns[0], columns[1]],
            weight: columns.get(2).copied().filter(|_| weights == Weights::Read),
            // Further cells can be passed over safely once the columns are named.
            width: usize::MAX,
        })
    }

    /// Tells the columns from the `header` and the rows of `body`, of which there is at least one.
    fn detect_columns(
        &self,
        body: &[Record],
        header: Option<&Record>,
        width: usize,
        weights: Weights,
    ) -> Result<Columns, InputError> {
        let first = &body[0];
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
        // The weights are in the column so headed, or the only other, or the only numeric one.
        let weight = if weights == Weights::Ignored {
            None
        } else if named.is_some() {
            named
        } else if others.len() <= 1 {
            others.first().copied()
        } else if let [column] = numeric[..] {
            Some(column)
        } else {
            return Err(unclear("the edges and their weights"));
        };
        Ok(Columns {
            ends,
            weight,
            width,
        })
    }
}
