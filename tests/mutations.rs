//! The fuzz targets, on seeded mutations of their seeds.

use std::fs;

use rand::{Rng, seq::IndexedRandom};

#[path = "../fuzz/src/lib.rs"]
mod targets;

const PIECES: &[&str] = &[
    "\n",
    " ",
    ",",
    ";",
    "\"",
    "-",
    "0",
    "1e308",
    "1e999",
    "é",
    "end",
    "<=",
    ":",
    "99999999999",
    "\t",
    "{",
    "[",
    "inf",
];

/// Runs `target` on each file in `folder` whose name ends in `suffix`, and on `rounds` mutations of
/// it.
fn mutate(folder: &str, suffix: &str, rounds: usize, target: fn(&[u8])) {
    let entries = fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let paths: Vec<_> = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.to_string_lossy().ends_with(suffix))
        .collect();
    assert!(!paths.is_empty());
    for path in paths {
        let (original, mut random) = (fs::read(&path).unwrap(), billhook_shared::random(1));
        target(&original);
        for round in 0..rounds {
            let mut bytes = original.clone();
            for _ in 0..random.random_range(1..4) {
                let at = random.random_range(0..bytes.len());
                if random.random() {
                    bytes[at] = random.random();
                } else {
                    let end = bytes.len().min(at + random.random_range(0..6));
                    bytes.splice(at..end, PIECES.choose(&mut random).unwrap().bytes());
                }
            }
            assert!(
                std::panic::catch_unwind(|| target(&bytes)).is_ok(),
                "mutation {round} of {}",
                path.display()
            );
        }
    }
}

#[test]
fn a_table_is_refused_or_well_formed() {
    mutate("fuzz/seeds/tables", "", 3_000, targets::tables);
}

#[test]
fn an_instance_is_refused_or_well_formed() {
    // Every reader gets every input, since users hand any file to any of them.
    let readers = |bytes: &[u8]| {
        for reader in [
            targets::models,
            targets::graphs,
            targets::cuts,
            targets::steiner,
            targets::conflicts,
        ] {
            reader(bytes);
        }
    };
    for folder in ["models", "graphs", "cuts", "steiner", "conflicts"] {
        mutate(&format!("fuzz/seeds/{folder}"), "", 2_000, readers);
    }
}

#[test]
fn a_solution_is_refused_or_has_a_finite_objective() {
    mutate("fuzz/seeds/solutions", "", 3_000, targets::solutions);
}

#[test]
fn a_checkpoint_is_refused_or_taken_up() {
    mutate("tests/fixtures", ".ckpt", 500, targets::checkpoints);
}

#[test]
fn a_certificate_is_refused_or_true() {
    mutate("fuzz/seeds/certificates", "", 10_000, targets::certificates);
}
