//! Decides whether a graph has an order of a given width, by depth-first search over prefixes.
//!
//! A prefix is *refuted* if no order within the width goes on from it. That depends on its set
//! alone, and stays true for any smaller width. Three rules build on BBVSP's bound and on free
//! moves:
//!
//! - **The table** remembers refuted sets, and their images under automorphisms.
//! - **Dead moves.** If S + u is refuted and the path from S to T stays within the width with u
//!   added throughout, then T + u can be reached from S + u, and is refuted too.
//! - **Commitments** (Kobayashi, Komuro and Tamaki, "Search space reduction through commitments in
//!   pathwidth computation"). If T is reached from S, and no set between them has a smaller
//!   boundary than T, then by submodularity adding T to each prefix of an order through S widens
//!   none. So the other branches from S to T are dropped.

mod path;

pub(super) use self::path::{Level, split};
use super::{
    prefix::{Moves, Prefix},
    table::Table,
};
use crate::{
    graph::{AugmentingPaths, Bitset, Matching, SimpleGraph, Words, with_bit_instructions},
    pathwidth::symmetry::Automorphism,
};

/// A set's images are stored if refuting it took this many nodes. Cheaper ones would crowd the
/// table.
const MIN_NODES_FOR_IMAGES: u64 = 16;

/// Which rules apply. Only tests turn any off.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rules {
    pub free_moves: bool,
    pub table: bool,
    pub dead_moves: bool,
    pub commitments: bool,
}

impl Rules {
    pub const ALL: Self = Self {
        free_moves: true,
        table: true,
        dead_moves: true,
        commitments: true,
    };
}

/// A move, with its intake in the high half and its vertex in the low one, so that moves sort by
/// intake as plain integers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PendingMove(u32);

impl PendingMove {
    #[inline(always)]
    fn new(intake: usize, vertex: usize) -> Self {
        Self((intake as u32) << 16 | vertex as u32)
    }

    #[inline(always)]
    fn vertex(self) -> u16 {
        self.0 as u16
    }
}

/// A prefix on the search's path.
struct Frame<W> {
    prefix: Prefix<W>,
    /// Its length in the order.
    length: usize,
    /// The largest boundary on the way to it.
    peak: usize,
    /// The moves still to try are `pending[first..end]`, the last one first.
    first: usize,
    end: usize,
    /// The moves that lead to refuted prefixes.
    dead: Bitset<W>,
    /// The vertices whose intake is low enough to become free after one move.
    nearly_free: Bitset<W>,
    /// False if some of its subtree is someone else's, so that finishing does not refute it.
    owns_subtree: bool,
    /// Whether a commitment has dropped some of its moves.
    has_committed: bool,
    /// The search's count of nodes when it was entered.
    nodes_before: u64,
}

/// Why the search stopped.
#[derive(Debug, PartialEq)]
pub(super) enum Outcome {
    /// An order within the width. The search can go on with a smaller one.
    Found(Vec<u16>),
    /// Nothing is left.
    Exhausted,
    /// The work or the nodes allowed are spent.
    Paused,
}

pub(super) struct DepthFirst<W> {
    pub moves: Moves<W>,
    pub table: Table,
    rules: Rules,
    frames: Vec<Frame<W>>,
    /// The moves still to try, frame after frame.
    pending: Vec<PendingMove>,
    order: Vec<u16>,
    matching: Matching<W>,
    paths: AugmentingPaths,
    pub nodes: u64,
    /// The keys of refuted sets that took at least `min_nodes_to_share` nodes, for other workers.
    pub outgoing: Vec<u64>,
    pub min_nodes_to_share: u64,
    /// The images of a refuted set under these are refuted too.
    pub automorphisms: Vec<Automorphism>,
}

impl<W: Words> DepthFirst<W> {
    pub fn new(graph: &SimpleGraph, rules: Rules, table_bytes: u64) -> Self {
        let count = graph.vertices();
        Self {
            moves: Moves::new(graph),
            table: Table::new(count, table_bytes),
            rules,
            frames: Vec::new(),
            pending: Vec::new(),
            order: Vec::new(),
            matching: Matching::new(count, [Bitset::new(count), Bitset::new(count)]),
            paths: AugmentingPaths::new(count),
            nodes: 0,
            outgoing: Vec::new(),
            min_nodes_to_share: u64::MAX,
            automorphisms: Vec::new(),
        }
    }

    /// Searches for an order of at most `width`, which never rises between calls, for about `work`
    /// and at most `nodes`. It returns the work done too.
    pub fn run(&mut self, width: usize, work: u64, nodes: u64) -> (Outcome, u64) {
        self.narrow(width);
        let last_node = self.nodes.saturating_add(nodes);
        with_bit_instructions(
            #[inline(always)]
            || {
                let mut done = 0;
                while done < work && self.nodes < last_node {
                    let outcome = self.step(width);
                    done += 20 + self.moves.take_work();
                    if let Some(outcome) = outcome {
                        return (outcome, done);
                    }
                }
                (Outcome::Paused, done)
            },
        )
    }

    /// The paper's improved backtracking: straight back to before the first prefix that is now too
    /// wide.
    fn narrow(&mut self, width: usize) {
        let Some(too_wide) = self.frames.iter().position(|frame| frame.peak > width) else {
            return;
        };
        self.frames.truncate(too_wide);
        // A commitment may rest on the part of the path that has gone, so its frame starts again.
        if let Some(at) = self.frames.iter().position(|frame| frame.has_committed) {
            self.frames.truncate(at + 1);
            let Frame {
                prefix,
                length,
                peak,
                dead,
                ..
            } = self.frames.remove(at);
            self.order.truncate(length);
            self.enter(prefix, peak, dead, width);
        }
    }

    /// Tries the next move of the last frame, or leaves the frame if it has none.
    #[inline(always)]
    fn step(&mut self, width: usize) -> Option<Outcome> {
        let Some(frame) = self.frames.last_mut() else {
            return Some(Outcome::Exhausted);
        };
        if frame.end == frame.first {
            self.leave();
            return None;
        }
        frame.end -= 1;
        let vertex = usize::from(self.pending[frame.end].vertex());
        let mut prefix = frame.prefix.clone();
        let entering = self.moves.place(&mut prefix, vertex);
        let peak = prefix.boundary;
        if peak > width {
            return None;
        }
        // A dead move stays dead while it would fit within the width. If it has become free, the
        // new prefix may as well include it, and is refuted.
        let mut dead = Bitset::new(self.moves.closed.len());
        for other in frame.dead.iter() {
            self.moves.work += 1;
            let intake = self.moves.intake(&prefix, other);
            if intake <= 1 {
                frame.dead.insert(vertex);
                return None;
            }
            if peak + intake <= width + 1 {
                dead.insert(other);
            }
        }
        self.order.truncate(frame.length);
        self.order.push(vertex as u16);
        if self.rules.free_moves {
            let maybe_free = self.moves.touched(&entering).and(&frame.nearly_free);
            self.moves.close(&mut prefix, maybe_free, &mut self.order);
        }
        if prefix.placed == self.moves.all {
            // The move comes up again, for a smaller width.
            frame.end += 1;
            return Some(Outcome::Found(self.order.clone()));
        }
        let peak = peak.max(frame.peak);
        let mut is_refuted = prefix.placed.intersects(&dead);
        if !is_refuted && self.rules.table {
            self.moves.work += 15;
            is_refuted = self.table.contains(self.table.key(prefix.placed.words()));
        }
        if is_refuted && self.rules.dead_moves {
            frame.dead.insert(vertex);
        }
        if self.rules.commitments {
            self.commit(&prefix);
        }
        if !is_refuted {
            self.enter(prefix, peak, dead, width);
        }
        None
    }

    /// Drops the other branches of each frame that may commit to `target`.
    #[inline(always)]
    fn commit(&mut self, target: &Prefix<W>) {
        for frame in self
            .frames
            .iter_mut()
            .rev()
            .take_while(|frame| frame.prefix.boundary >= target.boundary)
        {
            if frame.end == frame.first {
                continue;
            }
            // By Hall's theorem no set in between has a smaller boundary just if each vertex that
            // came in can be matched with a placed one of its own, which is itself or a neighbour.
            let placed = target.placed.without(&frame.prefix.placed);
            let size = placed.len();
            self.matching
                .reset([placed, frame.prefix.outside.without(&target.outside)]);
            self.moves.work += 8 + size as u64;
            if self
                .matching
                .match_up(
                    &self.moves.closed,
                    size + 1,
                    &mut self.paths,
                    &mut self.moves.work,
                )
                .is_some()
            {
                return;
            }
            frame.end = frame.first;
            frame.has_committed = true;
        }
    }

    /// Pushes a frame for `prefix`, with the moves that stay within `width` and are not `dead`.
    #[inline(always)]
    fn enter(&mut self, prefix: Prefix<W>, peak: usize, dead: Bitset<W>, width: usize) {
        let first = self.frames.last().map_or(0, |parent| parent.end);
        self.pending.truncate(first);
        // The boundary grows by one less than the intake.
        let most = width + 1 - prefix.boundary;
        let mut nearly_free = Bitset::new(self.moves.closed.len());
        for vertex in self.moves.all.without(&prefix.placed).iter() {
            let intake = self.moves.intake(&prefix, vertex);
            if intake <= most + 1 {
                nearly_free.insert(vertex);
                if intake <= most && !dead.contains(vertex) {
                    self.pending.push(PendingMove::new(intake, vertex));
                }
            }
        }
        cheapest_last(&mut self.pending[first..]);
        self.moves.work += (20 + self.moves.closed.len() - self.order.len()
            + 3 * (self.pending.len() - first)) as u64;
        let length = self.order.len();
        let end = self.pending.len();
        let nodes_before = self.nodes;
        self.frames.push(Frame {
            prefix,
            length,
            peak,
            first,
            end,
            dead,
            nearly_free,
            owns_subtree: true,
            has_committed: false,
            nodes_before,
        });
        self.nodes += 1;
    }

    /// Pops a frame that has no moves left, and records that its prefix is refuted.
    #[inline(always)]
    fn leave(&mut self) {
        let (Some(frame), Some(parent)) = (self.frames.pop(), self.frames.last_mut()) else {
            return;
        };
        parent.owns_subtree &= frame.owns_subtree;
        if !frame.owns_subtree {
            return;
        }
        if self.rules.dead_moves {
            parent.dead.insert(self.order[parent.length].into());
        }
        if self.rules.table {
            let nodes = self.nodes - frame.nodes_before;
            self.remember(&frame.prefix.placed, nodes);
            if nodes >= MIN_NODES_FOR_IMAGES {
                self.remember_images(&frame, nodes);
            }
        }
    }

    /// Records the images of a refuted prefix under the automorphisms.
    #[inline(always)]
    fn remember_images(&mut self, refuted: &Frame<W>, nodes: u64) {
        for index in 0..self.automorphisms.len() {
            let placed = refuted.prefix.placed.iter();
            let images = placed.map(|vertex| self.automorphisms[index][vertex].into());
            self.remember(&Bitset::of(self.moves.closed.len(), images), nodes);
            self.moves.work += refuted.length as u64;
        }
    }

    /// Records a set whose refutation took this many `nodes`.
    #[inline(always)]
    fn remember(&mut self, refuted: &Bitset<W>, nodes: u64) {
        let key = self.table.key(refuted.words());
        self.table.insert(key, nodes);
        self.moves.work += 20;
        if nodes >= self.min_nodes_to_share {
            self.outgoing.extend_from_slice(key);
        }
    }
}

fn cheapest_last(moves: &mut [PendingMove]) {
    moves.sort_unstable_by(|a, b| b.cmp(a));
}
