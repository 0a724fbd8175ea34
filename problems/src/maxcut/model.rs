//! A reduced graph as the workers get it.

use std::sync::Arc;

use billhook_lp::semidefinite::MOST_SPINS;
use billhook_shared::{Engine, Method, Model, Settings, Strategy, codec};

use super::{
    dense::DenseSearch,
    formulation::CycleFormulation,
    graph::{Edge, Graph},
    solution::sides,
};

struct Block {
    graph: Arc<Graph>,
    /// The root of the rooted oracle, which is adjacent to every vertex.
    root: Option<u32>,
}

pub(super) fn decode(bytes: &[u8]) -> Result<Arc<dyn Model>, String> {
    let (vertices, edges, root): (usize, Vec<Edge>, Option<u32>) = codec::decode(bytes)?;
    let is_sound = |&(u, v, weight): &Edge| u < v && (v as usize) < vertices && weight.is_finite();
    if vertices > billhook_shared::MAX_ITEMS + 1
        || !edges.iter().all(is_sound)
        || root.is_some_and(|root| root as usize >= vertices)
    {
        return Err("the graph has an edge that cannot be".to_owned());
    }
    Ok(Arc::new(Block {
        graph: Arc::new(Graph::new(vertices, edges)),
        root,
    }))
}

/// The model of `graph`, without a root.
pub(super) fn of(graph: Arc<Graph>) -> Arc<dyn Model> {
    Arc::new(Block { graph, root: None })
}

/// The semidefinite bound wins on graphs of up to the first number of vertices, if a typical one
/// has at least the second number of edges that matter.
const DENSE: (usize, f64) = (400, 7.0);

fn is_dense(graph: &Graph) -> bool {
    // With equal weights this is the degree, and edges much lighter than the rest hardly count.
    let effective_degree = |vertex: usize| {
        let (sum, squares) = graph
            .weights_at(vertex)
            .fold((0.0, 0.0), |(sum, squares), (_, weight)| {
                (sum + weight.abs(), squares + weight * weight)
            });
        if squares > 0.0 {
            sum * sum / squares
        } else {
            0.0
        }
    };
    graph.vertices() <= DENSE.0
        && (0..graph.vertices()).map(effective_degree).sum::<f64>()
            >= DENSE.1 * graph.vertices() as f64
}

impl Model for Block {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        if values.len() != self.graph.vertices()
            || values.iter().any(|&value| value != 0.0 && value != 1.0)
        {
            return Err("it does not give each vertex a side".to_owned());
        }
        Ok(-self.graph.weight(&sides(values)))
    }

    fn step(&self) -> f64 {
        self.graph.step()
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        let method = match settings.method {
            Method::Auto if self.root.is_some() => Method::Bundle,
            Method::Auto if is_dense(&self.graph) && !settings.relaxation_only => Method::Sdp,
            Method::Sdp if self.graph.vertices() <= MOST_SPINS => Method::Sdp,
            Method::Auto | Method::Sdp => Method::Pdhg,
            method => method,
        };
        vec![Strategy::new(method)]
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        if strategy.method == Method::Sdp {
            return Engine::Search(Box::new(DenseSearch::new(
                Arc::clone(&self.graph),
                settings.heuristics,
                settings.seed,
            )));
        }
        Engine::BranchAndCut(Box::new(CycleFormulation::new(
            Arc::clone(&self.graph),
            self.root,
            strategy.method,
            settings,
        )))
    }
}
