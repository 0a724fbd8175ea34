//! Random graphs for the generators.

use std::collections::BTreeSet;

use billhook_shared::{InputError, Random};
use rand::{Rng, seq::SliceRandom};

/// The most vertices or edges that a generator makes.
const MAX_SIZE: usize = 20_000_000;

/// The edges of a connected simple graph, ascending: a random tree, and then random pairs up to
/// `edges`, by default three for each vertex. An error names the flag `--vertices` or `--edges`.
pub fn random_connected_graph(
    vertices: usize,
    edges: Option<usize>,
    random: &mut Random,
) -> Result<Vec<(usize, usize)>, InputError> {
    if !(1..=MAX_SIZE).contains(&vertices) {
        return Err(InputError::usage(format!(
            "--vertices {vertices}: expected 1 to {MAX_SIZE}"
        )));
    }
    let least = vertices - 1;
    let most = (vertices.saturating_mul(vertices - 1) / 2).min(MAX_SIZE);
    let edges = edges.unwrap_or(most.min(3 * vertices));
    if !(least..=most).contains(&edges) {
        return Err(InputError::usage(format!(
            "--edges {edges}: expected {least} to {most} for {vertices} vertices"
        )));
    }
    let mut order: Vec<usize> = (0..vertices).collect();
    order.shuffle(random);
    let pair = |u: usize, v: usize| (u.min(v), u.max(v));
    let mut chosen: BTreeSet<_> = (1..vertices)
        .map(|at| pair(order[at], order[random.random_range(0..at)]))
        .collect();
    while chosen.len() < edges {
        let u = random.random_range(0..vertices);
        let v = random.random_range(0..vertices);
        if u != v {
            chosen.insert(pair(u, v));
        }
    }
    Ok(chosen.into_iter().collect())
}
