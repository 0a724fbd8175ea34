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
    0.2,
    [0.0, 1.0],
    "A cut with as many nonzeros as the model must have raised the root's bound by this share of the gap, and a shorter one in proportion.",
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

/// An incumbent may be poor, so the gap counts up to this share of the bound.
const MOST_GAP: f64 = 0.2;

/// After this much work at the root, its rounds have to bring twice as much in half the window. That
/// never gets shorter than so many rounds.
const PATIENT_WORK: f64 = 3e8;
const LEAST_WINDOW: f64 = 3.0;

/// A rise by less than this share of the bound is noise.
const LEAST_PROGRESS: f64 = 1e-6;

/// Separation's share of the work is this much times what a round gains beside a branching, within
/// the limits.
const SHARE_PER_WORTH: f64 = 0.8;
const LEAST_SHARE: f64 = 0.02;
const MOST_SHARE: f64 = 0.25;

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
    /// The last round before the root's cuts were reviewed.
    reviewed_round: u64,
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
            reviewed_round: 0,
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

fn offer_cuts(state: &mut SearchState) {
    for slot in &mut state.propagators {
        slot.plugin.take_cuts(state.relaxation.cuts());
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

    /// Whether the root's rounds have stopped paying, if a budget decides that. `bounds` are those
    /// after each LP. The last `window` rounds must bring their `share` of what all have brought,
    /// or of the gap that is left if that is less.
    pub fn has_root_stalled(
        &self,
        bounds: &[f64],
        window: u32,
        share: f64,
        context: &Context,
    ) -> Option<bool> {
        self.budget?;
        let (&first, &last) = bounds.first().zip(bounds.last())?;
        let impatience = 1.0 + context.work() as f64 / PATIENT_WORK;
        // A degenerate LP may take many rounds to move at all, which only cheap rounds can wait for.
        let window = (f64::from(window) / impatience)
            .ceil()
            .max(LEAST_WINDOW.min(window.into()));
        let Some(&earlier) = bounds.iter().rev().nth(window as usize) else {
            return Some(false);
        };
        // A poor incumbent says nothing about how far the bound has to go.
        let yardstick = (context.threshold() - earlier).min(last - first);
        let least = (share * impatience * yardstick).max(LEAST_PROGRESS * last.abs());
        let is_rising = last - earlier > least;
        Some(!is_rising)
    }

    /// Takes out the cuts whose share of the root's gain above its `first` bound does not pay for
    /// their nonzeros.
    pub fn review_root_cuts(
        &mut self,
        first: f64,
        state: &mut SearchState,
        context: &Context,
    ) -> LpChange {
        let relaxation = &mut state.relaxation;
        let bound = relaxation.safe_bound().bound;
        let is_due = relaxation.uses_simplex() && !relaxation.cuts().is_empty();
        let Some(budget) = self
            .budget
            .as_mut()
            .filter(|budget| is_due && budget.reviewed_round < self.rounds)
        else {
            return LpChange::Unchanged;
        };
        budget.reviewed_round = self.rounds;
        let lengths: Vec<f64> = relaxation
            .cuts()
            .iter()
            .map(|cut| cut.columns().len() as f64)
            .collect();
        let own_nonzeros = (relaxation.nonzeros() as f64 - lengths.iter().sum::<f64>()).max(1.0);
        let gap = match context.cutoff().is_finite() {
            true => (context.cutoff() - bound).min(MOST_GAP * bound.abs().max(bound - first)),
            false => LEAST_GAP * (1.0 + first.abs()),
        };
        let price = budget.root_price * gap / own_nonzeros;

        // A cut's multiplier times its norm is what the bound loses if the cut moves back by a unit
        // of distance. The gain is shared out in that proportion.
        let cuts = relaxation.cuts().iter().zip(relaxation.cut_multipliers());
        let pulls: Vec<f64> = cuts
            .map(|(cut, multiplier)| multiplier.abs() * cut.norm())
            .collect();
        let gain_per_pull = (bound - first) / pulls.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let pays = |(pull, length): (&f64, &f64)| pull * gain_per_pull >= price * length;
        let keep: Vec<bool> = pulls.iter().zip(&lengths).map(pays).collect();
        let dropped = lengths.iter().zip(&keep).filter(|pair| !pair.1);
        let saving = price * dropped.map(|pair| pair.0).sum::<f64>();
        if !keep.contains(&false) {
            return LpChange::Unchanged;
        }

        for cut in relaxation.cuts() {
            self.pool.keep(cut);
        }
        let start = relaxation.warm_start();
        self.retain_cuts(&keep, relaxation);
        // The shares are estimates, and miss cuts that stand in for each other. The LP has the say.
        context.time("bounding", || relaxation.solve(&state.domain, 0, context));
        let loss = bound - relaxation.safe_bound().bound;
        tracing::trace!(
            cuts = keep.len(),
            kept = relaxation.cuts().len(),
            loss,
            saving
        );
        if loss > saving {
            self.restore(&start, relaxation);
        }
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
            self.schedule.judge(&state.relaxation, state.work(context));
            // Dives and strong branching should run on the rows that the tree will have. The basis
            // stays optimal without the idle ones.
            self.drop_idle_cuts(&mut state.relaxation);
            offer_cuts(state);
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
        let added = self.run_round(round, state, optimum, context)?;
        let relaxation = &mut state.relaxation;
        let status = (added > 0)
            .then(|| context.time("bounding", || relaxation.solve(&state.domain, 0, context)));
        self.schedule
            .judge(relaxation, state.earlier_work + context.work());
        if let Some(status) = status {
            let bound = relaxation.safe_bound().bound;
            change = LpChange::Changed;
            gain = bound.min(context.cutoff()) - old_bound;
            if status == Status::Optimal && gain > budget.tree_price * budget.branchings.value() {
                self.share_active_cuts(depth, relaxation, context);
                offer_cuts(state);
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
