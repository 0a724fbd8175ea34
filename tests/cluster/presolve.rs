//! `billhook presolve`, and a presolved search across a checkpoint.

use crate::harness::{Folder, in_repository};

#[test]
fn the_written_model_is_smaller_and_has_the_same_optimum() {
    let folder = Folder::new();
    folder.write(
        "model.lp",
        "Max\n 5 a + 4 b + 3 c + 2 y - z + 7\nst\n r: 2 a + 3 b + 4 c + y <= 17\n s: 4 a + b + 3 c + z <= 14.5\n \
         t: y - 2 c = 1\n u: 4 a + 6 b + 8 c + 2 y <= 40\nGeneral\n a b c\nEnd",
    );
    let result = folder
        .run("presolve model.lp --output small.mps --json -")
        .json();
    assert_eq!(result["status"], "presolved");
    assert_eq!([&result["rows"], &result["columns"]], [2, 3]);
    assert_eq!(result["original"]["nonzeros"], 14);
    let optimum = |file: &str| {
        folder
            .run(&format!("solve {file} --no-reductions --json -"))
            .json()["objective"]
            .clone()
    };
    assert_eq!(optimum("model.lp"), 35);
    assert_eq!(optimum("small.mps"), 35);
}

#[test]
fn a_model_that_presolve_settles_has_a_status_of_its_own() {
    let folder = Folder::new();
    for (rows, status) in [
        ("x + y <= 3", "solved"),
        ("x + y <= -1", "infeasible"),
        ("x - y >= 0", "infeasible_or_unbounded"),
    ] {
        folder.write("model.lp", format!("Max\n x\nst\n {rows}\nEnd"));
        assert_eq!(
            folder.run("presolve model.lp --json -").json()["status"],
            status
        );
    }
}

#[test]
fn other_problems_are_refused() {
    let folder = Folder::new();
    folder.run("generate torus -o glass.mc");
    let ended = folder.start("presolve glass.mc").wait();
    assert_eq!(ended.code, Some(2));
    assert!(ended.log.contains("only a MILP or an LP"), "{}", ended.log);
}

#[test]
fn a_restarted_search_goes_on_from_its_checkpoints() {
    let folder = Folder::new();
    let model = in_repository("tests/fixtures/knapsacks.lp");
    let run = |flags: &str| {
        folder.run(&format!(
            "solve {} --method simplex --checkpoint saved --json - -v --set restarts.tree.nodes=5 \
             --set restarts.tree.factor=0 --set restarts.tree.fixed_share=0 {flags}",
            model.display()
        ))
    };
    let steps = [10, 30, 100, 300].map(|nodes| run(&format!("--workers 1 --node-limit {nodes}")));
    assert!(
        steps
            .iter()
            .any(|step| step.log.contains("a part is restarted"))
    );
    assert_eq!(run("--workers 2").optimum(), 660);
}
