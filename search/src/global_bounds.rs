//! The bounds that hold in the whole tree, which are level 0 of the domain.
//!
//! They come from the root, from the root's reduced costs when the cutoff falls, and from other
//! workers, to whom they travel as cuts of one column.

use std::sync::Arc;

use billhook_lp::SafeBound;
use billhook_shared::{
    BoundChange, Context, Cut, Domain,
    parameter::{Declaration, Parameter},
    tolerance::INTEGRALITY,
    trail::Reason,
};

use crate::{
    BranchAndCut,
    error::SearchError,
    plugin::{Propagation, Propagator, Setup},
    reduced_costs,
    separation::LpChange,
};

const RESTART_SHARE: Parameter<f64> = Parameter::real(
    "restarts.fixed_share",
    0.2,
    [0.0, 1.0],
    "Once this share of the columns is fixed in the whole tree, they leave the LP. At the root, probing \
     and separation then begin again.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[RESTART_SHARE.declaration];

/// The root's last LP, and the threshold at which it last fixed columns.
struct RootLp {
    safe_bound: SafeBound,
    threshold: f64,
}

pub(crate) struct GlobalBounds {
    restart_share: f64,
    is_prepared: bool,
    /// Whether they leave nothing below the cutoff. That stays so, since the cutoff only falls.
    is_infeasible: bool,
    /// Other workers' bounds that are not in the domain yet.
    imported: Vec<BoundChange>,
    root: Option<RootLp>,
    /// The mark up to which the domain's changes have been declared global.
    declared: usize,
}

impl GlobalBounds {
    pub fn new<P>(setup: &Setup<P>) -> Self {
        Self {
            restart_share: setup.tuned(&RESTART_SHARE, |tuning| tuning.restart_share),
            is_prepared: false,
            is_infeasible: false,
            imported: Vec::new(),
            root: None,
            declared: 0,
        }
    }

    /// Takes another worker's cut if it is a bound on one column, and says whether it is.
    pub fn import(&mut self, cut: &Cut, integer: &[bool]) -> bool {
        let bound = as_bound(cut, integer);
        self.imported.extend(bound);
        bound.is_some()
    }

    /// Notes that nothing is left below the cutoff.
    pub fn close(&mut self) {
        self.is_infeasible = true;
    }

    pub fn keep_root_bound(&mut self, safe_bound: &SafeBound, context: &Context) {
        self.root = Some(RootLp {
            safe_bound: safe_bound.clone(),
            threshold: context.threshold(),
        });
    }

    fn is_outdated(&self, threshold: f64) -> bool {
        !self.is_prepared
            || !self.imported.is_empty()
            || self
                .root
                .as_ref()
                .is_some_and(|root| threshold < root.threshold)
    }
}

fn as_bound(cut: &Cut, integer: &[bool]) -> Option<BoundChange> {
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
    /// Declares that the domain's present bounds hold in the whole tree, and shares the new ones.
    pub(crate) fn make_global(&mut self) {
        let (domain, global) = (&self.state.domain, &mut self.state.global);
        assert_eq!(domain.level(), 0, "only level 0 holds in the whole tree");
        let since = std::mem::replace(&mut self.global_bounds.declared, domain.mark());
        for entry in &domain.trail()[since..] {
            let column = entry.new.column;
            let (lower, upper) = (
                domain.lower()[column as usize],
                domain.upper()[column as usize],
            );
            // The bounds of continuous columns creep in many small steps, and each would be a message.
            let is_worth_sending =
                self.state.relaxation.columns().integer[column as usize] || lower == upper;
            let is_news = entry.reason != Reason::Shared && is_worth_sending;
            if is_news && lower > global.lower()[column as usize] {
                self.separation
                    .pool
                    .publish(Arc::new(Cut::at_least(0, [(column, 1.0)], lower)));
            }
            if is_news && upper < global.upper()[column as usize] {
                self.separation
                    .pool
                    .publish(Arc::new(Cut::at_most(0, [(column, 1.0)], upper)));
            }
            let is_within = global.tighten(column as usize, lower, upper);
            assert!(is_within, "the domain has left the global bounds");
        }
        if since < domain.mark() {
            for slot in &mut self.state.propagators {
                slot.plugin.restrict(domain);
            }
        }
    }

    /// Takes the columns that are fixed in the whole tree out of the LP, if they are many.
    pub(crate) fn remove_fixed_columns(&mut self, context: &Context) -> LpChange {
        let share = self.global_bounds.restart_share;
        if !share.is_finite()
            || !self
                .state
                .relaxation
                .remove_fixed(&self.state.global, share)
        {
            return LpChange::Unchanged;
        }
        context.tally("restarts", 1);
        LpChange::Changed
    }

    pub(crate) fn restart_propagators(&mut self, context: &Context) -> Propagation {
        self.ask_propagators(
            |propagator, domain| propagator.restart(domain, context),
            context,
        )
    }

    /// Runs `hook` of each propagator on the domain, which is at level 0.
    fn ask_propagators(
        &mut self,
        hook: impl Fn(&mut dyn Propagator, &mut Domain) -> Propagation,
        context: &Context,
    ) -> Propagation {
        let domain = &mut self.state.domain;
        for slot in &mut self.state.propagators {
            let mark = domain.mark();
            let outcome = slot.call(context, |propagator| hook(propagator, domain));
            slot.note_success(!outcome.is_feasible() || domain.mark() > mark);
            if !outcome.is_feasible() {
                return outcome;
            }
        }
        Propagation::Done
    }

    /// Brings level 0 up to date, if anything has happened that bears on it. That undoes the other
    /// levels.
    pub(crate) fn update_global_bounds(
        &mut self,
        context: &Context,
    ) -> Result<Propagation, SearchError> {
        if !self.global_bounds.is_infeasible && self.global_bounds.is_outdated(context.threshold())
        {
            self.path.move_to_root(&mut self.state.domain);
            let is_feasible = self.tighten_level_zero(context).is_feasible();
            self.global_bounds.is_infeasible = !is_feasible;
            if let Some(optimum) = &self.debug_solution {
                optimum.check_global(is_feasible.then_some(&self.state.domain), context)?;
            }
        }
        Ok(Propagation::from_feasible(
            !self.global_bounds.is_infeasible,
        ))
    }

    fn tighten_level_zero(&mut self, context: &Context) -> Propagation {
        let (since, threshold) = (self.state.domain.mark(), context.threshold());
        let (bounds, state) = (&mut self.global_bounds, &mut self.state);
        if !bounds
            .imported
            .drain(..)
            .all(|change| state.domain.apply(change, Reason::Shared))
        {
            return Propagation::Infeasible;
        }
        if let Some(root) = bounds
            .root
            .as_mut()
            .filter(|root| threshold < root.threshold)
        {
            root.threshold = threshold;
            let integer = &state.relaxation.columns().integer;
            if self.fixes_by_reduced_costs
                && !reduced_costs::fix(&root.safe_bound, integer, threshold, &mut state.domain)
                    .is_feasible()
            {
                return Propagation::Infeasible;
            }
        }
        let was_prepared = std::mem::replace(&mut bounds.is_prepared, true);
        if !was_prepared
            && !self
                .ask_propagators(
                    |propagator, domain| propagator.prepare(domain, context),
                    context,
                )
                .is_feasible()
        {
            return Propagation::Infeasible;
        }
        if self.state.domain.mark() > since {
            if !self.state.propagate(since, context).is_feasible() {
                return Propagation::Infeasible;
            }
            self.make_global();
            self.remove_fixed_columns(context);
        }
        Propagation::Done
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_of_one_column_is_a_bound_and_is_rounded_if_the_column_is_integer() {
        let cut = Cut::at_most(0, [(1, 2.0)], 7.0);
        let upper = |is_integer| as_bound(&cut, &[false, is_integer]).map(|bound| bound.upper);
        assert_eq!([upper(false), upper(true)], [Some(3.5), Some(3.0)]);
        assert_eq!(
            as_bound(&Cut::at_most(0, [(0, 1.0), (1, 2.0)], 7.0), &[true; 2]),
            None
        );
    }
}
