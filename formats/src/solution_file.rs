//! MIPLIB's solution format: `=obj= VALUE`, and then a line `name value` for each column that is
//! not zero.

use std::fmt::Write;

use billhook_shared::{Answer, InputError, Source};
use serde_json::{Map, json};

/// The text of `answer` in MIPLIB's format.
pub fn write(answer: &Answer, objective: f64) -> String {
    answer["values"].as_object().into_iter().flatten().fold(
        format!("=obj= {objective}\n"),
        |mut text, (name, value)| {
            let _ = writeln!(text, "{name} {value}");
            text
        },
    )
}

/// It also reads what SCIP writes, which has a header and a remark after each value.
pub fn read(source: &Source) -> Result<Answer, InputError> {
    let mut values = Map::new();
    for line in source.records("#") {
        let text = line.text().trim();
        if text.starts_with("=infeas=") {
            return Err(line.error("the file says that there is no solution"));
        } else if ["=obj=", "objective value:", "solution status:"]
            .iter()
            .any(|header| text.to_lowercase().starts_with(header))
        {
            continue;
        }
        // A name in a fixed MPS file may hold spaces, so the value is found from the right.
        let entry = text
            .split_once("(obj:")
            .map_or(text, |parts| parts.0)
            .trim_end();
        let (name, word) = entry
            .rsplit_once(char::is_whitespace)
            .ok_or_else(|| line.error("expected a name and a value"))?;
        let value = word
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
            .ok_or_else(|| line.unexpected(word, "a value"))?;
        if values
            .insert(name.trim_end().to_owned(), json!(value))
            .is_some()
        {
            return Err(line.error(format!("column {} is listed twice", name.trim_end())));
        }
    }
    Ok(json!({"values": values}))
}
