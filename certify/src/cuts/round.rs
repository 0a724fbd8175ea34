//! The LP's point and rows, as the separators of one round see them.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use billhook_lp::Relaxation;
use billhook_shared::{
    Stop,
    matrix::{Matrix, RowView},
    tolerance::FEASIBILITY,
};

use crate::prover::{Line, Prover, Side};

const ENTRY_WORK: u64 = 15;

/// A separator's work in a round, for each nonzero within these limits.
const WORK_PER_NONZERO: u64 = 3000;
const NONZEROS: [usize; 2] = [2000, 30_000];

/// A row as `sign * (activity - limit) = slack`, by the side that the point is nearer to.
pub(super) struct Equation<'a> {
    pub row: RowView<'a>,
    pub line: Option<Rc<Line>>,
    pub sign: f64,
    pub limit: f64,
    pub slack: f64,
    pub norm: f64,
    pub is_equality: bool,
    /// Whether every solution gives the slack a whole value.
    pub is_integer: bool,
}

/// A row of two columns, which bounds a continuous one by an integer one.
#[derive(Clone, Copy)]
pub(super) struct VariableBound {
    pub row: usize,
    /// The continuous column's coefficient, and its distance from this bound.
    pub value: f64,
    pub distance: f64,
}

pub(crate) struct Round<'a> {
    pub(super) lp: &'a Relaxation,
    pub(super) matrix: &'a Matrix,
    pub(super) number: usize,
    pub(super) point: &'a [f64],
    pub(super) is_integer: &'a [bool],
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    /// The model's rows, and then the LP's cuts.
    pub(super) equations: Vec<Equation<'a>>,
    /// For each column, the nearest from below and from above.
    pub(super) variable_bounds: Vec<[Option<VariableBound>; 2]>,
    /// For each column; zero between two sums.
    totals: RefCell<Vec<f64>>,
    pub(super) work: Cell<u64>,
    stop: Stop,
}

impl<'a> Round<'a> {
    /// `lines` has both sides of each of the LP's rows.
    pub fn new(
        matrix: &'a Matrix,
        lp: &'a Relaxation,
        prover: &Prover,
        lines: Vec<[Option<Rc<Line>>; 2]>,
        number: usize,
        stop: Stop,
    ) -> Self {
        let (point, is_integer) = (lp.primal(), &lp.columns().integer[..]);
        let rows = matrix
            .rows()
            .iter()
            .chain(lp.cuts().iter().map(|cut| RowView::from(&**cut)));
        let equation = |(row, [lower, upper]): (RowView<'a>, [Option<Rc<Line>>; 2])| {
            let activity = row.activity(point);
            let (sign, limit, line) = match activity - row.lower <= row.upper - activity {
                true => (1.0, row.lower, lower),
                false => (-1.0, row.upper, upper),
            };
            let is_whole = |value: f64| value.fract() == 0.0 && value.abs() < 1e9;
            Equation {
                slack: (sign * (activity - limit)).max(0.0),
                norm: row
                    .coefficients
                    .iter()
                    .map(|value| value * value)
                    .sum::<f64>()
                    .sqrt(),
                is_equality: row.lower == row.upper,
                is_integer: is_whole(limit)
                    && row
                        .terms()
                        .all(|(j, value)| is_integer[j] && is_whole(value)),
                row,
                line,
                sign,
                limit,
            }
        };
        let [lower, upper] = Side::BOTH.map(|side| {
            (0..point.len())
                .map(|j| prover.trail.bound(j, side))
                .collect()
        });
        let mut round = Self {
            equations: rows.zip(lines).map(equation).collect(),
            variable_bounds: vec![[None; 2]; point.len()],
            totals: RefCell::new(vec![0.0; point.len()]),
            work: Cell::new(ENTRY_WORK * lp.nonzeros() as u64),
            lp,
            matrix,
            number,
            stop,
            point,
            is_integer,
            lower,
            upper,
        };
        round.find_variable_bounds();
        round
    }

    fn find_variable_bounds(&mut self) {
        for (row, equation) in self.equations.iter().enumerate() {
            let mut open = equation.row.terms().filter(|term| !self.is_fixed(term.0));
            let (Some(one), Some(other), None) = (open.next(), open.next(), open.next()) else {
                continue;
            };
            let (column, value) = match [one.0, other.0].map(|column| self.is_integer[column]) {
                [false, true] => one,
                [true, false] => other,
                _ => continue,
            };
            let distance = equation.slack / value.abs();
            let known = &mut self.variable_bounds[column]
                [Side::lower_if(equation.sign * value > 0.0) as usize];
            if equation.line.is_some()
                && known.is_none_or(|known| distance < known.distance + FEASIBILITY)
            {
                *known = Some(VariableBound {
                    row,
                    value,
                    distance,
                });
            }
        }
    }

    pub(super) fn is_fixed(&self, column: usize) -> bool {
        self.lower[column] == self.upper[column]
    }

    pub(super) fn is_binary(&self, column: usize) -> bool {
        self.is_integer[column] && self.lower[column] == 0.0 && self.upper[column] == 1.0
    }

    /// How far the point is from a column's lower and upper bound.
    pub(super) fn distances(&self, column: usize) -> [f64; 2] {
        [
            self.point[column] - self.lower[column],
            self.upper[column] - self.point[column],
        ]
        .map(|gap| gap.max(0.0))
    }

    /// The work at which a separator that begins now has to stop.
    pub(super) fn allowance(&self) -> u64 {
        let nonzeros = self
            .matrix
            .rows()
            .nonzeros()
            .clamp(NONZEROS[0], NONZEROS[1]);
        self.work.get() + WORK_PER_NONZERO * nonzeros as u64
    }

    /// Whether a separator with this `allowance` has to stop.
    pub(super) fn is_spent(&self, allowance: u64) -> bool {
        self.work.get() > allowance || self.stop.is_set()
    }

    /// The entries that the cuts of a round may have together.
    pub(super) fn most_entries(&self) -> usize {
        1500 + self.matrix.rows().nonzeros() / 2
    }

    pub(super) fn count(&self, entries: usize) {
        self.work.set(self.work.get() + ENTRY_WORK * entries as u64);
    }

    /// The numbers below `count`, from one that differs between rounds. So a limit on the work leaves
    /// none out for ever.
    pub(super) fn rotation(&self, count: usize) -> impl Iterator<Item = usize> + use<> {
        let first = ((self.number as f64 * 0.618).fract() * count as f64) as usize;
        (first..count).chain(0..first)
    }

    /// The sum of the rows with these `weights`, and of the `further` terms, without what cancels.
    pub(super) fn sum(&self, weights: &[(usize, f64)], further: &[(u32, f64)]) -> Vec<(u32, f64)> {
        let mut totals = self.totals.borrow_mut();
        let (mut touched, mut largest) = (Vec::new(), 0.0_f64);
        let mut add = |column: u32, value: f64| {
            if totals[column as usize] == 0.0 {
                touched.push(column);
            }
            totals[column as usize] += value;
            largest = largest.max(value.abs());
        };
        further
            .iter()
            .for_each(|&(column, value)| add(column, value));
        for &(index, weight) in weights {
            let row = self.equations[index].row;
            row.terms()
                .for_each(|(column, value)| add(column as u32, weight * value));
            self.count(row.columns.len());
        }
        (touched.into_iter())
            .map(|column| (column, std::mem::take(&mut totals[column as usize])))
            .filter(|term| term.1.abs() > 1e-13 * largest)
            .collect()
    }
}
