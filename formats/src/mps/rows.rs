//! The ROWS, RHS and RANGES sections of an MPS file.

use billhook_shared::{InputError, Line, Row};

use super::{
    Reader,
    fields::{finite, number},
    sections::Section,
    warnings::Warning,
};
use crate::{
    decimals,
    linear::{bound, check_sides},
};

/// What a name in ROWS stands for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowName {
    Objective,
    /// An N row that is not the objective.
    Free,
    Constraint(usize),
}

/// A row as far as the sections have described it.
pub(super) struct Constraint {
    /// `L`, `G` or `E`.
    kind: u8,
    pub terms: Vec<(u32, f64)>,
    right_side: Option<f64>,
    range: Option<f64>,
}

impl Constraint {
    /// The lower and the upper side. The sign of a range matters only on an equation, where it says
    /// which side moves.
    fn sides(&self) -> (f64, f64) {
        let right_side = self.right_side.unwrap_or(0.0);
        match (self.kind, self.range) {
            (b'L', None) => (f64::NEG_INFINITY, right_side),
            (b'G', None) => (right_side, f64::INFINITY),
            (_, None) => (right_side, right_side),
            (b'L', Some(range)) => (decimals::sum(right_side, -range.abs()), right_side),
            (b'E', Some(range)) if range < 0.0 => (decimals::sum(right_side, range), right_side),
            (_, Some(range)) => (right_side, decimals::sum(right_side, range.abs())),
        }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn read_row(&mut self, line: Line, fields: &[&'a str]) -> Result<(), InputError> {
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

    /// The row that ROWS has declared with this name.
    pub(super) fn row(&self, line: Line, name: &str) -> Result<RowName, InputError> {
        self.rows
            .get(name)
            .copied()
            .ok_or_else(|| line.unexpected(name, "a row that ROWS declares"))
    }

    /// Reads a line of RHS or RANGES. The vector's name may be missing.
    pub(super) fn read_sides(&mut self, line: Line, fields: &[&'a str]) -> Result<(), InputError> {
        let pairs = &fields[fields.len() % 2..];
        if !matches!(pairs.len(), 2 | 4) {
            return Err(line.unexpected(
                line.rest(),
                "a vector's name, then one or two rows, each with a value",
            ));
        }
        for pair in pairs.chunks(2) {
            let row = self.row(line, pair[0])?;
            let value = number(line, pair[1])?;
            if fields.len() % 2 == 1 && !self.is_first_vector(line, fields[0]) {
                continue;
            }
            match (row, self.section) {
                (RowName::Objective, Section::RightSides) => {
                    // The objective's right-hand side is minus its constant. `0.0 -` avoids a -0.
                    self.model.constant = 0.0 - finite(line, pair[1])?
                }
                (RowName::Constraint(row), _) => self.set_side(line, row, pair[0], bound(value)),
                _ => {}
            }
        }
        Ok(())
    }

    /// Sets the right-hand side or the range of the row `name`, whichever the section holds.
    fn set_side(&mut self, line: Line, row: usize, name: &str, value: f64) {
        let constraint = &mut self.constraints[row];
        let slot = if self.section == Section::RightSides {
            &mut constraint.right_side
        } else {
            &mut constraint.range
        };
        if let Some(earlier) = slot.replace(value)
            && earlier != value
        {
            let cause = format!("this replaces the value of {earlier} that row {name} was given");
            self.warnings.add(Warning::Replaced, line.number(), cause);
        }
    }

    /// Turns the constraints into the model's rows.
    pub(super) fn finish_rows(&mut self) -> Result<(), InputError> {
        for (constraint, name) in self.constraints.drain(..).zip(&self.model.row_names) {
            let (lower, upper) = constraint.sides();
            let mut terms = constraint.terms;
            // A column that comes up again after another one shows its repeats only here.
            terms.sort_by_key(|&(column, _)| column);
            for pair in terms.windows(2) {
                if let [(column, _), (next, _)] = *pair
                    && column == next
                {
                    let column = &self.model.columns[column as usize].name;
                    return Err(self.source.error(format!(
                        "column {column} has two coefficients in row {name}"
                    )));
                }
            }
            check_sides(lower, upper)
                .map_err(|cause| self.source.error(format!("row {name} has {cause}")))?;
            let nonzeros = terms.into_iter().filter(|&(_, value)| value != 0.0);
            self.model.rows.push(Row::new(nonzeros, lower, upper));
        }
        Ok(())
    }
}
