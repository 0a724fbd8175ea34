//! Loads a basis, factorises it, and repairs it if it is singular.

use super::{Basic, Engine, NONE};
use crate::{
    highs::{AT_LOWER, BASIC},
    simplex::{factor::Factor, sparse::Entry},
};

/// A basis with all that is dear to compute again.
pub(in crate::simplex) struct FactoredBasis {
    statuses: Vec<u8>,
    /// Each slot's variable and edge weight.
    owners: Vec<u32>,
    weights: Vec<f64>,
    factor: Factor,
}

impl Engine {
    /// The status of each column, and then of each row.
    pub fn statuses(&self) -> &[u8] {
        &self.statuses
    }

    /// Takes up a basis, which may be singular or have the wrong number of basic variables.
    pub fn load(&mut self, statuses: &[u8]) {
        self.is_cold = false;
        // A paused solve's perturbation belongs to the basis that it had.
        if self.has_false_costs() {
            self.reset_costs();
        }
        if *self.statuses == *statuses {
            return;
        }
        let pairs = self.statuses.iter().zip(statuses);
        if pairs.fold(false, |differs, (&old, &new)| {
            differs | ((old == BASIC) != (new == BASIC))
        }) {
            self.discard_factor();
        }
        self.statuses.all_mut().copy_from_slice(statuses);
        self.summary.is_current = false;
    }

    /// Goes back to the basis of the logical variables, as if no solve had been.
    pub fn restart(&mut self) {
        self.discard_factor();
        self.reset_costs();
        let (columns, rows) = self.statuses.all_mut().split_at_mut(self.lp.width);
        columns.fill(AT_LOWER);
        rows.fill(BASIC);
        self.old_weights.fill(1.0);
        self.is_cold = true;
    }

    /// About how many bytes [`factored_basis`](Self::factored_basis) would copy.
    pub(in crate::simplex) fn factored_bytes(&self) -> usize {
        self.count() + 12 * self.owners.len() + self.factor.bytes()
    }

    pub(in crate::simplex) fn factored_basis(&self) -> Option<FactoredBasis> {
        self.summary.is_factorised.then(|| FactoredBasis {
            statuses: self.statuses.to_vec(),
            owners: self.owners.to_vec(),
            weights: self.basics.iter().map(|basic| basic.weight).collect(),
            factor: self.factor.clone(),
        })
    }

    /// Takes up a basis of the LP with its present rows.
    pub(in crate::simplex) fn load_factored(&mut self, basis: FactoredBasis) {
        self.forget_savepoint();
        self.statuses.all_mut().copy_from_slice(&basis.statuses);
        self.owners.edit(|owners| *owners = basis.owners);
        self.factor = basis.factor;
        self.seat_owners(|slot, _| basis.weights[slot]);
    }

    pub(super) fn discard_factor(&mut self) {
        if std::mem::take(&mut self.summary.is_factorised) {
            for (&owner, basic) in self.owners.iter().zip(&*self.basics) {
                if owner != NONE {
                    self.old_weights[owner as usize] = basic.weight;
                }
            }
        }
        self.summary.is_current = false;
    }

    /// Factorises the basis, unless its factors are there.
    pub fn prepare(&mut self) {
        if !self.summary.is_factorised {
            self.factorise();
        }
    }

    /// Factorises the basis. A column that depends on the others leaves it, and a row that is left
    /// over gets its logical variable. Returns whether that has happened.
    pub(super) fn factorise(&mut self) -> bool {
        self.discard_factor();
        self.shelter_factor();
        let width = self.lp.width;
        let statuses = self.statuses.all_mut();
        let members: Vec<usize> = (0..width).filter(|&j| statuses[j] == BASIC).collect();
        let columns: Vec<&[Entry]> = members.iter().map(|&j| self.lp.column(j)).collect();
        let is_logical = statuses[width..].iter().map(|&status| status == BASIC);
        let work = self.elimination.run(&columns, is_logical, &mut self.factor);
        self.owners.reset(self.lp.height(), NONE);
        let (owners, mut seated) = (self.owners.all_mut(), 0);
        for (row, member) in self.elimination.pivoted().enumerate() {
            seated += usize::from(member.is_some());
            let variable = member.map_or(width + row, |member| members[member]);
            owners[self.factor.slot_of(row)] = variable as u32;
        }
        members.iter().for_each(|&j| statuses[j] = AT_LOWER);
        owners.iter().for_each(|&j| statuses[j as usize] = BASIC);

        let old_weights = std::mem::take(&mut self.old_weights);
        self.seat_owners(|_, variable| old_weights[variable]);
        self.old_weights = old_weights;
        let recomputation = self.recomputation_work();
        self.factor.add_to_price(recomputation);
        self.work += work + width;
        seated < members.len()
    }

    /// Sets up all else that goes by slot. `weight` is given a slot and its variable.
    fn seat_owners(&mut self, weight: impl Fn(usize, usize) -> f64) {
        self.slots.reset(self.count(), NONE);
        self.basics.reset(self.owners.len(), Basic::ABSENT);
        let (slots, basics) = (self.slots.all_mut(), self.basics.all_mut());
        for (slot, &owner) in self.owners.iter().enumerate() {
            if owner != NONE {
                slots[owner as usize] = slot as u32;
                basics[slot].weight = weight(slot, owner as usize);
            }
        }
        let (scratch, capacity) = (&mut self.scratch, self.factor.capacity());
        scratch.single.fit(capacity);
        scratch.pairs.fit(capacity);
        scratch.moves.fit(capacity);
        scratch.pivot_row.fit(self.lp.width, self.lp.height());
        self.summary.is_factorised = true;
        self.summary.is_current = false;
    }
}
