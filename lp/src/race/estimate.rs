//! The first-order entrant of the race: the volume algorithm for a quick bound, PDHG for accuracy,
//! and then the crossover.

use billhook_shared::{Context, Domain};

use super::implied_bounds::implied_bounds;
use crate::{
    crossover::{Crossover, Progress},
    first_order::{FirstOrder, Run},
    program::{Iterate, Program},
    safe_bound::{Claim, SafeBound},
};

/// The steps of one call, and the most calls, of each method.
const VOLUME_STEPS: u32 = 200;
const VOLUME_CALLS: u32 = 10;
const PDHG_STEPS: u32 = 512;
const PDHG_CALLS: u32 = 8;

/// The volume algorithm ends when a call raises the bound by less than this share.
const VOLUME_TAILING: f64 = 2e-3;

/// PDHG ends when its point and its bound are worth the same to within this share.
const PDHG_GAP: f64 = 1e-5;

/// The steps need a box, so a column that has no bound even by implication gets this one. No
/// bound rests on it.
const FAR: f64 = 1e8;

enum Stage {
    Volume(FirstOrder),
    Pdhg(FirstOrder),
    /// With the domain that it began on.
    Crossover(Box<Crossover>, Domain),
    Out,
}

pub(super) struct Estimate {
    stage: Stage,
    /// The calls of the present stage.
    calls: u32,
    /// The domain at the start with the bounds that the rows imply, and tightened since.
    implied: Domain,
    pub iterate: Iterate,
    /// The best so far, over `implied`.
    pub safe_bound: SafeBound,
    /// The value of the latest point.
    point_value: f64,
}

fn is_boxed(domain: &Domain) -> bool {
    domain
        .lower()
        .iter()
        .chain(domain.upper())
        .all(|bound| bound.abs() <= FAR)
}

impl Estimate {
    pub fn new(program: &Program, domain: &Domain, mut multipliers: Vec<f64>) -> Self {
        let implied = implied_bounds(program, domain);
        multipliers.resize(program.row_count(), 0.0);
        let bounds = implied.lower().iter().zip(implied.upper());
        let primal = bounds
            .map(|(&lower, &upper)| 0.0_f64.clamp(lower, upper))
            .collect();
        let mut safe_bound = SafeBound::default();
        safe_bound.bound = f64::NEG_INFINITY;
        Self {
            stage: match is_boxed(&implied) {
                true => Stage::Volume(FirstOrder::volume()),
                false => Stage::Pdhg(FirstOrder::pdhg()),
            },
            calls: 0,
            implied,
            iterate: Iterate {
                primal,
                multipliers,
            },
            safe_bound,
            point_value: f64::NEG_INFINITY,
        }
    }

    pub fn is_out(&self) -> bool {
        matches!(self.stage, Stage::Out)
    }

    /// What it takes the optimum to be: its bound, or without one the value of its point.
    pub fn objective(&self) -> f64 {
        match self.safe_bound.bound.is_finite() {
            true => self.safe_bound.bound,
            false => self.point_value,
        }
    }

    /// What the multipliers of `iterate` prove over the implied bounds.
    pub fn bound_of(
        &self,
        program: &mut Program,
        iterate: &Iterate,
        context: &Context,
    ) -> SafeBound {
        let mut safe_bound = SafeBound::default();
        let work = safe_bound.compute(program, &iterate.multipliers, &self.implied, Claim::Box);
        safe_bound.allow_for(|column| iterate.primal[column]);
        context.charge(work as u64);
        safe_bound
    }

    /// Makes one call of the first-order method, or goes on with the crossover for so much `work`.
    pub fn advance(
        &mut self,
        program: &mut Program,
        domain: &Domain,
        work: u64,
        context: &Context,
    ) -> Progress {
        if let Stage::Crossover(crossover, start) = &mut self.stage {
            let progress = context.time("bounding: crossover", || {
                crossover.run(program, start, work as usize, context)
            });
            if !matches!(progress, Progress::Paused) {
                self.stage = Stage::Out;
            }
            return progress;
        }
        for column in 0..domain.lower().len() {
            // Should the two not meet, the domain holds no feasible point, and any bound is valid.
            let _ = self
                .implied
                .tighten(column, domain.lower()[column], domain.upper()[column]);
        }
        let before = self.safe_bound.bound;
        context.time("bounding: first order", || self.step(program, context));
        self.calls += 1;
        let (bound, size) = (self.safe_bound.bound, 1.0 + self.point_value.abs());
        let next = match self.stage {
            Stage::Volume(_)
                if self.calls == VOLUME_CALLS || bound - before < VOLUME_TAILING * bound.abs() =>
            {
                Stage::Pdhg(FirstOrder::pdhg())
            }
            Stage::Pdhg(_)
                if self.calls == PDHG_CALLS
                    || (self.point_value - bound).abs() < PDHG_GAP * size =>
            {
                let crossover = Crossover::new(program, &self.iterate, domain);
                Stage::Crossover(
                    Box::new(crossover),
                    Domain::new(domain.lower().to_vec(), domain.upper().to_vec()),
                )
            }
            _ => return Progress::Paused,
        };
        self.stage = next;
        self.calls = 0;
        Progress::Paused
    }

    fn step(&mut self, program: &mut Program, context: &Context) {
        let (solver, steps) = match &mut self.stage {
            Stage::Volume(solver) => (solver, VOLUME_STEPS),
            Stage::Pdhg(solver) => (solver, PDHG_STEPS),
            Stage::Crossover(..) | Stage::Out => return,
        };
        let bounds = || self.implied.lower().iter().zip(self.implied.upper());
        let stand_in = Domain::new(
            bounds()
                .map(|(lower, upper)| lower.max(upper.min(0.0) - FAR))
                .collect(),
            bounds()
                .map(|(lower, upper)| upper.min(lower.max(0.0) + FAR))
                .collect(),
        );
        let run = Run {
            program,
            domain: &stand_in,
            steps,
            probe: false,
            context,
        };
        solver.solve(run, &mut self.iterate, &mut SafeBound::default());
        // Whatever the solver has concluded, only its multipliers count, and on the true bounds.
        let latest = self.bound_of(program, &self.iterate, context);
        let terms = program.columns.costs.iter().zip(&self.iterate.primal);
        self.point_value =
            program.columns.constant + terms.map(|pair| pair.0 * pair.1).sum::<f64>();
        if latest.bound >= self.safe_bound.bound {
            self.safe_bound = latest;
        }
    }
}
