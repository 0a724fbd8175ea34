//! The rows in the form in which probing propagates them.
//!
//! A *ray* is a column in one direction, numbered like the literal of the bound that it points to.
//! Each side is a sum of positive weights times rays, and each ray has one bound: its reach.

use billhook_shared::Stop;

use crate::problem::{Problem, Side, Sign};

/// A term counts as unbounded if its least value is beyond this.
pub(super) const HUGE: f64 = 1e12;

#[inline]
pub(super) fn ray(column: usize, sign: Sign) -> usize {
    2 * column + sign as usize
}

#[derive(Clone, Copy)]
pub(super) struct Term {
    pub ray: u32,
    pub is_integer: bool,
    pub weight: f64,
    /// The side can tighten this term's reach only if its slack is below this.
    pub trigger: f64,
}

/// A side whose slack shrinks when a ray's reach does.
#[derive(Clone, Copy, Default)]
pub(super) struct Watch {
    pub side: u32,
    pub weight: f64,
}

pub(super) struct Inequality {
    start: usize,
    end: usize,
    pub limit: f64,
    /// A bound on the error of its limit.
    pub limit_error: f64,
    /// A bound on the error that its slack gathers while bounds change.
    pub drift: f64,
}

/// The part of a side that changes while probing.
#[derive(Clone, Copy)]
pub(super) struct Slack {
    /// The limit less the terms that have a least value.
    pub finite: f64,
    /// The largest trigger of its terms.
    pub trigger: f64,
    pub unbounded: u32,
    pub is_queued: bool,
    /// Whether the trail holds what it was before the present probe.
    pub is_saved: bool,
}

/// A continuous column's reach is tightened only to this share of its range, or less. Smaller steps
/// can go on for ever.
pub(super) const CONTINUOUS_SHARE: f64 = 0.7;

/// The share of a side's terms by which its running slack may be off.
const DRIFT: f64 = 1e-13;

pub(crate) struct Network {
    pub(super) sides: Vec<Inequality>,
    /// Those of each side by falling trigger.
    terms: Vec<Term>,
    watches: Vec<Watch>,
    watch_starts: Vec<usize>,
    pub(super) slacks: Vec<Slack>,
    pub(super) reaches: Vec<f64>,
    pub(super) is_integer: Vec<bool>,
    pub(super) tolerance: f64,
}

impl Network {
    /// `None` if `stop` is set before it is built.
    pub fn new(problem: &Problem, stop: &Stop) -> Option<Self> {
        let columns = (0..problem.width()).map(|column| problem.column(column));
        let mut network = Self {
            sides: Vec::new(),
            terms: Vec::new(),
            watches: Vec::new(),
            watch_starts: vec![0; 2 * problem.width() + 1],
            slacks: Vec::new(),
            reaches: (columns.clone())
                .flat_map(|column| Sign::BOTH.map(|sign| column.reach(sign)))
                .collect(),
            is_integer: columns.map(|column| column.is_integer()).collect(),
            tolerance: problem.tolerance,
        };
        for side in problem.rows().flat_map(|row| problem.sides(row)) {
            if stop.is_set() {
                return None;
            }
            network.add_side(problem, side);
        }
        for ray in 0..network.reaches.len() {
            network.watch_starts[ray + 1] += network.watch_starts[ray];
        }
        let mut next = network.watch_starts.clone();
        network.watches = vec![Watch::default(); network.terms.len()];
        for (side, inequality) in (0..).zip(&network.sides) {
            if stop.is_set() {
                return None;
            }
            for term in &network.terms[inequality.start..inequality.end] {
                let place = &mut next[term.ray as usize ^ 1];
                let weight = term.weight;
                network.watches[*place] = Watch { side, weight };
                *place += 1;
            }
        }
        Some(network)
    }

    fn add_side(&mut self, problem: &Problem, side: Side) {
        let (start, limit) = (self.terms.len(), problem.limit_estimate(side));
        let mut slack = Slack {
            finite: limit.value,
            trigger: 0.0,
            unbounded: 0,
            is_queued: false,
            is_saved: false,
        };
        let mut magnitude = limit.value.abs();
        for (column, value) in problem.signed_terms(side) {
            let (data, ray) = (problem.column(column), ray(column, Sign::of(value)));
            let share = if data.is_integer() {
                1.0
            } else {
                CONTINUOUS_SHARE
            };
            let term = Term {
                ray: ray as u32,
                is_integer: data.is_integer(),
                weight: value.abs(),
                trigger: share * value.abs() * data.range(),
            };
            let room = term.weight * self.reaches[ray ^ 1];
            if room.abs() < HUGE {
                slack.finite += room;
                magnitude += room.abs();
            } else {
                slack.unbounded += 1;
            }
            slack.trigger = slack.trigger.max(term.trigger);
            self.watch_starts[(ray ^ 1) + 1] += 1;
            self.terms.push(term);
        }
        self.terms[start..].sort_by(|a, b| b.trigger.total_cmp(&a.trigger));
        self.slacks.push(slack);
        self.sides.push(Inequality {
            start,
            end: self.terms.len(),
            limit: limit.value,
            limit_error: limit.error,
            // Terms that gain a least value later may be of any size.
            drift: match slack.unbounded {
                0 => limit.error + DRIFT * magnitude,
                _ => f64::INFINITY,
            },
        });
    }

    #[inline]
    pub(super) fn terms(&self, side: usize) -> &[Term] {
        &self.terms[self.sides[side].start..self.sides[side].end]
    }

    #[inline]
    pub(super) fn watches(&self, ray: usize) -> &[Watch] {
        &self.watches[self.watch_starts[ray]..self.watch_starts[ray + 1]]
    }

    /// A guess at how much follows from the two values of a binary column.
    pub fn influence(&self, column: usize) -> usize {
        let [up, down] = Sign::BOTH.map(|sign| {
            let watches = self.watches(ray(column, sign)).iter();
            let bites = |watch: &&Watch| {
                let slack = &self.slacks[watch.side as usize];
                slack.finite - watch.weight < slack.trigger
            };
            let lengths = watches
                .filter(bites)
                .map(|one| self.terms(one.side as usize).len());
            lengths.sum::<usize>()
        });
        (1 + up) * (1 + down)
    }
}
