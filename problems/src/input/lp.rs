//! The CPLEX LP format.
//!
//! No word is reserved. A keyword opens a section only where a statement could begin, and only if
//! what follows does not show it to be a name.

use billhook_shared::{InputError, Row, Sense, Source};
use rustc_hash::FxHashMap;

use super::{
    linear::{Column, LinearModel, bound, check_sides, unsupported},
    lp_tokens::{Comparison, Kind, Token, Tokens},
};

const MINIMISE: &[&str] = &["minimize", "minimise", "minimum", "min"];
const MAXIMISE: &[&str] = &["maximize", "maximise", "maximum", "max"];
const INFINITY: &[&str] = &["inf", "infinity"];

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Constraints,
    Bounds,
    Generals,
    Binaries,
    Semis,
    Unsupported(&'static str),
    End,
}

/// The tokens of each heading. A heading stands before any that it begins with.
const HEADINGS: [(&[&[&str]], Section); 14] = [
    (&[&["subject"], &["to"]], Section::Constraints),
    (&[&["such"], &["that"]], Section::Constraints),
    (&[&["st", "s.t.", "st.", "s.t"]], Section::Constraints),
    (&[&["lazy"], &["constraints"]], Section::Constraints),
    (&[&["user"], &["cuts"]], Section::Constraints),
    (&[&["bounds", "bound"]], Section::Bounds),
    (&[&["general"], &["constraints"]], Section::Unsupported("general constraints")),
    (&[&["general", "generals", "gen", "integer", "integers"]], Section::Generals),
    (&[&["binary", "binaries", "bin"]], Section::Binaries),
    (&[&["semi"], &["-"], &["continuous"]], Section::Semis),
    (&[&["semi", "semis"]], Section::Semis),
    (&[&["sos"]], Section::Unsupported("SOS constraints")),
    (&[&["pwl", "pwlobj"]], Section::Unsupported("piecewise-linear functions")),
    (&[&["end"]], Section::End),
];

pub(super) fn recognises(source: &Source) -> bool {
    let first = Tokens::new(source.text()).take();
    // An edge list may begin with a vertex named Max, but has no such line further down.
    let is_heading = |mut line: billhook_shared::Line| {
        let word = line.next_word().unwrap_or_default().to_ascii_lowercase();
        matches!(&*word, "subject" | "such" | "st" | "s.t.") || word == "end" && line.rest().is_empty()
    };
    (first.is(MINIMISE) || first.is(MAXIMISE)) && source.lines().any(is_heading)
}

pub(super) fn read(source: &Source) -> Result<LinearModel, InputError> {
    let mut tokens = Tokens::new(source.text());
    let token = tokens.take();
    let mut reader = Reader {
        source,
        tokens,
        token,
        line: 1,
        model: LinearModel::new(Sense::Minimise),
        columns: FxHashMap::default(),
        binaries: Vec::new(),
    };
    reader.read_objective()?;
    reader.read_sections()?;
    for column in reader.binaries {
        let column = &mut reader.model.columns[column];
        (column.lower, column.upper) = (column.lower.max(0.0), column.upper.min(1.0));
    }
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
    binaries: Vec<usize>,
}

impl<'a> Reader<'a> {
    fn advance(&mut self) -> Token<'a> {
        self.line = self.token.line;
        std::mem::replace(&mut self.token, self.tokens.take())
    }

    fn second(&self) -> Token<'a> {
        { self.tokens }.take()
    }

    fn unexpected(&self, what: &str) -> InputError {
        let shown: String = self.token.text.chars().take(40).flat_map(char::escape_debug).collect();
        let cause = match self.token.kind {
            Kind::Quadratic | Kind::Times => unsupported("quadratic terms"),
            Kind::Arrow => unsupported("indicator constraints"),
            Kind::EndOfFile => format!("expected {what}, but the file ends without End: it may be cut short"),
            _ => format!("expected {what}, but found `{shown}`"),
        };
        self.source.error_at(self.token.line, cause)
    }

    fn column(&mut self, name: &'a str) -> usize {
        *self.columns.entry(name).or_insert_with(|| {
            self.model.columns.push(Column::new(name));
            self.model.columns.len() - 1
        })
    }

    /// The section whose heading the next tokens spell, and how many they are.
    fn spelled_heading(&self) -> Option<(Section, usize)> {
        HEADINGS.iter().find_map(|&(words, section)| {
            let mut ahead = self.tokens;
            let is_spelled = self.token.is(words[0]) && words[1..].iter().all(|word| ahead.take().is(word));
            is_spelled.then_some((section, words.len()))
        })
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
        let is_label = matches!(self.token.kind, Kind::Name | Kind::Number(_)) && self.second().kind == Kind::Colon;
        is_label.then(|| (self.advance().text, self.advance()).0)
    }

    fn read_objective(&mut self) -> Result<(), InputError> {
        if !self.token.is(MINIMISE) && !self.token.is(MAXIMISE) {
            return Err(self.unexpected("an MPS section, or the Minimize or Maximize of an LP file"));
        }
        if self.advance().is(MAXIMISE) {
            self.model.sense = Sense::Maximise;
        }
        if self.token.kind == Kind::Colon {
            self.advance();
        }
        if self.token.is(&["multi"]) && self.second().kind == Kind::Sign(-1.0) {
            return Err(self.source.error_at(self.token.line, "several objectives are not supported"));
        }
        self.label();
        if self.heading().is_none() {
            let objective = self.expression()?;
            self.model.constant = objective.constant;
            objective.terms.iter().for_each(|&(column, cost)| self.model.columns[column as usize].cost = cost);
        }
        Ok(())
    }

    fn read_sections(&mut self) -> Result<(), InputError> {
        loop {
            let (section, length) = self.spelled_heading().ok_or_else(|| self.unexpected("+, - or a section"))?;
            (0..length).for_each(|_| _ = self.advance());
            if self.token.kind == Kind::Colon {
                self.advance();
            }
            match section {
                Section::End => return Ok(()),
                Section::Generals | Section::Binaries | Section::Semis => self.read_names(section)?,
                _ => {
                    while self.heading().is_none() {
                        match section {
                            Section::Unsupported(what) => {
                                return Err(self.source.error_at(self.line, unsupported(what)));
                            }
                            Section::Bounds => self.read_bound()?,
                            _ => self.read_constraint()?,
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

    /// An expression, whose terms come back merged, ascending and without zeros.
    fn expression(&mut self) -> Result<Expression, InputError> {
        let mut sum = Expression::default();
        let mut sign = self.signs().or(Some(1.0));
        while let Some(mut value) = sign {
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
                sum.constant += value;
            } else if self.token.kind == Kind::Name {
                let name = self.advance().text;
                sum.terms.push((self.column(name) as u32, value));
            } else {
                return Err(self.unexpected("a number or a variable"));
            }
            sign = self.signs();
        }
        sum.terms.sort_by_key(|term| term.0);
        sum.terms.dedup_by(|later, kept| {
            let is_same = later.0 == kept.0;
            kept.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
        sum.terms.retain(|term| term.1 != 0.0);
        if !sum.constant.is_finite() || sum.terms.iter().any(|term| !term.1.is_finite()) {
            return Err(self.source.error_at(self.line, "a coefficient is too large"));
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
        let Kind::Compare(comparison) = self.token.kind else { return Err(self.unexpected("+, -, <=, >= or =")) };
        self.advance();
        Ok(comparison)
    }

    /// Reads the `2 <=` of `2 <= x`, if a statement begins so, and gives it as seen from `x`.
    fn leading_limit(&mut self) -> Result<Option<(Comparison, f64)>, InputError> {
        let (mut token, mut ahead) = (self.token, self.tokens);
        while matches!(token.kind, Kind::Sign(_)) {
            token = ahead.take();
        }
        let is_infinity =
            token.is(INFINITY) && (self.token.kind != Kind::Name || !self.columns.contains_key(token.text));
        if !(is_infinity || matches!(token.kind, Kind::Number(_))) || !matches!(ahead.take().kind, Kind::Compare(_)) {
            return Ok(None);
        }
        // In `0 >= -5`, which stands for a row without variables, the second number is the limit.
        token = ahead.take();
        while matches!(token.kind, Kind::Sign(_)) {
            token = ahead.take();
        }
        let after = ahead.take();
        if matches!(token.kind, Kind::Number(_)) && (after.line > token.line || after.kind == Kind::EndOfFile) {
            return Ok(None);
        }
        let value = self.limit()?;
        Ok(Some((self.comparison()?.reversed(), value)))
    }

    /// Reads the comparison that follows a subject, and applies it and the one that came before.
    fn limits(&mut self, leading: Option<(Comparison, f64)>, sides: [f64; 2]) -> Result<[f64; 2], InputError> {
        let [mut lower, mut upper] = sides;
        if let Some((comparison, value)) = leading {
            comparison.limit(value, &mut lower, &mut upper);
        }
        if leading.is_none() || matches!(self.token.kind, Kind::Compare(_)) {
            let comparison = self.comparison()?;
            if leading.is_some_and(|(first, _)| first == comparison || first != comparison.reversed()) {
                return Err(self.source.error_at(self.line, "both comparisons of a range must be <=, or both >="));
            }
            comparison.limit(self.limit()?, &mut lower, &mut upper);
        }
        check_sides(lower, upper).map_err(|cause| self.source.error_at(self.line, cause))?;
        Ok([lower, upper])
    }

    fn read_constraint(&mut self) -> Result<(), InputError> {
        let name = self.label().map_or_else(|| format!("R{}", self.model.rows.len() + 1), str::to_owned);
        if self.token.is(&["s1", "s2"]) && self.second().kind == Kind::Colon {
            return Err(self.source.error_at(self.token.line, unsupported("SOS constraints")));
        }
        let leading = self.leading_limit()?;
        let left = if matches!(self.token.kind, Kind::Compare(_)) { Expression::default() } else { self.expression()? };
        let [lower, upper] = self.limits(leading, [f64::NEG_INFINITY, f64::INFINITY])?;
        // Otherwise `x >= 2 y` would be read as two constraints.
        let is_over = self.token.line > self.line || self.second().kind == Kind::Colon || self.heading().is_some();
        if !is_over || self.token.kind == Kind::Arrow {
            return Err(self.unexpected("the end of the constraint (its right side is a single number)"));
        }
        self.model.rows.push(Row::new(left.terms, lower - left.constant, upper - left.constant));
        self.model.row_names.push(name);
        Ok(())
    }

    fn read_bound(&mut self) -> Result<(), InputError> {
        let leading = self.leading_limit()?;
        if self.token.kind != Kind::Name {
            return Err(self.unexpected("a bound such as `x <= 5`, `0 <= x <= 5` or `x free`"));
        }
        let name = self.advance().text;
        let index = self.column(name);
        let [lower, upper] = if leading.is_none() && self.token.is(&["free"]) {
            self.advance();
            [f64::NEG_INFINITY, f64::INFINITY]
        } else {
            self.limits(leading, [self.model.columns[index].lower, self.model.columns[index].upper])?
        };
        (self.model.columns[index].lower, self.model.columns[index].upper) = (lower, upper);
        Ok(())
    }

    fn read_names(&mut self, section: Section) -> Result<(), InputError> {
        let mut is_indented = false;
        loop {
            if let Some((next, length)) = self.spelled_heading() {
                // A variable of this name wins, unless the layout or the file's end says otherwise.
                let is_last = next == Section::End && self.second().kind == Kind::EndOfFile;
                let stands_out = is_indented && self.token.is_at_margin;
                if length > 1 || is_last || stands_out || !self.columns.contains_key(self.token.text) {
                    return Ok(());
                }
            }
            if self.token.kind != Kind::Name {
                return Err(self.unexpected("a variable"));
            }
            if self.token.line > self.line {
                is_indented = !self.token.is_at_margin;
            }
            let token = self.advance();
            if !self.columns.contains_key(token.text) {
                tracing::debug!("{}", self.source.error_at(token.line, format!("{} is in no row", token.text)));
            }
            let index = self.column(token.text);
            let column = &mut self.model.columns[index];
            column.is_semi |= section == Section::Semis;
            column.is_integer |= section != Section::Semis;
            if section == Section::Binaries {
                self.binaries.push(index);
            }
        }
    }
}
