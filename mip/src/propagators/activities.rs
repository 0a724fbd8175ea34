//! The least and the largest activity of every row, kept up to date as bounds change and are
//! undone.
//!
//! They only say which rows are worth looking at. So the rounding that builds up in them can cost a
//! deduction, but never make a wrong one.

use billhook_shared::{
    Domain,
    matrix::{PerRow, RowIndex, RowView},
    trail::TrailEntry,
};

use super::tighten::HUGE;
use crate::linear::{Linear, Side};

/// A side is looked at if its room is below this share of its widest term.
const NEARLY_ALL: f64 = 1.0 - 1e-9;

/// Which side of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Which {
    Upper,
    Lower,
}

/// How far one side of a row is from binding, with every column at the bound that leaves most room.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Room {
    /// The limit less the terms that have a least value. Infinite if the row lacks this side.
    finite: f64,
    /// The terms that have none. A huge bound counts as none, since it would swamp the others'
    /// digits.
    unbounded: i32,
}

impl Room {
    /// Takes in or, with a `count` of -1, takes out the term `value * bound`.
    #[inline]
    fn include(&mut self, value: f64, bound: f64, count: i32) {
        if bound.abs() < HUGE {
            self.finite -= f64::from(count) * value * bound;
        } else {
            self.unbounded += count;
        }
    }

    fn new(row: RowView, side: Side, domain: &Domain) -> Self {
        let mut room = Self {
            finite: side.limit,
            unbounded: 0,
        };
        for (column, value) in row.terms() {
            let value = side.sign * value;
            let bounds = if value > 0.0 {
                domain.lower()
            } else {
                domain.upper()
            };
            room.include(value, bounds[column], 1);
        }
        room
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Activity {
    /// Indexed by [`Which`].
    rooms: [Room; 2],
    /// The most by which one term can vary within the model's bounds.
    widest: f64,
}

impl Activity {
    #[inline]
    fn may_tighten(&self, which: Which) -> bool {
        let room = self.rooms[which as usize];
        match room.unbounded {
            0 => room.finite < NEARLY_ALL * self.widest,
            1 => room.finite < f64::INFINITY,
            _ => false,
        }
    }
}

/// The activities in one domain, whose trail they follow.
pub(super) struct Activities {
    rows: PerRow<Activity>,
    /// The trail as it was when they last followed it.
    followed: Vec<TrailEntry>,
    /// The entries looked at, for the caller to take.
    pub work: u64,
}

impl Activities {
    /// Those of `domain` as it is now, which they take for the start of its trail.
    fn of(model: &Linear, domain: &Domain) -> PerRow<Activity> {
        let width = |(j, value): (usize, f64)| {
            value.abs() * (model.columns.upper[j] - model.columns.lower[j])
        };
        let activity = |row: RowView| Activity {
            rooms: [Side::upper(row), Side::lower(row)].map(|side| Room::new(row, side, domain)),
            widest: row.terms().map(width).fold(0.0, f64::max),
        };
        model.rows().iter().map(activity).collect()
    }

    /// For a domain that began as the model's.
    pub fn new(model: &Linear) -> Self {
        Self {
            rows: Self::of(model, &model.domain()),
            followed: Vec::new(),
            work: 0,
        }
    }

    /// Whether this side of `row` may tighten a bound, or be violated.
    pub fn may_tighten(&self, row: RowIndex, which: Which) -> bool {
        self.rows[row].may_tighten(which)
    }

    /// Moves one bound of `column`. `sign` is 1 for the lower bound, and -1 for the upper.
    #[inline]
    fn move_bound(
        &mut self,
        model: &Linear,
        column: usize,
        sign: f64,
        [old, new]: [f64; 2],
        mut wake: impl FnMut(RowIndex, Which),
    ) {
        if old == new {
            return;
        }
        let entries = model.column(column);
        self.work += entries.len() as u64 / 2;
        let is_plain = old.abs() < HUGE && new.abs() < HUGE;
        for entry in entries {
            // A lower bound holds up a positive term, and so presses against the row's upper side.
            let which = if sign * entry.value > 0.0 {
                Which::Upper
            } else {
                Which::Lower
            };
            let (activity, value) = (&mut self.rows[entry.row], sign * entry.value.abs());
            let room = &mut activity.rooms[which as usize];
            if is_plain {
                room.finite -= value * (new - old);
            } else {
                room.include(value, old, -1);
                room.include(value, new, 1);
            }
            if activity.may_tighten(which) {
                wake(entry.row, which);
            }
        }
    }

    /// Catches up with `domain`. It calls `wake` for each side that a change after the mark `since`
    /// may have given something to do.
    pub fn follow(
        &mut self,
        model: &Linear,
        domain: &Domain,
        since: usize,
        mut wake: impl FnMut(RowIndex, Which),
    ) {
        let trail = domain.trail();
        while let Some(&last) = self.followed.last()
            && trail
                .get(self.followed.len() - 1)
                .is_none_or(|entry| entry.serial != last.serial)
        {
            self.followed.pop();
            let column = last.new.column as usize;
            self.move_bound(
                model,
                column,
                1.0,
                [last.new.lower, last.old_lower],
                |_, _| {},
            );
            self.move_bound(
                model,
                column,
                -1.0,
                [last.new.upper, last.old_upper],
                |_, _| {},
            );
        }
        for (mark, &entry) in trail.iter().enumerate().skip(self.followed.len()) {
            self.followed.push(entry);
            let mut wake_if_new = |row, which| {
                if mark >= since {
                    wake(row, which);
                }
            };
            let column = entry.new.column as usize;
            self.move_bound(
                model,
                column,
                1.0,
                [entry.old_lower, entry.new.lower],
                &mut wake_if_new,
            );
            self.move_bound(
                model,
                column,
                -1.0,
                [entry.old_upper, entry.new.upper],
                &mut wake_if_new,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{Columns, Row, random};
    use rand::Rng;

    use super::*;

    #[test]
    fn they_equal_a_sum_from_scratch_after_any_changes_and_undoing() {
        const OPEN: f64 = f64::INFINITY;
        let random = &mut random(8);
        let columns = Columns {
            lower: vec![0.0, -OPEN, -3.0, -1e12, 0.0],
            upper: vec![OPEN, OPEN, 9.0, 1e12, 1.0],
            ..Columns::binary(vec![0.0; 5])
        };
        // Small whole numbers are added exactly, so the two must agree to the last bit.
        let mut row = |upper| {
            Row::new(
                (0..5).map(|j| (j, [-3.0, -1.0, 2.0][random.random_range(0..3)])),
                -7.0,
                upper,
            )
        };
        let model = Linear::for_tests(columns, &[row(4.0), row(OPEN), row(-7.0)]);
        let (mut domain, mut activities) = (model.domain(), Activities::new(&model));
        for _ in 0..2000 {
            for _ in 0..random.random_range(1..4) {
                let bound = f64::from(random.random_range(-6..6));
                let (lower, upper) = if random.random() {
                    (bound, OPEN)
                } else {
                    (-OPEN, bound)
                };
                if !domain.tighten(random.random_range(0..5), lower, upper) {
                    domain.undo(random.random_range(0..=domain.mark()));
                }
            }
            activities.follow(&model, &domain, 0, |_, _| {});
            assert_eq!(activities.rows, Activities::of(&model, &domain));
        }
    }
}
