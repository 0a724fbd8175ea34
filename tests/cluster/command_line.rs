//! Results, limits, files and exit statuses.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Folder, is_running, wait_for};

#[test]
fn a_result_has_every_field_and_its_solution_checks() {
    let folder = Folder::new();
    folder.run("generate torus --size 16 --seed 3 -o glass.mc");
    let ended =
        folder.run("solve glass.mc --workers 2 --method volume --json - --solution best.json -v");
    let (result, optimum) = (ended.json(), ended.optimum());
    let fields = ["problem", "gap", "workers", "method"].map(|field| result[field].clone());
    assert_eq!(
        fields,
        [json!("maxcut"), json!(0), json!(2), json!("volume")]
    );
    assert!(
        result["nodes"].as_u64() >= Some(1)
            && result["seconds"].as_f64() > Some(0.0)
            && result["solution"]["side"].is_array()
    );
    assert!(
        ended.log.contains("incumbent") && ended.log.contains("where the time went"),
        "{}",
        ended.log
    );

    folder.write("result.json", &ended.out);
    for file in ["best.json", "result.json"] {
        assert_eq!(
            folder.run(&format!("check glass.mc {file}")).json(),
            optimum
        );
    }
    let started = folder
        .run("solve glass.mc --start best.json --node-limit 0 --json -")
        .json();
    assert_eq!(
        (&started["status"], &started["objective"]),
        (&json!("node_limit"), &optimum)
    );
    folder.write("wrong.json", r#"{"side": [1, 999]}"#);
    folder
        .run("check glass.mc wrong.json")
        .assert_fails(1, "vertex 999 is not in the instance");
    folder
        .run("solve glass.mc --start wrong.json")
        .assert_fails(2, "vertex 999");
}

#[test]
fn bad_input_exits_with_2_and_writes_over_nothing() {
    let folder = Folder::new();
    folder.write("broken.mc", "3 2\n1 2 1\n2 x 1\n");
    folder.write("fine.mc", "2 1\n1 2 1\n");
    folder.write("kept", "precious");
    let cases = [
        (
            "broken.mc --json kept",
            "broken.mc, line 3: expected a vertex",
        ),
        ("broken.mc --solution kept", "broken.mc, line 3"),
        ("absent.mc --json kept", "absent.mc"),
        (
            "fine.mc --method highs --json kept",
            "the methods of maxcut are",
        ),
        ("fine.mc --problem chess", "the problems are"),
        ("fine.mc --off-diagonal once", "does not apply to maxcut"),
        ("fine.mc --solution ./fine.mc", "write over an input"),
        ("fine.mc --solution kept --json kept", "writes there too"),
        ("fine.mc --json no/such/folder", "cannot write there"),
        ("fine.mc --checkpoint kept", "not a Billhook checkpoint"),
        ("fine.mc --workers 0", "--workers"),
    ];
    for (arguments, message) in cases {
        folder
            .run(&format!("solve {arguments}"))
            .assert_fails(2, message);
        assert_eq!(
            (folder.read("kept"), folder.read("fine.mc")),
            (b"precious".into(), b"2 1\n1 2 1\n".into())
        );
    }
}

#[test]
fn one_worker_of_one_thread_repeats_its_run() {
    let (folder, _) = Folder::with_tree();
    let run = || {
        let result = folder
            .run("solve hard.mc --workers 1 --threads 1 --seed 5 --method volume --node-limit 40 --json -")
            .json();
        ["status", "nodes", "bound", "solution"].map(|field| result[field].clone())
    };
    let first = run();
    assert_eq!(first[..2], [json!("node_limit"), json!(40)]);
    assert_eq!(first, run());
}

fn assert_open(result: &Value, status: &str) {
    assert_eq!(result["status"], status);
    assert!(
        result["objective"].as_f64().unwrap() < result["bound"].as_f64().unwrap(),
        "{result}"
    );
}

#[test]
fn each_limit_ends_the_run_in_order() {
    let folder = Folder::with_endless();
    for (limit, status) in [
        ("--time-limit 0.5 --method simplex", "time_limit"),
        (
            "--memory-limit 24M --workers 2 --method sdp",
            "memory_limit",
        ),
        ("--gap 0.2", "optimal"),
    ] {
        assert_open(
            &folder
                .run(&format!("solve endless.mc {limit} --json -"))
                .json(),
            status,
        );
    }
}

#[test]
fn no_worker_outlives_solve_however_it_ends() {
    let folder = Folder::with_endless();
    for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
        let solve =
            folder.start("solve endless.mc --workers 2 --metrics 0 --json - --solution best.json");
        solve.reaches("solutions_total", 1.0);
        let workers = solve.children();
        assert_eq!(workers.len(), 2);
        solve.signal(signal);
        let ended = solve.wait();
        wait_for("the workers to end", || {
            (!workers.iter().any(|&id| is_running(id))).then_some(())
        });
        if signal != Signal::KILL {
            assert_open(&ended.json(), "interrupted");
            assert_eq!(
                folder.run("check endless.mc best.json").json(),
                ended.json()["objective"]
            );
        }
    }
}

#[test]
fn the_json_log_is_one_object_on_each_line() {
    let ended = Folder::with_endless().run("solve endless.mc --time-limit 0.2 --log-format json");
    let events: Vec<Value> = ended
        .log
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert!(
        events
            .iter()
            .any(|event| event["message"] == "progress" && event["bound"].is_number()),
        "{}",
        ended.log
    );
}

#[test]
fn scale_writes_a_row_for_each_run_and_says_when_it_simulates() {
    let folder = Folder::new();
    folder.run(
        "generate weighted-graph --vertices 60 --density 0.2 --weights ones --seed 1 -o small.mc",
    );
    for (flags, mode, rows) in [
        ("--workers 1,2 --seeds 2", "real", 4),
        (
            "--workers 1,8,500 --seeds 1 --simulate --copies 20",
            "simulated",
            3,
        ),
    ] {
        let ended = folder.run(&format!(
            "scale small.mc --method volume {flags} --csv runs.csv --svg runs.svg"
        ));
        assert_eq!(ended.code, Some(0), "{}", ended.log);
        let table = String::from_utf8(folder.read("runs.csv")).unwrap();
        let cells: Vec<Vec<&str>> = table
            .lines()
            .skip(1)
            .map(|line| line.split(',').collect())
            .collect();
        assert!(
            table.starts_with("mode,workers,seed,status,seconds,speed_up,efficiency,nodes,")
                && cells.len() == rows,
            "{table}"
        );
        assert!(
            cells.iter().all(|row| row[0] == mode) && cells[0][5] == "1.0",
            "{table}"
        );
        assert!(
            String::from_utf8(folder.read("runs.svg"))
                .unwrap()
                .contains(mode)
        );
        if mode == "simulated" {
            assert!(
                cells.iter().all(|row| row[7] == cells[0][7]),
                "a replay lost or repeated nodes: {table}"
            );
            assert!(cells[1][5].parse::<f64>().unwrap() > 3.0, "{table}");
        }
    }
}

#[test]
fn check_says_which_constraint_fails_and_by_how_much() {
    let folder = Folder::new();
    folder.write(
        "model.lp",
        "min\n x\nst\n supply: x + 2 y <= 4.5\nbounds\n y <= 9\ngeneral\n x\nend\n",
    );
    folder.write("ring.csv", "from,to\na,b\nb,c\nc,d\nd,e\ne,a\n");
    folder.write("terminals", "a\nb\nd\n");
    folder.write("conflicts", "a,b,c,d\n");
    let steiner = "ring.csv --problem steiner --terminals terminals";
    let tree = "ring.csv --problem conflict-tree --conflicts conflicts";
    let separator = "ring.csv --problem separator --max-shore 2";
    let path = json!({"edges": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "e"]]});
    let ring = json!({"edges": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "e"], ["e", "a"]]});
    let cases = [
        (
            "model.lp",
            json!({"values": {"x": 1, "y": 2.1}}),
            "row supply is 5.2, outside [-inf, 4.5] by 0.7",
        ),
        (
            "model.lp",
            json!({"values": {"x": 1.25}}),
            "column x is 1.25, which is not whole by 0.25",
        ),
        (
            "model.lp",
            json!({"values": {"y": 11}}),
            "column y is 11, outside its bounds [0, 9] by 2",
        ),
        (
            steiner,
            json!({"edges": [["a", "b"]]}),
            "which reaches 2 of 3 terminals",
        ),
        (steiner, ring, "hold a cycle: 1 too many"),
        (tree, path, "conflict (such pairs: 1)"),
        (
            separator,
            json!({"a": ["a", "b", "c"], "b": ["d"], "separator": ["e"]}),
            "1 above the limit of 2",
        ),
        (
            separator,
            json!({"a": ["a", "c"], "b": ["b"], "separator": ["d", "e"]}),
            "joins the shores (such edges: 2)",
        ),
        (
            "ring.csv --problem pathwidth",
            json!({"order": ["a", "b", "c"]}),
            r#"lacks vertex "d", and 2 in all"#,
        ),
        (
            "ring.csv --problem maxcut",
            json!({"side": ["a", "a"]}),
            r#"vertex "a" is listed twice"#,
        ),
        (
            "ring.csv --problem qubo",
            json!({"ones": ["z"]}),
            r#"vertex "z" is not in the instance"#,
        ),
    ];
    for (instance, answer, message) in cases {
        folder.write("answer.json", answer.to_string());
        folder
            .run(&format!("check {instance} answer.json"))
            .assert_fails(1, message);
    }
}
