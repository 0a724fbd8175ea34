//! Solution files: the problem's own format where it has one, and otherwise versioned JSON.

use serde_json::{Value, json};

use crate::{Answer, InputError, Instance, Source, number};

/// The version of the JSON form that this release writes.
const FORMAT: u64 = 1;

/// The text of the file for `answer`.
pub fn text(problem: &str, instance: &dyn Instance, answer: &Answer, objective: f64) -> String {
    let plain = || {
        format!(
            "{}\n",
            json!({"format": FORMAT, "problem": problem, "objective": number(objective), "solution": answer})
        )
    };
    instance
        .write_solution(answer, objective)
        .unwrap_or_else(plain)
}

/// Reads a solution file, a JSON result, or the bare `solution` field of one.
pub fn read(source: &Source, problem: &str, instance: &dyn Instance) -> Result<Answer, InputError> {
    if !source.text().trim_start().starts_with('{') {
        return instance.read_solution(source);
    }
    let mut file: Value = serde_json::from_str(source.text())
        .map_err(|error| source.error_at(error.line(), format!("bad JSON: {error}")))?;
    if let Some(format) = file
        .get("format")
        .filter(|format| format.as_u64().is_none_or(|format| format > FORMAT))
    {
        return Err(source.error(format!(
            "the solution has format {format}, and this release reads up to {FORMAT}"
        )));
    }
    if let Some(other) = file["problem"].as_str().filter(|&named| named != problem) {
        return Err(source.error(format!(
            "this is a solution of {other}, and the instance is read as {problem}"
        )));
    }
    match file.get_mut("solution").map(Value::take) {
        Some(Value::Null) => Err(source.error("this result holds no solution")),
        answer => Ok(answer.unwrap_or(file)),
    }
}
