//! The sections of an LP file that give the variables their bounds and types.

use billhook_shared::InputError;

use super::{
    Reader,
    headings::Section,
    tokens::{Comparison, Kind},
};

/// The least value of a semi-continuous column apart from zero, as Xpress gives it: `x >= 3` in the
/// column's section.
pub(super) struct Threshold {
    column: usize,
    value: f64,
    line: usize,
}

impl Reader<'_> {
    pub(super) fn read_bound(&mut self) -> Result<(), InputError> {
        let leading = self.leading_limit()?;
        if self.token.kind != Kind::Name {
            return Err(self.unexpected("a bound such as `x <= 5`, `0 <= x <= 5` or `x free`"));
        }
        let index = self.take_column();
        let [lower, upper] = if leading.is_none() && self.token.is(&["free"]) {
            self.advance();
            [Some(f64::NEG_INFINITY), Some(f64::INFINITY)]
        } else {
            self.limits(leading)?
        };
        let (column, mentions) = (&mut self.model.columns[index], &mut self.mentions[index]);
        let sides = [
            ("lower", lower, &mut column.lower, &mut mentions.lower_line),
            ("upper", upper, &mut column.upper, &mut mentions.upper_line),
        ];
        for (side, given, bound, line) in sides {
            let Some(value) = given else { continue };
            // A tighter bound says the same whether it replaces the first or is added to it.
            let is_looser = if side == "lower" {
                value < *bound
            } else {
                value > *bound
            };
            if let Some(earlier) = line.replace(self.line).filter(|_| is_looser) {
                let cause = format!(
                    "this replaces the {side} bound of {bound} that line {earlier} gives `{}`",
                    column.name
                );
                self.replaced_bounds.push((self.line, cause));
            }
            *bound = value;
        }
        Ok(())
    }

    pub(super) fn read_names(&mut self, section: Section) -> Result<(), InputError> {
        let is_semi = matches!(section, Section::SemiContinuous | Section::SemiIntegers);
        let mut is_indented = false;
        loop {
            if let Some((next, length)) = self.spelled_heading() {
                // A variable of this name wins, unless the layout or the file's end says otherwise.
                let is_last = next == Section::End && self.second().kind == Kind::EndOfFile;
                let stands_out = is_indented && self.token.is_at_margin;
                if length > 1
                    || is_last
                    || stands_out
                    || !self.columns.contains_key(self.token.text)
                {
                    return Ok(());
                }
            }
            if self.token.kind != Kind::Name {
                return Err(self.unexpected("a variable"));
            }
            if self.token.line > self.line {
                is_indented = !self.token.is_at_margin;
            }
            let index = self.take_column();
            let column = &mut self.model.columns[index];
            column.is_semi |= is_semi;
            column.is_integer |= section != Section::SemiContinuous;
            if section == Section::Binaries {
                self.binaries.push(index);
            } else if is_semi && self.token.kind == Kind::Compare(Comparison::AtLeast) {
                self.advance();
                let value = self.limit()?;
                self.thresholds.push(Threshold {
                    column: index,
                    value,
                    line: self.line,
                });
            }
        }
    }

    /// Narrows the bounds by the types, which may stand before or after them in the file.
    pub(super) fn apply_types(&mut self) -> Result<(), InputError> {
        for &index in &self.binaries {
            let column = &mut self.model.columns[index];
            column.lower = column.lower.max(0.0);
            column.upper = column.upper.min(1.0);
        }
        for &Threshold {
            column,
            value,
            line,
        } in &self.thresholds
        {
            let has_lower = self.mentions[column].lower_line.is_some();
            let column = &mut self.model.columns[column];
            if !value.is_finite() || value < 0.0 || column.lower < 0.0 {
                let cause = format!(
                    "`{}` needs a finite threshold, and neither it nor the lower bound may be negative",
                    column.name
                );
                return Err(self.source.error_at(line, cause));
            }
            // Beside a threshold, a lower bound holds for the value zero too.
            column.is_semi &= !(has_lower && column.lower > 0.0);
            column.lower = column.lower.max(value);
        }
        Ok(())
    }
}
