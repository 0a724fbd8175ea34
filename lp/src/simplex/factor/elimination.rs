//! Factorises a basis, after Suhl and Suhl, "Computing sparse LU factorizations for large-scale
//! linear programming bases": singletons first, then Markowitz's rule with a threshold, and the
//! dense rest.
//!
//! A column that depends on the others is left out, and a row left over keeps its logical variable.

use super::{Factor, TINY};
use crate::{
    lanes::vectorised,
    simplex::sparse::{Entry, Packed},
};

/// A pivot is at least this share of its column's largest entry. Each loss of accuracy moves on to
/// the next share.
const THRESHOLDS: [f64; 3] = [0.1, 0.4, 0.9];

/// A smaller pivot makes the basis singular.
const LEAST_PIVOT: f64 = 1e-10;

/// The search for a pivot ends after this many rows and columns that have one.
const SEARCHED: usize = 4;

/// What is left is treated as dense once this share of it is nonzero.
const DENSE: f64 = 0.4;

const NONE: u32 = u32::MAX;

/// Items in doubly linked lists, by their number of entries.
#[derive(Default)]
struct Buckets {
    heads: Vec<u32>,
    /// Each item's predecessor, successor and count.
    links: Vec<[u32; 3]>,
}

impl Buckets {
    fn reset(&mut self, items: usize, most: usize) {
        self.heads.clear();
        self.heads.resize(most + 1, NONE);
        self.links.resize(items, [NONE; 3]);
    }

    fn insert(&mut self, item: usize, count: usize) {
        let next = std::mem::replace(&mut self.heads[count], item as u32);
        self.links[item] = [NONE, next, count as u32];
        if next != NONE {
            self.links[next as usize][0] = item as u32;
        }
    }

    fn remove(&mut self, item: usize) {
        let [previous, next, count] = self.links[item];
        *if previous == NONE {
            &mut self.heads[count as usize]
        } else {
            &mut self.links[previous as usize][1]
        } = next;
        if next != NONE {
            self.links[next as usize][0] = previous;
        }
    }

    fn with(&self, count: usize) -> impl Iterator<Item = usize> {
        let some = |item: u32| (item != NONE).then_some(item as usize);
        std::iter::successors(some(self.heads[count]), move |&item| {
            some(self.links[item][1])
        })
    }
}

/// The work space. A *member* is the index of a column among the basic ones.
#[derive(Default)]
pub(in crate::simplex) struct Elimination {
    /// The index of the threshold in use.
    caution: usize,
    /// For each row, whether it awaits a pivot, and the member that it got.
    is_open: Vec<bool>,
    owners: Vec<u32>,
    /// The open rows' members, and how many open entries each row and member has. A pivoted member
    /// has none.
    pattern: Packed,
    row_counts: Vec<u32>,
    counts: Vec<u32>,
    /// In the nucleus: each member's entries in the open rows and in the others, and each row's
    /// members.
    below: Vec<Vec<Entry>>,
    above: Vec<Vec<Entry>>,
    members: Vec<Vec<u32>>,
    row_buckets: Buckets,
    buckets: Buckets,
    /// Zero between uses.
    spread: Vec<f64>,
    dense: Vec<f64>,
    work: usize,
}

impl Elimination {
    /// From now on, prefers large pivots to sparse factors a little more.
    pub fn raise_threshold(&mut self) {
        self.caution = (self.caution + 1).min(THRESHOLDS.len() - 1);
    }

    pub fn reset_threshold(&mut self) {
        self.caution = 0;
    }

    /// After a run, for each row the index of the column pivoted on it.
    pub fn pivoted(&self) -> impl Iterator<Item = Option<usize>> {
        self.owners
            .iter()
            .map(|&owner| (owner != NONE).then_some(owner as usize))
    }

    /// Factorises the `columns` with the unit columns of the rows that `is_logical` names, and
    /// returns the work.
    pub fn run(
        &mut self,
        columns: &[&[Entry]],
        is_logical: impl ExactSizeIterator<Item = bool>,
        factor: &mut Factor,
    ) -> usize {
        let height = is_logical.len();
        self.is_open.clear();
        self.is_open
            .extend(is_logical.map(|is_logical| !is_logical));
        factor.begin(&self.is_open);
        self.owners.clear();
        self.owners.resize(height, NONE);
        self.work = 12 * height + 12 * columns.iter().map(|column| column.len() + 4).sum::<usize>();
        self.take_singletons(columns, factor);
        if self.counts.iter().any(|&count| count > 0) {
            self.take_nucleus(columns, factor);
        }
        factor.finish(self.work);
        self.work
    }

    fn take_singletons(&mut self, columns: &[&[Entry]], factor: &mut Factor) {
        let Self {
            is_open,
            owners,
            pattern,
            row_counts,
            counts,
            ..
        } = self;
        let open = |member: usize| columns[member].iter().filter(|entry| is_open[entry.at()]);
        counts.clear();
        counts.extend((0..columns.len()).map(|member| open(member).count() as u32));
        let entries = (0..columns.len()).flat_map(|member| {
            open(member).map(move |entry| (entry.at(), Entry::new(member, entry.value)))
        });
        pattern.sort_from(is_open.len(), entries);
        row_counts.clear();
        row_counts.extend((0..is_open.len()).map(|row| pattern.get(row).len() as u32));

        let mut members: Vec<usize> = (0..columns.len())
            .filter(|&member| counts[member] == 1)
            .collect();
        let mut rows: Vec<usize> = (0..is_open.len())
            .filter(|&row| row_counts[row] == 1)
            .collect();
        loop {
            let found = if let Some(member) = members.pop() {
                let entry = columns[member].iter().find(|entry| is_open[entry.at()]);
                entry
                    .filter(|_| counts[member] == 1)
                    .map(|&entry| (member, entry))
            } else if let Some(row) = rows.pop() {
                let entry = pattern.get(row).iter().find(|entry| counts[entry.at()] > 0);
                entry
                    .filter(|_| is_open[row])
                    .map(|entry| (entry.at(), Entry::new(row, entry.value)))
            } else {
                return;
            };
            let Some((member, pivot)) = found.filter(|found| found.1.value.abs() > LEAST_PIVOT)
            else {
                continue;
            };
            let others = columns[member]
                .iter()
                .copied()
                .filter(|entry| entry.at() != pivot.at());
            let below = others
                .clone()
                .take(if counts[member] == 1 { 0 } else { usize::MAX });
            let below = below.filter(|entry| is_open[entry.at()]).inspect(|entry| {
                row_counts[entry.at()] -= 1;
                rows.extend((row_counts[entry.at()] == 1).then_some(entry.at()));
            });
            factor.push(pivot, others.filter(|entry| !is_open[entry.at()]), below);
            (is_open[pivot.at()], owners[pivot.at()], counts[member]) = (false, member as u32, 0);
            for entry in pattern.get(pivot.at()) {
                counts[entry.at()] = counts[entry.at()].saturating_sub(1);
                members.extend((counts[entry.at()] == 1).then_some(entry.at()));
            }
        }
    }

    fn take_nucleus(&mut self, columns: &[&[Entry]], factor: &mut Factor) {
        let height = self.is_open.len();
        let members: Vec<usize> = (0..columns.len())
            .filter(|&member| self.counts[member] > 0)
            .collect();
        let rows: Vec<usize> = (0..height).filter(|&row| self.is_open[row]).collect();
        let most = members.len().max(rows.len());
        for lists in [&mut self.below, &mut self.above] {
            lists.resize_with(lists.len().max(columns.len()), Vec::new);
        }
        self.members
            .resize_with(self.members.len().max(height), Vec::new);
        self.spread.resize(height, 0.0);
        rows.iter().for_each(|&row| self.members[row].clear());
        self.buckets.reset(columns.len(), most);
        self.row_buckets.reset(height, most);
        let mut nonzeros = 0;
        for &member in &members {
            self.below[member].clear();
            self.above[member].clear();
            for &entry in columns[member] {
                if self.is_open[entry.at()] {
                    self.below[member].push(entry);
                    self.members[entry.at()].push(member as u32);
                } else {
                    self.above[member].push(entry);
                }
            }
            self.buckets.insert(member, self.below[member].len());
            nonzeros += self.below[member].len();
        }
        rows.iter()
            .for_each(|&row| self.row_buckets.insert(row, self.members[row].len()));
        for done in 0..members.len().min(rows.len()) {
            if nonzeros as f64 >= DENSE * ((members.len() - done) * (rows.len() - done)) as f64 {
                return self.take_dense(&members, &rows, factor);
            }
            let Some((member, pivot)) = self.choose(most) else {
                return;
            };
            nonzeros = nonzeros.saturating_add_signed(self.eliminate(member, pivot, factor));
        }
    }

    /// The pivot that is large enough and promises least fill, among the shortest rows and columns.
    fn choose(&self, most: usize) -> Option<(usize, Entry)> {
        let least = |member: usize| {
            let largest = self.below[member].iter().map(|entry| entry.value.abs());
            (THRESHOLDS[self.caution] * largest.fold(0.0, |a, b| if a > b { a } else { b }))
                .max(LEAST_PIVOT)
        };
        let (mut best, mut fill, mut searched) = (None, usize::MAX, 0);
        for count in 1..=most {
            for member in self.buckets.with(count) {
                let least = least(member);
                for &entry in self.below[member]
                    .iter()
                    .filter(|entry| entry.value.abs() >= least)
                {
                    let own = (count - 1) * (self.members[entry.at()].len() - 1);
                    (best, fill) = if own < fill {
                        (Some((member, entry)), own)
                    } else {
                        (best, fill)
                    };
                }
                searched += usize::from(best.is_some());
                if searched >= SEARCHED || fill <= (count - 1) * (count - 1) {
                    return best;
                }
            }
            for row in self.row_buckets.with(count) {
                for member in self.members[row].iter().map(|&member| member as usize) {
                    let own = (count - 1) * (self.below[member].len() - 1);
                    if own < fill
                        && let Some(&entry) =
                            self.below[member].iter().find(|entry| entry.at() == row)
                        && entry.value.abs() >= least(member)
                    {
                        (best, fill) = (Some((member, entry)), own);
                    }
                }
                searched += usize::from(best.is_some());
                if searched >= SEARCHED || fill <= count * (count - 1) {
                    return best;
                }
            }
        }
        best
    }

    /// Returns by how much the nucleus's nonzeros changed.
    fn eliminate(&mut self, member: usize, pivot: Entry, factor: &mut Factor) -> isize {
        let row = pivot.at();
        let (mut column, others) = (
            std::mem::take(&mut self.below[member]),
            std::mem::take(&mut self.members[row]),
        );
        column.retain(|entry| entry.at() != row);
        factor.push(
            pivot,
            self.above[member].iter().copied(),
            column.iter().copied(),
        );
        (self.is_open[row], self.owners[row], self.counts[member]) = (false, member as u32, 0);
        self.buckets.remove(member);
        self.row_buckets.remove(row);
        let mut change = -((column.len() + others.len()) as isize);
        for other in others
            .iter()
            .map(|&other| other as usize)
            .filter(|&other| other != member)
        {
            let target = &mut self.below[other];
            let Some(place) = target.iter().position(|entry| entry.at() == row) else {
                continue;
            };
            let entry = target.swap_remove(place);
            if entry.value.abs() > TINY {
                self.above[other].push(entry);
                let ratio = entry.value / pivot.value;
                column
                    .iter()
                    .for_each(|entry| self.spread[entry.at()] = -ratio * entry.value);
                target
                    .iter_mut()
                    .for_each(|entry| entry.value += std::mem::take(&mut self.spread[entry.at()]));
                for entry in &column {
                    let value = std::mem::take(&mut self.spread[entry.at()]);
                    if value.abs() > TINY {
                        target.push(Entry::new(entry.at(), value));
                        self.members[entry.at()].push(other as u32);
                        change += 1;
                    }
                }
            }
            self.work += 30 + 3 * (target.len() + column.len());
            self.buckets.remove(other);
            self.buckets.insert(other, target.len());
        }
        for entry in &column {
            let members = &mut self.members[entry.at()];
            if let Some(place) = members.iter().position(|&other| other as usize == member) {
                members.swap_remove(place);
            }
            self.row_buckets.remove(entry.at());
            self.row_buckets.insert(entry.at(), members.len());
        }
        self.work += 100 + 20 * column.len();
        (self.below[member], self.members[row]) = (column, others);
        change
    }

    /// Gaussian elimination with partial pivoting, the shortest columns first.
    fn take_dense(&mut self, members: &[usize], rows: &[usize], factor: &mut Factor) {
        let mut members: Vec<usize> = members
            .iter()
            .copied()
            .filter(|&member| self.counts[member] > 0)
            .collect();
        members.sort_by_key(|&member| self.below[member].len());
        let mut rows: Vec<usize> = rows
            .iter()
            .copied()
            .filter(|&row| self.is_open[row])
            .collect();
        let height = rows.len();
        rows.iter()
            .zip(0..)
            .for_each(|(&row, place)| self.row_counts[row] = place);
        self.dense.clear();
        self.dense.resize(height * members.len(), 0.0);
        for (column, &member) in self.dense.chunks_mut(height).zip(&members) {
            self.below[member]
                .iter()
                .for_each(|entry| column[self.row_counts[entry.at()] as usize] = entry.value);
        }
        let mut done = 0;
        for (at, &member) in members.iter().enumerate() {
            let (column, later) = self.dense[at * height..].split_at_mut(height);
            let largest =
                (done..height).max_by(|&a, &b| column[a].abs().total_cmp(&column[b].abs()));
            let Some(largest) = largest.filter(|&place| column[place].abs() > LEAST_PIVOT) else {
                continue;
            };
            column.swap(done, largest);
            rows.swap(done, largest);
            self.work += vectorised(
                #[inline(always)]
                || eliminate_dense(column, later, done, largest),
            );
            let entry = |place: usize| Entry::new(rows[place], column[place]);
            let entries = |places: std::ops::Range<usize>| {
                places.map(entry).filter(|entry| entry.value.abs() > TINY)
            };
            factor.push(
                entry(done),
                self.above[member].iter().copied().chain(entries(0..done)),
                entries(done + 1..height),
            );
            self.owners[rows[done]] = member as u32;
            self.work += 8 * height;
            done += 1;
        }
    }
}

/// Swaps the rows `done` and `largest` of the `later` columns, and eliminates the pivot `column`
/// from them below that. Returns the work.
#[inline(always)]
fn eliminate_dense(column: &[f64], later: &mut [f64], done: usize, largest: usize) -> usize {
    let mut work = 0;
    for other in later.chunks_mut(column.len()) {
        other.swap(done, largest);
        if other[done].abs() > TINY {
            let ratio = other[done] / column[done];
            for (to, from) in other[done + 1..].iter_mut().zip(&column[done + 1..]) {
                *to -= ratio * from;
            }
            work += 4 + (column.len() - done) / 5;
        }
    }
    work
}
