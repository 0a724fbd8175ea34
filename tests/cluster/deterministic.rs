//! `--deterministic`, `--work-limit` and the simulation of real searches.

use billhook::{Solver, Status, problems::mip::Mip};
use rustix::process::Signal;
use serde_json::Value;

use crate::harness::{Ended, Folder};

/// All that has to repeat.
fn essence(ended: &Ended) -> Vec<Value> {
    assert_eq!(ended.code, Some(0), "{}", ended.log);
    let result = ended.json();
    let own = ["status", "objective", "bound", "nodes", "solution"].map(|name| &result[name]);
    let counted = ["leases", "work", "elapsed_work"].map(|name| &result["statistics"][name]);
    assert!(counted.iter().all(|value| value.is_number()), "{result}");
    own.into_iter().chain(counted).cloned().collect()
}

#[test]
fn every_problem_repeats_its_search_on_more_workers_than_cores() {
    let folder = Folder::new();
    let fixtures = crate::harness::in_repository("tests/fixtures");
    for arguments in [
        "facilities.lp",
        "dense.mc",
        "matrix.qubo",
        "incidence80.stp",
        "conflicts25.gcc",
        "graph.col --problem pathwidth",
        "graph.col --problem separator --max-shore 12",
    ] {
        let run = |threads: usize| {
            essence(&folder.run(&format!(
                "solve {}/{arguments} --workers 5 --threads {threads} --work-limit 0.2 --json -",
                fixtures.display()
            )))
        };
        assert_eq!(run(1), run(3), "{arguments}");
    }
}

#[test]
fn neither_the_number_of_processes_nor_the_death_of_one_changes_the_result() {
    let folder = Folder::new();
    folder.run("generate weighted-graph --vertices 70 --density 0.3 --weights ones -o g.mc");
    let flags = "g.mc --method volume --workers 4 --work-limit 1";
    let alone = essence(&folder.run(&format!("solve {flags} --json -")));
    assert_eq!(alone[0], "work_limit");

    let coordinator = folder.coordinator(flags);
    let (first, _second) = (folder.worker(""), folder.worker(""));
    coordinator.reaches("nodes_total", 2.0);
    first.signal(Signal::KILL);
    let _third = folder.worker("");
    let ended = coordinator.wait();
    assert_eq!(essence(&ended), alone);
    assert_eq!(ended.json()["statistics"]["workers_lost"], 1);
}

#[test]
fn the_wall_clock_still_ends_a_deterministic_run_and_its_checkpoint_resumes() {
    let (folder, optimum) = Folder::with_tree();
    let solve = "solve hard.mc --method volume --workers 3 --checkpoint run.ckpt --json -";
    let stopped = folder.run(&format!("{solve} --deterministic --time-limit 0.15"));
    assert_eq!(stopped.json()["status"], "time_limit");
    assert_eq!(folder.run(solve).optimum(), optimum);
}

#[test]
fn a_coordinator_needs_the_number_of_logical_workers() {
    Folder::with_endless()
        .run("coordinator endless.mc --listen 127.0.0.1:0 --deterministic")
        .assert_fails(2, "--workers");
}

#[test]
fn a_simulation_runs_the_real_searches_and_more_latency_slows_it() {
    let folder = Folder::new();
    folder
        .run("generate weighted-graph --vertices 60 --density 0.2 --weights ones --seed 1 -o g.mc");
    let rows = |latency: f64| -> Vec<Vec<String>> {
        let ended = folder.run(&format!(
            "scale g.mc --method volume --workers 1,8 --seeds 1 --simulate --message-cost 10 \
             --latency {latency} --csv -"
        ));
        assert_eq!(ended.code, Some(0), "{}", ended.log);
        let cells = |line: &str| line.split(',').map(str::to_owned).collect();
        ended.out.lines().skip(1).map(cells).collect()
    };
    let (near, far) = (rows(0.1), rows(200.0));
    let seconds = |row: &[String]| row[4].parse::<f64>().unwrap();
    for row in near.iter().chain(&far) {
        assert_eq!(
            [&row[0], &row[3], &row[15]],
            ["simulated", "optimal", "searches"]
        );
    }
    assert!(
        seconds(&far[1]) > seconds(&near[1]) + 1.0,
        "{near:?} {far:?}"
    );
}

#[test]
fn the_library_repeats_the_command_line() {
    let folder = Folder::new();
    folder.run("generate set-cover --elements 400 --sets 4000 --seed 1 -o cover.mps");
    let result = (folder.run("solve cover.mps --workers 3 --work-limit 0.1 --json -")).json();
    let solver = Solver::new(&Mip).workers(3).work_limit(0.1);
    let outcome = solver.solve_file(folder.path("cover.mps")).unwrap();
    assert_eq!(outcome.status, Status::WorkLimit);
    assert_eq!(outcome.solution.as_ref(), Some(&result["solution"]));
    assert_eq!(
        outcome.to_json()["statistics"]["work"],
        result["statistics"]["work"]
    );
}
