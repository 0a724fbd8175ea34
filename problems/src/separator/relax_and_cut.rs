//! Relax-and-cut, the first phase of Cavalcante and de Souza's hybrid method (their sections 3, 4
//! and 6.2).
//!
//! It is the subgradient method over the cardinality oracle. Each step separates CD and LD
//! inequalities at the oracle's integer point, and runs the Lagrangian heuristic. The
//! paper's λ, β, μ and φ are all `multipliers` here, and its π is `step_factor`.

use billhook_shared::{Context, Cut, Domain, Oracle, tolerance::ROUNDING};
use rand::Rng;

use super::{
    dominators::EDGE,
    formulation::ShoreFormulation,
    oracle::{Cardinality, column},
    schedule::Schedule,
};

// The paper's settings.
const MAX_STEPS: usize = 2_000;
const FIRST_STEP_FACTOR: f64 = 2.0;
const MIN_STEP_FACTOR: f64 = 1e-5;
const POSTPONED_PASSES: usize = 15;
const NON_DELAYED_PATIENCE: usize = 90;
const POSTPONED_PATIENCE: usize = 20;

/// The phase ends after about a second, where the paper's steps would take longer.
const MAX_WORK: u64 = 1_000_000_000;

/// The Lagrangian dual over the inequalities that have multipliers so far.
struct Dual {
    rows: Vec<Cut>,
    multipliers: Vec<f64>,
    /// The objective, without its constant.
    costs: Vec<f64>,
    constant: f64,
    oracle: Cardinality,
    reduced_costs: Vec<f64>,
    /// The oracle's last minimiser.
    point: Vec<f64>,
    /// The nonzeros of `rows`, by which a step is charged.
    nonzeros: usize,
    /// How many of the pool's cuts are among `rows`.
    dualised: usize,
    /// The best bound so far, and the multipliers that gave it.
    best_bound: f64,
    best_multipliers: Vec<f64>,
}

/// The settings of one pass of subgradient steps.
#[derive(Clone, Copy)]
struct PassLimits {
    /// The step factor at the start.
    step_factor: f64,
    /// It is halved after this many steps without a better bound.
    patience: usize,
    /// The reading of the context's work at which the whole phase ends.
    work: u64,
}

/// How a pass of subgradient steps ended.
enum PassEnd {
    /// The steps or the step factor ran out, or the subgradient is zero.
    Converged,
    /// The bound prunes, or the phase is out of work or interrupted.
    Stopped,
}

impl Dual {
    /// Gives a multiplier to each cut of `pool` that has none yet.
    fn dualise(&mut self, pool: &[Cut]) {
        let new = &pool[self.dualised..];
        self.nonzeros += new.iter().map(|cut| cut.columns().len()).sum::<usize>();
        self.rows.extend_from_slice(new);
        self.dualised = pool.len();
    }

    /// Solves the relaxation, and returns its valid bound.
    fn evaluate(&mut self, domain: &Domain) -> f64 {
        self.multipliers.resize(self.rows.len(), 0.0);
        self.reduced_costs.clone_from(&self.costs);
        // `magnitude` bounds the sum of the absolute terms: the constant, and each cost twice.
        let mut value = self.constant;
        let mut magnitude = 3.0 * self.constant;
        for (row, &multiplier) in self
            .rows
            .iter()
            .zip(&self.multipliers)
            .filter(|&(_, &multiplier)| multiplier > 0.0)
        {
            value += multiplier * row.rhs();
            magnitude += multiplier * row.rhs().abs();
            for (&column, coefficient) in row.columns().iter().zip(row.coefficients()) {
                self.reduced_costs[column as usize] -= multiplier * coefficient;
                magnitude += multiplier * coefficient.abs();
            }
        }
        if !self
            .oracle
            .minimise(&self.reduced_costs, domain, &mut self.point)
        {
            return f64::INFINITY;
        }
        let terms = self.point.iter().zip(&self.reduced_costs);
        let minimum: f64 = terms.map(|(x, cost)| x * cost).sum();
        value + minimum - ROUNDING * magnitude
    }

    /// Takes a step that would gain `reach` if the dual were linear. False if there is no
    /// direction.
    fn step(&mut self, reach: f64) -> bool {
        self.multipliers.resize(self.rows.len(), 0.0);
        // The subgradient, projected so that no multiplier at zero falls.
        let slope = |(row, &multiplier): (&Cut, &f64)| {
            let violation = row.violation(&self.point);
            if multiplier > 0.0 {
                violation
            } else {
                violation.max(0.0)
            }
        };
        let slopes: Vec<f64> = self.rows.iter().zip(&self.multipliers).map(slope).collect();
        let norm: f64 = slopes.iter().map(|slope| slope * slope).sum();
        if norm > 0.0 {
            for (multiplier, slope) in self.multipliers.iter_mut().zip(slopes) {
                *multiplier = (*multiplier + reach * slope / norm).max(0.0);
            }
        }
        norm > 0.0
    }
}

impl ShoreFormulation {
    /// Fills the pool, and returns the inequalities that have a multiplier at the best bound.
    pub(super) fn relax_and_cut(&mut self, domain: &Domain, context: &Context) -> Vec<(Cut, f64)> {
        let (passes, patience) = match self.schedule {
            Schedule::NonDelayed => (1, NON_DELAYED_PATIENCE),
            Schedule::Postponed => (POSTPONED_PASSES, POSTPONED_PATIENCE),
            Schedule::Off => return Vec::new(),
        };
        let mut dual = self.dual();
        let mut step_factor = FIRST_STEP_FACTOR;
        let work_limit = context.work() + MAX_WORK;
        for pass in 0..passes {
            step_factor *= 1.0 - pass as f64 / (passes * passes) as f64;
            let limits = PassLimits {
                step_factor,
                patience,
                work: work_limit,
            };
            match self.subgradient_pass(&mut dual, limits, domain, context) {
                PassEnd::Converged => {}
                PassEnd::Stopped => break,
            }
        }
        // The first rows are the formulation's own.
        let rows = dual.rows.into_iter().zip(dual.best_multipliers);
        rows.skip(self.model.vertices())
            .filter(|&(_, multiplier)| multiplier > 0.0)
            .collect()
    }

    /// Takes subgradient steps from the present multipliers, with the heuristic and a separation
    /// at each.
    fn subgradient_pass(
        &mut self,
        dual: &mut Dual,
        limits: PassLimits,
        domain: &Domain,
        context: &Context,
    ) -> PassEnd {
        let mut step_factor = limits.step_factor;
        let mut idle_steps = 0;
        let mut best_of_pass = f64::NEG_INFINITY;
        for step in 0..MAX_STEPS {
            let bound = dual.evaluate(domain);
            if bound > dual.best_bound {
                dual.best_bound = bound;
                dual.best_multipliers.clone_from(&dual.multipliers);
                context.raise_bound(bound);
            }
            if context.prunes(dual.best_bound)
                || context.is_interrupted()
                || context.work() > limits.work
            {
                return PassEnd::Stopped;
            }
            if bound > best_of_pass {
                best_of_pass = bound;
                idle_steps = 0;
            } else {
                idle_steps += 1;
            }
            if idle_steps == limits.patience {
                step_factor /= 2.0;
                idle_steps = 0;
            }
            if self.uses_heuristics {
                let profits: Vec<f64> = dual.reduced_costs.iter().map(|cost| -cost).collect();
                self.heuristic.run(&self.model, &profits, context);
            }
            self.separate_integer(&dual.point, context);
            if step == 0 || self.schedule == Schedule::NonDelayed {
                dual.dualise(&self.pool);
            }
            context.charge(4 * dual.nonzeros as u64);
            // Without an incumbent, the target is the cost of all vertices.
            let gap = (context.cutoff().min(dual.constant) - bound).max(0.0);
            if step_factor <= MIN_STEP_FACTOR || !dual.step(step_factor * gap) {
                break;
            }
        }
        PassEnd::Converged
    }

    /// The dual of the paper's rows (1) and (2): no vertex is in both shores, and no edge joins
    /// them.
    fn dual(&self) -> Dual {
        let count = self.model.vertices();
        let edges = self.model.graph.edges();
        let arcs = edges.flat_map(|(u, v)| [(u as usize, v as usize), (v as usize, u as usize)]);
        let rows: Vec<Cut> = (0..count)
            .map(|vertex| (vertex, vertex))
            .chain(arcs)
            .map(|(u, v)| Cut::at_most(EDGE, [(column(u, 0), 1.0), (column(v, 1), 1.0)], 1.0))
            .collect();
        Dual {
            nonzeros: 2 * rows.len(),
            rows,
            multipliers: Vec::new(),
            costs: self.column_costs(),
            constant: self.model.total_cost(),
            oracle: Cardinality::new(count, self.model.max_shore),
            reduced_costs: Vec::new(),
            point: vec![0.0; 2 * count],
            dualised: 0,
            best_bound: f64::NEG_INFINITY,
            best_multipliers: Vec::new(),
        }
    }

    /// Pools the inequalities of up to two connected dominators among the vertices that `point`
    /// puts in a shore.
    fn separate_integer(&mut self, point: &[f64], context: &Context) {
        // The price of a vertex in no shore, in one, and in both.
        let price = |pair: &[f64]| [f64::INFINITY, 0.001, 0.0][(pair[0] + pair[1]) as usize];
        let prices: Vec<f64> = point.chunks(2).map(price).collect();
        let placed: Vec<usize> = (0..prices.len())
            .filter(|&vertex| prices[vertex].is_finite())
            .collect();
        let Some(&highest_degree) = placed
            .iter()
            .max_by_key(|&&vertex| self.model.graph.degree(vertex))
        else {
            return;
        };
        let max_undominated = self.model.least_sizes(context.threshold())[0] - 1;
        for start in [
            highest_degree,
            placed[self.random.random_range(0..placed.len())],
        ] {
            if let Some(set) = self.dominators.find(start, &prices, max_undominated) {
                let lifted = [0, 1].map(|shore| self.dominators.lifted_cut(&set, shore));
                let violated = lifted
                    .into_iter()
                    .filter(|cut| cut.violation(point) > 0.0)
                    .take(1);
                for cut in violated.chain([self.dominators.connected_cut(&set)]) {
                    if self.pooled.insert(cut.id()) {
                        self.pool.push(cut);
                    }
                }
            }
        }
        self.charge_dominators(context);
    }
}
