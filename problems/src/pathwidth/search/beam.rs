//! Beam search for a narrower order: of the prefixes of each size, only those of smallest boundary
//! go on.
//!
//! Runs take turns to start from nothing, from one vertex, and from a part of the incumbent read in
//! either direction. The beam widens with their number.

use billhook_shared::Random;
use rand::Rng;

use super::{
    prefix::{Moves, Prefix},
    table::hash,
};
use crate::graph::{Words, with_bit_instructions};

/// A prefix is extended by this many of its cheapest moves.
const BRANCHES: usize = 10;

/// The most prefixes that one run extends, which bounds its memory.
const MAX_STATES: usize = 2_000_000;

/// How a prefix was reached.
#[derive(Clone, Copy)]
struct Step {
    /// The entry of the trail for the prefix before it.
    previous: u32,
    /// The move from there.
    vertex: u16,
}

/// The step of the prefix that a run starts from.
const START: Step = Step {
    previous: u32::MAX,
    vertex: 0,
};

/// A possible move. Moves sort by intake first, and the cheapest is least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Choice {
    intake: usize,
    tie_break: u16,
    vertex: u16,
}

#[derive(Clone)]
struct State<W> {
    prefix: Prefix<W>,
    /// The boundary's size in the top 16 bits, and below them a hash that breaks ties.
    rank: u64,
    step: Step,
}

pub(super) struct Beam<W> {
    random: Random,
    runs: u32,
    /// The width that an order of this run may have.
    width: usize,
    /// The most prefixes of one size that are extended.
    beam_width: usize,
    /// Makes each run break ties in its own way.
    salt: u64,
    /// The order that the run starts from, and a step for each prefix that it has extended since.
    start: Vec<u16>,
    trail: Vec<Step>,
    /// The prefixes to extend, by size. `size` is the one in hand.
    levels: Vec<Vec<State<W>>>,
    size: usize,
    choices: Vec<Choice>,
    scratch: Vec<u16>,
    pub work: u64,
}

impl<W: Words> Beam<W> {
    pub fn new(seed: u64) -> Self {
        Self {
            random: billhook_shared::random(seed),
            runs: 0,
            width: 0,
            beam_width: 0,
            salt: 0,
            start: Vec::new(),
            trail: Vec::new(),
            levels: Vec::new(),
            size: 0,
            choices: Vec::new(),
            scratch: Vec::new(),
            work: 0,
        }
    }

    /// Goes on for about `work`, looking for an order of at most `width`.
    pub fn run(
        &mut self,
        moves: &mut Moves<W>,
        width: usize,
        incumbent: &[u16],
        work: u64,
    ) -> Option<Vec<u16>> {
        let end = self.work + work;
        with_bit_instructions(
            #[inline(always)]
            || {
                while self.work < end {
                    if width != self.width || self.size + 1 >= self.levels.len() {
                        self.restart(moves, width, incumbent);
                    } else if let Some(state) = self.levels[self.size].pop() {
                        self.extend(moves, state);
                    } else {
                        self.levels[self.size] = Vec::new();
                        self.size += 1;
                        keep_best(&mut self.levels[self.size], self.beam_width);
                    }
                    self.work += 10 + moves.take_work();
                    if let Some(state) = self.levels.last_mut().and_then(Vec::pop) {
                        self.size = self.levels.len();
                        return Some(self.replay(moves, state.step));
                    }
                }
                None
            },
        )
    }

    fn restart(&mut self, moves: &mut Moves<W>, width: usize, incumbent: &[u16]) {
        let count = moves.closed.len();
        self.runs += u32::from(width == self.width);
        // Most runs are narrow. Each doubling of the beam is half as frequent, so all get equal
        // work.
        let doublings = (self.runs / 4 + 1).trailing_zeros();
        self.beam_width = (4_usize << doublings).min(MAX_STATES / count);
        self.width = width;
        self.salt = self.random.random();
        let lead = match self.runs % 4 {
            0 => Vec::new(),
            1 => vec![self.random.random_range(0..count) as u16],
            2 => incumbent.to_vec(),
            _ => mirrored(moves, incumbent),
        };
        let longest = longest_start(moves, &lead, width);
        let length = if longest == 0 {
            0
        } else {
            self.random.random_range(1..=longest)
        };
        self.start = lead[..length].to_vec();
        let mut prefix = moves.empty();
        for &vertex in &self.start {
            moves.place(&mut prefix, vertex.into());
        }
        moves.close(&mut prefix, moves.all.clone(), &mut self.start);
        moves.work += 10 * count as u64;
        self.trail.clear();
        self.levels.clear();
        self.levels.resize_with(count + 1, Vec::new);
        self.size = self.start.len();
        self.levels[self.size].push(State {
            prefix,
            rank: 0,
            step: START,
        });
    }

    #[inline(always)]
    fn extend(&mut self, moves: &mut Moves<W>, state: State<W>) {
        let from = self.trail.len() as u32;
        let noise = self.random.random::<u32>() | 1;
        self.trail.push(state.step);
        self.choices.clear();
        for vertex in moves.all.without(&state.prefix.placed).iter() {
            let intake = moves.intake(&state.prefix, vertex);
            if state.prefix.boundary + intake <= self.width + 1 {
                self.choices.push(Choice {
                    intake,
                    tie_break: ((vertex as u32 + 1).wrapping_mul(noise) >> 16) as u16,
                    vertex: vertex as u16,
                });
            }
        }
        moves.work += (moves.closed.len() - self.size + 4 * self.choices.len()) as u64;
        let branches = if self.size == 0 {
            BRANCHES.max(self.beam_width)
        } else {
            BRANCHES
        };
        if self.choices.len() > branches {
            self.choices.select_nth_unstable(branches);
            self.choices.truncate(branches);
        }
        for &Choice { vertex, .. } in &self.choices {
            let mut prefix = state.prefix.clone();
            self.scratch.clear();
            moves.advance(&mut prefix, vertex.into(), &mut self.scratch);
            moves.work += 20;
            let rank = (prefix.boundary as u64) << 48
                | hash(&[hash(prefix.placed.words()), self.salt]) >> 16;
            let level = &mut self.levels[self.size + self.scratch.len()];
            level.push(State {
                prefix,
                rank,
                step: Step {
                    previous: from,
                    vertex,
                },
            });
            if level.len() >= 4 * self.beam_width {
                keep_best(level, self.beam_width);
            }
        }
    }

    /// The order that ends with the step `last`.
    fn replay(&self, moves: &mut Moves<W>, last: Step) -> Vec<u16> {
        let mut chosen = Vec::new();
        let mut step = last;
        while step.previous != START.previous {
            chosen.push(step.vertex);
            step = self.trail[step.previous as usize];
        }
        let mut prefix = moves.empty();
        let mut order = self.start.clone();
        for &vertex in &order {
            moves.place(&mut prefix, vertex.into());
        }
        for &vertex in chosen.iter().rev() {
            moves.advance(&mut prefix, vertex.into(), &mut order);
        }
        order
    }
}

/// How many of the first vertices of `order` can be placed within `width`.
fn longest_start<W: Words>(moves: &Moves<W>, order: &[u16], width: usize) -> usize {
    let mut prefix = moves.empty();
    for (length, &vertex) in order.iter().enumerate() {
        moves.place(&mut prefix, vertex.into());
        if prefix.boundary > width {
            return length;
        }
    }
    order.len()
}

/// Cuts `level` down to its `beam_width` best prefixes.
fn keep_best<W: Words>(level: &mut Vec<State<W>>, beam_width: usize) {
    let ranks = best_ranks(
        level.iter().map(|state| state.rank).zip(0..).collect(),
        beam_width,
    );
    *level = ranks
        .into_iter()
        .map(|(_, index)| level[index].clone())
        .collect();
}

/// The least of the `ranks`, each with its index. Equal ranks are taken for the same prefix.
fn best_ranks(mut ranks: Vec<(u64, usize)>, beam_width: usize) -> Vec<(u64, usize)> {
    ranks.sort_unstable();
    ranks.dedup_by_key(|&mut (rank, _)| rank);
    ranks.truncate(beam_width);
    ranks
}

/// The same path decomposition from its other end: the vertices as they came in, last first.
fn mirrored<W: Words>(moves: &Moves<W>, order: &[u16]) -> Vec<u16> {
    let mut prefix = moves.empty();
    let mut entered = Vec::new();
    for &vertex in order {
        // A vertex that comes in only to be placed does so after its neighbours.
        let entering = moves.place(&mut prefix, vertex.into());
        entered.extend(
            entering
                .iter()
                .map(|other| other as u16)
                .filter(|&other| other != vertex),
        );
        if entering.contains(vertex.into()) {
            entered.push(vertex);
        }
    }
    entered.reverse();
    entered
}
