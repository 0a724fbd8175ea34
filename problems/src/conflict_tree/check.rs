//! Checks an answer against the instance as it was read.

use billhook_shared::Answer;

use super::data::TreeInstance;
use crate::sum::exact_sum;

/// The weight of the tree in `answer`, or what is wrong with it.
pub fn check(instance: &TreeInstance, answer: &Answer) -> Result<f64, String> {
    let (labels, count) = (&instance.labels, instance.labels.count());
    let name = |u: u32, v: u32| format!("{}-{}", labels.label(u), labels.label(v));
    let listed = labels.pairs(answer, "edges")?;
    if listed.len() + 1 != count {
        return Err(format!(
            "a spanning tree has {} edges, but the solution has {}",
            count - 1,
            listed.len()
        ));
    }
    let (mut chosen, mut around) = (vec![false; instance.edges.len()], vec![Vec::new(); count]);
    for (u, v) in listed {
        let index = instance
            .edge(u, v)
            .ok_or_else(|| format!("edge {} is not in the instance", name(u, v)))?
            as usize;
        chosen[index] = true;
        around[u as usize].push(v);
        around[v as usize].push(u);
    }
    let mut broken = instance
        .conflicts
        .iter()
        .filter(|&&(a, b)| chosen[a as usize] && chosen[b as usize]);
    if let Some(&(a, b)) = broken.next() {
        let [a, b] = [a, b].map(|edge| {
            name(
                instance.edges[edge as usize].0,
                instance.edges[edge as usize].1,
            )
        });
        return Err(format!(
            "edges {a} and {b} conflict (such pairs: {})",
            1 + broken.count()
        ));
    }
    let (mut reached, mut stack) = (vec![false; count], vec![0_u32]);
    while let Some(vertex) = stack.pop() {
        reached[vertex as usize] = true;
        stack.append(&mut around[vertex as usize]);
    }
    match reached.iter().position(|&reached| !reached) {
        Some(apart) => {
            let (apart, start) = (labels.label(apart as u32), labels.label(0));
            let joined = reached.iter().filter(|&&reached| reached).count();
            Err(format!(
                "vertex {apart} is not joined to vertex {start}, which reaches {joined} of {count} vertices"
            ))
        }
        None => Ok(exact_sum(
            instance
                .edges
                .iter()
                .zip(chosen)
                .filter(|pair| pair.1)
                .map(|(edge, _)| edge.2),
        )),
    }
}
