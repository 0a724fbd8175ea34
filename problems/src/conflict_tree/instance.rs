//! The way from an instance to its preprocessed graph and back.

use billhook_shared::{
    Answer, Gap, Instance, Method, Part, Reduction, Settings, Stop, codec, tolerance::ROUNDING,
};
use serde_json::json;

use super::{
    check,
    data::{Edge, TreeInstance},
    flags::PROBING,
    graph::ConflictGraph,
    learn::{Learner, Verdict},
    model::TreeModel,
    reduce::{Probing, Reduced, reduce},
    tabu::Tabu,
};
use crate::{graph::SimpleGraph, sum::exact_sum, weights::WeightRange};

/// The first tabu search takes this many steps for each vertex: enough for a tree where they
/// abound.
const FIRST_TABU_STEPS: u64 = 20;

/// If it finds none, clause learning gets about this many nanoseconds before the workers start.
const FIRST_LEARNING_WORK: u64 = 80_000_000;

impl TreeInstance {
    fn range(&self) -> WeightRange {
        WeightRange::of(self.edges.iter().map(|edge| edge.weight))
    }

    /// How much positive and negative weight can cancel in a tree.
    fn cancelling(&self) -> f64 {
        let total = |sign: f64| {
            self.edges
                .iter()
                .map(|edge| (sign * edge.weight).max(0.0))
                .sum::<f64>()
        };
        total(1.0).min(total(-1.0))
    }

    /// The instance as the solver sees it, before any reduction.
    fn conflict_graph(&self) -> ConflictGraph {
        ConflictGraph {
            vertices: self.labels.count(),
            ends: self.edges.iter().map(Edge::ends).collect(),
            costs: self.edges.iter().map(|edge| edge.weight).collect(),
            conflicts: SimpleGraph::new(self.edges.len(), self.conflicts.iter().copied()),
        }
    }

    /// The edges that conflict with themselves.
    fn forbidden_edges(&self) -> Vec<u32> {
        let with_itself = self.conflicts.iter().filter(|(a, b)| a == b);
        with_itself.map(|&(edge, _)| edge).collect()
    }

    /// The edges of `reduced` that the solution `answer` holds.
    fn start_tree(&self, answer: &Answer, reduced: &Reduced) -> Option<Vec<u32>> {
        let edges = self
            .labels
            .pairs(answer, "edges")
            .ok()?
            .into_iter()
            .filter_map(|(u, v)| self.edge(u, v));
        let tree: Vec<u32> = edges
            .filter_map(|edge| reduced.origins.binary_search(&edge).ok())
            .map(|at| at as u32)
            .collect();
        reduced.graph.is_solution(&tree).then_some(tree)
    }
}

/// Looks for an initial incumbent: by tabu search from the `cheapest` spanning tree, and by clause
/// learning if neither that nor the user's `start` gives one.
fn first_tree(
    graph: &ConflictGraph,
    cheapest: &[u32],
    start: Option<Vec<u32>>,
    settings: &Settings,
    stop: &Stop,
) -> Verdict {
    let mut tree = start;
    if settings.heuristics {
        let cutoff = tree.as_ref().map_or(f64::INFINITY, |tree| graph.cost(tree));
        let steps = FIRST_TABU_STEPS * graph.vertices as u64;
        tree = Tabu::new(graph, settings.seed)
            .run(graph, cheapest, steps, cutoff, &|| stop.is_set())
            .or(tree);
    }
    if let Some(tree) = tree {
        return Verdict::Tree(tree);
    }
    if !settings.reductions || !matches!(settings.method, Method::Auto | Method::Search) {
        return Verdict::Undecided;
    }
    let mut work = 0;
    Learner::new(graph, settings.seed).run(graph, |more| {
        work += more;
        work > FIRST_LEARNING_WORK || stop.is_set()
    })
}

impl Instance for TreeInstance {
    fn describe(&self) -> String {
        format!(
            "{} vertices, {} edges, {} conflicts",
            self.labels.count(),
            self.edges.len(),
            self.conflicts.len()
        )
    }

    fn default_gap(&self) -> Gap {
        self.range().gap(self.cancelling())
    }

    fn warnings(&self) -> Vec<String> {
        self.range()
            .warning("weights", self.cancelling())
            .into_iter()
            .collect()
    }

    fn identity(&self) -> Vec<u8> {
        codec::encode(self)
    }

    fn reduce(&self, settings: &Settings, start: Option<&Answer>, stop: &Stop) -> Reduction {
        if self.edges.len() + 1 < self.labels.count() {
            return Reduction::settled(None);
        }
        let original = self.conflict_graph();
        let asked = settings
            .options
            .get(PROBING.name)
            .ok()
            .flatten()
            .unwrap_or(Probing::Auto);
        let probing = if settings.reductions {
            asked
        } else {
            Probing::None
        };
        let Some(reduced) = reduce(&original, &self.forbidden_edges(), probing, stop) else {
            return Reduction::settled(None);
        };
        let graph = &reduced.graph;
        let postsolve = codec::encode(&(&reduced.taken, &reduced.origins));
        let offset = exact_sum(
            reduced
                .taken
                .iter()
                .map(|&edge| original.costs[edge as usize]),
        );
        if graph.vertices == 1 {
            return Reduction::new(Vec::new(), offset, postsolve);
        }
        let cheapest = graph.cheapest_forest(|edge| graph.costs[edge]);
        let start = start.and_then(|answer| self.start_tree(answer, &reduced));
        let tree = match first_tree(graph, &cheapest, start, settings, stop) {
            Verdict::Infeasible => return Reduction::settled(None),
            Verdict::Tree(tree) => Some(tree),
            Verdict::Undecided => None,
        };
        let bound = graph.cost(&cheapest) - ROUNDING * graph.magnitude(&cheapest);
        let mut graph = reduced.graph;
        if let Some(tree) = &tree
            && !settings.relaxation_only
            && self.range().is_wide()
        {
            graph.clip_costs(tree, &cheapest);
        }
        let mut part = Part::new(codec::encode(&TreeModel {
            graph,
            has_tree: tree.is_some(),
        }));
        part.bound = bound;
        part.solution = tree.map(|tree| TreeModel::encode(&tree));
        Reduction::new(vec![part], offset, postsolve)
    }

    fn restore(&self, postsolve: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let (mut edges, origins): (Vec<u32>, Vec<u32>) = codec::decode(postsolve)?;
        for &edge in parts.iter().copied().flatten() {
            edges.push(
                *origins
                    .get(edge as usize)
                    .ok_or("a solution names an edge that its part lacks")?,
            );
        }
        edges.sort_unstable();
        let ends = |edge: u32| {
            self.edges
                .get(edge as usize)
                .map(|edge| self.labels.array(edge.ends()))
        };
        let edges: Option<Answer> = edges.into_iter().map(ends).collect();
        Ok(json!({ "edges": edges.ok_or("the reductions belong to another instance")? }))
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        check::check(self, answer)
    }
}
