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

    /// Keeps `proof` if it is short enough. Continuous columns that `local` has not tightened give
    /// it no strength at this node, so they are replaced by their global bounds.
    fn learn(&mut self, proof: &Row, global: &Domain, local: &Domain) {
        let (mut terms, mut limit) = (Vec::new(), proof.upper);
        for (column, value) in proof.terms() {
            let bound = |domain: &Domain| {
                if value > 0.0 {
                    domain.lower()[column]
                } else {
                    domain.upper()[column]
                }
            };
            let is_small =
                value.abs() * (global.upper()[column] - global.lower()[column]) < NEGLIGIBLE;
            let is_idle = !self.model.columns.integer[column] && bound(local) == bound(global);
            if bound(global).is_finite() && (is_small || is_idle) {
                limit -= value * bound(global);
            } else {
                terms.push((column as u32, value));
            }
        }
        let used: usize = self
            .proofs
            .iter()
            .map(|proof| proof.row.columns.len())
            .sum();
        let has_room = used + terms.len() <= self.model.nonzeros().max(LEAST_ROOM);
        if has_room && terms.len() <= FREE_TERMS + self.model.width() / COLUMNS_PER_TERM {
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
