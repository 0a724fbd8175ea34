//! Each example file, saved as people save files.

use std::fs;

use billhook::framework::{Options, Source};

use crate::harness::{Folder, in_repository};

/// Each with its problem, and what begins a comment in it.
const EXAMPLES: [(&str, &str, &str); 8] = [
    ("conflicts25.gcc", "conflict-tree", "#"),
    ("grid7.gr", "pathwidth", "c"),
    ("network60.stp", "steiner", "#"),
    ("pipes.csv", "maxcut", "#"),
    ("random40.col", "separator", "c"),
    ("spin-glass.mc", "maxcut", "#"),
    ("tree22.gr", "pathwidth", "c"),
    ("two-plants.lp", "mip", "\\"),
];

/// The bytes that tell the instance in a file from every other.
fn identity(file: &str, problem: &str, bytes: impl Into<Vec<u8>>) -> Vec<u8> {
    let problem = billhook::PROBLEMS
        .iter()
        .find(|known| known.name() == problem)
        .unwrap();
    problem
        .read(
            &Source::from_bytes(file, bytes).unwrap(),
            &Options::default(),
        )
        .unwrap()
        .identity()
}

fn example(file: &str) -> String {
    fs::read_to_string(in_repository("examples").join(file)).unwrap()
}

#[test]
fn an_example_is_the_same_instance_however_it_was_saved() {
    for (file, problem, comment) in EXAMPLES {
        let text = example(file);
        let marked = format!("\u{feff}{text}");
        // Names keep their case and their spaces.
        let recased = |change: fn(&str) -> String| match file {
            "pipes.csv" => text.replace("from,to", &change("from,to")),
            "two-plants.lp" => ["Minimize", "Subject To", "Binary", "End"]
                .iter()
                .fold(text.clone(), |text, word| text.replace(word, &change(word))),
            _ => change(&text),
        };
        let ways: [(&str, Vec<u8>); 11] = [
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("a byte-order mark", marked.clone().into()),
            (
                "UTF-16",
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            ),
            (
                "big-endian UTF-16",
                marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            ),
            (
                "Latin-1",
                format!("{comment} café\n{text}")
                    .chars()
                    .map(|letter| letter as u8)
                    .collect(),
            ),
            (
                "tabs",
                text.replace(if file == "pipes.csv" { ',' } else { ' ' }, "\t")
                    .into(),
            ),
            ("upper case", recased(str::to_uppercase).into()),
            ("lower case", recased(str::to_lowercase).into()),
            (
                "blank lines",
                format!("\n{}", text.replace('\n', "\n \n\n")).into(),
            ),
            (
                "comments",
                text.replace('\n', &format!("\n{comment} 1 note\n")).into(),
            ),
            ("no last newline", text.trim_end().into()),
        ];
        for (way, bytes) in ways {
            assert!(
                identity(file, problem, bytes) == identity(file, problem, text.clone()),
                "{file} with {way}"
            );
        }
    }
}

#[test]
fn a_table_is_the_same_instance_in_each_dialect() {
    let (text, read) = (example("pipes.csv"), |text: &str| {
        identity("pipes.csv", "maxcut", text)
    });
    let dialects = [
        text.replace(',', ";"),
        text.replace(',', ";").replace('.', ","),
        text.lines()
            .map(|row| format!("\"{}\"\n", row.replace(',', "\",\"")))
            .collect(),
        text.split_once('\n').unwrap().1.to_owned(),
        format!("Water mains,,\n,,\n{text}"),
        text.replace('\n', "\n,,\n"),
    ];
    for dialect in dialects {
        assert!(read(&dialect) == read(&text), "{dialect}");
    }
}

#[test]
fn standard_input_is_read_even_when_gzipped() {
    let folder = Folder::new();
    folder.write("plants.lp", example("two-plants.lp"));
    let piped = folder
        .shell("gzip < plants.lp | billhook solve - --gap 0 --json -")
        .json();
    assert_eq!(
        piped["objective"],
        folder.run("solve plants.lp --gap 0 --json -").json()["objective"]
            .as_f64()
            .unwrap()
    );
}

#[test]
fn a_doubt_about_a_file_is_logged_once_and_is_in_every_result() {
    let (folder, text) = (Folder::new(), "from,to\nOslo,Bergen\noslo,Bergen\n");
    let doubt = "line 3: `Oslo` and `oslo` look alike, but are read as two vertices";
    folder.write("towns.csv", text);
    for command in ["solve", "solve --quiet", "bound"] {
        let ended = folder.run(&format!("{command} towns.csv --problem maxcut --json -"));
        assert_eq!(
            ended.json()["warnings"],
            serde_json::json!([format!("towns.csv, {doubt}")])
        );
        assert_eq!(
            ended.log.matches(doubt).count(),
            usize::from(!command.contains("quiet")),
            "{}",
            ended.log
        );
    }
    let outcome = billhook::Solver::new(&billhook::problems::maxcut::MaxCut)
        .workers(1)
        .solve_text(text)
        .unwrap();
    assert_eq!(outcome.warnings, [format!("the text, {doubt}")]);
}
