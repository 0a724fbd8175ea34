//! A dense vector that knows where its nonzeros are.
//!
//! Hall and McKinnon, "Hyper-sparsity in the revised simplex method and how to exploit it", keep a
//! list of the nonzeros and order it by a depth-first search. Here the vector is in pivot order
//! already, so one bit for each entry does both jobs: a triangular solve walks over the set bits.
//! Once a solve has touched many entries it stops marking them, and the vector counts as dense.

use super::sparse::Entry;

pub(super) const WORD: usize = 64;

/// The positions of the set bits of `word`, which is the one at this `index` of its set.
#[inline(always)]
pub(super) fn bits(index: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(WORD * index + bit)
    })
}

#[inline(always)]
pub(super) fn set_bit(words: &mut [u64], at: usize) {
    words[at / WORD] |= 1 << (at % WORD);
}

#[inline(always)]
pub(super) fn clear_bit(words: &mut [u64], at: usize) {
    words[at / WORD] &= !(1 << (at % WORD));
}

/// The running mean of the share of nonzeros in the results of one kind of solve.
#[derive(Clone, Copy, Default)]
pub(super) struct Density(f64);

impl Density {
    /// From this share on, marking costs more than it saves.
    const DENSE: f64 = 0.15;

    pub fn note(&mut self, nonzeros: usize, length: usize) {
        self.0 += 0.1 * (nonzeros as f64 / length.max(1) as f64 - self.0);
    }

    /// Whether the next solve had better treat its vector as dense from the start.
    pub fn is_dense(self) -> bool {
        self.0 > Self::DENSE
    }
}

/// `N` vectors side by side, which share their marks.
#[derive(Default)]
pub(super) struct Indexed<const N: usize> {
    pub values: Vec<[f64; N]>,
    /// Unless the vector is dense, every nonzero has its bit set.
    pub marks: Vec<u64>,
    pub is_dense: bool,
}

impl<const N: usize> Indexed<N> {
    /// Makes room for `length` entries.
    pub fn fit(&mut self, length: usize) {
        let words = length.div_ceil(WORD).max(self.marks.len());
        self.marks.resize(words, 0);
        self.values.resize(WORD * words, [0.0; N]);
    }

    #[inline(always)]
    pub fn at(&mut self, index: usize) -> &mut [f64; N] {
        set_bit(&mut self.marks, index);
        &mut self.values[index]
    }

    /// Adds `entries` times each of the `factors`.
    #[inline(always)]
    pub fn add(&mut self, factors: [f64; N], entries: &[Entry]) {
        let add = |old: &mut [f64; N], value: f64| {
            *old = std::array::from_fn(|lane| old[lane] + value * factors[lane]);
        };
        let (values, marks) = (&mut self.values[..], &mut self.marks[..]);
        if self.is_dense {
            for entry in entries {
                add(&mut values[entry.at()], entry.value);
            }
        } else {
            for entry in entries {
                add(&mut values[entry.at()], entry.value);
                set_bit(marks, entry.at());
            }
        }
    }

    /// Shows `visit` the entries among the first `length` that may be nonzero, in order.
    #[inline(always)]
    pub fn for_each(&self, length: usize, mut visit: impl FnMut(usize, [f64; N])) {
        if self.is_dense {
            for (index, &values) in self.values[..length].iter().enumerate() {
                visit(index, values);
            }
            return;
        }
        for (word, &marks) in self.marks[..length.div_ceil(WORD)].iter().enumerate() {
            for index in bits(word, marks) {
                visit(index, self.values[index]);
            }
        }
    }

    /// The same, and leaves the vector zero.
    #[inline(always)]
    pub fn drain(&mut self, length: usize, mut visit: impl FnMut(usize, [f64; N])) {
        let marks = &mut self.marks[..length.div_ceil(WORD)];
        if std::mem::take(&mut self.is_dense) {
            marks.fill(0);
            for (index, values) in self.values[..length].iter_mut().enumerate() {
                visit(index, std::mem::replace(values, [0.0; N]));
            }
            return;
        }
        for (word, marks) in marks.iter_mut().enumerate().filter(|pair| *pair.1 != 0) {
            for index in bits(word, std::mem::take(marks)) {
                visit(index, std::mem::replace(&mut self.values[index], [0.0; N]));
            }
        }
    }

    pub fn clear(&mut self) {
        self.drain(self.values.len(), |_, _| {});
    }
}
