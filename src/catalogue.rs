//! The one place that lists the problems.

use billhook_shared::{InputError, Options, Problem, Source, parameter::is_parameter};

/// The problems that come with Billhook.
pub const PROBLEMS: &[&dyn Problem] = &[
    &billhook_mip::Mip,
    &billhook_problems::separator::Separator,
    &billhook_problems::pathwidth::Pathwidth,
    &billhook_problems::steiner::Steiner,
    &billhook_problems::conflict_tree::ConflictTree,
    &billhook_problems::maxcut::MaxCut,
    &billhook_problems::maxcut::Qubo,
];

/// The problems in which the release that wrote checkpoint format 1 could fix and prune invalidly.
pub(crate) const UNSOUND_IN_FORMAT_1: [&str; 2] = ["mip", "steiner"];

/// The problem called `name`, or without a name the only one that `source` can mean.
pub(crate) fn choose(
    problems: &[&'static dyn Problem],
    name: Option<&str>,
    source: &Source,
) -> Result<&'static dyn Problem, InputError> {
    let list = |problems: &[&dyn Problem]| {
        problems
            .iter()
            .map(|problem| problem.name())
            .collect::<Vec<_>>()
            .join(", ")
    };
    if let Some(name) = name {
        let named = problems
            .iter()
            .copied()
            .find(|problem| problem.name() == name);
        return named.ok_or_else(|| {
            InputError::usage(format!(
                "--problem {name}: the problems are {}",
                list(problems)
            ))
        });
    }
    if source.lines().next().is_none() {
        return Err(source.error("the file is empty"));
    }
    match problems
        .iter()
        .copied()
        .filter(|problem| problem.recognises(source))
        .collect::<Vec<_>>()[..]
    {
        [problem] => Ok(problem),
        [] => Err(source.error(format!(
            "the file does not show which problem it poses; give --problem, one of {}",
            list(problems)
        ))),
        ref several => Err(source.error(format!(
            "the file can pose several problems; give --problem, one of {}",
            list(several)
        ))),
    }
}

/// Whether `name` is one of the problem's flags.
pub(crate) fn has_flag(problem: &dyn Problem, name: &str) -> bool {
    problem.flags().iter().any(|flag| flag.name == name)
}

/// An option that is neither a parameter nor one of the problem's flags.
pub(crate) fn stray_option<'a>(problem: &dyn Problem, options: &'a Options) -> Option<&'a str> {
    options
        .names()
        .find(|&name| !is_parameter(name) && !has_flag(problem, name))
}
