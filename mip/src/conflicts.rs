//! Conflict analysis by dual proofs, after Witzig, Berthold and Heinz, "Experiments with conflict
//! analysis in mixed integer programming".
//!
//! The multipliers that prune a node combine the rows into one inequality that the node violates and
//! every better solution satisfies. Propagating it can prune other nodes without an LP.

use billhook_shared::{Context, Domain, Row};

use super::{linear::Linear, propagate::tighten};

/// The proofs together may have this many times the model's nonzeros, and at least the second number.
const ROOM: (usize, usize) = (1, 2000);

/// A proof is forgotten once it has been looked at this often in vain.
const PATIENCE: u32 = 40;

#[derive(Default)]
pub(crate) struct Conflicts {
    /// Each with the looks since it last did anything.
    proofs: Vec<(Row, u32)>,
}

impl Conflicts {
    /// Keeps `proof`, which has an upper side, if it is short enough. Columns that `local` has not
    /// tightened give it no strength at this node, so they are replaced by their global bounds.
    pub fn learn(&mut self, proof: &Row, model: &Linear, global: &Domain, local: &Domain) {
        let (mut terms, mut limit) = (Vec::new(), proof.upper);
        for (column, value) in proof.terms() {
            let bound = |domain: &Domain| {
                if value > 0.0 {
                    domain.lower()[column]
                } else {
                    domain.upper()[column]
                }
            };
            let is_small = value.abs() * (global.upper()[column] - global.lower()[column]) < 1e-7;
            if bound(global).is_finite()
                && (is_small || (!model.columns.integer[column] && bound(local) == bound(global)))
            {
                limit -= value * bound(global);
            } else {
                terms.push((column as u32, value));
            }
        }
        let used: usize = self.proofs.iter().map(|proof| proof.0.columns.len()).sum();
        if used + terms.len() <= (ROOM.0 * model.nonzeros).max(ROOM.1)
            && terms.len() <= 100 + model.width() / 10
        {
            self.proofs
                .push((Row::new(terms, f64::NEG_INFINITY, limit), 0));
        }
    }

    /// Tightens `domain` by each proof once; false if nothing is left.
    pub fn propagate(&mut self, model: &Linear, domain: &mut Domain, context: &Context) -> bool {
        let mut work = 0;
        let is_feasible = self.proofs.iter_mut().all(|(proof, idle)| {
            let mark = domain.mark();
            let holds = tighten(proof, (1.0, proof.upper), &model.columns.integer, domain);
            *idle = if holds && domain.mark() == mark {
                *idle + 1
            } else {
                0
            };
            work += proof.columns.len();
            holds
        });
        self.proofs.retain(|proof| proof.1 < PATIENCE);
        context.charge(3 * work as u64);
        context.tally("nodes pruned by conflicts", u64::from(!is_feasible));
        is_feasible
    }
}
