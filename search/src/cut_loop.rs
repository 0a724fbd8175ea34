//! The loop at the heart of the root and of every node: propagate, solve the LP, prune, look for
//! solutions, fix by reduced costs, separate, and go round again until the bound tails off.
//!
//! It closes a node only by a safe bound, by propagation, or when the node's best point is known.

use billhook_lp::Status;
use billhook_shared::{
    Context,
    parameter::{Declaration, Parameter},
    tolerance::{ESTIMATE_VIOLATION, REAL_GAP},
};

use crate::{
    BranchAndCut,
    error::SearchError,
    plugin::{Call, Child, Propagation, Setup, Timing},
    reduced_costs,
    separation::{LpChange, Round, Separation},
    state::min_violation,
    tree_node::Node,
};

const MANY: u32 = 1_000_000;

const ROOT_ROUNDS: Parameter<u32> = Parameter::count(
    "separating.root.rounds",
    300,
    [0, MANY],
    "The most rounds of cuts at the root.",
);

const ROOT_WINDOW: Parameter<u32> = Parameter::count(
    "separating.root.window",
    10,
    [1, MANY],
    "The number of rounds over which the root's progress is judged. For MILP it shrinks as the root's work grows.",
);

const ROOT_TAILING: Parameter<f64> = Parameter::real(
    "separating.root.tailing",
    0.002,
    [0.0, 1.0],
    "The root stops separating once that many rounds have closed less than this share of the gap. For MILP the share grows with the root's work, and what all rounds have closed counts as the gap if it is less.",
);

const ROOT_STEPS: Parameter<u32> = Parameter::count(
    "relaxation.root_steps",
    400,
    [1, MANY],
    "The most steps of a first-order method between two rounds of cuts at the root.",
);

const NODE_ROUNDS: Parameter<u32> = Parameter::count(
    "separating.node.rounds",
    0,
    [0, MANY],
    "The most rounds of cuts that every other node gets. `separating.budget` gives some nodes one more.",
);

const NODE_WINDOW: Parameter<u32> = Parameter::count(
    "separating.node.window",
    2,
    [1, MANY],
    "As `separating.root.window`, at the other nodes.",
);

const NODE_TAILING: Parameter<f64> = Parameter::real(
    "separating.node.tailing",
    0.1,
    [0.0, 1.0],
    "As `separating.root.tailing`, at the other nodes.",
);

const NODE_STEPS: Parameter<u32> = Parameter::count(
    "relaxation.node_steps",
    150,
    [1, MANY],
    "As `relaxation.root_steps`, at the other nodes.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[
    ROOT_ROUNDS.declaration,
    ROOT_WINDOW.declaration,
    ROOT_TAILING.declaration,
    ROOT_STEPS.declaration,
    NODE_ROUNDS.declaration,
    NODE_WINDOW.declaration,
    NODE_TAILING.declaration,
    NODE_STEPS.declaration,
];

/// With no incumbent, progress is judged against a gap of this share of the bound.
const ASSUMED_GAP: f64 = 0.05;

/// A value this far outside its bounds was put there by a change of the bounds, and not by
/// simplex's tolerance.
const STALE: f64 = 1e-4;

/// How long the loop goes on. Each field is a parameter.
#[derive(Clone, Copy)]
pub(crate) struct LoopLimits {
    pub rounds: u32,
    window: u32,
    tailing: f64,
    pub steps: u32,
}

impl LoopLimits {
    pub fn at_root<P>(setup: &Setup<P>) -> Self {
        Self {
            rounds: setup.tuned(&ROOT_ROUNDS, |tuning| tuning.root_rounds),
            window: setup.tuned(&ROOT_WINDOW, |tuning| {
                tuning.root_window.try_into().unwrap_or(u32::MAX)
            }),
            tailing: setup.tuned(&ROOT_TAILING, |tuning| tuning.root_tailing),
            steps: setup.tuned(&ROOT_STEPS, |tuning| tuning.root_steps),
        }
    }

    pub fn in_tree<P>(setup: &Setup<P>) -> Self {
        Self {
            rounds: setup.tuned(&NODE_ROUNDS, |tuning| tuning.node_rounds),
            window: setup.tuned(&NODE_WINDOW, |tuning| {
                tuning.node_window.try_into().unwrap_or(u32::MAX)
            }),
            tailing: setup.tuned(&NODE_TAILING, |tuning| tuning.node_tailing),
            steps: setup.tuned(&NODE_STEPS, |tuning| tuning.node_steps),
        }
    }
}

/// What became of a node.
pub(crate) enum Verdict {
    /// It holds nothing below the cutoff.
    Closed,
    /// Its down child and its up child.
    Split([Child; 2]),
    /// The lease was interrupted, and the node stays open.
    Interrupted,
    /// Nothing is left to branch on, and its LP defeats every solver. It stays open too.
    Unsettled,
    Unbounded,
}

/// How the loop ended.
pub(crate) enum Step {
    /// The node is still open, and its last LP ended so.
    Next(Status),
    End(Verdict),
}

/// The state of a node between its rounds.
pub(crate) struct Rounds {
    limits: LoopLimits,
    /// The domain was a fixed point of propagation at this mark.
    since: usize,
    /// The least bound of the lease's other open nodes.
    others: f64,
    /// The node's bound after each LP, since separation last began afresh.
    bounds: Vec<f64>,
    /// Its bound after the first LP.
    pub first_bound: f64,
    /// The LPs solved.
    count: u32,
    /// Whether separation has ended for good.
    is_separated: bool,
    /// How often each heuristic has run before branching; empty while none has.
    repeats: Vec<u32>,
    /// How often a branching rule has tightened a bound.
    pub tightenings: u32,
    /// How often lazy rows have been added.
    lazy: u32,
}

impl Rounds {
    pub fn new(node: &Node, since: usize, others: f64, limits: LoopLimits) -> Self {
        Self {
            limits,
            since,
            others,
            bounds: Vec::new(),
            first_bound: node.bound,
            count: 0,
            is_separated: false,
            repeats: Vec::new(),
            tightenings: 0,
            lazy: 0,
        }
    }

    pub fn separate_afresh(&mut self) {
        self.bounds.clear();
        self.is_separated = false;
    }

    fn is_tailing_off(&self, node: &Node, separation: &Separation, context: &Context) -> bool {
        let LoopLimits {
            window, tailing, ..
        } = self.limits;
        if self.bounds.len() > self.limits.rounds as usize {
            return true;
        } else if node.depth == 0
            && let Some(has_stalled) =
                separation.has_root_stalled(&self.bounds, window, tailing, context)
        {
            return has_stalled;
        }
        let Some(&earlier) = self.bounds.iter().rev().nth(self.limits.window as usize) else {
            return false;
        };
        let gap = match context.cutoff().is_finite() {
            true => context.threshold() - earlier,
            false => ASSUMED_GAP * earlier.abs().max(1.0),
        };
        let is_rising = node.bound - earlier > self.limits.tailing * gap;
        !is_rising
    }
}

/// Whether a solution is worth the node's bound, to within this `share` of its value to the user.
pub(crate) fn meets_bound(objective: f64, node: &Node, share: f64, context: &Context) -> bool {
    objective - node.bound <= share * (objective + context.goal().offset).abs().max(1.0)
}

impl BranchAndCut {
    pub(crate) fn cut_loop(
        &mut self,
        node: &mut Node,
        rounds: &mut Rounds,
        context: &Context,
    ) -> Result<Step, SearchError> {
        const CLOSED: Step = Step::End(Verdict::Closed);
        loop {
            let is_refuted = node.depth == 0 && !self.exchange_at_root(context)?.is_feasible();
            if is_refuted || !self.propagate_node(node, rounds, context).is_feasible() {
                return Ok(CLOSED);
            }
            let status = self.solve_lp(node, rounds, context);
            if context.prunes(node.bound) {
                self.state.learn_from_pruning(context);
                return Ok(CLOSED);
            } else if context.is_interrupted() {
                return Ok(Step::End(Verdict::Interrupted));
            } else if status == Status::Unbounded
                && let Some(verdict) = self.follow_ray(node, context)
            {
                return Ok(Step::End(verdict));
            } else if !status.has_point() {
                return Ok(Step::Next(status));
            }

            if self.is_solved_by_lp_point(node, status, context) {
                return Ok(CLOSED);
            }
            if status == Status::Optimal
                && self.add_lazy_rows(node, rounds, context)? == LpChange::Changed
            {
                continue;
            }
            self.run_heuristics_after_lp(node.depth, rounds.count - 1, context);
            if context.prunes(node.bound) || !self.fix_by_reduced_costs(context).is_feasible() {
                return Ok(CLOSED);
            }
            if self.strengthen_lp(node, rounds, status, context)? == LpChange::Changed {
                continue;
            }
            if !self.propagate_node(node, rounds, context).is_feasible() {
                return Ok(CLOSED);
            } else if !self.is_point_stale(status) {
                return Ok(Step::Next(status));
            }
        }
    }

    pub(crate) fn propagate_node(
        &mut self,
        node: &Node,
        rounds: &mut Rounds,
        context: &Context,
    ) -> Propagation {
        let mut outcome = self.state.propagate(rounds.since, context);
        if outcome.is_feasible() {
            outcome = self.break_symmetry(node, rounds.since, context);
        }
        rounds.since = self.state.domain.mark();
        if node.depth == 0 && outcome.is_feasible() {
            self.make_global();
        }
        outcome
    }

    fn solve_lp(&mut self, node: &mut Node, rounds: &mut Rounds, context: &Context) -> Status {
        let steps = rounds.limits.steps;
        let status = match node.depth {
            0 => self.solve_root_lp(Some(node), steps, context),
            _ => context.time("bounding", || {
                self.state
                    .relaxation
                    .solve(&self.state.domain, steps, context)
            }),
        };
        let state = &mut self.state;
        node.bound = node.bound.max(state.relaxation.safe_bound().bound);
        if let (Some(origin), Some(branching)) = (node.origin.take(), node.changes.last()) {
            let gain = node.bound.min(context.cutoff()) - origin.parent_bound;
            state.pseudocosts.observe(
                branching.bounds.column as usize,
                origin.direction,
                gain / origin.distance,
            );
            self.separation.note_branching(gain);
        }
        if rounds.count == 0 {
            rounds.first_bound = node.bound;
        }
        rounds.bounds.push(node.bound);
        rounds.count += 1;
        context.raise_bound(node.bound.min(rounds.others));
        if node.depth == 0 {
            tracing::trace!(
                round = rounds.count,
                bound = state.relaxation.safe_bound().bound,
                cutoff = context.cutoff(),
                cuts = state.relaxation.cuts().len(),
                nonzeros = state.relaxation.nonzeros(),
                fixed = state.domain.mark()
            );
        }
        status
    }

    /// Submits the LP's point if it is whole, and says whether that solves the node without pruning
    /// it.
    fn is_solved_by_lp_point(&mut self, node: &Node, status: Status, context: &Context) -> bool {
        let is_vertex = status == Status::Optimal;
        let slack = if is_vertex {
            self.state.tolerances.integrality
        } else {
            ESTIMATE_VIOLATION
        };
        let Some(objective) = self.state.submit_lp_point(slack, context) else {
            return false;
        };
        // With a step in the objective, the rounded bound prunes the node anyway.
        let is_solved = is_vertex
            && context.goal().step == 0.0
            && meets_bound(objective, node, REAL_GAP / 2.0, context);
        if is_solved {
            context.concede(node.bound);
        }
        is_solved
    }

    fn add_lazy_rows(
        &mut self,
        node: &Node,
        rounds: &mut Rounds,
        context: &Context,
    ) -> Result<LpChange, SearchError> {
        let (state, optimum) = (&mut self.state, self.debug_solution.as_ref());
        (self.separation).add_lazy_rows(node.depth, &mut rounds.lazy, state, optimum, context)
    }

    /// Runs the heuristic at this `index` if it is due, and says whether it was.
    fn run_heuristic(
        &mut self,
        index: usize,
        timing: Timing,
        call: Call,
        context: &Context,
    ) -> bool {
        let slot = &mut self.heuristics[index];
        let call = Call {
            record: slot.record,
            ..call
        };
        if slot.plugin.timing() != timing || !slot.plugin.is_due(&self.state, call, context) {
            return false;
        }
        let best = || {
            context
                .incumbent()
                .map_or(f64::INFINITY, |incumbent| incumbent.objective)
        };
        let (before, mark) = (best(), self.state.domain.mark());
        slot.call(context, |heuristic| {
            heuristic.run(&mut self.state, call, context)
        });
        slot.note_success(best() < before);
        assert_eq!(
            self.state.domain.mark(),
            mark,
            "a heuristic has left its bounds in the domain"
        );
        true
    }

    pub(crate) fn run_heuristics_after_lp(&mut self, depth: u32, round: u32, context: &Context) {
        let call = Call {
            depth,
            round,
            repeats: round,
            record: Default::default(),
        };
        for index in 0..self.heuristics.len() {
            self.run_heuristic(index, Timing::AfterEachLp, call, context);
        }
    }

    /// Runs the first heuristic that is due before branching.
    pub(crate) fn run_heuristics_before_branching(
        &mut self,
        node: &Node,
        rounds: &mut Rounds,
        status: Status,
        context: &Context,
    ) -> LpChange {
        if status != Status::Optimal {
            return LpChange::Unchanged;
        }
        for index in 0..self.heuristics.len() {
            let call = Call {
                depth: node.depth,
                round: rounds.count - 1,
                repeats: rounds.repeats.get(index).copied().unwrap_or(0),
                record: Default::default(),
            };
            if self.run_heuristic(index, Timing::BeforeBranching, call, context) {
                rounds.repeats.resize(self.heuristics.len(), 0);
                rounds.repeats[index] += 1;
                return LpChange::Changed;
            }
        }
        LpChange::Unchanged
    }

    pub(crate) fn fix_by_reduced_costs(&mut self, context: &Context) -> Propagation {
        if !self.fixes_by_reduced_costs {
            return Propagation::Done;
        }
        let state = &mut self.state;
        let integer = &state.relaxation.columns().integer;
        reduced_costs::fix(
            state.relaxation.safe_bound(),
            integer,
            context.threshold(),
            &mut state.domain,
        )
    }

    /// Adds cuts, or turns to a stronger solver, for as long as that is worth more than branching.
    fn strengthen_lp(
        &mut self,
        node: &Node,
        rounds: &mut Rounds,
        status: Status,
        context: &Context,
    ) -> Result<LpChange, SearchError> {
        let (state, optimum) = (&mut self.state, self.debug_solution.as_ref());
        // Branching cannot cut off a whole vertex, so that is separated however long it takes.
        let is_whole = status == Status::Optimal && state.fractional_columns().next().is_none();
        if !rounds.is_separated
            && (is_whole || !rounds.is_tailing_off(node, &self.separation, context))
        {
            let round = Round {
                depth: node.depth,
                number: rounds.count - 1,
                min_violation: min_violation(&state.relaxation),
                must_enforce: is_whole,
            };
            let added = self.separation.run_round(round, state, optimum, context)?;
            // An estimate improves by more steps alone.
            if added > 0 || (status == Status::Estimate && !state.relaxation.uses_simplex()) {
                return Ok(LpChange::Changed);
            }
        }
        if context.time("crossover", || {
            state
                .relaxation
                .cross_over_if_hybrid(&state.domain, context)
        }) {
            rounds.bounds.clear();
            return Ok(LpChange::Changed);
        } else if rounds.is_separated {
            return Ok(LpChange::Unchanged);
        }
        rounds.is_separated = self.separation.ends_for_good();
        self.separation
            .after_last_round(node.depth, status, state, optimum, context)
    }

    /// Whether propagation has cut off the optimal point, so that it says nothing about where to
    /// branch.
    fn is_point_stale(&self, status: Status) -> bool {
        let (relaxation, domain) = (&self.state.relaxation, &self.state.domain);
        let (values, integer) = (relaxation.primal(), &relaxation.columns().integer);
        let is_outside = |j: usize| {
            values[j] < domain.lower()[j] - STALE || values[j] > domain.upper()[j] + STALE
        };
        status == Status::Optimal && (0..values.len()).any(|j| integer[j] && is_outside(j))
    }
}
