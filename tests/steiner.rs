//! Steiner trees through the coordinator and the workers, against a dynamic program.

mod support;

use billhook::framework::{Method, Options, Source, Stop, random};
use rand::Rng;
use serde_json::json;
use support::{Status, generate, problem, read, settings, solve};

struct Case {
    vertices: usize,
    edges: Vec<(usize, usize, f64)>,
    terminals: Vec<usize>,
}

impl Case {
    /// Odd seeds are small graphs of any shape. Even ones are covering problems, whose relaxations
    /// are fractional: terminals hang on a few vertices each, and those on a hub. All are rich in
    /// ties.
    fn seeded(seed: u64) -> Self {
        let mut random = random(seed);
        let (vertices, count) = (random.random_range(14..24), random.random_range(2..9));
        let (least, most) = [(0, 2), (1, 1), (1, 3), (10, 12)][random.random_range(0..4)];
        let unit = [1.0, 1.0, 0.1, std::f64::consts::E][random.random_range(0..4)];
        let mut draw = |low: usize, high: usize| random.random_range(low..high);
        let (mut pairs, count): (Vec<_>, _) = if seed % 2 == 1 {
            (
                (0..draw(vertices, 3 * vertices))
                    .map(|_| (draw(0, vertices), draw(0, vertices)))
                    .collect(),
                count,
            )
        } else {
            let spokes = (8..vertices).map(|vertex| (0, vertex));
            (
                spokes
                    .chain((4..32).map(|link| (link / 4, draw(8, vertices))))
                    .collect(),
                8,
            )
        };
        pairs.extend((0..3).map(|_| (draw(8, vertices), draw(8, vertices))));
        let edges = pairs
            .into_iter()
            .map(|(u, v)| (u, v, unit * draw(least, most + 1) as f64))
            .collect();
        Self {
            vertices,
            edges,
            terminals: (0..count).collect(),
        }
    }

    fn text(&self) -> String {
        let edges: String = self
            .edges
            .iter()
            .map(|(u, v, cost)| format!("E {} {} {cost}\n", u + 1, v + 1))
            .collect();
        let terminals: String = self
            .terminals
            .iter()
            .map(|terminal| format!("T {}\n", terminal + 1))
            .collect();
        format!(
            "SECTION Graph\nNodes {}\n{edges}END\nSECTION Terminals\n{terminals}END\nEOF\n",
            self.vertices
        )
    }

    /// By Dreyfus and Wagner, on the table of all distances. Infinite if there is no tree.
    fn optimum(&self) -> f64 {
        let all = 0..self.vertices;
        let mut distances = vec![vec![f64::INFINITY; self.vertices]; self.vertices];
        for (u, v, cost) in self
            .edges
            .iter()
            .copied()
            .chain(all.clone().map(|v| (v, v, 0.0)))
        {
            distances[u][v] = distances[u][v].min(cost);
            distances[v][u] = distances[u][v];
        }
        for (via, u, v) in (0..all.end.pow(3))
            .map(|at| (at / all.end / all.end, at / all.end % all.end, at % all.end))
        {
            distances[u][v] = distances[u][v].min(distances[u][via] + distances[via][v]);
        }
        let least = |values: &mut dyn Iterator<Item = f64>| values.fold(f64::INFINITY, f64::min);
        let mut trees: Vec<Vec<f64>> = vec![Vec::new()];
        for set in 1_usize..1 << (self.terminals.len() - 1) {
            let parts = (1..set).filter(|part| part & set == *part);
            let fork = |v: usize| {
                least(
                    &mut parts
                        .clone()
                        .map(|part| trees[part][v] + trees[set ^ part][v]),
                )
            };
            let mut forks: Vec<f64> = all.clone().map(fork).collect();
            if set.is_power_of_two() {
                forks[self.terminals[1 + set.ilog2() as usize]] = 0.0;
            }
            trees.push(
                all.clone()
                    .map(|v| least(&mut all.clone().map(|u| forks[u] + distances[u][v])))
                    .collect(),
            );
        }
        trees[trees.len() - 1][self.terminals[0]]
    }
}

/// Solves `count` graphs with heuristics and reductions off in turn. Some must need branching.
fn agrees_with_the_dynamic_program(method: Method, count: u64) {
    let mut branched = 0;
    for seed in 0..count {
        let case = Case::seeded(seed);
        let mut settings = settings(method, seed / 2 % 4 == 1, seed / 2 % 4 == 2);
        if seed / 8 % 2 == 1 {
            settings.options = Options::default()
                .with("cold-start", "")
                .with("reduce", "simple");
        }
        let (solved, optimum) = (
            solve(problem("steiner"), &case.text(), &settings),
            case.optimum(),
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
        if let Some(objective) = solved.objective {
            assert!(
                (objective - optimum).abs() < 1e-7 && (solved.bound - optimum).abs() < 1e-6,
                "seed {seed}: {solved:?}"
            );
        }
        branched += u64::from(solved.nodes > 1);
    }
    assert!(branched > 0);
}

#[test]
fn search_is_exact() {
    agrees_with_the_dynamic_program(Method::Search, 3000);
}

#[test]
fn simplex_is_exact() {
    agrees_with_the_dynamic_program(Method::Simplex, 1000);
}

#[test]
fn volume_is_exact() {
    agrees_with_the_dynamic_program(Method::Volume, 300);
}

#[test]
fn hybrid_is_exact() {
    agrees_with_the_dynamic_program(Method::Hybrid, 300);
}

#[test]
fn tiny_costs_give_the_same_tree() {
    for seed in 0..60 {
        let mut case = Case::seeded(seed);
        let optimum = case.optimum();
        case.edges.iter_mut().for_each(|edge| edge.2 *= 1e-13);
        let solved = solve(
            problem("steiner"),
            &case.text(),
            &settings(Method::Auto, false, seed % 4 < 2),
        );
        let objective = solved
            .objective
            .map_or(f64::INFINITY, |objective| objective * 1e13);
        assert!(
            objective == optimum || (objective - optimum).abs() < 1e-6,
            "seed {seed}: {objective} for {optimum}"
        );
    }
}

#[test]
fn no_cut_or_fixing_loses_an_optimum_of_a_larger_graph() {
    let steiner = problem("steiner");
    for seed in 0..6 {
        let options = Options::default()
            .with("vertices", 50)
            .with("edges", 220)
            .with("terminals", 14)
            .with("incidence", "");
        let text = generate(steiner, "steiner", &options, seed);
        let optimum = solve(steiner, &text, &settings(Method::Auto, true, true));
        // Without reductions, a solution of the only part lists the edges by their place in the
        // file.
        let listed = optimum.answer.as_ref().unwrap()["edges"]
            .as_array()
            .unwrap();
        let lines = text.lines().filter(|line| line.starts_with("E "));
        let is_listed = |line: &str| {
            listed
                .iter()
                .any(|edge| line.starts_with(&format!("E {} {} ", edge[0], edge[1])))
        };
        let witness: Vec<f64> = (0..)
            .zip(lines)
            .filter(|(_, line)| is_listed(line))
            .map(|(at, _)| f64::from(at))
            .collect();
        for method in [
            Method::Search,
            Method::Simplex,
            Method::Volume,
            Method::Pdhg,
        ] {
            let mut settings = settings(method, false, seed % 2 == 0);
            (settings.options, settings.witness) = (
                Options::default().with("reduce", "none"),
                Some(witness.clone()),
            );
            assert_eq!(
                solve(steiner, &text, &settings).objective,
                optimum.objective,
                "seed {seed}, {method}"
            );
        }
    }
}

/// A grid with a group of neighbouring vertices behind each terminal, as in wire routing. The dual
/// ascent leaves a gap on most of these.
fn grid_with_groups(seed: u64) -> String {
    const SIDE: usize = 13;
    const GROUPS: usize = 44;
    let random = &mut billhook_shared::random(seed);
    let mut edges = Vec::new();
    for vertex in 1..=SIDE * SIDE {
        if vertex % SIDE > 0 {
            edges.push((vertex, vertex + 1, random.random_range(2..6)));
        }
        if vertex + SIDE <= SIDE * SIDE {
            edges.push((vertex, vertex + SIDE, random.random_range(2..6)));
        }
    }
    let terminals = SIDE * SIDE + 1..=SIDE * SIDE + GROUPS;
    for terminal in terminals.clone() {
        let first = random.random_range(1..=SIDE * SIDE - 4);
        edges.extend((first..first + 5).map(|vertex| (vertex, terminal, 100_000)));
    }
    let (vertices, count) = (terminals.end(), edges.len());
    let mut text = format!("SECTION Graph\nNodes {vertices}\nEdges {count}\n");
    text.extend(
        edges
            .iter()
            .map(|(u, v, cost)| format!("E {u} {v} {cost}\n")),
    );
    text += &format!("END\nSECTION Terminals\nTerminals {GROUPS}\n");
    text.extend(terminals.map(|terminal| format!("T {terminal}\n")));
    text + "END\nEOF\n"
}

#[test]
fn flow_rounds_prove_what_the_search_has_to_branch_for() {
    let mut spared = 0;
    for seed in 0..10 {
        let text = grid_with_groups(seed);
        let [searched, reduced] = [Method::Search, Method::Auto]
            .map(|method| solve(problem("steiner"), &text, &settings(method, true, true)));
        assert_eq!(reduced.status, Status::Optimal);
        assert_eq!(reduced.objective, searched.objective, "seed {seed}");
        spared += u32::from(reduced.nodes == 0 && searched.nodes > 0);
    }
    assert!(spared > 0);
}

const PATH: &str = "SECTION Graph\nNodes 4\nEdges 4\nE 1 2 3\nE 2 3 4\nE 3 1 9\nE 3 4 0\nEND\nSECTION Terminals\nTerminals 2\nT 1\nT 3\nEND\nEOF\n";

#[test]
fn one_terminal_or_none_needs_no_edge() {
    for terminals in ["Terminals 1\nT 4\n", "Terminals 0\n"] {
        for reductions in [false, true] {
            let text = PATH.replace("Terminals 2\nT 1\nT 3\n", terminals);
            let solved = solve(
                problem("steiner"),
                &text,
                &settings(Method::Auto, true, reductions),
            );
            assert_eq!(
                (solved.status, solved.answer),
                (Status::Optimal, Some(json!({"edges": []})))
            );
        }
    }
}

#[test]
fn bad_files_and_other_variants_are_refused_by_name() {
    for (old, new, complaint) in [
        ("E 1 2 3", "E 1 2 -3", "line 4: the cost -3 is negative"),
        (
            "T 3",
            "T 7",
            "line 12: terminal 7 is not among the 4 vertices",
        ),
        (
            "E 1 2 3",
            "A 1 2 3",
            "line 4: this is a directed Steiner problem",
        ),
        (
            "T 3",
            "TP 3 5",
            "line 12: this is a prize-collecting Steiner problem",
        ),
        ("EOF", "SECTION MaximumDegrees", "degree-constrained"),
        (
            "E 3 4 0\n",
            "",
            "line 3: 4 edges are announced, but 3 are listed",
        ),
        (
            "T 3\nEND\nEOF\n",
            "",
            "the file ends inside the section `terminals`",
        ),
    ] {
        let source = Source::from_bytes("a.stp", PATH.replace(old, new)).unwrap();
        let error = problem("steiner")
            .read(&source, &Options::default())
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn the_check_names_what_is_wrong_and_pace_solutions_read_back() {
    let instance = read(problem("steiner"), PATH, &Options::default());
    for (edges, complaint) in [
        (json!([[1, 2]]), "terminal 3 is not joined"),
        (json!([[1, 4]]), "edge 1-4 is not in the instance"),
        (json!([[1, 3], [3, 1]]), "listed twice"),
        (json!([[1, 2], [2, 3], [1, 3]]), "cycle"),
    ] {
        assert!(
            instance
                .check(&json!({ "edges": edges }))
                .unwrap_err()
                .contains(complaint)
        );
    }
    let answer = json!({"edges": [[1, 2], [2, 3]]});
    let text = instance
        .write_solution(&answer, instance.check(&answer).unwrap())
        .unwrap();
    assert_eq!(text, "VALUE 7\n1 2\n2 3\n");
    assert_eq!(
        instance.read_solution(&Source::from_bytes("a.ost", text).unwrap()),
        Ok(answer)
    );
}

#[test]
fn an_edge_list_takes_its_terminals_from_a_second_file() {
    let terminals = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&terminals, "Ayr\nEly\n").unwrap();
    let mut settings = settings(Method::Auto, true, true);
    settings.options = Options::default().with("terminals", terminals.path().display());
    let solved = solve(
        problem("steiner"),
        "from,to,cost\nAyr,Bath,1.5\nBath,Ely,2\nAyr,Ely,4\n",
        &settings,
    );
    assert_eq!(
        solved.answer,
        Some(json!({"edges": [["Ayr", "Bath"], ["Bath", "Ely"]]}))
    );
}

#[test]
fn a_stopped_reduction_still_has_a_tree_and_a_valid_bound() {
    let steiner = problem("steiner");
    let text = generate(
        steiner,
        "steiner",
        &Options::default().with("vertices", 400).with("grid", ""),
        1,
    );
    let (instance, settings, stop) = (
        read(steiner, &text, &Options::default()),
        settings(Method::Auto, true, true),
        Stop::default(),
    );
    stop.set();
    let reduction = instance.reduce(&settings, None, &stop);
    let cost = instance.check(
        &instance
            .restore(
                &reduction.recipe,
                &[reduction.parts[0].solution.as_ref().unwrap()],
            )
            .unwrap(),
    );
    let optimum = solve(steiner, &text, &settings).objective.unwrap();
    assert!((reduction.offset + reduction.parts[0].bound..=cost.unwrap()).contains(&optimum));
}
