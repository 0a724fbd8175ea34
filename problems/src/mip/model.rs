//! The presolved model as the workers get it, and the strategies that race on it.

use std::sync::Arc;

use billhook_shared::{
    Engine, Method, Model, Settings, Strategy,
    tolerance::{FEASIBILITY, common_step},
};

use super::{formulation::MipFormulation, heuristics::Scout, linear::Linear, racer::Racer};

/// The variants of [`Method::Highs`] beyond the first run with other seeds, from this many workers on.
const RACERS: [u32; 3] = [2, 8, 32];

impl Model for Linear {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        if values.len() != self.width() {
            return Err("it does not give each column a value".to_owned());
        }
        let within = |value: f64, lower: f64, upper: f64| {
            value >= lower - FEASIBILITY && value <= upper + FEASIBILITY && value.is_finite()
        };
        let fits = |j: usize| {
            within(values[j], self.columns.lower[j], self.columns.upper[j])
                && (!self.columns.integer[j] || values[j].fract() == 0.0)
        };
        if let Some(column) = (0..values.len()).find(|&j| !fits(j)) {
            return Err(format!("column {column} cannot be {}", values[column]));
        }
        let holds = |row: &billhook_shared::Row| {
            // Large terms cannot be summed to within the tolerance itself.
            let rounding = 1e-14 * row.terms().map(|(column, value)| (value * values[column]).abs()).sum::<f64>();
            within(row.activity(values), row.lower - rounding, row.upper + rounding)
        };
        self.rows
            .iter()
            .position(|row| !holds(row))
            .map_or(Ok(self.objective(values)), |row| Err(format!("it violates row {row}")))
    }

    fn step(&self) -> f64 {
        let is_whole =
            self.columns.costs.iter().zip(&self.columns.integer).all(|(&cost, &integer)| integer || cost == 0.0);
        // Halves and quarters are exact in floating point too.
        if is_whole { common_step(self.columns.costs.iter().map(|cost| 64.0 * cost)) / 64.0 } else { 0.0 }
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        let own = match settings.method {
            Method::Auto => Method::Simplex,
            Method::Highs => return vec![Strategy::indivisible(Method::Highs, 0, 1)],
            method => method,
        };
        let mut strategies = vec![Strategy::new(own)];
        if self.columns.integer.contains(&true) {
            let racers =
                (1..).zip(RACERS).map(|(variant, workers)| Strategy::indivisible(Method::Highs, variant, workers));
            strategies.extend(racers.filter(|_| settings.method == Method::Auto));
            strategies.extend(settings.heuristics.then(|| Strategy::filler(Method::Search, 0)));
        }
        strategies
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        match strategy.method {
            Method::Highs => {
                Engine::Search(Box::new(Racer { model: self, variant: strategy.variant, seed: settings.seed }))
            }
            Method::Search => Engine::Search(Box::new(Scout::new(self, settings.seed))),
            _ => Engine::BranchAndCut(Box::new(MipFormulation::new(self, strategy.method, settings))),
        }
    }
}
