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
const ROAMING_VERTICES: usize = 2_000;

pub(super) struct Heuristic {
    model: Arc<Separation>,
    random: Random,
    places: Vec<Place>,
    sizes: [usize; 3],
    /// The separator's vertices, each one's index in that list, and their cost.
    separator: Vec<usize>,
    slots: Vec<usize>,
    cost: f64,
    /// For each shore and vertex, the number and the cost of its neighbours in that shore.
    touching: [Vec<(u32, f64)>; 2],
    /// For each shore and vertex, the move before which it may not go back there.
    barred_until: [Vec<u64>; 2],
    moves: u64,
    runs: usize,
    /// The best state of the present run, and the moves left to improve on it.
    best: (f64, Vec<Place>),
    patience: usize,
    /// The longest bar in the present run, as a share of the separator's size.
    tenure: f64,
    work: u64,
}

impl Heuristic {
    pub fn new(model: Arc<Separation>, seed: u64) -> Self {
        let count = model.vertices();
        Self {
            random: billhook_shared::random(seed),
            places: vec![SEPARATOR; count],
            sizes: [0, 0, count],
            separator: (0..count).collect(),
            slots: (0..count).collect(),
            cost: model.total_cost(),
            touching: [(); 2].map(|()| vec![(0, 0.0); count]),
            barred_until: [(); 2].map(|()| vec![0; count]),
            moves: 0,
            runs: 0,
            best: (f64::INFINITY, Vec::new()),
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
        let (start, end) = (self.work, self.work + work);
        while self.work < end && !context.is_interrupted() {
            if self.patience == 0 {
                self.submit(context);
                self.restart(context);
            } else {
                self.patience -= 1;
                self.step();
            }
            if self.cost < self.best.0 - billhook_shared::tolerance::ZERO * self.cost
                && self.sizes[0].min(self.sizes[1]) > 0
            {
                self.best.0 = self.cost;
                self.best.1.clone_from(&self.places);
                self.patience =
                    self.places.len().div_ceil(PATIENCE) << self.runs.trailing_zeros().min(10);
            }
        }
        self.submit(context);
        context.charge(self.work - start);
    }

    fn submit(&self, context: &Context) {
        if self.best.0 < context.cutoff() {
            let submitted =
                context.submit(self.best.1.iter().map(|&place| f64::from(place)).collect());
            debug_assert!(submitted.is_ok());
        }
    }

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
            let touching = &mut self.touching[usize::from(place)];
            for other in self.model.graph.neighbours(vertex) {
                touching[other] = (
                    touching[other].0.wrapping_add_signed(change),
                    touching[other].1 + signed,
                );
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
    fn push(&mut self, vertex: usize, shore: usize) {
        self.put(vertex, shore as Place);
        let model = Arc::clone(&self.model);
        for other in model.graph.neighbours(vertex) {
            if self.touching[1 - shore][vertex].0 == 0 {
                break;
            }
            if usize::from(self.places[other]) == 1 - shore {
                self.put(other, SEPARATOR);
                let tenure = self
                    .random
                    .random_range(1..=(self.separator.len() as f64 * self.tenure) as u64 + 3);
                self.barred_until[1 - shore][other] = self.moves + 1 + tenure;
            }
        }
    }

    /// The separator's vertex that gains most by going to `shore`, and its gain. It leaves the
    /// other shore a vertex.
    fn best_move(&mut self, shore: usize) -> Option<(f64, usize)> {
        let (touching, barred_until) = (&self.touching[1 - shore], &self.barred_until[shore]);
        let (before, after) = self
            .separator
            .split_at(self.random.random_range(0..=self.separator.len()));
        let mut best = (f64::NEG_INFINITY, 0);
        for &vertex in after.iter().chain(before) {
            let gain = self.model.costs[vertex] - touching[vertex].1;
            if gain > best.0
                && barred_until[vertex] <= self.moves
                && (touching[vertex].0 as usize) < self.sizes[1 - shore]
            {
                best = (gain, vertex);
            }
        }
        self.work += 20 + 2 * self.separator.len() as u64;
        Some(best).filter(|best| best.0.is_finite())
    }

    fn step(&mut self) {
        self.moves += 1;
        let first = self.random.random_range(0..2);
        let mut best: Option<(f64, usize, usize)> = None;
        for shore in [first, 1 - first] {
            if self.sizes[shore] < self.model.max_shore
                && let Some((gain, vertex)) = self.best_move(shore)
                && best.is_none_or(|best| gain > best.0)
            {
                best = Some((gain, vertex, shore));
            }
        }
        match best.filter(|_| !self.random.random_bool(RANDOM_MOVES)) {
            Some((_, vertex, shore)) => self.push(vertex, shore),
            None => self.shake(first),
        }
    }

    /// Moves a random vertex of the separator into `shore`, or else a random vertex out of its
    /// shore.
    fn shake(&mut self, shore: usize) {
        self.work += 20;
        if !self.separator.is_empty() && self.sizes[shore] < self.model.max_shore {
            let vertex = self.separator[self.random.random_range(0..self.separator.len())];
            if (self.touching[1 - shore][vertex].0 as usize) < self.sizes[1 - shore] {
                return self.push(vertex, shore);
            }
        }
        let vertex = self.random.random_range(0..self.places.len());
        let place = self.places[vertex];
        if place != SEPARATOR && self.sizes[usize::from(place)] > 1 {
            self.put(vertex, SEPARATOR);
            self.barred_until[usize::from(place)][vertex] = self.moves + 3;
        }
    }

    /// The vertex whose move to shore A takes least out of the shores. Unless it `roams`, it is one
    /// next to A while there is any.
    fn next_to_grow(&mut self, roams: bool) -> Option<usize> {
        let nearest = self.best_move(0).map(|found| found.1);
        if !roams {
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
        let loss = |&v: &usize| {
            self.touching[1][v].1
                - if self.places[v] == 1 {
                    0.0
                } else {
                    self.model.costs[v]
                }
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
        let (count, limit) = (self.places.len(), self.model.max_shore);
        self.runs += 1;
        self.best.0 = f64::INFINITY;
        self.tenure = TENURES[self.random.random_range(0..TENURES.len())];
        (0..count).for_each(|vertex| self.put(vertex, 1));
        self.cost = 0.0;
        self.barred_until[0].fill(0);
        let average = self.model.total_cost() / count as f64;
        let roams = self.runs > 1
            && (count <= ROAMING_VERTICES || self.model.density() > DENSE)
            && self.random.random_bool(0.5);
        let (mut order, mut best) = (Vec::new(), (f64::INFINITY, 0));
        // Low numbers are likelier, as they have low degrees.
        let mut next = Some(
            self.random
                .random_range(0..count)
                .min(self.random.random_range(0..count)),
        );
        while let Some(vertex) = next {
            self.push(vertex, 0);
            order.push(vertex);
            let trimmed = self.cost + average * self.sizes[1].saturating_sub(limit) as f64;
            if trimmed < best.0 && self.sizes[1] > 0 {
                best = (trimmed, order.len());
            }
            let goes_on = self.sizes[0] < limit.min(2 * self.sizes[1]) && !context.is_interrupted();
            next = if goes_on {
                self.next_to_grow(roams)
            } else {
                None
            };
        }
        order[best.1..]
            .iter()
            .for_each(|&vertex| self.put(vertex, SEPARATOR));
        let mut spare: Vec<usize> = (0..count)
            .filter(|&v| self.places[v] != 0 && self.touching[0][v].0 == 0)
            .collect();
        spare.sort_by(|&u, &v| self.model.costs[v].total_cmp(&self.model.costs[u]));
        for (rank, &vertex) in spare.iter().enumerate() {
            self.put(
                vertex,
                if rank < limit && best.1 > 0 {
                    1
                } else {
                    SEPARATOR
                },
            );
        }
        self.cost = self
            .separator
            .iter()
            .map(|&vertex| self.model.costs[vertex])
            .sum();
        self.work += 10 * count as u64;
    }
}
