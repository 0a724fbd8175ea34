//! Learns a conflict from each node that fails, and propagates it at other nodes, after Achterberg,
//! "Conflict analysis in mixed integer programming". Short conflicts go to the other workers.

use std::{rc::Rc, sync::Arc};

use billhook_search::{
    BranchingHistory,
    plugin::{Direction, Failure, Plugin, Propagation, Propagator, Setup},
};
use billhook_shared::{Context, Cut, Domain, codec, matrix::RowView, parameter::Parameter};

use crate::{
    conflicts::{Analysis, Bound, Cause, Store},
    linear::Side,
    shared_data::Shared,
};

const LONGEST: Parameter<u32> = Parameter::count(
    "propagating.conflicts.longest",
    60,
    [1, 1_000_000],
    "The most bounds in a conflict that is kept.",
);

const LONGEST_SHARED: Parameter<u32> = Parameter::count(
    "propagating.conflicts.longest_shared",
    5,
    [0, 1_000_000],
    "The most bounds in a conflict that goes to the other workers.",
);

pub(crate) const PLUGIN: Plugin<dyn Propagator, Shared> = Plugin {
    enabled: Parameter::switch(
        "propagating.conflicts.enabled",
        true,
        "Learn from each node that fails which of its bounds are to blame, and never set those together again.",
    ),
    parameters: &[LONGEST.declaration, LONGEST_SHARED.declaration],
    create,
};

/// The conflicts may have this many bounds together, and one more for each two nonzeros.
const LEAST_CAPACITY: usize = 20_000;

/// The work of an entry that is looked at.
const ENTRY_WORK: u64 = 5;

/// Analysis goes on while it has credit, in entries. It has some to begin with, and earns more by
/// each failure, and by each deduction that a conflict makes.
const FIRST_CREDIT: i64 = 2_000_000;
const CREDIT_PER_FAILURE: i64 = 100;
const CREDIT_PER_DEDUCTION: i64 = 1_000;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Propagator>> {
    let model = &setup.problem.model;
    Some(Box::new(Conflicts {
        shared: Rc::clone(setup.problem),
        store: Store::new(model.width(), LEAST_CAPACITY + model.nonzeros() / 2),
        analysis: Analysis::new(Arc::clone(model)),
        longest: LONGEST.get(setup.options) as usize,
        longest_shared: LONGEST_SHARED.get(setup.options) as usize,
        failed: None,
        unshared: Vec::new(),
        credit: FIRST_CREDIT,
    }))
}

struct Conflicts {
    shared: Shared,
    store: Store,
    analysis: Analysis,
    longest: usize,
    longest_shared: usize,
    /// The conflict on which its own last call failed.
    failed: Option<u32>,
    unshared: Vec<Vec<Bound>>,
    credit: i64,
}

impl Conflicts {
    fn keep(&mut self, bounds: Vec<Bound>, context: &Context) {
        // Every worker reads what each shares. So from 16 workers on, each doubling takes one bound
        // off the limit, down to pairs.
        let doublings = (context.workers() / 8).max(1).ilog2() as usize;
        let longest =
            (self.longest_shared.saturating_sub(doublings)).max(self.longest_shared.min(2));
        if bounds.len() <= longest {
            self.unshared.push(bounds.clone());
        }
        self.store.add(bounds);
    }

    /// The clause of a conflict whose columns are all binary.
    fn as_cut(&self, bounds: &[Bound]) -> Option<Cut> {
        let columns = &self.shared.model.columns;
        let is_binary = |one: &Bound| {
            (
                columns.lower[one.column as usize],
                columns.upper[one.column as usize],
            ) == (0.0, 1.0)
        };
        let terms = bounds
            .iter()
            .map(|one| (one.column, if one.is_upper { 1.0 } else { -1.0 }));
        let ones = bounds.iter().filter(|one| !one.is_upper).count();
        (bounds.iter().all(is_binary)).then(|| Cut::at_least(0, terms, 1.0 - ones as f64))
    }
}

impl Propagator for Conflicts {
    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> Propagation {
        for bounds in self.shared.found_conflicts.take() {
            self.keep(bounds, context);
        }
        let mark = domain.mark();
        self.failed = self.store.propagate(domain, since).err();
        let deductions = domain.mark() - mark + usize::from(self.failed.is_some());
        self.credit += CREDIT_PER_DEDUCTION * deductions as i64 - self.store.work as i64 / 4;
        self.credit = self.credit.clamp(-FIRST_CREDIT, 10 * FIRST_CREDIT);
        context.charge(ENTRY_WORK * std::mem::take(&mut self.store.work));
        Propagation::from_feasible(self.failed.is_none())
    }

    fn restrict(&mut self, global: &Domain) {
        self.store.retire_units(global);
    }

    fn learns(&self) -> bool {
        true
    }

    fn analyse(&mut self, failure: Failure, history: &mut BranchingHistory, context: &Context) {
        let shared = Rc::clone(&self.shared);
        let (model, failed_row) = (&shared.model, shared.failed_row.take());
        let cutoff_row = shared.cutoff_row.borrow();
        let has_cutoff_failed = self.shared.has_cutoff_failed.take();
        let proof = (failure.proof).or(cutoff_row.as_ref().filter(|_| has_cutoff_failed));
        let cause = match (proof, failed_row, self.failed.take()) {
            (Some(proof), ..) => Cause::Side(proof.into(), Side::upper(RowView::from(proof))),
            (None, Some((row, side)), _) => Cause::Side(model.row(row), side),
            (None, None, Some(number)) => Cause::Conflict(number),
            (None, None, None) => return,
        };
        self.credit += CREDIT_PER_FAILURE;
        if self.credit < 0 {
            return;
        }
        let (local, global) = (failure.local, failure.global);
        let cutoff_row = cutoff_row.as_ref().map(RowView::from);
        let learnt = self
            .analysis
            .run(cause, local, global, &self.store, cutoff_row, self.longest);
        let work = std::mem::take(&mut self.analysis.work);
        self.credit -= work as i64;
        context.charge(ENTRY_WORK * work);
        if let Some(learnt) = learnt {
            let branching = |bound: Bound| {
                let direction = if bound.is_upper {
                    Direction::Down
                } else {
                    Direction::Up
                };
                (bound.column as usize, direction)
            };
            history.note_conflict(self.analysis.involved(local).map(branching));
            self.keep(learnt.bounds, context);
        }
    }

    fn conflicts(&self) -> Vec<Cut> {
        let short =
            (self.store.iter()).filter(|bounds| (2..=self.longest_shared).contains(&bounds.len()));
        short.filter_map(|bounds| self.as_cut(bounds)).collect()
    }

    fn take_note(&mut self) -> Option<Vec<u8>> {
        let unshared = std::mem::take(&mut self.unshared);
        (!unshared.is_empty()).then(|| codec::encode(&unshared))
    }

    fn read_note(&mut self, note: &[u8]) {
        let integer = &self.shared.model.columns.integer;
        let fits = |bound: &Bound| integer.get(bound.column as usize) == Some(&true);
        for bounds in codec::decode::<Vec<Vec<Bound>>>(note).into_iter().flatten() {
            if bounds.iter().all(fits) {
                self.store.add(bounds);
            }
        }
    }
}
