//! Graphs of known pathwidth, in PACE's format, with their vertices numbered at random.

use billhook_shared::{Flag, Generator, InputError, Options, Random};
use rand::{Rng, seq::SliceRandom};

use super::instance::MAX_COMPONENT;

/// The widest tree that stays within [`MAX_COMPONENT`].
const MAX_TREE_WIDTH: u32 = 9;

pub(super) const GENERATORS: &[Generator] = &[
    Generator {
        name: "grid-graph",
        about: "A grid, whose pathwidth is its shorter side",
        flags: &[
            Flag::new("rows", "R", "The number of rows [default: 6]"),
            Flag::new("cols", "C", "The number of columns [default: R]"),
        ],
        write: grid,
    },
    Generator {
        name: "pathwidth-tree",
        about: "A random one of the smallest trees of a given pathwidth",
        flags: &[Flag::new("width", "K", "The pathwidth [default: 3]")],
        write: tree,
    },
];

fn write(title: &str, vertices: usize, edges: &[(usize, usize)], random: &mut Random) -> String {
    let mut names: Vec<usize> = (1..=vertices).collect();
    names.shuffle(random);
    let mut text = format!("c {title}\np tw {vertices} {}\n", edges.len());
    text.extend(
        edges
            .iter()
            .map(|&(u, v)| format!("{} {}\n", names[u], names[v])),
    );
    text
}

fn grid(options: &Options, seed: u64) -> Result<String, InputError> {
    let rows: usize = options.get("rows")?.unwrap_or(6);
    let columns: usize = options.get("cols")?.unwrap_or(rows);
    let count = rows.saturating_mul(columns);
    if !(2..=MAX_COMPONENT).contains(&count) {
        return Err(InputError::usage(format!(
            "--rows times --cols must be from 2 to {MAX_COMPONENT}"
        )));
    }
    let across = (1..count)
        .filter(|vertex| vertex % columns > 0)
        .map(|vertex| (vertex - 1, vertex));
    let edges: Vec<_> = across
        .chain((columns..count).map(|vertex| (vertex - columns, vertex)))
        .collect();
    let title = format!("{rows} by {columns} grid, pathwidth {}", rows.min(columns));
    Ok(write(
        &title,
        count,
        &edges,
        &mut billhook_shared::random(seed),
    ))
}

/// Adds a tree from vertex `first` on, and returns its end. Three trees of width k, each joined
/// anywhere to one new vertex, make a tree of width k + 1.
fn grow(width: u32, first: usize, edges: &mut Vec<(usize, usize)>, random: &mut Random) -> usize {
    if width == 1 {
        edges.push((first, first + 1));
        return first + 2;
    }
    let mut end = first + 1;
    for _ in 0..3 {
        let start = end;
        end = grow(width - 1, start, edges, random);
        edges.push((first, random.random_range(start..end)));
    }
    end
}

fn tree(options: &Options, seed: u64) -> Result<String, InputError> {
    let width = options.get("width")?.unwrap_or(3);
    if !(1..=MAX_TREE_WIDTH).contains(&width) {
        return Err(InputError::usage(format!(
            "--width {width}: it must be from 1 to {MAX_TREE_WIDTH}"
        )));
    }
    let mut edges = Vec::new();
    let mut random = billhook_shared::random(seed);
    let vertices = grow(width, 0, &mut edges, &mut random);
    Ok(write(
        &format!("tree of pathwidth {width}"),
        vertices,
        &edges,
        &mut random,
    ))
}
