//! Finds the best sides of a separator, by sweeping towards it from both ends of an order.
//!
//! A table of choices for each step would take far too much memory. So, as in Hirschberg, "A linear
//! space algorithm for computing maximal common subsequences", only the separator gets its sides.
//! The two pieces that it leaves are then split in the same way.

use billhook_shared::Context;
use rustc_hash::{FxHashMap, FxHashSet};

use super::table::{Star, Table, Value};
use crate::maxcut::graph::Graph;

/// The nanoseconds of a pass for each byte of the table, in the cache and beyond it.
const CACHED_BYTE_WORK: f64 = 0.025;
const BYTE_WORK: f64 = 0.06;
const CACHE_BYTES: f64 = 8e6;

/// Those of a step besides its pass, and of each way to place the separator.
const STEP_WORK: f64 = 500.0;
const JOIN_WORK: u64 = 6;

/// The join looks for an interruption after so many ways.
const JOIN_PERIOD: usize = 1 << 16;

/// About the nanoseconds of one step on a table of so many `bytes`.
pub(super) fn work_of_step(bytes: f64) -> f64 {
    let per_byte = if bytes <= CACHE_BYTES {
        CACHED_BYTE_WORK
    } else {
        BYTE_WORK
    };
    STEP_WORK + per_byte * bytes
}

/// What is left of a piece once its separator is placed.
pub(super) struct Split {
    /// The most that the edges at the piece's vertices can add to the cut.
    pub weight: f64,
    /// The vertices before the separator and after it, each in an order of elimination.
    pub pieces: [Vec<u32>; 2],
}

/// A graph of which some vertices have their sides.
pub(super) struct Placement<'a> {
    pub graph: &'a Graph,
    pub sides: Vec<Option<bool>>,
}

impl Placement<'_> {
    /// The edges from `vertex` to the fixed vertices, and to those others that `is_counted`.
    fn star(&self, vertex: u32, is_counted: impl Fn(u32) -> bool) -> Star {
        let mut star = Star::default();
        for (other, weight) in self.graph.weights_at(vertex as usize) {
            match self.sides[other] {
                Some(side) => star.fixed[usize::from(!side)] += weight,
                None if is_counted(other as u32) => star.free.push((other as u32, weight)),
                None => {}
            }
        }
        star
    }

    /// The table after eliminating `order`; `None` if that was interrupted.
    fn sweep<T: Value>(&self, order: &[u32], context: &Context) -> Option<Table<T>> {
        let mut table = Table::new();
        let mut eliminated = FxHashSet::default();
        for &vertex in order {
            if context.is_interrupted() {
                return None;
            }
            let star = self.star(vertex, |other| !eliminated.contains(&other));
            table.eliminate(vertex, &star);
            eliminated.insert(vertex);
            context.charge(work_of_step((table.len() * size_of::<T>()) as f64) as u64);
        }
        Some(table)
    }

    /// The narrowest frontier in the middle third of `order`, and the pieces on either side of it.
    /// A lone vertex is its own separator.
    fn separate(&self, order: &[u32]) -> (Vec<u32>, [Vec<u32>; 2]) {
        let count = order.len();
        if count == 1 {
            return (order.to_vec(), Default::default());
        }
        let places: FxHashMap<u32, usize> = order.iter().copied().zip(0..).collect();
        // A vertex is in the frontier after each step from its entry until its own.
        let entry = |(place, &vertex): (usize, &u32)| {
            let neighbours = self.graph.around(vertex).iter();
            let steps = neighbours.filter_map(|next| places.get(&next.vertex).copied());
            steps.fold(place, usize::min)
        };
        let entries: Vec<usize> = order.iter().enumerate().map(entry).collect();
        let mut entering = vec![0; count];
        entries.iter().for_each(|&step| entering[step] += 1);
        // The frontier's size after each number of steps.
        let mut widths = vec![0];
        for step in 0..count {
            widths.push(widths[step] + entering[step] - 1);
        }
        let middle = (count.div_ceil(3)..=2 * count / 3)
            .min_by_key(|&steps| (widths[steps], steps.abs_diff(count / 2)))
            .expect("two vertices have a middle");

        let (separator, mut rest): (Vec<usize>, Vec<usize>) =
            (middle..count).partition(|&place| entries[place] < middle);
        // Run backwards, each vertex leaves where it had entered, and the frontiers are the same.
        rest.sort_by_key(|&place| std::cmp::Reverse((entries[place], place)));
        let vertices = |places: Vec<usize>| places.into_iter().map(|place| order[place]).collect();
        (
            vertices(separator),
            [order[..middle].to_vec(), vertices(rest)],
        )
    }

    /// The best sides of `separator`, as bits, and their weight with both `tables`. It walks
    /// through all in Gray-code order.
    fn join<T: Value>(
        &self,
        separator: &[u32],
        tables: &[Table<T>; 2],
        context: &Context,
    ) -> Option<(usize, f64)> {
        let place_of = |vertex: u32| separator.iter().position(|&member| member == vertex);
        let mask_in = |table: &Table<T>, vertex| table.slot_of(vertex).map_or(0, |slot| 1 << slot);
        let members: Vec<Member> = (separator.iter())
            .map(|&vertex| {
                let star = self.star(vertex, |other| place_of(other).is_some());
                let inner = star.free.iter();
                Member {
                    masks: [0, 1].map(|half| mask_in(&tables[half], vertex)),
                    fixed: star.fixed,
                    inner: inner
                        .filter_map(|&(other, weight)| Some((place_of(other)?, weight)))
                        .collect(),
                }
            })
            .collect();
        let (mut sides, mut indices) = (0, [0; 2]);
        let mut own = own_weight(&members, sides);
        let mut best = (0, own + tables[0].value(0) + tables[1].value(0));
        for step in 1..1_usize << members.len() {
            let place = step.trailing_zeros() as usize;
            let member = &members[place];
            own += member.gain(sides >> place & 1, sides);
            sides ^= 1 << place;
            // Rounding would otherwise pile up over millions of steps.
            if place >= 6 {
                own = own_weight(&members, sides);
            }
            indices[0] ^= member.masks[0];
            indices[1] ^= member.masks[1];
            let weight = own + tables[0].value(indices[0]) + tables[1].value(indices[1]);
            if weight > best.1 {
                best = (sides, weight);
            }
            if step % JOIN_PERIOD == 0 && context.is_interrupted() {
                return None;
            }
        }
        context.charge(JOIN_WORK << members.len());
        Some(best)
    }

    /// Places a separator of the piece in `order` as some best cut does. All that is adjacent to the
    /// piece must be fixed. `None` if that was interrupted.
    pub fn split<T: Value>(&mut self, order: &[u32], context: &Context) -> Option<Split> {
        let (separator, pieces) = self.separate(order);
        let (first, second) = rayon::join(
            || self.sweep::<T>(&pieces[0], context),
            || self.sweep::<T>(&pieces[1], context),
        );
        let (sides, weight) = self.join(&separator, &[first?, second?], context)?;
        for (place, &vertex) in separator.iter().enumerate() {
            self.sides[vertex as usize] = Some(sides >> place & 1 == 1);
        }
        Some(Split { weight, pieces })
    }
}

/// A vertex of the separator.
struct Member {
    /// Its bit in the index of each table, or 0.
    masks: [usize; 2],
    fixed: [f64; 2],
    /// Its neighbours in the separator by their places, with the weights.
    inner: Vec<(usize, f64)>,
}

impl Member {
    /// What its edges add to the cut when it moves away from its `side`.
    fn gain(&self, side: usize, sides: usize) -> f64 {
        let change = |&(other, weight): &(usize, f64)| match sides >> other & 1 == side {
            true => weight,
            false => -weight,
        };
        self.fixed[1 - side] - self.fixed[side] + self.inner.iter().map(change).sum::<f64>()
    }
}

/// The weight of the cut edges that neither table counts.
fn own_weight(members: &[Member], sides: usize) -> f64 {
    let mut total = 0.0;
    for (place, member) in members.iter().enumerate() {
        let side = sides >> place & 1;
        total += member.fixed[side];
        for &(other, weight) in &member.inner {
            if other < place && sides >> other & 1 != side {
                total += weight;
            }
        }
    }
    total
}
