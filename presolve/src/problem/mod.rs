//! The model while it is presolved, as the presolvers read it.
//!
//! Rows and columns keep their numbers throughout. A column that changes its meaning gets a new
//! number, so whatever is known about a number stays true.

mod activity;
mod change_log;
mod edit;
mod matrix;

use billhook_shared::{Columns, Stop, matrix::RowView};

use self::{activity::Activity, change_log::ChangeLog, matrix::Matrix};
pub(crate) use self::{activity::Estimate, matrix::Line};
use crate::numerics::{Total, as_whole, is_whole};

/// A direction of a column, or a side of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sign {
    /// Downwards: the lower bound or side.
    Minus,
    /// Upwards: the upper bound or side.
    Plus,
}

impl Sign {
    pub const BOTH: [Self; 2] = [Self::Minus, Self::Plus];

    #[inline]
    pub fn of(value: f64) -> Self {
        if value > 0.0 { Self::Plus } else { Self::Minus }
    }

    #[inline]
    pub fn times(self, value: f64) -> f64 {
        match self {
            Self::Minus => 0.0 - value,
            Self::Plus => value,
        }
    }

    #[inline]
    pub fn opposite(self) -> Self {
        match self {
            Self::Minus => Self::Plus,
            Self::Plus => Self::Minus,
        }
    }
}

/// One side of a row, read as `sign * row <= limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Side {
    pub row: usize,
    pub sign: Sign,
}

impl Side {
    /// The other side of the same row.
    pub fn opposite(self) -> Self {
        Self {
            row: self.row,
            sign: self.sign.opposite(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Continuous,
    /// Declared continuous, but whole in some optimum. Presolve treats it like any integer column.
    ImpliedInteger,
    Integer,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub kind: Kind,
    pub is_removed: bool,
    /// How often a bound has been tightened.
    pub tightenings: u32,
    /// By [`Sign`], the sides that a move in that direction may violate.
    locks: [u32; 2],
}

impl Column {
    pub fn new(cost: f64, lower: f64, upper: f64, kind: Kind) -> Self {
        Self {
            cost,
            lower,
            upper,
            kind,
            is_removed: false,
            tightenings: 0,
            locks: [0; 2],
        }
    }

    /// The largest value of `sign * column`.
    #[inline]
    pub fn reach(&self, sign: Sign) -> f64 {
        match sign {
            Sign::Minus => 0.0 - self.lower,
            Sign::Plus => self.upper,
        }
    }

    /// The bound in this direction.
    #[inline]
    pub fn bound(&self, sign: Sign) -> f64 {
        match sign {
            Sign::Minus => self.lower,
            Sign::Plus => self.upper,
        }
    }

    #[inline]
    pub fn range(&self) -> f64 {
        self.upper - self.lower
    }

    #[inline]
    pub fn locks(&self, sign: Sign) -> u32 {
        self.locks[sign as usize]
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        self.kind != Kind::Continuous
    }

    #[inline]
    pub fn is_binary(&self) -> bool {
        self.is_integer() && self.lower == 0.0 && self.upper == 1.0 && !self.is_removed
    }
}

#[derive(Clone, Copy, Debug)]
struct RowState {
    /// By [`Sign`], the limit of each side.
    limits: [Total; 2],
    /// By [`Sign`], the least value of `sign * row`.
    least: [Activity; 2],
    /// By [`Sign`], a bound on the rounding error that each limit has gathered.
    errors: [f64; 2],
    /// No term varies by more than this.
    widest: f64,
    continuous: u32,
    is_removed: bool,
}

pub(crate) struct Problem {
    matrix: Matrix,
    columns: Vec<Column>,
    rows: Vec<RowState>,
    constant: Total,
    /// How far a row may be violated.
    pub tolerance: f64,
    /// The least absolute cost that is not zero, at the start.
    pub least_cost: f64,
    pub live_rows: usize,
    pub live_columns: usize,
    /// The entries that edits have touched.
    pub work: u64,
    pub changed_rows: ChangeLog,
    pub changed_columns: ChangeLog,
}

impl Problem {
    /// `None` if `stop` is set before it is built.
    pub fn new<'a>(
        columns: &Columns,
        rows: impl Iterator<Item = RowView<'a>> + Clone,
        tolerance: f64,
        stop: &Stop,
    ) -> Option<Self> {
        let costs = columns.costs.iter().map(|cost| cost.abs());
        let mut problem = Self {
            matrix: Matrix::with_room_for(rows.clone(), columns.costs.len()),
            columns: Vec::with_capacity(columns.costs.len()),
            rows: Vec::with_capacity(rows.size_hint().0),
            constant: Total::new(columns.constant),
            tolerance,
            least_cost: costs.filter(|&c| c > 0.0).fold(f64::INFINITY, f64::min),
            live_rows: 0,
            live_columns: columns.costs.len(),
            work: 0,
            changed_rows: ChangeLog::default(),
            changed_columns: ChangeLog::default(),
        };
        for (j, &cost) in columns.costs.iter().enumerate() {
            let kind = match columns.integer[j] {
                true => Kind::Integer,
                false => Kind::Continuous,
            };
            let column = Column::new(cost, columns.lower[j], columns.upper[j], kind);
            problem.columns.push(column);
            problem.changed_columns.push();
        }
        for row in rows {
            if stop.is_set() {
                return None;
            }
            problem.add_row(row.terms(), row.lower, row.upper);
        }
        Some(problem)
    }

    /// The number of rows that there have ever been.
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// The number of columns that there have ever been.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.matrix.nonzeros()
    }

    pub fn constant(&self) -> f64 {
        self.constant.value()
    }

    /// The rows that are left.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.height()).filter(|&row| self.has_row(row))
    }

    /// The columns that are left.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        (0..self.width()).filter(|&column| self.has_column(column))
    }

    #[inline]
    pub fn has_row(&self, row: usize) -> bool {
        !self.rows[row].is_removed
    }

    #[inline]
    pub fn has_column(&self, column: usize) -> bool {
        !self.columns[column].is_removed
    }

    #[inline]
    pub fn column(&self, column: usize) -> &Column {
        &self.columns[column]
    }

    /// The columns of a row, with their coefficients.
    #[inline]
    pub fn terms(&self, row: usize) -> Line<'_> {
        self.matrix.row(row)
    }

    /// The rows of a column, with its coefficients.
    #[inline]
    pub fn entries(&self, column: usize) -> Line<'_> {
        self.matrix.column(column)
    }

    pub fn coefficient(&self, row: usize, column: usize) -> f64 {
        let position = self.matrix.find(row, column);
        position.map_or(0.0, |position| self.terms(row).at(position).1)
    }

    /// Infinite if the row lacks this side.
    #[inline]
    pub fn limit(&self, side: Side) -> f64 {
        self.rows[side.row].limits[side.sign as usize].value()
    }

    #[inline]
    pub fn lower(&self, row: usize) -> f64 {
        0.0 - self.rows[row].limits[Sign::Minus as usize].value()
    }

    #[inline]
    pub fn upper(&self, row: usize) -> f64 {
        self.rows[row].limits[Sign::Plus as usize].value()
    }

    #[inline]
    pub fn is_equation(&self, row: usize) -> bool {
        self.lower(row) == self.upper(row)
    }

    /// The finite sides of a row. A removed row has none.
    #[inline]
    pub fn sides(&self, row: usize) -> impl Iterator<Item = Side> + Clone + use<> {
        let side = |sign| Some(Side { row, sign }).filter(|&side| self.limit(side).is_finite());
        Sign::BOTH.map(side).into_iter().flatten()
    }

    /// The side of a row that has just one.
    pub fn only_side(&self, row: usize) -> Option<Side> {
        let mut sides = self.sides(row);
        sides.next().filter(|_| sides.next().is_none())
    }

    /// The terms of `sign * row`.
    #[inline]
    pub fn signed_terms(&self, side: Side) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let terms = self.terms(side.row).iter();
        terms.map(move |(column, value)| (column, side.sign.times(value)))
    }

    /// The sides that a move of `column` in this direction may violate, each with the column's
    /// coefficient in `sign * row`.
    pub fn locking_sides(&self, column: usize, sign: Sign) -> impl Iterator<Item = (Side, f64)> {
        let lock = move |(row, value): (usize, f64)| {
            let side = Side {
                row,
                sign: Sign::of(sign.times(value)),
            };
            (side, side.sign.times(value))
        };
        let sides = self.entries(column).iter().map(lock);
        sides.filter(|lock| self.limit(lock.0).is_finite())
    }

    /// How many of a row's columns are continuous.
    #[inline]
    pub fn continuous_count(&self, row: usize) -> usize {
        self.rows[row].continuous as usize
    }

    /// No term of the row varies by more than this.
    #[inline]
    pub fn widest(&self, row: usize) -> f64 {
        self.rows[row].widest
    }

    /// Whether a row is an equation in integer columns, with whole numbers only.
    pub fn is_diophantine(&self, row: usize) -> bool {
        self.is_equation(row)
            && self.continuous_count(row) == 0
            && is_whole(self.upper(row))
            && self.terms(row).iter().all(|term| is_whole(term.1))
    }

    /// Whether `column`, whose coefficient is `pivot`, is whole whenever the row is at one of its
    /// sides and all other integer columns are whole.
    pub fn is_whole_when_tight(&self, row: usize, column: usize, pivot: f64) -> bool {
        let is_multiple = |value: f64| as_whole(value / pivot).is_some();
        self.continuous_count(row) == usize::from(!self.column(column).is_integer())
            && self.sides(row).all(|side| is_multiple(self.limit(side)))
            && self.terms(row).iter().all(|term| is_multiple(term.1))
    }
}
