//! `billhook parameters`, `--set` and `--parameters`.

use std::path::Path;

use billhook_shared::{Options, Problem, Source};

use super::{arguments::Input, files};
use crate::{
    error::Error,
    parameters::{Registry, file, listing},
};

/// Lists the parameters, or those with `word` in their name or meaning.
pub(super) fn list(
    problems: &[&dyn Problem],
    word: Option<&str>,
    json: Option<&Path>,
) -> Result<(), Error> {
    let mut parameters = Registry::of(problems).list();
    if let Some(word) = word.map(str::to_lowercase) {
        parameters.retain(|parameter| {
            parameter.name.contains(&word) || parameter.help.to_lowercase().contains(&word)
        });
        if parameters.is_empty() {
            return Err(Error::usage(format!(
                "no parameter has `{word}` in its name or meaning"
            )));
        }
    }
    match json {
        Some(path) => {
            files::check_outputs(&[], &[("json", path)])?;
            files::write(path, &format!("{:#}\n", listing::json(&parameters)))
        }
        None => files::write(Path::new("-"), &listing::text(&parameters)),
    }
}

/// `options`, with the parameters of `--parameters` and then those of `--set`.
pub(super) fn given(
    problems: &[&dyn Problem],
    input: &Input,
    mut options: Options,
) -> Result<Options, Error> {
    let registry = Registry::of(problems);
    if let Some(path) = &input.parameter_file {
        if path == Path::new("-") && input.file == *path {
            return Err(Error::usage(
                "--parameters -: standard input already holds the instance",
            ));
        }
        options = file::read(&Source::open(path)?, &registry, options)?;
    }
    for assignment in &input.assignments {
        let refuse = |cause: String| Error::usage(format!("--set {assignment}: {cause}"));
        let (name, text) = assignment
            .split_once('=')
            .ok_or_else(|| refuse("expected NAME=VALUE".to_owned()))?;
        let value = registry
            .value(name.trim(), text)
            .map_err(|refusal| refuse(refusal.to_string()))?;
        options = options.with(name.trim(), value);
    }
    Ok(options)
}
