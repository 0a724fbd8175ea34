//! A minimisation model with its matrix in both orientations.

use billhook_lp::scaling::Scaling;
use billhook_shared::{Columns, Domain, Row, codec, summation::dot};

pub(crate) struct Linear {
    pub columns: Columns,
    pub rows: Vec<Row>,
    /// The rows of each column, with its coefficients there.
    pub entries: Vec<Vec<(u32, f64)>>,
    pub nonzeros: usize,
    /// If it is the file's own model in other units, these. A solution must then be feasible in both.
    pub scaling: Option<Scaling>,
}

impl Linear {
    pub fn new(columns: Columns, rows: Vec<Row>) -> Result<Self, String> {
        let count = columns.costs.len();
        let is_sound = |row: &Row| {
            row.columns.len() == row.coefficients.len()
                && row
                    .terms()
                    .all(|(column, value)| column < count && value.is_finite())
        };
        if [
            columns.lower.len(),
            columns.upper.len(),
            columns.integer.len(),
        ] != [count; 3]
            || !rows.iter().all(is_sound)
        {
            return Err("the model's rows do not fit its columns".to_owned());
        }
        let mut entries = vec![Vec::new(); count];
        for (index, row) in (0..).zip(&rows) {
            row.terms()
                .for_each(|(column, value)| entries[column].push((index, value)));
        }
        Ok(Self {
            nonzeros: rows.iter().map(|row| row.columns.len()).sum(),
            columns,
            rows,
            entries,
            scaling: None,
        })
    }

    pub fn encode(columns: &Columns, rows: &[Row], scaling: Option<&Scaling>) -> Vec<u8> {
        codec::encode(&(columns, rows, scaling))
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        // Version 1 checkpoints end after the rows.
        let (columns, rows, scaling): (_, _, Option<Scaling>) = codec::decode(bytes)
            .or_else(|_| codec::decode(bytes).map(|(columns, rows)| (columns, rows, None)))?;
        let model = Self {
            scaling,
            ..Self::new(columns, rows)?
        };
        let is_sound = model
            .scaling
            .as_ref()
            .is_none_or(|scaling| scaling.fits(model.width(), model.rows.len()));
        if is_sound {
            Ok(model)
        } else {
            Err("the model's scaling does not fit it".to_owned())
        }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.columns.costs.len()
    }

    pub fn domain(&self) -> Domain {
        Domain::new(self.columns.lower.clone(), self.columns.upper.clone())
    }

    pub fn objective(&self, values: &[f64]) -> f64 {
        dot(self
            .columns
            .costs
            .iter()
            .copied()
            .zip(values.iter().copied()))
        .value()
    }

    /// Whether `column` is whole, and may be 0 or 1 and nothing else in `domain`.
    #[inline]
    pub fn is_binary(&self, column: usize, domain: &Domain) -> bool {
        self.columns.integer[column]
            && domain.lower()[column] == 0.0
            && domain.upper()[column] == 1.0
    }

    /// Whether every column is binary and every coefficient 1 or -1, as in covering, packing and partitioning.
    pub fn is_set_problem(&self) -> bool {
        let is_binary = |j: usize| {
            self.columns.integer[j] && self.columns.lower[j] >= 0.0 && self.columns.upper[j] <= 1.0
        };
        (0..self.width()).all(is_binary)
            && self
                .rows
                .iter()
                .flat_map(|row| &row.coefficients)
                .all(|value| value.abs() == 1.0)
    }

    /// Whether it is a set problem in which a column at 1 never does any harm.
    pub fn is_covering(&self) -> bool {
        let covers = |row: &Row| {
            row.coefficients
                .iter()
                .all(|&value| if value > 0.0 { row.upper } else { row.lower }.is_infinite())
        };
        self.is_set_problem() && self.rows.iter().all(covers)
    }
}

/// The finite sides of `row`, each as a sign and a limit: `sign * row <= limit`.
pub(crate) fn sides(row: &Row) -> impl Iterator<Item = (f64, f64)> + use<> {
    [(1.0, row.upper), (-1.0, -row.lower)]
        .into_iter()
        .filter(|side| side.1.is_finite())
}
