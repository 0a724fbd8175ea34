//! Tightens bounds by the least activity of each row.

use std::collections::VecDeque;

use billhook_shared::{
    Domain, Row,
    tolerance::{FEASIBILITY, INTEGRALITY},
};

use super::linear::{Linear, sides};

/// A continuous or wide integer column is tightened only by at least this share of its range. Smaller
/// steps gain little, and can go on for ever.
const LEAST_SHARE: f64 = 0.1;

/// Bounds beyond this are not worth having, and would make the LP harder.
const HUGE: f64 = 1e9;

/// One call looks at no more than this many times the nonzeros.
const EFFORT: usize = 10;

/// Tightens `domain` by `sign * row <= limit`; false if nothing is left.
pub(super) fn tighten(row: &Row, (sign, limit): (f64, f64), integer: &[bool], domain: &mut Domain) -> bool {
    let least = |column: usize, value: f64, domain: &Domain| {
        value * if value > 0.0 { domain.lower()[column] } else { domain.upper()[column] }
    };
    let (mut activity, mut magnitude, mut widest, mut open) = (0.0, limit.abs(), 0.0_f64, None);
    for (column, value) in row.terms() {
        let term = least(column, sign * value, domain);
        if term.is_finite() {
            (activity, magnitude) = (activity + term, magnitude + term.abs());
        } else if open.replace(column).is_some() {
            return true;
        }
        let width = value.abs() * (domain.upper()[column] - domain.lower()[column]);
        widest = if width > widest { width } else { widest };
    }
    let room = limit - activity + 1e-12 * magnitude;
    if open.is_none() && (room < -FEASIBILITY || room >= widest) {
        return room >= -FEASIBILITY;
    }
    for (column, value) in row.terms().filter(|term| open.is_none_or(|open| open == term.0)) {
        let (value, lower, upper) = (sign * value, domain.lower()[column], domain.upper()[column]);
        if open.is_none() && value.abs() * (upper - lower) <= room {
            continue;
        }
        // As a limit on the column itself, or on its negative.
        let (near, far) = if value > 0.0 { (lower, upper) } else { (-upper, -lower) };
        let reach = if open.is_some() { room / value.abs() } else { near + room.max(0.0) / value.abs() };
        let reach = if integer[column] { (reach + INTEGRALITY.max(FEASIBILITY / value.abs())).floor() } else { reach };
        let needed = if near.is_finite() { LEAST_SHARE * (far - near) } else { LEAST_SHARE * far.abs() };
        let is_worthwhile =
            far.is_infinite() || far - reach >= if integer[column] { needed.min(1e3) / 10.0 } else { needed.max(1e-3) };
        let (lower, upper) = if value > 0.0 { (lower, reach) } else { (0.0 - reach, upper) };
        if is_worthwhile && reach.abs() < HUGE && !domain.tighten(column, lower, upper) {
            return false;
        }
    }
    true
}

pub(super) struct Propagator {
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// The nonzeros looked at, for the caller to take.
    pub work: u64,
}

impl Propagator {
    pub fn new(model: &Linear) -> Self {
        Self { queue: VecDeque::new(), is_queued: vec![false; model.rows.len()], work: 0 }
    }

    fn enqueue(&mut self, row: u32) {
        if !std::mem::replace(&mut self.is_queued[row as usize], true) {
            self.queue.push_back(row);
        }
    }

    /// Has the next run look at every row.
    pub fn enqueue_all(&mut self) {
        (0..self.is_queued.len() as u32).for_each(|row| self.enqueue(row));
    }

    /// Follows the changes after the mark `since`; false if nothing is left.
    pub fn run(&mut self, model: &Linear, domain: &mut Domain, mut since: usize) -> bool {
        let (end, mut is_feasible) = (self.work + (EFFORT * model.nonzeros + 1000) as u64, true);
        while is_feasible && self.work < end {
            for column in domain.changed_since(since) {
                self.work += model.entries[column].len() as u64 / 2;
                model.entries[column].iter().for_each(|entry| self.enqueue(entry.0));
            }
            since = domain.mark();
            let Some(index) = self.queue.pop_front() else { break };
            let row = &model.rows[index as usize];
            self.is_queued[index as usize] = false;
            self.work += 4 + row.columns.len() as u64;
            is_feasible = sides(row).all(|side| tighten(row, side, &model.columns.integer, domain));
        }
        self.queue.drain(..).for_each(|row| self.is_queued[row as usize] = false);
        is_feasible
    }
}
