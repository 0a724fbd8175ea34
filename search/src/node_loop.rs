//! What happens at one node: propagate, bound, prune, find solutions, separate, fix, branch.
//!
//! A node is closed only by a certified bound, by propagation, or when its best point is known. One
//! that the relaxation cannot settle is branched on, or if nothing is left to branch on, stays open.

use std::sync::Arc;

use billhook_lp::{Relaxation, Status};
use billhook_shared::{
    Context, Domain, Point,
    tolerance::{
        ESTIMATE_VIOLATION, EXACT_VIOLATION, FEASIBILITY, INTEGRALITY, REAL_GAP, fractionality,
    },
};

use super::{BranchAndCut, Verdict, branching::Choice, node::Node};

/// With no incumbent, progress is judged against a gap of this share of the bound.
const ASSUMED_GAP: f64 = 0.05;

/// A value this far outside its bounds was put there by a change of the bounds, and not by simplex's tolerance.
const STALE: f64 = 1e-4;

/// The most dives at the root, and the most neighbourhoods that it searches.
const ROOT_DIVES: u32 = 3;
const ROOT_NEIGHBOURHOODS: u32 = 4;

/// Strong branching may fix columns and start the node again this many times.
const RESTARTS: u32 = 4;

/// The relaxation's last solution, as the formulation sees it.
pub(crate) fn point<'a>(
    relaxation: &'a Relaxation,
    domain: &'a Domain,
    depth: u32,
    round: u32,
) -> Point<'a> {
    let safe_bound = relaxation.safe_bound();
    let mut point = Point::new(relaxation.primal(), &safe_bound.reduced_costs, domain);
    (point.bound, point.depth, point.round) = (safe_bound.bound, depth, round);
    point.min_violation = min_violation(relaxation);
    point
}

fn min_violation(relaxation: &Relaxation) -> f64 {
    if relaxation.uses_simplex() {
        EXACT_VIOLATION
    } else {
        ESTIMATE_VIOLATION
    }
}

/// Whether a solution is worth the node's bound, to within this `share` of its value to the user.
fn meets_bound(objective: f64, node: &Node, share: f64, context: &Context) -> bool {
    objective - node.bound <= share * (objective + context.goal().offset).abs().max(1.0)
}

/// The state of a node between its rounds.
pub(crate) struct Rounds {
    /// The domain was a fixed point of propagation at this mark.
    pub since: usize,
    /// The least bound of the lease's other open nodes.
    others: f64,
    /// The node's bound after each round under the present solver.
    bounds: Vec<f64>,
    first_bound: f64,
    count: u32,
    dives: u32,
    searches: u32,
    /// Whether separation has ended, and only dives and strong branching go on.
    is_cut: bool,
}

impl BranchAndCut {
    /// Processes `node`, whose bounds are in the domain, and raises its bound.
    pub(crate) fn process(
        &mut self,
        node: &mut Node,
        since: usize,
        others: f64,
        context: &Context,
    ) -> Result<Verdict, String> {
        let holds_debug_solution = self
            .debug_solution
            .as_ref()
            .is_some_and(|debug_solution| debug_solution.is_in(&self.domain));
        let verdict = self.settle(
            node,
            &mut Rounds {
                since,
                others,
                bounds: Vec::new(),
                first_bound: node.bound,
                count: 0,
                dives: 0,
                searches: 0,
                is_cut: false,
            },
            context,
        )?;
        if let Some(debug_solution) = self
            .debug_solution
            .as_ref()
            .filter(|_| holds_debug_solution)
        {
            debug_solution.check_node(&verdict, node, &self.domain, context)?;
        }
        Ok(verdict)
    }

    fn settle(
        &mut self,
        node: &mut Node,
        rounds: &mut Rounds,
        context: &Context,
    ) -> Result<Verdict, String> {
        let mut restarts = 0;
        self.relaxation.relax();
        loop {
            if !self.propagate(node, rounds, context) {
                return Ok(Verdict::Closed);
            }
            if node.depth == 0 && rounds.count == 0 && node.warm_start.is_none() {
                self.add_first_cuts(context)?;
                if !self.propagate(node, rounds, context) {
                    return Ok(Verdict::Closed);
                }
            }
            let status = self.bound(node, rounds, context);
            if context.prunes(node.bound) {
                self.analyse_conflict(context);
                return Ok(Verdict::Closed);
            } else if context.is_interrupted() {
                return Ok(Verdict::Interrupted);
            } else if status == Status::Unbounded && context.incumbent().is_some() {
                return Ok(Verdict::Unbounded);
            }
            let has_point = matches!(status, Status::Optimal | Status::Estimate);
            if has_point {
                let is_solved = self.find_solutions(node, rounds, status, context);
                if is_solved || context.prunes(node.bound) || !self.fix_by_reduced_costs(context) {
                    return Ok(Verdict::Closed);
                } else if self.go_on(node, rounds, status, context)? {
                    continue;
                } else if !self.propagate(node, rounds, context) {
                    return Ok(Verdict::Closed);
                } else if self.is_stale(status)
                    || self.try_once_more(node, rounds, status, context)?
                {
                    continue;
                }
            }
            match context.time("branching", || {
                self.choose(node, has_point, restarts < RESTARTS, context)
            }) {
                Choice::Split(branches) => return Ok(self.leave(node, branches, context)),
                Choice::Tightened => restarts += 1,
                Choice::Closed => return Ok(Verdict::Closed),
                Choice::AllFixed
                    if self.has_continuous_columns()
                        && self.relaxation.cross_over(&self.domain, context) => {}
                Choice::AllFixed => return Ok(self.settle_leaf(node, status, context)),
            }
        }
    }

    /// Whether propagation has cut off the optimal point, so that it says nothing about where to branch.
    fn is_stale(&self, status: Status) -> bool {
        let mut columns = self
            .relaxation
            .primal()
            .iter()
            .zip(&self.relaxation.columns().integer)
            .enumerate();
        let is_outside = |j: usize, value: f64| {
            value < self.domain.lower()[j] - STALE || value > self.domain.upper()[j] + STALE
        };
        status == Status::Optimal
            && columns.any(|(j, (&value, &integer))| integer && is_outside(j, value))
    }

    /// Before branching: searches for solutions, and at the root restarts. True if the node must then be
    /// bounded again.
    fn try_once_more(
        &mut self,
        node: &Node,
        rounds: &mut Rounds,
        status: Status,
        context: &Context,
    ) -> Result<bool, String> {
        let is_root = node.depth == 0;
        if self.heuristics
            && status == Status::Optimal
            && self.tuning.dive_share > 0.0
            && !self.neighbourhoods.is_inside
        {
            let (dives, searches) = if is_root {
                (ROOT_DIVES, ROOT_NEIGHBOURHOODS)
            } else {
                (1, 1)
            };
            if rounds.dives < dives
                && self.dive(
                    is_root && (rounds.dives == 0 || context.incumbent().is_none()),
                    context,
                )
            {
                rounds.dives += 1;
                return Ok(true);
            } else if rounds.searches < searches && self.search_neighbourhood(node, context)? {
                rounds.searches += 1;
                return Ok(true);
            }
        }
        if is_root && self.tuning.rations_cuts && self.drop_weak_cuts(rounds.first_bound, context) {
            return Ok(true);
        } else if !is_root || !self.shrink(context) {
            return Ok(false);
        }
        self.formulation.restart(context);
        rounds.bounds.clear();
        rounds.is_cut = false;
        Ok(true)
    }

    fn analyse_conflict(&mut self, context: &Context) {
        if self.tuning.learns
            && self.relaxation.uses_simplex()
            && context.prunes(self.relaxation.safe_bound().bound)
            && let Some(proof) = self.relaxation.dual_proof(context.threshold())
        {
            self.formulation.learn(&proof, &self.domain);
        }
    }

    fn propagate(&mut self, node: &Node, rounds: &mut Rounds, context: &Context) -> bool {
        if !context.time("propagation", || {
            self.formulation
                .propagate(&mut self.domain, rounds.since, context)
        }) {
            return false;
        }
        rounds.since = self.domain.mark();
        if node.depth == 0 {
            self.make_global();
        }
        true
    }

    pub(crate) fn add_first_cuts(&mut self, context: &Context) -> Result<(), String> {
        for (cut, multiplier) in context.time("first cuts", || {
            self.formulation.first_cuts(&self.domain, context)
        }) {
            self.add_cut(Arc::new(cut), multiplier, context)?;
        }
        Ok(())
    }

    fn bound(&mut self, node: &mut Node, rounds: &mut Rounds, context: &Context) -> Status {
        let steps = if node.depth == 0 {
            self.tuning.root_steps
        } else {
            self.tuning.node_steps
        };
        let status = context.time("bounding", || {
            self.relaxation.solve(&self.domain, steps, context)
        });
        node.bound = node.bound.max(self.relaxation.safe_bound().bound);
        if let (Some(origin), Some(last)) = (node.origin.take(), node.decisions.last()) {
            let gain = node.bound.min(context.cutoff()) - origin.bound;
            self.pseudocosts.observe(
                last.column as usize,
                origin.side.into(),
                gain / origin.distance,
            );
            self.ration.note_branching(gain);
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
                bound = self.relaxation.safe_bound().bound,
                cutoff = context.cutoff(),
                cuts = self.relaxation.cuts().len(),
                nonzeros = self.relaxation.nonzeros(),
                fixed = self.base
            );
        }
        status
    }

    /// Tries the point itself and then the heuristics. True if the point is the node's optimum.
    fn find_solutions(
        &mut self,
        node: &Node,
        rounds: &Rounds,
        status: Status,
        context: &Context,
    ) -> bool {
        let slack = if status == Status::Optimal {
            INTEGRALITY
        } else {
            ESTIMATE_VIOLATION
        };
        if let Some(objective) = self.submit_rounded(self.relaxation.primal(), slack, context)
            && status == Status::Optimal
            && meets_bound(objective, node, REAL_GAP / 2.0, context)
            && context.goal().step == 0.0
        {
            context.concede(node.bound);
            return true;
        }
        if self.heuristics && !self.neighbourhoods.is_inside {
            let point = point(&self.relaxation, &self.domain, node.depth, rounds.count - 1);
            context.time("heuristics", || {
                self.formulation.heuristics(&point, context)
            });
        }
        false
    }

    /// Submits `values` with their integer columns rounded, if none moves by more than `slack`.
    pub(crate) fn submit_rounded(
        &self,
        values: &[f64],
        slack: f64,
        context: &Context,
    ) -> Option<f64> {
        let columns = || values.iter().zip(&self.relaxation.columns().integer);
        if columns().any(|(&value, &integer)| integer && fractionality(value) > slack) {
            return None;
        }
        let rounded: Vec<f64> = columns()
            .map(|(&value, &integer)| if integer { value.round() + 0.0 } else { value })
            .collect();
        context.submit(self.formulation.solution(&rounded)?).ok()
    }

    /// Separates, and says whether another round is worth more than branching.
    fn go_on(
        &mut self,
        node: &Node,
        rounds: &mut Rounds,
        status: Status,
        context: &Context,
    ) -> Result<bool, String> {
        if !rounds.is_cut
            && (!self.is_tailing_off(node, rounds, context) || self.is_integral(status))
        {
            let added = self.separate(
                node.depth,
                rounds.count - 1,
                min_violation(&self.relaxation),
                context,
            )?;
            // An estimate improves by more steps alone.
            if added > 0 || (status == Status::Estimate && !self.relaxation.uses_simplex()) {
                return Ok(true);
            }
        }
        let escalated = context.time("crossover", || {
            self.relaxation.cross_over_if_hybrid(&self.domain, context)
        });
        if escalated {
            rounds.bounds.clear();
        } else if self.tuning.rations_cuts && !std::mem::replace(&mut rounds.is_cut, true) {
            if node.depth > 0 {
                return Ok(status == Status::Optimal && self.cut_in_tree(node, context)?);
            }
            // Dives and strong branching should run on the rows that the tree will have.
            self.drop_idle_cuts();
        }
        Ok(escalated)
    }

    /// Whether the point is an exact optimum that branching cannot cut off.
    fn is_integral(&self, status: Status) -> bool {
        let mut columns = self
            .relaxation
            .primal()
            .iter()
            .zip(&self.relaxation.columns().integer);
        status == Status::Optimal
            && columns.all(|(&value, &integer)| !integer || fractionality(value) <= INTEGRALITY)
    }

    fn is_tailing_off(&self, node: &Node, rounds: &Rounds, context: &Context) -> bool {
        let tuning = &self.tuning;
        let (most, window, share) = match node.depth {
            0 => (tuning.root_rounds, tuning.root_window, tuning.root_tailing),
            _ => (tuning.node_rounds, tuning.node_window, tuning.node_tailing),
        };
        let Some(&earlier) = rounds.bounds.iter().rev().nth(window) else {
            return rounds.bounds.len() > most as usize;
        };
        let gap = if context.cutoff().is_finite() {
            context.threshold() - earlier
        } else {
            ASSUMED_GAP * earlier.abs().max(1.0)
        };
        let is_rising = node.bound - earlier > share * gap;
        rounds.bounds.len() > most as usize || !is_rising
    }

    fn has_continuous_columns(&self) -> bool {
        self.relaxation
            .columns()
            .integer
            .iter()
            .enumerate()
            .any(|(j, &integer)| !integer && !self.domain.is_fixed(j))
    }

    /// Closes a node whose integer columns are all fixed, by its one candidate. If the LP's point and bound do
    /// not meet, it is solved again with more care.
    fn settle_leaf(&mut self, node: &mut Node, status: Status, context: &Context) -> Verdict {
        if !self.has_continuous_columns() {
            self.submit_rounded(self.domain.lower(), 0.0, context);
            return Verdict::Closed;
        } else if self.is_leaf_solved(node, status, context) {
            return Verdict::Closed;
        }
        let status = context.time("bounding", || {
            self.relaxation.solve_carefully(&self.domain, context)
        });
        node.bound = node.bound.max(self.relaxation.safe_bound().bound);
        if self.is_leaf_solved(node, status, context) {
            Verdict::Closed
        } else if context.is_interrupted() {
            Verdict::Interrupted
        } else {
            Verdict::Unsettled
        }
    }

    fn is_leaf_solved(&self, node: &Node, status: Status, context: &Context) -> bool {
        let found = (status == Status::Optimal)
            .then(|| self.submit_rounded(self.relaxation.primal(), 0.5, context));
        let is_met = found
            .flatten()
            .is_some_and(|objective| meets_bound(objective, node, FEASIBILITY, context));
        if is_met {
            context.concede(node.bound);
        }
        is_met || context.prunes(node.bound)
    }
}
