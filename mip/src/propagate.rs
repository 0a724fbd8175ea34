//! Tightens bounds by the least activity of each row.

use std::collections::VecDeque;

use billhook_shared::{
    Domain, Row,
    tolerance::{FEASIBILITY, INTEGRALITY},
};

use super::linear::Linear;

/// A continuous or wide integer column is tightened only by at least this share of its range. Smaller
/// steps gain little, and can go on for ever.
const LEAST_SHARE: f64 = 0.1;

/// Bounds beyond this are not worth having, and would make the LP harder.
const HUGE: f64 = 1e9;

/// One call looks at no more than this many times the nonzeros.
const EFFORT: usize = 10;

/// Tightens `domain` by `sign * row <= limit`; false if nothing is left.
pub(crate) fn tighten(
    row: &Row,
    (sign, limit): (f64, f64),
    integer: &[bool],
    domain: &mut Domain,
) -> bool {
    let (mut activity, mut magnitude, mut widest, mut open) = (0.0, limit.abs(), 0.0_f64, None);
    let (lower, upper) = (domain.lower(), domain.upper());
    for (column, value) in row.terms() {
        let (a, b) = (sign * value * lower[column], sign * value * upper[column]);
        let (term, width) = (if a < b { a } else { b }, (a - b).abs());
        if term.is_finite() {
            (activity, magnitude) = (activity + term, magnitude + term.abs());
        } else if open.replace(column).is_some() {
            return true;
        }
        widest = if width > widest { width } else { widest };
    }
    let room = limit - activity + 1e-12 * magnitude;
    if open.is_none() && (room < -FEASIBILITY || room >= widest) {
        return room >= -FEASIBILITY;
    }
    for (column, value) in row
        .terms()
        .filter(|term| open.is_none_or(|open| open == term.0))
    {
        let (value, lower, upper) = (sign * value, domain.lower()[column], domain.upper()[column]);
        if open.is_none() && value.abs() * (upper - lower) <= room {
            continue;
        }
        // As a limit on the column itself, or on its negative.
        let (near, far) = if value > 0.0 {
            (lower, upper)
        } else {
            (-upper, -lower)
        };
        let reach = if open.is_some() {
            room / value.abs()
        } else {
            near + room.max(0.0) / value.abs()
        };
        let reach = if integer[column] {
            (reach + INTEGRALITY.max(FEASIBILITY / value.abs())).floor()
        } else {
            reach
        };
        let needed = if near.is_finite() {
            LEAST_SHARE * (far - near)
        } else {
            LEAST_SHARE * far.abs()
        };
        let is_worthwhile = far.is_infinite()
            || far - reach
                >= if integer[column] {
                    needed.min(1e3) / 10.0
                } else {
                    needed.max(1e-3)
                };
        let (lower, upper) = if value > 0.0 {
            (lower, reach)
        } else {
            (0.0 - reach, upper)
        };
        if is_worthwhile && reach.abs() < HUGE && !domain.tighten(column, lower, upper) {
            return false;
        }
    }
    true
}

/// The sides of a row, as bits.
const UPPER: u8 = 1;
const LOWER: u8 = 2;

pub(crate) struct Propagator {
    queue: VecDeque<u32>,
    /// For each row, its finite sides, and those that are due to be looked at.
    sides: Vec<u8>,
    due: Vec<u8>,
    /// The nonzeros looked at, for the caller to take.
    pub work: u64,
}

impl Propagator {
    pub fn new(model: &Linear) -> Self {
        let sides = |row: &Row| {
            UPPER * u8::from(row.upper.is_finite()) + LOWER * u8::from(row.lower.is_finite())
        };
        Self {
            queue: VecDeque::new(),
            sides: model.rows.iter().map(sides).collect(),
            due: vec![0; model.rows.len()],
            work: 0,
        }
    }

    fn enqueue(&mut self, row: u32, sides: u8) {
        let (sides, due) = (
            sides & self.sides[row as usize],
            &mut self.due[row as usize],
        );
        if sides != 0 && *due == 0 {
            self.queue.push_back(row);
        }
        *due |= sides;
    }

    /// Has the next run look at every row.
    pub fn enqueue_all(&mut self) {
        (0..self.due.len() as u32).for_each(|row| self.enqueue(row, UPPER | LOWER));
    }

    /// Queues the sides that the bounds of `column` press against, where they are tighter than the model's.
    fn wake(&mut self, model: &Linear, domain: &Domain, column: usize) {
        let is_raised = u8::from(domain.lower()[column] > model.columns.lower[column]);
        let is_lowered = u8::from(domain.upper()[column] < model.columns.upper[column]);
        let sides = [
            UPPER * is_raised + LOWER * is_lowered,
            LOWER * is_raised + UPPER * is_lowered,
        ];
        self.work += model.entries[column].len() as u64 / 2;
        model.entries[column]
            .iter()
            .for_each(|&(row, value)| self.enqueue(row, sides[usize::from(value < 0.0)]));
    }

    /// Follows the changes after the mark `since`; false if nothing is left.
    pub fn run(&mut self, model: &Linear, domain: &mut Domain, mut since: usize) -> bool {
        let (end, mut is_feasible) = (self.work + (EFFORT * model.nonzeros + 1000) as u64, true);
        while is_feasible && self.work < end {
            domain
                .changed_since(since)
                .for_each(|column| self.wake(model, domain, column));
            since = domain.mark();
            let Some(index) = self.queue.pop_front() else {
                break;
            };
            let (row, due) = (
                &model.rows[index as usize],
                std::mem::take(&mut self.due[index as usize]),
            );
            self.work += 4 + row.columns.len() as u64;
            is_feasible = (due & UPPER == 0
                || tighten(row, (1.0, row.upper), &model.columns.integer, domain))
                && (due & LOWER == 0
                    || tighten(row, (-1.0, -row.lower), &model.columns.integer, domain));
        }
        self.queue
            .drain(..)
            .for_each(|row| self.due[row as usize] = 0);
        is_feasible
    }
}
