//! Matrix Market's coordinate and array formats.

use billhook_shared::{InputError, Line, MAX_ITEMS, Source};

use super::Weights;

/// A matrix as its file lists it.
pub(crate) struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Whether an entry off the diagonal stands for its mirror image too.
    pub is_symmetric: bool,
    pub entries: Vec<Entry>,
}

pub(crate) struct Entry {
    /// The row and the column, from 0.
    pub place: (u32, u32),
    /// 1 if the file holds only a pattern, or if the values are passed over.
    pub value: f64,
    pub line: usize,
}

impl Entry {
    pub fn row(&self) -> u32 {
        self.place.0
    }

    pub fn column(&self) -> u32 {
        self.place.1
    }
}

/// The line `%%MatrixMarket ...`, if only comments come before it.
fn banner(source: &Source) -> Option<Line<'_>> {
    let is_banner = |mut line: Line| {
        line.next_word().is_some_and(|word| {
            word.trim_start_matches('%')
                .eq_ignore_ascii_case("MatrixMarket")
        })
    };
    let is_comment = |line: Line| line.rest().starts_with(['#', '%']);
    source
        .lines()
        .find(|&line| is_banner(line) || !is_comment(line))
        .filter(|&line| is_banner(line))
}

impl Matrix {
    pub fn recognises(source: &Source) -> bool {
        banner(source).is_some()
    }

    /// Reads the matrix. One whose values are read is that of a graph or a QUBO, and must be square
    /// and real.
    pub fn read(source: &Source, weights: Weights) -> Result<Self, InputError> {
        let banner = banner(source)
            .ok_or_else(|| source.error("expected the line `%%MatrixMarket matrix ...`"))?;
        let says = |word: &str| {
            banner
                .text()
                .split_whitespace()
                .any(|own| own.eq_ignore_ascii_case(word))
        };
        let is_array = says("array");
        let reads_values = weights == Weights::Read;
        if !is_array && !says("coordinate") {
            return Err(banner.error("expected Matrix Market's format: coordinate or array"));
        } else if (reads_values || is_array)
            && ["complex", "hermitian", "skew-symmetric"]
                .into_iter()
                .any(says)
        {
            return Err(banner.error("the matrix must be real, and either general or symmetric"));
        }
        let mut lines = source.records("%#");
        let mut header = lines
            .next()
            .ok_or_else(|| source.error_at_end("expected the line `ROWS COLUMNS ENTRIES`"))?;
        let rows = header.count("the number of rows")?;
        let columns = header.count("the number of columns")?;
        let mut matrix = Self {
            rows,
            columns,
            is_symmetric: says("symmetric"),
            entries: Vec::new(),
        };
        if rows != columns && (reads_values || matrix.is_symmetric && is_array) {
            return Err(header.error(format!(
                "the matrix has {rows} rows and {columns} columns, and must be square"
            )));
        }
        let (announced, found) = if is_array {
            let count = if matrix.is_symmetric {
                rows * (rows + 1) / 2
            } else {
                rows * columns
            };
            if count > MAX_ITEMS {
                return Err(header.error(format!(
                    "the matrix has {count} entries, above the limit of {MAX_ITEMS}"
                )));
            }
            (count, matrix.read_array(lines)?)
        } else {
            let count = header.count("the number of entries")?;
            (
                count,
                matrix.read_coordinates(lines, reads_values && !says("pattern"))?,
            )
        };
        if found != announced {
            return Err(header.error(format!(
                "the header declares {announced} entries, but the file has {found}"
            )));
        }
        Ok(matrix)
    }

    /// Reads lines of a row, a column and perhaps a value, and returns their number.
    fn read_coordinates<'a>(
        &mut self,
        lines: impl Iterator<Item = Line<'a>>,
        has_values: bool,
    ) -> Result<usize, InputError> {
        for mut line in lines {
            let mut index = |what: &str, count: usize| match line.whole(what)? {
                index if (1..=count as u64).contains(&index) => Ok(index as u32 - 1),
                index => Err(line.error(format!(
                    "{what} of {index} is outside the declared range, 1 to {count}"
                ))),
            };
            let place = (
                index("a row number", self.rows)?,
                index("a column number", self.columns)?,
            );
            let mut value = 1.0;
            if has_values {
                value = line.real("a value")?;
                line.end()?;
            }
            self.entries.push(Entry {
                place,
                value,
                line: line.number(),
            });
        }
        Ok(self.entries.len())
    }

    /// Reads the values column by column, keeps those that are not zero, and returns the number of
    /// all.
    fn read_array<'a>(
        &mut self,
        lines: impl Iterator<Item = Line<'a>>,
    ) -> Result<usize, InputError> {
        let mut row = 0;
        let mut column = 0;
        let mut count = 0;
        for mut line in lines {
            let value = line.real("a value")?;
            line.end()?;
            if value != 0.0 {
                self.entries.push(Entry {
                    place: (row, column),
                    value,
                    line: line.number(),
                });
            }
            count += 1;
            row += 1;
            if row as usize == self.rows {
                column += 1;
                // A symmetric matrix lists each column from the diagonal down.
                row = if self.is_symmetric { column } else { 0 };
            }
        }
        Ok(count)
    }

    /// Whether the entries below the diagonal mirror those above it.
    pub fn lists_mirror_images(&self) -> bool {
        mirror_each_other(
            self.entries
                .iter()
                .map(|entry| (entry.row(), entry.column(), entry.value)),
        )
    }
}

/// Whether there are pairs off the diagonal, and each is listed both ways round with the same
/// weight.
pub(crate) fn mirror_each_other(pairs: impl Iterator<Item = (u32, u32, f64)> + Clone) -> bool {
    let upper = pairs
        .clone()
        .filter(|(u, v, _)| u < v)
        .map(|(u, v, weight)| (u, v, weight.to_bits()));
    let lower = pairs
        .filter(|(u, v, _)| u > v)
        .map(|(u, v, weight)| (v, u, weight.to_bits()));
    if upper.clone().count() != lower.clone().count() {
        return false;
    }
    let mut upper = Vec::from_iter(upper);
    let mut lower = Vec::from_iter(lower);
    upper.sort_unstable();
    lower.sort_unstable();
    !upper.is_empty() && upper == lower
}
