//! Writes the steps of the present fragment.

use billhook_proof::{Relation, Vector};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    fragment::{Branching, Citation, Name, Step},
    numbers::{exact, push_fraction, push_integer, push_rational, push_vector},
};

/// The depths of the branchings that a constraint rests on. The last bit stands for all the deepest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Depths(u128);

impl Depths {
    const LAST: usize = 127;

    pub fn of(depth: usize) -> Self {
        Self(1 << depth.min(Self::LAST))
    }

    pub fn may_have(self, depth: usize) -> bool {
        self.0 & Self::of(depth).0 != 0
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Without `depth`, which is the deepest.
    pub fn without(self, depth: usize) -> Self {
        if depth > Self::LAST {
            self
        } else {
            Self(self.0 & !Self::of(depth).0)
        }
    }
}

/// A constraint in the proof.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cited {
    pub citation: Citation,
    pub depths: Depths,
}

impl From<Citation> for Cited {
    fn from(citation: Citation) -> Self {
        Self {
            citation,
            depths: Depths::default(),
        }
    }
}

/// Who may cite a step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    Fragment,
    /// Every later fragment, by a hash of its statement.
    Tree,
    /// The same, by this name.
    Named(Name),
}

/// The constraint that a step derives, as text.
pub(crate) struct Statement(String);

impl Statement {
    fn begin(relation: Relation, side: &RBig) -> String {
        let mut text = String::from(relation.letter());
        push_rational(&mut text, side);
        text
    }

    pub fn new(vector: &Vector, relation: Relation, side: &RBig) -> Self {
        let mut text = Self::begin(relation, side);
        push_vector(&mut text, vector);
        Self(text)
    }

    pub fn at_least(vector: &Vector, side: &RBig) -> Self {
        Self::new(vector, Relation::AtLeast, side)
    }

    pub fn objective(relation: Relation, side: &RBig) -> Self {
        Self(Self::begin(relation, side) + " OBJ")
    }

    /// That the objective is at least `bound`; with infinity, a contradiction.
    pub fn bound(bound: f64) -> Self {
        if bound == f64::INFINITY {
            return Self("G 1 0".to_owned());
        }
        Self::objective(Relation::AtLeast, &exact(bound))
    }

    pub fn text(&self) -> &str {
        &self.0
    }
}

/// Multipliers over one denominator.
pub(crate) struct Combination {
    pub terms: Vec<(Citation, IBig)>,
    pub denominator: UBig,
    pub depths: Depths,
}

/// The rule that a combination is for.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    Linear,
    Rounding,
}

#[derive(Default)]
pub(crate) struct Steps {
    steps: Vec<Step>,
    /// The names that this worker has put in some fragment.
    written: FxHashSet<Name>,
}

fn cite(step: &mut Step, citation: Citation) {
    match citation {
        Citation::Stated(number) => push_integer(&mut step.text, number),
        derived => step.gaps.push((step.text.len() as u32, derived)),
    }
}

impl Steps {
    /// Ends the fragment. Its local citations mean nothing from now on.
    pub fn take(&mut self) -> Vec<Step> {
        std::mem::take(&mut self.steps)
    }

    fn push(
        &mut self,
        statement: Statement,
        scope: Scope,
        reason: impl FnOnce(&mut Step),
    ) -> Citation {
        let name = match scope {
            Scope::Fragment => None,
            Scope::Tree => Some(xxh3_64(statement.0.as_bytes())),
            Scope::Named(name) => Some(name),
        };
        let citation = name.map_or(Citation::Local(self.steps.len() as u32), Citation::Named);
        if name.is_none_or(|name| self.written.insert(name)) {
            let mut step = Step {
                name,
                text: statement.0 + " { ",
                gaps: Vec::new(),
            };
            reason(&mut step);
            step.text.push_str(" }");
            self.steps.push(step);
        }
        citation
    }

    pub fn combine(
        &mut self,
        statement: Statement,
        rule: Rule,
        sum: &Combination,
        scope: Scope,
    ) -> Cited {
        let citation = self.push(statement, scope, |step| {
            step.text.push_str(match rule {
                Rule::Linear => "lin",
                Rule::Rounding => "rnd",
            });
            push_integer(&mut step.text, sum.terms.len());
            for (citation, multiplier) in &sum.terms {
                cite(step, *citation);
                push_fraction(&mut step.text, multiplier, &sum.denominator);
            }
        });
        Cited {
            citation,
            depths: sum.depths,
        }
    }

    /// An assumption that this fragment will also cancel.
    pub fn assume(&mut self, statement: Statement) -> Citation {
        self.push(statement, Scope::Fragment, |step| step.text.push_str("asm"))
    }

    pub fn assume_branching(&mut self, branching: Branching) -> Citation {
        let name = branching.name();
        if self.written.contains(&name) {
            return Citation::Named(name);
        }
        let relation = if branching.is_up {
            Relation::AtLeast
        } else {
            Relation::AtMost
        };
        let unit = Vector::new([(branching.column, RBig::ONE)]);
        let statement = Statement::new(&unit, relation, &exact(branching.value()));
        self.push(statement, Scope::Named(name), |step| {
            step.text.push_str("asm")
        })
    }

    /// That the objective is at most `side`, since a solution is known.
    pub fn cut_off(&mut self, side: &RBig) -> Citation {
        let statement = Statement::objective(Relation::AtMost, side);
        self.push(statement, Scope::Tree, |step| step.text.push_str("sol"))
    }

    /// What follows in both `cases` of a split, each of which is a result and its assumption.
    pub fn join(
        &mut self,
        statement: Statement,
        cases: [[Citation; 2]; 2],
        scope: Scope,
    ) -> Citation {
        self.push(statement, scope, |step| {
            step.text.push_str("uns");
            cases
                .into_iter()
                .flatten()
                .for_each(|citation| cite(step, citation));
        })
    }
}
