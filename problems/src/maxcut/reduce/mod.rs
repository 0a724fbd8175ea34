//! Shrinks a graph and splits it into blocks, keeping a maximum cut.
//!
//! The rules run to a fixed point. Splitting then lowers the degree of each cut vertex, which lets
//! them run again. A block small enough to enumerate is solved on the spot.

mod blocks;
mod rules;

use billhook_shared::Stop;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::graph::Graph;

/// Enumerating a block of this many vertices takes about 0.1 ms.
const ENUMERATED: usize = 14;

/// How to give a vertex its side, once the vertices that outlived it have theirs.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum Step {
    /// It goes with another vertex, or opposite it.
    Follow {
        vertex: u32,
        leader: u32,
        opposite: bool,
    },
    /// It takes the better side, given these neighbours and weights.
    Choose {
        vertex: u32,
        neighbours: Vec<(u32, f64)>,
    },
    /// A block had a `copy` of a cut vertex, and is mirrored if the two ended up apart.
    Align {
        block: Vec<u32>,
        copy: u32,
        original: u32,
    },
}

/// Turns cuts of the parts into a cut of the graph that weighs at least as much as they promise.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Recipe {
    /// The graph's own vertices, and those with the copies of cut vertices.
    vertices: (usize, usize),
    steps: Vec<Step>,
    /// The vertices of enumerated blocks that lie on the second side.
    raised: Vec<u32>,
    /// The vertices of each part.
    parts: Vec<Vec<u32>>,
}

impl Recipe {
    /// The number that a vertex of the graph has in a part, if it is there.
    pub fn place(&self, part: usize, vertex: u32) -> Option<u32> {
        self.parts[part]
            .binary_search(&vertex)
            .ok()
            .map(|place| place as u32)
    }

    /// What a cut of the graph is on each part.
    pub fn project(&self, sides: &[bool]) -> Vec<Vec<bool>> {
        let mut sides = sides.to_vec();
        // Copies were numbered in the order of these steps.
        for step in &self.steps {
            if let Step::Align { original, .. } = step {
                sides.push(sides[*original as usize]);
            }
        }
        self.parts
            .iter()
            .map(|part| part.iter().map(|&vertex| sides[vertex as usize]).collect())
            .collect()
    }

    pub fn restore(&self, parts: &[Vec<bool>]) -> Vec<bool> {
        let mut sides = vec![false; self.vertices.1];
        self.raised
            .iter()
            .for_each(|&vertex| sides[vertex as usize] = true);
        for (vertices, part) in self.parts.iter().zip(parts) {
            vertices
                .iter()
                .zip(part)
                .for_each(|(&vertex, &side)| sides[vertex as usize] = side);
        }
        for step in self.steps.iter().rev() {
            match step {
                &Step::Follow {
                    vertex,
                    leader,
                    opposite,
                } => sides[vertex as usize] = sides[leader as usize] ^ opposite,
                Step::Choose { vertex, neighbours } => {
                    let pull = neighbours.iter().map(|&(other, weight)| {
                        if sides[other as usize] {
                            -weight
                        } else {
                            weight
                        }
                    });
                    sides[*vertex as usize] = pull.sum::<f64>() > 0.0;
                }
                Step::Align {
                    block,
                    copy,
                    original,
                } => {
                    let mirror = sides[*copy as usize] != sides[*original as usize];
                    block
                        .iter()
                        .for_each(|&vertex| sides[vertex as usize] ^= mirror);
                }
            }
        }
        sides.truncate(self.vertices.0);
        sides
    }
}

/// A maximum cut weighs `weight` more than those of the parts together.
pub(super) struct Reduced {
    pub parts: Vec<Graph>,
    pub weight: f64,
    pub recipe: Recipe,
}

/// The graph as its only part.
pub(super) fn whole(graph: Graph) -> Reduced {
    let mut recipe = Recipe {
        vertices: (graph.vertices(), graph.vertices()),
        ..Recipe::default()
    };
    let parts = Vec::from_iter((!graph.edges().is_empty()).then_some(graph));
    recipe.parts.extend(
        parts
            .iter()
            .map(|part| (0..part.vertices() as u32).collect()),
    );
    Reduced {
        parts,
        weight: 0.0,
        recipe,
    }
}

pub(super) fn reduce(graph: &Graph, stop: &Stop) -> Reduced {
    let mut reducer = Reducer::new(graph);
    loop {
        reducer.apply_rules(stop);
        if !reducer.split_blocks() || stop.is_set() {
            return reducer.finish(graph.vertices());
        }
    }
}

/// A graph that is being reduced.
struct Reducer {
    edges: Vec<FxHashMap<u32, f64>>,
    weight: f64,
    steps: Vec<Step>,
    /// The vertices whose edges have changed since the rules last looked at them.
    pending: Vec<u32>,
    is_pending: Vec<bool>,
}

impl Reducer {
    fn new(graph: &Graph) -> Self {
        let count = graph.vertices();
        let edges = (0..count).map(|vertex| {
            graph
                .weights_at(vertex)
                .map(|(other, weight)| (other as u32, weight))
                .collect()
        });
        Self {
            edges: edges.collect(),
            weight: 0.0,
            steps: Vec::new(),
            pending: (0..count as u32).rev().collect(),
            is_pending: vec![true; count],
        }
    }

    fn touch(&mut self, vertex: u32) {
        if !std::mem::replace(&mut self.is_pending[vertex as usize], true) {
            self.pending.push(vertex);
        }
    }

    fn add(&mut self, u: u32, v: u32, weight: f64) {
        let total = self.edges[u as usize].get(&v).unwrap_or(&0.0) + weight;
        for (from, to) in [(u, v), (v, u)] {
            if total == 0.0 {
                self.edges[from as usize].remove(&to);
            } else {
                self.edges[from as usize].insert(to, total);
            }
            self.touch(from);
        }
    }

    /// Removes the edges at `vertex`, and returns them.
    fn detach(&mut self, vertex: u32) -> Vec<(u32, f64)> {
        let neighbours: Vec<_> = std::mem::take(&mut self.edges[vertex as usize])
            .into_iter()
            .collect();
        for &(other, _) in &neighbours {
            self.edges[other as usize].remove(&vertex);
            self.touch(other);
        }
        neighbours
    }

    /// Each component becomes a part, or is enumerated.
    fn finish(self, original: usize) -> Reduced {
        let Self {
            edges,
            mut weight,
            steps,
            ..
        } = self;
        let mut recipe = Recipe {
            vertices: (original, edges.len()),
            steps,
            ..Recipe::default()
        };
        let (mut parts, mut places) = (Vec::new(), vec![u32::MAX; edges.len()]);
        for start in 0..edges.len() {
            if places[start] != u32::MAX || edges[start].is_empty() {
                continue;
            }
            let (mut members, mut next) = (vec![start as u32], 0);
            places[start] = 0;
            while let Some(&vertex) = members.get(next) {
                next += 1;
                members.extend(
                    edges[vertex as usize]
                        .keys()
                        .filter(|&&other| std::mem::replace(&mut places[other as usize], 0) != 0),
                );
            }
            // The file's own order usually keeps neighbours close in memory.
            members.sort_unstable();
            (0..)
                .zip(&members)
                .for_each(|(place, &vertex)| places[vertex as usize] = place);
            let places = &places;
            let higher = |&u: &u32| {
                edges[u as usize]
                    .iter()
                    .filter(move |pair| u < *pair.0)
                    .map(move |(&v, &weight)| (places[u as usize], places[v as usize], weight))
            };
            let part = Graph::merged(members.len(), members.iter().flat_map(higher).collect());
            if members.len() <= ENUMERATED {
                let sides = enumerate(&part);
                weight += part.weight(&sides);
                recipe.raised.extend(
                    members
                        .iter()
                        .zip(sides)
                        .filter(|pair| pair.1)
                        .map(|pair| pair.0),
                );
            } else {
                parts.push(part);
                recipe.parts.push(members);
            }
        }
        Reduced {
            parts,
            weight,
            recipe,
        }
    }
}

/// A maximum cut of a small graph, by walking through all in Gray-code order.
pub(super) fn enumerate(graph: &Graph) -> Vec<bool> {
    let count = graph.vertices();
    let (mut sides, mut weight, mut best) = (vec![false; count], 0.0, (0.0, 0));
    for step in 1..1_u64 << count.saturating_sub(1) {
        let vertex = step.trailing_zeros() as usize;
        weight += graph.gain(vertex, &sides);
        sides[vertex] ^= true;
        // Rounding would otherwise pile up over thousands of steps.
        if vertex >= 6 {
            weight = graph.weight(&sides);
        }
        if weight > best.0 {
            best = (weight, step ^ (step >> 1));
        }
    }
    (0..count).map(|vertex| best.1 >> vertex & 1 == 1).collect()
}
