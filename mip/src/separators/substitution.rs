//! Bound substitution, after Marchand and Wolsey, "Aggregation and mixed integer rounding to solve
//! MIPs", and Wolter, "Implementation of cutting plane separators for mixed integer programs".
//!
//! Each variable of a sum is measured from its nearest bound, which may depend on a binary column.
//! What is left is a mixed knapsack, in variables that are at least zero.

use billhook_shared::{summation::Sum, tolerance::FEASIBILITY};

use super::round::{Inequality, Round, Variable};
use crate::implications::VariableBound;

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
}

impl Shifted {
    /// The term `coefficient * variable`, from the lower bound if `sign` is 1 and else the upper.
    fn simple(variable: usize, known: Variable, sign: f64, coefficient: f64) -> Self {
        let offset = if sign > 0.0 {
            -known.lower
        } else {
            known.upper
        };
        Self {
            variable,
            sign,
            offset,
            indicator: None,
            coefficient: sign * coefficient,
            value: (sign * known.value + offset).max(0.0),
            range: known.upper - known.lower,
        }
    }

    /// Measures it from its other bound, and returns by how much that changes the limit.
    pub fn complement(&mut self) -> f64 {
        debug_assert!(self.range.is_finite() && self.indicator.is_none());
        let change = -self.coefficient * self.range;
        self.sign = -self.sign;
        self.offset = self.range - self.offset;
        self.coefficient = -self.coefficient;
        self.value = self.range - self.value;
        change
    }

    /// Adds `weight` times it to `cut`, in the variables themselves.
    pub fn add_to(&self, cut: &mut Inequality, weight: f64) {
        if weight != 0.0 {
            cut.terms.push((self.variable, weight * self.sign));
            let indicator = self
                .indicator
                .map(|(column, slope)| (column, weight * slope));
            cut.terms.extend(indicator);
            cut.limit -= weight * self.offset;
            cut.error += f64::EPSILON * ((weight * self.offset).abs() + cut.limit.abs());
        }
    }
}

/// A variable bound, and the point's distance from it.
#[derive(Clone, Copy)]
pub(super) struct Nearest {
    pub bound: VariableBound,
    pub distance: f64,
}

/// A column's nearest variable bounds, where they are as near as its plain ones.
#[derive(Clone, Copy)]
pub(super) struct NearestBounds {
    pub lower: Option<Nearest>,
    pub upper: Option<Nearest>,
    /// The point's distance from the nearest bound of any kind.
    pub distance: f64,
}

impl NearestBounds {
    const NONE: Self = Self {
        lower: None,
        upper: None,
        distance: f64::INFINITY,
    };

    pub fn new(column: usize, bounds: &[VariableBound], variables: &[Variable]) -> Self {
        let known = variables[column];
        let mut nearest = Self {
            distance: (known.value - known.lower).min(known.upper - known.value),
            ..Self::NONE
        };
        for &bound in bounds {
            let indicator = variables[bound.indicator];
            let reach = bound.constant + bound.slope * indicator.value;
            let distance = (reach - bound.sign * known.value).max(0.0);
            let (best, plain) = if bound.sign > 0.0 {
                (&mut nearest.upper, known.upper - known.value)
            } else {
                (&mut nearest.lower, known.value - known.lower)
            };
            // Of bounds equally near, one whose indicator is fractional gives rounding something
            // to work on. After that, the tighter one is better.
            let is_better = best.is_none_or(|best| {
                if (distance - best.distance).abs() > FEASIBILITY {
                    return distance < best.distance;
                }
                let rank = |one: VariableBound| {
                    let is_whole = !variables[one.indicator].is_fractional();
                    (is_whole, one.constant + one.slope / 2.0)
                };
                rank(bound) < rank(best.bound)
            });
            if is_better && indicator.lower < indicator.upper && distance <= plain + FEASIBILITY {
                *best = Some(Nearest { bound, distance });
                nearest.distance = nearest.distance.min(distance);
            }
        }
        nearest
    }
}

/// The terms of `integers` and `reals` sum to at most `limit`.
#[derive(Clone)]
pub(super) struct Knapsack {
    pub integers: Vec<Shifted>,
    /// Their coefficients are negative. The others could only weaken a cut, and are left out.
    pub reals: Vec<Shifted>,
    pub limit: f64,
}

/// A cut for a knapsack, and the distance by which it cuts off the point in the shifted variables.
pub(super) struct Candidate {
    pub cut: Inequality,
    pub depth: f64,
}

impl Knapsack {
    /// The cut with these `coefficients` for the integers, `scale` times the reals, and this
    /// `limit`, if it is deeper than `least_depth`.
    pub fn candidate(
        &self,
        coefficients: &[f64],
        scale: f64,
        limit: f64,
        least_depth: f64,
    ) -> Option<Candidate> {
        let integers = self.integers.iter().zip(coefficients.iter().copied());
        let terms = integers.chain(
            self.reals
                .iter()
                .map(|term| (term, scale * term.coefficient)),
        );
        let (mut activity, mut squares) = (0.0, f64::MIN_POSITIVE);
        for (term, weight) in terms.clone() {
            activity += weight * term.value;
            squares += weight * weight;
        }
        let depth = (activity - limit) / squares.sqrt();
        (depth > least_depth).then(|| {
            let mut cut = Inequality::new(Vec::with_capacity(coefficients.len()), limit);
            terms.for_each(|(term, weight)| term.add_to(&mut cut, weight));
            Candidate { cut, depth }
        })
    }
}

impl Round<'_> {
    /// A term, measured from its variable's nearest bound; `None` if it has none.
    fn measure(&self, variable: usize, coefficient: f64) -> Option<Shifted> {
        let known = self.variable(variable);
        let nearest = self.nearest.get(variable).unwrap_or(&NearestBounds::NONE);
        let plain = [known.value - known.lower, known.upper - known.value];
        let [below, above] = [(nearest.lower, plain[0]), (nearest.upper, plain[1])]
            .map(|(bound, plain)| bound.map_or(plain, |bound| bound.distance.min(plain)));
        // In a tie, the side from which the term is positive, since it then drops out.
        let is_lower = if (below - above).abs() <= FEASIBILITY {
            coefficient > 0.0
        } else {
            below < above
        };
        let (sign, bound, plain) = if is_lower {
            (1.0, nearest.lower, plain[0])
        } else {
            (-1.0, nearest.upper, plain[1])
        };
        let is_useful =
            |bound: &Nearest| sign * coefficient > 0.0 || bound.distance < plain - FEASIBILITY;
        let term = match bound.filter(is_useful) {
            Some(Nearest { bound, distance }) => Shifted {
                variable,
                sign,
                offset: bound.constant,
                indicator: Some((bound.indicator, bound.slope)),
                coefficient: sign * coefficient,
                value: distance,
                range: f64::INFINITY,
            },
            None => Shifted::simple(variable, known, sign, coefficient),
        };
        term.offset.is_finite().then_some(term)
    }

    /// Whether an integer column does better as a real one, because only a variable bound is tight.
    fn rests_on_variable_bound(&self, variable: usize, known: Variable) -> bool {
        self.nearest
            .get(variable)
            .is_some_and(|nearest| nearest.distance <= FEASIBILITY)
            && (known.value - known.lower).min(known.upper - known.value) > FEASIBILITY
            && known.upper - known.lower > 1.0
    }

    /// `sum` as a knapsack. `None` if it has a free variable, or no fractional one, in which case
    /// no cut for the knapsack is violated.
    pub(super) fn knapsack(&mut self, sum: &Inequality) -> Option<Knapsack> {
        self.work += 8 + sum.terms.len();
        let mut reals = Vec::new();
        let mut whole = Inequality {
            terms: Vec::with_capacity(sum.terms.len()),
            ..*sum
        };
        let mut limit = Sum::default();
        limit.add(sum.limit);
        for &(variable, coefficient) in &sum.terms {
            let known = self.variable(variable);
            if known.lower == known.upper {
                limit.add(-coefficient * known.lower);
            } else if known.is_integer && !self.rests_on_variable_bound(variable, known) {
                whole.terms.push((variable, coefficient));
            } else {
                let term = self.measure(variable, coefficient)?;
                limit.add(term.coefficient * term.offset);
                let indicator = term
                    .indicator
                    .map(|(j, slope)| (j, -term.coefficient * slope));
                whole.terms.extend(indicator);
                reals.extend((term.coefficient < 0.0).then_some(term));
            }
        }
        if !whole
            .terms
            .iter()
            .any(|term| self.variable(term.0).is_fractional())
        {
            return None;
        }
        self.merge(&mut whole);
        let mut integers = Vec::with_capacity(whole.terms.len());
        for &(variable, coefficient) in &whole.terms {
            let known = self.variable(variable);
            let is_lower = known.value - known.lower <= known.upper - known.value;
            let sign = if is_lower && known.lower.is_finite() {
                1.0
            } else {
                -1.0
            };
            let term = Shifted::simple(variable, known, sign, coefficient);
            limit.add(term.coefficient * term.offset);
            integers.push(term);
        }
        self.work += 2 * integers.len();
        let limit = limit.value() + whole.error + 4.0 * f64::EPSILON * limit.magnitude();
        limit.is_finite().then_some(Knapsack {
            integers,
            reals,
            limit,
        })
    }
}
