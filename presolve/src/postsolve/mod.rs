//! The postsolve stack: the steps that lead from a solution of the presolved model back to one of
//! the model. It is plain data, so a checkpoint can hold it.
//!
//! Undoing a step only gives values to the columns that it removed. So a fact about the solutions
//! of an earlier problem holds for the presolved one too, as far as its columns are still there.

mod dual;
mod forward;
mod primal;

use serde::{Deserialize, Serialize};

pub use self::{dual::LpSolution, forward::ColumnImages};

/// The position of a column in the model that presolve was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OriginalColumn(pub u32);

/// The position of a column in the presolved model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PresolvedColumn(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedColumn {
    pub index: u32,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
}

/// `lower <= pivot * column + others <= upper`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedRow {
    pub index: u32,
    pub pivot: f64,
    pub others: Vec<(u32, f64)>,
    pub lower: f64,
    pub upper: f64,
}

/// Variants are stored by their position, so new ones go at the end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Step {
    Fixed {
        column: u32,
        value: f64,
    },
    /// A column without a cost takes any value that satisfies these rows.
    Solved {
        column: SavedColumn,
        rows: Vec<SavedRow>,
    },
    /// `merged = first + ratio * second`.
    Merged {
        merged: u32,
        first: SavedColumn,
        second: SavedColumn,
        ratio: f64,
    },
    /// `old = offset + step * new`.
    Rescaled {
        old: u32,
        new: u32,
        offset: f64,
        step: f64,
    },
    /// For a start: `old = origin + new . basis`.
    Lattice {
        old: Vec<u32>,
        new: Vec<u32>,
        origin: Vec<f64>,
        basis: Vec<Vec<f64>>,
    },
    /// For a start: as `dominated` moves to `value`, `dominant` moves `ratio` times as far.
    Dominated {
        dominated: u32,
        value: f64,
        dominant: u32,
        ratio: f64,
    },
    /// For duals: a column as it was when it was fixed.
    Priced {
        column: u32,
        cost: f64,
        entries: Vec<(u32, f64)>,
    },
    /// For duals: `factor` times an equation was added to a row, or else to the objective.
    EquationAdded {
        target: Option<u32>,
        equation: u32,
        factor: f64,
    },
    /// For duals: the side `sign * row <= limit` gave bounds to some of its `terms`.
    BoundsFromRow {
        row: u32,
        sign: f64,
        terms: Vec<(u32, f64)>,
        tightened: Vec<(u32, f64)>,
    },
    /// For duals: the side `sign * row <= limit` came from `source`, which is `ratio` times the row.
    SideFromRow {
        row: u32,
        sign: f64,
        source: u32,
        ratio: f64,
    },
}

/// How many rows and columns there are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shape {
    pub rows: usize,
    pub columns: usize,
}

/// The way between a model and what presolve has made of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Postsolve {
    original: Shape,
    /// With the rows and columns that presolve added. They are numbered after the model's own.
    extended: Shape,
    /// The number that each presolved column and row had during presolve.
    columns: Vec<u32>,
    rows: Vec<u32>,
    steps: Vec<Step>,
    keeps_duals: bool,
}

impl Postsolve {
    pub(crate) fn new(original: Shape, keeps_duals: bool) -> Self {
        Self {
            original,
            extended: original,
            columns: Vec::new(),
            rows: Vec::new(),
            steps: Vec::new(),
            keeps_duals,
        }
    }

    /// Whether it can restore duals, as it can for an LP.
    pub fn keeps_duals(&self) -> bool {
        self.keeps_duals
    }

    /// The number of the model's columns.
    pub fn original_width(&self) -> usize {
        self.original.columns
    }

    /// The number of the presolved model's columns.
    pub fn presolved_width(&self) -> usize {
        self.columns.len()
    }

    /// The model's column that a presolved one is, unless presolve made it.
    pub fn origin(&self, column: PresolvedColumn) -> Option<OriginalColumn> {
        let number = self.columns[column.0 as usize];
        ((number as usize) < self.original.columns).then_some(OriginalColumn(number))
    }

    /// The position in the model of each presolved row, unless presolve made it.
    pub fn row_origins(&self) -> impl Iterator<Item = Option<usize>> {
        let origin = |&row: &u32| Some(row as usize).filter(|&row| row < self.original.rows);
        self.rows.iter().map(origin)
    }

    pub(crate) fn push(&mut self, step: Step) {
        self.steps.push(step);
    }

    pub(crate) fn push_for_duals(&mut self, step: impl FnOnce() -> Step) {
        if self.keeps_duals {
            self.steps.push(step());
        }
    }

    /// Notes which `rows` and `columns` are left, of the `extended` ones.
    pub(crate) fn close(&mut self, extended: Shape, rows: Vec<u32>, columns: Vec<u32>) {
        self.extended = extended;
        self.rows = rows;
        self.columns = columns;
    }

    /// Whether every number in it is in range. One that comes from a file or a worker must pass
    /// this before it is used.
    pub fn is_sound(&self) -> bool {
        let is_column = |column: &u32| (*column as usize) < self.extended.columns;
        let is_row = |row: &u32| (*row as usize) < self.extended.rows;
        let are_terms = |terms: &[(u32, f64)]| terms.iter().all(|term| is_column(&term.0));
        let is_sound = |step: &Step| match step {
            Step::Fixed { column, .. } => is_column(column),
            Step::Solved { column, rows } => {
                is_column(&column.index)
                    && (rows.iter()).all(|row| is_row(&row.index) && are_terms(&row.others))
            }
            Step::Merged {
                merged,
                first,
                second,
                ..
            } => [merged, &first.index, &second.index]
                .into_iter()
                .all(is_column),
            Step::Rescaled { old, new, .. } => is_column(old) && is_column(new),
            Step::Lattice {
                old,
                new,
                origin,
                basis,
            } => {
                old.iter().chain(new).all(is_column)
                    && basis.len() == new.len()
                    && (basis.iter().chain([origin])).all(|vector| vector.len() == old.len())
            }
            Step::Dominated {
                dominated,
                dominant,
                ..
            } => is_column(dominated) && is_column(dominant),
            Step::Priced {
                column, entries, ..
            } => is_column(column) && entries.iter().all(|entry| is_row(&entry.0)),
            Step::EquationAdded {
                target, equation, ..
            } => target.iter().all(is_row) && is_row(equation),
            Step::BoundsFromRow {
                row,
                terms,
                tightened,
                ..
            } => is_row(row) && are_terms(terms) && are_terms(tightened),
            Step::SideFromRow { row, source, .. } => is_row(row) && is_row(source),
        };
        // Each column is either left or removed by a step, which bounds what is allocated.
        let most_columns = self.columns.len() + 2 * self.steps.len();
        (self.original.columns..=most_columns).contains(&self.extended.columns)
            && self.original.rows <= self.extended.rows
            && self.columns.iter().all(is_column)
            && self.rows.iter().all(is_row)
            && self.steps.iter().all(is_sound)
    }
}

/// A vector of so many zeros, but for `values` at their `places`.
fn spread(values: &[f64], places: &[u32], length: usize) -> Vec<f64> {
    assert_eq!(values.len(), places.len(), "a point of another model");
    let mut spread = vec![0.0; length];
    for (&place, &value) in places.iter().zip(values) {
        spread[place as usize] = value;
    }
    spread
}
