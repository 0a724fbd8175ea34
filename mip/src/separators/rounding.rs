//! Complemented mixed-integer rounding, after Marchand and Wolsey, "Aggregation and mixed integer
//! rounding to solve MIPs".
//!
//! The knapsack `sum a y <= b`, divided by a `divisor` that leaves `b` the fraction `f`, gives:
//! each integer `y` the coefficient `floor(a) + max(0, frac(a) - f) / (1 - f)`, each real one
//! `a / (1 - f)`, and the limit `floor(b)`.

use billhook_shared::tolerance::FEASIBILITY;

use super::substitution::{Candidate, Knapsack};

/// The limit's fraction must lie this far from whole, or rounding errors decide the cut.
const LEAST_FRACTION: f64 = 0.001;

/// The divided limit stays below this, so that its fraction is good to about 1e-9.
const LARGEST_LIMIT: f64 = 1e7;

/// The most coefficients that are tried as the divisor, and the most variables that are tried from
/// their other bound.
const TRIALS: usize = 12;

/// `f64::floor` is a call into libm on the baseline instruction set.
#[inline]
pub(super) fn floor(value: f64) -> f64 {
    let whole = if value.abs() < 1e18 {
        value as i64 as f64
    } else {
        value
    };
    if whole > value { whole - 1.0 } else { whole }
}

/// The rounding function for one divisor and limit. It is continuous, so an error in a coefficient
/// stays small.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    pub multiplier: f64,
    pub limit: f64,
    pub fraction: f64,
    /// One over `1 - fraction`.
    slope: f64,
}

impl Rounding {
    pub fn new(limit: f64, divisor: f64) -> Option<Self> {
        let multiplier = divisor.recip();
        let scaled = limit * multiplier;
        let fraction = scaled - floor(scaled);
        let is_sound = (LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction)
            && scaled.abs() <= LARGEST_LIMIT;
        is_sound.then(|| Self {
            multiplier,
            limit: floor(scaled),
            fraction,
            slope: (1.0 - fraction).recip(),
        })
    }

    #[inline]
    fn of(&self, coefficient: f64) -> f64 {
        let scaled = coefficient * self.multiplier;
        let whole = floor(scaled);
        let excess = scaled - whole - self.fraction;
        if excess > 0.0 {
            whole + excess * self.slope
        } else {
            whole
        }
    }
}

/// The search for the deepest rounding of a knapsack.
struct Trials<'a> {
    knapsack: &'a mut Knapsack,
    /// The places of the integers that are off their bounds, furthest first.
    inner: Vec<usize>,
    real_activity: f64,
    real_squares: f64,
    divisor: f64,
    depth: f64,
    work: &'a mut usize,
}

impl Trials<'_> {
    /// Takes `divisor` if it gives a deeper cut than the best so far, and says whether it does.
    fn improves(&mut self, divisor: f64) -> bool {
        let Some(rounding) = Rounding::new(self.knapsack.limit, divisor) else {
            return false;
        };
        let integers = &self.knapsack.integers;
        let scale = rounding.multiplier * rounding.slope;
        let inner = self.inner.iter().map(|&at| &integers[at]);
        let activity: f64 = inner
            .map(|term| rounding.of(term.coefficient) * term.value)
            .sum();
        let violation = activity + scale * self.real_activity - rounding.limit;
        *self.work += 1 + self.inner.len() / 3;
        // Most trials end here, without a look at the many integers that are at their bounds.
        if violation <= FEASIBILITY {
            return false;
        }
        let squares: f64 = integers
            .iter()
            .map(|term| rounding.of(term.coefficient).powi(2))
            .sum();
        *self.work += integers.len() / 3;
        let depth = violation / (squares + scale * scale * self.real_squares + 1e-12).sqrt();
        let is_deeper = depth > self.depth * (1.0 + 1e-9);
        if is_deeper {
            self.depth = depth;
            self.divisor = divisor;
        }
        is_deeper
    }
}

impl Knapsack {
    /// The coefficients of the integers that are off their bounds, 1, and one above all others.
    fn divisors(&self, inner: &[usize]) -> Vec<f64> {
        let mut divisors = vec![1.0];
        let sizes = inner.iter().map(|&at| self.integers[at].coefficient.abs());
        for size in sizes.filter(|size| (1e-6..1e9).contains(size)) {
            if divisors.len() > TRIALS {
                break;
            } else if divisors
                .iter()
                .all(|known| (size / known - 1.0).abs() > 1e-6)
            {
                divisors.push(size);
            }
        }
        let sizes = self.integers.iter().map(|term| term.coefficient.abs());
        divisors.push(1.0 + sizes.fold(0.0, f64::max));
        divisors
    }

    /// The divisor of the deepest rounding that a few trials find, if any is violated. The integers
    /// are left complemented as that rounding needs them.
    pub fn best_divisor(&mut self, work: &mut usize) -> Option<f64> {
        let integers = &self.integers;
        let mut inner: Vec<usize> = (0..integers.len())
            .filter(|&at| integers[at].value > FEASIBILITY)
            .collect();
        inner.sort_by(|&a, &b| integers[b].value.total_cmp(&integers[a].value));
        let divisors = self.divisors(&inner);
        let mut trials = Trials {
            inner,
            real_activity: self
                .reals
                .iter()
                .map(|term| term.coefficient * term.value)
                .sum(),
            real_squares: self.reals.iter().map(|term| term.coefficient.powi(2)).sum(),
            knapsack: self,
            divisor: 1.0,
            depth: 0.0,
            work,
        };
        for divisor in divisors {
            trials.improves(divisor);
        }
        if trials.depth == 0.0 {
            return None;
        }
        let best = trials.divisor;
        for parts in [2.0, 4.0, 8.0] {
            trials.improves(best / parts);
        }
        for index in 0..trials.inner.len().min(TRIALS) {
            let at = trials.inner[index];
            let (term, limit) = (trials.knapsack.integers[at], trials.knapsack.limit);
            if term.range.is_finite() {
                let change = trials.knapsack.integers[at].complement();
                trials.knapsack.limit += change + 2.0 * f64::EPSILON * (change.abs() + limit.abs());
                if !trials.improves(trials.divisor) {
                    trials.knapsack.integers[at] = term;
                    trials.knapsack.limit = limit;
                }
            }
        }
        Some(trials.divisor)
    }

    /// Its rounding by `divisor`, if that is deeper than `least_depth`.
    pub fn rounded(&self, divisor: f64, least_depth: f64) -> Option<Candidate> {
        let rounding = Rounding::new(self.limit, divisor)?;
        let coefficients: Vec<f64> = self
            .integers
            .iter()
            .map(|term| rounding.of(term.coefficient))
            .collect();
        let scale = rounding.multiplier * rounding.slope;
        let mut candidate = self.candidate(&coefficients, scale, rounding.limit, least_depth)?;
        // The slope magnifies what the division has rounded.
        let reach = |range: f64, value: f64| {
            if range.is_finite() {
                range
            } else {
                1.0 + 2.0 * value
            }
        };
        let terms = self.integers.iter();
        let size: f64 = terms
            .map(|term| term.coefficient.abs() * reach(term.range, term.value))
            .sum();
        candidate.cut.error += 2.0 * f64::EPSILON * scale * (size + self.limit.abs());
        Some(candidate)
    }
}
