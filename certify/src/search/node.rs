//! One node: propagate, solve the LP, and either prove a leaf or choose a branching.

use std::rc::Rc;

use billhook_lp::Status;
use billhook_shared::{
    Context,
    tolerance::{FEASIBILITY, INTEGRALITY, fractionality},
};

use super::{CertifyingSearch, DualBound};
use crate::{
    fragment::Branching,
    prover::{Proof, Side, Weights},
};

/// A multiplier whose pull is below this share of the largest is noise.
const NOISE: f64 = 1e-13;

/// The bound of an open node may lose this share of itself.
const OPEN_LOSS: f64 = 1e-7;

/// On one path, this many nodes are split although their LP gave no reason to. Each doubles the
/// effort on what may be beyond floating point.
const MOST_BLIND_SPLITS: usize = 12;

pub(super) enum Verdict {
    /// The node needs no more search. The proof may be missing or weak, if its numbers are too hard.
    Closed(Option<Proof>),
    /// With the LP's bound, if it has one.
    Split(Branching, Option<DualBound>),
    Interrupted(Option<DualBound>),
    Unbounded,
}

impl CertifyingSearch {
    /// The last LP's multipliers, and their value on the sides alone.
    pub(super) fn weights(&self) -> (Weights, f64) {
        let (rows, multipliers) = (self.matrix.rows(), self.relaxation.multipliers());
        let pull = |row: usize| multipliers[row].abs() * self.row_sizes.get(row).unwrap_or(&1.0);
        let noise = NOISE * (0..multipliers.len()).map(pull).fold(0.0, f64::max);
        let (mut weights, mut priced) = (Weights::new(), 0.0);
        for (row, &weight) in multipliers
            .iter()
            .enumerate()
            .filter(|pair| pull(pair.0) > noise)
        {
            if let Some(line) = self.line_of(row, Side::lower_if(weight > 0.0)) {
                priced += weight
                    * match row.checked_sub(rows.len()) {
                        None => rows.get(row).side(weight),
                        Some(cut) => self.relaxation.cuts()[cut].rhs(),
                    };
                weights.push((Rc::clone(line), weight));
            }
        }
        (weights, priced)
    }

    pub(super) fn solve_lp(&mut self, context: &Context) -> Status {
        context.time("bounding", || {
            self.relaxation.solve(&self.prover.trail.domain, 0, context)
        })
    }

    /// The bound of the last LP, if that is finite.
    pub(super) fn dual_bound(&self) -> Option<DualBound> {
        let bound = self.relaxation.safe_bound().bound;
        bound.is_finite().then(|| DualBound {
            duals: self.weights().0,
            bound,
        })
    }

    /// Proves `lp` as far as is needed to prune its node, or else nearly in full.
    pub(super) fn prove(&mut self, lp: &DualBound, context: &Context) -> Option<Proof> {
        let enough = if context.prunes(lp.bound) {
            context.threshold()
        } else {
            lp.bound - OPEN_LOSS * lp.bound.abs().max(1e-3)
        };
        context.time("proving", || {
            self.prover.prove_bound(&lp.duals, lp.bound, enough)
        })
    }

    /// Proves what the last LP has shown, as far as is needed to prune its node, or else in full.
    pub(super) fn prove_lp(&mut self, context: &Context) -> Option<Proof> {
        let safe_bound = self.relaxation.safe_bound();
        if safe_bound.bound < f64::INFINITY {
            let lp = self.dual_bound()?;
            let enough = context.threshold().min(lp.bound);
            return context.time("proving", || {
                self.prover.prove_bound(&lp.duals, lp.bound, enough)
            });
        }
        let (ray, priced) = self.weights();
        let at_anchor = safe_bound.reduced_costs.iter().zip(&safe_bound.anchor);
        let of_bounds: f64 = at_anchor
            .map(|(cost, end)| cost * end)
            .filter(|term| term.is_finite())
            .sum();
        context.time("proving", || {
            self.prover.prove_infeasible(&ray, priced + of_bounds)
        })
    }

    /// Submits the LP's point if it is whole, and returns its value if it is a solution.
    fn submit_lp_point(&mut self, context: &Context) -> Option<f64> {
        let columns = || {
            self.relaxation
                .primal()
                .iter()
                .zip(&self.prover.model.is_integer)
        };
        if columns().any(|(&value, &is_integer)| is_integer && fractionality(value) > INTEGRALITY) {
            return None;
        }
        let rounded = |(&value, &is_integer): (&f64, &bool)| {
            if is_integer {
                value.round() + 0.0
            } else {
                value
            }
        };
        context.submit(columns().map(rounded).collect()).ok()
    }

    /// Bounds the present node, whose changes have been propagated. `observe` is told its first bound.
    pub(super) fn solve_node(
        &mut self,
        observe: impl FnOnce(&mut Self, f64),
        context: &Context,
    ) -> Verdict {
        let mut status = self.solve_lp(context);
        observe(self, self.relaxation.safe_bound().bound);
        let mut best: Option<Proof> = None;
        for is_careful in [false, true] {
            if is_careful {
                context.tally("LPs solved again for a proof", 1);
                status = self
                    .relaxation
                    .solve_carefully(&self.prover.trail.domain, context);
            }
            let bound = self.relaxation.safe_bound().bound;
            if context.is_interrupted() && !context.prunes(bound) {
                return Verdict::Interrupted(self.dual_bound());
            } else if status == Status::Unbounded && context.incumbent().is_some() {
                return Verdict::Unbounded;
            }
            let solution = (status == Status::Optimal)
                .then(|| self.submit_lp_point(context))
                .flatten();
            if context.prunes(bound) || solution.is_some() {
                let proof = self.prove_lp(context);
                best = best
                    .into_iter()
                    .chain(proof)
                    .max_by(|a, b| a.bound.total_cmp(&b.bound));
                if best.is_some_and(|proof| is_enough(proof, solution, context)) {
                    self.learn_dual_proof();
                    return Verdict::Closed(best);
                }
            } else if status == Status::Optimal {
                match self.split(bound, context) {
                    Some(verdict) => return verdict,
                    // Rounding the point has made it infeasible, which a split will mend.
                    None => break,
                }
            }
        }
        let may_split = self.path.iter().filter(|frame| frame.is_blind).count() < MOST_BLIND_SPLITS;
        match self.any_branching().filter(|_| may_split) {
            Some(branching) => Verdict::Split(branching, None),
            None => {
                context.tally("leaves without a full proof", 1);
                Verdict::Closed(best.or_else(|| self.prove_lp(context)))
            }
        }
    }

    /// Branches on the LP's point, if it is fractional, and fixes what the children need not search.
    fn split(&mut self, bound: f64, context: &Context) -> Option<Verdict> {
        let branching = context.time("branching", || self.choose_branching(bound, context))?;
        let lp = self.dual_bound();
        if let Some(lp) = &lp {
            let mark = self.prover.trail.mark();
            self.fix_by_reduced_costs(lp);
            if self.prover.trail.mark() > mark {
                if let Some(proof) = self.propagate(mark) {
                    return Some(Verdict::Closed(Some(proof)));
                }
                self.drop_if_crossed(mark);
            }
        }
        Some(Verdict::Split(branching, lp))
    }

    /// Undoes the changes from `mark` on, if they cross a bound and that could not be proved.
    pub(super) fn drop_if_crossed(&mut self, mark: usize) {
        let trail = &mut self.prover.trail;
        if trail.changes[mark..]
            .iter()
            .any(|change| trail.is_crossed(change.column as usize))
        {
            trail.undo(mark);
        }
    }
}

/// Whether `proof` closes a node whose LP has this `solution`, if any.
fn is_enough(proof: Proof, solution: Option<f64>, context: &Context) -> bool {
    if context.prunes(proof.bound) {
        return true;
    }
    let tolerance = |value: f64| FEASIBILITY * (value + context.goal().offset).abs().max(0.5);
    let is_met = solution.is_some_and(|value| value - proof.bound <= tolerance(value));
    if is_met {
        context.concede(proof.bound);
    }
    is_met
}
