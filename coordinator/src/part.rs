//! One part of the instance: its incumbent, and a tree for each strategy.

use std::sync::Arc;

use billhook_shared::{Goal, Model, Solution, Subproblem, message::PartSpec};

use crate::{queue::Entry, snapshot::SavedPart, tree::Tree};

pub(crate) struct Part {
    pub model: Arc<dyn Model>,
    pub goal: Goal,
    ceiling: f64,
    /// Solutions worth this much or more are not needed: the incumbent is within the gap of them.
    pub cutoff: f64,
    pub incumbent: Option<Arc<Solution>>,
    pub trees: Vec<Tree>,
    /// Whether the part needs no more work.
    pub closed: bool,
}

impl Part {
    pub fn new(model: Arc<dyn Model>, spec: &PartSpec, saved: SavedPart) -> Self {
        let SavedPart {
            ceiling,
            cutoff,
            incumbent,
            trees,
        } = saved;
        let mut trees: Vec<Tree> = spec
            .strategies
            .iter()
            .zip(trees)
            .map(|(&strategy, tree)| Tree::new(strategy, tree))
            .collect();
        trees.iter_mut().for_each(|tree| tree.prune(cutoff));
        Self {
            model,
            goal: spec.goal,
            ceiling,
            cutoff,
            incumbent,
            trees,
            closed: false,
        }
    }

    pub fn save(&self) -> SavedPart {
        let trees = self.trees.iter().map(Tree::save).collect();
        SavedPart {
            ceiling: self.ceiling,
            cutoff: self.cutoff,
            incumbent: self.incumbent.clone(),
            trees,
        }
    }

    /// The tree with the best bound; the first of them if several have it.
    pub fn leader(&self) -> &Tree {
        let capped = |tree: &Tree| {
            if tree.open() == 0 {
                tree.bound()
            } else {
                tree.bound().min(self.cutoff)
            }
        };
        self.trees
            .iter()
            .reduce(|best, tree| {
                if capped(tree) > capped(best) {
                    tree
                } else {
                    best
                }
            })
            .expect("a part has a tree")
    }

    /// Whether nothing below the cutoff is left.
    pub fn is_exhausted(&self) -> bool {
        self.leader().bound() >= self.cutoff
    }

    /// Whether the strategy that must finish has nothing left but nodes that were set aside.
    pub fn is_stuck(&self) -> bool {
        self.trees[0].queue.is_stuck() && self.trees[0].leases().len() == 0
    }

    /// No solution that can beat the known one is worth less.
    pub fn bound(&self) -> f64 {
        let proved = self
            .trees
            .iter()
            .map(Tree::proved)
            .fold(f64::NEG_INFINITY, f64::max);
        // Reduction may have left the incumbent out of what the trees search.
        let bound = proved.min(self.objective());
        if bound >= self.ceiling {
            f64::INFINITY
        } else {
            bound
        }
    }

    /// The cutoff that the searches of one of the trees are told to prune on.
    pub fn cutoff_for(&self, strategy: u32) -> f64 {
        let tree = &self.trees[strategy as usize];
        if tree.work < self.goal.work_without_gap() {
            tree.cutoff()
        } else {
            self.cutoff
        }
    }

    pub fn objective(&self) -> f64 {
        self.incumbent
            .as_ref()
            .map_or(f64::INFINITY, |solution| solution.objective)
    }

    /// Checks a solution, and returns it if it is the new incumbent.
    pub fn consider(&mut self, values: Vec<f64>) -> Result<Option<Arc<Solution>>, String> {
        let objective = self.model.evaluate(&values)?;
        if !objective.is_finite() {
            return Err(format!("its objective is {objective}"));
        }
        if objective >= self.objective() {
            return Ok(None);
        }
        self.incumbent = Some(Arc::new(Solution { objective, values }));
        self.cutoff = self.cutoff.min(self.goal.cutoff(objective));
        for tree in &mut self.trees {
            tree.assume(self.goal.narrowed().cutoff(objective));
            tree.prune(self.cutoff);
        }
        Ok(self.incumbent.clone())
    }

    /// The queue's entry for a reported node under a lease with this `floor`.
    pub fn entry(&self, node: Subproblem, floor: f64) -> Entry {
        let bound = self.goal.round_up(node.bound).max(floor);
        Entry {
            node: Arc::new(node),
            bound,
            failures: 0,
        }
    }
}
