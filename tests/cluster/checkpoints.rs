//! Stopping and going on.

use rustix::process::Signal;

use crate::harness::{Folder, wait_for};

#[test]
fn a_worker_finds_a_coordinator_that_was_killed_and_resumed() {
    let (folder, optimum) = Folder::with_tree();
    let arguments = "hard.mc --method volume --checkpoint saved --checkpoint-every 0.05";
    let (first, worker) = (folder.coordinator(arguments), folder.worker(""));
    first.reaches("nodes_total", 20.0);
    let earlier = folder.read("saved");
    wait_for("a fresh checkpoint", || {
        (folder.read("saved") != earlier).then_some(())
    });
    first.signal(Signal::KILL);
    first.wait();
    let ended = folder.coordinator(arguments).wait();
    assert_eq!(ended.optimum(), optimum);
    assert!(ended.log.contains("Resuming"), "{}", ended.log);
    assert_eq!(worker.wait().code, Some(0));
}

#[test]
fn a_limit_saves_the_search_and_any_number_of_workers_go_on_with_it() {
    let (folder, optimum) = Folder::with_tree();
    let run = |flags: &str| {
        folder.run(&format!(
            "solve hard.mc --method volume --checkpoint saved --json - {flags}"
        ))
    };
    let first = run("--workers 1 --node-limit 15").json();
    let idle = run("--node-limit 15").json();
    assert_eq!(
        ["nodes", "bound", "objective"].map(|field| &idle[field]),
        ["nodes", "bound", "objective"].map(|field| &first[field])
    );
    let last = run("--workers 3");
    assert_eq!(last.optimum(), optimum);
    assert_eq!(
        run("").json()["nodes"],
        last.json()["nodes"],
        "a finished search was run again"
    );
}

#[test]
fn a_checkpoint_that_does_not_fit_is_refused_and_left_as_it_is() {
    let (folder, _) = Folder::with_tree();
    folder.run("generate torus -o other.mc");
    folder.run("solve hard.mc --method volume --gap 0.001 --node-limit 1 --checkpoint saved");
    let saved = folder.read("saved");
    folder.write("damaged", &saved[..saved.len() - 1]);
    let cases = [
        ("other.mc --checkpoint saved", "another instance"),
        (
            "hard.mc --problem qubo --checkpoint saved",
            "another instance",
        ),
        ("hard.mc --checkpoint damaged", "damaged or cut short"),
        (
            "hard.mc --checkpoint saved --gap 0.001 --method simplex",
            "a search by volume",
        ),
        ("hard.mc --checkpoint saved", "can prove no less"),
    ];
    for (arguments, message) in cases {
        folder
            .run(&format!("solve {arguments}"))
            .assert_fails(2, message);
        assert!(
            folder.read("saved") == saved && folder.read("damaged") == saved[..saved.len() - 1]
        );
    }
}
