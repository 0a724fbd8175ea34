//! The checkpoints of every format, and those that no longer fit.

use std::fs;

use serde_json::Value;

use crate::harness::{Folder, in_repository};

/// The magic line and the version before a checkpoint's payload, and the checksum after it.
const HEAD: usize = 24;
const CHECKSUM: usize = 16;

fn fixture(name: &str) -> Vec<u8> {
    fs::read(in_repository("tests/fixtures").join(name)).unwrap()
}

/// A folder with `instance`, and with `checkpoint` as the file `saved`.
fn folder(checkpoint: &str, instance: &str) -> Folder {
    let folder = Folder::new();
    folder.write("saved", fixture(checkpoint));
    folder.write(instance, fixture(instance));
    folder
}

/// Changes the payload of the file `saved`, and gives it the checksum that then matches.
fn rewrite(folder: &Folder, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = folder.read("saved");
    bytes.truncate(bytes.len() - CHECKSUM);
    change(&mut bytes);
    bytes.extend(xxhash_rust::xxh3::xxh3_128(&bytes).to_le_bytes());
    folder.write("saved", bytes);
}

fn is_doubted(result: &Value) -> bool {
    result["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .any(|warning| warning.as_str().unwrap().contains("invalid fixings"))
}

#[test]
fn the_checkpoints_of_every_format_resume_to_the_optimum() {
    let list = String::from_utf8(fixture("checkpoints.txt")).unwrap();
    for line in list.lines().filter(|line| !line.starts_with('#')) {
        let [checkpoint, optimum, arguments] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let optimum: f64 = optimum.parse().unwrap();
        let folder = folder(checkpoint, arguments.split(' ').next().unwrap());
        let run = |flags| {
            folder
                .run(&format!(
                    "solve {arguments} --checkpoint saved --json - {flags}"
                ))
                .json()
        };

        // This run explores nothing, and saves the search again in today's format.
        let stopped = run("--node-limit 1");
        assert!(
            stopped["status"] == "node_limit" && stopped["nodes"].as_u64() > Some(1),
            "{line}: {stopped}"
        );
        assert_eq!(folder.read("saved")[HEAD - 4..HEAD], 2_u32.to_le_bytes());

        let resumed = run("--workers 2");
        let error = (resumed["objective"].as_f64().unwrap() - optimum).abs();
        assert!(
            resumed["status"] == "optimal" && error < 1e-5,
            "{line}: {resumed}"
        );
        assert!(
            resumed["nodes"].as_u64() >= stopped["nodes"].as_u64(),
            "{line}: {resumed}"
        );

        let is_unsound = checkpoint.ends_with("-1.ckpt")
            && (line.starts_with("mip") || line.starts_with("steiner"));
        assert_eq!(
            [&stopped, &resumed].map(is_doubted),
            [is_unsound; 2],
            "{line}"
        );
    }
}

#[test]
fn fields_and_records_of_a_later_release_are_skipped() {
    let folder = folder("mip-plain-1.ckpt", "knapsacks.lp");
    folder.run("solve knapsacks.lp --checkpoint saved --node-limit 1");
    let before = folder.read("saved");
    // A record of three bytes, with the number 7 under the tag 100.
    rewrite(&folder, |bytes| bytes.extend([3, 0xa0, 0x06, 7]));
    assert_eq!(
        folder
            .run("solve knapsacks.lp --checkpoint saved --node-limit 1 --json -")
            .json()["nodes"],
        6
    );
    assert_eq!(folder.read("saved").len(), before.len());

    rewrite(&folder, |bytes| bytes[HEAD - 4] = 3);
    folder
        .run("solve knapsacks.lp --checkpoint saved")
        .assert_fails(2, "has format 3");
}

/// The place of the only occurrence of `pattern`.
fn find(bytes: &[u8], pattern: &[u8]) -> usize {
    let places: Vec<usize> = (0..bytes.len())
        .filter(|&at| bytes[at..].starts_with(pattern))
        .collect();
    assert_eq!(places.len(), 1);
    places[0]
}

fn assert_refused(folder: &Folder, instance: &str, cause: &str) {
    let before = folder.read("saved");
    let ended = folder.run(&format!(
        "solve {instance} --checkpoint saved --checkpoint-every 0 --json result"
    ));
    ended.assert_fails(2, cause);
    ended.assert_fails(2, "left as it is");
    assert!(folder.read("saved") == before && !folder.path("result").exists());
}

#[test]
fn a_checkpoint_whose_incumbent_is_not_what_it_says_is_refused() {
    let folder = folder("mip-plain-1.ckpt", "knapsacks.lp");
    rewrite(&folder, |bytes| {
        // The incumbent's objective, which the number of its values follows.
        let at = find(bytes, &[&(-660_f64).to_le_bytes()[..], &[24]].concat());
        bytes[at..at + 8].copy_from_slice(&(-700_f64).to_le_bytes());
    });
    assert_refused(&folder, "knapsacks.lp", "with the value -700 is worth -660");
}

#[test]
fn a_checkpoint_whose_cut_names_a_missing_column_is_refused() {
    let folder = folder("mip-plain-1.ckpt", "knapsacks.lp");
    folder.run("solve knapsacks.lp --checkpoint saved --node-limit 1");
    // A cut whose only term is column 99, with the coefficient 1.
    let cut = [&[0x12, 1, 99, 0x1a, 8][..], &1_f64.to_le_bytes()].concat();
    rewrite(&folder, |bytes| {
        let at = after_first_cut(bytes);
        bytes.splice(at..at, [15, 0x2a, 13].into_iter().chain(cut));
    });
    assert_refused(&folder, "knapsacks.lp", "name column 99");
}

/// Where the first record of a cut ends, in a file of format 2.
fn after_first_cut(bytes: &[u8]) -> usize {
    let mut at = HEAD;
    loop {
        let digits = 1 + bytes[at..].iter().take_while(|&&byte| byte >= 0x80).count();
        let length = bytes[at..at + digits]
            .iter()
            .rev()
            .fold(0, |sum, &byte| sum << 7 | usize::from(byte & 0x7f));
        let is_cut = bytes[at + digits] == 0x2a;
        at += digits + length;
        if is_cut {
            return at;
        }
    }
}
