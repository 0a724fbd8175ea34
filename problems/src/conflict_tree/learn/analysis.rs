//! Learns a clause from a dead end, at its first unique implication point.

use super::{Learner, Reason};
use crate::conflict_tree::literal::{Literal, edge_of, literal, negation};

/// The decay of the VSIDS activities at each dead end.
const DECAY: f64 = 0.95;

/// The activities are scaled down once the bump passes this, so that they stay finite.
const MAX_BUMP: f64 = 1e100;

impl Learner {
    /// The false literals that forced `implied`, or `None` if it is a decision.
    fn antecedents(&self, implied: Literal) -> Option<impl Iterator<Item = Literal>> {
        let (conflicting, clause) = match self.assignments[edge_of(implied)].reason {
            Reason::Decision => return None,
            Reason::ConflictsWith(edge) => (Some(literal(edge as usize, false)), &[][..]),
            Reason::Clause(clause) => (None, &self.clauses[clause as usize].literals[..]),
        };
        let others = clause
            .iter()
            .copied()
            .filter(move |&other| other != implied);
        Some(others.chain(conflicting))
    }

    /// Learns a clause from the `falsified` one, jumps back, and asserts it.
    pub(super) fn learn(&mut self, falsified: Vec<Literal>) {
        // A cut is found only after propagation, and may have been false at an earlier level.
        let level = self.highest_level(&falsified);
        debug_assert!(level > 0);
        self.backtrack(level);
        let (implication_point, earlier) = self.resolve_to_first_uip(falsified, level);

        // A literal whose antecedents are all in the clause is redundant.
        let is_covered = |other: Literal| self.seen[edge_of(other)] || self.level(other) == 0;
        let is_redundant = |literal: Literal| {
            self.antecedents(negation(literal))
                .is_some_and(|mut all| all.all(is_covered))
        };
        let needed = earlier
            .iter()
            .copied()
            .filter(|&literal| !is_redundant(literal));
        let mut clause = vec![negation(implication_point)];
        clause.extend(self.merge_common_reasons(needed));
        for &literal in &earlier {
            self.seen[edge_of(literal)] = false;
        }
        self.work += 150 * earlier.len() as u64;

        self.backtrack(self.highest_level(&clause[1..]));
        self.add_asserting_clause(clause);
        self.decay_activities();
    }

    /// Resolves the false clause `pending` along the trail until one literal of `level` is left.
    /// Returns that first unique implication point, and the literals of earlier levels, whose edges
    /// stay marked in `seen`.
    fn resolve_to_first_uip(
        &mut self,
        mut pending: Vec<Literal>,
        level: usize,
    ) -> (Literal, Vec<Literal>) {
        let mut earlier = Vec::new();
        let mut unresolved = 0;
        let mut at = self.trail.len();
        loop {
            for literal in pending.drain(..) {
                let edge = edge_of(literal);
                if self.level(literal) == 0 || self.seen[edge] {
                    continue;
                }
                self.seen[edge] = true;
                self.activities[edge] += self.bump;
                if self.level(literal) == level {
                    unresolved += 1;
                } else {
                    earlier.push(literal);
                }
            }
            at = (0..at)
                .rfind(|&at| self.seen[edge_of(self.trail[at])])
                .expect("an unresolved literal is on the trail");
            let latest = self.trail[at];
            self.seen[edge_of(latest)] = false;
            unresolved -= 1;
            if unresolved == 0 {
                return (latest, earlier);
            }
            pending.extend(self.antecedents(latest).into_iter().flatten());
        }
    }

    /// Raises the bump, which has the effect of lowering all activities.
    fn decay_activities(&mut self) {
        self.bump /= DECAY;
        if self.bump > MAX_BUMP {
            for activity in &mut self.activities {
                *activity /= self.bump;
            }
            self.bump = 1.0;
        }
    }

    /// These false literals, but where one taken edge has dropped several of their edges, that edge
    /// stands for them all. Cuts make long clauses, and this halves the search.
    fn merge_common_reasons(&self, literals: impl Iterator<Item = Literal>) -> Vec<Literal> {
        let with_reason = |own: Literal| match self.assignments[edge_of(own)].reason {
            Reason::ConflictsWith(edge) => (literal(edge as usize, false), own),
            _ => (own, own),
        };
        let mut pairs: Vec<_> = literals.map(with_reason).collect();
        pairs.sort_unstable();
        let mut merged = Vec::new();
        for group in pairs.chunk_by(|(a, _), (b, _)| a == b) {
            let (reason, own) = group[0];
            merged.push(if group.len() > 1 { reason } else { own });
        }
        merged
    }
}
