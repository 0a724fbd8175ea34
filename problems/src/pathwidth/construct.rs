//! CVSP, the four greedy orders that give BBVSP its first upper bound (the paper's section 3.2).

use std::collections::BTreeSet;

use super::model::width;
use crate::graph::SimpleGraph;

/// The best of the four constructions.
pub(super) fn best_order(graph: &SimpleGraph) -> Vec<u32> {
    let orders =
        [(1, 1), (1, -1), (-1, 1), (-1, -1)].map(|(first, next)| construct(graph, first, next));
    orders
        .into_iter()
        .min_by_key(|order| width(graph, order))
        .unwrap_or_default()
}

/// Starts at the vertex whose degree times `first` is least, and goes on with the one whose cut
/// value times `next` is least. Ties go to the lower number.
fn construct(graph: &SimpleGraph, first: i64, next: i64) -> Vec<u32> {
    let count = graph.vertices();
    let mut is_placed = vec![false; count];
    // Each vertex's neighbours that are not placed, and the placed vertices that wait for it alone.
    let mut waiting: Vec<usize> = (0..count).map(|vertex| graph.degree(vertex)).collect();
    let mut releases = vec![0; count];
    let mut keys: Vec<i64> = waiting
        .iter()
        .map(|&waiting| next * i64::from(waiting > 0))
        .collect();
    let mut queue: BTreeSet<(i64, usize)> = keys.iter().copied().zip(0..).collect();
    let mut order = Vec::with_capacity(count);
    let mut chosen = (0..count).min_by_key(|&vertex| first * graph.degree(vertex) as i64);
    while let Some(vertex) = chosen {
        queue.remove(&(keys[vertex], vertex));
        is_placed[vertex] = true;
        order.push(vertex as u32);
        graph
            .neighbours(vertex)
            .for_each(|other| waiting[other] -= 1);
        for mut changed in graph.neighbours(vertex).chain([vertex]) {
            if is_placed[changed] {
                let last = (waiting[changed] == 1)
                    .then(|| graph.neighbours(changed).find(|&other| !is_placed[other]));
                let Some(last) = last.flatten() else { continue };
                releases[last] += 1;
                changed = last;
            }
            let key = next * (i64::from(waiting[changed] > 0) - releases[changed]);
            if key != keys[changed] {
                queue.remove(&(std::mem::replace(&mut keys[changed], key), changed));
                queue.insert((key, changed));
            }
        }
        chosen = queue.first().map(|entry| entry.1);
    }
    order
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn each_step_takes_the_least_or_the_greatest_cut_value() {
        let mut random = billhook_shared::random(5);
        for next in [1, -1].repeat(50) {
            let graph = SimpleGraph::new(
                12,
                (0..18).map(|_| (random.random_range(0..12), random.random_range(0..12))),
            );
            let order = construct(&graph, 1, next);
            for placed in 1..order.len() {
                let cut = |vertex: u32| {
                    let prefix = [&order[..placed], &[vertex]].concat();
                    let is_open = |&&u: &&u32| {
                        graph
                            .neighbours(u as usize)
                            .any(|v| !prefix.contains(&(v as u32)))
                    };
                    (next * prefix.iter().filter(is_open).count() as i64, vertex)
                };
                assert_eq!(
                    order[placed..]
                        .iter()
                        .map(|&vertex| cut(vertex))
                        .min()
                        .unwrap()
                        .1,
                    order[placed]
                );
            }
        }
    }
}
