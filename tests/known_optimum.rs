//! Every problem and method must keep a known optimum, on instances large enough for their fixings
//! to fire.
//!
//! Heuristics are off, since one that finds the optimum early hides a step that would lose it. The
//! cutoff is that of an incumbent which is barely worse, or far worse. Branch-and-cut also follows
//! the optimum as its debug solution, and fails at the first step that loses it. `BILLHOOK_SEEDS`
//! sets the number of instances of each kind.

mod support;

use std::sync::{Arc, Mutex};

use billhook::framework::{
    Context, Engine, Explored, Finding, Goal, Method, Model, Options, Search, Settings, Solution,
    Stop, Subproblem,
};
use billhook_search::BranchAndCut;
use support::{generate, problem, read, settings};

/// The work of a lease, and the most leases in a search.
const LEASE_WORK: u64 = 2_000_000;
const LEASES: usize = 150;

/// Searches by the first strategy for solutions below `cutoff`. Returns each incumbent in turn,
/// unless the search takes too long.
fn search(
    model: &Arc<dyn Model>,
    settings: &Settings,
    cutoff: f64,
) -> Result<Option<Vec<Solution>>, String> {
    let found = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&found);
    let goal = Goal {
        step: model.step(),
        ..Goal::default()
    };
    let context = Context::new(Arc::clone(model), goal, move |_, finding| {
        if let Finding::Solution(solution) = finding {
            sink.lock().unwrap().push(Solution::clone(&solution));
        }
    });
    context.lower_cutoff(cutoff);
    let strategy = model.strategies(settings)[0];
    let mut search: Box<dyn Search> = match Arc::clone(model).engine(&strategy, settings) {
        Engine::BranchAndCut(formulation) => Box::new(BranchAndCut::new(
            formulation,
            &**model,
            strategy.method,
            settings,
        )),
        Engine::Search(search) => search,
    };
    let mut open = vec![Subproblem::root(f64::NEG_INFINITY)];
    for _ in 0..LEASES {
        open.retain(|node| !context.prunes(node.bound));
        let Some(node) = open.pop() else {
            return Ok(Some(found.lock().unwrap().clone()));
        };
        context.begin(node.bound, LEASE_WORK, u64::MAX);
        match search.explore(node, &context)? {
            Explored::Open(nodes) => open.extend(nodes),
            other => return Err(format!("{other:?}")),
        }
    }
    Ok(None)
}

fn keeps_the_optimum(name: &str, kind: &str, flags: &[(&str, &str)], methods: &[Method]) {
    let problem = problem(name);
    let maker = *billhook::PROBLEMS
        .iter()
        .find(|maker| maker.generators().iter().any(|one| one.name == kind))
        .unwrap();
    let options = flags
        .iter()
        .fold(Options::default(), |options, (flag, value)| {
            options.with(flag, value)
        });
    let seeds = std::env::var("BILLHOOK_SEEDS").map_or(4, |count| count.parse().unwrap());
    let mut finished = 0;
    for seed in 0..seeds {
        let instance = read(
            problem,
            &generate(maker, kind, &options, seed),
            &Options::default(),
        );
        let plain = instance.reduce(
            &settings(Method::Auto, false, false),
            None,
            &Stop::default(),
        );
        let [part] = &plain.parts[..] else { continue };
        let model = problem.decode(&part.model).unwrap();
        let reference = search(&model, &settings(Method::Auto, true, true), f64::INFINITY).unwrap();
        let Some(optimum) = reference.as_ref().and_then(|incumbents| incumbents.last()) else {
            continue;
        };
        let (value, size) = (optimum.objective, optimum.objective.abs().max(1.0));

        let mut runner_up = None::<Solution>;
        for (&method, margin) in methods
            .iter()
            .flat_map(|method| [1e-5, 0.01, 0.2].map(|margin| (method, margin)))
        {
            let mut settings = settings(method, false, seed % 2 == 0);
            (settings.seed, settings.witness) = (seed, Some(optimum.values.clone()));
            let case = format!("{kind} {seed} by {method}, with a margin of {margin}");
            let cutoff = value + (margin * size).max(model.step());
            let Some(incumbents) = search(&model, &settings, cutoff).expect(&case) else {
                continue;
            };
            let best = incumbents
                .last()
                .map_or(f64::INFINITY, |best| best.objective);
            assert!(
                (best - value).abs() <= 1e-6 * size,
                "{case}: {best} for {value}"
            );
            finished += 1;
            runner_up = incumbents
                .into_iter()
                .rfind(|other| other.objective > value + 1e-6 * size)
                .or(runner_up);
        }

        // Reductions too must keep the optimum, with no incumbent and with one that is not optimal.
        let restore = |solution: &Solution| {
            instance
                .restore(&plain.recipe, &[&solution.values])
                .unwrap()
        };
        let expected = instance.check(&restore(optimum)).unwrap();
        for start in [None, runner_up.as_ref().map(restore)] {
            let mut settings = settings(Method::Auto, false, true);
            settings.seed = seed;
            let snapshot = support::snapshot_from(problem, &*instance, &settings, start.as_ref());
            let objective = support::resume(problem, &*instance, snapshot, 2, LEASE_WORK)
                .objective
                .unwrap();
            let gap = instance.default_gap().allowance(expected);
            assert!(
                (objective - expected).abs() <= gap + 1e-6,
                "{kind} {seed}, reduced: {objective} for {expected}"
            );
        }
    }
    assert!(
        finished >= seeds as usize * methods.len(),
        "only {finished} searches of {kind} finished"
    );
}

#[test]
fn steiner_trees_on_sparse_graphs_with_many_terminals() {
    let flags = [
        ("vertices", "200"),
        ("edges", "330"),
        ("terminals", "70"),
        ("max-cost", "1000"),
    ];
    keeps_the_optimum(
        "steiner",
        "steiner",
        &flags,
        &[Method::Simplex, Method::Hybrid],
    );
    let flags = [
        ("vertices", "144"),
        ("grid", ""),
        ("terminals", "30"),
        ("max-cost", "100"),
    ];
    keeps_the_optimum(
        "steiner",
        "steiner",
        &flags,
        &[Method::Simplex, Method::Volume, Method::Search],
    );
}

#[test]
fn maximum_cuts() {
    keeps_the_optimum(
        "maxcut",
        "torus",
        &[("size", "10")],
        &[Method::Simplex, Method::Volume, Method::Hybrid],
    );
    keeps_the_optimum(
        "maxcut",
        "weighted-graph",
        &[("vertices", "26")],
        &[Method::Simplex, Method::Sdp],
    );
}

#[test]
fn conflict_trees() {
    let flags = [
        ("vertices", "25"),
        ("edges", "80"),
        ("conflicts", "220"),
        ("feasible", ""),
    ];
    keeps_the_optimum(
        "conflict-tree",
        "conflict-tree",
        &flags,
        &[Method::Search, Method::Simplex, Method::Volume],
    );
}

#[test]
fn separators() {
    let flags = [("vertices", "22"), ("density", "0.25")];
    keeps_the_optimum(
        "separator",
        "random-graph",
        &flags,
        &[Method::Search, Method::Simplex, Method::Hybrid],
    );
}

#[test]
fn pathwidths() {
    keeps_the_optimum(
        "pathwidth",
        "grid-graph",
        &[("rows", "2"), ("cols", "4")],
        &[Method::Simplex],
    );
    keeps_the_optimum(
        "pathwidth",
        "random-graph",
        &[("vertices", "34"), ("density", "0.2")],
        &[Method::Search],
    );
}

#[test]
fn mixed_integer_programs() {
    keeps_the_optimum(
        "mip",
        "facilities",
        &[("sites", "10"), ("customers", "20")],
        &[Method::Simplex, Method::Hybrid],
    );
    keeps_the_optimum(
        "mip",
        "set-cover",
        &[("elements", "100"), ("sets", "300")],
        &[Method::Simplex, Method::Volume],
    );
}
