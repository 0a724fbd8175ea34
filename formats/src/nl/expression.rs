//! The expression trees of an `.nl` file, as far as they are polynomials of degree two or
//! indicator constraints.

use billhook_shared::{InputError, Row};

use super::Reader;

const PLUS: i32 = 0;
const MINUS: i32 = 1;
const TIMES: i32 = 2;
const DIVIDE: i32 = 3;
const POWER: i32 = 5;
const NEGATE: i32 = 16;
const OR: i32 = 20;
const AT_MOST: i32 = 23;
const EQUAL: i32 = 24;
const AT_LEAST: i32 = 28;
const UNEQUAL: i32 = 30;
const NOT: i32 = 34;
const SUM: i32 = 54;
const IMPLIES: i32 = 72;
const CONSTANT_POWER: i32 = 76;
const SQUARE: i32 = 77;

/// Deeper trees are refused, since reading them recurses.
const MOST_DEPTH: u32 = 500;

/// Products and defined variables multiply the terms. More than this many in all are refused.
const MOST_TERMS: usize = 50_000_000;

fn operator_name(code: i32) -> String {
    let name = match code {
        4 => "mod",
        11 => "min",
        12 => "max",
        13 => "floor",
        14 => "ceil",
        15 => "abs",
        35 => "if-then-else",
        37 => "tanh",
        38 => "tan",
        39 => "sqrt",
        41 => "sin",
        42 => "log10",
        43 => "log",
        44 => "exp",
        46 => "cos",
        64 => "a piecewise-linear term",
        _ => return format!("the operator o{code}"),
    };
    name.to_owned()
}

#[derive(Clone, Default)]
pub(super) struct Polynomial {
    pub constant: f64,
    pub terms: Vec<(u32, f64)>,
    pub products: Vec<([u32; 2], f64)>,
}

impl Polynomial {
    fn constant(constant: f64) -> Self {
        Self {
            constant,
            ..Self::default()
        }
    }

    fn degree(&self) -> usize {
        match self.products.is_empty() {
            true => usize::from(!self.terms.is_empty()),
            false => 2,
        }
    }

    /// Adds `factor` times `other`.
    pub fn add(&mut self, factor: f64, other: &Self) {
        if factor != 0.0 {
            self.constant += factor * other.constant;
            (self.terms).extend(other.terms.iter().map(|term| (term.0, factor * term.1)));
            (self.products).extend(other.products.iter().map(|term| (term.0, factor * term.1)));
        }
    }

    fn scaled(&self, factor: f64) -> Self {
        let mut scaled = Self::default();
        scaled.add(factor, self);
        scaled
    }
}

/// A logical expression that can be part of an indicator constraint.
enum Logic {
    True,
    /// The row holds, or with `false` does not.
    Compare(Row, bool),
    Or(Box<[Logic; 2]>),
    /// The first of the three implies the second, and its denial the third.
    Implies(Box<[Logic; 3]>),
}

/// A binary column, its value, and the row that follows from that.
pub(super) type Implication = (u32, bool, Row);

impl Logic {
    /// The column and the value, if this says that a binary column has one.
    fn literal(&self) -> Option<(u32, bool)> {
        let Self::Compare(row, holds) = self else {
            return None;
        };
        let (&[column], &[coefficient]) = (&row.columns[..], &row.coefficients[..]) else {
            return None;
        };
        let [at_zero, at_one] =
            [0.0, coefficient].map(|value| (row.lower..=row.upper).contains(&value) == *holds);
        (at_zero != at_one).then_some((column, at_one))
    }

    fn following(self, (column, value): (u32, bool)) -> Option<Vec<Implication>> {
        match self {
            Self::True => Some(Vec::new()),
            Self::Compare(row, true) => Some(vec![(column, value, row)]),
            _ => None,
        }
    }

    fn implications(self) -> Option<Vec<Implication>> {
        match self {
            Self::Or(sides) => {
                let [condition, otherwise] = *sides;
                let (column, value) = condition.literal()?;
                otherwise.following((column, !value))
            }
            Self::Implies(parts) => {
                let [condition, then, otherwise] = *parts;
                let (column, value) = condition.literal()?;
                let mut all = then.following((column, value))?;
                all.extend(otherwise.following((column, !value))?);
                Some(all)
            }
            Self::True | Self::Compare(..) => None,
        }
    }
}

impl Reader<'_> {
    pub(super) fn nonlinear(&self, what: &str) -> InputError {
        let place = &self.place;
        (self.stream).error(format!(
            "nonlinear models are not supported: {place} has {what}"
        ))
    }

    fn spend(&mut self, terms: usize) -> Result<(), InputError> {
        self.terms = self.terms.saturating_add(terms);
        match self.terms > MOST_TERMS {
            true => {
                Err((self.stream)
                    .error(format!("the expressions expand to over {MOST_TERMS} terms")))
            }
            false => Ok(()),
        }
    }

    /// The column or the defined variable whose number comes next.
    pub(super) fn variable(&mut self) -> Result<Polynomial, InputError> {
        let width = self.model.columns.len();
        let index = self.stream.index(usize::MAX, "variable")?;
        if index < width {
            return Ok(Polynomial {
                terms: vec![(index as u32, 1.0)],
                ..Polynomial::default()
            });
        }
        let defined = (self.defined.get(&index).cloned())
            .ok_or_else(|| self.stream.error(format!("there is no variable {index}")))?;
        self.spend(defined.terms.len() + defined.products.len())?;
        Ok(defined)
    }

    fn product(&mut self, left: &Polynomial, right: &Polynomial) -> Result<Polynomial, InputError> {
        if left.degree() + right.degree() > 2 {
            return Err(self.nonlinear("a product of more than two variables"));
        }
        self.spend(left.terms.len().saturating_mul(right.terms.len()))?;
        let mut product = right.scaled(left.constant);
        product.add(right.constant, left);
        product.constant = left.constant * right.constant;
        for &(first, a) in &left.terms {
            (product.products).extend(
                right
                    .terms
                    .iter()
                    .map(|&(second, b)| ([first, second], a * b)),
            );
        }
        Ok(product)
    }

    fn opening(&mut self, depth: u32) -> Result<u8, InputError> {
        if depth > MOST_DEPTH {
            return Err(
                (self.stream).error(format!("an expression is nested over {MOST_DEPTH} deep"))
            );
        }
        self.stream.letter().ok_or_else(|| self.stream.cut_short())
    }

    fn number(&mut self, letter: u8) -> Result<f64, InputError> {
        match letter {
            b'n' => self.stream.real(),
            b's' => self.stream.short().map(f64::from),
            b'l' => self.stream.whole().map(f64::from),
            b'f' => Err(self.nonlinear("a call of a function")),
            _ => Err(self.stream.error("expected an expression")),
        }
    }

    pub(super) fn polynomial(&mut self, depth: u32) -> Result<Polynomial, InputError> {
        let code = match self.opening(depth)? {
            b'o' => self.stream.whole()?,
            b'v' => return self.variable(),
            letter => return self.number(letter).map(Polynomial::constant),
        };
        let depth = depth + 1;
        match code {
            NEGATE => Ok(self.polynomial(depth)?.scaled(-1.0)),
            SUM => {
                let mut sum = Polynomial::default();
                for _ in 0..self.stream.count()? {
                    sum.add(1.0, &self.polynomial(depth)?);
                }
                Ok(sum)
            }
            SQUARE => {
                let base = self.polynomial(depth)?;
                self.product(&base, &base)
            }
            PLUS | MINUS | TIMES | DIVIDE | POWER | CONSTANT_POWER => {
                let (left, right) = (self.polynomial(depth)?, self.polynomial(depth)?);
                self.combine(code, left, &right)
            }
            _ => Err(self.nonlinear(&operator_name(code))),
        }
    }

    fn combine(
        &mut self,
        code: i32,
        mut left: Polynomial,
        right: &Polynomial,
    ) -> Result<Polynomial, InputError> {
        match code {
            PLUS | MINUS => {
                left.add(if code == PLUS { 1.0 } else { -1.0 }, right);
                Ok(left)
            }
            TIMES => self.product(&left, right),
            DIVIDE if right.degree() > 0 => Err(self.nonlinear("a division by a variable")),
            DIVIDE => Ok(left.scaled(right.constant.recip())),
            _ if right.degree() > 0 => Err(self.nonlinear("a variable as an exponent")),
            _ if left.degree() == 0 => Ok(Polynomial::constant(left.constant.powf(right.constant))),
            _ if right.constant == 1.0 => Ok(left),
            _ if right.constant == 2.0 => self.product(&left, &left),
            _ => Err(self.nonlinear("a power")),
        }
    }

    fn beyond_indicators(&self) -> InputError {
        self.stream.error(format!(
            "of logical constraints only indicators, such as `b = 1 ==> x <= 5`, are supported, and {} is none",
            self.place
        ))
    }

    fn logic(&mut self, depth: u32) -> Result<Logic, InputError> {
        let code = match self.opening(depth)? {
            b'o' => self.stream.whole()?,
            letter if letter != b'v' && self.number(letter)? != 0.0 => return Ok(Logic::True),
            _ => return Err(self.beyond_indicators()),
        };
        let depth = depth + 1;
        match code {
            OR => Ok(Logic::Or(Box::new([
                self.logic(depth)?,
                self.logic(depth)?,
            ]))),
            IMPLIES => {
                let parts = [self.logic(depth)?, self.logic(depth)?, self.logic(depth)?];
                Ok(Logic::Implies(Box::new(parts)))
            }
            NOT => match self.logic(depth)? {
                Logic::Compare(row, holds) => Ok(Logic::Compare(row, !holds)),
                _ => Err(self.beyond_indicators()),
            },
            AT_MOST | AT_LEAST | EQUAL | UNEQUAL => {
                let mut difference = self.polynomial(depth)?;
                difference.add(-1.0, &self.polynomial(depth)?);
                if difference.degree() > 1 {
                    return Err(self.nonlinear("a quadratic constraint"));
                }
                let side = 0.0 - difference.constant;
                let lower = if code == AT_MOST {
                    f64::NEG_INFINITY
                } else {
                    side
                };
                let upper = if code == AT_LEAST {
                    f64::INFINITY
                } else {
                    side
                };
                Ok(Logic::Compare(
                    Row::new(difference.terms, lower, upper),
                    code != UNEQUAL,
                ))
            }
            _ => Err(self.beyond_indicators()),
        }
    }

    /// Reads a logical constraint, as one or two indicators.
    pub(super) fn implications(&mut self) -> Result<Vec<Implication>, InputError> {
        (self.logic(0)?.implications()).ok_or_else(|| self.beyond_indicators())
    }
}
