//! Dual ascent on the directed cut formulation.
//!
//! After Wong, "A dual ascent approach for Steiner tree problems on a directed graph", with the
//! lazy choice of the smallest cut of Pajor, Uchoa and Werneck, "A robust and scalable algorithm
//! for the Steiner problem in graphs", and the guidance by a tree of Polzin and Vahdati Daneshmand,
//! "Improved algorithms for the Steiner problem in networks".
//!
//! Each terminal but the root grows a moat: a chain of vertex sets W with multipliers y(W). An
//! arc's reduced cost is its cost less the y(W) of the sets that it enters, and is never negative.
//! A tree directed away from the root enters every set, so it costs at least the sum of all y(W)
//! plus its reduced costs.

use std::collections::BinaryHeap;

use super::graph::{Cost, FAR, Graph, NONE, Tree, arc_in, arc_out};
use crate::graph::{Keyed, ShortestPaths};

/// A moat keeps growing until its cut is larger than the next one's by this fraction, which saves
/// most switches between moats and hardly changes the bound.
const PATIENCE_DIVISOR: u64 = 4;

/// The nested sets round one terminal.
#[derive(Clone, Debug, Default)]
pub struct Moat {
    /// The vertices, in the order in which they joined.
    pub members: Vec<u32>,
    /// For each set, innermost first: how many of the members it holds, and its multiplier.
    pub layers: Vec<(u32, Cost)>,
    /// The arcs into the set, with their tails. Some may have come to lie inside it.
    cut: Vec<(u32, u32)>,
}

impl Moat {
    /// The moat whose sets are the balls round a terminal, up to `radius`. `members` lists the
    /// vertices with their distances, which ascend and are less than that.
    pub fn of_ball(members: &[(u32, Cost)], radius: Cost) -> Self {
        let further = members
            .iter()
            .skip(1)
            .map(|member| member.1)
            .chain([radius]);
        let layers = (1..).zip(members.iter().zip(further));
        Self {
            members: members.iter().map(|member| member.0).collect(),
            layers: layers
                .map(|(size, (member, further))| (size, further - member.1))
                .filter(|layer| layer.1 > 0)
                .collect(),
            cut: Vec::new(),
        }
    }

    /// Adds the set of the terminal `centre` alone, as the innermost.
    pub fn deepen_centre(&mut self, centre: u32, multiplier: Cost) {
        if self.members.is_empty() {
            self.members.push(centre);
        }
        debug_assert_eq!(self.members[0], centre);
        match self.layers.first_mut() {
            Some((1, own)) => *own += multiplier,
            _ => self.layers.insert(0, (1, multiplier)),
        }
    }

    /// Adds the set of all vertices but `root`, as the outermost.
    pub fn enclose_all_but(&mut self, root: u32, graph: &Graph, multiplier: Cost) {
        if multiplier > 0 {
            let mut is_new = vec![true; graph.vertices()];
            for &vertex in self.members.iter().chain([&root]) {
                is_new[vertex as usize] = false;
            }
            let others = (0..graph.vertices() as u32).filter(|&vertex| is_new[vertex as usize]);
            self.members.extend(others);
            self.layers.push((self.members.len() as u32, multiplier));
        }
    }

    /// Each vertex in one of the sets, with its depth: the sum of the multipliers of those that
    /// hold it.
    pub fn depths(&self) -> impl Iterator<Item = (u32, Cost)> {
        let mut depth = 0;
        (0..self.layers.len()).rev().flat_map(move |layer| {
            let inner = layer.checked_sub(1).map_or(0, |inner| self.layers[inner].0);
            depth += self.layers[layer].1;
            self.members[inner as usize..self.layers[layer].0 as usize]
                .iter()
                .map(move |&vertex| (vertex, depth))
        })
    }
}

/// A dual solution, and the memory to compute the next.
#[derive(Clone, Debug, Default)]
pub struct Ascent {
    pub root: u32,
    /// The lower bound; [`FAR`] if the terminals cannot be joined.
    pub value: Cost,
    /// The reduced cost of each arc.
    pub reduced: Vec<Cost>,
    /// One for each terminal, in the graph's order, and maybe empty ones after those.
    pub moats: Vec<Moat>,
    /// The terminals in the order in which their moats stopped. No set holds a later one.
    pub finished: Vec<u32>,
    /// The arcs looked at.
    pub work: u64,
    marks: Vec<u32>,
    /// The root, and the terminals whose moats still grow.
    active: Vec<bool>,
}

impl Ascent {
    /// A dual solution that was found in another way.
    pub fn of_moats(root: u32, reduced: Vec<Cost>, moats: Vec<Moat>) -> Self {
        Self {
            root,
            value: moats
                .iter()
                .flat_map(|moat| &moat.layers)
                .map(|layer| layer.1)
                .sum(),
            reduced,
            moats,
            ..Self::default()
        }
    }

    /// Ascends from zero. Sets that `guide` enters just once come first, as if it were optimal.
    pub fn new(graph: &Graph, root: u32, guide: Option<&Tree>) -> Self {
        let mut ascent = Self::default();
        ascent.run(graph, root, guide, FAR);
        ascent
    }

    /// As [`new`](Self::new), in this memory. It stops early once the bound reaches `enough`.
    pub fn run(&mut self, graph: &Graph, root: u32, guide: Option<&Tree>, enough: Cost) {
        self.restart(graph, root);
        self.ascend(graph, guide, enough);
    }

    /// Ascends from zero, with a cost for each arc in place of the graph's own.
    pub fn on_arcs(graph: &Graph, root: u32, costs: &[Cost]) -> Self {
        let mut ascent = Self::default();
        ascent.restart(graph, root);
        ascent.reduced.copy_from_slice(costs);
        ascent.ascend(graph, None, FAR);
        ascent
    }

    fn ascend(&mut self, graph: &Graph, guide: Option<&Tree>, enough: Cost) {
        let root = self.root;
        let mut guided = vec![false; guide.map_or(0, |_| 2 * graph.edges())];
        guide
            .iter()
            .flat_map(|tree| tree.arcs_from(graph, root))
            .for_each(|arc| guided[arc] = true);
        let growing = graph
            .terminals
            .iter()
            .enumerate()
            .filter(|&(_, &terminal)| terminal != root);
        let mut queue: BinaryHeap<_> = growing
            .map(|(index, &terminal)| Keyed(graph.around(terminal).len() as u64, index))
            .collect();
        let mut mark = 0;
        while let Some(Keyed(_, index)) = queue.pop()
            && self.value < enough
        {
            mark += 1;
            let limit = queue
                .peek()
                .map_or(u64::MAX, |next| next.0 + next.0 / PATIENCE_DIVISOR);
            let mut moat = std::mem::take(&mut self.moats[index]);
            match self.grow(graph, &mut moat, mark, &guided, limit) {
                Some(score) => queue.push(Keyed(score, index)),
                None => {
                    self.active[graph.terminals[index] as usize] = false;
                    self.finished.push(graph.terminals[index]);
                }
            }
            self.moats[index] = moat;
        }
    }

    fn restart(&mut self, graph: &Graph, root: u32) {
        (self.root, self.value, self.work) = (root, 0, graph.edges() as u64);
        self.reduced.clear();
        self.reduced
            .extend(graph.costs.iter().flat_map(|&cost| [cost, cost]));
        self.finished.clear();
        self.marks.clear();
        self.marks.resize(graph.vertices(), 0);
        self.active.clone_from(&graph.is_terminal);
        self.moats
            .resize_with(self.moats.len().max(graph.terminals.len()), Moat::default);
        for moat in &mut self.moats {
            moat.members.clear();
            moat.layers.clear();
            moat.cut.clear();
        }
        for (moat, &terminal) in self.moats.iter_mut().zip(&graph.terminals) {
            moat.members.push(terminal);
            moat.cut.extend(
                graph
                    .around(terminal)
                    .iter()
                    .map(|&tail| (tail.vertex, arc_in(terminal, tail) as u32)),
            );
        }
    }

    /// Adds sets to `moat` until its score passes `limit`, and returns that score. `None` once it
    /// has reached an active terminal, which will serve it from then on.
    fn grow(
        &mut self,
        graph: &Graph,
        moat: &mut Moat,
        mark: u32,
        guided: &[bool],
        limit: u64,
    ) -> Option<u64> {
        let (marks, reduced) = (&mut self.marks[..], &mut self.reduced[..]);
        moat.members
            .iter()
            .for_each(|&vertex| marks[vertex as usize] = mark);
        let mut scanned = moat.members.len();
        self.work += scanned as u64 / 4;
        let mut step = 0;
        loop {
            // Pay for the last set, and take in the tails of the arcs that are now free.
            for &(tail, arc) in &moat.cut {
                reduced[arc as usize] -= step;
                if reduced[arc as usize] == 0
                    && std::mem::replace(&mut marks[tail as usize], mark) != mark
                {
                    moat.members.push(tail);
                }
            }
            while let Some(&vertex) = moat.members.get(scanned) {
                if self.active[vertex as usize] {
                    return None;
                }
                scanned += 1;
                for &tail in graph.around(vertex) {
                    let arc = arc_in(vertex, tail);
                    if reduced[arc] > 0 {
                        moat.cut.push((tail.vertex, arc as u32));
                    } else if std::mem::replace(&mut marks[tail.vertex as usize], mark) != mark {
                        moat.members.push(tail.vertex);
                    }
                }
            }
            self.work += 2 * moat.cut.len() as u64;
            let mut kept = 0;
            step = FAR;
            for at in 0..moat.cut.len() {
                let (tail, arc) = moat.cut[at];
                let outside = marks[tail as usize] != mark;
                moat.cut[kept] = (tail, arc);
                kept += usize::from(outside);
                step = step.min(reduced[arc as usize] | (Cost::from(!outside) * FAR));
            }
            moat.cut.truncate(kept);
            if kept == 0 {
                self.value = FAR;
                return None;
            }
            let mut score = kept as u64;
            if !guided.is_empty() {
                let entries = moat
                    .cut
                    .iter()
                    .filter(|entry| guided[entry.1 as usize])
                    .count();
                score += (entries.saturating_sub(1) * graph.edges()) as u64;
            }
            if score > limit {
                return Some(score);
            }
            self.value += step;
            moat.layers.push((scanned as u32, step));
        }
    }
}

/// The least reduced cost of a path from the root to each vertex, and from there on to a terminal.
/// Both are capped at the gap.
#[derive(Clone, Debug)]
pub struct Detours {
    /// Trees whose reduced costs add up to this much are of no interest.
    pub gap: Cost,
    pub from_root: Vec<Cost>,
    pub to_terminal: Vec<Cost>,
}

impl Detours {
    pub fn new(graph: &Graph, root: u32, reduced: &[Cost], gap: Cost) -> Self {
        let from_root = spread(graph, [root].into_iter(), gap, |vertex, next| {
            reduced[arc_out(vertex, next)]
        });
        let sinks = graph
            .terminals
            .iter()
            .copied()
            .filter(|&terminal| terminal != root);
        let onward = |vertex, next: crate::graph::Neighbour| match reduced[arc_in(vertex, next)] {
            cost if next.vertex != root && cost + from_root[next.vertex as usize] < gap => cost,
            _ => FAR,
        };
        let to_terminal = spread(graph, sinks, gap, onward);
        Self {
            gap,
            from_root,
            to_terminal,
        }
    }

    /// A lower bound on the reduced cost of a tree that holds `arc`.
    #[inline]
    pub fn through(&self, graph: &Graph, reduced: &[Cost], arc: usize) -> Cost {
        self.from_root[graph.tail(arc) as usize]
            + reduced[arc]
            + self.to_terminal[graph.head(arc) as usize]
    }

    /// Whether no tree of interest holds `edge`, in either direction.
    #[inline]
    pub fn excludes(&self, graph: &Graph, reduced: &[Cost], edge: usize) -> bool {
        self.through(graph, reduced, 2 * edge)
            .min(self.through(graph, reduced, 2 * edge + 1))
            >= self.gap
    }
}

/// The distances from `sources`, capped at `radius`. Most arcs on the way are free, and skip the
/// queue.
fn spread(
    graph: &Graph,
    sources: impl Iterator<Item = u32>,
    radius: Cost,
    length: impl Fn(u32, crate::graph::Neighbour) -> Cost,
) -> Vec<Cost> {
    let mut distances = vec![radius; graph.vertices()];
    let mut paths = ShortestPaths::new(graph.vertices());
    let mut level: Vec<u32> = sources.collect();
    level
        .iter()
        .for_each(|&source| distances[source as usize] = 0);
    let (mut distance, mut onward) = (0, Vec::new());
    loop {
        while let Some(vertex) = level.pop() {
            for &next in graph.around(vertex) {
                if distances[next.vertex as usize] > distance {
                    let length = length(vertex, next);
                    if length == 0 {
                        distances[next.vertex as usize] = distance;
                        level.push(next.vertex);
                    } else if distance + length < radius {
                        onward.push((next.vertex, distance + length));
                    }
                }
            }
        }
        for (vertex, length) in onward
            .drain(..)
            .filter(|&(vertex, _)| distances[vertex as usize] == radius)
        {
            paths.relax(vertex, length, NONE);
        }
        let Some((vertex, nearest)) = paths.pop() else {
            return distances;
        };
        if distances[vertex as usize] == radius {
            (distances[vertex as usize], distance) = (nearest, nearest);
            level.push(vertex);
        }
    }
}
