//! CSV and plain edge lists, with numbered or named vertices.
//!
//! The file is a table of edges, perhaps below a title and a header. A row is left out only if it
//! cannot be an edge. Where a file has two readings, the error names the flag that picks one.

pub(super) mod headings;
mod layout;
mod list;
mod matrix;
mod slips;

use billhook_shared::{InputError, Options, Source};
use rustc_hash::FxHashMap;
use serde_json::Value;

use self::layout::Layout;
pub use self::list::EdgeList;
use super::{
    Matrix,
    cells::{Record, Records, SPACE, detect_delimiter},
    flags::{COLUMNS, DELIMITER, HEADER},
    matrix_market::Entry,
    numbers::{NumberColumn, label},
    signatures::{is_xml, problem_line},
    spelling::shown,
    weights::Weights,
};
use crate::graph::Labels;

impl EdgeList {
    /// Whether the file shows itself to be a table, by its extension, its delimiter or a flag. Rows
    /// of words between spaces do not show it, since other formats look the same.
    pub fn recognises(source: &Source, options: &Options) -> bool {
        [HEADER, DELIMITER, COLUMNS]
            .iter()
            .any(|flag| options.has(flag.name))
            || matches!(&*source.extension(), "csv" | "tsv" | "edges" | "edgelist")
            || !matches!(detect_delimiter(source, 3), SPACE | '\t')
    }

    /// Reads the table. If its weights are wanted, the file may be an adjacency matrix in Matrix
    /// Market's format.
    pub fn read(source: &Source, options: &Options, weights: Weights) -> Result<Self, InputError> {
        if weights == Weights::Read && Matrix::recognises(source) {
            return Ok(Self::of_matrix(source, Matrix::read(source, weights)?));
        } else if is_xml(source)
            || problem_line(source).is_some() && !Self::recognises(source, options)
        {
            let cause = "this is a GraphML, DIMACS or qbsolv file, which this problem does not \
                         take; give an edge list";
            return Err(source.error(cause));
        }
        let delimiter = delimiter(source, options)?;
        let records = Records::new(source, delimiter);
        let layout = Layout::find(source, options, records.clone(), weights)?;
        let Layout {
            start,
            ends,
            weight,
            width,
            ..
        } = layout;

        let mut vertices = FxHashMap::<Value, u32>::default();
        let mut numbers = NumberColumn::new(source, options, delimiter)?;
        let mut edges = Vec::new();
        let mut lines = Vec::new();
        let quotes_hashes = source.text().contains("\"#");
        for record in records.skip(start) {
            let record = record?;
            if record.cells.len() > width {
                let count = record.cells.len();
                let cause = format!(
                    "the row has {count} cells, and the table {width}; quote a cell that holds \
                     the delimiter"
                );
                return Err(source.error_at(record.line, cause));
            }
            let mut vertex = |column: usize| -> Result<u32, InputError> {
                let label = vertex_label(source, &record, column, quotes_hashes)?;
                let next = vertices.len() as u32;
                Ok(*vertices.entry(label).or_insert(next))
            };
            edges.push((vertex(ends[0])?, vertex(ends[1])?));
            lines.push(record.line);
            if let Some(column) = weight {
                numbers.push(record.line, record.cell(column), "a weight")?;
            }
        }
        let weights = if weight.is_some() {
            numbers.finish()?
        } else {
            vec![1.0; edges.len()]
        };
        let list = Self {
            labels: number_vertices(vertices, &mut edges),
            edges,
            weights,
            lines,
        };
        slips::warn_of_layout(source, &layout);
        slips::warn_of_names(source, &list);
        Ok(list)
    }

    /// The graph with this adjacency matrix.
    fn of_matrix(source: &Source, mut matrix: Matrix) -> Self {
        let is_below = |entry: &Entry| entry.row() > entry.column();
        let is_above = |entry: &Entry| entry.row() < entry.column();
        if matrix.lists_mirror_images() {
            matrix.entries.retain(|entry| !is_below(entry));
        } else if !matrix.is_symmetric
            && matrix.entries.iter().any(is_below)
            && matrix.entries.iter().any(is_above)
        {
            source.warn("the matrix is not symmetric, so each entry is read as an edge of its own");
        }
        Self {
            labels: Labels::Numbered {
                first: 1,
                count: matrix.rows,
            },
            edges: matrix.entries.iter().map(|entry| entry.place).collect(),
            weights: matrix.entries.iter().map(|entry| entry.value).collect(),
            lines: matrix.entries.iter().map(|entry| entry.line).collect(),
        }
    }
}

/// The label in this `column` of `record`. It may begin with `#` only in a file that
/// `quotes_hashes`, since otherwise the rows that begin with it have been lost as comments.
fn vertex_label(
    source: &Source,
    record: &Record,
    column: usize,
    quotes_hashes: bool,
) -> Result<Value, InputError> {
    let cell = record.cell(column);
    let cause = if cell.is_empty() {
        format!("expected a vertex in column {}", column + 1)
    } else if cell.starts_with('#') && !quotes_hashes {
        format!(
            "put names like {} in quotes, since # also begins a comment",
            shown(cell)
        )
    } else {
        return Ok(label(cell));
    };
    Err(source.error_at(record.line, cause))
}

/// The delimiter that `--delimiter` names, or else the one that the file seems to have.
fn delimiter(source: &Source, options: &Options) -> Result<char, InputError> {
    Ok(match options.text(DELIMITER.name) {
        None => detect_delimiter(source, 3),
        Some("comma" | ",") => ',',
        Some("semicolon" | ";") => ';',
        Some("tab" | "\t" | "\\t") => '\t',
        Some("space" | " ") => SPACE,
        Some("|") => '|',
        Some(other) => {
            return Err(InputError::usage(format!(
                "--delimiter {other}: expected comma, semicolon, tab or space"
            )));
        }
    })
}

/// Puts numbered vertices in ascending order, so that the order of the rows does not matter.
fn number_vertices(vertices: FxHashMap<Value, u32>, edges: &mut [(u32, u32)]) -> Labels {
    let mut listed: Vec<(Value, u32)> = vertices.into_iter().collect();
    let is_numbered = listed.iter().all(|(label, _)| label.is_number());
    listed.sort_unstable_by_key(|(label, mention)| {
        label
            .as_i64()
            .filter(|_| is_numbered)
            .unwrap_or(i64::from(*mention))
    });
    let mut renamed = vec![0; listed.len()];
    for (vertex, &(_, mention)) in (0..).zip(&listed) {
        renamed[mention as usize] = vertex;
    }
    for (u, v) in edges {
        *u = renamed[*u as usize];
        *v = renamed[*v as usize];
    }
    let counts_from = |&first: &u64| {
        (first..)
            .zip(&listed)
            .all(|(number, (label, _))| *label == number)
    };
    match [0, 1].into_iter().find(counts_from) {
        Some(first) => Labels::Numbered {
            first,
            count: listed.len(),
        },
        None => Labels::listed(listed.into_iter().map(|(label, _)| label).collect()),
    }
}
