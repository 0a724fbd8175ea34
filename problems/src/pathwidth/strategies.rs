//! Which searches run on a model, and how the engine judges their solutions.

use std::sync::Arc;

use billhook_shared::{Engine, Method, Model, Settings, Strategy};

use super::{
    formulation::PositionFormulation,
    model::{Layout, width},
    search,
};

impl Model for Layout {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        if !sorted
            .into_iter()
            .eq((0..self.graph.vertices()).map(|vertex| vertex as f64))
        {
            return Err("the order does not list each vertex once".to_owned());
        }
        let order: Vec<u32> = values.iter().map(|&vertex| vertex as u32).collect();
        Ok(width(&self.graph, &order).max(self.floor) as f64)
    }

    fn step(&self) -> f64 {
        1.0
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        if settings.method == Method::Simplex {
            if PositionFormulation::fits(&self.graph) {
                return vec![Strategy::new(Method::Simplex)];
            }
            tracing::warn!(
                "A component of {} vertices is too large for the integer program: the search takes \
                 it",
                self.graph.vertices()
            );
        }
        search::strategies(settings)
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        match strategy.method {
            Method::Simplex => Engine::BranchAndCut(Box::new(PositionFormulation::new(self))),
            _ => Engine::Search(search::new(self, strategy, settings)),
        }
    }
}
