//! Reads a TOML file of parameters. Tables, dotted keys and quoted keys all spell the same names.

use billhook_shared::{InputError, Options, Source};
use toml::de::{DeTable, DeValue};

use super::Registry;

/// A key of the file that holds anything but a table.
struct Entry<'a> {
    name: String,
    value: &'a DeValue<'a>,
    /// Where the value begins in the text.
    offset: usize,
}

/// `options`, with the parameters that `source` sets.
pub(crate) fn read(
    source: &Source,
    registry: &Registry,
    mut options: Options,
) -> Result<Options, InputError> {
    let table = DeTable::parse(source.text()).map_err(|error| {
        let cause = format!("this is not valid TOML: {}", error.message());
        match error.span() {
            Some(span) => source.error_at(line_at(source, span.start), cause),
            None => source.error(cause),
        }
    })?;
    let mut entries = Vec::new();
    flatten(table.get_ref(), "", &mut entries);
    // The fault that is named should be the file's first.
    entries.sort_by_key(|entry| entry.offset);
    for (place, entry) in entries.iter().enumerate() {
        let name = &entry.name;
        let refuse = |cause: String| source.error_at(line_at(source, entry.offset), cause);
        // To TOML, `"a.b"` and `a.b` are different keys.
        if let Some(first) = entries[..place].iter().find(|other| other.name == *name) {
            let line = line_at(source, first.offset);
            return Err(refuse(format!("{name} is already set on line {line}")));
        }
        let value = registry
            .value(name, &text_of(entry.value))
            .map_err(|refusal| refuse(refusal.to_string()))?;
        options = options.with(name, value);
    }
    Ok(options)
}

fn flatten<'a>(table: &'a DeTable<'a>, prefix: &str, entries: &mut Vec<Entry<'a>>) {
    for (key, value) in table {
        let name = format!("{prefix}{}", key.get_ref());
        match value.get_ref() {
            DeValue::Table(inner) => flatten(inner, &format!("{name}."), entries),
            other => entries.push(Entry {
                name,
                value: other,
                offset: value.span().start,
            }),
        }
    }
}

/// The value as it would be given to `--set`.
fn text_of(value: &DeValue) -> String {
    match value {
        DeValue::Boolean(value) => value.to_string(),
        DeValue::Integer(value) => i64::from_str_radix(value.as_str(), value.radix())
            .map_or_else(|_| value.to_string(), |number| number.to_string()),
        DeValue::Float(value) => value.as_str().to_owned(),
        DeValue::String(value) => value.to_string(),
        DeValue::Datetime(value) => value.to_string(),
        DeValue::Array(_) => "[...]".to_owned(),
        DeValue::Table(_) => "{...}".to_owned(),
    }
}

/// The line, counted from 1, of the byte at `offset`.
fn line_at(source: &Source, offset: usize) -> usize {
    let before = source.text().bytes().take(offset);
    1 + before.filter(|&byte| byte == b'\n').count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_text(text: &str) -> Result<Options, InputError> {
        let source = Source::from_bytes("tuned.toml", text)?;
        read(&source, &Registry::sample(), Options::default())
    }

    #[test]
    fn every_spelling_of_a_key_gives_the_same_name() {
        let expected = Options::default()
            .with("separating.gomory.enabled", false)
            .with("separating.rounds", 16);
        for text in [
            "separating.gomory.enabled = false\nseparating.rounds = 16",
            "\"separating.gomory.enabled\" = false\r\n'separating.rounds' = 1_6 # why not",
            "[separating]\nrounds = 0x10\n[separating.gomory]\nenabled = false",
            "separating = { rounds = 16.0, gomory = { enabled = \"off\" } }",
        ] {
            assert_eq!(read_text(text).unwrap(), expected, "{text}");
        }
        assert_eq!(read_text("").unwrap(), Options::default());
    }

    #[test]
    fn a_fault_is_named_with_its_file_and_line() {
        for (last_line, cause) in [
            ("separating.round = 1", "did you mean separating.rounds?"),
            ("separating.rounds = 101", "from 0 to 100, not `101`"),
            ("separating.rounds = true", "a whole number"),
            ("separating.rounds = [1]", "a whole number"),
            ("separating.rounds = 99999999999999999999", "a whole number"),
            ("separating.rounds 1", "not valid TOML"),
            ("numerics.tolerance = 1e-8", "not valid TOML"),
            ("'numerics.tolerance' = 1e-8", "already set on line 1"),
        ] {
            let text = format!("numerics.tolerance = 1e-7\n\n{last_line}\n");
            let error = read_text(&text).unwrap_err().to_string();
            assert!(error.starts_with("tuned.toml, line 3: "), "{error}");
            assert!(error.contains(cause), "{error}");
        }
    }
}
