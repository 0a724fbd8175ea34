//! Finds the largest of many merits, of which few change between one search and the next.
//!
//! Each block has a ceiling that only rises as merits change. A search looks into the blocks whose
//! ceiling beats the best so far, and lowers theirs to the truth.

use crate::simplex::tracked::Tracked;

const BLOCK: usize = 64;

#[derive(Default)]
pub(super) struct Merits {
    /// The upper half of each merit's bits. Those keep the order, and compare as integers.
    keys: Tracked<i32>,
    ceilings: Vec<i32>,
    saved_ceilings: Vec<i32>,
}

impl Merits {
    /// Becomes `length` zeros.
    pub fn reset(&mut self, length: usize) {
        let blocks = length.div_ceil(BLOCK);
        self.keys.reset(BLOCK * blocks, 0);
        self.ceilings.clear();
        self.ceilings.resize(blocks, 0);
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, merit: f64) {
        let key = (merit.to_bits() >> 32) as i32;
        self.keys[index] = key;
        let ceiling = &mut self.ceilings[index / BLOCK];
        *ceiling = key.max(*ceiling);
    }

    /// The index of the largest merit, if that is positive.
    pub fn best(&mut self) -> Option<usize> {
        let blocks = self.keys.as_chunks::<BLOCK>().0;
        let (mut best_block, mut best_key) = (None, 0);
        for (block, ceiling) in self.ceilings.iter_mut().enumerate() {
            if *ceiling > best_key {
                *ceiling = blocks[block].iter().fold(0, |most, &key| most.max(key));
                if *ceiling > best_key {
                    best_block = Some(block);
                    best_key = *ceiling;
                }
            }
        }
        let block = best_block?;
        let offset = blocks[block].iter().position(|&key| key == best_key)?;
        Some(BLOCK * block + offset)
    }

    pub fn save(&mut self) {
        self.keys.save();
        self.saved_ceilings.clone_from(&self.ceilings);
    }

    pub fn roll_back(&mut self) {
        self.keys.roll_back();
        self.ceilings.clone_from(&self.saved_ceilings);
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn it_finds_what_a_full_scan_finds() {
        let random = &mut billhook_shared::random(2);
        let (mut merits, mut twin) = (Merits::default(), [0.0; 500]);
        merits.reset(twin.len());
        assert_eq!(merits.best(), None);
        for _ in 0..3000 {
            let index = random.random_range(0..twin.len());
            twin[index] = f64::from(random.random_range(1..1000));
            merits.set(index, twin[index]);
            let best = merits.best().unwrap();
            assert_eq!(twin[best], twin.into_iter().fold(0.0, f64::max));
            if random.random_bool(0.4) {
                twin[best] = 0.0;
                merits.set(best, 0.0);
            }
        }
    }
}
