//! The bases of the latest nodes with their factors, so that a sibling starts without a
//! factorisation.

use std::collections::VecDeque;

use super::engine::{Engine, FactoredBasis};

/// The oldest basis is dropped beyond this many.
const ROOM: usize = 48;

/// The cache holds no more bytes than this, so a large model keeps fewer.
const MOST_BYTES: usize = 48 << 20;

/// The version of the program, and a serial number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ticket(u64, u64);

#[derive(Default)]
pub(super) struct FactorCache {
    bases: VecDeque<(Ticket, FactoredBasis)>,
    last: Option<Ticket>,
}

impl FactorCache {
    /// Keeps nothing if the rows have changed since the last call, as they are then likely to
    /// change again.
    pub fn put(&mut self, version: u64, engine: &Engine) -> Option<Ticket> {
        let ticket = Ticket(version, self.last.map_or(0, |last| last.1 + 1));
        if self
            .last
            .replace(ticket)
            .is_none_or(|last| last.0 != version)
        {
            self.bases.clear();
            return None;
        }
        let room = ROOM.min(MOST_BYTES / engine.factored_bytes().max(1));
        while self.bases.len() >= room {
            self.bases.pop_front()?;
        }
        self.bases.push_back((ticket, engine.factored_basis()?));
        Some(ticket)
    }

    pub fn take(&mut self, ticket: Ticket, version: u64) -> Option<FactoredBasis> {
        let place = self
            .bases
            .iter()
            .rposition(|entry| entry.0 == ticket && ticket.0 == version)?;
        self.bases.remove(place).map(|entry| entry.1)
    }
}
