//! Checks a certificate in one pass.
//!
//! Memory holds the model, and each derived constraint up to the last one that the certificate says
//! cites it.

mod head;
mod rules;
#[cfg(test)]
mod tests;
mod tokens;

use std::{cmp::Reverse, collections::BinaryHeap, io::BufRead, sync::Arc};

use billhook_shared::Sense;
use dashu_ratio::RBig;
use head::{Range, Reader};
use rules::{Adder, Constraint, is_split};
use rustc_hash::FxHashMap;

use crate::{ExactModel, Relation};

/// Why a certificate does not hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct Refusal {
    /// The line at which that shows, from 1.
    pub line: u64,
    /// What is wrong there.
    pub cause: String,
}

/// What a certificate proves about its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Proved {
    /// No point satisfies it exactly.
    Infeasible,
    /// The optimum of the file's own objective lies within these. `None` is infinite.
    Range {
        /// The lower end.
        lower: Option<RBig>,
        /// The upper end.
        upper: Option<RBig>,
    },
}

/// A certificate that holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verified {
    /// What it proves.
    pub proved: Proved,
    /// How many derivations it has.
    pub derivations: u64,
}

/// The constraints that may still be cited.
struct Known {
    stated: Vec<Constraint>,
    derived: FxHashMap<u64, Constraint>,
    /// The last citation and the number of each that will be forgotten.
    expiries: BinaryHeap<Reverse<(u64, u64)>>,
    /// The number of the next constraint.
    next: u64,
}

impl Known {
    fn get(&self, number: u64) -> Result<&Constraint, String> {
        if number < self.stated.len() as u64 {
            Ok(&self.stated[number as usize])
        } else if number >= self.next {
            Err(format!(
                "it cites {number}, which is not an earlier constraint"
            ))
        } else {
            let found = self.derived.get(&number);
            found.ok_or_else(|| format!("it cites {number} after that one's last use"))
        }
    }

    fn push(&mut self, constraint: Constraint, last_use: Option<u64>) {
        self.derived.insert(self.next, constraint);
        self.expiries
            .extend(last_use.map(|last| Reverse((last, self.next))));
        self.next += 1;
        while let Some(&Reverse((last, number))) = self.expiries.peek()
            && last < self.next
        {
            self.derived.remove(&number);
            self.expiries.pop();
        }
    }
}

struct Checker<'a, R> {
    reader: Reader<'a, R>,
    known: Known,
    adder: Adder,
    /// The value of the best solution listed.
    best: Option<RBig>,
}

/// Checks that `certificate` is about `model`, and that each of its steps holds.
pub fn verify(model: &ExactModel, certificate: impl BufRead) -> Result<Verified, Refusal> {
    let mut reader = Reader::open(certificate, model)?;
    let stated = reader.constraints()?;
    let claim = reader.claim()?;
    let best = reader.solutions()?;
    let mut checker = Checker {
        reader,
        known: Known {
            next: stated.len() as u64,
            stated,
            derived: FxHashMap::default(),
            expiries: BinaryHeap::new(),
        },
        adder: Adder::new(model.names.len()),
        best,
    };
    let compared = checker.compare_solutions(claim.as_ref());
    compared.map_err(|cause| checker.reader.tokens.refusal(cause))?;

    let goal = claim.as_ref().and_then(|range| checker.goal(range));
    let concludes = |constraint: &Constraint| {
        constraint.assumptions.is_empty()
            && (constraint.is_false() || goal.as_ref().is_some_and(|goal| constraint.implies(goal)))
    };
    let needs_none = claim.is_some() && goal.is_none();
    let mut is_proved = needs_none || checker.known.stated.iter().any(concludes);
    let derivations = checker.reader.section("DER")?;
    for _ in 0..derivations {
        let constraint = checker.derivation()?;
        is_proved = is_proved || concludes(&constraint);
        let tokens = &mut checker.reader.tokens;
        let last_use = match tokens.word()? {
            b"-1" => None,
            _ => Some(tokens.as_whole()?),
        };
        checker.known.push(constraint, last_use);
    }
    let tokens = &mut checker.reader.tokens;
    if tokens.advance()? {
        return Err(tokens.unexpected("the end of the certificate"));
    } else if !is_proved {
        return Err(tokens.refusal("no constraint without open assumptions gives the claim"));
    }
    Ok(Verified {
        proved: claim.map_or(Proved::Infeasible, |range| checker.in_own_terms(range)),
        derivations,
    })
}

impl<R: BufRead> Checker<'_, R> {
    /// A `sol` step leaves out what is no better than the best solution. So a claim holds only if
    /// that solution does not refute it.
    fn compare_solutions(&self, claim: Option<&Range>) -> Result<(), &'static str> {
        let is_as_good = |one, other| self.reader.as_good().holds(one, other);
        match (claim, &self.best) {
            (None, Some(_)) => Err("it claims infeasibility, and lists a solution"),
            (
                Some(Range {
                    reached: Some(_), ..
                }),
                None,
            ) => Err("it claims that a value is reached, and lists no solution"),
            (
                Some(Range {
                    reached: Some(end), ..
                }),
                Some(best),
            ) if !is_as_good(best, end) => Err("no solution reaches the claimed value"),
            (
                Some(Range {
                    bound: Some(end), ..
                }),
                Some(best),
            ) if !is_as_good(end, best) => Err("a solution is better than the claimed bound"),
            _ => Ok(()),
        }
    }

    /// The constraint that gives the bound of `range`, if it has one.
    fn goal(&self, range: &Range) -> Option<Constraint> {
        Some(Constraint {
            relation: if self.reader.is_maximised {
                Relation::AtMost
            } else {
                Relation::AtLeast
            },
            side: range.bound.clone()?,
            vector: Arc::clone(&self.reader.objective),
            assumptions: Vec::new(),
        })
    }

    fn in_own_terms(&self, range: Range) -> Proved {
        let model = self.reader.model;
        let [mut lower, mut upper] = [range.bound, range.reached].map(|end| {
            let minimised = end.map(|end| if self.reader.is_maximised { -end } else { end });
            minimised.map(|end| model.in_own_terms(&end))
        });
        if model.rounded.sense == Sense::Maximise {
            std::mem::swap(&mut lower, &mut upper);
        }
        Proved::Range { lower, upper }
    }

    /// Reads a constraint with its reason, and checks that.
    fn derivation(&mut self) -> Result<Constraint, Refusal> {
        let mut claim = self.reader.constraint()?;
        self.reader.tokens.expect("{")?;
        claim.assumptions = match self.reader.tokens.word()? {
            b"asm" => vec![self.known.next],
            b"lin" => self.combination(&claim, false)?,
            b"rnd" => self.combination(&claim, true)?,
            b"uns" => {
                let mut number = || self.reader.tokens.whole();
                let cases = [[number()?, number()?], [number()?, number()?]];
                let joined = self.join(&claim, cases);
                joined.map_err(|cause| self.reader.tokens.refusal(cause))?
            }
            b"sol" => {
                let checked = self.check_cutoff(&claim);
                checked.map_err(|cause| self.reader.tokens.refusal(cause))?;
                Vec::new()
            }
            _ => {
                return Err(self
                    .reader
                    .tokens
                    .unexpected("`asm`, `lin`, `rnd`, `uns` or `sol`"));
            }
        };
        claim.assumptions.sort_unstable();
        claim.assumptions.dedup();
        self.reader.tokens.expect("}")?;
        Ok(claim)
    }

    /// Reads and checks a `lin` or `rnd`, and returns the assumptions that it leaves open.
    fn combination(&mut self, claim: &Constraint, is_rounded: bool) -> Result<Vec<u64>, Refusal> {
        let tokens = &mut self.reader.tokens;
        let (mut numbers, mut cited, mut assumptions) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..tokens.whole()? {
            let number = tokens.whole()?;
            let constraint = self
                .known
                .get(number)
                .map_err(|cause| tokens.refusal(cause))?;
            let multiplier = tokens.fraction()?;
            numbers.push(number);
            if !multiplier.numerator.is_zero() {
                assumptions.extend(&constraint.assumptions);
                cited.push((constraint, multiplier));
            }
        }
        numbers.sort_unstable();
        if let Some(pair) = numbers.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(tokens.refusal(format!("it cites {} twice", pair[0])));
        }
        let checked = self.adder.add(&cited).and_then(|mut sum| {
            if is_rounded {
                sum.round(claim.relation, &self.reader.model.is_integer)?;
            }
            sum.check(claim)
        });
        checked.map_err(|cause| tokens.refusal(cause))?;
        Ok(assumptions)
    }

    /// Checks an `uns`, whose `cases` are each a result and its assumption.
    fn join(&self, claim: &Constraint, cases: [[u64; 2]; 2]) -> Result<Vec<u64>, String> {
        let (one, other) = (self.known.get(cases[0][1])?, self.known.get(cases[1][1])?);
        if !is_split(one, other, &self.reader.model.is_integer) {
            return Err("the two assumptions do not cover every integer point".to_owned());
        }
        let mut assumptions = Vec::new();
        for [result, assumption] in cases {
            let constraint = self.known.get(result)?;
            if !constraint.implies(claim) {
                return Err(format!("constraint {result} does not imply the stated one"));
            }
            let open = constraint.assumptions.iter();
            assumptions.extend(open.filter(|&&open| open != assumption));
        }
        Ok(assumptions)
    }

    /// Checks that `claim` holds for every solution that is better than the best one listed.
    fn check_cutoff(&self, claim: &Constraint) -> Result<(), &'static str> {
        let mut side = self.best.clone().ok_or("`sol` needs a solution")?;
        if self
            .reader
            .objective
            .is_integral(&self.reader.model.is_integer)
        {
            side += if self.reader.is_maximised {
                RBig::ONE
            } else {
                RBig::NEG_ONE
            };
        }
        let cutoff = Constraint {
            relation: self.reader.as_good(),
            side,
            vector: Arc::clone(&self.reader.objective),
            assumptions: Vec::new(),
        };
        if !cutoff.implies(claim) {
            return Err("the best solution does not give this cutoff");
        }
        Ok(())
    }
}
