//! The dashboard and the report.

use std::io::{BufRead, BufReader};

use rustix::process::Signal;
use serde_json::Value;

use crate::harness::{Folder, wait_for};

#[test]
fn a_lost_worker_shows_live_and_in_the_report_with_its_name_as_text() {
    let folder = Folder::with_endless();
    let coordinator =
        folder.coordinator("endless.mc --problem maxcut --dashboard 0 --report run.html");
    let (_steady, doomed) = (
        folder.worker("--name steady"),
        folder.worker("--name <script>doomed"),
    );
    let shows = |text: &str| {
        wait_for(text, || {
            Some(coordinator.fetch("Dashboard", "/")).filter(|page| page.contains(text))
        })
    };
    shows("steady");
    shows("&lt;script&gt;doomed");
    doomed.signal(Signal::KILL);
    shows("lost at");
    let lines = BufReader::new(coordinator.request("Dashboard", "/updates")).lines();
    let mut updates =
        lines.filter_map(|line| line.unwrap().strip_prefix("data: ")?.parse::<Value>().ok());
    assert_eq!(updates.next().unwrap()["last"], false);
    coordinator.signal(Signal::INT);
    let last = updates.last().unwrap();
    assert!(
        last["last"] == true && last["search"].as_str().unwrap().contains("interrupted"),
        "{last}"
    );
    assert_eq!(coordinator.wait().json()["status"], "interrupted");
    let report = String::from_utf8(folder.read("run.html")).unwrap();
    assert!(
        report.contains("lost at")
            && report.contains("interrupted")
            && report.matches("<svg").count() >= 3
    );
    assert!(!report.contains("<script") && !report.contains("src="));
}

#[test]
fn a_run_that_reduction_settles_has_a_report_with_a_picture() {
    let folder = Folder::new();
    folder.write("path.csv", "from,to\na,b\nb,c\n");
    folder
        .run("solve path.csv --problem pathwidth --report run.html --json -")
        .optimum();
    let report = String::from_utf8(folder.read("run.html")).unwrap();
    assert!(report.contains("The solution") && !report.contains("could not be drawn"));
}

#[test]
fn a_report_pictures_a_lattice_a_tree_on_coordinates_and_a_matrix() {
    let folder = Folder::new();
    let cases = [
        (
            "torus --size 8",
            "maxcut",
            Some("The spins on their lattice"),
        ),
        (
            "torus --size 3 --dimensions 3 --field 1",
            "maxcut",
            Some("layer by layer"),
        ),
        ("weighted-graph --vertices 16", "maxcut", None),
        ("steiner --grid", "steiner", Some("The tree in blue")),
        ("steiner", "steiner", None),
        (
            "facilities --sites 3 --customers 5",
            "separator",
            Some("The matrix in block form"),
        ),
    ];
    for (kind, problem, caption) in cases {
        folder.run(&format!("generate {kind} -o instance"));
        folder
            .run(&format!(
                "solve instance --problem {problem} --report run.html --json -"
            ))
            .optimum();
        let report = String::from_utf8(folder.read("run.html")).unwrap();
        let picture = report
            .split_once("<h2>The solution</h2>")
            .map(|halves| halves.1);
        assert_eq!(picture.is_some(), caption.is_some(), "{kind}");
        assert!(
            picture.zip(caption).is_none_or(
                |(picture, caption)| picture.contains(caption) && picture.contains("<svg")
            )
        );
    }
}

#[test]
fn the_name_of_a_file_stays_text_in_a_page_a_plot_and_a_table() {
    let (folder, name) = (Folder::new(), "=<b>&.csv");
    folder.write(name, "from,to\n<i>,=1+1\n=1+1,c\n");
    folder
        .run(&format!(
            "solve {name} --problem separator --report run.html --json -"
        ))
        .optimum();
    folder.run(&format!(
        "scale {name} --problem separator --workers 1 --seeds 1 --svg runs.svg --csv runs.csv"
    ));
    let [page, plot, table] = ["run.html", "runs.svg", "runs.csv"]
        .map(|file| String::from_utf8(folder.read(file)).unwrap());
    for text in [page, plot] {
        assert!(
            text.contains("=&lt;b&gt;&amp;.csv") && !text.contains("<b>") && !text.contains("<i>")
        );
    }
    assert!(!table.contains('='), "{table}");
}
