//! A bounded table of refuted prefixes. It stores whole sets, so it can forget but never err.

/// Shards grow one at a time, so that growing never needs much memory beyond the limit.
const SHARDS: usize = 64;

/// A set lies in one of this many slots from where its hash points.
const PROBES: usize = 4;

/// A shard's first number of slots.
const FIRST_SLOTS: usize = 16;

#[derive(Default)]
struct Shard {
    /// The words of each slot's set. A free slot holds the empty set.
    keys: Vec<u64>,
    /// For each slot, how hard its set was to refute, from 1. Zero if it is free.
    efforts: Vec<u8>,
    filled: usize,
}

pub(super) struct Table {
    shards: Vec<Shard>,
    /// The words in a set.
    stride: usize,
    most_slots: usize,
}

/// Mixes `words` by folded multiplications.
#[inline(always)]
pub fn hash(words: &[u64]) -> u64 {
    words
        .iter()
        .fold(0x243f_6a88_85a3_08d3, |state: u64, &word| {
            let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        })
}

impl Shard {
    fn with_slots(slots: usize, stride: usize) -> Self {
        Self {
            keys: vec![0; slots * stride],
            efforts: vec![0; slots],
            filled: 0,
        }
    }

    #[inline(always)]
    fn first_slot(&self, hash: u64) -> usize {
        ((u128::from(hash) * (self.efforts.len() + 1 - PROBES) as u128) >> 64) as usize
    }

    #[inline(always)]
    fn contains(&self, hash: u64, key: &[u64]) -> bool {
        let slots = &self.keys[self.first_slot(hash) * key.len()..][..PROBES * key.len()];
        // Comparing word by word stays inline, where comparing slices calls the C library.
        (0..PROBES).any(|slot| {
            key.iter()
                .enumerate()
                .all(|(at, &word)| slots[slot * key.len() + at] == word)
        })
    }

    /// Takes a free slot, or else that of the set that was easiest to refute.
    #[inline(always)]
    fn insert(&mut self, hash: u64, key: &[u64], effort: u8) {
        let first = self.first_slot(hash);
        let slot = (first..first + PROBES)
            .min_by_key(|&slot| self.efforts[slot])
            .unwrap_or(first);
        self.filled += usize::from(self.efforts[slot] == 0);
        self.efforts[slot] = effort;
        self.keys[slot * key.len()..][..key.len()].copy_from_slice(key);
    }
}

impl Table {
    /// A table for sets of vertices below `vertices`, which is empty and may grow to `bytes`.
    pub fn new(vertices: usize, bytes: u64) -> Self {
        let stride = vertices.div_ceil(64);
        let shards = (0..SHARDS)
            .map(|_| Shard::with_slots(FIRST_SLOTS, stride))
            .collect();
        let mut table = Self {
            shards,
            stride,
            most_slots: 0,
        };
        table.set_limit(bytes);
        table
    }

    /// Changes the limit. A shard that is above it is emptied.
    pub fn set_limit(&mut self, bytes: u64) {
        // A slot is its words and a byte of effort. One shard more is alive while one grows.
        self.most_slots = (bytes as usize / (SHARDS + 1) / (8 * self.stride + 1)).max(FIRST_SLOTS);
        for shard in self
            .shards
            .iter_mut()
            .filter(|shard| shard.efforts.len() > self.most_slots)
        {
            *shard = Shard::with_slots(FIRST_SLOTS, self.stride);
        }
    }

    /// The words of a set that count. A bitset may have more, which are zero.
    #[inline(always)]
    pub fn key<'a>(&self, words: &'a [u64]) -> &'a [u64] {
        &words[..self.stride]
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Whether it has this key, which is not the empty set's.
    #[inline(always)]
    pub fn contains(&self, key: &[u64]) -> bool {
        let hash = hash(key);
        self.shards[hash as usize % SHARDS].contains(hash, key)
    }

    /// Adds a key whose refutation took this many nodes.
    #[inline(always)]
    pub fn insert(&mut self, key: &[u64], nodes: u64) {
        let hash = hash(key);
        let shard = &mut self.shards[hash as usize % SHARDS];
        if shard.contains(hash, key) {
            return;
        }
        if 2 * shard.filled > shard.efforts.len() && shard.efforts.len() < self.most_slots {
            grow(shard, self.stride, self.most_slots);
        }
        shard.insert(hash, key, 1 + (nodes | 1).ilog2() as u8);
    }
}

/// Doubles the slots of `shard`, up to `most_slots`.
#[cold]
fn grow(shard: &mut Shard, stride: usize, most_slots: usize) {
    let old = std::mem::replace(
        shard,
        Shard::with_slots(most_slots.min(2 * shard.efforts.len()), stride),
    );
    for (key, &effort) in old
        .keys
        .chunks(stride)
        .zip(&old.efforts)
        .filter(|&(_, &effort)| effort > 0)
    {
        shard.insert(hash(key), key, effort);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_table_keeps_its_size_and_its_hard_sets_and_invents_none() {
        let mut table = Table::new(128, 1 << 20);
        for number in 1..400_000 {
            table.insert(&[number, 1], if number % 100 == 0 { 1000 } else { 1 });
        }
        let bytes: usize = table
            .shards
            .iter()
            .map(|shard| 8 * shard.keys.len() + shard.efforts.len())
            .sum();
        assert!((1 << 19..1 << 20).contains(&bytes));
        assert!(
            (1..4_000)
                .filter(|number| table.contains(&[100 * number, 1]))
                .count()
                > 3_900
        );
        assert!((1..400_000).all(|number| !table.contains(&[number, 2])));
    }
}
