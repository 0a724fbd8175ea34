//! A vector that can go back to a saved state, at a cost that follows what has changed since.

use std::ops::{Deref, Index, IndexMut, Range};

/// Changes are noted, saved and undone in blocks of this many items.
const BLOCK: usize = 16;

/// The notes are screened this many at a time.
const SCREEN: usize = 32;

#[derive(Default)]
pub(super) struct Tracked<T> {
    live: Vec<T>,
    /// Empty until the first save.
    saved: Vec<T>,
    /// For each block, whether the two may differ there.
    is_touched: Vec<u8>,
    is_all_touched: bool,
}

/// Gives `visit` the items of each touched block below `length`, and forgets the touches.
fn take_touched(is_touched: &mut [u8], length: usize, mut visit: impl FnMut(Range<usize>)) {
    for (screen, flags) in is_touched
        .as_chunks_mut::<SCREEN>()
        .0
        .iter_mut()
        .enumerate()
    {
        if *flags == [0; SCREEN] {
            continue;
        }
        for (block, flag) in (SCREEN * screen..).zip(flags) {
            if std::mem::take(flag) != 0 && BLOCK * block < length {
                visit(BLOCK * block..length.min(BLOCK * (block + 1)));
            }
        }
    }
}

impl<T: Copy + Default> Tracked<T> {
    fn fit_flags(&mut self) {
        let blocks = self.live.len().div_ceil(BLOCK);
        if self.is_touched.len() < blocks {
            self.is_touched.resize(blocks.next_multiple_of(SCREEN), 0);
        }
    }

    /// Lets `change` do anything to the vector.
    pub fn edit(&mut self, change: impl FnOnce(&mut Vec<T>)) {
        change(&mut self.live);
        self.is_all_touched = true;
        self.fit_flags();
    }

    /// Becomes `length` copies of `item`.
    pub fn reset(&mut self, length: usize, item: T) {
        self.edit(|items| {
            items.clear();
            items.resize(length, item);
        });
    }

    pub fn all_mut(&mut self) -> &mut [T] {
        self.is_all_touched = true;
        &mut self.live
    }

    pub fn push(&mut self, item: T) {
        self.live.push(item);
        self.fit_flags();
        self.is_touched[(self.live.len() - 1) / BLOCK] = 1;
    }

    pub fn save(&mut self) {
        self.saved.resize(self.live.len(), T::default());
        Self::copy(
            &self.live,
            &mut self.saved,
            &mut self.is_touched,
            self.is_all_touched,
        );
        self.is_all_touched = false;
    }

    /// Goes back to the last save.
    pub fn roll_back(&mut self) {
        self.live.resize(self.saved.len(), T::default());
        Self::copy(
            &self.saved,
            &mut self.live,
            &mut self.is_touched,
            self.is_all_touched,
        );
        self.is_all_touched = false;
    }

    fn copy(from: &[T], to: &mut [T], is_touched: &mut [u8], is_all_touched: bool) {
        if is_all_touched {
            to.copy_from_slice(from);
            is_touched.fill(0);
        } else {
            take_touched(is_touched, from.len(), |items| {
                to[items.clone()].copy_from_slice(&from[items]);
            });
        }
    }
}

impl<T> Deref for Tracked<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.live
    }
}

impl<T> Index<usize> for Tracked<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: usize) -> &T {
        &self.live[index]
    }
}

impl<T> IndexMut<usize> for Tracked<T> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut T {
        self.is_touched[index / BLOCK] = 1;
        &mut self.live[index]
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn it_goes_back_to_what_a_clone_holds() {
        let random = &mut billhook_shared::random(1);
        let mut tracked = Tracked::<u32>::default();
        tracked.reset(1000, 7);
        tracked.save();
        let mut twin = tracked.to_vec();
        for step in 0..5000 {
            match random.random_range(0..40) {
                0 => tracked.reset(random.random_range(1..2000), step),
                1..4 => {
                    tracked.save();
                    twin = tracked.to_vec();
                }
                4..8 => {
                    tracked.roll_back();
                    assert_eq!(*tracked, *twin);
                }
                8..16 => tracked.push(step),
                _ => {
                    let index = random.random_range(0..tracked.len());
                    tracked[index] = step;
                }
            }
        }
    }
}
