//! A round on the bound of the flow relaxation, for a graph on which dual ascents have stalled.
//!
//! The solver's steps double from one phase to the next. After each phase its point guides a search
//! for trees, its dual rules out edges, and the dynamic program on a tree decomposition of the
//! other edges gets a share of the work. The round ends in the extended tests, once the bound has
//! stalled or so many edges are out that starting again on the others is cheaper.

use rand::Rng;

use super::{
    beam::Beam,
    extend::{Effort, Evidence, Potentials},
    reducer::{Reducer, prune, tilted_towards},
    scaled::Scaled,
    sweep::sweep,
};
use crate::steiner::{
    ascent::{Ascent, Detours},
    dynamic,
    flow_dual::{FlowDual, Slack},
    graph::{Cost, Tree},
    heuristics,
};

/// The steps by the end of the first phase, and of the last.
const FIRST_STEPS: u32 = 200;
const LAST_STEPS: u32 = 25_600;

/// The bound has stalled if a phase moves it by less than this share of the gap.
const STALLED_GAIN: f64 = 0.15;

/// The round ends early once this share of the edges is ruled out.
const ENOUGH_DEAD: f64 = 0.6;

/// An edge with less of the point than this is outside its support.
const SUPPORT: f64 = 0.02;

/// Once the bound has stalled, a beam search runs on the edges with each of these shares or more.
const SUPPORTS: [f64; 3] = [0.3, 0.1, SUPPORT];

/// The shortest-path trees grown in each search near the point, and the noise on their lengths.
const STARTS: usize = 3;
const NOISE: f64 = 0.2;

/// Each level of a dive bars this share of the fractional vertices, and then takes so many steps.
const DIVE_SHARE: f64 = 0.15;
const DIVE_STEPS: u32 = 100;

/// The dynamic program over sets of terminals gets the solver's work over this. Its units are
/// larger.
const SUBSET_WORK_DIVISOR: u64 = 8;

/// Its memory grows with its work, and this keeps it below about 600 MB.
const MOST_SUBSET_WORK: u64 = 1_500_000_000;

/// The effort of the extended tests.
const EXTENSION: Effort = Effort {
    depth: 6,
    trees: 60,
    reach: 150,
};

impl Reducer<'_> {
    /// Runs the round. False if the graph is too large for it, or there is no tree to aim at.
    pub(super) fn flow_round(&mut self) -> bool {
        let (graph, root) = (self.stage.graph.clone(), self.favourite_root());
        let Some(solver) = self
            .guide
            .as_ref()
            .and_then(|guide| FlowDual::new(&graph, root, guide))
        else {
            return false;
        };
        let scaled = Scaled::new(&self.stage.graph);
        let mut dead = vec![false; scaled.graph.edges()];
        if let Some((duals, work)) = self.flow_phases(solver, &scaled, &mut dead) {
            let ceiling = scaled.ceiling(self.ceiling());
            match dynamic::solve(
                &scaled.graph,
                &duals[0],
                ceiling,
                (work / SUBSET_WORK_DIVISOR).min(MOST_SUBSET_WORK),
                self.plan.halt,
            ) {
                Ok(tree) => {
                    self.offer(tree.map(|tree| scaled.tree(tree)));
                    self.raise_lower(self.ceiling());
                }
                Err(dynamic::TooLarge) => self.extended_tests(&scaled, &duals, dead),
            }
        }
        true
    }

    /// Flags in `dead` the edges that no better tree holds. Unless reduction is then over, returns
    /// the last duals, first the one that spends the slack, and the solver's work.
    fn flow_phases(
        &mut self,
        mut solver: FlowDual,
        scaled: &Scaled,
        dead: &mut [bool],
    ) -> Option<([Ascent; 2], u64)> {
        let graph = &scaled.graph;
        let mut beam = Beam::default();
        let mut steps = FIRST_STEPS;
        let mut last_value = 0;
        loop {
            solver.run_until(steps, self.plan.halt);
            if self.is_over() {
                return None;
            }
            let round = |slack| solver.rounded(scaled.scale, slack);
            let duals: [Ascent; 2] =
                rayon::join(|| round(Slack::Spent), || round(Slack::Kept)).into();
            let value = duals[0].value;
            self.raise_lower(scaled.bound(value.max(duals[1].value)));
            self.follow_point(&solver, scaled);
            if self.is_over() {
                return None;
            }

            let ceiling = scaled.ceiling(self.ceiling());
            for dual in duals.iter().filter(|dual| dual.value < ceiling) {
                let detours = Detours::new(graph, dual.root, &dual.reduced, ceiling - dual.value);
                for (edge, dead) in dead.iter_mut().enumerate() {
                    *dead |= detours.excludes(graph, &dual.reduced, edge);
                }
            }
            let living = dead.iter().filter(|&&dead| !dead).count();
            tracing::trace!(
                steps,
                living,
                bound = scaled.bound(value),
                tree = self.ceiling(),
                work = solver.work(),
                "flows"
            );
            let gain = (value - last_value).abs();
            let is_stalled = (gain as f64) < STALLED_GAIN * (ceiling - value) as f64;
            let work = solver.work();
            let budget = if is_stalled { 2 * work } else { work / 3 };
            self.widen_beam(&mut beam, scaled, &duals[0], dead, budget);
            if is_stalled {
                self.search_support(&solver, scaled, &duals[0], dead);
            }
            if self.is_over() {
                return None;
            }

            // A better tree narrows the gap, beside which the same gain may be worth having.
            let has_improved = scaled.ceiling(self.ceiling()) < ceiling;
            let has_shrunk = living as f64 <= (1.0 - ENOUGH_DEAD) * graph.edges() as f64;
            if is_stalled && !has_improved || has_shrunk || steps >= LAST_STEPS {
                if !has_shrunk {
                    self.dive(solver, scaled);
                }
                return (!self.is_over()).then_some((duals, work));
            }
            last_value = value;
            steps *= 2;
        }
    }

    /// Looks for trees near the solver's point: by shortest paths, and by pruning its support.
    fn follow_point(&mut self, solver: &FlowDual, scaled: &Scaled) {
        if self.is_over() || !self.plan.heuristics {
            return;
        }
        let (graph, random) = (&self.stage.graph, &mut self.random);
        let mut kept: Vec<bool> = (0..graph.edges())
            .map(|edge| solver.usage(edge) > SUPPORT)
            .collect();
        let mut grow = || {
            let length = |(edge, &cost): (usize, &Cost)| {
                let share = 1.0 - solver.usage(edge) + NOISE * random.random::<f64>();
                (cost as f64 * share) as Cost
            };
            let lengths: Vec<Cost> = scaled.graph.costs.iter().enumerate().map(length).collect();
            let start = graph.terminals[random.random_range(0..graph.terminals.len())];
            let tree = heuristics::shortest_path_tree(graph, start, |arc| lengths[arc / 2]);
            tree.map(|tree| heuristics::improve(graph, tree))
        };
        let trees: Vec<Tree> = (0..STARTS).filter_map(|_| grow()).collect();
        for &edge in trees.iter().chain(&self.guide).flat_map(|tree| &tree.edges) {
            kept[edge as usize] = true;
        }
        // Pruning stays near the tree that it starts from, so a new one finds more than the guide.
        let Some(best) = trees.iter().min_by_key(|tree| tree.cost) else {
            return;
        };
        let pruned = prune(graph, &kept, best, random.random(), self.plan.halt);
        let pruned = pruned.map(|tree| heuristics::improve(graph, tree));
        self.offer(pruned);
    }

    /// Bars the vertices that the point uses least, solves on, and looks for trees, until the point
    /// is whole or the solver's work has doubled.
    fn dive(&mut self, mut solver: FlowDual, scaled: &Scaled) {
        let (graph, limit) = (&scaled.graph, 2 * solver.work());
        while self.plan.heuristics && !self.is_over() && solver.work() < limit {
            let free =
                (0..graph.vertices() as u32).filter(|&vertex| !graph.is_terminal[vertex as usize]);
            let mut fractional: Vec<(f64, u32)> = free
                .map(|vertex| (solver.entering(vertex), vertex))
                .collect();
            fractional.retain(|(used, _)| (SUPPORT..1.0 - SUPPORT).contains(used));
            if fractional.is_empty() {
                return;
            }
            fractional.sort_by(|a, b| a.0.total_cmp(&b.0));
            let count = (DIVE_SHARE * fractional.len() as f64).ceil() as usize;
            fractional[..count]
                .iter()
                .for_each(|&(_, vertex)| solver.deter(vertex));
            solver.run_until(solver.steps() + DIVE_STEPS, self.plan.halt);
            self.follow_point(&solver, scaled);
            tracing::trace!(fractional = fractional.len(), tree = self.ceiling(), "dive");
        }
    }

    /// Looks for trees by beam searches on the guide and the edges that the solver's point uses
    /// most.
    fn search_support(&mut self, solver: &FlowDual, scaled: &Scaled, dual: &Ascent, dead: &[bool]) {
        for least in SUPPORTS {
            if self.is_over() || !self.plan.heuristics {
                return;
            }
            let is_left_out =
                |edge: usize| !self.stage.guide[edge] && (dead[edge] || solver.usage(edge) < least);
            let left_out: Vec<bool> = (0..dead.len()).map(is_left_out).collect();
            self.search_subgraph(scaled, dual, &left_out, solver.work() / 4);
        }
    }

    /// Deletes the `dead` edges, and those that the extended tests rule out with these `duals`.
    fn extended_tests(&mut self, scaled: &Scaled, duals: &[Ascent], mut dead: Vec<bool>) {
        let (graph, ceiling) = (&self.stage.graph, scaled.ceiling(self.ceiling()));
        for (dead, &in_guide) in dead.iter_mut().zip(&self.stage.guide) {
            *dead &= !in_guide;
        }
        let potentials = |dual: &Ascent| {
            let detours = Detours::new(graph, dual.root, &dual.reduced, ceiling - dual.value);
            Potentials::new(graph, dual, detours).with_scale(scaled.scale)
        };
        let potentials: Vec<_> = duals.iter().map(potentials).collect();
        let costs = tilted_towards(graph, &self.stage.guide, &mut self.random);
        let evidence = Evidence::new(graph, costs, &potentials, &dead, EXTENSION);
        let stage = sweep(&self.stage, &mut self.history, &evidence, self.plan.halt);
        self.advance(stage);
        self.simple_tests();
    }
}
