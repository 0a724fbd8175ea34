//! Pathwidth by both methods, against the dynamic program over subsets and against known values.

mod support;

use billhook::framework::{Method, Options, random};
use rand::Rng;
use serde_json::json;
use support::{Status, generate, problem, read, settings, solve};

type Edges = Vec<(usize, usize)>;

/// A random core with twins, pendant paths and loose ends, so that every reduction has work.
fn graph(vertices: usize, seed: u64) -> Edges {
    let mut random = random(seed);
    let core = random.random_range(1..=vertices);
    let mut edges: Edges = (0..random.random_range(0..=3 * core))
        .map(|_| (random.random_range(0..core), random.random_range(0..core)))
        .collect();
    for vertex in core..vertices {
        let other = random.random_range(0..vertex);
        match random.random_range(0..4) {
            0 => edges.push((other, vertex)),
            1 | 2 => edges.push((vertex - 1, vertex)),
            _ => {
                let around = edges
                    .iter()
                    .filter(|edge| edge.0 != edge.1 && (edge.0 == other || edge.1 == other));
                edges.extend(
                    around
                        .map(|(u, v)| (u + v - other, vertex))
                        .collect::<Edges>(),
                );
            }
        }
    }
    edges
}

fn text(vertices: usize, edges: &Edges) -> String {
    let lines: String = edges
        .iter()
        .map(|(u, v)| format!("{} {}\n", u + 1, v + 1))
        .collect();
    format!("p tw {vertices} {}\n{lines}", edges.len())
}

fn dynamic_program(vertices: usize, edges: &Edges) -> f64 {
    let mut best = vec![0; 1 << vertices];
    for set in 1..best.len() {
        let crossing = edges.iter().filter(|(u, v)| (set >> u ^ set >> v) & 1 == 1);
        let open = crossing.fold(0, |ends, (u, v)| ends | 1 << u | 1 << v) & set;
        let before = (0..vertices)
            .filter(|last| set >> last & 1 == 1)
            .map(|last| best[set ^ 1 << last]);
        best[set] = open.count_ones().max(before.min().unwrap());
    }
    best[best.len() - 1].into()
}

/// Checks a `.td` file against the definition of a path decomposition of this width.
fn check_decomposition(file: &str, vertices: usize, edges: &Edges, width: f64) {
    let numbers = |line: &str| {
        line.split(' ')
            .filter_map(|word| word.parse().ok())
            .collect::<Vec<usize>>()
    };
    let mut lines = file.lines().filter(|line| !line.starts_with('c'));
    let header = numbers(lines.next().unwrap().strip_prefix("s td ").unwrap());
    let bags: Vec<Vec<usize>> = lines
        .by_ref()
        .take(header[0])
        .map(|line| numbers(line)[1..].to_vec())
        .collect();
    assert_eq!(header[1..], [width as usize + 1, vertices]);
    assert_eq!(bags.iter().map(Vec::len).max(), Some(header[1]));
    assert!(
        lines
            .map(numbers)
            .eq((1..bags.len()).map(|bag| vec![bag, bag + 1]))
    );
    assert!(edges.iter().all(|(u, v)| {
        bags.iter()
            .any(|bag| bag.contains(&(u + 1)) && bag.contains(&(v + 1)))
    }));
    for vertex in 1..=vertices {
        let holding: Vec<usize> = (0..bags.len())
            .filter(|&bag| bags[bag].contains(&vertex))
            .collect();
        assert_eq!(
            holding[holding.len() - 1] - holding[0] + 1,
            holding.len(),
            "vertex {vertex} in {file}"
        );
    }
}

fn check(method: Method, vertices: usize, seed: u64) {
    let edges = graph(vertices, seed);
    let (file, expected) = (text(vertices, &edges), dynamic_program(vertices, &edges));
    let solved = solve(
        problem("pathwidth"),
        &file,
        &settings(method, seed & 1 == 1, seed & 2 == 2),
    );
    assert_eq!(
        (solved.status, solved.objective, solved.bound),
        (Status::Optimal, Some(expected), expected),
        "{seed}: {file}"
    );
    let written = read(problem("pathwidth"), &file, &Options::default())
        .export("td", &solved.answer.unwrap());
    check_decomposition(&written.unwrap(), vertices, &edges, expected);
}

#[test]
fn the_search_matches_the_dynamic_program() {
    (0..2_000).for_each(|seed| check(Method::Search, 1 + seed as usize / 4 % 14, seed));
}

#[test]
fn the_integer_program_matches_the_dynamic_program() {
    (0..120).for_each(|seed| check(Method::Simplex, 3 + seed as usize / 4 % 5, seed));
}

#[test]
fn grids_and_trees_have_their_known_widths() {
    let grid = |rows: u32, columns: u32| {
        (
            "grid-graph",
            Options::default().with("rows", rows).with("cols", columns),
            rows.min(columns),
        )
    };
    let tree = |width: u32| {
        (
            "pathwidth-tree",
            Options::default().with("width", width),
            width,
        )
    };
    for (seed, (kind, options, width)) in (0..).zip([
        grid(1, 9),
        grid(8, 8),
        grid(30, 5),
        grid(3, 400),
        tree(1),
        tree(3),
        tree(4),
    ]) {
        let file = generate(problem("pathwidth"), kind, &options, seed);
        for reductions in [false, true] {
            let solved = solve(
                problem("pathwidth"),
                &file,
                &settings(Method::Auto, true, reductions),
            );
            assert_eq!(
                (solved.status, solved.objective),
                (Status::Optimal, Some(width.into())),
                "{kind} {options:?}"
            );
        }
    }
}

#[test]
fn trees_are_settled_at_the_width_that_the_search_proves() {
    let mut random = random(3);
    for seed in 0..300 {
        let (vertices, reach) = (10 + seed % 70, [3, 6, 80][seed % 3]);
        let edges: Edges = (1..vertices)
            .map(|v: usize| (random.random_range(v.saturating_sub(reach)..v), v))
            .collect();
        let [settled, searched] = [true, false].map(|reductions| {
            solve(
                problem("pathwidth"),
                &text(vertices, &edges),
                &settings(Method::Search, true, reductions),
            )
        });
        assert_eq!(
            (settled.objective, settled.nodes),
            (searched.objective, 0),
            "{edges:?}"
        );
    }
    let file = generate(
        problem("pathwidth"),
        "pathwidth-tree",
        &Options::default().with("width", 8),
        0,
    );
    assert_eq!(
        solve(
            problem("pathwidth"),
            &file,
            &settings(Method::Auto, true, true)
        )
        .objective,
        Some(8.0)
    );
}

#[test]
fn an_order_must_list_each_vertex_once() {
    let instance = read(
        problem("pathwidth"),
        "p tw 3 2\n1 2\n2 3",
        &Options::default(),
    );
    assert_eq!(instance.check(&json!({"order": [1, 3, 2]})), Ok(2.0));
    assert!(
        instance
            .check(&json!({"order": [1, 3]}))
            .unwrap_err()
            .contains("lacks vertex 2")
    );
    assert!(
        instance
            .check(&json!({"order": [1, 3, 3]}))
            .unwrap_err()
            .contains("twice")
    );
}
