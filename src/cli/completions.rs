//! `billhook completions`.

use std::path::Path;

use billhook_shared::{Method, Problem};
use clap::{Arg, CommandFactory, ValueHint, builder::PossibleValuesParser};
use clap_complete::Shell;

use super::{arguments::Arguments, catalogue_flags};
use crate::parameters::Registry;

/// The script for `shell`, for this program under the name that it was started by.
pub(super) fn script(shell: Shell, problems: &[&'static dyn Problem]) -> String {
    // Parsing leaves these names to the catalogue, whose messages say more than clap's.
    let with_values = |argument: Arg| match argument.get_id().as_str() {
        "problem" => argument.value_parser(PossibleValuesParser::new(
            problems.iter().map(|problem| problem.name()),
        )),
        "method" => argument.value_parser(PossibleValuesParser::new(
            Method::ALL.iter().map(|method| method.name()),
        )),
        "parameter_assignments" => {
            let parameters = Registry::of(problems).list();
            // Clap takes only names that live for ever, and the process ends after this script.
            let openings = parameters
                .iter()
                .map(|parameter| &*format!("{}=", parameter.name).leak());
            // With this hint Bash puts no space after the `=`.
            argument
                .value_parser(PossibleValuesParser::new(openings))
                .value_hint(ValueHint::Other)
        }
        _ if argument
            .get_value_names()
            .is_some_and(|names| names[0] == "FILE") =>
        {
            argument.value_hint(ValueHint::FilePath)
        }
        _ => argument,
    };
    let mut command = catalogue_flags::offer(Arguments::command(), problems)
        .mut_subcommands(|command| command.mut_args(with_values));
    let started_as = std::env::args_os().next().unwrap_or_default();
    let name = Path::new(&started_as)
        .file_name()
        .map_or("billhook".into(), |name| name.to_string_lossy());
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, name, &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
