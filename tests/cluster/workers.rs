//! Workers that share, die, freeze, leave and come late.

use std::sync::atomic::Ordering::Relaxed;

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{Folder, cable};

#[test]
fn a_cut_from_one_worker_is_used_by_another_and_a_killed_worker_changes_no_answer() {
    let (folder, optimum) = Folder::with_tree();
    let solve = folder.start("solve hard.mc --method volume --workers 2 --metrics 0 --json - -v");
    solve.reaches("relayed_cuts_total", 1.0);
    kill_process(Pid::from_raw(solve.children()[0]).unwrap(), Signal::KILL).unwrap();
    let ended = solve.wait();
    assert_eq!(ended.optimum(), optimum);
    assert_eq!(ended.json()["statistics"]["workers_lost"], 1);
    assert!(
        ended.log.contains("cuts from other workers in use"),
        "{}",
        ended.log
    );
}

#[test]
fn the_leases_of_a_frozen_and_of_a_cut_off_worker_go_to_one_that_joins_late() {
    let (folder, optimum) = Folder::with_tree();
    let coordinator = folder.coordinator("hard.mc --method volume --worker-timeout 2");
    let (relay, is_cut) = cable(folder.address());
    let (frozen, _cut_off) = (
        folder.worker(""),
        folder.start(&format!("worker --threads 1 --connect {relay}")),
    );
    coordinator.reaches("busy_workers", 2.0);
    frozen.signal(Signal::STOP);
    is_cut.store(true, Relaxed);
    coordinator.reaches("lost_workers_total", 2.0);
    let late = folder.worker("");
    frozen.signal(Signal::CONT);
    assert_eq!(coordinator.wait().optimum(), optimum);
    assert_eq!(late.wait().code, Some(0));
}

#[test]
fn on_sigterm_a_worker_hands_its_nodes_back() {
    let (folder, optimum) = Folder::with_tree();
    let (coordinator, first) = (
        folder.coordinator("hard.mc --method volume"),
        folder.worker(""),
    );
    coordinator.reaches("nodes_total", 5.0);
    first.signal(Signal::TERM);
    assert_eq!(first.wait().code, Some(0));
    let _second = folder.worker("");
    let ended = coordinator.wait();
    assert_eq!(ended.optimum(), optimum);
    assert_eq!(ended.json()["statistics"]["requeued"], 0);
}

#[test]
fn a_worker_without_a_coordinator_gives_up_and_says_why() {
    Folder::new()
        .worker("--patience 0.2")
        .wait()
        .assert_fails(1, "without a coordinator; the last attempt said: address");
}

#[test]
fn an_instance_beyond_the_message_limit_of_grpc_travels_whole() {
    let folder = Folder::new();
    folder.run("generate torus --size 450 --weights 1..9 -o large.mc");
    let result = folder
        .run("solve large.mc --workers 1 --no-reductions --json -")
        .json();
    // An even torus is bipartite, so the maximum cut has every edge.
    let text = String::from_utf8(folder.read("large.mc")).unwrap();
    let total: u64 = text
        .lines()
        .skip(1)
        .map(|line| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap())
        .sum();
    assert_eq!(result["objective"], total);
    assert!(result["statistics"]["bytes_sent"].as_u64() > Some(4 << 20));
}
