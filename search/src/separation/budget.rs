//! The separation budget, for cuts that have to earn their cost: each one slows every node below
//! it.
//!
//! The root's cuts are weighed against the gap. In the tree, separation gets more of the work when
//! a round of cuts raises the bound more than a branching does, and shallow nodes have the first
//! call on it.

use billhook_lp::Status;
use billhook_shared::{
    Context,
    parameter::{Declaration, Parameter},
    tolerance::EXACT_VIOLATION,
};

use super::{LpChange, Round, Separation};
use crate::{SearchState, debug_solution::DebugSolution, error::SearchError, plugin::Setup};

const ENABLED: Parameter<bool> = Parameter::switch(
    "separating.budget.enabled",
    true,
    "Drop cuts that gain too little, and give nodes a round of cuts as far as that pays.",
);

const ROOT_PRICE: Parameter<f64> = Parameter::real(
    "separating.budget.root_price",
    0.08,
    [0.0, 1.0],
    "Cuts that double the LP's nonzeros must close this share of the root's gap, and fewer in proportion.",
);

const TREE_PRICE: Parameter<f64> = Parameter::real(
    "separating.budget.tree_price",
    0.05,
    [0.0, 1000.0],
    "A round in the tree is taken back if it gains less than this share of a branching's mean gain.",
);

const SMALL_TREE: Parameter<u32> = Parameter::count(
    "separating.budget.small_tree",
    300,
    [0, 1_000_000_000],
    "A tree is left to branching alone for this many nodes, within which most end.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[
    ENABLED.declaration,
    ROOT_PRICE.declaration,
    TREE_PRICE.declaration,
    SMALL_TREE.declaration,
];

/// With no incumbent, the gap is taken to be this share of the bound, which keeps all but useless
/// cuts.
const LEAST_GAP: f64 = 1e-3;

/// Separation's share of the work is this much times what a round gains beside a branching, within
/// the limits.
const SHARE_PER_WORTH: f64 = 1.5;
const LEAST_SHARE: f64 = 0.02;
const MOST_SHARE: f64 = 0.5;

/// At this depth a node has half the share that one below the root has.
const HALF_DEPTH: f64 = 15.0;

#[derive(Clone, Copy, Default)]
struct MeanGain {
    total: f64,
    count: u32,
}

impl MeanGain {
    fn add(&mut self, gain: f64) {
        if gain.is_finite() {
            self.total += gain.max(0.0);
            self.count = self.count.saturating_add(1);
        }
    }

    fn value(self) -> f64 {
        self.total / f64::from(self.count.max(1))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    root_price: f64,
    tree_price: f64,
    small_tree: u32,
    branchings: MeanGain,
    /// The rounds in the tree, and their work.
    rounds: MeanGain,
    work: u64,
}

impl Budget {
    pub fn new<P>(setup: &Setup<P>) -> Option<Self> {
        // Where cuts define the problem, no parameter may ration them.
        let applies = setup.tuning.is_none_or(|tuning| tuning.rations_cuts);
        (applies && ENABLED.get(setup.options)).then(|| Self {
            root_price: ROOT_PRICE.get(setup.options),
            tree_price: TREE_PRICE.get(setup.options),
            small_tree: SMALL_TREE.get(setup.options),
            branchings: MeanGain::default(),
            rounds: MeanGain::default(),
            work: 0,
        })
    }

    /// Whether a node at this `depth` gets a round, when the search has done so much `work`.
    fn allows_round(&self, depth: u32, work: u64) -> bool {
        let worth = match self.rounds.count {
            0 => 1.0,
            _ => self.rounds.value() / self.branchings.value().max(f64::MIN_POSITIVE),
        };
        let share = (SHARE_PER_WORTH * worth).clamp(LEAST_SHARE, MOST_SHARE);
        let share = share * HALF_DEPTH / (HALF_DEPTH + f64::from(depth));
        self.branchings.count >= self.small_tree && (self.work as f64) < share * work as f64
    }
}

impl Separation {
    /// Notes by how much a branching has raised the bound.
    pub fn note_branching(&mut self, gain: f64) {
        if let Some(budget) = &mut self.budget {
            budget.branchings.add(gain);
        }
    }

    /// Whether a node's rounds stay ended once they have tailed off, whatever is fixed there
    /// afterwards.
    pub fn ends_for_good(&self) -> bool {
        self.budget.is_some()
    }

    /// Takes all cuts out if they have raised the root too little above its `first` bound.
    pub fn review_root_cuts(
        &mut self,
        first: f64,
        state: &mut SearchState,
        context: &Context,
    ) -> LpChange {
        let relaxation = &mut state.relaxation;
        let added: usize = relaxation
            .cuts()
            .iter()
            .map(|cut| cut.columns().len())
            .sum();
        let Some(budget) = self
            .budget
            .filter(|_| added > 0 && relaxation.uses_simplex())
        else {
            return LpChange::Unchanged;
        };
        let growth = added as f64 / (relaxation.nonzeros() - added).max(1) as f64;
        let gap = match context.cutoff().is_finite() {
            true => context.cutoff() - first,
            false => LEAST_GAP * (1.0 + first.abs()),
        };
        let is_weak =
            relaxation.safe_bound().bound - first < budget.root_price * growth.min(2.0) * gap;
        if !is_weak {
            return LpChange::Unchanged;
        }
        for cut in relaxation.cuts() {
            self.pool.keep(cut);
        }
        self.retain_cuts(&vec![false; relaxation.cuts().len()], relaxation);
        LpChange::Changed
    }

    /// What follows a node's last regular round: at the root a clean-up, and in the tree one round
    /// more if the budget allows.
    pub fn after_last_round(
        &mut self,
        depth: u32,
        status: Status,
        state: &mut SearchState,
        optimum: Option<&DebugSolution>,
        context: &Context,
    ) -> Result<LpChange, SearchError> {
        let Some(mut budget) = self.budget else {
            return Ok(LpChange::Unchanged);
        };
        if depth == 0 {
            // Dives and strong branching should run on the rows that the tree will have. The basis
            // stays optimal without the idle ones.
            self.drop_idle_cuts(&mut state.relaxation);
            return Ok(LpChange::Unchanged);
        } else if status != Status::Optimal || !budget.allows_round(depth, state.work(context)) {
            return Ok(LpChange::Unchanged);
        }

        let work_before = context.work();
        let (start, old_bound) = (
            state.relaxation.warm_start(),
            state.relaxation.safe_bound().bound,
        );
        let round = Round {
            depth,
            number: budget.rounds.count,
            min_violation: EXACT_VIOLATION,
            must_enforce: false,
        };
        let mut change = LpChange::Unchanged;
        let mut gain = 0.0;
        if self.run_round(round, state, optimum, context)? > 0 {
            let relaxation = &mut state.relaxation;
            let status = context.time("bounding", || relaxation.solve(&state.domain, 0, context));
            let bound = relaxation.safe_bound().bound;
            change = LpChange::Changed;
            gain = bound.min(context.cutoff()) - old_bound;
            if status == Status::Optimal && gain > budget.tree_price * budget.branchings.value() {
                self.share_active_cuts(relaxation);
                context.tally("rounds kept in the tree", 1);
            } else if !context.prunes(bound) {
                self.restore(&start, relaxation);
            }
        }
        budget.rounds.add(gain);
        budget.work += context.work() - work_before;
        self.budget = Some(budget);
        Ok(change)
    }
}
