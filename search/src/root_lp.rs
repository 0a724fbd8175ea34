//! The root's LP, which may run for minutes. It is solved in turns, and between them the search
//! reports its bound, looks for solutions, fixes columns, and saves the root.

use std::rc::Rc;

use billhook_lp::{Race, Status, Turn};
use billhook_shared::{
    Context,
    parameter::{Declaration, Parameter},
};

use crate::{BranchAndCut, plugin::Setup, tree_node::Node};

const RACE: Parameter<bool> = Parameter::switch(
    "relaxation.race.enabled",
    true,
    "Under `auto`, race a MILP's slow root LP against the volume algorithm and PDHG with a crossover.",
);

const INTERIOR_POINT: Parameter<bool> = Parameter::switch(
    "relaxation.race.interior_point",
    true,
    "Let HiGHS's interior point method join that race, if it lasts.",
);

const HEAD_START: Parameter<f64> = Parameter::real(
    "relaxation.race.head_start",
    0.5,
    [0.0, 1e6],
    "The work, in about seconds, that the dual simplex has alone. Each million nonzeros add as much again.",
);

const SAVE_INTERVAL: Parameter<f64> = Parameter::real(
    "relaxation.root_save_interval",
    10.0,
    [0.0, 1e6],
    "After each so much work, in about seconds, the root sends its cuts and basis to the coordinator.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[
    RACE.declaration,
    INTERIOR_POINT.declaration,
    HEAD_START.declaration,
    SAVE_INTERVAL.declaration,
];

const WORK_PER_SECOND: f64 = 1e9;

/// Outside a race, simplex pauses after this much work.
const TURN: u64 = 2_000_000_000;

pub(crate) struct RootTurns {
    /// Whether the next root LP is raced. Only the first is, since the later ones start warm.
    is_race_due: bool,
    may_use_highs: bool,
    head_start: f64,
    save_interval: u64,
    /// The search's work when the root was last saved.
    saved_at: u64,
}

impl RootTurns {
    pub fn new<P>(setup: &Setup<P>) -> Self {
        Self {
            is_race_due: RACE.get(setup.options),
            may_use_highs: INTERIOR_POINT.get(setup.options),
            head_start: HEAD_START.get(setup.options) * WORK_PER_SECOND,
            save_interval: (SAVE_INTERVAL.get(setup.options) * WORK_PER_SECOND) as u64,
            saved_at: 0,
        }
    }
}

impl BranchAndCut {
    /// Solves the LP at level 0. With a `node`, it is that of a search, which gains from what is
    /// known early. Without one, only the bound is wanted.
    pub(crate) fn solve_root_lp(
        &mut self,
        mut node: Option<&mut Node>,
        steps: u32,
        context: &Context,
    ) -> Status {
        let (own, relaxation) = (&mut self.root_turns, &self.state.relaxation);
        let mut race = (std::mem::take(&mut own.is_race_due) && relaxation.may_race()).then(|| {
            let head_start = own.head_start * (1.0 + relaxation.nonzeros() as f64 / 1e6);
            Race::new(relaxation, (head_start as u64).max(1), own.may_use_highs)
        });
        // For a pure LP, a heuristic could only solve the same LP again.
        let has_tree =
            race.is_some() && node.is_some() && relaxation.columns().integer.contains(&true);
        let mut estimates = 0;
        loop {
            let turn = context.time("bounding", || self.take_turn(race.as_mut(), steps, context));
            let bound = match turn {
                Turn::Paused { bound, .. } => bound,
                Turn::Ended(_) => self.state.relaxation.safe_bound().bound,
            };
            context.raise_bound(bound);
            if let Some(node) = node.as_deref_mut() {
                node.bound = node.bound.max(bound);
                self.save_root_if_due(node, context);
            }
            match turn {
                Turn::Ended(status) => {
                    // A root that comes back to this worker races again.
                    self.root_turns.is_race_due = race.is_some() && context.is_interrupted();
                    return status;
                }
                Turn::Paused { has_estimate, .. } if has_estimate && has_tree => {
                    self.run_heuristics_after_lp(0, estimates, context);
                    estimates += 1;
                    // The next LP or the loop's own fixing meets a contradiction again.
                    let _ = self.fix_by_reduced_costs(context);
                }
                Turn::Paused { .. } => {}
            }
            if node.as_ref().is_some_and(|node| context.prunes(node.bound)) {
                return Status::Estimate;
            }
        }
    }

    fn take_turn(&mut self, race: Option<&mut Race>, steps: u32, context: &Context) -> Turn {
        let (relaxation, domain) = (&mut self.state.relaxation, &self.state.domain);
        if let Some(race) = race {
            return race.take_turn(relaxation, domain, context);
        } else if !relaxation.uses_simplex() {
            return Turn::Ended(relaxation.solve(domain, steps, context));
        }
        match relaxation.solve_for(domain, TURN, context) {
            Some(status) => Turn::Ended(status),
            None => Turn::Paused {
                bound: relaxation.safe_bound().bound,
                has_estimate: false,
            },
        }
    }

    /// Gives the coordinator what another worker, or a resumed run, needs to go on from here.
    fn save_root_if_due(&mut self, node: &Node, context: &Context) {
        let work = self.state.work(context);
        if work.saturating_sub(self.root_turns.saved_at) < self.root_turns.save_interval
            || context.prunes(node.bound)
        {
            return;
        }
        self.root_turns.saved_at = work;
        for cut in self.state.relaxation.cuts() {
            self.separation.pool.share(cut);
        }
        // The cuts go first, since the warm start names them. The root's fixings go with them.
        let knowledge = self.export();
        if !knowledge.is_empty() {
            context.share(knowledge);
        }
        let saved = Node {
            parent: None,
            changes: Vec::new(),
            warm_start: Some(Rc::new(self.state.relaxation.warm_start())),
            origin: None,
            branchings: node.branchings.clone(),
            ..*node
        };
        context.save_warm_start(saved.encode(&self.state.global).warm_start);
        context.tally("saves of the root", 1);
    }
}
