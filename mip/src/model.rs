//! The presolved model as the workers get it, and the strategies that race on it.

use std::sync::Arc;

use billhook_shared::{
    Engine, Method, Model, Settings, Strategy,
    tolerance::{FEASIBILITY, common_step},
};

use super::{
    formulation::MipFormulation, heuristics::Scout, linear::Linear, numerics, racer::Racer,
};

/// The variants of [`Method::Highs`] beyond the first run with other seeds, from this many workers on.
const RACERS: [u32; 3] = [2, 8, 32];

/// A row's activity may be off by these shares of its continuous and of its integer terms. Both are below what
/// the final check allows.
const CONTINUOUS_ROUNDING: f64 = 5e-12;
const INTEGER_ROUNDING: f64 = 1e-14;

/// Whether `value` lies within the limits, give or take `slack` and the tolerance. That is the stricter of the
/// search's own and the final check's, in whose units one is worth `unit` here.
fn is_within(value: f64, lower: f64, upper: f64, unit: f64, slack: f64) -> bool {
    let tolerance = |limit: f64| slack + FEASIBILITY * unit.max(limit.abs()).min(1.0);
    value.is_finite() && value >= lower - tolerance(lower) && value <= upper + tolerance(upper)
}

impl Linear {
    fn admits(&self, column: usize, value: f64) -> bool {
        let (lower, upper) = (self.columns.lower[column], self.columns.upper[column]);
        let unit = self
            .scaling
            .as_ref()
            .map_or(1.0, |scaling| scaling.column_factor(column).recip());
        is_within(value, lower, upper, unit, 0.0)
            && (!self.columns.integer[column] || value.fract() == 0.0)
    }

    fn satisfies(&self, index: usize, values: &[f64]) -> bool {
        let row = &self.rows[index];
        let (activity, unit) = (
            row.activity(values),
            self.scaling
                .as_ref()
                .map_or(1.0, |units| units.row_factor(index)),
        );
        // Large terms cannot be summed to within the tolerance itself.
        let rounding = |(column, value): (usize, f64)| {
            let share = if self.columns.integer[column] {
                INTEGER_ROUNDING
            } else {
                CONTINUOUS_ROUNDING
            };
            share * (value * values[column]).abs()
        };
        is_within(activity, row.lower, row.upper, unit, 0.0)
            || is_within(
                activity,
                row.lower,
                row.upper,
                unit,
                row.terms().map(rounding).sum(),
            )
    }
}

impl Model for Linear {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        if values.len() != self.width() {
            return Err("it does not give each column a value".to_owned());
        }
        if let Some(column) = (0..values.len()).find(|&column| !self.admits(column, values[column]))
        {
            return Err(format!("column {column} cannot be {}", values[column]));
        }
        match (0..self.rows.len()).find(|&row| !self.satisfies(row, values)) {
            Some(row) => Err(format!("it violates row {row}")),
            None => Ok(self.objective(values)),
        }
    }

    fn step(&self) -> f64 {
        let is_whole = self
            .columns
            .costs
            .iter()
            .zip(&self.columns.integer)
            .all(|(&cost, &integer)| integer || cost == 0.0);
        // Halves and quarters are exact in floating point too.
        if is_whole {
            common_step(self.columns.costs.iter().map(|cost| 64.0 * cost)) / 64.0
        } else {
            0.0
        }
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        // HiGHS's bound is taken on trust, which a model with a wide range of numbers does not allow.
        let may_trust_highs = numerics::suits_highs(&self.columns, &self.rows);
        let own = match settings.method {
            Method::Highs if may_trust_highs => {
                return vec![Strategy::indivisible(Method::Highs, 0, 1)];
            }
            Method::Auto | Method::Highs => Method::Simplex,
            method => method,
        };
        let mut strategies = vec![Strategy::new(own)];
        if self.columns.integer.contains(&true) {
            let racers = (1..)
                .zip(RACERS)
                .map(|(variant, workers)| Strategy::indivisible(Method::Highs, variant, workers));
            strategies
                .extend(racers.filter(|_| settings.method == Method::Auto && may_trust_highs));
            strategies.extend(
                settings
                    .heuristics
                    .then(|| Strategy::filler(Method::Search, 0)),
            );
        }
        strategies
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        match strategy.method {
            Method::Highs => Engine::Search(Box::new(Racer {
                model: self,
                variant: strategy.variant,
                seed: settings.seed,
            })),
            Method::Search => Engine::Search(Box::new(Scout::new(self, settings.seed))),
            _ => Engine::BranchAndCut(Box::new(MipFormulation::new(
                self,
                strategy.method,
                settings,
            ))),
        }
    }
}
