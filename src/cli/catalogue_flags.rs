//! Offers each problem's flags and generators on the command line, and reads back their values.

use billhook_shared::{Flag, Generator, Options, Problem};
use clap::{Arg, ArgAction, ArgMatches, Command, parser::ValueSource};

fn argument(flag: &Flag) -> Arg {
    let argument = Arg::new(flag.name).long(flag.name).help(flag.help);
    match flag.value {
        Some(value) => argument
            .value_name(value)
            .allow_hyphen_values(!flag.is_output && value != "FILE"),
        None => argument.action(ArgAction::SetTrue),
    }
}

pub(super) fn generators(
    problems: &[&'static dyn Problem],
) -> impl Iterator<Item = &'static Generator> {
    problems.iter().flat_map(|problem| problem.generators())
}

/// Adds the problems' flags to each command that reads an instance, and their generators to
/// `generate`.
pub(super) fn offer(command: Command, problems: &[&'static dyn Problem]) -> Command {
    command.mut_subcommands(|mut command| {
        if command.get_name() == "generate" {
            let kind = |kind: &Generator| {
                Command::new(kind.name)
                    .about(kind.about)
                    .args(kind.flags.iter().map(argument))
            };
            return command
                .subcommand_required(true)
                .subcommand_value_name("KIND")
                .subcommands(generators(problems).map(kind));
        }
        let has = |command: &Command, name: &str| {
            command.get_arguments().any(|known| known.get_id() == name)
        };
        let (reads, writes) = (has(&command, "problem"), has(&command, "start"));
        if reads {
            let names: Vec<&str> = problems.iter().map(|problem| problem.name()).collect();
            let help = format!("The problem that the file poses: {} [default: from the file, where it allows one reading]", names.join(", "));
            command = command.mut_arg("problem", |argument| argument.help(help));
        }
        for flag in problems.iter().flat_map(|problem| problem.flags()) {
            if reads && (writes || !flag.is_output) && !has(&command, flag.name) {
                command = make_way(command, flag.name);
                command = command.arg(argument(flag).help_heading("Flags of single problems"));
            }
        }
        command
    })
}

/// A user's problem may have a flag of its own that a later release has come to use. Ours then takes a
/// longer name.
fn make_way(command: Command, flag: &str) -> Command {
    let (id, longer) = match flag {
        "set" => ("parameter_assignments", "set-parameter"),
        "parameters" => ("parameter_file", "parameter-file"),
        "certificate" => ("certificate_file", "vipr-certificate"),
        "spill-dir" => ("spill_dir", "node-spill-dir"),
        _ => return command,
    };
    command.mut_args(|ours| {
        if ours.get_id() == id {
            ours.long(longer)
        } else {
            ours
        }
    })
}

/// The values that the user gave for any of `flags`.
pub(super) fn given<'a>(
    matches: &ArgMatches,
    flags: impl IntoIterator<Item = &'a Flag>,
) -> Options {
    let is_given = |flag: &&Flag| {
        matches.ids().any(|id| id == flag.name)
            && matches.value_source(flag.name) == Some(ValueSource::CommandLine)
    };
    let value = |flag: &Flag| {
        flag.value
            .and_then(|_| matches.get_one::<String>(flag.name))
            .cloned()
            .unwrap_or_default()
    };
    flags
        .into_iter()
        .filter(is_given)
        .fold(Options::default(), |options, flag| {
            options.with(flag.name, value(flag))
        })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use billhook_shared::{InputError, Instance, Method, Model, Source};
    use clap::{CommandFactory, FromArgMatches};

    use super::*;
    use crate::cli::arguments::Arguments;

    /// A user's problem whose flags have the names of ours.
    struct Cover;

    impl Problem for Cover {
        fn name(&self) -> &'static str {
            "cover"
        }

        fn methods(&self) -> &'static [Method] {
            &[]
        }

        fn flags(&self) -> &'static [Flag] {
            const {
                &[
                    Flag::new("set", "NAME", ""),
                    Flag::new("parameters", "FILE", ""),
                ]
            }
        }

        fn read(&self, source: &Source, _: &Options) -> Result<Box<dyn Instance>, InputError> {
            Err(source.error("it reads nothing"))
        }

        fn decode(&self, _: &[u8]) -> Result<Arc<dyn Model>, String> {
            Err("it decodes nothing".to_owned())
        }
    }

    #[test]
    fn a_problem_keeps_flags_of_its_own_called_set_and_parameters() {
        let line =
            "billhook solve in --set A --parameters B --set-parameter c.d=1 --parameter-file E";
        let matches = offer(Arguments::command(), &[&Cover]).get_matches_from(line.split(' '));
        assert_eq!(
            given(matches.subcommand().unwrap().1, Cover.flags()),
            Options::default().with("set", "A").with("parameters", "B")
        );
        let arguments = Arguments::from_arg_matches(&matches).unwrap();
        let input = arguments.command.input().unwrap();
        assert_eq!(input.assignments, ["c.d=1"]);
        assert_eq!(input.parameter_file, Some("E".into()));
    }
}
