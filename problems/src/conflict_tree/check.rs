//! Checks an answer against the instance as it was read.

use billhook_shared::Answer;

use super::data::TreeInstance;
use crate::sum::exact_sum;

/// The weight of the tree in `answer`, or what is wrong with it.
pub fn check(instance: &TreeInstance, answer: &Answer) -> Result<f64, String> {
    let labels = &instance.labels;
    let count = instance.labels.count();
    let name = |u: u32, v: u32| format!("{}-{}", labels.label(u), labels.label(v));
    let listed = labels.pairs(answer, "edges")?;
    if listed.len() + 1 != count {
        return Err(format!(
            "a spanning tree has {} edges, but the solution has {}",
            count - 1,
            listed.len()
        ));
    }
    let mut chosen = vec![false; instance.edges.len()];
    let mut around = vec![Vec::new(); count];
    for (u, v) in listed {
        let index = instance
            .edge(u, v)
            .ok_or_else(|| format!("edge {} is not in the instance", name(u, v)))?
            as usize;
        chosen[index] = true;
        around[u as usize].push(v);
        around[v as usize].push(u);
    }
    let mut violated = instance
        .conflicts
        .iter()
        .filter(|&&(a, b)| chosen[a as usize] && chosen[b as usize]);
    if let Some(&(a, b)) = violated.next() {
        let [a, b] = [a, b].map(|index| {
            let edge = instance.edges[index as usize];
            name(edge.low, edge.high)
        });
        return Err(format!(
            "edges {a} and {b} conflict (such pairs: {})",
            1 + violated.count()
        ));
    }
    let mut reached = vec![false; count];
    let mut stack = vec![0_u32];
    while let Some(vertex) = stack.pop() {
        reached[vertex as usize] = true;
        stack.append(&mut around[vertex as usize]);
    }
    if let Some(apart) = reached.iter().position(|&reached| !reached) {
        let apart = labels.label(apart as u32);
        let start = labels.label(0);
        let joined = reached.iter().filter(|&&reached| reached).count();
        return Err(format!(
            "vertex {apart} is not joined to vertex {start}, which reaches {joined} of {count} \
             vertices"
        ));
    }
    let tree = instance
        .edges
        .iter()
        .zip(chosen)
        .filter(|&(_, is_chosen)| is_chosen);
    Ok(exact_sum(tree.map(|(edge, _)| edge.weight)))
}
