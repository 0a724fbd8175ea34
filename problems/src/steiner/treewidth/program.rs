//! One thread's way up the decomposition.

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use super::{
    Decomposition, Limits,
    bound::{Below, Moats},
    dominance,
    partition::Slots,
    repair::{Repairs, Surveyor},
    table::{Entry, Table},
    traces::Traces,
};
use crate::steiner::{
    dynamic::TooLarge,
    graph::{Cost, Graph},
    reduce::SteinerDistances,
};

/// A smaller table is not worth the search for distances in its bag.
const LEAST_SURVEYED: usize = if cfg!(test) { 2 } else { 64 };

/// What the threads of one run share.
pub struct Shared<'a> {
    pub graph: &'a Graph,
    pub decomposition: &'a Decomposition,
    pub moats: Moats,
    pub distances: SteinerDistances,
    pub ceiling: Cost,
    pub limits: Limits<'a>,
    /// The work of all threads. Whether it ends above the limit does not depend on their timing.
    pub work: AtomicU64,
}

impl Shared<'_> {
    fn may_go_on(&self, more_work: u64) -> bool {
        self.work.load(Relaxed) + more_work <= self.limits.work && !(self.limits.halt)()
    }

    fn table(&self, bag: &[(usize, u32)], below: &mut Below) -> Table {
        Table::new(
            self.moats.bound(bag, below),
            self.ceiling,
            self.limits.capacity,
        )
    }
}

/// A finished table.
struct Forests {
    entries: Vec<Entry>,
    below: Below,
}

impl Forests {
    fn traces(&mut self) -> impl Iterator<Item = &mut u32> {
        self.entries.iter_mut().map(|entry| &mut entry.traces[0])
    }
}

/// The table at the top of a subtree, with its own traces.
pub struct Subtree {
    forests: Forests,
    traces: Traces,
    dropped: Cost,
}

pub struct Program<'a> {
    shared: &'a Shared<'a>,
    surveyor: Surveyor<'a>,
    traces: Traces,
    /// The vertices that have some of their children done, each with the join of those.
    waiting: Vec<(u32, Forests)>,
    /// The least bound of a forest that was dropped, by the ceiling or for want of room.
    pub dropped: Cost,
}

impl<'a> Program<'a> {
    pub fn new(shared: &'a Shared<'a>) -> Self {
        Self {
            shared,
            surveyor: Surveyor::new(shared.graph, shared.decomposition, &shared.distances),
            traces: Traces::new(shared.graph.edges()),
            waiting: Vec::new(),
            dropped: shared.ceiling,
        }
    }

    /// Solves the subtree whose vertices have these `places`.
    pub fn climb_subtree(mut self, places: Range<u32>) -> Result<Subtree, TooLarge> {
        for place in places.start..places.end - 1 {
            let forests = self.eliminate(place)?;
            self.hand_up(forests)?;
        }
        let mut forests = self.eliminate(places.end - 1)?;
        self.traces.collect(forests.traces().collect());
        Ok(Subtree {
            forests,
            traces: self.traces,
            dropped: self.dropped,
        })
    }

    /// Goes on from the `subtrees`, which are in postorder. Returns the edges of the best tree.
    pub fn climb_rest(&mut self, subtrees: Vec<Subtree>) -> Result<Option<Vec<u32>>, TooLarge> {
        self.dropped = subtrees
            .iter()
            .fold(self.dropped, |least, done| least.min(done.dropped));
        let mut subtrees = subtrees.into_iter().peekable();
        let mut place = 0;
        while place + 1 < self.shared.graph.vertices() as u32 {
            let forests = match subtrees.next_if(|done| done.forests.below.places.start == place) {
                Some(mut done) => {
                    self.traces
                        .import(&done.traces, done.forests.traces().collect());
                    done.forests
                }
                None => self.eliminate(place)?,
            };
            if forests.entries.is_empty() {
                return Ok(None);
            }
            place = forests.below.places.end;
            self.hand_up(forests)?;
        }
        // The root alone is left in the bag, so there is just the empty partition.
        let whole = self.waiting.last().and_then(|(_, top)| top.entries.first());
        Ok(whole.map(|whole| self.traces.unfold(whole.traces[0])))
    }

    /// Books the losses of `table`, and its work with so much `more`.
    fn account(&mut self, table: &Table, more: u64) -> Result<(), TooLarge> {
        self.dropped = self.dropped.min(table.ceiling);
        self.shared.work.fetch_add(table.work() + more, Relaxed);
        self.shared.may_go_on(0).then_some(()).ok_or(TooLarge)
    }

    /// The distances in `bag` once so many vertices are `forgotten`, if so many `entries` are worth
    /// it.
    fn survey(&mut self, entries: usize, bag: &[(usize, u32)], forgotten: u32) -> Option<Repairs> {
        let mut work = 0;
        let repairs =
            (entries >= LEAST_SURVEYED).then(|| self.surveyor.survey(bag, forgotten, &mut work));
        self.shared.work.fetch_add(work, Relaxed);
        repairs
    }

    /// Keeps the entries of `table` that are needed. `repairs` may be known already.
    fn finish(
        &mut self,
        mut table: Table,
        bag: &[(usize, u32)],
        below: Below,
        repairs: Option<Repairs>,
    ) -> Result<Forests, TooLarge> {
        let slots = bag.iter().map(|&(slot, _)| 1 << slot).sum();
        let mut work = 0;
        let repairs = repairs.or_else(|| self.survey(table.entries.len(), bag, below.places.end));
        let halt = self.shared.limits.halt;
        let kept = dominance::representatives(&table, slots, repairs.as_ref(), &mut work, halt);
        table.entries = kept.ok_or(TooLarge)?;
        self.account(&table, work)?;
        table.unite_traces(&mut self.traces);
        table.entries.shrink_to_fit();
        let entries = table.entries;
        Ok(Forests { entries, below })
    }

    /// Adds the edges from the vertex at `place` to its separator, and forgets that vertex.
    fn eliminate(&mut self, place: u32) -> Result<Forests, TooLarge> {
        let shared = self.shared;
        let (graph, decomposition) = (shared.graph, shared.decomposition);
        let vertex = decomposition.postorder[place as usize];
        let Forests { entries, mut below } = match self.waiting.pop_if(|top| top.0 == vertex) {
            Some((_, forests)) => forests,
            None => Forests {
                entries: vec![Entry::EMPTY],
                below: Below::nothing(place),
            },
        };
        assert_eq!(below.places.end, place, "a child is missing");
        let bag = decomposition.bag(vertex);
        let ((own_slot, _), separator) = (bag[0], &bag[1..]);
        let repairs = self.survey(entries.len(), &bag, place + 1);
        let mut grown = shared.table(&bag, &mut below);
        for entry in entries {
            grown.offer(entry.partition, entry.cost, entry.traces);
        }
        for next in graph.around(vertex) {
            if let Some(&(slot, _)) = separator.iter().find(|member| member.1 == next.vertex)
                && !decomposition.dead[next.edge as usize]
            {
                if !shared.may_go_on(grown.work()) {
                    return Err(TooLarge);
                }
                let cost = graph.cost(next.edge);
                grown.add_edge(
                    next.edge,
                    [own_slot, slot],
                    cost,
                    repairs.as_ref(),
                    &mut self.traces,
                );
            }
        }
        self.account(&grown, 0)?;

        let terminals = bag
            .iter()
            .filter(|member| graph.is_terminal[member.1 as usize]);
        let terminals: Slots = terminals.map(|&(slot, _)| 1 << slot).sum();
        shared.moats.forget(vertex, &mut below);
        let mut table = shared.table(separator, &mut below);
        table.forget(&grown.entries, own_slot, terminals);
        drop(grown);
        self.finish(table, separator, below, repairs)
    }

    /// Joins the `forests` of a vertex with those of its siblings before it.
    fn hand_up(&mut self, mut forests: Forests) -> Result<(), TooLarge> {
        let (shared, decomposition) = (self.shared, self.shared.decomposition);
        let vertex = decomposition.postorder[forests.below.places.end as usize - 1];
        let parent = decomposition.parents[vertex as usize];
        if let Some((_, earlier)) = self.waiting.pop_if(|top| top.0 == parent) {
            let (bag, mut below) = (decomposition.bag(parent), earlier.below);
            below.absorb(forests.below);
            let mut table = shared.table(&bag, &mut below);
            if !table.join(&earlier.entries, &forests.entries, |work| {
                shared.may_go_on(work)
            }) {
                return Err(TooLarge);
            }
            forests = self.finish(table, &bag, below, None)?;
        }
        self.waiting.push((parent, forests));
        if self.traces.is_crowded() {
            let living = self
                .waiting
                .iter_mut()
                .flat_map(|(_, forests)| forests.traces());
            self.traces.collect(living.collect());
        }
        Ok(())
    }
}
