//! Goes back to an earlier state, as strong branching and dives do. Nothing is cloned: the factors
//! drop their latest updates, and each vector copies back the blocks that have changed.

use super::{Engine, Summary, values::Placement};
use crate::simplex::factor::Factor;

#[derive(Default)]
pub(super) struct Savepoint {
    is_set: bool,
    summary: Summary,
    shifted: Vec<u32>,
    suspects: Vec<u32>,
    updates: usize,
    /// If `is_sheltering`, the saved state's factors, which a factorisation would have overwritten.
    spare: Factor,
    is_sheltering: bool,
}

impl Engine {
    /// Saves the state, bounds included, in place of any saved before.
    pub fn save(&mut self) {
        self.forget_savepoint();
        // Whatever is done before the save is done once, and not after each roll-back.
        let is_nearly_full =
            3 * self.factor.updates() > 2 * (self.factor.capacity() - self.factor.height());
        if !self.summary.is_factorised || self.factor.is_worn() || is_nearly_full {
            self.factorise();
        }
        if self.summary.is_current {
            self.settle_moves();
        } else {
            self.recompute(Placement::ByCost);
        }
        self.is_cold = false;
        self.variables.save();
        self.statuses.save();
        self.slots.save();
        self.ways.save();
        self.reduced.save();
        self.movable.save();
        self.owners.save();
        self.basics.save();
        self.merits.save();
        self.prices.save();
        let savepoint = &mut self.savepoint;
        savepoint.is_set = true;
        savepoint.summary = self.summary;
        savepoint.shifted.clone_from(&self.shifted);
        savepoint.suspects.clone_from(&self.suspects);
        savepoint.updates = self.factor.updates();
    }

    /// Goes back to the saved state. False if there is none, as after a change of the rows.
    pub fn roll_back(&mut self) -> bool {
        let savepoint = &mut self.savepoint;
        if !std::mem::take(&mut savepoint.is_set) {
            return false;
        }
        if std::mem::take(&mut savepoint.is_sheltering) {
            std::mem::swap(&mut self.factor, &mut savepoint.spare);
        }
        self.factor.roll_back(savepoint.updates);
        self.summary = savepoint.summary;
        self.shifted.clone_from(&savepoint.shifted);
        self.suspects.clone_from(&savepoint.suspects);
        self.variables.roll_back();
        self.statuses.roll_back();
        self.slots.roll_back();
        self.ways.roll_back();
        self.reduced.roll_back();
        self.movable.roll_back();
        self.owners.roll_back();
        self.basics.roll_back();
        self.merits.roll_back();
        self.prices.roll_back();
        if std::mem::take(&mut self.scratch.has_moves) {
            self.scratch.moves.clear();
        }
        true
    }

    pub(super) fn forget_savepoint(&mut self) {
        self.savepoint.is_set = false;
        self.savepoint.is_sheltering = false;
    }

    /// Moves the factors out of the way of a factorisation, if the saved state needs them.
    pub(super) fn shelter_factor(&mut self) {
        let savepoint = &mut self.savepoint;
        if savepoint.is_set && !std::mem::replace(&mut savepoint.is_sheltering, true) {
            std::mem::swap(&mut self.factor, &mut savepoint.spare);
        }
    }
}
