//! Finds good separators: a shore grown greedily from one vertex, then a tabu search.
//!
//! The tabu search moves a vertex from the separator into a shore, and its neighbours in the other
//! shore into the separator, as in Benlic and Hao, "Breakout local search for the vertex separator
//! problem". Every state that it visits is a solution.

use std::sync::Arc;

use billhook_shared::{Context, Random};
use rand::Rng;

use super::model::{DENSE, Place, SEPARATOR, Separation};

/// Most runs end after one move without a gain for every this many vertices. Every second run goes
/// on twice as long, every fourth four times, and so on.
const PATIENCE: usize = 2;

/// Runs take these tenures at random: dense graphs want short ones, and sparse graphs long ones.
const TENURES: [f64; 4] = [0.02, 0.05, 0.15, 0.5];

/// The chance that a move is a random one, which lets a vertex of high degree change sides.
const RANDOM_MOVES: f64 = 0.01;

/// Growth that looks at every vertex takes quadratic time, so a larger sparse graph does without.
const MAX_GLOBAL_GROWTH_VERTICES: usize = 2_000;

/// The neighbours that a vertex has in one shore.
#[derive(Clone, Copy, Default)]
struct Contacts {
    count: u32,
    cost: f64,
}

/// A vertex of the separator goes to a shore.
#[derive(Clone, Copy)]
struct Move {
    vertex: usize,
    shore: usize,
    /// By how much the separator gets cheaper.
    gain: f64,
}

pub(super) struct TabuSearch {
    model: Arc<Separation>,
    random: Random,
    places: Vec<Place>,
    /// The number of vertices in each place.
    sizes: [usize; 3],
    /// The separator's vertices, in no order.
    separator: Vec<usize>,
    /// For each of them, its index in `separator`.
    slots: Vec<usize>,
    /// The cost of the separator.
    cost: f64,
    /// Indexed by shore and vertex.
    contacts: [Vec<Contacts>; 2],
    /// For each shore and vertex, the move before which it may not go back there.
    tabu_until: [Vec<u64>; 2],
    moves: u64,
    runs: usize,
    /// The best solution of the present run.
    best_cost: f64,
    best_places: Vec<Place>,
    /// The moves left to improve on it.
    patience: usize,
    /// The longest tabu tenure in the present run, as a share of the separator's size.
    tenure: f64,
    work: u64,
}

impl TabuSearch {
    pub fn new(model: Arc<Separation>, seed: u64) -> Self {
        let count = model.vertices();
        Self {
            random: billhook_shared::random(seed),
            places: vec![SEPARATOR; count],
            sizes: [0, 0, count],
            separator: (0..count).collect(),
            slots: (0..count).collect(),
            cost: model.total_cost(),
            contacts: [(); 2].map(|()| vec![Contacts::default(); count]),
            tabu_until: [(); 2].map(|()| vec![0; count]),
            moves: 0,
            runs: 0,
            best_cost: f64::INFINITY,
            best_places: Vec::new(),
            patience: 0,
            tenure: 0.0,
            work: 0,
            model,
        }
    }

    /// The work done so far.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Goes on for about `work` more, and submits the best that it found.
    pub fn run(&mut self, work: u64, context: &Context) {
        let start = self.work;
        let end = self.work + work;
        while self.work < end && !context.is_interrupted() {
            if self.patience == 0 {
                self.submit(context);
                self.restart(context);
            } else {
                self.patience -= 1;
                self.step();
            }
            if self.cost < self.best_cost - billhook_shared::tolerance::ZERO * self.cost
                && self.sizes[0].min(self.sizes[1]) > 0
            {
                self.best_cost = self.cost;
                self.best_places.clone_from(&self.places);
                self.patience =
                    self.places.len().div_ceil(PATIENCE) << self.runs.trailing_zeros().min(10);
            }
        }
        self.submit(context);
        context.charge(self.work - start);
    }

    fn submit(&self, context: &Context) {
        if self.best_cost < context.cutoff() {
            let submitted = context.submit(
                self.best_places
                    .iter()
                    .map(|&place| f64::from(place))
                    .collect(),
            );
            debug_assert!(submitted.is_ok());
        }
    }

    /// Gives `vertex` this place, whatever its neighbours' are.
    fn put(&mut self, vertex: usize, place: Place) {
        let old = std::mem::replace(&mut self.places[vertex], place);
        if old == place {
            return;
        }
        let cost = self.model.costs[vertex];
        self.sizes[usize::from(old)] -= 1;
        self.sizes[usize::from(place)] += 1;
        self.work += 20 + 2 * self.model.graph.degree(vertex) as u64;
        for (place, change) in [(old, -1), (place, 1)] {
            let signed = f64::from(change) * cost;
            if place == SEPARATOR {
                self.cost += signed;
                continue;
            }
            let contacts = &mut self.contacts[usize::from(place)];
            for other in self.model.graph.neighbours(vertex) {
                let contacts = &mut contacts[other];
                contacts.count = contacts.count.wrapping_add_signed(change);
                contacts.cost += signed;
            }
        }
        if place == SEPARATOR {
            self.slots[vertex] = self.separator.len();
            self.separator.push(vertex);
        } else if old == SEPARATOR {
            self.separator.swap_remove(self.slots[vertex]);
            if let Some(&moved) = self.separator.get(self.slots[vertex]) {
                self.slots[moved] = self.slots[vertex];
            }
        }
    }

    /// Puts `vertex` in `shore`, and its neighbours in the other shore in the separator.
    fn move_to_shore(&mut self, vertex: usize, shore: usize) {
        self.put(vertex, shore as Place);
        let model = Arc::clone(&self.model);
        for other in model.graph.neighbours(vertex) {
            if self.contacts[1 - shore][vertex].count == 0 {
                break;
            }
            if usize::from(self.places[other]) == 1 - shore {
                self.put(other, SEPARATOR);
                let tenure = self
                    .random
                    .random_range(1..=(self.separator.len() as f64 * self.tenure) as u64 + 3);
                self.tabu_until[1 - shore][other] = self.moves + 1 + tenure;
            }
        }
    }

    /// The best move to `shore` that is not tabu, and leaves the other shore a vertex.
    fn best_move(&mut self, shore: usize) -> Option<Move> {
        let contacts = &self.contacts[1 - shore];
        let tabu_until = &self.tabu_until[shore];
        // The scan starts at a random vertex, which breaks ties at random.
        let (before, after) = self
            .separator
            .split_at(self.random.random_range(0..=self.separator.len()));
        let mut best = Move {
            vertex: 0,
            shore,
            gain: f64::NEG_INFINITY,
        };
        for &vertex in after.iter().chain(before) {
            let gain = self.model.costs[vertex] - contacts[vertex].cost;
            if gain > best.gain
                && tabu_until[vertex] <= self.moves
                && (contacts[vertex].count as usize) < self.sizes[1 - shore]
            {
                best = Move {
                    vertex,
                    shore,
                    gain,
                };
            }
        }
        self.work += 20 + 2 * self.separator.len() as u64;
        Some(best).filter(|best| best.gain.is_finite())
    }

    fn step(&mut self) {
        self.moves += 1;
        let first = self.random.random_range(0..2);
        let mut best: Option<Move> = None;
        for shore in [first, 1 - first] {
            if self.sizes[shore] < self.model.max_shore
                && let Some(found) = self.best_move(shore)
                && best.is_none_or(|best| found.gain > best.gain)
            {
                best = Some(found);
            }
        }
        match best {
            Some(best) if !self.random.random_bool(RANDOM_MOVES) => {
                self.move_to_shore(best.vertex, best.shore)
            }
            _ => self.random_move(first),
        }
    }

    /// Moves a random vertex of the separator into `shore`, or else a random vertex out of its
    /// shore.
    fn random_move(&mut self, shore: usize) {
        self.work += 20;
        if !self.separator.is_empty() && self.sizes[shore] < self.model.max_shore {
            let vertex = self.separator[self.random.random_range(0..self.separator.len())];
            if (self.contacts[1 - shore][vertex].count as usize) < self.sizes[1 - shore] {
                return self.move_to_shore(vertex, shore);
            }
        }
        let vertex = self.random.random_range(0..self.places.len());
        let place = self.places[vertex];
        if place != SEPARATOR && self.sizes[usize::from(place)] > 1 {
            self.put(vertex, SEPARATOR);
            self.tabu_until[usize::from(place)][vertex] = self.moves + 3;
        }
    }

    /// The vertex whose move to shore A takes least out of the shores. Unless the growth
    /// `is_global`, it is one next to A while there is any.
    fn next_to_grow(&mut self, is_global: bool) -> Option<usize> {
        let nearest = self.best_move(0).map(|found| found.vertex);
        if !is_global {
            let start = self.random.random_range(0..self.places.len());
            let mut far = (start..self.places.len())
                .chain(0..start)
                .filter(|&vertex| self.places[vertex] == 1);
            return if self.separator.is_empty() {
                far.next()
            } else {
                nearest
            };
        }
        self.work += 2 * self.places.len() as u64;
        let loss = |&vertex: &usize| {
            let saved = if self.places[vertex] == 1 {
                0.0
            } else {
                self.model.costs[vertex]
            };
            self.contacts[1][vertex].cost - saved
        };
        let far = (0..self.places.len()).filter(|&vertex| self.places[vertex] == 1);
        nearest
            .into_iter()
            .chain(far)
            .min_by(|u, v| loss(u).total_cmp(&loss(v)))
    }

    /// Grows shore A from a random vertex into a graph that is all shore B, and keeps the best
    /// stage.
    fn restart(&mut self, context: &Context) {
        let count = self.places.len();
        self.runs += 1;
        self.best_cost = f64::INFINITY;
        self.tenure = TENURES[self.random.random_range(0..TENURES.len())];
        for vertex in 0..count {
            self.put(vertex, 1);
        }
        self.cost = 0.0;
        self.tabu_until[0].fill(0);
        let (grown, best_size) = self.grow_first_shore(context);
        for &vertex in &grown[best_size..] {
            self.put(vertex, SEPARATOR);
        }
        // B gets the dearest vertices that have no neighbour in A, unless A is empty.
        let room = if best_size > 0 {
            self.model.max_shore
        } else {
            0
        };
        let mut apart: Vec<usize> = (0..count)
            .filter(|&v| self.places[v] != 0 && self.contacts[0][v].count == 0)
            .collect();
        apart.sort_by(|&u, &v| self.model.costs[v].total_cmp(&self.model.costs[u]));
        for (rank, &vertex) in apart.iter().enumerate() {
            self.put(vertex, if rank < room { 1 } else { SEPARATOR });
        }
        // Summing afresh drops the rounding errors of the updates.
        self.cost = self
            .separator
            .iter()
            .map(|&vertex| self.model.costs[vertex])
            .sum();
        self.work += 10 * count as u64;
    }

    /// Grows shore A greedily. Returns its vertices in order, and how many of them it had at the
    /// cheapest stage.
    fn grow_first_shore(&mut self, context: &Context) -> (Vec<usize>, usize) {
        let count = self.places.len();
        let limit = self.model.max_shore;
        let average_cost = self.model.total_cost() / count as f64;
        let is_global = self.runs > 1
            && (count <= MAX_GLOBAL_GROWTH_VERTICES || self.model.density() > DENSE)
            && self.random.random_bool(0.5);
        let mut grown = Vec::new();
        let mut best_cost = f64::INFINITY;
        let mut best_size = 0;
        // Low numbers are likelier, as they have low degrees.
        let first = self
            .random
            .random_range(0..count)
            .min(self.random.random_range(0..count));
        let mut next = Some(first);
        while let Some(vertex) = next {
            self.move_to_shore(vertex, 0);
            grown.push(vertex);
            // What B holds above its limit would have to join the separator.
            let estimate = self.cost + average_cost * self.sizes[1].saturating_sub(limit) as f64;
            if estimate < best_cost && self.sizes[1] > 0 {
                best_cost = estimate;
                best_size = grown.len();
            }
            if self.sizes[0] >= limit.min(2 * self.sizes[1]) || context.is_interrupted() {
                break;
            }
            next = self.next_to_grow(is_global);
        }
        (grown, best_size)
    }
}
