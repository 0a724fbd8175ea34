//! Which searches run on a model, and how the engine judges their solutions.

use std::sync::Arc;

use billhook_shared::{Engine, Method, Model, Settings, Strategy};

use super::{formulation::DirectedCuts, model::SteinerModel, search::AscentSearch};

/// Up to this many terminals, a tree on dual ascent has far cheaper nodes than one on LPs, and not
/// many more of them. With more, the ascent's errors add up over the terminals.
const SEARCH_TERMINALS: usize = 64;

impl Model for SteinerModel {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        let cost = if values.is_empty() {
            self.known
        } else {
            self.decode(values).map(|tree| tree.cost)
        };
        cost.map(|cost| self.value(cost))
            .ok_or_else(|| "these are not edges that join the terminals".to_owned())
    }

    fn step(&self) -> f64 {
        let total: f64 = self.graph.costs.iter().map(|&cost| self.value(cost)).sum();
        // Sums are exact only in a unit that binary floating point holds exactly.
        let is_exact = (self.unit * 1024.0).fract() == 0.0
            && total < billhook_shared::tolerance::EXACT_OBJECTIVE;
        if is_exact { self.unit } else { 0.0 }
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        vec![Strategy::new(match settings.method {
            Method::Auto if self.graph.terminals.len() <= SEARCH_TERMINALS => Method::Search,
            Method::Auto => Method::Simplex,
            method => method,
        })]
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        match strategy.method {
            Method::Search => Engine::Search(Box::new(AscentSearch::new(self, settings))),
            method => Engine::BranchAndCut(Box::new(DirectedCuts::new(self, method, settings))),
        }
    }
}
