//! The bound that a run reports when it may stop at a gap.

use std::fs;

use serde_json::Value;

use crate::harness::{Folder, in_repository};

fn figure(result: &Value, field: &str) -> f64 {
    result[field]
        .as_f64()
        .unwrap_or_else(|| panic!("no {field} in {result}"))
}

/// A transportation problem, whose LP has an integral optimum. It has no step, since its costs are
/// not whole.
fn transport(is_integer: bool) -> String {
    let each = |term: &dyn Fn(usize) -> String, count| (0..count).map(term).collect::<String>();
    let cost = |k: usize| format!(" +{} x{k}", 1.0 + (k * k * 37 % 101) as f64 / 7.0);
    let supply = |i| {
        format!(
            " s{i}:{} <= {}\n",
            each(&|j| format!(" +x{}", 6 * i + j), 6),
            20 + i
        )
    };
    let demand = |j| {
        format!(
            " d{j}:{} >= {}\n",
            each(&|i| format!(" +x{}", 6 * i + j), 6),
            15 + 2 * j
        )
    };
    let integers = each(&|k| format!(" x{k}"), if is_integer { 36 } else { 0 });
    let rows = each(&supply, 6) + &each(&demand, 6);
    format!(
        "Minimize\n cost:{}\nSubject To\n{rows}General\n{integers}\nEnd\n",
        each(&cost, 36)
    )
}

#[test]
fn an_lp_and_a_milp_with_an_integral_root_end_without_a_gap() {
    let folder = Folder::new();
    for is_integer in [false, true] {
        folder.write("model.lp", transport(is_integer));
        for flags in [
            "--workers 1",
            "--workers 2",
            "--workers 1 --no-reductions",
            "--method highs",
        ] {
            let result = folder
                .run(&format!("solve model.lp {flags} --json -"))
                .json();
            assert!(
                result["status"] == "optimal" && figure(&result, "gap") < 1e-9,
                "{flags}: {result}"
            );
        }
    }
}

#[test]
fn under_a_wide_gap_the_bound_is_at_least_the_relaxations_also_after_a_resume() {
    let folder = Folder::new();
    folder.write(
        "model.lp",
        fs::read(in_repository("tests/fixtures/facilities.lp")).unwrap(),
    );
    let relaxation = figure(&folder.run("bound model.lp --json -").json(), "bound");
    let cases = [
        "--workers 1",
        "--workers 2",
        "--workers 3",
        "--method highs",
    ];
    for (case, flags) in cases.into_iter().enumerate() {
        let run = || {
            folder.run(&format!(
                "solve model.lp --gap 5 {flags} --checkpoint saved{case} --json -"
            ))
        };
        let bound = figure(&run().json(), "bound");
        assert!(
            (relaxation - 1e-3..=5478.0).contains(&bound),
            "{flags}: {bound} against {relaxation}"
        );
        let again = run();
        assert_eq!(figure(&again.json(), "bound"), bound);
        assert!(
            again.log.contains(&format!("bound      {}", bound.trunc())),
            "{}",
            again.log
        );
    }
}

#[test]
fn a_start_within_the_gap_does_not_cost_the_bound() {
    let folder = Folder::new();
    folder.write(
        "tree.gcc",
        fs::read(in_repository("tests/fixtures/conflicts20.gcc")).unwrap(),
    );
    folder.run("solve tree.gcc --solution best.json");
    let flags = "solve tree.gcc --workers 1 --checkpoint saved --json - --gap";
    let stopped = folder.run(&format!("{flags} 0.01 --node-limit 2")).json();
    let resumed = folder.run(&format!("{flags} 0.9 --start best.json")).json();
    assert_eq!(
        (&stopped["status"], &resumed["status"]),
        (&"node_limit".into(), &"optimal".into())
    );
    assert_eq!(resumed["bound"], stopped["bound"]);
}
