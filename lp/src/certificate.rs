//! Turns any multipliers into a bound that holds in spite of rounding.
//!
//! For multipliers `y`, every feasible `x` has `c x >= y b + min (c - y A) x`, the minimum taken over
//! the easy set. Each reduced cost is off by at most `n u` times the magnitudes of its `n` terms, with
//! `u` the unit round-off, and the total is a compensated sum. Both errors are subtracted.

use billhook_shared::{
    Domain, Row,
    tolerance::{DUAL_FEASIBILITY, FEASIBILITY, ROUNDING, ZERO},
};

use crate::program::Program;

/// A proof of infeasibility holds for the values up to this size, on a column that has no bound.
const RAY_REACH: f64 = 1e10;

/// A valid bound, and what it costs to move each column from where the bound has it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Certificate {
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
}

/// Neumaier's compensated sum, which also totals the magnitudes.
#[derive(Default)]
struct Sum {
    total: f64,
    lost: f64,
    magnitude: f64,
}

impl Sum {
    #[inline]
    fn add(&mut self, term: f64) {
        let total = self.total + term;
        self.lost +=
            if self.total.abs() >= term.abs() { (self.total - total) + term } else { (term - total) + self.total };
        self.total = total;
        self.magnitude += term.abs();
    }

    /// The sum, less what rounding each term and the sum itself can have added.
    fn lower_end(&self) -> f64 {
        self.total + self.lost - 2.0 * f64::EPSILON * self.magnitude
    }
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

impl Certificate {
    /// The inequality behind a bound over the box: every feasible point worth at most `threshold` satisfies it.
    pub fn proof(&self, threshold: f64) -> Option<Row> {
        let limit = if self.is_ray { 0.0 } else { threshold } - self.priced;
        let largest = self.reduced_costs.iter().fold(0.0_f64, |largest, cost| largest.max(cost.abs()));
        let terms = (0..)
            .zip(&self.reduced_costs)
            .filter(|term| term.1.abs() > ZERO * largest)
            .map(|(column, cost)| (column, cost / largest));
        let limit = limit / largest;
        limit.is_finite().then(|| Row::new(terms, f64::NEG_INFINITY, limit + FEASIBILITY * (1.0 + limit.abs())))
    }

    pub(crate) fn is_ray(&self) -> bool {
        self.is_ray
    }

    /// Returns about the nanoseconds that it took.
    pub(crate) fn compute(
        &mut self,
        program: &mut Program,
        multipliers: &[f64],
        domain: &Domain,
        claim: Claim,
    ) -> usize {
        let mut sum = Sum::default();
        let nonzeros = self.price(program, multipliers, claim, &mut sum);
        (self.priced, self.is_ray) = (sum.lower_end(), claim == Claim::Ray);
        self.minimise(program, domain, claim, sum);
        2 * nonzeros + 5 * self.errors.len() + multipliers.len()
    }

    /// Sets the bound to `sum` and the least that the reduced costs come to.
    fn minimise(&mut self, program: &mut Program, domain: &Domain, claim: Claim, mut sum: Sum) {
        let (errors, count) = (&self.errors, self.errors.len());
        self.anchor.resize(count, 0.0);
        self.penalties.clear();
        self.penalties.resize(count, 0.0);
        let (lower, upper) = (domain.lower(), domain.upper());
        if let Some(oracle) = program.oracle.as_mut().filter(|_| claim == Claim::Lagrangian) {
            if !oracle.minimise(&self.reduced_costs, domain, &mut self.anchor) {
                self.bound = f64::INFINITY;
                return;
            }
            oracle.penalties(&self.reduced_costs, domain, &self.anchor, &mut self.penalties);
            for j in 0..count {
                sum.add(self.reduced_costs[j] * self.anchor[j]);
                // The oracle's own arithmetic on the reduced costs is allowed its own rounding.
                let error = errors[j] + ROUNDING * self.reduced_costs[j].abs();
                sum.add(-error * lower[j].abs().max(upper[j].abs()));
            }
        } else {
            for j in 0..count {
                let (cost, error) = (self.reduced_costs[j], errors[j]);
                let (near, far) = if cost >= 0.0 { (lower[j], upper[j]) } else { (upper[j], lower[j]) };
                if near.is_finite() {
                    self.anchor[j] = near;
                    self.penalties[j] = (cost.abs() - error).max(0.0);
                    let sign_in_doubt = cost.abs() < error && far.is_finite();
                    let reach = if sign_in_doubt { near.abs() + (far - near).abs() } else { near.abs() };
                    if reach != 0.0 {
                        sum.add(cost * near - error * reach);
                    }
                } else if claim == Claim::Ray {
                    // A ray has no scale, so its noise is measured against what it proves.
                    sum.add(cost * 0.0_f64.clamp(lower[j], upper[j]) - cost.abs() * RAY_REACH);
                } else if cost.abs() <= DUAL_FEASIBILITY + error {
                    // Towards a missing bound, only a reduced cost of zero gives a finite value. One
                    // within simplex's tolerance is taken as zero, as every MIP solver does.
                    self.anchor[j] = 0.0_f64.clamp(lower[j], upper[j]);
                } else {
                    self.penalties.fill(0.0);
                    self.bound = f64::NEG_INFINITY;
                    return;
                }
            }
        }
        let bound = sum.lower_end();
        self.bound = if bound.is_finite() { bound } else { f64::NEG_INFINITY };
    }

    /// Sets the reduced costs and their errors, adds `y b` and the constant to `sum`, and returns the nonzeros read.
    fn price(&mut self, program: &Program, multipliers: &[f64], claim: Claim, sum: &mut Sum) -> usize {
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
        for (index, &multiplier) in multipliers.iter().enumerate().filter(|(_, y)| **y != 0.0 && y.is_finite()) {
            let row = program.row(index);
            let side = row.side(multiplier);
            if side.is_infinite() {
                continue;
            }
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

    #[test]
    fn a_ray_proves_the_same_at_every_scale() {
        for (upper, is_infeasible) in [(f64::INFINITY, false), (0.5, true)] {
            let columns = Columns { upper: vec![upper], ..Columns::binary(vec![1.0]) };
            let domain = Domain::new(columns.lower.clone(), columns.upper.clone());
            let rows = vec![Row::new([(0, 1.0)], 1.0, f64::INFINITY)];
            let mut relaxation = Relaxation::new(Method::Simplex, columns, rows, None);
            for scale in [1e-12, 1.0, 1e12] {
                let mut certificate = Certificate::default();
                certificate.compute(relaxation.parts().0, &[scale], &domain, Claim::Ray);
                assert_eq!(certificate.bound > 0.0, is_infeasible, "{upper} at the scale {scale}");
            }
        }
    }
}
