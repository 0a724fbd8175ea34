//! The commands that the README and `--help` show, run as they stand.

use std::{fs, os::unix::fs::symlink};

use crate::harness::{Folder, in_repository};

/// Runs each line, and returns all that they printed.
fn run_all<'a>(folder: &Folder, lines: impl IntoIterator<Item = &'a str>) -> String {
    let run = |line| {
        let ended = folder.shell(line);
        assert_eq!(ended.code, Some(0), "{line}: {}", ended.log);
        ended.out
    };
    lines.into_iter().map(run).collect()
}

#[test]
fn each_solve_in_the_readme_proves_an_optimum() {
    let (folder, readme) = (
        Folder::new(),
        fs::read_to_string(in_repository("README.md")).unwrap(),
    );
    symlink(in_repository("examples"), folder.path("examples")).unwrap();
    // The program is built already, and the line that runs the tests is running now.
    let readme = readme.replace("scripts/setup && cargo run --release --", "billhook");
    let blocks = readme
        .split("```sh\n")
        .skip(1)
        .map(|block| block.split_once("```").unwrap().0);
    let lines: Vec<&str> = blocks
        .flat_map(str::lines)
        .filter(|line| !line.contains("cargo test"))
        .collect();
    let solves = lines
        .iter()
        .filter(|line| line.contains("billhook solve"))
        .count();
    assert!(solves >= 3);
    assert_eq!(
        run_all(&folder, lines)
            .matches("status     optimal")
            .count(),
        solves
    );
}

#[test]
fn the_examples_under_help_run() {
    let folder = Folder::new();
    for command in [
        "",
        "generate",
        "solve",
        "check",
        "verify",
        "bound",
        "iis",
        "scale",
        "parameters",
        "completions",
    ] {
        let help = folder.run(&format!("{command} --help")).out;
        let examples = help
            .split_once("Examples:\n")
            .unwrap()
            .1
            .lines()
            .take_while(|line| !line.is_empty());
        assert!(examples.clone().count() >= 2, "{help}");
        run_all(&folder, examples);
    }
}

#[test]
fn bash_completes_commands_flags_and_names() {
    let folder = Folder::new();
    for (words, expected) in [
        ("sol", "solve"),
        ("solve --max-s", "--max-shore"),
        ("solve --problem st", "steiner"),
        ("bound --method vo", "volume"),
        (
            "check --set separating.root.roun",
            "separating.root.rounds=",
        ),
        ("generate tor", "torus"),
    ] {
        let line = format!(
            "compopt() {{ :; }} # Bash allows it only while it is completing a line.
             source <(billhook completions bash); COMP_WORDS=(billhook {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _billhook billhook ${{COMP_WORDS[-1]}} ${{COMP_WORDS[-2]}}; echo ${{COMPREPLY[@]}}"
        );
        assert_eq!(folder.shell(&line).out.trim(), expected);
    }
}
