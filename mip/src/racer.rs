//! HiGHS's own MIP solver as a strategy. It trades incumbents with the other workers, and its bound
//! is taken on trust, but only once its solution has passed our check. In a race, its verdict of
//! infeasible is left for our own tree to prove.

use std::sync::Arc;

use billhook_lp::{
    highs::{Ending, Highs, MipProgress, MipWatcher},
    scaling::cost_factor,
};
use billhook_shared::{
    Context, Explored, Search, Subproblem, UNSETTLED_NODE, parameter::Parameter,
    tolerance::FEASIBILITY,
};

use super::{completion::submit_completed, linear::Linear, numerics::scale_objective};

pub(crate) const ENABLED: Parameter<bool> = Parameter::switch(
    "racing.highs.enabled",
    false,
    "Under `--method auto`, race HiGHS's MIP solver on one of two or more workers.",
);

/// HiGHS's least feasibility tolerance, for a second run if its solution rested on the usual one.
const LEAST_TOLERANCE: f64 = 1e-10;

/// Apart from its LP, one of HiGHS's nodes is about as much work as so many iterations.
const NODE_ITERATIONS: u64 = 40;

pub(crate) struct Racer {
    pub model: Arc<Linear>,
    /// 0 if this is the only strategy.
    pub variant: u32,
    pub seed: u64,
}

struct Exchange<'a> {
    model: &'a Linear,
    context: &'a Context,
    /// The best objective that HiGHS knows of.
    known: f64,
    last: MipProgress,
    /// HiGHS's objective is ours times this.
    cost_factor: f64,
}

impl Exchange<'_> {
    /// HiGHS's bound is good to about its tolerance, which must not be rounded up to the next step.
    fn raise(&self, bound: f64) {
        if bound.is_finite() {
            self.context.raise_bound(
                bound.min(self.known)
                    - if self.context.goal().step > 0.0 {
                        FEASIBILITY * bound.abs().max(10.0)
                    } else {
                        0.0
                    },
            );
        }
    }
}

impl MipWatcher for Exchange<'_> {
    fn found(&mut self, values: &[f64]) {
        self.known = self.known.min(self.model.objective(values));
        submit_completed(self.model, values, self.context);
    }

    fn should_stop(&mut self, progress: MipProgress) -> bool {
        let last = std::mem::replace(&mut self.last, progress);
        let nodes = progress.nodes.saturating_sub(last.nodes);
        let iterations = progress.iterations.saturating_sub(last.iterations);
        let iteration_work = 5_000 + self.model.nonzeros() as u64;
        self.context.count_nodes(nodes);
        (self.context).charge((iterations + NODE_ITERATIONS * nodes) * iteration_work);
        self.raise(progress.bound / self.cost_factor);
        self.context.is_interrupted()
            || self.context.nodes_left() == 0
            || self.context.prunes(self.context.bound())
    }

    fn offer(&mut self) -> Option<Vec<f64>> {
        let incumbent = self
            .context
            .incumbent()
            .filter(|incumbent| incumbent.objective < self.known - FEASIBILITY)?;
        self.known = incumbent.objective;
        Some(incumbent.values.clone())
    }
}

impl Search for Racer {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let (goal, model) = (context.goal(), &*self.model);
        let (mut columns, cost_factor) = (model.columns.clone(), cost_factor(&model.columns.costs));
        scale_objective(&mut columns, cost_factor);
        for tolerance in [model.acceptance.tolerance, LEAST_TOLERANCE] {
            let mut highs = Highs::with_model(&columns, model.rows().iter())
                .ok_or("HiGHS refuses the model")?;
            // HiGHS knows nothing of the objective's constant, so the run is stopped from here once
            // the gap is met.
            highs.set_real(
                c"mip_rel_gap",
                if goal.offset.abs() < FEASIBILITY {
                    0.99 * goal.gap.relative
                } else {
                    0.0
                },
            );
            highs.set_real(c"mip_abs_gap", 0.99 * goal.gap.absolute * cost_factor);
            highs.set_real(c"mip_feasibility_tolerance", tolerance);
            highs.set_whole(
                c"random_seed",
                (self.seed % 1_000_000) as u32 * 4 + self.variant.saturating_sub(1),
            );
            let mut exchange = Exchange {
                model,
                context,
                known: f64::INFINITY,
                last: MipProgress::default(),
                cost_factor,
            };
            let (ending, bound) =
                context.time("HiGHS's MIP solver", || highs.run_mip(&mut exchange));
            context.count_nodes(u64::from(context.nodes() == 0));
            let is_settled = match ending {
                Ending::Optimal => {
                    exchange.found(&highs.solution().0);
                    exchange.raise(if model.columns.integer.contains(&true) {
                        bound / cost_factor
                    } else {
                        exchange.known
                    });
                    // Without a gap, HiGHS's optimum and ours differ by rounding.
                    context.incumbent().is_some_and(|ours| {
                        ours.objective
                            <= exchange.known + FEASIBILITY * exchange.known.abs().max(1.0) / 100.0
                    })
                }
                Ending::Infeasible if self.variant > 0 => break,
                Ending::Infeasible => context.incumbent().is_none(),
                _ => false,
            };
            if is_settled || context.prunes(context.bound()) {
                return Ok(Explored::Open(Vec::new()));
            } else if ending == Ending::Stopped {
                return Ok(Explored::Open(vec![Subproblem {
                    bound: context.bound(),
                    ..node
                }]));
            }
        }
        if self.variant == 0 {
            Err(UNSETTLED_NODE.to_owned())
        } else {
            Ok(Explored::GaveUp)
        }
    }
}
