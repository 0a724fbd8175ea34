//! A dive looks for a solution by rounding one column after another, and solving the LP after each.
//! It backs up one step when that fails, and then puts the relaxation back as it was.

use billhook_lp::Status;
use billhook_shared::{
    Context,
    tolerance::{INTEGRALITY, fractionality},
};

use super::BranchAndCut;

/// Which column to round next, and which way.
#[derive(Clone, Copy)]
enum Rule {
    /// The one nearest to a whole value.
    Nearest,
    /// The one whose pseudocosts favour one way most.
    Pseudocost,
    /// The one nearest to its value in the incumbent.
    Guided,
    /// The one nearest to the whole value above, which suits covering and partitioning.
    Upward,
}

const RULES: [Rule; 4] = [Rule::Upward, Rule::Pseudocost, Rule::Guided, Rule::Nearest];

/// A dive rounds one column, and one more for each so many that are fractional: the first number, and the
/// second once half its budget is spent.
const BATCH: (usize, usize) = (30, 5);

/// A dive is given up after this share of all work so far, and at the earliest after the second number.
const BUDGET: (f64, f64) = (0.8, 1e7);

/// The work of the dives, and their number.
#[derive(Default)]
pub(crate) struct Dives {
    own_work: u64,
    count: usize,
}

impl BranchAndCut {
    /// Dives from the present optimum, if that `is_due` or dives have not had their share of the work.
    pub(crate) fn dive(&mut self, is_due: bool, context: &Context) -> bool {
        let before = context.work();
        let share = self.tuning.dive_share
            * if context.cutoff().is_finite() {
                1.0
            } else {
                4.0
            };
        if !is_due && self.dives.own_work as f64 >= share * self.work(context) as f64 {
            return false;
        }
        let (start, mark) = (self.relaxation.warm_start(), self.domain.mark());
        let guide = context
            .incumbent()
            .and_then(|incumbent| self.formulation.point(&incumbent.values));
        let rule = RULES[self.dives.count % RULES.len()];
        let budget = (BUDGET.0 * self.work(context) as f64).max(BUDGET.1) as u64;
        context.time("heuristics: diving", || {
            while context.work() < before + budget && !context.is_interrupted() {
                let batch = if context.work() < before + budget / 2 {
                    BATCH.0
                } else {
                    BATCH.1
                };
                if !self.descend(rule, guide.as_deref(), batch, context) {
                    break;
                }
            }
        });
        self.domain.undo(mark);
        self.relaxation.restore(&start, |_| None);
        self.dives.own_work += context.work() - before;
        self.dives.count += 1;
        true
    }

    /// One step down; false at the bottom.
    fn descend(
        &mut self,
        rule: Rule,
        guide: Option<&[f64]>,
        batch: usize,
        context: &Context,
    ) -> bool {
        let (values, integer) = (self.relaxation.primal(), &self.relaxation.columns().integer);
        let rounding = |column: usize| {
            let (value, fraction) = (values[column], values[column] - values[column].floor());
            let losses = [
                fraction * self.pseudocosts.rate(column, 0),
                (1.0 - fraction) * self.pseudocosts.rate(column, 1),
            ];
            match (rule, guide) {
                (Rule::Guided, Some(guide)) => (
                    (value - guide[column]).abs(),
                    column,
                    value,
                    guide[column] > value,
                ),
                (Rule::Pseudocost, _) => (
                    losses[0].min(losses[1]) / (losses[0] + losses[1] + 1e-12),
                    column,
                    value,
                    losses[1] < losses[0],
                ),
                (Rule::Upward, _) => (1.0 - fraction, column, value, true),
                _ => (fractionality(value), column, value, fraction > 0.5),
            }
        };
        let mut ranked: Vec<_> = (0..values.len())
            .filter(|&j| {
                integer[j] && fractionality(values[j]) > INTEGRALITY && !self.domain.is_fixed(j)
            })
            .map(rounding)
            .collect();
        if ranked.is_empty() {
            self.submit_rounded(values, INTEGRALITY, context);
            return false;
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (_, first, value, is_up) = ranked[0];
        let mark = self.domain.mark();
        [
            &ranked[..1 + ranked.len() / batch],
            &[(0.0, first, value, !is_up)],
        ]
        .into_iter()
        .any(|roundings| {
            self.domain.undo(mark);
            let mut is_changed = false;
            for &(_, column, value, is_up) in roundings {
                let (since, (lower, upper)) = (
                    self.domain.mark(),
                    if is_up {
                        (value.ceil(), f64::INFINITY)
                    } else {
                        (f64::NEG_INFINITY, value.floor())
                    },
                );
                if self.domain.tighten(column, lower, upper)
                    && self.formulation.propagate(&mut self.domain, since, context)
                {
                    is_changed |= self.domain.mark() > since;
                } else {
                    self.domain.undo(since);
                }
            }
            is_changed
                && self.relaxation.solve(&self.domain, 0, context) == Status::Optimal
                && !context.prunes(self.relaxation.safe_bound().bound)
        })
    }
}
