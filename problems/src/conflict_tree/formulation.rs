//! The two formulations of Samer, "Formulations and exact algorithms for the minimum spanning tree
//! problem with conflicting edge pairs": undirected with subtour elimination (3.16), and directed
//! with cutsets (3.22), each with maximal cliques and odd cycles.
//!
//! Column `e` is edge `e`. The directed formulation adds two arcs for each edge, which add up to
//! it, so conflicts and branching are the same in both. The undirected one has the spanning trees
//! as its oracle, and the volume algorithm then needs no subtour rows.

use std::{str::FromStr, sync::Arc};

use billhook_shared::{
    Columns, Context, Cut, Domain, Formulation, Method, Oracle, Point, Row, Settings, Tuning,
    tolerance,
};

use super::{
    connect,
    flags::{CUTS, FORMULATION},
    model::TreeModel,
    propagate::{ConflictRows, Propagator, literal},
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
const PARALLELISM: f64 = 0.1;

/// The tabu search gets this many steps for each vertex after a bound at the root, and one below.
const ROOT_TABU_STEPS: u64 = 20;

const FAMILIES: &[&str] = &["clique", "odd cycle", "subtour", "cutset"];
const CLIQUE: u8 = 0;
const ODD_CYCLE: u8 = 1;
const SUBTOUR: u8 = 2;
const CUTSET: u8 = 3;

/// The value of `--formulation`: whether it is the directed one.
pub struct Directed(bool);

impl FromStr for Directed {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        matches!(name, "directed" | "undirected")
            .then(|| Self(name == "directed"))
            .ok_or("expected directed or undirected")
    }
}

/// The value of `--conflict-cuts`. The conflicts themselves are always there.
#[derive(Clone, Copy)]
pub struct Strengthening {
    cliques: bool,
    odd_cycles: bool,
}

impl FromStr for Strengthening {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let code = ["none", "cliques", "cycles", "all"]
            .iter()
            .position(|&known| known == name);
        let code = code.ok_or("expected none, cliques, cycles or all")?;
        Ok(Self {
            cliques: code % 2 == 1,
            odd_cycles: code >= 2,
        })
    }
}

pub struct TreeFormulation {
    model: Arc<TreeModel>,
    adjacency: Adjacency,
    is_directed: bool,
    strengthening: Strengthening,
    /// All maximal cliques, unless they are too many.
    cliques: Option<Vec<Vec<u32>>>,
    rows: ConflictRows,
    state: Propagator,
    tabu: Tabu,
}

impl TreeFormulation {
    pub fn new(model: Arc<TreeModel>, method: Method, settings: &Settings) -> Self {
        let graph = &model.graph;
        let is_directed = settings.options.get(FORMULATION.name).ok().flatten();
        let strengthening = settings.options.get(CUTS.name).ok().flatten();
        let strengthening = strengthening.unwrap_or(Strengthening {
            cliques: true,
            odd_cycles: true,
        });
        let limit = LISTING_STEPS * graph.conflicts.edge_count();
        Self {
            adjacency: graph.adjacency(),
            is_directed: is_directed.map_or(
                matches!(method, Method::Simplex | Method::Pdhg),
                |Directed(asked)| asked,
            ),
            strengthening,
            cliques: strengthening
                .cliques
                .then(|| maximal_cliques(&graph.conflicts, limit))
                .flatten(),
            rows: ConflictRows::new(&graph.conflicts),
            state: Propagator::new(graph),
            tabu: Tabu::new(graph, settings.seed),
            model,
        }
    }

    /// The column of the arc into `head` along `edge`.
    fn arc_into(&self, head: u32, edge: u32) -> u32 {
        let graph = &self.model.graph;
        graph.edges() as u32 + 2 * edge + u32::from(graph.ends[edge as usize][0] == head)
    }

    /// The subtour row of the vertices `set`, or the cutset row if the formulation is directed.
    fn connection_cut(&self, set: &[u32]) -> Cut {
        let mut is_inside = vec![false; self.model.graph.vertices];
        set.iter()
            .for_each(|&vertex| is_inside[vertex as usize] = true);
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
fn packing(family: u8, edges: &[u32], most: usize) -> Cut {
    Cut::at_most(family, edges.iter().map(|&edge| (edge, 1.0)), most as f64)
}

/// The most violated of `cuts`, and those that are nearly orthogonal to it.
fn select(mut cuts: Vec<Cut>, values: &[f64]) -> Vec<Cut> {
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
    cuts.retain(|cut| shared(cut) as f64 <= PARALLELISM * cut.norm() * best.norm());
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
        self.adjacency
            .of(0)
            .iter()
            .for_each(|next| columns.upper[self.arc_into(0, next.edge) as usize] = 0.0);
        columns
    }

    fn rows(&self) -> Vec<Row> {
        let (graph, count) = (&self.model.graph, self.model.graph.edges() as u32);
        let link = |edge: u32| {
            Row::new(
                [
                    (edge, -1.0),
                    (count + 2 * edge, 1.0),
                    (count + 2 * edge + 1, 1.0),
                ],
                0.0,
                0.0,
            )
        };
        let entry = |vertex: u32| {
            Row::new(
                self.adjacency
                    .of(vertex as usize)
                    .iter()
                    .map(|next| (self.arc_into(vertex, next.edge), 1.0)),
                1.0,
                1.0,
            )
        };
        let directed = (0..count)
            .map(link)
            .chain((1..graph.vertices as u32).map(entry));
        if self.is_directed {
            directed.collect()
        } else {
            Vec::new()
        }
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
        (tuning.root_tailing, tuning.cut_age) = (0.002, 4);
        (tuning.root_steps, tuning.node_steps, tuning.node_rounds) = (150, 50, 6);
        tuning
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> bool {
        if since > 0 && since == domain.mark() {
            return true;
        }
        let count = self.model.graph.edges();
        self.state.undo(0);
        let fixed = (0..count).filter(|&edge| domain.is_fixed(edge));
        let holds = self.state.apply(
            fixed.map(|edge| literal(edge, domain.lower()[edge] > 0.0)),
            &self.rows,
        );
        context.charge(std::mem::take(&mut self.state.work));
        let mut fix = |&literal: &u32| {
            let (edge, is_taken) = (literal as usize / 2, literal % 2 == 1);
            let mut arcs =
                (count + 2 * edge..count + 2 * edge + 2).filter(|_| self.is_directed && !is_taken);
            domain.fix(edge, f64::from(is_taken)) && arcs.all(|arc| domain.fix(arc, 0.0))
        };
        holds && self.state.trail.iter().all(&mut fix)
    }

    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        let (graph, violation) = (&self.model.graph, point.min_violation);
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
            None if self.strengthening.cliques => support.cliques(),
            None => support.pairs(),
        };
        cuts.extend(cliques.iter().map(|clique| packing(CLIQUE, clique, 1)));
        if self.strengthening.odd_cycles {
            let cycles = context.time("odd cycles", || support.odd_cycles(u32::MAX));
            cuts.extend(select(
                cycles
                    .iter()
                    .map(|cycle| packing(ODD_CYCLE, cycle, cycle.len() / 2))
                    .collect(),
                &values,
            ));
        }
        // An average of the oracle's trees violates no subtour row, and a few flows show that.
        let (sets, work) = context.time("maximum flows", || match self.is_directed {
            true => connect::cutsets(graph, &point.values[graph.edges()..], violation),
            false => connect::subtours(graph, &values, violation),
        });
        cuts.extend(select(
            sets.iter().map(|set| self.connection_cut(set)).collect(),
            point.values,
        ));
        context.charge(support.work + work);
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
        self.model
            .decode(solution)?
            .into_iter()
            .for_each(|edge| point[edge as usize] = 1.0);
        let mut stack = Vec::from_iter(self.is_directed.then_some((0, u32::MAX)));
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
        let (graph, values) = (&self.model.graph, point.values);
        let score = |edge: usize| {
            let rivals: f64 = graph
                .conflicts
                .neighbours(edge)
                .map(|other| values[other])
                .sum();
            (
                values[edge] * (1.0 - values[edge]) * (1.0 + rivals),
                edge as u32,
            )
        };
        let fractional = (0..graph.edges())
            .filter(|&edge| tolerance::fractionality(values[edge]) > tolerance::INTEGRALITY);
        let mut scored: Vec<_> = fractional.map(score).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.into_iter().map(|found| found.1).collect()
    }
}
