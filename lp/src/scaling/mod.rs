//! Changes a model's units, so that absolute tolerances mean the same whatever units it came in.
//!
//! Every factor is a power of two, so scaling rounds nothing.

mod sizes;

use std::ops::RangeInclusive;

use billhook_shared::{Columns, Row, tolerance::common_step};
use serde::{Deserialize, Serialize};
use sizes::estimate_sizes;

/// No column changes units while all sizes lie in this range of powers of two.
const TOLERABLE_SIZES: RangeInclusive<f64> = -7.0..=17.0;

/// Otherwise, those outside this range do.
const GOOD_SIZES: RangeInclusive<f64> = -3.0..=14.0;

/// A column with small values gets values of about two to this power. One with large values only
/// comes down to the top of the good range, since each step down costs a digit under an absolute
/// tolerance.
const TARGET_SIZE: f64 = 3.0;

/// A row keeps its units while its largest coefficient lies in this range of powers of two.
const GOOD_COEFFICIENTS: RangeInclusive<f64> = -5.0..=17.0;

/// In a row of integer columns, one step of any column should be worth at least two to this power.
const LEAST_STEP: f64 = -14.0;

/// Costs are brought into this range of powers of two, as far as they fit.
const GOOD_COSTS: RangeInclusive<f64> = -10.0..=24.0;

/// With the largest cost at two to this power, a tolerance of 1e-10 is just above its rounding
/// error.
const SHARP_COST: f64 = 13.0;

/// No factor is beyond two to this power, which keeps every product finite.
const MOST_EXPONENT: f64 = 200.0;

/// The least and the largest magnitude among some numbers.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    /// The least.
    pub least: f64,
    /// The largest.
    pub largest: f64,
}

impl Range {
    /// That of those `values` that are finite and not zero, if there are any.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let sizes = values
            .into_iter()
            .map(f64::abs)
            .filter(|size| *size > 0.0 && size.is_finite());
        sizes
            .map(|size| Self {
                least: size,
                largest: size,
            })
            .reduce(|a, b| Self {
                least: a.least.min(b.least),
                largest: a.largest.max(b.largest),
            })
    }

    /// The largest over the least.
    pub fn ratio(self) -> f64 {
        self.largest / self.least
    }
}

/// New units for a model, as exponents of two.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scaling {
    /// A column's value is its scaled value times this power.
    columns: Vec<i16>,
    /// A scaled row is the row times this power.
    rows: Vec<i16>,
}

fn power(exponent: i16) -> f64 {
    2_f64.powi(exponent.into())
}

fn whole_exponent(exponent: f64) -> i16 {
    exponent.round().clamp(-MOST_EXPONENT, MOST_EXPONENT) as i16
}

impl Scaling {
    /// Changes only the units that are far off. An ordinary model stays as it is, and so keeps the
    /// whole coefficients that cuts and presolve thrive on.
    pub fn where_needed(columns: &Columns, rows: &[Row]) -> Self {
        let sizes = estimate_sizes(columns, rows);
        let is_needed = sizes.iter().any(|size| !TOLERABLE_SIZES.contains(size));
        let exponent = |size: &f64| match is_needed && !GOOD_SIZES.contains(size) {
            true => size - size.clamp(TARGET_SIZE, *GOOD_SIZES.end()),
            false => 0.0,
        };
        let mut scaling = Self {
            columns: sizes.iter().map(exponent).map(whole_exponent).collect(),
            rows: Vec::new(),
        };
        scaling.rows = rows
            .iter()
            .map(|row| whole_exponent(scaling.needed_exponent(row, &columns.integer)))
            .collect();
        scaling
    }

    /// Brings every continuous column's values and every row's largest coefficient near one.
    pub fn throughout(columns: &Columns, rows: &[Row]) -> Self {
        let exponents = estimate_sizes(columns, rows)
            .into_iter()
            .map(whole_exponent);
        let mut scaling = Self {
            columns: exponents.collect(),
            rows: Vec::new(),
        };
        let exponent = |row: &Row| {
            scaling
                .coefficients(row)
                .map_or(0.0, |range| -range.largest.log2())
        };
        scaling.rows = rows.iter().map(exponent).map(whole_exponent).collect();
        scaling
    }

    /// The range of the row's coefficients, once the columns are scaled.
    fn coefficients(&self, row: &Row) -> Option<Range> {
        Range::of(
            row.terms()
                .map(|(column, value)| value * power(self.columns[column])),
        )
    }

    /// The row's exponent, once the columns have theirs.
    fn needed_exponent(&self, row: &Row, integer: &[bool]) -> f64 {
        let Some(range) = self.coefficients(row) else {
            return 0.0;
        };
        let (least, largest) = (range.least.log2(), range.largest.log2());
        // The tolerance is for the continuous terms. Beside a big M they are the small ones, and
        // must stay above it.
        let continuous = row.terms().filter(|term| !integer[term.0]);
        let continuous =
            Range::of(continuous.map(|(column, value)| value * power(self.columns[column])));
        let leading = continuous.map_or(largest, |range| range.largest.log2());
        let is_integer = continuous.is_none();
        let for_steps = if is_integer { LEAST_STEP - least } else { 0.0 };
        if leading < *GOOD_COEFFICIENTS.start() {
            return (-leading).max(for_steps);
        } else if for_steps > 0.0 {
            return for_steps;
        } else if largest <= *GOOD_COEFFICIENTS.end()
            && row.terms().all(|term| self.columns[term.0] <= 0)
        {
            return 0.0;
        }
        // Scaling down loosens the tolerance, so it stops where a coefficient or a side would get
        // small.
        let step = if is_integer {
            common_step(row.coefficients.iter().copied())
        } else {
            0.0
        };
        // A row of whole terms moves in steps of their gcd, which must stay far above the
        // tolerance.
        let finest = if step > 0.0 { step.log2() } else { least };
        let side =
            Range::of([row.lower, row.upper]).map_or(f64::INFINITY, |sides| sides.least.log2());
        (-finest.min(side)).min(0.0)
    }

    /// Whether it changes nothing.
    pub fn is_identity(&self) -> bool {
        self.columns
            .iter()
            .chain(&self.rows)
            .all(|&exponent| exponent == 0)
    }

    /// Whether it is for a model of this size.
    pub fn fits(&self, columns: usize, rows: usize) -> bool {
        self.columns.len() == columns && self.rows.len() == rows
    }

    /// A column's value is its scaled value times this.
    pub fn column_factor(&self, column: usize) -> f64 {
        power(self.columns[column])
    }

    /// A scaled row is the row times this.
    pub fn row_factor(&self, row: usize) -> f64 {
        power(self.rows[row])
    }

    /// Puts the model into the new units. The objective's value stays as it is.
    pub fn apply(&self, columns: &mut Columns, rows: &mut [Row]) {
        let factors: Vec<f64> = self.columns.iter().copied().map(power).collect();
        for (column, factor) in factors.iter().enumerate() {
            columns.costs[column] *= factor;
            columns.lower[column] /= factor;
            columns.upper[column] /= factor;
        }
        for (row, &exponent) in rows.iter_mut().zip(&self.rows) {
            let factor = power(exponent);
            row.lower *= factor;
            row.upper *= factor;
            for (value, &column) in row.coefficients.iter_mut().zip(&row.columns) {
                *value *= factor * factors[column as usize];
            }
        }
    }

    /// Puts a point of the model into the new units.
    pub fn scale_point(&self, values: &mut [f64]) {
        values
            .iter_mut()
            .zip(&self.columns)
            .for_each(|(value, &exponent)| *value /= power(exponent));
    }

    /// Puts a point of the scaled model back into the model's own units.
    pub fn unscale_point(&self, values: &mut [f64]) {
        values
            .iter_mut()
            .zip(&self.columns)
            .for_each(|(value, &exponent)| *value *= power(exponent));
    }
}

/// The power of two by which to multiply `costs`, so that a solver with absolute tolerances sees
/// them all.
pub fn cost_factor(costs: &[f64]) -> f64 {
    let Some(range) = Range::of(costs.iter().copied()) else {
        return 1.0;
    };
    let for_least = GOOD_COSTS.start() - range.least.log2();
    let for_largest = GOOD_COSTS.end() - range.largest.log2();
    // If they do not all fit, any factor between these two helps one end at the cost of the other.
    power(whole_exponent(0.0_f64.clamp(
        for_least.min(for_largest),
        for_least.max(for_largest),
    )))
}

/// The same, and larger where there is room, so that the solver also sees the small differences
/// between costs.
pub fn sharp_cost_factor(costs: &[f64]) -> f64 {
    let for_differences =
        Range::of(costs.iter().copied()).map_or(0.0, |range| SHARP_COST - range.largest.log2());
    cost_factor(costs).max(power(whole_exponent(for_differences)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const OPEN: f64 = f64::INFINITY;

    /// `x <= capacity * on` and `x >= demand`, with `x` in this `unit`.
    fn plant(capacity: f64, demand: f64, unit: f64) -> (Columns, Vec<Row>) {
        let columns = Columns {
            upper: vec![OPEN, 1.0],
            integer: vec![false, true],
            ..Columns::binary(vec![2.0 * unit, 50.0])
        };
        (
            columns,
            vec![
                Row::new([(0, unit), (1, -capacity)], -OPEN, 0.0),
                Row::new([(0, unit)], demand, OPEN),
            ],
        )
    }

    #[test]
    fn an_ordinary_model_stays_as_it_is() {
        let (columns, rows) = plant(500.0, 120.0, 1.0);
        assert!(Scaling::where_needed(&columns, &rows).is_identity());
    }

    #[test]
    fn a_change_of_units_is_undone() {
        let scaled = |unit: f64| {
            let (mut columns, mut rows) = plant(500.0, 120.0, unit);
            Scaling::where_needed(&columns, &rows).apply(&mut columns, &mut rows);
            (columns.costs, rows)
        };
        assert_eq!(scaled(power(20)), scaled(power(30)));
        for unit in [power(-40), power(30)] {
            let demand = &scaled(unit).1[1];
            assert!(
                (1.0..1e5).contains(&(demand.lower / demand.coefficients[0])),
                "{demand:?}"
            );
        }
    }

    #[test]
    fn a_big_m_does_not_hide_a_small_demand() {
        for unit in [1e-9, 1.0, 1e9] {
            let (mut columns, mut rows) = plant(1e15, 2.0, unit);
            Scaling::where_needed(&columns, &rows).apply(&mut columns, &mut rows);
            let least_value = rows[1].lower / rows[1].coefficients[0];
            assert!(
                least_value > 0.01 && least_value * rows[0].coefficients[0] > 0.01,
                "{rows:?}"
            );
        }
    }

    #[test]
    fn costs_are_moved_only_as_far_as_helps() {
        assert_eq!(cost_factor(&[1.0, 0.0, -300.0]), 1.0);
        assert_eq!(cost_factor(&[power(-30), 1.0]), power(20));
        assert_eq!(cost_factor(&[power(-30), power(40)]), 1.0);
    }
}
