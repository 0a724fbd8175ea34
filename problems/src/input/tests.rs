//! Each reader on the forms that real files take, and on damaged ones.

use billhook_shared::{Options, Source};
use serde_json::{Value, json};

use super::*;
use crate::graph::{Labels, SimpleGraph};

fn source(text: &str) -> Source {
    Source::from_bytes("file", text).unwrap()
}

fn table_with(text: &str, options: &Options) -> Result<Value, String> {
    let list =
        EdgeList::read(&source(text), options, Weights::Read).map_err(|error| error.to_string())?;
    let rows = list.edges.iter().zip(&list.weights);
    Ok(rows
        .map(|(&(u, v), weight)| json!([list.labels.label(u), list.labels.label(v), weight]))
        .collect())
}

fn table(text: &str) -> Result<Value, String> {
    table_with(text, &Options::default())
}

#[test]
fn an_edge_list_reads_the_same_however_it_was_saved() {
    let numbered = [
        "1,2,0.5\n2,30,-4\n",
        "1 2 0.5\n2\t30   -4",
        "1 2 0,5\n2 30 -4",
        "1\t2\t0,5\n2\t30\t-4",
        "# note\nsource,target,weight\n\n1, 2, 0.5\n,,\n2, 30, -4",
        "sep=;\nRoads, 2024;;\n;;\nVon;Nach;Länge\n1;2;0,5\n2;30;\u{2212}4;;\n",
        "Roads of 2024 and later\n1 2 0.5\n2 30 -4",
        "\"1\",\"2\",\"0,5\"\n\"2\",\"30\",\"-4\"",
        ",a,b,c\n0,1.0,2.0,0.5\n1,2.0,30.0,-4",
        "id,Cost (EUR),to,from,note\n7,0.5,2,1,\"two\nlines\"\n8,-4,30,2,",
        "metres,id,from,to,note\n0.5,1,1,2,new\n-4,2,2,30,old",
        "1 2 {'weight': 0.5, 'colour': 3}\n2 30 {'weight': -4, 'colour': 3}",
    ];
    for text in numbered {
        assert_eq!(
            table(text),
            Ok(json!([[1, 2, 0.5], [2, 30, -4.0]])),
            "{text}"
        );
    }
    let named = [
        "New York,\"A \"\"B\"\"\"\nNew York,007",
        "Trips\nFrom;To\nNew York;\"A \"\"B\"\"\"\nNew York;007",
        "here\tthere\tkm\nNew York\tA \"B\"\t1\nNew York\t007\t1",
        "\"New York\" \"A \"\"B\"\"\"\n\"New York\" 007",
    ];
    for text in named {
        assert_eq!(
            table(text),
            Ok(json!([
                ["New York", "A \"B\"", 1.0],
                ["New York", "007", 1.0]
            ])),
            "{text}"
        );
    }
}

#[test]
fn an_ambiguous_table_names_the_flag_that_settles_it() {
    let cases = [
        (
            "a;b;1,234\nb;c;5",
            "decimal",
            "comma",
            json!([["a", "b", 1.234], ["b", "c", 5.0]]),
        ),
        (
            "a;b;1.234\nb;c;5",
            "decimal",
            "comma",
            json!([["a", "b", 1234.0], ["b", "c", 5.0]]),
        ),
        (
            "left,right\na,b\nb,c",
            "header",
            "yes",
            json!([["a", "b", 1.0], ["b", "c", 1.0]]),
        ),
        (
            "a,b\nc,d",
            "header",
            "no",
            json!([["a", "b", 1.0], ["c", "d", 1.0]]),
        ),
        (
            "3 2\n1 2\n1 3",
            "header",
            "yes",
            json!([[1, 2, 1.0], [1, 3, 1.0]]),
        ),
        (
            "9,1,2,5\n8,2,3,6",
            "columns",
            "2,3,4",
            json!([[1, 2, 5.0], [2, 3, 6.0]]),
        ),
    ];
    for (text, flag, value, expected) in cases {
        assert!(
            table(text).unwrap_err().contains(&format!("--{flag}")),
            "{text}"
        );
        assert_eq!(
            table_with(text, &Options::default().with(flag, value)),
            Ok(expected)
        );
    }
    assert_eq!(
        table("a;b;1.234\nb;c;0,5"),
        Ok(json!([["a", "b", 1234.0], ["b", "c", 0.5]]))
    );
}

#[test]
fn a_damaged_row_is_never_taken_for_a_header() {
    let cases = [
        ("1,2,x\n2,3,4\n3,4,5", "line 1: expected a weight"),
        ("a,b,x\nb,c,4\nc,d,5", "line 1: expected a weight"),
        ("a,b,1\nb,c\nc,d,5\nd,e,1", "line 2: expected a weight"),
        ("1,2,3\n2,3,0,5\n3,4,5", "line 2: the row has 4 cells"),
        ("1,2\n3\n3,4\n4,5", "line 2: expected a vertex"),
        ("a,b\nb,\"c", "line 2: a quote is never closed"),
        ("from,to\n", "no edges"),
    ];
    for (text, expected) in cases {
        let found = table(text);
        assert!(
            found.as_ref().is_err_and(|error| error.contains(expected)),
            "{text}: {found:?}"
        );
    }
}

#[test]
fn names_that_look_alike_are_pointed_out() {
    let doubt = |name: &str| {
        let file = source(&format!("from,to\nKöln Süd,Bonn\nBonn,{name}"));
        EdgeList::read(&file, &Options::default(), Weights::Read).unwrap();
        file.warnings().pop()
    };
    for name in [
        "köln süd",
        "Köln  Süd",
        "Köln\u{a0}Süd",
        "Ko\u{308}ln Süd",
        "Köln Süd.",
    ] {
        assert!(
            doubt(name).is_some_and(|doubt| doubt.starts_with("file, line 3: `Köln Süd` and")),
            "{name}"
        );
    }
    assert_eq!([doubt("Köln Süd"), doubt("Köln Ost")], [None, None]);
}

#[test]
fn second_files_use_the_graphs_labels() {
    let labels = Labels::listed(vec!["New York".into(), "Rome".into(), 7.into()]);
    for text in [
        "Terminals\nNew York\n7",
        "7,New York",
        "name;\n\"New York\";\n7;",
    ] {
        assert_eq!(
            vertex_list(&source(text), &labels),
            Ok(vec![0, 2]),
            "{text}"
        );
    }
    assert!(
        vertex_list(&source("Roem\nNew York"), &labels)
            .unwrap_err()
            .to_string()
            .contains("line 1: `Roem`")
    );
    let costs = vertex_values(
        &source("Ort;Preis\nRome;1,5\n7;2"),
        &labels,
        &Options::default(),
    );
    assert_eq!(costs, Ok(vec![(1, 1.5, 2), (2, 2.0, 3)]));
    assert_eq!(
        vertex_values(
            &source("cost,note,town\n1.5,old,Rome\n2,,7"),
            &labels,
            &Options::default()
        ),
        costs
    );
    assert!(vertex_values(&source("town,cost\n"), &labels, &Options::default()).is_err());
    assert_eq!(
        edge_pairs(&source("u1,v1,u2,v2\nRome,7,7,New York"), &labels),
        Ok(vec![([1, 2, 2, 0], 2)])
    );
}

const PATHS: [&str; 9] = [
    "c a path\np edge 4 4\ne 1 2\ne 2 1\nE 2 3\ne 3 3",
    "p tw 4 2\n0 1\n1 2",
    "%%MatrixMarket matrix coordinate real symmetric\n% note\n4 4 3\n1 1 2.0\n2 1 -1\n3 2 1e3",
    "%%MatrixMarket matrix coordinate pattern general\n4 2 4\n1 1\n2 1\n2 2\n3 2",
    "Nombre del problema: path\n4 4 2\n1 2\n2 3",
    "<graphml><graph><node id='a'/><node id='b'/><edge source='a' target='b'/><edge source='c' target='b'/>\
     <node id='c'/><node id='d'/></graph></graphml>",
    "min\n x\nst\n x >= 1\n x + y <= 2\n y + 0 z >= 0\n z >= 0\nend",
    "ROWS\n N o\n G a\n G b\n G c\n G d\nCOLUMNS\n x o 1 a 1\n x b 1\n y b 1 c 1\n y o 1\n z o 1 d 1\nENDATA",
    "Max,b\nb,c\nd,d",
];

#[test]
fn every_graph_format_gives_the_same_graph() {
    for text in PATHS {
        let file = GraphFile::read(&source(text), &Options::default()).unwrap();
        assert_eq!(
            SimpleGraph::new(file.labels.count(), file.edges),
            SimpleGraph::new(4, [(0, 1), (1, 2)]),
            "{text}"
        );
    }
}

#[test]
fn a_bad_graph_is_refused_with_its_line() {
    let deep = format!("<graphml>{}", "<a>".repeat(100_000));
    let cases = [
        ("p edge 3 2\ne 1 2\ne 2 9", "line 3: vertex 9 is beyond"),
        ("p edge 3 2\ne 0 2\ne 2 3", "line 3: line 2 has vertex 0"),
        ("p edge 3 3\ne 1 2", "cut short"),
        ("p edge 1000000000 1\ne 1 2", "above the limit"),
        (
            "<graphml><graph>\n<edge source='a' target='b'/></graph></graphml>",
            "line 2: no <node>",
        ),
        (&deep, "nest deeper"),
    ];
    for (text, expected) in cases {
        let error = GraphFile::read(&source(text), &Options::default())
            .unwrap_err()
            .to_string();
        assert!(error.contains(expected), "{error}");
    }
}
