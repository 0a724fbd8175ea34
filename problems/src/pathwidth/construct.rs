//! CVSP, the four greedy orders that give BBVSP its first upper bound (the paper's section 3.2).

use std::collections::BTreeSet;

use super::model::width;
use crate::graph::SimpleGraph;

/// Which end of a ranking a greedy choice takes.
#[derive(Clone, Copy)]
enum Prefer {
    Least,
    Greatest,
}

impl Prefer {
    /// A key that is least for the preferred `value`.
    fn key(self, value: i64) -> i64 {
        match self {
            Self::Least => value,
            Self::Greatest => -value,
        }
    }
}

/// The best of the four constructions.
pub(super) fn best_order(graph: &SimpleGraph) -> Vec<u32> {
    let mut orders = Vec::new();
    for degree in [Prefer::Least, Prefer::Greatest] {
        for cut_value in [Prefer::Least, Prefer::Greatest] {
            orders.push(construct(graph, degree, cut_value));
        }
    }
    orders
        .into_iter()
        .min_by_key(|order| width(graph, order))
        .unwrap_or_default()
}

/// Starts at the vertex with the preferred `degree`, and goes on with the one that gives the
/// preferred `cut_value`. Ties go to the lower number.
fn construct(graph: &SimpleGraph, degree: Prefer, cut_value: Prefer) -> Vec<u32> {
    let count = graph.vertices();
    let mut is_placed = vec![false; count];
    // Each vertex's neighbours that are not placed, and the placed vertices that wait for it alone.
    let mut waiting: Vec<usize> = (0..count).map(|vertex| graph.degree(vertex)).collect();
    let mut releases = vec![0; count];
    let mut keys: Vec<i64> = waiting
        .iter()
        .map(|&waiting| cut_value.key(i64::from(waiting > 0)))
        .collect();
    let mut queue: BTreeSet<(i64, usize)> = keys.iter().copied().zip(0..).collect();
    let mut order = Vec::with_capacity(count);
    let mut chosen = (0..count).min_by_key(|&vertex| degree.key(graph.degree(vertex) as i64));
    while let Some(vertex) = chosen {
        queue.remove(&(keys[vertex], vertex));
        is_placed[vertex] = true;
        order.push(vertex as u32);
        for other in graph.neighbours(vertex) {
            waiting[other] -= 1;
        }
        for mut changed in graph.neighbours(vertex).chain([vertex]) {
            if is_placed[changed] {
                if waiting[changed] != 1 {
                    continue;
                }
                let Some(last) = graph.neighbours(changed).find(|&other| !is_placed[other]) else {
                    continue;
                };
                releases[last] += 1;
                changed = last;
            }
            // A vertex joins the cut if it has to wait, and takes out those that it releases.
            let key = cut_value.key(i64::from(waiting[changed] > 0) - releases[changed]);
            if key != keys[changed] {
                queue.remove(&(keys[changed], changed));
                queue.insert((key, changed));
                keys[changed] = key;
            }
        }
        chosen = queue.first().map(|&(_, vertex)| vertex);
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
        for prefer in [Prefer::Least, Prefer::Greatest].repeat(50) {
            let graph = SimpleGraph::new(
                12,
                (0..18).map(|_| (random.random_range(0..12), random.random_range(0..12))),
            );
            let order = construct(&graph, Prefer::Least, prefer);
            for placed in 1..order.len() {
                let cut = |vertex: u32| {
                    let prefix = [&order[..placed], &[vertex]].concat();
                    let is_open = |&&u: &&u32| {
                        graph
                            .neighbours(u as usize)
                            .any(|v| !prefix.contains(&(v as u32)))
                    };
                    (
                        prefer.key(prefix.iter().filter(is_open).count() as i64),
                        vertex,
                    )
                };
                let best = order[placed..].iter().min_by_key(|&&vertex| cut(vertex));
                assert_eq!(best, Some(&order[placed]));
            }
        }
    }
}
