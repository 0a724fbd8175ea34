//! The MPS format, free and fixed.
//!
//! A file is read as free MPS first. If that fails, it is read by the fixed format's character
//! positions, where names may hold spaces. If both fail, the error that came later is reported.

mod bounds;
mod logical;
mod writer;

use std::collections::BTreeMap;

use billhook_shared::{InputError, Line, Row, Sense, Source};
use rustc_hash::FxHashMap;

use self::{
    bounds::Given,
    logical::{Listing, Logical},
};
use super::{
    decimals,
    linear::{Column, LinearModel, bound, check_sides, unsupported},
    logical::SosKind,
};

/// The character positions of the six fields of a fixed line. A number may run on to the next
/// field.
const FIXED_FIELDS: [(usize, usize); 6] = [
    (1, 3),
    (4, 12),
    (14, 22),
    (24, 39),
    (39, 47),
    (49, usize::MAX),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    Indicators,
    Sets,
    Quadratic(Listing),
    End,
    Unsupported(&'static str),
}

impl Section {
    fn named(word: &str) -> Option<Self> {
        const SECTIONS: [(&[&str], Section); 16] = [
            (&["NAME"], Section::Name),
            (&["OBJSENSE", "OBJSENS"], Section::Sense),
            (&["OBJNAME"], Section::ObjectiveName),
            (
                &["ROWS", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS"],
                Section::Rows,
            ),
            (&["COLUMNS"], Section::Columns),
            (&["RHS"], Section::RightSides),
            (&["RANGES"], Section::Ranges),
            (&["BOUNDS"], Section::Bounds),
            (&["ENDATA"], Section::End),
            (
                &["QUADOBJ", "QSECTION"],
                Section::Quadratic(Listing::Triangle),
            ),
            (&["QMATRIX"], Section::Quadratic(Listing::Full)),
            (&["QCMATRIX"], Section::Unsupported("quadratic constraints")),
            (&["SOS", "SETS"], Section::Sets),
            (&["INDICATORS"], Section::Indicators),
            (&["CSECTION"], Section::Unsupported("conic constraints")),
            (
                &["GENCONS", "PWLOBJ"],
                Section::Unsupported("general constraints and piecewise-linear objectives"),
            ),
        ];
        let found = SECTIONS
            .iter()
            .find(|(names, _)| names.iter().any(|name| name.eq_ignore_ascii_case(word)));
        found.map(|entry| entry.1)
    }
}

pub(super) fn recognises(source: &Source) -> bool {
    let mut openings = source
        .records("*")
        .take(8)
        .map(|mut line| (line.next_word(), line.rest().is_empty()));
    let section = |word: Option<&str>| word.and_then(Section::named);
    openings
        .clone()
        .next()
        .is_some_and(|(word, _)| section(word).is_some())
        && openings.any(|(word, is_alone)| is_alone && section(word) == Some(Section::Rows))
}

pub(super) fn read(source: &Source) -> Result<LinearModel, InputError> {
    let (model, warnings) = Reader::new(source, false).run().or_else(|free| {
        Reader::new(source, true)
            .run()
            .map_err(|fixed| if fixed.0 > free.0 { fixed.1 } else { free.1 })
    })?;
    warnings
        .into_values()
        .for_each(|alike| source.warn_each(alike));
    Ok(model)
}

/// The kinds of warning. Each is capped apart, so that many of one kind do not hide another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Doubt {
    Sense,
    PassedOver,
    Repeat,
    Replaced,
    Bounds,
    Undeclared,
}

/// The lines and causes of the warnings. They wait until it is known which reading of the file
/// holds.
type Doubts = BTreeMap<Doubt, Vec<(usize, String)>>;

#[derive(Clone, Copy, PartialEq)]
enum RowName {
    Objective,
    /// An N row that is not the objective.
    Free,
    Constraint(usize),
}

struct Constraint {
    /// `L`, `G` or `E`.
    kind: u8,
    terms: Vec<(u32, f64)>,
    right_side: Option<f64>,
    range: Option<f64>,
}

struct Reader<'a> {
    source: &'a Source,
    is_fixed: bool,
    model: LinearModel,
    section: Section,
    objective_name: Option<&'a str>,
    has_objective: bool,
    has_rows: bool,
    rows: FxHashMap<&'a str, RowName>,
    constraints: Vec<Constraint>,
    columns: FxHashMap<&'a str, usize>,
    given: Vec<Given>,
    column: Option<usize>,
    in_integer_marker: bool,
    /// The name of the section's first vector. Later vectors are alternatives, and are left out.
    vector: Option<&'a str>,
    has_skipped_a_vector: bool,
    /// The columns that only BOUNDS mentions, each with its line, if they may be misspelt.
    undeclared: Vec<(usize, &'a str)>,
    logical: Logical<'a>,
    warnings: Doubts,
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source, is_fixed: bool) -> Self {
        Self {
            source,
            is_fixed,
            model: LinearModel::new(Sense::Minimise),
            section: Section::Name,
            objective_name: None,
            has_objective: false,
            has_rows: false,
            rows: FxHashMap::default(),
            constraints: Vec::new(),
            columns: FxHashMap::default(),
            given: Vec::new(),
            column: None,
            in_integer_marker: false,
            vector: None,
            has_skipped_a_vector: false,
            undeclared: Vec::new(),
            logical: Logical::default(),
            warnings: Doubts::new(),
        }
    }

    /// The model with its warnings, or the error with the number of its line.
    fn run(mut self) -> Result<(LinearModel, Doubts), (usize, InputError)> {
        let mut fields = Vec::new();
        for line in self
            .source
            .lines()
            .filter(|line| !line.text().starts_with('*'))
        {
            self.read_line(line, &mut fields)
                .map_err(|error| (line.number(), error))?;
            if self.section == Section::End {
                self.look_past_the_end(line.number());
                return self.finish().map_err(|error| (line.number(), error));
            }
        }
        Err((
            usize::MAX,
            self.source
                .error_at_end("the file ends without ENDATA: it may be cut short"),
        ))
    }

    /// Notes a section after ENDATA, where some writers put a quadratic objective.
    fn look_past_the_end(&mut self, end: usize) {
        let after = self.source.lines().skip_while(|line| line.number() <= end);
        let mut at_margin = after.filter(|line| !line.text().starts_with(char::is_whitespace));
        let opens = |mut line: Line| {
            line.next_word()
                .and_then(Section::named)
                .is_some_and(|next| next != Section::End)
        };
        if let Some(line) = at_margin.find(|&line| opens(line)) {
            self.warnings.entry(Doubt::PassedOver).or_default().push((
                line.number(),
                "the sections after ENDATA are passed over".to_owned(),
            ));
        }
    }

    fn read_line(&mut self, line: Line<'a>, fields: &mut Vec<&'a str>) -> Result<(), InputError> {
        let mut words = line;
        let first = words.word("a section or an entry")?;
        let is_indented = line.text().starts_with(char::is_whitespace);
        // Rows and columns may be named like sections, so a heading must not look like an entry.
        if (!is_indented || words.rest().is_empty() || !self.has_rows)
            && let Some(section) = Section::named(first)
            && (!self.has_rows || words.rest().split_whitespace().nth(1).is_none())
        {
            (self.section, self.vector) = (section, None);
            self.has_rows |= section == Section::Rows;
            return if words.rest().is_empty() {
                Ok(())
            } else {
                self.read_setting(line, words.rest())
            };
        }
        self.split(line, fields);
        match self.section {
            Section::Rows => self.read_row(line, fields),
            Section::Columns => self.read_column(line, fields),
            Section::RightSides | Section::Ranges => self.read_sides(line, fields),
            Section::Bounds => self.read_bound(line, fields),
            Section::Indicators => self.read_indicator(line, fields),
            Section::Sets => self.read_set(line, fields),
            Section::Quadratic(listing) => self.read_products(line, fields, listing),
            Section::Name if !is_indented => {
                Err(line.unexpected(first, "an MPS section such as NAME or ROWS"))
            }
            _ => self.read_setting(line, line.rest()),
        }
    }

    /// The fields that are not empty, up to a `$` comment.
    fn split(&self, line: Line<'a>, fields: &mut Vec<&'a str>) {
        fields.clear();
        let text = line.text();
        if self.is_fixed {
            let at = |position: usize| {
                text.char_indices()
                    .nth(position)
                    .map_or(text.len(), |found| found.0)
            };
            let blank = |(from, to): (usize, usize)| text[at(from)..at(to)].trim().is_empty();
            if [(0, 1), (3, 4), (12, 14), (22, 24), (47, 49)]
                .into_iter()
                .all(blank)
            {
                let all = FIXED_FIELDS
                    .iter()
                    .map(|&(from, to)| text[at(from)..at(to)].trim());
                fields.extend(all.filter(|field| !field.is_empty()));
            }
        }
        if fields.is_empty() {
            fields.extend(text.split_whitespace());
        }
        let is_name =
            |field: &str| self.rows.contains_key(field) || self.columns.contains_key(field);
        if let Some(comment) =
            (2..fields.len()).find(|&at| fields[at].starts_with('$') && !is_name(fields[at]))
        {
            fields.truncate(comment);
        }
    }

    fn read_setting(&mut self, line: Line<'a>, value: &'a str) -> Result<(), InputError> {
        match self.section {
            Section::Sense => {
                self.model.sense = match &*value.to_ascii_uppercase() {
                    "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximise,
                    "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimise,
                    _ => return Err(line.unexpected(value, "MAX or MIN")),
                }
            }
            Section::ObjectiveName if self.has_rows => {
                return Err(line.error("OBJNAME must come before ROWS"));
            }
            Section::ObjectiveName => self.objective_name = Some(value),
            Section::Quadratic(_) if self.row(line, value)? != RowName::Objective => {
                return Err(line.error(unsupported("quadratic constraints")));
            }
            Section::Unsupported(what) => return Err(line.error(unsupported(what))),
            _ => {}
        }
        Ok(())
    }

    fn read_row(&mut self, line: Line, fields: &[&'a str]) -> Result<(), InputError> {
        let &[kind, name] = fields else {
            return Err(line.unexpected(line.rest(), "a row's type and its name"));
        };
        let row = match kind.to_ascii_uppercase().as_bytes() {
            b"N" if !self.has_objective
                && self.objective_name.is_none_or(|wanted| wanted == name) =>
            {
                self.has_objective = true;
                RowName::Objective
            }
            b"N" => RowName::Free,
            &[kind @ (b'L' | b'G' | b'E')] => {
                self.constraints.push(Constraint {
                    kind,
                    terms: Vec::new(),
                    right_side: None,
                    range: None,
                });
                self.model.row_names.push(name.to_owned());
                RowName::Constraint(self.constraints.len() - 1)
            }
            _ => return Err(line.unexpected(kind, "a row type (N, L, G or E)")),
        };
        match self.rows.insert(name, row) {
            Some(_) => Err(line.error(format!("row {name} is declared twice"))),
            None => Ok(()),
        }
    }

    fn row(&self, line: Line, name: &str) -> Result<RowName, InputError> {
        self.rows
            .get(name)
            .copied()
            .ok_or_else(|| line.unexpected(name, "a row that ROWS declares"))
    }

    /// The column of this name, which may be new.
    fn column_named(&mut self, name: &'a str) -> usize {
        *self.columns.entry(name).or_insert_with(|| {
            let mut column = Column::new(name);
            if self.in_integer_marker && self.section == Section::Columns {
                (column.is_integer, column.upper) = (true, 1.0);
            }
            self.model.columns.push(column);
            self.given.push(Given::default());
            self.given.len() - 1
        })
    }

    /// Whether one of the comments at the file's top holds the name of this tool.
    fn is_written_by(&self, tool: &str) -> bool {
        self.source
            .lines()
            .take_while(|line| line.text().starts_with('*'))
            .any(|line| line.text().contains(tool))
    }

    fn read_column(&mut self, line: Line, fields: &[&'a str]) -> Result<(), InputError> {
        if let [.., marker, kind] = fields
            && marker.eq_ignore_ascii_case("'MARKER'")
        {
            match &*kind.to_ascii_uppercase() {
                "'INTORG'" => self.in_integer_marker = true,
                "'INTEND'" => self.in_integer_marker = false,
                "'SOSORG'" | "'SETORG'" => {
                    let kind = SosKind::named(fields[0]).unwrap_or(SosKind::One);
                    self.open_set(line, kind, fields.iter().rev().nth(2).copied());
                    self.logical.is_in_set_marker = true;
                }
                "'SOSEND'" | "'SETEND'" => self.logical.is_in_set_marker = false,
                _ => return Err(line.unexpected(kind, "'INTORG' or 'INTEND'")),
            }
            return Ok(());
        }
        if !matches!(fields.len(), 3 | 5) {
            return Err(line.unexpected(
                line.rest(),
                "a column, then one or two rows, each with a coefficient",
            ));
        }
        let column = match self
            .column
            .filter(|&column| self.model.columns[column].name == fields[0])
        {
            Some(column) => column,
            None => self.column_named(fields[0]),
        };
        self.column = Some(column);
        if self.logical.is_in_set_marker {
            self.add_marked_member(column);
        }
        for pair in fields[1..].chunks(2) {
            let (row, value) = (self.row(line, pair[0])?, finite(line, pair[1])?);
            let earlier = match row {
                RowName::Objective => {
                    let cost = std::mem::replace(&mut self.model.columns[column].cost, value);
                    std::mem::replace(&mut self.given[column].cost, true).then_some(cost)
                }
                RowName::Free => None,
                RowName::Constraint(row) => {
                    let terms = &mut self.constraints[row].terms;
                    let earlier = terms.pop_if(|term| term.0 == column as u32);
                    terms.push((column as u32, value));
                    earlier.map(|term| term.1)
                }
            };
            if let Some(earlier) = earlier {
                let repeat = format!(
                    "column {} has two coefficients in row {}",
                    fields[0], pair[0]
                );
                if earlier != value {
                    return Err(line.error(repeat));
                }
                self.warnings.entry(Doubt::Repeat).or_default().push((
                    line.number(),
                    format!("{repeat}; they are equal, and count once"),
                ));
            }
        }
        Ok(())
    }

    fn is_first_vector(&mut self, line: Line, name: &'a str) -> bool {
        let first = *self.vector.get_or_insert(name);
        if first != name && !std::mem::replace(&mut self.has_skipped_a_vector, true) {
            self.warnings.entry(Doubt::PassedOver).or_default().push((
                line.number(),
                format!("only a section's first vector counts: {first}, and not {name}"),
            ));
        }
        first == name
    }

    fn read_sides(&mut self, line: Line, fields: &[&'a str]) -> Result<(), InputError> {
        let pairs = &fields[fields.len() % 2..];
        if !matches!(pairs.len(), 2 | 4) {
            return Err(line.unexpected(
                line.rest(),
                "a vector's name, then one or two rows, each with a value",
            ));
        }
        for pair in pairs.chunks(2) {
            let (row, value) = (self.row(line, pair[0])?, number(line, pair[1])?);
            if fields.len() % 2 == 1 && !self.is_first_vector(line, fields[0]) {
                continue;
            }
            match (row, self.section) {
                (RowName::Objective, Section::RightSides) => {
                    self.model.constant = 0.0 - finite(line, pair[1])?
                }
                (RowName::Constraint(row), section) => {
                    let Constraint {
                        right_side, range, ..
                    } = &mut self.constraints[row];
                    let slot = if section == Section::RightSides {
                        right_side
                    } else {
                        range
                    };
                    if let Some(earlier) = slot
                        .replace(bound(value))
                        .filter(|&earlier| earlier != bound(value))
                    {
                        let warning = format!(
                            "this replaces the value of {earlier} that row {} was given",
                            pair[0]
                        );
                        self.warnings
                            .entry(Doubt::Replaced)
                            .or_default()
                            .push((line.number(), warning));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<(LinearModel, Doubts), InputError> {
        if !self.has_rows {
            return Err(self.source.error("the file has no ROWS section"));
        }
        if let Some(name) = self.objective_name.filter(|_| !self.has_objective) {
            return Err(self.source.error(format!(
                "OBJNAME is {name}, but there is no N row of that name"
            )));
        }
        if self.model.sense == Sense::Minimise && self.source.text().starts_with("*SENSE:Max") {
            let warning =
                "a comment says to maximise, but without OBJSENSE MAX an MPS file is minimised";
            self.warnings
                .entry(Doubt::Sense)
                .or_default()
                .push((1, warning.to_owned()));
        }
        self.finish_bounds();
        for (constraint, name) in self.constraints.drain(..).zip(&self.model.row_names) {
            let Constraint {
                kind,
                mut terms,
                right_side,
                range,
            } = constraint;
            let right_side = right_side.unwrap_or(0.0);
            terms.sort_by_key(|term| term.0);
            if let Some(pair) = terms.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                let column = &self.model.columns[pair[0].0 as usize].name;
                return Err(self.source.error(format!(
                    "column {column} has two coefficients in row {name}"
                )));
            }
            let (lower, upper) = match (kind, range) {
                (b'L', None) => (f64::NEG_INFINITY, right_side),
                (b'G', None) => (right_side, f64::INFINITY),
                (_, None) => (right_side, right_side),
                (b'L', Some(range)) => (decimals::sum(right_side, -range.abs()), right_side),
                (b'E', Some(range)) if range < 0.0 => {
                    (decimals::sum(right_side, range), right_side)
                }
                (_, Some(range)) => (right_side, decimals::sum(right_side, range.abs())),
            };
            check_sides(lower, upper)
                .map_err(|cause| self.source.error(format!("row {name} has {cause}")))?;
            self.model.rows.push(Row::new(
                terms.into_iter().filter(|term| term.1 != 0.0),
                lower,
                upper,
            ));
        }
        self.finish_logical()?;
        Ok((self.model, self.warnings))
    }
}

/// A number, which may be infinite, and may have Fortran's exponent as in `1.0D3`.
fn number(line: Line, word: &str) -> Result<f64, InputError> {
    let parsed = word
        .parse()
        .or_else(|_| word.replace(['D', 'd'], "e").parse::<f64>());
    parsed
        .ok()
        .filter(|value| !value.is_nan())
        .map(|value| decimals::literal(word, value))
        .ok_or_else(|| line.unexpected(word, "a number"))
}

fn finite(line: Line, word: &str) -> Result<f64, InputError> {
    Some(number(line, word)?)
        .filter(|value| value.is_finite())
        .ok_or_else(|| line.unexpected(word, "a finite number"))
}
