//! Decides whether there is any conflict-free tree, by clause learning.
//!
//! This is conflict-driven clause learning as in Eén and Sörensson, "An extensible SAT-solver". It
//! looks for a connected subgraph without conflicts, since each holds a tree. The conflicts are its
//! binary clauses. The clauses for connection, one edge out of every cut, are made when a bridge or
//! a split calls for one.
//!
//! "Conflict" always means a pair of edges here. A false clause is called a dead end.

mod analysis;
mod propagation;
mod strategy;
#[cfg(test)]
mod tests;

use rand::Rng;

pub use self::strategy::LearningSearch;
use super::{
    bridges::Bridges,
    graph::ConflictGraph,
    literal::{Literal, edge_of, literal, takes_edge},
};
use crate::graph::{Adjacency, Bitset};

/// The search restarts after this many dead ends, times the next term of Luby's sequence.
const RESTART_UNIT: u64 = 500;

/// The clause database is halved at a restart once it has this many clauses.
const FIRST_CLAUSE_LIMIT: usize = 2_000;

/// The limit grows by this after each reduction.
const CLAUSE_LIMIT_GROWTH: usize = 100;

#[derive(Clone, Copy)]
enum Reason {
    Decision,
    /// A conflict with this taken edge.
    ConflictsWith(u32),
    Clause(u32),
}

struct Clause {
    /// The first two are watched.
    literals: Vec<Literal>,
    /// The literal block distance: its number of decision levels when it was made. Less is better.
    lbd: usize,
}

/// An entry in the watch list of a literal.
#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Another literal of the clause. While it is true, the clause need not be read.
    blocker: Literal,
}

/// How an edge came to be decided.
#[derive(Clone, Copy)]
struct Assignment {
    level: usize,
    reason: Reason,
}

/// The answer to whether there is a conflict-free tree.
pub enum Verdict {
    Tree(Vec<u32>),
    Infeasible,
    Undecided,
}

pub struct Learner {
    adjacency: Adjacency,
    clauses: Vec<Clause>,
    /// Indexed by literal, as is `is_true`.
    watches: Vec<Vec<Watch>>,
    is_true: Vec<bool>,
    /// The edges that are not dropped.
    alive: Bitset,
    trail: Vec<Literal>,
    /// How many literals of the trail have been propagated.
    propagated: usize,
    /// Where each decision level starts on the trail.
    level_starts: Vec<usize>,
    /// Indexed by edge. The entry of a free edge is stale.
    assignments: Vec<Assignment>,
    activities: Vec<f64>,
    bump: f64,
    /// Marks edges during conflict analysis, and is all false outside it.
    seen: Vec<bool>,
    bridges: Bridges,
    dead_ends: u64,
    restarts: u64,
    next_restart: u64,
    clause_limit: usize,
    work: u64,
}

impl Learner {
    pub fn new(graph: &ConflictGraph, seed: u64) -> Self {
        let count = graph.edges();
        let mut random = billhook_shared::random(seed);
        Self {
            adjacency: graph.adjacency(),
            clauses: Vec::new(),
            watches: vec![Vec::new(); 2 * count],
            is_true: vec![false; 2 * count],
            alive: Bitset::full(count),
            trail: Vec::new(),
            propagated: 0,
            level_starts: Vec::new(),
            assignments: vec![
                Assignment {
                    level: 0,
                    reason: Reason::Decision
                };
                count
            ],
            // Edges with few conflicts are tried first.
            activities: (0..count)
                .map(|edge| {
                    random.random_range(0.5..1.0) / (1 + graph.conflicts.degree(edge)) as f64
                })
                .collect(),
            bump: 1.0,
            seen: vec![false; count],
            bridges: Bridges::default(),
            dead_ends: 0,
            restarts: 0,
            next_restart: RESTART_UNIT,
            clause_limit: FIRST_CLAUSE_LIMIT,
            work: 0,
        }
    }

    /// Goes on until it has an answer or `is_over` says so, which hears of the work as it is done.
    pub fn run(&mut self, graph: &ConflictGraph, mut is_over: impl FnMut(u64) -> bool) -> Verdict {
        loop {
            if let Err(clause) = self.propagate_with_bridges(graph) {
                self.dead_ends += 1;
                if self.highest_level(&clause) == 0 {
                    return Verdict::Infeasible;
                }
                self.learn(clause);
            } else if self.dead_ends >= self.next_restart {
                self.restart();
            } else if let Some(edge) = self.most_active_free_edge() {
                self.level_starts.push(self.trail.len());
                self.assign(literal(edge, true), Reason::Decision);
            } else {
                // The taken edges connect the graph and have no conflict.
                return Verdict::Tree(graph.forest(self.alive.iter().map(|edge| edge as u32)));
            }
            if is_over(std::mem::take(&mut self.work)) {
                return Verdict::Undecided;
            }
        }
    }

    fn most_active_free_edge(&self) -> Option<usize> {
        self.alive
            .iter()
            .filter(|&edge| !self.is_true[literal(edge, true) as usize])
            .max_by(|&a, &b| self.activities[a].total_cmp(&self.activities[b]))
    }

    fn level(&self, literal: Literal) -> usize {
        self.assignments[edge_of(literal)].level
    }

    fn highest_level(&self, literals: &[Literal]) -> usize {
        literals
            .iter()
            .map(|&literal| self.level(literal))
            .max()
            .unwrap_or(0)
    }

    fn assign(&mut self, literal: Literal, reason: Reason) {
        self.is_true[literal as usize] = true;
        self.assignments[edge_of(literal)] = Assignment {
            level: self.level_starts.len(),
            reason,
        };
        self.trail.push(literal);
        if !takes_edge(literal) {
            self.alive.remove(edge_of(literal));
        }
    }

    /// Undoes the assignments above `level`.
    fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else {
            return;
        };
        for literal in self.trail.drain(start..) {
            self.is_true[literal as usize] = false;
            self.alive.insert(edge_of(literal));
        }
        self.level_starts.truncate(level);
        self.propagated = start;
    }

    /// Adds a clause whose literals are all false but the first, and makes that one true.
    fn add_asserting_clause(&mut self, mut literals: Vec<Literal>) {
        // The second watch must be the literal that backtracking frees first.
        literals[1..].sort_unstable_by_key(|&literal| std::cmp::Reverse(self.level(literal)));
        let lbd = literals[1..]
            .chunk_by(|&a, &b| self.level(a) == self.level(b))
            .count();
        self.assign(literals[0], Reason::Clause(self.clauses.len() as u32));
        self.add_clause(Clause { literals, lbd });
    }

    fn add_clause(&mut self, clause: Clause) {
        if let [first, second, ..] = clause.literals[..] {
            let index = self.clauses.len() as u32;
            for (watched, blocker) in [(first, second), (second, first)] {
                self.watches[watched as usize].push(Watch {
                    clause: index,
                    blocker,
                });
            }
        }
        self.clauses.push(clause);
    }

    fn restart(&mut self) {
        self.backtrack(0);
        self.restarts += 1;
        self.next_restart = self.dead_ends + RESTART_UNIT * luby(self.restarts);
        if self.clauses.len() > self.clause_limit {
            self.clause_limit += CLAUSE_LIMIT_GROWTH;
            self.reduce_clauses();
        }
    }

    /// Keeps the half of the clauses with the least LBD, and among equals the newest.
    fn reduce_clauses(&mut self) {
        // No reason is read at level 0, so the clauses may get new numbers.
        debug_assert!(self.level_starts.is_empty());
        for watches in &mut self.watches {
            watches.clear();
        }
        let mut clauses = std::mem::take(&mut self.clauses);
        clauses.reverse();
        clauses.sort_by_key(|clause| clause.lbd);
        clauses.truncate(clauses.len() / 2);
        for clause in clauses.into_iter().rev() {
            self.add_clause(clause);
        }
    }
}

/// Term `index` of 1, 1, 2, 1, 1, 2, 4, ..., counted from 1.
fn luby(index: u64) -> u64 {
    let half = 1 << index.ilog2();
    if index + 1 == 2 * half {
        half
    } else {
        luby(index + 1 - half)
    }
}
