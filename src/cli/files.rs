//! The files that a command reads and writes.

use std::{
    io::Write,
    path::{Path, PathBuf},
    sync::Arc,
};

use billhook_formats::{LinearModel, NlFile};
use billhook_mip::Mip;
use billhook_shared::{Instance, Options, Problem, Source, Warnings, files};

use super::{Invocation, arguments::Input};
use crate::{catalogue, error::Error, milp};

/// A problem, and an instance of it.
pub(super) type Posed = (&'static dyn Problem, Arc<dyn Instance>);

pub(super) fn read_instance(
    problems: &[&'static dyn Problem],
    input: &Input,
    options: &Options,
    warnings: &Warnings,
) -> Result<Posed, Error> {
    if is_binary_model(input) {
        let instance = Mip::instance(milp::open_binary(&input.file, warnings)?)?;
        warnings.raise_all(instance.warnings());
        return Ok((&Mip, instance.into()));
    }
    let source = Source::open(&input.file)?.warning_into(warnings);
    let problem = catalogue::choose(problems, input.problem.as_deref(), &source)?;
    if let Some(stray) = catalogue::stray_option(problem, options) {
        return Err(Error::usage(format!(
            "--{stray} does not apply to {}",
            problem.name()
        )));
    }
    let instance = problem.read(&source, options)?;
    warnings.raise_all(instance.warnings());
    Ok((problem, instance.into()))
}

fn is_binary_model(input: &Input) -> bool {
    input
        .problem
        .as_deref()
        .is_none_or(|name| name == Mip.name())
        && NlFile::is_binary(&input.file)
}

/// Reads a MILP, for a command of which it is true that "only a MILP or an LP" `does` so.
pub(super) fn read_model(
    invocation: &Invocation,
    input: &Input,
    does: &str,
) -> Result<LinearModel, Error> {
    if is_binary_model(input) {
        return Ok(milp::open_binary(&input.file, &invocation.warnings)?);
    }
    let source = Source::open(&input.file)?.warning_into(&invocation.warnings);
    let problem = catalogue::choose(&invocation.problems, input.problem.as_deref(), &source)?;
    if problem.name() != Mip.name() {
        return Err(Error::usage(format!(
            "{} poses the problem {}, but only a MILP or an LP {does}",
            input.file.display(),
            problem.name()
        )));
    } else if let Some(stray) = catalogue::stray_option(problem, &invocation.options) {
        return Err(Error::usage(format!("--{stray} does not apply to mip")));
    }
    Ok(LinearModel::read(&source)?)
}

/// One name for a file, however it was spelled and whether or not it exists.
fn resolve(path: &Path) -> PathBuf {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let beside = |_| {
        folder
            .canonicalize()
            .map(|folder| folder.join(path.file_name().unwrap_or_default()))
    };
    path.canonicalize()
        .or_else(beside)
        .unwrap_or_else(|_| path.to_owned())
}

/// The flags among these that were given, with their paths.
pub(super) fn named<'a>(flags: &[(&'a str, &'a Option<PathBuf>)]) -> Vec<(&'a str, &'a Path)> {
    flags
        .iter()
        .filter_map(|(flag, path)| Some((*flag, path.as_deref()?)))
        .collect()
}

/// Refuses outputs, each given with its flag, that cannot be written or that would destroy
/// something.
pub(super) fn check_outputs(inputs: &[&Path], outputs: &[(&str, &Path)]) -> Result<(), Error> {
    for (place, &(flag, path)) in outputs.iter().enumerate() {
        let refuse = |cause: &str| {
            Err(Error::usage(format!(
                "--{flag} {}: {cause}",
                path.display()
            )))
        };
        let is_same = |other: &Path| resolve(other) == resolve(path) && !path.starts_with("/dev");
        if let Some((other, _)) = outputs[..place].iter().find(|other| is_same(other.1)) {
            return refuse(&format!("--{other} writes there too"));
        } else if path == Path::new("-") {
            continue;
        } else if inputs.iter().any(|input| is_same(input)) {
            return refuse("that would write over an input");
        } else if let Some(folder) = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty() && !folder.exists())
        {
            return refuse(&format!(
                "cannot write there: the folder {} does not exist",
                folder.display()
            ));
        } else if let Err(error) = files::check_writable(path) {
            return refuse(&format!("cannot write there: {error}"));
        }
    }
    Ok(())
}

/// Replaces the file at `path` by `text`; `-` is standard output.
pub(super) fn write(path: &Path, text: &str) -> Result<(), Error> {
    let written = if path == Path::new("-") {
        let mut out = std::io::stdout().lock();
        // A reader that has seen enough, such as `head`, is no error.
        out.write_all(text.as_bytes())
            .and_then(|()| out.flush())
            .or_else(|error| {
                if error.kind() == std::io::ErrorKind::BrokenPipe {
                    Ok(())
                } else {
                    Err(error)
                }
            })
    } else {
        files::replace(path, |out| out.write_all(text.as_bytes()))
    };
    written.map_err(|error| Error::writing(path, error))
}
