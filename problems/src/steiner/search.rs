//! Branch-and-bound on vertices, bounded by dual ascent alone.
//!
//! After Pajor, Uchoa and Werneck, "A robust and scalable algorithm for the Steiner problem in
//! graphs". One child makes a vertex a terminal and the other deletes it. Each node has a graph of
//! its own, which reductions shrink on the way down. A node that is handed back keeps only its
//! decisions, and so comes back with all the trees that it had, and perhaps more.

use std::{rc::Rc, sync::Arc};

use billhook_shared::{Context, Explored, Random, Search, Settings, Subproblem, codec};
use rand::Rng;

use super::{
    ascent::{Ascent, Detours},
    graph::{Cost, Graph, Tree, arc_in},
    heuristics,
    model::SteinerModel,
    reduce::{Editor, History, Stage, by_alternatives},
};

/// A node is bounded again, and not branched on, if its bound deleted this share of its edges.
const REPEAT_SHARE: f64 = 0.2;

/// Local search runs at one node in so many, and on each tree that comes close to the incumbent.
const IMPROVE_EVERY: u64 = 64;

/// The work of an edge in a node's graph, apart from the ascent.
const EDGE_WORK: u64 = 120;

/// A vertex of the piece, and whether the tree holds it.
type Decision = (u32, bool);

/// A node that has been branched on.
struct Parent {
    stage: Stage,
    /// The edges that its bound ruled out.
    dead: Vec<bool>,
    decisions: Vec<Decision>,
    bound: Cost,
    /// The length of the history behind `stage`.
    mark: usize,
}

/// An open node: its parent, and decisions on vertices of the parent's graph.
struct Node(Rc<Parent>, Vec<Decision>);

impl Node {
    fn decisions(&self) -> Vec<Decision> {
        let own = self
            .1
            .iter()
            .map(|&(vertex, is_in)| (self.0.stage.names[vertex as usize], is_in));
        self.0.decisions.iter().copied().chain(own).collect()
    }
}

pub struct AscentSearch {
    model: Arc<SteinerModel>,
    history: History,
    ascent: Ascent,
    random: Random,
    heuristics: bool,
    reductions: bool,
    nodes: u64,
}

impl AscentSearch {
    pub fn new(model: Arc<SteinerModel>, settings: &Settings) -> Self {
        let (history, random) = (
            History::new(&model.graph),
            billhook_shared::random(settings.seed),
        );
        let Settings {
            heuristics,
            reductions,
            ..
        } = *settings;
        Self {
            model,
            history,
            ascent: Ascent::default(),
            random,
            heuristics,
            reductions,
            nodes: 0,
        }
    }

    /// The graph of `node`, unless its terminals have come apart.
    fn enter(&mut self, Node(parent, decisions): &Node) -> Option<Stage> {
        self.history.undo(parent.mark);
        let mut dead = parent.dead.clone();
        for &(vertex, _) in decisions.iter().filter(|decision| !decision.1) {
            parent
                .stage
                .graph
                .around(vertex)
                .iter()
                .for_each(|next| dead[next.edge as usize] = true);
        }
        let mut editor = Editor::new(&parent.stage, &mut self.history, |edge| !dead[edge]);
        decisions
            .iter()
            .filter(|decision| decision.1)
            .for_each(|&(vertex, _)| editor.require(vertex));
        editor.finish()
    }

    fn submit(&self, stage: &Stage, tree: &Tree, context: &Context) {
        if stage.offset + tree.cost < self.model.ceiling(context) {
            let graph = &self.model.graph;
            let whole = graph.respan(stage.unfold(&self.history, &tree.edges));
            let improve = |tree| {
                if self.heuristics {
                    heuristics::improve(graph, tree)
                } else {
                    tree
                }
            };
            self.model.offer(whole.map(improve).as_ref(), context);
        }
    }

    /// Bounds `node`. Unless that settles it, returns it as a parent, with the vertex to branch on.
    fn bound(&mut self, node: &Node, context: &Context) -> Option<(Parent, u32)> {
        let (mut stage, mut bound) = (self.enter(node)?, node.0.bound);
        self.nodes += 1;
        loop {
            let graph = &stage.graph;
            if graph.terminals.len() < 2 {
                self.submit(&stage, &Tree::default(), context);
                return None;
            }
            let ceiling = self.model.ceiling(context) - stage.offset;
            let root = graph.terminals[self.random.random_range(0..graph.terminals.len())];
            self.ascent.run(graph, root, None, ceiling);
            context.charge(self.ascent.work + EDGE_WORK * graph.edges() as u64);
            if self.ascent.value >= ceiling {
                return None;
            }
            bound = bound.max(stage.offset + self.ascent.value);
            let detours = Detours::new(
                graph,
                root,
                &self.ascent.reduced,
                ceiling - self.ascent.value,
            );
            let dead: Vec<bool> = (0..graph.edges())
                .map(|edge| detours.excludes(graph, &self.ascent.reduced, edge))
                .collect();
            let is_worth_repeating =
                dead.iter().filter(|&&dead| dead).count() as f64 > REPEAT_SHARE * dead.len() as f64;
            if is_worth_repeating {
                stage = Editor::new(&stage, &mut self.history, |edge| !dead[edge]).finish()?;
                if self.reductions {
                    stage = by_alternatives(&stage, &mut self.history, &mut self.random)?;
                }
                continue;
            }
            let mut tree = heuristics::saturated_tree(graph, &self.ascent)?;
            if self.heuristics && self.nodes % IMPROVE_EVERY == 1 {
                tree = heuristics::improve(graph, tree);
            }
            let vertex = self.choose(graph, &tree, &dead);
            if self.heuristics || vertex.is_none() {
                self.submit(&stage, &tree, context);
            }
            let parent = Parent {
                dead,
                decisions: node.decisions(),
                bound,
                mark: self.history.mark(),
                stage,
            };
            return vertex.map(|vertex| (parent, vertex));
        }
    }

    /// The vertex with the most edges in `tree`, and then the most saturated arcs and edges. `None`
    /// if all are terminals, so that `tree`, which spans them, is optimal.
    fn choose(&self, graph: &Graph, tree: &Tree, dead: &[bool]) -> Option<u32> {
        let mut degrees = vec![0_u32; graph.vertices()];
        tree.edges
            .iter()
            .flat_map(|&edge| graph.ends[edge as usize])
            .for_each(|end| degrees[end as usize] += 1);
        let free =
            (0..graph.vertices() as u32).filter(|&vertex| !graph.is_terminal[vertex as usize]);
        let most = free.clone().map(|vertex| degrees[vertex as usize]).max()?;
        let weight = |&vertex: &u32| -> usize {
            let living = graph
                .around(vertex)
                .iter()
                .filter(|next| !dead[next.edge as usize]);
            let arcs = living.map(|&next| arc_in(vertex, next));
            arcs.map(|arc| {
                1 + usize::from(self.ascent.reduced[arc] == 0)
                    + usize::from(self.ascent.reduced[arc ^ 1] == 0)
            })
            .sum()
        };
        free.filter(|&vertex| degrees[vertex as usize] == most)
            .max_by_key(weight)
    }
}

impl Search for AscentSearch {
    fn explore(&mut self, start: Subproblem, context: &Context) -> Result<Explored, String> {
        let graph = &self.model.graph;
        let decisions: Vec<Decision> = if start.decisions.is_empty() {
            Vec::new()
        } else {
            codec::decode(&start.decisions)?
        };
        if decisions
            .iter()
            .any(|&(vertex, _)| graph.is_terminal.get(vertex as usize) != Some(&false))
        {
            return Err("a decision names no vertex that can be branched on".to_owned());
        }
        let (stage, dead) = (Stage::first(graph.clone()), vec![false; graph.edges()]);
        let mut open = vec![Node(
            Rc::new(Parent {
                stage,
                dead,
                decisions: Vec::new(),
                bound: 0,
                mark: 0,
            }),
            decisions,
        )];
        while let Some(node) = open.pop() {
            if node.0.bound < self.model.ceiling(context) {
                context.count_nodes(1);
                if let Some((parent, vertex)) = self.bound(&node, context) {
                    let parent = Rc::new(parent);
                    open.extend(
                        [false, true].map(|is_in| Node(Rc::clone(&parent), vec![(vertex, is_in)])),
                    );
                }
            }
            if context.should_yield() {
                break;
            }
        }
        let hand_back = |node: &Node| {
            let (decisions, bound) = (
                node.decisions(),
                self.model.value(node.0.bound).max(start.bound),
            );
            let depth = decisions.len() as u32;
            Subproblem {
                depth,
                decisions: codec::encode(&decisions),
                ..Subproblem::root(bound)
            }
        };
        Ok(Explored::Open(open.iter().map(hand_back).collect()))
    }
}
