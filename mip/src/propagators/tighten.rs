//! Tightens bounds by the least activity of one side of a row.
//!
//! The activity is summed afresh, so no deduction rests on a running total.

use billhook_shared::{Domain, matrix::RowView, tolerance::INTEGRALITY, trail::Reason};

use crate::linear::{Linear, Side};

/// A continuous or wide integer column is tightened only by at least this share of its range.
/// Smaller steps gain little, and can go on for ever.
const LEAST_SHARE: f64 = 0.1;

/// Bounds beyond this are not worth having, and would make the LP harder.
pub(super) const HUGE: f64 = 1e9;

/// The share of its terms by which a sum may be off.
const ROUNDING: f64 = 1e-12;

/// Whether moving a column's `far` bound to `reach` is worth a trail entry. Both are measured
/// upwards from `near`.
fn is_worthwhile(near: f64, far: f64, reach: f64, is_integer: bool) -> bool {
    let needed = LEAST_SHARE
        * if near.is_finite() {
            far - near
        } else {
            far.abs()
        };
    let needed = if is_integer {
        needed.min(1e3) / 10.0
    } else {
        needed.max(1e-3)
    };
    reach.abs() < HUGE && (far.is_infinite() || far - reach >= needed)
}

/// Tightens `domain` by this `side` of `row`; false if nothing is left.
pub(super) fn tighten(
    row: RowView,
    side: Side,
    model: &Linear,
    domain: &mut Domain,
    reason: Reason,
) -> bool {
    let (mut activity, mut magnitude, mut widest) = (0.0, side.limit.abs(), 0.0_f64);
    // The one column whose term has no least value. With two of them, nothing follows.
    let mut unbounded = None;
    let (lower, upper) = (domain.lower(), domain.upper());
    for (column, value) in row.terms() {
        let (a, b) = (
            side.sign * value * lower[column],
            side.sign * value * upper[column],
        );
        let (term, width) = (if a < b { a } else { b }, (a - b).abs());
        if term.is_finite() {
            activity += term;
            magnitude += term.abs();
        } else if unbounded.replace(column).is_some() {
            return true;
        }
        widest = if width > widest { width } else { widest };
    }
    let (room, tolerance) = (
        side.limit - activity + ROUNDING * magnitude,
        model.acceptance.tolerance,
    );
    if unbounded.is_none() && (room < -tolerance || room >= widest) {
        return room >= -tolerance;
    }
    for (column, value) in row
        .terms()
        .filter(|term| unbounded.is_none_or(|only| only == term.0))
    {
        let (value, lower, upper) = (
            side.sign * value,
            domain.lower()[column],
            domain.upper()[column],
        );
        if unbounded.is_none() && value.abs() * (upper - lower) <= room {
            continue;
        }
        // As a limit on the column itself, or on its negative.
        let (near, far) = if value > 0.0 {
            (lower, upper)
        } else {
            (-upper, -lower)
        };
        let is_integer = model.columns.integer[column];
        // The LP would stop at such a bound, and take the margin for rounding as a gain. Its row is
        // exact.
        if !is_integer && ROUNDING * magnitude > model.harmless_error * value.abs() {
            continue;
        }
        let mut reach = match unbounded {
            Some(_) => room / value.abs(),
            None => near + room.max(0.0) / value.abs(),
        };
        if is_integer {
            reach = (reach + INTEGRALITY.max(tolerance / value.abs())).floor();
        }
        let (lower, upper) = if value > 0.0 {
            (lower, reach)
        } else {
            (0.0 - reach, upper)
        };
        if is_worthwhile(near, far, reach, is_integer)
            && !domain.tighten_because(column, lower, upper, reason)
        {
            return false;
        }
    }
    true
}
