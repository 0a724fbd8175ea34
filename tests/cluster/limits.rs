//! The operating system's limits on open files and on the address space.

use std::{fs, io::Read, net::TcpStream, time::Duration};

use rustix::process::Signal;

use crate::harness::{Folder, in_repository, wait_for};

const COORDINATOR: &str =
    "exec billhook coordinator --listen 127.0.0.1:0 --address-file address --metrics 0";

fn idle_connections(address: &str, count: usize) -> Vec<TcpStream> {
    (0..count)
        .map(|_| TcpStream::connect(address).unwrap())
        .collect()
}

#[test]
fn idle_connections_keep_out_neither_a_worker_nor_the_checkpoint_and_the_result() {
    let folder = Folder::with_endless();
    let flags = "endless.mc --checkpoint saved --checkpoint-every 0.05 --json result --dashboard 0";
    let coordinator = folder.start_shell(&format!("ulimit -n 64; {COORDINATOR} {flags}"));
    let addresses = [
        folder.address(),
        coordinator.address_of("Metrics"),
        coordinator.address_of("Dashboard"),
    ];
    let _idle = addresses.map(|address| idle_connections(&address, 70));
    let worker = folder.worker("");
    wait_for("the worker to join", || {
        worker.log().contains("joined").then_some(())
    });
    let _more = idle_connections(&folder.address(), 70);
    let _ = fs::remove_file(folder.path("saved"));
    wait_for("a checkpoint", || {
        folder.path("saved").exists().then_some(())
    });
    coordinator.signal(Signal::TERM);
    let ended = coordinator.wait();
    assert!(
        ended.code == Some(0) && !ended.log.contains("cannot write"),
        "{}",
        ended.log
    );
    let result: serde_json::Value = serde_json::from_slice(&folder.read("result")).unwrap();
    assert_eq!(result["statistics"]["checkpoint_saved"], true);
    assert_eq!(result["statistics"]["workers_lost"], 0);
}

#[test]
fn a_connection_that_never_shows_the_token_is_closed_and_a_workers_is_not() {
    let folder = Folder::with_endless();
    folder.write("secret", "open-sesame");
    let coordinator = folder.coordinator("endless.mc --token-file secret");
    let worker = folder.worker("--token-file secret");
    coordinator.reaches("busy_workers", 1.0);
    let mut idle = TcpStream::connect(folder.address()).unwrap();
    idle.set_read_timeout(Some(Duration::from_secs(120)))
        .unwrap();
    idle.read_to_end(&mut Vec::new())
        .expect("the connection was not closed");
    coordinator.signal(Signal::TERM);
    assert_eq!(
        coordinator.wait().json()["statistics"]["workers_lost"],
        0,
        "{}",
        worker.log()
    );
}

#[test]
fn the_soft_limit_on_open_files_is_raised_and_a_hard_one_is_named() {
    let folder = Folder::new();
    folder.run("generate torus --size 12 -o glass.mc");
    let solve = "billhook solve glass.mc --workers 8 --json -";
    assert!(
        folder
            .shell(&format!("ulimit -S -n 20; {solve}"))
            .optimum()
            .is_number()
    );
    folder
        .shell(&format!("ulimit -n 32; {solve}"))
        .assert_fails(1, "ulimit -n");
}

#[test]
fn every_problem_is_solved_in_a_small_address_space() {
    let folder = Folder::new();
    let cases = [
        ("knapsacks.lp", "--workers 2", 660),
        ("incidence80.stp", "--workers 1 --threads 16", 5582),
        ("conflicts20.gcc", "", 648),
        ("graph.col", "--problem separator", 10),
        ("graph.col", "--problem pathwidth", 15),
        ("dense.mc", "--method sdp", 456),
    ];
    for (name, flags, optimum) in cases {
        folder.write(
            name,
            fs::read(in_repository("tests/fixtures").join(name)).unwrap(),
        );
        let ended = folder.shell(&format!(
            "ulimit -v 600000; billhook solve {name} {flags} --json -"
        ));
        assert_eq!(ended.optimum(), optimum);
        assert_eq!(ended.json()["statistics"]["workers_lost"], 0);
    }
    let coordinator = folder.start_shell(&format!(
        "ulimit -v 600000; {COORDINATOR} dense.mc --threads 64 --json -"
    ));
    let _worker = folder
        .start_shell("ulimit -v 600000; exec billhook worker --address-file address --threads 8");
    assert_eq!(coordinator.wait().optimum(), 456);
}
