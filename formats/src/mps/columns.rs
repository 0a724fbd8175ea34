//! The COLUMNS section of an MPS file.

use billhook_shared::{InputError, Line};

use super::{
    Reader, bounds::Given, fields::finite, rows::RowName, sections::Section, warnings::Warning,
};
use crate::{linear::Column, logical::SosKind};

impl<'a> Reader<'a> {
    /// The column of this name, which may be new.
    pub(super) fn column_named(&mut self, name: &'a str) -> usize {
        *self.columns.entry(name).or_insert_with(|| {
            let mut column = Column::new(name);
            // Between integer markers, a column is binary until BOUNDS says otherwise.
            if self.in_integer_marker && self.section == Section::Columns {
                column.is_integer = true;
                column.upper = 1.0;
            }
            self.model.columns.push(column);
            self.given.push(Given::default());
            self.given.len() - 1
        })
    }

    pub(super) fn read_column(&mut self, line: Line, fields: &[&'a str]) -> Result<(), InputError> {
        if let [.., marker, kind] = fields
            && marker.eq_ignore_ascii_case("'MARKER'")
        {
            return self.read_marker(line, fields, kind);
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
            let row = self.row(line, pair[0])?;
            let value = finite(line, pair[1])?;
            if let Some(earlier) = self.set_coefficient(row, column, value) {
                let repeat = format!(
                    "column {} has two coefficients in row {}",
                    fields[0], pair[0]
                );
                if earlier != value {
                    return Err(line.error(repeat));
                }
                let cause = format!("{repeat}; they are equal, and count once");
                self.warnings.add(Warning::Repeat, line.number(), cause);
            }
        }
        Ok(())
    }

    /// Reads a line that opens or closes a run of integer columns or a special ordered set.
    fn read_marker(
        &mut self,
        line: Line,
        fields: &[&'a str],
        kind: &str,
    ) -> Result<(), InputError> {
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
        Ok(())
    }

    /// Sets a coefficient. Returns the one that it replaces, if that is the cost or the row's last.
    fn set_coefficient(&mut self, row: RowName, column: usize, value: f64) -> Option<f64> {
        match row {
            RowName::Objective => {
                let cost = std::mem::replace(&mut self.model.columns[column].cost, value);
                let had_cost = std::mem::replace(&mut self.given[column].cost, true);
                had_cost.then_some(cost)
            }
            RowName::Free => None,
            RowName::Constraint(row) => {
                let terms = &mut self.constraints[row].terms;
                let earlier = terms.pop_if(|&mut (last, _)| last == column as u32);
                terms.push((column as u32, value));
                earlier.map(|(_, value)| value)
            }
        }
    }
}
