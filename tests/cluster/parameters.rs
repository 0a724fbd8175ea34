//! Listing and setting parameters, from the command line and from Rust.

use billhook::{Error, Solver, problems::pathwidth::Pathwidth};
use billhook_coordinator::checkpoint;

use crate::harness::Folder;

const ROUNDS: &str = "separating.root.rounds";

/// A folder with a small MILP, and a file that sets [`ROUNDS`] to 3.
fn folder() -> Folder {
    let folder = Folder::new();
    folder.run("generate facilities --sites 4 --customers 8 -o plants.lp");
    folder.write("tuned.toml", format!("{ROUNDS} = 3\n"));
    folder
}

#[test]
fn the_command_lists_what_the_library_lists() {
    let folder = Folder::new();
    let listed = folder.run("parameters --json -").json();
    let text = folder.run("parameters").out;
    let parameters = billhook::parameters();
    assert_eq!(listed.as_array().unwrap().len(), parameters.len());
    for (place, parameter) in parameters.iter().enumerate() {
        assert_eq!(listed[place]["name"], parameter.name);
        assert!(text.contains(&format!("{} = {}", parameter.name, parameter.default)));
    }
    assert!(folder.run("parameters ROUNDS").out.contains(ROUNDS));
    folder.run("parameters zebra").assert_fails(2, "`zebra`");
}

#[test]
fn each_command_refuses_a_bad_name_value_or_file() {
    let folder = folder();
    folder.write("bad.toml", format!("# tuned\n{ROUNDS} = 0.5\n"));
    for command in [
        "solve plants.lp",
        "coordinator plants.lp",
        "bound plants.lp",
        "scale plants.lp",
        "check plants.lp plants.sol",
    ] {
        let run = |flags: &str| folder.run(&format!("{command} {flags}"));
        run(&format!("--set {ROUNDS}s=1")).assert_fails(2, &format!("did you mean {ROUNDS}?"));
        run(&format!("--set {ROUNDS}=-1")).assert_fails(2, "takes a whole number from");
        run(&format!("--set {ROUNDS}")).assert_fails(2, "expected NAME=VALUE");
        run("--parameters bad.toml").assert_fails(2, "bad.toml, line 2");
        run("--parameters absent.toml").assert_fails(2, "absent.toml");
    }
    folder
        .run("solve - --parameters -")
        .assert_fails(2, "standard input already holds");
}

#[test]
fn no_output_replaces_the_parameter_file() {
    let folder = folder();
    let before = folder.read("tuned.toml");
    for command in [
        "solve plants.lp --checkpoint",
        "coordinator plants.lp --address-file",
        "bound plants.lp --point",
        "scale plants.lp --csv",
    ] {
        folder
            .run(&format!("{command} ./tuned.toml --parameters tuned.toml"))
            .assert_fails(2, "would write over an input");
    }
    assert_eq!(folder.read("tuned.toml"), before);
}

#[test]
fn a_value_is_not_taken_for_a_file() {
    let folder = folder();
    folder.write("3", "");
    let ended = folder.run("bound plants.lp --parameters tuned.toml --json 3");
    assert_eq!(ended.code, Some(0), "{}", ended.log);
}

#[test]
fn set_beats_the_file_and_a_resumed_run_keeps_what_is_not_given_anew() {
    let folder = folder();
    let saved_rounds = |flags: &str| {
        let command = format!("solve plants.lp --workers 1 --checkpoint saved --json - {flags}");
        assert_eq!(folder.run(&command).json()["status"], "optimal");
        let snapshot = checkpoint::decode(&folder.read("saved")).unwrap();
        snapshot.settings().options.get::<u32>(ROUNDS).unwrap()
    };
    let both = format!("--set {ROUNDS}=1 --set {ROUNDS}=2 --parameters tuned.toml");
    assert_eq!(saved_rounds(&both), Some(2));
    assert_eq!(saved_rounds(""), Some(2));
    assert_eq!(saved_rounds("--parameters tuned.toml"), Some(3));
}

#[test]
fn the_library_checks_parameters_and_accepts_those_that_a_problem_does_not_use() {
    let solve = |solver: Solver| solver.workers(1).solve_text("a b\nb c\nc a\n");
    let solver = || Solver::new(&Pathwidth);
    let all_set = billhook::parameters()
        .iter()
        .fold(solver(), |solver, each| solver.set(each.name, each.default));
    assert_eq!(solve(all_set).unwrap().objective, Some(2.0));
    for (solver, cause) in [
        (solver().set(ROUNDS, -1), "takes a whole number"),
        (solver().set("root.rounds", 1), ROUNDS),
        (solver().option("root.rounds", 1), "no option"),
    ] {
        let error = solve(solver).unwrap_err();
        assert!(matches!(error, Error::Input(_)));
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_tolerance_reaches_the_check_and_cannot_change_on_resume() {
    let folder = folder();
    let loose = "--set numerics.feasibility_tolerance=1e-3";
    folder.write("model.lp", "Min\n x\nst\n need: x >= 1\nEnd");
    folder.write("nearly.sol", "x 0.9999\n");
    folder
        .run("check model.lp nearly.sol")
        .assert_fails(1, "row need");
    assert_eq!(
        folder
            .run(&format!("check model.lp nearly.sol {loose}"))
            .json(),
        0.9999
    );

    let command = "solve plants.lp --workers 1 --checkpoint saved --json -";
    assert_eq!(folder.run(command).json()["status"], "optimal");
    folder
        .run(&format!("{command} {loose}"))
        .assert_fails(2, "numerics.feasibility_tolerance");
}
