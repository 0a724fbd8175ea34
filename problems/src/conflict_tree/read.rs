//! Reads the layout of Zhang, Kabadi and Punnen's instances, that of Carrabs et al., and edge
//! lists.
//!
//! The first two have a name (perhaps), the three counts, the edges `u v w` and the conflicts
//! `u v u' v'`. Carrabs et al. list each conflict twice, and count it once.

use billhook_shared::{InputError, Line, Options, Source};
use rustc_hash::FxHashSet;

use super::{data::TreeInstance, flags::CONFLICTS};
use crate::{
    graph::Labels,
    input::{EdgeList, Weights, edge_pairs, second_file_of},
};

/// No weight may be larger in magnitude, so that sums stay finite.
const MAX_WEIGHT: f64 = 1e290;

/// Four vertices, and the line that they are on.
type Pair = ([u32; 4], usize);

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
        let cause = "expected the number of vertices alone; for an edge list, name the conflicts with --conflicts FILE";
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
        .map(|edge| edge.0)
        .collect();
    let edges = list
        .edges
        .iter()
        .zip(list.weights)
        .map(|(&(u, v), weight)| (u.min(v), u.max(v), weight + 0.0));
    let mut edges: Vec<_> = edges.filter(|edge| edge.0 != edge.1).collect();
    edges.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
    edges.dedup_by_key(|edge| (edge.0, edge.1));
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

/// Adds the conflicts in `pairs`. One that names a loop holds anyway, since no tree has a loop.
fn add_conflicts(
    instance: &mut TreeInstance,
    source: &Source,
    pairs: &[Pair],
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

fn read_counted(source: &Source) -> Result<(EdgeList, Vec<Pair>), InputError> {
    let mut lines = records(source);
    let mut count = |what: &str| {
        let mut line = lines
            .next()
            .ok_or_else(|| source.error_at_end(format!("expected {what}, but the file ends")))?;
        Ok::<_, InputError>((line.count(what)?, line.end().map(|()| line)?))
    };
    let (vertices, vertices_line) = count("the number of vertices")?;
    let ((edge_count, _), (announced, conflicts_line)) = (
        count("the number of edges")?,
        count("the number of conflicts")?,
    );
    if vertices == 0 {
        return Err(vertices_line.error("a spanning tree needs at least one vertex"));
    }
    let vertex = |line: &mut Line| match line.whole("a vertex")? {
        label if label > vertices as u64 => Err(line.error(format!(
            "vertex {label} is not among the {vertices} vertices"
        ))),
        label => Ok(label as u32),
    };
    let (mut edges, mut weights, mut numbers) = (Vec::new(), Vec::new(), Vec::new());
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
    let mut pairs: Vec<Pair> = Vec::new();
    for mut line in lines {
        pairs.push((
            [
                vertex(&mut line)?,
                vertex(&mut line)?,
                vertex(&mut line)?,
                vertex(&mut line)?,
            ],
            line.number(),
        ));
        line.end()?;
    }
    if pairs.len() != announced && pairs.len() != 2 * announced {
        return Err(conflicts_line.error(format!(
            "{announced} conflicts are announced, but {} are listed",
            pairs.len()
        )));
    }
    let first = u32::from(edges.iter().all(|edge| edge.0 > 0 && edge.1 > 0));
    let renumber = |label: &mut u32, line: usize| {
        let outside = || {
            format!("vertex {label} is not among the {vertices} vertices, which count from {first}")
        };
        let index = label
            .checked_sub(first)
            .filter(|&index| (index as usize) < vertices);
        *label = index.ok_or_else(|| source.error_at(line, outside()))?;
        Ok(())
    };
    for ((u, v), &line) in edges.iter_mut().zip(&numbers) {
        [u, v]
            .into_iter()
            .try_for_each(|label| renumber(label, line))?;
    }
    for (labels, line) in &mut pairs {
        labels
            .iter_mut()
            .try_for_each(|label| renumber(label, *line))?;
    }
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
