//! The bases of the latest nodes with their factors, so that a sibling starts without a
//! factorisation.

use std::collections::VecDeque;

use super::dual::Basis;

/// The oldest basis is dropped beyond this many.
const ROOM: usize = 48;

/// The version of the program, and a serial number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ticket(u64, u64);

#[derive(Default)]
pub(super) struct FactorCache {
    bases: VecDeque<(Ticket, Basis)>,
    last: Option<Ticket>,
}

impl FactorCache {
    /// Keeps nothing if the rows have changed since the last call, as they are then likely to
    /// change again.
    pub fn put(&mut self, version: u64, basis: &Basis) -> Option<Ticket> {
        let ticket = Ticket(version, self.last.map_or(0, |last| last.1 + 1));
        if self
            .last
            .replace(ticket)
            .is_none_or(|last| last.0 != version)
        {
            self.bases.clear();
            return None;
        }
        if self.bases.len() == ROOM {
            self.bases.pop_front();
        }
        self.bases.push_back((ticket, basis.clone()));
        Some(ticket)
    }

    pub fn take(&mut self, ticket: Ticket, version: u64) -> Option<Basis> {
        let place = self
            .bases
            .iter()
            .rposition(|entry| entry.0 == ticket && ticket.0 == version)?;
        self.bases.remove(place).map(|entry| entry.1)
    }
}
