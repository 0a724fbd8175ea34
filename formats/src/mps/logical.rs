//! The sections of an MPS file that hold indicators, special ordered sets and quadratic terms.

use billhook_shared::{InputError, Line};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Reader, fields::finite, rows::RowName, warnings::Warning};
use crate::logical::{Indicator, SosKind, WeightedSet};

/// How a section lists the symmetric Q of the objective `x'Qx / 2`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Listing {
    Triangle,
    Full,
}

struct Condition {
    column: u32,
    value: bool,
    line: usize,
}

/// What has been read of these sections.
#[derive(Default)]
pub(super) struct Logical<'a> {
    /// By the row that each makes an indicator constraint.
    conditions: FxHashMap<usize, Condition>,
    /// Each with the line of its heading.
    sets: Vec<(WeightedSet, usize)>,
    set_names: FxHashMap<&'a str, usize>,
    /// Whether the columns that come next join the last set.
    pub is_in_set_marker: bool,
    triangle: FxHashSet<[u32; 2]>,
    quadratic_line: Option<usize>,
}

impl<'a> Reader<'a> {
    fn declared_column(&self, line: Line, name: &str) -> Result<u32, InputError> {
        (self.columns.get(name).map(|&column| column as u32))
            .ok_or_else(|| line.unexpected(name, "a column that COLUMNS declares"))
    }

    pub(super) fn read_indicator(&mut self, line: Line, fields: &[&str]) -> Result<(), InputError> {
        let (row, column, value) = match *fields {
            [word, row, column, value] if word.eq_ignore_ascii_case("IF") => (row, column, value),
            _ => return Err(line.unexpected(line.rest(), "IF, a row, a binary column, and 0 or 1")),
        };
        let RowName::Constraint(index) = self.row(line, row)? else {
            return Err(line.error(format!("{row} is an N row, so it cannot be an indicator")));
        };
        let condition = Condition {
            column: self.declared_column(line, column)?,
            value: match finite(line, value)? {
                0.0 => false,
                1.0 => true,
                _ => return Err(line.unexpected(value, "0 or 1")),
            },
            line: line.number(),
        };
        match self.logical.conditions.insert(index, condition) {
            Some(_) => Err(line.error(format!("row {row} has two indicators"))),
            None => Ok(()),
        }
    }

    pub(super) fn open_set(&mut self, line: Line, kind: SosKind, name: Option<&'a str>) {
        let Logical {
            sets, set_names, ..
        } = &mut self.logical;
        set_names.extend(name.map(|name| (name, sets.len())));
        let set = WeightedSet {
            name: name.map_or_else(|| format!("SOS{}", sets.len() + 1), str::to_owned),
            kind,
            members: Vec::new(),
        };
        sets.push((set, line.number()));
    }

    /// Adds a column that stands between a set's markers. Its place is its weight.
    pub(super) fn add_marked_member(&mut self, column: usize) {
        if let Some((WeightedSet { members, .. }, _)) = self.logical.sets.last_mut()
            && members.last().is_none_or(|last| last.0 != column as u32)
        {
            members.push((column as u32, members.len() as f64));
        }
    }

    /// Reads a set's heading or its members.
    pub(super) fn read_set(&mut self, line: Line, fields: &[&'a str]) -> Result<(), InputError> {
        let is_column = |name: &str| self.columns.contains_key(name);
        let is_number = |word: &str| word.parse::<f64>().is_ok();
        // A column or a set may itself be called S1.
        let is_member = match *fields {
            [column, weight] => is_column(column) && is_number(weight),
            [set, column, ..] => self.logical.set_names.contains_key(set) && is_column(column),
            _ => false,
        };
        if let Some(kind) = SosKind::named(fields[0]).filter(|_| !is_member) {
            // A priority may follow, which changes no answer.
            let name = match fields[1..] {
                ["SOS", name, ..] | [name, ..] => Some(name),
                [] => None,
            };
            self.open_set(line, kind, name);
            return Ok(());
        }
        let mut entries = fields.to_vec();
        if let Some(&last) = entries.last()
            && !is_column(last)
            && let Some((column, weight)) = last.rsplit_once(':')
        {
            entries.pop();
            entries.extend([column, weight]);
        }
        let latest = self.logical.sets.len().checked_sub(1);
        let (set, entries) = match entries[..] {
            [_] | [_, _] => (latest, &entries[..]),
            [set, _, _] | [set, _, _, _, _] => {
                (self.logical.set_names.get(set).copied(), &entries[1..])
            }
            _ => return Err(line.unexpected(line.rest(), "a column and its weight")),
        };
        let set =
            set.ok_or_else(|| line.error("no line `S1 name` or `S2 name` has opened this SOS"))?;
        for entry in entries.chunks(2) {
            let column = self.declared_column(line, entry[0])?;
            let members = &mut self.logical.sets[set].0.members;
            let place = Ok(members.len() as f64);
            members.push((
                column,
                entry.get(1).map_or(place, |word| finite(line, word))?,
            ));
        }
        Ok(())
    }

    pub(super) fn read_products(
        &mut self,
        line: Line,
        fields: &[&str],
        listing: Listing,
    ) -> Result<(), InputError> {
        if !matches!(fields.len(), 3 | 5) {
            return Err(line.unexpected(line.rest(), "two columns and a quadratic coefficient"));
        }
        self.logical.quadratic_line.get_or_insert(line.number());
        let first = self.declared_column(line, fields[0])?;
        for pair in fields[1..].chunks(2) {
            let (second, value) = (self.declared_column(line, pair[0])?, finite(line, pair[1])?);
            let stands_for_two = listing == Listing::Triangle && first != second;
            if stands_for_two
                && !(self.logical.triangle).insert([first.min(second), first.max(second)])
            {
                let warning = format!(
                    "{} and {} are listed twice, and both entries count; a full matrix belongs \
                     under QMATRIX",
                    fields[0], pair[0]
                );
                self.warnings.add(Warning::Repeat, line.number(), warning);
            }
            let cost = if stands_for_two { value } else { value / 2.0 };
            self.model.add_product(first, second, cost);
        }
        Ok(())
    }

    /// Moves the rows that have a condition to the indicators, and checks what has been read.
    pub(super) fn finish_logical(&mut self) -> Result<(), InputError> {
        let (model, logical, source) = (&mut self.model, &mut self.logical, self.source);
        if !logical.conditions.is_empty() {
            let rows = std::mem::take(&mut model.rows).into_iter();
            for (index, (row, name)) in rows.zip(std::mem::take(&mut model.row_names)).enumerate() {
                let Some(&Condition {
                    column,
                    value,
                    line,
                }) = logical.conditions.get(&index)
                else {
                    model.rows.push(row);
                    model.row_names.push(name);
                    continue;
                };
                let indicator = Indicator {
                    name,
                    column,
                    value,
                    row,
                };
                (model.check_indicator(&indicator))
                    .map_err(|cause| source.error_at(line, cause))?;
                model.indicators.push(indicator);
            }
        }
        for (set, line) in logical.sets.drain(..) {
            (model.add_weighted_set(set)).map_err(|cause| source.error_at(line, cause))?;
        }
        let line = logical.quadratic_line.unwrap_or(1);
        (model.settle_products()).map_err(|cause| source.error_at(line, cause))
    }
}
