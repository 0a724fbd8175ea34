//! Propagates a model's rows until none has more to say.

use std::{collections::VecDeque, sync::Arc};

use billhook_shared::{
    Context, Domain,
    matrix::{PerRow, RowIndex},
    trail::Reason,
};

use super::{
    activities::{Activities, Which},
    tighten::tighten,
};
use crate::linear::{Linear, Side};

/// One run looks at no more than this many times the nonzeros.
const EFFORT: usize = 10;

/// The work of looking at an entry.
const ENTRY_WORK: u64 = 4;

/// The sides that are due to be looked at, each once.
struct Queue {
    sides: VecDeque<(RowIndex, Which)>,
    /// Indexed by the row, and then by [`Which`].
    is_queued: PerRow<[bool; 2]>,
}

impl Queue {
    #[inline]
    fn push(&mut self, row: RowIndex, which: Which) {
        if !std::mem::replace(&mut self.is_queued[row][which as usize], true) {
            self.sides.push_back((row, which));
        }
    }

    fn pop(&mut self) -> Option<(RowIndex, Which)> {
        let (row, which) = self.sides.pop_front()?;
        self.is_queued[row][which as usize] = false;
        Some((row, which))
    }
}

/// It follows one domain, which began as the model's, for its whole life.
pub(crate) struct RowPropagator {
    model: Arc<Linear>,
    activities: Activities,
    queue: Queue,
    failure: Option<(RowIndex, Side)>,
}

impl RowPropagator {
    pub fn new(model: Arc<Linear>) -> Self {
        let is_queued = model.rows().iter().map(|_| [false; 2]).collect();
        Self {
            activities: Activities::new(&model),
            queue: Queue {
                sides: VecDeque::new(),
                is_queued,
            },
            model,
            failure: None,
        }
    }

    /// The side on which the last run failed, if it did.
    pub fn failure(&self) -> Option<(RowIndex, Side)> {
        self.failure
    }

    /// The entries looked at since the last [`charge`](Self::charge).
    pub fn entries_seen(&self) -> u64 {
        self.activities.work
    }

    pub fn charge(&mut self, context: &Context) {
        context.charge(ENTRY_WORK * std::mem::take(&mut self.activities.work));
    }

    /// Looks at every row, and follows what that changes; false if nothing is left.
    pub fn run_on_all_rows(&mut self, domain: &mut Domain) -> bool {
        for row in self.model.rows().indices() {
            self.queue.push(row, Which::Upper);
            self.queue.push(row, Which::Lower);
        }
        self.run(domain, domain.mark())
    }

    /// Follows the changes after the mark `since`; false if nothing is left.
    pub fn run(&mut self, domain: &mut Domain, since: usize) -> bool {
        let Self {
            model,
            activities,
            queue,
            failure,
        } = self;
        *failure = None;
        activities.follow(model, domain, since, |row, which| queue.push(row, which));
        let end = activities.work + (EFFORT * model.nonzeros() + 1000) as u64;
        let mut is_feasible = true;
        while let Some((index, which)) = queue.pop() {
            // The queue is emptied in any case.
            if !is_feasible || activities.work >= end || !activities.may_tighten(index, which) {
                continue;
            }
            let row = model.row(index);
            let side = if which == Which::Upper {
                Side::upper(row)
            } else {
                Side::lower(row)
            };
            activities.work += 4 + row.columns.len() as u64;
            is_feasible = tighten(row, side, model, domain, Reason::Row(index));
            if is_feasible {
                activities.follow(model, domain, since, |row, which| queue.push(row, which));
            } else {
                *failure = Some((index, side));
            }
        }
        is_feasible
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{Columns, Row, random};
    use rand::Rng;

    use super::*;

    /// The slow twin: every side of every row, until a whole pass changes nothing.
    fn sweep(model: &Linear, domain: &mut Domain) -> bool {
        let mark = domain.mark();
        let mut sides = model
            .rows()
            .iter()
            .flat_map(|row| Side::all(row).map(move |side| (row, side)));
        sides.all(|(row, side)| tighten(row, side, model, domain, Reason::Unexplained))
            && (domain.mark() == mark || sweep(model, domain))
    }

    #[test]
    fn it_reaches_the_fixed_point_of_sweeping_all_rows() {
        let (mut deductions, mut refutations) = (0, 0);
        for seed in 0..200 {
            let random = &mut random(seed);
            let mut row = || {
                let mut terms: Vec<_> = (0..10)
                    .map(|j| (j, f64::from(random.random_range(-4..6))))
                    .collect();
                terms.retain(|term| term.1 != 0.0 && random.random_bool(0.5));
                Row::new(
                    terms,
                    f64::from(random.random_range(-6..1)),
                    f64::from(random.random_range(2..9)),
                )
            };
            let rows: Vec<Row> = (0..6).map(|_| row()).collect();
            let model = Arc::new(Linear::for_tests(Columns::binary(vec![0.0; 10]), &rows));
            let (mut propagator, mut domain) =
                (RowPropagator::new(Arc::clone(&model)), model.domain());
            if !propagator.run_on_all_rows(&mut domain) {
                continue;
            }
            let base = domain.mark();
            for _ in 0..30 {
                let mark = domain.mark();
                if !domain.fix(
                    random.random_range(0..10),
                    f64::from(random.random_range(0..2)),
                ) {
                    continue;
                }
                let mut twin = domain.clone();
                let is_feasible = propagator.run(&mut domain, mark);
                assert_eq!(is_feasible, sweep(&model, &mut twin), "seed {seed}");
                if is_feasible {
                    assert_eq!(
                        (domain.lower(), domain.upper()),
                        (twin.lower(), twin.upper()),
                        "seed {seed}"
                    );
                    deductions += domain.trail()[mark..]
                        .iter()
                        .filter(|entry| matches!(entry.reason, Reason::Row(_)))
                        .count();
                } else {
                    refutations += 1;
                    domain.undo(base);
                }
            }
        }
        assert!(
            deductions > 300 && refutations > 30,
            "{deductions} {refutations}"
        );
    }
}
