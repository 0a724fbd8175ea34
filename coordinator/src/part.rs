//! One part of the instance: its incumbent, and a tree for each strategy.

use std::sync::Arc;

use billhook_shared::{
    Goal, Model, Settings, Solution, Strategy, Subproblem,
    message::{Epoch, OriginalSolution, OriginalValues, PartSpec},
};

use crate::{
    queue::Entry,
    snapshot::{SavedNode, SavedPart, SavedTree},
    tree::Tree,
};

pub(crate) struct Part {
    /// The model of the first epoch, which checks every solution.
    pub model: Arc<dyn Model>,
    /// The epoch that the trees are of.
    pub epoch: Epoch,
    pub goal: Goal,
    ceiling: f64,
    /// Solutions worth this much or more are not needed: the incumbent is within the gap of them.
    pub cutoff: f64,
    /// In the first epoch's columns.
    pub incumbent: Option<Arc<Solution>>,
    pub trees: Vec<Tree>,
    /// Whether the part needs no more work.
    pub closed: bool,
    /// How many workers may get a copy of its root in each epoch.
    pub most_racers: u32,
}

impl Part {
    pub fn new(
        model: Arc<dyn Model>,
        spec: &PartSpec,
        saved: SavedPart,
        settings: &Settings,
    ) -> Self {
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
            most_racers: model.root_racers(settings),
            model,
            epoch: spec.epoch(),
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

    /// The best bound that any tree has proved, in this epoch or an earlier one.
    fn proved(&self) -> f64 {
        self.trees
            .iter()
            .map(Tree::proved)
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// Begins the next epoch, whose model has these `strategies` and holds the solutions below
    /// `cutoff`.
    pub fn restart(&mut self, strategies: &[Strategy], cutoff: f64) {
        assert!(
            cutoff >= self.cutoff,
            "a restart rests on a solution that is not here"
        );
        assert!(
            self.trees.iter().all(|tree| tree.leases().len() == 0),
            "a lease outlives its epoch"
        );
        // This bound is one on all solutions, whatever the cutoffs, so it holds in the new model
        // too.
        let bound = self.proved();
        let root = SavedNode {
            bound,
            node: Arc::new(Subproblem::root(bound)),
        };
        let plant = |&strategy: &Strategy| {
            let mut tree = Tree::new(strategy, SavedTree::planted(root.clone(), cutoff));
            // The strategies' shares of the work are kept over the whole run.
            let earlier = self.trees.iter().find(|earlier| earlier.runs(&strategy));
            tree.work = earlier.map_or(0, |earlier| earlier.work);
            tree.prune(self.cutoff);
            tree
        };
        self.trees = strategies.iter().map(plant).collect();
        self.epoch = self.epoch.next();
    }

    /// No solution that can beat the known one is worth less.
    pub fn bound(&self) -> f64 {
        // Reduction may have left the incumbent out of what the trees search.
        let bound = self.proved().min(self.objective());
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
    pub fn consider(
        &mut self,
        OriginalValues(values): OriginalValues,
    ) -> Result<Option<OriginalSolution>, String> {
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
        Ok(self.incumbent.clone().map(OriginalSolution))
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
