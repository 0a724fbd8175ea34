//! A root's LP survives its worker and its coordinator.

use rustix::process::Signal;

use crate::harness::{Folder, wait_for};

const SETS: usize = 6000;

/// The iterations of simplex that a verbose log counts.
fn iterations(log: &str) -> u64 {
    let line = log
        .lines()
        .find(|line| line.starts_with("simplex iterations "));
    line.map_or(0, |line| {
        line.split_whitespace().last().unwrap().parse().unwrap()
    })
}

#[test]
fn a_root_that_is_killed_goes_on_from_its_saved_basis() {
    let folder = Folder::new();
    folder.run(&format!(
        "generate set-cover --elements 600 --sets {SETS} -o cover.lp"
    ));
    let flags = "cover.lp --method simplex --no-reductions --no-heuristics \
                 --set relaxation.root_save_interval=0";
    // Without rounds of cuts, dives or strong branching, only the first LP takes iterations.
    let bare = "--workers 1 --node-limit 1 -v --json - \
                --set separating.root.rounds=0 --set branching.reliability.candidates=0";
    let fresh = folder.run(&format!("solve {flags} {bare}"));

    let coordinator = folder.coordinator(&format!(
        "{flags} --checkpoint saved --checkpoint-every 0.01"
    ));
    let size = || {
        folder
            .path("saved")
            .metadata()
            .map_or(0, |file| file.len() as usize)
    };
    let without_basis = wait_for("a first checkpoint", || {
        Some(size()).filter(|&size| size > 0)
    });
    let worker = folder.worker("");
    wait_for("a checkpoint with a basis", || {
        (size() > without_basis + SETS).then_some(())
    });
    for process in [worker, coordinator] {
        process.signal(Signal::KILL);
        process.wait();
    }

    let resumed = folder.run(&format!(
        "solve {flags} --checkpoint saved {}",
        bare.replace("limit 1", "limit 2")
    ));
    assert!(resumed.log.contains("Resuming"), "{}", resumed.log);
    assert!(resumed.json()["bound"].as_f64() >= fresh.json()["bound"].as_f64());
    assert!(
        2 * iterations(&resumed.log) < iterations(&fresh.log),
        "{}",
        resumed.log
    );
}

#[test]
fn the_calls_of_highs_are_counted() {
    let folder = Folder::new();
    folder.run("generate facilities -o sites.lp");
    let calls = |method: &str| {
        let flags = "--no-reductions --workers 1 --json -";
        let ended = folder.run(&format!("solve sites.lp --method {method} {flags}"));
        ended.json()["statistics"]["highs_calls"].as_u64().unwrap()
    };
    assert_eq!(calls("simplex"), 0);
    assert!(calls("highs") >= 1);
}
