//! One solve: what it is asked, where its results go, and the checks that any solver's answer must
//! pass.

use billhook_shared::{
    Context, Domain,
    summation::dot,
    tolerance::{FEASIBILITY, INTEGRALITY, fractionality},
};

use super::live::Live;
use crate::{
    program::{Iterate, Program},
    ray,
    safe_bound::{Claim, SafeBound},
};

/// When multipliers prove nothing, those whose pull is below these shares of the largest are taken
/// out in turn. Any multipliers are valid, and noise in one can leave an open column with nothing
/// to cancel it.
const NOISE: [f64; 2] = [1e-12, 1e-8];

/// An optimal point is worth its bound to within this share of the objective's terms, apart from
/// the tolerance.
const CANCELLATION: f64 = 1e-9;

pub(crate) struct Task<'a> {
    pub program: &'a mut Program,
    pub domain: &'a Domain,
    /// The limit of a probe, which wants only a bound.
    pub iterations: Option<u32>,
    /// The work after which a solve pauses, so that another method can have a turn.
    pub turn: Option<usize>,
    pub context: &'a Context,
    pub iterate: &'a mut Iterate,
    pub safe_bound: &'a mut SafeBound,
}

impl Task<'_> {
    /// Takes the values of the live columns as the point.
    pub(super) fn take_point(&mut self, live: &Live, values: impl IntoIterator<Item = f64>) {
        let point = &mut self.iterate.primal;
        point.clear();
        point.extend(self.domain.lower());
        for (&column, value) in live
            .columns
            .iter()
            .zip(values)
            .filter(|pair| !self.domain.is_fixed(*pair.0))
        {
            point[column] = value;
        }
    }

    /// Certifies `multipliers` as they are, or without their noise; false if the bound stays at
    /// most `useless`.
    fn certify(&mut self, mut multipliers: Vec<f64>, claim: Claim, useless: f64) -> bool {
        multipliers.resize(self.program.row_count(), 0.0);
        self.iterate.multipliers = multipliers;
        let mut shares = NOISE.into_iter();
        loop {
            let work = self.safe_bound.compute(
                self.program,
                &self.iterate.multipliers,
                self.domain,
                claim,
            );
            self.context.charge(work as u64);
            if self.safe_bound.bound > useless {
                return true;
            } else if !shares.any(|share| self.drop_noise(share)) {
                return false;
            }
        }
    }

    /// Sets the multipliers to zero whose pull is below this `share` of the largest; false if there
    /// are none.
    fn drop_noise(&mut self, share: f64) -> bool {
        let pull = |(row, multiplier): (usize, &f64)| {
            let coefficients = if *multiplier == 0.0 {
                &[]
            } else {
                self.program.row(row).coefficients
            };
            coefficients
                .iter()
                .fold(0.0_f64, |most, value| most.max((value * multiplier).abs()))
        };
        let pulls: Vec<f64> = self
            .iterate
            .multipliers
            .iter()
            .enumerate()
            .map(pull)
            .collect();
        let least = share * pulls.iter().copied().fold(0.0, f64::max);
        let mut is_changed = false;
        for (multiplier, pull) in self.iterate.multipliers.iter_mut().zip(pulls) {
            if pull > 0.0 && pull < least {
                (*multiplier, is_changed) = (0.0, true);
            }
        }
        is_changed
    }

    /// Sets the bound to what `multipliers` prove. They belong to the task's point.
    pub(super) fn prove_bound(&mut self, multipliers: Vec<f64>) {
        if self.certify(multipliers, Claim::Box, f64::NEG_INFINITY) {
            let point = &self.iterate.primal;
            self.safe_bound.allow_for(|column| point[column]);
        }
    }

    /// The same for the point that `value` gives, of which only a few columns are needed.
    pub(super) fn prove_bound_near(&mut self, multipliers: Vec<f64>, value: impl Fn(usize) -> f64) {
        if self.certify(multipliers, Claim::Box, f64::NEG_INFINITY) {
            self.safe_bound.allow_for(value);
        }
    }

    /// Whether the objective falls without end along `ray`, from any feasible point of the domain.
    pub(super) fn is_improving(&self, ray: &[f64]) -> bool {
        let is_open = |(j, &value): (usize, &f64)| {
            let end = if value > 0.0 {
                self.domain.upper()
            } else {
                self.domain.lower()
            };
            value == 0.0 || end[j].is_infinite()
        };
        ray.iter().enumerate().all(is_open)
            && ray::descends_within_rows(ray, &self.program.columns.costs, self.program.all_rows())
    }

    /// Sets the bound to infinity if `ray` proves that no point is feasible, and otherwise to minus
    /// infinity.
    pub(super) fn prove_infeasible(&mut self, ray: Vec<f64>) -> bool {
        let is_proved = self.certify(ray, Claim::Ray, 0.0);
        self.safe_bound.bound = if is_proved {
            f64::INFINITY
        } else {
            f64::NEG_INFINITY
        };
        is_proved
    }

    /// Whether the point is worth about as much as its bound. A whole one must satisfy the rows
    /// too.
    pub(super) fn is_optimal(&self) -> bool {
        let (columns, point) = (&self.program.columns, &self.iterate.primal);
        let (objective, size) = columns
            .costs
            .iter()
            .zip(point)
            .fold((columns.constant, 0.0), |(sum, size), pair| {
                (sum + pair.0 * pair.1, size + (pair.0 * pair.1).abs())
            });
        let is_fractional =
            |(&value, &integer): (&f64, &bool)| integer && fractionality(value) > INTEGRALITY;
        objective - self.safe_bound.bound
            <= FEASIBILITY * (1.0 + objective.abs()) + CANCELLATION * size
            && (point.iter().zip(&columns.integer).any(is_fractional) || self.satisfies_rows())
    }

    fn satisfies_rows(&self) -> bool {
        self.program.all_rows().all(|row| {
            let activity = dot(row
                .terms()
                .map(|(column, value)| (value, self.iterate.primal[column])));
            let slack = self.program.feasibility_tolerance / 2.0 + 2e-12 * activity.magnitude();
            activity.value() >= row.lower - slack && activity.value() <= row.upper + slack
        })
    }
}
