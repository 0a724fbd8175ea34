//! Complemented mixed-integer rounding, after Marchand and Wolsey, "Aggregation and mixed integer
//! rounding to solve MIPs".
//!
//! Each variable is measured from a bound, so that it is at least zero. Then `sum a y <= b`,
//! divided by a `divisor` that leaves `b` the fraction `f`, gives: each whole `y` the coefficient
//! `floor(a) + max(0, frac(a) - f) / (1 - f)`, each other `min(a, 0) / (1 - f)`, and the limit
//! `floor(b)`.

use billhook_shared::tolerance::FEASIBILITY;

use super::round::{Inequality, Round, Variable};

/// The limit's fraction must lie this far from whole, or rounding errors decide the cut.
const LEAST_FRACTION: f64 = 0.01;

/// The most coefficients that are tried as the divisor, and the most variables that are tried from
/// their other bound.
const TRIALS: usize = 8;

/// Over this range, an error of 1e-12 in a coefficient stays within a cut's relaxation.
const SHORT_RANGE: f64 = 100.0;

/// Which divisors are tried, beside 1 and the best one's halves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Divisors {
    /// The coefficients of the integer variables that are off their bounds.
    Coefficients,
    /// One just above all integer coefficients, for a sum that has been halved already.
    Halves,
    /// Both.
    All,
}

/// A variable measured from a bound: `sign * variable + slope * indicator + offset`, which is at
/// least zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shifted {
    variable: usize,
    sign: f64,
    offset: f64,
    indicator: Option<(usize, f64)>,
    pub coefficient: f64,
    pub value: f64,
    pub range: f64,
    pub is_integer: bool,
}

impl Shifted {
    /// Measures it from its other bound, and returns by how much that changes the limit.
    pub fn complement(&mut self) -> f64 {
        let change = -self.coefficient * self.range;
        (self.sign, self.offset) = (-self.sign, self.range - self.offset);
        (self.coefficient, self.value) = (-self.coefficient, self.range - self.value);
        change
    }

    /// Adds `weight` times it to `cut`, in the variables themselves.
    pub fn add_to(&self, cut: &mut Inequality, weight: f64) {
        if weight != 0.0 {
            cut.terms.push((self.variable, weight * self.sign));
            cut.terms.extend(
                self.indicator
                    .map(|(indicator, slope)| (indicator, weight * slope)),
            );
            cut.limit -= weight * self.offset;
        }
    }
}

/// `f64::floor` is a call into libm on the baseline instruction set.
#[inline]
fn floor(value: f64) -> f64 {
    let whole = if value.abs() < 1e18 {
        value as i64 as f64
    } else {
        value
    };
    if whole > value { whole - 1.0 } else { whole }
}

/// The coefficient of a term in the rounded inequality.
#[inline]
fn rounded(term: &Shifted, divisor: f64, fraction: f64) -> f64 {
    let scaled = term.coefficient / divisor;
    if term.is_integer {
        // A coefficient just below a whole number is taken for it only where that cannot add up to
        // anything.
        let whole = floor(
            scaled
                + if term.range <= SHORT_RANGE {
                    1e-12
                } else {
                    0.0
                },
        );
        whole + (scaled - whole - fraction).max(0.0) / (1.0 - fraction)
    } else {
        scaled.min(0.0) / (1.0 - fraction)
    }
}

/// How far the rounded inequality cuts off the point, in the shifted variables.
fn depth(terms: &[Shifted], limit: f64, divisor: f64) -> f64 {
    let scaled = limit / divisor;
    let fraction = scaled - scaled.floor();
    if !(LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction) || scaled.abs() > 1e7 {
        return f64::NEG_INFINITY;
    }
    let (activity, squares) = terms
        .iter()
        .fold((0.0, 1e-12), |(activity, squares), term| {
            let coefficient = rounded(term, divisor, fraction);
            (
                activity + coefficient * term.value,
                squares + coefficient * coefficient,
            )
        });
    (activity - scaled.floor()) / f64::sqrt(squares)
}

impl Round<'_> {
    /// The distance of a column from its nearest bound, variable bounds included.
    pub(super) fn distance_from_bounds(&mut self, column: usize) -> f64 {
        self.nearest_bound(column, 1.0)
            .map_or(f64::INFINITY, |shifted| shifted.value)
    }

    /// A term, measured from its variable's nearest bound.
    #[inline]
    fn nearest_bound(&mut self, variable: usize, coefficient: f64) -> Option<Shifted> {
        if self.nearest.is_empty() {
            *self.nearest = vec![None; 2 * self.variable_count()];
        }
        let place = 2 * variable + usize::from(coefficient < 0.0);
        if self.nearest[place].is_none() {
            self.nearest[place] = Some(self.find_nearest_bound(variable, coefficient.signum()));
        }
        self.nearest[place].flatten().map(|unit| Shifted {
            coefficient: unit.sign * coefficient,
            ..unit
        })
    }

    fn find_nearest_bound(&self, variable: usize, coefficient: f64) -> Option<Shifted> {
        let Variable {
            lower,
            upper,
            value,
            is_integer,
        } = self.variable(variable);
        let shifted = |sign: f64, offset: f64, indicator: Option<(usize, f64)>| {
            let value = sign * value
                + offset
                + indicator.map_or(0.0, |(indicator, slope)| {
                    slope * self.point.values[indicator]
                });
            let range = if indicator.is_some() {
                f64::INFINITY
            } else {
                upper - lower
            };
            Shifted {
                variable,
                sign,
                offset,
                indicator,
                coefficient: sign * coefficient,
                value: value.max(0.0),
                range,
                is_integer,
            }
        };
        let bounds = self
            .implications
            .bounds
            .get(variable)
            .filter(|_| !is_integer)
            .into_iter()
            .flatten();
        let variable_bounds = bounds.map(|bound| {
            shifted(
                -bound.sign,
                bound.constant,
                Some((bound.indicator, bound.slope)),
            )
        });
        // Of bounds equally near, one whose indicator is fractional gives rounding something to
        // work on.
        let rank = |one: &Shifted| {
            let doubt = one.indicator.map_or(0.0, |(indicator, _)| {
                billhook_shared::tolerance::fractionality(self.point.values[indicator]) - 0.01
            });
            one.value - FEASIBILITY * (doubt + if one.coefficient > 0.0 { 0.001 } else { 0.0 })
        };
        let all = [shifted(1.0, -lower, None), shifted(-1.0, upper, None)]
            .into_iter()
            .chain(variable_bounds);
        all.filter(|one| one.offset.is_finite())
            .min_by(|a, b| rank(a).total_cmp(&rank(b)))
    }

    /// `sum` in shifted variables, with its limit; `None` if it has a free variable.
    pub(super) fn shift(&mut self, sum: &Inequality) -> Option<(Vec<Shifted>, f64)> {
        let mut terms = Vec::with_capacity(2 * sum.terms.len());
        let mut whole = Inequality {
            terms: Vec::with_capacity(sum.terms.len()),
            ..*sum
        };
        // The magnitude of all that moves into the limit, whose rounding the limit has to allow
        // for.
        let mut moved = 0.0;
        for &(variable, coefficient) in &sum.terms {
            let Variable {
                lower,
                upper,
                is_integer,
                ..
            } = self.variable(variable);
            if lower == upper {
                whole.limit -= coefficient * lower;
                moved += (coefficient * lower).abs();
            } else if is_integer {
                whole.terms.push((variable, coefficient));
            } else {
                let term = self.nearest_bound(variable, coefficient)?;
                whole.limit += term.coefficient * term.offset;
                moved += (term.coefficient * term.offset).abs();
                whole.terms.extend(
                    term.indicator
                        .map(|(indicator, slope)| (indicator, -term.coefficient * slope)),
                );
                terms.push(term);
            }
        }
        self.merge(&mut whole);
        for &(variable, coefficient) in &whole.terms {
            let term = self.nearest_bound(variable, coefficient)?;
            whole.limit += term.coefficient * term.offset;
            moved += (term.coefficient * term.offset).abs();
            terms.push(term);
        }
        self.work += 4 * terms.len();
        Some((
            terms,
            whole.limit + whole.error + 8.0 * f64::EPSILON * moved,
        ))
    }

    /// Adds the deepest rounding of `sum` that a few trials find; false if it gives no cut.
    pub(super) fn emit_rounded(&mut self, sum: &Inequality, tried: Divisors) -> bool {
        let Some((mut terms, mut limit)) = self.shift(sum) else {
            return false;
        };
        let mut inner: Vec<usize> = (0..terms.len())
            .filter(|&at| terms[at].is_integer && terms[at].value > FEASIBILITY)
            .collect();
        inner.sort_by(|&a, &b| terms[b].value.total_cmp(&terms[a].value));
        let mut divisors = vec![1.0];
        for size in inner
            .iter()
            .map(|&at| terms[at].coefficient.abs())
            .filter(|size| (1e-4..1e8).contains(size) && tried != Divisors::Halves)
        {
            if divisors.len() <= TRIALS
                && divisors
                    .iter()
                    .all(|known| (size / known - 1.0).abs() > 1e-6)
            {
                divisors.push(size);
            }
        }
        if tried != Divisors::Coefficients {
            divisors.push(
                1.0 + terms
                    .iter()
                    .filter(|term| term.is_integer)
                    .fold(0.0_f64, |largest, term| largest.max(term.coefficient.abs())),
            );
        }
        let deepest = |divisors: &[f64]| {
            divisors
                .iter()
                .map(|&divisor| (depth(&terms, limit, divisor), divisor))
                .fold((f64::NEG_INFINITY, 1.0), |best, one| {
                    if one.0 > best.0 { one } else { best }
                })
        };
        let (mut best, mut divisor) = deepest(&divisors);
        self.work += (divisors.len() + 4) * terms.len() / 4;
        if inner.is_empty() || best < -0.1 {
            return false;
        }
        (best, divisor) = deepest(&[1.0, 2.0, 4.0, 8.0].map(|parts| divisor / parts));
        for &at in inner.iter().take(TRIALS) {
            if terms[at].range.is_finite() {
                let kept = terms[at];
                let moved = limit + terms[at].complement();
                match depth(&terms, moved, divisor) {
                    deeper if deeper > best => (best, limit) = (deeper, moved),
                    _ => terms[at] = kept,
                }
            }
        }
        if best <= FEASIBILITY {
            return false;
        }
        let scaled = limit / divisor;
        let mut cut = Inequality::new(Vec::new(), scaled.floor());
        terms.iter().for_each(|term| {
            term.add_to(&mut cut, rounded(term, divisor, scaled - scaled.floor()))
        });
        self.emit(cut)
    }
}
