//! What a modeller asks of the program beside an optimum.

use std::fmt::Write;

use billhook::framework::random;
use rand::Rng;
use serde_json::json;

use crate::harness::{Folder, in_repository};

fn folder() -> Folder {
    let folder = Folder::new();
    for (name, example) in [
        ("plan.lp", "impossible-plan.lp"),
        ("plants.lp", "two-plants.lp"),
    ] {
        folder.write(
            name,
            std::fs::read(in_repository(&format!("examples/{example}"))).unwrap(),
        );
    }
    folder
}

#[test]
fn an_infeasible_result_leads_to_an_iis_that_is_infeasible_itself() {
    let folder = folder();
    assert!(
        folder
            .run("solve plan.lp")
            .out
            .contains("`billhook iis plan.lp`")
    );
    let ended = folder.run("iis plan.lp --output part.lp --json part.json");
    assert!(
        ended
            .out
            .contains("row        painting: 3 tables + chairs <= 160"),
        "{}",
        ended.out
    );
    let result: serde_json::Value = serde_json::from_slice(&folder.read("part.json")).unwrap();
    assert_eq!(
        result["rows"],
        json!(["order_tables", "order_chairs", "painting"])
    );
    assert_eq!(
        (&result["bounds"], &result["irreducible"]),
        (&json!([]), &json!(true))
    );
    assert_eq!(
        folder.run("solve part.lp --json -").json()["status"],
        "infeasible"
    );
    assert_eq!(
        folder.run("iis plants.lp --json -").json()["status"],
        "feasible"
    );

    folder.write(
        "crossed.lp",
        "min\n x + y\nst\n x + y >= 1\nbounds\n 3 <= y <= 2\nend\n",
    );
    let hint = folder.run("solve crossed.lp --json -").json()["hint"].to_string();
    assert!(hint.contains("the bounds of column y cross"), "{hint}");
    assert_eq!(
        folder.run("iis crossed.lp --json -").json()["bounds"],
        json!(["y"])
    );
}

#[test]
fn the_json_result_has_duals_for_an_lp_and_a_pool_for_any_problem() {
    let folder = folder();
    folder.write(
        "small.lp",
        "max\n 3 x + y\nst\n room: x + y <= 3\nbounds\n x <= 2\nend\n",
    );
    let result = folder.run("solve small.lp --json -").json();
    assert_eq!(
        (&result["duals"], &result["reduced_costs"]),
        (&json!({"room": 1}), &json!({"x": 2, "y": 0}))
    );

    folder.run("generate torus --size 12 --output glass.mc");
    for (file, least) in [("plants.lp", 3), ("glass.mc", 1)] {
        let result = folder
            .run(&format!("solve {file} --pool 3 --json -"))
            .json();
        let pool = result["solutions"].as_array().unwrap();
        assert!(
            (least..=3).contains(&pool.len()) && result.get("duals").is_none(),
            "{result}"
        );
        assert_eq!(pool[0]["solution"], result["solution"]);
        for entry in pool {
            folder.write("entry.json", entry.to_string());
            assert_eq!(
                folder.run(&format!("check {file} entry.json")).out.trim(),
                entry["objective"].to_string()
            );
        }
    }
}

/// The fewest of 18 free columns that solve 7 equations. No big M exists.
fn sparse_solution() -> String {
    let (random, mut text) = (&mut random(2), "max\n".to_owned());
    (0..18).for_each(|j| write!(text, " + z{j}").unwrap());
    text += "\nst\n";
    for _ in 0..7 {
        (0..18).for_each(|j| write!(text, " {:+} x{j}", random.random_range(-9..10)).unwrap());
        writeln!(text, " = {}", random.random_range(1..30)).unwrap();
    }
    (0..18).for_each(|j| writeln!(text, " z{j} = 1 -> x{j} = 0").unwrap());
    text += "bounds\n";
    (0..18).for_each(|j| writeln!(text, " x{j} free").unwrap());
    text += "binary\n";
    (0..18).for_each(|j| write!(text, " z{j}").unwrap());
    text + "\nend\n"
}

#[test]
fn a_search_with_logical_constraints_resumes_from_its_checkpoint() {
    let folder = Folder::new();
    folder.write("sparse.lp", sparse_solution());
    let optimum = folder.run("solve sparse.lp --json -").optimum();
    // Any seven columns will do, and fewer only by chance.
    assert!(optimum == 11 || optimum == 12, "{optimum}");
    let first = folder
        .run("solve sparse.lp --checkpoint saved --node-limit 20 --json -")
        .json();
    assert_eq!(first["status"], "node_limit");
    assert_eq!(
        folder
            .run("solve sparse.lp --checkpoint saved --json -")
            .optimum(),
        optimum
    );

    folder
        .run("solve sparse.lp --certificate proof")
        .assert_fails(2, "it has indicators");
    folder.write("other.lp", sparse_solution().replace("z3 = 1", "z3 = 0"));
    folder
        .run("solve other.lp --checkpoint saved")
        .assert_fails(2, "another instance");
}

#[test]
fn ampl_gets_a_sol_file_for_a_binary_model() {
    let folder = Folder::new();
    // Maximise 2 x, with x at most 3 by a row.
    let mut file =
        b"b3 1 1 0\n 1 1 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 1 1\n 0 0 0 0 0\n 1 1\n 0 0\n 0 0 0 0 0\n"
            .to_vec();
    let segments: [(&str, &[i32], Option<f64>); 8] = [
        ("C", &[0], None),
        ("n", &[], Some(0.0)),
        ("O", &[0, 1], None),
        ("n", &[], Some(0.0)),
        ("r1", &[], Some(3.0)),
        ("b3", &[], None),
        ("J", &[0, 1, 0], Some(1.0)),
        ("G", &[0, 1, 0], Some(2.0)),
    ];
    for (letters, wholes, real) in segments {
        file.extend(
            letters
                .bytes()
                .chain(wholes.iter().flat_map(|whole| whole.to_le_bytes())),
        );
        file.extend(real.into_iter().flat_map(f64::to_le_bytes));
    }
    folder.write("stub.nl", file);
    assert!(folder.run("-v").out.starts_with("billhook 0."));
    assert!(
        folder
            .shell("billhook_options='timelim 9 seed=1' billhook stub -AMPL")
            .out
            .contains("optimal; objective 6")
    );
    let answer = String::from_utf8(folder.read("stub.sol")).unwrap();
    assert!(
        answer.contains("\n\nOptions\n3\n1\n1\n0\n1\n1\n1\n1\n2.0\n3.0\nobjno 0 0\n"),
        "{answer}"
    );
    assert_eq!(folder.run("solve stub.nl --json -").optimum(), 6);
    folder
        .run("stub.nl -AMPL speed=9")
        .assert_fails(2, "option speed=9: the options are time_limit");
}

#[test]
fn the_log_the_help_and_the_report_say_what_a_newcomer_needs() {
    let folder = folder();
    let log = folder.run("solve plants.lp --seed 7 --report run.html").log;
    let table: Vec<&str> = log
        .lines()
        .skip_while(|line| !line.contains("incumbent"))
        .collect();
    assert!(
        table.len() >= 2 && table.iter().all(|line| line.len() == 80),
        "{log}"
    );
    let page = String::from_utf8(folder.read("run.html")).unwrap();
    for part in [
        "billhook solve plants.lp --seed 7",
        "<dt>seed</dt><dd>7</dd>",
        "<th>column</th>",
    ] {
        assert!(page.contains(part), "{part}");
    }
    folder.write("settled.lp", "min\n x\nst\n x >= 1\nend\n");
    folder.run("solve settled.lp --report run.html");
    assert!(
        !String::from_utf8(folder.read("run.html"))
            .unwrap()
            .contains("<svg")
    );

    assert!(
        folder
            .run("solve --help")
            .out
            .contains("mip, separator, pathwidth")
    );
    folder
        .run("solve plants.lp --json out/result.json")
        .assert_fails(2, "the folder out does not exist");
}
