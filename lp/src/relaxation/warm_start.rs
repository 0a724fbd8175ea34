//! Saves a relaxation's state, and takes it up again at another node or on another worker.

use std::sync::Arc;

use billhook_shared::{Columns, Cut, CutId};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Relaxation;
use crate::{
    program::Program,
    simplex::{Simplex, Ticket},
};

/// A solver's state in a form that travels: multipliers are keyed by cut.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct WarmStart {
    cuts: Vec<[u8; 8]>,
    /// For the rows and then the cuts, if a first-order method is in use or in a race.
    multipliers: Vec<f32>,
    /// Each column's place between its bounds, in 255ths, if one is in use.
    primal: Vec<u8>,
    /// The statuses of the columns, the rows and the cuts, if simplex is.
    basis: Vec<u8>,
    /// Where this worker may still have the factors of that basis.
    #[serde(skip)]
    ticket: Option<Ticket>,
}

impl WarmStart {
    /// The names of its cuts.
    pub fn cut_ids(&self) -> impl Iterator<Item = CutId> + Clone {
        self.cuts.iter().map(|&bytes| CutId::from_le_bytes(bytes))
    }

    /// About how many bytes it occupies.
    pub fn bytes(&self) -> usize {
        8 * self.cuts.len() + 4 * self.multipliers.len() + self.primal.len() + self.basis.len()
    }
}

impl Relaxation {
    /// The present state, for another node or another worker.
    pub fn warm_start(&mut self) -> WarmStart {
        let (program, iterate) = (&self.program, &self.iterate);
        let mut start = WarmStart {
            cuts: program
                .cuts
                .iter()
                .map(|cut| cut.id().to_le_bytes())
                .collect(),
            ..WarmStart::default()
        };
        if self.first_order.is_some() || self.is_racing {
            start.multipliers = iterate
                .multipliers
                .iter()
                .map(|&multiplier| multiplier as f32)
                .collect();
        }
        if self.first_order.is_some() {
            let Columns { lower, upper, .. } = &program.columns;
            let place = |j: usize| {
                (255.0 * (iterate.primal[j] - lower[j]) / (upper[j] - lower[j])).round() as u8
            };
            start.primal = (0..lower.len()).map(place).collect();
        }
        if let Some(simplex) = self.simplex.as_mut().filter(|_| self.uses_simplex) {
            (start.basis, start.ticket) = (simplex.basis(program), simplex.cache_factors(program));
        }
        start
    }

    /// Takes up a state. `find` supplies cuts by name, and those it lacks are left out.
    pub fn restore(&mut self, start: &WarmStart, mut find: impl FnMut(CutId) -> Option<Arc<Cut>>) {
        let ids = start.cut_ids();
        let head = self.program.columns.costs.len() + self.program.rows.len();
        if let Some(simplex) = self.simplex.as_mut().filter(|_| {
            start.multipliers.is_empty()
                && self.first_order.is_none()
                && start.basis.len() == head + start.cuts.len()
        }) && ids.clone().eq(self.program.cuts.iter().map(|cut| cut.id()))
        {
            if !start
                .ticket
                .is_some_and(|ticket| simplex.restore_factors(ticket, &self.program))
            {
                simplex.set_basis(Some(start.basis.clone()));
            }
            return;
        }
        let places: FxHashMap<CutId, usize> = ids.clone().zip(0..).collect();
        let keep: Vec<bool> = self
            .program
            .cuts
            .iter()
            .map(|cut| places.contains_key(&cut.id()))
            .collect();
        self.retain_cuts(&keep);
        for id in ids {
            if let Some(cut) = (!self.contains(id)).then(|| find(id)).flatten() {
                self.add_cut(cut, 0.0);
            }
        }
        let Program {
            columns,
            rows,
            cuts,
            ..
        } = &self.program;
        let order = |head: usize| {
            (0..head).chain(
                cuts.iter()
                    .map(|cut| places[&cut.id()])
                    .map(move |place| head + place),
            )
        };
        if start.multipliers.len() == rows.len() + start.cuts.len() {
            self.iterate.multipliers = order(rows.len())
                .map(|at| f64::from(start.multipliers[at]))
                .collect();
        }
        if start.primal.len() == columns.costs.len() {
            for (j, &place) in start.primal.iter().enumerate() {
                self.iterate.primal[j] = columns.lower[j]
                    + f64::from(place) / 255.0 * (columns.upper[j] - columns.lower[j]);
            }
        }
        if self.uses_simplex && start.basis.len() == head + start.cuts.len() {
            let basis = order(head).map(|at| start.basis[at]).collect();
            self.simplex
                .get_or_insert_with(|| Simplex::new(&self.program))
                .set_basis(Some(basis));
        }
    }
}
