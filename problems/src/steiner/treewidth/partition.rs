//! How a forest meets a bag: which of the bag's vertices it touches, and which of those it joins.

use std::hash::{Hash, Hasher};

/// The most vertices in a bag. Each has a slot.
pub const SLOTS: usize = 32;

/// A set of slots.
pub type Slots = u32;

/// The slots in `set`, ascending.
#[inline]
pub fn slots(mut set: Slots) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}

/// For each slot, labels that are all ones there and zero elsewhere.
static ONLY: [[u8; SLOTS]; SLOTS] = {
    let mut masks = [[0; SLOTS]; SLOTS];
    let mut slot = 0;
    while slot < SLOTS {
        masks[slot][slot] = u8::MAX;
        slot += 1;
    }
    masks
};

/// Disjoint blocks of slots. A slot's label is 0 if it is in no block, and otherwise one more than
/// the lowest slot of its block. So equal partitions have equal labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partition([u8; SLOTS]);

impl Hash for Partition {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let [a, b, c, d] = self.words();
        // A plain product leaves the high bytes out of most bits, so the halves of a wide one are
        // mixed.
        let fold = |x: u64, y: u64| {
            let product =
                u128::from(x ^ 0x243f_6a88_85a3_08d3) * u128::from(y ^ 0x9e37_79b9_7f4a_7c15);
            product as u64 ^ (product >> 64) as u64
        };
        hasher.write_u64(fold(a, b) ^ fold(c, d).rotate_left(32));
    }
}

impl Partition {
    pub const EMPTY: Self = Self([0; SLOTS]);

    #[inline]
    fn words(&self) -> [u64; SLOTS / 8] {
        let (words, _) = self.0.as_chunks();
        std::array::from_fn(|at| u64::from_le_bytes(words[at]))
    }

    /// The slots with this label.
    #[inline]
    fn labelled(&self, label: u8) -> Slots {
        const ONES: u64 = u64::MAX / 0xff;
        /// Multiplying by this gathers the lowest bit of each byte in the top byte.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let mut set = 0;
        for (at, word) in self.words().into_iter().enumerate() {
            // Adding 0x7f sets the top bit of each byte that is not zero.
            let differs = (word ^ (ONES * u64::from(label))) + ONES * 0x7f;
            let equal = (!differs >> 7) & ONES;
            set |= ((equal.wrapping_mul(GATHER) >> 56) as Slots) << (8 * at);
        }
        set
    }

    /// With the label `new` in place of `old`, and `own` in the slots `a` and `b`. It writes whole
    /// vectors, since a read of one would have to wait for a write of a single byte.
    #[inline]
    fn relabelled(mut self, [old, new]: [u8; 2], [a, b]: [usize; 2], own: u8) -> Self {
        for slot in 0..SLOTS {
            let label = if self.0[slot] == old {
                new
            } else {
                self.0[slot]
            };
            self.0[slot] =
                label & !ONLY[a][slot] & !ONLY[b][slot] | own & (ONLY[a][slot] | ONLY[b][slot]);
        }
        self
    }

    /// The slots that are in a block.
    #[inline]
    pub fn touched(&self) -> Slots {
        !self.labelled(0)
    }

    /// The block of `slot`, which is empty if it is in none.
    #[inline]
    pub fn block_of(&self, slot: usize) -> Slots {
        match self.0[slot] {
            0 => 0,
            label => self.labelled(label),
        }
    }

    /// The blocks, by their lowest slots.
    #[inline]
    pub fn blocks(&self) -> impl Iterator<Item = Slots> + Clone {
        let mut left = self.touched();
        std::iter::from_fn(move || {
            let block = (left != 0).then(|| self.block_of(left.trailing_zeros() as usize))?;
            left &= !block;
            Some(block)
        })
    }

    /// The label of `slot`, once it is in a block.
    #[inline]
    fn label(&self, slot: usize) -> u8 {
        match self.0[slot] {
            0 => slot as u8 + 1,
            label => label,
        }
    }

    /// With the blocks of `a` and `b` joined. `None` if they are one block, so that a cycle closes.
    #[inline]
    pub fn linked(self, a: usize, b: usize) -> Option<Self> {
        let labels = [self.label(a), self.label(b)];
        let (kept, gone) = (labels[0].min(labels[1]), labels[0].max(labels[1]));
        (kept != gone).then(|| self.relabelled([gone, kept], [a, b], kept))
    }

    /// The partition of the union of two forests. `None` if that has a cycle.
    #[inline]
    pub fn joined(mut self, other: &Self, touched_by_other: Slots) -> Option<Self> {
        for slot in slots(touched_by_other) {
            let lowest = usize::from(other.0[slot] - 1);
            if lowest == slot {
                self = self.relabelled([0, 0], [slot; 2], self.label(slot));
            } else {
                self = self.linked(lowest, slot)?;
            }
        }
        Some(self)
    }

    /// With `slot` in no block.
    #[inline]
    pub fn without(self, slot: usize) -> Self {
        let others = self.block_of(slot) & !(1 << slot);
        let new = if others == 0 {
            0
        } else {
            others.trailing_zeros() as u8 + 1
        };
        self.relabelled([self.0[slot], new], [slot; 2], 0)
    }
}
