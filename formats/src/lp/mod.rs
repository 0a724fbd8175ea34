//! The CPLEX LP format.
//!
//! No word is reserved. A keyword opens a section only where a statement could begin, and only if
//! what follows does not show it to be a name.

mod declarations;
mod headings;
mod logical;
mod slips;
mod tokens;
mod writer;

use billhook_shared::{InputError, Row, Sense, Source};
use rustc_hash::FxHashMap;

use self::{
    declarations::Threshold,
    headings::Section,
    slips::{Mentions, Reading},
    tokens::{Comparison, Kind, Names, Token, Tokens},
};
use super::{
    brackets::masked,
    decimals,
    linear::{Column, LinearModel, bound, check_sides, unsupported},
    logical::{Indicator, WeightedSet},
    spelling::shown,
};

const MINIMISE: &[&str] = &["minimize", "minimise", "minimum", "min"];
const MAXIMISE: &[&str] = &["maximize", "maximise", "maximum", "max"];
const INFINITY: &[&str] = &["inf", "infinity"];

/// Words of the comment with which Gurobi opens its files.
const GUROBI: [&str; 4] = ["LP", "format", "model", "browsing"];

pub(super) fn recognises(source: &Source) -> bool {
    let first = Tokens::new(source.text(), Names::EndAtOperators).take();
    // An edge list may begin with a vertex named Max, but has no such line further down.
    let is_heading = |mut line: billhook_shared::Line| {
        let word = line.next_word().unwrap_or_default().to_ascii_lowercase();
        matches!(&*word, "subject" | "such" | "st" | "s.t.")
            || word == "end" && line.rest().is_empty()
    };
    (first.is(MINIMISE) || first.is(MAXIMISE)) && source.lines().any(is_heading)
}

pub(super) fn read(source: &Source) -> Result<LinearModel, InputError> {
    let is_signature =
        |text: &str| text.starts_with('\\') && GUROBI.iter().all(|word| text.contains(word));
    let is_gurobis = source.lines().take(5).any(|line| is_signature(line.text()));
    let mut readings = [Names::EndAtOperators, Names::EndAtSpaces];
    if is_gurobis {
        readings.reverse();
    }
    let [usual, other] = readings;
    let reader = Reader::run(source, usual)
        .or_else(|error| Reader::run(source, other).map_err(|_| error))?;
    reader.warn(is_gurobis);
    Ok(reader.model)
}

/// A sum of terms and a constant.
#[derive(Default)]
struct Expression {
    terms: Vec<(u32, f64)>,
    constant: f64,
}

struct Reader<'a> {
    source: &'a Source,
    /// The next token, and the position after it.
    token: Token<'a>,
    tokens: Tokens<'a>,
    /// The line of the last token taken.
    line: usize,
    model: LinearModel,
    columns: FxHashMap<&'a str, usize>,
    mentions: Vec<Mentions>,
    binaries: Vec<usize>,
    thresholds: Vec<Threshold>,
    replaced_bounds: Vec<(usize, String)>,
    /// Whether a sign between two terms has had spaces around it, and whether a plus has lacked
    /// them.
    has_spaced_sign: bool,
    has_attached_plus: bool,
    is_in_objective: bool,
    /// The lines of the quadratic terms and of each indicator, which are checked at the end.
    quadratic_line: usize,
    indicator_lines: Vec<usize>,
}

impl<'a> Reader<'a> {
    /// Reads the whole file. It raises no warnings, since another reading may follow.
    fn run(source: &'a Source, names: Names) -> Result<Self, InputError> {
        let mut tokens = Tokens::new(source.text(), names);
        let mut reader = Reader {
            source,
            token: tokens.take(),
            tokens,
            line: 1,
            model: LinearModel::new(Sense::Minimise),
            columns: FxHashMap::default(),
            mentions: Vec::new(),
            binaries: Vec::new(),
            thresholds: Vec::new(),
            replaced_bounds: Vec::new(),
            has_spaced_sign: false,
            has_attached_plus: false,
            is_in_objective: true,
            quadratic_line: 1,
            indicator_lines: Vec::new(),
        };
        let read = reader
            .read_objective()
            .and_then(|()| reader.read_sections());
        // A slip in a name is the likelier cause of whatever went wrong after it.
        reader.reading().refuse_slips(source)?;
        read?;
        reader.apply_types()?;
        reader.finish_logical()?;
        Ok(reader)
    }

    fn reading(&self) -> Reading<'_> {
        let spaces_its_signs = self.has_spaced_sign && !self.has_attached_plus;
        Reading {
            model: &self.model,
            columns: &self.columns,
            mentions: &self.mentions,
            spaces_its_signs,
        }
    }

    fn warn(&self, is_gurobis: bool) {
        self.reading().warn(self.source);
        self.source.warn_each(self.replaced_bounds.iter().cloned());
        if self.token.kind != Kind::EndOfFile {
            self.source
                .warn_at(self.token.line, "the text after End is passed over");
        }
        // Gurobi means a name by `x-y`, but someone who adds to its file may mean a difference.
        let is_in_doubt = |name: &str| {
            let outside = masked(name);
            let mut parts = name.split(['+', '-', '*']);
            outside.contains(['+', '-', '*'])
                && (!is_gurobis || parts.any(|part| self.columns.contains_key(part)))
        };
        let names = self
            .model
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .zip(&self.mentions);
        let doubtful =
            names.filter(|(name, _)| name.contains(['+', '-', '*']) && is_in_doubt(name));
        self.source.warn_each(doubtful.map(|(name, mentions)| {
            (
                mentions.line,
                format!(
                    "{} is read as one name, as Gurobi does; put spaces around an operator",
                    shown(name)
                ),
            )
        }));
    }

    fn advance(&mut self) -> Token<'a> {
        self.line = self.token.line;
        std::mem::replace(&mut self.token, self.tokens.take())
    }

    fn second(&self) -> Token<'a> {
        { self.tokens }.take()
    }

    fn unexpected(&self, what: &str) -> InputError {
        let cause = match self.token.kind {
            Kind::Open | Kind::Power | Kind::Times => {
                "quadratic terms are supported only in the objective, as in `[ 2 x * y ] / 2`"
                    .to_owned()
            }
            Kind::Arrow => "an indicator constraint begins as in `b = 1 ->`".to_owned(),
            Kind::EndOfFile => {
                format!("expected {what}, but the file ends without End: it may be cut short")
            }
            _ => format!("expected {what}, but found {}", shown(self.token.text)),
        };
        self.source.error_at(self.token.line, cause)
    }

    /// Takes the next token as a column's name, which may be new.
    fn take_column(&mut self) -> usize {
        let Token { text, line, .. } = self.advance();
        *self.columns.entry(text).or_insert_with(|| {
            self.model.columns.push(Column::new(text));
            self.mentions.push(Mentions {
                line,
                ..Mentions::default()
            });
            self.model.columns.len() - 1
        })
    }

    /// The section whose heading the next tokens spell, and how many they are.
    fn spelled_heading(&self) -> Option<(Section, usize)> {
        headings::spelled(self.token, self.tokens)
    }

    /// The same, unless the word is a name in the statement that it begins.
    fn heading(&self) -> Option<(Section, usize)> {
        self.spelled_heading().filter(|&(_, length)| {
            let second = self.second();
            let is_on_line = second.line == self.token.line;
            let is_name = match second.kind {
                Kind::Colon => is_on_line,
                Kind::Compare(_) => true,
                Kind::Sign(_) => is_on_line,
                _ => is_on_line && second.is(&["free"]),
            };
            length > 1 || !is_name
        })
    }

    fn label(&mut self) -> Option<&'a str> {
        let is_label = matches!(self.token.kind, Kind::Name | Kind::Number(_))
            && self.second().kind == Kind::Colon;
        is_label.then(|| (self.advance().text, self.advance()).0)
    }

    fn read_objective(&mut self) -> Result<(), InputError> {
        if !self.token.is(MINIMISE) && !self.token.is(MAXIMISE) {
            return Err(
                self.unexpected("an MPS section, or the Minimize or Maximize of an LP file")
            );
        }
        if self.advance().is(MAXIMISE) {
            self.model.sense = Sense::Maximise;
        }
        if self.token.kind == Kind::Colon {
            self.advance();
        }
        if self.token.is(&["multi"]) && self.second().kind == Kind::Sign(-1.0) {
            return Err(self
                .source
                .error_at(self.token.line, "several objectives are not supported"));
        }
        self.label();
        if self.heading().is_none() {
            let objective = self.expression()?;
            self.model.constant = objective.constant;
            objective
                .terms
                .iter()
                .for_each(|&(column, cost)| self.model.columns[column as usize].cost = cost);
        }
        self.is_in_objective = false;
        Ok(())
    }

    fn read_sections(&mut self) -> Result<(), InputError> {
        loop {
            let (section, length) = self
                .spelled_heading()
                .ok_or_else(|| self.unexpected("+, - or a section"))?;
            let is_lazy = self.token.is(&["lazy"]);
            (0..length).for_each(|_| _ = self.advance());
            if self.token.kind == Kind::Colon {
                self.advance();
            }
            // Gurobi's `Lazy Constraints 2` says how eagerly to enforce them, which changes no
            // answer.
            let is_level =
                matches!(self.token.kind, Kind::Number(_)) && self.token.line == self.line;
            if is_lazy && is_level && self.second().line > self.line {
                self.advance();
            }
            match section {
                Section::End => return Ok(()),
                Section::Generals
                | Section::Binaries
                | Section::SemiContinuous
                | Section::SemiIntegers => {
                    self.read_names(section)?;
                }
                _ => {
                    while self.heading().is_none() {
                        match section {
                            Section::Unsupported(what) => {
                                return Err(self.source.error_at(self.line, unsupported(what)));
                            }
                            Section::Bounds => self.read_bound()?,
                            Section::Sets => self.read_set()?,
                            _ => self.read_constraint(section)?,
                        }
                    }
                }
            }
        }
    }

    /// The product of the signs that come next, if any do.
    fn signs(&mut self) -> Option<f64> {
        let mut product = None;
        while let Kind::Sign(sign) = self.token.kind {
            product = Some(sign * product.unwrap_or(1.0));
            self.advance();
        }
        product
    }

    /// Counts a term of `column`, and looks at the spacing of the sign after it.
    fn note_term(&mut self, column: usize) {
        let is_attached = self.token.is_attached;
        let is_hyphen = is_attached && self.token.text == "-" && self.second().is_attached;
        self.has_spaced_sign |= !is_attached && matches!(self.token.kind, Kind::Sign(_));
        self.has_attached_plus |= is_attached && self.token.kind == Kind::Sign(1.0);
        self.mentions[column].terms += 1;
        self.mentions[column].hyphenated += u32::from(is_hyphen);
    }

    /// An expression, whose terms come back merged, ascending and without zeros.
    fn expression(&mut self) -> Result<Expression, InputError> {
        let mut sum = self.expression_with_zeros()?;
        sum.terms.retain(|term| term.1 != 0.0);
        Ok(sum)
    }

    fn expression_with_zeros(&mut self) -> Result<Expression, InputError> {
        let mut sum = Expression::default();
        let mut sign = self.signs().or(Some(1.0));
        while let Some(mut value) = sign {
            if self.token.kind == Kind::Open {
                self.read_products(value)?;
                sign = self.signs();
                continue;
            }
            let mut has_variable = true;
            if let Kind::Number(number) = self.token.kind {
                value *= number;
                self.advance();
                if self.token.kind == Kind::Times {
                    self.advance();
                } else {
                    let is_heading = self.token.line > self.line && self.heading().is_some();
                    has_variable = self.token.kind == Kind::Name && !is_heading;
                }
            }
            if !has_variable {
                sum.constant = decimals::sum(sum.constant, value);
            } else if self.token.kind == Kind::Name {
                let column = self.take_column();
                self.note_term(column);
                sum.terms.push((column as u32, value));
            } else {
                return Err(self.unexpected("a number or a variable"));
            }
            sign = self.signs();
        }
        sum.terms.sort_by_key(|term| term.0);
        sum.terms.dedup_by(|later, kept| {
            let is_same = later.0 == kept.0;
            kept.1 = decimals::sum(kept.1, if is_same { later.1 } else { 0.0 });
            is_same
        });
        if !sum.constant.is_finite() || sum.terms.iter().any(|term| !term.1.is_finite()) {
            return Err(self
                .source
                .error_at(self.line, "a coefficient is too large"));
        }
        Ok(sum)
    }

    /// A signed number or infinity.
    fn limit(&mut self) -> Result<f64, InputError> {
        let sign = self.signs().unwrap_or(1.0);
        let value = match self.token.kind {
            Kind::Number(value) => bound(value),
            _ if self.token.is(INFINITY) => f64::INFINITY,
            _ => return Err(self.unexpected("a number (variables belong on the left side)")),
        };
        self.advance();
        Ok(sign * value + 0.0)
    }

    fn comparison(&mut self) -> Result<Comparison, InputError> {
        let Kind::Compare(comparison) = self.token.kind else {
            return Err(self.unexpected("+, -, <=, >= or ="));
        };
        self.advance();
        Ok(comparison)
    }

    /// Reads the `2 <=` of `2 <= x`, if a statement begins so, and gives it as seen from `x`.
    fn leading_limit(&mut self) -> Result<Option<(Comparison, f64)>, InputError> {
        let (mut token, mut ahead) = (self.token, self.tokens);
        while matches!(token.kind, Kind::Sign(_)) {
            token = ahead.take();
        }
        let is_infinity = token.is(INFINITY)
            && (self.token.kind != Kind::Name || !self.columns.contains_key(token.text));
        if !(is_infinity || matches!(token.kind, Kind::Number(_)))
            || !matches!(ahead.take().kind, Kind::Compare(_))
        {
            return Ok(None);
        }
        // In `0 >= -5`, which stands for a row without variables, the second number is the limit.
        token = ahead.take();
        while matches!(token.kind, Kind::Sign(_)) {
            token = ahead.take();
        }
        let after = ahead.take();
        if matches!(token.kind, Kind::Number(_))
            && (after.line > token.line || after.kind == Kind::EndOfFile)
        {
            return Ok(None);
        }
        let value = self.limit()?;
        Ok(Some((self.comparison()?.reversed(), value)))
    }

    /// Reads the comparison that follows a subject, and gives the lower and upper limits that it
    /// and the one before set.
    fn limits(
        &mut self,
        leading: Option<(Comparison, f64)>,
    ) -> Result<[Option<f64>; 2], InputError> {
        let mut sides = [None; 2];
        if let Some((comparison, value)) = leading {
            comparison.limit(value, &mut sides);
        }
        if leading.is_none() || matches!(self.token.kind, Kind::Compare(_)) {
            let comparison = self.comparison()?;
            if leading
                .is_some_and(|(first, _)| first == comparison || first != comparison.reversed())
            {
                return Err(self.source.error_at(
                    self.line,
                    "both comparisons of a range must be <=, or both >=",
                ));
            }
            comparison.limit(self.limit()?, &mut sides);
        }
        let [lower, upper] = sides.map(Option::unwrap_or_default);
        check_sides(lower, upper).map_err(|cause| self.source.error_at(self.line, cause))?;
        Ok(sides)
    }

    fn read_constraint(&mut self, section: Section) -> Result<(), InputError> {
        let (number, line) = (
            self.model.rows.len() + self.model.indicators.len() + 1,
            self.token.line,
        );
        let label = self.set_kind().is_none().then(|| self.label()).flatten();
        let name = label.map_or_else(|| format!("R{number}"), str::to_owned);
        if self.set_kind().is_some() {
            return Err(self
                .source
                .error_at(line, "a set belongs under the heading SOS"));
        }
        let condition = self.condition()?;
        if section == Section::GeneralConstraints && condition.is_none() {
            let cause = unsupported("general constraints other than indicators");
            return Err(self.source.error_at(line, cause));
        }
        let leading = self.leading_limit()?;
        let mut left = if matches!(self.token.kind, Kind::Compare(_)) {
            Expression::default()
        } else {
            self.expression_with_zeros()?
        };
        if condition.is_none()
            && leading.is_none()
            && let Some(kind) = self.xpress_set_kind()
        {
            let members = left.terms;
            return self.add_set(
                WeightedSet {
                    name,
                    kind,
                    members,
                },
                line,
            );
        }
        left.terms.retain(|term| term.1 != 0.0);
        let [lower, upper] = self.limits(leading)?;
        let (lower, upper) = (
            lower.unwrap_or(f64::NEG_INFINITY),
            upper.unwrap_or(f64::INFINITY),
        );
        // Otherwise `x >= 2 y` would be read as two constraints.
        let is_over = self.token.line > self.line
            || self.second().kind == Kind::Colon
            || self.heading().is_some();
        if !is_over || self.token.kind == Kind::Arrow {
            return Err(
                self.unexpected("the end of the constraint (its right side is a single number)")
            );
        }
        let row = Row::new(
            left.terms,
            decimals::sum(lower, -left.constant),
            decimals::sum(upper, -left.constant),
        );
        if let Some((column, value)) = condition {
            self.model.indicators.push(Indicator {
                name,
                column,
                value,
                row,
            });
            self.indicator_lines.push(line);
        } else {
            self.model.rows.push(row);
            self.model.row_names.push(name);
        }
        Ok(())
    }
}
