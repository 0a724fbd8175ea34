//! Compressed storage of a model's rows, and of the same matrix by columns.
//!
//! A worker holds one copy behind an `Arc`, which its relaxation, propagators, separators and
//! heuristics all read.

use std::{
    ops::{Index, IndexMut},
    sync::Arc,
};

use crate::Row;

/// The position of a row in its model. It cannot be mixed up with a column's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowIndex(pub u32);

impl RowIndex {
    /// The position as a plain number.
    #[inline]
    pub fn get(self) -> usize {
        self.0 as usize
    }
}

/// One value for each row.
#[derive(Clone, Debug, PartialEq)]
pub struct PerRow<T>(Vec<T>);

impl<T> FromIterator<T> for PerRow<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl<T> Index<RowIndex> for PerRow<T> {
    type Output = T;

    #[inline]
    fn index(&self, row: RowIndex) -> &T {
        &self.0[row.get()]
    }
}

impl<T> IndexMut<RowIndex> for PerRow<T> {
    #[inline]
    fn index_mut(&mut self, row: RowIndex) -> &mut T {
        &mut self.0[row.get()]
    }
}

/// A row or a cut, wherever it is stored: `lower <= coefficients . x <= upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RowView<'a> {
    /// The columns with a coefficient.
    pub columns: &'a [u32],
    /// One for each of `columns`.
    pub coefficients: &'a [f64],
    /// May be minus infinity.
    pub lower: f64,
    /// May be infinity.
    pub upper: f64,
}

impl<'a> RowView<'a> {
    /// Each column with its coefficient.
    #[inline]
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> + Clone + use<'a> {
        let pairs = self.columns.iter().zip(self.coefficients);
        pairs.map(|(&column, &value)| (column as usize, value))
    }

    /// The row's value at `point`.
    #[inline]
    pub fn activity(&self, point: &[f64]) -> f64 {
        self.terms()
            .map(|(column, value)| value * point[column])
            .sum()
    }

    /// The side that a multiplier of this sign prices.
    #[inline]
    pub fn side(&self, multiplier: f64) -> f64 {
        if multiplier > 0.0 {
            self.lower
        } else {
            self.upper
        }
    }
}

impl<'a> From<&'a Row> for RowView<'a> {
    fn from(row: &'a Row) -> Self {
        Self {
            columns: &row.columns,
            coefficients: &row.coefficients,
            lower: row.lower,
            upper: row.upper,
        }
    }
}

impl<'a> From<&'a crate::Cut> for RowView<'a> {
    fn from(cut: &'a crate::Cut) -> Self {
        Self {
            columns: cut.columns(),
            coefficients: cut.coefficients(),
            lower: cut.rhs(),
            upper: f64::INFINITY,
        }
    }
}

/// Where a row's terms lie, and its sides.
#[derive(Clone, Copy, Debug)]
struct Extent {
    start: usize,
    end: usize,
    lower: f64,
    upper: f64,
}

/// Rows in compressed form.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    extents: Vec<Extent>,
    columns: Vec<u32>,
    coefficients: Vec<f64>,
}

impl Rows {
    /// Appends the row `lower <= terms . x <= upper`.
    pub fn push(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        let start = self.columns.len();
        for (column, value) in terms {
            self.columns.push(column as u32);
            self.coefficients.push(value);
        }
        let end = self.columns.len();
        self.extents.push(Extent {
            start,
            end,
            lower,
            upper,
        });
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.extents.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.extents.is_empty()
    }

    /// The number of coefficients.
    #[inline]
    pub fn nonzeros(&self) -> usize {
        self.columns.len()
    }

    /// The row at this position.
    #[inline]
    pub fn get(&self, index: usize) -> RowView<'_> {
        let Extent {
            start,
            end,
            lower,
            upper,
        } = self.extents[index];
        RowView {
            columns: &self.columns[start..end],
            coefficients: &self.coefficients[start..end],
            lower,
            upper,
        }
    }

    /// Every row, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = RowView<'_>> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The position of every row.
    pub fn indices(&self) -> impl Iterator<Item = RowIndex> + use<> {
        (0..self.len() as u32).map(RowIndex)
    }
}

impl<'a, R: Into<RowView<'a>>> FromIterator<R> for Rows {
    fn from_iter<I: IntoIterator<Item = R>>(given: I) -> Self {
        let mut rows = Self::default();
        for row in given.into_iter().map(Into::into) {
            rows.push(row.terms(), row.lower, row.upper);
        }
        rows
    }
}

/// A coefficient in a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ColumnEntry {
    /// Its row.
    pub row: RowIndex,
    /// The coefficient.
    pub value: f64,
}

/// Rows, and their transpose.
#[derive(Clone, Debug)]
pub struct Matrix {
    rows: Arc<Rows>,
    /// Column `j` has the entries from `starts[j]` up to `starts[j + 1]`.
    starts: Vec<usize>,
    entries: Vec<ColumnEntry>,
}

impl Matrix {
    /// The matrix of `rows`, all of whose columns are below `width`.
    pub fn new(rows: Rows, width: usize) -> Self {
        let mut starts = vec![0; width + 1];
        for &column in &rows.columns {
            starts[column as usize + 1] += 1;
        }
        for column in 0..width {
            starts[column + 1] += starts[column];
        }
        let blank = ColumnEntry {
            row: RowIndex(0),
            value: 0.0,
        };
        let mut entries = vec![blank; rows.nonzeros()];
        let mut next = starts.clone();
        for row in rows.indices() {
            for (column, value) in rows.get(row.get()).terms() {
                entries[next[column]] = ColumnEntry { row, value };
                next[column] += 1;
            }
        }
        Self {
            rows: Arc::new(rows),
            starts,
            entries,
        }
    }

    /// All rows.
    #[inline]
    pub fn rows(&self) -> &Arc<Rows> {
        &self.rows
    }

    /// One row.
    #[inline]
    pub fn row(&self, row: RowIndex) -> RowView<'_> {
        self.rows.get(row.get())
    }

    /// The entries of one column, by ascending row.
    #[inline]
    pub fn column(&self, column: usize) -> &[ColumnEntry] {
        &self.entries[self.starts[column]..self.starts[column + 1]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_back_as_they_went_in_and_columns_are_their_transpose() {
        let given = [
            Row::new([(2, 5.0), (0, 1.0)], 1.0, 2.0),
            Row::new([], 0.0, 0.0),
            Row::new([(2, -3.0)], f64::NEG_INFINITY, 4.0),
        ];
        let matrix = Matrix::new(given.iter().collect(), 3);
        assert!(matrix.rows().iter().eq(given.iter().map(RowView::from)));
        let entry = |row, value| ColumnEntry {
            row: RowIndex(row),
            value,
        };
        assert_eq!(matrix.column(0), [entry(0, 1.0)]);
        assert_eq!(matrix.column(1), []);
        assert_eq!(matrix.column(2), [entry(0, 5.0), entry(2, -3.0)]);
    }
}
