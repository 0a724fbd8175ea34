//! A round on the bound of the flow relaxation, for a graph on which dual ascents have stalled.
//!
//! The solver's steps double from one phase to the next. After each phase its point guides a search
//! for trees, its dual rules out edges, and the dynamic program on a tree decomposition of the other
//! edges gets a share of the work. The round ends in the extended tests, once the bound has stalled
//! or so many edges are out that starting again on the others is cheaper.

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
    graph::Cost,
    heuristics,
};

/// A graph on which the solver would need more memory gets no such round.
const MAX_BYTES: usize = 256 << 20;

/// The steps by the end of the first phase, and of the last.
const FIRST_STEPS: u32 = 200;
const LAST_STEPS: u32 = 25_600;

/// The bound has stalled if a phase moves it by less than this share of the gap.
const STALLED_GAIN: f64 = 0.15;

/// The round ends early once this share of the edges is ruled out.
const ENOUGH_DEAD: f64 = 0.6;

/// An edge with less of the point than this is outside its support.
const SUPPORT: f64 = 0.02;

/// The shortest-path trees grown in each phase.
const STARTS: usize = 3;

/// The effort of the extended tests.
const EXTENSION: Effort = Effort {
    depth: 6,
    trees: 60,
    reach: 150,
};

impl Reducer<'_> {
    /// Runs the round. False if the graph is too large for it, or there is no tree to aim at.
    pub(super) fn flow_round(&mut self) -> bool {
        if self.guide.is_none() || FlowDual::bytes(&self.stage.graph) > MAX_BYTES {
            return false;
        }
        let scaled = Scaled::new(&self.stage.graph);
        let mut dead = vec![false; scaled.graph.edges()];
        if let Some((duals, work)) = self.flow_phases(&scaled, &mut dead) {
            let ceiling = scaled.ceiling(self.ceiling());
            match dynamic::solve(&scaled.graph, &duals[0], ceiling, work, self.plan.halt) {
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
    /// the last duals, the stronger first, and the solver's work.
    fn flow_phases(&mut self, scaled: &Scaled, dead: &mut [bool]) -> Option<([Ascent; 2], u64)> {
        let graph = self.stage.graph.clone();
        let mut solver = FlowDual::new(&graph, self.favourite_root());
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
            self.raise_lower(scaled.bound(value));
            self.follow_point(&solver, scaled);
            if self.is_over() {
                return None;
            }

            let ceiling = scaled.ceiling(self.ceiling());
            for dual in duals.iter().filter(|dual| dual.value < ceiling) {
                let detours = Detours::new(&graph, dual.root, &dual.reduced, ceiling - dual.value);
                for (edge, dead) in dead.iter_mut().enumerate() {
                    *dead |= detours.excludes(&graph, &dual.reduced, edge);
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
            if self.is_over() {
                return None;
            }

            // A better tree narrows the gap, beside which the same gain may be worth having.
            let has_improved = scaled.ceiling(self.ceiling()) < ceiling;
            let has_shrunk = living as f64 <= (1.0 - ENOUGH_DEAD) * graph.edges() as f64;
            if is_stalled && !has_improved || has_shrunk || steps >= LAST_STEPS {
                return Some((duals, work));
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
        let (edges, terminals) = (scaled.graph.edges(), &scaled.graph.terminals);
        let length = |arc: usize| {
            (scaled.graph.costs[arc / 2] as f64 * (1.0 - solver.usage(arc / 2))) as Cost
        };
        let mut kept: Vec<bool> = (0..edges)
            .map(|edge| solver.usage(edge) > SUPPORT)
            .collect();
        for _ in 0..STARTS {
            let start = terminals[self.random.random_range(0..terminals.len())];
            let tree = heuristics::shortest_path_tree(&self.stage.graph, start, length);
            let tree = tree.map(|tree| heuristics::improve(&self.stage.graph, tree));
            for &edge in tree.iter().flat_map(|tree| &tree.edges) {
                kept[edge as usize] = true;
            }
            self.offer(tree);
        }
        let Some(guide) = self.guide.as_ref().filter(|_| !self.is_over()) else {
            return;
        };
        guide
            .edges
            .iter()
            .for_each(|&edge| kept[edge as usize] = true);
        let pruned = prune(
            &self.stage.graph,
            &kept,
            guide,
            self.random.random(),
            self.plan.halt,
        );
        self.offer(pruned.map(|tree| heuristics::improve(&self.stage.graph, tree)));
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
