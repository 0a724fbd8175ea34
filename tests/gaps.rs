//! The bound of a search that stops at a gap: it is valid, and it is the best one proved.

mod support;

use billhook::framework::{Gap, Instance, Method, Options, Problem, Settings, Stop};
use billhook_coordinator::{Known, Snapshot};
use support::{Solved, Status};

const GAPS: [Gap; 5] = [
    Gap {
        relative: 1e-4,
        absolute: 1e-6,
    },
    Gap {
        relative: 0.02,
        absolute: 0.0,
    },
    Gap {
        relative: 0.3,
        absolute: 0.0,
    },
    Gap {
        relative: 5.0,
        absolute: 0.0,
    },
    Gap {
        relative: 0.0,
        absolute: 2.5,
    },
];

/// `BILLHOOK_GAP_SEEDS` sets the number of instances of each kind.
fn seeds() -> u64 {
    std::env::var("BILLHOOK_GAP_SEEDS").map_or(4, |count| count.parse().unwrap())
}

fn solve(
    problem: &dyn Problem,
    instance: &dyn Instance,
    settings: &Settings,
    gap: Gap,
    lease_work: u64,
) -> Solved {
    let reduction = instance.reduce(settings, None, &Stop::default());
    let known = reduction.known.clone();
    let mut snapshot = Snapshot::new(problem, &[], settings.clone(), gap, reduction).unwrap();
    if let Some(answer) = known {
        snapshot.offer(Known::new(
            instance.sense().apply(instance.check(&answer).unwrap()),
            &answer,
        ));
    }
    support::resume(
        problem,
        instance,
        snapshot,
        1 + settings.seed % 2,
        lease_work,
    )
}

/// Solves seeded instances under each gap and method, and compares with the optimum that no gap
/// gives.
fn compare(name: &str, kind: &str, flags: &[(&str, &str)], methods: &[Method]) {
    let problem = support::problem(name);
    let generator = if name == "pathwidth" {
        support::problem("separator")
    } else {
        problem
    };
    let options = flags.iter().fold(Options::default(), |all, (flag, value)| {
        all.with(flag, value)
    });
    let mut stopped_short = 0;
    for seed in 0..seeds() {
        let text = support::generate(generator, kind, &options, seed);
        let instance = support::read(problem, &text, &Options::default());
        let minimised = |value| instance.sense().apply(value);
        let exact = solve(
            problem,
            &*instance,
            &Settings::default(),
            Gap::default(),
            u64::MAX,
        );
        let optimum = minimised(exact.objective.unwrap());
        let rounding = 1e-8 * optimum.abs();
        for &method in methods {
            for (turn, gap) in (seed..).zip(GAPS) {
                // Without heuristics the incumbents are poor, and short leases make the coordinator
                // prune too.
                let mut settings = support::settings(method, turn % 3 != 0, turn % 4 < 2);
                settings.seed = seed;
                let solved = solve(
                    problem,
                    &*instance,
                    &settings,
                    gap,
                    [20_000, 2_000_000][(turn / 2 % 2) as usize],
                );
                let (objective, bound) = (
                    minimised(solved.objective.unwrap()),
                    minimised(solved.bound),
                );
                let case = format!(
                    "{name} {method}, seed {seed}, {gap:?}: {bound} <= {optimum} <= {objective}"
                );
                assert_eq!(solved.status, Status::Optimal, "{case}");
                assert!(bound <= optimum + rounding, "{case}");
                assert!(objective - bound <= gap.allowance(objective), "{case}");
                stopped_short += u32::from(objective > optimum + rounding);
            }
        }
    }
    assert!(
        stopped_short > 0,
        "no run of {name} ended on a worse solution, so no bound could have been wrong"
    );
}

#[test]
fn a_milp_has_a_valid_bound_under_any_gap() {
    let methods = [Method::Simplex, Method::Highs];
    compare(
        "mip",
        "facilities",
        &[("sites", "8"), ("customers", "14")],
        &methods,
    );
    compare(
        "mip",
        "set-cover",
        &[("elements", "120"), ("sets", "90")],
        &methods,
    );
}

#[test]
fn so_has_a_steiner_tree() {
    let flags = [
        ("vertices", "40"),
        ("edges", "140"),
        ("terminals", "12"),
        ("incidence", ""),
    ];
    compare(
        "steiner",
        "steiner",
        &flags,
        &[Method::Search, Method::Simplex],
    );
}

#[test]
fn so_has_a_conflict_tree() {
    let flags = [
        ("vertices", "16"),
        ("edges", "50"),
        ("conflicts", "140"),
        ("feasible", ""),
    ];
    compare(
        "conflict-tree",
        "conflict-tree",
        &flags,
        &[Method::Search, Method::Simplex, Method::Volume],
    );
}

#[test]
fn so_has_a_separator() {
    let flags = [("vertices", "18"), ("density", "0.3")];
    compare(
        "separator",
        "random-graph",
        &flags,
        &[Method::Search, Method::Simplex],
    );
}

#[test]
fn so_has_a_pathwidth() {
    compare(
        "pathwidth",
        "random-graph",
        &[("vertices", "22"), ("density", "0.2")],
        &[Method::Search],
    );
}

#[test]
fn so_has_a_maximum_cut() {
    let flags = [("vertices", "26"), ("density", "0.4")];
    compare(
        "maxcut",
        "weighted-graph",
        &flags,
        &[Method::Simplex, Method::Pdhg, Method::Sdp],
    );
}
