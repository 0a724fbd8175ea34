//! Numbers and vertex labels in the cells of a table.

use billhook_shared::{InputError, Options, Source};
use serde_json::Value;

use super::{
    DECIMAL,
    spelling::{DASHES, shown},
};

/// Marks that only ever group thousands: spaces of three widths, and apostrophes.
const GROUP_MARKS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];

/// The label that a cell gives a vertex. `7` and `7.0` are the number 7, while `007` is a name.
pub(super) fn label(cell: &str) -> Value {
    let digits = cell.strip_suffix(".0").unwrap_or(cell);
    let unsigned = digits.strip_prefix('-').unwrap_or(digits);
    let is_plain = digits == "0" || unsigned.starts_with(|first| matches!(first, '1'..='9'));
    digits
        .parse::<i64>()
        .ok()
        .filter(|_| is_plain)
        .map_or_else(|| cell.into(), Value::from)
}

/// The cell's number, if it is one with this decimal mark. Thousands may be grouped.
fn parse(cell: &str, decimal: char) -> Option<f64> {
    if let Some(attributes) = cell.strip_prefix('{') {
        // NetworkX writes an edge's attributes as a dictionary, and takes 1 for a missing weight.
        return weight_attribute(attributes).map_or(Some(1.0), python_number);
    } else if cell.ends_with(')') {
        return python_number(cell);
    }
    let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
    if let Some(value) = finite(cell).filter(|_| decimal == '.' || !cell.contains('.')) {
        return Some(value);
    }
    let cell = cell.replace(DASHES, "-");
    let (integer_part, fraction) = cell.split_once(decimal).unwrap_or((&cell, ""));
    let groups: Vec<&str> = integer_part
        .split(|letter| matches!(letter, '.' | ',') || GROUP_MARKS.contains(&letter))
        .collect();
    // Grouped digits are one to three without a leading zero, and then threes.
    let leading = groups[0].trim_start_matches(['-', '+']);
    let is_grouped = matches!(leading.len(), 1..=3) && !leading.starts_with('0');
    if groups.len() > 1 && !(is_grouped && groups[1..].iter().all(|group| group.len() == 3)) {
        return None;
    }
    finite(&if cell.contains(decimal) {
        format!("{}.{fraction}", groups.concat())
    } else {
        groups.concat()
    })
}

/// The text of the weight in one of Python's or JSON's dictionaries.
fn weight_attribute(attributes: &str) -> Option<&str> {
    let (_, rest) = attributes
        .split_once("'weight':")
        .or_else(|| attributes.split_once("\"weight\":"))?;
    rest.split([',', '}']).next().map(str::trim)
}

/// A number as Python's `repr` shows it: `2.5`, `np.float64(2.5)` or `Decimal('2.5')`.
fn python_number(text: &str) -> Option<f64> {
    let is_type = |name: &str| {
        let numpys = name
            .strip_prefix("np.")
            .or_else(|| name.strip_prefix("numpy."));
        name == "Decimal"
            || numpys.is_some_and(|own| {
                ["float", "int", "uint", "longdouble"]
                    .iter()
                    .any(|kind| own.starts_with(kind))
            })
    };
    let digits = match text.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some((name, argument)) if is_type(name) => argument.trim_matches('\''),
        _ => text,
    };
    digits.parse().ok().filter(|value: &f64| value.is_finite())
}

/// The first of these cells that is a dictionary with a number in it, if none has a weight.
pub(super) fn attribute_without_weight<'a>(
    mut cells: impl Iterator<Item = &'a str> + Clone,
) -> Option<&'a str> {
    let has_number = |cell: &&str| {
        cell.starts_with('{') && cell.contains(|letter: char| letter.is_ascii_digit())
    };
    let first = cells.clone().find(has_number)?;
    cells
        .all(|cell| weight_attribute(cell).is_none())
        .then_some(first)
}

/// The cell's number, with a decimal point if it can have one, and else with a decimal comma.
pub(super) fn value(cell: &str) -> Option<f64> {
    parse(cell, '.').or_else(|| parse(cell, ','))
}

/// Whether the cell is a number in either convention.
pub(super) fn is_number(cell: &str) -> bool {
    value(cell).is_some()
}

/// Warns if `text` begins with an integer that has more digits than its `value` holds.
pub(crate) fn warn_if_rounded(source: &Source, text: &str, value: f64) {
    let integer = || text.split_whitespace().next()?.parse::<i128>().ok();
    if value.abs() >= 2_f64.powi(53) && integer().is_some_and(|integer| integer != value as i128) {
        source.warn(
            "some whole numbers have more digits than double precision holds, and are rounded to \
             about 16",
        );
    }
}

/// A column of numbers. Its decimal mark is settled by `--decimal`, or by any cell that has only
/// one reading.
pub(super) struct NumberColumn<'a> {
    source: &'a Source,
    /// The values with a decimal point and with a decimal comma, or the first cell that rules it
    /// out.
    readings: [Result<Vec<f64>, InputError>; 2],
    /// The first cell whose two readings differ, and its line.
    ambiguous: Option<(usize, String)>,
    /// Semicolons between cells are a sign of decimal commas, so `1.234` is then in doubt too.
    trusts_points: bool,
}

impl<'a> NumberColumn<'a> {
    pub fn new(source: &'a Source, options: &Options, delimiter: char) -> Result<Self, InputError> {
        let ruled_out = || Err(source.error("--decimal rules this out"));
        let readings = match options.text(DECIMAL.name) {
            None => [Ok(Vec::new()), Ok(Vec::new())],
            Some("point" | ".") => [Ok(Vec::new()), ruled_out()],
            Some("comma" | ",") => [ruled_out(), Ok(Vec::new())],
            Some(other) => {
                return Err(InputError::usage(format!(
                    "--decimal {other}: expected point or comma"
                )));
            }
        };
        Ok(Self {
            source,
            readings,
            ambiguous: None,
            trusts_points: delimiter != ';',
        })
    }

    /// Adds the next cell. `what` names it in an error, as in "a weight".
    pub fn push(&mut self, line: usize, cell: &str, what: &str) -> Result<(), InputError> {
        let with_point = parse(cell, '.');
        let with_comma = parse(cell, ',');
        if let Some(value) = with_point {
            warn_if_rounded(self.source, cell, value);
        }
        let failure = || {
            let hint = if is_number(cell) {
                "; its decimal mark is not that of the rows above or of --decimal"
            } else {
                ""
            };
            self.source.error_at(
                line,
                format!("expected {what}, but found {}{hint}", shown(cell)),
            )
        };
        for (reading, value) in self.readings.iter_mut().zip([with_point, with_comma]) {
            match (reading.as_mut(), value) {
                (Ok(column), Some(value)) => column.push(value),
                (Ok(_), None) => *reading = Err(failure()),
                (Err(_), _) => {}
            }
        }
        if self.readings.iter().all(Result::is_err) {
            return Err(failure());
        }
        if with_point != with_comma
            && self.ambiguous.is_none()
            && !(self.trusts_points && cell.contains('.'))
        {
            self.ambiguous = Some((line, cell.to_owned()));
        }
        Ok(())
    }

    /// The numbers, unless the decimal mark is still open and matters.
    pub fn finish(self) -> Result<Vec<f64>, InputError> {
        let [with_point, with_comma] = self.readings;
        if let Some((line, cell)) = self.ambiguous
            && with_point.is_ok()
            && with_comma.is_ok()
        {
            let cause = format!(
                "`{cell}` may have decimals or grouped thousands: say --decimal comma or \
                 --decimal point"
            );
            return Err(self.source.error_at(line, cause));
        }
        with_point.or(with_comma)
    }
}
