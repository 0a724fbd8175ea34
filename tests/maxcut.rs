//! Max-cut and QUBO against brute force, and the relaxations against HiGHS.

mod support;

use std::sync::Arc;

use billhook::framework::{
    Columns, Context, Cut, Domain, Engine, Formulation, Method, Model, Options, Point, Problem,
    Settings, Source, Stop, Strategy, random,
};
use billhook_lp::{Relaxation, StepBench};
use rand::{Rng, seq::SliceRandom};
use support::{Status, generate, problem, read, settings, solve};

type Edges = Vec<(usize, usize, f64)>;

fn maxcut() -> &'static dyn Problem {
    problem("maxcut")
}

/// Graphs of every density, with loops and parallel edges, and weights of one of six kinds.
fn graph(seed: u64, vertices: usize) -> Edges {
    let mut random = random(seed);
    let count = random.random_range(vertices..=vertices * vertices / 2);
    let edge = |_| {
        let weight = match seed % 6 {
            0 => 1.0,
            1 => [-1.0, 1.0][random.random_range(0..2)],
            2 => f64::from(random.random_range(-9..=9)),
            3 => f64::from(random.random_range(-2_000_000..=2_000_000)),
            4 => random.random_range(-1.0..3.0),
            _ => random.random_range(-1.0..1.0) * 10_f64.powi(random.random_range(-3..4)),
        };
        (
            random.random_range(0..vertices),
            random.random_range(0..vertices),
            weight,
        )
    };
    (0..count).map(edge).collect()
}

fn text(vertices: usize, edges: &Edges) -> String {
    edges.iter().fold(
        format!("{vertices} {}\n", edges.len()),
        |text, (u, v, w)| text + &format!("{} {} {w}\n", u + 1, v + 1),
    )
}

fn best_cut(vertices: usize, edges: &Edges) -> f64 {
    let weight = |set: u32| {
        edges
            .iter()
            .filter(|(u, v, _)| (set >> u ^ set >> v) & 1 == 1)
            .map(|edge| edge.2)
            .sum::<f64>()
    };
    (0..1 << (vertices - 1)).map(weight).fold(0.0, f64::max)
}

fn assert_optimal(solved: &support::Solved, expected: f64, case: &str) {
    let slack = 2e-9 * expected.abs().max(1.0);
    assert_eq!(solved.status, Status::Optimal, "{case}");
    assert!(
        (solved.objective.unwrap() - expected).abs() <= slack,
        "{case}: {solved:?}, expected {expected}"
    );
    assert!(
        (solved.bound - expected).abs() <= slack,
        "{case}: {solved:?}, expected {expected}"
    );
}

/// The unreduced model of a graph.
fn model(text: &str) -> Option<Arc<dyn Model>> {
    let reduction = read(maxcut(), text, &Options::default()).reduce(
        &settings(Method::Auto, true, false),
        None,
        &Stop::default(),
    );
    reduction
        .parts
        .first()
        .map(|part| maxcut().decode(&part.model).unwrap())
}

fn formulation(model: &Arc<dyn Model>) -> Box<dyn Formulation> {
    match Arc::clone(model).engine(&Strategy::new(Method::Volume), &Settings::default()) {
        Engine::BranchAndCut(formulation) => formulation,
        Engine::Search(_) => panic!("the volume method is branch-and-cut"),
    }
}

/// Every solution of a small model.
fn solutions(model: &dyn Model) -> Vec<Vec<f64>> {
    let vertices = (1..20)
        .find(|&count| model.evaluate(&vec![0.0; count]).is_ok())
        .unwrap();
    (0..1 << (vertices - 1))
        .map(|set: u32| {
            (0..vertices)
                .map(|vertex| f64::from(set >> vertex & 1))
                .collect()
        })
        .collect()
}

#[test]
fn every_method_matches_brute_force_with_heuristics_and_reductions_on_and_off() {
    let mut branched = 0;
    for seed in 0..36 {
        let (vertices, edges) = (16, graph(seed, 16));
        let expected = best_cut(vertices, &edges);
        for &method in maxcut().methods().iter().chain(&[Method::Auto]) {
            for (heuristics, reductions) in
                [(true, true), (false, true), (true, false), (false, false)]
            {
                let solved = solve(
                    maxcut(),
                    &text(vertices, &edges),
                    &settings(method, heuristics, reductions),
                );
                assert_optimal(
                    &solved,
                    expected,
                    &format!("seed {seed}, {method}, {heuristics}, {reductions}"),
                );
                branched += u64::from(solved.nodes > 1);
                let used_simplex = solved.profile.get("simplex iterations").count > 0;
                assert!(
                    !used_simplex || matches!(method, Method::Simplex | Method::Hybrid),
                    "{method} called simplex"
                );
            }
        }
    }
    assert!(branched > 30, "only {branched} runs branched");
}

#[test]
fn no_cut_fixing_or_pruning_loses_a_known_optimum() {
    for seed in 100..130 {
        let text = text(14, &graph(seed, 14));
        let model = model(&text).unwrap();
        let value = |solution: &Vec<f64>| model.evaluate(solution).unwrap();
        let witness = solutions(&*model)
            .into_iter()
            .min_by(|a, b| value(a).total_cmp(&value(b)))
            .unwrap();
        for method in [
            Method::Volume,
            Method::Simplex,
            Method::Hybrid,
            Method::Pdhg,
        ] {
            let mut settings = settings(method, false, false);
            settings.witness = Some(witness.clone());
            assert_optimal(
                &solve(maxcut(), &text, &settings),
                -value(&witness),
                &format!("seed {seed}, {method}"),
            );
        }
    }
}

#[test]
fn reductions_keep_the_optimum_of_sparse_graphs() {
    for seed in 0..1500 {
        let mut edges = graph(seed, 13);
        edges.truncate(14 + seed as usize % 40);
        assert_optimal(
            &solve(maxcut(), &text(13, &edges), &Settings::default()),
            best_cut(13, &edges),
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn blocks_that_share_vertices_add_up() {
    for seed in 0..12 {
        let (mut edges, mut expected) = (Edges::new(), 0.0);
        for block in 0..4 {
            let own = graph(seed + 6 * block as u64, 17);
            expected += best_cut(17, &own);
            // Each block's vertex 0 is some vertex of an earlier block.
            let place = |vertex: usize| {
                if vertex == 0 {
                    (seed as usize * 7) % (16 * block + 1)
                } else {
                    16 * block + vertex
                }
            };
            edges.extend(
                own.iter()
                    .map(|&(u, v, weight)| (place(u), place(v), weight)),
            );
        }
        assert_optimal(
            &solve(maxcut(), &text(65, &edges), &Settings::default()),
            expected,
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn the_methods_agree_on_graphs_beyond_brute_force() {
    let cases = [
        ("torus", Options::default().with("size", 9)),
        (
            "torus",
            Options::default()
                .with("size", 4)
                .with("dimensions", 3)
                .with("weights", "gaussian")
                .with("field", 0.3),
        ),
        (
            "weighted-graph",
            Options::default()
                .with("vertices", 28)
                .with("density", 0.5)
                .with("weights", "ones"),
        ),
        (
            "clique",
            Options::default()
                .with("vertices", 24)
                .with("weights", "-50..50"),
        ),
    ];
    for (seed, (kind, options)) in (0..8).zip(cases.iter().cycle()) {
        let text = generate(maxcut(), kind, options, seed);
        let expected = solve(maxcut(), &text, &settings(Method::Simplex, true, false))
            .objective
            .unwrap();
        for &method in maxcut().methods() {
            assert_optimal(
                &solve(maxcut(), &text, &settings(method, seed < 4, true)),
                expected,
                &format!("{kind} {seed}, {method}"),
            );
        }
    }
}

#[test]
fn a_crowd_whose_cuts_travel_with_the_nodes_finds_the_optimum() {
    let mut nodes = 0;
    for seed in 0..12 {
        let text = text(24, &graph(seed, 24));
        let expected = solve(maxcut(), &text, &settings(Method::Search, true, false));
        let method = [Method::Volume, Method::Simplex][seed as usize % 2];
        let solved = support::solve_in_crowd(maxcut(), &text, &settings(method, false, false));
        assert_optimal(
            &solved,
            expected.objective.unwrap(),
            &format!("seed {seed}"),
        );
        nodes += solved.nodes;
    }
    assert!(nodes > 12, "no tree branched");
}

/// Layers of `width` vertices, each joined to the next by two random matchings, as the rounds of a
/// tournament are.
fn layers(seed: u64, width: usize, count: usize) -> String {
    let (mut random, mut edges) = (random(seed), Edges::new());
    let mut places: Vec<usize> = (0..width).collect();
    for first in (0..2 * (count - 1)).map(|matching| matching / 2 * width) {
        places.shuffle(&mut random);
        for (place, other) in places.iter().enumerate() {
            let weight = [-1.0, 1.0][random.random_range(0..2)];
            edges.push((first + place, first + width + other, weight));
        }
    }
    text(width * count, &edges)
}

#[test]
fn the_dynamic_program_agrees_with_branch_and_cut_on_long_narrow_graphs() {
    for seed in 0..8 {
        let text = layers(seed, 8 + seed as usize, 12);
        let expected = solve(maxcut(), &text, &settings(Method::Pdhg, true, true));
        let solved = solve(
            maxcut(),
            &text,
            &settings(Method::Auto, false, seed % 2 == 0),
        );
        assert_eq!(solved.method, Method::Search);
        assert_optimal(
            &solved,
            expected.objective.unwrap(),
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn the_trial_chooses_the_bound_by_the_weights_and_not_by_the_size() {
    let method = |weights: &str| {
        let options = Options::default()
            .with("vertices", 420)
            .with("density", 0.05);
        let text = generate(
            maxcut(),
            "weighted-graph",
            &options.with("weights", weights),
            1,
        );
        model(&text).unwrap().strategies(&Settings::default())[0].method
    };
    // With negative weights alone, the empty cut meets the cycle bound.
    assert_eq!(
        [method("ones"), method("-9..-1")],
        [Method::Sdp, Method::Pdhg]
    );
}

#[test]
fn qubo_matches_brute_force_under_both_conventions() {
    for seed in 0..60 {
        let entries = graph(seed * 6 + 1 + seed % 5, 15);
        for (convention, factor) in [("twice", 2.0), ("once", 1.0)] {
            let term = |set: u32, &(i, j, q): &(usize, usize, f64)| {
                f64::from(set >> i & set >> j & 1) * if i == j { q } else { factor * q }
            };
            let expected = (0..1 << 15)
                .map(|set| entries.iter().map(|entry| term(set, entry)).sum::<f64>())
                .fold(0.0, f64::min);
            let mut settings = settings(Method::Auto, seed % 2 == 0, seed % 4 < 2);
            settings.options = Options::default().with("off-diagonal", convention);
            assert_optimal(
                &solve(problem("qubo"), &text(15, &entries), &settings),
                expected,
                &format!("seed {seed}, {convention}"),
            );
        }
    }
}

fn separate(formulation: &mut dyn Formulation, model: &Arc<dyn Model>, values: &[f64]) -> Vec<Cut> {
    let Columns {
        costs,
        lower,
        upper,
        ..
    } = formulation.columns();
    let (domain, mut cuts) = (Domain::new(lower, upper), Vec::new());
    let mut point = Point::new(values, &costs, &domain);
    point.depth = 1;
    formulation.separate(&point, &mut cuts, &Context::standalone(Arc::clone(model)));
    cuts
}

#[test]
fn every_cut_holds_for_every_cut_vector_and_cuts_off_its_point() {
    let mut families = [0; 4];
    for seed in 0..150 {
        let model = model(&text(9, &graph(seed, 9))).unwrap();
        let (mut formulation, mut random) = (formulation(&model), random(seed));
        let vectors: Vec<_> = solutions(&*model)
            .iter()
            .map(|solution| formulation.point(solution).unwrap())
            .collect();
        let value = |_| match seed % 3 {
            0 => random.random(),
            1 => [0.0, 0.0, 0.1, 0.5, 1.0][random.random_range(0..5)],
            _ => 0.66,
        };
        let values: Vec<f64> = (0..vectors[0].len()).map(value).collect();
        for cut in separate(&mut *formulation, &model, &values) {
            families[usize::from(cut.family())] += 1;
            assert!(cut.violation(&values) > 0.0, "seed {seed}: {cut:?}");
            assert!(
                vectors.iter().all(|vector| cut.violation(vector) <= 0.0),
                "seed {seed}: {cut:?}"
            );
        }
    }
    assert!(families.iter().all(|&count| count > 0), "{families:?}");
}

/// The relaxation of a small torus under simplex, with every violated cycle added.
fn cycle_relaxation(seed: u64) -> (Arc<dyn Model>, Relaxation, Domain) {
    let options = Options::default()
        .with("size", 4)
        .with("dimensions", 3)
        .with("weights", ["pm1", "gaussian"][seed as usize % 2]);
    let model = model(&generate(maxcut(), "torus", &options, seed)).unwrap();
    let (mut formulation, context) = (formulation(&model), Context::standalone(Arc::clone(&model)));
    let columns = formulation.columns();
    let domain = Domain::new(columns.lower.clone(), columns.upper.clone());
    let mut relaxation = Relaxation::new(Method::Simplex, columns, Vec::new(), None);
    loop {
        relaxation.solve(&domain, 0, &context);
        let cuts = separate(&mut *formulation, &model, relaxation.primal());
        if cuts
            .into_iter()
            .filter(|cut| relaxation.add_cut(Arc::new(cut.clone()), 0.0))
            .count()
            == 0
        {
            return (model, relaxation, domain);
        }
    }
}

fn under(method: Method, exact: &Relaxation) -> Relaxation {
    let mut relaxation = Relaxation::new(method, exact.columns().clone(), Vec::new(), None);
    exact
        .cuts()
        .iter()
        .for_each(|cut| _ = relaxation.add_cut(Arc::clone(cut), 0.0));
    relaxation
}

#[test]
fn first_order_bounds_approach_the_optimum_of_highs_and_never_pass_it() {
    for seed in 0..6 {
        let (model, exact, domain) = cycle_relaxation(seed);
        let context = Context::standalone(model);
        let optimum: f64 = exact
            .primal()
            .iter()
            .zip(&exact.columns().costs)
            .map(|(value, cost)| value * cost)
            .sum();
        for method in [Method::Volume, Method::Pdhg, Method::Hybrid] {
            let mut relaxation = under(method, &exact);
            for _ in 0..10 {
                relaxation.solve(&domain, 300, &context);
                assert!(
                    relaxation.safe_bound().bound <= optimum + 1e-9 * optimum.abs(),
                    "{method}, seed {seed}"
                );
            }
            let crossed = relaxation.cross_over_if_hybrid(&domain, &context);
            relaxation.solve(&domain, 300, &context);
            let shortfall = (optimum - relaxation.safe_bound().bound) / optimum.abs();
            assert!(
                shortfall < if crossed { 1e-9 } else { 5e-3 },
                "{method}, seed {seed}: {shortfall}"
            );
        }
    }
}

#[test]
fn the_tuned_volume_step_follows_its_plain_twin() {
    let (model, exact, domain) = cycle_relaxation(1);
    let mut relaxation = under(Method::Volume, &exact);
    relaxation.solve(&domain, 20, &Context::standalone(model));
    let mut paths = Vec::new();
    StepBench::new(&mut relaxation, &domain)
        .with_steps(|_, step| paths.push((0..12).map(|_| step(0.05)).collect::<Vec<_>>()));
    assert!(
        paths[1].iter().any(|step| step.0 > 0.01),
        "the steps go nowhere: {paths:?}"
    );
    for (tuned, plain) in paths[0].iter().zip(&paths[1]) {
        assert!(
            (tuned.0 - plain.0).abs() < 1e-3 && (tuned.1 - plain.1).abs() < 1e-3 * plain.1,
            "{tuned:?} against {plain:?}"
        );
    }
}

#[test]
fn a_broken_file_is_refused_with_its_line_and_the_cause() {
    let cases = [
        ("", "the file is empty"),
        ("3 2\n1 2 1\n", "line 2: the file is cut short"),
        ("3 1\n1 2 1\n2 3 1\n", "line 3: the header announces 1"),
        ("3 1\n1 4 1\n", "line 2: vertex 4 is beyond"),
        (
            "3 2\n0 1 1\n1 3 1\n",
            "line 2 has vertex 0 and line 3 has vertex 3",
        ),
        ("3 1\n1 2 inf\n", "line 2: expected a weight"),
        ("3 1\n1 2\n", "line 2: expected a weight"),
        ("99999999999 1\n1 2 1\n", "line 1: the number of vertices"),
    ];
    for (text, expected) in cases {
        let error = maxcut()
            .read(
                &Source::from_bytes("a.mc", text).unwrap(),
                &Options::default(),
            )
            .err()
            .unwrap()
            .to_string();
        assert!(
            error.starts_with("a.mc") && error.contains(expected),
            "{error}"
        );
    }
}

#[test]
fn answers_keep_the_labels_of_the_file() {
    let side = |text: &str| {
        solve(maxcut(), text, &Settings::default()).answer.unwrap()["side"].to_string()
    };
    assert_eq!(side("3 2\n0 1 -1\n1 2 1\n"), "[0,1]");
    assert_eq!(side("9 2\n# a comment\n4 6 -1\r\n6 7 1"), "[4,6]");
    assert_eq!(
        side("from,to,weight\nann,bo,-1\nbo,cy,1\n"),
        r#"["ann","bo"]"#
    );
}
