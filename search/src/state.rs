//! The search as heuristics and branching rules see it: the LP and the bounds of the present node,
//! with the means to propagate and to submit a point.

use billhook_lp::Relaxation;
use billhook_shared::{
    Context, Domain, Point, Row,
    tolerance::{ESTIMATE_VIOLATION, EXACT_VIOLATION, fractionality},
};

use crate::{
    BranchingHistory, Pseudocosts, Tolerances,
    plugin::{Check, ConstraintHandler, Failure, Propagation, Propagator, Slot},
};

/// The propagators take at most this many turns each. Later ones seldom find anything.
const PROPAGATION_TURNS: usize = 3;

/// The state of a search at its present node.
pub struct SearchState {
    /// The LP, as its last solve left it.
    pub relaxation: Relaxation,
    /// The bounds at the node, and the trail that led to them.
    pub domain: Domain,
    /// The bounds that hold in the whole tree.
    pub global: Domain,
    /// What branching has gained so far, on all workers.
    pub pseudocosts: Pseudocosts,
    /// What else it has led to, on this worker.
    pub history: BranchingHistory,
    /// The user's tolerances.
    pub tolerances: Tolerances,
    /// For each column, whether it is whole in some optimum once the other integer columns are.
    pub(crate) is_implied_integer: Vec<bool>,
    pub(crate) propagators: Vec<Slot<dyn Propagator>>,
    pub(crate) constraint_handlers: Vec<Slot<dyn ConstraintHandler>>,
    /// For each propagator, the mark up to which it has followed the domain in the present call.
    followed: Vec<usize>,
    /// The work of the leases before this one.
    pub(crate) earlier_work: u64,
}

/// The relaxation's last solution, as separators and heuristics see it.
pub(crate) fn lp_point<'a>(
    relaxation: &'a Relaxation,
    domain: &'a Domain,
    depth: u32,
    round: u32,
) -> Point<'a> {
    let safe_bound = relaxation.safe_bound();
    let mut point = Point::new(relaxation.primal(), &safe_bound.reduced_costs, domain);
    point.bound = safe_bound.bound;
    point.depth = depth;
    point.round = round;
    point.min_violation = min_violation(relaxation);
    point
}

/// The least violation of a cut that means anything at the relaxation's point.
pub(crate) fn min_violation(relaxation: &Relaxation) -> f64 {
    if relaxation.uses_simplex() {
        EXACT_VIOLATION
    } else {
        ESTIMATE_VIOLATION
    }
}

impl SearchState {
    pub(crate) fn new(
        relaxation: Relaxation,
        tolerances: Tolerances,
        propagators: Vec<Slot<dyn Propagator>>,
        constraint_handlers: Vec<Slot<dyn ConstraintHandler>>,
    ) -> Self {
        let columns = relaxation.columns();
        let domain = Domain::new(columns.lower.clone(), columns.upper.clone());
        Self {
            pseudocosts: Pseudocosts::new(columns.costs.len()),
            history: BranchingHistory::new(columns.costs.len()),
            is_implied_integer: vec![false; columns.costs.len()],
            global: domain.clone(),
            domain,
            relaxation,
            tolerances,
            followed: vec![0; propagators.len()],
            propagators,
            constraint_handlers,
            earlier_work: 0,
        }
    }

    /// All the work of this search so far.
    pub fn work(&self, context: &Context) -> u64 {
        self.earlier_work + context.work()
    }

    /// The relaxation's last solution, at a node of this `depth` after so many rounds of
    /// separation.
    pub fn point(&self, depth: u32, round: u32) -> Point<'_> {
        lp_point(&self.relaxation, &self.domain, depth, round)
    }

    /// The integer columns that are not whole at the relaxation's point.
    pub fn fractional_columns(&self) -> impl Iterator<Item = usize> {
        let (values, integer) = (self.relaxation.primal(), &self.relaxation.columns().integer);
        (0..values.len()).filter(|&j| integer[j] && self.tolerances.is_fractional(values[j]))
    }

    /// Has the propagators follow the changes after the mark `since`, and then each other's.
    pub fn propagate(&mut self, since: usize, context: &Context) -> Propagation {
        let outcome = self.run_propagators(since, context);
        if !outcome.is_feasible() {
            self.analyse(None, context);
        }
        outcome
    }

    fn analyse(&mut self, proof: Option<&Row>, context: &Context) {
        let failure = Failure {
            local: &self.domain,
            global: &self.global,
            proof,
        };
        for slot in &mut self.propagators {
            slot.plugin.analyse(failure, &mut self.history, context);
        }
    }

    fn run_propagators(&mut self, since: usize, context: &Context) -> Propagation {
        self.followed.clear();
        self.followed.resize(self.propagators.len(), since);
        for turn in 0..PROPAGATION_TURNS {
            for (slot, followed) in self.propagators.iter_mut().zip(&mut self.followed) {
                let mark = self.domain.mark();
                // In the first turn one runs even without changes, since a new cutoff may give it
                // work.
                if !slot.plugin.runs_at_nodes() || (turn > 0 && *followed == mark) {
                    continue;
                }
                let outcome = slot.call(context, |plugin| {
                    plugin.propagate(&mut self.domain, *followed, context)
                });
                *followed = self.domain.mark();
                slot.note_success(!outcome.is_feasible() || *followed > mark);
                if !outcome.is_feasible() {
                    return outcome;
                }
            }
        }
        Propagation::Done
    }

    /// Gives the propagators the reason why the last LP prunes its node.
    pub(crate) fn learn_from_pruning(&mut self, context: &Context) {
        if self.propagators.iter().any(|slot| slot.plugin.learns())
            && self.relaxation.uses_simplex()
            && context.prunes(self.relaxation.safe_bound().bound)
            && let Some(proof) = self.relaxation.dual_proof(context.threshold())
        {
            for slot in &mut self.propagators {
                slot.plugin.learn(&proof, &self.global, &self.domain);
            }
            self.analyse(Some(&proof), context);
        }
    }

    /// Submits the relaxation's point with its integer columns rounded, if none moves by more than
    /// `slack`. Returns the solution's value, if it is one.
    pub fn submit_lp_point(&mut self, slack: f64, context: &Context) -> Option<f64> {
        let columns = || {
            self.relaxation
                .primal()
                .iter()
                .zip(&self.relaxation.columns().integer)
        };
        if columns().any(|(&value, &integer)| integer && fractionality(value) > slack) {
            return None;
        }
        let rounded =
            |(&value, &integer): (&f64, &bool)| if integer { value.round() + 0.0 } else { value };
        let point = columns().map(rounded).collect();
        self.submit(point, context)
    }

    /// Submits a point whose integer columns are whole. Returns the solution's value, if it is one.
    pub fn submit(&mut self, mut point: Vec<f64>, context: &Context) -> Option<f64> {
        for slot in &mut self.constraint_handlers {
            match slot.call(context, |handler| handler.check(&point)) {
                Check::Feasible => {}
                Check::Replaced(replacement) => point = replacement,
                Check::Violated => return None,
            }
            slot.note_success(true);
        }
        context.submit(point).ok()
    }

    /// The point of a model's solution, if a constraint handler knows it.
    pub(crate) fn point_of(&self, solution: &[f64]) -> Option<Vec<f64>> {
        self.constraint_handlers
            .iter()
            .find_map(|slot| slot.plugin.point(solution))
    }

    /// The same for the incumbent.
    pub fn incumbent_point(&self, context: &Context) -> Option<Vec<f64>> {
        self.point_of(&context.incumbent()?.values)
    }

    /// The columns that the constraint handlers would branch on, best first.
    pub(crate) fn named_candidates(&mut self, depth: u32) -> Vec<u32> {
        let point = lp_point(&self.relaxation, &self.domain, depth, 0);
        let handlers = self.constraint_handlers.iter_mut();
        handlers
            .flat_map(|slot| slot.plugin.branching_candidates(&point))
            .collect()
    }
}
