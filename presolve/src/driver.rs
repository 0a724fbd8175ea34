//! The rounds of presolve: fast ones until nothing changes, medium ones while they pay, and then
//! exhaustive ones while those do.

use std::time::Instant;

use billhook_shared::{Stop, parameter::Parameter};

use crate::{
    Activity, Setup,
    logic::ProbingMemory,
    pass::{Account, Halt, Pass},
    presolvers::{self, Keeps, Presolver, Tier},
    reduction::Reducer,
};

pub(crate) const EFFORT: Parameter<f64> = Parameter::real(
    "presolving.effort",
    1.0,
    [0.0, 1e6],
    "Multiplies the budget of each presolver, which grows with the model and with its success.",
);

pub(crate) const DUAL_REDUCTIONS: Parameter<bool> = Parameter::switch(
    "presolving.dual_reductions",
    true,
    "Allow reductions that lose solutions, as long as they keep an optimal one.",
);

/// A budget is that of a model with this many more nonzeros, so that small ones are done in full.
const FREE_NONZEROS: usize = 20_000;

/// Beyond this size, the budgets of the exhaustive tier grow at this share of the rate.
const LARGE_MODEL: f64 = 600_000.0;
const LARGE_MODEL_RATE: f64 = 0.15;

/// A tier is repeated if it has changed this share of the problem.
const MEDIUM_PROGRESS: f64 = 0.005;
const EXHAUSTIVE_PROGRESS: f64 = 0.01;

/// Each tier is repeated at most so often in a row.
const MOST_ROUNDS: usize = 30;

/// A transaction counts as this many rows or columns removed, whatever it does.
const TRANSACTION_WEIGHT: f64 = 0.1;

struct Slot {
    presolver: &'static Presolver,
    account: Account,
    /// The number of all transactions when it last began.
    last_seen: Option<u64>,
    calls: u64,
    seconds: f64,
}

pub(crate) struct Driver<'a> {
    pub reducer: Reducer,
    pub memory: ProbingMemory,
    slots: Vec<Slot>,
    allows_dual_reductions: bool,
    transactions: u64,
    stop: &'a Stop,
}

/// How far presolve has come.
#[derive(Clone, Copy)]
struct Mark {
    lines: usize,
    nonzeros: usize,
    transactions: u64,
}

impl<'a> Driver<'a> {
    pub fn new(reducer: Reducer, setup: &Setup<'a>) -> Self {
        let allows_dual_reductions = DUAL_REDUCTIONS.get(setup.options);
        let problem = &reducer.problem;
        let size = (problem.nonzeros() + problem.height() + problem.width() + FREE_NONZEROS) as f64;
        let budget = |presolver: &Presolver| {
            let size = match presolver.tier {
                Tier::Exhaustive => size.min(LARGE_MODEL + LARGE_MODEL_RATE * (size - LARGE_MODEL)),
                Tier::Fast | Tier::Medium => size,
            };
            (presolver.effort as f64 * size * setup.effort * EFFORT.get(setup.options)) as u64
        };
        let is_used = |presolver: &&Presolver| {
            presolver.enabled.get(setup.options)
                && (presolver.suits_lp || !reducer.postsolve.keeps_duals())
                && (presolver.keeps == Keeps::AllSolutions || allows_dual_reductions)
        };
        let slot = |presolver: &'static Presolver| Slot {
            presolver,
            account: Account {
                effort: presolver.effort,
                budget: budget(presolver),
                ..Account::default()
            },
            last_seen: None,
            calls: 0,
            seconds: 0.0,
        };
        Self {
            slots: presolvers::ALL.iter().filter(is_used).map(slot).collect(),
            reducer,
            memory: ProbingMemory::default(),
            allows_dual_reductions,
            transactions: 0,
            stop: setup.stop,
        }
    }

    pub fn run(&mut self) -> Result<(), Halt> {
        self.fast_rounds()?;
        self.medium_rounds()?;
        for _ in 0..MOST_ROUNDS {
            let mark = self.mark();
            self.round(Tier::Exhaustive)?;
            if !self.has_progressed(mark, EXHAUSTIVE_PROGRESS) {
                return self.medium_rounds();
            }
        }
        Ok(())
    }

    fn fast_rounds(&mut self) -> Result<(), Halt> {
        loop {
            let before = self.transactions;
            self.round(Tier::Fast)?;
            if self.transactions == before {
                return Ok(());
            }
        }
    }

    fn medium_rounds(&mut self) -> Result<(), Halt> {
        for _ in 0..MOST_ROUNDS {
            let mark = self.mark();
            self.round(Tier::Medium)?;
            if !self.has_progressed(mark, MEDIUM_PROGRESS) {
                break;
            }
        }
        Ok(())
    }

    /// Calls each presolver of a tier. The cheaper tiers clean up after each.
    fn round(&mut self, tier: Tier) -> Result<(), Halt> {
        for index in 0..self.slots.len() {
            if self.slots[index].presolver.tier != tier {
                continue;
            }
            let mark = self.mark();
            self.call(index)?;
            if tier != Tier::Fast && self.transactions > mark.transactions {
                self.fast_rounds()?;
            }
            if tier == Tier::Exhaustive && self.has_progressed(mark, MEDIUM_PROGRESS) {
                self.medium_rounds()?;
            }
        }
        Ok(())
    }

    fn call(&mut self, index: usize) -> Result<(), Halt> {
        let slot = &mut self.slots[index];
        if slot.last_seen == Some(self.transactions) || slot.account.work > slot.account.budget {
            return Ok(());
        }
        slot.last_seen = Some(self.transactions);
        let (started, before) = (Instant::now(), slot.account.transactions);
        let outcome = (slot.presolver.run)(&mut Pass::new(
            &mut self.reducer,
            &mut self.memory,
            &mut slot.account,
            self.allows_dual_reductions,
            self.stop,
        ));
        slot.calls += 1;
        slot.seconds += started.elapsed().as_secs_f64();
        self.transactions += slot.account.transactions - before;
        match outcome {
            Ok(()) | Err(Halt::OutOfWork) if self.stop.is_set() => Err(Halt::Stopped),
            Err(Halt::OutOfWork) => Ok(()),
            outcome => outcome,
        }
    }

    fn mark(&self) -> Mark {
        let problem = &self.reducer.problem;
        Mark {
            lines: problem.live_rows + problem.live_columns,
            nonzeros: problem.nonzeros(),
            transactions: self.transactions,
        }
    }

    fn has_progressed(&self, before: Mark, share: f64) -> bool {
        let now = self.mark();
        let lines = before.lines.saturating_sub(now.lines) as f64
            + TRANSACTION_WEIGHT * (now.transactions - before.transactions) as f64;
        let nonzeros = before.nonzeros.saturating_sub(now.nonzeros) as f64;
        lines > share * before.lines as f64 || nonzeros > share * before.nonzeros as f64
    }

    pub fn activities(&self) -> Vec<Activity> {
        let activity = |slot: &Slot| Activity {
            name: slot.presolver.name(),
            calls: slot.calls,
            transactions: slot.account.transactions,
            work: slot.account.work,
            seconds: slot.seconds,
        };
        self.slots.iter().map(activity).collect()
    }
}
