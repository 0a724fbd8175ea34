//! The preprocessed graph as the workers hold it. A solution lists its tree's edges.

use std::sync::Arc;

use billhook_shared::{Context, Engine, Method, Model, Settings, Strategy, tolerance::common_step};
use serde::{Deserialize, Serialize};

use super::{
    formulation::TreeFormulation,
    graph::ConflictGraph,
    learn::{Learner, LearningSearch},
    search::LagrangianSearch,
    tabu::Tabu,
};

/// The variant of [`Method::Search`] that only asks whether there is a tree.
const LEARNING: u32 = 1;

/// It gives up after about this many nanoseconds, since the bound may then make better use of them.
const LEARNING_WORK: u64 = 600_000_000_000;

#[derive(Serialize, Deserialize)]
pub struct TreeModel {
    /// It is connected, and has at least two vertices.
    pub graph: ConflictGraph,
    /// Whether preprocessing came with a conflict-free tree.
    pub has_tree: bool,
}

impl TreeModel {
    pub fn encode(edges: &[u32]) -> Vec<f64> {
        edges.iter().map(|&edge| f64::from(edge)).collect()
    }

    /// The edges in `values`, if they are a solution.
    pub fn decode(&self, values: &[f64]) -> Option<Vec<u32>> {
        let edge = |&value: &f64| {
            Some(value as u32)
                .filter(|&edge| f64::from(edge) == value && (edge as usize) < self.graph.edges())
        };
        values
            .iter()
            .map(edge)
            .collect::<Option<Vec<u32>>>()
            .filter(|edges| self.graph.is_solution(edges))
    }

    /// Submits the spanning tree `edges` if it beats the incumbent and has no conflict.
    pub fn offer(&self, edges: &[u32], context: &Context) {
        if self.graph.cost(edges) < context.cutoff() {
            // The model turns down a tree with a conflict, which is all that can be wrong here.
            let _ = context.submit(Self::encode(edges));
        }
    }

    /// Runs `tabu` from the spanning tree `start`, submits what it finds, and returns its work.
    pub fn run_tabu(&self, tabu: &mut Tabu, start: &[u32], steps: u64, context: &Context) -> u64 {
        let run = || {
            tabu.run(&self.graph, start, steps, context.cutoff(), &|| {
                context.is_interrupted()
            })
        };
        context
            .time("tabu search", run)
            .into_iter()
            .for_each(|tree| self.offer(&tree, context));
        context.charge(tabu.work);
        std::mem::take(&mut tabu.work)
    }
}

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
        let mut strategies = vec![Strategy::new(if settings.method == Method::Auto {
            Method::Search
        } else {
            settings.method
        })];
        if strategies[0].method == Method::Search && !self.has_tree {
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
