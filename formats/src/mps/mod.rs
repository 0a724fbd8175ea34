//! The MPS format, free and fixed.
//!
//! A file is read as free MPS first. If that fails, it is read by the fixed format's character
//! positions, where names may hold spaces. If both fail, the error that came later is reported.

mod bounds;
mod columns;
mod fields;
mod logical;
mod rows;
mod sections;
mod warnings;
mod writer;

use billhook_shared::{InputError, Line, Sense, Source};
use rustc_hash::FxHashMap;

use self::{
    bounds::Given,
    fields::Format,
    logical::Logical,
    rows::{Constraint, RowName},
    sections::Section,
    warnings::{Warning, Warnings},
};
use super::linear::{LinearModel, unsupported};

/// Whether the file opens with a section, and has ROWS among its first lines.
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
    let (model, warnings) = match Reader::new(source, Format::Free).run() {
        Ok(read) => read,
        Err(free) => match Reader::new(source, Format::Fixed).run() {
            Ok(read) => read,
            Err(fixed) if fixed.line > free.line => return Err(fixed.error),
            Err(_) => return Err(free.error),
        },
    };
    warnings.report(source);
    Ok(model)
}

/// Why one reading of the file failed.
struct Failure {
    /// How far the reading came.
    line: usize,
    error: InputError,
}

struct Reader<'a> {
    source: &'a Source,
    format: Format,
    model: LinearModel,
    section: Section,
    objective_name: Option<&'a str>,
    has_objective: bool,
    has_rows: bool,
    rows: FxHashMap<&'a str, RowName>,
    constraints: Vec<Constraint>,
    columns: FxHashMap<&'a str, usize>,
    given: Vec<Given>,
    /// The column of the last line in COLUMNS, which most often is that of the next.
    column: Option<usize>,
    in_integer_marker: bool,
    /// The name of the section's first vector. Later vectors are alternatives, and are left out.
    vector: Option<&'a str>,
    has_skipped_a_vector: bool,
    /// The columns that only BOUNDS mentions, each with its line, if they may be misspelt.
    undeclared: Vec<(usize, &'a str)>,
    logical: Logical<'a>,
    warnings: Warnings,
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source, format: Format) -> Self {
        Self {
            source,
            format,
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
            warnings: Warnings::default(),
        }
    }

    /// Reads the whole file.
    fn run(mut self) -> Result<(LinearModel, Warnings), Failure> {
        let mut fields = Vec::new();
        for line in self
            .source
            .lines()
            .filter(|line| !line.text().starts_with('*'))
        {
            let failure = |error| Failure {
                line: line.number(),
                error,
            };
            self.read_line(line, &mut fields).map_err(failure)?;
            if self.section == Section::End {
                self.look_past_the_end(line.number());
                return self.finish().map_err(failure);
            }
        }
        Err(Failure {
            line: usize::MAX,
            error: self
                .source
                .error_at_end("the file ends without ENDATA: it may be cut short"),
        })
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
            let cause = "the sections after ENDATA are passed over";
            self.warnings.add(Warning::PassedOver, line.number(), cause);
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
            self.section = section;
            self.vector = None;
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
        self.format.split(line.text(), fields);
        let is_name =
            |field: &str| self.rows.contains_key(field) || self.columns.contains_key(field);
        if let Some(comment) =
            (2..fields.len()).find(|&at| fields[at].starts_with('$') && !is_name(fields[at]))
        {
            fields.truncate(comment);
        }
    }

    /// Takes the `value` after a heading, or on a line of a section that has no entries.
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

    /// Whether one of the comments at the file's top holds the name of this tool.
    fn is_written_by(&self, tool: &str) -> bool {
        self.source
            .lines()
            .take_while(|line| line.text().starts_with('*'))
            .any(|line| line.text().contains(tool))
    }

    /// Whether the vector `name` is its section's first, and so the one that counts.
    fn is_first_vector(&mut self, line: Line, name: &'a str) -> bool {
        let first = *self.vector.get_or_insert(name);
        if first != name && !std::mem::replace(&mut self.has_skipped_a_vector, true) {
            let cause = format!("only a section's first vector counts: {first}, and not {name}");
            self.warnings.add(Warning::PassedOver, line.number(), cause);
        }
        first == name
    }

    fn finish(mut self) -> Result<(LinearModel, Warnings), InputError> {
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
            self.warnings.add(Warning::Sense, 1, warning);
        }
        self.finish_bounds();
        self.finish_rows()?;
        self.finish_logical()?;
        Ok((self.model, self.warnings))
    }
}
