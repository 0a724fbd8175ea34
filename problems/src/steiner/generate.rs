//! Seeded instances in SteinLib's format.

use std::fmt::Write;

use billhook_shared::{Flag, Generator, InputError, Options};
use rand::{Rng, seq::index::sample};

use crate::graph::random_connected_graph;

pub const GENERATOR: Generator = Generator {
    name: "steiner",
    about: "A Steiner tree instance on a random connected graph or a grid",
    flags: &[
        Flag::new("vertices", "N", "The number of vertices [default: 100]"),
        Flag::new("edges", "M", "The number of edges [default: 3 N]"),
        Flag::new("terminals", "K", "The number of terminals [default: N / 5]"),
        Flag::new("max-cost", "C", "Costs are drawn from 1 to C [default: 10]"),
        Flag::switch(
            "grid",
            "Lay the vertices out in rows of a square grid, with coordinates, and ignore --edges",
        ),
        Flag::switch(
            "incidence",
            "Add 10 C to a cost for each end that is a terminal, and 10 C more; this defeats most reductions",
        ),
    ],
    write,
};

fn write(options: &Options, seed: u64) -> Result<String, InputError> {
    let vertices: usize = options.get("vertices")?.unwrap_or(100);
    let count = options.get("terminals")?.unwrap_or(vertices.div_ceil(5));
    let max_cost = u64::from(
        options
            .get::<std::num::NonZeroU32>("max-cost")?
            .map_or(10, u32::from),
    );
    let mut random = billhook_shared::random(seed);
    let wanted = if options.has("grid") {
        Some(vertices.saturating_sub(1))
    } else {
        options.get("edges")?
    };
    let mut edges = random_connected_graph(vertices, wanted, &mut random)?;
    if !(1..=vertices).contains(&count) {
        return Err(InputError::usage(format!(
            "--terminals {count}: expected 1 to {vertices}"
        )));
    }
    let width = vertices.isqrt();
    if options.has("grid") {
        let onward = |v: usize| {
            [(v, v + 1), (v, v + width)]
                .into_iter()
                .skip(usize::from((v + 1).is_multiple_of(width)))
        };
        edges = (0..vertices)
            .flat_map(onward)
            .filter(|edge| edge.1 < vertices)
            .collect();
    }
    let mut terminals = sample(&mut random, vertices, count).into_vec();
    terminals.sort_unstable();
    let mut text = format!(
        "33D32945 STP File, STP Format Version 1.0\n\nSECTION Graph\nNodes {vertices}\nEdges {}\n",
        edges.len()
    );
    for (u, v) in edges {
        let at_terminals = [u, v]
            .iter()
            .filter(|end| terminals.binary_search(end).is_ok())
            .count() as u64;
        let base = if options.has("incidence") {
            10 * max_cost * (1 + at_terminals)
        } else {
            0
        };
        let _ = writeln!(
            text,
            "E {} {} {}",
            u + 1,
            v + 1,
            base + random.random_range(1..=max_cost)
        );
    }
    let listed: String = terminals
        .iter()
        .map(|terminal| format!("T {}\n", terminal + 1))
        .collect();
    let _ = write!(
        text,
        "END\n\nSECTION Terminals\nTerminals {count}\n{listed}END\n\n"
    );
    if options.has("grid") {
        let placed: String = (0..vertices)
            .map(|v| format!("DD {} {} {}\n", v + 1, v % width, v / width))
            .collect();
        let _ = write!(text, "SECTION Coordinates\n{placed}END\n\n");
    }
    Ok(text + "EOF\n")
}
