//! The methods that need only products with the matrix: the volume algorithm and PDHG.
//!
//! Both iterate in f32 on the *change* of the multipliers. The reduced costs of the starting
//! multipliers, computed in f64, are their costs. Each call thus refines the last, and f32's seven
//! digits never limit the accuracy of the bound.

mod compact;
mod kernels;
mod pdhg;
mod plain;
mod volume;

use billhook_shared::{Context, Domain};
pub use plain::StepBench;

use self::compact::{Compact, Shifted};
use crate::{
    program::{Iterate, Program},
    safe_bound::{Claim, SafeBound},
};

/// A first-order method, with what it has learned about step sizes.
#[derive(Clone, Copy)]
pub(crate) enum Stepping {
    Volume(volume::Pace),
    Pdhg(pdhg::Pace),
}

pub(crate) struct FirstOrder {
    stepping: Stepping,
    compact: Option<Compact>,
}

impl FirstOrder {
    pub fn volume() -> Self {
        Self {
            stepping: Stepping::Volume(volume::Pace::default()),
            compact: None,
        }
    }

    pub fn pdhg() -> Self {
        Self {
            stepping: Stepping::Pdhg(pdhg::Pace::default()),
            compact: None,
        }
    }

    pub fn is_volume(&self) -> bool {
        matches!(self.stepping, Stepping::Volume(_))
    }

    /// Improves `iterate` by up to `steps` steps, and certifies the result. A `probe` reuses the
    /// matrix if it can, and leaves the step sizes as they were.
    pub fn solve(&mut self, run: Run, iterate: &mut Iterate, safe_bound: &mut SafeBound) {
        let Run {
            program,
            domain,
            steps,
            probe,
            context,
        } = run;
        let compact = match &mut self.compact {
            Some(compact) if compact.serves(program, domain, probe) => compact,
            stale => {
                let compact = context.time("bounding: matrix", || Compact::new(program, domain));
                context.charge(compact.building_work());
                stale.insert(compact)
            }
        };
        compact.drop_absent_rows(&mut iterate.multipliers);
        safe_bound.compute(program, &iterate.multipliers, domain, Claim::Lagrangian);
        let ceiling = ceiling(program, domain);
        if compact.is_infeasible() || safe_bound.bound > ceiling {
            safe_bound.bound = f64::INFINITY;
        }
        if context.prunes(safe_bound.bound) {
            return;
        }
        let mut shifted = Shifted::new(compact, program, domain, iterate, safe_bound, ceiling);
        let mut stepping = self.stepping;
        let taken = match &mut stepping {
            Stepping::Volume(pace) => {
                let oracle = program.oracle.as_deref_mut();
                volume::ascend(
                    &mut volume::Tuned::new(compact, &mut shifted, oracle, domain),
                    pace,
                    steps,
                    context,
                )
            }
            Stepping::Pdhg(pace) => {
                let rhs = shifted.recentre(compact, program, domain, &iterate.primal);
                pdhg::solve(compact, &mut shifted, &rhs, pace, steps, context)
            }
        };
        if !probe {
            self.stepping = stepping;
        }
        context.charge(u64::from(taken + CERTIFYING_STEPS) * compact.step_work());
        context.tally("first-order steps", taken.into());
        shifted.write_back(compact, domain, iterate);
        safe_bound.compute(program, &iterate.multipliers, domain, Claim::Lagrangian);
        if safe_bound.bound > ceiling {
            safe_bound.bound = f64::INFINITY;
        }
    }
}

/// The two certificates of a call cost about as much as this many steps.
const CERTIFYING_STEPS: u32 = 10;

/// The arguments of one call.
pub(crate) struct Run<'a> {
    pub program: &'a mut Program,
    pub domain: &'a Domain,
    pub steps: u32,
    pub probe: bool,
    pub context: &'a Context,
}

/// A value above that of every point of the box. A bound beyond it proves infeasibility.
pub(crate) fn ceiling(program: &Program, domain: &Domain) -> f64 {
    let costs = program.columns.costs.iter().enumerate();
    let terms = costs.map(|(j, cost)| (cost * domain.lower()[j]).max(cost * domain.upper()[j]));
    let (total, magnitude) = terms.fold((0.0, 0.0), |(total, size), term| {
        (total + term, size + term.abs())
    });
    let constant = program.columns.constant;
    constant + total + 0.01 * (magnitude + constant.abs() + program.cost_scale())
}
