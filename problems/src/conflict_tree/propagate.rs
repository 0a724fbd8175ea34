//! What follows from taking or dropping edges: a taken edge drops those that it conflicts with and
//! those that would close a cycle, and a bridge is taken.

use super::{bridges::Bridges, graph::ConflictGraph};
use crate::graph::{Adjacency, Bitset, SimpleGraph, UnionFind};

/// The conflicts of each edge as a bitset, of which only the words that are not zero are kept.
pub struct ConflictRows(Vec<Vec<(u32, u64)>>);

impl ConflictRows {
    pub fn new(conflicts: &SimpleGraph) -> Self {
        let mut rows = Self(vec![Vec::new(); conflicts.vertices()]);
        for edge in 0..conflicts.vertices() {
            conflicts
                .neighbours(edge)
                .for_each(|other| _ = rows.insert(edge, other));
        }
        rows
    }

    /// Adds `other` to the row of `edge`; false if it was there.
    pub fn insert(&mut self, edge: usize, other: usize) -> bool {
        let (row, index, bit) = (&mut self.0[edge], (other / 64) as u32, 1 << (other % 64));
        let at = row.partition_point(|word| word.0 < index);
        if row.get(at).is_none_or(|word| word.0 != index) {
            row.insert(at, (index, 0));
        }
        let is_new = row[at].1 & bit == 0;
        row[at].1 |= bit;
        is_new
    }

    /// The edges in `among` that conflict with `edge`.
    #[inline]
    pub fn of<'a>(&'a self, edge: usize, among: &'a Bitset) -> impl Iterator<Item = usize> + 'a {
        self.0[edge]
            .iter()
            .flat_map(|&(index, word)| members(index, word & among.words()[index as usize]))
    }
}

#[inline]
fn members(index: u32, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| 64 * index as usize + word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}

/// A decision on an edge: twice its number, plus one if it is taken.
pub type Literal = u32;

pub fn literal(edge: usize, is_taken: bool) -> Literal {
    2 * edge as u32 + u32::from(is_taken)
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
    /// For each vertex, the number of its living edges and their exclusive or, which names the
    /// last.
    incident: Vec<(u32, u32)>,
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
        let adjacency = graph.adjacency();
        let incident = |vertex| {
            adjacency
                .of(vertex)
                .iter()
                .fold((0, 0), |(count, all), next| (count + 1, all ^ next.edge))
        };
        Self {
            ends: graph.ends.clone(),
            alive: Bitset::full(graph.edges()),
            taken: Bitset::new(graph.edges()),
            incident: (0..graph.vertices).map(incident).collect(),
            adjacency,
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
            let edge = literal / 2;
            if literal % 2 == 1 {
                self.taken.remove(edge as usize);
                continue;
            }
            self.alive.insert(edge as usize);
            for end in self.ends[edge as usize] {
                let (count, all) = &mut self.incident[end as usize];
                (*count, *all) = (*count + 1, *all ^ edge);
            }
        }
    }

    /// Drops the living `edge`; false if it was taken, or a vertex's last.
    #[inline]
    fn drop_edge(&mut self, edge: usize) -> bool {
        self.alive.remove(edge);
        self.trail.push(literal(edge, false));
        let mut holds = !self.taken.contains(edge);
        for end in self.ends[edge] {
            let (count, all) = &mut self.incident[end as usize];
            (*count, *all) = (*count - 1, *all ^ edge as u32);
            holds &= *count > 0;
            if *count == 1 {
                self.forced.push(*all);
            }
        }
        holds
    }

    /// Makes a decision, and follows conflicts and the last edges of vertices. False at a dead end.
    pub fn assume(&mut self, literal: Literal, rows: &ConflictRows) -> bool {
        let edge = literal as usize / 2;
        if literal % 2 == 1 {
            self.forced.push(edge as u32);
        } else if self.alive.contains(edge) && !self.drop_edge(edge) {
            return false;
        }
        self.take_forced(rows)
    }

    fn take_forced(&mut self, rows: &ConflictRows) -> bool {
        while let Some(edge) = self.forced.pop().map(|edge| edge as usize) {
            if !self.alive.contains(edge) {
                return false;
            } else if self.taken.contains(edge) {
                continue;
            }
            self.taken.insert(edge);
            self.trail.push(literal(edge, true));
            self.work += 10 + 4 * rows.0[edge].len() as u64;
            for &(index, word) in &rows.0[edge] {
                if !members(index, word & self.alive.words()[index as usize])
                    .all(|other| self.drop_edge(other))
                {
                    return false;
                }
            }
        }
        true
    }

    /// Takes bridges too, to a fixed point. False at a dead end.
    pub fn take_bridges(&mut self, rows: &ConflictRows) -> bool {
        loop {
            self.work += 12 * self.ends.len() as u64 + 25 * self.incident.len() as u64;
            if !self.bridges.search(&self.adjacency, &self.alive) {
                return false;
            }
            let mark = self.trail.len();
            self.forced
                .extend(self.bridges.found.iter().map(|bridge| bridge.0));
            if !self.take_forced(rows) {
                return false;
            } else if self.trail[mark..].iter().all(|literal| literal % 2 == 1) {
                return true;
            }
        }
    }

    /// Drops the edges that would close a cycle of taken ones. None of them is a bridge or makes
    /// one that is not taken yet. False if the taken edges hold a cycle.
    fn drop_chords(&mut self) -> bool {
        self.work += 10 * self.ends.len() as u64;
        self.components.reset();
        self.taken.iter().all(|edge| {
            self.components
                .union(self.ends[edge][0], self.ends[edge][1])
        }) && self.alive.without(&self.taken).iter().all(|edge| {
            let [u, v] = self.ends[edge];
            self.components.find(u) != self.components.find(v) || self.drop_edge(edge)
        })
    }

    /// Makes all of these decisions, and follows all of their consequences. False at a dead end.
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
