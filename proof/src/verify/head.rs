//! The sections before the derivations: the model, which must be the file's, the claim, and the
//! solutions.

use std::{io::BufRead, sync::Arc};

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Refusal, rules::Constraint, tokens::Tokens};
use crate::{ExactModel, Relation, Vector};

/// The ends of a range of the certificate's objective. One that is `None` is waived.
pub(super) struct Range {
    /// No solution is better.
    pub bound: Option<RBig>,
    /// Some solution is as good.
    pub reached: Option<RBig>,
}

/// Reads a certificate, with its vectors in the file's order of the columns.
pub(super) struct Reader<'a, R> {
    pub tokens: Tokens<R>,
    pub model: &'a ExactModel,
    /// The file's column for each of the certificate's variables.
    columns: Vec<u32>,
    pub objective: Arc<Vector>,
    pub is_maximised: bool,
}

/// The inequalities that a constraint stands for.
fn halves<'a>(
    relation: Relation,
    side: &'a RBig,
    vector: &'a Vector,
) -> impl Iterator<Item = (Relation, &'a RBig, &'a Vector)> {
    [Relation::AtLeast, Relation::AtMost]
        .into_iter()
        .filter(move |&half| relation == half || relation == Relation::Equal)
        .map(move |half| (half, side, vector))
}

impl<'a, R: BufRead> Reader<'a, R> {
    /// Reads all up to the objective.
    pub fn open(input: R, model: &'a ExactModel) -> Result<Self, Refusal> {
        let mut reader = Self {
            tokens: Tokens::new(input),
            model,
            columns: Vec::new(),
            objective: Arc::clone(&model.objective),
            is_maximised: false,
        };
        while reader.tokens.word()?.starts_with(b"%") {
            reader.tokens.skip_rest_of_line();
        }
        if reader.tokens.latest() != b"VER" {
            return Err(reader.tokens.unexpected("`VER`"));
        }
        reader.tokens.expect("1.0")?;
        reader.read_variables()?;
        reader.read_integers()?;
        reader.read_objective()?;
        Ok(reader)
    }

    /// The count with which the section `name` begins.
    pub fn section(&mut self, name: &str) -> Result<u64, Refusal> {
        self.tokens.expect(name)?;
        self.tokens.whole()
    }

    fn read_variables(&mut self) -> Result<(), Refusal> {
        let (count, names) = (self.section("VAR")?, &self.model.names);
        if count != names.len() as u64 {
            let cause = format!("it has {count} variables, and the file has {}", names.len());
            return Err(self.tokens.refusal(cause));
        }
        let mut unseen: FxHashMap<&[u8], u32> =
            names.iter().map(String::as_bytes).zip(0..).collect();
        for _ in 0..count {
            let column = unseen.remove(self.tokens.word()?);
            let what = "the name of another of the file's columns";
            self.columns
                .push(column.ok_or_else(|| self.tokens.unexpected(what))?);
        }
        Ok(())
    }

    fn column(&mut self) -> Result<u32, Refusal> {
        let index = usize::try_from(self.tokens.whole()?).ok();
        let column = index.and_then(|index| self.columns.get(index).copied());
        column.ok_or_else(|| self.tokens.unexpected("the number of a variable"))
    }

    fn read_integers(&mut self) -> Result<(), Refusal> {
        let mut is_integer = vec![false; self.columns.len()];
        for _ in 0..self.section("INT")? {
            is_integer[self.column()? as usize] = true;
        }
        match (0..is_integer.len()).find(|&j| is_integer[j] != self.model.is_integer[j]) {
            None => Ok(()),
            Some(column) => Err(self.tokens.refusal(format!(
                "{} is integer in only one of the certificate and the file",
                self.model.names[column]
            ))),
        }
    }

    fn read_objective(&mut self) -> Result<(), Refusal> {
        self.tokens.expect("OBJ")?;
        self.is_maximised = match self.tokens.word()? {
            b"min" => false,
            b"max" => true,
            _ => return Err(self.tokens.unexpected("`min` or `max`")),
        };
        if self.is_maximised {
            self.objective = Arc::new(self.model.objective.negated());
        }
        let count = self.tokens.whole()?;
        if self.terms(count)? != *self.objective {
            return Err(self.tokens.refusal("the objective is not the file's"));
        }
        Ok(())
    }

    fn pairs(&mut self, count: u64) -> Result<Vec<(u32, RBig)>, Refusal> {
        let mut pairs: Vec<(u32, RBig)> = Vec::new();
        for _ in 0..count {
            pairs.push((self.column()?, self.tokens.fraction()?.into()));
        }
        pairs.sort_unstable_by_key(|pair| pair.0);
        if pairs.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err(self.tokens.refusal("a vector lists a variable twice"));
        }
        Ok(pairs)
    }

    fn terms(&mut self, count: u64) -> Result<Vector, Refusal> {
        self.pairs(count).map(Vector::new)
    }

    pub fn constraint(&mut self) -> Result<Constraint, Refusal> {
        self.tokens.word()?;
        let relation = match self.tokens.word()? {
            b"G" => Relation::AtLeast,
            b"L" => Relation::AtMost,
            b"E" => Relation::Equal,
            _ => return Err(self.tokens.unexpected("`G`, `L` or `E`")),
        };
        let side = self.tokens.fraction()?.into();
        let vector = match self.tokens.word()? {
            b"OBJ" => Arc::clone(&self.objective),
            _ => Arc::new(self.terms(self.tokens.as_whole()?)?),
        };
        Ok(Constraint {
            relation,
            side,
            vector,
            assumptions: Vec::new(),
        })
    }

    /// Reads the constraints, which must be those of the file, in any order.
    pub fn constraints(&mut self) -> Result<Vec<Constraint>, Refusal> {
        let count = self.section("CON")?;
        if self.tokens.whole()? > count {
            return Err(self.tokens.refusal("it has more bounds than constraints"));
        }
        let stated = &self.model.constraints;
        let of_file: FxHashSet<_> = (stated.iter())
            .flat_map(|one| halves(one.relation, &one.side, &one.vector))
            .collect();
        let mut constraints = Vec::new();
        for _ in 0..count {
            let one = self.constraint()?;
            if !halves(one.relation, &one.side, &one.vector).all(|half| of_file.contains(&half)) {
                return Err(self.tokens.refusal("this constraint is not in the file"));
            }
            constraints.push(one);
        }
        let restated: FxHashSet<_> = (constraints.iter())
            .flat_map(|one| halves(one.relation, &one.side, &one.vector))
            .collect();
        for one in stated {
            if !halves(one.relation, &one.side, &one.vector).all(|half| restated.contains(&half)) {
                return Err(self
                    .tokens
                    .refusal(format!("the file's {} is missing", one.name)));
            }
        }
        Ok(constraints)
    }

    /// Reads the claim: a range, or with `None` that there is no solution.
    pub fn claim(&mut self) -> Result<Option<Range>, Refusal> {
        self.tokens.expect("RTP")?;
        match self.tokens.word()? {
            b"infeas" => return Ok(None),
            b"range" => {}
            _ => return Err(self.tokens.unexpected("`infeas` or `range`")),
        }
        let mut end = |waived: &[u8]| {
            if self.tokens.word()? == waived {
                return Ok(None);
            }
            self.tokens.as_fraction().map(|end| Some(end.into()))
        };
        let (mut bound, mut reached) = (end(b"-inf")?, end(b"inf")?);
        if self.is_maximised {
            std::mem::swap(&mut bound, &mut reached);
        }
        Ok(Some(Range { bound, reached }))
    }

    /// The relation of a value to one that is no better.
    pub fn as_good(&self) -> Relation {
        if self.is_maximised {
            Relation::AtLeast
        } else {
            Relation::AtMost
        }
    }

    /// Checks each solution against the file, and returns the best value.
    pub fn solutions(&mut self) -> Result<Option<RBig>, Refusal> {
        let mut best = None;
        for _ in 0..self.section("SOL")? {
            self.tokens.word()?;
            let count = self.tokens.whole()?;
            let mut point = vec![RBig::ZERO; self.columns.len()];
            for (column, value) in self.pairs(count)? {
                let column = column as usize;
                if self.model.is_integer[column] && !value.denominator().is_one() {
                    let name = &self.model.names[column];
                    return Err(self
                        .tokens
                        .refusal(format!("the solution's {name} is not whole")));
                }
                point[column] = value;
            }
            for one in &self.model.constraints {
                if !one.relation.holds(&one.vector.dot(&point), &one.side) {
                    return Err(self
                        .tokens
                        .refusal(format!("the solution violates {}", one.name)));
                }
            }
            let value = self.objective.dot(&point);
            if best
                .as_ref()
                .is_none_or(|best| self.as_good().holds(&value, best))
            {
                best = Some(value);
            }
        }
        Ok(best)
    }
}
