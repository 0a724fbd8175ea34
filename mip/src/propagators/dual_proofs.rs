//! Conflict analysis by dual proofs, after Witzig, Berthold and Heinz, "Experiments with conflict
//! analysis in mixed integer programming".
//!
//! The multipliers that prune a node combine the rows into one inequality that the node violates
//! and every better solution satisfies. Propagating it can prune other nodes without an LP.

use std::sync::Arc;

use billhook_search::plugin::{Plugin, Propagation, Propagator, Setup};
use billhook_shared::{
    Context, Cut, Domain, Row, matrix::RowView, parameter::Parameter, trail::Reason,
};

use super::tighten::tighten;
use crate::{
    linear::{Linear, Side},
    shared_data::Shared,
};

const PATIENCE: Parameter<u32> = Parameter::count(
    "propagating.dual_proofs.patience",
    40,
    [1, 1_000_000],
    "A proof is forgotten once it has been looked at this often in vain.",
);

pub(crate) const PLUGIN: Plugin<dyn Propagator, Shared> = Plugin {
    enabled: Parameter::switch(
        "propagating.dual_proofs.enabled",
        true,
        "Learn an inequality from each LP that prunes its node, and propagate it at other nodes.",
    ),
    parameters: &[PATIENCE.declaration],
    create,
};

/// The proofs together may have as many nonzeros as the model, and at least this many.
const LEAST_ROOM: usize = 2000;

/// A proof may have this many terms, and one more for each so many columns.
const FREE_TERMS: usize = 100;
const COLUMNS_PER_TERM: usize = 10;

/// A longer proof is shortened to the terms that its node needs, if they are no more than this, and
/// so many of the others.
const MOST_NEEDED_TERMS: usize = 60;
const KEPT_SPARE_TERMS: usize = 40;

/// A term that can vary by less than this is replaced by its worst case.
const NEGLIGIBLE: f64 = 1e-7;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Propagator>> {
    Some(Box::new(DualProofs {
        model: Arc::clone(&setup.problem.model),
        patience: PATIENCE.get(setup.options),
        proofs: Vec::new(),
    }))
}

struct Proof {
    /// It has an upper side alone.
    row: Row,
    /// The looks since it last did anything.
    idle: u32,
}

struct DualProofs {
    model: Arc<Linear>,
    patience: u32,
    proofs: Vec<Proof>,
}

impl Propagator for DualProofs {
    fn learns(&self) -> bool {
        true
    }

    /// Keeps `proof` if it can be made short enough. A column that `local` has not tightened gives it
    /// no strength at this node, so it may give way to its global bound. The continuous ones always
    /// do. Of the others, those go first that can vary least.
    fn learn(&mut self, proof: &Row, global: &Domain, local: &Domain) {
        let most_terms = FREE_TERMS + self.model.width() / COLUMNS_PER_TERM;
        let bound = |domain: &Domain, column: usize, value: f64| {
            if value > 0.0 {
                domain.lower()[column]
            } else {
                domain.upper()[column]
            }
        };
        let range =
            |&(j, value): &(usize, f64)| value.abs() * (global.upper()[j] - global.lower()[j]);
        let (mut terms, mut spare, mut limit) = (Vec::new(), Vec::new(), proof.upper);
        for term @ (column, value) in proof.terms() {
            let loosest = bound(global, column, value);
            let is_idle = bound(local, column, value) == loosest;
            if loosest.is_infinite() {
                terms.push(term);
            } else if range(&term) < NEGLIGIBLE || (is_idle && !self.model.columns.integer[column])
            {
                limit -= value * loosest;
            } else if is_idle {
                spare.push(term);
            } else {
                terms.push(term);
            }
        }
        if terms.len() + spare.len() > most_terms {
            if terms.len() > MOST_NEEDED_TERMS {
                return;
            }
            let kept = KEPT_SPARE_TERMS.min(spare.len() - 1);
            spare.select_nth_unstable_by(kept, |a, b| range(b).total_cmp(&range(a)));
            for (column, value) in spare.drain(kept..) {
                limit -= value * bound(global, column, value);
            }
        }
        terms.append(&mut spare);
        terms.sort_unstable_by_key(|term| term.0);
        let used: usize = self
            .proofs
            .iter()
            .map(|proof| proof.row.columns.len())
            .sum();
        let has_room = used + terms.len() <= self.model.nonzeros().max(LEAST_ROOM);
        if has_room {
            let terms = terms.into_iter().map(|(j, value)| (j as u32, value));
            self.proofs.push(Proof {
                row: Row::new(terms, f64::NEG_INFINITY, limit),
                idle: 0,
            });
        }
    }

    fn conflicts(&self) -> Vec<Cut> {
        let as_cut = |Proof { row, .. }: &Proof| {
            let terms = row.terms().map(|(column, value)| (column as u32, value));
            Cut::at_most(0, terms, row.upper)
        };
        self.proofs.iter().map(as_cut).collect()
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> Propagation {
        if since == domain.mark() {
            return Propagation::Done;
        }
        let mut entries = 0;
        let is_feasible = self.proofs.iter_mut().all(|proof| {
            let (mark, row) = (domain.mark(), RowView::from(&proof.row));
            let holds = tighten(
                row,
                Side::upper(row),
                &self.model,
                domain,
                Reason::DualProof,
            );
            proof.idle = if holds && domain.mark() == mark {
                proof.idle + 1
            } else {
                0
            };
            entries += row.columns.len() as u64;
            holds
        });
        self.proofs.retain(|proof| proof.idle < self.patience);
        context.charge(3 * entries);
        Propagation::from_feasible(is_feasible)
    }
}
