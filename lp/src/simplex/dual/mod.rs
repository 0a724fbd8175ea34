//! A revised dual simplex with steepest-edge pricing, made for the short solves of a search tree.
//!
//! Between solves it keeps only a [`Basis`], and computes all values afresh from that. A variable
//! whose reduced cost asks for a bound that it lacks is put far away instead, so there is no first
//! phase. Its answers are certified by the caller, so it may simply fail where the numbers get
//! hard.

use billhook_shared::Row;

use super::{
    elimination::Elimination,
    factor::Factor,
    ratio::{Candidate, DUAL},
    scaled::Scaled,
    sparse::{Entry, Gathered, add_to, dot},
};
use crate::{
    highs::{AT_LOWER, AT_UPPER, BASIC, Ending},
    program::retain_tail,
};

mod iteration;
mod pricing;

/// Where a variable is put in place of a bound that it lacks.
const FAR: f64 = 1e6;

/// A reduced cost has to have the wrong sign by this much before its variable goes far away.
const UNBOXED_DUAL: f64 = 1e-7;

/// Costs are perturbed by about this share, after the second number of steps in a row that gain
/// nothing.
const PERTURBATION: f64 = 5e-7;
const STALL: u32 = 12;

/// A solve of at most this many iterations is never perturbed, since it must end with true
/// multipliers.
const SHORT: usize = 200;

/// How often a solve may go on after taking back its perturbation, or after numerical trouble.
const RESTARTS: u32 = 12;

/// All that lasts from one solve to the next.
#[derive(Clone, Default)]
pub(super) struct Basis {
    /// For a row, these say where its activity is.
    statuses: Vec<u8>,
    /// Empty unless `factor` is of these statuses: the variable at each place, and its squared edge
    /// length.
    basic: Vec<u32>,
    weights: Vec<f64>,
    factor: Factor,
}

/// A basic variable's bounds and tolerance.
#[derive(Clone, Copy, Default)]
struct Limits {
    lower: f64,
    upper: f64,
    tolerance: f64,
}

impl Limits {
    /// The square of the violation at `value`.
    #[inline(always)]
    fn excess(&self, value: f64) -> f64 {
        let (below, above) = (self.lower - value, value - self.upper);
        let excess = if below > above { below } else { above };
        if excess > self.tolerance {
            excess * excess
        } else {
            0.0
        }
    }
}

#[derive(Default)]
pub(super) struct Dual {
    lp: Scaled,
    pub basis: Basis,
    elimination: Elimination,
    /// Each variable's edge weight when it was last basic, as a guess for a new basis.
    old_weights: Vec<f64>,
    /// For each variable: the way that it can move (0 if it is basic or fixed), its value if it is
    /// nonbasic, and its reduced cost if it can move.
    ways: Vec<f64>,
    settings: Vec<f64>,
    reduced: Vec<f64>,
    /// The costs in use, if they are not the LP's.
    perturbed: Option<Vec<f64>>,
    /// The columns that are not fixed, with the number of their entries.
    open: Vec<u32>,
    open_nonzeros: usize,
    has_free: bool,
    has_far: bool,
    /// For each place in the basis.
    values: Vec<f64>,
    limits: Vec<Limits>,
    excesses: Vec<f64>,
    objective: f64,
    scratch: Scratch,
    /// After a solve: the scaled multipliers, or the ray of an infeasible LP.
    prices: Vec<f64>,
    /// About the nanoseconds spent, and the iterations, for the caller to take.
    pub work: usize,
    pub iterations: u64,
}

/// The vectors of one iteration. The dense ones are zero between uses.
#[derive(Default)]
struct Scratch {
    by_row: Vec<f64>,
    by_column: Vec<f64>,
    /// Whether `by_column` holds the columns' part of the pivot row, which `pivot_row` then lacks.
    is_dense: bool,
    pairs: Vec<[f64; 2]>,
    inverse_row: Gathered,
    halfway: Vec<Entry>,
    pivot_row: Vec<Entry>,
    spike: Gathered,
    column: Gathered,
    candidates: Vec<Candidate>,
}

/// What an iteration did.
enum Step {
    Gained,
    Stalled,
    /// The factors have lost their accuracy.
    Troubled,
    Ended(Ending),
}

impl Dual {
    /// The LP with these `costs` and `rows`, at the basis of its logical variables.
    pub fn new(costs: &[f64], rows: &[Row]) -> Self {
        let statuses = [vec![AT_LOWER; costs.len()], vec![BASIC; rows.len()]].concat();
        let (lp, old_weights) = (Scaled::new(costs, rows), vec![1.0; statuses.len()]);
        Self {
            work: 60 * lp.rows.entries.len(),
            lp,
            old_weights,
            basis: Basis {
                statuses,
                ..Basis::default()
            },
            ..Self::default()
        }
    }

    /// Keeps those of the last rows that `keep` says, and appends `more` with their logical
    /// variables basic.
    pub fn change_rows(&mut self, keep: &[bool], more: &[Row]) {
        self.discard_factor();
        retain_tail(&mut self.basis.statuses, keep);
        retain_tail(&mut self.old_weights, keep);
        self.lp.change_rows(keep, more);
        self.basis.statuses.resize(self.lp.scales.len(), BASIC);
        self.old_weights.resize(self.lp.scales.len(), 1.0);
        self.work += 8 * self.lp.columns.entries.len();
    }

    fn discard_factor(&mut self) {
        let Basis { basic, weights, .. } = &mut self.basis;
        basic
            .drain(..)
            .zip(&*weights)
            .for_each(|(variable, &weight)| self.old_weights[variable as usize] = weight);
    }

    pub fn set_primal_tolerance(&mut self, tolerance: f64) {
        self.lp.primal_tolerance = tolerance;
    }

    pub fn statuses(&self) -> &[u8] {
        &self.basis.statuses
    }

    /// Takes up a basis, which may be singular or of the wrong size.
    pub fn load(&mut self, statuses: &[u8]) {
        if self
            .basis
            .statuses
            .iter()
            .zip(statuses)
            .any(|(&old, &new)| (old == BASIC) != (new == BASIC))
        {
            self.discard_factor();
        }
        self.basis.statuses.copy_from_slice(statuses);
    }

    /// Factorises the basis, unless its factors are there and good for more.
    pub fn prepare(&mut self) {
        if self.basis.basic.len() != self.lp.height()
            || self.basis.factor.is_worn()
            || self.lp.height() == 0
        {
            self.factorise();
        }
    }

    fn factorise(&mut self) {
        self.discard_factor();
        let (
            Basis {
                statuses,
                basic,
                weights,
                factor,
            },
            width,
        ) = (&mut self.basis, self.lp.width);
        let members: Vec<usize> = (0..width)
            .filter(|&column| statuses[column] == BASIC)
            .collect();
        let columns: Vec<&[Entry]> = members
            .iter()
            .map(|&column| self.lp.columns.get(column))
            .collect();
        let is_logical = statuses[width..].iter().map(|&status| status == BASIC);
        let (owners, work) = self.elimination.run(&columns, is_logical, factor);
        basic.extend(
            owners
                .enumerate()
                .map(|(row, owner)| owner.map_or(width + row, |owner| members[owner]) as u32),
        );
        members
            .iter()
            .for_each(|&column| statuses[column] = AT_LOWER);
        basic
            .iter()
            .for_each(|&variable| statuses[variable as usize] = BASIC);
        weights.clear();
        weights.extend(
            basic
                .iter()
                .map(|&variable| self.old_weights[variable as usize]),
        );
        self.work += work + width;
    }

    /// The status of a nonbasic variable that can move this `way`.
    #[inline(always)]
    fn status(&self, variable: usize, way: f64) -> u8 {
        if (way > 0.0) == (variable < self.lp.width) {
            AT_LOWER
        } else {
            AT_UPPER
        }
    }

    fn compute_prices(&mut self) {
        let costs = self.perturbed.as_ref().unwrap_or(&self.lp.costs);
        self.prices.clear();
        self.prices.extend(
            self.basis
                .basic
                .iter()
                .map(|&variable| costs[variable as usize])
                .chain([0.0]),
        );
        self.work += self.basis.factor.solve_transposed(&mut self.prices);
    }

    /// Computes the reduced costs, puts each nonbasic variable where its own asks, and solves for
    /// the rest.
    fn compute_values(&mut self) {
        self.compute_prices();
        let (width, height) = (self.lp.width, self.lp.height());
        self.values.clear();
        self.values.resize(height + 1, 0.0);
        (
            self.objective,
            self.has_free,
            self.has_far,
            self.open_nonzeros,
        ) = (0.0, false, false, 0);
        self.open.clear();
        for variable in 0..width + height {
            let (lower, upper, status) = (
                self.lp.lower[variable],
                self.lp.upper[variable],
                self.basis.statuses[variable],
            );
            let column = self.lp.columns.get(variable);
            if variable < width && lower < upper {
                self.open.push(variable as u32);
                self.open_nonzeros += column.len() + 2;
            }
            let (mut way, mut setting) = (0.0, if status == BASIC { 0.0 } else { lower });
            self.reduced[variable] = 0.0;
            let cost = self.perturbed.as_ref().unwrap_or(&self.lp.costs)[variable];
            if status != BASIC && lower < upper {
                let reduced = cost - dot(column, &self.prices);
                let tolerance = if upper - lower < f64::INFINITY {
                    DUAL
                } else {
                    UNBOXED_DUAL
                };
                let is_low = match reduced.abs() > tolerance {
                    true => reduced > 0.0,
                    false => {
                        upper == f64::INFINITY
                            || (lower > f64::NEG_INFINITY && status == self.status(variable, 1.0))
                    }
                };
                (way, setting) = if is_low { (1.0, lower) } else { (-1.0, upper) };
                if setting.is_infinite() {
                    let is_far = reduced.abs() > tolerance;
                    setting = 0.0_f64.clamp(lower, upper) - if is_far { way * FAR } else { 0.0 };
                    (self.has_far, self.has_free) =
                        (self.has_far || is_far, self.has_free || !is_far);
                }
                (self.reduced[variable], self.basis.statuses[variable]) =
                    (reduced, self.status(variable, way));
            }
            (self.ways[variable], self.settings[variable]) = (way, setting);
            if setting != 0.0 {
                add_to(&mut self.values, -setting, column);
                self.objective += cost * setting;
            }
        }
        self.work += self.basis.factor.solve(&mut self.values)
            + 2 * self.open_nonzeros
            + 5 * width
            + 12 * height
            + 300;
        for place in 0..height {
            let variable = self.basis.basic[place] as usize;
            self.objective +=
                self.perturbed.as_ref().unwrap_or(&self.lp.costs)[variable] * self.values[place];
            self.set_limits(place, variable);
        }
    }

    #[inline(always)]
    fn set_limits(&mut self, place: usize, variable: usize) {
        let (lower, upper, tolerance) = (
            self.lp.lower[variable],
            self.lp.upper[variable],
            self.lp.tolerance(variable),
        );
        self.limits[place] = Limits {
            lower,
            upper,
            tolerance,
        };
        self.excesses[place] = self.limits[place].excess(self.values[place]);
    }

    /// Raises the nonbasic variables' reduced costs by small amounts that differ, to break ties.
    fn perturb(&mut self, share: f64) {
        let costs = self.perturbed.get_or_insert_with(|| self.lp.costs.clone());
        for (variable, &way) in self.ways.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            let noise =
                f64::from((variable as u32 + self.iterations as u32).wrapping_mul(0x9e37_79b1))
                    / f64::from(u32::MAX);
            let is_free =
                self.lp.lower[variable].is_infinite() && self.lp.upper[variable].is_infinite();
            let change = if is_free {
                0.0
            } else {
                way * share * (1.0 + noise) * (1.0 + costs[variable].abs())
            };
            costs[variable] += change;
            self.reduced[variable] += change;
            self.objective += change * self.settings[variable];
        }
    }

    /// Solves with these bounds on the columns, for at most so many iterations, or until the
    /// objective passes `limit`, or until `should_stop`.
    pub fn solve(
        &mut self,
        bounds: impl Iterator<Item = (f64, f64)>,
        most: usize,
        limit: f64,
        should_stop: impl Fn() -> bool,
    ) -> Ending {
        let Scaled {
            lower,
            upper,
            reciprocals,
            ..
        } = &mut self.lp;
        for (((lower, upper), reciprocal), bounds) in
            lower.iter_mut().zip(upper).zip(&*reciprocals).zip(bounds)
        {
            (*lower, *upper) = (bounds.0 * reciprocal, bounds.1 * reciprocal);
        }
        self.fit_vectors();
        self.prepare();
        self.compute_values();
        let ending = self.iterate(most, limit / self.lp.unit, should_stop);
        self.perturbed = None;
        if ending != Ending::Infeasible {
            self.compute_prices();
        }
        ending
    }

    fn fit_vectors(&mut self) {
        let (width, height) = (self.lp.width, self.lp.height());
        for values in [&mut self.ways, &mut self.settings, &mut self.reduced] {
            values.resize(width + height, 0.0);
        }
        self.limits.resize(height, Limits::default());
        self.excesses.resize(height, 0.0);
        self.scratch.by_row.resize(height + 1, 0.0);
        self.scratch.pairs.resize(height + 1, [0.0; 2]);
        self.scratch.by_column.resize(width, 0.0);
    }

    fn iterate(&mut self, most: usize, limit: f64, should_stop: impl Fn() -> bool) -> Ending {
        let (end, mut restarts, mut stalls) = (self.iterations.saturating_add(most as u64), 0, 0);
        while restarts <= RESTARTS {
            let step = match self.leaving() {
                None => Step::Ended(Ending::Optimal),
                Some(_) if self.objective > limit && !self.has_far => {
                    Step::Ended(Ending::BoundReached)
                }
                Some(_) if self.iterations >= end || should_stop() => return Ending::Stopped,
                Some(place) => self.step(place),
            };
            match step {
                Step::Gained => stalls = 0,
                Step::Stalled => stalls += 1,
                Step::Ended(Ending::Optimal | Ending::BoundReached)
                    if self.perturbed.is_some() || self.has_far =>
                {
                    (self.perturbed, restarts, stalls) = (None, restarts + 1, 0);
                    self.compute_values();
                }
                Step::Ended(ending) => return ending,
                Step::Troubled => restarts += 1,
            }
            if matches!(step, Step::Troubled) || self.basis.factor.is_worn() {
                self.factorise();
                self.compute_values();
            }
            if stalls == STALL * (1 + restarts) && most > SHORT {
                // Each restart perturbs less, so that taking it back leaves less to do.
                self.perturb(PERTURBATION / f64::from(1 + 4 * restarts));
                stalls = 0;
            }
        }
        Ending::Failed
    }

    /// The rows' multipliers after a solve, which for an infeasible LP are a ray.
    pub fn multipliers(&self) -> impl Iterator<Item = f64> {
        let prices = self
            .prices
            .iter()
            .zip(&self.lp.reciprocals[self.lp.width..]);
        prices.map(|(&price, reciprocal)| {
            if price.abs() > 1e-13 {
                price * reciprocal * self.lp.unit
            } else {
                0.0
            }
        })
    }

    /// Gives `write` each column with its value after a solve. A later call for a column overrides
    /// an earlier.
    pub fn point(&self, mut write: impl FnMut(usize, f64)) {
        self.open.iter().for_each(|&j| {
            write(
                j as usize,
                self.settings[j as usize] * self.lp.scales[j as usize],
            )
        });
        self.basic_columns()
            .for_each(|(place, column)| write(column, self.values[place] * self.lp.scales[column]));
    }

    /// The basic columns, each after its place.
    pub fn basic_columns(&self) -> impl Iterator<Item = (usize, usize)> {
        self.basis
            .basic
            .iter()
            .map(|&variable| variable as usize)
            .enumerate()
            .filter(|pair| pair.1 < self.lp.width)
    }

    /// The weights by which the rows add up to one whose basic variable at `place` has the
    /// coefficient one.
    pub fn row_weights(&self, place: usize) -> Vec<(usize, f64)> {
        let mut weights = vec![0.0; self.lp.height() + 1];
        self.basis
            .factor
            .inverse_row(place, &mut weights, &mut Vec::new());
        let scale = self.lp.scales[self.basis.basic[place] as usize];
        let weights = weights
            .into_iter()
            .enumerate()
            .filter(|weight| weight.1.abs() > 1e-11);
        weights
            .map(|(row, weight)| {
                (
                    row,
                    weight * scale * self.lp.reciprocals[self.lp.width + row],
                )
            })
            .collect()
    }
}
