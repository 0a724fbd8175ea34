//! A file's model with its numbers exact, in the order in which Billhook's certificates state it.

use std::sync::Arc;

use billhook_formats::{LinearModel, decimals};
use billhook_shared::{InputError, Sense, Source};
use dashu_ratio::RBig;

use crate::{Vector, decimals::Decimals};

/// How a constraint's vector relates to its side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// `G`
    AtLeast,
    /// `L`
    AtMost,
    /// `E`
    Equal,
}

impl Relation {
    /// Its letter in a certificate.
    pub fn letter(self) -> char {
        match self {
            Self::AtLeast => 'G',
            Self::AtMost => 'L',
            Self::Equal => 'E',
        }
    }

    /// Whether `value` stands in this relation to `side`.
    pub fn holds<T: Ord>(self, value: &T, side: &T) -> bool {
        match self {
            Self::AtLeast => value >= side,
            Self::AtMost => value <= side,
            Self::Equal => value == side,
        }
    }
}

/// A bound, an equation, or one side of a row.
#[derive(Clone, Debug)]
pub struct Stated {
    /// Its name, without white space.
    pub name: String,
    /// How `vector` relates to `side`.
    pub relation: Relation,
    /// The right side.
    pub side: RBig,
    /// The coefficients.
    pub vector: Arc<Vector>,
}

/// A linear model, exactly as its file has it.
#[derive(Debug)]
pub struct ExactModel {
    /// The same in floating point.
    pub rounded: LinearModel,
    /// The columns' names, with `_` for what a certificate's names cannot hold.
    pub names: Vec<String>,
    /// Which columns must be whole.
    pub is_integer: Vec<bool>,
    /// What is minimised: the file's objective without its constant, negated if that is maximised.
    pub objective: Arc<Vector>,
    /// The constant of the file's objective.
    pub constant: RBig,
    /// The bounds, and then the rows.
    pub constraints: Vec<Stated>,
    /// How many of those are bounds.
    pub bounds: usize,
    /// For each column, the numbers of its lower and its upper bound among them.
    pub column_sides: Vec<[Option<u32>; 2]>,
    /// The same for each row. An equation is both.
    pub row_sides: Vec<[Option<u32>; 2]>,
}

/// A name as one word, which does not begin a comment.
fn word(name: &str) -> String {
    let word = name.replace(
        |letter: char| letter.is_whitespace() || letter.is_control(),
        "_",
    );
    if word.is_empty() || word.starts_with('%') {
        format!("_{word}")
    } else {
        word
    }
}

impl ExactModel {
    /// Reads an MPS or LP file. One with more than linear rows and integer columns is refused.
    pub fn read(source: &Source) -> Result<Self, InputError> {
        // Its reader rounds as it multiplies expressions out.
        if LinearModel::is_nl(source) {
            return Err(source.error("a certificate needs an MPS or LP file, and not an NL file"));
        }
        let (model, notes) = decimals::noting(|| LinearModel::read(source));
        let model = model?;
        let exact = match model.is_linear() && !notes.contains(&decimals::Note::Product) {
            true => Self::new(model, &Decimals::new(&notes)),
            false => Err("it has indicators, SOS or quadratic terms".to_owned()),
        };
        exact.map_err(|cause| source.error(format!("no certificate can be about it: {cause}")))
    }

    fn new(rounded: LinearModel, decimals: &Decimals) -> Result<Self, String> {
        if let Some(column) = rounded.columns.iter().find(|column| column.is_semi) {
            return Err(format!("column {} is semi-continuous", column.name));
        }
        decimals.value(0.0)?;
        let vector = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
            let exact = terms.map(|(column, value)| Ok((column as u32, decimals.value(value)?)));
            let terms: Result<Vec<_>, String> = exact.collect();
            terms.map(|terms| Arc::new(Vector::new(terms)))
        };
        let mut constraints = Vec::new();
        let mut state = |name: String, relation, side: f64, vector: &Arc<Vector>| {
            if side.is_infinite() {
                return Ok::<_, String>(None);
            }
            constraints.push(Stated {
                name,
                relation,
                side: decimals.value(side)?,
                vector: Arc::clone(vector),
            });
            Ok(Some(constraints.len() as u32 - 1))
        };

        let names: Vec<String> = (rounded.columns.iter())
            .map(|column| word(&column.name))
            .collect();
        let mut sorted: Vec<&String> = names.iter().collect();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("two columns would both be named {}", pair[0]));
        }
        let mut column_sides = Vec::new();
        for ((index, column), name) in (0..).zip(&rounded.columns).zip(&names) {
            let unit = Arc::new(Vector::new([(index, RBig::ONE)]));
            column_sides.push([
                state(
                    format!("{name}.lower"),
                    Relation::AtLeast,
                    column.lower,
                    &unit,
                )?,
                state(
                    format!("{name}.upper"),
                    Relation::AtMost,
                    column.upper,
                    &unit,
                )?,
            ]);
        }
        let mut row_sides = Vec::new();
        for (row, name) in rounded.rows.iter().zip(&rounded.row_names) {
            let (name, vector) = (word(name), vector(&mut row.terms())?);
            let is_ranged = row.lower.is_finite() && row.upper.is_finite();
            let named = |suffix| {
                if is_ranged {
                    format!("{name}.{suffix}")
                } else {
                    name.clone()
                }
            };
            row_sides.push(if row.lower == row.upper {
                [state(name, Relation::Equal, row.lower, &vector)?; 2]
            } else {
                [
                    state(named("lower"), Relation::AtLeast, row.lower, &vector)?,
                    state(named("upper"), Relation::AtMost, row.upper, &vector)?,
                ]
            });
        }
        let costs = rounded
            .columns
            .iter()
            .map(|column| rounded.sense.apply(column.cost));
        Ok(Self {
            names,
            is_integer: rounded
                .columns
                .iter()
                .map(|column| column.is_integer)
                .collect(),
            objective: vector(&mut costs.enumerate())?,
            constant: decimals.value(rounded.constant)?,
            constraints,
            bounds: column_sides.iter().flatten().flatten().count(),
            column_sides,
            row_sides,
            rounded,
        })
    }

    /// The file's own objective where [`objective`](Self::objective) has this `value`.
    pub fn in_own_terms(&self, value: &RBig) -> RBig {
        match self.rounded.sense {
            Sense::Minimise => &self.constant + value,
            Sense::Maximise => &self.constant - value,
        }
    }
}
