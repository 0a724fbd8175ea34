//! The readers on the forms that real files take, and on damaged ones.

use billhook_shared::{Row, Sense, Source};

use super::*;

const INFINITY: f64 = f64::INFINITY;

fn source(text: &str) -> Source {
    Source::from_bytes("file", text).unwrap()
}

const FREE_MPS: &str = "NAME demo\nOBJSENSE\n MAXIMIZE\nOBJNAME gain\nROWS\n N other\n N gain\n L a\n E b\nCOLUMNS
 m 'MARKER' 'INTORG'\n x gain 1.0D1 a 1\n x other 3\n RHS a 2 b -1\n m 'MARKER' 'INTEND'\n end b 1 $ note
RHS\n r gain -7 a 4\n r b 1\nRANGES\n b -3\nBOUNDS\n LO v RHS -2\n SC v end 9\n LO v end 3\nENDATA\nanything";

const LP: &str = "\\ note\nMAXIMIZE gain: 4x + 7 + 6 x\nSubject To\n a: x + 2RHS + 1 =< 5\n b: -2 <= - RHS\n + end <= 1
Bounds\n RHS >= -2\n end <= 9\n 3 <= end\nBinary\n x\nGeneral\n RHS\nSemi-continuous\n end\nEnd";

#[test]
fn mps_and_lp_give_the_same_model() {
    let column = |name: &str, cost, lower, upper, is_integer, is_semi| Column {
        name: name.to_owned(),
        cost,
        lower,
        upper,
        is_integer,
        is_semi,
    };
    let expected = LinearModel {
        sense: Sense::Maximise,
        constant: 7.0,
        columns: vec![
            column("x", 10.0, 0.0, 1.0, true, false),
            column("RHS", 0.0, -2.0, INFINITY, true, false),
            column("end", 0.0, 3.0, 9.0, false, true),
        ],
        rows: vec![
            Row::new([(0, 1.0), (1, 2.0)], -INFINITY, 4.0),
            Row::new([(1, -1.0), (2, 1.0)], -2.0, 1.0),
        ],
        row_names: vec!["a".to_owned(), "b".to_owned()],
        ..LinearModel::new(Sense::Minimise)
    };
    assert_eq!(LinearModel::read(&source(FREE_MPS)), Ok(expected.clone()));
    assert_eq!(LinearModel::read(&source(LP)), Ok(expected));
}

#[test]
fn fixed_mps_names_may_hold_spaces() {
    let text = "NAME\nROWS\n N  COST\n G  ROW 1\nCOLUMNS\n    MY X      ROW 1              2.5   COST      1\nRHS\n              ROW 1     5\nENDATA";
    let model = LinearModel::read(&source(text)).unwrap();
    assert_eq!(
        (&*model.columns[0].name, &*model.row_names[0]),
        ("MY X", "ROW 1")
    );
    assert_eq!(model.rows, [Row::new([(0, 2.5)], 5.0, INFINITY)]);
}

#[test]
fn what_is_not_a_linear_model_is_refused_by_name() {
    let cases = [
        (
            "min\n x + [ x ^ 2 ] / 2\nst\nend".to_owned(),
            "line 2: quadratic",
        ),
        (
            "min\n x\nst\n c: b = 1 -> x >= 2\nend".to_owned(),
            "line 4: indicator",
        ),
        (
            "min\n x\nst\nsos\n s: S2:: x:1 y:2 z:2\nend".to_owned(),
            "line 5: in the SOS2 s, y and z have the same weight",
        ),
        (
            "min\n x\nst\n q: [ x * y ] <= 1\nbinary\n x y\nend".to_owned(),
            "line 4: quadratic constraints",
        ),
        (
            "min\n x\nst\n b = 1 <-> x <= 1\nbinary\n b\nend".to_owned(),
            "line 4: an equivalence",
        ),
        (
            "min\n x\nst\ngeneral constraints\n g: x = MAX ( y , z )\nend".to_owned(),
            "line 5: general constraints",
        ),
        (
            FREE_MPS.replace("ENDATA", "QCMATRIX a\n x x 1\nENDATA"),
            "quadratic constraints",
        ),
        (
            "min\n x\nst\n x >= 2 y\n y >= 1\nend".to_owned(),
            "line 4: expected the end of the constraint",
        ),
        ("min\n x\nst\n x >= 2\n".to_owned(), "cut short"),
        (
            "Dear reader, this is prose.".to_owned(),
            "line 1: expected an MPS section",
        ),
        (
            FREE_MPS.replace("ENDATA", "QUADOBJ\n x end 1\nENDATA"),
            "quadratic",
        ),
        (FREE_MPS.replace("ENDATA\nanything", ""), "cut short"),
        (
            FREE_MPS.replace(" x other 3", " x a 3"),
            "line 13: column x has two coefficients",
        ),
        (
            FREE_MPS.replace(" r b 1", " r c 1"),
            "expected a row that ROWS declares",
        ),
    ];
    for (text, expected) in cases {
        let error = LinearModel::read(&source(&text)).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
