//! `billhook bound` against the whole linear program in HiGHS.

use billhook_lp::highs::{Ending, Highs, RowBatch};
use serde_json::Value;

use crate::harness::Folder;

/// The optimum over the semimetric polytope of the graph completed with zero weights.
fn by_highs(text: &str) -> f64 {
    let numbers = |line: &str| {
        line.split(' ')
            .map(|word| word.parse().unwrap())
            .collect::<Vec<f64>>()
    };
    let count = numbers(text.lines().next().unwrap())[0] as usize;
    let pair = |u: usize, v: usize| u.max(v) * (u.max(v) - 1) / 2 + u.min(v);
    let mut costs = vec![0.0; count * (count - 1) / 2];
    text.lines()
        .skip(1)
        .map(numbers)
        .for_each(|edge| costs[pair(edge[0] as usize - 1, edge[1] as usize - 1)] -= edge[2]);
    let (mut highs, mut rows) = (
        Highs::new(&costs, &vec![0.0; costs.len()], &vec![1.0; costs.len()]),
        RowBatch::default(),
    );
    for (u, v, w) in
        (0..count).flat_map(|u| (0..u).flat_map(move |v| (0..v).map(move |w| (u, v, w))))
    {
        for (signs, most) in [
            ([1.0, 1.0, 1.0], 2.0),
            ([1.0, -1.0, -1.0], 0.0),
            ([-1.0, 1.0, -1.0], 0.0),
            ([-1.0, -1.0, 1.0], 0.0),
        ] {
            rows.push(
                [pair(u, v), pair(u, w), pair(v, w)].into_iter().zip(signs),
                f64::NEG_INFINITY,
                most,
            );
        }
    }
    assert!(highs.add_rows(&rows));
    assert_eq!(highs.run(&|| false), Ending::Optimal);
    -highs.objective()
}

/// The least left side of any cycle inequality, by Floyd and Warshall on the double cover.
fn shortest_odd_cycle(edges: &[Value]) -> f64 {
    let mut distances = vec![[f64::INFINITY; 64]; 64];
    for edge in edges {
        let (u, v, value) = (
            edge[0].as_u64().unwrap() as usize,
            edge[1].as_u64().unwrap() as usize,
            edge[2].as_f64().unwrap(),
        );
        assert!((0.0..=1.0).contains(&value));
        for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let length = if a == b { value } else { 1.0 - value };
            (
                distances[2 * u + a][2 * v + b],
                distances[2 * v + b][2 * u + a],
            ) = (length, length);
        }
    }
    for (via, from, to) in
        (0..64).flat_map(|via| (0..64).flat_map(move |from| (0..64).map(move |to| (via, from, to))))
    {
        distances[from][to] = distances[from][to].min(distances[from][via] + distances[via][to]);
    }
    (0..32)
        .map(|vertex| distances[2 * vertex][2 * vertex + 1])
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn each_method_brackets_the_semimetric_optimum_between_its_bound_and_a_feasible_point() {
    let graphs = [
        "clique --vertices 18 --weights -50..50",
        "clique --vertices 16 --weights -10..80",
        "planar --vertices 20 --density 0.8 --weights -100..100",
        "weighted-graph --vertices 20 --density 0.5 --weights gaussian",
        "torus --size 4",
    ];
    let folder = Folder::new();
    for (seed, graph) in graphs.iter().enumerate() {
        folder.run(&format!("generate {graph} --seed {seed} -o graph.mc"));
        let optimum = by_highs(&String::from_utf8(folder.read("graph.mc")).unwrap());
        let methods = [
            ("auto", 1e-7),
            ("bundle", 1e-7),
            ("bundle --oracle rooted --root 3", 1e-7),
            ("hybrid", 1e-7),
            ("simplex", 1e-7),
        ];
        for (method, accuracy) in methods
            .into_iter()
            .chain([("volume", 3e-3), ("volume --oracle rooted", 3e-3)])
        {
            let result = folder
                .run(&format!(
                    "bound graph.mc --method {method} --point point.json --json -"
                ))
                .json();
            let [bound, feasible] =
                ["bound", "feasible_value"].map(|field| result[field].as_f64().unwrap());
            let case = format!("{graph}, {method}: {feasible} and {bound} round {optimum}");
            assert_eq!(result["status"], "relaxation_solved");
            assert!(
                feasible <= optimum * (1.0 + 1e-11)
                    && optimum <= bound * (1.0 + 1e-11)
                    && bound <= optimum * (1.0 + accuracy),
                "{case}"
            );
            assert!(
                result["accuracy"].as_f64().unwrap() <= if accuracy < 1e-6 { 1e-3 } else { 0.1 },
                "{case}"
            );
            let point: Value = serde_json::from_slice(&folder.read("point.json")).unwrap();
            assert!(
                shortest_odd_cycle(point["edges"].as_array().unwrap()) >= 1.0,
                "{case}"
            );
        }
    }
}

#[test]
fn a_falling_ray_is_unbounded_only_from_a_feasible_point() {
    let folder = Folder::new();
    for (rows, status) in [
        ("z >= 1", "unbounded"),
        ("z + w >= 3\n z - w >= 0\n z <= 1", "infeasible"),
    ] {
        folder.write(
            "ray.lp",
            format!("max\n x\nst\n x - y <= 1\n {rows}\ngeneral\n x\nend\n"),
        );
        let result = folder.run("bound ray.lp --json -").json();
        assert!(
            result["status"] == status
                && result["bound"].is_null()
                && result["objective"].is_null(),
            "{result}"
        );
    }
}
