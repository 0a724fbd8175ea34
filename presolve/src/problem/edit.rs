//! The elementary edits of a problem. Each keeps the activities, the locks and the change logs
//! true.

use super::{Column, Kind, Problem, RowState, Side, Sign};
use crate::numerics::{ROUND_OFF, Total, is_whole, product_error, short_decimal};

impl Problem {
    /// Counts an entry in its row and its column, or with a `count` of -1 takes it out of them.
    #[inline]
    fn account(&mut self, row: usize, column: usize, value: f64, count: i32) {
        let (state, data) = (&mut self.rows[row], &mut self.columns[column]);
        for sign in Sign::BOTH {
            state.least[sign as usize].include(sign.times(value), data, count);
            if state.limits[sign as usize].value().is_finite() {
                let locks = &mut data.locks[Sign::of(sign.times(value)) as usize];
                *locks = locks.wrapping_add_signed(count);
            }
        }
        if !data.is_integer() {
            state.continuous = state.continuous.wrapping_add_signed(count);
        }
        if count > 0 {
            state.widest = state.widest.max(value.abs() * data.range());
        }
        self.changed_rows.note(row);
        self.changed_columns.note(column);
        self.work += 2;
    }

    fn remove_entry(&mut self, row: usize, position: usize) {
        let (column, value) = self.terms(row).at(position);
        self.account(row, column, value, -1);
        self.matrix.remove(row, position);
    }

    fn insert_entry(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 {
            self.matrix.insert(row, column, value);
            self.account(row, column, value, 1);
        }
    }

    /// Replaces a coefficient, which may be zero before or after, by what `change` makes of it.
    pub fn update_coefficient(&mut self, row: usize, column: usize, change: impl Fn(f64) -> f64) {
        self.work += self.terms(row).len().min(self.entries(column).len()) as u64 / 4;
        let Some(position) = self.matrix.find(row, column) else {
            return self.insert_entry(row, column, change(0.0));
        };
        let old = self.terms(row).at(position).1;
        let new = change(old);
        if new == 0.0 {
            self.remove_entry(row, position);
        } else {
            self.account(row, column, old, -1);
            self.matrix.replace(row, position, new);
            self.account(row, column, new, 1);
        }
    }

    pub fn add_row(&mut self, terms: impl Iterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        self.matrix.push_row(terms.size_hint().0);
        self.changed_rows.push();
        self.live_rows += 1;
        self.rows.push(RowState {
            limits: [Total::new(0.0 - lower), Total::new(upper)],
            least: Default::default(),
            errors: [0.0; 2],
            widest: 0.0,
            continuous: 0,
            is_removed: false,
        });
        for (column, value) in terms {
            self.insert_entry(self.rows.len() - 1, column, value);
        }
    }

    pub fn remove_row(&mut self, row: usize) {
        debug_assert!(self.has_row(row));
        for position in (0..self.terms(row).len()).rev() {
            self.remove_entry(row, position);
        }
        self.rows[row].limits = [Total::new(f64::INFINITY); 2];
        self.rows[row].is_removed = true;
        self.live_rows -= 1;
    }

    pub fn set_limit(&mut self, side: Side, limit: f64) {
        let change = i32::from(limit.is_finite()) - i32::from(self.limit(side).is_finite());
        self.rows[side.row].limits[side.sign as usize] = Total::new(limit + 0.0);
        // A whole limit comes from rounding, and is exact. Another may be the opposite side's.
        let is_equation = self.is_equation(side.row);
        let errors = &mut self.rows[side.row].errors;
        if is_whole(limit) || limit.is_infinite() {
            errors[side.sign as usize] = 0.0;
        }
        if is_equation {
            *errors = [errors[0].max(errors[1]); 2];
        }
        self.changed_rows.note(side.row);
        if change == 0 {
            return;
        }
        for (column, value) in self.matrix.row(side.row).iter() {
            let locks = &mut self.columns[column].locks[Sign::of(side.sign.times(value)) as usize];
            *locks = locks.wrapping_add_signed(change);
            self.changed_columns.note(column);
            self.work += 1;
        }
    }

    /// Adds `a * b` to the limit of one side.
    pub fn shift_limit(&mut self, side: Side, a: f64, b: f64) {
        let (row, index) = (&mut self.rows[side.row], side.sign as usize);
        let (limit, error) = (&mut row.limits[index], &mut row.errors[index]);
        if !limit.value().is_finite() || a * b == 0.0 {
            return;
        }
        // The limit as it was given may be a rounded decimal too.
        let given_error = product_error(1.0, limit.value()).min(ROUND_OFF * (a * b).abs());
        *error += product_error(a, b) + given_error;
        limit.add(a * b);
        // What is left after a cancellation shows that rounding in its last digits.
        if *error > ROUND_OFF * limit.value().abs()
            && let Some(meant) = short_decimal(limit.value(), *error)
        {
            *limit = Total::new(meant);
            *error = 0.0;
        }
        self.changed_rows.note(side.row);
    }

    /// Adds `a * b` to both sides of a row.
    pub fn shift_sides(&mut self, row: usize, a: f64, b: f64) {
        for sign in Sign::BOTH {
            self.shift_limit(Side { row, sign }, sign.times(a), b);
        }
    }

    /// Passes on the error in the sides of `source`, a `factor` of which goes into `target`.
    pub fn inherit_error(&mut self, target: usize, source: usize, factor: f64) {
        let [lower, upper] = self.rows[source].errors;
        for error in &mut self.rows[target].errors {
            *error += factor.abs() * lower.max(upper);
        }
    }

    /// Works out anew by how much a term of `row` can vary.
    pub fn refresh_widest(&mut self, row: usize) {
        let width = |(column, value): (usize, f64)| value.abs() * self.columns[column].range();
        self.rows[row].widest = self.terms(row).iter().map(width).fold(0.0, f64::max);
    }

    pub fn add_column(&mut self, column: Column) -> usize {
        self.columns.push(column);
        self.matrix.push_column();
        self.changed_columns.push();
        self.live_columns += 1;
        self.columns.len() - 1
    }

    /// Takes a column out of its rows, whose sides stay as they are.
    pub fn remove_column(&mut self, column: usize) {
        debug_assert!(self.has_column(column));
        while let Some((row, position)) = self.matrix.last_of_column(column) {
            self.remove_entry(row, position);
        }
        self.columns[column].is_removed = true;
        self.live_columns -= 1;
    }

    /// Moves `value` times the column into the sides and the objective's constant.
    pub fn move_into_sides(&mut self, column: usize, value: f64) {
        if value == 0.0 {
            return;
        }
        for position in 0..self.entries(column).len() {
            let (row, coefficient) = self.entries(column).at(position);
            self.shift_sides(row, -coefficient, value);
        }
        self.constant.add(self.columns[column].cost * value);
    }

    pub fn fix(&mut self, column: usize, value: f64) {
        self.move_into_sides(column, value);
        self.remove_column(column);
        self.columns[column].lower = value;
        self.columns[column].upper = value;
    }

    /// Sets the largest value of `sign * column`.
    pub fn set_reach(&mut self, column: usize, sign: Sign, reach: f64) {
        let data = &mut self.columns[column];
        let (old, new) = (data.bound(sign), sign.times(reach) + 0.0);
        match sign {
            Sign::Minus => data.lower = new,
            Sign::Plus => data.upper = new,
        }
        data.tightenings += 1;
        for (row, value) in self.matrix.column(column).iter() {
            // The side in which the column's term is least at this bound.
            let side = Sign::of(-sign.times(value));
            let state = &mut self.rows[row];
            state.least[side as usize].include_at(side.times(value), old, -1);
            state.least[side as usize].include_at(side.times(value), new, 1);
            state.widest = state.widest.max(value.abs() * data.range());
            self.changed_rows.note(row);
        }
        self.changed_columns.note(column);
        self.work += 1 + self.entries(column).len() as u64;
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) {
        self.columns[column].cost = cost;
        self.changed_columns.note(column);
    }

    pub fn add_constant(&mut self, term: f64) {
        self.constant.add(term);
    }

    /// Marks a column whose bounds are whole as an implied integer.
    pub fn make_implied_integer(&mut self, column: usize) {
        if !self.columns[column].is_integer() {
            for row in self.matrix.column(column).indices() {
                self.rows[row].continuous -= 1;
                self.changed_rows.note(row);
            }
        }
        self.columns[column].kind = Kind::ImpliedInteger;
        self.changed_columns.note(column);
    }
}
