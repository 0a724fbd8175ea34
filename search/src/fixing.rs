//! Reduced-cost fixing, and the bounds that hold in the whole tree.
//!
//! A point with a column `t` away from the safe bound's anchor is worth at least
//! `bound + t * penalty`. So the column can go no further than where that passes the threshold.

use std::sync::Arc;

use billhook_lp::SafeBound;
use billhook_shared::{BoundChange, Context, Cut, Domain, tolerance::INTEGRALITY};

use super::{
    BranchAndCut, Verdict,
    branching::Branch,
    node::{self, Node},
};

/// Tightens the integer columns of `domain`; false if nothing is left.
fn fix(safe_bound: &SafeBound, integer: &[bool], threshold: f64, domain: &mut Domain) -> bool {
    let room = threshold - safe_bound.bound;
    if !room.is_finite() {
        return true;
    }
    safe_bound
        .anchor
        .iter()
        .zip(&safe_bound.penalties)
        .zip(integer)
        .enumerate()
        .all(|(j, ((&anchor, &penalty), &integer))| {
            let farthest = (domain.upper()[j] - anchor).abs() + (domain.lower()[j] - anchor).abs();
            !(integer & (penalty > 0.0) & (farthest * penalty > room)) || {
                let reach = room / penalty + INTEGRALITY;
                domain.tighten(j, (anchor - reach).ceil() + 0.0, (anchor + reach).floor())
            }
        })
}

/// The bound that a cut of one column is.
pub(crate) fn as_bound(cut: &Cut, integer: &[bool]) -> Option<BoundChange> {
    let (&[column], &[coefficient]) = (cut.columns(), cut.coefficients()) else {
        return None;
    };
    let mut limit = cut.rhs() / coefficient.abs();
    if *integer.get(column as usize)? {
        limit = (limit - INTEGRALITY).ceil();
    }
    let (lower, upper) = if coefficient > 0.0 {
        (limit + 0.0, f64::INFINITY)
    } else {
        (f64::NEG_INFINITY, 0.0 - limit)
    };
    Some(BoundChange {
        column,
        lower,
        upper,
    })
}

impl BranchAndCut {
    pub(crate) fn fix_by_reduced_costs(&mut self, context: &Context) -> bool {
        fix(
            self.relaxation.safe_bound(),
            &self.relaxation.columns().integer,
            context.threshold(),
            &mut self.domain,
        )
    }

    /// Declares that the domain's present bounds hold in the whole tree, and shares the new ones.
    pub(crate) fn make_global(&mut self) {
        let columns = self.relaxation.columns();
        for BoundChange {
            column,
            lower,
            upper,
        } in node::decisions(&self.domain, self.base)
        {
            if lower > columns.lower[column as usize] {
                self.pool
                    .publish(Arc::new(Cut::at_least(0, [(column, 1.0)], lower)));
            }
            if upper < columns.upper[column as usize] {
                self.pool
                    .publish(Arc::new(Cut::at_most(0, [(column, 1.0)], upper)));
            }
        }
        if std::mem::replace(&mut self.base, self.domain.mark()) < self.base {
            self.formulation.restrict(&self.domain);
        }
    }

    /// Takes the columns that are fixed in the whole tree out of the relaxation, if they are many. The
    /// domain is at its base.
    pub(crate) fn shrink(&mut self, context: &Context) -> bool {
        let share = self.tuning.restart_share;
        let is_shrunk = share.is_finite() && self.relaxation.remove_fixed(&self.domain, share);
        context.tally("restarts", is_shrunk.into());
        is_shrunk
    }

    /// With the domain at its base, takes in other workers' fixings and what a new cutoff makes of
    /// the root's safe bound. False if nothing below the cutoff is left in the whole tree.
    pub(crate) fn tighten_globally(&mut self, context: &Context) -> bool {
        let (since, threshold) = (self.base, context.threshold());
        let domain = &mut self.domain;
        if !self
            .pending
            .iter()
            .all(|change| domain.tighten(change.column as usize, change.lower, change.upper))
        {
            return false;
        }
        let theirs = self.domain.mark();
        if let Some((safe_bound, _)) = self.root.as_ref().filter(|root| threshold < root.1)
            && !fix(
                safe_bound,
                &self.relaxation.columns().integer,
                threshold,
                &mut self.domain,
            )
        {
            return false;
        }
        let own = self.domain.mark() > theirs;
        if self.domain.mark() > since
            && !self.formulation.propagate(&mut self.domain, since, context)
        {
            return false;
        }
        // Only now is it safe to forget them: a failure above undoes to the base, and must recur.
        self.pending.clear();
        self.root.iter_mut().for_each(|root| root.1 = threshold);
        if self.domain.mark() > since {
            self.base = if own { theirs } else { self.domain.mark() };
            self.make_global();
            self.formulation.restrict(&self.domain);
            self.shrink(context);
        }
        true
    }

    /// The verdict on a node that is to be split. The root leaves its safe bound for later cutoffs.
    pub(crate) fn leave(
        &mut self,
        node: &Node,
        branches: [Branch; 2],
        context: &Context,
    ) -> Verdict {
        if node.depth == 0 {
            self.root = Some((self.relaxation.safe_bound().clone(), context.threshold()));
        }
        Verdict::Split(branches)
    }
}
