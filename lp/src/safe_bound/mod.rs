//! Turns any multipliers into a bound that holds in spite of rounding, after Neumaier and
//! Shcherbina, "Safe bounds in linear and mixed-integer linear programming".
//!
//! For multipliers `y`, every feasible `x` has `c x >= y b + min (c - y A) x`, the minimum taken
//! over the easy set. Each reduced cost is off by at most `n u` times the magnitudes of its `n`
//! terms, with `u` the unit round-off, and the total is a compensated sum. Both errors are
//! subtracted.
//!
//! One thing is taken on trust. Towards a missing bound, only a reduced cost of exactly zero gives
//! a finite minimum, and floating point seldom gives that. So one that has all but cancelled,
//! measured against its own terms, counts as zero there. [`Trust`] says how nearly.

mod incremental;

use billhook_shared::{
    Domain, Row,
    summation::{Sum, two_product, two_sum},
    tolerance::{FEASIBILITY, ROUNDING, ZERO},
};

pub(crate) use self::incremental::Transposes;
use self::incremental::{Ledger, Totals};
use crate::program::Program;

/// How nearly a reduced cost must cancel to count as zero towards a missing bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Trust {
    /// As a multiple of its rounding error.
    of_error: f64,
    /// As a share of the least cost. A multiplier that is itself noise cancels nothing, but is far
    /// below every cost.
    of_least_cost: f64,
}

impl Trust {
    /// About 2e-12 of the terms. Rates such as 1.00001 and 0.99999 leave a real 1e-10, which must
    /// not pass.
    pub const STRICT: Self = Self {
        of_error: 1e4,
        of_least_cost: 1e-13,
    };

    /// About 2e-8 of the terms, for an LP so ill-conditioned that no solver's multipliers meet the
    /// strict test.
    pub const LENIENT: Self = Self {
        of_error: 1e8,
        of_least_cost: 1e-9,
    };
}

/// The same multiple in a proof of infeasibility, which is never lenient: a false one loses whole
/// subtrees.
const CANCELLED_IN_RAY: f64 = 1e3;

/// A bound from this size on would turn mere noise in a reduced cost into a real loss.
const DISTANT: f64 = 1e9;

/// Towards such a bound, a reduced cost counts as zero up to this many times its rounding error.
const NOISE: f64 = 100.0;

/// A proof of infeasibility must hold by this share of its terms. Decimals that balance exactly,
/// such as supplies and demands in cents, need not balance once they are binary fractions.
const RAY_MARGIN: f64 = 1e-13;

/// A bound that loses more than this share to its margin is computed again without rounding the
/// products.
const COSTLY_MARGIN: f64 = 1e-7;

/// A valid bound, and what it costs to move each column from where the bound has it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SafeBound {
    /// No feasible point of the domain is worth less.
    pub bound: f64,
    /// `c - y A`.
    pub reduced_costs: Vec<f64>,
    /// The minimiser of the reduced costs over the easy set.
    pub anchor: Vec<f64>,
    /// A point with a column `t` away from the anchor is worth at least `bound + t * penalty`.
    pub penalties: Vec<f64>,
    /// `y b` and the constant, rounded down, and whether the costs were taken as zero.
    priced: f64,
    is_ray: bool,
    /// How far rounding can have moved each reduced cost.
    errors: Vec<f64>,
    /// The columns whose reduced cost counts as zero, each with the most that it may really be.
    doubts: Vec<(u32, f64)>,
    ledger: Ledger,
}

/// What to certify.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Claim {
    /// A bound over the oracle's set, or the box if there is no oracle.
    Lagrangian,
    /// A bound over the box, which is what simplex multipliers are made for.
    Box,
    /// The same with zero costs: a bound above zero proves that no point is feasible.
    Ray,
}

/// The sum, less what rounding each term and the sum itself can have added.
fn lower_end(sum: &Sum) -> f64 {
    sum.value() - 2.0 * f64::EPSILON * sum.magnitude()
}

/// The side of a row that `multiplier` prices, unless that multiplier counts as zero.
#[inline(always)]
fn priced_side(program: &Program, row: usize, multiplier: f64) -> Option<f64> {
    let side =
        (multiplier != 0.0 && multiplier.is_finite()).then(|| program.row(row).side(multiplier));
    side.filter(|side| side.is_finite())
}

/// The rows that have a multiplier, each with that multiplier and the side that it prices.
fn priced_rows<'a>(
    program: &'a Program,
    multipliers: &'a [f64],
) -> impl Iterator<Item = (usize, f64, f64)> + 'a {
    let rows = multipliers.iter().enumerate();
    rows.filter_map(|(row, &y)| Some((row, y, priced_side(program, row, y)?)))
}

impl SafeBound {
    /// The inequality behind a bound over the box: every feasible point worth at most `threshold`
    /// satisfies it.
    pub(crate) fn proof(&self, threshold: f64, program: &Program) -> Option<Row> {
        let mut limit = if self.is_ray { 0.0 } else { threshold } - self.priced;
        let largest = self
            .reduced_costs
            .iter()
            .fold(0.0_f64, |largest, cost| largest.max(cost.abs()));
        let mut terms = Vec::new();
        for (j, (&cost, &error)) in self.reduced_costs.iter().zip(&self.errors).enumerate() {
            let (lower, upper) = (program.columns.lower[j], program.columns.upper[j]);
            let reach = lower.abs().max(upper.abs());
            let near = if cost > 0.0 { lower } else { upper };
            if reach < DISTANT {
                limit += error * reach;
            }
            if cost == 0.0 || self.counts_as_zero(j, near, program) {
                continue;
            }
            if cost.abs() * (upper - lower) <= ZERO * largest {
                // The term cannot matter, so its worst case moves into the side.
                limit -= cost * near;
            } else {
                terms.push((j as u32, cost / largest));
            }
        }
        let limit = limit / largest;
        limit.is_finite().then(|| {
            Row::new(
                terms,
                f64::NEG_INFINITY,
                limit + FEASIBILITY * (1.0 + limit.abs()),
            )
        })
    }

    /// Whether the reduced cost of `column` is taken as zero, when it pulls towards the bound
    /// `near`.
    #[inline]
    fn counts_as_zero(&self, column: usize, near: f64, program: &Program) -> bool {
        let error = self.errors[column];
        let tolerance = match (near.is_finite(), self.is_ray) {
            (true, _) if near.abs() < DISTANT => return false,
            (true, _) => NOISE * error,
            (false, true) => CANCELLED_IN_RAY * error,
            (false, false) => {
                program.trust.of_error * error + program.trust.of_least_cost * program.least_cost
            }
        };
        self.reduced_costs[column].abs() <= tolerance
    }

    /// Lowers the bound by what the reduced costs that count as zero could come to near the point
    /// that `value` gives. On a column that stands at 1e10, even noise is worth something.
    pub(crate) fn allow_for(&mut self, value: impl Fn(usize) -> f64) {
        let loss = |&(column, doubt): &(u32, f64)| {
            doubt * (value(column as usize) - self.anchor[column as usize]).abs()
        };
        let loss: f64 = self.doubts.iter().map(loss).sum();
        self.bound = if loss.is_finite() {
            self.bound - 2.0 * loss
        } else {
            f64::NEG_INFINITY
        };
    }

    /// Returns about the nanoseconds that it took.
    pub(crate) fn compute(
        &mut self,
        program: &mut Program,
        multipliers: &[f64],
        domain: &Domain,
        claim: Claim,
    ) -> usize {
        if claim != Claim::Box {
            self.ledger.close();
        } else if let Some(work) = self.update(program, multipliers, domain) {
            return work;
        }
        let mut sum = Sum::default();
        let nonzeros = self.price(program, multipliers, claim, &mut sum);
        let priced = sum;
        (self.priced, self.is_ray) = (lower_end(&sum), claim == Claim::Ray);
        self.anchor.resize(self.errors.len(), 0.0);
        self.penalties.clear();
        self.penalties.resize(self.errors.len(), 0.0);
        self.doubts.clear();
        let work = 2 * nonzeros + 5 * self.errors.len() + multipliers.len();
        if claim == Claim::Lagrangian && program.oracle.is_some() {
            self.bound = self.minimise_by_oracle(program, domain, sum);
            return work;
        }
        let Some(margin) = self.minimise_over_box(program, domain, &mut sum) else {
            self.penalties.fill(0.0);
            self.bound = f64::NEG_INFINITY;
            return work;
        };
        let totals = Totals {
            priced,
            all: sum,
            margin,
        };
        let margin = margin
            + if self.is_ray {
                RAY_MARGIN
            } else {
                2.0 * f64::EPSILON
            } * sum.magnitude();
        let mut bound = sum.value() - margin;
        let is_costly = claim == Claim::Box && margin > COSTLY_MARGIN * (1.0 + bound.abs());
        if is_costly {
            bound = bound.max(self.precise_bound(program, multipliers, domain));
        } else if claim == Claim::Box {
            self.ledger.open(program, multipliers, totals, work);
        }
        self.bound = if bound.is_finite() {
            bound
        } else {
            f64::NEG_INFINITY
        };
        if is_costly { 6 * work } else { work }
    }

    /// `sum` and the least that the reduced costs come to over the oracle's set, rounded down.
    fn minimise_by_oracle(&mut self, program: &mut Program, domain: &Domain, mut sum: Sum) -> f64 {
        let oracle = program
            .oracle
            .as_mut()
            .expect("the caller has seen an oracle");
        if !oracle.minimise(&self.reduced_costs, domain, &mut self.anchor) {
            return f64::INFINITY;
        }
        oracle.penalties(
            &self.reduced_costs,
            domain,
            &self.anchor,
            &mut self.penalties,
        );
        for j in 0..self.errors.len() {
            sum.add(self.reduced_costs[j] * self.anchor[j]);
            // The oracle's own arithmetic on the reduced costs is allowed its own rounding.
            let error = self.errors[j] + ROUNDING * self.reduced_costs[j].abs();
            sum.add(-error * domain.lower()[j].abs().max(domain.upper()[j].abs()));
        }
        Some(lower_end(&sum))
            .filter(|bound| bound.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }

    /// Adds to `sum` the least that the reduced costs come to over the box, and returns what their
    /// errors can take from that. `None` if there is no least value.
    fn minimise_over_box(
        &mut self,
        program: &Program,
        domain: &Domain,
        sum: &mut Sum,
    ) -> Option<f64> {
        let mut margin = 0.0;
        for j in 0..self.errors.len() {
            margin += self.minimise_column(j, program, domain, sum)?;
        }
        Some(margin)
    }

    /// The same for one column, whose penalty is zero so far. Its term is its reduced cost times
    /// its anchor.
    #[inline(always)]
    fn minimise_column(
        &mut self,
        j: usize,
        program: &Program,
        domain: &Domain,
        sum: &mut Sum,
    ) -> Option<f64> {
        let (lower, upper) = (domain.lower()[j], domain.upper()[j]);
        let (cost, error) = (self.reduced_costs[j], self.errors[j]);
        let (near, far) = if cost >= 0.0 {
            (lower, upper)
        } else {
            (upper, lower)
        };
        let is_sign_in_doubt = cost.abs() < error;
        let is_distant = near.abs() >= DISTANT || (is_sign_in_doubt && far.abs() >= DISTANT);
        if is_distant && (is_sign_in_doubt || self.counts_as_zero(j, near, program)) {
            let anchor = 0.0_f64.clamp(lower, upper);
            self.anchor[j] = anchor;
            self.doubts.push((j as u32, cost.abs() + error));
            sum.add(cost * anchor);
            Some(error * anchor.abs())
        } else if near.is_finite() {
            self.anchor[j] = near;
            self.penalties[j] = (cost.abs() - error).max(0.0);
            let reach = if is_sign_in_doubt {
                near.abs() + (far - near).abs()
            } else {
                near.abs()
            };
            if near != 0.0 {
                sum.add(cost * near);
            }
            Some(error * reach)
        } else {
            None
        }
    }

    /// The same bound over the box in twice the precision, for objectives whose large terms cancel.
    fn precise_bound(&mut self, program: &Program, multipliers: &[f64], domain: &Domain) -> f64 {
        let mut sum = Sum::default();
        sum.add(program.columns.constant);
        // Each reduced cost is its two parts together.
        let mut costs: Vec<(f64, f64)> = program
            .columns
            .costs
            .iter()
            .map(|&cost| (cost, 0.0))
            .collect();
        for (index, multiplier, side) in priced_rows(program, multipliers) {
            sum.add_product(multiplier, side);
            for (column, value) in program.row(index).terms() {
                let (pull, lost_in_product) = two_product(multiplier, value);
                let (cost, lost_in_sum) = two_sum(costs[column].0, -pull);
                costs[column] = (cost, costs[column].1 + (lost_in_sum - lost_in_product));
            }
        }
        let (mut doubts, mut margin) = (self.doubts.iter_mut().peekable(), 0.0);
        // The low parts are plain sums, whose own rounding is this share of the first pass's
        // errors.
        let second_order = f64::EPSILON * (multipliers.len() + 2) as f64;
        for (j, &(high, low)) in costs.iter().enumerate() {
            let (cost, error) = (high + low, second_order * self.errors[j]);
            let (lower, upper) = (domain.lower()[j], domain.upper()[j]);
            let mut at = self.anchor[j];
            if let Some(doubt) = doubts.next_if(|doubt| doubt.0 as usize == j) {
                doubt.1 = cost.abs() + error;
            } else if cost.abs() <= error {
                // Without an error, a cost of zero costs nothing over any range.
                margin += if error > 0.0 {
                    2.0 * error * (upper - lower)
                } else {
                    0.0
                };
            } else {
                at = if cost > 0.0 { lower } else { upper };
            }
            sum.add_product(high, at);
            sum.add_product(low, at);
            margin += error * at.abs();
        }
        let terms = (multipliers.len() + 2 * costs.len() + 2) as f64;
        sum.value()
            - margin
            - f64::EPSILON * sum.value().abs()
            - (terms * f64::EPSILON).powi(2) * sum.magnitude()
    }

    /// Sets the reduced costs and their errors, adds `y b` and the constant to `sum`, and returns
    /// the nonzeros read.
    fn price(
        &mut self,
        program: &Program,
        multipliers: &[f64],
        claim: Claim,
        sum: &mut Sum,
    ) -> usize {
        self.reduced_costs.clone_from(&program.columns.costs);
        if claim == Claim::Ray {
            self.reduced_costs.fill(0.0);
        } else {
            sum.add(program.columns.constant);
        }
        // A running error bound: each product and each partial sum is rounded once.
        self.errors.clear();
        self.errors.resize(self.reduced_costs.len(), 0.0);
        let (costs, mut nonzeros) = (&mut self.reduced_costs[..], 0);
        let errors = &mut self.errors[..costs.len()];
        for (index, multiplier, side) in priced_rows(program, multipliers) {
            let row = program.row(index);
            sum.add(multiplier * side);
            for (column, value) in row.terms() {
                let pull = multiplier * value;
                costs[column] -= pull;
                errors[column] += f64::EPSILON * (pull.abs() + costs[column].abs());
            }
            nonzeros += row.columns.len() + 8;
        }
        nonzeros
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{Columns, Method};

    use super::*;
    use crate::Relaxation;

    const OPEN: f64 = f64::INFINITY;

    /// The safe bound of `multipliers` for columns from zero to `upper`, and its proof for
    /// `threshold`.
    fn certify(
        (costs, upper): (&[f64], &[f64]),
        rows: &[Row],
        multipliers: &[f64],
        claim: Claim,
        threshold: f64,
    ) -> (f64, Option<Row>) {
        let columns = Columns {
            upper: upper.to_vec(),
            ..Columns::binary(costs.to_vec())
        };
        let domain = Domain::new(columns.lower.clone(), columns.upper.clone());
        let mut relaxation = Relaxation::new(Method::Simplex, columns, rows.to_vec(), None);
        let (program, mut safe_bound) = (relaxation.parts().0, SafeBound::default());
        safe_bound.compute(program, multipliers, &domain, claim);
        (safe_bound.bound, safe_bound.proof(threshold, program))
    }

    #[test]
    fn a_ray_proves_the_same_at_every_scale() {
        for (upper, is_infeasible) in [(OPEN, false), (0.5, true)] {
            for (scale, unit) in [(1e-12, 1.0), (1.0, 1.0), (1e12, 1.0), (1.0, 1e-14)] {
                let rows = [Row::new([(0, unit)], 1.0, OPEN)];
                let (bound, _) =
                    certify((&[1.0], &[upper / unit]), &rows, &[scale], Claim::Ray, 0.0);
                assert_eq!(
                    bound > 0.0,
                    is_infeasible,
                    "{upper} at the scale {scale}, in units of {unit}"
                );
            }
        }
    }

    #[test]
    fn decimals_that_balance_prove_no_infeasibility() {
        let (first, second) = (1_234_567_890.1, 987_654_321.2);
        let rows = [
            Row::new([(0, 1.0)], first, first),
            Row::new([(1, 1.0)], second, second),
            Row::new([(0, 1.0), (1, 1.0)], 2_222_222_211.3, 2_222_222_211.3),
        ];
        for sign in [1.0, -1.0] {
            assert!(
                certify(
                    (&[0.0; 2], &[OPEN; 2]),
                    &rows,
                    &[sign, sign, -sign],
                    Claim::Ray,
                    0.0
                )
                .0 <= 0.0
            );
        }
    }

    #[test]
    fn a_tiny_cost_towards_a_missing_bound_is_not_zero() {
        assert_eq!(
            certify((&[1.0, -1e-9], &[1.0, OPEN]), &[], &[], Claim::Box, 0.0).0,
            f64::NEG_INFINITY
        );
    }

    #[test]
    fn a_proof_keeps_a_tiny_term_whose_column_reaches_far() {
        // The point (1, 1e9) is worth 900, so a proof for that threshold must admit it.
        let (_, proof) = certify((&[1000.0, -1e-7], &[1.0, 1e9]), &[], &[], Claim::Box, 900.0);
        let proof = proof.unwrap();
        assert!(proof.activity(&[1.0, 1e9]) <= proof.upper);
        assert!(proof.activity(&[1.0, 0.0]) > proof.upper);
    }

    #[test]
    fn large_terms_that_cancel_cost_the_bound_nothing() {
        let rows = [
            Row::new([(0, 1.0)], 123_456_789.0, OPEN),
            Row::new([(1, 1.0)], -OPEN, 123_456_789.0),
        ];
        let costs = [7_000_000_001.0, -7_000_000_001.0];
        let (bound, _) = certify((&costs, &[OPEN; 2]), &rows, &costs, Claim::Box, 0.0);
        assert!((-1e-6..=0.0).contains(&bound), "{bound}");
    }
}
