//! Sparse vectors, stored back to back.

/// One nonzero. Packed, since the solves are bound by the bytes that they read.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(4))]
pub(super) struct Entry {
    pub value: f64,
    pub index: u32,
}

impl Entry {
    #[inline(always)]
    pub fn new(index: usize, value: f64) -> Self {
        Self {
            value,
            index: index as u32,
        }
    }

    #[inline(always)]
    pub fn at(self) -> usize {
        self.index as usize
    }
}

#[inline(always)]
pub(super) fn dot(entries: &[Entry], dense: &[f64]) -> f64 {
    let (pairs, rest) = entries.as_chunks::<2>();
    let mut sums = [
        rest.first()
            .map_or(0.0, |entry| entry.value * dense[entry.at()]),
        0.0,
    ];
    for [first, second] in pairs {
        sums = [
            sums[0] + first.value * dense[first.at()],
            sums[1] + second.value * dense[second.at()],
        ];
    }
    sums[0] + sums[1]
}

/// `dense += factor * entries`.
#[inline(always)]
pub(super) fn add_to(dense: &mut [f64], factor: f64, entries: &[Entry]) {
    for entry in entries {
        dense[entry.at()] += factor * entry.value;
    }
}

/// A dense vector is screened this many entries at a time.
pub(super) const LANES: usize = 8;

/// The nonzeros of a dense vector. It keeps its room from one use to the next.
#[derive(Default)]
pub(super) struct Gathered {
    room: Vec<Entry>,
    count: usize,
}

impl Gathered {
    /// Becomes those first numbers of `dense` that exceed `least` in size.
    #[inline(always)]
    pub fn gather<const N: usize>(&mut self, dense: &[[f64; N]], least: f64) {
        self.room.resize(dense.len(), Entry::default());
        let (room, mut count) = (&mut self.room[..], 0);
        // Every entry is written and only some are counted, which leaves no branch to mispredict.
        let mut take = |first: usize, group: &[[f64; N]]| {
            for (lane, values) in group.iter().enumerate() {
                room[count] = Entry::new(first + lane, values[0]);
                count += usize::from(values[0].abs() > least);
            }
        };
        let (groups, rest) = dense.as_chunks::<LANES>();
        for (at, group) in groups.iter().enumerate() {
            if group
                .iter()
                .fold(0, |bits, values| bits | values[0].to_bits())
                != 0
            {
                take(LANES * at, group);
            }
        }
        take(LANES * groups.len(), rest);
        self.count = count;
    }
}

impl std::ops::Deref for Gathered {
    type Target = [Entry];

    #[inline(always)]
    fn deref(&self) -> &[Entry] {
        &self.room[..self.count]
    }
}

/// Vectors that do not change once they are closed.
#[derive(Clone, Debug, Default)]
pub(super) struct Packed {
    ends: Vec<u32>,
    pub entries: Vec<Entry>,
}

impl Packed {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.entries.clear();
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Makes a vector of the entries pushed since the last one.
    pub fn close(&mut self) {
        self.ends.push(self.entries.len() as u32);
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> &[Entry] {
        let start = if at == 0 { 0 } else { self.ends[at - 1] };
        &self.entries[start as usize..self.ends[at] as usize]
    }

    /// Becomes `count` vectors, from `items` that each name theirs.
    pub fn sort_from(&mut self, count: usize, items: impl Iterator<Item = (usize, Entry)> + Clone) {
        self.ends.clear();
        self.ends.resize(count, 0);
        items.clone().for_each(|(vector, _)| self.ends[vector] += 1);
        let mut total = 0;
        self.ends
            .iter_mut()
            .for_each(|end| total += std::mem::replace(end, total));
        self.entries.resize(total as usize, Entry::default());
        items.for_each(|(vector, entry)| {
            self.entries[self.ends[vector] as usize] = entry;
            self.ends[vector] += 1;
        });
    }

    /// Each entry as its transpose has it.
    pub fn transposed(&self) -> impl Iterator<Item = (usize, Entry)> + Clone {
        (0..self.len()).flat_map(|at| {
            self.get(at)
                .iter()
                .map(move |entry| (entry.at(), Entry::new(at, entry.value)))
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    end: u32,
    /// It may grow in place up to here.
    limit: u32,
}

/// Vectors that gain and lose entries. One that outgrows its room moves to the end.
#[derive(Clone, Debug, Default)]
pub(super) struct Lists {
    spans: Vec<Span>,
    entries: Vec<Entry>,
}

impl Lists {
    /// Becomes empty vectors, each with the given room.
    pub fn reset(&mut self, rooms: impl Iterator<Item = u32>) {
        let mut total = 0;
        self.spans.clear();
        self.spans.extend(rooms.map(|room| {
            total += room;
            Span {
                start: total - room,
                end: total - room,
                limit: total,
            }
        }));
        self.entries.resize(total as usize, Entry::default());
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> &[Entry] {
        let Span { start, end, .. } = self.spans[at];
        &self.entries[start as usize..end as usize]
    }

    /// Replaces a vector.
    pub fn set(&mut self, at: usize, entries: impl Iterator<Item = Entry>) {
        let start = self.entries.len() as u32;
        self.entries.extend(entries);
        let end = self.entries.len() as u32;
        self.spans[at] = Span {
            start,
            end,
            limit: end,
        };
    }

    #[inline(always)]
    pub fn push(&mut self, at: usize, entry: Entry) {
        let span = &mut self.spans[at];
        if span.end == span.limit {
            let (start, length) = (self.entries.len() as u32, span.end - span.start);
            self.entries
                .extend_from_within(span.start as usize..span.end as usize);
            *span = Span {
                start,
                end: start + length,
                limit: start + length + length / 2 + 4,
            };
            self.entries.resize(span.limit as usize, Entry::default());
        }
        self.entries[span.end as usize] = entry;
        span.end += 1;
    }

    /// Takes the entry with this `index` out of a vector.
    #[inline(always)]
    pub fn remove(&mut self, at: usize, index: usize) {
        let span = &mut self.spans[at];
        let entries = &mut self.entries[span.start as usize..span.end as usize];
        if let Some(place) = entries.iter().position(|entry| entry.at() == index) {
            entries[place] = entries[entries.len() - 1];
            span.end -= 1;
        }
    }

    pub fn empty(&mut self, at: usize) {
        self.spans[at].end = self.spans[at].start;
    }
}
