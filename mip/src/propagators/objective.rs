//! Propagates the objective cutoff like a row, after Achterberg, "Constraint integer programming",
//! section 7.6.
//!
//! Reduced costs say more once the LP is solved. This acts before it, and in dives and strong
//! branching. It matters most where the objective is one column that bounds many rows, as in
//! scheduling.

use std::rc::Rc;

use billhook_search::plugin::{Plugin, Propagation, Propagator, Setup};
use billhook_shared::{Context, Domain, Row, matrix::RowView, parameter::Parameter, trail::Reason};

use super::tighten::tighten;
use crate::{linear::Side, shared_data::Shared};

pub(crate) const PLUGIN: Plugin<dyn Propagator, Shared> = Plugin {
    enabled: Parameter::switch(
        "propagating.objective.enabled",
        true,
        "Tighten bounds so that the objective can still beat the incumbent.",
    ),
    parameters: &[],
    create,
};

/// It has credit for this many calls, earns so many by each deduction, and one in so many calls is
/// free.
const FIRST_CREDIT: u32 = 200;
const CREDIT_PER_DEDUCTION: u32 = 20;
const FREE_PERIOD: u32 = 64;

/// An objective of so few terms costs less than the call itself.
const FEW_TERMS: usize = 16;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Propagator>> {
    let costs = (0..).zip(setup.problem.model.columns.costs.iter().copied());
    let terms = costs.filter(|term| term.1 != 0.0);
    let row = Row::new(terms, f64::NEG_INFINITY, f64::INFINITY);
    if row.columns.is_empty() {
        return None;
    }
    setup.problem.cutoff_row.replace(Some(row));
    Some(Box::new(ObjectiveCutoff {
        shared: Rc::clone(setup.problem),
        credit: FIRST_CREDIT,
        skipped: 0,
    }))
}

struct ObjectiveCutoff {
    shared: Shared,
    credit: u32,
    skipped: u32,
}

impl Propagator for ObjectiveCutoff {
    fn propagate(&mut self, domain: &mut Domain, _since: usize, context: &Context) -> Propagation {
        let model = &self.shared.model;
        let limit = context.threshold() - model.columns.constant;
        let mut row = self.shared.cutoff_row.borrow_mut();
        let Some(row) = row.as_mut().filter(|_| limit.is_finite()) else {
            return Propagation::Done;
        };
        self.skipped += 1;
        let is_due = row.columns.len() <= FEW_TERMS
            || self.credit > 0
            || self.skipped >= FREE_PERIOD
            || limit < row.upper;
        if !is_due {
            return Propagation::Done;
        }
        self.skipped = 0;
        row.upper = limit;
        let (mark, row) = (domain.mark(), RowView::from(&*row));
        let is_feasible = tighten(row, Side::upper(row), model, domain, Reason::Cutoff);
        context.charge(3 * row.columns.len() as u64);
        self.credit = match is_feasible && domain.mark() == mark {
            true => self.credit.saturating_sub(1),
            false => (self.credit + CREDIT_PER_DEDUCTION).min(FIRST_CREDIT),
        };
        self.shared.has_cutoff_failed.set(!is_feasible);
        Propagation::from_feasible(is_feasible)
    }
}
