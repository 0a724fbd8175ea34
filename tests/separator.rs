//! Vertex separators by every method, against brute force.

mod support;

use std::io::Write;

use billhook::framework::{Method, Options, Stop, random};
use rand::Rng;
use serde_json::json;
use support::{Status, generate, problem, read, settings, solve};

/// A seeded graph, with each vertex's neighbours as bits.
struct Case {
    text: String,
    neighbours: Vec<u32>,
    costs: Vec<f64>,
    costs_file: tempfile::NamedTempFile,
}

impl Case {
    /// Costs take turns with the seed: unit, whole numbers with zeros, fractions, and all alike.
    fn new(vertices: usize, seed: u64) -> Self {
        let mut random = random(seed);
        let density = [1.5, 2.5, 4.0, 6.0][random.random_range(0..4)] / vertices.max(6) as f64;
        let options = Options::default()
            .with("vertices", vertices)
            .with("density", density);
        let text = generate(problem("separator"), "random-graph", &options, seed);
        let mut neighbours = vec![0; vertices];
        for (u, v) in text
            .lines()
            .filter_map(|line| line.strip_prefix("e ")?.split_once(' '))
        {
            let [u, v] = [u, v].map(|end| end.parse::<usize>().unwrap() - 1);
            neighbours[u] |= 1 << v;
            neighbours[v] |= 1 << u;
        }
        let cost = |_| match seed % 5 {
            0 | 1 => 1.0,
            2 => f64::from(random.random_range(0..6)),
            3 => random.random_range(0.5..2.0),
            _ => 0.3,
        };
        let costs: Vec<f64> = (0..vertices).map(cost).collect();
        let mut costs_file = tempfile::NamedTempFile::new().unwrap();
        (1..)
            .zip(&costs)
            .for_each(|(vertex, cost)| writeln!(costs_file, "{vertex},{cost:.17}").unwrap());
        Self {
            text,
            neighbours,
            costs,
            costs_file,
        }
    }

    fn options(&self, max_shore: usize) -> Options {
        Options::default()
            .with("max-shore", max_shore)
            .with("costs", self.costs_file.path().display())
    }

    /// The optimum and its places, over every shore A with the dearest shore B that it allows.
    fn brute_force(&self, max_shore: usize) -> Option<(f64, Vec<f64>)> {
        let count = self.costs.len();
        let mut by_cost: Vec<usize> = (0..count).collect();
        by_cost.sort_by(|&u, &v| self.costs[v].total_cmp(&self.costs[u]));
        let shores = (1_u32..1 << count)
            .filter(|a| a.count_ones() as usize <= max_shore)
            .filter_map(|a| {
                let is_apart = |&&v: &&usize| a >> v & 1 == 0 && self.neighbours[v] & a == 0;
                let b: u32 = by_cost
                    .iter()
                    .filter(is_apart)
                    .take(max_shore)
                    .map(|v| 1 << v)
                    .sum();
                let cost: f64 = (0..count)
                    .filter(|v| (a | b) >> v & 1 == 0)
                    .map(|v| self.costs[v])
                    .sum();
                (b != 0).then_some((cost, a, b))
            });
        let (cost, a, b) = shores.min_by(|x, y| x.0.total_cmp(&y.0))?;
        Some((
            cost,
            (0..count)
                .map(|v| f64::from(2 - 2 * (a >> v & 1) - (b >> v & 1)))
                .collect(),
        ))
    }

    fn check(&self, method: Method, options: &Options, max_shore: usize, switches: u64) {
        let expected = self.brute_force(max_shore);
        let mut settings = settings(method, switches & 1 == 1, switches & 2 == 2);
        settings.options = options.clone();
        settings.witness = expected
            .clone()
            .filter(|_| !settings.reductions)
            .map(|optimum| optimum.1);
        let solved = solve(problem("separator"), &self.text, &settings);
        let context = format!("{settings:?} {:?}\n{}{solved:?}", self.costs, self.text);
        match expected {
            Some((cost, _)) => {
                assert_eq!(solved.status, Status::Optimal, "{context}");
                assert!(
                    (solved.objective.unwrap() - cost).abs() < 1e-7 && solved.bound < cost + 1e-7,
                    "{cost} {context}"
                );
            }
            None => assert_eq!(solved.status, Status::Infeasible, "{context}"),
        }
    }
}

#[test]
fn the_search_matches_brute_force_at_every_shore_limit() {
    for seed in 0..400 {
        let vertices = 1 + seed as usize % 16;
        let case = Case::new(vertices, seed);
        for max_shore in 1..=vertices {
            case.check(
                Method::Search,
                &case.options(max_shore),
                max_shore,
                seed / 16 % 3,
            );
        }
    }
}

#[test]
fn branch_and_cut_matches_brute_force_at_every_shore_limit() {
    let variants = [
        (Method::Hybrid, "non-delayed"),
        (Method::Hybrid, "postponed"),
        (Method::Volume, "off"),
        (Method::Simplex, "off"),
    ];
    for seed in 0..60 {
        let vertices = 5 + seed as usize % 7;
        let case = Case::new(vertices, seed);
        let (method, schedule) = variants[seed as usize % 4];
        for max_shore in 1..vertices {
            case.check(
                method,
                &case.options(max_shore).with("relax-and-cut", schedule),
                max_shore,
                seed / 4 % 3,
            );
        }
    }
}

#[test]
fn the_search_and_the_papers_method_agree_beyond_brute_force() {
    for (seed, (vertices, density, max_shore)) in (0..).zip([
        (40, 0.08, 21),
        (36, 0.3, 24),
        (70, 0.03, 36),
        (30, 0.15, 15),
    ]) {
        let options = Options::default()
            .with("vertices", vertices)
            .with("density", density);
        let text = generate(problem("separator"), "random-graph", &options, seed);
        let [search, hybrid] =
            [(Method::Search, false), (Method::Hybrid, true)].map(|(method, heuristics)| {
                let mut settings = settings(method, heuristics, true);
                settings.options = Options::default().with("max-shore", max_shore);
                solve(problem("separator"), &text, &settings)
                    .objective
                    .unwrap()
            });
        assert_eq!(search, hybrid, "{text}");
    }
}

#[test]
fn no_column_of_the_matrix_is_in_both_blocks() {
    let mut random = random(7);
    let rows: Vec<[usize; 3]> = (0..20)
        .map(|_| [(); 3].map(|()| random.random_range(0..30)))
        .collect();
    let constraint = |(index, [a, b, c]): (usize, &[usize; 3])| {
        format!(" row_{index}: x{a} + x{b} + x{c} >= 1\n")
    };
    let text = format!(
        "min\n x0\nst\n{}end",
        rows.iter().enumerate().map(constraint).collect::<String>()
    );
    let solved = solve(
        problem("separator"),
        &text,
        &settings(Method::Auto, true, true),
    );
    let blocks = read(problem("separator"), &text, &Options::default())
        .export("dec", &solved.answer.unwrap())
        .unwrap();

    let (mut block, mut block_of_column, mut listed) = (None, [None; 30], Vec::new());
    for line in blocks
        .strip_prefix("PRESOLVED\n0\nNBLOCKS\n2\n")
        .unwrap()
        .lines()
    {
        let Some(row) = line
            .strip_prefix("row_")
            .map(|index| index.parse::<usize>().unwrap())
        else {
            block = line.strip_prefix("BLOCK ");
            continue;
        };
        listed.push((row, block));
        for column in rows[row].into_iter().filter(|_| block.is_some()) {
            assert_eq!(
                *block_of_column[column].get_or_insert(block),
                block,
                "{blocks}"
            );
        }
    }
    listed.sort_unstable();
    assert!(listed.iter().map(|entry| entry.0).eq(0..20));
    assert_eq!(
        Some(listed.iter().filter(|entry| entry.1.is_none()).count() as f64),
        solved.objective
    );
}

const PATH: &str = "p edge 4 3\ne 1 2\ne 2 3\ne 3 4";

#[test]
fn a_wrong_answer_is_rejected_with_the_reason() {
    let instance = read(problem("separator"), PATH, &Options::default());
    let cases = [
        (
            json!({"a": [1, 2], "b": [3, 4], "separator": []}),
            "from 2 to 3 joins",
        ),
        (
            json!({"a": [1, 2, 3], "b": [4], "separator": []}),
            "1 above the limit",
        ),
        (json!({"a": [], "b": [4], "separator": [1, 2, 3]}), "empty"),
        (
            json!({"a": [1], "b": [4], "separator": [2]}),
            "vertex 3 is in neither",
        ),
    ];
    for (answer, reason) in cases {
        assert!(instance.check(&answer).unwrap_err().contains(reason));
    }
    let start = json!({"a": [1], "b": [4], "separator": [2, 3]});
    let reduction = instance.reduce(
        &settings(Method::Auto, true, true),
        Some(&start),
        &Stop::default(),
    );
    assert_eq!(
        instance.restore(
            &reduction.recipe,
            &[reduction.parts[0].solution.as_ref().unwrap()]
        ),
        Ok(start)
    );
}

#[test]
fn a_shore_limit_below_one_and_a_negative_cost_are_refused() {
    let mut costs = tempfile::NamedTempFile::new().unwrap();
    write!(costs, "vertex,cost\n1,2\n3,-1").unwrap();
    let source = billhook::framework::Source::from_bytes("path", PATH).unwrap();
    let refusal = |options: Options| {
        problem("separator")
            .read(&source, &options)
            .err()
            .unwrap()
            .to_string()
    };
    assert!(refusal(Options::default().with("max-shore", 0)).contains("at least 1"));
    assert!(
        refusal(Options::default().with("costs", costs.path().display()))
            .contains("line 3: the cost -1 is negative")
    );
}
