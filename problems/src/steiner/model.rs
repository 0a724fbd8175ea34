//! A reduced piece as the workers hold it.
//!
//! A solution lists the edges of a subgraph that joins the terminals. The empty list stands for the
//! best tree that reduction found, whose edges the piece may have lost.

use std::sync::Arc;

use billhook_shared::{Context, Engine, Method, Model, Settings, Strategy};
use serde::{Deserialize, Serialize};

use super::{
    formulation::DirectedCuts,
    graph::{Cost, FAR, Graph, Tree},
    search::AscentSearch,
};

#[derive(Serialize, Deserialize)]
pub struct SteinerModel {
    /// It is connected, and has at least two terminals.
    pub graph: Graph,
    /// What a cost of 1 is worth to the user.
    pub unit: f64,
    /// The cost of the tree that reduction found.
    pub known: Option<Cost>,
}

/// Up to this many terminals, a tree on dual ascent has far cheaper nodes than one on LPs, and not
/// many more of them. With more, the ascent's errors add up over the terminals.
const SEARCH_TERMINALS: usize = 64;

impl SteinerModel {
    pub fn value(&self, cost: Cost) -> f64 {
        cost as f64 * self.unit
    }

    /// The least cost that is of no interest any more.
    pub fn ceiling(&self, context: &Context) -> Cost {
        let cutoff = context.cutoff();
        let near = (cutoff / self.unit).round().min(FAR as f64) as Cost;
        if near == FAR {
            FAR
        } else {
            near + Cost::from(self.value(near) < cutoff)
        }
    }

    /// The solution that holds these edges.
    pub fn encode(edges: &[u32]) -> Vec<f64> {
        edges.iter().map(|&edge| f64::from(edge)).collect()
    }

    /// The tree within a solution, unless that is the one from reduction or no solution at all.
    pub fn decode(&self, values: &[f64]) -> Option<Tree> {
        let is_edge =
            |value: &f64| value.fract() == 0.0 && (0.0..self.graph.edges() as f64).contains(value);
        values.iter().all(is_edge).then(|| {
            self.graph
                .tree_within(values.iter().map(|&edge| edge as u32))
        })?
    }

    /// Submits `tree` if it beats the incumbent.
    pub fn offer(&self, tree: Option<&Tree>, context: &Context) {
        if let Some(tree) = tree.filter(|tree| tree.cost < self.ceiling(context)) {
            let accepted = context.submit(Self::encode(&tree.edges));
            debug_assert!(accepted.is_ok());
        }
    }
}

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
