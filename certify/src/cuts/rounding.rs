//! Complemented mixed-integer rounding, after Marchand and Wolsey, "Aggregation and mixed integer
//! rounding to solve MIPs".
//!
//! A sum of rows with their slacks is an equation `sum a t = b`, in terms `t >= 0` that are measured
//! from a bound. Let `f` be the fraction of `b`, `u` the integer terms with rounded coefficients, and
//! `w >= 0` the least for which `u - w <= b`. The cut is `u - w / (1 - f) <= floor(b)`.

use billhook_shared::tolerance::FEASIBILITY;

use super::{Candidate, Family, Origin, Round, split::Split};

/// The fraction of the divided side must lie this far from whole.
const LEAST_FRACTION: f64 = 0.005;

/// The divided side and coefficients stay below this.
const LARGEST: f64 = 1e7;

/// The most divisors that are tried, and the most terms that are tried from their other bound.
const TRIALS: usize = 8;

const LEAST_DEPTH: f64 = 1e-4;

/// How the divisor of a sum is chosen.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Divisors {
    One,
    Search,
    /// The largest coefficient in a cover, whose columns are measured from above. That gives the cover
    /// inequality, lifted.
    Cover,
}

#[derive(Clone, Copy)]
enum Variable {
    /// The term is `sign * (column - bound)`.
    Column {
        column: u32,
        sign: f64,
        bound: f64,
    },
    Slack(usize),
}

#[derive(Clone, Copy)]
struct Term {
    variable: Variable,
    coefficient: f64,
    value: f64,
    range: f64,
    is_integer: bool,
}

struct Knapsack {
    terms: Vec<Term>,
    side: f64,
    /// The weights of the rows that have no slack.
    equalities: Vec<(usize, f64)>,
}

/// A term's coefficients in `u` and in `w`, if it has the coefficient `scaled`.
fn parts(scaled: f64, is_integer: bool, fraction: f64) -> (f64, f64) {
    if !is_integer {
        return (0.0, (-scaled).max(0.0));
    }
    let whole = scaled.floor();
    if scaled - whole > fraction {
        (whole + 1.0, whole + 1.0 - scaled)
    } else {
        (whole, 0.0)
    }
}

impl Knapsack {
    fn complement(&mut self, place: usize) {
        let term = &mut self.terms[place];
        if let Variable::Column { sign, bound, .. } = &mut term.variable {
            self.side -= term.coefficient * term.range;
            (*bound, *sign) = (*bound + *sign * term.range, -*sign);
            (term.coefficient, term.value) = (-term.coefficient, term.range - term.value);
        }
    }

    fn fraction(&self, divisor: f64) -> Option<f64> {
        let side = self.side / divisor;
        let fraction = side - side.floor();
        ((LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction) && side.abs() < LARGEST)
            .then_some(fraction)
    }

    /// The distance by which the rounding cuts off the point, in the terms' own space.
    fn depth(&self, divisor: f64, round: &Round) -> f64 {
        let Some(fraction) = self.fraction(divisor) else {
            return 0.0;
        };
        round.count(self.terms.len() / 2);
        let (mut violation, mut squares) = (-(self.side / divisor).floor(), 1e-12);
        let (scale, slope) = (divisor.recip(), (1.0 - fraction).recip());
        for term in &self.terms {
            let (whole, rest) = parts(term.coefficient * scale, term.is_integer, fraction);
            let coefficient = whole - rest * slope;
            violation += coefficient * term.value;
            squares += coefficient * coefficient;
        }
        violation / squares.sqrt()
    }

    fn search_divisor(&mut self, round: &Round) -> Option<f64> {
        let mut inner: Vec<usize> = (0..self.terms.len())
            .filter(|&at| self.terms[at].is_integer && self.terms[at].value > FEASIBILITY)
            .collect();
        inner.sort_by(|&a, &b| self.terms[b].value.total_cmp(&self.terms[a].value));
        let mut divisors = vec![1.0];
        for size in inner.iter().map(|&at| self.terms[at].coefficient.abs()) {
            if divisors.len() <= TRIALS
                && divisors
                    .iter()
                    .all(|known: &f64| (size / known - 1.0).abs() > 1e-6)
            {
                divisors.push(size);
            }
        }
        let integers = self.terms.iter().filter(|term| term.is_integer);
        divisors.push(1.0 + integers.fold(0.0, |most, term| term.coefficient.abs().max(most)));
        let (mut best, mut deepest) = (None, FEASIBILITY);
        let mut consider = |knapsack: &Self, divisor: f64| {
            let depth = knapsack.depth(divisor, round);
            let is_deeper = depth > deepest * (1.0 + 1e-9);
            if is_deeper {
                deepest = depth;
            }
            is_deeper
        };
        for divisor in divisors {
            if consider(self, divisor) {
                best = Some(divisor);
            }
        }
        let mut best = best?;
        for divisor in [2.0, 4.0, 8.0].map(|parts| best / parts) {
            if consider(self, divisor) {
                best = divisor;
            }
        }
        inner.retain(|&at| self.terms[at].range.is_finite());
        for at in inner.into_iter().take(TRIALS) {
            let (term, side) = (self.terms[at], self.side);
            self.complement(at);
            if !consider(self, best) {
                (self.terms[at], self.side) = (term, side);
            }
        }
        Some(best)
    }

    /// Complements a cover among the binary terms, those nearest to one first.
    fn cover_divisor(&mut self) -> Option<f64> {
        let mut binaries: Vec<usize> = (0..self.terms.len())
            .filter(|&at| self.terms[at].is_integer && self.terms[at].range == 1.0)
            .collect();
        for &at in &binaries {
            if self.terms[at].coefficient < 0.0 {
                self.complement(at);
            }
        }
        binaries.retain(|&at| self.terms[at].value > FEASIBILITY);
        let price = |&at: &usize| (1.0 - self.terms[at].value) / self.terms[at].coefficient;
        binaries.sort_by(|a, b| price(a).total_cmp(&price(b)));
        let mut cover = Vec::new();
        for at in binaries {
            if self.side >= -FEASIBILITY {
                self.complement(at);
                cover.push(at);
            }
        }
        // A smaller cover gives a stronger cut.
        cover.sort_by(|&a, &b| self.terms[b].value.total_cmp(&self.terms[a].value));
        cover.retain(|&at| {
            let is_needed = self.side - self.terms[at].coefficient >= -FEASIBILITY;
            if !is_needed {
                self.complement(at);
            }
            is_needed
        });
        let largest = cover
            .iter()
            .map(|&at| -self.terms[at].coefficient)
            .reduce(f64::max);
        largest.filter(|_| self.side < 0.0)
    }
}

impl Round<'_> {
    /// `weights`, with the rows that measure continuous columns from a variable bound.
    fn with_variable_bounds(&self, weights: &[(usize, f64)]) -> Vec<(usize, f64)> {
        let mut all = weights.to_vec();
        for (column, coefficient) in self.sum(weights, &[]) {
            let (bounds, plain) = (
                self.variable_bounds[column as usize],
                self.distances(column as usize),
            );
            let [below, above] = [0, 1].map(|side| {
                bounds[side].map_or(plain[side], |bound| bound.distance.min(plain[side]))
            });
            // In a tie, the side from which the term is positive, since it then drops out.
            let is_lower = if (below - above).abs() <= FEASIBILITY {
                coefficient > 0.0
            } else {
                below < above
            };
            let side = usize::from(!is_lower);
            let margin = if is_lower == (coefficient > 0.0) {
                FEASIBILITY
            } else {
                -FEASIBILITY
            };
            if let Some(bound) = bounds[side].filter(|bound| bound.distance < plain[side] + margin)
            {
                all.push((bound.row, -coefficient / bound.value));
            }
        }
        all.sort_by_key(|pair| pair.0);
        all.dedup_by(|later, kept| {
            let is_same = later.0 == kept.0;
            kept.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
        all.retain(|pair| pair.1.abs() > 1e-13);
        all
    }

    /// `None` if the sum has a free column, or a row without sides.
    fn knapsack(&self, weights: &[(usize, f64)]) -> Option<Knapsack> {
        let mut knapsack = Knapsack {
            terms: Vec::new(),
            side: 0.0,
            equalities: Vec::new(),
        };
        for &(row, weight) in weights {
            let equation = &self.equations[row];
            equation.line.as_ref()?;
            knapsack.side += weight * equation.limit;
            if equation.is_equality {
                knapsack.equalities.push((row, weight));
                continue;
            }
            knapsack.terms.push(Term {
                variable: Variable::Slack(row),
                coefficient: -weight * equation.sign,
                value: equation.slack,
                range: f64::INFINITY,
                is_integer: equation.is_integer,
            });
        }
        for (column, coefficient) in self.sum(weights, &[]) {
            let index = column as usize;
            let ([below, above], is_integer) = (self.distances(index), self.is_integer[index]);
            let is_tie = !is_integer && (below - above).abs() <= FEASIBILITY;
            let is_lower = if is_tie {
                coefficient > 0.0
            } else {
                below <= above
            };
            let (sign, bound, value) = if is_lower {
                (1.0, self.lower[index], below)
            } else {
                (-1.0, self.upper[index], above)
            };
            knapsack.side -= coefficient * bound;
            if !self.is_fixed(index) {
                knapsack.terms.push(Term {
                    variable: Variable::Column {
                        column,
                        sign,
                        bound,
                    },
                    coefficient: sign * coefficient,
                    value,
                    range: self.upper[index] - self.lower[index],
                    is_integer,
                });
            }
        }
        self.count(knapsack.terms.len());
        knapsack.side.is_finite().then_some(knapsack)
    }

    /// The rounding of the rows with these `weights`, read as an inequality `<=`.
    pub(super) fn round_sum(
        &self,
        weights: &[(usize, f64)],
        divisors: Divisors,
        family: Family,
    ) -> Option<Candidate> {
        let mut knapsack = self.knapsack(&self.with_variable_bounds(weights))?;
        let divisor = match divisors {
            Divisors::One => 1.0,
            Divisors::Search => knapsack.search_divisor(self)?,
            Divisors::Cover => knapsack.cover_divisor()?,
        };
        if knapsack.depth(divisor, self) <= FEASIBILITY {
            return None;
        }
        self.candidate(&knapsack, divisor, family)
    }

    /// The cut in the columns, as `w / (1 - f) - u >= -floor(b)`, with its reasons on both sides of
    /// the split on `u`.
    fn candidate(&self, knapsack: &Knapsack, divisor: f64, family: Family) -> Option<Candidate> {
        let fraction = knapsack.fraction(divisor)?;
        let slope = (1.0 - fraction).recip();
        let mut limit = (knapsack.side / divisor).floor();
        let mut side = -limit;
        let (mut split_columns, mut split_rows) = (Vec::new(), Vec::new());
        let (mut cut_columns, mut cut_rows) = (Vec::new(), Vec::new());
        let mut down = Vec::new();
        let mut up: Vec<_> = (knapsack.equalities.iter())
            .map(|&(row, weight)| (row, -weight / divisor * slope))
            .collect();
        for term in &knapsack.terms {
            let scaled = term.coefficient / divisor;
            let (whole, rest) = parts(scaled, term.is_integer, fraction);
            let coefficient = rest * slope - whole;
            if whole.abs() > LARGEST {
                return None;
            }
            let (sign, origin) = match term.variable {
                Variable::Column {
                    column,
                    sign,
                    bound,
                } => {
                    split_columns.push((column, sign * whole));
                    cut_columns.push((column, sign * coefficient));
                    (sign, bound)
                }
                Variable::Slack(row) => {
                    let (sign, origin) = (self.equations[row].sign, self.equations[row].limit);
                    split_rows.push((row, sign * whole));
                    cut_rows.push((row, sign * coefficient));
                    down.push((row, sign * rest * slope));
                    up.push((row, sign * (scaled - whole + rest).max(0.0) * slope));
                    (sign, origin)
                }
            };
            limit += sign * whole * origin;
            side += sign * coefficient * origin;
        }
        for rows in [&mut split_rows, &mut cut_rows, &mut down, &mut up] {
            rows.retain(|pair| pair.1 != 0.0);
        }
        let mut terms = self.sum(&cut_rows, &cut_columns);
        terms.retain(|&(column, value)| {
            let is_fixed = self.is_fixed(column as usize);
            side -= if is_fixed {
                value * self.lower[column as usize]
            } else {
                0.0
            };
            !is_fixed
        });
        let norm = terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let activity: f64 = terms
            .iter()
            .map(|term| term.1 * self.point[term.0 as usize])
            .sum();
        let depth = (side - activity) / norm;
        if !(depth > LEAST_DEPTH && depth.is_finite()) || terms.len() > 100 + self.point.len() / 5 {
            return None;
        }
        let split = Split {
            terms: self.sum(&split_rows, &split_columns),
            limit,
            fraction,
            down,
            up,
        };
        Some(Candidate {
            family,
            terms,
            norm,
            depth,
            origin: Origin::Split(split),
        })
    }
}
