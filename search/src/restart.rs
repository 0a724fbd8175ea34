//! When to begin a new epoch: presolve again with what is known by now, and search from a new root.
//!
//! At the root that pays once many integer columns are fixed, after Achterberg, "Constraint integer
//! programming". In the tree it pays if the tree looks far larger than what has been searched,
//! after Anderson, Hendel, Le Bodic and Viernickel, "Clairvoyant restarts in branch-and-bound search
//! using online tree-size estimation".

use std::sync::Arc;

use billhook_shared::{
    Context, Cut, Domain, Knowledge,
    parameter::{Declaration, Parameter},
};

use crate::{BranchAndCut, plugin::Setup};

const MOST_RESTARTS: Parameter<u32> = Parameter::count(
    "restarts.most",
    8,
    [0, 1000],
    "The most times that a MILP is presolved again during its search.",
);

const ROOT_SHARE: Parameter<f64> = Parameter::real(
    "restarts.root.fixed_share",
    0.2,
    [0.0, 1.0],
    "Restart at the root once this share of the integer columns is fixed.",
);

const TREE_SHARE: Parameter<f64> = Parameter::real(
    "restarts.tree.fixed_share",
    0.1,
    [0.0, 1.0],
    "Restart from a large tree once this share of the integer columns is fixed in all of it.",
);

const TREE_NODES: Parameter<u32> = Parameter::count(
    "restarts.tree.nodes",
    200,
    [1, 1_000_000_000],
    "A worker judges the size of the tree only after this many nodes.",
);

const TREE_FACTOR: Parameter<f64> = Parameter::real(
    "restarts.tree.factor",
    10.0,
    [0.0, 1e9],
    "A tree is large if it is estimated at this many times what has been searched of it.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[
    MOST_RESTARTS.declaration,
    ROOT_SHARE.declaration,
    TREE_SHARE.declaration,
    TREE_NODES.declaration,
    TREE_FACTOR.declaration,
];

/// What a restart has come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The search goes on as it is.
    Declined,
    /// The context holds the request for a new epoch.
    Requested,
    /// Nothing is left below the cutoff, in the whole tree.
    Solved,
}

/// Makes the model of the next epoch.
pub trait Restarter {
    /// How many restarts have led to the present model.
    fn earlier_restarts(&self) -> usize;

    /// Restarts within the `global` bounds, and keeps what it can of what has been `learnt`.
    fn restart(&self, global: &Domain, learnt: Knowledge, context: &Context) -> Outcome;
}

pub(crate) struct Restarts {
    /// It is asked once. If that comes to nothing, the epoch runs to its end.
    restarter: Option<Box<dyn Restarter>>,
    root_share: f64,
    tree_share: f64,
    tree_nodes: u64,
    tree_factor: f64,
    /// The nodes that this worker has processed, and their number at its last look at the tree.
    nodes: u64,
    nodes_at_last_look: u64,
    /// The share of the tree that this worker has closed, where each child is half of its parent.
    closed_weight: f64,
}

impl Restarts {
    pub fn new<P>(setup: &Setup<P>) -> Self {
        Self {
            restarter: None,
            root_share: ROOT_SHARE.get(setup.options),
            tree_share: TREE_SHARE.get(setup.options),
            tree_nodes: TREE_NODES.get(setup.options).into(),
            tree_factor: TREE_FACTOR.get(setup.options),
            nodes: 0,
            nodes_at_last_look: 0,
            closed_weight: 0.0,
        }
    }

    pub fn count_node(&mut self) {
        self.nodes += 1;
    }

    pub fn count_leaf(&mut self, depth: u32) {
        self.closed_weight += 0.5_f64.powi(depth as i32);
    }

    /// Whether it is time for a look, and the tree then looks large. The other workers are taken
    /// to have closed as much as this one.
    fn finds_tree_large(&mut self, workers: u32) -> bool {
        if self.restarter.is_none() || self.nodes < self.nodes_at_last_look + self.tree_nodes {
            return false;
        }
        self.nodes_at_last_look = self.nodes;
        self.closed_weight * f64::from(workers) * self.tree_factor <= 1.0
    }
}

impl BranchAndCut {
    /// Lets the search restart by `restarter`, unless there have been enough restarts.
    #[must_use]
    pub fn with_restarter<P>(
        mut self,
        restarter: Option<Box<dyn Restarter>>,
        setup: &Setup<P>,
    ) -> Self {
        let most = MOST_RESTARTS.get(setup.options) as usize;
        self.restarts.restarter = restarter.filter(|one| one.earlier_restarts() < most);
        self
    }

    /// The domain must be at the root.
    pub(crate) fn restart_at_root(&mut self, context: &Context) -> Outcome {
        if self.restarts.restarter.is_none() {
            return Outcome::Declined;
        }
        self.make_global();
        self.restart_if_fixed(self.restarts.root_share, context)
    }

    pub(crate) fn restart_in_tree(&mut self, context: &Context) -> Outcome {
        match self.restarts.finds_tree_large(context.workers()) {
            true => self.restart_if_fixed(self.restarts.tree_share, context),
            false => Outcome::Declined,
        }
    }

    fn restart_if_fixed(&mut self, share: f64, context: &Context) -> Outcome {
        let integer = &self.state.relaxation.columns().integer;
        let integers = || (0..integer.len()).filter(|&j| integer[j]);
        let fixed = integers()
            .filter(|&j| self.state.global.is_fixed(j))
            .count();
        let is_due = fixed > 0 && fixed as f64 >= share * integers().count() as f64;
        let Some(restarter) = self.restarts.restarter.take_if(|_| is_due) else {
            return Outcome::Declined;
        };
        let learnt = self.learnt();
        let outcome = context.time("presolve at restarts", || {
            restarter.restart(&self.state.global, learnt, context)
        });
        context.tally("epochs asked for", u64::from(outcome == Outcome::Requested));
        outcome
    }

    /// The cuts of the LP and the pool, the propagators' conflicts, and the pseudocosts.
    fn learnt(&self) -> Knowledge {
        let propagators = self.state.propagators.iter();
        let conflicts = propagators.flat_map(|slot| slot.plugin.conflicts());
        let cuts = self.state.relaxation.cuts().iter();
        let cuts: Vec<Arc<Cut>> = cuts.chain(self.separation.pool.shared()).cloned().collect();
        Knowledge {
            cuts: cuts.into_iter().chain(conflicts.map(Arc::new)).collect(),
            pseudocosts: self.state.pseudocosts.observed().collect(),
            notes: Vec::new(),
        }
    }
}
