//! What follows from taking or dropping edges: a taken edge drops those that it conflicts with and
//! those that would close a cycle, and a bridge is taken.

use super::{
    bridges::Bridges,
    graph::ConflictGraph,
    literal::{Literal, edge_of, literal, takes_edge},
};
use crate::graph::{Adjacency, Bitset, SimpleGraph, UnionFind};

/// The 64 bits of a set of edges that begin at edge `64 * index`.
#[derive(Clone, Copy)]
struct Word {
    index: u32,
    bits: u64,
}

impl Word {
    /// Its edges that are also in `among` at the time of the call.
    #[inline]
    fn members_among(self, among: &Bitset) -> impl Iterator<Item = usize> + use<> {
        let first = 64 * self.index as usize;
        let mut bits = self.bits & among.words()[self.index as usize];
        std::iter::from_fn(move || {
            let lowest = (bits != 0).then(|| first + bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            lowest
        })
    }
}

/// The conflicts of each edge as a bitset, of which only the words that are not zero are kept.
pub struct ConflictRows {
    /// For each edge, its words by ascending index.
    words: Vec<Vec<Word>>,
}

impl ConflictRows {
    pub fn new(conflicts: &SimpleGraph) -> Self {
        let mut rows = Self {
            words: vec![Vec::new(); conflicts.vertices()],
        };
        for edge in 0..conflicts.vertices() {
            for other in conflicts.neighbours(edge) {
                rows.insert(edge, other);
            }
        }
        rows
    }

    /// Adds `other` to the row of `edge`; false if it was there.
    pub fn insert(&mut self, edge: usize, other: usize) -> bool {
        let row = &mut self.words[edge];
        let index = (other / 64) as u32;
        let bit = 1 << (other % 64);
        let at = row.partition_point(|word| word.index < index);
        if row.get(at).is_none_or(|word| word.index != index) {
            row.insert(at, Word { index, bits: 0 });
        }
        let is_new = row[at].bits & bit == 0;
        row[at].bits |= bit;
        is_new
    }

    /// The edges in `among` that conflict with `edge`.
    #[inline]
    pub fn of<'a>(&'a self, edge: usize, among: &'a Bitset) -> impl Iterator<Item = usize> + 'a {
        self.words[edge]
            .iter()
            .flat_map(|word| word.members_among(among))
    }
}

/// The edges at a vertex that are not dropped.
#[derive(Clone, Copy, Default)]
struct Incidence {
    degree: u32,
    /// The exclusive or of their numbers. At degree 1, that is the last edge.
    xor: u32,
}

impl Incidence {
    #[inline]
    fn add(&mut self, edge: usize) {
        self.degree += 1;
        self.xor ^= edge as u32;
    }

    #[inline]
    fn remove(&mut self, edge: usize) {
        self.degree -= 1;
        self.xor ^= edge as u32;
    }
}

/// A partial tree, with a trail to undo decisions. After a step has failed, only undoing is
/// allowed.
#[derive(Clone)]
pub struct Propagator {
    ends: Vec<[u32; 2]>,
    adjacency: Adjacency,
    /// The edges that are not dropped, the taken ones included.
    pub alive: Bitset,
    pub taken: Bitset,
    incident: Vec<Incidence>,
    /// The decisions and their consequences, in the order in which they were made.
    pub trail: Vec<Literal>,
    /// Edges that are to be taken.
    forced: Vec<u32>,
    /// The components of the taken edges, as of the last [`apply`](Self::apply).
    pub components: UnionFind,
    bridges: Bridges,
    /// About how many nanoseconds it has worked.
    pub work: u64,
}

impl Propagator {
    pub fn new(graph: &ConflictGraph) -> Self {
        let mut incident = vec![Incidence::default(); graph.vertices];
        for (edge, &ends) in graph.ends.iter().enumerate() {
            for end in ends {
                incident[end as usize].add(edge);
            }
        }
        Self {
            ends: graph.ends.clone(),
            alive: Bitset::full(graph.edges()),
            taken: Bitset::new(graph.edges()),
            incident,
            adjacency: graph.adjacency(),
            trail: Vec::new(),
            forced: Vec::new(),
            components: UnionFind::new(graph.vertices),
            bridges: Bridges::default(),
            work: 0,
        }
    }

    #[inline]
    pub fn is_free(&self, edge: usize) -> bool {
        self.alive.contains(edge) && !self.taken.contains(edge)
    }

    /// The edges that are neither taken nor dropped.
    pub fn free(&self) -> Vec<usize> {
        self.alive.without(&self.taken).iter().collect()
    }

    /// Goes back to when the trail had this length.
    pub fn undo(&mut self, mark: usize) {
        self.forced.clear();
        self.work += 25 * (self.trail.len() - mark) as u64;
        for literal in self.trail.drain(mark..) {
            let edge = edge_of(literal);
            if takes_edge(literal) {
                self.taken.remove(edge);
                continue;
            }
            self.alive.insert(edge);
            for end in self.ends[edge] {
                self.incident[end as usize].add(edge);
            }
        }
    }

    /// Drops the living `edge`; false if it was taken, or a vertex's last.
    #[inline]
    fn drop_edge(&mut self, edge: usize) -> bool {
        debug_assert!(self.alive.contains(edge));
        self.alive.remove(edge);
        self.trail.push(literal(edge, false));
        let mut is_feasible = !self.taken.contains(edge);
        for end in self.ends[edge] {
            let incidence = &mut self.incident[end as usize];
            incidence.remove(edge);
            is_feasible &= incidence.degree > 0;
            if incidence.degree == 1 {
                self.forced.push(incidence.xor);
            }
        }
        is_feasible
    }

    /// Makes a decision, and follows conflicts and the last edges of vertices. False if infeasible.
    pub fn assume(&mut self, literal: Literal, rows: &ConflictRows) -> bool {
        let edge = edge_of(literal);
        if takes_edge(literal) {
            self.forced.push(edge as u32);
        } else if self.alive.contains(edge) && !self.drop_edge(edge) {
            return false;
        }
        self.take_forced(rows)
    }

    /// Takes the forced edges and drops those that conflict with them. False if that is infeasible.
    fn take_forced(&mut self, rows: &ConflictRows) -> bool {
        while let Some(edge) = self.forced.pop().map(|edge| edge as usize) {
            if !self.alive.contains(edge) {
                return false;
            } else if self.taken.contains(edge) {
                continue;
            }
            self.taken.insert(edge);
            self.trail.push(literal(edge, true));
            self.work += 10 + 4 * rows.words[edge].len() as u64;
            for word in &rows.words[edge] {
                for other in word.members_among(&self.alive) {
                    if !self.drop_edge(other) {
                        return false;
                    }
                }
            }
        }
        true
    }

    /// Takes bridges too, to a fixed point. False if infeasible.
    pub fn take_bridges(&mut self, rows: &ConflictRows) -> bool {
        loop {
            self.work += 12 * self.ends.len() as u64 + 25 * self.incident.len() as u64;
            if !self.bridges.search(&self.adjacency, &self.alive) {
                return false;
            }
            let mark = self.trail.len();
            self.forced
                .extend(self.bridges.found.iter().map(|bridge| bridge.edge));
            if !self.take_forced(rows) {
                return false;
            }
            // Only a dropped edge can make new bridges.
            if self.trail[mark..].iter().copied().all(takes_edge) {
                return true;
            }
        }
    }

    /// Drops the edges that would close a cycle of taken ones. None of them is a bridge or makes
    /// one that is not taken yet. False if the taken edges hold a cycle.
    fn drop_chords(&mut self) -> bool {
        self.work += 10 * self.ends.len() as u64;
        self.components.reset();
        for edge in self.taken.iter() {
            let [u, v] = self.ends[edge];
            if !self.components.union(u, v) {
                return false;
            }
        }
        for edge in self.alive.without(&self.taken).iter() {
            let [u, v] = self.ends[edge];
            if self.components.find(u) == self.components.find(v) && !self.drop_edge(edge) {
                return false;
            }
        }
        true
    }

    /// Makes all of these decisions, and follows all of their consequences. False if infeasible.
    pub fn apply(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
        rows: &ConflictRows,
    ) -> bool {
        literals
            .into_iter()
            .all(|literal| self.assume(literal, rows))
            && self.take_bridges(rows)
            && self.drop_chords()
    }
}
