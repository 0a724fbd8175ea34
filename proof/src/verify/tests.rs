use billhook_shared::Source;
use rand::Rng;

use super::*;

fn model(text: &str) -> ExactModel {
    ExactModel::read(&Source::from_bytes("model.lp", text).unwrap()).unwrap()
}

fn check(text: &str, certificate: &str) -> Result<Proved, Refusal> {
    verify(&model(text), certificate.as_bytes()).map(|verified| verified.proved)
}

#[track_caller]
fn assert_refused(text: &str, certificate: &str, line: u64, cause: &str) {
    let refusal = check(text, certificate).unwrap_err();
    assert!(
        refusal.line == line && refusal.cause.contains(cause),
        "{refusal}"
    );
}

fn range(lower: i32, upper: i32) -> Result<Proved, Refusal> {
    Ok(Proved::Range {
        lower: Some(lower.into()),
        upper: Some(upper.into()),
    })
}

/// Its LP reaches 10 + 11.5 at a = 3 and b = 0.5, and its optimum is 10 + 11.
const PACKING: &str =
    "max\n3 a + 5 b + 10\nst\nroom: 0.2 a + 0.4 b <= 0.8\nbounds\na <= 3\ngeneral\na b\nend";

const PROOF: &str = include_str!("../../../fuzz/seeds/certificates/packing.vipr");

#[test]
fn a_proof_gives_the_range_in_the_files_own_terms() {
    assert_eq!(check(PACKING, PROOF), range(21, 21));
}

#[test]
fn each_false_step_is_refused_at_its_line() {
    for (old, new, line, cause) in [
        ("VAR 2 b a", "VAR 2 b b", 3, "name of another"),
        ("INT 2 0 1", "INT 1 0", 4, "a is integer in only one"),
        ("max 2 0 5", "min 2 0 5", 5, "objective is not"),
        ("a3 L 3", "a3 L 2", 8, "not in the file"),
        ("a3 L 3 1 1 1", "a0 G 0 1 1 1", 10, "a.upper is missing"),
        (
            "1 0.2\n",
            "1 0.2000000000000000001\n",
            10,
            "not in the file",
        ),
        ("range 11 11", "range 12 12", 12, "no solution reaches"),
        ("range 11 11", "range 10 10", 12, "better than the claimed"),
        ("range 11 11", "infeas", 12, "lists a solution"),
        ("0 1 1 2\n", "0 1 1 3\n", 12, "violates room"),
        ("0 1 1 2\n", "0 1/2 1 3\n", 12, "b is not whole"),
        ("0 1 1 2\n", "1 1 1 2\n", 12, "twice"),
        ("better G 12", "better G 13", 16, "cutoff"),
        ("better G 12", "better L 12", 16, "cutoff"),
        ("low L 9", "low L 8", 17, "weaker"),
        ("1 3 4 5", "1 3 4 4", 17, "other coefficients"),
        ("1 3 4 5", "0 3 4 5", 17, "both ways"),
        ("1 3 4 5", "1 3 7 5", 17, "not an earlier"),
        ("1 3 4 5", "1 3 4 5/0", 17, "a number"),
        ("lin 2 1 3 4 5", "lin 3 1 3 4 2 4 3", 17, "cites 4 twice"),
        ("3 15 5 -1", "3 14 5 -1", 18, "fractional coefficient"),
        ("{ sol } 9", "{ sol } 8", 19, "last use"),
        ("uns 7 4 9 5", "uns 7 4 9 4", 20, "do not cover"),
        ("uns 7 4 9 5", "uns 7 5 9 4", 20, "open assumptions"),
        ("root L 11", "root L 8", 20, "7 does not imply"),
        ("DER 7", "DER 6", 20, "the end"),
        ("DER 7", "DER 8", 20, "ends early"),
    ] {
        assert_eq!(PROOF.matches(old).count(), 1, "{old}");
        assert_refused(PACKING, &PROOF.replace(old, new), line, cause);
    }
}

#[test]
fn a_continuous_variable_is_neither_rounded_nor_split() {
    let text = "min\nx\nst\n2 x >= 1\nbounds\nx free\nend";
    let head = "VER 1.0 VAR 1 x INT 0 OBJ min 1 0 1 CON 1 0 r G 1 1 0 2 RTP range 1 inf SOL 0\n";
    let rounded = format!("{head}DER 1 d G 1 OBJ {{ rnd 1 0 1/2 }} -1");
    assert_refused(text, &rounded, 2, "continuous");
    let split = "DER 4 down L 0 OBJ { asm } -1 up G 1 OBJ { asm } -1 dead G 1 0 { lin 2 0 1 1 -2 } -1\n\
                 d G 1 OBJ { uns 3 1 2 2 } -1";
    assert_refused(text, &format!("{head}{split}"), 3, "do not cover");
}

#[test]
fn neither_a_split_between_fractions_nor_a_cutoff_from_nothing_proves_infeasibility() {
    let text = "min\nx\nst\nx = 1\nbounds\nx free\ngeneral\nx\nend";
    let head = "VER 1.0 VAR 1 x INT 1 0 OBJ min 1 0 1 CON 1 0 r E 1 1 0 1 RTP infeas SOL 0\n";
    let split = "DER 5 down L 1/2 OBJ { asm } -1 up G 3/2 OBJ { asm } -1\n\
                 a G 1 0 { lin 2 0 1 1 -1 } -1 b G 1 0 { lin 2 0 -1 2 1 } -1\n\
                 c G 1 0 { uns 3 1 4 2 } -1";
    assert_refused(text, &format!("{head}{split}"), 4, "do not cover");
    let cutoff = "DER 2 s L -1 OBJ { sol } -1\nd G 1 0 { lin 2 0 1 1 -1 } -1";
    assert_refused(text, &format!("{head}{cutoff}"), 2, "needs a solution");
}

#[test]
fn no_mutation_panics_or_proves_a_range_without_the_optimum() {
    let model = model(PACKING);
    let spare = [
        "-1",
        "0",
        "1/2",
        "2",
        "99999999999999999999",
        "1e999999",
        "inf",
        "-inf",
        "E",
        "OBJ",
        "asm",
        "é",
    ];
    let words: Vec<&str> = PROOF.split_whitespace().skip(5).collect();
    let (mut random, mut accepted) = (billhook_shared::random(0), 0);
    for _ in 0..30_000 {
        let mut mutant = words.clone();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(0..mutant.len());
            match random.random_range(0..8) {
                0 => _ = mutant.remove(at),
                1..4 => mutant[at] = spare[random.random_range(0..spare.len())],
                _ => mutant[at] = words[random.random_range(0..words.len())],
            }
        }
        if let Ok(verified) = verify(&model, mutant.join(" ").as_bytes()) {
            let optimum = RBig::from(21);
            let holds = matches!(&verified.proved, Proved::Range { lower, upper }
                if lower.iter().all(|end| *end <= optimum) && upper.iter().all(|end| *end >= optimum));
            assert!(holds, "{mutant:?}");
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}

#[test]
fn long_decimals_and_the_readers_sums_are_exact() {
    let exact = |text: &str| crate::decimals::parse(text).unwrap();
    let read = model("min\n0.1 x + 0.2 x\nst\nx + 0.7 >= 0.80000000000000000123\nend");
    assert_eq!(read.objective.dot(&[RBig::ONE]), exact("0.3"));
    assert_eq!(read.constraints[1].side, exact("0.10000000000000000123"));
    let ranged =
        "NAME\nROWS\n N z\n L r\nCOLUMNS\n x z 1 r 1\nRHS\n b r 0.3\nRANGES\n b r 0.1\nENDATA\n";
    let read = ExactModel::read(&Source::from_bytes("model.mps", ranged).unwrap()).unwrap();
    assert_eq!(read.constraints[1].side, exact("0.2"));
}

#[test]
fn numbers_that_floating_point_confuses_are_refused() {
    for text in [
        "min\n0.1 x + 0.10000000000000000001 y\nst\nx + y >= 1\nend",
        "min\nx\nst\n1e17 y + y - 1e17 y + x >= 1\nend",
    ] {
        let read = ExactModel::read(&Source::from_bytes("model.lp", text).unwrap());
        assert!(
            read.unwrap_err()
                .to_string()
                .contains("cannot be read exactly")
        );
    }
}
