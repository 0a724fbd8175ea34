//! The size of each continuous column's values is estimated by least squares on logarithms, after
//! Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination". The terms of a
//! row should be about as large as each other and as its sides, and a column about as large as its
//! bounds. Integer columns cannot change units, and so anchor the rest, as sides and bounds do. The
//! estimate follows any change of units exactly.

use billhook_shared::{Columns, Row};

/// The objective says less about the sizes of its terms than a row does.
const OBJECTIVE_WEIGHT: f64 = 0.1;

/// A side, a bound or an integer term that lies this many powers of two above the rest counts half.
/// It is probably a big M, and units chosen for that would hide the real values under the
/// tolerance.
const OUTLIER: f64 = 3.0;

/// The rounds of weighing outliers, and the most conjugate-gradient steps in each.
const ROUNDS: usize = 4;
const STEPS: usize = 40;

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
pub(super) fn estimate_sizes(columns: &Columns, rows: &[Row]) -> Vec<f64> {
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
