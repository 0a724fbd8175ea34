//! Reliability branching, after Achterberg, Koch and Martin, "Branching rules revisited".
//!
//! Strong branching deduces nothing here. If it refutes a child, the node is split on that column and
//! the child becomes a leaf, which is the proof of the deduction.

use billhook_lp::Effort;
use billhook_search::plugin::Direction;
use billhook_shared::{
    Context,
    tolerance::{INTEGRALITY, fractionality},
};

use super::CertifyingSearch;
use crate::fragment::Branching;

/// A column's pseudocosts are trusted from this many observations in each direction.
const RELIABLE: u32 = 4;

/// Strong branching tries this many columns at most, and stops after this many that are no better.
const MOST_TRIALS: usize = 40;
const LOOKAHEAD: usize = 8;

const EFFORT: Effort = Effort {
    steps: 0,
    iterations: 100,
};

/// Beyond this, a limit and its successor might be one number.
const LARGEST_LIMIT: f64 = 1e15;

pub(super) fn direction(branching: Branching) -> Direction {
    if branching.is_up {
        Direction::Up
    } else {
        Direction::Down
    }
}

struct Candidate {
    column: usize,
    value: f64,
    /// Down, and then up.
    gains: [f64; 2],
}

impl Candidate {
    fn distances(&self) -> [f64; 2] {
        [
            self.value - self.value.floor(),
            self.value.ceil() - self.value,
        ]
    }

    fn score(&self, least_gain: f64) -> f64 {
        self.gains[0].max(least_gain) * self.gains[1].max(least_gain)
    }

    fn branching(&self, is_up: bool) -> Branching {
        Branching {
            column: self.column as u32,
            limit: self.value.floor() + 0.0,
            is_up,
        }
    }
}

impl CertifyingSearch {
    /// The branching to follow first at a node with this `bound`, if the LP's point is fractional.
    pub(super) fn choose_branching(&mut self, bound: f64, context: &Context) -> Option<Branching> {
        let domain = &self.prover.trail.domain;
        let mut candidates = Vec::new();
        for (column, &value) in self.relaxation.primal().iter().enumerate() {
            let is_inside = domain.lower()[column] < value && value < domain.upper()[column];
            if self.prover.model.is_integer[column]
                && fractionality(value) > INTEGRALITY
                && is_inside
            {
                let mut candidate = Candidate {
                    column,
                    value,
                    gains: [0.0; 2],
                };
                let [down, up] = candidate.distances();
                candidate.gains = [
                    down * self.pseudocosts.rate(column, Direction::Down),
                    up * self.pseudocosts.rate(column, Direction::Up),
                ];
                candidates.push(candidate);
            }
        }
        let least_gain = 1e-6
            * candidates
                .iter()
                .flat_map(|one| one.gains)
                .fold(1e-3, f64::max);
        candidates.sort_by(|a, b| b.score(least_gain).total_cmp(&a.score(least_gain)));

        let (mut best, mut trials, mut in_vain) = (None::<Candidate>, 0, 0);
        for mut candidate in candidates {
            let is_doubtful = self.pseudocosts.reliability(candidate.column) < RELIABLE;
            if is_doubtful && (trials == MOST_TRIALS || context.is_interrupted()) {
                continue;
            } else if is_doubtful {
                trials += 1;
                if let Some(refuted) = self.try_children(&mut candidate, bound, context) {
                    return Some(refuted);
                }
            }
            if best
                .as_ref()
                .is_none_or(|best| candidate.score(least_gain) > best.score(least_gain))
            {
                (best, in_vain) = (Some(candidate), 0);
            } else if in_vain == LOOKAHEAD {
                break;
            } else {
                in_vain += 1;
            }
        }
        best.map(|best| best.branching(best.gains[1] <= best.gains[0]))
    }

    /// Sets the candidate's gains by strong branching. Returns a child that is pruned, if there is one.
    fn try_children(
        &mut self,
        candidate: &mut Candidate,
        bound: f64,
        context: &Context,
    ) -> Option<Branching> {
        let domain = &mut self.prover.trail.domain;
        self.relaxation.follow(domain);
        for is_up in [true, false] {
            let (branching, mark) = (candidate.branching(is_up), domain.mark());
            let (lower, upper) = match is_up {
                true => (branching.value(), f64::INFINITY),
                false => (f64::NEG_INFINITY, branching.value()),
            };
            let child = match domain.tighten(candidate.column, lower, upper) {
                true => self.relaxation.strong_branch(domain, EFFORT, context),
                false => f64::INFINITY,
            };
            domain.undo(mark);
            let gain = (child.min(context.cutoff()) - bound).max(0.0);
            let distance = candidate.distances()[usize::from(is_up)];
            self.pseudocosts
                .observe(candidate.column, direction(branching), gain / distance);
            candidate.gains[usize::from(is_up)] = gain;
            if context.prunes(child) {
                return Some(branching);
            }
        }
        None
    }

    /// A split of the open integer column that is furthest from whole, for a node whose LP has not
    /// settled it.
    pub(super) fn any_branching(&self) -> Option<Branching> {
        let (domain, point) = (&self.prover.trail.domain, self.relaxation.primal());
        let value = |column: usize| {
            point
                .get(column)
                .copied()
                .filter(|value| value.is_finite())
                .unwrap_or(0.0)
        };
        let open = (0..domain.lower().len())
            .filter(|&column| self.prover.model.is_integer[column] && !domain.is_fixed(column))
            .filter(|&column| value(column).abs() < LARGEST_LIMIT);
        let column =
            open.max_by(|&a, &b| fractionality(value(a)).total_cmp(&fractionality(value(b))))?;
        let limit = value(column)
            .floor()
            .min(domain.upper()[column] - 1.0)
            .max(domain.lower()[column]);
        (limit.abs() < LARGEST_LIMIT).then_some(Branching {
            column: column as u32,
            limit: limit + 0.0,
            is_up: false,
        })
    }
}
