//! The two formulations of Samer, "Formulations and exact algorithms for the minimum spanning tree
//! problem with conflicting edge pairs": undirected with subtour elimination (3.16), and directed
//! with cutsets (3.22), each with maximal cliques and odd cycles.
//!
//! Column `e` is edge `e`. The directed formulation adds two arcs for each edge, which add up to
//! it, so conflicts and branching are the same in both. The undirected one has the spanning trees
//! as its oracle, and the volume algorithm then needs no subtour rows.

use std::sync::Arc;

use billhook_shared::{
    Columns, Context, Cut, Domain, Formulation, Method, Oracle, Point, Row, Settings, Tuning,
    tolerance,
};

use super::{
    connect,
    flags::{CUTS, ConflictCuts, FORMULATION, Orientation},
    literal::{edge_of, literal, takes_edge},
    model::TreeModel,
    propagate::{ConflictRows, Propagator},
    spanning::TreeOracle,
    stable::Support,
    tabu::Tabu,
};
use crate::graph::{Adjacency, maximal_cliques};

/// Cliques are listed if that takes at most this many steps for each conflict, and else found
/// greedily.
const LISTING_STEPS: usize = 8;

/// A cut goes with the most violated of its family if the cosine between them is at most this
/// (section 4.5).
const MAX_PARALLELISM: f64 = 0.1;

/// The tabu search gets this many steps for each vertex after a bound at the root, and one below.
const ROOT_TABU_STEPS: u64 = 20;

const FAMILIES: &[&str] = &["clique", "odd cycle", "subtour", "cutset"];
const CLIQUE: u8 = 0;
const ODD_CYCLE: u8 = 1;
const SUBTOUR: u8 = 2;
const CUTSET: u8 = 3;

pub struct TreeFormulation {
    model: Arc<TreeModel>,
    adjacency: Adjacency,
    is_directed: bool,
    conflict_cuts: ConflictCuts,
    /// All maximal cliques, unless they are too many.
    cliques: Option<Vec<Vec<u32>>>,
    rows: ConflictRows,
    state: Propagator,
    tabu: Tabu,
}

impl TreeFormulation {
    pub fn new(model: Arc<TreeModel>, method: Method, settings: &Settings) -> Self {
        let graph = &model.graph;
        let is_directed = match settings.options.get(FORMULATION.name).ok().flatten() {
            Some(Orientation::Directed) => true,
            Some(Orientation::Undirected) => false,
            // The Lagrangian methods need the oracle, which only the undirected one has.
            None => matches!(method, Method::Simplex | Method::Pdhg),
        };
        let conflict_cuts = settings.options.get(CUTS.name).ok().flatten();
        let conflict_cuts = conflict_cuts.unwrap_or(ConflictCuts {
            cliques: true,
            odd_cycles: true,
        });
        let limit = LISTING_STEPS * graph.conflicts.edge_count();
        Self {
            adjacency: graph.adjacency(),
            is_directed,
            conflict_cuts,
            cliques: conflict_cuts
                .cliques
                .then(|| maximal_cliques(&graph.conflicts, limit))
                .flatten(),
            rows: ConflictRows::new(&graph.conflicts),
            state: Propagator::new(graph),
            tabu: Tabu::new(graph, settings.seed),
            model,
        }
    }

    /// The columns of the two arcs along `edge`: from its first end to its second, and back.
    fn arcs(&self, edge: u32) -> [u32; 2] {
        let first = self.model.graph.edges() as u32 + 2 * edge;
        [first, first + 1]
    }

    /// The column of the arc into `head` along `edge`.
    fn arc_into(&self, head: u32, edge: u32) -> u32 {
        let is_backward = self.model.graph.ends[edge as usize][0] == head;
        self.arcs(edge)[usize::from(is_backward)]
    }

    /// The subtour row of the vertices `set`, or the cutset row if the formulation is directed.
    fn connection_cut(&self, set: &[u32]) -> Cut {
        let mut is_inside = vec![false; self.model.graph.vertices];
        for &vertex in set.iter() {
            is_inside[vertex as usize] = true;
        }
        let around = set.iter().flat_map(|&vertex| {
            self.adjacency
                .of(vertex as usize)
                .iter()
                .map(move |next| (vertex, next))
        });
        if self.is_directed {
            let entering = around.filter(|(_, next)| !is_inside[next.vertex as usize]);
            Cut::at_least(
                CUTSET,
                entering.map(|(head, next)| (self.arc_into(head, next.edge), 1.0)),
                1.0,
            )
        } else {
            let inside = around
                .filter(|(vertex, next)| is_inside[next.vertex as usize] && *vertex < next.vertex);
            Cut::at_most(
                SUBTOUR,
                inside.map(|(_, next)| (next.edge, 1.0)),
                set.len() as f64 - 1.0,
            )
        }
    }
}

/// The row that allows `most` of `edges`.
fn packing_cut(family: u8, edges: &[u32], most: usize) -> Cut {
    Cut::at_most(family, edges.iter().map(|&edge| (edge, 1.0)), most as f64)
}

/// The most violated of `cuts`, and those that are nearly orthogonal to it.
fn select_cuts(mut cuts: Vec<Cut>, values: &[f64]) -> Vec<Cut> {
    let Some(best) = cuts
        .iter()
        .max_by(|a, b| a.violation(values).total_cmp(&b.violation(values)))
        .cloned()
    else {
        return cuts;
    };
    // Within a family all coefficients are the same.
    let shared = |cut: &Cut| {
        cut.columns()
            .iter()
            .filter(|column| best.columns().binary_search(column).is_ok())
            .count()
    };
    cuts.retain(|cut| shared(cut) as f64 <= MAX_PARALLELISM * cut.norm() * best.norm());
    cuts.push(best);
    cuts
}

impl Formulation for TreeFormulation {
    fn columns(&self) -> Columns {
        let graph = &self.model.graph;
        if !self.is_directed {
            return Columns::binary(graph.costs.clone());
        }
        let mut columns =
            Columns::binary([graph.costs.clone(), vec![0.0; 2 * graph.edges()]].concat());
        // Vertex 0 is the root of the arborescence, and no arc enters it.
        for next in self.adjacency.of(0) {
            columns.upper[self.arc_into(0, next.edge) as usize] = 0.0;
        }
        columns
    }

    fn rows(&self) -> Vec<Row> {
        if !self.is_directed {
            return Vec::new();
        }
        let graph = &self.model.graph;
        let mut rows = Vec::new();
        // An edge is the sum of its arcs.
        for edge in 0..graph.edges() as u32 {
            let [forward, backward] = self.arcs(edge);
            rows.push(Row::new(
                [(edge, -1.0), (forward, 1.0), (backward, 1.0)],
                0.0,
                0.0,
            ));
        }
        // One arc enters each vertex but the root.
        for vertex in 1..graph.vertices as u32 {
            let around = self.adjacency.of(vertex as usize).iter();
            let entering = around.map(|next| (self.arc_into(vertex, next.edge), 1.0));
            rows.push(Row::new(entering, 1.0, 1.0));
        }
        rows
    }

    fn oracle(&self) -> Option<Box<dyn Oracle>> {
        let graph = &self.model.graph;
        (!self.is_directed)
            .then(|| Box::new(TreeOracle::new(graph.vertices, graph.ends.clone())) as _)
    }

    fn families(&self) -> &'static [&'static str] {
        FAMILIES
    }

    fn tuning(&self) -> Tuning {
        let mut tuning = Tuning::default();
        // Odd cycles come in many rounds of small gains, and most of them return if they are
        // dropped.
        tuning.root_tailing = 0.002;
        tuning.cut_age = 4;
        tuning.root_steps = 150;
        tuning.node_steps = 50;
        tuning.node_rounds = 6;
        tuning
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> bool {
        if since > 0 && since == domain.mark() {
            return true;
        }
        let count = self.model.graph.edges();
        self.state.undo(0);
        let fixed = (0..count).filter(|&edge| domain.is_fixed(edge));
        let is_feasible = self.state.apply(
            fixed.map(|edge| literal(edge, domain.lower()[edge] > 0.0)),
            &self.rows,
        );
        context.charge(std::mem::take(&mut self.state.work));
        if !is_feasible {
            return false;
        }
        for &implied in &self.state.trail {
            let edge = edge_of(implied);
            if !domain.fix(edge, f64::from(takes_edge(implied))) {
                return false;
            }
            if self.is_directed && !takes_edge(implied) {
                let arcs = self.arcs(edge as u32);
                if !arcs.iter().all(|&arc| domain.fix(arc as usize, 0.0)) {
                    return false;
                }
            }
        }
        true
    }

    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        let graph = &self.model.graph;
        let violation = point.min_violation;
        let values: Vec<f64> = point.values[..graph.edges()]
            .iter()
            .map(|value| value.max(0.0))
            .collect();
        let mut support = Support::new(&graph.conflicts, &values, violation);
        let is_violated = |clique: &&Vec<u32>| {
            clique
                .iter()
                .map(|&edge| values[edge as usize])
                .sum::<f64>()
                > 1.0 + violation
        };
        let cliques = match &self.cliques {
            Some(listed) => listed.iter().filter(is_violated).cloned().collect(),
            None if self.conflict_cuts.cliques => support.cliques(),
            None => support.pairs(),
        };
        cuts.extend(cliques.iter().map(|clique| packing_cut(CLIQUE, clique, 1)));
        if self.conflict_cuts.odd_cycles {
            let cycles = context.time("odd cycles", || support.odd_cycles(u32::MAX));
            cuts.extend(select_cuts(
                cycles
                    .iter()
                    .map(|cycle| packing_cut(ODD_CYCLE, cycle, cycle.len() / 2))
                    .collect(),
                &values,
            ));
        }
        // An average of the oracle's trees violates no subtour row, and a few flows show that.
        let violated = context.time("maximum flows", || {
            if self.is_directed {
                connect::cutsets(graph, &point.values[graph.edges()..], violation)
            } else {
                connect::subtours(graph, &values, violation)
            }
        });
        let connection_cuts = violated.sets.iter().map(|set| self.connection_cut(set));
        cuts.extend(select_cuts(connection_cuts.collect(), point.values));
        context.charge(support.work + violated.work);
    }

    /// The Lagrangian tree, among the edges that the point uses most, repaired by tabu search.
    fn heuristics(&mut self, point: &Point, context: &Context) {
        let graph = &self.model.graph;
        if point.depth > 0 && point.round > 0 {
            return;
        }
        let start = graph.cheapest_forest(|edge| -point.values[edge]);
        let steps = graph.vertices as u64 * if point.depth == 0 { ROOT_TABU_STEPS } else { 1 };
        self.model.run_tabu(&mut self.tabu, &start, steps, context);
    }

    fn solution(&self, point: &[f64]) -> Option<Vec<f64>> {
        let graph = &self.model.graph;
        let edges: Vec<u32> = (0..graph.edges() as u32)
            .filter(|&edge| point[edge as usize] > 0.5)
            .collect();
        graph.is_solution(&edges).then(|| TreeModel::encode(&edges))
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        let count = self.model.graph.edges();
        let mut point = vec![0.0; if self.is_directed { 3 * count } else { count }];
        for edge in self.model.decode(solution)? {
            point[edge as usize] = 1.0;
        }
        if !self.is_directed {
            return Some(point);
        }
        // Direct the tree away from the root.
        let mut stack = vec![(0, u32::MAX)];
        while let Some((vertex, entry)) = stack.pop() {
            for next in self.adjacency.of(vertex as usize) {
                if next.edge != entry && point[next.edge as usize] == 1.0 {
                    point[self.arc_into(next.vertex, next.edge) as usize] = 1.0;
                    stack.push((next.vertex, next.edge));
                }
            }
        }
        Some(point)
    }

    /// Fractional edges, by how much of the point either child takes away.
    fn candidates(&mut self, point: &Point) -> Vec<u32> {
        let graph = &self.model.graph;
        let values = point.values;
        let score = |edge: usize| {
            let conflicting: f64 = graph
                .conflicts
                .neighbours(edge)
                .map(|other| values[other])
                .sum();
            (
                values[edge] * (1.0 - values[edge]) * (1.0 + conflicting),
                edge as u32,
            )
        };
        let fractional = (0..graph.edges())
            .filter(|&edge| tolerance::fractionality(values[edge]) > tolerance::INTEGRALITY);
        let mut scored: Vec<_> = fractional.map(score).collect();
        scored.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        scored.into_iter().map(|(_, edge)| edge).collect()
    }
}
