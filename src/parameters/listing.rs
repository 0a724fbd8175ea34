//! The list of parameters, for people and for programs.

use billhook_shared::number;
use serde_json::{Value, json};

use super::{Parameter, ParameterValue};

/// The columns that a parameter's meaning is wrapped to.
const WIDTH: usize = 100;

const INDENT: &str = "    ";

/// A paragraph for each parameter.
pub(crate) fn text(parameters: &[Parameter]) -> String {
    let paragraph = |parameter: &Parameter| {
        format!(
            "{} = {}  ({})\n{}",
            parameter.name,
            parameter.default,
            parameter.range(),
            wrapped(parameter.help)
        )
    };
    let paragraphs: Vec<_> = parameters.iter().map(paragraph).collect();
    paragraphs.join("\n")
}

fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + 1 + word.len() <= WIDTH => line.extend([" ", word]),
            _ => lines.push(format!("{INDENT}{word}")),
        }
    }
    lines.join("\n") + "\n"
}

/// A list with an object for each parameter.
pub(crate) fn json(parameters: &[Parameter]) -> Value {
    let object = |parameter: &Parameter| {
        let kind = match parameter.default {
            ParameterValue::Boolean(_) => "boolean",
            ParameterValue::Integer(_) => "integer",
            ParameterValue::Real(_) => "real",
        };
        json!({
            "name": parameter.name,
            "default": json_value(parameter.default),
            "help": parameter.help,
            "type": kind,
            "least": json_value(parameter.least),
            "most": json_value(parameter.most),
        })
    };
    parameters.iter().map(object).collect()
}

fn json_value(value: ParameterValue) -> Value {
    match value {
        ParameterValue::Boolean(value) => value.into(),
        ParameterValue::Integer(value) => value.into(),
        ParameterValue::Real(value) if value.is_finite() => number(value),
        // JSON has no infinity.
        ParameterValue::Real(_) => Value::Null,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parameters::Registry;

    #[test]
    fn the_text_has_default_range_and_meaning() {
        assert_eq!(
            text(&Registry::sample().list()[..2]),
            "numerics.tolerance = 1e-6  (a number from 1e-9 to 0.1)\n    The slack.\n\n\
             separating.gomory.enabled = true  (true or false)\n    Whether it runs.\n"
        );
        assert_eq!(wrapped(&"word ".repeat(30)).lines().count(), 2);
    }

    #[test]
    fn the_json_has_booleans_and_numbers() {
        let list = json(&Registry::sample().list());
        assert_eq!(list[0]["default"], 1e-6);
        assert_eq!(list[1]["default"], true);
        assert_eq!(
            list[2],
            json!({
                "name": "separating.rounds",
                "default": 5,
                "help": "Rounds of cuts.",
                "type": "integer",
                "least": 0,
                "most": 100,
            })
        );
    }
}
