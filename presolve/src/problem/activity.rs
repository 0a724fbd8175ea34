//! The least activity of each side, and the bounds that follow from it.

use super::{Column, Problem, Side, Sign};
use crate::numerics::{EXACT, NEGLIGIBLE, ROUND_OFF, Total, clean_sum, product_error};

/// For the sake of its row's tolerance, a bound on an integer column is relaxed by at most this many
/// tolerances before it is rounded.
const MOST_TOLERANCES: f64 = 100.0;

/// Shares of a derived bound: an error that needs no margin, and the margin for any other.
const ALL_BUT_EXACT: f64 = 1e-13;
const WIDE_MARGIN: f64 = 1e-3;

/// The least value of a sum of terms.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Activity {
    finite: Total,
    /// A bound on the rounding error in the finite terms.
    error: f64,
    /// The terms without a least value. A huge one counts as such.
    unbounded: i32,
}

impl Activity {
    /// Takes in the term `value * column`, or with a `count` of -1 takes it out.
    #[inline]
    pub fn include(&mut self, value: f64, column: &Column, count: i32) {
        self.include_at(value, column.bound(Sign::of(-value)), count);
    }

    /// The same for a term that is least at this `bound`.
    #[inline]
    pub fn include_at(&mut self, value: f64, bound: f64, count: i32) {
        let term = value * bound;
        if term.abs() >= EXACT {
            self.unbounded += count;
        } else if term != 0.0 {
            self.finite.add(f64::from(count) * term);
            self.error += f64::from(count) * product_error(value, bound);
        }
    }
}

/// A computed number, and a bound on its rounding error.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    /// A bound that is no less. It is either the value itself, if that is all but exact, or well
    /// clear of it. An LP would stop at a bound in between, and take the margin for a gain.
    pub fn upper_bound(self) -> f64 {
        let size = self.value.abs().max(1.0);
        if self.error <= ALL_BUT_EXACT * size {
            self.value
        } else {
            self.value + self.error + WIDE_MARGIN * size
        }
    }

    /// Whether the true value exceeds `limit` by a negligible amount at most.
    pub fn is_at_most(self, limit: f64) -> bool {
        let excess = self.value - limit;
        excess + self.error <= 0.0 || (excess <= self.error && self.error <= NEGLIGIBLE)
    }
}

impl Problem {
    fn room_beside(&self, side: Side, least: Activity) -> Estimate {
        let row = &self.rows[side.row];
        if least.unbounded > 0 {
            return Estimate {
                value: f64::INFINITY,
                error: 0.0,
            };
        }
        let limit = row.limits[side.sign as usize];
        let error = match limit.value().is_finite() {
            true => {
                row.errors[side.sign as usize]
                    + least.error.max(0.0)
                    + product_error(1.0, limit.value())
            }
            false => 0.0,
        };
        Estimate {
            value: limit.minus(least.finite).value(),
            error,
        }
    }

    /// The limit of a side, with the error that it has gathered.
    pub fn limit_estimate(&self, side: Side) -> Estimate {
        self.room_beside(side, Activity::default())
    }

    /// The limit of a side less its least activity.
    pub fn slack(&self, side: Side) -> Estimate {
        self.room_beside(side, self.rows[side.row].least[side.sign as usize])
    }

    /// Whether no point within the bounds satisfies a side, even within the tolerance.
    pub fn is_violated(&self, side: Side) -> bool {
        let slack = self.slack(side);
        slack.value < -self.tolerance - 16.0 * slack.error
    }

    /// Whether a side is violated, or the two cross by more than the tolerance.
    pub fn is_row_infeasible(&self, row: usize) -> bool {
        let crossing = self.lower(row) - self.upper(row);
        crossing > self.tolerance + 16.0 * self.rows[row].errors.iter().sum::<f64>()
            || self.sides(row).any(|side| self.is_violated(side))
    }

    /// Whether a side may imply a tighter bound than some column has.
    pub fn may_tighten(&self, side: Side) -> bool {
        match self.unbounded_terms(side) {
            0 => self.slack(side).value < self.widest(side.row),
            1 => self.limit(side).is_finite(),
            _ => false,
        }
    }

    /// The largest activity of a side less its limit. With `without`, that signed term is left out.
    pub fn excess(&self, side: Side, without: Option<(usize, f64)>) -> Estimate {
        let mut least = self.rows[side.row].least[side.sign.opposite() as usize];
        if let Some((column, value)) = without {
            least.include(-value, self.column(column), -1);
        }
        // The largest activity is minus the least one of the opposite side.
        least.finite = Total::default().minus(least.finite);
        let room = self.room_beside(side, least);
        Estimate {
            value: match least.unbounded {
                0 => 0.0 - room.value,
                _ => f64::INFINITY,
            },
            error: room.error,
        }
    }

    /// The most by which `target` can be exceeded where `factor` times `source` holds. Each of the
    /// columns in `common` comes with its coefficients in the two sides.
    pub fn excess_given(
        &self,
        target: Side,
        source: Side,
        factor: f64,
        common: &[(usize, [f64; 2])],
    ) -> Estimate {
        let mut negated = self.rows[target.row].least[target.sign.opposite() as usize];
        let mut rest = self.rows[source.row].least[source.sign as usize];
        for &(column, [in_target, in_source]) in common {
            let column = self.column(column);
            negated.include(-in_target, column, -1);
            rest.include(in_source, column, -1);
            let left = clean_sum(factor * in_source, -in_target);
            if left != 0.0 {
                negated.include(left, column, 1);
            }
        }
        negated.finite = Total::default().minus(negated.finite);
        let (room, slack) = (
            self.room_beside(target, negated),
            self.room_beside(source, rest),
        );
        if room.value == f64::INFINITY || slack.value == f64::INFINITY {
            return Estimate {
                value: f64::INFINITY,
                error: 0.0,
            };
        }
        Estimate {
            value: factor * slack.value - room.value,
            error: room.error + factor * slack.error + product_error(factor, slack.value),
        }
    }

    /// The least `sign * column` from which on no side gains by a further move that way. The other
    /// columns may be anywhere within their bounds.
    pub fn useful_reach(&self, column: usize, sign: Sign) -> Estimate {
        let mut reach = Estimate {
            value: f64::NEG_INFINITY,
            error: 0.0,
        };
        for (side, value) in self.locking_sides(column, sign.opposite()) {
            let excess = self.excess(side, Some((column, value)));
            reach.value = reach.value.max(excess.value / value.abs());
            if reach.value > self.column(column).reach(sign) + 1.0 {
                reach.value = f64::INFINITY;
                break;
            }
            reach.error = reach.error.max(excess.error / value.abs());
        }
        reach
    }

    /// The number of terms of a side that have no least value.
    pub fn unbounded_terms(&self, side: Side) -> usize {
        self.rows[side.row].least[side.sign as usize].unbounded as usize
    }

    /// How far `side` lets `column` go in the direction of `value`, its coefficient in that side.
    pub fn implied_reach(&self, side: Side, column: usize, value: f64) -> Estimate {
        let mut others = self.rows[side.row].least[side.sign as usize];
        others.include(value, self.column(column), -1);
        let room = self.room_beside(side, others);
        let reach = room.value / value.abs();
        Estimate {
            value: reach,
            error: match reach.is_finite() {
                true => room.error / value.abs() + ROUND_OFF * reach.abs(),
                false => 0.0,
            },
        }
    }

    /// The last whole number within a `reach` that comes from a row with this `coefficient`.
    pub fn whole_reach(&self, reach: Estimate, coefficient: f64) -> f64 {
        let slack = self.tolerance * coefficient.abs().recip().min(MOST_TOLERANCES);
        (reach.value + reach.error + slack).floor() + 0.0
    }

    /// Whether the bound of `column` in this direction is infinite, or follows from one row and the
    /// bounds of the other columns.
    pub fn is_bound_implied(&self, column: usize, sign: Sign) -> bool {
        let (reach, range) = (self.column(column).reach(sign), self.column(column).range());
        let implies = |(side, value): (Side, f64)| {
            // Most sides have room for the column's whole range and more, which is quick to see.
            let least = self.rows[side.row].least[side.sign as usize];
            let may_imply = match least.unbounded {
                0 => {
                    self.limit(side) - least.finite.value() <= value.abs() * range + self.tolerance
                }
                count => count == 1,
            };
            may_imply && self.implied_reach(side, column, value).is_at_most(reach)
        };
        reach == f64::INFINITY || self.locking_sides(column, sign).any(implies)
    }
}
