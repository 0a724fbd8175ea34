//! Spanning trees with conflicts through the coordinator and the workers, against all spanning
//! trees.

mod support;

use billhook::framework::{Method, Options, Source, Stop, random};
use rand::Rng;
use serde_json::json;
use support::{Status, generate, problem, read, settings, solve};

struct Case {
    vertices: usize,
    edges: Vec<(usize, usize, f64)>,
    conflicts: Vec<(usize, usize)>,
}

impl Case {
    /// A small graph with tied, negative or real weights. About a third have no solution.
    fn seeded(seed: u64) -> Self {
        let mut random = random(seed);
        let vertices = random.random_range(5..11);
        let (unit, least, most) =
            [(1.0, 0, 2), (1.0, -9, 9), (1.0, 1, 40), (0.37, -3, 20)][random.random_range(0..4)];
        let mut pairs: Vec<_> = (0..vertices)
            .flat_map(|v| (0..v).map(move |u| (u, v)))
            .collect();
        pairs.retain(|&pair| pair == (0, 1) || random.random_ratio(4, vertices as u32 - 1));
        let edges: Vec<_> = pairs
            .iter()
            .map(|&(u, v)| (u, v, unit * f64::from(random.random_range(least..=most))))
            .collect();
        let count = random.random_range(edges.len() / 2..=2 * edges.len());
        let conflicts = (0..count)
            .map(|_| {
                (
                    random.random_range(0..edges.len()),
                    random.random_range(0..edges.len()),
                )
            })
            .collect();
        Self {
            vertices,
            edges,
            conflicts,
        }
    }

    /// In the layout of Zhang et al., or with each conflict twice in that of Carrabs et al.
    fn text(&self, is_doubled: bool) -> String {
        let name = if is_doubled {
            ""
        } else {
            "# a comment\nsmall.gcc\n"
        };
        let mut text = format!(
            "{name}{}\n{}\n{}\n",
            self.vertices,
            self.edges.len(),
            self.conflicts.len()
        );
        text.extend(
            self.edges
                .iter()
                .map(|(u, v, weight)| format!("{u} {v} {weight}\n")),
        );
        let turned = self
            .conflicts
            .iter()
            .filter(|_| is_doubled)
            .map(|&(a, b)| (b, a));
        let pairs = self
            .conflicts
            .iter()
            .copied()
            .chain(turned)
            .map(|(a, b)| (self.edges[a], self.edges[b]));
        text.extend(pairs.map(|(a, b)| format!("{} {} {} {}\n", a.0, a.1, b.1, b.0)));
        text
    }

    /// The least weight of the edges from `next` on that complete `chosen`, whose components have
    /// these `labels`.
    fn complete(&self, next: usize, chosen: u64, labels: &[usize]) -> f64 {
        let missing = self.vertices - 1 - chosen.count_ones() as usize;
        if missing == 0 || next + missing > self.edges.len() {
            return if missing == 0 { 0.0 } else { f64::INFINITY };
        }
        let ((u, v, weight), with) = (self.edges[next], chosen | 1 << next);
        let without = self.complete(next + 1, chosen, labels);
        if labels[u] == labels[v]
            || self
                .conflicts
                .iter()
                .any(|&(a, b)| with >> a & with >> b & 1 == 1)
        {
            return without;
        }
        let merged: Vec<usize> = labels
            .iter()
            .map(|&label| if label == labels[u] { labels[v] } else { label })
            .collect();
        without.min(weight + self.complete(next + 1, with, &merged))
    }
}

/// Solves `count` graphs with these flags, and with heuristics and reductions off in turn.
fn agrees_with_enumeration(method: Method, flags: &[(&str, &str)], count: u64) {
    let (mut infeasible, mut searched) = (0, 0);
    for seed in 0..count {
        let case = Case::seeded(seed);
        let optimum = case.complete(0, 0, &Vec::from_iter(0..case.vertices));
        let is_probing = flags.iter().any(|flag| flag.0 == "probing");
        let mut settings = settings(method, seed % 4 == 1, is_probing || seed % 4 == 2);
        settings.options = flags
            .iter()
            .fold(Options::default(), |options, (name, value)| {
                options.with(name, value)
            });
        let solved = solve(
            problem("conflict-tree"),
            &case.text(seed % 3 == 0),
            &settings,
        );
        assert_eq!(
            solved.status,
            if optimum.is_finite() {
                Status::Optimal
            } else {
                Status::Infeasible
            },
            "seed {seed}"
        );
        let is_right = |objective: f64| {
            (objective - optimum).abs() < 1e-7 && (solved.bound - optimum).abs() < 1e-6
        };
        assert!(
            solved.objective.is_none_or(is_right),
            "seed {seed}, {flags:?}: {solved:?}"
        );
        infeasible += u64::from(solved.objective.is_none());
        searched += u64::from(solved.nodes > 0);
    }
    assert!(infeasible > count / 10 && searched > count / 10);
}

#[test]
fn search_is_exact() {
    agrees_with_enumeration(Method::Search, &[], 1000);
}

#[test]
fn each_method_is_exact_on_both_formulations() {
    for method in [Method::Simplex, Method::Volume, Method::Hybrid] {
        for formulation in ["undirected", "directed"] {
            agrees_with_enumeration(method, &[("formulation", formulation)], 120);
        }
    }
    for method in [Method::Pdhg, Method::Bundle] {
        agrees_with_enumeration(method, &[], 120);
    }
}

#[test]
fn fewer_cuts_are_still_exact() {
    for cuts in ["none", "cliques", "cycles"] {
        agrees_with_enumeration(Method::Simplex, &[("conflict-cuts", cuts)], 80);
    }
}

#[test]
fn each_phase_of_preprocessing_keeps_the_optimum_and_refutes_more_than_the_last() {
    let mut last = 0;
    for phase in ["bridges", "edges", "pairs"] {
        agrees_with_enumeration(Method::Volume, &[("probing", phase)], 200);
        let mut settings = settings(Method::Volume, false, true);
        settings.options = Options::default().with("probing", phase);
        let is_refuted = |&seed: &u64| {
            let instance = read(
                problem("conflict-tree"),
                &tight(30, 90, 420, seed),
                &settings.options,
            );
            instance
                .reduce(&settings, None, &Stop::default())
                .offset
                .is_infinite()
        };
        let refuted = (0..40).filter(is_refuted).count();
        assert!(
            refuted > last || phase == "bridges",
            "{phase} refutes {refuted}"
        );
        last = refuted;
    }
}

fn tight(vertices: usize, edges: usize, conflicts: usize, seed: u64) -> String {
    let options = Options::default()
        .with("vertices", vertices)
        .with("edges", edges)
        .with("conflicts", conflicts);
    generate(problem("conflict-tree"), "conflict-tree", &options, seed)
}

/// These are too large to enumerate, need branching, and lie on both sides of feasibility.
#[test]
fn the_search_and_the_learner_agree_with_branch_and_cut_which_keeps_their_optimum() {
    let (mut infeasible, mut branched) = (0, 0);
    for seed in 0..16 {
        let text = tight(22, 77, 240 + 14 * seed as usize, seed);
        let searched = solve(
            problem("conflict-tree"),
            &text,
            &settings(Method::Search, false, false),
        );
        let automatic = solve(
            problem("conflict-tree"),
            &text,
            &settings(Method::Auto, true, true),
        );
        // Without reductions, the only part numbers the edges by their place in the file.
        let places = |edges: &Vec<serde_json::Value>| {
            let place = |edge: &serde_json::Value| {
                text.lines()
                    .skip(3)
                    .position(|line| line.starts_with(&format!("{} {} ", edge[0], edge[1])))
            };
            edges
                .iter()
                .map(|edge| place(edge).unwrap() as f64)
                .collect()
        };
        let mut settings = settings(
            if seed % 2 == 0 {
                Method::Simplex
            } else {
                Method::Volume
            },
            false,
            false,
        );
        settings.witness = searched
            .answer
            .as_ref()
            .and_then(|answer| answer["edges"].as_array())
            .map(places);
        let cut = solve(problem("conflict-tree"), &text, &settings);
        assert_eq!(
            [searched.objective, automatic.objective],
            [cut.objective; 2],
            "seed {seed}"
        );
        infeasible += u64::from(cut.status == Status::Infeasible);
        branched += u64::from(searched.nodes > 1 && cut.nodes > 1);
    }
    assert!(
        (2..14).contains(&infeasible) && branched > 2,
        "{infeasible} infeasible, {branched} branched"
    );
}

const TRIANGLE: &str = "4\n4\n1\n0 1 -5\n1 2 -4\n0 2 2\n2 3 0\n1 0 2 1\n";

#[test]
fn a_single_vertex_is_a_tree_and_a_split_graph_has_none() {
    let solved = |text: &str| {
        solve(
            problem("conflict-tree"),
            text,
            &settings(Method::Auto, true, true),
        )
    };
    assert_eq!(solved("1\n0\n0\n").answer, Some(json!({"edges": []})));
    assert_eq!(
        solved(&TRIANGLE.replace("2 3 0", "2 2 0")).status,
        Status::Infeasible
    );
}

#[test]
fn bad_files_are_refused_with_their_line() {
    for (old, new, complaint) in [
        (
            "1 0 2 1",
            "1 0 3 1",
            "line 8: the conflict names the edge 3-1, which the graph lacks",
        ),
        (
            "2 3 0",
            "2 4 0",
            "line 7: vertex 4 is not among the 4 vertices",
        ),
        (
            "1 0 2 1\n",
            "",
            "line 3: 1 conflicts are announced, but 0 are listed",
        ),
        ("0 2 2", "0 2 two", "line 6: expected a weight"),
    ] {
        let source = Source::from_bytes("a.gcc", TRIANGLE.replace(old, new)).unwrap();
        let error = problem("conflict-tree")
            .read(&source, &Options::default())
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn the_check_names_what_is_wrong() {
    let instance = read(problem("conflict-tree"), TRIANGLE, &Options::default());
    assert_eq!(
        instance.check(&json!({"edges": [[1, 0], [0, 2], [2, 3]]})),
        Ok(-3.0)
    );
    for (edges, complaint) in [
        (
            json!([[0, 1], [1, 2], [2, 3]]),
            "edges 0-1 and 1-2 conflict",
        ),
        (json!([[0, 1], [0, 2], [0, 2]]), "vertex 3 is not joined"),
        (
            json!([[0, 1], [0, 2], [0, 3]]),
            "edge 0-3 is not in the instance",
        ),
        (json!([[0, 1]]), "has 3 edges"),
    ] {
        assert!(
            instance
                .check(&json!({ "edges": edges }))
                .unwrap_err()
                .contains(complaint)
        );
    }
}

#[test]
fn an_edge_list_takes_its_conflicts_from_a_second_file() {
    let conflicts = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&conflicts, "Ayr,Bath,Ely,Bath\n").unwrap();
    let mut settings = settings(Method::Auto, true, true);
    settings.options = Options::default().with("conflicts", conflicts.path().display());
    let solved = solve(
        problem("conflict-tree"),
        "from,to,cost\nAyr,Bath,1.5\nBath,Ely,2\nAyr,Ely,4\n",
        &settings,
    );
    assert_eq!(
        solved.answer,
        Some(json!({"edges": [["Ayr", "Bath"], ["Ayr", "Ely"]]}))
    );
}
