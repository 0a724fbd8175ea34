//! The state and the steps of the clause-learning search.

use std::{collections::BinaryHeap, sync::Arc};

use billhook_shared::{Context, Domain, Random, trail::Reason};
use rand::Rng;

use crate::{
    conflicts::{Analysis, Bound, Cause, Learnt, Store},
    linear::Linear,
    propagators::RowPropagator,
};

/// The work of an entry that analysis or a conflict looks at, and of a decision.
const ENTRY_WORK: u64 = 5;
const DECISION_WORK: u64 = 100;

/// It restarts after this many failures times the next number of Luby's sequence.
const RESTART_UNIT: u64 = 50;

/// Each failure counts this many times as much as the one before.
const GROWTH: f64 = 1.05;

/// The most bounds in a conflict that it keeps, and in one that it gives to the tree.
const LONGEST: usize = 2_000;
const LONGEST_FOR_TREE: usize = 4;

/// The conflicts may have this many bounds together.
const CAPACITY: usize = 400_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Searching,
    /// Every integer column is fixed.
    Complete,
}

/// The `index`th of 1, 1, 2, 1, 1, 2, 4, .., counted from one.
fn luby(mut index: u64) -> u64 {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2)
}

pub(super) struct Solver {
    model: Arc<Linear>,
    domain: Domain,
    /// The bounds before the first decision.
    base: Domain,
    rows: RowPropagator,
    store: Store,
    analysis: Analysis,
    /// The mark before each decision, and up to which all is propagated.
    decisions: Vec<usize>,
    propagated: usize,
    /// For each column, how much it has had to do with failures lately, and the value to try.
    activities: Vec<f64>,
    phases: Vec<f64>,
    bump: f64,
    /// The bits of an activity with its column. It has every open integer column, and stale entries.
    queue: BinaryHeap<(u64, u32)>,
    is_queued: Vec<bool>,
    failures: u64,
    restarts: u64,
    random: Random,
    /// The short conflicts that it has learnt, for the caller to take.
    pub for_tree: Vec<Vec<Bound>>,
    /// Whether it has shown that there is no solution.
    pub is_refuted: bool,
}

impl Solver {
    pub fn new(model: &Arc<Linear>, seed: u64) -> Self {
        let (columns, mut random) = (&model.columns, billhook_shared::random(seed));
        let cheapest = |j: usize| match columns.costs[j] < 0.0 && columns.upper[j].is_finite() {
            true => columns.upper[j],
            false => 0.0,
        };
        // Long columns come first, until failures have said more.
        let first_activity =
            |j: usize| 1e-6 * (model.column(j).len() as f64 + random.random::<f64>());
        let mut solver = Self {
            model: Arc::clone(model),
            domain: model.domain(),
            base: model.domain(),
            rows: RowPropagator::new(Arc::clone(model)),
            store: Store::new(model.width(), CAPACITY),
            analysis: Analysis::new(Arc::clone(model)),
            decisions: Vec::new(),
            propagated: 0,
            activities: (0..model.width()).map(first_activity).collect(),
            phases: (0..model.width()).map(cheapest).collect(),
            bump: 1.0,
            queue: BinaryHeap::new(),
            is_queued: Vec::new(),
            failures: 0,
            restarts: 0,
            random,
            for_tree: Vec::new(),
            is_refuted: false,
        };
        solver.requeue();
        solver
    }

    fn requeue(&mut self) {
        self.is_queued.clone_from(&self.model.columns.integer);
        let integers = (0..self.model.width()).filter(|&j| self.is_queued[j]);
        self.queue = integers
            .map(|j| (self.activities[j].to_bits(), j as u32))
            .collect();
    }

    /// Undoes all but so many decisions. The columns remember their values.
    fn backtrack(&mut self, level: usize) {
        let Some(&mark) = self.decisions.get(level) else {
            return;
        };
        for column in self.domain.changed_since(mark) {
            if self.domain.is_fixed(column) {
                self.phases[column] = self.domain.lower()[column];
            }
            if self.model.columns.integer[column]
                && !std::mem::replace(&mut self.is_queued[column], true)
            {
                self.queue
                    .push((self.activities[column].to_bits(), column as u32));
            }
        }
        self.domain.undo(mark);
        self.decisions.truncate(level);
        self.propagated = self.propagated.min(mark);
    }

    /// Begins again within the `global` bounds, and tries the values of `guide` first.
    pub fn restart(&mut self, global: &Domain, guide: Option<&[f64]>) {
        self.backtrack(0);
        for j in 0..self.model.width() {
            self.is_refuted |= !self.domain.tighten(j, global.lower()[j], global.upper()[j]);
        }
        if let Some(guide) = guide {
            self.phases = guide.iter().map(|value| value.round()).collect();
        }
    }

    /// Changes some of the values to try, after a point that is no solution.
    pub fn shake(&mut self) {
        self.backtrack(0);
        for (j, phase) in self.phases.iter_mut().enumerate() {
            if self.random.random_bool(0.2) {
                let range = (self.base.upper()[j] - self.base.lower()[j]).min(1.0);
                *phase += if self.random.random() { range } else { -range };
            }
        }
    }

    pub fn point(&self) -> Vec<f64> {
        let value = |j: usize| 0.0_f64.clamp(self.domain.lower()[j], self.domain.upper()[j]);
        (0..self.model.width()).map(value).collect()
    }

    pub fn step(&mut self, context: &Context) -> Step {
        let model = Arc::clone(&self.model);
        let failure = self.propagate(&model);
        self.rows.charge(context);
        let entries =
            std::mem::take(&mut self.store.work) + std::mem::take(&mut self.analysis.work);
        context.charge(DECISION_WORK + ENTRY_WORK * entries);
        match failure {
            Some(_) if self.decisions.is_empty() => {
                self.is_refuted = true;
                self.for_tree.push(Vec::new());
            }
            Some(cause) => self.learn(cause),
            None => return self.decide(),
        }
        Step::Searching
    }

    fn propagate<'a>(&mut self, model: &'a Linear) -> Option<Cause<'a>> {
        loop {
            let since = self.propagated;
            if !self.rows.run(&mut self.domain, since) {
                let (row, side) = self.rows.failure().expect("a failure has its row");
                return Some(Cause::Side(model.row(row), side));
            }
            self.propagated = self.domain.mark();
            if let Err(number) = self.store.propagate(&mut self.domain, since) {
                return Some(Cause::Conflict(number));
            } else if self.propagated == self.domain.mark() {
                return None;
            }
        }
    }

    fn decide(&mut self) -> Step {
        if self.decisions.is_empty() {
            for entry in &self.domain.trail()[self.base.mark()..] {
                let is_within = self.base.apply(entry.new, entry.reason);
                debug_assert!(is_within, "the base has had the same changes");
            }
            self.store.retire_units(&self.base);
        }
        while let Some(&(_, column)) = self.queue.peek() {
            let j = column as usize;
            if self.domain.is_fixed(j) {
                self.queue.pop();
                self.is_queued[j] = false;
                continue;
            }
            let (lower, upper) = (self.domain.lower()[j], self.domain.upper()[j]);
            let value = self.phases[j].clamp(lower, upper) + 0.0;
            // A value inside the range takes two decisions, so that each is a single bound.
            let is_upper = value < upper;
            self.decisions.push(self.domain.mark());
            let is_possible = Bound {
                column,
                is_upper,
                value,
            }
            .impose(&mut self.domain, Reason::Branching);
            debug_assert!(is_possible, "the value lies within the bounds");
            return Step::Searching;
        }
        Step::Complete
    }

    /// The decisions themselves, for a failure that analysis cannot explain better.
    fn decisions_as_conflict(&self) -> Learnt {
        let decision = |&mark: &usize| {
            let entry = self.domain.trail()[mark];
            let is_upper = entry.new.upper < entry.old_upper;
            Bound {
                column: entry.new.column,
                is_upper,
                value: if is_upper {
                    entry.new.upper
                } else {
                    entry.new.lower
                },
            }
        };
        Learnt {
            bounds: self.decisions.iter().rev().map(decision).collect(),
            second_position: self.decisions.iter().rev().nth(1).copied(),
        }
    }

    fn learn(&mut self, cause: Cause) {
        let last_decision = *self.decisions.last().expect("there is a decision");
        let learnt = self
            .analysis
            .run(cause, &self.domain, &self.base, &self.store, None, LONGEST);
        // After the jump, the conflict has to deny its first bound.
        let is_asserting = |one: &Learnt| one.second_position.is_none_or(|at| at < last_decision);
        let learnt = learnt
            .filter(is_asserting)
            .unwrap_or_else(|| self.decisions_as_conflict());
        for bound in self.analysis.involved(&self.domain) {
            let j = bound.column as usize;
            self.activities[j] += self.bump;
            // It is queued again with its new activity when it is freed.
            self.is_queued[j] = false;
        }
        self.bump *= GROWTH;
        self.failures += 1;
        let mut level = (learnt.second_position)
            .map_or(0, |at| self.decisions.partition_point(|&mark| mark <= at));
        if self.failures >= RESTART_UNIT * luby(self.restarts + 1) {
            self.restarts += 1;
            self.failures = 0;
            level = 0;
        }
        self.backtrack(level);
        if self.bump > 1e100 || self.queue.len() > 4 * self.model.width() {
            self.activities.iter_mut().for_each(|one| *one /= self.bump);
            self.bump = 1.0;
            self.requeue();
        }
        if learnt.bounds.len() <= LONGEST_FOR_TREE {
            self.for_tree.push(learnt.bounds.clone());
        }
        self.store.add(learnt.bounds);
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{Columns, Row, random};

    use super::*;

    #[test]
    fn the_restarts_follow_luby() {
        assert_eq!(
            Vec::from_iter((1..=9).map(luby)),
            [1, 1, 2, 1, 1, 2, 4, 1, 1]
        );
    }

    #[test]
    fn it_decides_random_models_as_enumeration_does() {
        const WIDTH: u32 = 12;
        let mut verdicts = [0; 2];
        for seed in 0..200 {
            let random = &mut random(seed);
            let mut row = || {
                let columns = rand::seq::index::sample(random, WIDTH as usize, 4).into_vec();
                let weight =
                    |j: usize| (j as u32, [-3.0, -2.0, 1.0, 2.0][random.random_range(0..4)]);
                let terms: Vec<(u32, f64)> = columns.into_iter().map(weight).collect();
                let most: f64 = terms.iter().map(|term| term.1.max(0.0)).sum();
                Row::new(terms, f64::NEG_INFINITY, most - 2.0)
            };
            let rows: Vec<Row> = (0..60).map(|_| row()).collect();
            let model = Arc::new(Linear::for_tests(
                Columns::binary(vec![0.0; WIDTH as usize]),
                &rows,
            ));
            let point =
                |number: u32| Vec::from_iter((0..WIDTH).map(|j| f64::from(number >> j & 1)));
            let is_feasible = (0..1 << WIDTH).any(|number| model.check(&point(number)).is_ok());
            let (mut solver, context) = (
                Solver::new(&model, seed),
                Context::standalone(Arc::clone(&model) as _),
            );
            while !solver.is_refuted && solver.step(&context) == Step::Searching {}
            assert_eq!(solver.is_refuted, !is_feasible, "{seed}");
            assert!(
                solver.is_refuted || model.check(&solver.point()).is_ok(),
                "{seed}"
            );
            verdicts[usize::from(is_feasible)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
    }
}
