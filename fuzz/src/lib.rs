//! What must hold for any bytes at all: a reader refuses them, or gives something well formed.
//!
//! Each function is a fuzz target, and `tests/mutations.rs` runs the same ones on seeded input.

use std::sync::LazyLock;

use billhook_coordinator::{Coordinator, Limits};
use billhook_mip::Mip;
use billhook_problems::{
    conflict_tree::ConflictTree,
    graph::Labels,
    input::{EdgeList, GraphFile, LinearModel, Weights, edge_pairs, vertex_list, vertex_values},
    maxcut::{MaxCut, Qubo},
    pathwidth::Pathwidth,
    separator::Separator,
    steiner::Steiner,
};
use billhook_proof::{ExactModel, Proved, verify};
use billhook_shared::{Instance, Options, Problem, Source, solution_file};

const PROBLEMS: [&dyn Problem; 7] = [
    &ConflictTree,
    &MaxCut,
    &Qubo,
    &Mip,
    &Steiner,
    &Separator,
    &Pathwidth,
];

/// The flags of tables. The input's length picks one or none, so that any real file is a seed.
const FLAGS: [(&str, &str); 5] = [
    ("header", "yes"),
    ("header", "no"),
    ("decimal", "comma"),
    ("delimiter", "tab"),
    ("columns", "2,1,3"),
];

/// Unpacks and decodes the bytes.
fn source(bytes: &[u8]) -> Option<(Source, Options)> {
    let source = Source::from_bytes("fuzz", bytes).ok()?;
    assert!(!source.text().contains(['\r', '\0']));
    let flag = FLAGS.get(bytes.len() % 12);
    Some((
        source,
        flag.map_or_else(Options::default, |(name, value)| {
            Options::default().with(name, value)
        }),
    ))
}

/// CSV and plain edge lists, and the second files: terminals, vertex costs and conflicts.
pub fn tables(bytes: &[u8]) {
    let Some((source, options)) = source(bytes) else {
        return;
    };
    if let Ok(list) = EdgeList::read(&source, &options, Weights::Read) {
        assert!(
            list.edges
                .iter()
                .all(|&(u, v)| (u.max(v) as usize) < list.labels.count())
        );
        assert!(
            list.weights.len() == list.edges.len()
                && list.weights.iter().all(|weight| weight.is_finite())
        );
    }
    for labels in [
        Labels::Numbered {
            first: 1,
            count: 99,
        },
        Labels::listed(vec!["a".into(), "b c".into(), 1.into()]),
    ] {
        let mut vertices = vertex_list(&source, &labels).unwrap_or_default();
        vertices.extend(
            edge_pairs(&source, &labels)
                .unwrap_or_default()
                .iter()
                .flat_map(|pair| pair.0),
        );
        vertices.extend(
            vertex_values(&source, &labels, &options)
                .unwrap_or_default()
                .iter()
                .map(|row| row.0),
        );
        assert!(
            vertices
                .iter()
                .all(|&vertex| (vertex as usize) < labels.count())
        );
    }
}

/// Lets each of `problems` look at the file, and read it.
fn read_as(problems: &[&dyn Problem], source: &Source, options: &Options) {
    for problem in problems {
        problem.recognises(source);
        if let Ok(instance) = problem.read(source, options) {
            assert!(!instance.describe().is_empty());
            instance.has_picture();
        }
    }
}

/// MPS, free and fixed, and LP.
pub fn models(bytes: &[u8]) {
    let Some((source, options)) = source(bytes) else {
        return;
    };
    if let Ok(model) = LinearModel::read(&source) {
        let sides = model.rows.iter().map(|row| (row.lower, row.upper));
        for (lower, upper) in sides.chain(
            model
                .columns
                .iter()
                .map(|column| (column.lower, column.upper)),
        ) {
            assert!(lower < f64::INFINITY && upper > f64::NEG_INFINITY);
        }
        for row in &model.rows {
            assert!(row.columns.is_sorted_by(|a, b| a < b));
            assert!(
                row.coefficients
                    .iter()
                    .all(|value| value.is_finite() && *value != 0.0)
            );
        }
        assert!(
            model.constant.is_finite()
                && model.columns.iter().all(|column| column.cost.is_finite())
        );
    }
    read_as(&[&Mip], &source, &options);
}

/// DIMACS, PACE, Matrix Market, VSPLIB and GraphML.
pub fn graphs(bytes: &[u8]) {
    let Some((source, options)) = source(bytes) else {
        return;
    };
    if let Ok(graph) = GraphFile::read(&source, &options) {
        assert!(
            graph
                .edges
                .iter()
                .all(|&(u, v)| (u.max(v) as usize) < graph.labels.count())
        );
    }
    read_as(&[&Separator, &Pathwidth], &source, &options);
}

/// Max-cut and QUBO files.
pub fn cuts(bytes: &[u8]) {
    source(bytes).inspect(|(source, options)| read_as(&[&MaxCut, &Qubo], source, options));
}

/// SteinLib's and PACE's Steiner files.
pub fn steiner(bytes: &[u8]) {
    source(bytes).inspect(|(source, options)| read_as(&[&Steiner], source, options));
}

/// Both layouts of a spanning tree with conflicts.
pub fn conflicts(bytes: &[u8]) {
    source(bytes).inspect(|(source, options)| read_as(&[&ConflictTree], source, options));
}

/// Solution files of every problem, and the check and the picture of what they hold.
pub fn solutions(bytes: &[u8]) {
    static INSTANCES: LazyLock<Vec<Box<dyn Instance>>> = LazyLock::new(|| {
        let (cut, graph) = (
            include_str!("../seeds/cuts/cut.mc"),
            include_str!("../seeds/graphs/graph.col"),
        );
        let tree = include_str!("../seeds/conflicts/conflicts.gcc");
        let (model, steiner) = (
            include_str!("../seeds/models/free.mps"),
            include_str!("../seeds/steiner/tree.stp"),
        );
        let read = |(problem, text): (&&dyn Problem, &str)| {
            problem
                .read(
                    &Source::from_bytes("seed", text).unwrap(),
                    &Options::default(),
                )
                .unwrap()
        };
        PROBLEMS
            .iter()
            .zip([tree, cut, cut, model, steiner, graph, graph])
            .map(read)
            .collect()
    });
    let Some((source, _)) = source(bytes) else {
        return;
    };
    for (problem, instance) in PROBLEMS.iter().zip(&*INSTANCES) {
        let Ok(answer) = solution_file::read(&source, problem.name(), &**instance) else {
            continue;
        };
        if let Ok(objective) = instance.check(&answer) {
            assert!(objective.is_finite());
            assert_eq!(instance.picture(&answer).is_some(), instance.has_picture());
        }
    }
}

/// A checkpoint, also behind a checksum that matches, as far as the coordinator that takes it up.
pub fn checkpoints(bytes: &[u8]) {
    let decode = billhook_coordinator::checkpoint::decode;
    let body = &bytes[..bytes.len().saturating_sub(16)];
    let sealed = [body, &xxhash_rust::xxh3::xxh3_128(body).to_le_bytes()].concat();
    assert!(sealed == bytes || decode(bytes).is_err());
    let Ok(snapshot) = decode(&sealed) else {
        return;
    };
    for problem in PROBLEMS
        .into_iter()
        .filter(|problem| problem.name() == snapshot.problem())
    {
        if let Ok(coordinator) = Coordinator::new(problem, snapshot.clone(), Limits::default()) {
            coordinator.summary();
        }
    }
}

/// A certificate about a model whose optimum is 11. Whatever is accepted must be true of it.
pub fn certificates(bytes: &[u8]) {
    static MODEL: LazyLock<ExactModel> = LazyLock::new(|| {
        let text = "max\n3 a + 5 b\nst\n0.2 a + 0.4 b <= 0.8\nbounds\na <= 3\ngeneral\na b\nend";
        ExactModel::read(&Source::from_bytes("model.lp", text).unwrap()).unwrap()
    });
    if let Ok(verified) = verify(&MODEL, bytes) {
        let Proved::Range { lower, upper } = verified.proved else {
            panic!("a feasible model is proved infeasible")
        };
        assert!(
            lower.is_none_or(|end| end <= 11.into()) && upper.is_none_or(|end| end >= 11.into())
        );
    }
}
