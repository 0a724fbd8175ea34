//! AMPL's `.nl` format, text and binary, after Gay, "Writing .nl files".

mod expression;
mod stream;

use std::{collections::BTreeMap, path::Path};

use billhook_shared::{InputError, Row, Sense, Source};
use rustc_hash::FxHashMap;

use self::{
    expression::Polynomial,
    stream::{Encoding, Stream},
};
use crate::{
    linear::{Column, LinearModel, unsupported},
    logical::{Indicator, SosKind, WeightedSet},
};

/// What an `.nl` file holds.
#[derive(Clone, Debug)]
pub struct NlFile {
    /// The model, with its columns and its rows in the file's order.
    pub model: LinearModel,
    /// The columns that have a first guess, each with it.
    pub guess: Vec<(u32, f64)>,
    /// The numbers of the first line after its count, which the answer has to repeat.
    pub options: Vec<i32>,
    /// The number of objectives. Only the first is read.
    pub objectives: usize,
}

/// The names from the `.col` and `.row` files beside a model, as far as there are any.
#[derive(Default)]
struct Labels {
    columns: Vec<String>,
    /// The rows, and then the logical constraints.
    rows: Vec<String>,
}

impl Labels {
    fn beside(path: &Path) -> Self {
        let lines = |extension: &str| -> Vec<String> {
            let text = std::fs::read_to_string(path.with_extension(extension));
            (text.unwrap_or_default().lines().map(str::to_owned)).collect()
        };
        Self {
            columns: lines("col"),
            rows: lines("row"),
        }
    }

    fn row(&self, index: usize) -> String {
        (self.rows.get(index).cloned()).unwrap_or_else(|| format!("_scon[{}]", index + 1))
    }
}

/// Whether `bytes` begin as an `.nl` file of the form that has this `letter`.
fn opens(bytes: &[u8], letter: u8) -> bool {
    let mut stream = Stream::new("", bytes);
    let first = stream.header_line();
    let is_count = |word: &&str| word.parse::<u32>().is_ok();
    let sizes = stream.header_line();
    matches!(first.first().map(|word| word.as_bytes()), Some(&[one, b'0'..=b'9']) if one == letter)
        && sizes.len() >= 5
        && sizes.iter().all(is_count)
}

pub(crate) fn recognises(source: &Source) -> bool {
    opens(source.text().as_bytes(), b'g')
}

pub(crate) fn read(source: &Source) -> Result<LinearModel, InputError> {
    let labels = Labels::beside(Path::new(source.name()));
    let file = Reader::run(source.name(), source.text().as_bytes(), labels)?;
    file.warning()
        .into_iter()
        .for_each(|warning| source.warn(warning));
    Ok(file.model)
}

impl NlFile {
    /// Reads the file at `path`, with the names in the `.col` and `.row` files beside it.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let name = path.display().to_string();
        let bytes =
            std::fs::read(path).map_err(|error| InputError::usage(format!("{name}: {error}")))?;
        Reader::run(&name, &bytes, Labels::beside(path))
    }

    /// Reads a file's content. Errors call it `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, InputError> {
        Reader::run(name, bytes, Labels::default())
    }

    /// Whether `path` names a binary `.nl` file, which no [`Source`] can hold.
    pub fn is_binary(path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension == "nl")
            && path.is_file()
            && std::fs::read(path).is_ok_and(|bytes| opens(&bytes, b'b'))
    }

    /// What has been passed over, if anything.
    pub fn warning(&self) -> Option<String> {
        let count = self.objectives;
        (count > 1).then(|| format!("only the first of the {count} objectives counts"))
    }
}

struct Reader<'a> {
    stream: Stream<'a>,
    labels: Labels,
    model: LinearModel,
    guess: Vec<(u32, f64)>,
    objectives: usize,
    /// Each row without its sides.
    bodies: Vec<Polynomial>,
    sides: Vec<[f64; 2]>,
    has_bounds: bool,
    /// The linear entries and the logical constraints that the header announces, less those read.
    awaited: i64,
    defined: FxHashMap<usize, Polynomial>,
    /// The suffixes `sosno` and `ref`, by column.
    set_numbers: BTreeMap<u32, f64>,
    weights: BTreeMap<u32, f64>,
    /// What is being read, for errors.
    place: String,
    /// How many terms the expressions have expanded to.
    terms: usize,
}

impl<'a> Reader<'a> {
    fn run(name: &'a str, bytes: &'a [u8], labels: Labels) -> Result<NlFile, InputError> {
        let mut reader = Reader {
            stream: Stream::new(name, bytes),
            labels,
            model: LinearModel::new(Sense::Minimise),
            guess: Vec::new(),
            objectives: 0,
            bodies: Vec::new(),
            sides: Vec::new(),
            has_bounds: false,
            awaited: 0,
            defined: FxHashMap::default(),
            set_numbers: BTreeMap::new(),
            weights: BTreeMap::new(),
            place: String::new(),
            terms: 0,
        };
        if !opens(bytes, b'g') && !opens(bytes, b'b') {
            return Err(reader.stream.error("expected the header of an .nl file"));
        }
        let options = reader.read_header(bytes.len())?;
        while let Some(letter) = reader.stream.letter() {
            reader.read_segment(letter)?;
        }
        let lacks_bounds = !reader.has_bounds && !reader.model.columns.is_empty();
        if reader.awaited > 0 || lacks_bounds || reader.sides.len() != reader.bodies.len() {
            return Err(reader.stream.cut_short());
        }
        let (guess, objectives) = (std::mem::take(&mut reader.guess), reader.objectives);
        let model = reader.finish();
        let model = model.map_err(|cause| InputError::usage(format!("{name}: {cause}")))?;
        Ok(NlFile {
            model,
            guess,
            options,
            objectives,
        })
    }

    /// The first numbers of the header's next line. Those that an older writer leaves out are zero.
    fn counts<const N: usize>(&mut self, most: usize) -> Result<[usize; N], InputError> {
        let mut counts = [0; N];
        for (count, word) in counts.iter_mut().zip(self.stream.header_line()) {
            *count = (word.parse().ok().filter(|&count| count <= most)).ok_or_else(|| {
                (self.stream).error(format!(
                    "the header's `{word:.40}` is no count that this file can hold"
                ))
            })?;
        }
        Ok(counts)
    }

    /// Sets the columns up, and returns the options. No count can exceed the file's `length`.
    fn read_header(&mut self, length: usize) -> Result<Vec<i32>, InputError> {
        let first = self.stream.header_line();
        let count = first[0][1..].parse().unwrap_or(0);
        let options = first[1..]
            .iter()
            .take(count)
            .map_while(|word| word.parse().ok())
            .collect();
        let [width, height, objectives, _, _, logical] = self.counts(length)?;
        self.stream.header_line();
        self.stream.header_line();
        let [in_rows, in_objectives, in_both] = self.counts(width)?;
        let [_, _, arithmetic] = self.counts(length)?;
        let [
            binary,
            integer,
            whole_in_both,
            whole_in_rows,
            whole_in_objectives,
        ] = self.counts(width)?;
        let [row_entries, objective_entries] = self.counts(length)?;
        self.stream.header_line();
        self.stream.header_line();

        for index in 0..width {
            let name = self.labels.columns.get(index).cloned();
            let name = name.unwrap_or_else(|| format!("_svar[{}]", index + 1));
            self.model.columns.push(Column::new(&name));
        }
        // The columns come in groups by where they are nonlinear, each with its integers last.
        let groups = [
            (in_both, whole_in_both),
            (in_rows, whole_in_rows),
            (in_objectives.max(in_rows), whole_in_objectives),
            (width, binary + integer),
        ];
        for (end, count) in groups {
            let start = (end.checked_sub(count)).ok_or_else(|| {
                self.stream
                    .error("the header counts more integers than columns")
            })?;
            (self.model.columns[start..end].iter_mut()).for_each(|column| column.is_integer = true);
        }
        self.objectives = objectives;
        self.bodies.resize(height, Polynomial::default());
        self.awaited = (row_entries + objective_entries + logical) as i64;
        self.stream.encoding = match (first[0].starts_with('g'), arithmetic) {
            (true, _) => Encoding::Text,
            (false, 2) => Encoding::BigEndian,
            (false, _) => Encoding::LittleEndian,
        };
        Ok(options)
    }

    /// A count, and so many values of `what`, each after its index.
    fn entries(&mut self, size: usize, what: &str) -> Result<Vec<(u32, f64)>, InputError> {
        let count = self.stream.count()?;
        let entry = |_| Ok((self.stream.index(size, what)? as u32, self.stream.real()?));
        (0..count).map(entry).collect()
    }

    fn limits(&mut self) -> Result<[f64; 2], InputError> {
        let stream = &mut self.stream;
        match stream.letter().ok_or_else(|| stream.cut_short())? {
            b'0' => Ok([stream.real()?, stream.real()?]),
            b'1' => Ok([f64::NEG_INFINITY, stream.real()?]),
            b'2' => Ok([stream.real()?, f64::INFINITY]),
            b'3' => Ok([f64::NEG_INFINITY, f64::INFINITY]),
            b'4' => Ok([stream.real()?; 2]),
            b'5' => Err(stream.error(unsupported("complementarity constraints"))),
            _ => Err(stream.error("expected a kind of limit from 0 to 4")),
        }
    }

    fn read_segment(&mut self, letter: u8) -> Result<(), InputError> {
        let (width, height) = (self.model.columns.len(), self.bodies.len());
        match letter {
            b'C' => {
                let row = self.stream.index(height, "constraint")?;
                self.place = format!("constraint {}", self.labels.row(row));
                let body = self.polynomial(0)?;
                if !body.products.is_empty() {
                    return Err(self.nonlinear("quadratic terms"));
                }
                self.bodies[row].add(1.0, &body);
            }
            b'L' => self.read_logical_constraint()?,
            b'O' => self.read_objective()?,
            b'V' => self.read_defined_variable()?,
            b'S' => self.read_suffix()?,
            b'x' => self.guess = self.entries(width, "variable")?,
            b'd' => _ = self.entries(height, "constraint")?,
            b'r' => {
                self.sides = (0..height)
                    .map(|_| self.limits())
                    .collect::<Result<_, _>>()?
            }
            b'b' => {
                for index in 0..width {
                    let limits = self.limits()?;
                    let column = &mut self.model.columns[index];
                    [column.lower, column.upper] = limits;
                }
                self.has_bounds = true;
            }
            b'k' => (0..self.stream.count()?).try_for_each(|_| self.stream.whole().map(drop))?,
            b'J' => {
                let row = self.stream.index(height, "constraint")?;
                let terms = self.entries(width, "variable")?;
                self.awaited -= terms.len() as i64;
                self.bodies[row].terms.extend(terms);
            }
            b'G' => {
                let objective = self.stream.index(self.objectives, "objective")?;
                let terms = self.entries(width, "variable")?;
                self.awaited -= terms.len() as i64;
                if objective == 0 {
                    self.add_costs(&terms);
                }
            }
            b'F' => {
                self.place = "the model".to_owned();
                return Err(self.nonlinear("an imported function"));
            }
            _ => {
                let found = letter.escape_ascii();
                return Err((self.stream).error(format!("expected a segment, but found `{found}`")));
            }
        }
        Ok(())
    }

    fn add_costs(&mut self, terms: &[(u32, f64)]) {
        for &(column, cost) in terms {
            self.model.columns[column as usize].cost += cost;
        }
    }

    fn read_objective(&mut self) -> Result<(), InputError> {
        let index = self.stream.index(self.objectives, "objective")?;
        let is_maximised = self.stream.whole()? != 0;
        self.place = "the objective".to_owned();
        let body = self.polynomial(0)?;
        if index == 0 {
            self.model.sense = if is_maximised {
                Sense::Maximise
            } else {
                Sense::Minimise
            };
            self.model.constant = body.constant;
            self.add_costs(&body.terms);
            for ([first, second], cost) in body.products {
                self.model.add_product(first, second, cost);
            }
        }
        Ok(())
    }

    fn read_logical_constraint(&mut self) -> Result<(), InputError> {
        let index = self.stream.index(usize::MAX, "logical constraint")?;
        let name = self.labels.rows.get(self.bodies.len() + index).cloned();
        let name = name.unwrap_or_else(|| format!("_slogcon[{}]", index + 1));
        self.place = format!("constraint {name}");
        for (column, value, row) in self.implications()? {
            let name = name.clone();
            self.model.indicators.push(Indicator {
                name,
                column,
                value,
                row,
            });
        }
        self.awaited -= 1;
        Ok(())
    }

    fn read_defined_variable(&mut self) -> Result<(), InputError> {
        let index = self.stream.index(usize::MAX, "variable")?;
        let (count, _first_use) = (self.stream.count()?, self.stream.whole()?);
        self.place = "a defined variable".to_owned();
        let mut value = Polynomial::default();
        for _ in 0..count {
            let variable = self.variable()?;
            value.add(self.stream.real()?, &variable);
        }
        value.add(1.0, &self.polynomial(0)?);
        self.defined.insert(index, value);
        Ok(())
    }

    /// Keeps the suffixes that make sets. AMPL's own `sos` and `sosref` only describe rows that the
    /// file has anyway.
    fn read_suffix(&mut self) -> Result<(), InputError> {
        let (kind, count, name) = (
            self.stream.whole()?,
            self.stream.count()?,
            self.stream.name()?,
        );
        let (is_of_columns, is_real) = (kind & 3 == 0, kind & 4 != 0);
        let size = if is_of_columns {
            self.model.columns.len()
        } else {
            usize::MAX
        };
        for _ in 0..count {
            let index = self.stream.index(size, "variable")? as u32;
            let value = match is_real || self.stream.encoding == Encoding::Text {
                true => self.stream.real()?,
                false => self.stream.whole()?.into(),
            };
            match name {
                "sosno" if is_of_columns && value != 0.0 => self.set_numbers.insert(index, value),
                "ref" if is_of_columns => self.weights.insert(index, value),
                _ => None,
            };
        }
        Ok(())
    }

    fn finish(mut self) -> Result<LinearModel, String> {
        for (index, (body, [lower, upper])) in self.bodies.into_iter().zip(self.sides).enumerate() {
            let row = Row::new(body.terms, lower - body.constant, upper - body.constant);
            self.model.rows.push(row);
            self.model.row_names.push(self.labels.row(index));
        }
        let mut sets: BTreeMap<i64, Vec<(u32, f64)>> = BTreeMap::new();
        for (column, number) in self.set_numbers {
            // A suffix of zero is not written.
            let weight = self.weights.get(&column).copied().unwrap_or(0.0);
            sets.entry(number as i64)
                .or_default()
                .push((column, weight));
        }
        for (number, members) in sets {
            let kind = if number > 0 {
                SosKind::One
            } else {
                SosKind::Two
            };
            let name = format!("sosno[{number}]");
            self.model.add_weighted_set(WeightedSet {
                name,
                kind,
                members,
            })?;
        }
        self.model.validated().map_err(|error| error.to_string())
    }
}
