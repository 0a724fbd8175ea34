//! Seeded instances in the layout of Zhang, Kabadi and Punnen.

use std::{collections::BTreeSet, fmt::Write, num::NonZeroU32};

use billhook_shared::{Flag, Generator, InputError, Options};
use rand::{Rng, seq::SliceRandom};

use crate::graph::{UnionFind, random_connected_graph};

/// The most conflicts that it makes.
const MAX_CONFLICTS: usize = 20_000_000;

pub const GENERATOR: Generator = Generator {
    name: "conflict-tree",
    about: "A random connected graph with random conflicts between its edges",
    flags: &[
        Flag::new("vertices", "N", "The number of vertices [default: 50]"),
        Flag::new("edges", "M", "The number of edges [default: 3 N]"),
        Flag::new(
            "conflicts",
            "C",
            "The number of conflicting pairs [default: 2 M]",
        ),
        Flag::new(
            "max-cost",
            "W",
            "Weights are drawn from 1 to W [default: 100]",
        ),
        Flag::switch(
            "feasible",
            "Keep one random spanning tree free of conflicts",
        ),
    ],
    write,
};

fn write(options: &Options, seed: u64) -> Result<String, InputError> {
    let vertices = options.get("vertices")?.unwrap_or(50);
    let max_cost = options
        .get::<NonZeroU32>("max-cost")?
        .map_or(100, u32::from);
    let mut random = billhook_shared::random(seed);
    let mut edges = random_connected_graph(vertices, options.get("edges")?, &mut random)?;
    edges.shuffle(&mut random);
    let mut components = UnionFind::new(vertices);
    // Under `--feasible` the edges of a random spanning tree get no conflict with each other.
    let plants_tree = options.has("feasible");
    let mut planted = Vec::new();
    for &(u, v) in &edges {
        planted.push(plants_tree && components.union(u as u32, v as u32));
    }
    let pairs_among = |count: usize| count.saturating_mul(count.saturating_sub(1)) / 2;
    let planted_count = planted.iter().filter(|&&planted| planted).count();
    let most = (pairs_among(edges.len()) - pairs_among(planted_count)).min(MAX_CONFLICTS);
    let count = options
        .get("conflicts")?
        .unwrap_or(most.min(2 * edges.len()));
    if count > most {
        return Err(InputError::usage(format!(
            "--conflicts {count}: this graph has room for {most}"
        )));
    }
    let mut conflicts = BTreeSet::new();
    while conflicts.len() < count {
        let a = random.random_range(0..edges.len());
        let b = random.random_range(0..edges.len());
        if a < b && !(planted[a] && planted[b]) {
            conflicts.insert((edges[a], edges[b]));
        }
    }
    edges.sort_unstable();
    let mut text = format!("{vertices}\n{}\n{count}\n", edges.len());
    for (u, v) in edges {
        let _ = writeln!(text, "{u} {v} {}", random.random_range(1..=max_cost));
    }
    for ((a, b), (c, d)) in conflicts {
        let _ = writeln!(text, "{a} {b} {c} {d}");
    }
    Ok(text)
}
