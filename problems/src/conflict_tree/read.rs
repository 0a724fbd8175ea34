//! Reads the layout of Zhang, Kabadi and Punnen's instances, that of Carrabs et al., and edge
//! lists.
//!
//! The first two have a name (perhaps), the three counts, the edges `u v w` and the conflicts
//! `u v u' v'`. Carrabs et al. list each conflict twice, and count it once.

use billhook_shared::{InputError, Line, Options, Source};
use rustc_hash::FxHashSet;

use super::{
    data::{Edge, TreeInstance},
    flags::CONFLICTS,
};
use crate::{
    graph::Labels,
    input::{EdgeList, Weights, edge_pairs, second_file_of},
};

/// No weight may be larger in magnitude, so that sums stay finite.
const MAX_WEIGHT: f64 = 1e290;

/// A conflict as the ends of its two edges, with the number of its line.
type ConflictLine = ([u32; 4], usize);

/// The lines after the instance's name.
fn records(source: &Source) -> impl Iterator<Item = Line<'_>> + Clone {
    let has_name = source
        .records("#")
        .next()
        .and_then(|mut line| line.next_word())
        .is_some_and(|word| word.parse::<f64>().is_err());
    source.records("#").skip(usize::from(has_name))
}

/// Whether the file begins with three counts, each on a line of its own.
pub fn has_counts(source: &Source) -> bool {
    records(source)
        .take(3)
        .filter(|&line| is_count(line))
        .count()
        == 3
}

fn is_count(mut line: Line) -> bool {
    line.whole("").is_ok() && line.end().is_ok()
}

pub fn read(source: &Source, options: &Options) -> Result<TreeInstance, InputError> {
    let second = second_file_of(source, options, &CONFLICTS)?;
    let (list, pairs) = if records(source).next().is_some_and(is_count) {
        read_counted(source)?
    } else if second.is_some() {
        (EdgeList::read(source, options, Weights::Read)?, Vec::new())
    } else {
        let cause = "expected the number of vertices alone; for an edge list, name the conflicts \
                     with --conflicts FILE";
        return Err(records(source)
            .next()
            .map_or_else(|| source.error_at_end(cause), |line| line.error(cause)));
    };
    if let Some(at) = list
        .weights
        .iter()
        .position(|weight| weight.abs() > MAX_WEIGHT)
    {
        return Err(source.error_at(
            list.lines[at],
            format!("the weight is beyond the limit of {MAX_WEIGHT:e}"),
        ));
    }
    let loops: FxHashSet<u32> = list
        .edges
        .iter()
        .filter(|(u, v)| u == v)
        .map(|&(u, _)| u)
        .collect();
    let edges = simple_edges(&list);
    let mut instance = TreeInstance {
        labels: list.labels,
        edges,
        conflicts: Vec::new(),
    };
    add_conflicts(&mut instance, source, &pairs, &loops)?;
    if let Some(second) = second {
        let pairs = edge_pairs(&second, &instance.labels)?;
        add_conflicts(&mut instance, &second, &pairs, &loops)?;
    }
    instance.conflicts.sort_unstable();
    instance.conflicts.dedup();
    Ok(instance)
}

/// The edges of `list` without loops, sorted by their ends, and of parallel ones the cheapest.
fn simple_edges(list: &EdgeList) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (&(u, v), &weight) in list.edges.iter().zip(&list.weights) {
        if u != v {
            // Adding zero turns -0 into 0, so that both give the instance the same identity.
            edges.push(Edge {
                low: u.min(v),
                high: u.max(v),
                weight: weight + 0.0,
            });
        }
    }
    edges.sort_unstable_by(|a, b| a.ends().cmp(&b.ends()).then(a.weight.total_cmp(&b.weight)));
    edges.dedup_by_key(|edge| edge.ends());
    edges
}

/// Adds the conflicts in `pairs`. One that names a loop holds anyway, since no tree has a loop.
fn add_conflicts(
    instance: &mut TreeInstance,
    source: &Source,
    pairs: &[ConflictLine],
    loops: &FxHashSet<u32>,
) -> Result<(), InputError> {
    for &([a, b, c, d], line) in pairs {
        let edge = |u: u32, v: u32| match instance.edge(u, v) {
            None if u != v || !loops.contains(&u) => {
                let [u, v] = [u, v].map(|end| instance.labels.label(end));
                Err(source.error_at(
                    line,
                    format!("the conflict names the edge {u}-{v}, which the graph lacks"),
                ))
            }
            found => Ok(found),
        };
        if let (Some(first), Some(second)) = (edge(a, b)?, edge(c, d)?) {
            instance
                .conflicts
                .push((first.min(second), first.max(second)));
        }
    }
    Ok(())
}

/// Reads a file that begins with the numbers of vertices, edges and conflicts.
fn read_counted(source: &Source) -> Result<(EdgeList, Vec<ConflictLine>), InputError> {
    let mut lines = records(source);
    let mut count = |what: &str| {
        let mut line = lines
            .next()
            .ok_or_else(|| source.error_at_end(format!("expected {what}, but the file ends")))?;
        let count = line.count(what)?;
        line.end()?;
        Ok::<_, InputError>((count, line))
    };
    let (vertices, vertices_line) = count("the number of vertices")?;
    let (edge_count, _) = count("the number of edges")?;
    let (announced, conflicts_line) = count("the number of conflicts")?;
    if vertices == 0 {
        return Err(vertices_line.error("a spanning tree needs at least one vertex"));
    }
    let vertex = |line: &mut Line| match line.whole("a vertex")? {
        label if label > vertices as u64 => Err(line.error(format!(
            "vertex {label} is not among the {vertices} vertices"
        ))),
        label => Ok(label as u32),
    };
    let mut edges = Vec::new();
    let mut weights = Vec::new();
    let mut numbers = Vec::new();
    while edges.len() < edge_count {
        let cause = || {
            format!(
                "{edge_count} edges are announced, but the file ends after {}",
                edges.len()
            )
        };
        let mut line = lines.next().ok_or_else(|| source.error_at_end(cause()))?;
        edges.push((vertex(&mut line)?, vertex(&mut line)?));
        weights.push(line.real("a weight")?);
        numbers.push(line.number());
        line.end()?;
    }
    let mut pairs: Vec<ConflictLine> = Vec::new();
    for mut line in lines {
        let mut ends = [0; 4];
        for end in &mut ends {
            *end = vertex(&mut line)?;
        }
        pairs.push((ends, line.number()));
        line.end()?;
    }
    if pairs.len() != announced && pairs.len() != 2 * announced {
        return Err(conflicts_line.error(format!(
            "{announced} conflicts are announced, but {} are listed",
            pairs.len()
        )));
    }
    let first = renumber_from_zero(source, vertices, &mut edges, &numbers, &mut pairs)?;
    let labels = Labels::Numbered {
        first: first.into(),
        count: vertices,
    };
    Ok((
        EdgeList {
            labels,
            edges,
            weights,
            lines: numbers,
        },
        pairs,
    ))
}

/// Renumbers the ends of `edges`, which are on `lines`, and those of `conflicts`. Returns the
/// file's first vertex, which is 1 unless an edge names vertex 0.
fn renumber_from_zero(
    source: &Source,
    vertices: usize,
    edges: &mut [(u32, u32)],
    lines: &[usize],
    conflicts: &mut [ConflictLine],
) -> Result<u32, InputError> {
    let first = u32::from(edges.iter().all(|&(u, v)| u > 0 && v > 0));
    let renumber = |label: u32, line: usize| match label.checked_sub(first) {
        Some(index) if (index as usize) < vertices => Ok(index),
        _ => {
            let cause = format!(
                "vertex {label} is not among the {vertices} vertices, which count from {first}"
            );
            Err(source.error_at(line, cause))
        }
    };
    for ((u, v), &line) in edges.iter_mut().zip(lines) {
        *u = renumber(*u, line)?;
        *v = renumber(*v, line)?;
    }
    for (ends, line) in conflicts {
        for end in ends {
            *end = renumber(*end, *line)?;
        }
    }
    Ok(first)
}
