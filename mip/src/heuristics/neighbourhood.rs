//! What RINS and RENS share: which of their fixings to make, and how hard to search.
//!
//! A neighbourhood is larger than the last if that was searched to its end in vain, and smaller if
//! the work ran out first.

use std::rc::Rc;

use billhook_search::{
    SearchState,
    plugin::{Call, Setup},
};
use billhook_shared::{BoundChange, Context, Random, trail::Reason};
use rand::{Rng, seq::SliceRandom};

use super::sub_mip::{self, Ending};
use crate::shared_data::Shared;

/// One search may take this share of all work so far, within the limits.
const BUDGET_SHARE: f64 = 0.3;
const LEAST_BUDGET: f64 = 3e6;
const MOST_BUDGET: f64 = 5e8;

/// The root gives a heuristic this many times its share.
const ROOT_FACTOR: f64 = 3.0;

/// How the looseness changes after a search, and its limit either way.
const STEP: f64 = 0.1;
const MOST_LOOSENESS: f64 = 0.7;

/// Fixings are propagated in this many batches. One that propagation refutes is left out.
const BATCHES: usize = 8;

/// The bounds that a heuristic would set.
#[derive(Default)]
pub(super) struct Proposal {
    /// Those that it is sure of, which a large neighbourhood leaves out in part.
    pub usual: Vec<BoundChange>,
    /// Those that hold in any case.
    pub always: Vec<BoundChange>,
    /// Those that a small neighbourhood adds in part.
    pub further: Vec<BoundChange>,
}

pub(super) fn fixing(column: usize, value: f64) -> BoundChange {
    // Adding zero turns -0 into 0.
    BoundChange {
        column: column as u32,
        lower: value + 0.0,
        upper: value + 0.0,
    }
}

pub(super) struct Neighbourhoods {
    shared: Shared,
    share: f64,
    /// Above zero, some usual fixings are left out. Below zero, some further ones are made.
    looseness: f64,
    random: Random,
}

impl Neighbourhoods {
    /// Searches that together take about this `share` of the work.
    pub fn new(setup: &Setup<Shared>, share: f64) -> Self {
        Self {
            shared: Rc::clone(setup.problem),
            share,
            looseness: 0.0,
            random: billhook_shared::random(setup.seed),
        }
    }

    /// Whether another search may run, when the root may have up to `at_root` and any other node
    /// one.
    pub fn is_due(&self, at_root: u32, state: &SearchState, call: Call, context: &Context) -> bool {
        let (most, share) = if call.depth == 0 {
            (at_root, ROOT_FACTOR * self.share)
        } else {
            (1, self.share)
        };
        call.repeats < most && call.record.is_within_share(share, state.work(context))
    }

    /// The open integer columns, each with its value at the LP's point.
    pub fn open_columns(state: &SearchState) -> impl Iterator<Item = (usize, f64)> {
        let integer = &state.relaxation.columns().integer;
        let values = state.relaxation.primal().iter().copied().enumerate();
        values.filter(|&(column, _)| integer[column] && !state.domain.is_fixed(column))
    }

    fn choose(&mut self, mut proposal: Proposal, penalties: &[f64]) -> Vec<BoundChange> {
        // The columns that cost least to move are the likeliest to stay open.
        proposal.usual.shuffle(&mut self.random);
        let mut firmness = |change: BoundChange| {
            penalties[change.column as usize] * self.random.random::<f64>().powi(2)
        };
        let mut usual: Vec<(f64, BoundChange)> = proposal
            .usual
            .iter()
            .map(|&change| (firmness(change), change))
            .collect();
        usual.sort_by(|a, b| b.0.total_cmp(&a.0));
        let kept_share = 1.0 - 1.6 * self.looseness.max(0.0).powi(2);
        usual.truncate((usual.len() as f64 * kept_share) as usize);

        proposal.further.shuffle(&mut self.random);
        let added_share = -self.looseness.min(0.0);
        proposal
            .further
            .truncate((proposal.further.len() as f64 * added_share) as usize);
        let usual = usual.into_iter().map(|pair| pair.1);
        proposal
            .always
            .into_iter()
            .chain(usual)
            .chain(proposal.further)
            .collect()
    }

    pub fn search(
        &mut self,
        proposal: Proposal,
        state: &mut SearchState,
        call: Call,
        context: &Context,
    ) {
        let changes = self.choose(proposal, &state.relaxation.safe_bound().penalties);
        let start = state.domain.mark();
        for batch in changes.chunks(changes.len().div_ceil(BATCHES).max(1)) {
            let mark = state.domain.mark();
            for &change in batch {
                // A column that an earlier batch has moved elsewhere stays there.
                let _ = state.domain.apply(change, Reason::Branching);
            }
            if !state.propagate(mark, context).is_feasible() {
                state.domain.undo(mark);
            }
        }
        let others_work = (state.work(context) - call.record.work) as f64;
        let budget = (BUDGET_SHARE * others_work / (1 + call.record.calls / 4) as f64)
            .clamp(LEAST_BUDGET, MOST_BUDGET);
        let ending = sub_mip::search(
            &self.shared,
            &state.domain,
            state.relaxation.cuts(),
            budget as u64,
            context,
        );
        state.domain.undo(start);
        let step = match ending {
            Ending::Improved => 0.0,
            Ending::Exhausted => STEP,
            Ending::OutOfWork => -STEP,
        };
        self.looseness = (self.looseness + step).clamp(-MOST_LOOSENESS, MOST_LOOSENESS);
    }
}
