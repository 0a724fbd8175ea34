//! The race for a root LP on which the dual simplex is slow.
//!
//! Three methods take turns: the dual simplex, the first-order methods with a crossover, and HiGHS's
//! interior point method. Turns are measured in work, so a race repeats. Between two turns the
//! caller has a valid bound and a primal estimate, for its heuristics and for fixing columns.
//!
//! Whichever method arrives first hands over a basis, and our simplex proves it optimal.

mod estimate;
mod implied_bounds;
mod interior;
#[cfg(test)]
mod tests;

use billhook_shared::{Context, Domain};

use self::{estimate::Estimate, interior::Interior};
use crate::{Relaxation, Status, crossover::Progress};

/// A turn takes this share of the race's work so far, and at least so much.
const TURN_SHARE: u64 = 10;
const LEAST_TURN: u64 = 20_000_000;

/// The shares of the work. That of the first-order methods is the larger while their bound leads.
const SIMPLEX_SHARE: f64 = 1.0;
const LEADING_SHARE: f64 = 2.0;
const TRAILING_SHARE: f64 = 0.5;
const INTERIOR_SHARE: f64 = 0.5;

/// The interior point method needs much memory, so it joins only after this many head starts.
const INTERIOR_DELAY: u64 = 12;

/// How a turn has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Turn {
    /// The LP is solved, or pruned, or the lease is interrupted.
    Ended(Status),
    /// The race goes on.
    Paused {
        /// The best valid bound so far.
        bound: f64,
        /// Whether the relaxation's point and safe bound are a first-order method's.
        has_estimate: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Method {
    Simplex,
    FirstOrder,
    Interior,
}

/// A method that joins the race late.
enum Entrant<T> {
    Waiting,
    Running(T),
    Out,
}

/// The state of a race. The cuts must stay as they are while it lasts, and the domain may only
/// tighten.
pub struct Race {
    /// The work that the dual simplex has alone.
    head_start: u64,
    /// The work of each method.
    spent: [u64; 3],
    /// Where the first-order methods start from, as when a saved root comes back.
    multipliers: Vec<f64>,
    estimate: Option<Estimate>,
    interior: Entrant<Interior>,
    /// Whether simplex has a basis from another method, and only has to finish.
    is_decided: bool,
    bound: f64,
    /// The objective that the dual simplex has reached, valid as a bound or not.
    simplex_objective: f64,
}

impl Race {
    /// A race on `relaxation`, which simplex solves. The dual simplex has this much work alone.
    pub fn new(relaxation: &Relaxation, head_start: u64, may_use_highs: bool) -> Self {
        Self {
            head_start,
            spent: [0; 3],
            multipliers: relaxation.multipliers().to_vec(),
            estimate: None,
            interior: if may_use_highs {
                Entrant::Waiting
            } else {
                Entrant::Out
            },
            is_decided: false,
            bound: f64::NEG_INFINITY,
            simplex_objective: f64::NEG_INFINITY,
        }
    }

    /// The method that is furthest behind its share.
    fn next_method(&self) -> Method {
        if self.is_decided || self.spent[Method::Simplex as usize] < self.head_start {
            return Method::Simplex;
        }
        let first_order = match &self.estimate {
            Some(estimate) if estimate.is_out() => 0.0,
            Some(estimate) if estimate.objective() < self.simplex_objective => TRAILING_SHARE,
            _ => LEADING_SHARE,
        };
        let is_due = self.spent.iter().sum::<u64>() >= INTERIOR_DELAY * self.head_start;
        let interior = match self.interior {
            Entrant::Out => 0.0,
            Entrant::Waiting if !is_due => 0.0,
            _ => INTERIOR_SHARE,
        };
        let shares = [
            (Method::Simplex, SIMPLEX_SHARE),
            (Method::FirstOrder, first_order),
            (Method::Interior, interior),
        ];
        let load = |&(method, share): &(Method, f64)| self.spent[method as usize] as f64 / share;
        let running = shares.into_iter().filter(|pair| pair.1 > 0.0);
        running
            .min_by(|a, b| load(a).total_cmp(&load(b)))
            .map_or(Method::Simplex, |pair| pair.0)
    }

    /// Gives one method a turn.
    pub fn take_turn(
        &mut self,
        relaxation: &mut Relaxation,
        domain: &Domain,
        context: &Context,
    ) -> Turn {
        let (method, work_before) = (self.next_method(), context.work());
        let work = match self.spent.iter().sum::<u64>() {
            0 => self.head_start,
            spent => (spent / TURN_SHARE).max(LEAST_TURN.min(self.head_start)),
        };
        let progress = match method {
            Method::Simplex => {
                if let Some(status) = relaxation.solve_for(domain, work, context) {
                    return Turn::Ended(status);
                }
                self.bound = self.bound.max(relaxation.safe_bound().bound);
                if let Some(estimate) = &self.estimate {
                    // Perturbed costs leave no bound where a column has none of its own.
                    let (program, iterate) = relaxation.parts();
                    self.bound = self
                        .bound
                        .max(estimate.bound_of(program, iterate, context).bound);
                }
                self.simplex_objective = relaxation.objective(relaxation.primal());
                Progress::Paused
            }
            Method::FirstOrder => {
                let program = relaxation.parts().0;
                let estimate = self.estimate.get_or_insert_with(|| {
                    Estimate::new(program, domain, std::mem::take(&mut self.multipliers))
                });
                let progress = estimate.advance(program, domain, work, context);
                self.bound = self.bound.max(estimate.safe_bound.bound);
                progress
            }
            Method::Interior => self.advance_interior(relaxation, domain, work, context),
        };
        self.spent[method as usize] += (context.work() - work_before).max(1);
        if let Progress::Done(basis) = progress {
            let winner = match method {
                Method::Interior => "root races won by the interior point method",
                _ => "root races won by a crossover",
            };
            context.tally(winner, 1);
            relaxation.take_primal_basis(basis);
            self.is_decided = true;
            self.interior = Entrant::Out;
        }
        if let Some(estimate) = &self.estimate {
            relaxation.show(&estimate.iterate, &estimate.safe_bound);
        }
        let is_over = context.is_interrupted() || context.prunes(relaxation.safe_bound().bound);
        if is_over {
            return Turn::Ended(Status::Estimate);
        }
        Turn::Paused {
            bound: self.bound,
            has_estimate: self.estimate.is_some(),
        }
    }

    fn advance_interior(
        &mut self,
        relaxation: &mut Relaxation,
        domain: &Domain,
        work: u64,
        context: &Context,
    ) -> Progress {
        let factor_nonzeros = relaxation.factor_nonzeros();
        let program = relaxation.parts().0;
        if matches!(self.interior, Entrant::Waiting) {
            self.interior = Interior::start(program, domain).map_or(Entrant::Out, Entrant::Running);
        }
        let Entrant::Running(interior) = &mut self.interior else {
            return Progress::Failed;
        };
        // An LP has no tree, so the other workers' cores are idle, and it need not wait for turns.
        // When it then ends depends on the wall clock.
        let may_run_freely = context.workers() > 1 && !billhook_shared::work_clock::is_in_use();
        let progress = if may_run_freely && !program.columns.integer.contains(&true) {
            context.charge(work);
            interior.run_freely()
        } else {
            interior.advance(work, factor_nonzeros, context)
        };
        if matches!(progress, Progress::Failed) {
            self.interior = Entrant::Out;
        }
        progress
    }
}
