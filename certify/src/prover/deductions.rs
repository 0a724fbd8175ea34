//! The proofs of changed bounds, of conflicts, and of a node's bound on the objective.

use std::{rc::Rc, sync::Arc};

use billhook_proof::{Relation, Vector};
use dashu_int::{
    IBig, UBig,
    ops::{BitTest, UnsignedAbs},
};
use dashu_ratio::RBig;

use super::{
    Bound, Cited, Combination, Demand, Depths, Group, Line, Premise, Prover, Reason, Rule, Scope,
    Side, Source, Statement, derive::Multipliers,
};
use crate::{
    fragment::{Branching, Claim},
    numbers::{exact, round_down, shorten, vector},
};

/// A derived side whose denominator has more bits than this is rounded.
const SHORT_BITS: usize = 24;

/// It loses at most this share of itself by that.
const SHORTENING: f64 = 1e-11;

/// Why the present bounds hold no solution.
#[derive(Clone)]
pub(crate) enum Conflict {
    /// A column's two bounds cross.
    Column(usize),
    /// This side of a row is out of reach.
    Row(Source, Side),
}

/// That the objective is at least `bound` at a node. With an infinite one, the node is infeasible.
#[derive(Clone, Copy)]
pub(crate) struct Proof {
    pub cited: Cited,
    pub bound: f64,
}

impl From<Proof> for Claim {
    fn from(Proof { cited, bound }: Proof) -> Self {
        Self {
            citation: cited.citation,
            bound,
        }
    }
}

/// A side of few digits that `side` implies.
fn shortened(side: RBig) -> RBig {
    let rounded = round_down(&side);
    if side.denominator().bit_len() <= SHORT_BITS || rounded.is_infinite() {
        return side;
    }
    exact(shorten(rounded, SHORTENING * rounded.abs()))
}

impl Prover {
    /// The scope of what follows from the changes before `mark`.
    pub fn scope(&self, mark: usize) -> Scope {
        if self.trail.is_global(mark) {
            Scope::Tree
        } else {
            Scope::Fragment
        }
    }

    /// The proved bound that stands for the change at `index`: its own, or else an earlier one.
    pub(super) fn prove_change(&mut self, index: usize) -> Option<Rc<Bound>> {
        if let Some(proved) = &self.trail.changes[index].proved {
            return proved.clone();
        }
        let change = &self.trail.changes[index];
        let (column, side, reason) = (change.column as usize, change.side, change.reason.clone());
        let own = match reason {
            Reason::Proved(bound) => Some(bound),
            Reason::Repeated => None,
            Reason::Branching { branching, depth } => Some(Rc::new(Bound {
                cited: Cited {
                    citation: self.steps.assume_branching(branching),
                    depths: Depths::of(depth),
                },
                value: exact(branching.value()),
                is_negated: false,
            })),
            Reason::Rounding => {
                let nothing = Multipliers {
                    terms: Vec::new(),
                    denominator: UBig::ONE,
                };
                self.deduce(index, nothing, index)
            }
            Reason::Row(source, mark) => self
                .prove_source(source)
                .and_then(|line| self.deduce_from(index, line, mark)),
        };
        let proved = own.or_else(|| self.bound_before(column, side, index));
        self.trail.changes[index].proved = Some(proved.clone());
        proved
    }

    /// A column's proved bound as it was at `mark`.
    pub fn bound_before(&mut self, column: usize, side: Side, mark: usize) -> Option<Rc<Bound>> {
        let latest = self.trail.history(column, side, mark).next();
        match latest {
            Some(index) => self.prove_change(index),
            None => self.stated[column][side as usize].clone(),
        }
    }

    /// Solves `line` for the column of the change at `index`.
    fn deduce_from(&mut self, index: usize, line: Rc<Line>, mark: usize) -> Option<Rc<Bound>> {
        let change = &self.trail.changes[index];
        let terms = line.vector.terms();
        let place = terms
            .binary_search_by_key(&change.column, |term| term.0)
            .ok()?;
        let is_positive = (terms[place].1 > IBig::ZERO) == (change.side == Side::Lower);
        let multipliers = Multipliers {
            denominator: terms[place].1.clone().unsigned_abs(),
            terms: vec![(
                line,
                if is_positive {
                    IBig::ONE
                } else {
                    IBig::NEG_ONE
                },
            )],
        };
        self.deduce(index, multipliers, mark)
    }

    fn deduce(&mut self, index: usize, multipliers: Multipliers, mark: usize) -> Option<Rc<Bound>> {
        let (column, side) = (
            self.trail.changes[index].column,
            self.trail.changes[index].side,
        );
        let target = vector([(column, side.sign())]);
        let demand = Demand {
            mark,
            is_of_lp: false,
            slack: 0.0,
        };
        let derived = self.derive_exactly(&target, multipliers, demand)?;
        let (rule, value) = if self.model.is_integer[column as usize] {
            (Rule::Rounding, derived.side.ceil().into())
        } else {
            (Rule::Linear, shortened(derived.side))
        };
        let (statement, scope) = (Statement::at_least(&target, &value), self.scope(index + 1));
        let is_negated = side == Side::Upper;
        Some(Rc::new(Bound {
            cited: self.steps.combine(statement, rule, &derived.sum, scope),
            value: if is_negated { -value } else { value },
            is_negated,
        }))
    }

    fn prove_source(&mut self, source: Source) -> Option<Rc<Line>> {
        match source {
            Source::Line(line) => Some(line),
            Source::Group(group) => self.prove_group(&group),
        }
    }

    fn prove_group(&mut self, group: &Group) -> Option<Rc<Line>> {
        let prove = || {
            let target = vector(group.terms.iter().copied());
            let demand = Demand {
                mark: group.mark,
                is_of_lp: true,
                slack: 0.0,
            };
            let derived = match &group.premise {
                &Premise::Sum {
                    ref weights,
                    least_side,
                    slack,
                } => self
                    .derive(&target, weights, Demand { slack, ..demand })
                    .filter(|short| round_down(&short.side) >= least_side)
                    .or_else(|| self.derive(&target, weights, demand))?,
                Premise::Group(whole) => {
                    let whole = self.prove_group(whole)?;
                    // A group's denominators are powers of two, so that of a part divides the whole's.
                    let multipliers = Multipliers {
                        denominator: whole.vector.denominator().clone(),
                        terms: vec![(whole, IBig::ONE)],
                    };
                    self.derive_exactly(&target, multipliers, demand)?
                }
            };
            let side = shortened(derived.side);
            let (statement, scope) = (Statement::at_least(&target, &side), self.scope(group.mark));
            let cited = self
                .steps
                .combine(statement, Rule::Linear, &derived.sum, scope);
            Some(self.line(cited, Arc::new(target), Relation::AtLeast, &side))
        };
        group.proved.get_or_init(prove).clone()
    }

    fn conclude(&mut self, bound: f64, sum: &Combination) -> Proof {
        let scope = self.scope(self.trail.mark());
        let cited = self
            .steps
            .combine(Statement::bound(bound), Rule::Linear, sum, scope);
        Proof { cited, bound }
    }

    /// `None` if the conflict is only one of rounding errors.
    pub fn prove_conflict(&mut self, conflict: Conflict) -> Option<Proof> {
        let mark = self.trail.mark();
        let (sum, excess) = match conflict {
            Conflict::Column(column) => {
                let lower = self.bound_before(column, Side::Lower, mark)?;
                let upper = self.bound_before(column, Side::Upper, mark)?;
                let term = |bound: &Bound, sign: i8| {
                    (
                        bound.cited.citation,
                        IBig::from(if bound.is_negated { -sign } else { sign }),
                    )
                };
                let sum = Combination {
                    terms: vec![term(&lower, 1), term(&upper, -1)],
                    denominator: UBig::ONE,
                    depths: lower.cited.depths.with(upper.cited.depths),
                };
                (sum, &lower.value - &upper.value)
            }
            Conflict::Row(source, side) => {
                let line = self.prove_source(source)?;
                let multipliers = Multipliers {
                    terms: vec![(line, IBig::from(side.sign() as i8))],
                    denominator: UBig::ONE,
                };
                let demand = Demand {
                    mark,
                    is_of_lp: false,
                    slack: 0.0,
                };
                let derived = self.derive_exactly(&Vector::new([]), multipliers, demand)?;
                (derived.sum, derived.side)
            }
        };
        (excess > RBig::ZERO).then(|| self.conclude(f64::INFINITY, &sum))
    }

    /// Proves the LP infeasible by its Farkas `ray`, which shows about this `excess`.
    pub fn prove_infeasible(&mut self, ray: &[(Rc<Line>, f64)], excess: f64) -> Option<Proof> {
        let (mark, nothing) = (self.trail.mark(), Vector::new([]));
        for slack in [excess.max(0.0) / 2.0, 0.0] {
            let derived = self.derive(
                &nothing,
                ray,
                Demand {
                    mark,
                    is_of_lp: true,
                    slack,
                },
            )?;
            if derived.side > RBig::ZERO {
                return Some(self.conclude(f64::INFINITY, &derived.sum));
            }
        }
        None
    }

    /// Proves a bound by `duals`, which give about `bound`. It tries for no more than to exceed
    /// `enough`, and otherwise returns the best that it gets.
    pub fn prove_bound(
        &mut self,
        duals: &[(Rc<Line>, f64)],
        bound: f64,
        enough: f64,
    ) -> Option<Proof> {
        let (mark, objective) = (self.trail.mark(), Arc::clone(&self.model.objective));
        let mut slack = (bound - enough).max(0.0) / 2.0;
        loop {
            let derived = self.derive(
                &objective,
                duals,
                Demand {
                    mark,
                    is_of_lp: true,
                    slack,
                },
            )?;
            let proved = round_down(&derived.side);
            if proved > enough {
                return Some(self.conclude(shorten(proved, (proved - enough) / 2.0), &derived.sum));
            } else if slack == 0.0 {
                return proved
                    .is_finite()
                    .then(|| self.conclude(proved, &derived.sum));
            }
            slack = 0.0;
        }
    }

    /// Joins the proofs of both children of a node at `depth`. The `first` is under `branching`.
    pub fn join(
        &mut self,
        branching: Branching,
        depth: usize,
        first: Proof,
        second: Proof,
    ) -> Proof {
        let bound = first.bound.min(second.bound);
        let cases = [(first, branching), (second, branching.opposite())]
            .map(|(proof, case)| [proof.cited.citation, self.steps.assume_branching(case)]);
        let cited = Cited {
            citation: self
                .steps
                .join(Statement::bound(bound), cases, Scope::Fragment),
            depths: first.cited.depths.with(second.cited.depths).without(depth),
        };
        Proof { cited, bound }
    }

    /// The bound of the side opposite to `refuted`, a branching at the root that `proof` has shown to
    /// be infeasible.
    pub fn prove_opposite(&mut self, refuted: Branching, proof: Proof) -> Rc<Bound> {
        let kept = refuted.opposite();
        let relation = if kept.is_up {
            Relation::AtLeast
        } else {
            Relation::AtMost
        };
        let value = exact(kept.value());
        let statement = Statement::new(&vector([(kept.column, 1.0)]), relation, &value);
        let [refuted, kept] = [refuted, kept].map(|case| self.steps.assume_branching(case));
        let cases = [[proof.cited.citation, refuted], [kept, kept]];
        Rc::new(Bound {
            cited: self.steps.join(statement, cases, Scope::Tree).into(),
            value,
            is_negated: false,
        })
    }
}
