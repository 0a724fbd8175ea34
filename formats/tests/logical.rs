//! Indicators, sets and products, in each form that a solver or a modelling tool writes.

use billhook_formats::{LinearModel, NlFile, SosKind};
use billhook_shared::{Sense, Source};

fn read(text: &str) -> LinearModel {
    let source = Source::from_bytes("model", text).unwrap();
    let model = LinearModel::read(&source).unwrap();
    assert_eq!(source.warnings(), [""; 0]);
    model
}

fn mps(sections: &str) -> String {
    format!(
        "NAME\nROWS\n N cost\n L limit\nCOLUMNS\n x cost 1 limit 1\n y cost 1\n z cost 1\n\
         RHS\n side limit 4\nBOUNDS\n BV b y\n BV b z\n{sections}\nENDATA\n"
    )
}

fn lp(objective: &str, rows: &str, sections: &str) -> String {
    format!("min\n x + y + z {objective}\nst\n {rows}\nbinary\n y z\n{sections}\nend\n")
}

#[test]
fn every_form_of_a_set_gives_its_members_in_the_order_of_their_weights() {
    let texts = [
        lp("", "", "SOS\n s: S2:: x:2 y:1 z:3"),
        lp("", "", "SOS\n s: S2 :: x : 0 y : -1.5\n z : 3"),
        lp("", "", "sos\n S2::\n y: 1\n x: 2\n z: 3"),
        lp("", "s: 1 x + 0 y + 2 z = S2", ""),
        mps("SOS\n S2 s\n    x 2\n    y 1\n    z 3"),
        mps("SOS\n S2 SOS s 1\n    s x:2\n    s y:1\n    s z:3"),
        mps("SOS\n S2\n    y\n    x\n    z"),
        mps("SETS\n S2 s\n    s x 2 y 1\n    s z 3"),
    ];
    for text in texts {
        let sets = read(&text).sets;
        assert_eq!(sets.len(), 1, "{text}");
        assert_eq!(
            (sets[0].kind, &sets[0].columns[..]),
            (SosKind::Two, &[1, 0, 2][..]),
            "{text}"
        );
    }
    let marked = mps("")
        .replace(" y cost", " S2 s 'MARKER' 'SOSORG'\n y cost")
        .replace("RHS", " s 'MARKER' 'SOSEND'\nRHS");
    assert_eq!(read(&marked).sets[0].columns, [1, 2]);
}

#[test]
fn every_form_of_an_indicator_takes_its_row_out_of_the_model() {
    let texts = [
        lp("", "limit: y = 0 -> x <= 4", ""),
        lp("", "limit:y=0->x+1<=5", ""),
        lp("", "", "General Constraints\n limit: y = 0 -> x <= 4"),
        mps("INDICATORS\n IF limit y 0"),
    ];
    let mut expected = read(&lp("", "", ""));
    expected.add_indicator("limit", (1, false), [(0, 1.0)], ..=4.0);
    for text in texts {
        assert_eq!(read(&text), expected, "{text}");
    }
}

#[test]
fn every_form_of_a_quadratic_objective_counts_its_terms_alike() {
    let texts = [
        lp("+ [ 6 y * z + 4 y ^ 2 ] / 2", "limit: x <= 4", ""),
        lp("-[-2z*y-4y*z-4y^2]/2", "limit: x <= 4", ""),
        mps("QUADOBJ\n y y 4\n y z 3"),
        mps("QSECTION cost\n y y 4\n z y 3"),
        mps("QMATRIX\n y y 4\n y z 3\n z y 3"),
    ];
    let mut expected = read(&lp("+ 2 y", "limit: x <= 4", ""));
    expected.add_product(1, 2, 3.0);
    for text in texts {
        assert_eq!(read(&text), expected, "{text}");
    }
}

#[test]
fn both_writers_keep_logical_constraints() {
    let mut model = LinearModel::new(Sense::Maximise);
    model.constant = 1.5;
    let x = model.add_continuous("x", 0.0, ..=7.0);
    let [y, z] = ["y", "z"].map(|name| model.add_integer(name, -2.0, 0.0..=1.0));
    model.add_row("row", [(x, 0.1), (z, -1e-9)], 3.0..);
    model.add_indicator("when", (y, true), [(x, 1.0)], 2.0..=2.0);
    model.add_sos("set", SosKind::Two, [z, x, y]);
    model.add_product(y, z, -0.3);
    assert_eq!(read(&model.to_lp()), model);
    assert_eq!(read(&model.to_mps()), model);

    for (column, name) in model.columns.iter_mut().zip(["2 x", "_2_x", "end"]) {
        column.name = name.to_owned();
    }
    assert_eq!(read(&model.to_lp()).rows, model.rows);
}

/// Maximise `3 v0 + v1 v2`, with `v0 + 2 v1 + 1 <= 5`, `v1 = 1 ==> v0 <= 1` and an SOS1.
const NL_HEADER: &str = "3 1 1 0\t# problem\n 3 1 1 0 0 1\n 0 1\n 0 0\n 0 0 0\n 0 0 1 1\n 2 0 0 0 0\n 2 1\n 0 0\n 0 0 0 0 0\n";
const NL_BODY: &str = "S 0 2 sosno\n0 1\n2 1\nC 0\nn 1.0\nL 0\no 72\no 24\nv 1\nn 1.0\no 23\nv 0\nn 1.0\nn 1.0\n\
    O 0 1\no 2\nv 1\nv 2\nx 1\n0 0.5\nr\nK1 5.0\nb\nK2 0.0\nK0 0.0 1.0\nK0 0.0 1.0\nk 2\n1\n2\nJ 0 2\n0 1.0\n1 2.0\nG 0 1\n0 3.0\n";

/// In `NL_BODY`, `K` marks the digits that are letters to the binary form.
fn nl_files() -> [Vec<u8>; 2] {
    let mut binary = format!("b{NL_HEADER}").into_bytes();
    for word in NL_BODY.split_whitespace() {
        match (word.parse::<i32>(), word.parse::<f64>()) {
            (Ok(whole), _) => binary.extend(whole.to_le_bytes()),
            (_, Ok(real)) => binary.extend(real.to_le_bytes()),
            _ if word == "sosno" => binary.extend(b"\x05\0\0\0sosno"),
            _ => binary.extend(word.trim_start_matches('K').bytes()),
        }
    }
    [
        format!("g{NL_HEADER}{}", NL_BODY.replace('K', "")).into_bytes(),
        binary,
    ]
}

#[test]
fn an_nl_file_is_read_in_both_forms_and_refused_wherever_it_is_cut() {
    let mut expected = LinearModel::new(Sense::Maximise);
    expected.add_continuous("_svar[1]", 3.0, 0.0..);
    expected.add_integer("_svar[2]", 0.0, 0.0..=1.0);
    expected.add_integer("_svar[3]", 0.0, 0.0..=1.0);
    expected.add_row("_scon[1]", [(0, 1.0), (1, 2.0)], ..=4.0);
    expected.add_indicator("_slogcon[1]", (1, true), [(0, 1.0)], ..=1.0);
    expected.add_sos("sosno[1]", SosKind::One, [0, 2]);
    expected.add_product(1, 2, 1.0);
    for bytes in nl_files() {
        let file = NlFile::from_bytes("model.nl", &bytes).unwrap();
        assert_eq!(file.model, expected);
        assert_eq!((file.guess, file.options), (vec![(0, 0.5)], vec![1, 1, 0]));
        for length in 0..bytes.len() - 4 {
            assert!(
                NlFile::from_bytes("model.nl", &bytes[..length]).is_err(),
                "{length}"
            );
        }
        // No damage to one byte may cause a panic.
        for (at, byte) in
            (0..bytes.len()).flat_map(|at| [0, b'9', b'o', 255].map(|byte| (at, byte)))
        {
            let mut damaged = bytes.clone();
            damaged[at] = byte;
            if let Err(error) = NlFile::from_bytes("model.nl", &damaged) {
                assert!(error.to_string().starts_with("model.nl"), "{error}");
            }
        }
    }
}

#[test]
fn a_nonlinear_nl_file_is_refused_by_name() {
    let text = String::from_utf8(nl_files()[0].clone()).unwrap();
    let text = text.replace("C 0\nn 1.0", "C 0\no 44\nv 0");
    let error = NlFile::from_bytes("model.nl", text.as_bytes())
        .unwrap_err()
        .to_string();
    assert_eq!(
        error,
        "model.nl, line 15: nonlinear models are not supported: constraint _scon[1] has exp"
    );
}
