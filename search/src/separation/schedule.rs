//! Which separators run in a round, where cuts have to earn their cost.
//!
//! After each LP, a separator's share of the new cuts that matter is held against its share of the
//! work. One that falls well short rests, for twice as many rounds each time.

use billhook_lp::Relaxation;
use billhook_shared::{CutId, tolerance::FEASIBILITY};
use rustc_hash::FxHashMap;

/// A separator falls short if its share of the merit is below this many times that of the work.
const LEAST_YIELD: f64 = 0.3;

/// It is never rested for a call that took less than this share of the work.
const NEGLIGIBLE_WORK: f64 = 0.01;

/// A rest lasts for at most two to this power rounds.
const MOST_FAILURES: u32 = 6;

/// After this few failures, a separator is asked once more before the root gives up.
const FEW_FAILURES: u32 = 3;

#[derive(Clone, Copy, Default)]
struct Standing {
    failures: u32,
    /// The rounds that it has yet to sit out.
    rest: u32,
    /// The work of its calls in the last round, if it had any.
    work: Option<u64>,
}

/// A cut that the last round added.
struct Added {
    separator: usize,
    violation: f64,
}

pub(super) struct Schedule {
    standings: Vec<Standing>,
    added: FxHashMap<CutId, Added>,
    /// The work of the search as the last round began.
    began: u64,
}

impl Schedule {
    pub fn new(separators: usize) -> Self {
        Self {
            standings: vec![Standing::default(); separators],
            added: FxHashMap::default(),
            began: 0,
        }
    }

    /// Begins a round, when the search has done so much `work`, and says which separators run.
    pub fn begin_round(&mut self, work: u64) -> Vec<bool> {
        self.began = work;
        let runs = |standing: &mut Standing| {
            let runs = standing.rest == 0;
            standing.rest = standing.rest.saturating_sub(1);
            runs
        };
        self.standings.iter_mut().map(runs).collect()
    }

    /// Those that may well have cuts, even if this round has brought none.
    pub fn reserves(&self) -> Vec<bool> {
        let is_reserve = |one: &Standing| one.failures <= FEW_FAILURES;
        self.standings.iter().map(is_reserve).collect()
    }

    pub fn note_call(&mut self, separator: usize, work: u64) {
        *self.standings[separator].work.get_or_insert(0) += work;
    }

    pub fn note_added(&mut self, id: CutId, separator: usize, violation: f64) {
        self.added.insert(
            id,
            Added {
                separator,
                violation,
            },
        );
    }

    /// Judges the last round's calls by the LP that has been solved since, unless that is done.
    pub fn judge(&mut self, relaxation: &Relaxation, work: u64) {
        // A multiplier times the violation estimates what a cut has gained. In a degenerate LP none
        // gains anything, so being tight counts too.
        let mut gains = vec![0.0; self.standings.len()];
        let mut tight = gains.clone();
        for (cut, multiplier) in relaxation.cuts().iter().zip(relaxation.cut_multipliers()) {
            if let Some(added) = self.added.get(&cut.id()) {
                gains[added.separator] += multiplier.abs() * added.violation;
                tight[added.separator] +=
                    f64::from(cut.violation(relaxation.primal()) > -FEASIBILITY);
            }
        }
        self.added.clear();
        let [gains, tight] = [gains, tight].map(shares);
        let all_work = work.saturating_sub(self.began).max(1) as f64;
        for (index, standing) in self.standings.iter_mut().enumerate() {
            let Some(cost) = standing.work.take().map(|work| work as f64 / all_work) else {
                continue;
            };
            if gains[index].max(tight[index]) >= LEAST_YIELD * cost {
                standing.failures /= 2;
            } else if cost > NEGLIGIBLE_WORK {
                standing.failures = (standing.failures + 1).min(MOST_FAILURES);
                standing.rest = (1 << standing.failures) - 1;
            }
        }
    }
}

fn shares(amounts: Vec<f64>) -> Vec<f64> {
    let total = amounts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    amounts.into_iter().map(|amount| amount / total).collect()
}
