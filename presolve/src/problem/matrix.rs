//! A sparse matrix that gains and loses entries in constant time.
//!
//! Each entry is stored in its row and in its column, in no order, and each copy knows where the
//! other is.

use billhook_shared::matrix::RowView;

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// The column of an entry in a row, or the row of an entry in a column.
    index: u32,
    /// The position of the other copy in that column or row.
    twin: u32,
    value: f64,
}

/// The entries of one row or column.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line<'a>(&'a [Entry]);

impl<'a> Line<'a> {
    #[inline]
    pub fn len(self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// The index and the coefficient at this position.
    #[inline]
    pub fn at(self, position: usize) -> (usize, f64) {
        (self.0[position].index as usize, self.0[position].value)
    }

    /// Each index with its coefficient.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + use<'a> {
        self.0
            .iter()
            .map(|entry| (entry.index as usize, entry.value))
    }

    #[inline]
    pub fn indices(self) -> impl ExactSizeIterator<Item = usize> + Clone + use<'a> {
        self.0.iter().map(|entry| entry.index as usize)
    }

    /// The largest absolute coefficient.
    pub fn largest(self) -> f64 {
        self.iter().map(|term| term.1.abs()).fold(0.0, f64::max)
    }

    pub fn to_vec(self) -> Vec<(usize, f64)> {
        self.iter().collect()
    }

    /// The entries in the form that the postsolve stack keeps.
    pub fn saved(self) -> Vec<(u32, f64)> {
        let pair = |entry: &Entry| (entry.index, entry.value);
        self.0.iter().map(pair).collect()
    }
}

pub(crate) struct Matrix {
    rows: Vec<Vec<Entry>>,
    columns: Vec<Vec<Entry>>,
    nonzeros: usize,
}

/// Takes an entry out of `lines[line]`, and tells the twin of the one that fills its place.
fn unlink(lines: &mut [Vec<Entry>], across: &mut [Vec<Entry>], line: usize, position: usize) {
    lines[line].swap_remove(position);
    if let Some(moved) = lines[line].get(position) {
        across[moved.index as usize][moved.twin as usize].twin = position as u32;
    }
}

impl Matrix {
    /// An empty matrix with room for `rows`.
    pub fn with_room_for<'a>(rows: impl Iterator<Item = RowView<'a>>, width: usize) -> Self {
        let mut lengths = vec![0_u32; width];
        for &column in rows.flat_map(|row| row.columns) {
            lengths[column as usize] += 1;
        }
        let column = |&length: &u32| Vec::with_capacity(length as usize);
        Self {
            rows: Vec::new(),
            columns: lengths.iter().map(column).collect(),
            nonzeros: 0,
        }
    }

    #[inline]
    pub fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    #[inline]
    pub fn row(&self, row: usize) -> Line<'_> {
        Line(&self.rows[row])
    }

    #[inline]
    pub fn column(&self, column: usize) -> Line<'_> {
        Line(&self.columns[column])
    }

    pub fn push_row(&mut self, capacity: usize) {
        self.rows.push(Vec::with_capacity(capacity));
    }

    pub fn push_column(&mut self) {
        self.columns.push(Vec::new());
    }

    /// The position of `column` in `row`. It searches the shorter of the two.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let (in_row, in_column) = (&self.rows[row], &self.columns[column]);
        if in_row.len() <= in_column.len() {
            in_row.iter().position(|one| one.index as usize == column)
        } else {
            let entry = in_column.iter().find(|one| one.index as usize == row);
            entry.map(|entry| entry.twin as usize)
        }
    }

    /// The row of a column's last entry, and its position there.
    pub fn last_of_column(&self, column: usize) -> Option<(usize, usize)> {
        let entry = self.columns[column].last()?;
        Some((entry.index as usize, entry.twin as usize))
    }

    /// Adds an entry that is not there yet.
    pub fn insert(&mut self, row: usize, column: usize, value: f64) {
        let position = self.rows[row].len() as u32;
        self.rows[row].push(Entry {
            index: column as u32,
            twin: self.columns[column].len() as u32,
            value,
        });
        self.columns[column].push(Entry {
            index: row as u32,
            twin: position,
            value,
        });
        self.nonzeros += 1;
    }

    pub fn remove(&mut self, row: usize, position: usize) {
        let entry = self.rows[row][position];
        let (column, twin) = (entry.index as usize, entry.twin as usize);
        unlink(&mut self.columns, &mut self.rows, column, twin);
        unlink(&mut self.rows, &mut self.columns, row, position);
        self.nonzeros -= 1;
    }

    pub fn replace(&mut self, row: usize, position: usize, value: f64) {
        let entry = &mut self.rows[row][position];
        entry.value = value;
        self.columns[entry.index as usize][entry.twin as usize].value = value;
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn rows_and_columns_agree_with_a_dense_matrix_after_any_edits() {
        const SIZE: usize = 6;
        let random = &mut billhook_shared::random(3);
        let mut matrix = Matrix::with_room_for(std::iter::empty(), SIZE);
        (0..SIZE).for_each(|_| matrix.push_row(0));
        let mut dense = [[0.0; SIZE]; SIZE];
        for _ in 0..2000 {
            let [row, column] = [(); 2].map(|()| random.random_range(0..SIZE));
            let value = f64::from(random.random_range(0..3));
            match matrix.find(row, column) {
                Some(position) if value == 0.0 => matrix.remove(row, position),
                Some(position) => matrix.replace(row, position, value),
                None if value != 0.0 => matrix.insert(row, column, value),
                None => {}
            }
            dense[row][column] = value;
            let (mut by_rows, mut by_columns) = ([[0.0; SIZE]; SIZE], [[0.0; SIZE]; SIZE]);
            for line in 0..SIZE {
                for (column, value) in matrix.row(line).iter() {
                    by_rows[line][column] += value;
                }
                for (row, value) in matrix.column(line).iter() {
                    by_columns[row][line] += value;
                }
            }
            assert_eq!(by_rows, dense);
            assert_eq!(by_columns, dense);
        }
    }
}
