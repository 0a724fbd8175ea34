//! Unit propagation over the conflicts and the watched clauses, and the clauses that cuts give.

use super::{Learner, Reason, Watch};
use crate::conflict_tree::{
    bridges::Bridge,
    graph::ConflictGraph,
    literal::{Literal, edge_of, literal, negation, takes_edge},
};

/// What became of a clause after one of its watched literals turned false.
enum Visit {
    /// It is satisfied, perhaps by a literal that it has just implied, and keeps the watch.
    Satisfied,
    /// It watches another literal now.
    WatchMoved,
    Falsified,
}

impl Learner {
    /// Follows conflicts and clauses. An error is a clause that has become false.
    fn propagate(&mut self, graph: &ConflictGraph) -> Result<(), Vec<Literal>> {
        while let Some(&assigned) = self.trail.get(self.propagated) {
            self.propagated += 1;
            if takes_edge(assigned) {
                self.drop_conflicting(graph, edge_of(assigned))?;
            }
            self.propagate_watches(negation(assigned))?;
        }
        Ok(())
    }

    /// Drops the edges that conflict with the `taken` one.
    fn drop_conflicting(
        &mut self,
        graph: &ConflictGraph,
        taken: usize,
    ) -> Result<(), Vec<Literal>> {
        for other in graph.conflicts.neighbours(taken) {
            if self.is_true[literal(other, true) as usize] {
                return Err(vec![literal(taken, false), literal(other, false)]);
            }
            if self.alive.contains(other) {
                self.assign(literal(other, false), Reason::ConflictsWith(taken as u32));
            }
        }
        Ok(())
    }

    /// Visits the clauses that watch the literal `falsified`.
    fn propagate_watches(&mut self, falsified: Literal) -> Result<(), Vec<Literal>> {
        let mut watches = std::mem::take(&mut self.watches[falsified as usize]);
        self.work += 60 + 40 * watches.len() as u64;
        let mut outcome = Ok(());
        watches.retain_mut(|watch| {
            if outcome.is_err() || self.is_true[watch.blocker as usize] {
                return true;
            }
            match self.visit(watch, falsified) {
                Visit::Satisfied => true,
                Visit::WatchMoved => false,
                Visit::Falsified => {
                    outcome = Err(self.clauses[watch.clause as usize].literals.clone());
                    true
                }
            }
        });
        self.watches[falsified as usize] = watches;
        outcome
    }

    /// Finds a new watch for a clause whose watched literal `falsified` has become false, or else
    /// implies its other watched literal.
    fn visit(&mut self, watch: &mut Watch, falsified: Literal) -> Visit {
        let literals = &mut self.clauses[watch.clause as usize].literals;
        debug_assert!(literals[..2].contains(&falsified));
        let other = literals[0] ^ literals[1] ^ falsified;
        literals[0] = other;
        literals[1] = falsified;
        watch.blocker = other;
        if self.is_true[other as usize] {
            return Visit::Satisfied;
        }
        let is_false = |literal: Literal| self.is_true[negation(literal) as usize];
        if let Some(at) = (2..literals.len()).find(|&at| !is_false(literals[at])) {
            literals.swap(1, at);
            self.watches[literals[1] as usize].push(*watch);
            return Visit::WatchMoved;
        }
        if is_false(other) {
            return Visit::Falsified;
        }
        self.assign(other, Reason::Clause(watch.clause));
        Visit::Satisfied
    }

    /// The clause that some edge leaves the vertices whose preorder numbers, in the last search for
    /// bridges, are in `side`.
    fn cut_clause(&self, side: std::ops::Range<u32>) -> Vec<Literal> {
        let inside = self.bridges.order[side.start as usize..side.end as usize].iter();
        let around = inside.flat_map(|&vertex| self.adjacency.of(vertex as usize));
        let leaving =
            around.filter(|next| !side.contains(&self.bridges.preorder[next.vertex as usize]));
        leaving
            .map(|next| literal(next.edge as usize, true))
            .collect()
    }

    /// Propagates, and takes bridges, to a fixed point.
    pub(super) fn propagate_with_bridges(
        &mut self,
        graph: &ConflictGraph,
    ) -> Result<(), Vec<Literal>> {
        loop {
            self.propagate(graph)?;
            self.work += 25 * self.assignments.len() as u64;
            if !self.bridges.search(&self.adjacency, &self.alive) {
                return Err(self.cut_clause(0..self.bridges.order.len() as u32));
            }
            for Bridge { edge, beyond } in std::mem::take(&mut self.bridges.found) {
                let taken = literal(edge as usize, true);
                if !self.is_true[taken as usize] {
                    let mut clause = self.cut_clause(beyond);
                    clause.sort_unstable_by_key(|&literal| literal != taken);
                    self.add_asserting_clause(clause);
                }
            }
            if self.propagated == self.trail.len() {
                return Ok(());
            }
        }
    }
}
