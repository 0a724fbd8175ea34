//! Tables that can be read as edges, and were probably meant as something else.

use billhook_shared::Source;
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::{
    headings::{
        FROM_NAMES, LABEL_NAMES, TO_NAMES, VERTEX_NAMES, WEIGHT_NAMES, has_word, named_ends,
    },
    layout::Layout,
    list::EdgeList,
    matrix::{MATRIX_HINT, is_matrix},
};
use crate::{
    graph::Labels,
    input::{
        brackets::are_balanced,
        numbers::{attribute_without_weight, is_number, value},
        spelling::{folded, shown},
    },
};

/// Warns if there is doubt about which rows and columns were taken for the edges.
pub(super) fn warn_of_layout(source: &Source, layout: &Layout) {
    let Layout {
        header,
        rows,
        ends,
        weight,
        ..
    } = layout;
    let Some(first) = rows.first() else { return };
    if source.extension() == "mtx" {
        source.warn_at(
            first.line,
            "the file lacks the line `%%MatrixMarket ...`, so this row is an edge and no size line",
        );
    }
    let numbered_heading = header.iter().flat_map(|header| &header.cells).find(|cell| {
        cell.trim_start_matches(['-', '+', '.'])
            .starts_with(|first: char| first.is_ascii_digit())
    });
    if let Some((header, cell)) = header.as_ref().zip(numbered_heading) {
        source.warn_at(
            header.line,
            format!(
                "this row is left out as a header, though {} begins as a number",
                shown(cell)
            ),
        );
    }
    if let Some(cell) =
        weight.and_then(|column| attribute_without_weight(rows.iter().map(|row| row.cell(column))))
    {
        source.warn_at(
            first.line,
            format!(
                "{} has no attribute 'weight', so such an edge weighs 1",
                shown(cell)
            ),
        );
    }
    if layout.is_given || header.as_ref().and_then(named_ends).is_some() {
        return;
    }
    if is_matrix(header.as_ref(), rows) {
        let cause = format!(
            "the table looks like a matrix, but each row is read as an edge; if it is one, \
             {MATRIX_HINT}"
        );
        source.warn_at(first.line, cause);
    } else if has_one_vertex_column(layout) {
        let [from, to] = ends.map(|column| column + 1);
        let cause = format!(
            "columns {from} and {to} are read as the ends of each edge, but only one seems to hold \
             vertices; --columns FROM,TO settles it"
        );
        source.warn_at(header.as_ref().unwrap_or(first).line, cause);
    }
}

/// Whether the headings or the cells of the two ends are of different kinds, as in a table of
/// vertices and their costs.
fn has_one_vertex_column(layout: &Layout) -> bool {
    let Layout {
        header, rows, ends, ..
    } = layout;
    let differ = |has: &dyn Fn(usize) -> bool| has(ends[0]) != has(ends[1]);
    let heading = |column: usize| header.as_ref().map_or("", |header| header.cell(column));
    // A single letter says little: `v,w` are two vertices.
    let is_headed = |column: usize, words: &[&str]| {
        heading(column).len() > 1 && has_word(heading(column), words)
    };
    let names_vertices = |column: usize| {
        [FROM_NAMES, TO_NAMES, VERTEX_NAMES, LABEL_NAMES]
            .iter()
            .any(|words| is_headed(column, words))
    };
    let has_numbers = |column: usize| rows.iter().all(|row| is_number(row.cell(column)));
    let has_names = |column: usize| !rows.iter().any(|row| is_number(row.cell(column)));
    let has_fractions = |column: usize| {
        rows.iter()
            .filter_map(|row| value(row.cell(column)))
            .any(|end| end.fract() != 0.0)
    };
    // A column of a vertex table lists each vertex once.
    let is_key = |column: usize| {
        (0..rows.len()).all(|at| {
            rows[..at]
                .iter()
                .all(|earlier| earlier.cell(column) != rows[at].cell(column))
        })
    };
    differ(&|column| is_headed(column, WEIGHT_NAMES))
        || differ(&names_vertices)
            && ends
                .iter()
                .any(|&column| names_vertices(column) && is_key(column))
        || rows.len() > 1 && differ(&has_numbers) && differ(&has_names)
        || differ(&has_fractions)
}

/// Warns of names that look like typing errors.
pub(super) fn warn_of_names(source: &Source, list: &EdgeList) {
    let Labels::Listed { labels, .. } = &list.labels else {
        return;
    };
    let numbers = labels.iter().filter(|label| label.is_number()).count();
    if numbers == labels.len() {
        return;
    }
    // The line on which each vertex is first mentioned.
    let mut first_lines = vec![0; labels.len()];
    for (&(u, v), &line) in list.edges.iter().zip(&list.lines).rev() {
        first_lines[u as usize] = line;
        first_lines[v as usize] = line;
    }
    let text = |label: &Value| {
        label
            .as_str()
            .map_or_else(|| label.to_string(), str::to_owned)
    };
    let plain = |name: &str| {
        let letters = folded(name);
        letters
            .trim_matches([',', ';'])
            .trim_end_matches('.')
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };
    let mut seen = FxHashMap::default();
    let mut doubt = |label| {
        let name = text(label);
        if let Some(earlier) = seen.insert(plain(&name), label) {
            return Some(format!(
                "{} and {} look alike, but are read as two vertices",
                shown(&text(earlier)),
                shown(&name)
            ));
        }
        let is_misspelt_number =
            || name.contains(|letter: char| letter.is_ascii_digit()) && !is_number(&name);
        let oddity = if !are_balanced(&name) {
            "has unbalanced brackets"
        } else if name.starts_with([',', ';']) || name.ends_with([',', ';']) {
            "begins or ends with punctuation"
        } else if numbers >= 3 * (labels.len() - numbers) && is_misspelt_number() {
            "is no number, unlike most vertices"
        } else {
            return None;
        };
        Some(format!(
            "{} {oddity}, and is read as the name of a vertex",
            shown(&name)
        ))
    };
    source.warn_each(
        labels
            .iter()
            .zip(first_lines)
            .filter_map(|(label, line)| Some((line, doubt(label)?))),
    );
}
