//! Branch-and-cut on directed cuts, after Barahona and Ladányi, "Branch and cut based on the volume
//! algorithm: Steiner trees in graphs and max-cut".
//!
//! A solution's point is its tree, directed away from the root, and all its leaves are terminals.
//! The flow-balance rows and the fixings hold for those points.

use std::sync::Arc;

use billhook_shared::{
    Columns, Context, Cut, Domain, Formulation, Method, Oracle, Point, Random, Settings, Tuning,
    tolerance,
};
use rand::Rng;

use super::{
    ascent::{Ascent, Detours},
    flags::COLD_START,
    graph::{Cost, FAR, Graph, Tree},
    heuristics,
    model::SteinerModel,
    reduce,
    relaxation::{CutWriter, FAMILIES, Family, Rooted},
    separate,
};

/// The root is the best of this many terminals, by their dual ascents.
const ROOT_TRIALS: usize = 8;

/// The prune heuristic runs at one call of the heuristics in so many. It costs several rounds'
/// worth.
const PRUNE_EVERY: u64 = 8;

/// An edge with less of the point than this is left out of the prune heuristic's subgraph.
const SUPPORT: f64 = 0.02;

/// Reduced costs become whole numbers, rounded down, in a unit that makes the gap this large.
const GAP_UNITS: Cost = 1 << 40;

/// The work of an edge in one call of the heuristics, of the prune heuristic and of the reductions.
const HEURISTIC_WORK: u64 = 400;
const PRUNE_WORK: u64 = 10_000;
const REDUCTION_WORK: u64 = 1_000;

pub struct DirectedCuts {
    rooted: Rooted,
    method: Method,
    settings: Settings,
    random: Random,
    calls: u64,
    /// The arcs that the last bound ruled out, and the domain within which it did.
    ruled_out: Option<(Vec<usize>, Domain)>,
}

impl DirectedCuts {
    pub fn new(model: Arc<SteinerModel>, method: Method, settings: &Settings) -> Self {
        // Every worker must choose the same root, since they share cuts. So must every later
        // release, since a checkpoint holds those cuts and not the root.
        let terminals = &model.graph.terminals;
        let trials = terminals
            .iter()
            .copied()
            .step_by(terminals.len().div_ceil(ROOT_TRIALS));
        let root = trials
            .max_by_key(|&root| Ascent::new(&model.graph, root, None).value)
            .unwrap_or(0);
        let (random, settings) = (billhook_shared::random(settings.seed), settings.clone());
        Self {
            rooted: Rooted { model, root },
            method,
            settings,
            random,
            calls: 0,
            ruled_out: None,
        }
    }

    fn incumbent(&self, context: &Context) -> Option<Tree> {
        context
            .incumbent()
            .and_then(|solution| self.rooted.model.decode(&solution.values))
    }

    /// Notes the arcs on which no path from the root to a terminal fits in the gap, by reduced
    /// costs.
    fn fix_by_paths(&mut self, point: &Point, context: &Context) {
        let (graph, gap) = (self.rooted.graph(), context.threshold() - point.bound);
        if !gap.is_finite() || gap <= 0.0 {
            return;
        }
        let unit = (gap * (1.0 + tolerance::ZERO) + tolerance::ZERO * point.bound.abs())
            / GAP_UNITS as f64;
        let mut reduced = vec![GAP_UNITS; 2 * graph.edges()];
        for vertex in 0..graph.vertices() as u32 {
            let least = self
                .rooted
                .best_entry(vertex, point.reduced_costs, point.domain)
                .0;
            let entering = point.reduced_costs[self.rooted.column(vertex)] - least;
            for arc in self
                .rooted
                .arcs_into(vertex)
                .filter(|&arc| point.domain.upper()[arc] > 0.0)
            {
                reduced[arc] =
                    (((entering + point.reduced_costs[arc]) / unit) as Cost).clamp(0, GAP_UNITS);
            }
        }
        let detours = Detours::new(graph, self.rooted.root, &reduced, GAP_UNITS);
        let is_out = |&arc: &usize| {
            point.domain.upper()[arc] > 0.0 && detours.through(graph, &reduced, arc) >= GAP_UNITS
        };
        let within = Domain::new(point.domain.lower().to_vec(), point.domain.upper().to_vec());
        self.ruled_out = Some(((0..2 * graph.edges()).filter(is_out).collect(), within));
    }

    /// The arcs that the reductions rule out in the node's own graph, whose terminals include the
    /// vertices that the node holds. They break no ties: the incumbent's cost alone decides.
    fn reduce_node(&mut self, domain: &Domain, context: &Context) -> Option<Vec<usize>> {
        let (graph, root) = (self.rooted.graph(), self.rooted.root);
        let is_open = |arc: usize| domain.upper()[arc] > 0.0;
        let edges: Vec<usize> = (0..graph.edges())
            .filter(|&edge| is_open(2 * edge) || is_open(2 * edge + 1))
            .collect();
        let (ends, costs) = edges
            .iter()
            .map(|&edge| (graph.ends[edge], graph.costs[edge]))
            .unzip();
        let is_held =
            |vertex: u32| vertex == root || domain.lower()[self.rooted.column(vertex)] > 0.0;
        let own = Graph::new(
            ends,
            costs,
            (0..graph.vertices() as u32).map(is_held).collect(),
        );
        context.charge(REDUCTION_WORK * edges.len() as u64);
        let (ascent, ceiling) = (
            Ascent::new(&own, root, None),
            self.rooted.model.ceiling(context),
        );
        if ascent.value >= ceiling {
            return None;
        }
        // A tree through a long edge is not optimal, whatever the node. So it is no loss to any
        // node.
        let long = reduce::long_edges(&own, &own.costs);
        let detours = Detours::new(&own, root, &ascent.reduced, ceiling - ascent.value);
        let is_out = |&arc: &usize| {
            long[arc / 2] || detours.through(&own, &ascent.reduced, arc) >= detours.gap
        };
        Some(
            (0..2 * own.edges())
                .filter(is_out)
                .map(|arc| 2 * edges[arc / 2] + arc % 2)
                .collect(),
        )
    }

    /// Applies the degrees of `vertex`: one arc in if it is held, and one out unless it is a
    /// terminal.
    fn settle(&self, vertex: u32, domain: &mut Domain) -> bool {
        let (graph, column, mut arcs) = (
            self.rooted.graph(),
            self.rooted.column(vertex),
            self.rooted.arcs_into(vertex),
        );
        if let Some(taken) = arcs.clone().find(|&arc| domain.lower()[arc] > 0.0) {
            let tail = graph.tail(taken);
            return domain.fix(column, 1.0)
                && (tail == self.rooted.root || domain.fix(self.rooted.column(tail), 1.0))
                && arcs.all(|arc| domain.fix(if arc == taken { arc ^ 1 } else { arc }, 0.0));
        }
        let can_enter = arcs.clone().any(|arc| domain.upper()[arc] > 0.0);
        let can_leave = graph.is_terminal[vertex as usize]
            || arcs.clone().any(|arc| domain.upper()[arc ^ 1] > 0.0);
        let is_out = !can_enter || !can_leave || domain.upper()[column] == 0.0;
        !is_out
            || domain.fix(column, 0.0)
                && arcs.all(|arc| domain.fix(arc, 0.0) && domain.fix(arc ^ 1, 0.0))
    }
}

impl Formulation for DirectedCuts {
    fn columns(&self) -> Columns {
        self.rooted.columns()
    }

    fn oracle(&self) -> Option<Box<dyn Oracle>> {
        Some(Box::new(self.rooted.clone()))
    }

    fn families(&self) -> &'static [&'static str] {
        FAMILIES
    }

    fn tuning(&self) -> Tuning {
        let mut tuning = Tuning::default();
        // The bound nearly always closes at the root, after long plateaus, so the root is patient.
        (tuning.root_window, tuning.cut_age) = (
            if self.method == Method::Simplex {
                12
            } else {
                30
            },
            6,
        );
        tuning.strong_candidates = 4;
        tuning
    }

    fn first_cuts(&mut self, _domain: &Domain, context: &Context) -> Vec<(Cut, f64)> {
        if self.settings.options.has(COLD_START.name) {
            return Vec::new();
        }
        let (graph, root) = (self.rooted.graph(), self.rooted.root);
        let plain = Ascent::new(graph, root, None);
        let guided = self
            .incumbent(context)
            .map(|guide| Ascent::new(graph, root, Some(&guide)));
        let ascent = guided
            .filter(|guided| guided.value > plain.value)
            .unwrap_or(plain);
        let (mut cuts, mut writer) = (Vec::new(), CutWriter::new(&self.rooted));
        for moat in &ascent.moats {
            // A set of one terminal is that terminal's own row.
            for &(size, multiplier) in moat.layers.iter().filter(|layer| layer.0 > 1) {
                let cut = writer.cut(Family::Ascent, &moat.members[..size as usize]);
                cuts.push((cut, self.rooted.model.value(multiplier)));
            }
        }
        cuts
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> bool {
        let arcs = 2 * self.rooted.graph().edges();
        let is_within = |outer: &Domain| {
            outer.contains(domain.lower(), 0.0) && outer.contains(domain.upper(), 0.0)
        };
        let mut closed = self
            .ruled_out
            .take()
            .filter(|found| is_within(&found.1))
            .map_or(Vec::new(), |found| found.0);
        let has_new_vertex = domain.changed_since(since).any(|column| column >= arcs);
        if self.settings.reductions && has_new_vertex {
            let Some(more) = self.reduce_node(domain, context) else {
                return false;
            };
            closed.extend(more);
        }
        if !closed.into_iter().all(|arc| domain.fix(arc, 0.0)) {
            return false;
        }
        let (graph, mut seen) = (self.rooted.graph(), since);
        while seen < domain.mark() {
            let ends = |column: usize| {
                column
                    .checked_sub(arcs)
                    .map_or_else(|| graph.ends[column / 2], |v| [v as u32; 2])
            };
            let mut vertices: Vec<u32> = domain.changed_since(seen).flat_map(ends).collect();
            seen = domain.mark();
            vertices.sort_unstable();
            vertices.dedup();
            if !vertices
                .into_iter()
                .all(|vertex| vertex == self.rooted.root || self.settle(vertex, domain))
            {
                return false;
            }
        }
        true
    }

    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        let rooted = &self.rooted;
        cuts.extend(separate::by_inspection(rooted, point));
        let mut served = vec![false; rooted.graph().vertices()];

        let (found, tree) = context.time("arborescences", || {
            separate::by_arborescences(rooted, point, &mut served, context)
        });
        cuts.extend(found);
        rooted
            .model
            .offer(tree.as_ref().filter(|_| self.settings.heuristics), context);
        cuts.extend(context.time("maximum flows", || {
            separate::by_flows(rooted, point, &served, context)
        }));
        self.fix_by_paths(point, context);
    }

    fn heuristics(&mut self, point: &Point, context: &Context) {
        let (model, graph) = (&self.rooted.model, self.rooted.graph());
        let used =
            |edge: usize| (point.values[2 * edge] + point.values[2 * edge + 1]).clamp(0.0, 1.0);
        let (scale, start) = (
            heuristics::length_scale(graph),
            self.random.random_range(0..graph.terminals.len()),
        );
        let length = |arc: usize| {
            (graph.costs[arc / 2] as f64 * scale * (1.0 - used(arc / 2))).min(FAR as f64) as Cost
        };
        let Some(tree) = heuristics::shortest_path_tree(graph, graph.terminals[start], length)
        else {
            return;
        };
        let tree = heuristics::improve(graph, tree);
        model.offer(Some(&tree), context);
        context.charge(HEURISTIC_WORK * graph.edges() as u64);
        self.calls += 1;
        if self.calls.is_multiple_of(PRUNE_EVERY) {
            let mut kept: Vec<bool> = (0..graph.edges())
                .map(|edge| used(edge) > SUPPORT)
                .collect();
            let trees = [Some(&tree), self.incumbent(context).as_ref()]
                .map(|tree| tree.map(|tree| tree.edges.clone()));
            trees
                .into_iter()
                .flatten()
                .flatten()
                .for_each(|edge| kept[edge as usize] = true);
            context.charge(PRUNE_WORK * kept.iter().filter(|&&kept| kept).count() as u64);
            let pruned = reduce::prune(graph, &kept, &tree, self.random.random(), &|| {
                context.is_interrupted()
            });
            model.offer(
                pruned.map(|tree| heuristics::improve(graph, tree)).as_ref(),
                context,
            );
        }
    }

    fn solution(&self, point: &[f64]) -> Option<Vec<f64>> {
        let graph = self.rooted.graph();
        let edges = (0..2 * graph.edges() as u32)
            .filter(|&arc| point[arc as usize] > 0.5)
            .map(|arc| arc / 2);
        graph
            .tree_within(edges)
            .map(|tree| SteinerModel::encode(&tree.edges))
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        let graph = self.rooted.graph();
        let mut point = vec![0.0; 2 * graph.edges() + graph.vertices()];
        for arc in self
            .rooted
            .model
            .decode(solution)?
            .arcs_from(graph, self.rooted.root)
        {
            (point[arc], point[self.rooted.column(graph.head(arc))]) = (1.0, 1.0);
        }
        Some(point)
    }

    /// Undecided vertices, by how fractional they are and how much leaves them.
    fn candidates(&mut self, point: &Point) -> Vec<u32> {
        let rooted = &self.rooted;
        let score = |vertex: u32| {
            let held = point.values[rooted.column(vertex)];
            let leaving: f64 = rooted
                .arcs_into(vertex)
                .map(|arc| point.values[arc ^ 1])
                .sum();
            (tolerance::fractionality(held) > tolerance::INTEGRALITY)
                .then(|| ((1.0 - held) * leaving, rooted.column(vertex) as u32))
        };
        let mut scored: Vec<_> = (0..rooted.graph().vertices() as u32)
            .filter_map(score)
            .collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.into_iter().map(|found| found.1).collect()
    }
}
