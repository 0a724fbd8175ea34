//! What the workers of one tree have learned: cuts, pseudocosts and notes.
//!
//! The pool is a log of batches. Each worker has a cursor into it, so sending a worker what it
//! lacks costs no more than the sending. When the log outgrows its cap the oldest batch goes. Its
//! cuts get a second life if another worker has found them too, and its pseudocosts and fixings are
//! kept.

use std::{
    collections::{BTreeMap, VecDeque, hash_map::Entry},
    sync::Arc,
};

use billhook_shared::{
    Cut, CutId,
    message::{Knowledge, Pseudocost},
};
use rustc_hash::FxHashMap;

use crate::WorkerId;

/// The cap of a pool. A worker that joins late gets all of it.
pub(crate) const POOL_BYTES: usize = 64 << 20;

struct Batch {
    origin: Option<WorkerId>,
    knowledge: Knowledge,
    bytes: usize,
}

#[derive(Default)]
pub(crate) struct Pool {
    log: VecDeque<Batch>,
    /// The number of batches that have left the log.
    evicted: u64,
    bytes: usize,
    /// The cursor just after the latest batch with cuts.
    end_of_cuts: u64,
    /// The cuts present, and whether each has been sent in again.
    confirmed: FxHashMap<CutId, bool>,
    /// From evicted batches: cuts of one column, which are bounds, and the pseudocosts' totals.
    fixings: Vec<Arc<Cut>>,
    pseudocosts: BTreeMap<u32, Pseudocost>,
    /// Pseudocosts that wait to enter the log together, and the number of messages that they are of.
    held: BTreeMap<u32, Pseudocost>,
    held_messages: usize,
}

impl Pool {
    /// Adds what is new in `knowledge`, and keeps the pool within `cap` bytes.
    pub fn add(&mut self, origin: Option<WorkerId>, mut knowledge: Knowledge, cap: usize) {
        knowledge
            .cuts
            .retain(|cut| match self.confirmed.entry(cut.id()) {
                Entry::Occupied(mut known) => {
                    known.insert(true);
                    false
                }
                Entry::Vacant(place) => !*place.insert(false),
            });
        self.append(origin, knowledge);
        self.trim(cap);
    }

    /// Adds `pseudocosts` once so many `messages` of them have come. Among many workers, each would
    /// otherwise have every other's summed up anew for it. A worker then gets its own back too, which
    /// only makes them count a little more.
    pub fn hold(&mut self, pseudocosts: &[Pseudocost], messages: usize) {
        merge(&mut self.held, pseudocosts);
        self.held_messages += 1;
        if self.held_messages >= messages {
            self.release();
        }
    }

    /// Adds the pseudocosts that wait.
    pub fn release(&mut self) {
        self.held_messages = 0;
        let knowledge = Knowledge {
            pseudocosts: std::mem::take(&mut self.held).into_values().collect(),
            ..Knowledge::default()
        };
        self.append(None, knowledge);
    }

    fn append(&mut self, origin: Option<WorkerId>, knowledge: Knowledge) {
        if !knowledge.is_empty() {
            let bytes = size_of::<Batch>() + knowledge.bytes();
            self.bytes += bytes;
            if !knowledge.cuts.is_empty() {
                self.end_of_cuts = self.end() + 1;
            }
            self.log.push_back(Batch {
                origin,
                knowledge,
                bytes,
            });
        }
    }

    /// Evicts batches until at most `cap` bytes are left, or a single batch.
    pub fn trim(&mut self, cap: usize) {
        while self.bytes > cap && self.log.len() > 1 {
            let Some(Batch {
                knowledge, bytes, ..
            }) = self.log.pop_front()
            else {
                break;
            };
            self.bytes -= bytes;
            self.evicted += 1;
            merge(&mut self.pseudocosts, &knowledge.pseudocosts);
            let mut cuts = Vec::new();
            for cut in knowledge.cuts {
                if cut.columns().len() == 1 {
                    self.fixings.push(cut);
                } else if self.confirmed.remove(&cut.id()) == Some(true) {
                    self.confirmed.insert(cut.id(), false);
                    cuts.push(cut);
                }
            }
            self.append(
                None,
                Knowledge {
                    cuts,
                    ..Knowledge::default()
                },
            );
        }
    }

    /// Drops the cuts that have been sent in only once, apart from fixings.
    pub fn keep_confirmed(&mut self) {
        for batch in &mut self.log {
            batch.knowledge.cuts.retain(|cut| {
                let is_kept = cut.columns().len() == 1 || self.confirmed[&cut.id()];
                if !is_kept {
                    self.confirmed.remove(&cut.id());
                    batch.bytes -= cut.bytes();
                    self.bytes -= cut.bytes();
                }
                is_kept
            });
        }
    }

    /// The cursor of a worker that has everything.
    pub fn end(&self) -> u64 {
        self.evicted + self.log.len() as u64
    }

    /// Whether any cuts came after `cursor`.
    pub fn has_cuts_since(&self, cursor: u64) -> bool {
        cursor < self.end_of_cuts
    }

    /// What came after `cursor`, apart from what `reader` itself sent.
    pub fn since(&self, cursor: u64, reader: Option<WorkerId>) -> Knowledge {
        let (mut news, mut pseudocosts) = (Knowledge::default(), BTreeMap::new());
        if cursor < self.evicted {
            news.cuts.clone_from(&self.fixings);
            pseudocosts.clone_from(&self.pseudocosts);
        }
        let unread = self
            .log
            .range(cursor.saturating_sub(self.evicted) as usize..);
        for Batch { knowledge, .. } in
            unread.filter(|batch| reader.is_none() || batch.origin != reader)
        {
            news.cuts.extend_from_slice(&knowledge.cuts);
            merge(&mut pseudocosts, &knowledge.pseudocosts);
            if reader.is_some() {
                news.notes.extend_from_slice(&knowledge.notes);
            }
        }
        news.pseudocosts = pseudocosts.into_values().collect();
        news
    }

    /// The number of cuts.
    pub fn cuts(&self) -> usize {
        self.confirmed.len()
    }
}

fn merge(totals: &mut BTreeMap<u32, Pseudocost>, more: &[Pseudocost]) {
    for one in more {
        totals
            .entry(one.column)
            .and_modify(|total| total.merge(one))
            .or_insert(*one);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cuts(columns: &[&[u32]]) -> Knowledge {
        let cut = |columns: &&[u32]| {
            Arc::new(Cut::at_least(
                0,
                columns.iter().map(|&column| (column, 1.0)),
                1.0,
            ))
        };
        Knowledge {
            cuts: columns.iter().map(cut).collect(),
            ..Knowledge::default()
        }
    }

    #[test]
    fn a_worker_gets_each_cut_of_the_others_once() {
        let mut pool = Pool::default();
        pool.add(Some(1), cuts(&[&[0, 1], &[1, 2]]), POOL_BYTES);
        let cursor = pool.end();
        pool.add(Some(2), cuts(&[&[1, 2], &[2, 3]]), POOL_BYTES);
        assert_eq!(pool.since(0, Some(2)), cuts(&[&[0, 1], &[1, 2]]));
        assert_eq!(pool.since(cursor, Some(3)), cuts(&[&[2, 3]]));
    }

    #[test]
    fn a_crowd_gets_fixings_and_cuts_sent_twice() {
        let mut pool = Pool::default();
        pool.add(Some(1), cuts(&[&[7], &[0, 1], &[1, 2]]), POOL_BYTES);
        pool.add(Some(2), cuts(&[&[1, 2], &[2, 3], &[2, 3]]), POOL_BYTES);
        pool.keep_confirmed();
        assert_eq!(pool.since(0, None), cuts(&[&[7], &[1, 2], &[2, 3]]));
    }

    #[test]
    fn a_full_pool_keeps_fixings_and_cuts_found_twice() {
        let mut pool = Pool::default();
        pool.add(Some(1), cuts(&[&[7], &[0, 1], &[1, 2]]), POOL_BYTES);
        pool.add(Some(2), cuts(&[&[1, 2], &[2, 3]]), 500);
        assert_eq!(pool.since(0, None), cuts(&[&[7], &[2, 3], &[1, 2]]));
    }
}
