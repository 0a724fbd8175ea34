//! Tells an adjacency matrix from a table of edges.

use crate::input::{cells::Record, numbers::value};

/// What to do with a table that is an adjacency matrix.
pub(super) const MATRIX_HINT: &str =
    "list one edge in each row, or save the matrix in Matrix Market's format";

/// Whether the `rows` below `header` are a square of numbers that looks like the matrix of a graph
/// or of a QUBO.
pub(super) fn is_matrix(header: Option<&Record>, rows: &[Record]) -> bool {
    if let Some(header) = header {
        let names = &header.cells[header.cells.len().saturating_sub(rows.len())..];
        if rows.len() > 1 && names.iter().eq(rows.iter().map(|row| &row.cells[0])) {
            return true;
        }
    }
    let numbers = |row: &Record| {
        row.cells
            .iter()
            .map(|cell| value(cell))
            .collect::<Option<Vec<f64>>>()
    };
    let Some(mut square) = rows.iter().map(numbers).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let size = square.first().map_or(0, Vec::len);
    // pandas writes the columns' numbers above them.
    if square.len() == size + 1
        && (0..)
            .zip(&square[0])
            .all(|(number, &cell)| cell == f64::from(number))
    {
        square.remove(0);
    }
    if size < 2 || square.len() != size || square.iter().any(|row| row.len() != size) {
        return false;
    }
    let below = || (0..size).flat_map(|row| (0..row).map(move |column| (row, column)));
    let has_no_loops = (0..size).all(|at| square[at][at] == 0.0);
    let is_symmetric = below().all(|(row, column)| square[row][column] == square[column][row]);
    let is_triangular = below().all(|(row, column)| square[row][column] == 0.0);
    let has_impossible_vertex = square
        .iter()
        .flat_map(|row| &row[..2])
        .any(|&end| end < 0.0 || end.fract() != 0.0);
    // The path `1 2`, `2 3` is symmetric too.
    has_no_loops || has_impossible_vertex || size > 2 && (is_symmetric || is_triangular)
}
