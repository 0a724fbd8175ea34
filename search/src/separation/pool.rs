//! A worker's cuts outside the relaxation: its own old ones, and those that other workers shared.

use std::sync::Arc;

use billhook_shared::{Context, Cut, CutId};
use rustc_hash::FxHashMap;

/// The cap of the pool, unless a memory limit asks for less.
const POOL_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Source {
    /// Found here, and not worth sharing so far.
    Private,
    /// Known to the coordinator, or about to be.
    Shared,
    /// From another worker, and not yet used here.
    Foreign,
}

struct Entry {
    cut: Arc<Cut>,
    source: Source,
    /// The clock when it was last wanted.
    used: u64,
}

pub(crate) struct Pool {
    columns: usize,
    entries: Vec<Entry>,
    places: FxHashMap<CutId, usize>,
    bytes: usize,
    clock: u64,
    /// Where the next scan begins.
    cursor: usize,
    unshared: Vec<Arc<Cut>>,
    foreign_uses: u64,
}

impl Pool {
    pub fn new(columns: usize) -> Self {
        let (entries, places, unshared) = Default::default();
        Self {
            columns,
            entries,
            places,
            bytes: 0,
            clock: 0,
            cursor: 0,
            unshared,
            foreign_uses: 0,
        }
    }

    fn entry(&mut self, cut: &Arc<Cut>, source: Source) -> &mut Entry {
        self.clock += 1;
        let place = *self.places.entry(cut.id()).or_insert_with(|| {
            self.bytes += cut.bytes();
            self.entries.push(Entry {
                cut: Arc::clone(cut),
                source,
                used: 0,
            });
            self.entries.len() - 1
        });
        self.entries[place].used = self.clock;
        &mut self.entries[place]
    }

    /// Remembers a cut of the relaxation.
    pub fn keep(&mut self, cut: &Arc<Cut>) {
        self.entry(cut, Source::Private);
    }

    /// The same for a cut that has proved useful, which also goes to the other workers.
    pub fn share(&mut self, cut: &Arc<Cut>) {
        let entry = self.entry(cut, Source::Private);
        if entry.source == Source::Private {
            entry.source = Source::Shared;
            self.publish(Arc::clone(cut));
        }
    }

    /// Shares a cut, and sends it once more. Of all that the racing roots have shared, a crowd is
    /// sent only what the coordinator has had twice.
    pub fn confirm(&mut self, cut: &Arc<Cut>) {
        self.share(cut);
        self.publish(Arc::clone(cut));
    }

    /// Sends a cut to the other workers, without keeping it.
    pub fn publish(&mut self, cut: Arc<Cut>) {
        self.unshared.push(cut);
    }

    /// Takes another worker's cut, unless it names columns that do not exist.
    pub fn absorb(&mut self, cut: Arc<Cut>) {
        if self.fits(&cut) {
            let entry = self.entry(&cut, Source::Foreign);
            entry.source = if entry.source == Source::Private {
                Source::Shared
            } else {
                entry.source
            };
        }
    }

    /// The same for a cut that came with a node, and that the others have not been sent.
    pub fn absorb_private(&mut self, cut: &Arc<Cut>) {
        if self.fits(cut) {
            self.keep(cut);
        }
    }

    fn fits(&self, cut: &Cut) -> bool {
        let last = cut.columns().last();
        last.is_none_or(|&last| (last as usize) < self.columns)
    }

    /// The cut with this name, if the other workers have not been sent it.
    pub fn private(&self, id: CutId) -> Option<Arc<Cut>> {
        let entry = &self.entries[*self.places.get(&id)?];
        (entry.source == Source::Private).then(|| Arc::clone(&entry.cut))
    }

    /// The cuts that have proved useful, here or on another worker.
    pub fn shared(&self) -> impl Iterator<Item = &Arc<Cut>> {
        let useful = (self.entries.iter()).filter(|entry| entry.source != Source::Private);
        useful.map(|entry| &entry.cut)
    }

    /// The cut with this name, which is about to enter the relaxation.
    pub fn fetch(&mut self, id: CutId) -> Option<Arc<Cut>> {
        let entry = &mut self.entries[*self.places.get(&id)?];
        self.clock += 1;
        entry.used = self.clock;
        if entry.source == Source::Foreign {
            entry.source = Source::Shared;
            self.foreign_uses += 1;
        }
        Some(Arc::clone(&entry.cut))
    }

    /// The wanted cuts among the next `nonzeros` of the pool. Successive scans go round it.
    pub fn scan(
        &mut self,
        nonzeros: usize,
        is_wanted: impl Fn(&Cut) -> bool,
        context: &Context,
    ) -> Vec<Arc<Cut>> {
        let (mut found, mut seen) = (Vec::new(), 0);
        for _ in 0..self.entries.len() {
            self.cursor = if self.cursor == 0 || self.cursor > self.entries.len() {
                self.entries.len()
            } else {
                self.cursor
            } - 1;
            let cut = &self.entries[self.cursor].cut;
            found.extend(is_wanted(cut).then(|| Arc::clone(cut)));
            // Reaching a cut costs about as much as eight of its terms.
            seen += 8 + cut.columns().len();
            if seen >= nonzeros {
                break;
            }
        }
        context.charge(2 * seen as u64);
        found
    }

    /// If the pool is over its cap, forgets the half that was wanted longest ago.
    pub fn trim(&mut self, memory_limit: Option<u64>) {
        if self.bytes <= memory_limit.map_or(POOL_BYTES, |bytes| POOL_BYTES.min(bytes as usize / 8))
        {
            return;
        }
        let mut times: Vec<u64> = self.entries.iter().map(|entry| entry.used).collect();
        let median = *times.select_nth_unstable(self.entries.len() / 2).1;
        self.entries.retain(|entry| entry.used > median);
        self.places = self
            .entries
            .iter()
            .map(|entry| entry.cut.id())
            .zip(0..)
            .collect();
        self.bytes = self.entries.iter().map(|entry| entry.cut.bytes()).sum();
    }

    pub fn take_unshared(&mut self) -> Vec<Arc<Cut>> {
        std::mem::take(&mut self.unshared)
    }

    /// How many cuts of other workers have entered the relaxation for the first time.
    pub fn take_foreign_uses(&mut self) -> u64 {
        std::mem::take(&mut self.foreign_uses)
    }
}
