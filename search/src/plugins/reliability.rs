//! Reliability branching, after Achterberg, Koch and Martin, "Branching rules revisited": a column
//! is tried by strong branching until its pseudocosts can be trusted.

use std::cmp::Reverse;

use billhook_lp::Effort;
use billhook_shared::{Context, parameter::Parameter, trail::Reason};

use super::{
    candidates::{Candidate, Candidates, LEAST_GAIN},
    hybrid_score::HybridScore,
};
use crate::{
    SearchState,
    plugin::{Branching, BranchingRequest, BranchingRule, Direction, Plugin, Setup},
};

const OBSERVATIONS: Parameter<u32> = Parameter::count(
    "branching.reliability.observations",
    4,
    [0, 1_000_000],
    "A column's pseudocosts are trusted after this many observations in each direction.",
);

const CANDIDATES: Parameter<u32> = Parameter::count(
    "branching.reliability.candidates",
    30,
    [0, 1_000_000],
    "The most columns that strong branching tries at a node.",
);

const LOOKAHEAD: Parameter<u32> = Parameter::count(
    "branching.reliability.lookahead",
    6,
    [1, 1_000_000],
    "Strong branching stops after this many columns in a row that were no better than the best.",
);

const ITERATIONS: Parameter<u32> = Parameter::count(
    "branching.reliability.iterations",
    40,
    [1, 1_000_000],
    "The simplex iterations that strong branching gives a child.",
);

const STEPS: Parameter<u32> = Parameter::count(
    "branching.reliability.steps",
    40,
    [1, 1_000_000],
    "The steps of a first-order method that strong branching gives a child.",
);

const SHARE: Parameter<f64> = Parameter::real(
    "branching.reliability.share",
    0.3,
    [0.0, 1.0],
    "Once strong branching has had this share of the work, one observation is enough.",
);

const HYBRID: Parameter<bool> = Parameter::switch(
    "branching.reliability.hybrid",
    true,
    "In a MILP, let conflicts, inferences and closed children decide where the gains of the bound do not.",
);

/// Where this share of all branchings gains nothing, strong branching tries only so many columns.
const DEGENERATE_SHARE: f64 = 0.95;
const CANDIDATES_IF_DEGENERATE: u32 = 2;

/// The plug-in.
pub const fn plugin<P>() -> Plugin<dyn BranchingRule, P> {
    Plugin {
        enabled: Parameter::switch(
            "branching.reliability.enabled",
            true,
            "Branch by pseudocosts, and by strong branching until those are reliable.",
        ),
        parameters: &[
            OBSERVATIONS.declaration,
            CANDIDATES.declaration,
            LOOKAHEAD.declaration,
            ITERATIONS.declaration,
            STEPS.declaration,
            SHARE.declaration,
            HYBRID.declaration,
        ],
        create,
    }
}

fn create<P>(setup: &Setup<P>) -> Option<Box<dyn BranchingRule>> {
    Some(Box::new(Reliability {
        observations: setup.tuned(&OBSERVATIONS, |tuning| tuning.reliability),
        candidates: setup.tuned(&CANDIDATES, |tuning| {
            tuning.strong_candidates.try_into().unwrap_or(u32::MAX)
        }),
        lookahead: LOOKAHEAD.get(setup.options),
        effort: Effort {
            steps: setup.tuned(&STEPS, |tuning| tuning.strong_steps),
            iterations: setup.tuned(&ITERATIONS, |tuning| tuning.strong_iterations),
        },
        share: setup.tuned(&SHARE, |tuning| tuning.strong_share),
        is_hybrid: setup.tuning.is_none() && HYBRID.get(setup.options),
        strong_work: 0,
    }))
}

struct Reliability {
    observations: u32,
    candidates: u32,
    lookahead: u32,
    effort: Effort,
    share: f64,
    is_hybrid: bool,
    /// All the work that has gone into strong branching.
    strong_work: u64,
}

impl Reliability {
    /// Bounds both children with little effort, and records what that showed.
    fn strong_branch(
        &mut self,
        candidate: &mut Candidate,
        parent: f64,
        state: &mut SearchState,
        context: &Context,
    ) -> [f64; 2] {
        let (mark, work_before) = (state.domain.mark(), context.work());
        state.relaxation.follow(&state.domain);
        let bounds = Direction::BOTH.map(|direction| {
            let side = direction as usize;
            let change = candidate.change(direction, &state.domain);
            let is_feasible = state.domain.apply(change, Reason::Branching)
                && state.propagate(mark, context).is_feasible();
            let inferences = state.domain.mark() - mark;
            let bound = match is_feasible {
                true => state
                    .relaxation
                    .strong_branch(&state.domain, self.effort, context),
                false => f64::INFINITY,
            };
            state.domain.undo(mark);
            (state.history).note_child(
                candidate.column,
                direction,
                inferences,
                context.prunes(bound),
            );
            let gain = (bound.min(context.cutoff()) - parent).max(0.0);
            // Without a cutoff, an infeasible child counts as a gain far above the usual.
            candidate.gains[side] = if gain.is_finite() {
                gain
            } else {
                candidate.gains[side].max(1.0) / LEAST_GAIN
            };
            if bound.is_finite() {
                state.pseudocosts.observe(
                    candidate.column,
                    direction,
                    gain / candidate.distances[side],
                );
            }
            bound
        });
        context.tally("strong branching probes", 2);
        self.strong_work += context.work() - work_before;
        candidate.bounds = Some(bounds);
        bounds
    }
}

/// What follows if strong branching has pruned a child of `candidate`.
fn deduction(
    candidate: &Candidate,
    is_pruned: [bool; 2],
    may_tighten: bool,
    state: &mut SearchState,
) -> Option<Branching> {
    let left = match is_pruned {
        [true, true] => return Some(Branching::Infeasible),
        [true, false] if may_tighten => Direction::Up,
        [false, true] if may_tighten => Direction::Down,
        _ => return None,
    };
    let change = candidate.change(left, &state.domain);
    let is_feasible = state.domain.apply(change, Reason::Lookahead);
    Some(if is_feasible {
        Branching::Tightened
    } else {
        Branching::Infeasible
    })
}

impl BranchingRule for Reliability {
    fn branch(
        &mut self,
        state: &mut SearchState,
        request: &mut BranchingRequest,
        context: &Context,
    ) -> Branching {
        let candidates = Candidates::new(state, request);
        let degradation = candidates.degradation();
        let is_spent = self.strong_work as f64 > self.share * state.work(context) as f64;
        let needed = if is_spent {
            self.observations.min(1)
        } else {
            self.observations
        };
        let is_reliable = |candidate: &Candidate, state: &SearchState| {
            state.pseudocosts.reliability(candidate.column) >= needed
        };

        let Candidates {
            mut list,
            is_ranked,
        } = candidates;
        let hybrid = self.is_hybrid.then(|| HybridScore::new(&list, state));
        let score = |candidate: &Candidate, state: &SearchState| match &hybrid {
            Some(hybrid) => hybrid.of(candidate, state),
            None => candidate.score(),
        };
        if !is_ranked || list.iter().all(|candidate| is_reliable(candidate, state)) {
            // Scores are not negative, so their bits are in their order.
            list.sort_by_cached_key(|candidate| Reverse(score(candidate, state).abs().to_bits()));
        }
        let is_degenerate =
            self.is_hybrid && state.pseudocosts.share_without_gain() > DEGENERATE_SHARE;
        let most_tried = match is_degenerate {
            true => self.candidates.min(CANDIDATES_IF_DEGENERATE),
            false => self.candidates,
        };
        let mut best: Option<(Candidate, f64)> = None;
        let (mut tried, mut misses) = (0, 0);
        for mut candidate in list {
            if request.has_point && self.candidates > 0 && !is_reliable(&candidate, state) {
                let is_late = tried > 0 && context.is_interrupted();
                if tried == most_tried || misses == self.lookahead || is_late {
                    continue;
                }
                tried += 1;
                misses += 1;
                let bounds = self.strong_branch(&mut candidate, request.bound, state, context);
                request.bound = request.bound.max(bounds[0].min(bounds[1]));
                let is_pruned = bounds.map(|bound| context.prunes(bound));
                if let Some(answer) = deduction(&candidate, is_pruned, request.may_tighten, state) {
                    return answer;
                }
            }
            let score = score(&candidate, state);
            if best.is_none_or(|best| score > best.1) {
                best = Some((candidate, score));
                misses = 0;
            }
        }
        best.map_or(Branching::NoCandidate, |(best, _)| {
            best.split(degradation, request, &state.domain)
        })
    }
}
