//! Which searches run on a model, and how the engine judges their solutions.

use std::sync::Arc;

use billhook_shared::{Engine, Method, Model, Settings, Strategy, tolerance::common_step};

use super::{
    formulation::TreeFormulation,
    learn::{Learner, LearningSearch},
    model::TreeModel,
    search::LagrangianSearch,
};

/// The variant of [`Method::Search`] that only asks whether there is a tree.
const LEARNING: u32 = 1;

/// It gives up after about this many nanoseconds, since the bound may then make better use of them.
const LEARNING_WORK: u64 = 600_000_000_000;

impl Model for TreeModel {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        self.decode(values)
            .map(|edges| self.graph.cost(&edges))
            .ok_or_else(|| "this is no spanning tree without conflicts".to_owned())
    }

    fn step(&self) -> f64 {
        common_step(self.graph.costs.iter().copied())
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        let method = match settings.method {
            Method::Auto => Method::Search,
            asked => asked,
        };
        let mut strategies = vec![Strategy::new(method)];
        if method == Method::Search && !self.has_tree {
            let mut learning = Strategy::new(Method::Search);
            learning.variant = LEARNING;
            strategies.push(learning);
        }
        strategies
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        match (strategy.method, strategy.variant) {
            (Method::Search, LEARNING) => {
                let learner = Learner::new(&self.graph, settings.seed);
                Engine::Search(Box::new(LearningSearch {
                    model: self,
                    learner,
                    work_left: LEARNING_WORK,
                }))
            }
            (Method::Search, _) => Engine::Search(Box::new(LagrangianSearch::new(self, settings))),
            (method, _) => {
                Engine::BranchAndCut(Box::new(TreeFormulation::new(self, method, settings)))
            }
        }
    }
}
