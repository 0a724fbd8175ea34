//! One call of a presolver: what it sees, how it proposes reductions, and its budget.
//!
//! A presolver may search for candidates on many threads. It then proposes one transaction at a
//! time, each worked out on the problem as the ones before have left it. So two dual reductions
//! never rest on different optima, and the result does not depend on the threads.

use std::ops::Deref;

use billhook_shared::Stop;

use crate::{
    logic::ProbingMemory,
    problem::{Problem, Sign},
    reduction::{Reducer, Reduction},
};

/// Each row, column or nonzero that a presolver removes earns it this many times its effort.
const REWARD: u64 = 10;

/// Why a presolver returns early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Infeasible,
    /// The model is unbounded if it has any solution.
    Unbounded,
    Stopped,
    /// This presolver has used up its budget. The others go on.
    OutOfWork,
}

/// What the driver keeps for a presolver from one call to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Account {
    /// The entries that it may look at for each nonzero.
    pub effort: u64,
    /// The work that it has been granted, and has done.
    pub budget: u64,
    pub work: u64,
    pub transactions: u64,
    pub row_cursor: usize,
    pub column_cursor: usize,
}

pub(crate) struct Pass<'a> {
    pub(crate) memory: &'a mut ProbingMemory,
    /// Whether reductions may lose solutions, as long as they keep an optimum.
    pub(crate) allows_dual_reductions: bool,
    reducer: &'a mut Reducer,
    account: &'a mut Account,
    stop: &'a Stop,
}

impl Deref for Pass<'_> {
    type Target = Problem;

    #[inline]
    fn deref(&self) -> &Problem {
        &self.reducer.problem
    }
}

impl<'a> Pass<'a> {
    pub fn new(
        reducer: &'a mut Reducer,
        memory: &'a mut ProbingMemory,
        account: &'a mut Account,
        allows_dual_reductions: bool,
        stop: &'a Stop,
    ) -> Self {
        Self {
            memory,
            allows_dual_reductions,
            reducer,
            account,
            stop,
        }
    }

    /// Whether postsolve must be able to restore the duals of an LP.
    pub fn keeps_duals(&self) -> bool {
        self.reducer.postsolve.keeps_duals()
    }

    pub fn stop(&self) -> &'a Stop {
        self.stop
    }

    /// Whether the bound of `column` in this direction never stands in the way of a trade against
    /// a column that it dominates.
    pub fn is_free_to_move(&self, column: usize, sign: Sign) -> bool {
        let data = self.column(column);
        // A finite bound of an LP could take a multiplier that the dominated column cannot bear.
        if data.reach(sign) == f64::INFINITY || self.keeps_duals() {
            return data.reach(sign) == f64::INFINITY;
        }
        // At a bound that satisfies all sides that it helps, the other column is not needed either.
        self.is_bound_implied(column, sign)
            || (sign.times(data.cost) >= 0.0
                && self.useful_reach(column, sign).is_at_most(data.reach(sign)))
    }

    /// The rows that have changed since this presolver last asked. Some may be gone.
    pub fn take_changed_rows(&mut self) -> Vec<usize> {
        let log = &mut self.reducer.problem.changed_rows;
        log.read(&mut self.account.row_cursor)
    }

    /// The same for columns.
    pub fn take_changed_columns(&mut self) -> Vec<usize> {
        let log = &mut self.reducer.problem.changed_columns;
        log.read(&mut self.account.column_cursor)
    }

    /// Works out anew by how much a term of `row` can vary. That changes nothing in the model.
    pub fn refresh_widest(&mut self, row: usize) {
        self.reducer.problem.refresh_widest(row);
    }

    /// Counts entries looked at.
    #[inline]
    pub fn spend(&mut self, entries: usize) -> Result<(), Halt> {
        self.account.work += entries as u64;
        if self.stop.is_set() {
            Err(Halt::Stopped)
        } else if self.account.work > self.account.budget {
            Err(Halt::OutOfWork)
        } else {
            Ok(())
        }
    }

    /// Adds to the budget, for a success that removes nothing yet.
    pub fn earn(&mut self, entries: usize) {
        self.account.budget += entries as u64;
    }

    /// Applies all the reductions of a `transaction`. Only together need they keep an optimum.
    pub fn commit(&mut self, transaction: impl IntoIterator<Item = Reduction>) -> Result<(), Halt> {
        let size =
            |problem: &Problem| problem.nonzeros() + problem.live_rows + problem.live_columns;
        let (size_before, work_before) = (size(self), self.reducer.problem.work);
        for reduction in transaction {
            self.reducer.apply(reduction)?;
        }
        let removed = size_before.saturating_sub(size(self)) as u64;
        self.account.budget += REWARD * self.account.effort * removed;
        self.account.work += self.reducer.problem.work - work_before;
        self.account.transactions += 1;
        Ok(())
    }
}
