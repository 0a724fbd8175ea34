//! The travelling salesman of `examples/tsp.rs`, as a program of its own.

use std::{fs, path::Path};

use crate::harness::{Folder, PROGRAM, in_repository};

fn folder() -> Folder {
    let program = Path::new(PROGRAM).with_file_name("examples/tsp");
    assert!(
        program.exists(),
        "with `--test`, first run `cargo build --release --workspace --examples`"
    );
    Folder::for_program(program)
}

#[test]
fn he_walks_a_lattice_without_a_diagonal() {
    let (folder, city) = (folder(), |city: u32| {
        format!("{} {}\n", 10 * (city * 5 % 36 / 6), 10 * (city * 5 % 6))
    });
    folder.write("lattice", (0..36).map(city).collect::<String>());
    for method in ["simplex", "volume"] {
        assert_eq!(
            folder
                .run(&format!(
                    "solve lattice --method {method} --workers 2 --json -"
                ))
                .optimum(),
            360
        );
    }
}

#[test]
fn his_search_goes_on_from_a_checkpoint_with_workers_that_join() {
    let folder = folder();
    folder.write(
        "cities",
        fs::read(in_repository("examples/cities60.txt")).unwrap(),
    );
    let optimum = folder.run("solve cities --workers 1 --json -").optimum();
    let stopped = folder
        .run("solve cities --workers 1 --node-limit 2 --checkpoint saved --json -")
        .json();
    assert!(
        stopped["status"] == "node_limit" && stopped["bound"].as_f64() < optimum.as_f64(),
        "{stopped}"
    );

    let coordinator = folder.coordinator("cities --checkpoint saved --solution tour.json");
    let _workers = [folder.worker(""), folder.worker("")];
    let ended = coordinator.wait();
    assert!(
        ended.log.contains("Resuming") && ended.json()["nodes"].as_u64() > Some(2),
        "{}",
        ended.log
    );
    assert_eq!(
        (ended.optimum(), folder.run("check cities tour.json").json()),
        (optimum.clone(), optimum)
    );
}
