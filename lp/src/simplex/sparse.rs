//! Sparse vectors, stored back to back.

/// One nonzero. Packed, since the solves are bound by the bytes that they read.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(4))]
pub(crate) struct Entry {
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

/// A list that is filled without a branch: every item is written, and only some are counted. It
/// keeps its room from one use to the next.
#[derive(Default)]
pub(super) struct Gathered<T> {
    room: Vec<T>,
    count: usize,
}

/// Writes into a [`Gathered`].
pub(super) struct Gatherer<'a, T> {
    room: &'a mut [T],
    count: usize,
}

impl<T> Gatherer<'_, T> {
    #[inline(always)]
    pub fn offer(&mut self, item: T, is_wanted: bool) {
        self.room[self.count] = item;
        self.count += usize::from(is_wanted);
    }
}

impl<T: Copy + Default> Gathered<T> {
    pub fn clear(&mut self) {
        self.count = 0;
    }

    /// Appends what `fill` wants, which is at `most` so many items.
    #[inline(always)]
    pub fn append(&mut self, most: usize, fill: impl FnOnce(&mut Gatherer<T>)) {
        if self.room.len() <= self.count + most {
            self.room.resize(self.count + most + 1, T::default());
        }
        let mut gatherer = Gatherer {
            room: &mut self.room,
            count: self.count,
        };
        fill(&mut gatherer);
        self.count = gatherer.count;
    }
}

impl<T> std::ops::Deref for Gathered<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.room[..self.count]
    }
}

impl<T> std::ops::DerefMut for Gathered<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.room[..self.count]
    }
}

/// Vectors that do not change once they are closed.
#[derive(Clone, Debug)]
pub(crate) struct Packed {
    /// One more than there are vectors.
    starts: Vec<u32>,
    pub entries: Vec<Entry>,
}

impl Default for Packed {
    fn default() -> Self {
        Self {
            starts: vec![0],
            entries: Vec::new(),
        }
    }
}

impl Packed {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Keeps the first `count` vectors.
    pub fn truncate(&mut self, count: usize) {
        self.starts.truncate(count + 1);
        self.entries.truncate(self.starts[count] as usize);
    }

    /// Makes a vector of the entries pushed since the last one.
    #[inline]
    pub fn close(&mut self) {
        self.starts.push(self.entries.len() as u32);
    }

    /// Appends empty vectors until there are `count`.
    pub fn pad(&mut self, count: usize) {
        self.starts.resize(count + 1, self.entries.len() as u32);
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> &[Entry] {
        let ends = &self.starts[at..at + 2];
        &self.entries[ends[0] as usize..ends[1] as usize]
    }

    /// Becomes `count` vectors, from `items` that each name theirs.
    pub fn sort_from(&mut self, count: usize, items: impl Iterator<Item = (usize, Entry)> + Clone) {
        self.starts.clear();
        self.starts.resize(count + 1, 0);
        let ends = &mut self.starts[1..];
        items.clone().for_each(|(vector, _)| ends[vector] += 1);
        let mut total = 0;
        ends.iter_mut()
            .for_each(|end| total += std::mem::replace(end, total));
        self.entries.resize(total as usize, Entry::default());
        items.for_each(|(vector, entry)| {
            self.entries[ends[vector] as usize] = entry;
            ends[vector] += 1;
        });
    }

    /// Each entry of the vectors from `first` on, as the transpose has it.
    pub fn transposed(&self, first: usize) -> impl Iterator<Item = (usize, Entry)> + Clone {
        (first..self.len()).flat_map(|at| {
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
    /// Becomes the `count` vectors of the transpose of `packed`, each with `spare` room.
    pub fn transpose(&mut self, packed: &Packed, count: usize, spare: u32) {
        self.spans.clear();
        self.spans.resize(count, Span::default());
        for entry in &packed.entries {
            self.spans[entry.at()].limit += 1;
        }
        let mut total = 0;
        for span in &mut self.spans {
            span.start = total;
            span.end = total;
            total += span.limit + spare;
            span.limit = total;
        }
        self.entries.resize(total as usize, Entry::default());
        packed.transposed(0).for_each(|(vector, entry)| {
            let span = &mut self.spans[vector];
            self.entries[span.end as usize] = entry;
            span.end += 1;
        });
    }

    /// Drops the last vectors, or appends empty ones.
    pub fn resize(&mut self, count: usize) {
        self.spans.resize(count, Span::default());
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.spans[..]) + size_of_val(&self.entries[..])
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> &[Entry] {
        let Span { start, end, .. } = self.spans[at];
        &self.entries[start as usize..end as usize]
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

    /// Takes a vector's last entry away.
    #[inline(always)]
    pub fn pop(&mut self, at: usize) {
        debug_assert!(self.spans[at].end > self.spans[at].start);
        self.spans[at].end -= 1;
    }
}
