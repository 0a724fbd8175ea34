//! The rows in the form in which probing propagates them.
//!
//! A *ray* is a column in one direction, numbered like the literal of the bound that it points to.
//! Each ray has one bound, its reach. A literal is false once its ray no longer reaches it.
//!
//! A side that is a clique needs no state, and a clause only a count. Any other is a sum of positive weights times rays, and
//! has a running slack.

use billhook_shared::Stop;

use crate::{
    lists::Lists,
    problem::{Problem, Side, Sign},
};

/// A term counts as unbounded if its least value is beyond this.
pub(super) const HUGE: f64 = 1e12;

/// A continuous column's reach is tightened only to this share of its range, or less. Smaller steps
/// can go on for ever.
pub(super) const CONTINUOUS_SHARE: f64 = 0.7;

/// The share of a side's terms by which its running slack may be off.
const DRIFT: f64 = 1e-13;

/// A clique of up to this many literals is written out as pairs, which are quicker to follow.
const SMALL_CLIQUE: usize = 4;

#[inline]
pub(super) fn ray(column: usize, sign: Sign) -> usize {
    2 * column + sign as usize
}

#[derive(Clone, Copy, Default)]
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

/// The literals of a clause that are not false.
#[derive(Clone, Copy)]
pub(super) struct OpenLiterals {
    pub count: u32,
    /// Their exclusive or, which names the last one.
    pub xor: u32,
}

pub(crate) struct Network {
    pub(super) sides: Vec<Inequality>,
    /// Those of each side, by falling trigger.
    pub(super) terms: Lists<Term>,
    /// Those of each ray.
    pub(super) watches: Lists<Watch>,
    /// The literals of each large clique.
    pub(super) cliques: Lists<u32>,
    /// For each literal, its large cliques, and the other literals of its small ones.
    pub(super) cliques_of: Lists<u32>,
    pub(super) rivals: Lists<u32>,
    /// The clauses of each literal.
    pub(super) clauses_of: Lists<u32>,
    pub(super) clauses: Vec<OpenLiterals>,
    pub(super) slacks: Vec<Slack>,
    pub(super) reaches: Vec<f64>,
    pub(super) is_integer: Vec<bool>,
    pub(super) tolerance: f64,
}

/// Whether a side says just that at most one of its literals is true.
fn is_clique(problem: &Problem, side: Side) -> bool {
    let slack = problem.slack(side);
    let room = slack.value + slack.error + problem.tolerance;
    let fits_alone = |(column, value): (usize, f64)| {
        problem.column(column).is_binary() && value.abs() <= slack.value && 2.0 * value.abs() > room
    };
    problem.terms(side.row).iter().all(fits_alone)
}

/// Whether a side says just that at least one of its literals is false.
fn is_clause(problem: &Problem, side: Side) -> bool {
    let excess = problem.excess(side, None);
    let suffices = |(column, value): (usize, f64)| {
        problem.column(column).is_binary() && value.abs() >= excess.value
    };
    excess.value - excess.error > problem.tolerance && problem.terms(side.row).iter().all(suffices)
}

impl Network {
    /// `None` if `stop` is set before it is built.
    pub fn new(problem: &Problem, stop: &Stop) -> Option<Self> {
        let columns = (0..problem.width()).map(|column| problem.column(column));
        let mut network = Self {
            sides: Vec::new(),
            terms: Lists::new(),
            watches: Lists::new(),
            cliques: Lists::new(),
            cliques_of: Lists::new(),
            rivals: Lists::new(),
            clauses_of: Lists::new(),
            clauses: Vec::new(),
            slacks: Vec::new(),
            reaches: (columns.clone())
                .flat_map(|column| Sign::BOTH.map(|sign| column.reach(sign)))
                .collect(),
            is_integer: columns.map(|column| column.is_integer()).collect(),
            tolerance: problem.tolerance,
        };
        let (mut pairs, mut clauses) = (Vec::new(), Lists::new());
        for side in problem.rows().flat_map(|row| problem.sides(row)) {
            let terms = problem.signed_terms(side);
            let literals = terms.map(|(column, value)| ray(column, Sign::of(value)) as u32);
            if stop.is_set() {
                return None;
            } else if literals.len() > 2 && is_clause(problem, side) {
                let helpful = clauses.push(literals.map(|literal| literal ^ 1));
                network.clauses.push(OpenLiterals {
                    count: helpful.len() as u32,
                    xor: helpful.iter().fold(0, |xor, literal| xor ^ literal),
                });
            } else if !is_clique(problem, side) {
                network.add_side(problem, side);
            } else if literals.len() > SMALL_CLIQUE {
                network.cliques.push(literals);
            } else {
                for one in literals.clone() {
                    let others = literals.clone().filter(|&other| other != one);
                    pairs.extend(others.map(|other| (one, other)));
                }
            }
        }
        let rays = network.reaches.len();
        let watch = |(side, Term { ray, weight, .. })| (ray as usize ^ 1, Watch { side, weight });
        let terms = network.terms.entries().take_while(|_| !stop.is_set());
        network.watches = Lists::grouped(rays, terms.map(watch));
        let members = network.cliques.entries().take_while(|_| !stop.is_set());
        network.cliques_of =
            Lists::grouped(rays, members.map(|(clique, at)| (at as usize, clique)));
        let members = clauses.entries().take_while(|_| !stop.is_set());
        network.clauses_of =
            Lists::grouped(rays, members.map(|(clause, at)| (at as usize, clause)));
        network.rivals = Lists::grouped(
            rays,
            pairs.iter().map(|&(one, other)| (one as usize, other)),
        );
        (!stop.is_set()).then_some(network)
    }

    fn add_side(&mut self, problem: &Problem, side: Side) {
        let term = |(column, value): (usize, f64)| {
            let data = problem.column(column);
            let share = if data.is_integer() {
                1.0
            } else {
                CONTINUOUS_SHARE
            };
            Term {
                ray: ray(column, Sign::of(value)) as u32,
                is_integer: data.is_integer(),
                weight: value.abs(),
                trigger: share * value.abs() * data.range(),
            }
        };
        let terms = self.terms.push(problem.signed_terms(side).map(term));
        terms.sort_unstable_by(|a, b| b.trigger.total_cmp(&a.trigger));
        let limit = problem.limit_estimate(side);
        let mut slack = Slack {
            finite: limit.value,
            trigger: terms.first().map_or(0.0, |widest| widest.trigger),
            unbounded: 0,
            is_queued: false,
            is_saved: false,
        };
        let mut magnitude = limit.value.abs();
        for term in terms {
            let room = term.weight * self.reaches[term.ray as usize ^ 1];
            if room.abs() < HUGE {
                slack.finite += room;
                magnitude += room.abs();
            } else {
                slack.unbounded += 1;
            }
        }
        self.slacks.push(slack);
        self.sides.push(Inequality {
            limit: limit.value,
            limit_error: limit.error,
            // Terms that gain a least value later may be of any size.
            drift: match slack.unbounded {
                0 => limit.error + DRIFT * magnitude,
                _ => f64::INFINITY,
            },
        });
    }

    /// A guess at how much follows from the two values of a binary column.
    pub fn influence(&self, column: usize) -> usize {
        let [down, up] = Sign::BOTH.map(|sign| {
            let literal = ray(column, sign);
            let bites = |watch: &&Watch| {
                let slack = &self.slacks[watch.side as usize];
                slack.finite - watch.weight < slack.trigger
            };
            let sides = self.watches[literal ^ 1].iter().filter(bites);
            let cliques = self.cliques_of[literal].iter();
            sides
                .map(|one| self.terms[one.side as usize].len())
                .sum::<usize>()
                + cliques
                    .map(|&one| self.cliques[one as usize].len())
                    .sum::<usize>()
                + self.rivals[literal].len()
                + self.clauses_of[literal ^ 1].len()
        });
        (1 + down) * (1 + up)
    }
}
