//! Seeded graphs, in the DIMACS format.

use billhook_shared::{Flag, Generator, InputError, Options};
use rand::Rng;

/// Each pair of vertices is looked at, so this keeps the time to about a second.
const MAX_VERTICES: usize = 20_000;

pub(super) const GENERATORS: &[Generator] = &[Generator {
    name: "random-graph",
    about: "A graph in which each pair of vertices is joined with the same probability",
    flags: &[
        Flag::new("vertices", "N", "The number of vertices [default: 60]"),
        Flag::new(
            "density",
            "P",
            "The probability of each edge [default: 0.1]",
        ),
    ],
    write: random_graph,
}];

fn random_graph(options: &Options, seed: u64) -> Result<String, InputError> {
    let vertices: usize = options.get("vertices")?.unwrap_or(60);
    let density: f64 = options.get("density")?.unwrap_or(0.1);
    if vertices > MAX_VERTICES || !(0.0..=1.0).contains(&density) {
        return Err(InputError::usage(format!(
            "--vertices is at most {MAX_VERTICES}, and --density from 0 to 1"
        )));
    }
    let mut random = billhook_shared::random(seed);
    let pairs = (1..=vertices).flat_map(|u| (u + 1..=vertices).map(move |v| (u, v)));
    let edges: Vec<String> = pairs
        .filter(|_| random.random_bool(density))
        .map(|(u, v)| format!("e {u} {v}\n"))
        .collect();
    Ok(format!(
        "c random graph, density {density}, seed {seed}\np edge {vertices} {}\n{}",
        edges.len(),
        edges.concat()
    ))
}
