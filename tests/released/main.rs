//! Users' programs as the first release showed them, compiled and run against today's crate.
//!
//! The other Rust files in this folder are never edited. A later release adds its own beside them.

#[allow(dead_code, reason = "these tests use a part")]
#[path = "../cluster/harness.rs"]
mod harness;

use std::{fs, path::Path};

use harness::{Folder, PROGRAM, in_repository};

/// The optimum of `examples/cities60.txt`.
const SHORTEST_TOUR: u32 = 6532;

/// A folder with a copy of the repository's `instance`, for one of the programs that Cargo builds as examples.
fn folder(example: &str, instance: &str) -> Folder {
    let program = Path::new(PROGRAM).with_file_name("examples").join(example);
    assert!(program.exists(), "with `--test`, first run `cargo build --release --workspace --examples`");
    let folder = Folder::for_program(program);
    folder.write("instance", fs::read(in_repository(instance)).unwrap());
    folder
}

#[test]
fn the_plug_in_stops_resumes_and_checks_its_tour() {
    let folder = folder("released-tsp", "examples/cities60.txt");
    let stopped = folder.run("solve instance --workers 1 --node-limit 2 --checkpoint saved --json -").json();
    assert_eq!(stopped["status"], "node_limit");
    let resumed = folder.run("solve instance --workers 2 --checkpoint saved --solution tour --json -");
    assert_eq!(resumed.optimum(), SHORTEST_TOUR);
    assert_eq!(folder.run("check instance tour").json(), SHORTEST_TOUR);
}

#[test]
fn a_program_of_one_line_is_the_whole_command_line() {
    let folder = folder("released-extending", "tests/fixtures/graph.col");
    assert_eq!(folder.run("solve instance --problem separator --workers 2 --json -").optimum(), 10);
}

mod library_file {
    include!("library_file.rs");

    #[test]
    fn it_solves_its_file() {
        assert_eq!(main(), Ok(()));
    }
}

mod library_milp {
    include!("library_milp.rs");

    #[test]
    fn it_solves_its_model() {
        assert_eq!(main(), Ok(()));
    }
}
