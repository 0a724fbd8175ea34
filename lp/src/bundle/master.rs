//! The bundle method's master problem: over steps `d >= -centre`, maximise the least of
//! `error_k + slope_k . d`, less the sum of `d_i^2 / (2 reach scale_i)`.
//!
//! It is solved in the planes' weights, which sum to one. Given them, each `d_i` is
//! `reach scale_i slope_i` for the weighted slope, or else at its bound. With the set of rows that
//! are off their bounds held still, the weights solve a small quadratic program. Its matrix, the
//! slopes' inner products over that set, is kept from call to call and corrected for the rows that
//! change.

use super::simplex_qp;
use crate::lanes::vectorised;

/// If more than one in this many rows change their state, the inner products are computed afresh.
const REBUILD: usize = 6;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let ((a, rest_a), (b, rest_b), mut sums) =
                (a.as_chunks::<16>(), b.as_chunks::<16>(), [0.0; 16]);
            for (a, b) in a.iter().zip(b) {
                for lane in 0..16 {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            sums.iter().sum::<f64>() + rest_a.iter().zip(rest_b).map(|(a, b)| a * b).sum::<f64>()
        },
    )
}

/// `sum` becomes the sum of `vectors` with these `weights`.
pub(super) fn combine(weights: &[f64], vectors: &[Vec<f64>], sum: &mut [f64]) {
    sum.fill(0.0);
    vectorised(
        #[inline(always)]
        || {
            for (&weight, vector) in weights.iter().zip(vectors) {
                if weight != 0.0 {
                    for (sum, value) in sum.iter_mut().zip(vector) {
                        *sum += weight * value;
                    }
                }
            }
        },
    );
}

/// The master problem, with its last solution.
pub(super) struct Master {
    centre: Vec<f64>,
    scales: Vec<f64>,
    slopes: Vec<Vec<f64>>,
    errors: Vec<f64>,
    weights: Vec<f64>,
    /// For each plane, the solves since it last had weight.
    ages: Vec<u32>,
    /// The weighted slope.
    aggregate: Vec<f64>,
    /// A row's scale if it is off its bound, and otherwise zero.
    free: Vec<f64>,
    products: Vec<Vec<f64>>,
}

impl Master {
    /// The problem on these planes, to be solved from `weights`, of which some are positive.
    pub fn new(
        centre: Vec<f64>,
        scales: Vec<f64>,
        slopes: Vec<Vec<f64>>,
        errors: Vec<f64>,
        weights: &[f64],
    ) -> Self {
        let (total, count) = (weights.iter().sum::<f64>(), slopes.len());
        let weights: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
        let (mut aggregate, free) = (vec![0.0; centre.len()], vec![0.0; centre.len()]);
        combine(&weights, &slopes, &mut aggregate);
        Self {
            centre,
            scales,
            slopes,
            errors,
            weights,
            ages: vec![0; count],
            aggregate,
            free,
            products: vec![vec![0.0; count]; count],
        }
    }

    pub fn centre(&self) -> &[f64] {
        &self.centre
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Computes the inner products of `plane` with the first `others`.
    fn measure(&mut self, plane: usize, others: usize) {
        let scaled: Vec<f64> = self.slopes[plane]
            .iter()
            .zip(&self.free)
            .map(|(slope, scale)| slope * scale)
            .collect();
        for other in 0..others {
            let product = dot(&scaled, &self.slopes[other]);
            (self.products[plane][other], self.products[other][plane]) = (product, product);
        }
    }

    /// Adds a plane that lies `error` above the dual function at the centre.
    pub fn add(&mut self, slope: Vec<f64>, error: f64) {
        let count = self.slopes.len() + 1;
        self.slopes.push(slope);
        self.errors.push(error);
        self.weights.push(0.0);
        self.ages.push(0);
        self.products.resize(count, Vec::new());
        self.products
            .iter_mut()
            .for_each(|row| row.resize(count, 0.0));
        self.measure(count - 1, count);
    }

    /// Removes the plane that has been idle longest. If none is idle, the lightest is merged into
    /// the next lightest, which keeps the solution. Returns the plane that takes it in, its own
    /// place, into which the last plane moves, and its share in the merger.
    pub fn make_room(&mut self) -> (usize, usize, f64) {
        let mut order: Vec<usize> = (0..self.slopes.len()).collect();
        order.sort_by(|&a, &b| {
            self.ages[b]
                .cmp(&self.ages[a])
                .then(self.weights[a].total_cmp(&self.weights[b]))
        });
        let (dropped, last) = (order[0], order.len() - 1);
        let kept = if order[1] == last { dropped } else { order[1] };
        let (slope, error, weight) = (
            self.slopes.swap_remove(dropped),
            self.errors.swap_remove(dropped),
            self.weights.swap_remove(dropped),
        );
        self.ages.swap_remove(dropped);
        self.products.swap_remove(dropped);
        self.products
            .iter_mut()
            .for_each(|row| _ = row.swap_remove(dropped));
        if weight == 0.0 {
            return (kept, dropped, 0.0);
        }
        self.weights[kept] += weight;
        let share = weight / self.weights[kept];
        self.slopes[kept]
            .iter_mut()
            .zip(slope)
            .for_each(|(kept, dropped)| *kept += share * (dropped - *kept));
        self.errors[kept] += share * (error - self.errors[kept]);
        self.measure(kept, last);
        (kept, dropped, share)
    }

    /// Moves the centre to where the dual function is higher by `gain`.
    pub fn move_centre(&mut self, centre: Vec<f64>, gain: f64) {
        let step: Vec<f64> = centre
            .iter()
            .zip(&self.centre)
            .map(|(new, old)| new - old)
            .collect();
        self.errors
            .iter_mut()
            .zip(&self.slopes)
            .for_each(|(error, slope)| *error = (*error + dot(slope, &step) - gain).max(0.0));
        self.centre = centre;
    }

    /// Frees the rows that the present weights take off their bounds; false if none changes.
    fn classify(&mut self, reach: f64) -> bool {
        let is_free =
            |row: usize| self.centre[row] + reach * self.scales[row] * self.aggregate[row] > 0.0;
        let changed: Vec<usize> = (0..self.centre.len())
            .filter(|&row| is_free(row) != (self.free[row] > 0.0))
            .collect();
        let is_rebuilt = changed.len() * REBUILD > self.centre.len();
        for &row in &changed {
            let change = if self.free[row] > 0.0 {
                -self.scales[row]
            } else {
                self.scales[row]
            };
            self.free[row] += change;
            if !is_rebuilt {
                let entries: Vec<f64> = self.slopes.iter().map(|slope| slope[row]).collect();
                for (products, &entry) in self
                    .products
                    .iter_mut()
                    .zip(&entries)
                    .filter(|pair| *pair.1 != 0.0)
                {
                    products
                        .iter_mut()
                        .zip(&entries)
                        .for_each(|(product, other)| *product += change * entry * other);
                }
            }
        }
        if is_rebuilt {
            (0..self.slopes.len()).for_each(|plane| self.measure(plane, plane + 1));
        }
        !changed.is_empty()
    }

    /// The step of each row for the weighted slope `aggregate`.
    fn steps(&self, reach: f64, aggregate: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        aggregate
            .zip(self.scales.iter().zip(&self.centre))
            .map(move |(slope, (scale, centre))| (reach * scale * slope).max(-centre))
    }

    /// Moves the weights towards `target`, as far as the true objective falls.
    fn approach(&mut self, target: &[f64], reach: f64) {
        let way: Vec<f64> = target
            .iter()
            .zip(&self.weights)
            .map(|(new, old)| new - old)
            .collect();
        let mut change = vec![0.0; self.centre.len()];
        combine(&way, &self.slopes, &mut change);
        let derivative = |length: f64| {
            let steps: Vec<f64> = self
                .steps(
                    reach,
                    self.aggregate
                        .iter()
                        .zip(&change)
                        .map(|(slope, change)| slope + length * change),
                )
                .collect();
            dot(&way, &self.errors) + dot(&steps, &change)
        };
        let (mut low, mut high) = ((0.0, derivative(0.0)), (1.0, derivative(1.0)));
        let (mut length, enough) = (1.0, -0.01 * low.1);
        let mut slope = high.1;
        for _ in (0..20).take_while(|_| enough > 0.0) {
            if slope <= enough && (length == 1.0 || slope >= -10.0 * enough) {
                break;
            }
            length =
                (low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1)).clamp(0.1, 0.9)).min(1.0);
            slope = derivative(length);
            *if slope > 0.0 { &mut high } else { &mut low } = (length, slope);
        }
        self.weights
            .iter_mut()
            .zip(&way)
            .for_each(|(weight, way)| *weight = (*weight + length * way).max(0.0));
        self.aggregate
            .iter_mut()
            .zip(&change)
            .for_each(|(slope, change)| *slope += length * change);
    }

    /// Solves the problem, changing the set of free rows at most `passes` times. Returns the new
    /// multipliers, and what the planes promise there.
    pub fn solve(&mut self, reach: f64, passes: usize) -> (Vec<f64>, f64) {
        for pass in 0..passes {
            if !self.classify(reach) && pass > 0 {
                break;
            }
            let bound: Vec<usize> = (0..self.centre.len())
                .filter(|&row| self.free[row] == 0.0 && self.centre[row] > 0.0)
                .collect();
            let linear = |(error, slope): (&f64, &Vec<f64>)| {
                (error
                    - bound
                        .iter()
                        .map(|&row| self.centre[row] * slope[row])
                        .sum::<f64>())
                    / reach
            };
            let linear: Vec<f64> = self.errors.iter().zip(&self.slopes).map(linear).collect();
            self.approach(
                &simplex_qp::minimise(&self.products, &linear, &self.weights),
                reach,
            );
        }
        self.ages
            .iter_mut()
            .zip(&self.weights)
            .for_each(|(age, &weight)| *age = if weight > 0.0 { 0 } else { *age + 1 });
        let steps: Vec<f64> = self.steps(reach, self.aggregate.iter().copied()).collect();
        let promise = dot(&self.weights, &self.errors) + dot(&self.aggregate, &steps);
        (
            steps
                .iter()
                .zip(&self.centre)
                .map(|(step, centre)| centre + step)
                .collect(),
            promise,
        )
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::highs::{Ending, Highs, RowBatch};

    /// The optimal steps by HiGHS's quadratic solver, with the planes' least as the last column.
    fn by_highs(master: &Master, reach: f64) -> Vec<f64> {
        let count = master.centre.len();
        let costs: Vec<f64> = (0..=count)
            .map(|column| -f64::from(column == count))
            .collect();
        let lower: Vec<f64> = master
            .centre
            .iter()
            .map(|centre| -centre)
            .chain([-1e4])
            .collect();
        let (mut highs, mut rows) = (
            Highs::new(&costs, &lower, &vec![1e4; count + 1]),
            RowBatch::default(),
        );
        for (slope, &error) in master.slopes.iter().zip(&master.errors) {
            rows.push(
                slope.iter().map(|value| -value).chain([1.0]).enumerate(),
                f64::NEG_INFINITY,
                error,
            );
        }
        assert!(highs.add_rows(&rows));
        highs.set_squares(
            &master
                .scales
                .iter()
                .map(|scale| (reach * scale).recip())
                .chain([0.0])
                .collect::<Vec<_>>(),
        );
        assert_eq!(highs.run(&|| false), Ending::Optimal);
        highs.solution().0
    }

    #[test]
    fn it_agrees_with_highs_as_planes_come_merge_and_go() {
        for seed in 0..40 {
            let mut random = billhook_shared::random(seed);
            let mut draw = |low: f64, high: f64| {
                (0..14)
                    .map(|_| random.random_range(low..high))
                    .collect::<Vec<f64>>()
            };
            let centre = draw(-1.0, 1.0).iter().map(|value| value.max(0.0)).collect();
            let mut master = Master::new(
                centre,
                draw(0.2, 1.0),
                vec![draw(-2.0, 2.0)],
                vec![0.0],
                &[1.0],
            );
            for _ in 0..12 {
                if master.slopes.len() == 5 {
                    master.make_room();
                }
                master.add(draw(-2.0, 2.0), draw(0.0, 1.0)[0]);
                let reach = draw(0.1, 3.0)[0];
                let ((trial, promise), expected) =
                    (master.solve(reach, 100), by_highs(&master, reach));
                assert!(
                    (promise - expected[14]).abs() < 1e-4,
                    "seed {seed}: {promise} against {}",
                    expected[14]
                );
                assert!(
                    (0..14)
                        .all(|row| (trial[row] - master.centre[row] - expected[row]).abs() < 1e-4),
                    "seed {seed}"
                );
            }
        }
    }
}
