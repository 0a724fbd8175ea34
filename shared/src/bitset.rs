//! Sets of small numbers, such as vertices, as bits.
//!
//! A [`Bitset`] keeps its words on the heap by default. A search that copies sets at every node is
//! generic over [`Words`] instead, and `with_words!` picks an array that fits the graph.
//! Two sets that meet in an operation must have been made for the same capacity.

use std::{fmt::Debug, hash::Hash};

/// The storage of a [`Bitset`].
pub trait Words:
    AsRef<[u64]> + AsMut<[u64]> + Clone + Debug + Eq + Hash + Send + Sync + 'static
{
    /// Zeroed words for at least `capacity` bits.
    fn zeroed(capacity: usize) -> Self;
}

impl Words for Vec<u64> {
    fn zeroed(capacity: usize) -> Self {
        vec![0; capacity.div_ceil(64)]
    }
}

impl<const N: usize> Words for [u64; N] {
    #[inline(always)]
    fn zeroed(capacity: usize) -> Self {
        debug_assert!(capacity <= 64 * N);
        [0; N]
    }
}

/// Evaluates an expression with a type name bound to the smallest [`Words`] that holds `capacity`
/// bits.
#[macro_export]
#[doc(hidden)]
macro_rules! with_words {
    ($capacity:expr, $words:ident => $body:expr) => {
        $crate::with_words!(@sizes $capacity, $words, $body, 2 4 8 16)
    };
    (@sizes $capacity:expr, $words:ident, $body:expr, $($size:literal)*) => {
        match $capacity {
            $(capacity if capacity <= 64 * $size => {
                type $words = [u64; $size];
                $body
            })*
            _ => {
                type $words = Vec<u64>;
                $body
            }
        }
    };
}

/// A subset of `0..capacity`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bitset<W = Vec<u64>>(W);

impl<W: Words> Bitset<W> {
    /// The empty set.
    #[inline(always)]
    pub fn new(capacity: usize) -> Self {
        Self(W::zeroed(capacity))
    }

    /// All of `0..capacity`.
    pub fn full(capacity: usize) -> Self {
        Self::of(capacity, 0..capacity)
    }

    /// The set of these members.
    pub fn of(capacity: usize, members: impl IntoIterator<Item = usize>) -> Self {
        let mut set = Self::new(capacity);
        members.into_iter().for_each(|member| set.insert(member));
        set
    }

    /// The set with these words, lowest members first, unless one of them is `capacity` or more.
    pub fn from_words(capacity: usize, words: &[u64]) -> Option<Self> {
        let mut set = Self::new(capacity);
        let (kept, beyond) = words.split_at(words.len().min(set.words().len()));
        set.0.as_mut()[..kept.len()].copy_from_slice(kept);
        let fits =
            beyond.iter().all(|&word| word == 0) && set.last().is_none_or(|last| last < capacity);
        fits.then_some(set)
    }

    /// The words, lowest members first.
    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        self.0.as_ref()
    }

    /// Whether `member` is in the set.
    #[inline(always)]
    pub fn contains(&self, member: usize) -> bool {
        self.words()[member / 64] >> (member % 64) & 1 == 1
    }

    /// Adds `member`.
    #[inline(always)]
    pub fn insert(&mut self, member: usize) {
        self.0.as_mut()[member / 64] |= 1 << (member % 64);
    }

    /// Takes `member` out.
    #[inline(always)]
    pub fn remove(&mut self, member: usize) {
        self.0.as_mut()[member / 64] &= !(1 << (member % 64));
    }

    /// Takes every member out.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.as_mut().fill(0);
    }

    /// Whether it has no member.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        !self.intersects(self)
    }

    /// The number of members.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.count_common(self)
    }

    /// The least member.
    #[inline(always)]
    pub fn first(&self) -> Option<usize> {
        self.first_common(self)
    }

    /// The greatest member.
    #[inline(always)]
    pub fn last(&self) -> Option<usize> {
        let index = self.words().iter().rposition(|&word| word != 0)?;
        Some(64 * index + self.words()[index].ilog2() as usize)
    }

    /// The members, ascending.
    #[inline(always)]
    pub fn iter(&self) -> Members<'_> {
        Members {
            words: self.words(),
            index: 0,
            word: self.words().first().copied().unwrap_or(0),
        }
    }

    /// The least member that is also in `other`.
    #[inline(always)]
    pub fn first_common(&self, other: &Self) -> Option<usize> {
        for (index, (a, b)) in self.words().iter().zip(other.words()).enumerate() {
            if a & b != 0 {
                return Some(64 * index + (a & b).trailing_zeros() as usize);
            }
        }
        None
    }

    /// The number of members that are also in `other`.
    #[inline(always)]
    pub fn count_common(&self, other: &Self) -> usize {
        self.fold(other, |count, a, b| count + u64::from((a & b).count_ones())) as usize
    }

    /// The number of members that are not in `other`.
    #[inline(always)]
    pub fn count_outside(&self, other: &Self) -> usize {
        self.fold(other, |count, a, b| {
            count + u64::from((a & !b).count_ones())
        }) as usize
    }

    /// Whether a member is also in `other`.
    #[inline(always)]
    pub fn intersects(&self, other: &Self) -> bool {
        self.fold(other, |any, a, b| any | (a & b)) != 0
    }

    /// Whether every member is in `other`.
    #[inline(always)]
    pub fn is_subset(&self, other: &Self) -> bool {
        self.fold(other, |any, a, b| any | (a & !b)) == 0
    }

    /// Adds the members of `other`.
    #[inline(always)]
    pub fn unite(&mut self, other: &Self) {
        self.combine(other, |a, b| a | b);
    }

    /// Keeps only the members of `other`.
    #[inline(always)]
    pub fn intersect(&mut self, other: &Self) {
        self.combine(other, |a, b| a & b);
    }

    /// Takes out the members of `other`.
    #[inline(always)]
    pub fn subtract(&mut self, other: &Self) {
        self.combine(other, |a, b| a & !b);
    }

    /// Takes out the members of `other` that it has, and adds those that it lacks.
    #[inline(always)]
    pub fn toggle(&mut self, other: &Self) {
        self.combine(other, |a, b| a ^ b);
    }

    /// The union.
    #[inline(always)]
    #[must_use]
    pub fn or(&self, other: &Self) -> Self {
        let mut result = self.clone();
        result.unite(other);
        result
    }

    /// The intersection.
    #[inline(always)]
    #[must_use]
    pub fn and(&self, other: &Self) -> Self {
        let mut result = self.clone();
        result.intersect(other);
        result
    }

    /// The difference.
    #[inline(always)]
    #[must_use]
    pub fn without(&self, other: &Self) -> Self {
        let mut result = self.clone();
        result.subtract(other);
        result
    }

    #[inline(always)]
    fn fold(&self, other: &Self, step: impl Fn(u64, u64, u64) -> u64) -> u64 {
        let (own, other) = (self.words(), other.words());
        let other = &other[..own.len()];
        let mut total = 0;
        for index in 0..own.len() {
            total = step(total, own[index], other[index]);
        }
        total
    }

    #[inline(always)]
    fn combine(&mut self, other: &Self, operation: impl Fn(u64, u64) -> u64) {
        let own = self.0.as_mut();
        let other = &other.words()[..own.len()];
        for index in 0..own.len() {
            own[index] = operation(own[index], other[index]);
        }
    }
}

/// The members of a [`Bitset`], ascending.
#[derive(Clone, Debug)]
pub struct Members<'a> {
    words: &'a [u64],
    index: usize,
    word: u64,
}

impl Iterator for Members<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.word == 0 {
            self.index += 1;
            self.word = *self.words.get(self.index)?;
        }
        let bit = self.word.trailing_zeros() as usize;
        self.word &= self.word - 1;
        Some(64 * self.index + bit)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::Rng;

    use super::*;

    fn agrees_with_a_tree_set<W: Words>(capacity: usize) {
        let mut random = crate::random(capacity as u64);
        for density in [0.0, 0.02, 0.5, 1.0] {
            let [a, b]: [BTreeSet<usize>; 2] = [density, 0.3].map(|density| {
                (0..capacity)
                    .filter(|_| random.random_bool(density))
                    .collect()
            });
            let [x, y] = [&a, &b].map(|set| Bitset::<W>::of(capacity, set.iter().copied()));
            assert!(x.or(&y).iter().eq(a.union(&b).copied()));
            assert!(x.and(&y).iter().eq(a.intersection(&b).copied()));
            assert!(x.without(&y).iter().eq(a.difference(&b).copied()));
            assert_eq!(
                (x.len(), x.first(), x.last()),
                (a.len(), a.first().copied(), a.last().copied())
            );
            assert_eq!(x.count_outside(&y), a.difference(&b).count());
            assert_eq!(
                (x.is_subset(&y), x.intersects(&y)),
                (a.is_subset(&b), !a.is_disjoint(&b))
            );
            assert_eq!(Bitset::from_words(capacity, x.words()), Some(x));
        }
    }

    #[test]
    fn every_storage_agrees_with_a_tree_set() {
        for capacity in [0, 1, 64, 65, 128, 129, 700, 1024, 1025] {
            with_words!(capacity, W => agrees_with_a_tree_set::<W>(capacity));
        }
    }

    #[test]
    fn words_beyond_the_capacity_are_refused() {
        assert_eq!(Bitset::<[u64; 2]>::from_words(3, &[8]), None);
        assert_eq!(Bitset::<Vec<u64>>::from_words(3, &[1, 1]), None);
    }
}
