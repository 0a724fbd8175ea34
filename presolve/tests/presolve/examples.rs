//! One worked example for each presolver.
//!
//! A model is written as its objective, its rows and its columns' ranges, with `;` between them.
//! Columns are single letters. Capitals are integer, and binary unless they have a range. The others
//! are continuous, from zero up unless they have a range.

use billhook_presolve::{Reduced, Verdict};
use billhook_shared::Row;

use crate::model::{Model, OPEN, only};

/// Terms such as `2 x -1 Y`, whose columns are added to `model` and `letters` as they appear.
fn terms(words: &[&str], letters: &mut Vec<String>, model: &mut Model) -> Vec<(u32, f64)> {
    let term = |pair: &[&str]| {
        if !letters.iter().any(|known| known == pair[1]) {
            let is_integer = pair[1].starts_with(char::is_uppercase);
            model.column(0.0, 0.0, if is_integer { 1.0 } else { OPEN }, is_integer);
            letters.push(pair[1].to_owned());
        }
        let column = letters.iter().position(|known| known == pair[1]).unwrap();
        (column as u32, pair[0].parse().unwrap())
    };
    words.chunks(2).map(term).collect()
}

fn parse(text: &str) -> Model {
    let (mut model, mut letters) = (Model::default(), Vec::new());
    for statement in text.split(';') {
        match Vec::from_iter(statement.split_whitespace())[..] {
            ["min", ref words @ ..] => {
                for (column, cost) in terms(words, &mut letters, &mut model) {
                    model.columns.costs[column as usize] = cost;
                }
            }
            [letter, "in", lower, upper] => {
                let j = letters.iter().position(|known| known == letter).unwrap();
                model.columns.lower[j] = lower.parse().unwrap();
                model.columns.upper[j] = upper.parse().unwrap();
            }
            [ref words @ .., sense, side] => {
                let (terms, side) = (
                    terms(words, &mut letters, &mut model),
                    side.parse().unwrap(),
                );
                let lower = if sense == "<=" { -OPEN } else { side };
                let upper = if sense == ">=" { OPEN } else { side };
                model.rows.push(Row::new(terms, lower, upper));
            }
            _ => panic!("{statement}"),
        }
    }
    model
}

fn presolved(name: &str, text: &str) -> Reduced {
    match parse(text).presolve(&only(&[name])).0 {
        Verdict::Reduced(presolved) => presolved.0,
        verdict => panic!("{verdict:?}"),
    }
}

/// The presolver `name` turns `text` into `expected`, but for the objective's constant.
#[track_caller]
fn assert_gives(name: &str, text: &str, expected: &str) {
    let (found, mut expected) = (presolved(name, text), parse(expected));
    for row in &mut expected.rows {
        let mut terms: Vec<(u32, f64)> = row.terms().map(|(j, a)| (j as u32, a)).collect();
        terms.sort_by_key(|term| term.0);
        *row = Row::new(terms, row.lower, row.upper);
    }
    assert_eq!(found.rows, expected.rows);
    assert_eq!(found.columns.costs, expected.columns.costs);
    assert_eq!(found.columns.lower, expected.columns.lower);
    assert_eq!(found.columns.upper, expected.columns.upper);
}

#[track_caller]
fn assert_keeps(name: &str, text: &str) {
    assert_gives(name, text, text);
}

#[track_caller]
fn assert_refutes(name: &str, text: &str) {
    assert!(matches!(
        parse(text).presolve(&only(&[name])).0,
        Verdict::Infeasible
    ));
}

#[test]
fn fixed_columns() {
    let text = "min 1 x 2 Y; 3 x 1 Y <= 12; x in 2 2; Y in 5 6";
    assert_gives("fixed_columns", text, "min 2 Y; 1 Y <= 1");
}

#[test]
fn redundant_rows() {
    assert_gives("redundant_rows", "min 1 X 1 Y; 1 X 1 Y <= 2", "min 1 X 1 Y");
    assert_refutes("redundant_rows", "min 1 X 1 Y; 1 X 1 Y >= 2.001");
    // A tiny coefficient matters on a column that reaches far.
    assert_keeps(
        "redundant_rows",
        "min 1 X 1 y; 1 X 1e-9 y <= 2; y in 0 1e10",
    );
}

#[test]
fn row_singletons() {
    let text = "min 1 x 1 Y; -2 x <= -3; 2 Y <= 7; Y in 0 9";
    assert_gives(
        "row_singletons",
        text,
        "min 1 x 1 Y; x in 1.5 inf; Y in 0 3",
    );
    // The row's tolerance is no licence to round up.
    assert_gives(
        "row_singletons",
        "min 1 X; 1e7 X <= 29999995; X in 0 9",
        "min 1 X; X in 0 2",
    );
}

#[test]
fn bound_tightening() {
    let text = "min 1 X 1 y 1 z; 3 X 1 y <= 7; 1 y 1 z <= 0; X in 0 9";
    assert_gives(
        "bound_tightening",
        text,
        "min 1 X; 3 X <= 7; <= 0; X in 0 2",
    );
}

#[test]
fn continuous_bounds() {
    let text = "min 1 x 1 Y; 1 x -8 Y <= 0";
    assert_gives("continuous_bounds", text, &format!("{text}; x in 0 8"));
}

#[test]
fn dual_fixing() {
    assert_gives(
        "dual_fixing",
        "min 1 X -1 Y; 1 X 2 Y <= 1",
        "min -1 Y; 2 Y <= 1",
    );
    let (verdict, _) = parse("min -1 x 1 Y; 1 x 1 Y >= 1").presolve(&only(&["dual_fixing"]));
    assert!(matches!(verdict, Verdict::InfeasibleOrUnbounded));
}

#[test]
fn coefficient_strengthening() {
    assert_gives(
        "coefficient_strengthening",
        "min 1 x 1 Y; 1 x -1e9 Y <= 0; x in 0 7",
        "min 1 x 1 Y; 1 x -7 Y <= 0; x in 0 7",
    );
}

#[test]
fn doubleton_equations() {
    assert_gives(
        "doubleton_equations",
        "min 1 x 1 Y 1 Z; 1 x -2 Y = 1; 1 x 1 Z <= 3",
        "min 3 Y 1 Z; -2 Y <= 1; 2 Y 1 Z <= 2",
    );
    assert_keeps(
        "doubleton_equations",
        "min 1 X 1 Y; 2 X 3 Y = 12; X in 0 9; Y in 0 9",
    );
}

#[test]
fn column_singletons() {
    assert_gives(
        "column_singletons",
        "min 1 X 2 Y; 2 X 3 Y 1 s = 4",
        "min 1 X 2 Y; 2 X 3 Y <= 4",
    );
}

#[test]
fn implied_free() {
    assert_gives(
        "implied_free",
        "min 1 t 1 X 1 Y; 1 t -2 X -3 Y >= 0; 1 t 1 X <= 4",
        "min 3 X 4 Y; 3 X 3 Y <= 4",
    );
}

#[test]
fn parallel_rows() {
    let text = "min 1 x 1 Y; 2 x 4 Y <= 6; -1 x -2 Y <= -3";
    assert_gives("parallel_rows", text, "min 1 x 1 Y; 2 x 4 Y = 6");
    assert_refutes("parallel_rows", "min 1 x 1 Y; 2 x 4 Y <= 6; 1 x 2 Y >= 4");
}

#[test]
fn parallel_columns() {
    let text = "min -1 X -2 Y; 2 X 4 Y <= 5";
    assert_gives("parallel_columns", text, "min -1 Z; 2 Z <= 5; Z in 0 3");
    // Their sum could not be two.
    assert_keeps("parallel_columns", "min -1 X -3 Y; 2 X 6 Y <= 7");
}

#[test]
fn gcd() {
    assert_gives(
        "gcd",
        "min 1 X 1 Y; 0.4 X 0.6 Y <= 0.9",
        "min 1 X 1 Y; 2 X 3 Y <= 4",
    );
    assert_refutes("gcd", "min 1 X 1 Y; 4 X -6 Y = 3; X in 0 inf; Y in 0 inf");
}

#[test]
fn minor_terms() {
    assert_gives(
        "minor_terms",
        "min 1 X 1 Y 1 Z; 15 X 15 Y 7 Z <= 26",
        "min 1 X 1 Y 1 Z; 15 X 15 Y <= 15",
    );
    assert_keeps("minor_terms", "min 1 X 1 Y 1 Z; 15 X 15 Y 7 Z <= 21");
}

#[test]
fn euclidean() {
    // X must be 1 modulo 5.
    assert_gives(
        "euclidean",
        "min 1 X 1 Y 1 Z; 2 X 5 Y -15 Z = 7; X in 0 20",
        "min 1 Y 1 Z 5 N; 10 N 5 Y -15 Z = 5; N in 0 3",
    );
}

#[test]
fn stuffing() {
    assert_gives(
        "stuffing",
        "min -9 a -5 b -1 c 1 X; 1 a 1 b 1 c -1 X <= 3; a in 0 2; b in 0 2",
        "min -5 b 1 X; 1 b -1 X <= 1; b in 0 2",
    );
}

#[test]
fn dual_bounds() {
    let text = "min 1 X 1 y; 2 X -1 y >= 3; y in 0 4";
    assert_gives(
        "dual_bounds",
        &format!("{text}; X in 0 inf"),
        &format!("{text}; X in 0 4"),
    );
}

#[test]
fn dual_substitution() {
    let text = "min -1 x 3 Y; 1 x -5 Y <= 0; x in 0 5";
    assert_gives("dual_substitution", text, &format!("{text}; 1 x -5 Y = 0"));
}

#[test]
fn dominated_columns() {
    assert_gives(
        "dominated_columns",
        "min 1 X 2 Y 1 Z; 1 X 1 Y >= 1; 1 X 1 Z >= 1; 1 Y -1 Z <= 0; 1 Z 1 Y <= 1",
        "min 1 X 1 Z; 1 X >= 1; 1 X 1 Z >= 1; -1 Z <= 0; 1 Z <= 1",
    );
    // Both may be needed.
    assert_keeps("dominated_columns", "min 1 X 2 Y 3 Z; 2 X 2 Y 2 Z >= 3");
}

#[test]
fn dominated_rows() {
    assert_gives(
        "dominated_rows",
        "min 1 X 1 Y 1 Z; 1 X 1 Y >= 1; 2 X 3 Y 1 Z >= 2",
        "min 1 X 1 Y 1 Z; 1 X 1 Y >= 1",
    );
}

#[test]
fn sparsify() {
    assert_gives(
        "sparsify",
        "min 1 x 1 y 1 Z 1 W; 1 x 2 y 3 Z = 4; 2 x 4 y 6 Z 1 W <= 8.5",
        "min 1 x 1 y 1 Z 1 W; 1 x 2 y 3 Z = 4; 1 W <= 0.5",
    );
}

#[test]
fn dependent_equations() {
    let text = "min 1 x 1 y 1 z; 1 x -1 y = 1; 1 y -1 z = 2";
    assert_gives(
        "dependent_equations",
        &format!("{text}; 1 x -1 z = 3"),
        text,
    );
    assert_keeps("dependent_equations", &format!("{text}; 1 x -1 z = 4"));
}

#[test]
fn implied_integers() {
    let text = "min 1 x 1 y 1 z 1 N; 1 x -2 N = 1; 1 y -1 x >= 0; 2 z -1 N >= 0";
    assert_eq!(presolved("implied_integers", text).implied_integers, [0, 1]);
}

#[test]
fn probing() {
    // X fails, and either value of Y gives Z the same one.
    assert_gives(
        "probing",
        "min 1 X 1 Y 1 Z; 1 X -1 Y <= 0; 1 X 1 Y <= 1; 1 Y -1 Z <= 0; 1 Z -1 Y <= 0",
        "min 1 Y 1 Z; -1 Y <= 0; 1 Y <= 1; 1 Y -1 Z <= 0; 1 Z -1 Y <= 0; 1 Z -1 Y = 0",
    );
    let chain = presolved(
        "probing",
        "min 1 X 1 Y 1 Z 1 w; 1 X -1 Y <= 0; 1 Y -1 Z <= 0; 1 w 4 Z <= 5; w in 0 5",
    );
    assert_eq!(chain.implications.conflicts.len(), 1);
    let bounds = chain.implications.variable_bounds;
    assert!(
        bounds
            .iter()
            .any(|one| (one.indicator, one.constant, one.slope) == (0, 5.0, -4.0))
    );
}

#[test]
fn clause_probing() {
    // Whichever of X, Y and Z is chosen, w is at least 2.
    let text = "min 1 X 1 Y 1 Z 1 w; 1 X 1 Y 1 Z >= 1; 1 w -2 X >= 0; 1 w -3 Y >= 0; 1 w -4 Z >= 0";
    assert_gives(
        "clause_probing",
        &format!("{text}; w in 0 5"),
        &format!("{text}; w in 2 5"),
    );
}

#[test]
fn clique_merging() {
    assert_gives(
        "clique_merging",
        "min 1 X 1 Y 1 Z; 1 X 1 Y <= 1; 1 Y -1 Z <= 0; 1 X -1 Z <= 0",
        "min 1 X 1 Y 1 Z; 1 X 1 Y -1 Z <= 0",
    );
}

#[test]
fn lattice() {
    let ranges = "X in 0 inf; Y in 0 inf; Z in 0 inf";
    // Each equation has solutions, but their sum is even on the left and odd on the right.
    assert_refutes(
        "lattice",
        &format!("min 1 X 1 Y 1 Z; 11 X 13 Y -17 Z = 2; 15 X -19 Y 21 Z = 1; {ranges}"),
    );
    let reduced = presolved(
        "lattice",
        &format!("min 1 X 1 Y 1 Z; 1001 X 1002 Y 3005 Z = 700000; {ranges}"),
    );
    assert_eq!(reduced.columns.costs.len(), 2);
    assert!(
        reduced
            .rows
            .iter()
            .all(|row| row.lower < row.upper && row.coefficients[0].abs() <= 3.0)
    );
}

#[test]
fn components_become_parts() {
    let reduced = presolved(
        "none",
        "min 1 X 1 Y 1 a 1 Z 1 b; 1 X 1 Z <= 1; 1 a 1 b >= 1; 1 Y >= 0",
    );
    let sizes = |most| {
        Vec::from_iter(
            reduced
                .clone()
                .split(most)
                .iter()
                .map(|part| part.columns.len()),
        )
    };
    assert_eq!(sizes(9), [2, 3]);
    assert_eq!(sizes(1), [5]);
}
