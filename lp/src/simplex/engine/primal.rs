//! The primal simplex, with the Devex pricing and the two-pass ratio test of Harris, "Pivot
//! selection methods of the Devex LP code".
//!
//! It takes over where the basis is primal feasible: after costs have been restored or changed, and
//! after a crossover. A basic variable that is in the way by no more than noise has its bound
//! widened, and the dual simplex deals with what that leaves.

use super::{Engine, Step, exchange::Pivot, merits::Merits, phases::Run, values::Placement};
use crate::{
    highs::Ending,
    simplex::{indexed::bits, sparse::Entry},
};

/// Bounds are widened at random, by about this much, after so many steps in a row that gain nothing.
const WIDENING: f64 = 1e-6;
const STALL: u32 = 20;

/// The reference weights start again from one when the entering variable's exceeds this.
const MOST_WEIGHT: f64 = 1e6;

/// A step shorter than this gains nothing.
const LEAST_STEP: f64 = 1e-11;

#[derive(Default)]
pub(super) struct Primal {
    /// For each variable, its Devex weight, and its squared dual infeasibility over that.
    weights: Vec<f64>,
    merits: Merits,
    /// The true bounds of the variables that have others now, oldest first.
    widened: Vec<TrueBounds>,
}

struct TrueBounds {
    variable: usize,
    lower: f64,
    upper: f64,
}

/// The basic variable that stops a step.
#[derive(Clone, Copy)]
struct Blocker {
    slot: usize,
    /// How fast it rises as the entering variable moves.
    rate: f64,
    step: f64,
}

impl Engine {
    /// Iterates from a primal feasible basis, and then goes back to the true bounds.
    pub(super) fn run_primal(&mut self, run: &mut Run) -> Ending {
        self.primal.weights.clear();
        self.primal.weights.resize(self.count(), 1.0);
        self.rate_all();
        let mut stalls = 0;
        let ending = loop {
            let Some(entering) = self.primal.merits.best() else {
                break Ending::Optimal;
            };
            if run.is_over(self) {
                break Ending::Stopped;
            }
            let step = self.primal_step(entering, (stalls >= STALL).then_some(run.strength));
            match step {
                Step::Gained if stalls < STALL => stalls = 0,
                Step::Gained | Step::Repriced | Step::Troubled => {}
                Step::Stalled => stalls += 1,
                Step::Ended(ending) => break ending,
            }
            if self.needs_factors(step, run) {
                let may_go_on = self.refactorise(step, run);
                self.recompute(Placement::ByStatus);
                if !may_go_on {
                    break Ending::Failed;
                }
                self.rate_all();
            }
        };
        self.suspects.clear();
        if ending != Ending::Optimal {
            let movable = self.movable.iter().enumerate();
            let movable = movable.flat_map(|(word, &movable)| bits(word, movable));
            self.suspects
                .extend(movable.map(|variable| variable as u32));
        }
        while let Some(bounds) = self.primal.widened.pop() {
            self.change_bounds(bounds.variable, bounds.lower, bounds.upper);
        }
        self.settle_moves();
        ending
    }

    fn rate_all(&mut self) {
        self.primal.merits.reset(self.count());
        for at in 0..self.suspects.len() {
            self.rate(self.suspects[at] as usize);
        }
        self.work += self.count();
    }

    #[inline(always)]
    fn rate(&mut self, variable: usize) {
        let wrong = self.dual_infeasibility(variable);
        let merit = wrong * wrong / self.primal.weights[variable];
        self.primal.merits.set(variable, merit);
    }

    /// Moves the bound that the basic variable at `slot` is heading for `room` beyond its value.
    fn widen(&mut self, slot: usize, rate: f64, room: f64) {
        let (variable, value) = (self.owners[slot] as usize, self.basics[slot].value);
        let own = &mut self.variables[variable];
        self.primal.widened.push(TrueBounds {
            variable,
            lower: own.lower,
            upper: own.upper,
        });
        if rate > 0.0 {
            own.upper = value + room;
        } else {
            own.lower = value - room;
        }
        self.limit_basic(slot, variable);
    }

    /// The basic variable with the largest pivot among those that block first, within their
    /// tolerances, when the entering variable moves this `way`.
    fn blocker(&self, way: f64) -> Option<Blocker> {
        let column = || {
            let entries = self.scratch.column.iter();
            entries.filter(|entry| entry.value.abs() > self.tolerances.pivot)
        };
        let mut reach = f64::INFINITY;
        for entry in column() {
            let (basic, rate) = (&self.basics[entry.slot as usize], -way * entry.value);
            let room = if rate > 0.0 {
                basic.ceiling - basic.value
            } else {
                basic.value - basic.floor
            };
            if room < reach * rate.abs() {
                reach = room.max(0.0) / rate.abs();
            }
        }
        let mut best: Option<Blocker> = None;
        for entry in column().filter(|_| reach < f64::INFINITY) {
            let (slot, rate) = (entry.slot as usize, -way * entry.value);
            if best.is_some_and(|best| best.rate.abs() >= rate.abs()) {
                continue;
            }
            let own = &self.variables[self.owners[slot] as usize];
            let bound = if rate > 0.0 { own.upper } else { own.lower };
            let step = (bound - self.basics[slot].value) / rate;
            if step <= reach {
                best = Some(Blocker { slot, rate, step });
            }
        }
        best
    }

    /// Gives room to each basic variable that would block the step at once.
    fn widen_ties(&mut self, way: f64, strength: f64) {
        for at in 0..self.scratch.column.len() {
            let entry = self.scratch.column[at];
            let (slot, rate) = (entry.slot as usize, -way * entry.value);
            let (own, value) = (
                &self.variables[self.owners[slot] as usize],
                self.basics[slot].value,
            );
            let room = if rate > 0.0 {
                own.upper - value
            } else {
                value - own.lower
            };
            // A fixed variable had better leave, since it never comes back.
            if room < LEAST_STEP && own.lower < own.upper {
                let room = strength * WIDENING * self.noise();
                self.widen(slot, rate, room);
            }
        }
    }

    /// One iteration. Ties at zero are widened with this `strength`.
    fn primal_step(&mut self, entering: usize, strength: Option<f64>) -> Step {
        let cost = self.reduced[entering];
        let way = -cost.signum();
        self.compute_column(entering, false);
        if let Some(strength) = strength {
            self.widen_ties(way, strength);
        }
        let own = self.variables[entering];
        let range = own.upper - own.lower;
        self.work += 4 * self.scratch.column.len();
        match self.blocker(way) {
            Some(blocker) if blocker.step < range => self.primal_pivot(entering, blocker),
            _ if range < f64::INFINITY => {
                self.flip(entering);
                // The column is at hand, so the flip needs no solve of its own.
                self.scratch.has_moves = false;
                self.scratch.moves.clear();
                self.move_basics(way * range);
                self.rate(entering);
                self.iterations += 1;
                Step::Gained
            }
            _ if self.factor.updates() > 0 => Step::Troubled,
            _ => {
                let basics = self.scratch.column.iter().map(|entry| {
                    Entry::new(
                        self.owners[entry.slot as usize] as usize,
                        -way * entry.value,
                    )
                });
                self.ray = basics.chain([Entry::new(entering, way)]).collect();
                Step::Ended(Ending::Unbounded)
            }
        }
    }

    fn primal_pivot(&mut self, entering: usize, blocker: Blocker) -> Step {
        let Blocker { slot, rate, step } = blocker;
        self.basics[slot].weight = self.compute_inverse_row(slot);
        self.compute_pivot_row(true);
        let entries = &self.scratch.pivot_row.entries;
        let by_row = entries.iter().find(|entry| entry.at() == entering);
        let pivot = self.column_entry(slot);
        if !self.is_accurate(pivot, by_row.map_or(0.0, |entry| entry.value)) {
            // Other columns go first.
            self.primal.weights[entering] *= MOST_WEIGHT;
            return Step::Troubled;
        }
        if step < 0.0 {
            self.widen(slot, rate, 0.0);
        }
        let leaving = self.owners[slot] as usize;
        let own = self.variables[leaving];
        let entering_cost = self.reduced[entering];
        self.move_duals(entering_cost / pivot);
        self.exchange(
            &Pivot {
                slot,
                entering,
                value: pivot,
                bound: if rate > 0.0 { own.upper } else { own.lower },
                way: -rate.signum(),
                entering_cost,
                leaving_cost: -entering_cost / pivot,
            },
            false,
        );

        if self.primal.weights[entering] > MOST_WEIGHT {
            self.primal.weights.fill(1.0);
        }
        let weight = self.primal.weights[entering] / (pivot * pivot);
        for at in 0..self.scratch.pivot_row.entries.len() {
            let entry = self.scratch.pivot_row.entries[at];
            let own = &mut self.primal.weights[entry.at()];
            *own = own.max(weight * entry.value * entry.value);
            self.rate(entry.at());
        }
        self.primal.weights[leaving] = weight.max(1.0);
        self.rate(leaving);
        self.work += 6 * self.scratch.pivot_row.entries.len();
        if step > LEAST_STEP {
            Step::Gained
        } else {
            Step::Stalled
        }
    }
}
