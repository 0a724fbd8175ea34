//! Changes a model's units, so that absolute tolerances mean the same whatever units it came in.
//!
//! The size of each continuous column's values is estimated by least squares on logarithms, after
//! Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination". The terms of a
//! row should be about as large as each other and as its sides, and a column about as large as its
//! bounds. Integer columns cannot change units, and so anchor the rest, as sides and bounds do. The
//! estimate follows any change of units exactly.
//!
//! Every factor is a power of two, so scaling rounds nothing.

use std::ops::RangeInclusive;

use billhook_shared::{Columns, Row, tolerance::common_step};
use serde::{Deserialize, Serialize};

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

/// The objective says less about the sizes of its terms than a row does.
const OBJECTIVE_WEIGHT: f64 = 0.1;

/// A side, a bound or an integer term that lies this many powers of two above the rest counts half.
/// It is probably a big M, and units chosen for that would hide the real values under the
/// tolerance.
const OUTLIER: f64 = 3.0;

/// The rounds of weighing outliers, and the most conjugate-gradient steps in each.
const ROUNDS: usize = 4;
const STEPS: usize = 40;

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

/// The logarithm of a number in a row: a coefficient of a continuous column, or an anchor.
struct Entry {
    /// `None` for an anchor.
    column: Option<u32>,
    size: f64,
    weight: f64,
}

/// Numbers whose terms should be of one size: a row, the objective, or a column and one of its
/// bounds.
struct Group {
    entries: std::ops::Range<usize>,
    weight: f64,
}

/// The least-squares problem. Each group's own level is eliminated, as the mean of its terms.
#[derive(Default)]
struct Fit {
    entries: Vec<Entry>,
    groups: Vec<Group>,
}

impl Fit {
    fn new(columns: &Columns, rows: &[Row]) -> Self {
        let mut fit = Self::default();
        let term = |(column, value): (usize, f64)| {
            ((!columns.integer[column]).then_some(column as u32), value)
        };
        for row in rows
            .iter()
            .filter(|row| row.terms().any(|term| !columns.integer[term.0]))
        {
            let sides = [
                row.lower,
                if row.upper == row.lower {
                    0.0
                } else {
                    row.upper
                },
            ];
            fit.add_group(
                row.terms().map(term).chain(sides.map(|side| (None, side))),
                1.0,
            );
        }
        for column in (0..columns.costs.len()).filter(|&column| !columns.integer[column]) {
            for bound in [columns.lower[column], columns.upper[column]] {
                fit.add_group([(Some(column as u32), 1.0), (None, bound)].into_iter(), 1.0);
            }
        }
        fit.add_group(
            columns.costs.iter().copied().enumerate().map(term),
            OBJECTIVE_WEIGHT,
        );
        fit
    }

    fn add_group(&mut self, numbers: impl Iterator<Item = (Option<u32>, f64)>, weight: f64) {
        let start = self.entries.len();
        let usable = numbers.filter(|number| number.1 != 0.0 && number.1.is_finite());
        self.entries.extend(usable.map(|(column, value)| Entry {
            column,
            size: value.abs().log2(),
            weight,
        }));
        if self.entries.len() - start < 2 {
            self.entries.truncate(start);
        } else {
            self.groups.push(Group {
                entries: start..self.entries.len(),
                weight,
            });
        }
    }

    /// Half the gradient at `sizes`. With `data` at 0 the numbers drop out, which leaves the
    /// matrix's product.
    fn gradient(&self, sizes: &[f64], data: f64, gradient: &mut [f64]) {
        gradient.fill(0.0);
        for group in &self.groups {
            let entries = &self.entries[group.entries.clone()];
            let mean = mean_level(entries, sizes, data);
            for entry in entries {
                if let Some(column) = entry.column {
                    gradient[column as usize] += entry.weight * (entry.level(sizes, data) - mean);
                }
            }
        }
    }

    /// Moves `sizes` to the minimum by conjugate gradients, with each column's weight as the
    /// preconditioner.
    fn minimise(&self, sizes: &mut [f64]) {
        let mut weights = vec![f64::MIN_POSITIVE; sizes.len()];
        for entry in &self.entries {
            entry
                .column
                .into_iter()
                .for_each(|column| weights[column as usize] += entry.weight);
        }
        let [mut gradient, mut direction, mut product] = [(); 3].map(|()| vec![0.0; sizes.len()]);
        self.gradient(sizes, 1.0, &mut gradient);
        let mut last_norm = f64::INFINITY;
        for _ in 0..STEPS {
            let steepest = || {
                gradient
                    .iter()
                    .zip(&weights)
                    .map(|(slope, weight)| -slope / weight)
            };
            // The result is rounded to whole exponents, so a rough minimum serves.
            if steepest().all(|step| step.abs() < 0.01) {
                return;
            }
            let norm: f64 = steepest()
                .zip(&gradient)
                .map(|(step, slope)| -step * slope)
                .sum();
            direction
                .iter_mut()
                .zip(steepest())
                .for_each(|(old, step)| *old = step + norm / last_norm * *old);
            last_norm = norm;
            self.gradient(&direction, 0.0, &mut product);
            let curvature: f64 = direction.iter().zip(&product).map(|(a, b)| a * b).sum();
            if curvature <= 0.0 {
                return;
            }
            for column in 0..sizes.len() {
                sizes[column] += norm / curvature * direction[column];
                gradient[column] += norm / curvature * product[column];
            }
        }
    }

    fn weigh_outliers(&mut self, sizes: &[f64]) {
        for group in &self.groups {
            let entries = &mut self.entries[group.entries.clone()];
            let mean = mean_level(entries, sizes, 1.0);
            for anchor in entries.iter_mut().filter(|entry| entry.column.is_none()) {
                anchor.weight =
                    group.weight / (1.0 + ((anchor.size - mean).max(0.0) / OUTLIER).powi(2));
            }
        }
    }
}

impl Entry {
    /// The logarithm of its term, if the columns have these `sizes`.
    #[inline]
    fn level(&self, sizes: &[f64], data: f64) -> f64 {
        data * self.size + self.column.map_or(0.0, |column| sizes[column as usize])
    }
}

fn mean_level(entries: &[Entry], sizes: &[f64], data: f64) -> f64 {
    let add = |(total, weight): (f64, f64), entry: &Entry| {
        (
            total + entry.weight * entry.level(sizes, data),
            weight + entry.weight,
        )
    };
    let (total, weight) = entries.iter().fold((0.0, 0.0), add);
    total / weight
}

/// For each column, the logarithm to base two of the size that its values probably have. Zero if it
/// is integer.
fn estimate_sizes(columns: &Columns, rows: &[Row]) -> Vec<f64> {
    let mut sizes = vec![0.0; columns.costs.len()];
    if columns.integer.contains(&false) {
        let mut fit = Fit::new(columns, rows);
        for _ in 0..ROUNDS {
            fit.minimise(&mut sizes);
            fit.weigh_outliers(&sizes);
        }
    }
    sizes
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
