//! Drops the forests of a table that others can stand in for, whatever completes them.
//!
//! A forest goes if one that costs no more joins more, or asks for less. It also goes if one that
//! joins less is cheaper by the cost of a `repair`. Among those that touch the same vertices, the
//! rank-based reduction of Bodlaender, Cygan, Kratsch and Nederlof ("Deterministic single
//! exponential time algorithms for connectivity problems parameterized by treewidth") then keeps at
//! most 2^(n-1) of the partitions of n vertices.

use super::{
    partition::{Partition, Slots, slots},
    repair::Repairs,
    table::{Entry, Table},
};
use crate::steiner::halt::Halt;

/// The rank-based reduction looks for a halt after so many rows.
const HALT_PERIOD: usize = 1024;

/// The work of looking up a partition.
const LOOKUP_WORK: u64 = 15;

/// With more vertices the rows are too long, and the bound leaves too few of them to be dependent.
const MAX_RANKED_SLOTS: u32 = 13;

/// No three distinct partitions have dependent rows, and few small sets of them do.
const LEAST_RANKED_ROWS: usize = 5;

/// The entries of `table` that are needed. Its bag has the slots `bag`. `None` after a `halt`.
pub fn representatives(
    table: &Table,
    bag: Slots,
    repairs: Option<&Repairs>,
    work: &mut u64,
    halt: Halt,
) -> Option<Vec<Entry>> {
    let is_needed = |entry: &&Entry| {
        !repairs.is_some_and(|repairs| has_dear_vertex(entry, table, repairs, work))
            && !is_dominated(entry, table, bag, work)
    };
    let needed = table.entries.iter().filter(is_needed);
    let mut keyed: Vec<_> = needed
        .map(|entry| (entry.partition.touched(), entry))
        .collect();
    keyed.sort_by_key(|&(touched, entry)| (touched, entry.cost));
    let mut kept = Vec::with_capacity(keyed.len());
    for group in keyed.chunk_by(|a, b| a.0 == b.0) {
        let (touched, entries) = (group[0].0, group.iter().map(|&(_, entry)| *entry));
        if group.len() < LEAST_RANKED_ROWS || touched.count_ones() > MAX_RANKED_SLOTS {
            kept.extend(entries);
        } else {
            let mut basis = CutBasis::new(touched);
            for (place, entry) in entries.enumerate() {
                if place % HALT_PERIOD == 0 && halt() {
                    return None;
                } else if basis.insert(&entry.partition, work) {
                    kept.push(entry);
                }
            }
        }
    }
    Some(kept)
}

/// Whether a forest that is better by one step costs no more. Each such step leaves fewer blocks,
/// or as many with more vertices, so no two forests drop each other.
fn is_dominated(entry: &Entry, table: &Table, bag: Slots, work: &mut u64) -> bool {
    let partition = entry.partition;
    let mut is_as_cheap = |better: Partition| {
        *work += LOOKUP_WORK;
        table
            .cost_of(&better)
            .is_some_and(|cost| cost <= entry.cost)
    };
    // The untouched slots, and the lowest of each block so far.
    let mut partners = bag & !partition.touched();
    for block in partition.blocks() {
        let lowest = block.trailing_zeros() as usize;
        let mut linked = slots(partners).filter_map(|other| partition.linked(lowest, other));
        if block.is_power_of_two() && is_as_cheap(partition.without(lowest))
            || linked.any(&mut is_as_cheap)
        {
            return true;
        }
        partners |= 1 << lowest;
    }
    false
}

/// Whether some vertex of a block can be joined to the others for no more than the forest pays.
fn has_dear_vertex(entry: &Entry, table: &Table, repairs: &Repairs, work: &mut u64) -> bool {
    let mut blocks = entry
        .partition
        .blocks()
        .filter(|block| !block.is_power_of_two());
    blocks.any(|block| {
        slots(block).any(|slot| {
            *work += LOOKUP_WORK;
            let cost = table.cost_of(&repairs.detach(entry.partition, slot, block));
            cost.is_some_and(|cost| cost + repairs.link(slot, block & !(1 << slot)) <= entry.cost)
        })
    })
}

/// Independent rows over GF(2). A partition's row flags the cuts that split none of its blocks.
///
/// The product of two rows is odd just if the two partitions together connect everything. So if a
/// row is a sum of cheaper ones, whatever completes its forest completes one of theirs.
struct CutBasis {
    /// The slots that a cut may put on the other side from the lowest.
    free: Slots,
    words: usize,
    rows: Vec<u64>,
    /// For each column, where the row starts that has its last bit there.
    pivots: Vec<Option<u32>>,
    cuts: Vec<usize>,
}

impl CutBasis {
    fn new(touched: Slots) -> Self {
        let free = touched & (touched - 1);
        let columns = 1_usize << free.count_ones();
        Self {
            free,
            words: columns.div_ceil(64),
            rows: Vec::new(),
            pivots: vec![None; columns],
            cuts: Vec::new(),
        }
    }

    /// Adds the row of `partition`, and says whether it is independent of those before.
    fn insert(&mut self, partition: &Partition, work: &mut u64) -> bool {
        self.cuts.clear();
        self.cuts.push(0);
        for block in partition.blocks().skip(1) {
            let bit = |slot: usize| 1 << (self.free & ((1 << slot) - 1)).count_ones();
            let side: usize = slots(block).map(bit).sum();
            for at in 0..self.cuts.len() {
                self.cuts.push(self.cuts[at] | side);
            }
        }
        let start = self.rows.len();
        self.rows.resize(start + self.words, 0);
        let (earlier, row) = self.rows.split_at_mut(start);
        for &cut in &self.cuts {
            row[cut / 64] |= 1 << (cut % 64);
        }
        *work += LOOKUP_WORK + (self.cuts.len() + self.words) as u64;
        // Every row has the empty cut, and few share their last. So elimination starts at the end.
        for word in (0..self.words).rev() {
            while row[word] != 0 {
                let pivot = &mut self.pivots[64 * word + row[word].ilog2() as usize];
                let Some(other) = *pivot else {
                    *pivot = Some(start as u32);
                    return true;
                };
                for (own, other) in row[..=word].iter_mut().zip(&earlier[other as usize..]) {
                    *own ^= other;
                }
                *work += 4 + word as u64 / 2;
            }
        }
        self.rows.truncate(start);
        false
    }
}
