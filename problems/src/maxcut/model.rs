//! A reduced graph as the workers get it.

use std::sync::Arc;

use billhook_lp::semidefinite::MOST_SPINS;
use billhook_shared::{Engine, Method, Model, Settings, Strategy, codec};

use super::{
    dense::DenseSearch,
    formulation::CycleFormulation,
    frontier::{self, FrontierSearch, Prospect},
    graph::{Edge, Graph},
    solution::sides,
};

struct Block {
    graph: Arc<Graph>,
    /// The root of the rooted oracle, which is adjacent to every vertex.
    root: Option<u32>,
    /// Whether the semidefinite bound has won the trial.
    is_semidefinite: bool,
}

/// The variant of the dynamic program that runs beside a tree.
const RACER: u32 = 1;

/// While the program looks for a good order, the tree gets so many times its work. So a tree that
/// is far quicker than the program ends before the program takes a worker for good.
const TREE_SHARE: u32 = 8;

/// A block as it is stored: its vertices, its edges and its root.
type Stored = (usize, Vec<Edge>, Option<u32>);

/// The model of `graph`, as [`decode`] reads it.
pub(super) fn encode(graph: &Graph, root: Option<u32>, is_semidefinite: bool) -> Vec<u8> {
    codec::encode(&(graph.vertices(), graph.edges(), root, is_semidefinite))
}

pub(super) fn decode(bytes: &[u8]) -> Result<Arc<dyn Model>, String> {
    // A checkpoint of version 1 lacks the trial's result, and needs none: it names its strategies.
    let ((vertices, edges, root), is_semidefinite): (Stored, bool) =
        codec::decode(bytes).or_else(|_| codec::decode(bytes).map(|stored| (stored, false)))?;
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
        is_semidefinite,
    }))
}

/// The model of `graph`, without a root.
pub(super) fn of(graph: Arc<Graph>) -> Arc<dyn Model> {
    Arc::new(Block {
        graph,
        root: None,
        is_semidefinite: false,
    })
}

impl Block {
    /// The method that bounds the nodes of a tree, if the user has asked for `wanted`.
    fn bounding_method(&self, wanted: Method) -> Method {
        match wanted {
            Method::Auto if self.root.is_some() => Method::Bundle,
            Method::Auto if self.is_semidefinite => Method::Sdp,
            Method::Sdp if self.graph.vertices() <= MOST_SPINS => Method::Sdp,
            Method::Auto | Method::Sdp | Method::Search => Method::Pdhg,
            method => method,
        }
    }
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
        let mut tree = Strategy::new(self.bounding_method(settings.method));
        let is_free = settings.method == Method::Auto && self.root.is_none();
        if settings.relaxation_only || !(is_free || settings.method == Method::Search) {
            return vec![tree];
        }
        match frontier::prospect(&self.graph) {
            Prospect::Hopeless => vec![tree],
            Prospect::Feasible => {
                tree.share = TREE_SHARE;
                vec![tree, Strategy::indivisible(Method::Search, RACER, 1)]
            }
            Prospect::Trivial => {
                vec![Strategy::indivisible(Method::Search, 0, 1)]
            }
        }
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        let graph = Arc::clone(&self.graph);
        if strategy.method == Method::Search {
            let has_rival = strategy.variant == RACER;
            let search = FrontierSearch::new(graph, has_rival, settings.seed);
            return Engine::Search(Box::new(search));
        } else if strategy.method == Method::Sdp {
            let search = DenseSearch::new(graph, settings.heuristics, settings.seed);
            return Engine::Search(Box::new(search));
        }
        Engine::BranchAndCut(Box::new(CycleFormulation::new(
            graph,
            self.root,
            strategy.method,
            settings,
        )))
    }
}
