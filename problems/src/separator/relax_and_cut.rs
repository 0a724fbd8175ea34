//! Relax-and-cut, the first phase of Cavalcante and de Souza's hybrid method (their sections 3, 4
//! and 6.2).
//!
//! It is the subgradient method over the cardinality oracle. Each step separates CD and LD
//! inequalities at the oracle's whole-numbered point, and runs the Lagrangian heuristic. The
//! paper's λ, β, μ and φ are all `multipliers` here, and its π is `pace`.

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
const FIRST_PACE: f64 = 2.0;
const LEAST_PACE: f64 = 1e-5;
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
    point: Vec<f64>,
}

impl Dual {
    /// Solves the relaxation, and returns its valid bound.
    fn evaluate(&mut self, domain: &Domain) -> f64 {
        self.multipliers.resize(self.rows.len(), 0.0);
        self.reduced_costs.clone_from(&self.costs);
        let (mut value, mut magnitude) = (self.constant, 3.0 * self.constant);
        for (row, &multiplier) in self
            .rows
            .iter()
            .zip(&self.multipliers)
            .filter(|pair| *pair.1 > 0.0)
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
        value
            + self
                .point
                .iter()
                .zip(&self.reduced_costs)
                .map(|(x, cost)| x * cost)
                .sum::<f64>()
            - ROUNDING * magnitude
    }

    /// Takes a step that would gain `reach` if the dual were linear. False if there is no
    /// direction.
    fn step(&mut self, reach: f64) -> bool {
        self.multipliers.resize(self.rows.len(), 0.0);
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
        for (multiplier, slope) in self
            .multipliers
            .iter_mut()
            .zip(slopes)
            .filter(|_| norm > 0.0)
        {
            *multiplier = (*multiplier + reach * slope / norm).max(0.0);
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
        let mut entries: usize = 2 * dual.rows.len();
        let (mut best, mut best_multipliers) = (f64::NEG_INFINITY, Vec::new());
        let (mut first_pace, mut dualised, first_work) = (FIRST_PACE, 0, context.work());
        'passes: for pass in 0..passes {
            first_pace *= 1.0 - pass as f64 / (passes * passes) as f64;
            let (mut pace, mut idle, mut best_of_pass) = (first_pace, 0, f64::NEG_INFINITY);
            for step in 0..MAX_STEPS {
                let bound = dual.evaluate(domain);
                if bound > best {
                    best = bound;
                    best_multipliers.clone_from(&dual.multipliers);
                    context.raise_bound(bound);
                }
                if context.prunes(best)
                    || context.is_interrupted()
                    || context.work() - first_work > MAX_WORK
                {
                    break 'passes;
                }
                (idle, best_of_pass) = if bound > best_of_pass {
                    (0, bound)
                } else {
                    (idle + 1, best_of_pass)
                };
                if idle == patience {
                    (pace, idle) = (pace / 2.0, 0);
                }
                if self.uses_heuristics {
                    let profits: Vec<f64> = dual.reduced_costs.iter().map(|cost| -cost).collect();
                    self.heuristic.run(&self.model, &profits, context);
                }
                self.separate_whole(&dual.point, context);
                if step == 0 || self.schedule == Schedule::NonDelayed {
                    entries += self.pool[dualised..]
                        .iter()
                        .map(|cut| cut.columns().len())
                        .sum::<usize>();
                    dual.rows.extend_from_slice(&self.pool[dualised..]);
                    dualised = self.pool.len();
                }
                context.charge(4 * entries as u64);
                if pace <= LEAST_PACE
                    || !dual.step(pace * (context.cutoff().min(dual.constant) - bound).max(0.0))
                {
                    break;
                }
            }
        }
        // The first rows are the formulation's own.
        let found = dual
            .rows
            .into_iter()
            .zip(best_multipliers)
            .skip(self.model.vertices());
        found.filter(|pair| pair.1 > 0.0).collect()
    }

    /// The dual of the paper's rows (1) and (2).
    fn dual(&self) -> Dual {
        let count = self.model.vertices();
        let edges = self
            .model
            .graph
            .edges()
            .flat_map(|(u, v)| [(u as usize, v as usize), (v as usize, u as usize)]);
        let pairs = (0..count).map(|vertex| (vertex, vertex)).chain(edges);
        Dual {
            rows: pairs
                .map(|(u, v)| Cut::at_most(EDGE, [(column(u, 0), 1.0), (column(v, 1), 1.0)], 1.0))
                .collect(),
            multipliers: Vec::new(),
            costs: self.column_costs(),
            constant: self.model.total_cost(),
            oracle: Cardinality::new(count, self.model.max_shore),
            reduced_costs: Vec::new(),
            point: vec![0.0; 2 * count],
        }
    }

    /// Pools the inequalities of up to two connected dominators among the vertices that `point`
    /// puts in a shore.
    fn separate_whole(&mut self, point: &[f64], context: &Context) {
        let price = |pair: &[f64]| [f64::INFINITY, 0.001, 0.0][(pair[0] + pair[1]) as usize];
        let prices: Vec<f64> = point.chunks(2).map(price).collect();
        let placed: Vec<usize> = (0..prices.len())
            .filter(|&vertex| prices[vertex].is_finite())
            .collect();
        let Some(&busiest) = placed
            .iter()
            .max_by_key(|&&vertex| self.model.graph.degree(vertex))
        else {
            return;
        };
        let spared = self.model.least_sizes(context.threshold())[0] - 1;
        for start in [busiest, placed[self.random.random_range(0..placed.len())]] {
            if let Some(set) = self.dominators.find(start, &prices, spared) {
                let lifted = [0, 1].map(|shore| self.dominators.lifted(&set, shore));
                let violated = lifted
                    .into_iter()
                    .filter(|cut| cut.violation(point) > 0.0)
                    .take(1);
                for cut in violated.chain([self.dominators.connected(&set)]) {
                    if self.pooled.insert(cut.id()) {
                        self.pool.push(cut);
                    }
                }
            }
        }
        self.charge_dominators(context);
    }
}
