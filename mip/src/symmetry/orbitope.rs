//! Orbitopes, in the sense of Kaibel and Pfetsch, "Packing and partitioning orbitopes": blocks of
//! columns, such as those of identical bins, that can be permuted in every way.
//!
//! A few generators swap neighbouring blocks, and most of them are of no use once a branching has
//! told one block from the rest. The orbitope stands for the swaps of all pairs.

use rustc_hash::FxHashMap;

use super::permutation::Permutation;

/// Swapping any two blocks, entry by entry, is a symmetry.
#[derive(Debug)]
pub(super) struct Orbitope {
    pub blocks: Vec<Vec<u32>>,
}

/// Where a column lies in an orbitope.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub block: u32,
    pub entry: u32,
}

struct Builder {
    blocks: Vec<Vec<u32>>,
    places: FxHashMap<u32, Place>,
}

impl Builder {
    fn new(swap: &Permutation) -> Self {
        let mut builder = Self {
            blocks: Vec::new(),
            places: FxHashMap::default(),
        };
        builder.push(swap.swaps().map(|pair| pair.from).collect());
        builder.push(swap.swaps().map(|pair| pair.to).collect());
        builder
    }

    fn push(&mut self, columns: Vec<u32>) {
        let block = self.blocks.len() as u32;
        for (entry, &column) in (0..).zip(&columns) {
            self.places.insert(column, Place { block, entry });
        }
        self.blocks.push(columns);
    }

    /// Takes the involution `swap` if it exchanges one of the blocks with new columns.
    fn extend(&mut self, swap: &Permutation) -> bool {
        let length = self.blocks[0].len();
        if swap.moves().len() != 2 * length {
            return false;
        }
        // For each entry, the block that is swapped there, and the new column.
        let mut entries = vec![None; length];
        for pair in swap.swaps() {
            let (place, new) = match [pair.from, pair.to].map(|end| self.places.get(&end)) {
                [Some(place), None] => (place, pair.to),
                [None, Some(place)] => (place, pair.from),
                _ => return false,
            };
            entries[place.entry as usize] = Some((place.block, new));
        }
        let Some(entries) = entries.into_iter().collect::<Option<Vec<_>>>() else {
            return false;
        };
        let block = entries[0].0;
        if self.blocks.len() > 2 && entries.iter().any(|entry| entry.0 != block) {
            return false;
        }
        // The first swap did not say which end of each pair belongs to which block. This one does.
        for entry in (0..length).filter(|&entry| entries[entry].0 != block) {
            let pair = [self.blocks[1][entry], self.blocks[0][entry]];
            for (block, column) in (0..).zip(pair) {
                self.blocks[block as usize][entry] = column;
                let entry = entry as u32;
                self.places.insert(column, Place { block, entry });
            }
        }
        self.push(entries.into_iter().map(|entry| entry.1).collect());
        true
    }
}

/// The orbitopes of three blocks or more, and the generators that are not part of one.
pub(super) fn extract(generators: Vec<Permutation>) -> (Vec<Orbitope>, Vec<Permutation>) {
    let mut is_free: Vec<bool> = generators.iter().map(Permutation::is_involution).collect();
    let mut movers = FxHashMap::<u32, Vec<usize>>::default();
    for index in (0..generators.len()).filter(|&index| is_free[index]) {
        for one in generators[index].moves() {
            movers.entry(one.from).or_default().push(index);
        }
    }
    let mut is_absorbed = vec![false; generators.len()];
    let mut orbitopes = Vec::new();
    for seed in 0..generators.len() {
        if !std::mem::replace(&mut is_free[seed], false) {
            continue;
        }
        let mut builder = Builder::new(&generators[seed]);
        // A swap of a whole block moves its first entry. Those of the first two blocks may still
        // change places, so they are read now.
        let mut heads = vec![builder.blocks[0][0], builder.blocks[1][0]];
        while let Some(head) = heads.pop() {
            for &index in &movers[&head] {
                if is_free[index] && builder.extend(&generators[index]) {
                    is_free[index] = false;
                    is_absorbed[index] = true;
                    heads.extend(builder.blocks.last().map(|block| block[0]));
                }
            }
        }
        if builder.blocks.len() > 2 {
            is_absorbed[seed] = true;
            orbitopes.push(Orbitope {
                blocks: builder.blocks,
            });
        }
    }
    let others = generators.into_iter().zip(is_absorbed);
    let others = others.filter(|pair| !pair.1).map(|pair| pair.0);
    (orbitopes, others.collect())
}
