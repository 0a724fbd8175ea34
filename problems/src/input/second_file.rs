//! The tables that go with a graph: terminals, vertex costs and conflicts.
//!
//! They name vertices by the graph's labels. Rows above the first that names a vertex are a title
//! or a header, unless they could be a misspelt vertex.

use std::path::Path;

use billhook_shared::{Flag, InputError, Options, Source};

use super::{
    cells::{Record, Records, SPACE, detect_delimiter},
    edge_list::headings::{WEIGHT_NAMES, column_named, has_word},
    numbers::{NumberColumn, is_number, label},
    spelling::shown,
};
use crate::graph::Labels;

/// Words that make a row a heading, where the vertices have names too.
const HEADINGS: &[&str] = &[
    "terminal",
    "terminals",
    "vertex",
    "vertices",
    "node",
    "nodes",
    "name",
    "names",
    "id",
    "label",
    "cost",
    "costs",
    "weight",
    "conflict",
    "conflicts",
    "source",
    "from",
    "u",
    "edge",
    "city",
    "site",
];

/// Opens the file that `flag` names, if it was given.
pub fn second_file(options: &Options, flag: &Flag) -> Result<Option<Source>, InputError> {
    options
        .text(flag.name)
        .map(|path| Source::open(Path::new(path)))
        .transpose()
}

/// Opens the file that `flag` names, with its warnings counting as those of `first`.
pub(crate) fn second_file_of(
    first: &Source,
    options: &Options,
    flag: &Flag,
) -> Result<Option<Source>, InputError> {
    options
        .text(flag.name)
        .map(|path| first.open_second(Path::new(path)))
        .transpose()
}

/// The vertex that `cell` names, if any.
fn find_vertex(labels: &Labels, cell: &str) -> Option<u32> {
    // GraphML's labels are strings even where they look like numbers.
    labels
        .vertex(&label(cell))
        .or_else(|_| labels.vertex(&cell.into()))
        .ok()
}

/// The vertex that `cell` must name.
fn vertex(source: &Source, labels: &Labels, line: usize, cell: &str) -> Result<u32, InputError> {
    find_vertex(labels, cell).ok_or_else(|| {
        let cause = format!(
            "{} is not a vertex of the graph; if the line is a heading, begin it with #",
            shown(cell)
        );
        source.error_at(line, cause)
    })
}

fn has_digits(cell: &str) -> bool {
    cell.contains(|letter: char| letter.is_ascii_digit())
}

/// How many of the first `rows` are a title or a header. `is_numbered` says whether the graph's
/// labels are numbers.
fn heading_rows(rows: &[Record], labels: &Labels, is_numbered: bool) -> usize {
    let has_numbers = |row: &Record| row.cells.iter().any(|cell| is_number(cell));
    let is_heading = |row: &Record| {
        if is_numbered {
            let has_letters = row
                .cells
                .iter()
                .any(|cell| cell.contains(char::is_alphabetic));
            has_letters && !is_number(row.cell(0))
        } else {
            // Among names, a heading shows by its words, or by lacking the numbers of later rows.
            let has_heading = row.cells.iter().any(|cell| has_word(cell, HEADINGS));
            !has_numbers(row) && (has_heading || rows.last().is_some_and(has_numbers))
        }
    };
    let above = rows
        .iter()
        .take_while(|row| find_vertex(labels, row.cell(0)).is_none())
        .count();
    rows[..above]
        .iter()
        .rposition(is_heading)
        .map_or(0, |header| header + 1)
}

/// The rows below any title and header, without their empty cells.
fn rows<'a>(
    source: &'a Source,
    labels: &Labels,
    delimiter: char,
) -> Result<Vec<Record<'a>>, InputError> {
    let mut rows: Vec<Record> = Records::new(source, delimiter).collect::<Result<_, _>>()?;
    for row in &mut rows {
        row.cells.retain(|cell| !cell.is_empty());
        // In a list with one name on each line, the spaces are part of the names.
        if delimiter == SPACE
            && row.cells.len() > 1
            && find_vertex(labels, &row.cells.join(" ")).is_some()
        {
            row.cells = vec![row.cells.join(" ").into()];
        }
    }
    let is_numbered =
        (0..labels.count().min(100) as u32).all(|vertex| labels.label(vertex).is_number());
    let start = heading_rows(&rows, labels, is_numbered);
    // A file may hold a header and nothing else. With more rows, and none that names a vertex, it
    // is of another form.
    if start > 1 && start == rows.len() && rows[start - 1].cells.iter().any(|cell| has_digits(cell))
    {
        vertex(
            source,
            labels,
            rows[start - 1].line,
            rows[start - 1].cell(0),
        )?;
    }
    // A row that was left out may be data with a misspelt first vertex.
    let is_damaged = |row: &&Record| {
        let are_others_vertices = row.cells.len() > 1
            && row.cells[1..]
                .iter()
                .all(|cell| find_vertex(labels, cell).is_some());
        are_others_vertices
            || is_numbered
                && row
                    .cell(0)
                    .starts_with(|first: char| first.is_ascii_digit())
    };
    source.warn_each(rows[..start].iter().filter(is_damaged).map(|row| {
        (
            row.line,
            format!(
                "{} is no vertex, so the row is left out as a heading",
                shown(row.cell(0))
            ),
        )
    }));
    Ok(rows.split_off(start))
}

/// The vertex and the cost of each row, if a header names the cost's column and just one other
/// holds vertices.
fn named_costs<'a>(
    source: &'a Source,
    labels: &Labels,
    delimiter: char,
) -> Option<Vec<Record<'a>>> {
    let mut records = Records::new(source, delimiter)
        .collect::<Result<Vec<_>, _>>()
        .ok()?
        .into_iter();
    let is_text = |row: &Record| {
        row.cells
            .iter()
            .all(|cell| !is_number(cell) && find_vertex(labels, cell).is_none())
    };
    let header = records
        .by_ref()
        .take_while(is_text)
        .find(|row| row.cells.len() > 1)?;
    let cost = column_named(&header, WEIGHT_NAMES)?;
    let first = records.as_slice().first()?;
    let has_vertex =
        |&column: &usize| column != cost && find_vertex(labels, first.cell(column)).is_some();
    let [vertex] = (0..first.cells.len())
        .filter(has_vertex)
        .collect::<Vec<_>>()[..]
    else {
        return None;
    };
    // A row that is wider than the header may hold an unquoted decimal comma, and is left to be
    // refused.
    let pick = |row: Record<'a>| {
        if row.cells.len() > header.cells.len() {
            return row;
        }
        let cells = [vertex, cost].map(|column| row.cell(column).to_owned().into());
        Record {
            line: row.line,
            cells: cells.into(),
        }
    };
    Some(records.map(pick).collect())
}

/// Reads vertices, any number on a line. Each comes back once, in ascending order.
pub fn vertex_list(source: &Source, labels: &Labels) -> Result<Vec<u32>, InputError> {
    let is_one_name_a_line = source
        .records("#%")
        .last()
        .is_some_and(|line| find_vertex(labels, line.rest()).is_some());
    let delimiter = if is_one_name_a_line {
        SPACE
    } else {
        detect_delimiter(source, usize::MAX)
    };
    let mut vertices = Vec::new();
    for row in rows(source, labels, delimiter)? {
        for cell in &row.cells {
            vertices.push(vertex(source, labels, row.line, cell)?);
        }
    }
    vertices.sort_unstable();
    vertices.dedup();
    Ok(vertices)
}

/// Reads rows of a vertex and a finite number, and gives each with its line. No vertex is listed
/// twice.
pub fn vertex_values(
    source: &Source,
    labels: &Labels,
    options: &Options,
) -> Result<Vec<(u32, f64, usize)>, InputError> {
    let delimiter = detect_delimiter(source, 2);
    let mut numbers = NumberColumn::new(source, options, delimiter)?;
    let mut first_lines = rustc_hash::FxHashMap::default();
    let mut listed = Vec::new();
    let rows = named_costs(source, labels, delimiter)
        .map_or_else(|| rows(source, labels, delimiter), Ok)?;
    if rows.is_empty() {
        return Err(source.error("the file lists no vertex with a cost"));
    }
    for row in rows {
        let [name, value] = &row.cells[..] else {
            return Err(source.error_at(row.line, "expected two cells: a vertex and its cost"));
        };
        let vertex = vertex(source, labels, row.line, name)?;
        if let Some(line) = first_lines.insert(vertex, row.line) {
            return Err(source.error_at(
                row.line,
                format!("vertex {} is already on line {line}", shown(name)),
            ));
        }
        numbers.push(row.line, value, "a cost")?;
        listed.push((vertex, row.line));
    }
    Ok(listed
        .into_iter()
        .zip(numbers.finish()?)
        .map(|((vertex, line), value)| (vertex, value, line))
        .collect())
}

/// Reads rows of four vertices, the ends of two edges, and gives each with its line.
pub fn edge_pairs(source: &Source, labels: &Labels) -> Result<Vec<([u32; 4], usize)>, InputError> {
    let mut pairs = Vec::new();
    for row in rows(source, labels, detect_delimiter(source, usize::MAX))? {
        let ends = row
            .cells
            .iter()
            .map(|cell| vertex(source, labels, row.line, cell));
        let Ok(ends) = ends.collect::<Result<Vec<_>, _>>()?.try_into() else {
            let cause = "expected four vertices: the ends of two edges";
            return Err(source.error_at(row.line, cause));
        };
        pairs.push((ends, row.line));
    }
    Ok(pairs)
}
