//! Writes a model as a CPLEX LP file.

use std::fmt::{self, Display, Formatter};

use billhook_shared::{Row, Sense};
use rustc_hash::FxHashSet;

use super::{
    INFINITY, MAXIMISE, MINIMISE, headings,
    tokens::{Names, Tokens},
};
use crate::linear::{Column, LinearModel};

/// Some readers limit the length of a line.
const TERMS_PER_LINE: usize = 6;

impl LinearModel {
    /// The model as the text of an LP file. A name that the format cannot hold is respelt, and a
    /// comment gives the model's own. A row with two different sides becomes two rows.
    #[doc(hidden)]
    pub fn to_lp(&self) -> String {
        let constraints = (self.row_names.iter())
            .chain(self.indicators.iter().map(|indicator| &indicator.name))
            .chain(self.sets.iter().map(|set| &set.name));
        let file = LpFile {
            model: self,
            columns: Spellings::new(self.columns.iter().map(|column| &column.name)),
            constraints: Spellings::new(constraints),
        };
        file.to_string()
    }
}

/// Each name as the model has it, and as the file does.
struct Spellings<'a>(Vec<(&'a str, String)>);

impl<'a> Spellings<'a> {
    fn new(names: impl Iterator<Item = &'a String> + Clone) -> Self {
        let own: FxHashSet<&str> = names.clone().map(String::as_str).collect();
        let mut taken = FxHashSet::default();
        let spell = |name: &'a String| {
            let mut spelt = legal(name);
            while (spelt != *name && own.contains(&*spelt)) || !taken.insert(spelt.clone()) {
                spelt = format!("{spelt}_{}", taken.len());
            }
            (name.as_str(), spelt)
        };
        Self(names.map(spell).collect())
    }

    fn of(&self, index: usize) -> &str {
        &self.0[index].1
    }
}

fn legal(name: &str) -> String {
    let is_legal =
        |letter: char| letter.is_ascii_alphanumeric() || "!#$%&(),.?@_{}|~".contains(letter);
    let spelt = name.replace(|letter| !is_legal(letter), "_");
    let mut tokens = Tokens::new(&spelt, Names::EndAtOperators);
    let first = tokens.take();
    let is_keyword = headings::spelled(first, tokens).is_some()
        || [INFINITY, MINIMISE, MAXIMISE, &["free", "nan"]]
            .iter()
            .any(|words| first.is(words));
    let has_good_start =
        spelt.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
    match has_good_start && !is_keyword {
        true => spelt.trim_end_matches(',').to_owned(),
        false => format!("_{}", spelt.trim_end_matches(',')),
    }
}

struct LpFile<'a> {
    model: &'a LinearModel,
    columns: Spellings<'a>,
    /// The rows, then the indicators, then the sets.
    constraints: Spellings<'a>,
}

fn signed(value: f64) -> String {
    format!("{} {:?}", if value < 0.0 { '-' } else { '+' }, value.abs())
}

/// Writes `items` with a space before each, and so many to a line.
fn wrap(out: &mut Formatter, items: impl Iterator<Item = String>) -> fmt::Result {
    for (place, item) in items.enumerate() {
        let is_full = place > 0 && place % TERMS_PER_LINE == 0;
        write!(out, "{} {item}", if is_full { "\n  " } else { "" })?;
    }
    Ok(())
}

impl LpFile<'_> {
    fn term(&self, (column, value): (usize, f64)) -> String {
        format!("{} {}", signed(value), self.columns.of(column))
    }

    fn write_objective(&self, out: &mut Formatter) -> fmt::Result {
        let model = self.model;
        let sense = if model.sense == Sense::Maximise {
            "Maximize"
        } else {
            "Minimize"
        };
        write!(out, "{sense}\n objective:")?;
        // Every column is listed, so that they are read back in their order.
        let costs = model.columns.iter().map(|column| column.cost).enumerate();
        wrap(out, costs.map(|term| self.term(term)))?;
        if !model.products.is_empty() {
            write!(out, "\n   + [")?;
            let terms = model.products.iter().map(|product| {
                let [first, second] = product.columns.map(|j| self.columns.of(j as usize));
                format!("{} {first} * {second}", signed(2.0 * product.cost))
            });
            wrap(out, terms)?;
            write!(out, " ] / 2")?;
        }
        if model.constant != 0.0 {
            write!(out, " {}", signed(model.constant))?;
        }
        writeln!(out)
    }

    fn write_row(
        &self,
        out: &mut Formatter,
        name: &str,
        condition: &str,
        row: &Row,
    ) -> fmt::Result {
        let sides = match (row.lower.is_finite(), row.upper.is_finite()) {
            _ if row.lower == row.upper => vec![("", "=", row.lower)],
            (true, true) => vec![("_lower", ">=", row.lower), ("_upper", "<=", row.upper)],
            (true, false) => vec![("", ">=", row.lower)],
            (false, true) => vec![("", "<=", row.upper)],
            (false, false) => Vec::new(),
        };
        let nothing =
            (row.columns.is_empty() && !self.model.columns.is_empty()).then_some((0, 0.0));
        for (suffix, comparison, side) in sides {
            write!(out, " {name}{suffix}:{condition}")?;
            wrap(out, row.terms().chain(nothing).map(|term| self.term(term)))?;
            writeln!(out, " {comparison} {side:?}")?;
        }
        Ok(())
    }

    fn write_list(
        &self,
        out: &mut Formatter,
        heading: &str,
        is_listed: fn(&Column) -> bool,
    ) -> fmt::Result {
        let columns = &self.model.columns;
        if !columns.iter().any(is_listed) {
            return Ok(());
        }
        writeln!(out, "{heading}")?;
        let listed = (0..columns.len()).filter(|&j| is_listed(&columns[j]));
        wrap(out, listed.map(|j| self.columns.of(j).to_owned()))?;
        writeln!(out)
    }
}

impl Display for LpFile<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let model = self.model;
        for (own, spelt) in self.columns.0.iter().chain(&self.constraints.0) {
            if own != spelt {
                writeln!(out, "\\ {spelt} stands for {}", own.escape_debug())?;
            }
        }
        self.write_objective(out)?;
        writeln!(out, "Subject To")?;
        let mut names = self.constraints.0.iter().map(|name| &name.1);
        for (row, name) in model.rows.iter().zip(&mut names) {
            self.write_row(out, name, "", row)?;
        }
        for (indicator, name) in model.indicators.iter().zip(&mut names) {
            let column = self.columns.of(indicator.column as usize);
            let condition = format!(" {column} = {} ->", u8::from(indicator.value));
            self.write_row(out, name, &condition, &indicator.row)?;
        }
        writeln!(out, "Bounds")?;
        for (column, (_, name)) in model.columns.iter().zip(&self.columns.0) {
            match (column.lower, column.upper) {
                (f64::NEG_INFINITY, f64::INFINITY) => writeln!(out, " {name} free")?,
                (lower, f64::INFINITY) => writeln!(out, " {name} >= {lower:?}")?,
                (lower, upper) => writeln!(out, " {lower:?} <= {name} <= {upper:?}")?,
            }
        }
        self.write_list(out, "General", |column| column.is_integer)?;
        self.write_list(out, "Semi-continuous", |column| column.is_semi)?;
        if !model.sets.is_empty() {
            writeln!(out, "SOS")?;
        }
        for (set, name) in model.sets.iter().zip(names) {
            write!(out, " {name}: S{}::", set.kind.number())?;
            let member = |(&column, weight): (&u32, usize)| {
                format!("{}:{weight}", self.columns.of(column as usize))
            };
            wrap(out, set.columns.iter().zip(1..).map(member))?;
            writeln!(out)?;
        }
        writeln!(out, "End")
    }
}
