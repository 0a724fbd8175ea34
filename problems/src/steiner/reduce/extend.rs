//! Proves that a small tree is part of no optimal one, by ruling out every way to extend it.
//!
//! After Polzin and Vahdati Daneshmand, "Extending reduction techniques for the Steiner tree
//! problem". The small tree Y is assumed to lie in an optimal tree with no further edge at its
//! inner vertices, none of which is a terminal. A leaf that is no terminal must then go on by some
//! set of its edges. Y is ruled out if, under the tilted costs,
//!
//! - a stretch without forks between two of its vertices is longer than their Steiner distance, or
//! - a spanning tree of its leaves, by Steiner distances, is shorter than Y;
//!
//! or if, under the true costs, a dual ascent shows that a tree through Y cannot beat the best
//! known.
//!
//! That bound goes beyond reduced costs. If the root's side meets Y at the leaf x, the rest of the
//! tree still has to enter each set of a moat that holds x, or that holds no leaf at all. So Y is
//! credited, for each moat, only with the depth of its deepest leaf less the depth of x.

use std::sync::{
    OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use super::distance::{SteinerDistances, explore};
use crate::{
    graph::{Neighbour, ShortestPaths},
    steiner::{
        ascent::{Ascent, Detours},
        graph::{Cost, FAR, Graph},
    },
};

/// The most vertices in a small tree.
const MAX_NODES: usize = 24;

/// A leaf is extended only if at most this many of its edges survive on their own.
const MAX_BRANCHES: usize = 4;

/// A leaf with more edges than this is not looked at.
const MAX_DEGREE: usize = 24;

/// Each prover remembers 2 to the power of this many distances.
const CACHE_BITS: u32 = 13;

/// A dual ascent, arranged for bounding small trees.
pub struct Potentials {
    pub detours: Detours,
    /// The dual's units in one of the graph's.
    scale: Cost,
    moats: usize,
    /// For each vertex, the moats that hold it and its depth in each.
    depths: Vec<(u32, Cost)>,
    starts: Vec<u32>,
    /// For each vertex, what it adds to the bound as the leaf towards the root, in place of its way
    /// to a terminal.
    as_entry: Vec<Cost>,
}

impl Potentials {
    pub fn new(graph: &Graph, ascent: &Ascent, detours: Detours) -> Self {
        let mut starts = vec![0_u32; graph.vertices() + 1];
        ascent
            .moats
            .iter()
            .flat_map(|moat| moat.depths())
            .for_each(|(vertex, _)| starts[vertex as usize] += 1);
        (0..graph.vertices()).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let (mut depths, mut as_entry) = (
            vec![(0, 0); starts[graph.vertices()] as usize],
            detours.from_root.clone(),
        );
        for (index, moat) in (0..).zip(&ascent.moats) {
            for (vertex, depth) in moat.depths() {
                starts[vertex as usize] -= 1;
                depths[starts[vertex as usize] as usize] = (index, depth);
                as_entry[vertex as usize] += depth;
            }
        }
        as_entry
            .iter_mut()
            .zip(&detours.to_terminal)
            .for_each(|(entry, onward)| *entry -= onward);
        Self {
            detours,
            scale: 1,
            moats: ascent.moats.len(),
            depths,
            starts,
            as_entry,
        }
    }

    /// The same for a dual of the graph with its costs times `scale`.
    pub fn with_scale(self, scale: Cost) -> Self {
        Self { scale, ..self }
    }

    /// Whether a small tree of this `cost` with these `leaves` closes the gap. `open` is an inner
    /// vertex that may have further edges. `deepest` is zeroed memory, and is left so.
    fn excludes(
        &self,
        cost: Cost,
        leaves: &[u32],
        open: Option<u32>,
        deepest: &mut [Cost],
    ) -> bool {
        let depths = |&vertex: &u32| {
            &self.depths
                [self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
        };
        let onward = |vertex: u32| self.detours.to_terminal[vertex as usize];
        let mut entry = open.map_or(FAR, |vertex| {
            self.as_entry[vertex as usize] + onward(vertex)
        });
        let mut excess = cost * self.scale;
        for &leaf in leaves {
            excess += onward(leaf);
            entry = entry.min(self.as_entry[leaf as usize]);
        }
        excess += entry;
        let mut seen = 0;
        for vertex in leaves.iter().chain(&open) {
            if excess < self.detours.gap {
                break;
            }
            seen += 1;
            for &(moat, depth) in depths(vertex) {
                let known = &mut deepest[moat as usize];
                excess -= (depth - *known).max(0);
                *known = depth.max(*known);
            }
        }
        leaves
            .iter()
            .chain(&open)
            .take(seen)
            .flat_map(depths)
            .for_each(|&(moat, _)| deepest[moat as usize] = 0);
        excess >= self.detours.gap
    }
}

/// How hard a prover tries.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The most extensions on top of each other.
    pub depth: u32,
    /// The most small trees extended in one proof.
    pub trees: u32,
    /// The arcs looked at round each vertex, for its distances.
    pub reach: usize,
}

/// What the provers of one pass share.
pub struct Evidence<'a> {
    pub graph: &'a Graph,
    tilted: Vec<Cost>,
    distances: SteinerDistances,
    /// The vertices near each vertex, ascending, with their distances.
    close: Vec<OnceLock<Vec<(u32, Cost)>>>,
    potentials: &'a [Potentials],
    /// The edges ruled out so far.
    pub dead: Vec<AtomicBool>,
    effort: Effort,
}

impl<'a> Evidence<'a> {
    pub fn new(
        graph: &'a Graph,
        tilted: Vec<Cost>,
        potentials: &'a [Potentials],
        dead: &[bool],
        effort: Effort,
    ) -> Self {
        let distances = SteinerDistances::new(graph, &tilted);
        let dead = dead.iter().map(|&dead| dead.into()).collect();
        Self {
            graph,
            tilted,
            distances,
            close: vec![OnceLock::new(); graph.vertices()],
            potentials,
            dead,
            effort,
        }
    }

    /// The edges at `vertex` that are not ruled out.
    pub fn living(&self, vertex: u32) -> impl Iterator<Item = Neighbour> {
        self.graph
            .around(vertex)
            .iter()
            .copied()
            .filter(|next| !self.dead[next.edge as usize].load(Relaxed))
    }
}

#[derive(Clone, Copy)]
struct Node {
    vertex: u32,
    /// An earlier node, and the edge to it. The first node has none.
    parent: usize,
    edge: u32,
    degree: u32,
}

/// The ways in which one leaf may still go on.
#[derive(Clone, Copy, Default)]
struct Extensions {
    leaf: usize,
    branches: [Neighbour; MAX_BRANCHES],
    /// Bit `s` is set if the subset `s` of the branches survives.
    subsets: u32,
}

/// One thread's small tree and memory.
pub struct Prover<'a> {
    evidence: &'a Evidence<'a>,
    nodes: Vec<Node>,
    /// The Steiner distances between the nodes, and after those the branches on trial.
    between: [[Cost; MAX_NODES + MAX_BRANCHES]; MAX_NODES + MAX_BRANCHES],
    cache: Vec<(u64, Cost)>,
    paths: ShortestPaths<Cost>,
    deepest: Vec<Cost>,
    trees_left: u32,
}

impl<'a> Prover<'a> {
    pub fn new(evidence: &'a Evidence<'a>) -> Self {
        Self {
            evidence,
            nodes: Vec::with_capacity(MAX_NODES + MAX_BRANCHES),
            between: [[0; MAX_NODES + MAX_BRANCHES]; MAX_NODES + MAX_BRANCHES],
            cache: vec![(0, 0); 1 << CACHE_BITS],
            paths: ShortestPaths::new(evidence.graph.vertices()),
            deepest: vec![
                0;
                evidence
                    .potentials
                    .iter()
                    .map(|found| found.moats)
                    .max()
                    .unwrap_or(0)
            ],
            trees_left: 0,
        }
    }

    /// Whether no optimal tree holds the edge from `centre` to a single `star` vertex. For a larger
    /// `star`: whether none has exactly these edges at `centre`, which is no terminal.
    pub fn refutes(&mut self, centre: u32, star: &[Neighbour]) -> bool {
        self.nodes.clear();
        self.nodes.push(Node {
            vertex: centre,
            parent: 0,
            edge: 0,
            degree: 0,
        });
        star.iter().for_each(|&branch| self.push(0, branch));
        let length = |at: usize| self.evidence.tilted[self.nodes[at].edge as usize];
        let stretch = |a: usize, b: usize| match a {
            0 => length(b),
            _ if star.len() == 2 => length(a) + length(b),
            _ => length(a).max(length(b)),
        };
        if (1..=star.len()).any(|b| (0..b).any(|a| self.between[a][b] < stretch(a, b))) {
            return true;
        }
        self.trees_left = self.evidence.effort.trees;
        let outline = self.outline(usize::MAX);
        self.is_beaten(&outline, None) || self.refutes_all(self.evidence.effort.depth)
    }

    fn distance(&mut self, u: u32, v: u32) -> Cost {
        let key = u64::from(u.min(v)) << 32 | u64::from(u.max(v));
        let slot = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize;
        if self.cache[slot].0 != key {
            let Evidence {
                graph,
                tilted,
                distances,
                close,
                effort,
                ..
            } = self.evidence;
            let mut direct = |from: u32, to: u32| {
                let close = close[from as usize].get_or_init(|| {
                    explore(graph, tilted, &mut self.paths, from, FAR, effort.reach);
                    let mut close: Vec<_> = self
                        .paths
                        .reached()
                        .iter()
                        .map(|&at| (at, self.paths.distance(at)))
                        .collect();
                    close.sort_unstable_by_key(|entry| entry.0);
                    close
                });
                close
                    .binary_search_by_key(&to, |entry| entry.0)
                    .map_or(FAR, |at| close[at].1)
            };
            self.cache[slot] = (key, distances.between(u, v, direct(u, v).min(direct(v, u))));
        }
        self.cache[slot].1
    }

    fn record(&mut self, a: usize, b: usize, distance: Cost) {
        (self.between[a][b], self.between[b][a]) = (distance, distance);
    }

    fn push(&mut self, parent: usize, branch: Neighbour) {
        for at in 0..self.nodes.len() {
            let distance = self.distance(self.nodes[at].vertex, branch.vertex);
            self.record(at, self.nodes.len(), distance);
        }
        self.nodes[parent].degree += 1;
        self.nodes.push(Node {
            vertex: branch.vertex,
            parent,
            edge: branch.edge,
            degree: 1,
        });
    }

    /// Whether some leaf has no extension that survives, looking `depth` extensions further.
    fn refutes_all(&mut self, depth: u32) -> bool {
        let (size, mut best) = (self.nodes.len(), None::<Extensions>);
        for leaf in (0..size).rev() {
            let Node { vertex, degree, .. } = self.nodes[leaf];
            let graph = self.evidence.graph;
            if degree == 1
                && !graph.is_terminal[vertex as usize]
                && graph.around(vertex).len() <= MAX_DEGREE
            {
                let to_beat = if depth == 0 {
                    1
                } else {
                    best.map_or(u32::MAX, |best| best.subsets.count_ones())
                };
                best = self.extensions(leaf, to_beat).or(best);
                if best.is_some_and(|best| best.subsets == 0) {
                    return true;
                }
            }
        }
        let Some(Extensions {
            leaf,
            branches,
            subsets,
        }) = best
        else {
            return false;
        };
        members(subsets).all(|subset| {
            if self.trees_left == 0 || size + subset.count_ones() as usize > MAX_NODES {
                return false;
            }
            self.trees_left -= 1;
            members(subset as u32).for_each(|branch| self.push(leaf, branches[branch]));
            let refuted = self.refutes_all(depth - 1);
            self.nodes.truncate(size);
            self.nodes[leaf].degree = 1;
            refuted
        })
    }

    /// For each node, on the way to it from `leaf`: the first stretch without a fork, and the
    /// longest.
    fn stretches(&self, leaf: usize) -> [(Cost, Cost); MAX_NODES] {
        let mut found = [(0, 0); MAX_NODES];
        // The stretch that ends at each node, and whether it is the first.
        let mut last = [(0, true); MAX_NODES];
        let mut step = |from: usize, to: usize, edge: u32| {
            let (run, is_first) = if self.nodes[from].degree > 2 {
                (0, false)
            } else {
                last[from]
            };
            let run = run + self.evidence.tilted[edge as usize];
            last[to] = (run, is_first);
            found[to] = (
                if is_first { run } else { found[from].0 },
                run.max(found[from].1),
            );
        };
        let (mut at, mut above) = (leaf, 1_u32 << leaf);
        while at > 0 {
            step(at, self.nodes[at].parent, self.nodes[at].edge);
            at = self.nodes[at].parent;
            above |= 1 << at;
        }
        for (at, node) in self
            .nodes
            .iter()
            .enumerate()
            .filter(|(at, _)| above >> at & 1 == 0)
        {
            step(node.parent, at, node.edge);
        }
        found
    }

    /// The extensions of `leaf` that survive, if they are fewer than `to_beat`.
    fn extensions(&mut self, leaf: usize, to_beat: u32) -> Option<Extensions> {
        let (evidence, size, vertex) = (self.evidence, self.nodes.len(), self.nodes[leaf].vertex);
        let (stretches, rest) = (self.stretches(leaf), self.outline(leaf));
        let (mut found, mut count) = (
            Extensions {
                leaf,
                ..Extensions::default()
            },
            0,
        );
        let mut clashes = [0_u32; MAX_BRANCHES];
        'branches: for branch in evidence.living(vertex) {
            if self.nodes.iter().any(|node| node.vertex == branch.vertex) {
                continue;
            }
            let (length, slot) = (
                evidence.tilted[branch.edge as usize],
                size + count.min(MAX_BRANCHES - 1),
            );
            let mut may_be_alone = true;
            for at in 0..size {
                let distance = self.distance(self.nodes[at].vertex, branch.vertex);
                if distance < length.max(stretches[at].1) {
                    continue 'branches;
                }
                may_be_alone &= distance >= length + stretches[at].0;
                if count < MAX_BRANCHES {
                    self.record(at, slot, distance);
                }
            }
            if count == MAX_BRANCHES {
                return None;
            }
            let mut outline = rest;
            outline.add(evidence, slot, branch);
            if self.is_beaten(&outline, Some(leaf)) {
                continue;
            }
            if may_be_alone && !self.is_beaten(&outline, None) {
                found.subsets |= 1 << (1 << count);
                if found.subsets.count_ones() >= to_beat {
                    return None;
                }
            }
            for (other, earlier) in found.branches[..count].iter().enumerate() {
                let distance = self.distance(earlier.vertex, branch.vertex);
                self.record(size + other, slot, distance);
                clashes[count] |=
                    u32::from(distance < length.max(evidence.tilted[earlier.edge as usize]))
                        << other;
            }
            found.branches[count] = branch;
            count += 1;
        }
        for subset in (3..1_u32 << count).filter(|subset| !subset.is_power_of_two()) {
            if members(subset).all(|branch| clashes[branch] & subset == 0) {
                let mut outline = rest;
                members(subset).for_each(|branch| {
                    outline.add(evidence, size + branch, found.branches[branch])
                });
                found.subsets |= u32::from(!self.is_beaten(&outline, None)) << subset;
                if found.subsets.count_ones() >= to_beat {
                    return None;
                }
            }
        }
        Some(found)
    }

    /// The small tree's outline, without the leaf `extended`.
    fn outline(&self, extended: usize) -> Outline {
        let mut outline = Outline::default();
        for (at, node) in self.nodes.iter().enumerate() {
            if at > 0 {
                outline.pay(self.evidence, node.edge);
            }
            if node.degree == 1 && at != extended {
                outline.list(at, node.vertex);
            }
        }
        outline
    }

    /// Whether the leaves' spanning tree or a bound rules `outline` out. The node `open` may have
    /// more edges.
    fn is_beaten(&mut self, outline: &Outline, open: Option<usize>) -> bool {
        let (leaves, open_vertex) = (
            &outline.vertices[..outline.count],
            open.map(|at| self.nodes[at].vertex),
        );
        let mut bounds = self.evidence.potentials.iter();
        if bounds.any(|bound| bound.excludes(outline.cost, leaves, open_vertex, &mut self.deepest))
        {
            return true;
        }
        // Prim's algorithm.
        let (mut slots, mut left) = (outline.slots, outline.count - usize::from(open.is_none()));
        let (mut last, mut total) = (open.unwrap_or(slots[left].into()), 0);
        let mut nearest = [FAR; MAX_LEAVES];
        while left > 0 && total < outline.tilted {
            let mut best = 0;
            for at in 0..left {
                nearest[at] = nearest[at].min(self.between[last][usize::from(slots[at])]);
                best = if nearest[at] < nearest[best] {
                    at
                } else {
                    best
                };
            }
            (last, total, left) = (slots[best].into(), total + nearest[best], left - 1);
            (slots[best], nearest[best]) = (slots[left], nearest[left]);
        }
        total < outline.tilted
    }
}

const MAX_LEAVES: usize = MAX_NODES + MAX_BRANCHES;

/// The leaves and the costs of a small tree.
#[derive(Clone, Copy, Default)]
struct Outline {
    count: usize,
    /// Each leaf's row in the table of distances.
    slots: [u8; MAX_LEAVES],
    vertices: [u32; MAX_LEAVES],
    cost: Cost,
    tilted: Cost,
}

impl Outline {
    fn pay(&mut self, evidence: &Evidence, edge: u32) {
        self.cost += evidence.graph.cost(edge);
        self.tilted += evidence.tilted[edge as usize];
    }

    fn list(&mut self, slot: usize, vertex: u32) {
        (self.slots[self.count], self.vertices[self.count]) = (slot as u8, vertex);
        self.count += 1;
    }

    fn add(&mut self, evidence: &Evidence, slot: usize, branch: Neighbour) {
        self.pay(evidence, branch.edge);
        self.list(slot, branch.vertex);
    }
}

/// The positions of the set bits.
pub fn members(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
