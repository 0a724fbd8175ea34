//! The order of the tests and the heuristics on one graph, and how much effort each gets.

use billhook_shared::Random;
use rand::{Rng, seq::IndexedRandom};
use rayon::prelude::*;

use super::{
    blocks::blocks,
    distance::{long_edges, nearest_terminals, remote_edges, short_links, tilted},
    edit::{Editor, History, Stage},
    extend::{Effort, Evidence, Potentials},
    outcome::{Outcome, Piece, PostsolveMap},
    plan::{Level, Plan},
    sweep::sweep,
};
use crate::steiner::{
    ascent::{Ascent, Detours},
    dynamic,
    graph::{Cost, FAR, Graph, Tree, arc_out},
    halt::Halt,
    heuristics,
};

/// The effort of one round.
struct Round {
    /// The dual ascents, each from its own root.
    roots: usize,
    extension: Effort,
}

/// Each kind of round repeats until it stalls. Most graphs vanish under the first, cheapest kind.
const ROUNDS: [Round; 3] = [
    Round {
        roots: 2,
        extension: Effort {
            depth: 3,
            trees: 12,
            reach: 60,
        },
    },
    Round {
        roots: 4,
        extension: Effort {
            depth: 6,
            trees: 60,
            reach: 150,
        },
    },
    Round {
        roots: 8,
        extension: Effort {
            depth: 10,
            trees: 300,
            reach: 400,
        },
    },
];

/// A round, or a pass of the simple tests, has stalled if it leaves this share of the edges.
const STALLED: f64 = 0.93;

/// A graph that keeps this share even under the second kind of round is left to the search.
const IMMUNE: f64 = 0.99;

/// A flow round has stalled if it and the rounds after it leave this share of the edges.
const FLOWS_STALLED: f64 = 0.85;

/// The most rounds between two searches for trees.
const LONGEST_PAUSE: u32 = 3;

/// With up to this many terminals the dynamic program often wins. Each time that the graph has
/// halved, it gets this much work for each edge, which is about what a round costs.
const FEW_TERMINALS: usize = 42;
const DYNAMIC_WORK: u64 = 30_000;

/// The extended tests wait while reduced costs alone delete this share of the edges.
const EASY_SHARE: f64 = 0.2;

/// The extended tests use this many of a round's ascents, the best.
const EXTENDED_ASCENTS: usize = 2;

/// Each round of the prune heuristic deletes at least this share of the edges outside its best
/// tree.
const PRUNED_SHARE: f64 = 0.3;

/// One pass of the tests that need no bound. `None` if the terminals come apart.
pub fn by_alternatives(stage: &Stage, history: &mut History, random: &mut Random) -> Option<Stage> {
    let graph = &stage.graph;
    // Squares make an edge lose each tie against a path. The guide wins all of its ties.
    let penalty = |edge: usize| (graph.costs[edge] as f64 + 0.25 * random.random::<f64>()).powi(2);
    let mut penalties: Vec<f64> = (0..graph.edges()).map(penalty).collect();
    penalties
        .iter_mut()
        .zip(&stage.guide)
        .filter(|(_, kept)| **kept)
        .for_each(|(penalty, _)| *penalty = 0.0);
    let long = long_edges(graph, &tilted(graph, |edge| penalties[edge]));
    let stage = Editor::new(stage, history, |edge| !long[edge]).finish()?;
    let forced = short_links(&stage.graph);
    if forced.is_empty() {
        return Some(stage);
    }
    let mut editor = Editor::new(&stage, history, |_| true);
    forced.into_iter().for_each(|edge| editor.fix(edge));
    editor.finish()
}

/// A connected graph under reduction, with the best tree found and a lower bound.
pub struct Reducer<'a> {
    pub stage: Stage,
    pub history: History,
    pub(super) plan: Plan<'a>,
    pub(super) random: Random,
    /// The cost of the best tree of the first graph, and its traces.
    upper: Cost,
    best: Vec<u32>,
    lower: Cost,
    /// The tree behind the stage's flags, if heuristics run. It seldom costs more than the best.
    pub(super) guide: Option<Tree>,
    /// The name of the root that gave the best bound.
    best_root: Option<u32>,
    /// The rounds to go until trees are looked for again, and the last such pause. It doubles while
    /// none is better.
    pause: (u32, u32),
    /// The dynamic program is tried again once the graph has fewer edges than this.
    dynamic_below: usize,
}

impl<'a> Reducer<'a> {
    /// `None` if the terminals cannot be joined.
    pub fn new(graph: Graph, start: Option<Vec<bool>>, plan: Plan<'a>) -> Option<Self> {
        let (mut history, mut stage) = (History::new(&graph), Stage::first(graph));
        let has_start = start.is_some();
        stage.guide = start.unwrap_or(stage.guide);
        if plan.level == Level::None && stage.graph.terminals.len() > 1 {
            stage.graph.tree_within(0..stage.graph.edges() as u32)?;
        } else {
            let mut editor = Editor::new(&stage, &mut history, |_| true);
            editor.tidy();
            stage = editor.finish()?;
        }
        let (random, lower) = (billhook_shared::random(plan.seed), stage.offset);
        let guide = has_start.then(Tree::default);
        let first = stage.clone();
        let mut reducer = Self {
            stage,
            history,
            plan,
            random,
            upper: FAR,
            best: Vec::new(),
            lower,
            guide,
            best_root: None,
            pause: (0, 0),
            dynamic_below: usize::MAX,
        };
        reducer.advance(Some(first));
        Some(reducer)
    }

    pub(super) fn is_over(&self) -> bool {
        self.lower >= self.upper || (self.plan.halt)()
    }

    /// What a tree of the present graph must stay below.
    pub(super) fn ceiling(&self) -> Cost {
        self.upper - self.stage.offset
    }

    /// Notes that no tree of the present graph costs less than `bound`.
    pub(super) fn raise_lower(&mut self, bound: Cost) {
        self.lower = self.lower.max(self.stage.offset + bound);
    }

    /// The root that gave the best bound, or any terminal if that has been contracted.
    pub(super) fn favourite_root(&self) -> u32 {
        let terminals = &self.stage.graph.terminals;
        let is_best = |&terminal: &u32| Some(self.stage.names[terminal as usize]) == self.best_root;
        terminals
            .iter()
            .copied()
            .find(is_best)
            .unwrap_or(terminals[0])
    }

    /// Moves on to `stage`. Without one, no tree is left that beats the best.
    pub(super) fn advance(&mut self, stage: Option<Stage>) {
        let Some(stage) = stage else {
            return self.lower = self.upper;
        };
        self.stage = stage;
        self.lower = self.lower.max(self.stage.offset);
        let had_guide = self.guide.take().is_some();
        if self.stage.graph.terminals.len() < 2 {
            self.offer(Some(Tree::default()));
        } else if had_guide {
            self.offer(heuristics::completed_tree(
                &self.stage.graph,
                &self.stage.guide,
            ));
        }
    }

    pub(super) fn offer(&mut self, tree: Option<Tree>) {
        let Some(tree) = tree.filter(|tree| {
            self.guide
                .as_ref()
                .is_none_or(|guide| tree.cost < guide.cost)
        }) else {
            return;
        };
        if tree.cost < self.ceiling() {
            self.upper = self.stage.offset + tree.cost;
            self.best = tree
                .edges
                .iter()
                .map(|&edge| self.stage.traces[edge as usize])
                .collect();
            self.best.push(self.stage.fixed);
        }
        self.stage.guide = tree.flags(&self.stage.graph);
        self.guide = Some(tree);
    }

    /// The edges of the first graph behind the best tree.
    pub fn best_edges(&self) -> Vec<u32> {
        self.history.unfold(self.best.iter().copied())
    }

    /// Reduces as far as the plan allows. If the graph then splits, returns its blocks.
    pub fn run(&mut self) -> Vec<(Graph, Vec<u32>)> {
        if self.plan.level > Level::None {
            self.simple_tests();
        }
        if self.plan.heuristics && self.lower < self.upper && self.guide.is_none() {
            let graph = &self.stage.graph;
            self.offer(heuristics::shortest_path_tree(
                graph,
                graph.terminals[0],
                |arc| graph.costs[arc / 2],
            ));
        }
        if self.plan.level < Level::Full {
            return Vec::new();
        }
        let mut flows_below = usize::MAX;
        loop {
            let blocks = self.ascent_rounds();
            if !blocks.is_empty() || self.is_over() || !self.plan.flows {
                return blocks;
            }
            let edges = self.stage.graph.edges();
            if edges >= flows_below || !self.flow_round() {
                self.solve_if_narrow();
                return Vec::new();
            }
            flows_below = (FLOWS_STALLED * edges as f64) as usize;
        }
    }

    /// Runs rounds on dual ascents until they stall. If the graph splits, returns its blocks.
    fn ascent_rounds(&mut self) -> Vec<(Graph, Vec<u32>)> {
        let mut kind = 0;
        while let Some(round) = ROUNDS.get(kind)
            && !self.is_over()
        {
            // The blocks cannot share a best tree that the graph has lost.
            if self
                .guide
                .as_ref()
                .is_none_or(|guide| guide.cost == self.ceiling())
            {
                let blocks = blocks(&self.stage.graph);
                if blocks.len() > 1 {
                    return blocks;
                }
            }
            let before = (self.stage.graph.edges() as f64, self.upper);
            self.round(round, false);
            let left = self.stage.graph.edges() as f64 / before.0;
            if left >= STALLED && self.upper == before.1 {
                kind += 1;
                if left >= IMMUNE && kind > 1 {
                    break;
                }
            }
        }
        Vec::new()
    }

    /// Deletes edges by force until nothing is left. Only the best tree means anything afterwards.
    pub fn prune(&mut self) {
        self.simple_tests();
        while !self.is_over() {
            self.round(&ROUNDS[0], true);
        }
    }

    pub(super) fn simple_tests(&mut self) {
        while !self.is_over() {
            let before = self.stage.graph.edges() as f64;
            let stage = by_alternatives(&self.stage, &mut self.history, &mut self.random);
            self.advance(stage);
            if self.stage.graph.edges() as f64 >= STALLED * before {
                break;
            }
        }
    }

    fn round(&mut self, round: &Round, is_forced: bool) {
        let upper = self.upper;
        let (ascents, trees) = self.ascend(round.roots);
        if !is_forced && !self.is_over() && self.plan.heuristics {
            if self.pause.0 == 0 {
                self.search_subgraphs(&ascents[0], &trees);
                let pause = if self.upper < upper {
                    0
                } else {
                    (2 * self.pause.1 + 1).min(LONGEST_PAUSE)
                };
                self.pause = (pause + 1, pause);
            }
            self.pause.0 -= 1;
        }
        let edges = self.stage.graph.edges();
        if self.stage.graph.terminals.len() <= FEW_TERMINALS && edges < self.dynamic_below {
            self.dynamic_below = edges / 2;
            self.finish_exactly(&ascents[0], DYNAMIC_WORK * edges as u64);
        }
        if self.is_over() {
            return;
        }
        let (graph, ceiling) = (&self.stage.graph, self.ceiling());
        let detours = |ascent: &Ascent| {
            Detours::new(graph, ascent.root, &ascent.reduced, ceiling - ascent.value)
        };
        let detours: Vec<Detours> = ascents.par_iter().map(detours).collect();
        // The best lower bound on a tree that holds each edge.
        let mut bounds = vec![0; graph.edges()];
        for (ascent, detours) in ascents.iter().zip(&detours) {
            for (edge, bound) in bounds
                .iter_mut()
                .enumerate()
                .filter(|(edge, _)| !self.stage.guide[*edge])
            {
                let [there, back] = [2 * edge, 2 * edge + 1]
                    .map(|arc| detours.through(graph, &ascent.reduced, arc));
                *bound = (ascent.value + there.min(back)).max(*bound);
            }
        }
        let dead = self.doomed_edges(&bounds, is_forced);
        let count = dead.iter().filter(|&&dead| dead).count();
        let stage = if is_forced || count as f64 > EASY_SHARE * graph.edges() as f64 {
            Editor::new(&self.stage, &mut self.history, |edge| !dead[edge]).finish()
        } else {
            let useful = if self.guide.is_some() {
                EXTENDED_ASCENTS
            } else {
                0
            };
            let best = ascents.iter().zip(detours).take(useful);
            let potentials: Vec<_> = best
                .map(|(ascent, detours)| Potentials::new(graph, ascent, detours))
                .collect();
            let costs = tilted_towards(graph, &self.stage.guide, &mut self.random);
            let evidence = Evidence::new(graph, costs, &potentials, &dead, round.extension);
            sweep(&self.stage, &mut self.history, &evidence, self.plan.halt)
        };
        self.advance(stage);
        self.simple_tests();
    }

    /// Flags the edges that go, given a bound for each. The guide stays.
    fn doomed_edges(&self, bounds: &[Cost], is_forced: bool) -> Vec<bool> {
        let (graph, guide, ceiling) = (&self.stage.graph, &self.stage.guide, self.ceiling());
        let mut dead: Vec<bool> = bounds.iter().map(|&bound| bound >= ceiling).collect();
        if is_forced {
            let mut others: Vec<usize> = (0..graph.edges()).filter(|&edge| !guide[edge]).collect();
            others
                .sort_unstable_by_key(|&edge| std::cmp::Reverse((bounds[edge], graph.costs[edge])));
            let count = (PRUNED_SHARE * others.len() as f64).ceil() as usize;
            others[..count].iter().for_each(|&edge| dead[edge] = true);
        } else if self.guide.is_some() {
            let remote = remote_edges(graph, ceiling);
            (0..graph.edges()).for_each(|edge| dead[edge] |= remote[edge] && !guide[edge]);
        }
        dead
    }

    /// Ascends from `count` roots. Returns the ascents, best first, and the trees found along them.
    fn ascend(&mut self, count: usize) -> (Vec<Ascent>, Vec<Tree>) {
        let (graph, names) = (&self.stage.graph, &self.stage.names);
        let mut roots: Vec<u32> = graph
            .terminals
            .choose_multiple(&mut self.random, count)
            .copied()
            .collect();
        let favourite = graph
            .terminals
            .iter()
            .find(|&&terminal| Some(names[terminal as usize]) == self.best_root);
        roots[0] = favourite.copied().unwrap_or(roots[0]);
        let first_guided = self.random.random_range(0..2);
        let run = |(index, &root): (usize, &u32)| {
            let ascent = Ascent::new(
                graph,
                root,
                self.guide.as_ref().filter(|_| index % 2 == first_guided),
            );
            let is_wanted = self.plan.heuristics
                && self.pause.0 == 0
                && ascent.value < self.ceiling()
                && !(self.plan.halt)();
            let tree = is_wanted
                .then(|| heuristics::saturated_tree(graph, &ascent))
                .flatten();
            (ascent, tree.map(|tree| heuristics::improve(graph, tree)))
        };
        let (mut ascents, trees): (Vec<_>, Vec<_>) = roots.par_iter().enumerate().map(run).unzip();
        ascents.sort_by_key(|ascent| -ascent.value);
        self.best_root = Some(names[ascents[0].root as usize]);
        self.lower = self.lower.max(self.stage.offset + ascents[0].value);
        let trees: Vec<Tree> = trees
            .into_iter()
            .flatten()
            .chain(self.guide.clone())
            .collect();
        trees.iter().for_each(|tree| self.offer(Some(tree.clone())));
        (ascents, trees)
    }

    /// Recombines `trees` with a random one, and prunes the subgraph that `ascent` saturated.
    fn search_subgraphs(&mut self, ascent: &Ascent, trees: &[Tree]) {
        let (graph, seed, halt) = (&self.stage.graph, self.random.random(), self.plan.halt);
        let Some(guide) = &self.guide else { return };
        let within = |chosen: Vec<bool>| {
            let kept: Vec<bool> = graph
                .ends
                .iter()
                .map(|ends| ends.iter().all(|&end| chosen[end as usize]))
                .collect();
            prune(graph, &kept, guide, seed, halt).map(|tree| heuristics::improve(graph, tree))
        };
        let recombine = || {
            let fresh = heuristics::random_tree(graph, &mut billhook_shared::random(seed));
            within(
                graph.touched(
                    trees
                        .iter()
                        .chain(&fresh)
                        .flat_map(|tree| &tree.edges)
                        .copied(),
                ),
            )
        };
        let ascend_and_prune = || {
            within(
                graph.touched(
                    saturated_edges(graph, ascent)
                        .into_iter()
                        .chain(guide.edges.clone()),
                ),
            )
        };
        let (recombined, pruned) = rayon::join(recombine, ascend_and_prune);
        self.offer(recombined);
        self.offer(pruned);
    }

    /// Runs the dynamic program, if the plan allows it.
    fn finish_exactly(&mut self, ascent: &Ascent, budget: u64) {
        if self.plan.dynamic
            && !self.is_over()
            && let Ok(tree) = dynamic::solve(
                &self.stage.graph,
                ascent,
                self.ceiling(),
                budget,
                self.plan.halt,
            )
        {
            self.offer(tree);
            self.lower = self.upper;
        }
    }

    pub fn into_outcome(self) -> Outcome {
        let (best, upper) = (
            self.best_edges(),
            (self.upper < FAR).then(|| self.ceiling()),
        );
        if self.lower >= self.upper {
            return Outcome {
                offset: self.upper,
                fixed: best,
                pieces: Vec::new(),
            };
        }
        let Self {
            stage,
            history,
            lower,
            guide,
            ..
        } = self;
        let edges = stage
            .traces
            .iter()
            .map(|&trace| history.unfold([trace]))
            .collect();
        let postsolve_map = PostsolveMap {
            edges,
            fixed: stage.unfold(&history, &[]),
            best,
        };
        let piece = Piece {
            graph: stage.graph,
            postsolve_map,
            upper,
            lower: lower - stage.offset,
            guide,
        };
        Outcome {
            offset: stage.offset,
            fixed: Vec::new(),
            pieces: vec![piece],
        }
    }
}

/// The edges by which the root reaches other vertices at no reduced cost.
fn saturated_edges(graph: &Graph, ascent: &Ascent) -> Vec<u32> {
    let (mut seen, mut stack, mut edges) =
        (vec![false; graph.vertices()], vec![ascent.root], Vec::new());
    seen[ascent.root as usize] = true;
    while let Some(vertex) = stack.pop() {
        for &next in graph.around(vertex) {
            if ascent.reduced[arc_out(vertex, next)] == 0
                && !std::mem::replace(&mut seen[next.vertex as usize], true)
            {
                edges.push(next.edge);
                stack.push(next.vertex);
            }
        }
    }
    edges
}

/// Costs under which a tie goes to the edges nearer to the guide. A smooth preference makes whole
/// regions of a grid lose their ties, where a random one would leave a maze.
pub fn tilted_towards(graph: &Graph, guide: &[bool], random: &mut Random) -> Vec<Cost> {
    let sources = graph.touched((0..graph.edges() as u32).filter(|&edge| guide[edge as usize]));
    let nearest = nearest_terminals::<1>(
        &Graph::new(graph.ends.clone(), graph.costs.clone(), sources),
        &graph.costs,
    );
    let penalty = |edge: usize| {
        let away: Cost = graph.ends[edge]
            .iter()
            .map(|&end| nearest[end as usize][0].0)
            .sum();
        let cost = graph.costs[edge] as f64;
        if guide[edge] {
            0.0
        } else {
            cost * (away as f64 + cost * (1.0 + 0.25 * random.random::<f64>()))
        }
    };
    tilted(graph, penalty)
}

/// A good tree within the edges flagged in `kept`, no worse than `guide`, whose edges are among
/// them.
///
/// This is the prune heuristic of Polzin and Vahdati Daneshmand: the subgraph is reduced, and where
/// the tests stall, the edges with the worst bounds go anyway. On the union of several trees it is
/// recombination, and on the arcs that a dual ascent saturated it is ascend-and-prune.
pub fn prune(graph: &Graph, kept: &[bool], guide: &Tree, seed: u64, halt: Halt) -> Option<Tree> {
    let edges: Vec<usize> = (0..graph.edges()).filter(|&edge| kept[edge]).collect();
    let (ends, costs) = edges
        .iter()
        .map(|&edge| (graph.ends[edge], graph.costs[edge]))
        .unzip();
    let in_guide = guide.flags(graph);
    let start = edges.iter().map(|&edge| in_guide[edge]).collect();
    let plan = Plan {
        level: Level::Full,
        heuristics: true,
        dynamic: false,
        flows: false,
        seed,
        halt,
    };
    let mut reducer = Reducer::new(
        Graph::new(ends, costs, graph.is_terminal.clone()),
        Some(start),
        plan,
    )?;
    reducer.prune();
    graph.respan(
        reducer
            .best_edges()
            .into_iter()
            .map(|edge| edges[edge as usize] as u32),
    )
}
