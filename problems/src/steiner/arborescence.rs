//! Edmonds' minimum arborescence, with the supernodes that it contracts on the way.
//!
//! After Tarjan, "Finding optimum branchings", with skew heaps. The supernodes and the subtrees of
//! the result are both nested families, so each is kept as a [`Nest`].

use super::graph::{Graph, NONE};
use crate::graph::UnionFind;

/// Nested vertex sets. Each is a run of `order`.
#[derive(Default)]
pub struct Nest {
    pub order: Vec<u32>,
    pub sets: Vec<std::ops::Range<usize>>,
}

impl Nest {
    /// The sets below the nodes of a forest, given each node's parent. The first nodes are
    /// vertices.
    pub fn of_forest(parents: &[u32], vertices: usize) -> Self {
        let (mut first, mut next) = (vec![NONE; parents.len()], vec![NONE; parents.len()]);
        for (node, &parent) in parents
            .iter()
            .enumerate()
            .filter(|(_, parent)| **parent != NONE)
        {
            next[node] = std::mem::replace(&mut first[parent as usize], node as u32);
        }
        let mut nest = Self::default();
        let mut stack: Vec<_> = (0..parents.len())
            .filter(|&node| parents[node] == NONE)
            .map(|node| (node, None))
            .collect();
        while let Some((node, start)) = stack.pop() {
            if let Some(start) = start {
                nest.sets.push(start..nest.order.len());
                continue;
            }
            stack.push((node, Some(nest.order.len())));
            nest.order.extend((node < vertices).then_some(node as u32));
            let children = std::iter::successors(Some(first[node]), |&child| {
                next.get(child as usize).copied()
            });
            stack.extend(
                children
                    .filter(|&child| child != NONE)
                    .map(|child| (child as usize, None)),
            );
        }
        nest
    }
}

/// A minimum arborescence of the vertices that the root reaches, and a forest on the others.
pub struct Arborescence {
    /// The arc into each vertex; [`NONE`] at the root and where there is none.
    pub entering: Vec<u32>,
    pub supernodes: Nest,
}

/// A heap of arcs. `pending` is still to be added to the keys below.
#[derive(Clone, Copy)]
struct HeapNode {
    key: f64,
    pending: f64,
    children: [u32; 2],
}

struct Heaps(Vec<HeapNode>);

impl Heaps {
    fn add(&mut self, heap: u32, amount: f64) {
        if let Some(node) = self.0.get_mut(heap as usize) {
            node.key += amount;
            node.pending += amount;
        }
    }

    fn settle(&mut self, heap: u32) -> [u32; 2] {
        let (pending, children) = (
            std::mem::take(&mut self.0[heap as usize].pending),
            self.0[heap as usize].children,
        );
        children
            .into_iter()
            .for_each(|child| self.add(child, pending));
        children
    }

    fn merge(&mut self, mut a: u32, mut b: u32) -> u32 {
        let (mut top, mut last) = (NONE, NONE);
        loop {
            if a == NONE || b != NONE && self.0[b as usize].key < self.0[a as usize].key {
                (a, b) = (b, a);
            }
            *self
                .0
                .get_mut(last as usize)
                .map_or(&mut top, |node| &mut node.children[0]) = a;
            if b == NONE {
                return top;
            }
            let [left, right] = self.settle(a);
            self.0[a as usize].children[1] = left;
            (last, a) = (a, right);
        }
    }
}

/// The arborescence from `root` on `arcs`, which has each arc with its weight.
pub fn minimum_arborescence(graph: &Graph, root: u32, arcs: &[(u32, f64)]) -> Arborescence {
    let count = graph.vertices();
    let mut heaps = Heaps(
        arcs.iter()
            .map(|arc| HeapNode {
                key: arc.1,
                pending: 0.0,
                children: [NONE; 2],
            })
            .collect(),
    );
    // Vertices and supernodes alike are nodes. `current` maps a set of `merged` to its outermost
    // node.
    let mut tops = vec![NONE; count];
    for (index, arc) in (0..).zip(arcs) {
        let head = graph.head(arc.0 as usize) as usize;
        tops[head] = heaps.merge(tops[head], index);
    }
    let (mut merged, mut current) = (UnionFind::new(count), Vec::from_iter(0..count as u32));
    let (mut parents, mut chosen, mut visits) =
        (vec![NONE; count], vec![NONE; count], vec![NONE; count]);
    visits[root as usize] = root;
    // A vertex in each supernode.
    let (mut path, mut anchors): (Vec<u32>, Vec<u32>) = Default::default();
    for start in 0..count as u32 {
        path.clear();
        let mut node = current[merged.find(start) as usize] as usize;
        while visits[node] == NONE && tops[node] != NONE {
            let top = tops[node];
            let [left, right] = heaps.settle(top);
            tops[node] = heaps.merge(left, right);
            let arc = arcs[top as usize].0;
            let from = current[merged.find(graph.tail(arc as usize)) as usize] as usize;
            if from == node {
                continue;
            }
            heaps.add(tops[node], -heaps.0[top as usize].key);
            (chosen[node], visits[node]) = (arc, start);
            path.push(node as u32);
            node = from;
            if visits[from] == start {
                node = parents.len();
                let (anchor, mut top) = (graph.head(arc as usize), NONE);
                for member in path.drain(
                    path.iter()
                        .rposition(|&member| member as usize == from)
                        .unwrap_or(0)..,
                ) {
                    parents[member as usize] = node as u32;
                    top = heaps.merge(top, tops[member as usize]);
                    merged.union(anchor, graph.head(chosen[member as usize] as usize));
                }
                current[merged.find(anchor) as usize] = node as u32;
                tops.push(top);
                anchors.push(anchor);
                [&mut parents, &mut chosen, &mut visits]
                    .into_iter()
                    .for_each(|list| list.push(NONE));
            }
        }
    }
    // A supernode's arc overrides the arcs of the nodes round its head, from the outside in.
    let mut entering = vec![NONE; count];
    for node in (0..parents.len()).rev() {
        let arc = chosen[node];
        let mut inner = if arc != NONE {
            graph.head(arc as usize) as usize
        } else if node >= count && parents[node] == NONE {
            // No arc enters this supernode, so nothing would break its cycle. It is broken
            // anywhere.
            anchors[node - count] as usize
        } else {
            continue;
        };
        entering[inner] = arc;
        while inner != node {
            chosen[inner] = NONE;
            inner = parents[inner] as usize;
        }
    }
    Arborescence {
        entering,
        supernodes: Nest::of_forest(&parents, count),
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn no_choice_of_entering_arcs_is_cheaper() {
        let mut random = billhook_shared::random(3);
        let ends: Vec<[u32; 2]> = (0..5).flat_map(|u| (0..u).map(move |v| [u, v])).collect();
        let graph = Graph::new(ends, vec![0; 10], vec![true; 5]);
        for _ in 0..200 {
            let arcs: Vec<(u32, f64)> = (0..20)
                .map(|arc| (arc, f64::from(random.random_range(0..6))))
                .collect();
            let weight = |entering: &[u32]| {
                let up = |vertex: u32| {
                    if vertex == 0 {
                        0
                    } else {
                        graph.tail(entering[vertex as usize] as usize)
                    }
                };
                let is_rooted = (1..5).all(|vertex| up(up(up(up(vertex)))) == 0);
                if is_rooted {
                    entering[1..].iter().map(|&arc| arcs[arc as usize].1).sum()
                } else {
                    f64::INFINITY
                }
            };
            let choice = |code: usize| -> Vec<u32> {
                let arc = |vertex: u32| {
                    super::super::graph::arc_in(
                        vertex,
                        graph.around(vertex)[code >> (2 * vertex) & 3],
                    )
                };
                (0..5).map(|vertex| arc(vertex) as u32).collect()
            };
            let least = (0..1024)
                .step_by(4)
                .map(|code| weight(&choice(code)))
                .fold(f64::INFINITY, f64::min);
            assert_eq!(
                weight(&minimum_arborescence(&graph, 0, &arcs).entering),
                least
            );
        }
    }
}
