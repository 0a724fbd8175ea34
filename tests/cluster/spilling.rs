//! Open nodes on disk, in real processes.

use std::fs;

use rustix::process::Signal;

use crate::harness::Folder;

/// A market split problem, after Cornuejols and Dawande: its nodes are cheap, and its tree is wide.
fn market_split() -> String {
    let mut state = 1_u64;
    let mut weight = || {
        state = state * 48_271 % 2_147_483_647;
        state % 100
    };
    let (rows, columns) = (8, 70);
    let slacks: Vec<String> = (0..rows).map(|row| format!("s{row}")).collect();
    let mut text = format!("min\n{}\nst\n", slacks.join(" + "));
    for slack in &slacks {
        let weights: Vec<u64> = (0..columns).map(|_| weight()).collect();
        for (column, weight) in weights.iter().enumerate() {
            text += &format!("{weight} x{column} + ");
        }
        text += &format!("{slack} = {}\n", weights.iter().sum::<u64>() / 2);
    }
    text += "binary\n";
    (0..columns).for_each(|column| text += &format!("x{column}\n"));
    text + "end\n"
}

const FLAGS: &str = "split.lp --memory-limit 64M --spill-dir spill --checkpoint saved";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("split.lp", market_split());
    fs::create_dir(folder.path("spill")).unwrap();
    folder
}

#[test]
fn a_tree_that_has_spilled_is_saved_whole_and_leaves_no_file() {
    let folder = folder();
    let coordinator = folder.coordinator(&format!(
        "{FLAGS} --no-heuristics --set node_selection.best_estimate.enabled=false"
    ));
    let _worker = folder.worker("");
    coordinator.reaches("spilled_nodes_total", 1.0);
    coordinator.signal(Signal::TERM);
    let first = coordinator.wait().json();
    assert_eq!(first["status"], "interrupted");
    assert!(first["statistics"]["spilled_nodes"].as_u64() > Some(0));
    assert_eq!(fs::read_dir(folder.path("spill")).unwrap().count(), 0);

    // With no node left to explore, a run only reads the checkpoint and writes it again.
    let size = folder.read("saved").len();
    let second = folder
        .run(&format!("solve {FLAGS} --node-limit 1 --json -"))
        .json();
    assert_eq!(second["status"], "node_limit");
    assert_eq!(second["bound"], first["bound"]);
    assert_eq!(folder.read("saved").len(), size);
}

#[test]
fn a_spill_folder_that_cannot_be_used_is_refused_before_the_run() {
    folder()
        .run("solve split.lp --memory-limit 1G --spill-dir absent")
        .assert_fails(2, "--spill-dir absent");
}
