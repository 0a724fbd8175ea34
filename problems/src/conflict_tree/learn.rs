//! Decides whether there is any conflict-free tree, learning a clause from each dead end.
//!
//! This is conflict-driven clause learning as in Eén and Sörensson, "An extensible SAT-solver". It
//! looks for a connected subgraph without conflicts, since each holds a tree. The conflicts are its
//! binary clauses. The clauses for connection, one edge out of every cut, are made when a bridge or
//! a split calls for one.

use std::sync::Arc;

use billhook_shared::{Context, Explored, Search, Subproblem};
use rand::Rng;

use super::{
    bridges::Bridges,
    graph::ConflictGraph,
    model::TreeModel,
    propagate::{Literal, literal},
};
use crate::graph::{Adjacency, Bitset};

/// Activities fade by this at each dead end.
const DECAY: f64 = 0.95;

/// The search restarts after this many dead ends, times the next term of Luby's sequence.
const RESTART_UNIT: u64 = 500;

/// Clauses are halved when they are this many, and each time the limit grows by the second number.
const CLEANING: (usize, usize) = (2_000, 100);

#[derive(Clone, Copy)]
enum Reason {
    Decision,
    /// A conflict with this taken edge.
    Rival(u32),
    Clause(u32),
}

struct Clause {
    /// The first two are watched.
    literals: Vec<Literal>,
    /// The number of decision levels in it when it was made. Fewer is better.
    levels: usize,
}

pub enum Verdict {
    Tree(Vec<u32>),
    Infeasible,
    Undecided,
}

pub struct Learner {
    adjacency: Adjacency,
    clauses: Vec<Clause>,
    /// For each literal, the clauses that watch it, each with a literal that may well satisfy it.
    watches: Vec<Vec<(u32, Literal)>>,
    is_true: Vec<bool>,
    alive: Bitset,
    trail: Vec<Literal>,
    propagated: usize,
    /// Where each decision level starts on the trail.
    starts: Vec<usize>,
    /// For each decided edge, its level and its reason.
    causes: Vec<(usize, Reason)>,
    activities: Vec<f64>,
    bump: f64,
    seen: Vec<bool>,
    bridges: Bridges,
    dead_ends: u64,
    restarts: u64,
    next_restart: u64,
    next_cleaning: usize,
    work: u64,
}

impl Learner {
    pub fn new(graph: &ConflictGraph, seed: u64) -> Self {
        let (count, mut random) = (graph.edges(), billhook_shared::random(seed));
        Self {
            adjacency: graph.adjacency(),
            clauses: Vec::new(),
            watches: vec![Vec::new(); 2 * count],
            is_true: vec![false; 2 * count],
            alive: Bitset::full(count),
            trail: Vec::new(),
            propagated: 0,
            starts: Vec::new(),
            causes: vec![(0, Reason::Decision); count],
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
            next_cleaning: CLEANING.0,
            work: 0,
        }
    }

    /// Goes on until it has an answer or `is_over` says so, which hears of the work as it is done.
    pub fn run(&mut self, graph: &ConflictGraph, mut is_over: impl FnMut(u64) -> bool) -> Verdict {
        loop {
            if let Err(clause) = self.settle(graph) {
                self.dead_ends += 1;
                if !self.learn(clause) {
                    return Verdict::Infeasible;
                }
            } else if self.dead_ends >= self.next_restart {
                self.restart();
            } else {
                let free = self
                    .alive
                    .iter()
                    .filter(|&edge| !self.is_true[literal(edge, true) as usize]);
                let Some(edge) =
                    free.max_by(|&a, &b| self.activities[a].total_cmp(&self.activities[b]))
                else {
                    return Verdict::Tree(graph.forest(self.alive.iter().map(|edge| edge as u32)));
                };
                self.starts.push(self.trail.len());
                self.assign(literal(edge, true), Reason::Decision);
            }
            if is_over(std::mem::take(&mut self.work)) {
                return Verdict::Undecided;
            }
        }
    }

    fn level(&self, literal: Literal) -> usize {
        self.causes[literal as usize / 2].0
    }

    fn assign(&mut self, literal: Literal, reason: Reason) {
        self.is_true[literal as usize] = true;
        self.causes[literal as usize / 2] = (self.starts.len(), reason);
        self.trail.push(literal);
        if literal.is_multiple_of(2) {
            self.alive.remove(literal as usize / 2);
        }
    }

    fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.starts.get(level) else {
            return;
        };
        for literal in self.trail.drain(start..) {
            self.is_true[literal as usize] = false;
            self.alive.insert(literal as usize / 2);
        }
        self.starts.truncate(level);
        self.propagated = start;
    }

    /// Adds a clause whose literals are all false but the first, and makes that one true.
    fn assert(&mut self, mut literals: Vec<Literal>) {
        literals[1..].sort_unstable_by_key(|&literal| std::cmp::Reverse(self.level(literal)));
        let levels = literals[1..]
            .chunk_by(|&a, &b| self.level(a) == self.level(b))
            .count();
        self.assign(literals[0], Reason::Clause(self.clauses.len() as u32));
        self.watch(Clause { literals, levels });
    }

    fn watch(&mut self, clause: Clause) {
        if let [first, second, ..] = clause.literals[..] {
            self.watches[first as usize].push((self.clauses.len() as u32, second));
            self.watches[second as usize].push((self.clauses.len() as u32, first));
        }
        self.clauses.push(clause);
    }

    /// Follows conflicts and clauses. An error is a clause that has become false.
    fn propagate(&mut self, graph: &ConflictGraph) -> Result<(), Vec<Literal>> {
        while let Some(&made) = self.trail.get(self.propagated) {
            self.propagated += 1;
            for rival in graph
                .conflicts
                .neighbours(made as usize / 2)
                .take_while(|_| made % 2 == 1)
            {
                if self.is_true[literal(rival, true) as usize] {
                    return Err(vec![made ^ 1, literal(rival, false)]);
                } else if self.alive.contains(rival) {
                    self.assign(literal(rival, false), Reason::Rival(made / 2));
                }
            }
            let mut watches = std::mem::take(&mut self.watches[made as usize ^ 1]);
            self.work += 60 + 40 * watches.len() as u64;
            let mut outcome = Ok(());
            watches.retain_mut(|(clause, blocker)| {
                outcome.is_err()
                    || self.is_true[*blocker as usize]
                    || self.visit(*clause, made ^ 1, blocker, &mut outcome)
            });
            self.watches[made as usize ^ 1] = watches;
            outcome?;
        }
        Ok(())
    }

    /// Looks at a clause whose watched literal `lost` has become false, and says whether it keeps
    /// that watch.
    fn visit(
        &mut self,
        clause: u32,
        lost: Literal,
        blocker: &mut Literal,
        outcome: &mut Result<(), Vec<Literal>>,
    ) -> bool {
        let literals = &mut self.clauses[clause as usize].literals;
        let other = literals[0] ^ literals[1] ^ lost;
        (literals[0], literals[1], *blocker) = (other, lost, other);
        if self.is_true[other as usize] {
            return true;
        }
        if let Some(at) = (2..literals.len()).find(|&at| !self.is_true[literals[at] as usize ^ 1]) {
            literals.swap(1, at);
            self.watches[literals[1] as usize].push((clause, other));
            return false;
        }
        if self.is_true[other as usize ^ 1] {
            *outcome = Err(literals.clone());
        } else {
            self.assign(other, Reason::Clause(clause));
        }
        true
    }

    /// The clause that some edge is taken between the vertices at `places` of the last search and
    /// the rest.
    fn cut(&self, places: std::ops::Range<u32>) -> Vec<Literal> {
        let inside = self.bridges.order[places.start as usize..places.end as usize].iter();
        let around = inside.flat_map(|&vertex| self.adjacency.of(vertex as usize));
        let leaving =
            around.filter(|next| !places.contains(&self.bridges.places[next.vertex as usize]));
        leaving
            .map(|next| literal(next.edge as usize, true))
            .collect()
    }

    /// Propagates, and takes bridges, to a fixed point.
    fn settle(&mut self, graph: &ConflictGraph) -> Result<(), Vec<Literal>> {
        loop {
            self.propagate(graph)?;
            self.work += 25 * self.causes.len() as u64;
            if !self.bridges.search(&self.adjacency, &self.alive) {
                return Err(self.cut(0..self.bridges.order.len() as u32));
            }
            for (edge, places) in std::mem::take(&mut self.bridges.found) {
                let taken = literal(edge as usize, true);
                if !self.is_true[taken as usize] {
                    let mut clause = self.cut(places);
                    clause.sort_unstable_by_key(|&literal| literal != taken);
                    self.assert(clause);
                }
            }
            if self.propagated == self.trail.len() {
                return Ok(());
            }
        }
    }

    /// The false literals that forced `made`.
    fn antecedents(&self, made: Literal) -> Option<impl Iterator<Item = Literal>> {
        let (rival, clause) = match self.causes[made as usize / 2].1 {
            Reason::Decision => return None,
            Reason::Rival(edge) => (Some(literal(edge as usize, false)), &[][..]),
            Reason::Clause(clause) => (None, &self.clauses[clause as usize].literals[..]),
        };
        Some(
            clause
                .iter()
                .copied()
                .filter(move |&other| other != made)
                .chain(rival),
        )
    }

    /// Learns from a false clause at its first unique implication point. False if it holds no
    /// decision.
    fn learn(&mut self, mut pending: Vec<Literal>) -> bool {
        let level = pending
            .iter()
            .map(|&literal| self.level(literal))
            .max()
            .unwrap_or(0);
        if level == 0 {
            return false;
        }
        self.backtrack(level);
        let (mut earlier, mut open, mut at) = (Vec::new(), 0, self.trail.len());
        let pivot = loop {
            for literal in pending.drain(..) {
                let edge = literal as usize / 2;
                if self.level(literal) > 0 && !std::mem::replace(&mut self.seen[edge], true) {
                    self.activities[edge] += self.bump;
                    if self.level(literal) == level {
                        open += 1
                    } else {
                        earlier.push(literal)
                    }
                }
            }
            at = (0..at)
                .rfind(|&at| self.seen[self.trail[at] as usize / 2])
                .expect("an open literal is on the trail");
            self.seen[self.trail[at] as usize / 2] = false;
            open -= 1;
            if open == 0 {
                break self.trail[at];
            }
            pending.extend(self.antecedents(self.trail[at]).into_iter().flatten());
        };
        // A literal that follows from the others is left out.
        let is_known = |other: Literal| self.seen[other as usize / 2] || self.level(other) == 0;
        let is_needed = |&lost: &Literal| {
            !self
                .antecedents(lost ^ 1)
                .is_some_and(|mut all| all.all(is_known))
        };
        let clause = [
            vec![pivot ^ 1],
            self.by_rivals(earlier.iter().copied().filter(is_needed)),
        ]
        .concat();
        earlier
            .iter()
            .for_each(|&literal| self.seen[literal as usize / 2] = false);
        self.work += 150 * earlier.len() as u64;
        self.backtrack(
            clause[1..]
                .iter()
                .map(|&literal| self.level(literal))
                .max()
                .unwrap_or(0),
        );
        self.assert(clause);
        self.bump /= DECAY;
        if self.bump > 1e100 {
            self.activities
                .iter_mut()
                .for_each(|activity| *activity /= self.bump);
            self.bump = 1.0;
        }
        true
    }

    /// These false literals, with the edges that one taken rival has dropped replaced by that rival
    /// wherever it stands for several. Cuts make long clauses, and this halves the search.
    fn by_rivals(&self, literals: impl Iterator<Item = Literal>) -> Vec<Literal> {
        let stand_in = |lost: Literal| match self.causes[lost as usize / 2].1 {
            Reason::Rival(edge) => (literal(edge as usize, false), lost),
            _ => (lost, lost),
        };
        let mut pairs: Vec<_> = literals.map(stand_in).collect();
        pairs.sort_unstable();
        pairs
            .chunk_by(|a, b| a.0 == b.0)
            .map(|group| {
                if group.len() > 1 {
                    group[0].0
                } else {
                    group[0].1
                }
            })
            .collect()
    }

    fn restart(&mut self) {
        self.backtrack(0);
        self.restarts += 1;
        self.next_restart = self.dead_ends + RESTART_UNIT * luby(self.restarts);
        if self.clauses.len() > self.next_cleaning {
            self.next_cleaning += CLEANING.1;
            self.watches.iter_mut().for_each(Vec::clear);
            // No reason is read at level 0, so the clauses may get new numbers.
            let mut clauses = std::mem::take(&mut self.clauses);
            clauses.reverse();
            clauses.sort_by_key(|clause| clause.levels);
            clauses.truncate(clauses.len() / 2);
            clauses
                .into_iter()
                .rev()
                .for_each(|clause| self.watch(clause));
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

/// The learner as a strategy. It leaves the part to the others once a tree is known, or its work is
/// spent.
pub struct LearningSearch {
    pub model: Arc<TreeModel>,
    pub learner: Learner,
    pub work_left: u64,
}

impl Search for LearningSearch {
    fn explore(&mut self, root: Subproblem, context: &Context) -> Result<Explored, String> {
        let dead_ends = self.learner.dead_ends;
        let verdict = self.learner.run(&self.model.graph, |work| {
            context.charge(work);
            self.work_left = self.work_left.saturating_sub(work);
            context.should_yield() || self.work_left == 0
        });
        context.tally("dead ends learnt from", self.learner.dead_ends - dead_ends);
        Ok(match verdict {
            Verdict::Infeasible => Explored::Open(Vec::new()),
            Verdict::Undecided if self.work_left > 0 && context.incumbent().is_none() => {
                Explored::Open(vec![root])
            }
            Verdict::Undecided => Explored::GaveUp,
            Verdict::Tree(tree) => context
                .submit(TreeModel::encode(&tree))
                .map(|_| Explored::GaveUp)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        conflict_tree::propagate::{ConflictRows, Propagator},
        graph::{SimpleGraph, random_connected_graph},
    };

    fn has_tree(state: &mut Propagator, rows: &ConflictRows) -> bool {
        let (Some(&edge), mark) = (state.free().first(), state.trail.len()) else {
            return true;
        };
        [true, false].into_iter().any(|is_taken| {
            state.undo(mark);
            state.apply([literal(edge, is_taken)], rows) && has_tree(state, rows)
        })
    }

    #[test]
    fn it_agrees_with_plain_backtracking_on_both_sides_of_feasibility() {
        let (mut random, mut feasible, mut dead_ends) = (billhook_shared::random(7), 0, 0);
        for seed in 0..400 {
            let edges = random_connected_graph(18, Some(54), &mut random).unwrap();
            let ends = edges
                .into_iter()
                .map(|(u, v)| [u as u32, v as u32])
                .collect();
            let pairs = (0..160 + seed / 3)
                .map(|_| (random.random_range(0..54), random.random_range(0..54)));
            let graph = ConflictGraph {
                vertices: 18,
                ends,
                costs: vec![0.0; 54],
                conflicts: SimpleGraph::new(54, pairs),
            };
            let mut learner = Learner::new(&graph, seed);
            // Restarts and cleanings come as early as they can.
            (learner.next_restart, learner.next_cleaning) = (5, 0);
            let tree = match learner.run(&graph, |_| false) {
                Verdict::Tree(tree) => Some(tree),
                _ => None,
            };
            assert_eq!(
                tree.is_some(),
                has_tree(
                    &mut Propagator::new(&graph),
                    &ConflictRows::new(&graph.conflicts)
                )
            );
            assert!(tree.iter().all(|tree| graph.is_solution(tree)));
            (feasible, dead_ends) = (
                feasible + u64::from(tree.is_some()),
                dead_ends + learner.dead_ends,
            );
        }
        assert!(
            (40..360).contains(&feasible) && dead_ends > 4_000,
            "{feasible} feasible, {dead_ends} dead ends"
        );
    }
}
