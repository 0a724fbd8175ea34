//! Writes a model as a free MPS file.

use std::fmt::{self, Display, Formatter};

use billhook_shared::{Row, Sense};
use rustc_hash::FxHashSet;

use crate::linear::{Column, LinearModel};

impl LinearModel {
    /// The model as the text of a free MPS file. If a name has a space, or two rows or two columns
    /// share one, all rows or all columns are numbered instead.
    #[doc(hidden)]
    pub fn to_mps(&self) -> String {
        let row_names = usable(
            self.row_names
                .iter()
                .chain(self.indicators.iter().map(|one| &one.name)),
            'R',
        );
        let mut objective = "objective".to_owned();
        while row_names.contains(&objective) {
            objective.push('_');
        }
        let file = MpsFile {
            model: self,
            column_names: usable(self.columns.iter().map(|column| &column.name), 'C'),
            row_names,
            objective,
        };
        file.to_string()
    }
}

fn usable<'a>(names: impl Iterator<Item = &'a String> + Clone, prefix: char) -> Vec<String> {
    let mut seen = FxHashSet::default();
    let is_usable = |name: &'a String| {
        !name.contains(char::is_whitespace)
            && !name.starts_with(['*', '$', '\''])
            && seen.insert(name)
    };
    match names.clone().all(is_usable) {
        true => names.cloned().collect(),
        false => (1..=names.count())
            .map(|k| format!("{prefix}{k}"))
            .collect(),
    }
}

struct MpsFile<'a> {
    model: &'a LinearModel,
    /// Those of the rows, and then of the indicators.
    row_names: Vec<String>,
    column_names: Vec<String>,
    objective: String,
}

/// A row's type and its right-hand side. A range is counted from its side that is nearer to zero,
/// which keeps the most digits.
fn kind_and_side(row: &Row) -> (char, f64) {
    if row.lower == row.upper {
        ('E', row.lower)
    } else if row.lower.abs() < row.upper.abs() {
        ('G', row.lower)
    } else if row.upper.is_finite() {
        ('L', row.upper)
    } else {
        ('N', 0.0)
    }
}

impl MpsFile<'_> {
    fn rows(&self) -> impl Iterator<Item = (&Row, &String)> {
        let conditional = self.model.indicators.iter().map(|indicator| &indicator.row);
        (self.model.rows.iter().chain(conditional)).zip(&self.row_names)
    }

    fn write_logical(&self, out: &mut Formatter) -> fmt::Result {
        let (model, name_of) = (self.model, |column: u32| {
            &self.column_names[column as usize]
        });
        if !model.sets.is_empty() {
            writeln!(out, "SOS")?;
        }
        for (set, name) in model
            .sets
            .iter()
            .zip(usable(model.sets.iter().map(|set| &set.name), 'T'))
        {
            writeln!(out, " S{} {name}", set.kind.number())?;
            for (&column, weight) in set.columns.iter().zip(1..) {
                writeln!(out, "    {} {weight}", name_of(column))?;
            }
        }
        if !model.products.is_empty() {
            writeln!(out, "QUADOBJ")?;
        }
        for product in &model.products {
            let [first, second] = product.columns.map(name_of);
            writeln!(out, "    {first} {second} {:?}", product.cost)?;
        }
        let names = &self.row_names[model.rows.len()..];
        let mut indicators = model
            .indicators
            .iter()
            .zip(names)
            .filter(|one| kind_and_side(&one.0.row).0 != 'N')
            .peekable();
        if indicators.peek().is_some() {
            writeln!(out, "INDICATORS")?;
        }
        for (indicator, row) in indicators {
            writeln!(
                out,
                " IF {row} {} {}",
                name_of(indicator.column),
                u8::from(indicator.value)
            )?;
        }
        Ok(())
    }

    fn write_columns(&self, out: &mut Formatter) -> fmt::Result {
        let mut entries = vec![Vec::new(); self.column_names.len()];
        for (row, name) in self.rows() {
            for (column, value) in row.terms() {
                entries[column].push((name, value));
            }
        }
        let mut is_in_integers = false;
        for ((column, name), entries) in self
            .model
            .columns
            .iter()
            .zip(&self.column_names)
            .zip(entries)
        {
            if std::mem::replace(&mut is_in_integers, column.is_integer) != column.is_integer {
                let marker = if column.is_integer {
                    "INTORG"
                } else {
                    "INTEND"
                };
                writeln!(out, "    MARKER 'MARKER' '{marker}'")?;
            }
            if column.cost != 0.0 || entries.is_empty() {
                writeln!(out, "    {name} {} {:?}", self.objective, column.cost)?;
            }
            for (row, value) in entries {
                writeln!(out, "    {name} {row} {value:?}")?;
            }
        }
        if is_in_integers {
            writeln!(out, "    MARKER 'MARKER' 'INTEND'")?;
        }
        Ok(())
    }
}

fn write_bounds(out: &mut Formatter, column: &Column, name: &str) -> fmt::Result {
    if column.lower == f64::NEG_INFINITY {
        writeln!(out, " MI BOUND {name}")?;
    } else if column.lower != 0.0 || column.upper < 0.0 {
        writeln!(out, " LO BOUND {name} {:?}", column.lower)?;
    }
    if column.is_semi {
        writeln!(out, " SC BOUND {name} {:?}", column.upper.min(1e30))
    } else if column.upper.is_finite() {
        writeln!(out, " UP BOUND {name} {:?}", column.upper)
    } else if column.is_integer {
        // Without any bound, readers take an integer column for a binary.
        writeln!(out, " PL BOUND {name}")
    } else {
        Ok(())
    }
}

impl Display for MpsFile<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "NAME model")?;
        if self.model.sense == Sense::Maximise {
            writeln!(out, "OBJSENSE\n    MAX")?;
        }
        writeln!(out, "ROWS\n N {}", self.objective)?;
        for (row, name) in self.rows() {
            writeln!(out, " {} {name}", kind_and_side(row).0)?;
        }
        writeln!(out, "COLUMNS")?;
        self.write_columns(out)?;
        writeln!(out, "RHS")?;
        if self.model.constant != 0.0 {
            writeln!(
                out,
                "    SIDE {} {:?}",
                self.objective, -self.model.constant
            )?;
        }
        for (row, name) in self.rows().filter(|one| kind_and_side(one.0).1 != 0.0) {
            writeln!(out, "    SIDE {name} {:?}", kind_and_side(row).1)?;
        }
        writeln!(out, "RANGES")?;
        for (row, name) in self.rows() {
            let range = row.upper - row.lower;
            if range.is_finite() && range != 0.0 {
                writeln!(out, "    RANGE {name} {range:?}")?;
            }
        }
        writeln!(out, "BOUNDS")?;
        for (column, name) in self.model.columns.iter().zip(&self.column_names) {
            write_bounds(out, column, name)?;
        }
        self.write_logical(out)?;
        writeln!(out, "ENDATA")
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::Source;

    use super::*;

    #[test]
    fn a_written_model_is_read_back_as_it_was() {
        let mut model = LinearModel::new(Sense::Maximise);
        model.constant = -2.5;
        let free = model.add_continuous("free", 0.1, ..);
        let count = model.add_integer("count", -3.0, 0.0..);
        let low = model.add_integer("low", 0.0, ..=-4.0);
        let semi = model.add_continuous("semi", 1e-12, 2.0..=7.0);
        model.columns[semi as usize].is_semi = true;
        model.add_continuous("unused", 0.0, -1.0..=1.0);
        model.add_row("objective", [(free, 1.0 / 3.0), (count, 2.0)], 1.0..=1.0);
        model.add_row("ranged", [(count, 1.0), (low, -1e17)], -8.0..=3.0);
        model.add_row("least", [(free, 1.0), (semi, 1.0)], 0.0..);
        model.add_row("most", [(low, 1.0)], ..=-5.0);
        let source = Source::from_bytes("model.mps", model.to_mps()).unwrap();
        assert_eq!(LinearModel::read(&source).unwrap(), model);
    }
}
