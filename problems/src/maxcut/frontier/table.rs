//! The dynamic program's table: for each way to give the frontier's vertices their sides, the most
//! that the edges at the eliminated vertices can add to the cut.
//!
//! Each frontier vertex has a *slot*, which is a bit of the index. Eliminating a vertex is one pass
//! in place, after which a new neighbour inherits its slot.

use std::ops::{Add, Sub};

use pulp::Arch;

/// The entries that are handled together. A table has at least so many, with vacant slots if need be.
const LANES: usize = 32;
pub(super) const LEAST_SLOTS: usize = LANES.ilog2() as usize;

/// Sums over the slots are looked up in two tables. The one for so many low slots fits the first cache.
const LOW_SLOTS: usize = 11;

/// The type of a table's entries. The narrower it is, the faster a pass runs.
pub(super) trait Value:
    Copy + Default + PartialOrd + Add<Output = Self> + Sub<Output = Self> + Into<f64> + Send
{
    /// The same number as `weight`, which the type must be able to hold.
    fn of(weight: f64) -> Self;
}

impl Value for i16 {
    fn of(weight: f64) -> Self {
        weight as Self
    }
}

impl Value for i32 {
    fn of(weight: f64) -> Self {
        weight as Self
    }
}

impl Value for f64 {
    fn of(weight: f64) -> Self {
        weight
    }
}

/// The edges of a vertex that is about to be eliminated.
#[derive(Default)]
pub(super) struct Star {
    /// What the edges to fixed vertices add, for each side of the vertex.
    pub fixed: [f64; 2],
    /// The neighbours that are neither fixed nor eliminated, with the weights.
    pub free: Vec<(u32, f64)>,
}

pub(super) struct Table<T> {
    /// The vertex of each slot. The entries do not depend on a vacant slot's bit.
    slots: Vec<Option<u32>>,
    values: Vec<T>,
}

/// What one elimination adds to the entries.
struct Gains<T> {
    /// The weights to the neighbours on side 1, summed over the low slots and over the others.
    low: Vec<T>,
    high: Vec<T>,
    /// The vertex gains `base[0]` plus that sum on side 0, and `base[1]` less it on side 1.
    base: [T; 2],
    /// The weight of the edge to the heir of its slot.
    heir: T,
}

/// For each subset of `weights`, its sum.
fn subset_sums<T: Value>(weights: &[f64]) -> Vec<T> {
    let mut sums = vec![T::default()];
    for &weight in weights {
        let half = sums.len();
        sums.extend_from_within(..);
        for sum in &mut sums[half..] {
            *sum = *sum + T::of(weight);
        }
    }
    sums
}

#[inline(always)]
fn larger<T: Value>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// The pass for a slot whose two entries lie in different vectors.
#[inline(always)]
fn eliminate_across<T: Value>(values: &mut [T], slot: usize, gains: &Gains<T>) {
    let (half, period) = (1 << slot, gains.low.len());
    let run = period.min(half);
    for (block, pair) in values.chunks_exact_mut(2 * half).enumerate() {
        let (zeros, ones) = pair.split_at_mut(half);
        let runs = zeros.chunks_exact_mut(run).zip(ones.chunks_exact_mut(run));
        for (place, (zeros, ones)) in runs.enumerate() {
            let first = 2 * half * block + run * place;
            let high = gains.high[first >> LOW_SLOTS];
            let base = [gains.base[0] + high, gains.base[1] - high];
            let lows = gains.low[first & (period - 1)..].as_chunks::<LANES>().0;
            let zeros = zeros.as_chunks_mut::<LANES>().0;
            let ones = ones.as_chunks_mut::<LANES>().0;
            for ((zeros, ones), low) in zeros.iter_mut().zip(ones).zip(lows) {
                // Whole vectors are copied in and out, or the compiler fears overlap.
                let (mut first, mut second, low) = (*zeros, *ones, *low);
                for lane in 0..LANES {
                    let on_zero = first[lane] + (base[0] + low[lane]);
                    let on_one = second[lane] + (base[1] - low[lane]);
                    first[lane] = larger(on_zero, on_one + gains.heir);
                    second[lane] = larger(on_one, on_zero + gains.heir);
                }
                (*zeros, *ones) = (first, second);
            }
        }
    }
}

/// The pass for a slot whose two entries lie in one vector, `APART` lanes from each other.
#[inline(always)]
fn eliminate_within<T: Value, const APART: usize>(values: &mut [T], gains: &Gains<T>) {
    let signed = |place: usize, sum: T| match place & APART {
        0 => sum,
        _ => T::default() - sum,
    };
    let lows: Vec<T> = (gains.low.iter().enumerate())
        .map(|(place, &low)| gains.base[usize::from(place & APART != 0)] + signed(place, low))
        .collect();
    for (run, &high) in values.chunks_exact_mut(lows.len()).zip(&gains.high) {
        let highs: [T; LANES] = std::array::from_fn(|lane| signed(lane, high));
        let vectors = run.as_chunks_mut::<LANES>().0;
        for (vector, low) in vectors.iter_mut().zip(lows.as_chunks::<LANES>().0) {
            let (mut sums, low) = (*vector, *low);
            for lane in 0..LANES {
                sums[lane] = sums[lane] + (low[lane] + highs[lane]);
            }
            let mut best = sums;
            for lane in 0..LANES {
                best[lane] = larger(sums[lane], sums[lane ^ APART] + gains.heir);
            }
            *vector = best;
        }
    }
}

impl<T: Value> Table<T> {
    /// The table before any elimination.
    pub fn new() -> Self {
        Self {
            slots: vec![None; LEAST_SLOTS],
            values: vec![T::default(); LANES],
        }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn value(&self, index: usize) -> f64 {
        self.values[index].into()
    }

    pub fn slot_of(&self, vertex: u32) -> Option<usize> {
        self.slots.iter().position(|&slot| slot == Some(vertex))
    }

    /// The slot of `vertex`, which enters the frontier if it is not there.
    fn admit(&mut self, vertex: u32) -> usize {
        if let Some(slot) = self.slot_of(vertex) {
            return slot;
        }
        let vacant = self.slots.iter().position(Option::is_none);
        let slot = vacant.unwrap_or_else(|| {
            self.values.extend_from_within(..);
            self.slots.push(None);
            self.slots.len() - 1
        });
        self.slots[slot] = Some(vertex);
        slot
    }

    /// Halves the table for each vacant slot, by moving the last slot's vertex there.
    fn close_vacancies(&mut self) {
        while self.slots.len() > LEAST_SLOTS
            && let Some(vacant) = self.slots.iter().rposition(Option::is_none)
        {
            self.slots.swap_remove(vacant);
            let half = self.values.len() / 2;
            if vacant < self.slots.len() {
                let (zeros, ones) = self.values.split_at_mut(half);
                let run = 1 << vacant;
                let runs = zeros.chunks_mut(2 * run).zip(ones.chunks(2 * run));
                for (kept, moved) in runs {
                    kept[run..].copy_from_slice(&moved[run..]);
                }
            }
            self.values.truncate(half);
        }
    }

    /// Gives `vertex` its better side in each entry. Its free neighbours enter the frontier.
    pub fn eliminate(&mut self, vertex: u32, star: &Star) {
        let is_new = |pair: &&(u32, f64)| self.slot_of(pair.0).is_none();
        let heir = star.free.iter().find(is_new).copied();
        let others = || star.free.iter().filter(|&&pair| Some(pair) != heir);
        self.admit(vertex);
        others().for_each(|pair| _ = self.admit(pair.0));
        self.close_vacancies();

        let slot = self.admit(vertex);
        let mut weights = vec![0.0; self.slots.len()];
        for &(neighbour, weight) in others() {
            weights[self.admit(neighbour)] = weight;
        }
        let (low, high) = weights.split_at(weights.len().min(LOW_SLOTS));
        let gains = Gains {
            low: subset_sums(low),
            high: subset_sums(high),
            base: [star.fixed[0], star.fixed[1] + weights.iter().sum::<f64>()].map(T::of),
            heir: T::of(heir.map_or(0.0, |pair| pair.1)),
        };
        let values = &mut self.values[..];
        Arch::new().dispatch(
            #[inline(always)]
            || match slot {
                0 => eliminate_within::<T, 1>(values, &gains),
                1 => eliminate_within::<T, 2>(values, &gains),
                2 => eliminate_within::<T, 4>(values, &gains),
                3 => eliminate_within::<T, 8>(values, &gains),
                4 => eliminate_within::<T, 16>(values, &gains),
                _ => eliminate_across(values, slot, &gains),
            },
        );
        self.slots[slot] = heir.map(|pair| pair.0);
    }
}
