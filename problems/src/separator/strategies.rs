//! Which searches run on a model, and how the engine judges their solutions.

use std::sync::Arc;

use billhook_shared::{Engine, Method, Model, Settings, Strategy, tolerance::common_step};

use super::{
    formulation::ShoreFormulation,
    model::{DENSE, Place, SEPARATOR, Separation},
    search::{self, Mode},
};

/// The variant of the search that raises the lower bound step by step.
const ASCENT: u32 = 1;

/// The search for the optimum gets this many turns for each one of the ascent. The ascent's cost
/// grows exponentially with the bound, so a small share reaches almost as far as a large one.
const SEARCH_SHARE: u32 = 12;

/// The search's bounds are weakest on sparse graphs with unequal costs. There `auto` races it
/// against branch-and-cut, on about one worker in this many.
const RACE_WORKERS: u32 = 4;

impl Model for Separation {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        let count = |place: Place| {
            values
                .iter()
                .filter(|&&value| value == f64::from(place))
                .count()
        };
        if values.len() != self.vertices() || count(0) + count(1) + count(SEPARATOR) != values.len()
        {
            return Err("the solution does not give each vertex a place".to_owned());
        }
        if [0, 1]
            .iter()
            .any(|&shore| !(1..=self.max_shore).contains(&count(shore)))
        {
            return Err("a shore is empty or too large".to_owned());
        }
        // Only the places 0 and 1 add up to 1.
        if self
            .graph
            .edges()
            .any(|(u, v)| values[u as usize] + values[v as usize] == 1.0)
        {
            return Err("an edge joins the shores".to_owned());
        }
        Ok(values
            .iter()
            .zip(&self.costs)
            .filter(|&(&place, _)| place == f64::from(SEPARATOR))
            .map(|(_, cost)| cost)
            .sum())
    }

    fn step(&self) -> f64 {
        common_step(self.costs.iter().copied())
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        if !matches!(settings.method, Method::Auto | Method::Search) {
            return vec![Strategy::new(settings.method)];
        }
        let [mut descent, mut ascent] = [Strategy::new(Method::Search); 2];
        descent.share = SEARCH_SHARE;
        ascent.variant = ASCENT;
        let mut strategies = vec![descent, ascent];
        if settings.method == Method::Auto
            && self.uniform_cost().is_none()
            && self.density() < DENSE
        {
            let mut racer = Strategy::new(Method::Volume);
            racer.share = SEARCH_SHARE / RACE_WORKERS;
            racer.min_workers = RACE_WORKERS;
            strategies.push(racer);
        }
        strategies
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        match strategy.method {
            Method::Search => {
                let mode = if strategy.variant == ASCENT {
                    Mode::BoundAscent
                } else {
                    Mode::DepthFirst
                };
                Engine::Search(search::new(self, settings, mode))
            }
            method => Engine::BranchAndCut(Box::new(ShoreFormulation::new(self, method, settings))),
        }
    }
}
