//! Checks an answer against the instance as it was read.

use std::collections::{HashMap, HashSet};

use billhook_shared::Answer;

use super::data::SteinerInstance;

/// The cost of the tree in `answer`, or what is wrong with it.
pub fn check(instance: &SteinerInstance, answer: &Answer) -> Result<f64, String> {
    let labels = &instance.labels;
    let edges = labels.pairs(answer, "edges")?;
    let (mut around, mut listed, mut total) =
        (HashMap::<u32, Vec<u32>>::new(), HashSet::new(), 0.0);
    for &(u, v) in &edges {
        let name = || format!("edge {}-{}", labels.label(u), labels.label(v));
        let index = instance
            .edge(u, v)
            .ok_or_else(|| format!("{} is not in the instance", name()))?;
        if !listed.insert(index) {
            return Err(format!("{} is listed twice", name()));
        }
        total += instance.edges[index].2;
        around.entry(u).or_default().push(v);
        around.entry(v).or_default().push(u);
    }
    let Some(start) = instance
        .terminals
        .first()
        .copied()
        .or(edges.first().map(|edge| edge.0))
    else {
        return Ok(0.0);
    };
    let (mut reached, mut stack) = (HashSet::from([start]), vec![start]);
    while let Some(vertex) = stack.pop() {
        stack.extend(
            around
                .get(&vertex)
                .into_iter()
                .flatten()
                .filter(|&&other| reached.insert(other)),
        );
    }
    let terminals = instance
        .terminals
        .iter()
        .map(|&vertex| ("terminal", vertex));
    let mut vertices = terminals.chain(edges.iter().map(|edge| ("vertex", edge.0)));
    if let Some((what, apart)) = vertices.find(|(_, vertex)| !reached.contains(vertex)) {
        let (apart, start, all) = (
            labels.label(apart),
            labels.label(start),
            instance.terminals.len(),
        );
        let joined = instance
            .terminals
            .iter()
            .filter(|terminal| reached.contains(terminal))
            .count();
        return Err(format!(
            "{what} {apart} is not joined to vertex {start}, which reaches {joined} of {all} terminals"
        ));
    }
    let (edges, vertices) = (edges.len(), reached.len());
    if edges >= vertices {
        return Err(format!(
            "{edges} edges on {vertices} vertices hold a cycle: {} too many",
            edges + 1 - vertices
        ));
    }
    Ok(total)
}
